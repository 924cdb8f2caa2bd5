"""Exact numbers. Inputs are whole billionths of their unit, and results are kWh and cents."""

from decimal import Decimal
from fractions import Fraction

PLACES = 9
SCALE: int = 10**PLACES

Exact = int | Fraction


def rounded(numerator: int, denominator: int) -> int:
    """To the nearest whole number, with a half going away from zero."""
    whole = (2 * abs(numerator) + denominator) // (2 * denominator)
    return whole if numerator >= 0 else -whole


def billionths(number: Decimal) -> int:
    numerator, denominator = number.as_integer_ratio()
    return rounded(numerator * SCALE, denominator)


def cents(price: Exact) -> int:
    """From billionths of a euro."""
    return rounded(price.numerator * 100, price.denominator * SCALE)


def euros(amount: int) -> Decimal:
    return Decimal(amount).scaleb(-2)


def mwh(kwh: int) -> Decimal:
    return Decimal(kwh).scaleb(-3)


def shown(value: Fraction, places: int) -> Decimal:
    return Decimal(rounded(value.numerator * 10**places, value.denominator)).scaleb(-places)


def text(value: Fraction) -> str:
    """For a message: without the zeros at the end."""
    return f"{shown(value, PLACES).normalize():f}"
