"""What must hold before any money is worked out, and what is only worth a warning."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from matching import calendar
from settlement import accounting, exact, limits
from settlement.inputs import Area, Inputs


class SettlementError(ValueError):
    """The inputs cannot be settled. The message names the area or the period."""


def start_text(quarter: int) -> str:
    return calendar.instant_text(quarter * calendar.QUARTER_US)


def span_text(quarters: range) -> str:
    return f"{start_text(quarters.start)} to {start_text(quarters.stop)}"


def periods_text(quarters: Sequence[int]) -> str:
    if len(quarters) == 1:
        return f"the period {start_text(quarters[0])}"
    first, last = start_text(quarters[0]), start_text(quarters[-1])
    return f"{len(quarters):,} periods, the first {first} and the last {last}"


def size(areas: int, quarters: range) -> None:
    if not areas or not quarters:
        raise SettlementError("there is no period to settle")
    if areas > limits.AREAS:
        raise SettlementError(f"there are more than the limit of {limits.AREAS} areas")
    if len(quarters) > limits.PERIODS or areas * len(quarters) > limits.READINGS:
        raise SettlementError(
            f"{span_text(quarters)} is over the limit of {limits.PERIODS:,} periods, or of "
            f"{limits.READINGS:,} for all areas together: settle it in parts"
        )


def complete(inputs: Inputs) -> None:
    quarters, areas = inputs.quarters, inputs.areas
    size(len(areas), quarters)
    if empty := [q for q in quarters if not any(q in area.readings for area in areas)]:
        raise SettlementError(f"no area has data for {periods_text(empty)}")
    gaps = {area.name: [q for q in quarters if q not in area.readings] for area in areas}
    if lacking := [name for name in gaps if gaps[name]]:
        first, *others = lacking
        also = f"; data is also missing for {', '.join(others[:10])}" if others else ""
        raise SettlementError(f"area {first} is missing in {periods_text(gaps[first])}{also}")
    if empty := [q for q in quarters if q not in inputs.deviations]:
        raise SettlementError(f"there is no frequency for {periods_text(empty)}")


def priced(inputs: Inputs) -> Iterator[str]:
    """Every block needs a price. Each fallback that gives it one is a warning."""
    unused = ", ".join(inputs.unused_prices[:10])
    hint = f"; no area takes the prices given for {unused}" * bool(unused)
    for block, areas in inputs.blocks().items():
        lacking = [[q for q in inputs.quarters if a.readings[q].price is None] for a in areas]
        none = set(lacking[0]).intersection(*lacking)
        if unpriced := [
            q for q in sorted(none) if all(a.readings[q].imbalance_price is None for a in areas)
        ]:
            neither = "neither a day-ahead price nor an imbalance price"
            raise SettlementError(f"block {block} has {neither} in {periods_text(unpriced)}{hint}")
        if none:
            yield f"block {block} takes its imbalance price in {periods_text(sorted(none))}{hint}"
        for area, quarters in zip(areas, lacking, strict=True):
            if left_out := [q for q in quarters if q not in none]:
                when = periods_text(left_out)
                yield f"area {area.name} has no price, so block {block} takes its others' in {when}"


def _sums(areas: list[Area], quarter: int) -> tuple[int, int, int, int]:
    """In twelfths, because ramping is."""
    readings = [area.readings[quarter] for area in areas]
    return (
        12 * sum(reading.metered for reading in readings),
        12 * sum(reading.scheduled for reading in readings),
        12 * sum(reading.virtual for reading in readings),
        sum(accounting.ramping_twelfths(area, quarter) for area in areas),
    )


def balanced(inputs: Inputs) -> Iterator[str]:
    """In a whole synchronous area, whatever one area exports another imports."""
    off: dict[str, dict[int, int]] = {"metered": {}, "scheduled": {}, "virtual": {}, "ramping": {}}
    for quarter in inputs.quarters:
        for term, total in zip(off, _sums(inputs.areas, quarter), strict=True):
            if total:
                off[term][quarter] = total
    for term, totals in off.items():
        if totals:
            worst = max(totals, key=lambda quarter: abs(totals[quarter]))
            figure = exact.text(Fraction(totals[worst], 12 * exact.SCALE))
            more = f", the furthest of {periods_text(list(totals))}" if len(totals) > 1 else ""
            yield f"{term} exchanges add up to {figure} MWh, not zero, at {start_text(worst)}{more}"
