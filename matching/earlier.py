"""Positions from the day-ahead and long-term markets, which complete the net ones (Article 10.2b)."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from msgspec import Struct

from matching import calendar, offers
from matching.changes import Schedule
from matching.days import Day
from matching.market import Market
from matching.memory import Array
from matching.tables import Table

COUPLING = 0  # the holder of what market coupling scheduled as a whole


class Earlier(Struct, frozen=True):
    day: date
    holder: int
    border: int
    source: str  # such as "day-ahead"; a holder's sources add up
    units: tuple[int, ...]  # for each quarter of the day, signed in the border's first direction


EARLIER = Table("earlier", tuple[date, int, int, str], Earlier, day=lambda row: row.day)


def state(
    market: Market, holder: int, direction: int, source: str, first: int, units: Sequence[int]
) -> None:
    """Replace what one source says of a holder's signed position in a direction."""
    span = range(first, first + len(units))
    offers.check_in_memory(market, span)
    border, sign = direction >> 1, -1 if direction & 1 else 1
    for day in calendar.days_of(span):
        quarters, key = calendar.quarters_of(day), (day, holder, border, source)
        row = market[EARLIER].get(key)
        old = row.units if row else (0,) * len(quarters)
        new = tuple(
            sign * units[q - first] if q in span else was
            for q, was in zip(quarters, old, strict=True)
        )
        if new != old:
            market[EARLIER].put(key, Earlier(*key, new))
            market.change(
                Schedule(2 * border, quarters.start, [a - b for a, b in zip(new, old, strict=True)])
            )


def position(day: Day, holder: int, direction: int) -> Array:
    """A holder's earlier position by quarter of the day, signed in `direction`."""
    total = np.zeros(len(day.quarters), np.int64)
    for row in day.rows(EARLIER).values():
        if (row.holder, row.border) == (holder, direction >> 1):
            total += row.units
    return -total if direction & 1 else total


def with_positions(market: Market, day: date, holder: int) -> Day:
    """A day in memory with what one holder's positions need, and nothing else."""
    copy = market.book_of(day, holder)
    rows = market[EARLIER].under(day, holder)
    copy.tables[EARLIER.name] = [((day, holder, row.border, row.source), row) for row in rows]
    return copy
