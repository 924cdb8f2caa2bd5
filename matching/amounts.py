"""Megawatts at the edges, whole units of 0.01 MW everywhere else (Article 8)."""

from decimal import Decimal

from matching import limits
from matching.errors import quoted

UNITS_PER_MW = 100


def to_units(mw: float | Decimal) -> int:
    """The exact units of a signed amount. Nothing is rounded: a third decimal is an error."""
    exact = mw if isinstance(mw, Decimal) else Decimal(repr(mw))
    most = limits.AMOUNT_UNITS // UNITS_PER_MW
    if not exact.is_finite() or exact.copy_abs() > most:
        raise ValueError(f"{quoted(str(mw))} MW is beyond the limit of {most:,} MW")
    if exact != exact.quantize(Decimal("0.01")):
        raise ValueError(f"{quoted(str(mw))} MW has more than two decimals")
    return int(exact * UNITS_PER_MW)


def to_mw(units: int) -> float:
    """A number that JSON writes with at most two decimals, and with none if it is whole."""
    return units / UNITS_PER_MW if units % UNITS_PER_MW else units // UNITS_PER_MW
