"""Money, exactly. Amounts are cents: a `Fraction` of them until a rule says how to round."""

import re
from collections.abc import Mapping
from fractions import Fraction
from math import floor
from typing import TypeVar

from auctions import limits
from matching.errors import quoted

K = TypeVar("K")

Exact = Fraction | int

_DECIMAL = re.compile(r"[+-]?(\d{1,20}(\.\d{0,30})?|\.\d{1,30})", re.ASCII)


def number(text: str) -> Fraction:
    if not _DECIMAL.fullmatch(text.strip()):
        raise ValueError(f"{quoted(text)} is not a decimal number such as 12.50")
    return Fraction(text.strip())


def cents(text: str) -> int:
    """Read euros."""
    amount = number(text) * 100
    if amount.denominator != 1:
        raise ValueError(f"{quoted(text)} has more than two decimals")
    if abs(amount) > limits.MONEY_CENTS:
        raise ValueError(f"{quoted(text)} is over the limit of {euros(limits.MONEY_CENTS)}")
    return int(amount)


def half_up(amount: Exact) -> int:
    """To the nearest whole number, with a half going away from zero."""
    whole = floor(abs(Fraction(amount)) + Fraction(1, 2))
    return whole if amount >= 0 else -whole


def at_least_zero(amount: Exact) -> Exact:
    return amount if amount > 0 else 0


def decimal_text(value: Exact, places: int) -> str:
    scaled = half_up(value * 10**places)
    whole, rest = divmod(abs(scaled), 10**places)
    return f"{'-' if scaled < 0 else ''}{whole}.{rest:0{places}}"


def euros(amount: Exact) -> str:
    return decimal_text(Fraction(amount, 100), 2)


def instalments(total: int) -> list[int]:
    """Eleven twelfths, each rounded down, and then the balance (IFE 8.02(a); HAR 9.02(a))."""
    return [total // 12] * 11 + [total - total // 12 * 11]


def grossed_up(amount: Exact, withholding: Fraction) -> Fraction:
    """What must be paid so that `amount` is left after tax is withheld (HAR 9.01)."""
    return amount / (1 - withholding)


def interest(amount: int, yearly_rate: Fraction, days: int, minimum: int = 0) -> int:
    """Simple interest, actual/365 (IFE 8.03; HAR 9.04(d))."""
    return max(minimum, half_up(amount * yearly_rate * days / 365)) if days > 0 else 0


def share(cap: Exact, claims: Mapping[K, Exact]) -> dict[K, Exact]:
    """Claims in full if the cap allows, or else pro rata and rounded down (IFE 8.01(d))."""
    total, cap = sum(claims.values()), at_least_zero(cap)
    if total <= cap:
        return dict(claims)
    return {who: claim * cap // total for who, claim in claims.items()}
