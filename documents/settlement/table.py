"""The one table that holds a whole settlement: a row for each area and period."""

from fractions import Fraction

from documents.errors import DocumentError, TooLargeError
from documents.settlement import cells
from documents.settlement.cells import Cells, Names, Window
from documents.tables import Row, is_blank
from matching.errors import quoted
from settlement import checks, exact, limits
from settlement.checks import start_text
from settlement.exact import SCALE
from settlement.inputs import Area, Inputs, Progress, Reading, unseen

_REQUIRED = {
    "area": ["lfc area", "control area"],
    "block": ["lfc block", "control block"],
    "k_mw_per_hz": ["k", "k factor"],
    "metered_mwh": ["metered"],
    "scheduled_mwh": ["scheduled"],
    "virtual_mwh": ["virtual"],
    "deviation_mhz": ["deviation", "frequency deviation"],
    "price": ["day-ahead price"],
}
_OPTIONAL = {"ramping_mwh": ["ramping"], "split": ["system split"], **cells.IMBALANCE}
_KINDS = {
    "k_mw_per_hz": cells.K_FACTOR,
    "deviation_mhz": cells.DEVIATION,
    **dict.fromkeys(("metered_mwh", "scheduled_mwh", "virtual_mwh", "ramping_mwh"), cells.ENERGY),
    **dict.fromkeys(("price", *cells.IMBALANCE), cells.PRICE),
}
_FLAGS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "yes"), True),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "no"), False),
}


def read(data: bytes, window: Window | None = None, progress: Progress = unseen) -> Inputs:
    table = cells.timed_table(data, {**_REQUIRED, **_OPTIONAL}, [[name] for name in _REQUIRED])
    rows = _Rows(Cells(table, _KINDS))
    lines = 0 if table.grid.sheet else data.count(b"\n")
    for count, (row, quarters) in enumerate(cells.periods(table).spans(_series)):
        if count >= limits.READINGS:
            raise TooLargeError(f"the table is over the limit of {limits.READINGS:,} rows")
        progress("reading the table", row.line, lines)
        with row:
            if len(quarters) != 1:
                raise ValueError(f"a period is 15 minutes, and this row has {15 * len(quarters)}")
            rows.add(row, quarters.start)
    if not rows.areas:
        raise DocumentError("the table has no rows")
    span, warnings = (window or Window()).over(rows.deviations), [*table.remarks]
    if partly := sorted(q for q in rows.splits & rows.unsplit if q in span):
        when = checks.periods_text(partly)
        warnings.append(f"only some rows mark a system split, which then holds for all, in {when}")
    deviations = {q: Fraction(value, SCALE) for q, (value, _) in rows.deviations.items()}
    areas = [rows.areas[name] for name in sorted(rows.areas)]
    return Inputs(span, areas, deviations, rows.splits, warnings)


def _series(row: Row) -> str:
    return row.get("area").casefold()


class _Rows:
    def __init__(self, numbers: Cells) -> None:
        self.areas: dict[str, Area] = {}
        self.deviations: dict[int, tuple[int, int]] = {}  # with the line that first gave it
        self.splits: set[int] = set()
        self.unsplit: set[int] = set()
        self._cells = numbers
        self._area_name, self._block_name = Names(), Names()

    def add(self, row: Row, quarter: int) -> None:
        area = self._area(row)
        if quarter in area.readings:
            raise ValueError(f"area {area.name} has a second row for {start_text(quarter)}")
        area.readings[quarter] = self._reading(row)
        deviation = self._cells.number(row, "deviation_mhz")
        first, line = self.deviations.setdefault(quarter, (deviation, row.line))
        if first != deviation:
            one, other = (exact.text(Fraction(value, SCALE)) for value in (first, deviation))
            raise ValueError(
                f"the period {start_text(quarter)} has two deviations: "
                f"{other} mHz for {area.name}, and {one} mHz on line {line}"
            )
        flag = row.get("split").lower()
        if flag not in _FLAGS and not is_blank(flag):
            raise ValueError(f"split is 1 or 0, not {quoted(flag)}")
        (self.splits if _FLAGS.get(flag) else self.unsplit).add(quarter)

    def _area(self, row: Row) -> Area:
        name, block = self._area_name(row.text("area")), self._block_name(row.text("block"))
        if (area := self.areas.get(name)) is None:
            checks.size(len(self.areas) + 1, range(1))
            area = self.areas[name] = Area(name, block)
        if area.block != block:
            raise ValueError(f"area {name} is in block {block} here, and in {area.block} above")
        return area

    def _reading(self, row: Row) -> Reading:
        number, optional = self._cells.number, self._cells.optional
        if (k := number(row, "k_mw_per_hz")) < 0:
            raise ValueError("k_mw_per_hz is negative: give the K-factor without a sign")
        return Reading(
            k,
            number(row, "metered_mwh"),
            number(row, "scheduled_mwh"),
            number(row, "virtual_mwh"),
            optional(row, "ramping_mwh"),
            optional(row, "price"),
            self._cells.imbalance_price(row),
        )
