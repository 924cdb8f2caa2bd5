"""Registering participants, changing their details, and the steps taken against them."""

from enum import StrEnum
from typing import Annotated

import typer

from matching import calendar
from tieline._cli import output, times
from tieline._cli.app import CommandError, group
from tieline._cli.commands.tokens import show_token
from tieline._cli.commands.trading import Whose
from tieline._cli.remote import Remote, Reply, remote

app = group("participant", "Register and manage participants.")

Who = Annotated[str, typer.Argument(metavar="EIC", help="The participant's EIC code.")]
Reason = Annotated[str, typer.Option(help="Why. The participant and the regulator read it.")]
Several = list[str] | None

_DETAILS = ["eic", "name", "status", "strikes", "roles", "agreements", "entities", "rate_limit"]
_MEASURE = ["kind", "ground", "article", "suspension", "begins", "ends", "reason"]


class SuspensionGround(StrEnum):
    breach = "breach"
    disturbance = "disturbance"
    own_request = "own_request"


class WithdrawalGround(StrEnum):
    bankruptcy = "bankruptcy"
    authority = "authority"
    own_request = "own_request"


@app.command()
@remote
async def add(
    server: Remote,
    eic: Annotated[str, typer.Argument(help="Its 16-character EIC code.")],
    name: Annotated[str, typer.Argument(help="Its name.")],
    role: Annotated[
        list[str] | None,
        typer.Option(help="trader (the default), balancing, sob, desk or operator."),
    ] = None,
    agreement: Annotated[
        list[str] | None, typer.Option(help="rte, amprion or transnetbw; repeat for each.")
    ] = None,
    entity: Annotated[
        list[str] | None, typer.Option(help="A balancing entity; repeat for each.")
    ] = None,
    rate_limit: Annotated[
        int | None, typer.Option(help="Requests a second; 0 for no limit.")
    ] = None,
) -> None:
    """Register a participant, and show its token this once."""
    fields = {
        "roles": role or ["trader"],
        "agreements": agreement,
        "entities": entity,
        "rate_limit": rate_limit,
    }
    reply = await server.call("register", fields, eic=eic, name=name)
    show_token(server, reply, f"Registered {reply['eic']}. Its token is shown only now:")


@app.command("list")
@remote
async def list_participants(server: Remote) -> None:
    """List everyone who is registered."""
    reply = await server.call("participants")
    if not server.printed(reply):
        output.listing(reply["participants"], _DETAILS, "Participants")


def _in_local_time(rows: list[Reply]) -> list[Reply]:
    span = "begins", "ends"
    return [
        row
        | {name: row[name] and times.stamp(calendar.parse_instant(row[name])) for name in span}
        | ({"time": times.stamp(row["ts"])} if "ts" in row else {})
        for row in rows
    ]


@app.command()
@remote
async def show(
    server: Remote,
    eic: Annotated[str | None, typer.Argument(help="For operators: whose. Else your own.")] = None,
) -> None:
    """Show a registration, with its warnings, strikes and suspensions."""
    reply = await server.call("participant", participant=eic)
    if not server.printed(reply):
        output.show([reply], _DETAILS)
        suspensions = _in_local_time(reply["suspensions"])
        columns = ["suspension", "ground", "begins", "ends", "reason"]
        output.listing(suspensions, columns, "Suspensions in force or planned")
        output.listing(_in_local_time(reply["measures"]), ["time", *_MEASURE], "Record")


@app.command()
@remote
async def update(
    server: Remote,
    eic: Who,
    name: Annotated[str | None, typer.Option(help="Its new name.")] = None,
    add_role: Annotated[
        Several, typer.Option(help="A role that it gains; repeat for each.")
    ] = None,
    remove_role: Annotated[
        Several, typer.Option(help="A role that it loses; repeat for each.")
    ] = None,
    add_agreement: Annotated[
        Several, typer.Option(help="A TSO's agreement that it gains; repeat for each.")
    ] = None,
    remove_agreement: Annotated[
        Several, typer.Option(help="A TSO's agreement that it loses; repeat for each.")
    ] = None,
    add_entity: Annotated[
        Several, typer.Option(help="A balancing entity that it gains; repeat for each.")
    ] = None,
    remove_entity: Annotated[
        Several, typer.Option(help="A balancing entity that it loses; repeat for each.")
    ] = None,
    rate_limit: Annotated[int | None, typer.Option(help="Requests a second; 0 for none.")] = None,
) -> None:
    """Change a participant's details. Losing a needed agreement voids its registration at once."""
    now, lists = await server.call("participant", participant=eic), {}
    for field, added, removed in (
        ("roles", add_role or [], remove_role or []),
        ("agreements", add_agreement or [], remove_agreement or []),
        ("entities", add_entity or [], remove_entity or []),
    ):
        if absent := [value for value in removed if value not in now[field]]:
            raise CommandError(f"{absent[0]!r} is not among the {field} of {now['eic']}")
        if added or removed:
            lists[field] = [value for value in now[field] if value not in removed] + added
    reply = await server.call(
        "update_participant", lists, participant=eic, name=name, rate_limit=rate_limit
    )
    if not server.printed(reply):
        output.show([reply], _DETAILS)
        if reply["status"] == "void":
            output.say(f"Its registration is void until: tieline participant renew {reply['eic']}")


@app.command()
@remote
async def warn(
    server: Remote,
    eic: Who,
    reason: Reason,
    remedy_by: Annotated[str, typer.Option(help="By when it must put things right.")],
) -> None:
    """Warn a participant of a breach. From the given time on, it can be suspended for it."""
    deadline = times.instant(remedy_by, await server.now())
    reply = await server.call("warn", participant=eic, reason=reason, remedy_by=deadline)
    if not server.printed(reply):
        output.say(f"{eic} is warned, and has until {deadline}")


@app.command()
@remote
async def suspend(
    server: Remote,
    eic: Who,
    reason: Reason,
    ground: Annotated[
        SuspensionGround, typer.Option(help="A breach needs a warning, a disturbance an end.")
    ],
    begins: Annotated[str | None, typer.Option(help="From when, if not now.")] = None,
    ends: Annotated[str | None, typer.Option(help="When it ends by itself.")] = None,
) -> None:
    """Bar a participant's requests, on open connections too. What it holds stands."""
    now, typed = await server.now(), {"begins": begins, "ends": ends}
    span = {name: times.instant(text, now) for name, text in typed.items() if text is not None}
    reply = await server.call("suspend", span, participant=eic, ground=ground, reason=reason)
    if not server.printed(reply):
        until = f"until {span['ends']}" if ends else "until it is lifted"
        output.say(f"Suspension {reply['suspension']}: from {span.get('begins', 'now')} {until}")


@app.command()
@remote
async def lift(
    server: Remote,
    eic: Who,
    reason: Reason,
    suspension: Annotated[
        int | None, typer.Option(min=1, max=1 << 53, help="Which one, if it has several.")
    ] = None,
) -> None:
    """End a suspension, or call off one that is planned."""
    reply = await server.call("lift", participant=eic, reason=reason, suspension=suspension)
    if not server.printed(reply):
        output.say(f"Suspension {reply['suspension']} is lifted")


@app.command()
@remote
async def withdraw(
    server: Remote,
    eic: Who,
    reason: Reason,
    ground: Annotated[WithdrawalGround, typer.Option(help="The ground under the rules.")],
) -> None:
    """End a participation for good. It cannot be undone. What it holds stands."""
    reply = await server.call("withdraw", participant=eic, ground=ground, reason=reason)
    if not server.printed(reply):
        output.say(f"{eic} is withdrawn for good")


@app.command()
@remote
async def renew(server: Remote, eic: Who, reason: Reason) -> None:
    """Make a void registration valid again, once the participant has its agreements back."""
    if not server.printed(await server.call("renew", participant=eic, reason=reason)):
        output.say(f"The registration of {eic} is renewed")


@app.command()
@remote
async def leave(
    server: Remote,
    reason: Annotated[str, typer.Option(help="Why, and from when.")],
    for_good: Annotated[bool, typer.Option("--for-good", help="Ask to be withdrawn.")] = False,
) -> None:
    """For a participant: ask the operators to suspend you, or to withdraw you."""
    if not server.printed(await server.call("ask_to_leave", reason=reason, for_good=for_good)):
        output.say("The operators have your request. Nothing changes until they act on it")


@app.command()
@remote
async def report(
    server: Remote,
    day: Annotated[str | None, typer.Option(help="The first day, if not the very first.")] = None,
    until: Annotated[str | None, typer.Option(help="The last day, if not today.")] = None,
    participant: Whose = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV, with times in UTC.")] = False,
) -> None:
    """The regulator's report: warnings, strikes, suspensions with their ends, and withdrawals."""
    typed = {"day": day, "until": until}
    period = {name: await server.day(text) for name, text in typed.items() if text is not None}
    reply = await server.call("regulator_report", period, participant=participant)
    if server.printed(reply):
        return
    rows, columns = reply["measures"], ["seq", "time", "participant", "name", *_MEASURE]
    if csv:
        output.show_csv((row | {"time": calendar.instant_text(row["ts"])} for row in rows), columns)
    else:
        output.listing(_in_local_time(rows), columns, "Measures")
