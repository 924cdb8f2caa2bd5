"""Loading a whole file's capacity as one command, and showing first what that would change.

A month of every border is 380,000 values, and requests wait behind it, so nothing here looks at
them one by one.
"""

from collections.abc import Iterator
from itertools import islice, pairwise
from typing import Annotated, NamedTuple, TypedDict

import numpy as np
from msgspec import Meta, field

from documents.limits import LOAD_SERIES, SPLIT_THE_LOAD
from gateway import revisions
from gateway.fields import Instant, Part, Way, Width, Zone, way
from gateway.registry import Call, Reading, command, query
from matching import amounts, calendar, limits, offers
from matching.amounts import UNITS_PER_MW, to_mw
from matching.calendar import QUARTER_US, instant_text
from matching.contracts import contract_text
from matching.errors import Declined
from matching.grid import Grid
from matching.market import Market
from matching.memory import Array

PREVIEW_CHANGES = 200


class Series(Part, kw_only=True):
    source: Zone = field(name="from")
    target: Zone = field(name="to")
    start: Instant
    resolution: Width
    mw: Annotated[list[float], Meta(min_length=1, description="With at most two decimals.")]


class _Load(revisions.Sourced, kw_only=True):
    series: Annotated[list[Series], Meta(min_length=1)]


class Skipped(Way):
    quarters: int


class Loaded(Skipped):
    new: int  # quarter-hours that were not published
    changed: int
    short: int  # those in which more is allocated, net, than is now offered


class Load(TypedDict):
    loaded: list[Loaded]
    skipped: list[Skipped]


class _Run(NamedTuple):
    direction: int
    first: int
    units: Array

    @property
    def quarters(self) -> range:
        return range(self.first, self.first + len(self.units))


class LoadCapacity(_Load, tag="load_capacity", kw_only=True):
    pass


@command("operator", body_bytes=limits.UPLOAD_BYTES)
def load_capacity(call: Call, asked: LoadCapacity) -> Load:
    """Set many series together, or none. Those of borders that are not run here are skipped."""
    runs, skipped = _plan(call.market, asked)
    revisions.accept(call, asked, calendar.day_of_quarter(max(run.quarters[-1] for run in runs)))
    loaded = _summary(call.market, runs)
    for run in runs:
        offers.publish(call.market, *run)
    return {"loaded": loaded, "skipped": skipped}


class PreviewCapacity(_Load, tag="preview_capacity", kw_only=True):
    pass


class Change(Way):
    start: str
    end: str
    before: float | None
    after: float


class Preview(Load):
    changes: list[Change]
    more: bool


@query("operator", body_bytes=limits.UPLOAD_BYTES)
def preview_capacity(call: Reading, asked: PreviewCapacity) -> Preview:
    """What `load_capacity` would answer, with the first of its changes. Nothing is changed."""
    runs, skipped = _plan(call.market, asked)
    revisions.check(call, "load_capacity", asked)
    every = (change for run in runs for change in _changes(call.market, run))
    changes = list(islice(every, PREVIEW_CHANGES + 1))
    return {
        "loaded": _summary(call.market, runs),
        "skipped": skipped,
        "changes": changes[:PREVIEW_CHANGES],
        "more": len(changes) > PREVIEW_CHANGES,
    }


def _plan(market: Market, asked: _Load) -> tuple[list[_Run], list[Skipped]]:
    """Check a load, and part what is to be published from what is to be skipped."""
    size = sum(len(series.mw) * series.resolution for series in asked.series)
    if size > limits.LOAD_QUARTERS or len(asked.series) > LOAD_SERIES:
        raise Declined("too_large", SPLIT_THE_LOAD)
    runs, skipped = [], dict[tuple[str, str], int]()
    for n, series in enumerate(asked.series):
        first = series.start.quarter(f"series[{n}].start", series.resolution)
        units = np.repeat(_units(series.mw, f"series[{n}].mw"), series.resolution)
        if (direction := _running(market.grid, series)) is None:
            ends = series.source[:32], series.target[:32]
            skipped[ends] = skipped.get(ends, 0) + len(units)
        else:
            runs.append(_Run(direction, first, units))
            offers.check_in_memory(market, runs[-1].quarters)
    if not runs:
        named = ", ".join(f"{source} to {target}" for source, target in list(skipped)[:8])
        raise Declined("unknown_border", f"this server runs none of these borders: {named}")
    runs.sort(key=lambda run: run[:2])
    for one, other in pairwise(runs):
        if one.direction == other.direction and other.first in one.quarters:
            where = f"{contract_text(other.first)} from {market.grid.name(one.direction)}"
            raise Declined("bad_request", f"series: {where} is given twice")
    return runs, [{"from": a, "to": b, "quarters": n} for (a, b), n in skipped.items()]


def _running(grid: Grid, series: Series) -> int | None:
    try:
        direction = grid.direction(series.source, series.target)
    except Declined:
        return None
    return direction if grid.border(direction).running else None


def _units(mw: list[float], name: str) -> Array:
    """`amounts.to_units` for a list: a float has two decimals if its hundredths lead back to it."""
    given, most = np.array(mw, np.float64), limits.AMOUNT_UNITS / UNITS_PER_MW
    units: Array = np.rint(given.clip(-most, most) * UNITS_PER_MW)
    for n in np.flatnonzero(units / UNITS_PER_MW != given)[:1].tolist():
        try:
            amounts.to_units(mw[n])
        except ValueError as error:
            raise Declined("bad_request", f"{name}[{n}]: {error}") from None
    return units.astype(np.int64)


def _summary(market: Market, runs: list[_Run]) -> list[Loaded]:
    counts: dict[int, Array] = {}
    for run in runs:
        cells = offers.column(market, run.direction, run.quarters)
        published, taken = cells["published"] > 0, cells["netted"] + cells["balancing"]
        if market.grid.border(run.direction).netting:
            taken -= offers.column(market, run.direction ^ 1, run.quarters)["netted"]
        changed, short = cells["offered"] != run.units, taken > np.maximum(run.units, 0)
        found = [len(cells), (~published).sum(), (published & changed).sum(), short.sum()]
        counts[run.direction] = np.add(counts.get(run.direction, 0), found)
    rows: list[Loaded] = []
    for direction, counted in counts.items():
        quarters, new, other, over = counted.tolist()
        ends = way(market.grid, direction)
        rows.append({**ends, "quarters": quarters, "new": new, "changed": other, "short": over})
    return rows


def _changes(market: Market, run: _Run) -> Iterator[Change]:
    """Each stretch in which one value gives way to another."""
    cells = offers.column(market, run.direction, run.quarters)
    table = np.column_stack((cells["published"] > 0, cells["offered"], run.units))
    edges = np.flatnonzero(np.r_[True, np.diff(table, axis=0).any(axis=1), True])
    starts = table[edges[:-1]]
    for n in np.flatnonzero((starts[:, 0] == 0) | (starts[:, 1] != starts[:, 2])):
        published, before, after = starts[n].tolist()
        yield {
            **way(market.grid, run.direction),
            "start": instant_text((run.first + int(edges[n])) * QUARTER_US),
            "end": instant_text((run.first + int(edges[n + 1])) * QUARTER_US),
            "before": to_mw(before) if published else None,
            "after": to_mw(after),
        }
