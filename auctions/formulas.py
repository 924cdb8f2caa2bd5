"""The arithmetic of reductions and of what they cost (IFE 2.06, 8.01; HAR 2.05, 9.02)."""

from collections.abc import Sequence
from fractions import Fraction

from auctions.money import Exact, at_least_zero


def coefficient(capacity_left: int, total: int) -> Fraction:
    return Fraction(capacity_left, total) if capacity_left < total else Fraction(1)


def fitted(mws: Sequence[int], capacity_left: int) -> list[int]:
    """Each holding is rounded down by itself, and nobody gets the remainders."""
    factor = coefficient(capacity_left, sum(mws))
    return [mw * factor.numerator // factor.denominator for mw in mws]


def spread(export_price: int, import_price: int, cap: int | None = None) -> int:
    difference = max(0, import_price - export_price)
    return difference if cap is None else min(difference, cap)


def netted_offer(transfer_capacity: int, forward: int, reverse: int) -> int:
    """What nominations leave for the next horizon (IFE 7.05(c); HAR 2.03)."""
    return max(0, transfer_capacity - forward + reverse)


def monthly_cap(monthly_revenue: int, yearly_revenue: int, resale_payouts: int = 0) -> Exact:
    return at_least_zero(monthly_revenue + Fraction(yearly_revenue, 12) - resale_payouts)


def equivalent_days(reduced_mwh: int, allocated_mwh: int, days_with_allocation: int) -> Fraction:
    """HAR 2.05(a)(iv), for one month and direction."""
    return Fraction(reduced_mwh * days_with_allocation, allocated_mwh or 1)
