"""What the commands that read a file have in common."""

import asyncio
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from matching import calendar
from tieline._cli import output

if TYPE_CHECKING:
    from documents.messages import Options, Parsed

File = Annotated[Path, typer.Argument(help="A document or a table, or a zip of them.")]
Table = Annotated[Path, typer.Argument(help="CSV or XLSX.")]
From = Annotated[
    str | None,
    typer.Option("--from", help="With --to: pick a direction, or name it if the file does not."),
]
To = Annotated[str | None, typer.Option("--to", help="With --from: the importing zone.")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show what would happen, and change nothing.")
]


@contextmanager
def opened(file: Path) -> Iterator[bytes]:
    """A file's bytes. Whatever is found wrong with them carries its name."""
    from documents import content
    from documents.errors import at

    with at(str(file)):
        yield content.load(file)


async def parsed(
    file: Path, reader: "Callable[[bytes, Options], Parsed]", options: "Options"
) -> "Parsed":
    """Read a file in another thread, so that the connection is kept alive meanwhile.

    Show its remarks once the server has taken it: a refusal stands alone.
    """
    with opened(file) as data:
        return await asyncio.to_thread(reader, data, options)


def remark(remarks: Iterable[str]) -> None:
    for text in remarks:
        print(output.plain(text), file=sys.stderr)


def local(instant: str) -> str:
    return f"{calendar.local(calendar.parse_instant(instant)):%Y-%m-%d %H:%M %Z}"
