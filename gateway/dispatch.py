"""The one queue: what has arrived is decided in order, and answered once it is on disk."""

import secrets
from collections import Counter, deque
from collections.abc import Awaitable, Callable, Sequence
from datetime import date
from typing import Any, Protocol

import structlog

from gateway import commands, wire
from gateway.feeds import Feeds
from gateway.fields import Message
from gateway.intake import Flow, Intake, Request
from gateway.operations.internal import DropTimer, RunTimer
from gateway.peers import PART, Peer
from gateway.rates import Rates
from gateway.registry import OPERATION_OF, Call, Later, Reading
from gateway.results import Writer
from gateway.wire import Faulty, Incoming
from matching import activations, limits, timers, tokens
from matching.errors import Declined
from matching.market import Market
from matching.orders import Orders
from matching.participants import Participant

log = structlog.get_logger()

INTERNAL_ERROR = Declined(
    "internal", "the server failed on this message and changed nothing; its log says more"
)


class Host(Protocol):
    """What the gateway needs from the server."""

    unavailable: str | None  # why it takes no commands, if it does not

    def now(self) -> int: ...

    def wake(self) -> None:
        """Have a turn soon: `decide`, then the sync, then `release`."""

    def head(self) -> tuple[int, str]:
        """The last `seq` on disk, and the hash of the journal up to there."""

    def archived(self, day: date) -> bytes | None: ...

    def later(
        self, later: Later[Any], asker: Participant | None, seq: int, id: str | None
    ) -> Awaitable[bytes]:
        """Have a worker answer, once the asker's earlier slow queries are done."""


def new_token() -> str:
    return "tl_" + secrets.token_urlsafe(32)


class Dispatcher:
    def __init__(self, market: Market, host: Host) -> None:
        self.market = market
        self.host = host
        self.feeds = Feeds(self)
        self.inbox: deque[tuple[Peer, int, Sequence[Incoming], int]] = deque()
        self.errors: Counter[str] = Counter()
        self.next_due = 0
        self._rates = Rates()
        self._orders = Orders()  # plain requests that wait for the kernel,
        self._askers: list[tuple[Peer, int, int]] = []  # and whose they are: how many, how framed
        self._answered: dict[Peer, None] = {}
        self._readers: list[Callable[[], Callable[[], None]]] = []
        self._read: list[Callable[[], None]] = []
        self._era = 0
        self._intake = Intake(market.grid)
        self.writer = Writer(market.grid)
        self.refresh()

    def refresh(self) -> None:
        """Look again at all that a command may have changed."""
        self._era += 1
        self._watched = activations.watched(self.market)
        self.next_due = timers.earliest(self.market)[0]
        if self._intake.grid != self.market.grid:
            self._intake, self.writer = Intake(self.market.grid), Writer(self.market.grid)

    def submit(self, peer: Peer, messages: Sequence[Incoming], framing: int, received: int) -> None:
        if not self.inbox:
            self.host.wake()
        peer.queued += 1
        self.inbox.append((peer, received, messages, framing))

    def read(self, reader: Callable[[], Callable[[], None]]) -> None:
        """Call `reader` at the end of a turn, and what it returns once that turn is on disk."""
        self._readers.append(reader)
        self.host.wake()

    def decide(self) -> None:
        inbox, legs = self.inbox, 0
        while inbox and legs < limits.LEGS_PER_TURN:
            peer, received, messages, framing = inbox.popleft()
            if received >= self.next_due:
                self._run_timers(received)
            peer.queued -= 1
            self._answered[peer] = None
            legs += self._take(peer, received, messages, framing)
        self._run_kernel()
        # A timer must not overtake what was received before its time and still waits.
        if not inbox and (now := self.host.now()) >= self.next_due:
            self._run_timers(now)
        if self._readers:
            readers, self._readers = self._readers, []
            self._read += [reader() for reader in readers]

    def release(self) -> None:
        answered, self._answered = self._answered, {}
        for peer in answered:
            peer.release()
        while self._read:
            self._read.pop(0)()
        if self.inbox:
            self.host.wake()

    def identify(self, peer: Peer) -> None:
        if peer.known_at != self._era:
            found = tokens.bearer(self.market, peer.token_hash) if peer.token_hash else None
            caller, peer.token = (found[0], found[1].name) if found else (None, "")
            peer.caller, peer.known_at = caller, self._era
            peer.metered = caller is None or caller.rate_limit > 0
            peer.streams = caller is not None and caller.number not in self._watched

    def reading(self, peer: Peer, now: int) -> Reading:
        self.identify(peer)
        return Reading(
            self.market,
            max(now, self.market.ts),
            peer.caller,
            peer.token,
            dispatcher=self,
            peer=peer,
        )

    def _take(self, peer: Peer, received: int, messages: Sequence[Incoming], framing: int) -> int:
        """Decide a frame, or leave its plain requests for the kernel. Returns its legs, roughly."""
        batched = legs = 0
        for n, message in enumerate(messages, 1):
            if peer.known_at != self._era:
                self.identify(peer)
            try:
                if peer.metered:
                    self._charge(peer, received, message)
                plain = type(message) is Flow or (
                    type(message) is Request and message.entity is None
                )
                if plain and peer.streams and not self.host.unavailable:
                    self._intake.add(self._orders, peer.caller.number, received, message)  # type: ignore[union-attr,arg-type]
                    batched += 1
                    legs += len(message.legs)  # type: ignore[union-attr]
                    continue
            except Declined as declined:
                # Its traceback would tie it to this frame, in a cycle for the garbage collector.
                message = Faulty(Declined(declined.code, declined.message), message.id)  # noqa: PLW2901
            if batched:
                self._askers.append((peer, batched, PART))
                batched = 0
            self._run_kernel()
            self._answer_alone(peer, received, message, framing if n == len(messages) else PART)
            legs += 1 if type(message) is Faulty else limits.LEGS_PER_CONNECTION_PER_TURN
        if batched:
            self._askers.append((peer, batched, framing))
        elif not messages:
            self._run_kernel()
            peer.answer(b"", framing)
        return legs

    def _charge(self, peer: Peer, received: int, message: Incoming) -> None:
        operation = OPERATION_OF.get(type(message))
        try:
            self._rates.charge(peer, received, operation is not None and operation.writes)
        except Declined:
            peer.throttled = True
            raise

    def _run_kernel(self) -> None:
        if not self._askers:
            return
        orders, askers, self._orders, self._askers = self._orders, self._askers, Orders(), []
        answers, declined = self.market.decide(orders)
        text, starts = self.writer.write(self.market.ledger.tape.words, answers)
        first = 0
        for peer, count, framing in askers:
            end = first + count
            if declined:
                replies = (
                    self._error(orders.ids[n].decode(), declined[n])
                    if n in declined
                    else text[starts[n] : starts[n + 1] - 1]
                    for n in range(first, end)
                )
                peer.answer(b",".join(replies), framing)
            else:
                peer.answer(text[starts[first] : starts[end] - 1], framing)
            first = end

    def _answer_alone(self, peer: Peer, received: int, message: Incoming, framing: int) -> None:
        try:
            if isinstance(message, Faulty):
                reply = self._error(message.id, message.declined)
            elif isinstance(outcome := self._run(peer, received, message), Later):
                peer.later = outcome, self.market.seq, message.id, framing
                return
            else:
                reply = outcome
        except Declined as declined:
            reply = self._error(message.id, declined)
        except Exception:
            log.exception("operation failed", op=OPERATION_OF[type(message)].name)
            reply = self._error(message.id, INTERNAL_ERROR)
        peer.answer(reply, framing)

    def _run(self, peer: Peer, received: int, message: Message) -> bytes | Later[Any]:
        operation = OPERATION_OF[type(message)]
        if self.host.unavailable:
            raise Declined("unavailable", self.host.unavailable)
        if peer.caller is None and (
            operation.roles or (peer.token_hash and operation.name != "login")
        ):
            why = "the token is not valid" if peer.token_hash else f"{operation.name} needs a token"
            raise Declined("unauthorized", why)
        if not operation.writes:
            call = self.reading(peer, received)
            call.require(operation.roles, operation.name)
            outcome = operation.handler(call, message)
            return outcome if isinstance(outcome, Later) else wire.reply(message.id, outcome)
        token = new_token() if operation.mints else ""
        minted = token and tokens.token_hash(token)
        reply, fresh = self.execute(
            Call(self.market, received, peer.caller, peer.token, minted), message
        )
        return b'%b,"token":"%b"}' % (reply[:-1], token.encode()) if token and fresh else reply

    def execute(self, call: Call, message: Message) -> tuple[bytes, bool]:
        outcome = commands.execute(call, message)
        self.refresh()
        return outcome

    def _run_timers(self, now: int) -> None:
        self._run_kernel()
        while now >= self.next_due and not self.host.unavailable:
            at, name, key = timers.earliest(self.market)
            try:
                self.execute(Call(self.market, at), RunTimer(name=name, key=key, at=at, woken=now))
            except Exception:
                log.exception("timer failed", name=name, key=key)
                self.execute(Call(self.market, at), DropTimer(name=name, key=key, at=at))

    def _error(self, id: str | None, declined: Declined) -> bytes:
        self.errors[declined.code] += 1
        return wire.error(id, declined)
