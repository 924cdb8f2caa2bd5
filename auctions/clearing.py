"""Clearing one block at one price, with the credit iteration (IFE Section V; HAR 5.01)."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple, TypeVar

from auctions.money import Exact

K = TypeVar("K")

# Why a bid got what it got. The last three took no part in the final round.
Verdict = Literal[
    "uncongested", "above", "marginal", "tied", "below", "credit", "dropped", "barred"
]


class Bid(NamedTuple):
    bidder: Hashable
    mw: int
    price: int  # cents per MWh


class Cleared(NamedTuple):
    """`served` and `verdicts` follow the order of the bids."""

    price: int
    served: list[int]
    verdicts: list[Verdict]
    round_prices: list[int]


def clear(
    offer: int,
    bids: Sequence[Bid],
    credit: Mapping[Hashable, Exact] | None = None,
    secured_hours: Exact = 1,
) -> Cleared:
    """Clear bids that are given in order of arrival.

    A bidder with a `credit` limit must be able to pay for what it wins over `secured_hours`.
    """
    by_price: dict[int, list[int]] = {}
    for n, bid in enumerate(bids):
        by_price.setdefault(bid.price, []).append(n)
    levels = {price: by_price[price] for price in sorted(by_price, reverse=True)}
    limited: dict[Hashable, list[int]] = {}
    for n, bid in enumerate(bids if credit else ()):
        if credit and bid.bidder in credit:
            limited.setdefault(bid.bidder, []).append(n)
    excluded: list[int] = []
    round_prices = []
    while True:
        price, served, verdicts = _round(offer, bids, levels)
        round_prices.append(price)
        leaving = [
            n
            for bidder, own in limited.items()
            if credit
            for n in _unaffordable(own, bids, served, price * secured_hours, credit[bidder])
        ]
        if not leaving:
            break
        for n in leaving:
            levels[bids[n].price].remove(n)
            limited[bids[n].bidder].remove(n)
        excluded += leaving
    for n in excluded:
        verdicts[n] = "credit"
    return Cleared(price, served, verdicts, round_prices)


def _round(
    offer: int, bids: Sequence[Bid], levels: Mapping[int, list[int]]
) -> tuple[int, list[int], list[Verdict]]:
    served = [0] * len(bids)
    verdicts: list[Verdict] = ["below"] * len(bids)
    congested = sum(bids[n].mw for level in levels.values() for n in level) > offer
    price, left = 0, offer
    for level in levels.values():
        if not left:
            break
        asked = sum(bids[n].mw for n in level)
        if congested and level:
            price = bids[level[0]].price
        if asked > left:
            _share_level(left, asked, level, bids, served, verdicts)
            break
        left -= asked
        verdict: Verdict = "uncongested" if not congested else "above" if left else "marginal"
        for n in level:
            served[n], verdicts[n] = bids[n].mw, verdict
    return price, served, verdicts


def _share_level(
    left: int,
    asked: int,
    level: list[int],
    bids: Sequence[Bid],
    served: list[int],
    verdicts: list[Verdict],
) -> None:
    """Pro rata by bidder, so that splitting a bid neither gains nor loses by the rounding."""
    totals: dict[Hashable, int] = {}
    for n in level:
        totals[bids[n].bidder] = totals.get(bids[n].bidder, 0) + bids[n].mw
    shares = {bidder: left * mw // asked for bidder, mw in totals.items()}
    for n in level:
        served[n] = min(bids[n].mw, shares[bids[n].bidder])
        shares[bids[n].bidder] -= served[n]
        verdicts[n] = "tied" if len(shares) > 1 else "marginal"


def _unaffordable(
    own: list[int], bids: Sequence[Bid], served: list[int], cost_per_mw: Exact, limit: Exact
) -> list[int]:
    """The bids that one bidder loses in a round, at that round's price (HAR 5.01(a), (b))."""
    won = sum(served[n] for n in own)
    if won * cost_per_mw <= limit:
        return []
    leaving = [n for n in own if not served[n]]
    for n in sorted((n for n in own if served[n]), key=lambda n: (bids[n].price, -n)):
        if won * cost_per_mw <= limit:
            break
        won -= served[n]
        leaving.append(n)
    return leaving


def secured_hours(horizon: str, hours: Exact) -> Exact:
    """Of a yearly product, only the first two instalments need cover (HAR 5.01(a))."""
    return hours * Fraction(2, 12) if horizon == "yearly" else hours


def trimmed(offer: int, bids: Sequence[Bid]) -> list[int]:
    """What counts of each shadow bid: a bidder's, by ID, until they total the offer (HAR 4.03(c))."""
    left: dict[Hashable, int] = {}
    counted = []
    for bid in bids:
        counted.append(min(bid.mw, left.setdefault(bid.bidder, offer)))
        left[bid.bidder] -= counted[-1]
    return counted


def clear_shadow(offer: int, bids: Sequence[Bid]) -> Cleared:
    counted = trimmed(offer, bids)
    kept = [n for n, mw in enumerate(counted) if mw]
    cleared = clear(offer, [bids[n]._replace(mw=counted[n]) for n in kept])
    served = [0] * len(bids)
    verdicts: list[Verdict] = ["dropped"] * len(bids)
    for n, mw, verdict in zip(kept, cleared.served, cleared.verdicts, strict=True):
        served[n], verdicts[n] = mw, verdict
    return cleared._replace(served=served, verdicts=verdicts)


def equal_shares(
    offer: int, registered: Sequence[K], entitled: Callable[[K], bool]
) -> dict[K, int]:
    """The fallback at price 0. What rounding leaves stays unallocated (HAR 4.06)."""
    takers = sum(map(entitled, registered))
    return {who: offer // takers if entitled(who) else 0 for who in registered}


EXPLANATIONS: dict[Verdict, str] = {
    "uncongested": "demand did not exceed the offer, so it is served for nothing",
    "above": "its price is above the marginal price",
    "marginal": "it sets the marginal price, and its bidder gets what was left",
    "tied": "tied at the marginal price: what was left is shared pro rata, rounded down",
    "below": "the offer was used up before its price was reached",
    "credit": "excluded: the bidder's credit limit did not cover what it would have won",
    "dropped": "dropped: the bidder's shadow bids with lower IDs already total the offer",
    "barred": "excluded: the bidder was not entitled when the gate closed",
}
