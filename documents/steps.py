"""Resolutions. Days, months and years are steps of the Central European calendar, not fixed lengths."""

import re
from calendar import monthrange
from datetime import timedelta
from functools import lru_cache
from typing import NamedTuple

from matching import calendar
from matching.calendar import QUARTER_US
from matching.errors import quoted

_DURATION = re.compile(
    r"P(?:(\d{1,2})Y)?(?:(\d{1,3})M)?(?:(\d{1,3})W)?(?:(\d{1,4})D)?"
    r"(?:T(?:(\d{1,4})H)?(?:(\d{1,5})M)?(?:(\d{1,6})(?:\.0+)?S)?)?"
)


class Step(NamedTuple):
    months: int
    days: int
    quarters: int

    @property
    def shortest(self) -> int:
        """In quarters. No month has fewer than 28 days, and no day fewer than 23 hours."""
        return self.quarters + 92 * (self.days + 28 * self.months)

    def after(self, start: int, count: int = 1) -> int:
        """The instant `count` steps after another."""
        if self.quarters:
            return start + count * self.quarters * QUARTER_US
        moment = calendar.local(start)
        year, month = divmod(moment.year * 12 + moment.month - 1 + count * self.months, 12)
        day = min(moment.day, monthrange(year, month + 1)[1])
        return calendar.instant_of(
            moment.replace(year, month + 1, day) + timedelta(count * self.days)
        )


@lru_cache(maxsize=64)
def parse(text: str) -> Step:
    if parts := _DURATION.fullmatch(text.upper()):
        years, months, weeks, days, hours, minutes, seconds = (int(n or 0) for n in parts.groups())
        count, rest = divmod(hours * 3600 + minutes * 60 + seconds, 900)
        step = Step(12 * years + months, 7 * weeks + days, count)
        if not rest and sum(map(bool, step)) == 1:
            return step
    raise ValueError(
        f"the resolution {quoted(text.upper())} is not whole quarter-hours, days, months or years"
    )


def quarters(start: int, end: int) -> range:
    """The quarters between two instants, which must be in order and on quarter-hours."""
    for instant in (start, end):
        if instant % QUARTER_US:
            raise ValueError(f"{calendar.instant_text(instant)} is not on a quarter-hour")
    if end <= start:
        raise ValueError(f"the end is not after the start, {calendar.instant_text(start)}")
    calendar.check_year(calendar.moment_of(end - 1))
    return range(start // QUARTER_US, end // QUARTER_US)
