"""RTE's balancing desk: activations, mismatches, corrections and their fees."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from matching import calendar
from tieline._cli import output, times
from tieline._cli.app import DESK, CommandError, group
from tieline._cli.commands import trading
from tieline._cli.commands.flows import Id
from tieline._cli.commands.trading import Legs, RequestType
from tieline._cli.remote import DayOption, Remote, Reply, Source, Target, remote, way

app = group("desk", "Activate balancing offers, and put programmes right.", DESK)

Entity = Annotated[str, typer.Argument(help="The balancing entity's code.")]
Request = Annotated[int, typer.Argument(min=1, max=1 << 53, help="The request's seq.")]
Reason = Annotated[str, typer.Option(help="Why. The participant reads it.")]
Actor = Annotated[str | None, typer.Option("--participant", help="Only this one's, by EIC code.")]
AnyDay = Annotated[str | None, typer.Option("--day", help="One delivery day, archived or not.")]
Month = Annotated[str | None, typer.Option(help="Such as 2027-01. The present one unless given.")]


class Purpose(StrEnum):
    standard = "standard"
    balancing = "balancing"


def _legs(legs: list[Reply]) -> str:
    return ", ".join(f"{times.delivery(leg['contract'])} {leg['mw']} MW" for leg in legs) or "-"


def _holding(row: Reply) -> str:
    return f"{row['entity'] or 'standard'}: {_legs(row['legs'])}"


def _show_capacity(reply: Reply, title: str) -> None:
    rows = [
        row | {"gate_closes": times.stamp(calendar.parse_instant(row["gate_closes"]))}
        for row in times.delivered(reply["legs"])
    ]
    output.show(rows, ["delivery", "mw", "available", "state", "gate_closes"], title)


@app.command()
@remote
async def check(
    server: Remote, source: Source, target: Target, legs: Legs, day: DayOption = "today"
) -> None:
    """Check that a balancing request would get all this now. The status is 1 if it would not."""
    needed = times.legs(legs, await server.now(), day)
    reply = await server.call("check_capacity", way(source, target), legs=needed)
    if not server.printed(reply):
        _show_capacity(reply, f"{source.upper()} to {target.upper()}, MW")
    if reply["warning"]:
        raise CommandError(reply["warning"])


@app.command()
@remote
async def activate(
    server: Remote,
    entity: Entity,
    source: Source,
    target: Target,
    legs: Legs,
    day: DayOption = "today",
    id: Id = None,
) -> None:
    """Activate an entity's offer. That reserves nothing: its owner must still request."""
    needed = times.legs(legs, await server.now(), day)
    reply = await server.call("activate", way(source, target), id=id, entity=entity, legs=needed)
    if not server.printed(reply):
        about = f"{entity}, {source.upper()} to {target.upper()}, MW"
        _show_capacity(reply, f"Activation {reply['activation']}: {about}")
        if reply["warning"]:
            output.say(f"Warning: {reply['warning']}")


@app.command()
@remote
async def submit(
    server: Remote,
    entity: Entity,
    source: Source,
    target: Target,
    legs: Legs,
    day: DayOption = "today",
    type: trading.TypeOption = RequestType.IOC,
    id: Id = None,
) -> None:
    """Activate and request in one step. Whoever owns the entity holds what it gets."""
    await trading.ask(server, source, target, legs, day, type, entity, id)


async def _listed(server: Remote, what: str, day: str | None, actor: str | None) -> list[Reply]:
    delivery = None if day is None else await server.day(day)
    return await server.pages(what, what, after=0, day=delivery, participant=actor)


@app.command()
@remote
async def activations(server: Remote, day: AnyDay = None, participant: Actor = None) -> None:
    """List activations: open, short, covered, expired or cancelled. An actor sees its own."""
    found = await _listed(server, "activations", day, participant)
    if not server.printed({"activations": found}):
        rows = [
            row | {"legs": _legs(row["legs"]), "missing": _legs(row["missing"])} for row in found
        ]
        columns = ["activation", "state", "name", "entity", "from", "to", "legs", "missing"]
        output.listing(rows, columns, "Activations")


@app.command()
@remote
async def mismatches(server: Remote, day: AnyDay = None, participant: Actor = None) -> None:
    """List the requests that differ from their activation."""
    found = await _listed(server, "mismatches", day, participant)
    if not server.printed({"mismatches": found}):
        rows = [
            row
            | {"holds": _holding(row), "activated": "; ".join(map(_holding, row["activations"]))}
            for row in found
        ]
        columns = ["request", "state", "name", "from", "to", "differences", "holds", "activated"]
        output.listing(rows, columns, "Mismatches")


@app.command()
@remote
async def watch(server: Remote, participant: Actor = None) -> None:
    """Print what needs attention, and then each change as it happens, until Ctrl-C."""
    for topic in "activations", "mismatches":
        await server.call("subscribe", topic=topic, participant=participant)
    while True:
        event = await server.client.event()
        if event["op"] in ("snapshot", "update") and not server.printed(event):
            for row in event[event["topic"]]:
                if event["op"] == "update" or row["state"] in ("open", "short"):
                    output.say(_news(row))
        sys.stdout.flush()


def _news(row: Reply) -> str:
    about = f"{row['state']}: {row['name']}, {row['from']} to {row['to']}, {_holding(row)}"
    if "request" in row:
        return f"Mismatch {row['request']} {about}; differs in {', '.join(row['differences'])}"
    lacks = f"; lacks {_legs(row['missing'])}" if row["missing"] not in ([], row["legs"]) else ""
    return f"Activation {row['activation']} {about}{lacks}"


@app.command()
@remote
async def cancel(
    server: Remote,
    activation: Annotated[int, typer.Argument(min=1, max=1 << 53, help="Its number.")],
    reason: Reason,
) -> None:
    """Cancel an activation, and release what was allocated under it. No strike, no fee."""
    reply = await server.call("cancel_activation", activation=activation, reason=reason)
    if not server.printed(reply):
        released = _legs(reply["released"]) if reply["released"] else "nothing"
        output.say(f"Activation {activation} is cancelled. Released: {released}")


@app.command()
@remote
async def correct(
    server: Remote,
    request: Request,
    reason: Reason,
    legs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[CONTRACT MW...]", help="All that it should hold, if that changes."
        ),
    ] = None,
    day: DayOption = "today",
    purpose: Annotated[Purpose | None, typer.Option(help="What it should be.")] = None,
    entity: Annotated[str | None, typer.Option(help="The entity that it should be for.")] = None,
    as_activated: Annotated[
        bool, typer.Option("--as-activated", help="Make it just what its activation lacks.")
    ] = False,
    void: Annotated[bool, typer.Option("--void", help="It should hold nothing.")] = False,
    id: Id = None,
) -> None:
    """Correct a request that was made under an activation. Its holder pays 1,500 EUR for the day."""
    if void and legs:
        raise CommandError("give --void or contracts, not both")
    wanted = times.legs(legs or [], await server.now(), day) if legs or void else None
    changes = {"purpose": purpose, "entity": entity, "legs": wanted, "as_activated": as_activated}
    reply = await server.call("correct", changes, id=id, request=request, reason=reason)
    if not server.printed(reply):
        _show_corrections([reply], f"Correction {reply['correction']}")


def _show_corrections(found: list[Reply], title: str) -> None:
    rows = [row | {side: _holding(row[side]) for side in ("before", "after")} for row in found]
    columns = ["correction", "request", "name", "from", "to", "before", "after", "reason"]
    output.listing(rows, columns, title)


@app.command()
@remote
async def dismiss(server: Remote, request: Request, reason: Reason) -> None:
    """Let a mismatch stand as it was sent, such as an ordinary trade. No fee."""
    if not server.printed(await server.call("dismiss_mismatch", request=request, reason=reason)):
        output.say(f"Request {request} stands as it was sent")


async def _month(server: Remote, typed: str | None) -> str:
    return typed or f"{await server.day('today'):%Y-%m}"


@app.command()
@remote
async def corrections(server: Remote, month: Month = None, participant: Actor = None) -> None:
    """List the corrections of a month of delivery. A participant sees its own."""
    month = await _month(server, month)
    reply = await server.call("corrections", month=month, participant=participant)
    if not server.printed(reply):
        _show_corrections(reply["corrections"], f"Corrections for {month}")


@app.command()
@remote
async def fees(
    server: Remote,
    month: Month = None,
    participant: Actor = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
) -> None:
    """Show a month's statement of correction fees. A participant sees its own."""
    reply = await server.call("fees", month=await _month(server, month), participant=participant)
    if server.printed(reply):
        return
    rows = [
        each | day | {"corrections": " ".join(map(str, day["corrections"]))}
        for each in reply["statements"]
        for day in each["days"]
    ]
    columns = ["participant", "name", "day", "corrections", "eur"]
    if csv:
        output.show_csv(rows, columns)
        return
    output.listing(rows, columns, f"Fees for {reply['month']}, before VAT")
    if rows:
        total = f"In all: {reply['eur']:,.2f} EUR"
        output.show(reply["statements"], ["participant", "name", "eur"], total)
