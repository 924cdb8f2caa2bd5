"""Making, serving and auditing a server's folder."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tieline._cli import output, times
from tieline._cli.app import OPERATORS, SERVER, CommandError, app
from tieline._cli.examples import settings_text
from tieline._cli.remote import Remote, remote

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The server's folder.")]


class GridName(StrEnum):
    FR_DE = "fr-de"
    EUROPE = "europe"


@app.command(rich_help_panel=SERVER)
def init(
    folder: Folder,
    grid: Annotated[GridName, typer.Option(help="The borders to run.")] = GridName.FR_DE,
) -> None:
    """Write a server's settings and the first operator's token. Never overwrites."""
    from server import folder as layout

    layout.create(folder, settings_text(grid))
    output.say(
        f"Wrote {folder / layout.SETTINGS} and {folder / layout.TOKEN}. Next: tieline serve {folder}"
    )


@app.command(rich_help_panel=SERVER)
def serve(
    folder: Folder,
    host: Annotated[
        str | None, typer.Option(help="Listen here, whatever the settings say.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Listen on this port. 0 picks a free one.")
    ] = None,
    clock: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Rehearse from this time on, such as 2027-01-11T15:00+01:00."
        ),
    ] = None,
) -> None:
    """Serve until SIGTERM or Ctrl-C."""
    from matching import calendar

    try:
        start = None if clock is None else calendar.parse_instant(clock)
    except ValueError as error:
        raise CommandError(f"--clock: {error}") from None

    from server.serve import serve

    serve(folder, host, port, start, lambda url: print(f"listening on {url}", flush=True))


@app.command(rich_help_panel=OPERATORS)
@remote
async def clock(
    server: Remote,
    to: Annotated[str | None, typer.Argument(help="A later time, such as 14:15.")] = None,
) -> None:
    """Show the server's time, or move a rehearsal's forward."""
    if to is not None:
        await server.call("set_clock", to=times.instant(to, await server.now()))
    status = await server.call("status")
    if not server.printed(status):
        output.say(status["now"] + (" (a rehearsal)" if status["rehearsal"] else ""))
