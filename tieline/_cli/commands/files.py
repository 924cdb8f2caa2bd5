"""Exporting a day, uploading a file for its acknowledgement, and the inbox and outbox."""

import asyncio
import signal
import sys
import time
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tieline import TielineError
from tieline._cli import files, output
from tieline._cli.app import FILES, CommandError, app
from tieline._cli.files import File, From, To
from tieline._cli.remote import DayOption, Remote, remote, way

_LOOK_SECONDS = 0.5


class Export(StrEnum):
    CAPACITY = "capacity"
    AVAILABLE = "available"
    ALLOCATED = "allocated"
    RIGHTS = "rights"
    PROGRAMMES = "programmes"
    NOMINATION = "nomination"
    ALLOCATIONS = "allocations"


class Upload(StrEnum):
    CAPACITY = "capacity"
    PRICES = "prices"
    EARLIER = "earlier"
    NOMINATIONS = "nominations"


class Form(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"
    XML = "xml"


Format = Annotated[
    Form | None, typer.Option(case_sensitive=False, help="By default, as the output's name ends.")
]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="A file or a folder. By default, stdout.")
]
Participant = Annotated[str | None, typer.Option(help="For operators: whose, by EIC code.")]


def _form(given: Form | None, path: Path | None, default: Form) -> Form:
    ending = path.suffix[1:].lower().replace("zip", "xml") if path else ""
    return given or next((form for form in Form if form == ending), default)


def _deliver(server: Remote, name: str, content: bytes, path: Path | None) -> None:
    from tieline._cli.transfers import save

    binary = name.endswith((".xlsx", ".zip"))
    if path is None and not server.as_json and not (binary and sys.stdout.isatty()):
        if sys.stdout.isatty():
            print(*map(output.plain, content.decode("utf-8-sig").splitlines()), sep="\n")
        else:
            sys.stdout.buffer.write(content)
        return
    path = path or Path()
    if path.is_dir():
        path /= name
    elif name.endswith(".zip") and path.suffix.lower() == ".xml":
        path = path.with_suffix(".zip")  # it is several documents
    save(path, content)
    if not server.printed({"file": str(path), "bytes": len(content)}):
        files.remark([f"Wrote {path}"])


@app.command(rich_help_panel=FILES)
@remote
async def export(
    server: Remote,
    kind: Annotated[Export, typer.Argument(case_sensitive=False, help="What to write.")],
    day: DayOption = "today",
    format: Format = None,
    path: Output = None,
    source: Annotated[str | None, typer.Option("--from", help="With --to: one direction.")] = None,
    target: To = None,
    participant: Participant = None,
    tso: Annotated[str | None, typer.Option(help="The programmes that this TSO gets.")] = None,
    receiver: Annotated[str | None, typer.Option(help="XML: the receiver's EIC code.")] = None,
    revision: Annotated[int | None, typer.Option(help="XML: number it, under one mRID.")] = None,
    after: Annotated[int | None, typer.Option(help="Allocations after this seq.")] = None,
    until: Annotated[int | None, typer.Option(help="Allocations up to this seq.")] = None,
) -> None:
    """Write a delivery day as CSV, XLSX or ENTSO-E XML."""
    from tieline._cli.transfers import transfer

    fields = way(source, target) | {
        "day": await server.day(day),
        "format": _form(format, path, Form.CSV),
        "participant": participant,
        "tso": tso,
        "receiver": receiver,
        "revision": revision,
        "after": after,
        "until": until,
    }
    got = await transfer(server, f"export/{kind}", fields)
    _deliver(server, got.name, got.content, path)


@app.command(rich_help_panel=FILES)
@remote
async def upload(
    server: Remote,
    kind: Annotated[Upload, typer.Argument(case_sensitive=False, help="What the file holds.")],
    file: File,
    format: Format = None,
    path: Output = None,
    source: From = None,
    target: To = None,
    series: Annotated[str | None, typer.Option(help="Capacity: which series to take.")] = None,
    zone: Annotated[str | None, typer.Option(help="Prices: pick a zone, or name it.")] = None,
    sequence: Annotated[int | None, typer.Option(help="Prices: which auction.")] = None,
    participant: Participant = None,
    market: Annotated[str | None, typer.Option(help="Earlier positions: their market.")] = None,
) -> None:
    """Have the server load a file, and write the acknowledgement that it answers with."""
    from tieline._cli.transfers import transfer

    fields = way(source, target) | {
        "name": output.plain(file.name)[-200:],
        "format": _form(format, path, Form.XML),
        "series": series,
        "zone": zone,
        "sequence": sequence,
        "participant": participant,
        "market": market,
    }
    with files.opened(file) as data:
        got = await transfer(server, f"upload/{kind}", fields, data)
    _deliver(server, got.name, got.content, path)
    if not got.accepted:
        raise CommandError(f"{file} was rejected: the acknowledgement says why")


@app.command(rich_help_panel=FILES)
@remote
async def folders(
    server: Remote,
    inbox: Annotated[Path, typer.Argument(help="Gets a folder for each kind of upload.")],
    outbox: Annotated[Path, typer.Argument(help="For acknowledgements and exports.")],
    exports: Annotated[
        list[Export] | None,
        typer.Option("--export", help="Keep this in the outbox. May be repeated."),
    ] = None,
    format: Annotated[
        Form, typer.Option(case_sensitive=False, help="Of what goes to the outbox.")
    ] = Form.XML,
    every: Annotated[float, typer.Option(min=1, help="Seconds between exports.")] = 60,
    settle: Annotated[
        float, typer.Option(min=0, help="Seconds that a file must stay unchanged to be read.")
    ] = 10,
) -> None:
    """Load what arrives in an inbox, and answer in an outbox. Runs until Ctrl-C."""
    from tieline._cli.folders import Inbox, Outbox

    if not server.token:  # or it would stop only when the first file comes
        raise CommandError("uploading needs a token: give --token or TIELINE_TOKEN")
    outbox.mkdir(parents=True, exist_ok=True)
    arriving = Inbox(server, inbox, outbox, format, settle)
    leaving, due, complaint = Outbox(server, outbox, exports or (), format), 0.0, ""
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, (stop := asyncio.Event()).set)
    output.say(f"Watching {inbox}")
    while not stop.is_set():
        sys.stdout.flush()
        try:
            await arriving.empty()
            if exports and time.monotonic() >= due:
                await leaving.fill()
                due = time.monotonic() + every
            complaint = ""
        except TielineError as error:
            if getattr(error, "code", None) == "unauthorized":
                raise
            if complaint != (complaint := str(error)):
                files.remark([f"{error}; trying again"])
        with suppress(TimeoutError):
            await asyncio.wait_for(stop.wait(), _LOOK_SECONDS)


@app.command(rich_help_panel=FILES)
@remote
async def sender(
    server: Remote,
    eic: Annotated[str | None, typer.Argument(help="Operators: the new one.")] = None,
) -> None:
    """Show or set the EIC code under which the server sends documents."""
    if eic:
        await server.call("set_sender", eic=eic)
    if not server.printed(reply := await server.call("sender")):
        output.say(reply["eic"])
