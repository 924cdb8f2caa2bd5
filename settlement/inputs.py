"""What a settlement is worked out from (Article 3(4) and 3(7)), whichever files it came in."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction

from msgspec import Struct

from settlement.exact import Exact

Progress = Callable[[str, int, int], None]  # a step's name, how much of it is done, and of how much


def unseen(step: str, done: int, total: int) -> None:
    """Progress that nobody watches."""


class Reading(Struct, gc=False):
    """One area in one period, in billionths of MW/Hz, MWh and EUR/MWh. Exports are positive."""

    k: int
    metered: int
    scheduled: int
    virtual: int = 0
    ramping: int | None = None
    price: Exact | None = None
    imbalance_price: Exact | None = None


@dataclass
class Area:
    name: str
    block: str
    readings: dict[int, Reading] = field(default_factory=dict)  # by quarter
    # Schedules just before and after the periods to settle, towards which those ramp.
    neighbours: dict[int, int] = field(default_factory=dict)

    def scheduled(self, quarter: int, otherwise: int) -> int:
        reading = self.readings.get(quarter)
        return reading.scheduled if reading else self.neighbours.get(quarter, otherwise)


@dataclass
class Inputs:
    quarters: range  # the periods to settle
    areas: list[Area]
    deviations: dict[int, Fraction]  # the mean in mHz, by quarter
    splits: set[int] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)
    # Names whose prices no area takes. If a price is missing, one of them may be misspelt.
    unused_prices: list[str] = field(default_factory=list)

    def mark_splits(self, splits: Iterable[range]) -> None:
        for split in splits:
            inside = range(
                max(split.start, self.quarters.start), min(split.stop, self.quarters.stop)
            )
            self.splits.update(inside)
            if not inside:
                self.warnings.append("a system split lies outside the periods that are settled")

    def blocks(self) -> dict[str, list[Area]]:
        found: dict[str, list[Area]] = {}
        for area in self.areas:
            found.setdefault(area.block, []).append(area)
        return found
