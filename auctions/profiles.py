"""MW by hour. An hour is counted from 1970, UTC.

A `Profile` is stored as runs, so a year's band is one row of three numbers. Sums are done on arrays.
"""

from collections.abc import Collection, Iterable
from datetime import date, time
from fractions import Fraction

import numpy as np

from matching import calendar
from matching.calendar import DAY, HOUR_US
from matching.memory import Array

Profile = tuple[tuple[int, int, int], ...]  # the first hour, the hour after the last, and MW


def hours_of(first_day: date, last_day: date | None = None) -> range:
    first, last = calendar.quarters_of(first_day), calendar.quarters_of(last_day or first_day)
    return range(first.start // 4, last.stop // 4)


def hour_at(day: date, clock_hour: int) -> int:
    return calendar.wall_clock(day + clock_hour // 24 * DAY, time(clock_hour % 24)) // HOUR_US


def day_of(hour: int) -> date:
    return calendar.day_of(hour * HOUR_US)


def days_of(hours: range) -> list[date]:
    return calendar.days_of(range(4 * hours.start, 4 * hours.stop))


def hour_text(hour: int) -> str:
    return calendar.instant_text(hour * HOUR_US)


def overlap(one: range, other: range) -> range:
    start = max(one.start, other.start)
    return range(start, max(start, min(one.stop, other.stop)))


def zeros(hours: range) -> Array:
    return np.zeros(len(hours), np.int64)


def spread_out(profile: Iterable[tuple[int, int, int]], hours: range) -> Array:
    """The MW in each of these hours. Runs that overlap add up."""
    mws = zeros(hours)
    for start, end, mw in profile:
        if start < hours.stop and end > hours.start:
            mws[max(start - hours.start, 0) : end - hours.start] += mw
    return mws


def packed(mws: Array, first: int) -> Profile:
    changes = (mws[1:] != mws[:-1]).nonzero()[0] + 1
    edges = [first, *(first + changes).tolist(), first + len(mws)]
    runs = zip(edges, edges[1:], [*mws[:1].tolist(), *mws[changes].tolist()], strict=False)
    return tuple(run for run in runs if run[2])


def added(one: Profile, other: Profile) -> Profile:
    if not (one and other):
        return one or other
    hours = range(min(one[0][0], other[0][0]), max(one[-1][1], other[-1][1]))
    return packed(spread_out((*one, *other), hours), hours.start)


def energy(profile: Profile) -> int:
    return sum((end - start) * mw for start, end, mw in profile)


def scaled(mws: Array, factors: Iterable[Fraction]) -> Array:
    """Each hour by its own factor, rounded down."""
    pairs = zip(mws.tolist(), factors, strict=True)
    return np.array([mw * f.numerator // f.denominator for mw, f in pairs], np.int64)


def peak_hours(
    hours: range, from_hour: int, to_hour: int, saturdays: bool, holidays: Collection[date]
) -> Array:
    """1 in each peak hour (HAR 2.02)."""
    days = [d for d in days_of(hours) if d.weekday() < 5 + saturdays and d not in holidays]
    return spread_out(((hour_at(d, from_hour), hour_at(d, to_hour), 1) for d in days), hours)
