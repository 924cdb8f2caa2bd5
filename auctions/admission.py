"""What makes a bid, and a participant's set of bids, valid (IFE 4.02; HAR 4.03).

Each check raises ValueError with the rule that was broken, and the caller adds where.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Literal

from auctions import limits, money
from matching.errors import quoted

Rules = Literal["ife", "har"]
Horizon = Literal["yearly", "monthly", "daily", "intraday", "shadow"]

LONG_TERM: tuple[Horizon, ...] = ("yearly", "monthly")
HORIZONS: dict[Rules, tuple[Horizon, ...]] = {
    "ife": (*LONG_TERM, "daily", "intraday"),
    "har": (*LONG_TERM, "daily", "shadow"),
}
BIDS_PER_BLOCK: dict[Rules, int] = {"ife": 10, "har": 20}
LONG_TERM_CAP_MW = {"FR>BE": 325}  # HAR 1.05


def bid_mw(text: str) -> int:
    mw = _number(text, "mw")
    if mw.denominator != 1 or mw < 1:
        raise ValueError(f"a bid is for whole MW, at least 1, not {quoted(text)}")
    if mw > limits.MW:
        raise ValueError(f"a bid is for at most {limits.MW:,} MW, not {quoted(text)}")
    return int(mw)


def bid_price(text: str) -> int:
    price = _number(text, "price") * 100
    if price.denominator != 1:
        raise ValueError(f"a price has at most two decimals, unlike {quoted(text)}")
    if not 0 <= price <= limits.PRICE_CENTS:
        most = money.euros(limits.PRICE_CENTS)
        raise ValueError(f"a price is from 0.00 to {most} EUR/MWh, not {quoted(text)}")
    return int(price)


def _number(text: str, name: str) -> Fraction:
    try:
        return money.number(text)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def breach(
    mws: Sequence[int], most_bids: int, offer: int | None, cap: int | None
) -> tuple[int, str] | None:
    """The first of one participant's bids in a block that breaks a limit, and the rule."""
    total = 0
    for n, mw in enumerate(mws):
        total += mw
        if n >= most_bids:
            return n, f"a participant may have {most_bids} bids in a block, not {len(mws)}"
        if offer is not None and total > offer:
            return n, f"a participant's bids may total the offer of {offer} MW, not {sum(mws)} MW"
        if cap is not None and total > cap:
            return n, f"this participant's bids may total {cap} MW here, not {sum(mws)} MW"
    return None
