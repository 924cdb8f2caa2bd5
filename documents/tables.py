"""Any table, CSV or XLSX, as people save it: its header is found, and its cells are read by name.

    table = read_table(data, {"area": ["zone"], "mw": ["value"]}, required=["area", "mw"])
    for row in table:
        with row:                 # a ValueError now names the line
            row.text("area"), row.number("mw")

`documents.times` reads the columns that hold days and times.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from decimal import Decimal
from functools import cached_property
from itertools import islice

from documents import content, grids, limits, numbers
from documents.errors import DocumentError
from documents.grids import Grid
from matching.errors import quoted

Columns = Mapping[str, Iterable[str]]  # each column's name, and the other headings it goes by

_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_CLOCK_NAME = re.compile(r"[ _](utc|gmt|ces?t)$", re.I)
_GUARDED = re.compile(r"'+[=+\-@]")  # as `documents.sheets` writes what could pass for a formula
_NO_VALUE = frozenset({"", "-", "n/e", "n/a", "na", "nan", "null"})


def heading_key(heading: str) -> str:
    """A heading without letter case, accents, punctuation or a unit in brackets."""
    bare = unicodedata.normalize("NFKD", _BRACKETS.sub("", heading[:200]) or heading[:200])
    return re.sub(r"[^a-z0-9]", "", bare.casefold())


def is_blank(cell: str) -> bool:
    """Whether a cell says that there is no value, as the Transparency Platform's `-` and `n/e` do."""
    return cell.lower() in _NO_VALUE


class Table:
    def __init__(
        self, grid: Grid, line: int, header: list[str], title: str, names: Mapping[str, str]
    ) -> None:
        self.grid = grid
        self.line = line  # the header's
        self.header = header[: max(n for n, heading in enumerate(header) if heading) + 1]
        self.title = title  # all that stands above the header
        self.remarks: dict[str, None] = {}  # readings that the user should hear of, each once
        self.places: dict[str, list[int]] = {}
        for n, heading in enumerate(self.header):
            if name := names.get(heading_key(heading)):
                self.places.setdefault(name, []).append(n)
        for n, heading in enumerate(self.header):  # start_utc will do, where there is no start
            if name := names.get(heading_key(_CLOCK_NAME.sub("", heading))):
                self.places.setdefault(name, [n])

    def has(self, *names: str) -> bool:
        return all(name in self.places for name in names)

    def place(self, name: str) -> int:
        """A column's index. Two columns for one thing are an error as soon as it is needed."""
        first, *others = self.places[name]
        if others:
            both = f"{quoted(self.header[first])} and {quoted(self.header[others[0]])}"
            raise DocumentError(f"the columns {both} both give {name}: keep one")
        return first

    def heading(self, name: str) -> str:
        return self.header[self.place(name)] if name in self.places else ""

    def left_out(self, cells: int) -> None:
        self.remarks[f"cells without a value were left out: {cells:,}"] = None

    def where(self, line: int) -> str:
        return (
            f"sheet {quoted(self.grid.sheet)}, line {line}" if self.grid.sheet else f"line {line}"
        )

    def __iter__(self) -> Iterator["Row"]:
        width = len(self.header)
        for line, cells in self.grid.lines():
            if line <= self.line or (cells[0].startswith("#") and not any(cells[1:])):
                continue
            if len(cells) != width:
                if any(cells[width:]):
                    hint = ": is a decimal comma not quoted?" if self.grid.delimiter == "," else ""
                    raise DocumentError(f"{self.where(line)}: more cells than headings{hint}")
                cells = (cells + [""] * width)[:width]  # noqa: PLW2901
            if cells != self.header:  # which comes again where files were joined
                yield Row(self, line, cells)

    @cached_property
    def _marks(self) -> set[str]:
        found = (
            numbers.decimal_mark(cell)
            for row in self
            for cell in row.cells
            if not isinstance(cell, numbers.Exact)
        )
        return set(filter(None, found))

    def decimal_mark(self, doubtful: str) -> str | None:
        """What the other numbers prove, or else the doubtful mark if it is the delimiter's usual one."""
        if self._marks:
            return next(iter(self._marks)) if len(self._marks) == 1 else None
        if (self.grid.delimiter, doubtful) not in ((",", "."), (";", ",")):
            return None
        self.remarks[f"read numbers such as 1{doubtful}250 as decimals, not thousands"] = None
        return doubtful


class Row:
    __slots__ = ("cells", "line", "table")

    def __init__(self, table: Table, line: int, cells: list[str]) -> None:
        self.table = table
        self.line = line
        self.cells = cells

    def get(self, column: str | int) -> str:
        """A cell by its column's name or index. It is empty if there is no such column."""
        if isinstance(column, str):
            if column not in self.table.places:
                return ""
            column = self.table.place(column)
        cell = self.cells[column]
        return cell[1:] if cell[:1] == "'" and _GUARDED.match(cell) else cell

    def text(self, column: str | int) -> str:
        if cell := self.get(column):
            return cell
        name = column if isinstance(column, str) else quoted(self.table.header[column])
        raise self.error(f"{name} is empty")

    def number(self, column: str | int) -> Decimal:
        with self:
            return numbers.parse(self.text(column), self.table.decimal_mark)

    def units(self, column: str | int) -> int:
        """Signed megawatts, in units of 0.01 MW."""
        with self:
            return numbers.units(self.number(column))

    def error(self, cause: str) -> DocumentError:
        return DocumentError(f"{self.table.where(self.line)}: {cause}")

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        if isinstance(error, ValueError) and not isinstance(error, DocumentError):
            raise self.error(str(error)) from None


def read_tables(
    data: bytes, columns: Columns, lacks: Callable[[Table], Collection[str]]
) -> list[Table]:
    """A CSV file's table, or one for each sheet that has one.

    The header is the first line of which `lacks` has nothing to say. It names what is missing.
    """
    kind = content.format_of(data)
    if kind not in ("csv", "xlsx"):
        raise DocumentError(f"the file is {kind.upper()}, and a CSV or XLSX table is needed")
    names = {heading_key(other): name for name in columns for other in (*columns[name], name)}
    found, near = [], []
    for grid in grids.of_xlsx(data) if kind == "xlsx" else grids.of_csv(data):
        title = ""
        try:
            for line, cells in islice(grid.lines(), limits.TITLE_ROWS + 1):
                table = Table(grid, line, cells, title, names)
                if not lacks(table):
                    found.append(table)
                    break
                near.append(table)
                title += " ".join(filter(None, cells)) + "\n"
        except DocumentError:
            if not near and not found:
                raise
    if found and kind == "csv":
        return [max(found, key=lambda table: len(table.header))]
    if found:
        read = {table.grid.sheet for table in found}
        for sheet in (table.grid.sheet for table in near if table.grid.sheet not in read):
            found[0].remarks[f"left out the sheet {quoted(sheet)}: it has no such table"] = None
        return found
    if kind == "csv" and re.search(rb"<\?xml|_MarketDocument", data[:65536]):
        raise DocumentError("the file is XML inside other text: save the XML by itself")
    if not near:
        raise DocumentError("the file is empty")
    best = min(near, key=lambda table: (len(lacks(table)), -len(table.places), table.line))
    seen = quoted(", ".join(best.header))
    raise DocumentError(
        f"{best.where(best.line)}: the header {seen} has no column for {' or for '.join(lacks(best))}"
    )


def read_table(data: bytes, columns: Columns, required: Collection[str]) -> Table:
    """The one table of a file, whose header has all the `required` columns."""
    return only(read_tables(data, columns, lambda found: [n for n in required if not found.has(n)]))


def only(tables: list[Table]) -> Table:
    if len(tables) > 1:
        sheets = " and ".join(quoted(table.grid.sheet) for table in tables[:2])
        raise DocumentError(f"the sheets {sheets} both hold such a table: keep one")
    return tables[0]
