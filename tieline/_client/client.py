"""The asyncio client: typed calls for trading, and `call` for every operation."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from datetime import date, datetime
from ssl import SSLContext
from typing import Any, Literal, Self

from tieline._client import results
from tieline._client.book import Book
from tieline._client.dialing import Dialer, addresses
from tieline._client.errors import ConnectionLostError, TielineError
from tieline._client.link import Link
from tieline._client.results import Capacity, Position, Result, Transfer
from tieline._client.values import Legs, Minutes, Reply, When, contract_of, day_of, legs_of

UNREAD_EVENTS = 10_000


class Client:
    """A connection to a market. Use it as `async with Client(url, token) as client`.

    `url` is one address, or those of all the market's servers. A call that finds no service keeps
    trying for `retry_seconds`. A server that says nothing for `silence_seconds` is taken for dead.
    Any number of calls may be in flight, and the server takes them in the order they were made.
    """

    def __init__(
        self,
        url: str | Sequence[str],
        token: str | None = None,
        *,
        retry_seconds: float = 30,
        silence_seconds: float = 5,
        ssl: SSLContext | None = None,
    ) -> None:
        self._urls, self._token, self._ssl = addresses(url), (token or "").strip() or None, ssl
        if self._token and not (self._token.isascii() and self._token.isprintable()):
            raise ValueError("the token holds characters that no token has")
        if not (retry_seconds >= 0 and silence_seconds > 0):
            raise ValueError("retry_seconds must be 0 or more, and silence_seconds more than 0")
        self._retry_seconds, self._silence_seconds = retry_seconds, silence_seconds
        self._link: Link | None = None
        self._books: set[Book] = set()
        self._events: deque[Reply | TielineError] = deque()
        self._stirred = asyncio.Event()

    async def __aenter__(self) -> Self:
        link = self._new_link(self._take)
        await link.open()
        self._link = link
        return self

    async def __aexit__(self, *_: object) -> None:
        async with AsyncExitStack() as closing:
            closing.push_async_callback(self._opened.close)
            for book in self._books:
                closing.push_async_callback(book.close)

    def _new_link(self, on_event: Callable[[Reply | TielineError], None]) -> Link:
        dialer = Dialer(self._urls, self._token, self._ssl, self._silence_seconds)
        return Link(dialer, self._retry_seconds, self._silence_seconds, on_event)

    @property
    def _opened(self) -> Link:
        if self._link is None:
            raise TielineError("the client is not open: use `async with Client(...) as client`")
        return self._link

    @property
    def url(self) -> str | None:
        """The server that it is connected to, if any."""
        return self._link.url if self._link else None

    # Any operation

    async def call(self, op: str, fields: Reply | None = None, /, **more: Any) -> Reply:
        """Send any operation and return its reply. It counts once, however often it is resent."""
        return await self._opened.call({"op": op, **(fields or {}), **more})

    async def event(self) -> Reply:
        """The next snapshot or update of the topics that `call("subscribe", ...)` asked for."""
        while not self._events:
            if self._opened.lost:
                raise self._opened.lost.with_traceback(None)
            self._stirred.clear()
            await self._stirred.wait()
        if isinstance(event := self._events.popleft(), TielineError):
            raise event
        return event

    def _take(self, event: Reply | TielineError) -> None:
        self._stirred.set()
        if len(self._events) >= UNREAD_EVENTS:  # start afresh, rather than grow or leave a gap
            self._events.clear()
            self._opened.subscribe_again()
        elif not isinstance(event, ConnectionLostError):  # `event` reads that from the link
            self._events.append(event)

    # Trading

    async def request(
        self,
        source: str,
        target: str,
        legs: Legs,
        *,
        type: Literal["IOC", "AON", "ACE"] = "IOC",
        minutes: Minutes | None = None,
        entity: str | None = None,
        id: str | None = None,
    ) -> Result:
        """Ask for MW by contract. With an `entity` it is a balancing request.

        A contract that is given by its start lasts `minutes`, or else a quarter-hour.
        """
        fields = {"from": source, "to": target, "purpose": "standard"}
        if entity is not None:
            fields |= {"purpose": "balancing", "entity": entity}
        reply = await self.call("request", fields, id=id, type=type, legs=legs_of(legs, minutes))
        return results.result(fields | reply)

    async def flow(
        self,
        source: str,
        target: str,
        legs: Legs,
        *,
        type: Literal["IOC", "AON"] = "IOC",
        minutes: Minutes | None = None,
        id: str | None = None,
    ) -> Result:
        """For the shared order book: ask for MW by contract between any two zones."""
        fields = {"from": source, "to": target}
        reply = await self.call("flow", fields, id=id, type=type, legs=legs_of(legs, minutes))
        return results.result(fields | reply)

    async def reverse(self, seq: int, *, id: str | None = None) -> Result:
        """For the shared order book: send the flow of a cancelled trade back along its route."""
        return results.result(await self.call("reverse", id=id, flow=seq))

    async def allocations(self, after: int = 0) -> list[Result]:
        """All your results after a `seq`, oldest first."""
        found: list[Result] = []
        while True:
            page = await self.call("allocations", after=after)
            found += map(results.result, page["results"])
            if not page["more"]:
                return found
            after = page["next"]

    async def positions(
        self, source: str, target: str, day: date | str, *, participant: str | None = None
    ) -> list[Position]:
        """Your positions in each quarter-hour of a day. An operator names a `participant`."""
        fields = {"from": source, "to": target, "day": day_of(day), "participant": participant}
        return [
            results.position(row) for row in (await self.call("positions", fields))["contracts"]
        ]

    # Public data

    async def now(self) -> datetime:
        """The server's time, which decides gates, and in a rehearsal is not yours."""
        return datetime.fromisoformat((await self.call("status"))["now"])

    async def capacity(
        self, source: str, target: str, day: date | str, *, minutes: Minutes = 15
    ) -> list[Capacity]:
        """A direction's capacity for each contract of a day."""
        fields = {"from": source, "to": target, "day": day_of(day), "resolution": f"PT{minutes}M"}
        return [results.capacity(row) for row in (await self.call("capacity", fields))["contracts"]]

    async def hub_to_hub(self, contract: When) -> list[Transfer]:
        """How much one flow could carry now, from each zone to each other."""
        reply = await self.call("hub_to_hub", contract=contract_of(contract))
        return [results.transfer(row) for row in reply["pairs"]]

    async def book(
        self, source: str | None = None, target: str | None = None, day: date | str | None = None
    ) -> Book:
        """A local copy of the book: of every direction or of one, for a day or from today on."""
        if self._opened.lost:
            raise self._opened.lost.with_traceback(None)
        book = Book(self._new_link, self._books.discard)
        await book._open({"from": source, "to": target, "day": day_of(day)})
        self._books.add(book)
        return book
