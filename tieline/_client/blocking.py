"""The same client for scripts and notebooks. A thread of its own keeps the connection alive."""

import asyncio
import functools
import threading
from collections.abc import Callable, Coroutine, Sequence
from datetime import date
from decimal import Decimal
from ssl import SSLContext
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from tieline._client.book import Book
from tieline._client.client import Client
from tieline._client.errors import ConnectionLostError
from tieline._client.results import Quarter
from tieline._client.values import Reply, When

P = ParamSpec("P")
T = TypeVar("T")


def _blocking(
    method: Callable[Concatenate[Client, P], Coroutine[Any, Any, T]],
) -> Callable[Concatenate["BlockingClient", P], T]:
    @functools.wraps(method)
    def wait(self: "BlockingClient", /, *arguments: P.args, **options: P.kwargs) -> T:
        return self._wait(method(self._client, *arguments, **options))

    return wait


class BlockingClient:
    """`Client` without `await`. It connects when it is made, and any thread may call it."""

    def __init__(
        self,
        url: str | Sequence[str],
        token: str | None = None,
        *,
        retry_seconds: float = 30,
        silence_seconds: float = 5,
        ssl: SSLContext | None = None,
    ) -> None:
        self._client = Client(
            url, token, retry_seconds=retry_seconds, silence_seconds=silence_seconds, ssl=ssl
        )
        self._loop, self._closed, self._lock = asyncio.new_event_loop(), False, threading.Lock()
        self._thread = threading.Thread(target=self._loop.run_forever, name="tieline", daemon=True)
        self._thread.start()
        try:
            self._wait(self._client.__aenter__())
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._lock:
            if self._closed:
                return
            self._closed = True
        asyncio.run_coroutine_threadsafe(self._wind_up(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _wind_up(self) -> None:
        if self._client._link is not None:
            await self._client.__aexit__()
        others = asyncio.all_tasks() - {asyncio.current_task()}  # other threads' calls, now failing
        await asyncio.gather(*others, return_exceptions=True)

    def _wait(self, work: Coroutine[Any, Any, T]) -> T:
        with self._lock:
            if self._closed:
                work.close()
                raise ConnectionLostError("the client is closed")
            future = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            return future.result()
        finally:
            future.cancel()  # after Ctrl-C, nothing more is sent on this call's behalf

    @property
    def url(self) -> str | None:
        """The server that it is connected to, if any."""
        return self._client.url

    call = _blocking(Client.call)
    request = _blocking(Client.request)
    flow = _blocking(Client.flow)
    reverse = _blocking(Client.reverse)
    allocations = _blocking(Client.allocations)
    positions = _blocking(Client.positions)
    now = _blocking(Client.now)
    capacity = _blocking(Client.capacity)
    hub_to_hub = _blocking(Client.hub_to_hub)

    def event(self, timeout: float | None = None) -> Reply:
        """The next snapshot or update. Raises TimeoutError after `timeout` seconds without one."""
        return self._wait(asyncio.wait_for(self._client.event(), timeout))

    def book(
        self, source: str | None = None, target: str | None = None, day: date | str | None = None
    ) -> "BlockingBook":
        """A local copy of the book, which stays current between your calls too."""
        return BlockingBook(self, self._wait(self._client.book(source, target, day)))


class BlockingBook:
    """`Book` without `await`. Made by `BlockingClient.book`."""

    def __init__(self, client: BlockingClient, book: Book) -> None:
        self._client, self._book = client, book

    @property
    def seq(self) -> int:
        return self._book.seq

    @property
    def connected(self) -> bool:
        return self._book.connected

    def available(self, source: str, target: str, contract: When) -> Decimal | None:
        return self._book.available(source, target, contract)

    def rows(self) -> list[Quarter]:
        return self._book.rows()

    def changed(self, timeout: float | None = None) -> list[Quarter]:
        return self._client._wait(asyncio.wait_for(self._book.changed(), timeout))

    def close(self) -> None:
        self._client._wait(self._book.close())
