"""The asyncio client."""

import asyncio
from collections import deque
from typing import Any, Self

import aiohttp
import orjson

from tieline._client.errors import ConnectionLostError, RefusedError

Reply = dict[str, Any]

_FRAME_BYTES = 1 << 20


class Client:
    """One WebSocket to a server. Use it as `async with Client(url, token) as client`."""

    def __init__(self, url: str, token: str | None = None) -> None:
        self._url = url.rstrip("/")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._waiting: deque[asyncio.Future[Reply]] = deque()  # replies keep the order of messages
        self._events: asyncio.Queue[Reply | None] = asyncio.Queue()

    async def __aenter__(self) -> Self:
        self._session = aiohttp.ClientSession(headers=self._headers)
        try:
            self._socket = await self._session.ws_connect(f"{self._url}/v1/ws", max_msg_size=0)
        except (aiohttp.ClientError, ValueError, TimeoutError) as error:
            await self._session.close()
            if getattr(error, "status", None) == 401:
                raise RefusedError("unauthorized", "the token is not valid") from None
            raise ConnectionLostError(f"cannot reach a server at {self._url}: {error}") from None
        self._reader = asyncio.create_task(self._read())
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._socket.close()
        await self._reader
        await self._session.close()

    async def call(self, op: str, fields: Reply | None = None, /, **more: Any) -> Reply:
        """Send any operation and return its reply. Many calls may be in flight at once."""
        data = orjson.dumps({"op": op, **(fields or {}), **more})
        if self._reader.done():
            raise ConnectionLostError("the connection is closed")
        if len(data) > _FRAME_BYTES:  # only HTTP takes a whole file
            async with self._session.post(f"{self._url}/v1/{op}", data=data) as response:
                reply: Reply = orjson.loads(await response.read())
        else:
            self._waiting.append(future := asyncio.get_running_loop().create_future())
            await self._socket.send_frame(data, aiohttp.WSMsgType.TEXT)
            reply = await future
        if reply["op"] == "error":
            raise RefusedError(reply["code"], reply["message"])
        return reply

    async def event(self) -> Reply:
        """The next snapshot or update of the topics that `call("subscribe", ...)` asked for."""
        if (event := await self._events.get()) is None:
            raise ConnectionLostError("the connection is closed")
        return event

    async def _read(self) -> None:
        async for frame in self._socket:
            if frame.type is not aiohttp.WSMsgType.TEXT:
                break
            message = orjson.loads(frame.data)
            if message["op"] in ("snapshot", "update"):
                self._events.put_nowait(message)
            elif message["op"] != "heartbeat" and not (future := self._waiting.popleft()).done():
                future.set_result(message)
        self._events.put_nowait(None)
        for future in self._waiting:
            if not future.done():
                future.set_exception(ConnectionLostError("the connection closed before the answer"))
