"""Tables of megawatts by direction and time: capacity, flows, nominations.

Rows name their direction (`from,to,contract,mw`), or there is a column for each direction, as in
the Transparency Platform's downloads, or the sheet's name or the title names it, or the user does.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from documents import curves, directions, numbers, times
from documents.curves import Budget, Curve, Draft
from documents.directions import Ends
from documents.errors import DocumentError
from documents.tables import Columns, Row, Table, heading_key, is_blank, read_tables
from documents.times import Times
from matching.errors import quoted

AMOUNT = ("value", "quantity", "qty", "amount", "volume", "power", "valeur", "wert", "menge")

_MEGAWATTS = re.compile(r"(?<![a-z/])MW\b", re.I)
_OTHER_UNIT = re.compile(r"(?<![a-z/])([kG]Wh?|MWh|EUR)\b|€", re.I)
_OTHER_POWER = re.compile(r"(?:\bin |[(\[])([kG]W)\b")


class Value(NamedTuple):
    row: Row
    ends: Ends
    column: str  # `mw`, or one of the `amounts`
    quarters: range
    units: int
    heading: str


def tables(data: bytes, amounts: Columns, others: Columns | None = None) -> list[Table]:
    """`amounts` are the columns that may hold megawatts, `mw` among them."""
    spelt = {
        name: [f"{word}{unit}" for word in (name, *words) for unit in ("", " mw")]
        for name, words in amounts.items()
    }

    def lacks(table: Table) -> list[str]:
        timed = Times.present(table) or table.has("from", "to")
        return ["the time (contract, or start and end)"] * (not timed) + ["mw"] * (
            not _columns(table, amounts)
        )

    known = {**times.COLUMNS, **directions.COLUMNS, "unit": [], **spelt, **(others or {})}
    return read_tables(data, known, lacks)


def _columns(table: Table, amounts: Columns) -> Mapping[int, tuple[Ends | None, str]]:
    """Those that hold megawatts, each with the direction that its heading names."""
    if wide := {n: found for n, h in enumerate(table.header) if (found := directions.labelled(h))}:
        names = {heading_key(word): name for name in amounts for word in (name, *amounts[name])}
        return {n: (ends, names.get(heading_key(rest), "mw")) for n, (ends, rest) in wide.items()}
    if named := {n: (None, name) for name in amounts for n in table.places.get(name, ())}:
        return named
    return {n: (None, "mw") for n, heading in enumerate(table.header) if _MEGAWATTS.search(heading)}


def unused(table: Table, amounts: Columns) -> list[str]:
    """The headings that mean nothing to the reader."""
    used = {n for places in table.places.values() for n in places} | set(_columns(table, amounts))
    return [heading for n, heading in enumerate(table.header) if heading and n not in used]


def _ignored(table: Table, amounts: Columns) -> list[tuple[str, str]]:
    """Each unused heading, with the first cell under it."""
    headings = unused(table, amounts)
    cells = (pair for row in islice(table, 1) for pair in zip(table.header, row.cells, strict=True))
    return [(heading, cell) for heading, cell in cells if heading in headings]


def _rows_name_directions(table: Table) -> bool:
    return table.has("direction") or (
        table.has("from", "to") and not any(":" in row.get("from") for row in islice(table, 1))
    )


def _common_direction(table: Table, amounts: Columns, default: Ends | None) -> Ends | None:
    """For rows that name none. The user's must never override one that the table gives."""
    if any(map(table.has, directions.COLUMNS)):
        return default
    for heading, cell in _ignored(table, amounts):
        if directions.is_known(cell) or directions.named(cell):
            advice = "name it from, to or direction"
            raise DocumentError(f"the column {quoted(heading)} holds zones: {advice}")
    texts = (table.grid.sheet, *table.title.splitlines())
    said = {found for text in texts if (found := directions.pointed(text))}
    if len(said) == 1:
        table.remarks["took the direction from the title or the sheet's name"] = None
        return said.pop()
    if default and (sheet := directions.named(table.grid.sheet)) and sheet != default:
        advice = f"if that is its direction, name it {'>'.join(sheet)}, or else add from and to"
        raise DocumentError(f"the sheet is named {quoted(table.grid.sheet)}: {advice}")
    return default


def direction_of(row: Row, default: Ends | None) -> Ends:
    with row:
        if row.table.has("from", "to"):
            return directions.ends(row.text("from"), row.text("to"))
        if row.table.has("direction"):
            if found := directions.named(row.text("direction")):
                return found
            raise ValueError(f"{quoted(row.text('direction'))} is not a direction such as FR>DE")
    if row.table.has("from") or row.table.has("to"):
        raise DocumentError("the table has only one of the columns from and to")
    if default is None:
        raise DocumentError(
            "the table names no direction: add columns from and to, "
            "or give --from and --to if the command has them"
        )
    return default


def values(
    table: Table,
    amounts: Columns,
    default: Ends | None,
    by: tuple[str, ...] = (),
    strict: bool = False,
) -> Iterator[Value]:
    """Every amount that is given. The columns `by` tell the series of one direction apart.

    If `strict`, no time or direction is inferred, and NaN is a fault and not a value left out.
    """
    _take_times_from_and_to(table)
    columns, empty = _columns(table, amounts), 0
    check_unit(table, headings := [table.header[n] for n in columns])
    if (unit := _OTHER_POWER.search(table.title)) and not all(map(_MEGAWATTS.search, headings)):
        raise DocumentError(f"the title says that the table is in {unit[1]}, and only MW is read")
    if len(set(columns.values())) < len(columns):
        listed = " and ".join(quoted(table.header[n]) for n in list(columns)[:4])
        raise DocumentError(f"of the columns {listed}, two give the same thing: keep one")

    if len(columns) == 1 and _rows_name_directions(table) and not directions.pointed(headings[0]):
        columns = {n: (None, name) for n, (_, name) in columns.items()}  # FR-DE is just the border
    if not any(ends for ends, _ in columns.values()):
        default = None if strict and not default else _common_direction(table, amounts, default)
    for heading, cell in _ignored(table, amounts):
        if numbers.is_number(cell):
            table.remarks[f"left out the column {quoted(heading)}"] = None

    def series(row: Row) -> tuple[str, ...]:
        return tuple(row.get(name).upper() for name in ("from", "to", "direction", *by))

    def lacks(cell: str) -> bool:
        return cell in ("", "-") if strict else is_blank(cell)

    def blank(row: Row) -> bool:
        nonlocal empty
        count = sum(lacks(row.cells[n]) for n in columns)
        empty += count
        return count == len(columns)

    for row, quarters in Times(table, strict).spans(series, blank):
        if row.get("unit").upper() not in ("", "MW", "MAW"):
            raise row.error(f"the unit is {quoted(row.get('unit'))}, and only MW is read")
        for n, (ends, name) in columns.items():
            if not lacks(row.cells[n]):
                way = ends or direction_of(row, default)
                yield Value(row, way, name, quarters, row.units(n), table.header[n])
    if empty:
        table.left_out(empty)


def check_unit(table: Table, headings: list[str]) -> None:
    for heading in headings:
        if unit := _OTHER_UNIT.search(heading):
            raise DocumentError(
                f"{table.where(table.line)}: a column is in {unit[0]}, and only MW is read"
            )


def _take_times_from_and_to(table: Table) -> None:
    """In some tables, from and to are a row's start and end."""
    if table.has("from", "to") and not any(map(table.has, ("contract", "start", "time", "hour"))):
        first = next(iter(table), None)
        if first and ":" in first.get("from"):
            table.places |= {"start": table.places.pop("from"), "end": table.places.pop("to")}
    if not Times.present(table):
        lacking = "the header has no column for the time (contract, or start and end)"
        raise DocumentError(f"{table.where(table.line)}: {lacking}")


def read(data: bytes, default: Ends | None = None) -> dict[Ends, Curve]:
    """Whatever such a table holds, physical flows for instance, in units of 0.01 MW."""
    amounts = {"mw": [*AMOUNT, "flow", "physical flow"]}
    budget, drafts = Budget(), dict[Ends, Draft]()
    for table in tables(data, amounts):
        for value in values(table, amounts, default):
            if value.ends not in drafts:
                drafts[value.ends] = budget.draft()
            drafts[value.ends].add(value.quarters, value.units, value.row.line)
    return {ends: curves.join([draft], directions.text(ends)) for ends, draft in drafts.items()}
