"""Implicit flows: sending and reversing them, and seeing what is left and what they add up to."""

from enum import StrEnum
from typing import Annotated

import typer

from matching.zones import short_name
from tieline._cli import output, times
from tieline._cli.app import OPERATORS, ORDER_BOOK, CommandError, app
from tieline._cli.commands.trading import Legs
from tieline._cli.remote import DayOption, Remote, Reply, Source, Target, remote, way

Id = Annotated[str | None, typer.Option(help="Give the same one again to retry safely.")]
From = Annotated[str | None, typer.Option("--from", help="Only from this zone.")]
To = Annotated[str | None, typer.Option("--to", help="Only to this zone.")]


class FlowType(StrEnum):
    IOC = "IOC"
    AON = "AON"


def _show(result: Reply, what: str) -> None:
    rows = [
        {
            "delivery": times.delivery(leg["contract"]),
            "allocated": float(leg["mw"]),
            "route": [f"{hop['from']}>{hop['to']} {hop['mw']}" for hop in leg["route"]] or None,
        }
        for leg in result["legs"]
    ]
    title = f"{what}, MW: {result['status']} (seq {result['seq']}, id {result['id']})"
    output.show(rows, ["delivery", "allocated", "route"], title)


@app.command(rich_help_panel=ORDER_BOOK)
@remote
async def flow(
    server: Remote,
    source: Source,
    target: Target,
    legs: Legs,
    day: DayOption = "today",
    type: Annotated[
        FlowType, typer.Option(case_sensitive=False, help="How it may be cut.")
    ] = FlowType.IOC,
    id: Id = None,
) -> None:
    """Ask for capacity between any two zones, over the cheapest routes."""
    asked = times.legs(legs, await server.now(), day)
    result = await server.call("flow", way(source, target), id=id, type=type, legs=asked)
    if not server.printed(result):
        _show(result, f"{source.upper()} to {target.upper()}")


@app.command(rich_help_panel=ORDER_BOOK)
@remote
async def reverse(
    server: Remote,
    seq: Annotated[int, typer.Argument(min=1, max=1 << 53, help="The seq of the flow's result.")],
    id: Id = None,
) -> None:
    """Send the flow of a cancelled trade back along its own route."""
    result = await server.call("reverse", id=id, flow=seq)
    if not server.printed(result):
        _show(result, f"Reversal of seq {seq}")


@app.command("hub-to-hub", rich_help_panel=ORDER_BOOK)
@remote
async def hub_to_hub(
    server: Remote,
    contract: Annotated[str, typer.Argument(help="Such as 14:15 or 14:00-15:00.")],
    day: DayOption = "today",
    source: From = None,
    target: To = None,
) -> None:
    """Show how much one flow could carry now, from each zone to each other."""
    reply = await server.call(
        "hub_to_hub", contract=times.contract(contract, await server.now(), day)
    )
    for end, zone in way(source, target).items():
        if zone is not None:
            name = short_name(zone)
            reply["pairs"] = [pair for pair in reply["pairs"] if pair[end] == name]
            if not reply["pairs"]:
                raise CommandError(f"--{end}: this server has no route {end} {zone!r}")
    if not server.printed(reply):
        pairs = sorted(reply["pairs"], key=lambda pair: (pair["from"], pair["to"]))
        output.show(pairs, ["from", "to", "mw"], f"Hub to hub, {times.delivery(reply['contract'])}")


@app.command("implicit-flows", rich_help_panel=OPERATORS)
@remote
async def implicit_flows(
    server: Remote,
    source: Annotated[str | None, typer.Argument(metavar="[FROM]", help="A zone.")] = None,
    target: Annotated[str | None, typer.Argument(metavar="[TO]", help="Its neighbour.")] = None,
    day: DayOption = "today",
) -> None:
    """Show the order book's net flow on one border or all, where it has any."""
    delivery = await server.day(day)
    reply = await server.call("implicit_flows", way(source, target), day=delivery)
    if not server.printed(reply):
        rows = [
            row | {"delivery": row["label"]}
            for row in reply["contracts"]
            if row["forward"] or row["reverse"]
        ]
        columns = ["from", "to", "delivery", "forward", "reverse", "net"]
        output.listing(rows, columns, f"Implicit flows on {delivery}, MW")
