"""Use it or sell it: paying for long-term rights that were not nominated (IFE 8.01; HAR 9.02(e))."""

from datetime import date

import numpy as np

from auctions import catalogue, chain, compensation, formulas, register, rules, workdays
from auctions.catalogue import Auction, Cause
from auctions.compensation import Claimant
from auctions.programmes import PROGRAMMES, TRANSFER_CAPACITY
from auctions.rules import Terms
from matching.market import Market
from matching.memory import Array
from matching.timers import Due, timer


def sell_after_delivery(market: Market, terms: Terms, day: date) -> None:
    """By then the daily auction can no longer be cancelled."""
    _sell.set(market, workdays.end_of(day), f"{terms.name} {day}")


@timer("auction_unused_rights")
def _sell(market: Market, due: Due) -> None:
    way, text = due.key.split()
    terms, day = rules.terms(market, way), date.fromisoformat(text)
    rows = [row for row in market[PROGRAMMES].under(way, day, "long_term") if not row.forfeited]
    if not rows:
        return
    unused = np.array([row.authorised - row.nominated for row in rows])
    daily, capacity = _daily_auction(market, way, day), market[TRANSFER_CAPACITY].get((way, day))
    cause: Cause = "force_majeure" if capacity and capacity.force_majeure else "safety"
    if daily and daily.state == "cancelled":
        cause = daily.cause
    coupled = daily is None and terms.border.coupling != "none"
    auctioned = daily if daily and daily.awarded and daily.fallback != "equal_share" else None
    percent = None
    if not (coupled or auctioned):
        sold, percent = np.zeros_like(unused), terms.way.cancelled_daily_percent
    elif terms.border.coupling == "shadow" and cause == "safety":  # CWE pays for all, room or not
        sold = unused
    elif auctioned:
        sold = _fitted(unused, auctioned.by_hour(auctioned.offered).tolist())
    else:
        sold = _fitted(unused, chain.offer(market, terms, day, "daily"))
    for row, resold, cut in zip(rows, sold, unused - sold, strict=True):
        claimant = Claimant(market, terms, row.holder, day)
        if auctioned:
            claimant.at_prices("unused_rights", resold, auctioned.prices(auctioned.hours).tolist())
        else:
            claimant.at_spread("unused_rights", resold, pool=compensation.daily_pool(terms, day))
        if cut.any():
            original = register.average_prices(market, way, day, "long_term", row.holder)
            claimant.for_reduction(cut, original, cause, percent)


def _daily_auction(market: Market, way: str, day: date) -> Auction | None:
    """The one that gave rights, or else the last. A shadow auction counts only after decoupling."""
    daily = catalogue.covering(market, way, day, "daily")
    counting = (auction for auction in daily if auction.horizon != "shadow" or auction.decoupled)
    return max(counting, key=lambda auction: (auction.awarded, auction.closes), default=None)


def _fitted(unused: Array, room: list[int] | None) -> Array:
    """Each holder's MW by hour, scaled down to the daily offer if that is known."""
    if room is None:
        return unused
    hours = zip(unused.T.tolist(), room, strict=True)
    return np.array([formulas.fitted(*hour) for hour in hours]).T
