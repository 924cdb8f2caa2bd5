"""One conversation with a market, over as many connections as it takes.

Every message has an id, so sending it again is always safe. When a connection breaks, falls silent
or leads to a standby, the link finds the leader, subscribes again, and sends what was unanswered
in its first order.
"""

import asyncio
import itertools
import logging
import secrets
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import orjson
from aiohttp import WSMsgType

from tieline._client.dialing import BROKEN, Dialer, Socket, hang_up
from tieline._client.errors import ConnectionLostError, RefusedError, TielineError
from tieline._client.values import Reply, encode

log = logging.getLogger("tieline")

FRAME_BYTES = 1 << 20  # a larger message goes over HTTP, which takes whole files
SLOW_ANSWER_SECONDS = 600  # how long a healthy server may work on one message
_PING_SECONDS = 1.0  # or a quarter of `silence_seconds`, if that is less
_PAUSE_SECONDS = 0.25
_QUICK = ("request", "flow")


@dataclass(slots=True, eq=False)
class _Call:
    message: Reply
    data: bytes
    answer: "asyncio.Future[Reply]"
    doubtful: bool = False  # it was sent before, and may have counted
    deadline: float | None = None  # set once it has met with no service


class Link:
    def __init__(
        self,
        dialer: Dialer,
        retry_seconds: float,
        silence_seconds: float,
        on_event: Callable[[Reply | TielineError], None],
    ) -> None:
        """`on_event` gets each snapshot and update, and an error when there will be none for now."""
        self.url: str | None = None  # of the server that it is connected to
        self.lost: TielineError | None = None  # why it is not, once that has lasted too long
        self._dialer, self._on_event = dialer, on_event
        self._retry_seconds, self._silence_seconds = retry_seconds, silence_seconds
        self._ids = map(f"{secrets.token_hex(8)}-{{}}".format, itertools.count(1))
        self._unsent: deque[_Call] = deque()
        self._sent: deque[_Call] = deque()  # replies keep this order
        self._subscriptions: dict[bytes, Reply] = {}
        self._stirred = asyncio.Event()
        self._unheard_pings = 0

    async def open(self) -> None:
        deadline = time.monotonic() + self._retry_seconds

        def give_up() -> None:
            tried = len(self._dialer.obstacles) == len(self._dialer.urls)
            if self._dialer.hopeless() or (tried and time.monotonic() > deadline):
                raise ConnectionLostError(self._dialer.complaint())

        try:
            self.url, socket = await self._dialer.leader(give_up)
        except BaseException:
            await self._dialer.close()
            raise
        self._task = asyncio.create_task(self._run(socket))

    async def close(self) -> None:
        self._task.cancel()
        try:
            await asyncio.wait([self._task])
        finally:  # a program that is ending may cancel us once more
            self._end(ConnectionLostError("the client is closed"))
            await self._dialer.close()

    async def call(self, message: Reply) -> Reply:
        if made := message.get("id") is None:
            message["id"] = next(self._ids)
        call = self._new_call(message)
        if len(call.data) > FRAME_BYTES:
            reply = await self._post(call)
        else:
            self._enqueue(call)
            reply = await call.answer
        if reply["op"] == "error":
            raise RefusedError(reply["code"], reply["message"])
        if made and reply["op"] == "ok":
            reply.pop("id", None)
        return reply

    def subscribe_again(self) -> None:
        """Have a fresh snapshot of every subscription sent, ahead of whatever waits."""
        for message in reversed(self._subscriptions.values()):
            call = self._new_call(message)
            call.doubtful, call.deadline = True, float("inf")
            call.answer.add_done_callback(self._restored)
            self._unsent.appendleft(call)
        self._stirred.set()

    def _restored(self, answer: "asyncio.Future[Reply]") -> None:
        if not answer.cancelled() and not answer.exception() and "code" in answer.result():
            self._on_event(RefusedError(answer.result()["code"], answer.result()["message"]))

    def _new_call(self, message: Reply) -> _Call:
        return _Call(message, encode(message), asyncio.get_running_loop().create_future())

    def _enqueue(self, call: _Call) -> None:
        if self._task.done():
            self._fail(call, self.lost or ConnectionLostError("the client is closed"))
        else:
            self._unsent.append(call)
            self._stirred.set()

    async def _post(self, call: _Call) -> Reply:
        while not self._task.done():
            if url := self.url:
                posting = asyncio.create_task(self._dialer.post(url, call.message["op"], call.data))
                try:
                    while self.url == url and not posting.done():  # the socket notices a freeze
                        await asyncio.wait([posting], timeout=_PAUSE_SECONDS)
                    with suppress(*BROKEN):
                        if posting.done() and self._settles(call, posting.result()):
                            return posting.result()
                finally:
                    posting.cancel()
                call.doubtful = True
            if self._overdue(call):
                break
            await asyncio.sleep(_PAUSE_SECONDS)
        self._fail(call, self.lost or ConnectionLostError("the upload was not answered"))
        return await call.answer

    # Staying connected

    async def _run(self, socket: Socket) -> None:
        try:
            while True:
                why = await self._converse(socket)
                log.info("lost %s: %s", self.url, why)
                self.url = None
                socket = await self._reconnect()
        except RefusedError as refusal:  # the token was withdrawn
            self._end(refusal)
        except Exception as error:
            log.exception("the client failed")
            self._end(ConnectionLostError(f"the client failed: {error!r}"))

    async def _converse(self, socket: Socket) -> str:
        """Use a connection while it is good, and say why it no longer is."""
        self._unheard_pings = 0
        jobs = self._read(socket), self._write(socket), self._watch(socket), self._look_around()
        parts = [asyncio.create_task(job) for job in jobs]
        try:
            done, _ = await asyncio.wait(parts, return_when="FIRST_COMPLETED")
            return done.pop().result()
        except BROKEN as error:
            return repr(error)
        finally:
            for part in parts:
                part.cancel()
            await asyncio.gather(*parts, return_exceptions=True)
            await hang_up(socket)

    async def _reconnect(self) -> Socket:
        for call in self._sent:
            call.doubtful = True
        self._unsent.extendleft(reversed(self._sent))
        self._sent.clear()
        # Subscriptions that were being restored are all restored afresh below.
        self._unsent = deque(call for call in self._unsent if call.deadline != float("inf"))
        deadline = time.monotonic() + self._retry_seconds

        def expire() -> None:
            error = ConnectionLostError(self._dialer.complaint())
            for call in self._unsent:
                if self._overdue(call):
                    self._fail(call, error)
            self._unsent = deque(call for call in self._unsent if not call.answer.done())
            if self.lost is None and time.monotonic() >= deadline:
                self.lost = error
                self._on_event(error)

        expire()  # also when connecting always works and one message always breaks it
        await asyncio.sleep(0.01)
        self.url, socket = await self._dialer.leader(expire)
        self.lost = None
        self.subscribe_again()
        return socket

    def _overdue(self, call: _Call) -> bool:
        if call.deadline is None:
            call.deadline = time.monotonic() + self._retry_seconds
        return time.monotonic() >= call.deadline

    def _fail(self, call: _Call, error: TielineError) -> None:
        if call.answer.done():
            return
        id = call.message.get("id")
        if call.doubtful:
            error = ConnectionLostError(
                f"no answer to id {id}, which may have counted: {error}", id
            )
        elif isinstance(error, ConnectionLostError):
            error = ConnectionLostError(str(error), id)
        call.answer.set_exception(error)

    def _end(self, error: TielineError) -> None:
        self.url, self.lost = None, error
        for call in self._sent:
            call.doubtful = True
        for calls in self._sent, self._unsent:
            while calls:
                self._fail(calls.popleft(), error)
        self._on_event(error)

    # One connection

    async def _write(self, socket: Socket) -> str:
        while True:
            while self._unsent:
                call = self._unsent.popleft()
                if not call.answer.done():  # one that was cancelled must not become an obligation
                    self._sent.append(call)
                    await socket.send_frame(call.data, WSMsgType.TEXT)
            self._stirred.clear()
            await self._stirred.wait()

    async def _read(self, socket: Socket) -> str:
        while True:
            kind, data, extra = await socket.receive()
            self._unheard_pings = 0
            if kind is WSMsgType.PING:
                await socket.pong(data)
            elif kind is WSMsgType.TEXT:
                message: Any = orjson.loads(data)
                if message["op"] in ("snapshot", "update"):
                    self._on_event(message)
                elif message.get("code") == "unavailable":
                    return str(message["message"])
                elif message["op"] in ("ok", "result", "error"):
                    self._answer(self._sent.popleft(), message)
            elif kind is not WSMsgType.PONG:
                return extra or "the connection closed"

    def _settles(self, call: _Call, reply: Reply) -> bool:
        """These refusals come before a retry is recognised, so they say nothing of a first try."""
        unsure = ("rate_limited", "unauthorized") if call.doubtful else ()
        return reply.get("code") not in ("unavailable", *unsure)

    def _answer(self, call: _Call, reply: Reply) -> None:
        if reply["op"] == "ok":
            self._remember(call.message)
        if call.answer.done():
            return
        if self._settles(call, reply):
            call.answer.set_result(reply)
        elif reply["code"] == "rate_limited" and not self._overdue(call):
            asyncio.get_running_loop().call_later(_PAUSE_SECONDS, self._enqueue, call)
        else:
            self._fail(call, RefusedError(reply["code"], reply["message"]))

    def _remember(self, message: Reply) -> None:
        """Keep what the next connection must be told again."""
        if message["op"] == "subscribe":
            asked = {name: value for name, value in sorted(message.items()) if name != "id"}
            self._subscriptions[encode(asked)] = asked
        elif message["op"] == "unsubscribe":
            self._subscriptions = {
                key: asked
                for key, asked in self._subscriptions.items()
                if asked["topic"] != message["topic"]
            }
        elif message["op"] == "login":
            self._dialer.token = message["token"]

    async def _watch(self, socket: Socket) -> str:
        """Counts pings rather than seconds, so that a stall on our own side is no silence."""
        interval = min(self._silence_seconds / 4, _PING_SECONDS)
        while True:
            await asyncio.sleep(interval)
            silent = self._unheard_pings * interval >= self._silence_seconds
            self._unheard_pings += 1
            if silent and not await self._at_work(interval):
                return "the server fell silent"
            with suppress(TimeoutError):  # a full buffer must not hold the count up
                async with asyncio.timeout(interval):
                    await socket.ping()

    async def _at_work(self, interval: float) -> bool:
        """A server reads no pings while it works on a slow query, so ask it another way."""
        slow = bool(self._sent) and self._sent[0].message["op"] not in _QUICK
        if not slow or self.url is None or self._unheard_pings * interval > SLOW_ANSWER_SECONDS:
            return False
        healthy = await self._dialer.healthy(self.url, self._silence_seconds)
        return healthy or not self._unheard_pings

    async def _look_around(self) -> str:
        """A frozen leader closes no connection. Once it has a successor, waiting is in vain."""
        while True:
            await asyncio.sleep(_PAUSE_SECONDS)
            missed = self._unheard_pings > 1
            if (
                missed
                and self.url
                and await self._dialer.replaced(self.url)
                and self._unheard_pings
            ):
                return "another server has taken over"
