"""Looking back: one request, one contract, the whole book, and patterns of blocking."""

from typing import Annotated

import typer

from matching.calendar import SECOND_US
from tieline._cli import output, times
from tieline._cli.app import OPERATORS, TRADING, CommandError, app, group
from tieline._cli.commands.trading import After, Whose
from tieline._cli.remote import (
    ContractArgument,
    DayOption,
    Remote,
    Reply,
    Source,
    Target,
    remote,
    way,
)

_MOST = 1 << 53


@app.command(rich_help_panel=TRADING)
@remote
async def explain(
    server: Remote,
    seq: Annotated[
        int | None, typer.Argument(min=1, max=_MOST, help="The seq of its result.")
    ] = None,
    id: Annotated[str | None, typer.Option(help="Or the id that it was sent with.")] = None,
    participant: Whose = None,
) -> None:
    """Say why a request or flow got what it got."""
    if (seq is None) == (id is None):
        raise CommandError("name the request by its seq, or with --id")
    told = await server.call("explain", seq=seq, request=id, participant=participant)
    if server.printed(told):
        return
    kind = f"{told['purpose']} {told['type']}, {told['from']} to {told['to']}"
    output.say(f"Request {told['request']} of {told['name']} ({kind}): {told['status']}")
    output.say(
        f"Place in the queue: seq {told['seq']}, received {times.stamp(told['ts'], microseconds=True)}"
    )
    legs = [leg | {"got": leg["mw"]} for leg in times.delivered(told["legs"])]
    output.show(legs, ["delivery", "asked", "available", "got", "why"])
    limiting = {
        (limit["from"], limit["to"], limit["contract"])
        for leg in legs
        if leg["limited_by"] == "limits"
        for limit in leg["limits"]
    }
    for quarter in told["quarters"]:
        if not limiting or (quarter["from"], quarter["to"], quarter["contract"]) in limiting:
            _show_quarter(quarter, told["ts"])


def _show_quarter(quarter: Reply, received: int) -> None:
    output.say(
        "{from} to {to}, {0}: {offered} offered - {allocated} allocated + {freed} freed by netting"
        " = {available} MW".format(times.delivery(quarter["contract"]), **quarter)
    )
    holders = ", ".join(f"{row['name']} {row['mw']}" for row in quarter["holders"]) or "nobody"
    output.say(f"Requests ahead of it: {quarter['ahead']}. Used by: {holders}")
    if quarter["uses"]:
        rows = [
            use | {"seconds_before": f"{(received - use['ts']) / SECOND_US:.6f}"}
            for use in quarter["uses"]
        ]
        title = f"After {quarter['older_uses']:,} older ones" if quarter["older_uses"] else ""
        output.show(rows, ["seq", "seconds_before", "name", "cause", "mw"], title)


@group("capacity").command()
@remote
async def history(
    server: Remote,
    source: Source,
    target: Target,
    contract: ContractArgument,
    day: DayOption = "today",
    after: After = 0,
) -> None:
    """Show each change of what was available for a contract."""
    chosen = times.contract(contract, await server.now(), day)
    changes = await server.pages(
        "capacity_history", "changes", after, contract=chosen, **way(source, target)
    )
    if not server.printed({"changes": changes}):
        rows = [row | {"time": times.stamp(row["ts"], microseconds=True)} for row in changes]
        title = f"{source.upper()} to {target.upper()}, {times.delivery(chosen)}, MW"
        output.listing(rows, ["seq", "time", "cause", "offered", "available"], title)


@app.command(rich_help_panel=TRADING)
@remote
async def book(
    server: Remote,
    source: Source = "FR",
    target: Target = "DE",
    seq: Annotated[int | None, typer.Option(min=0, max=_MOST, help="Just after this seq.")] = None,
    at: Annotated[str | None, typer.Option(help="Or at this time, such as 09:30.")] = None,
    day: DayOption = "today",
    resolution: Annotated[str, typer.Option(help="15, 30 or 60 minutes.")] = "15",
    participant: Whose = None,
) -> None:
    """Show a day's capacity and your positions as they stood. An operator sees everyone's."""
    delivery = await server.day(day)
    reply = await server.call(
        "book",
        way(source, target),
        day=delivery,
        seq=seq,
        at=None if at is None else times.instant(at, await server.now()),
        resolution=f"PT{resolution}M" if resolution.isdigit() else resolution,
        participant=participant,
    )
    if server.printed(reply):
        return
    title = f"{source.upper()} to {target.upper()} on {delivery} after seq {reply['seq']}, MW"
    published = times.delivered(row for row in reply["contracts"] if row["offered"] is not None)
    output.listing(published, ["delivery", "initial", "offered", "allocated", "available"], title)
    held = [one | row for one in reply["positions"] for row in times.delivered(one["contracts"])]
    output.listing(held, ["name", "delivery", "forward", "reverse", "earlier", "net"], "Positions")


@app.command(rich_help_panel=OPERATORS)
@remote
async def blocking(
    server: Remote,
    source: Source = "FR",
    target: Target = "DE",
    day: DayOption = "today",
    least: Annotated[int, typer.Option(min=1, max=_MOST, help="How often, at the least.")] = 2,
) -> None:
    """Report who took capacity on a border and undid it again and again."""
    delivery = await server.day(day)
    reply = await server.call("blocking", way(source, target), day=delivery, least=least)
    if server.printed(reply):
        return
    figures = ["mw", "mwh", "held_seconds", "cut_short"]
    columns = ["participant", "name", "from", "to", "reversals", *figures, "others"]
    output.listing(reply["participants"], columns, f"Taken and undone for {delivery}")
    for row in reply["participants"]:
        latest = [
            one | {"undone_seq": one["seq"], "first_delivery": times.delivery(one["contracts"][0])}
            for one in row["latest"]
        ]
        title = f"{row['name']}, {row['from']} to {row['to']}: the latest"
        output.show(latest, ["taken_seq", "undone_seq", "first_delivery", *figures], title)
