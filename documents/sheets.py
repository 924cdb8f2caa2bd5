"""Writing tables as CSV or XLSX, such that a spreadsheet never takes a user's text for a formula."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from documents import limits
from documents.errors import TooLargeError

# Give numbers as numbers: the text "-5" is guarded.
Cell = str | int | float | Decimal | date | None

CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "xml": "application/xml",
    "zip": "application/zip",
}

_LIKE_A_FORMULA = re.compile(r"'*[=+\-@]|\s+[=+\-@]|[\t\r]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class File(NamedTuple):
    name: str
    content: bytes


def printable(text: str) -> str:
    """Text without the characters that XML, and so XLSX, cannot hold."""
    return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text)


def _guarded(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return "'" * bool(_LIKE_A_FORMULA.match(cell)) + printable(cell)
    return f"{cell:f}" if isinstance(cell, Decimal) else cell


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> bytes:
    """UTF-8. Text that starts like a formula gets an apostrophe, which `documents.tables` takes off."""
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(map(_guarded, header))
    writer.writerows(map(_guarded, row) for row in rows)
    text = out.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def to_xlsx(header: Sequence[str], rows: Iterable[Sequence[Cell]], title: str = "tieline") -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    lines = [header, *rows]
    if len(lines) > limits.XLSX_ROWS:
        raise TooLargeError(
            f"XLSX has a limit of {limits.XLSX_ROWS:,} rows: ask for CSV, or for less"
        )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(re.sub(r"[^\w -]", " ", title)[:31])
    sheet.freeze_panes = "A2"
    for n, column in enumerate(zip(*lines[:50], strict=False), 1):
        width = min(max(len(str(cell)) for cell in column) + 2, 60)
        sheet.column_dimensions[get_column_letter(n)].width = width

    def typed(value: Cell) -> object:
        if not isinstance(value, str):
            return value
        if not value.startswith(("=", "#")):
            return printable(value)
        cell = WriteOnlyCell(sheet, printable(value))
        cell.data_type = "s"
        return cell

    for line in lines:
        sheet.append([typed(value) for value in line])
    book.save(out := io.BytesIO())
    return out.getvalue()


def to_zip(files: Mapping[str, bytes]) -> bytes:
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


def write(
    form: str, header: Sequence[str], rows: Iterable[Sequence[Cell]], title: str = "tieline"
) -> bytes:
    """`form` is csv or xlsx."""
    return to_xlsx(header, rows, title) if form == "xlsx" else to_csv(header, rows)
