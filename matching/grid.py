"""The zones and borders that a server runs, with the rules that each border sets for itself.

Zones and directions are numbered, because the kernel and the journal speak in numbers. A number
never changes its meaning: a border that leaves the settings stays here, switched off. Border `b`
has the directions `2b` and `2b + 1`, so `direction ^ 1` is the way back.
"""

from collections.abc import Iterator, Sequence
from datetime import date, time
from typing import Literal

from msgspec import Struct, structs

from matching import calendar, limits, zones
from matching.errors import Declined, quoted


class Border(Struct, frozen=True):
    zones: tuple[str, str]
    explicit: bool = False
    # An explicit request needs one agreement out of each group (Article 14).
    agreements: tuple[tuple[str, ...], ...] = ()
    netting: bool = True
    gate_opens: time = time(15)
    lead_time_minutes: int = 60
    balancing_lead_time_minutes: int = 30
    lead_time_from: Literal["hour", "contract"] = "contract"
    cost: int = 1
    ramp_units: int | None = None
    running: bool = True

    def opening(self, day: date) -> int:
        """The first instant at which a delivery day takes requests (Article 19.5)."""
        return calendar.wall_clock(day - calendar.DAY, self.gate_opens)


class Grid(Struct, frozen=True, dict=True):
    zones: tuple[tuple[str, str], ...] = ()  # short name and EIC code
    borders: tuple[Border, ...] = ()

    def __post_init__(self) -> None:
        numbers = {name: n for n, names in enumerate(self.zones) for name in names}
        directions = {self.ends(direction): direction for direction in range(2 * len(self.borders))}
        self.__dict__.update(_numbers=numbers, _directions=directions)

    def zone(self, name: str) -> int:
        number: int | None = self.__dict__["_numbers"].get(zones.short_name(name))
        if number is None:
            raise Declined("unknown_border", f"this server has no zone {quoted(name)}")
        return number

    def zone_name(self, zone: int) -> str:
        return self.zones[zone][0]

    def direction(self, source: str, target: str) -> int:
        ends = self.zone_name(self.zone(source)), self.zone_name(self.zone(target))
        direction: int | None = self.__dict__["_directions"].get(ends)
        if direction is None:
            raise Declined("unknown_border", f"there is no border from {ends[0]} to {ends[1]}")
        return direction

    def ends(self, direction: int) -> tuple[str, str]:
        first, second = self.border(direction).zones
        return (second, first) if direction & 1 else (first, second)

    def name(self, direction: int) -> str:
        return " to ".join(self.ends(direction))

    def border(self, direction: int) -> Border:
        return self.borders[direction >> 1]

    def directions(self) -> Iterator[int]:
        """Every direction that the server runs."""
        return (d for d in range(2 * len(self.borders)) if self.border(d).running)

    def revised(self, eic_of_zone: dict[str, str], borders: Sequence[Border]) -> "Grid":
        """The grid that runs just these borders, with every earlier number kept."""
        wanted = {frozenset(border.zones): border for border in borders}
        kept = [
            structs.replace(wanted.pop(frozenset(old.zones)), zones=old.zones)
            if frozenset(old.zones) in wanted
            else structs.replace(old, running=False)
            for old in self.borders
        ]
        grid = Grid(tuple((dict(self.zones) | eic_of_zone).items()), (*kept, *wanted.values()))
        if len(grid.zones) > limits.ZONES or len(grid.borders) > limits.BORDERS:
            most = f"{limits.ZONES} zones and {limits.BORDERS} borders"
            raise Declined("too_large", f"a grid may have {most}, former ones included")
        return grid
