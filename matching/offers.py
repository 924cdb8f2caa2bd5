"""Publishing capacity (Article 18)."""

from collections.abc import Sequence

import numpy as np

from matching import calendar, limits
from matching.calendar import DAY
from matching.changes import Offer
from matching.errors import Declined
from matching.kernel.layout import BOOK_QUARTERS
from matching.market import Market
from matching.memory import Array


def check_in_memory(market: Market, quarters: range) -> None:
    """Refuse quarters that the book does not hold: archived ones, and those too far ahead."""
    last_day = calendar.day_of(market.now) + limits.DAYS_AHEAD * DAY
    if quarters.stop > calendar.quarters_of(last_day).stop:
        ahead = f"{limits.DAYS_AHEAD} days ahead, which is up to {last_day}"
        raise Declined("bad_request", f"capacity may be set {ahead}")
    day = calendar.day_of_quarter(quarters.start)
    if day < market.setup.first_day:
        first = f"the earliest that can change is {market.setup.first_day}"
        raise Declined("bad_request", f"the delivery day {day} is closed for good: {first}")


def publish(
    market: Market, direction: int, first: int, units: Sequence[int] | Array, derived: bool = False
) -> None:
    """Set `offered`. Allocations stand, so what is available may fall below zero."""
    if not market.grid.border(direction).running:
        raise Declined(
            "unknown_border", f"this server no longer runs {market.grid.name(direction)}"
        )
    check_in_memory(market, range(first, first + len(units)))
    market.change(Offer(direction, first, np.asarray(units, np.int64).tolist(), derived))


def column(market: Market, direction: int, quarters: range) -> Array:
    """A copy of one direction's cells, in quarters that are in memory."""
    rows = np.arange(quarters.start, quarters.stop)
    cells: Array = market.book.arrays.cells[rows % BOOK_QUARTERS, direction]
    return cells
