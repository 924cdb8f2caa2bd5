"""Halts (Article 21). They touch only what is not yet allocated."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from msgspec import Struct

from matching import calendar
from matching.calendar import DAY, NEVER, QUARTER_US
from matching.tables import Table

if TYPE_CHECKING:
    from matching.market import Market


class Halt(Struct, frozen=True):
    number: int  # 0 for one of the settings' recurring halts
    reason: str
    begins: int
    ends: int = NEVER
    directions: tuple[int, ...] = ()  # none: the whole service
    first_quarter: int = 0
    end_quarter: int = NEVER

    def covers(self, direction: int, quarters: range) -> bool:
        here = not self.directions or direction in self.directions
        return here and self.first_quarter < quarters.stop and quarters.start < self.end_quarter


HALTS = Table("halts", int, Halt)


def pending(market: "Market", now: int) -> Iterator[Halt]:
    """The halts that are in force or planned, the recurring ones as far as tomorrow."""
    yield from (halt for halt in market[HALTS].values() if now < halt.ends)
    today = calendar.day_of(now)
    for day in today, today + DAY:
        for daily in market.setup.recurring_halts:
            begins, ends = (calendar.wall_clock(day, at) for at in (daily.begins, daily.ends))
            delivery = day + daily.days_ahead * DAY
            first = calendar.wall_clock(delivery, daily.delivery_from) // QUARTER_US
            if now < ends:
                yield Halt(
                    0, daily.reason, begins, ends, (), first, calendar.quarters_of(delivery).stop
                )


def in_force(market: "Market", now: int) -> list[Halt]:
    return [halt for halt in pending(market, now) if halt.begins <= now]
