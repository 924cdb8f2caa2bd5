"""Raw frequency samples, averaged by quarter-hour. The file needs no header."""

import re
from array import array
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from documents import content, grids
from documents.curves import Integers
from documents.errors import DocumentError
from documents.limits import TITLE_ROWS
from documents.settlement import cells
from documents.settlement.cells import Cells, Kind
from documents.tables import Row, Table
from documents.times import Times
from matching import calendar
from matching.calendar import QUARTER_US, SECOND_US
from matching.errors import quoted
from settlement import exact, limits
from settlement.checks import periods_text
from settlement.exact import SCALE
from settlement.inputs import Progress, unseen

_COLUMNS = {
    "frequency": [
        *("deviation_mhz", "deviation_hz", "deviation", "frequency deviation", "delta f", "mhz"),
        *("frequency_hz", "frequency_mhz", "freq", "f", "hz", "fréquence", "frequenz", "value"),
    ]
}
_NOMINAL_MHZ = 50_000
_ANY_UNIT = Kind("", _NOMINAL_MHZ + limits.DEVIATION_MHZ)
_SECONDS = re.compile(r"(.*?\d:\d\d):([0-5]\d)(?:[.,](\d{1,9}))?(\D.*)?", re.ASCII)
_BARE_TIME = re.compile(r"\d[^,;|\t]{0,30}\d:\d\d[^,;|\t]{0,30}")
_GAPS_NAMED = 5


class Samples(NamedTuple):
    instants: Integers
    deviations: Integers  # billionths of a mHz


class Means(NamedTuple):
    deviations: dict[int, Fraction]  # mHz, by quarter
    warnings: list[str]


def read(data: bytes, remarks: list[str], progress: Progress = unseen) -> Samples:
    table = _without_header(data) or cells.timed_table(data, _COLUMNS, [["frequency"]])
    heading = table.heading("frequency").lower()
    thousands = "mhz" in heading and not _is_deviation(heading)  # as in 49,985 mHz
    numbers, clock = Cells(table, {"frequency": _ANY_UNIT}, thousands), _Clock(table)
    instants, values, lines = array("q"), array("q"), array("q")
    total = 0 if table.grid.sheet else data.count(b"\n")
    for row in table:
        progress("reading the frequency", row.line, total)
        with row:
            if (value := numbers.optional(row, "frequency")) is not None:
                instants.append(clock.instant(row))
                values.append(value)
                lines.append(row.line)
    if not values:
        raise DocumentError("the file holds no samples")
    given = np.frombuffer(values, np.int64)
    factor, nominal = _unit(heading, given, remarks)
    deviations = given * factor - nominal * SCALE
    if len(wild := np.flatnonzero(np.abs(deviations) > limits.DEVIATION_MHZ * SCALE)):
        value_text = exact.text(Fraction(values[wild[0]], SCALE))
        raise DocumentError(
            f"{table.where(lines[wild[0]])}: {value_text} is more than {limits.DEVIATION_MHZ:,} mHz "
            "from 50 Hz: leave the cell empty if the measurement failed"
        )
    remarks += table.remarks
    return Samples(np.frombuffer(instants, np.int64), deviations)


def _without_header(data: bytes) -> Table | None:
    kind = content.format_of(data)
    if kind not in ("csv", "xlsx"):
        return None
    for grid in grids.of_xlsx(data) if kind == "xlsx" else grids.of_csv(data):
        title = ""
        for line, (first, *rest) in islice(grid.lines(), TITLE_ROWS):
            if rest and not any(rest[1:]) and _BARE_TIME.fullmatch(first):
                names = {"time": "time", "value": "frequency"}
                return Table(grid, line - 1, list(names), title, names)
            if any(rest):
                break
            title += first + "\n"
    return None


def _is_deviation(heading: str) -> bool:
    return "dev" in heading or "delta" in heading


def _unit(heading: str, values: Integers, remarks: list[str]) -> tuple[int, int]:
    """What turns a value into mHz, and the mHz to take off it then."""
    said = re.search(r"(?<![a-z])m?hz", heading)
    unit = said[0] if said else ""
    # Nearly all, and not all: one failed measurement must not change the unit of the rest.
    low, middle, high = np.percentile(values, (10, 50, 90)) / SCALE
    if middle > _NOMINAL_MHZ - limits.DEVIATION_MHZ:
        return 1, _NOMINAL_MHZ
    if unit == "mhz":
        return 1, 0
    if unit == "hz":
        return 1000, 0 if _is_deviation(heading) else _NOMINAL_MHZ
    if heading.startswith("f") and not _is_deviation(heading) and 45 < middle < 55:
        return 1000, _NOMINAL_MHZ
    if 49.5 < middle < 50.5 and not _is_deviation(heading):
        remarks.append("no heading gives a unit: took the values for Hz")
        return 1000, _NOMINAL_MHZ
    if max(-low, high) < 1 and values.any():
        raise DocumentError("the values may be Hz or mHz: head them deviation_hz or deviation_mhz")
    remarks.append("no heading gives a unit: took the values for mHz from 50 Hz")
    return 1, 0


class _Clock:
    """Reads each minute once. In the hour that October repeats, the order tells which is which."""

    def __init__(self, table: Table) -> None:
        self._minute = lru_cache(maxsize=4096)(Times(table).instants)
        self._column = next(filter(table.has, ("start", "time", "hour", "day", "contract")))
        self._dated = table.has("day") and self._column != "day"
        self._last: int | None = None
        self._rising = True

    def instant(self, row: Row) -> int:
        minute, within = (text := row.text(self._column)), 0
        if parts := _SECONDS.fullmatch(text):
            minute = parts[1] + (parts[4] or "")
            within = int(parts[2] + (parts[3] or "")[:6].ljust(6, "0"))
        found = [at + within for at in self._minute(minute, row.get("day") * self._dated)]
        if not found:
            raise ValueError(f"{quoted(text)} does not exist, as the clocks go forward then")
        if len(found) == 2:
            found = self._in_order(found)
        if not found:
            raise ValueError(f"{quoted(text)} is ambiguous, as the clocks go back: add its offset")
        if self._last not in (None, found[0]):
            self._rising = found[0] > (self._last or 0)
        self._last = found[0]
        return found[0]

    def _in_order(self, both: list[int]) -> list[int]:
        if (last := self._last) is None:
            return []
        if self._rising:
            return [instant for instant in both if instant >= last]
        return [instant for instant in reversed(both) if instant <= last]


def means(files: list[Samples], quarters: range) -> Means:
    """The plain mean of each quarter's samples. A quarter with none is left out."""
    instants = np.concatenate([file.instants for file in files])
    order = np.argsort(instants, kind="stable")
    instants, values = instants[order], np.concatenate([f.deviations for f in files])[order]
    again = np.diff(instants) == 0
    if len(clashes := np.flatnonzero(again & (np.diff(values) != 0))):
        when = calendar.instant_text(int(instants[clashes[0]]))
        raise DocumentError(f"the frequency has two different samples for {when}")
    fresh = np.concatenate(([True], ~again))
    instants, values = instants[fresh], values[fresh]
    edges = np.searchsorted(instants, np.arange(quarters.start, quarters.stop + 1) * QUARTER_US)
    if edges[0] == edges[-1]:
        held = " to ".join(calendar.instant_text(int(instants[n])) for n in (0, -1))
        raise DocumentError(
            f"there is no frequency for {periods_text(quarters)}: samples run from {held}"
        )
    found = {
        quarter: Fraction(sum(values[low:high].tolist()), int(high - low) * SCALE)
        for quarter, low, high in zip(quarters, edges, edges[1:], strict=False)
        if high > low
    }
    return Means(found, list(_gaps(instants[edges[0] : edges[-1]], quarters)))


def _gaps(instants: Integers, quarters: range) -> Iterator[str]:
    """Where a sample comes later than one and a half of the usual steps."""
    if len(instants) < 2:
        yield "the frequency has only one sample"
        return
    step = int(np.sort(np.diff(instants))[(len(instants) - 2) // 2])
    start, end = quarters.start * QUARTER_US, quarters.stop * QUARTER_US
    due = np.concatenate(([start], instants + step))
    came = np.concatenate((instants, [end]))
    late = came - due > step // 2
    late[0] = came[0] - start >= step  # samples need not start on the quarter-hour
    if not late.any():
        return
    due, came = due[late], came[late]
    longest = np.sort(np.argsort(due - came, kind="stable")[:_GAPS_NAMED])
    for n in longest:
        gap = " to ".join(calendar.instant_text(int(edge[n])) for edge in (due, came))
        yield f"the frequency has no sample from {gap}: means are of the samples that there are"
    if len(due) > _GAPS_NAMED:
        seconds = int((came - due).sum()) // SECOND_US
        yield f"those are the longest of {len(due):,} gaps in the frequency, {seconds:,} s in all"
