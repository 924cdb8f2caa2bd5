"""Reading capacity files, loading them, and showing the book."""

import sys
from typing import Annotated

import typer

from matching.amounts import to_mw
from matching.contracts import contract_text
from tieline._cli import files, output
from tieline._cli.app import TRADING, group
from tieline._cli.files import DryRun, File, From, To
from tieline._cli.remote import DayOption, Remote, Source, Target, remote, way

app = group("capacity", "Read, load and show capacity.", TRADING)

Series = Annotated[
    str | None,
    typer.Option(help="Which to take: offered, atc, ntc, a business type, an mRID, or RTE's type."),
]


@app.command()
def read(file: File, source: From = None, target: To = None, series: Series = None) -> None:
    """Print what a file says as CSV, by quarter-hour. Needs no server."""
    from documents import capacity, directions

    direction = directions.chosen(source, target)
    with files.opened(file) as data:
        found = capacity.read(data, direction, series)
    files.remark(found.remarks)
    print("from,to,contract,mw")
    for (one, other), curve in found.curves.items():
        lines = (f"{one},{other},{contract_text(q)},{to_mw(units)}\n" for q, units in curve.items())
        sys.stdout.write("".join(lines))


@app.command()
@remote
async def load(
    server: Remote,
    file: File,
    source: From = None,
    target: To = None,
    series: Series = None,
    dry_run: DryRun = False,
) -> None:
    """Publish a file's capacity as one command: all of it or none."""
    from documents import messages

    options = messages.Options(source=source, target=target, series=series)
    parsed = await files.parsed(file, messages.capacity, options)
    reply = await server.call("preview_capacity" if dry_run else parsed.op, parsed.fields)
    files.remark(parsed.remarks)
    if server.printed(reply):
        return
    for row in reply["loaded"]:
        counts = (
            f"{row['quarters']:,} quarter-hours, {row['new']:,} new and {row['changed']:,} changed"
        )
        output.say(
            f"{'Would load' if dry_run else 'Loaded'} {row['from']} to {row['to']}: {counts}"
        )
        if row["short"]:
            output.say(f"  In {row['short']:,} of them, more is allocated than is now offered")
    for row in reply["skipped"]:
        output.say(f"Skipped {row['from']} to {row['to']}: this server does not run it")
    if dry_run:
        if changes := reply["changes"]:
            rows = [
                row | {edge: files.local(row[edge]) for edge in ("start", "end")} for row in changes
            ]
            title = f"The first {len(rows)} changes, MW" if reply["more"] else "Changes, MW"
            output.show(rows, ["from", "to", "start", "end", "before", "after"], title)
        output.say("This was a dry run: nothing has changed")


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
