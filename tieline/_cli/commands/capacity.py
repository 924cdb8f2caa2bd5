"""Reading capacity files, loading them, and showing the book."""

from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from matching import calendar, zones
from matching.amounts import to_mw
from matching.contracts import contract_text
from tieline._cli import output
from tieline._cli.app import TRADING, CommandError, group
from tieline._cli.remote import DayOption, Remote, Source, Target, remote, way

if TYPE_CHECKING:
    from documents.capacity import Capacity

app = group("capacity", "Read, load and show capacity.", TRADING)

File = Annotated[Path, typer.Argument(help="ENTSO-E XML, RTE's JSON, or CSV.")]
From = Annotated[str | None, typer.Option("--from", help="With --to: only this direction.")]
To = Annotated[str | None, typer.Option("--to")]


def _read(file: Path, source: str | None, target: str | None) -> "Capacity":
    from documents.capacity import read

    capacity = read(file.read_bytes())
    if source is None and target is None:
        return capacity
    if source is None or target is None:
        raise CommandError("--from and --to go together")
    ends = zones.short_name(source), zones.short_name(target)
    if ends not in capacity:
        raise CommandError(f"{file} holds nothing from {ends[0]} to {ends[1]}")
    return {ends: capacity[ends]}


@app.command()
def read(file: File, source: From = None, target: To = None) -> None:
    """Print what a file says as CSV, by quarter-hour. Needs no server."""
    capacity = _read(file, source, target)
    print("from,to,contract,mw")
    for ends, values in sorted(capacity.items()):
        for quarter, units in sorted(values.items()):
            print(*ends, contract_text(quarter), to_mw(units), sep=",")


@app.command()
@remote
async def load(server: Remote, file: File, source: From = None, target: To = None) -> None:
    """Publish a file's capacity as one command: all of it or none."""
    series = []
    for ends, values in _read(file, source, target).items():
        for _, run in groupby(enumerate(sorted(values)), lambda pair: pair[1] - pair[0]):
            quarters = [quarter for _, quarter in run]
            start = calendar.instant_text(quarters[0] * calendar.QUARTER_US)
            series.append(
                way(*ends)
                | {
                    "start": start,
                    "resolution": "PT15M",
                    "mw": [to_mw(values[q]) for q in quarters],
                }
            )
    reply = await server.call("load_capacity", series=series)
    if not server.printed(reply):
        for row in reply["loaded"]:
            output.say(f"Loaded {row['from']} to {row['to']}: {row['quarters']} quarter-hours")
        for row in reply["skipped"]:
            output.say(f"Skipped {row['from']} to {row['to']}: this server does not run it")


@app.command()
@remote
async def show(
    server: Remote,
    source: Source = "FR",
    target: Target = "DE",
    day: DayOption = "today",
    resolution: Annotated[str, typer.Option(help="15, 30 or 60 minutes.")] = "15",
) -> None:
    """Show what is offered and what is left."""
    delivery, length = (
        await server.day(day),
        f"PT{resolution}M" if resolution.isdigit() else resolution,
    )
    reply = await server.call("capacity", way(source, target), day=delivery, resolution=length)
    if not server.printed(reply):
        rows = [row | {"delivery": row["label"]} for row in reply["contracts"]]
        title = f"{source.upper()} to {target.upper()} on {delivery}, MW"
        output.show(rows, ["delivery", "initial", "offered", "available", "state"], title)
