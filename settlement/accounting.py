"""What an area exchanged without meaning to (Article 7)."""

from fractions import Fraction
from typing import NamedTuple

from settlement.exact import SCALE
from settlement.inputs import Area


class Energies(NamedTuple):
    """Whole numbers of a unit so small that nothing is rounded: see `units_per_mwh`."""

    metered: int
    scheduled: int
    virtual: int
    containment: int
    ramping: int
    unintended: int


def units_per_mwh(deviation: Fraction) -> int:
    """Containment divides by 4,000 and by the deviation's denominator, and ramping by 12."""
    return SCALE * 12_000 * deviation.denominator


def ramping_twelfths(area: Area, quarter: int) -> int:
    """As supplied, or else from ten-minute ramps that are centred on the period's edges.

    With schedules in MW that is (previous - 2 * this + next) / 48, so in MWh it is a twelfth.
    """
    reading = area.readings[quarter]
    if reading.ramping is not None:
        return 12 * reading.ramping
    this = reading.scheduled
    return area.scheduled(quarter - 1, this) - 2 * this + area.scheduled(quarter + 1, this)


def account(area: Area, quarter: int, deviation: Fraction) -> Energies:
    reading, unit = area.readings[quarter], 12_000 * deviation.denominator
    metered = reading.metered * unit
    scheduled = reading.scheduled * unit
    virtual = reading.virtual * unit
    # Low frequency makes an area export: -K * mHz / 1,000 * 0.25 h.
    containment = -reading.k * deviation.numerator * 3
    ramping = ramping_twelfths(area, quarter) * unit // 12
    unintended = metered - scheduled - virtual - containment - ramping
    return Energies(metered, scheduled, virtual, containment, ramping, unintended)
