"""The whole market as bytes, and back: what a snapshot holds.

`capture` is quick and runs in the queue. Packing is slow, and may run on another thread while the
market moves on: it reads only copies, immutable rows and the written part of the ledger.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from matching import bounds, tables
from matching.days import Day
from matching.kernel import recall
from matching.market import Market
from matching.memory import Array
from matching.tables import Table

STRETCH_WORDS = 1 << 19  # the ledger is stored in stretches of 4 MiB, each only once
_ROWS_AT_A_TIME = 200  # so that the packing thread never holds the interpreter for long


class _Stored(msgspec.Struct):
    seq: int
    ts: int
    tables: dict[str, list[bytes]]
    days: list[bytes]
    forgotten_seq: int
    ledger_start: int
    ledger_end: int


def _stretches(start: int, end: int) -> Iterator[tuple[str, int, int]]:
    """The name of each stretch of the ledger, and its words counted from the first ever written."""
    while start < end:
        stop = min(end, (start // STRETCH_WORDS + 1) * STRETCH_WORDS)
        yield f"ledger-{start:015}-{stop - start}", start, stop
        start = stop


@dataclass(frozen=True)
class Image:
    seq: int
    ts: int
    rows: dict[str, tuple[list[Any], dict[Any, Any]]]
    days: list[Day]
    forgotten_seq: int
    ledger_start: int
    ledger: Array

    def body(self) -> bytes:
        packed = {
            name: [
                tables.pack([(key, rows[key]) for key in keys[n : n + _ROWS_AT_A_TIME]])
                for n in range(0, len(keys), _ROWS_AT_A_TIME)
            ]
            for name, (keys, rows) in self.rows.items()
        }
        days, end = [day.packed() for day in self.days], self.ledger_start + len(self.ledger)
        return tables.pack(
            _Stored(self.seq, self.ts, packed, days, self.forgotten_seq, self.ledger_start, end)
        )

    def parts(self) -> dict[str, memoryview]:
        """The ledger by stretches. A name always stands for the same bytes."""
        base = self.ledger_start
        return {
            name: self.ledger[start - base : stop - base].data.cast("B")
            for name, start, stop in _stretches(base, base + len(self.ledger))
        }

    def same_as(self, other: "Image") -> bool:
        return self.body() == other.body() and np.array_equal(self.ledger, other.ledger)


def capture(market: Market) -> Image:
    ledger = market.ledger
    return Image(
        market.seq,
        market.ts,
        {name: rows.frozen() for name, rows in market.tables.items() if rows},
        [market.book_of(day) for day in sorted(market.book.days)],
        ledger.forgotten_seq,
        ledger.origin + ledger.start,
        ledger.tape.words[ledger.start : ledger.end],
    )


def restore(body: bytes, part: Callable[[str], bytes] | None, salt: int = 0) -> Market:
    """Without `part` the ledger stays empty, which is enough to look at the book."""
    stored, market = msgspec.msgpack.decode(body, type=_Stored), Market(salt)
    market.seq, market.ts, market.now = stored.seq, stored.ts, stored.ts
    for name, slices in stored.tables.items():
        table = Table.declared[name]
        for packed in slices:
            for key, row in table.unpack_pairs(packed):
                market.write(table, key, row)
    for packed in stored.days:
        day = Day.unpack(packed, market.grid)
        market.book.load(day.day, day.cells, day.accounts, day.held)
    if part is None:
        return market
    ledger, base = market.ledger, stored.ledger_start
    ledger.make_room(stored.ledger_end - base)
    ledger.forgotten_seq, ledger.origin = stored.forgotten_seq, base
    for name, start, stop in _stretches(base, stored.ledger_end):
        ledger.tape.words[start - base : stop - base] = np.frombuffer(part(name), np.int64)
    bounds.check_records(market, ledger.tape.words[: stored.ledger_end - base])
    recall.keep_until(ledger.tape, stored.ledger_end - base)
    return market
