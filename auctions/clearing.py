"""Clearing one block at one price, with the credit iteration (IFE Section V; HAR 5.01).

Bids come as columns, since the intraday queue waits while an auction clears.
"""

from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple, Self, TypeVar

import numpy as np

from auctions.money import Exact
from matching.memory import Array

K = TypeVar("K")


class Verdict(IntEnum):
    """Why a bid got what it got. The numbers are stored."""

    UNCONGESTED = 1
    ABOVE = 2
    MARGINAL = 3
    TIED = 4
    BELOW = 5
    # These took no part in the last round.
    CREDIT = 6
    DROPPED = 7
    BARRED = 8


class Bids(NamedTuple):
    """In order of arrival."""

    bidder: Array
    mw: Array
    price: Array  # cents per MWh

    @classmethod
    def of(cls, rows: Sequence[tuple[int, int, int]]) -> Self:
        return cls(*np.array(rows, np.int64).reshape(-1, 3).T)


class Cleared(NamedTuple):
    """The arrays follow the order of the bids."""

    price: int
    served: Array
    verdicts: Array
    counted: Array  # the MW that took part in the last round
    round_prices: list[int]


def clear(
    offer: int, bids: Bids, credit: Mapping[int, Exact] | None = None, secured_hours: Exact = 1
) -> Cleared:
    """A bidder with a `credit` limit must be able to pay for what it wins over `secured_hours`."""
    merit, live, round_prices = np.argsort(-bids.price), bids._replace(mw=bids.mw.copy()), []
    while True:
        price, served, verdicts = _round(offer, live, merit)
        round_prices.append(price)
        leaving = _unaffordable(live, served, price * secured_hours, credit) if credit else []
        if not leaving:
            verdicts[live.mw < bids.mw] = Verdict.CREDIT
            return Cleared(price, served, verdicts, live.mw, round_prices)
        live.mw[leaving] = 0


def _round(offer: int, bids: Bids, merit: Array) -> tuple[int, Array, Array]:
    """`merit` orders the bids from the highest price down. One of 0 MW takes no part."""
    count = len(merit)
    if bids.mw.sum() <= offer:
        return 0, bids.mw.copy(), np.full(count, Verdict.UNCONGESTED)
    if not offer:
        return 0, np.zeros(count, np.int64), np.full(count, Verdict.BELOW)
    last_reached = merit[np.searchsorted(bids.mw[merit].cumsum(), offer)]
    price = int(bids.price[last_reached])
    served = np.where(bids.price > price, bids.mw, 0)
    verdicts = np.where(bids.price > price, Verdict.ABOVE, Verdict.BELOW)
    level = np.flatnonzero((bids.price == price) & (bids.mw > 0))
    left, bidders, mws = offer - int(served.sum()), bids.bidder[level], bids.mw[level]
    # Pro rata by bidder, so that splitting a bid neither gains nor loses by the rounding.
    served[level] = _filled(bidders, mws, left * totals_by(bidders, mws) // mws.sum())
    shared = mws.sum() > left and (bidders != bidders[0]).any()
    verdicts[level] = Verdict.TIED if shared else Verdict.MARGINAL
    return price, served, verdicts


def totals_by(keys: Array, mws: Array, length: int = 0) -> Array:
    """The sum for each key from 0 on. MW are far too few for its floats to round."""
    return np.bincount(keys, mws, length).astype(np.int64)


def _filled(bidders: Array, mws: Array, allowances: Array) -> list[int]:
    """What each bid gets when its bidder's allowance goes to the earliest ones first."""
    left, filled = allowances.tolist(), []
    for bidder, mw in zip(bidders.tolist(), mws.tolist(), strict=True):
        filled.append(min(mw, left[bidder]))
        left[bidder] -= filled[-1]
    return filled


def _unaffordable(
    bids: Bids, served: Array, cost_per_mw: Exact, credit: Mapping[int, Exact]
) -> list[int]:
    """The bids that are excluded after a round, at that round's price (HAR 5.01(a), (b))."""
    totals, leaving = totals_by(bids.bidder, served, max(credit) + 1).tolist(), []
    for bidder, limit in credit.items():
        if (won := totals[bidder]) * cost_per_mw <= limit:
            continue
        own = np.flatnonzero((bids.bidder == bidder) & (bids.mw > 0)).tolist()
        # Those that won nothing go first, then the cheapest, and among equals the latest.
        for n in sorted(own, key=lambda n: (bool(served[n]), bids.price[n], -n)):
            if won * cost_per_mw > limit:
                won -= int(served[n])
                leaving.append(n)
    return leaving


def secured_hours(horizon: str, hours: Exact) -> Exact:
    """Of a yearly product, only the first two instalments need cover (HAR 5.01(a))."""
    return hours * Fraction(2, 12) if horizon == "yearly" else hours


def clear_shadow(offer: int, bids: Bids) -> Cleared:
    """A bidder's shadow bids count, by ID, until they total the offer (HAR 4.03(c))."""
    allowances = np.full(bids.bidder.max(initial=0) + 1, offer)
    counted = np.array(_filled(bids.bidder, bids.mw, allowances), np.int64)
    cleared = clear(offer, bids._replace(mw=counted))
    cleared.verdicts[counted == 0] = Verdict.DROPPED
    return cleared


def equal_shares(
    offer: int, registered: Sequence[K], entitled: Callable[[K], bool]
) -> dict[K, int]:
    """The fallback at price 0. What rounding leaves stays unallocated (HAR 4.06)."""
    takers = sum(map(entitled, registered))
    return {who: offer // takers if entitled(who) else 0 for who in registered}


EXPLANATIONS: dict[int, str] = {
    Verdict.UNCONGESTED: "demand did not exceed the offer, so it is served for nothing",
    Verdict.ABOVE: "its price is above the marginal price",
    Verdict.MARGINAL: "it sets the marginal price, and its bidder gets what was left",
    Verdict.TIED: "tied at the marginal price: what was left is shared pro rata, rounded down",
    Verdict.BELOW: "the offer was used up before its price was reached",
    Verdict.CREDIT: "excluded: the bidder's credit limit did not cover what it would have won",
    Verdict.DROPPED: "dropped: the bidder's shadow bids with lower IDs already total the offer",
    Verdict.BARRED: "excluded: the bidder was not entitled when the gate closed",
}
