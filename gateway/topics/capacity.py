"""The public book, by quarter-hour (Article 10.2a)."""

from collections.abc import Hashable, Iterator
from datetime import date

import numpy as np

from gateway.feeds import Subscribe, Topic
from gateway.fields import Way
from gateway.registry import Reading
from matching import calendar
from matching.amounts import to_mw
from matching.contracts import contract_text
from matching.days import Day
from matching.memory import Array

_ROWS_A_SLICE = 64


class CapacityRow(Way):
    contract: str
    initial: float
    offered: float
    available: float
    allocated: float


def watched_days(call: Reading, asked: Subscribe) -> list[date]:
    """The day that was asked for, or else today and the next two."""
    today = calendar.day_of(call.now)
    return [asked.day.date] if asked.day else [today + n * calendar.DAY for n in range(3)]


def _figures(day: Day) -> Array:
    cells = day.cells
    allocated = cells["netted"] + cells["balancing"]
    return np.stack(
        (cells["initial"], cells["offered"], day.available, allocated, cells["published"])
    )


class CapacityTopic(Topic[dict[date, Day]]):
    name = "capacity"
    takes = ("from", "to", "day")
    row = CapacityRow

    def __init__(self, call: Reading, asked: Subscribe) -> None:
        super().__init__(call, asked)
        self._direction = asked.direction(call.market.grid)

    def stamp(self, call: Reading) -> Hashable:
        return call.market.seq, calendar.day_of(call.now)

    def capture(self, call: Reading) -> dict[date, Day]:
        return {
            day: call.archived(day) or call.market.book_of(day, 0)
            for day in watched_days(call, self.asked)
        }

    def rows(
        self, before: dict[date, Day] | None, after: dict[date, Day]
    ) -> Iterator[list[CapacityRow]]:
        for day in after.values():
            if not day.cells["published"].any():
                continue
            figures, was = _figures(day), (before or {}).get(day.day)
            shown = figures[-1] != 0
            if was is not None and was.cells.shape == day.cells.shape:
                shown &= (figures != _figures(was)).any(axis=0)
            if self._direction is not None:
                shown &= np.arange(shown.shape[1]) == self._direction
            directions, quarters = shown.T.nonzero()
            table = np.column_stack(
                (directions, quarters + day.quarters.start, *figures[:4, quarters, directions])
            )
            for start in range(0, len(table), _ROWS_A_SLICE):
                yield [_row(day, *row) for row in table[start : start + _ROWS_A_SLICE].tolist()]


def _row(
    day: Day,
    direction: int,
    quarter: int,
    initial: int,
    offered: int,
    available: int,
    allocated: int,
) -> CapacityRow:
    source, target = day.grid.ends(direction)
    return {
        "from": source,
        "to": target,
        "contract": contract_text(quarter),
        "initial": to_mw(initial),
        "offered": to_mw(offered),
        "available": to_mw(available),
        "allocated": to_mw(allocated),
    }
