"""The command's root, and how any failure becomes a plain line and a status."""

import importlib
import io
import os
import pkgutil
import sys
from importlib import metadata
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from tieline._cli import commands
from tieline._cli.output import plain
from tieline._client.errors import TielineError

_places: dict[str, int] = {}


def headings(*names: str) -> tuple[str, ...]:
    """Declare the headings under which a `--help` lists its commands, in their order."""
    _places.update((name, place) for place, name in enumerate(names))
    return names


class _ByHeading(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        def place(name: str) -> int:
            return _places.get(getattr(self.commands[name], "rich_help_panel", ""), 0)

        return sorted(self.commands, key=place)


SERVER, TRADING, ORDER_BOOK, DESK, OPERATORS, FILES, AROUND = headings(
    "Running a server",
    "Trading",
    "Shared order book",
    "Balancing desk",
    "Operators",
    "Files",
    "Before and after intraday",
)

_PLAIN_ERRORS = {
    "documents.errors.DocumentError",
    "matching.errors.Declined",
    "persistence.errors.StorageError",
    "server.errors.StopError",
}

app = typer.Typer(
    cls=_ByHeading, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
_groups: dict[str, typer.Typer] = {}


class CommandError(Exception):
    """A refusal by the command itself."""


def group(name: str, about: str = "", panel: str = OPERATORS) -> typer.Typer:
    """The commands under a word such as `capacity`. Several modules may add to one group."""
    if name not in _groups:
        _groups[name] = typer.Typer(cls=_ByHeading, no_args_is_help=True, name=name)
        app.add_typer(_groups[name])
    if about:
        _groups[name].info.help, _groups[name].info.rich_help_panel = about, panel
    return _groups[name]


def _version(asked: bool) -> None:
    if asked:
        print("tieline", metadata.version("tieline"))
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version.")
    ] = False,
) -> None:
    """Allocate cross-border electricity capacity, first come, first served."""


def _expected(error: Exception) -> bool:
    """Told by name, because importing those packages would slow every command down."""
    names = {f"{kind.__module__}.{kind.__name__}" for kind in type(error).__mro__}
    return isinstance(error, CommandError | TielineError | OSError) or bool(names & _PLAIN_ERRORS)


def run() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name in any script, whatever the locale
        sys.stdout.reconfigure(encoding="utf-8")
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}")
    try:
        status = app(prog_name="tieline", standalone_mode=False)
        sys.stdout.flush()
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    except (KeyboardInterrupt, typer.Abort):
        status = 130
    except Exception as error:
        status = _refuse(error)
    sys.exit(status if isinstance(status, int) else 0)


def _refuse(error: Exception) -> int:
    if hasattr(error, "format_message"):  # a mistake in the arguments
        if message := error.format_message():
            context = getattr(error, "ctx", None)
            hint = f"See `{context.command_path if context else 'tieline'} --help`."
            print(f"tieline: {plain(message)}\n{hint}", file=sys.stderr)
        return 2
    if not _expected(error):
        raise error
    if isinstance(error, OSError) and error.filename:
        error = CommandError(f"{error.filename}: {error.strerror}")
    print(f"tieline: {plain(str(error))}", file=sys.stderr)
    return 1
