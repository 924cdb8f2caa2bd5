"""What the settlement's tables have in common: exact numbers, names, units and quarter-hours."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from documents import numbers, steps
from documents.errors import DocumentError
from documents.tables import Columns, Row, Table, is_blank, only, read_tables
from documents.times import COLUMNS, Times
from matching.errors import quoted
from settlement import exact, limits
from settlement.exact import PLACES, SCALE, Exact
from settlement.settings import check_name

IMBALANCE = {
    "imbalance_price": [],
    "imbalance_price_long": ["positive imbalance price", "long"],
    "imbalance_price_short": ["negative imbalance price", "short"],
}

_UNIT_IN_HEADING = re.compile(r"[(\[]\s*([^()\[\]]{1,20}?)\s*[)\]]")
_LIKE_A_UNIT = re.compile(
    r"([kmg]?wh?|m?hz|[a-z]{3}|[€£$]|ct)/([kmg]?wh|[\d.,]*m?hz)|[kmg]?wh?|m?hz"
)
_SAMPLE_ROWS = 200


class Kind(NamedTuple):
    unit: str
    most: int


ENERGY = Kind("MWh", limits.ENERGY_MWH)
K_FACTOR = Kind("MW/Hz", limits.K_MW_PER_HZ)
DEVIATION = Kind("mHz", limits.DEVIATION_MHZ)
PRICE = Kind("EUR/MWh", limits.PRICE_EUR_PER_MWH)
VOLUME = Kind("MWh", limits.VOLUME_MWH)


class Window(NamedTuple):
    """The quarters that the user asked for. An end that is left open is that of the data."""

    start: int | None = None
    stop: int | None = None

    def over(self, quarters: Collection[int]) -> range:
        start = min(quarters) if self.start is None else self.start
        return range(start, max(quarters) + 1 if self.stop is None else self.stop)


def periods(table: Table) -> Times:
    """A row that gives no end is one period (Article 6), however far away the next one is."""
    return Times(table, step=steps.parse("PT15M"))


def timed_table(data: bytes, columns: Columns, required: Iterable[Collection[str]]) -> Table:
    """The one table that has a time, and a column out of each of the `required` sets."""

    def lacks(table: Table) -> list[str]:
        absent = [next(iter(names)) for names in required if not any(map(table.has, names))]
        return ["start"] * (not Times.present(table)) + absent

    table = only(read_tables(data, {**COLUMNS, **columns}, lacks))
    used = {n for places in table.places.values() for n in places}
    if unread := [quoted(text) for n, text in enumerate(table.header) if text and n not in used]:
        table.remarks[f"columns that were not read: {', '.join(unread[:10])}"] = None
    return table


def unit_of(heading: str) -> str:
    """What a heading has in brackets, in small letters, if that looks like a unit."""
    for found in _UNIT_IN_HEADING.findall(heading[:200]):
        if _LIKE_A_UNIT.fullmatch(unit := found.lower().replace(" ", "")):
            return str(unit).replace("€", "eur")
    return ""


class Cells:
    """Reads a table's numbers, as billionths. Use it inside `with row`, which names the line."""

    def __init__(self, table: Table, kinds: Mapping[str, Kind], thousands: bool = True) -> None:
        """Without `thousands`, the numbers are known to be small: 49.985 has decimals."""
        self._table = table
        self._columns = {
            name: (table.place(name), kind) for name, kind in kinds.items() if table.has(name)
        }
        for name, (_, kind) in self._columns.items():
            if kind.unit and unit_of(heading := table.heading(name)) not in ("", kind.unit.lower()):
                where = table.where(table.line)
                raise DocumentError(f"{where}: {quoted(heading)} must be in {kind.unit}")
        # Three decimals are usual here, and `Row.number` would search the whole table to learn
        # what 1.234 means. The first rows nearly always prove it, and the rest are held to that.
        marks = set(filter(None, map(numbers.decimal_mark, self._sample())))
        if not thousands:
            marks = {mark for cell in self._sample() for mark in ".," if mark in cell}
        self._mark = marks.pop() if len(marks) == 1 else ""
        decimals = rf"(?:[{self._mark}](\d{{1,{PLACES}}}))?" if self._mark else "()"
        self._plain = re.compile(rf"(-?\d{{1,9}}){decimals}", re.ASCII).fullmatch

    def _sample(self) -> Iterator[str]:
        for row in islice(self._table, _SAMPLE_ROWS):
            cells = (row.cells[place] for place, _ in self._columns.values())
            yield from (cell for cell in cells if not isinstance(cell, numbers.Exact))

    def optional(self, row: Row, name: str) -> int | None:
        if name not in self._columns:
            return None
        place, kind = self._columns[name]
        if plain := self._plain(cell := row.cells[place]):
            value = int(plain[1] + (plain[2] or "").ljust(PLACES, "0"))
        elif is_blank(cell):
            return None
        else:
            value = self._unusual(name, cell)
        if abs(value) > kind.most * SCALE:
            most = f"{kind.most:,} {kind.unit}".strip()
            raise ValueError(f"{name}: {quoted(cell)} is beyond the limit of {most}")
        return value

    def number(self, row: Row, name: str) -> int:
        if (value := self.optional(row, name)) is None:
            raise ValueError(f"{name} is empty")
        return value

    def imbalance_price(self, row: Row) -> Exact | None:
        """Under dual pricing, the mean of the two (Article 8(1)(a)(iii))."""
        single, long, short = (self.optional(row, name) for name in IMBALANCE)
        if long is None and short is None:
            return single
        if long is None or short is None or single is not None:
            raise ValueError("give either imbalance_price, or both the long and the short one")
        return Fraction(long + short, 2)

    def _unusual(self, name: str, cell: str) -> int:
        typed = isinstance(cell, numbers.Exact)
        if self._mark and not typed and numbers.decimal_mark(cell) not in (None, self._mark):
            raise ValueError(f"{name}: {quoted(cell)} has another decimal mark than earlier rows")
        try:
            number = numbers.parse(cell, lambda mark: self._mark or self._table.decimal_mark(mark))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        if SCALE % number.as_integer_ratio()[1]:
            self._table.remarks[f"rounded {name} to {PLACES} decimals"] = None
        return exact.billionths(number)


class Names:
    """Names are the same in any letter case, and keep the first spelling that was met."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def __call__(self, text: str) -> str:
        if (name := self._first.get(text.casefold())) is None:
            check_name(name := " ".join(unicodedata.normalize("NFC", text).split()))
            name = self._first.setdefault(name.casefold(), name)
        return name
