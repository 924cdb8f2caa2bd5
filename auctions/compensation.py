"""What is due for rights that were cut or went unused, and every cap on it (IFE 8.01; HAR 9.02)."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from typing import Any

import numpy as np
from msgspec import Struct

from auctions import accounts, catalogue, formulas, money, profiles, rules, workdays
from auctions.accounts import Item, Kind, PriceMarket
from auctions.catalogue import Cause
from auctions.money import Exact
from auctions.rules import Terms
from matching.market import Market
from matching.memory import Array
from matching.tables import Table


class Prices(Struct, frozen=True):
    hourly: tuple[int | None, ...]  # None: nothing was traded


class Revenue(Struct, frozen=True):
    cents: int


PRICES = Table("auction_prices", tuple[str, str, date], Prices)  # zone, market, day
CONGESTION_REVENUE = Table("auction_congestion_revenue", tuple[str, date], Revenue)
PAID_FROM_POOL = Table("auction_pools", str, int)


class Claimant:
    """Records one holder's claims for one direction and day. MW and prices are by hour of that day."""

    def __init__(self, market: Market, terms: Terms, holder: int, day: date, **about: Any) -> None:
        self._market, self._terms, self._holder, self._day = market, terms, holder, day
        self._about = about

    def at_prices(
        self, kind: Kind, mws: Array, prices: Sequence[Exact], percent: int = 100
    ) -> None:
        amount = sum(mw * price for mw, price in zip(mws.tolist(), prices, strict=True))
        self._record(kind, mws, amount=-amount * Fraction(percent, 100))

    def at_spread(
        self, kind: Kind, mws: Array, market: PriceMarket = "day_ahead", pool: str = ""
    ) -> None:
        energy = profiles.packed(mws, profiles.hours_of(self._day).start)
        self._record(kind, mws, spread=market, energy=energy, pool=pool)

    def for_reduction(
        self, mws: Array, original: Sequence[Exact], cause: Cause, percent: int | None = None
    ) -> None:
        terms = self._terms
        if cause == "force_majeure":
            if terms.har:  # in `ife` it is the buyer who is relieved
                self.at_prices("reduction", mws, original)
        elif terms.border.pays_spread:
            self.at_spread("reduction", mws, pool=monthly_pool(terms, self._day))
        else:
            percent = terms.way.safety_percent if percent is None else percent
            self.at_prices("reduction", mws, original, percent)

    def _record(self, kind: Kind, mws: Array, **fields: Any) -> None:
        if mwh := int(np.sum(mws)):
            fields |= self._about
            accounts.record(
                self._market, self._terms, self._holder, kind, self._day, mwh=mwh, **fields
            )


def monthly_pool(terms: Terms, day: date) -> str:
    """In `ife` both directions share one cap."""
    way = terms.name if terms.har else min(terms.name, rules.reverse(terms.name))
    return f"month {way} {workdays.month_of(day)}"


def daily_pool(terms: Terms, day: date) -> str:
    return f"day {terms.name} {day}"


def cap_of(market: Market, pool: str) -> Exact | None:
    """What is left of a pool's cap, or None if it has none."""
    period, way, first = pool.split()
    terms, day, paid = rules.terms(market, way), date.fromisoformat(first), market[PAID_FROM_POOL]
    if period == "day":
        revenue = market[CONGESTION_REVENUE].get((way, day))
        return None if revenue is None else revenue.cents - paid.get(pool, 0)
    ways = [way] if terms.har else [way, rules.reverse(way)]
    monthly = [a for w in ways for a in catalogue.long_term(market, w, day, "monthly")]
    yearly = [a for w in ways for a in catalogue.long_term(market, w, day, "yearly")]
    return formulas.monthly_cap(
        sum(auction.revenue for auction in monthly),
        sum(auction.revenue for auction in yearly),
        sum(auction.resale_payouts for auction in monthly) if terms.har else 0,
    ) - paid.get(pool, 0)


def value(market: Market, item: Item) -> Exact | None:
    """What the participant owes for an item, before monthly caps. None while a price is missing."""
    if item.spread is None:
        return Fraction(item.amount)
    terms = rules.terms(market, item.way)
    exporter, importer = (market[PRICES].get((hub, item.spread, item.day)) for hub in terms.hubs)
    if exporter is None or importer is None:
        return None
    cap = None if terms.way.spread_cap is None else money.cents(terms.way.spread_cap)
    mws = profiles.spread_out(item.energy, profiles.hours_of(item.day)).tolist()
    return -sum(
        mw * formulas.spread(low, high, cap)
        for mw, low, high in zip(mws, exporter.hourly, importer.hourly, strict=True)
        if low is not None and high is not None
    )


def settle(market: Market, due: Sequence[Item]) -> list[tuple[Item, Exact]]:
    """The final amounts of those items that have one. A pool waits for the last of its prices."""
    settled, pools = [], dict[str, list[Item]]()
    for item in due:
        if item.pool:
            pools.setdefault(item.pool, []).append(item)
        elif (amount := value(market, item)) is not None:
            settled.append((item, amount))
    for pool, claims in pools.items():
        values = [amount for item in claims if (amount := value(market, item)) is not None]
        if len(values) == len(claims):
            settled += _capped(market, pool, list(zip(claims, values, strict=True)))
    return settled


def _capped(
    market: Market, pool: str, claims: list[tuple[Item, Exact]]
) -> list[tuple[Item, Exact]]:
    """Each holder's share is rounded once, and then spread over its items without losing a cent."""
    owed: dict[int, Exact] = {}
    for item, amount in claims:
        owed[item.holder] = owed.get(item.holder, 0) - amount
    cap = cap_of(market, pool)
    shares = dict(owed) if cap is None else money.share(cap, owed)
    market[PAID_FROM_POOL].put(
        pool, market[PAID_FROM_POOL].get(pool, 0) + int(sum(shares.values()))
    )
    paid: list[tuple[Item, Exact]] = []
    for item, amount in claims:
        part = shares[item.holder] * -amount // (owed[item.holder] or 1)
        shares[item.holder] -= part
        owed[item.holder] += amount
        paid.append((item, -part))
    return paid
