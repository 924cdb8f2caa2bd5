"""Programmes, the TSOs that get them, and how nominations compare (Articles 22 and 23).

A programme nets a participant's intraday allocations and earlier positions, by quarter-hour.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from matching import calendar, limits, offers
from matching.days import Day
from matching.earlier import COUPLING, EARLIER
from matching.errors import Declined
from matching.grid import Border
from matching.market import Market
from matching.memory import Array
from matching.participants import Participant
from matching.tables import Table


class Nomination(Struct, frozen=True):
    day: date
    holder: int
    border: int
    units: tuple[int | None, ...]  # for each quarter, signed in the border's first direction


NOMINATIONS = Table("nominations", tuple[date, int, int], Nomination, day=lambda row: row.day)


class Programme(NamedTuple):
    """Units by quarter of the day, signed in one direction."""

    intraday: Array
    earlier: Array
    nominated: list[int | None]

    @property
    def net(self) -> Array:
        total: Array = self.intraday + self.earlier
        return total


class Difference(NamedTuple):
    holder: int
    quarter: int
    programme: int
    nominated: int | None


def nominate(market: Market, holder: int, direction: int, first: int, units: Sequence[int]) -> None:
    """Replace a holder's netted schedule. It changes no position: the platform's value stands."""
    span, sign = range(first, first + len(units)), -1 if direction & 1 else 1
    last_day = calendar.day_of(market.now) + limits.NOMINATION_DAYS_AHEAD * calendar.DAY
    if span.stop > calendar.quarters_of(last_day).stop:
        raise Declined("bad_request", f"start: nominations reach as far as {last_day}")
    offers.check_in_memory(market, span)
    for day in calendar.days_of(span):
        quarters, key = calendar.quarters_of(day), (day, holder, direction >> 1)
        row = market[NOMINATIONS].get(key)
        old = row.units if row else (None,) * len(quarters)
        new = tuple(
            sign * units[quarter - first] if quarter in span else was
            for quarter, was in zip(quarters, old, strict=True)
        )
        market[NOMINATIONS].put(key, Nomination(*key, new))


def day_in_memory(market: Market, day: date, holder: int | None = None) -> Day:
    """A copy with what programmes need: everyone's, or one holder's."""
    copy, prefix = market.book_of(day, holder), (day,) if holder is None else (day, holder)
    copy.tables[EARLIER.name] = [
        ((day, row.holder, row.border, row.source), row) for row in market[EARLIER].under(*prefix)
    ]
    copy.tables[NOMINATIONS.name] = [
        ((day, row.holder, row.border), row) for row in market[NOMINATIONS].under(*prefix)
    ]
    return copy


def of_day(day: Day, direction: int) -> dict[int, Programme]:
    """By holder, for all who hold or nominated anything on a border. `COUPLING` is one of them."""
    found: dict[int, Programme] = {}
    count, border, sign = len(day.quarters), direction >> 1, -1 if direction & 1 else 1

    def of(holder: int) -> Programme:
        blank = Programme(np.zeros(count, np.int64), np.zeros(count, np.int64), [None] * count)
        return found.setdefault(holder, blank)

    for (holder, way), held in zip(day.accounts.tolist(), day.held, strict=True):
        if way >> 1 == border:
            gross = held["netted"] + held["balancing"]
            of(holder).intraday[:] += gross if way == direction else -gross
    for row in day.rows(EARLIER).values():
        if row.border == border:
            of(row.holder).earlier[:] += sign * np.array(row.units)
    for said in day.rows(NOMINATIONS).values():
        if said.border == border:
            of(said.holder).nominated[:] = [units and sign * units for units in said.units]
    return dict(sorted(found.items()))


def tsos_of(border: Border, participant: Participant | None) -> list[str]:
    """Who gets a programme: one TSO out of each group of agreements, so each side sees it once.

    It is the first with which the participant has an agreement, or else the group's first.
    """
    own = participant.agreements if participant else ()
    return [next((t for t in group if t in own), group[0]) for group in border.agreements if group]


def differences(day: Day, programmes: dict[int, Programme]) -> Iterator[Difference]:
    """Every quarter whose nomination is not the programme. None at all counts as 0."""
    for holder, programme in programmes.items():
        rows = zip(day.quarters, programme.net.tolist(), programme.nominated, strict=True)
        for quarter, net, nominated in rows if holder != COUPLING else ():
            if net != (nominated or 0):
                yield Difference(holder, quarter, net, nominated)
