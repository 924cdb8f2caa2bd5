"""A local copy of the public book, which a feed keeps current."""

import asyncio
from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal

from tieline._client import results
from tieline._client.errors import TielineError
from tieline._client.link import Link
from tieline._client.results import Quarter
from tieline._client.values import Contract, Reply, When, contract_of

_KEPT = timedelta(days=4)  # the feed shows three days, and moves on at midnight


class Book:
    """Made by `Client.book`. Reading it costs no round trip.

    It has a connection of its own, so that a large snapshot never stands before a result.
    """

    def __init__(
        self,
        link: Callable[[Callable[[Reply | TielineError], None]], Link],
        on_close: Callable[["Book"], None],
    ) -> None:
        self.seq = 0
        self._link, self._on_close = link(self._take), on_close
        self._quarters: dict[tuple[str, str, str], Quarter] = {}
        self._names: dict[str, str] = {"DE-LU": "DE", "DE_LU": "DE"}
        self._changes: dict[tuple[str, str, str], Quarter] = {}
        self._failure: TielineError | None = None
        self._stirred = asyncio.Event()

    async def _open(self, fields: Reply) -> None:
        await self._link.open()
        try:
            zones = (await self._link.call({"op": "status"}))["zones"]
            self._names |= {code: name for name, eic in zones.items() for code in (name, eic)}
            await self._link.call({"op": "subscribe", "topic": "capacity", **fields})
            await self.changed()
        except BaseException:
            await self.close()
            raise

    async def close(self) -> None:
        self._on_close(self)
        await self._link.close()

    @property
    def connected(self) -> bool:
        """While it is not, the copy is as old as its `seq`."""
        return self._link.url is not None and self._failure is None

    def available(self, source: str, target: str, contract: When) -> Decimal | None:
        """The least of a contract's quarter-hours, or None unless the copy holds them all."""
        way = self._zone(source), self._zone(target)
        wanted = Contract(contract_of(contract)).quarters
        found = [row for quarter in wanted if (row := self._quarters.get((*way, quarter)))]
        return min(row.available for row in found) if len(found) == len(wanted) else None

    def rows(self) -> list[Quarter]:
        """Every published quarter-hour, by direction and time."""
        return [row for _, row in sorted(self._quarters.copy().items())]

    async def changed(self) -> list[Quarter]:
        """Wait for news, and return the rows that came since the last call, each at its latest."""
        if self._failure is None:
            await self._stirred.wait()
        self._stirred.clear()
        if self._failure is not None:
            raise self._failure.with_traceback(None)
        changes, self._changes = self._changes, {}
        return list(changes.values())

    def _zone(self, name: str) -> str:
        if name.upper() not in self._names:
            raise ValueError(f"the server has no zone {name!r}")
        return self._names[name.upper()]

    def _take(self, event: Reply | TielineError) -> None:
        self._stirred.set()
        if isinstance(event, TielineError):
            self._failure = event
            return
        rows = {
            (row["from"], row["to"], row["contract"]): results.quarter(row)
            for row in event["contracts"]
        }
        if event["op"] == "snapshot":
            self._quarters, self._changes = rows, dict(rows)
        else:
            grown = not rows.keys() <= self._quarters.keys()
            self._quarters.update(rows)
            self._changes.update(rows)
            if grown:
                self._forget_old_days()
        self.seq, self._failure = event["seq"], None

    def _forget_old_days(self) -> None:
        oldest = max(row.start for row in self._quarters.values()) - _KEPT
        self._quarters = {key: row for key, row in self._quarters.items() if row.start > oldest}
        self._changes = {key: row for key, row in self._changes.items() if row.start > oldest}
