"""Tables for people, JSON for programs. Users' text stays text: no markup, no escape sequences."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import orjson
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def plain(text: str) -> str:
    return "".join(
        c if c.isprintable() else " " if c.isspace() else "\N{REPLACEMENT CHARACTER}" for c in text
    )


def _cell(value: object) -> Text:
    if isinstance(value, list | tuple):
        value = ", ".join(map(str, value))
    return Text("-" if value is None else plain(str(value)))


def table(rows: Iterable[Mapping[str, Any]], columns: Sequence[str], title: str = "") -> Table:
    """Columns are the rows' keys. Numbers stand to the right."""
    rows = list(rows)
    built = Table(
        box=box.SIMPLE_HEAD,
        title=_cell(title) if title else None,
        title_justify="left",
        pad_edge=False,
    )
    built.min_width = len(title)
    for column in columns:
        numeric = any(type(row.get(column)) in (int, float, Decimal) for row in rows)
        built.add_column(
            column.replace("_", " "), justify="right" if numeric else "left", overflow="fold"
        )
    for row in rows:
        built.add_row(*(_cell(row.get(column)) for column in columns))
    return built


def show(rows: Iterable[Mapping[str, Any]], columns: Sequence[str], title: str = "") -> None:
    Console(width=None if sys.stdout.isatty() else 1000).print(table(rows, columns, title))


def listing(rows: Sequence[Mapping[str, Any]], columns: Sequence[str], title: str) -> None:
    """A table, or one line if it would be empty."""
    if rows:
        show(rows, columns, title)
    else:
        say(f"{title}: none")


def show_csv(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> None:
    from documents import sheets

    sys.stdout.buffer.write(sheets.to_csv(columns, ([row[c] for c in columns] for row in rows)))


def say(text: str) -> None:
    print(plain(text))


def show_json(value: object) -> None:
    print(orjson.dumps(value, default=str).decode())
