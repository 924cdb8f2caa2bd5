"""How an operation is declared. WebSocket, HTTP, `verify` and the reference all work from this.

    class Halt(Message, tag="halt"): ...              # the name and the fields

    @command("operator")                              # who may; `@query` if it only reads
    def halt(call: Call, asked: Halt) -> Halted: ...  # the handler and its reply

A command's handler must be as pure as the rules are, because `verify` runs it again.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar, get_args, get_type_hints

from gateway.fields import Message
from matching import limits, participants
from matching.changes import Entry
from matching.days import Day
from matching.errors import Declined
from matching.market import Market
from matching.participants import Participant, Role

if TYPE_CHECKING:
    from gateway.dispatch import Dispatcher
    from gateway.peers import Peer

R = TypeVar("R")
H = TypeVar("H", bound=Callable[..., Any])

PARTICIPANTS: tuple[Role, ...] = get_args(Role)


class History(Protocol):
    """The data folder, read in another process, up to the `seq` at which a query was asked."""

    seq: int

    def entries(self, after: int = 0, until: int | None = None) -> Iterator[Entry]:
        """The journal after one `seq`, and up to another."""

    def market_at(self, seq: int) -> Market:
        """The book, its terms and earlier positions just after an entry. The rest is incomplete."""

    def seq_at(self, instant: int) -> int:
        """The last entry at or before an instant."""

    def archived(self, day: date) -> bytes | None: ...


class Later(Generic[R]):
    """A query's way to say that its reply takes too long for the queue.

    `work(history, *arguments)` runs in another process, so it is a module's function and its
    arguments can be pickled. It returns the reply or raises `Declined`. An internal query may
    return bytes, which reach the route that asked as they are.
    """

    def __init__(self, work: Callable[..., R], *arguments: object) -> None:
        self.work = work
        self.arguments = arguments


@dataclass(slots=True)
class Call:
    """What a handler knows besides the message."""

    market: Market
    now: int
    caller: Participant | None = None
    token: str = ""  # the name of the caller's token
    minted: str = ""  # the hash of a fresh token, for a command that `mints`

    @property
    def sender(self) -> Participant:
        if self.caller is None:
            raise Declined("unauthorized", "this needs a token")
        return self.caller

    def has_role(self, *roles: Role) -> bool:
        return self.caller is not None and any(role in self.caller.roles for role in roles)

    def require(self, roles: tuple[Role, ...], what: str) -> None:
        if roles and self.sender and not self.has_role(*roles):
            raise Declined("forbidden", f"{what} needs the role {' or '.join(roles)}")

    def subject(self, eic: str | None, *others: Role) -> Participant:
        """Whom a message is about: its sender, unless an operator (or one of `others`) names another."""
        if eic is None or eic == self.sender.eic:
            return self.sender
        self.require(("operator", *others), "participant: naming another")
        return participants.by_eic(self.market, eic)


@dataclass(slots=True, kw_only=True)
class Reading(Call):
    """What a query knows: it may also see the connection and the archive, which no command may."""

    dispatcher: "Dispatcher"
    peer: "Peer"

    def archived(self, day: date) -> Day | None:
        """A day that has left memory, or None for one that has not."""
        if day >= self.market.setup.first_day:
            return None
        unwritten = next((gone for gone in self.market.retired if gone.day == day), None)
        packed = unwritten.packed() if unwritten else self.dispatcher.host.archived(day)
        return Day.unpack(packed, self.market.grid) if packed else Day.blank(day, self.market.grid)

    def day(self, day: date) -> Day:
        """A whole day from wherever it is."""
        return self.archived(day) or self.market.day(day)


@dataclass(frozen=True)
class Operation:
    name: str
    fields: type[Message]
    reply: Any  # a TypedDict, None for a bare "ok", or Record for a result
    handler: Callable[[Any, Any], Any]
    roles: tuple[Role, ...]  # none: anyone
    writes: bool
    mints: bool = False  # its first reply also shows a new token
    internal: bool = False  # only the server itself sends it
    websocket_only: bool = False
    body_bytes: int = limits.MESSAGE_BYTES  # over HTTP


OPERATIONS: dict[str, Operation] = {}
OPERATION_OF: dict[type, Operation] = {}


def _declare(roles: tuple[Role, ...], **options: Any) -> Callable[[H], H]:
    def register(handler: H) -> H:
        _, fields, reply = get_type_hints(handler).values()
        name = fields.__struct_config__.tag
        if name in OPERATIONS:
            raise ValueError(f"the operation {name} is declared twice")
        reply = next(
            (get_args(kind)[0] for kind in (reply, *get_args(reply)) if _is_later(kind)), reply
        )
        reply = None if reply is type(None) else reply
        OPERATIONS[name] = OPERATION_OF[fields] = Operation(
            name, fields, reply, handler, roles, **options
        )
        return handler

    return register


def _is_later(kind: object) -> bool:
    return getattr(kind, "__origin__", None) is Later


def query(
    *roles: Role,
    websocket_only: bool = False,
    internal: bool = False,
    body_bytes: int = limits.MESSAGE_BYTES,
) -> Callable[[H], H]:
    options = {"websocket_only": websocket_only, "internal": internal, "body_bytes": body_bytes}
    return _declare(roles, writes=False, **options)


def command(
    *roles: Role, mints: bool = False, body_bytes: int = limits.MESSAGE_BYTES
) -> Callable[[H], H]:
    return _declare(roles, writes=True, mints=mints, body_bytes=body_bytes)


def internal(handler: H) -> H:
    return _declare((), writes=True, internal=True)(handler)
