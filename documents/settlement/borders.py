"""Exchanges by border: metered flows, virtual ones, and the programmes that the server exports."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from documents import curves, directions, power, schedules
from documents.curves import Budget, Curve, Draft
from documents.directions import Ends
from documents.errors import DocumentError
from documents.settlement import cells
from documents.settlement.cells import Cells
from documents.tables import Row, Table, is_blank
from matching.errors import quoted
from settlement.checks import periods_text, start_text
from settlement.exact import SCALE

_AMOUNTS = {
    "mw": [*power.AMOUNT, "flow", "physical flow"],
    "mwh": ["energy", "metered_mwh", "virtual_mwh"],
}
_PER_UNIT = SCALE // 400  # 0.01 MW for a quarter of an hour, in billionths of a MWh


class Series(NamedTuple):
    ends: Ends
    energy: Curve  # billionths of a MWh
    line: str = ""
    whose: tuple[str, ...] = ()  # a programme's participant and market: different ones add up


class Border(NamedTuple):
    """Or one of its tie-lines, if files name them. Each must have a value in every period."""

    ends: Ends  # in the order of the alphabet, which is the positive direction
    line: str

    def __str__(self) -> str:
        return "-".join(self.ends) + f" (line {quoted(self.line)})" * bool(self.line)


def read_flows(data: bytes, remarks: list[str]) -> list[Series]:
    """Mean MW as any table of power has them, or MWh in a column `mwh`."""
    budget, drafts = Budget(), dict[tuple[str, Ends], Draft]()
    for table in power.tables(data, _AMOUNTS, {"line": ["tie-line"]}):
        for row, ends, quarters, energy in _energies(table):
            if (key := (row.get("line").casefold(), ends)) not in drafts:
                drafts[key] = budget.draft()
            drafts[key].add(quarters, energy, row.line)
        remarks += table.remarks
    if not drafts:
        raise DocumentError("the file holds no values")
    return [
        Series(ends, curves.join([draft], directions.text(ends)), line)
        for (line, ends), draft in drafts.items()
    ]


def _energies(table: Table) -> Iterator[tuple[Row, Ends, range, int]]:
    if not table.has("from", "to") and not table.has("direction"):
        if not any(map(directions.named, table.header)):
            raise DocumentError("the table names no border: add columns from and to")
        table.places.pop("mwh", None)
    if not table.has("mwh"):
        for value in power.values(table, {"mw": _AMOUNTS["mw"]}, None, ("line",)):
            yield value.row, value.ends, value.quarters, value.units * _PER_UNIT
        return

    def series(row: Row) -> tuple[str, Ends]:
        return row.get("line").casefold(), power.direction_of(row, None)

    numbers = Cells(table, {"mwh": cells.ENERGY})
    for row, quarters in cells.periods(table).spans(series, lambda row: is_blank(row.get("mwh"))):
        with row:
            if len(quarters) != 1:
                raise ValueError("MWh are read by quarter-hour: give a longer row as mean MW")
            energy = numbers.number(row, "mwh")
        yield row, power.direction_of(row, None), quarters, energy


def read_programmes(data: bytes, remarks: list[str]) -> list[Series]:
    found = schedules.read(data)
    remarks += found.remarks
    return [
        Series(ends, Curve(curve.quarters, curve.values * _PER_UNIT), whose=(participant, source))
        for (participant, source, ends), curve in found.curves.items()
    ]


def net(
    files: Iterable[tuple[str, list[Series]]], area_of: Mapping[str, str], warnings: list[str]
) -> dict[Border, Curve]:
    """Both directions and all participants together. Nothing may count twice."""
    parts: dict[tuple[str, tuple[str, ...], Ends], list[tuple[str, Curve]]] = {}
    for name, held in files:
        for ends, energy, line, whose in held:
            source, target = (area_of.get(end, end) for end in ends)
            # The zeros that the server exports for an idle border clash with no other file.
            idle = (name,) if whose and not energy.values.any() else ()
            parts.setdefault((line, whose + idle, (source, target)), []).append((name, energy))
    joined = {key: _joined(pieces, key[2]) for key, pieces in parts.items()}
    borders: dict[Border, list[Curve]] = {}
    for (line, whose, ends), curve in joined.items():
        forward = ends[0] < ends[1]
        border = Border(ends if forward else (ends[1], ends[0]), line)
        signed = curve if forward else Curve(curve.quarters, -curve.values)
        borders.setdefault(border, []).append(signed)
        if forward and (reverse := joined.get((line, whose, (ends[1], ends[0])))) is not None:
            _check_not_mirrored(curve, reverse, ends)
            # A table may name only the direction that flows. One that gives both should always.
            alone = np.setxor1d(curve.quarters, reverse.quarters).tolist()
            if not whose and 0 < len(alone) < len(curve) + len(reverse):
                when = periods_text(alone)
                warnings.append(f"border {border} has a value for only one direction in {when}")
    return {border: curves.total(borders[border]) for border in sorted(borders)}


def _joined(pieces: list[tuple[str, Curve]], ends: Ends) -> Curve:
    quarters = np.concatenate([curve.quarters for _, curve in pieces])
    order = np.argsort(quarters, kind="stable")
    if len(twice := np.flatnonzero(np.diff(quarters[order]) == 0)):
        quarter = int(quarters[order][twice[0]])
        one, other, *_ = (name for name, curve in pieces if quarter in curve.quarters)
        what = f"{directions.text(ends)} at {start_text(quarter)}"
        raise DocumentError(f"{one} and {other} both give {what}: keep one")
    return Curve(quarters[order], np.concatenate([curve.values for _, curve in pieces])[order])


def _check_not_mirrored(one: Curve, other: Curve, ends: Ends) -> None:
    """Where each side reports the same signed exchange, their difference would be twice it."""
    if len(both := np.flatnonzero(np.sign(one.values) * np.sign(other.at(one.quarters)) < 0)):
        raise DocumentError(
            f"{directions.text(ends)} at {start_text(int(one.quarters[both[0]]))} is given both "
            "ways with opposite signs, and would count twice: keep one side's"
        )
