"""A settlement's inputs out of its files: the one table, or a file for each kind of data."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from documents import content, directions
from documents.curves import Curve, Integers
from documents.errors import DocumentError, at
from documents.settlement import borders, frequency, prices, table
from documents.settlement.borders import Border
from documents.settlement.cells import Names, Window
from documents.sheets import File
from settlement import checks, exact
from settlement.checks import SettlementError, periods_text
from settlement.inputs import Area, Inputs, Progress, Reading, unseen
from settlement.settings import Settings

T = TypeVar("T")


class Sources(NamedTuple):
    """Each is gone through once, so a file need not be loaded before its turn."""

    metered: Iterable[File]
    programmes: Iterable[File]
    frequency: Iterable[File]
    prices: Iterable[File] = ()
    virtual: Iterable[File] = ()
    imbalance_prices: Iterable[File] = ()


def _as_in_files(name: str) -> str:
    """What the readers make of an area's name: France is FR."""
    try:
        return directions.zone(name)
    except ValueError:  # files must name such an area by its EIC code
        return name


class Gatherer:
    def __init__(self, settings: Settings, window: Window, progress: Progress = unseen) -> None:
        self._settings, self._window, self._progress = settings, window, progress
        self._warnings: list[str] = []

    def from_table(self, file: File, decoupled: Iterable[File] = ()) -> Inputs:
        with at(file.name):
            (_, data), *others = content.members(file.content)
            if others:
                raise DocumentError("the zip holds several files, and one table is needed")
            inputs = table.read(data, self._window, self._progress)
        return self._finished(inputs, decoupled)

    def from_files(self, sources: Sources, decoupled: Iterable[File] = ()) -> Inputs:
        areas, factors = self._areas()
        flows = self._net(self._each(sources.metered, borders.read_flows))
        if not flows:
            raise SettlementError("there are no metered flows")
        quarters = self._window.over([int(c.quarters[n]) for c in flows.values() for n in (0, -1)])
        checks.size(len(areas), quarters)
        programmes = self._net(self._each(sources.programmes, borders.read_programmes, unzip=False))
        reported = self._net(self._each(sources.virtual, borders.read_flows))
        metered = self._by_area(flows, "metered flow", quarters)
        scheduled = self._by_area(programmes, "programme", quarters)
        virtual = self._by_area(reported, "virtual exchange", quarters, needed=False)
        self._compare(flows, programmes)

        sequences = {area.sequence for area in self._settings.areas.values()}
        read_day_ahead = partial(prices.read_day_ahead, sequences=sequences)
        day_ahead = prices.merged(self._each(sources.prices, read_day_ahead, unzip=False))
        imbalance = prices.merged(self._each(sources.imbalance_prices, prices.read_imbalance))
        ours = {name.casefold() for area in areas for name in (area.name, area.block)}
        unused = {zone for zone, _ in day_ahead} - set(map(self._zone, areas))
        unused |= imbalance.keys() - ours
        for done, (area, k) in enumerate(zip(areas, factors, strict=True)):
            self._progress("gathering", done, len(areas))
            own = day_ahead.get((self._zone(area), self._settings.area(area.name).sequence), {})
            spare = imbalance.get(area.block.casefold(), {}) | imbalance.get(
                area.name.casefold(), {}
            )
            before, *planned, after = scheduled[area.name].tolist()
            area.neighbours = {quarters.start - 1: before, quarters.stop: after}
            flowed, other = (terms[area.name][1:-1].tolist() for terms in (metered, virtual))
            area.readings = {
                q: Reading(k, m, s, v, None, own.get(q), spare.get(q))
                for q, m, s, v in zip(quarters, flowed, planned, other, strict=True)
            }

        read_samples = partial(frequency.read, progress=self._progress)
        samples = [found for _, found in self._each(sources.frequency, read_samples)]
        means = frequency.means(samples, quarters)
        inputs = Inputs(quarters, areas, means.deviations, set(), means.warnings, sorted(unused))
        return self._finished(inputs, decoupled)

    def _finished(self, inputs: Inputs, decoupled: Iterable[File]) -> Inputs:
        for zone, given in prices.merged(self._each(decoupled, prices.read_decoupled)).items():
            areas = [area for area in inputs.areas if self._zone(area) == zone]
            if not areas:
                raise SettlementError(f"zone {zone} is decoupled, but no area has it as its zone")
            quarters = sorted(quarter for quarter in given if quarter in inputs.quarters)
            for area in areas:
                for quarter in quarters:
                    if reading := area.readings.get(quarter):
                        reading.price = given[quarter]
            when = periods_text(quarters) if quarters else "none of the periods that are settled"
            self._warnings.append(f"zone {zone} takes its exchanges' mean price in {when}")
        inputs.warnings[:0] = self._warnings
        return inputs

    def _each(
        self, files: Iterable[File], reader: Callable[[bytes, list[str]], T], unzip: bool = True
    ) -> Iterator[tuple[str, T]]:
        """Readers of market documents `unzip` for themselves, to leave out older revisions."""
        said: dict[str, list[str]] = {}
        for file in files:
            self._progress(f"reading {file.name}", 0, 0)
            with at(file.name):
                for member, data in (
                    content.members(file.content) if unzip else [("", file.content)]
                ):
                    with at(member):
                        found = reader(data, remarks := list[str]())
                    yield (name := f"{file.name} {member}".strip()), found
                    for remark in remarks:
                        said.setdefault(remark, []).append(name)
        for remark, (first, *others) in said.items():
            self._warnings.append(f"{first}{f' and {len(others)} more' * bool(others)}: {remark}")

    def _areas(self) -> tuple[list[Area], list[int]]:
        if not self._settings.areas:
            raise SettlementError("separate files need settings that list the areas")
        areas, factors, block_name = [], [], Names()
        for name, own in sorted(self._settings.areas.items()):
            if own.k_mw_per_hz is None:
                raise SettlementError(f"area {name} has no k_mw_per_hz in the settings")
            areas.append(Area(name, block_name(own.block or name)))
            factors.append(exact.billionths(own.k_mw_per_hz))
        return areas, factors

    def _zone(self, area: Area) -> str:
        return self._settings.area(area.name).zone or _as_in_files(area.name)

    def _net(self, files: Iterable[tuple[str, list[borders.Series]]]) -> dict[Border, Curve]:
        """A border's end is an area's name or its EIC code."""
        areas = self._settings.areas
        codes = {_as_in_files(own.eic): name for name, own in areas.items() if own.eic}
        names = {_as_in_files(name): name for name in areas}
        return borders.net(files, codes | names, self._warnings)

    def _by_area(
        self, found: dict[Border, Curve], what: str, quarters: range, needed: bool = True
    ) -> dict[str, Integers]:
        """Net exports in each of the quarters, and in the one before and the one after them."""
        wide = np.arange(quarters.start - 1, quarters.stop + 1)
        totals = {name: np.zeros_like(wide) for name in self._settings.areas}
        for border, curve in found.items():
            if totals.keys().isdisjoint(border.ends):
                continue
            given, values = np.isin(wide, curve.quarters), curve.at(wide)
            if missing := wide[1:-1][~given[1:-1]].tolist():
                raise SettlementError(f"border {border} has no {what} in {periods_text(missing)}")
            for outer, inner in (0, 1), (-1, -2):  # a missing neighbour counts as equal
                values[outer] = values[outer if given[outer] else inner]
            for end, sign in zip(border.ends, (1, -1), strict=True):
                if end in totals:
                    totals[end] += sign * values
        named = {end for border in found for end in border.ends}
        unknown = ", ".join(sorted(named - totals.keys())[:10])
        if needed and (absent := [name for name in totals if name not in named]):
            hint = f"; the files name {unknown}, which the settings do not" * bool(unknown)
            raise SettlementError(f"area {absent[0]} has no {what} on any border{hint}")
        if unknown:
            self._warnings.append(f"{what}s name areas that are not settled: {unknown}")
        return totals

    def _compare(self, flows: Iterable[Border], programmes: Iterable[Border]) -> None:
        """A forgotten border leaves the sums at zero, so nothing else would show it."""
        ours = self._settings.areas.keys()
        metered, scheduled = (
            {"-".join(border.ends) for border in found if not ours.isdisjoint(border.ends)}
            for found in (flows, programmes)
        )
        for kind, alone in (
            ("programme", metered - scheduled),
            ("metered flow", scheduled - metered),
        ):
            if alone:
                self._warnings.append(f"borders with no {kind}: {', '.join(sorted(alone))}")
