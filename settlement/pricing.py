"""The price of a period (Article 8), in billionths of a euro for each MWh, never rounded here."""

from collections.abc import Sequence
from fractions import Fraction

from settlement.exact import SCALE, Exact
from settlement.inputs import Reading
from settlement.settings import Frequency


def mean(weighted: Sequence[tuple[Exact, Exact]]) -> Exact:
    """Of prices, each after its weight. It is unweighted when no weight is above zero."""
    if len(weighted) == 1:
        return weighted[0][1]
    if total := sum(weight for weight, _ in weighted):
        return Fraction(sum(weight * price for weight, price in weighted), total)
    return Fraction(sum(price for _, price in weighted), len(weighted))


def of_block(readings: Sequence[Reading]) -> Exact:
    """Its areas' day-ahead prices by K-factor or, if none has one, their imbalance prices."""
    return mean(
        [(r.k, r.price) for r in readings if r.price is not None]
        or [(r.k, r.imbalance_price) for r in readings if r.imbalance_price is not None]
    )


def frequency_component(deviation: Fraction, settings: Frequency) -> Fraction:
    capped = min(abs(deviation), Fraction(settings.cap_mhz))
    beyond = max(capped - Fraction(settings.dead_band_mhz), Fraction())
    signed = beyond if deviation > 0 else -beyond
    return signed * Fraction(settings.slope_eur_per_mwh_per_mhz) * SCALE
