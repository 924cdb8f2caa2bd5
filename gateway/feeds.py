"""Feeds: a snapshot, then the latest value of whatever changed.

The queue only pays for a quick copy. Comparing, encoding and sending happen between turns, in
slices, and once for all who watch the same thing.
"""

import asyncio
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import orjson
import structlog

from gateway.fields import Contract, Day, Eic, MaybeOnDirection, Name, Seq
from gateway.peers import Peer
from gateway.registry import Reading
from matching import limits
from matching.errors import Declined, quoted
from matching.participants import Role

if TYPE_CHECKING:
    from gateway.dispatch import Dispatcher

log = structlog.get_logger()

State = TypeVar("State")
T = TypeVar("T")

ROUND_SECONDS = 0.025  # changes within this time are sent as one update
_WRITES_A_SLICE = 8
_POLICY_VIOLATION = 1008


class Subscribe(MaybeOnDirection, tag="subscribe", kw_only=True):
    topic: Name
    day: Day | None = None
    contract: Contract | None = None
    participant: Eic | None = None
    after: Seq | None = None


class Topic(Generic[State]):
    """Something to subscribe to. An instance stands for one set of a subscription's fields."""

    declared: ClassVar[dict[str, type["Topic[Any]"]]] = {}
    name: ClassVar[str]
    roles: ClassVar[tuple[Role, ...]] = ()  # none: anyone
    private: ClassVar[bool] = False  # whether what it shows depends on who asks
    slow: ClassVar[bool] = False  # whether its rows take so long that other topics must not wait
    takes: ClassVar[tuple[str, ...]] = ()  # the optional fields of `Subscribe` that it understands
    holds: ClassVar[str] = "contracts"  # the field that carries its rows
    row: ClassVar[Any]  # their TypedDict, for the reference

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            Topic.declared[cls.name] = cls

    def __init__(self, call: Reading, asked: Subscribe) -> None:
        """Check the subscription, and raise `Declined` if it is not allowed."""
        self.asked = asked

    def stamp(self, call: Reading) -> Hashable:
        """Something cheap that changes whenever the state may have."""
        return call.market.seq

    def capture(self, call: Reading) -> State:
        """Copy the state out of the market. This runs in the queue, so it must be quick."""
        raise NotImplementedError

    def rows(self, before: State | None, after: State) -> Iterator[Sequence[Mapping[str, object]]]:
        """All rows, or those that changed, in slices that each take well under a millisecond."""
        raise NotImplementedError


class _Channel:
    def __init__(self, topic: Topic[Any]) -> None:
        self.topic = topic
        self.joining: dict[Peer, None] = {}
        self.watching: dict[Peer, None] = {}
        self.stamp: Hashable = None
        self.state: Any = None

    def someone(self) -> Peer | None:
        return next(iter(self.joining or self.watching), None)


class Feeds:
    def __init__(self, dispatcher: "Dispatcher") -> None:
        self._dispatcher = dispatcher
        self._channels: dict[Hashable, _Channel] = {}
        self.subscriptions: dict[
            Peer, dict[Hashable, int | None]
        ] = {}  # each with whose it is, if private
        self._stirred = {slow: asyncio.Event() for slow in (False, True)}

    def stir(self) -> None:
        """Something may have changed."""
        if self._channels:
            for stirred in self._stirred.values():
                stirred.set()

    def subscribe(self, call: Reading, asked: Subscribe) -> None:
        kind = Topic.declared.get(asked.topic)
        if kind is None:
            raise Declined(
                "bad_request",
                f"topic: {quoted(asked.topic)} is not one of {', '.join(Topic.declared)}",
            )
        call.require(kind.roles, f"the topic {kind.name}")
        options = {
            "from": asked.source,
            "to": asked.target,
            "day": asked.day,
            "contract": asked.contract,
        }
        given = options | {"participant": asked.participant, "after": asked.after}
        for name, value in given.items():
            if value is not None and name not in kind.takes:
                raise Declined("bad_request", f"{name}: the topic {kind.name} does not take it")
        owner = call.caller.number if kind.private and call.caller else None
        topic, key = kind(call, asked), (kind.name, owner, *given.values())
        own = self.subscriptions.setdefault(call.peer, {})
        if key not in own and len(own) >= limits.SUBSCRIPTIONS_PER_CONNECTION:
            raise Declined("too_large", f"a connection may have {len(own)} subscriptions")
        own[key] = owner
        channel = self._channels.setdefault(key, _Channel(topic))
        channel.watching.pop(call.peer, None)
        channel.joining[call.peer] = None
        self.stir()

    def unsubscribe(self, peer: Peer, topic: str | None = None) -> None:
        own = self.subscriptions.get(peer, {})
        for key in [key for key in own if topic in (None, self._channels[key].topic.name)]:
            del own[key]
            channel = self._channels[key]
            channel.joining.pop(peer, None)
            channel.watching.pop(peer, None)
            if channel.someone() is None:
                del self._channels[key]
        if not own:
            self.subscriptions.pop(peer, None)

    async def run(self, heartbeat_seconds: float) -> None:
        async with asyncio.TaskGroup() as tasks:
            for slow in self._stirred:
                tasks.create_task(self._rounds(slow))
            tasks.create_task(self._heartbeats(heartbeat_seconds))

    async def _rounds(self, slow: bool) -> None:
        """The slow topics have rounds of their own, and all the others share theirs."""
        while True:
            with suppress(TimeoutError):  # time alone changes things too: a gate closes, a day ends
                await asyncio.wait_for(self._stirred[slow].wait(), 1)
            self._stirred[slow].clear()
            channels = [item for item in self._channels.items() if item[1].topic.slow == slow]
            for n, (key, channel) in enumerate(channels, 1):
                try:
                    await self._publish(key, channel)
                except Exception as error:
                    if not isinstance(error, Declined):
                        log.exception("feed failed", topic=channel.topic.name)
                    why = error.message if isinstance(error, Declined) else "the feed failed"
                    for peer in [*channel.joining, *channel.watching]:
                        self._expel(peer, why)
                if n % _WRITES_A_SLICE == 0:
                    await asyncio.sleep(0)
            await asyncio.sleep(ROUND_SECONDS)

    async def _heartbeats(self, seconds: float) -> None:
        host = self._dispatcher.host
        while True:
            await asyncio.sleep(seconds)
            if self.subscriptions:
                await self.in_queue(lambda: None)  # a deposed leader must find out before it speaks
                seq, head = host.head()
                beat = {"op": "heartbeat", "seq": seq, "ts": host.now(), "hash": head}
                await _send(list(self.subscriptions), orjson.dumps(beat))

    def _expel(self, peer: Peer, why: str) -> None:
        self.unsubscribe(peer)
        peer.drop(why, _POLICY_VIOLATION)

    def _call(self, key: Hashable, channel: _Channel) -> Reading | None:
        """A view for the channel, once those who have lost the right to a private one are out."""
        now, topic = self._dispatcher.host.now(), channel.topic
        for peer in [*channel.joining, *channel.watching] if topic.private else ():
            call, owner = self._dispatcher.reading(peer, now), self.subscriptions[peer][key]
            if owner != (call.caller and call.caller.number) or (
                topic.roles and not call.has_role(*topic.roles)
            ):
                self._expel(peer, "the token no longer gives access to a subscribed topic")
        someone = channel.someone()
        return self._dispatcher.reading(someone, now) if someone else None

    async def _publish(self, key: Hashable, channel: _Channel) -> None:
        topic, call = channel.topic, self._call(key, channel)
        if call is None or (not channel.joining and topic.stamp(call) == channel.stamp):
            return

        def capture() -> tuple[int, Any, list[Peer]] | None:
            if (call := self._call(key, channel)) is None:
                return None
            channel.stamp = topic.stamp(call)
            return call.market.seq, topic.capture(call), list(channel.joining)

        if (captured := await self.in_queue(capture)) is None:
            return
        seq, state, joining = captured
        before, channel.state = channel.state, state
        if channel.watching and (update := await _encode(topic, "update", seq, before, state)):
            await _send(list(channel.watching), update)
        if joining:
            snapshot = await _encode(topic, "snapshot", seq, None, state)
            joining = [peer for peer in joining if channel.joining.pop(peer, 0) is None]
            channel.watching |= dict.fromkeys(joining)
            await _send(joining, snapshot)

    async def in_queue(self, read: Callable[[], T]) -> T:
        """What `read` sees in the market, once all of that is on disk."""
        future: asyncio.Future[T] = asyncio.get_running_loop().create_future()

        def reader() -> Callable[[], None]:
            try:
                value = read()
            except Exception as error:
                failure = error
                return lambda: None if future.done() else future.set_exception(failure)
            return lambda: None if future.done() else future.set_result(value)

        self._dispatcher.read(reader)
        return await future


async def _encode(
    topic: Topic[State], op: str, seq: int, before: State | None, after: State
) -> bytes:
    """One message. An update with no rows is none."""
    slices = []
    for rows in topic.rows(before, after):
        if rows:
            slices.append(orjson.dumps(rows, default=str)[1:-1])
        await asyncio.sleep(0)
    if op == "update" and not slices:
        return b""
    whole = orjson.Fragment(b"[%b]" % b",".join(slices))
    about = {"contract": str(topic.asked.contract)} if topic.asked.contract else {}
    return orjson.dumps({"op": op, "topic": topic.name, "seq": seq, **about, topic.holds: whole})


async def _send(peers: list[Peer], message: bytes) -> None:
    for n, peer in enumerate(peers, 1):
        peer.push(message)
        if n % _WRITES_A_SLICE == 0 or len(message) > 1 << 16:
            await asyncio.sleep(0)
