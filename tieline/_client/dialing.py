"""Finding, among a market's addresses, the one server that takes commands."""

import asyncio
import errno
import random
from collections.abc import Callable, Sequence
from ssl import SSLContext
from typing import NamedTuple, TypeAlias

import aiohttp
import orjson

from tieline._client.errors import RefusedError
from tieline._client.values import Reply

Socket: TypeAlias = "aiohttp.ClientWebSocketResponse[bool]"

# What the network, or something that is no tieline server, can make a call raise.
BROKEN = (aiohttp.ClientError, OSError, ValueError, KeyError, TypeError)

_PAUSES_SECONDS = 0.05, 0.5  # between two tries of one address: the first, and the longest
_PATIENT_SECONDS = 10  # a TLS handshake with a busy server may outlast a short silence
_GLANCE_SECONDS = 0.5


class Obstacle(NamedTuple):
    why: str
    passing: bool  # a server is there, and may soon lead or have room


def addresses(url: str | Sequence[str]) -> list[str]:
    found = [part.strip() for part in (url.split(",") if isinstance(url, str) else url)]
    found = [part if "://" in part else f"http://{part}" for part in found if part]
    if not found:
        raise ValueError("give the address of at least one server")
    bare = (part.rstrip("/").removesuffix("/v1/ws") for part in found)
    return list(dict.fromkeys("http" + part[2:] if part[:2] == "ws" else part for part in bare))


class Dialer:
    def __init__(
        self, urls: list[str], token: str | None, ssl: SSLContext | None, silence_seconds: float
    ) -> None:
        self.urls = urls
        self.token = token
        self.obstacles: dict[str, Obstacle] = {}
        self._silence_seconds = silence_seconds
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=ssl or True), timeout=aiohttp.ClientTimeout()
        )

    async def close(self) -> None:
        await self._session.close()

    @property
    def _headers(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.token}"} if self.token else {}

    def hopeless(self) -> bool:
        """Whether every address was tried, and none has a server."""
        tried = len(self.obstacles) == len(self.urls)
        return tried and not any(obstacle.passing for obstacle in self.obstacles.values())

    def complaint(self) -> str:
        whys = (self.obstacles.get(url, Obstacle("no answer", False)).why for url in self.urls)
        return "cannot reach a server at " + "; or at ".join(
            f"{url}: {why}" for url, why in zip(self.urls, whys, strict=True)
        )

    async def leader(self, meanwhile: Callable[[], None]) -> tuple[str, Socket]:
        """Try all addresses at once, so that a frozen one delays nothing, until one serves.

        `meanwhile` is called several times a second, and may raise to give up.
        """
        self.obstacles.clear()
        tries = {asyncio.create_task(self._keep_trying(url)): url for url in self.urls}
        chosen = None
        try:
            while True:
                done, _ = await asyncio.wait(tries, timeout=0.05, return_when="FIRST_COMPLETED")
                if done:
                    chosen = min(done, key=lambda task: task.exception() is not None)
                    return tries[chosen], chosen.result()
                meanwhile()
        finally:
            others = [task for task in tries if task is not chosen]
            for task in others:
                task.cancel()
            for outcome in await asyncio.gather(*others, return_exceptions=True):
                if not isinstance(outcome, BaseException):
                    await hang_up(outcome)

    async def _keep_trying(self, url: str) -> Socket:
        pause, longest = _PAUSES_SECONDS
        while isinstance(outcome := await self._try(url), Obstacle):
            self.obstacles[url] = outcome
            await asyncio.sleep(pause * random.uniform(0.5, 1))  # not all clients at once
            pause = min(2 * pause, longest)
        return outcome

    async def _try(self, url: str) -> "Socket | Obstacle":
        socket, serves = None, False
        try:
            async with asyncio.timeout(max(self._silence_seconds, _PATIENT_SECONDS)):
                socket = await self._session.ws_connect(
                    f"{url}/v1/ws",
                    headers=self._headers,
                    max_msg_size=0,
                    autoping=False,
                    decode_text=False,
                )
                await socket.send_str('{"op":"status"}')  # a standby lets us in, and refuses this
                reply = orjson.loads((await socket.receive()).data)
            serves = reply["op"] == "ok"
            return socket if serves else Obstacle(reply["message"], True)
        except aiohttp.WSServerHandshakeError as error:
            if error.status == 401:
                raise RefusedError("unauthorized", "the token is not valid") from None
            return Obstacle(f"HTTP status {error.status}", error.status in (429, 502, 503, 504))
        except aiohttp.InvalidURL:
            return Obstacle("it is not an address such as http://127.0.0.1:8470", False)
        except BROKEN as error:
            if getattr(error, "errno", None) == errno.ECONNREFUSED:
                return Obstacle("nothing listens there", False)
            return Obstacle(str(error) or "no answer", socket is not None)
        finally:
            if socket is not None and not serves:
                await hang_up(socket)

    async def replaced(self, url: str) -> bool:
        """Whether another server leads now. Two addresses may also stand for the same one."""
        others = (self.healthy(other, _GLANCE_SECONDS) for other in self.urls if other != url)
        return any(await asyncio.gather(*others)) and not await self.healthy(url, _GLANCE_SECONDS)

    async def healthy(self, url: str, seconds: float) -> bool:
        try:
            async with asyncio.timeout(seconds):
                async with self._session.get(f"{url}/healthz") as response:
                    return response.ok
        except BROKEN:
            return False

    async def post(self, url: str, op: str, data: bytes) -> Reply:
        async with self._session.post(
            f"{url}/v1/{op}", data=data, headers=self._headers
        ) as response:
            if response.status == 413 and response.content_type != "application/json":
                return {"op": "error", "code": "too_large", "message": "a proxy refused its size"}
            reply: Reply = orjson.loads(await response.read())
            return reply


async def hang_up(socket: Socket) -> None:
    """Say goodbye, and do not wait long for a server that may be frozen."""
    try:
        async with asyncio.timeout(0.1):
            await socket.close()
    except BROKEN:
        pass  # the connection is closed either way
