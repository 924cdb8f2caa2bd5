"""The cells of a CSV file or of a workbook's sheets, as text, with the numbers of their lines."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterator
from datetime import datetime, time, timedelta
from functools import partial
from typing import Any, NamedTuple

from documents import content, limits
from documents.errors import DocumentError, TooLargeError
from documents.numbers import Exact

Line = tuple[int, list[str]]

_DELIMITERS = ",;\t|"
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_UNCALCULATED = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")


class Grid(NamedTuple):
    lines: Callable[[], Iterator[Line]]  # those that are not empty; each call starts again
    delimiter: str = ""
    sheet: str = ""


def of_csv(data: bytes) -> list[Grid]:
    """The same text split at each delimiter that it might use. The header tells which is right."""
    text = content.decode(data)
    if (breaks := max(text.count("\n"), text.count("\r"))) > limits.ROWS:
        _check_size(breaks, 0, limits.ROWS)
    used = [delimiter for delimiter in _DELIMITERS if delimiter in text[:65536]] or [","]
    return [Grid(partial(_split, text, delimiter), delimiter) for delimiter in used]


def _split(text: str, delimiter: str) -> Iterator[Line]:
    lines = (found[0] for found in _LINE.finditer(text))
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            _check_size(number, len(cells), limits.ROWS)
            if reader.line_num > number and sum(cell.count('"') for cell in cells) == 0:
                _check_closed(cells, number)
            if any(trimmed := [cell.strip() for cell in cells]):
                yield number, trimmed
            number = reader.line_num + 1
    except csv.Error:
        raise DocumentError(
            f"line {number}: a cell is too long, or its quote never closes"
        ) from None


def _check_closed(cells: list[str], number: int) -> None:
    """A quote that never closes swallows the rest of the file, up to its last line break."""
    if cells[-1].endswith(("\n", "\r")) and len(cells[-1].splitlines()) > 1:
        raise DocumentError(f"line {number}: a quote never closes")


def _check_size(number: int, width: int, most_rows: int) -> None:
    if number > most_rows or width > limits.COLUMNS:
        most = f"{most_rows:,} rows and {limits.COLUMNS:,} columns"
        raise TooLargeError(f"line {number}: the table is beyond the limit of {most}")


def of_xlsx(data: bytes) -> list[Grid]:
    """The visible sheets. A formula counts as its stored result, or without one as its text."""
    archive, uncalculated = content.open_zip(data), False
    for entry in archive.infolist():
        part = content.extract(archive, entry)
        if b"<!ENTITY" in part.replace(b"\0", b""):
            raise DocumentError("the workbook declares XML entities, which are not read")
        uncalculated = uncalculated or bool(_UNCALCULATED.search(part))
    sheets = _sheets(data, results=True)
    if uncalculated:
        for name, formulas in _sheets(data, results=False).items():
            for number, cells in formulas.items():
                stored = sheets[name].get(number, [])
                sheets[name][number] = [
                    stored[n] if n < len(stored) and stored[n] is not None else cell
                    for n, cell in enumerate(cells)
                ]
    return [Grid(partial(_texts, rows), sheet=name) for name, rows in sheets.items()]


def _sheets(data: bytes, results: bool) -> dict[str, dict[int, list[object]]]:
    import openpyxl

    sheets: dict[str, dict[int, list[object]]] = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and the like
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)
            for sheet in book.worksheets:
                if sheet.sheet_state != "visible":
                    continue
                sheet.reset_dimensions()  # often stated wrongly
                rows = sheets[sheet.title] = {}
                for number, row in enumerate(sheet.iter_rows(), 1):
                    cells = [_value(cell) for cell in row]
                    while cells and cells[-1] is None:
                        cells.pop()
                    _check_size(number, len(cells), limits.XLSX_ROWS)
                    if cells:
                        rows[number] = cells
    except DocumentError:
        raise
    except Exception:  # openpyxl has no error of its own for a bad file
        raise DocumentError("the file is not a readable XLSX workbook: save it again") from None
    return sheets


def _value(cell: Any) -> object:
    """A workbook keeps days, times of day and moments all alike. Only their format tells."""
    value = cell.value
    if isinstance(value, datetime):
        if value.year == 1900:  # 24:00 is day 1
            return value - datetime(1899, 12, 31)
        if value.time() == time() and "h" not in cell.number_format.lower():
            return value.date()
    return value


def _texts(rows: dict[int, list[object]]) -> Iterator[Line]:
    for number in sorted(rows):
        if any(cells := [_text(value) for value in rows[number]]):
            yield number, cells


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return Exact(f"{value:.14g}")  # what the spreadsheet shows, without binary noise
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime) and value.year < 9999:
        return f"{value + timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
    return str(value).strip()
