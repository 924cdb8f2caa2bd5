"""The WebSocket: frames into the queue as they are read, and a turn's replies in one write."""

import asyncio
import struct
import time
from collections.abc import Sequence
from functools import lru_cache

import structlog
from aiohttp import WSCloseCode, WSMsgType, web

from gateway import wire
from gateway.connections import Door, Waiting
from gateway.dispatch import Dispatcher
from gateway.intake import Flow, Request
from gateway.peers import ALONE, LAST, PART
from gateway.wire import Faulty, Incoming
from matching import limits
from matching.errors import Declined

log = structlog.get_logger()

_THROTTLE_SECONDS = 0.02  # a client that runs into its rate limit is not read for this long
_GOODBYE_SECONDS = 10  # how long a dropped client has to read the reason
_BYTES_A_LEG = 170  # of a one-leg request: measuring a frame is cheaper than counting its legs
_TURN_BYTES = limits.LEGS_PER_CONNECTION_PER_TURN * _BYTES_A_LEG
_DATA = (WSMsgType.TEXT, WSMsgType.BINARY)
_STREAMED = (Request, Flow, Faulty)


@lru_cache(maxsize=1024)
def _head(size: int) -> bytes:
    """What stands before a text frame's content (RFC 6455, 5.2)."""
    if size < 126:
        return struct.pack("!BB", 0x81, size)
    if size < 1 << 16:
        return struct.pack("!BBH", 0x81, 126, size)
    return struct.pack("!BBQ", 0x81, 127, size)


def _frames(messages: list[bytes]) -> bytes:
    """aiohttp has no call that sends several frames with one system call."""
    return b"".join([_head(len(message)) + message for message in messages])


class Socket(Waiting):
    def __init__(self, dispatcher: Dispatcher, door: Door, request: web.BaseRequest) -> None:
        super().__init__(dispatcher, request)
        self.check_token()
        assert request.transport is not None
        self._door, self._request, self._transport = door, request, request.transport
        self._socket = web.WebSocketResponse(
            compress=False, decode_text=False, max_msg_size=limits.FRAME_BYTES
        )
        self._dropped = False
        self._behind_since: float | None = None
        self._note_visit()

    def _note_visit(self) -> None:
        self.dispatcher.identify(self)
        watching = self in self.dispatcher.feeds.subscriptions
        self._door.seen(
            self._request.protocol, self.caller.number if self.caller else None, watching
        )

    async def serve(self) -> web.StreamResponse:
        await self._socket.prepare(self._request)
        receive, now, submit = (
            self._socket.receive,
            self.dispatcher.host.now,
            self.dispatcher.submit,
        )
        try:
            while True:
                kind, data, _ = await receive()
                if self._dropped or kind not in _DATA:
                    return self._socket
                received, found = now(), wire.read_frame(data)
                self.spent += len(data) + _BYTES_A_LEG  # a frame costs about as much as a leg
                if type(found) in _STREAMED:
                    submit(self, (found,), ALONE, received)  # type: ignore[arg-type]
                elif isinstance(found, list):
                    await self._submit_array(found, received)
                else:
                    await self._submit_other([found], ALONE, received)
                # `receive` does not yield while frames wait, so a busy client would hold the loop.
                if self.spent >= _TURN_BYTES:
                    await self.answered()
                    if self.caller is None:  # reading takes time, and a stranger gets little of it
                        await asyncio.sleep(len(data) / limits.ANONYMOUS_BYTES_PER_SECOND)
                if self.throttled:
                    self.throttled = False
                    await asyncio.sleep(_THROTTLE_SECONDS)
        finally:
            self.dispatcher.feeds.unsubscribe(self)

    async def _submit_array(self, messages: list[Incoming], received: int) -> None:
        start = 0
        for n, message in enumerate(messages, 1):
            if type(message) not in _STREAMED:
                await self._submit_other(
                    messages[start:n], LAST if n == len(messages) else PART, received
                )
                # What follows takes its place in the queue only now, and so must its timestamp.
                start, received = n, self.dispatcher.host.now()
        if start < len(messages) or not messages:
            self.dispatcher.submit(self, messages[start:], LAST, received)

    async def _submit_other(
        self, messages: Sequence[Incoming], framing: int, received: int
    ) -> None:
        """Anything but a request is slow beside one, so it is a connection's last in its turn."""
        self.spent = _TURN_BYTES
        self.dispatcher.submit(self, messages, framing, received)
        await self.answered()
        try:
            self._note_visit()
        except Declined as declined:
            self.drop(declined.message, WSCloseCode.TRY_AGAIN_LATER)

    def release(self) -> None:
        if self.outbox:
            self._write(_frames(self.outbox))
            self.outbox.clear()
        super().release()

    def push(self, message: bytes) -> None:
        self._write(_frames([message]))

    def _write(self, data: bytes) -> None:
        if self._dropped or self._socket.closed or self._transport.is_closing():
            return
        if unread := self._transport.get_write_buffer_size():
            self._behind_since = self._behind_since or time.monotonic()
            if (
                unread > limits.UNREAD_BYTES
                or time.monotonic() - self._behind_since > limits.UNREAD_SECONDS
            ):
                self.drop(f"slow reader: {unread:,} bytes are unread", WSCloseCode.POLICY_VIOLATION)
                return
        else:
            self._behind_since = None
        self._transport.write(data)

    def drop(self, reason: str, code: int = WSCloseCode.INTERNAL_ERROR) -> None:
        if self._dropped or self._transport.is_closing():
            return
        self._dropped = True
        if code != WSCloseCode.GOING_AWAY:
            log.warning("connection dropped", address=self.address, reason=reason)
        text = reason.encode()[:123].decode(errors="ignore").encode()
        self._transport.write(struct.pack("!BBH", 0x88, 2 + len(text), code) + text)
        # Closing with its frames unread would reset the connection and lose the reason.
        asyncio.get_running_loop().call_later(_GOODBYE_SECONDS, self._transport.abort)
