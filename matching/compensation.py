"""What a curtailment earns its holders, from the intraday prices that an operator supplies.

Articles 9.3 and 9.4. Nothing is stored but prices, so a corrected price corrects the amounts.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from msgspec import Struct

from matching import calendar
from matching.amounts import UNITS_PER_MW
from matching.contracts import Contract
from matching.curtailment import Curtailment, Reason
from matching.market import Market
from matching.tables import Table


class Prices(Struct, frozen=True):
    cents: tuple[int | None, ...]  # for a MWh, by quarter of the day; None where there was no trade


PRICES = Table("intraday_prices", tuple[date, str], Prices)  # by day and zone


class Claim(NamedTuple):
    """What one holder lost in one hour and direction for one reason, and is owed for it."""

    holder: int
    hour: Contract
    direction: int
    reason: Reason
    mwh: Fraction
    spread_cents: Fraction | None  # importing zone minus exporting zone; None without both prices
    cents: int


def prices_of(market: Market, day: date, zone: str) -> tuple[int | None, ...]:
    row = market[PRICES].get((day, zone))
    return row.cents if row else (None,) * len(calendar.quarters_of(day))


def set_prices(market: Market, zone: str, first: int, cents: Sequence[int | None]) -> None:
    span = range(first, first + len(cents))
    for day in calendar.days_of(span):
        old = prices_of(market, day, zone)
        new = tuple(
            cents[quarter - first] if quarter in span else was
            for quarter, was in zip(calendar.quarters_of(day), old, strict=True)
        )
        if new != old:
            market[PRICES].put((day, zone), Prices(new))


def average(market: Market, zone: str, hour: Contract) -> Fraction | None:
    """The mean over the quarters of an hour that have a price."""
    day = hour.day
    n = hour.first - calendar.quarters_of(day).start
    known = [price for price in prices_of(market, day, zone)[n : n + 4] if price is not None]
    return Fraction(sum(known), len(known)) if known else None


def claims(
    market: Market, curtailments: Iterable[Curtailment], holder: int | None = None
) -> Iterator[Claim]:
    """Everyone's, or one holder's. Each is rounded once, to the nearest cent and a half up."""
    lost: Counter[tuple[int, int, int, Reason]] = Counter()
    for row in curtailments:
        for cut in row.cuts:
            if holder in (None, cut.holder):
                lost[cut.holder, cut.quarter // 4 * 4, row.direction, row.reason] += cut.units
    spreads: dict[tuple[int, int], Fraction | None] = {}
    for (whose, first, direction, reason), units in sorted(lost.items()):
        hour, mwh = Contract.of(first, 4), Fraction(units, 4 * UNITS_PER_MW)
        if (first, direction) not in spreads:
            spreads[first, direction] = _spread(market, direction, hour)
        spread = spreads[first, direction]
        # In force majeure the price paid comes back, which is nothing (Articles 7 and 9.3a).
        owed = mwh * spread if reason == "emergency" and spread and spread > 0 else 0
        yield Claim(whose, hour, direction, reason, mwh, spread, int(owed + Fraction(1, 2)))


def _spread(market: Market, direction: int, hour: Contract) -> Fraction | None:
    exporting, importing = (average(market, zone, hour) for zone in market.grid.ends(direction))
    return None if exporting is None or importing is None else importing - exporting
