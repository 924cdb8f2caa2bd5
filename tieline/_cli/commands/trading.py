"""Requesting capacity, and seeing what one holds."""

from enum import StrEnum
from typing import Annotated

import typer

from tieline._cli import output, times
from tieline._cli.app import TRADING, app
from tieline._cli.remote import DayOption, Remote, Source, Target, remote, way

Legs = Annotated[
    list[str],
    typer.Argument(
        metavar="CONTRACT MW...", help="Such as: 14:15 25, or: 14:00-15:00 25 15:00-16:00 30"
    ),
]
Whose = Annotated[
    str | None, typer.Option("--participant", help="For operators: whose, by EIC code.")
]
After = Annotated[int, typer.Option(min=0, help="Only those after this seq.")]


class RequestType(StrEnum):
    IOC = "IOC"
    AON = "AON"
    ACE = "ACE"


TypeOption = Annotated[RequestType, typer.Option(case_sensitive=False, help="How it may be cut.")]


@app.command(rich_help_panel=TRADING)
@remote
async def request(
    server: Remote,
    source: Source,
    target: Target,
    legs: Legs,
    day: DayOption = "today",
    type: TypeOption = RequestType.IOC,
    entity: Annotated[
        str | None, typer.Option(help="Make it a balancing request for this entity.")
    ] = None,
    id: Annotated[str | None, typer.Option(help="Give the same one again to retry safely.")] = None,
) -> None:
    """Ask for capacity. What you get is an obligation to flow. Times are Central European."""
    await ask(server, source, target, legs, day, type, entity, id)


async def ask(
    server: Remote,
    source: str,
    target: str,
    legs: list[str],
    day: str,
    type: RequestType,
    entity: str | None,
    id: str | None,
) -> None:
    asked = times.legs(legs, await server.now(), day)
    purpose = "balancing" if entity else "standard"
    result = await server.call(
        "request",
        way(source, target),
        id=id,
        type=type,
        purpose=purpose,
        entity=entity,
        legs=asked,
    )
    if not server.printed(result):
        rows = [
            {
                "delivery": times.delivery(got["contract"]),
                "asked": leg["mw"],
                "allocated": float(got["mw"]),
            }
            for leg, got in zip(asked, result["legs"], strict=True)
        ]
        outcome = f"{result['status']} (seq {result['seq']}, id {result['id']})"
        title = f"{source.upper()} to {target.upper()}, MW: {outcome}"
        output.show(rows, ["delivery", "asked", "allocated"], title)


@app.command(rich_help_panel=TRADING)
@remote
async def positions(
    server: Remote,
    source: Source = "FR",
    target: Target = "DE",
    day: DayOption = "today",
    participant: Whose = None,
) -> None:
    """Show your positions, for the quarter-hours in which you have any."""
    delivery = await server.day(day)
    reply = await server.call(
        "positions", way(source, target), day=delivery, participant=participant
    )
    if not server.printed(reply):
        columns = ["forward", "reverse", "earlier", "net"]
        rows = [
            row | {"delivery": row["label"]}
            for row in reply["contracts"]
            if any(map(row.get, columns))
        ]
        title = f"{source.upper()} to {target.upper()} on {delivery}, MW"
        if rows:
            output.show(rows, ["delivery", *columns], title)
        else:
            output.say(f"{title}: no positions")


@app.command(rich_help_panel=TRADING)
@remote
async def allocations(server: Remote, after: After = 0, participant: Whose = None) -> None:
    """List your results, oldest first."""
    results = await server.pages("allocations", "results", after=after, participant=participant)
    if not server.printed({"results": results}):
        rows = [
            result
            | {
                "received": times.stamp(result["ts"]),
                "delivery": times.delivery(leg["contract"]),
                "mw": leg["mw"],
            }
            for result in results
            for leg in result["legs"]
        ]
        columns = ["seq", "received", "id", "from", "to", "purpose", "status", "delivery", "mw"]
        output.listing(rows, columns, "Results")


@app.command(rich_help_panel=TRADING)
@remote
async def notices(server: Remote, after: After = 0) -> None:
    """List announcements and your own notices, oldest first."""
    found = await server.pages("notices", "notices", after=after)
    if not server.printed({"notices": found}):
        rows = [row | {"time": times.stamp(row["ts"])} for row in found]
        output.listing(rows, ["seq", "time", "kind", "text"], "Notices")
