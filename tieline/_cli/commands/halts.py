"""What operators do in public: halts, announcements and reassessments."""

from typing import Annotated

import typer

from matching import calendar
from tieline._cli import output, times
from tieline._cli.app import OPERATORS, CommandError, app, group
from tieline._cli.commands.flows import Id
from tieline._cli.remote import DayOption, Remote, Source, Target, remote, way

Reason = Annotated[str, typer.Option(help="Why. It is announced to everyone.")]
_START, _END = "Delivery from this time, such as 14:00.", "Delivery up to this time."


@app.command(rich_help_panel=OPERATORS)
@remote
async def halt(
    server: Remote,
    reason: Reason,
    source: Annotated[
        str | None,
        typer.Argument(metavar="[FROM]", help="The exporting zone. Without it, all borders."),
    ] = None,
    target: Annotated[
        str | None, typer.Argument(metavar="[TO]", help="The importing zone.")
    ] = None,
    both: Annotated[bool, typer.Option("--both", help="The way back too.")] = False,
    start: Annotated[str | None, typer.Option(help=_START)] = None,
    end: Annotated[str | None, typer.Option(help=_END)] = None,
    begins: Annotated[str | None, typer.Option(help="Plan it: when it comes into force.")] = None,
    ends: Annotated[str | None, typer.Option(help="When it ends by itself.")] = None,
) -> None:
    """Halt allocation, now or later. What is allocated stands."""
    now, typed = await server.now(), {"start": start, "end": end, "begins": begins, "ends": ends}
    instants = {name: times.instant(text, now) for name, text in typed.items() if text is not None}
    if end and (over := calendar.parse_instant(instants["end"])) <= calendar.instant_of(now):
        why = f"delivery up to {times.stamp(over)} is over, so this would halt nothing"
        raise CommandError(f'{why}. Give the day too, as in --end "tomorrow 03:00"')
    reply = await server.call("halt", way(source, target) | instants, both=both, reason=reason)
    if not server.printed(reply):
        planned = calendar.parse_instant(instants["begins"]) if begins else 0
        state = "planned" if planned > calendar.instant_of(now) else "in force"
        output.say(f"Halt {reply['halt']} is {state}. To end it: tieline resume {reply['halt']}")


@app.command(rich_help_panel=OPERATORS)
@remote
async def resume(
    server: Remote, halt: Annotated[int, typer.Argument(min=1, max=1 << 53, help="Its number.")]
) -> None:
    """End a halt, or call off one that is planned."""
    if not server.printed(await server.call("resume", halt=halt)):
        output.say(f"Halt {halt} is lifted")


@app.command(rich_help_panel=OPERATORS)
@remote
async def halts(server: Remote) -> None:
    """List the halts that are in force or planned."""
    reply = await server.call("halts")
    if server.printed(reply):
        return
    instants = ["start", "end", "begins", "ends"]
    rows = [
        row
        | {name: row[name] and times.stamp(calendar.parse_instant(row[name])) for name in instants}
        | {
            "halt": row["halt"] or "daily",
            "state": row["state"].replace("_", " "),
            "directions": [f"{d['from']} to {d['to']}" for d in row["directions"]] or "all",
        }
        for row in reply["halts"]
    ]
    output.listing(rows, ["halt", "state", "directions", *instants, "reason"], "Halts")


@app.command(rich_help_panel=OPERATORS)
@remote
async def announce(
    server: Remote, text: Annotated[str, typer.Argument(help="The announcement, in quotes.")]
) -> None:
    """Tell everyone, with or without a token."""
    if not server.printed(await server.call("announce", text=text)):
        output.say("Announced")


@app.command(rich_help_panel=OPERATORS)
@remote
async def reassess(
    server: Remote,
    source: Source,
    target: Target,
    start: Annotated[str, typer.Option(help=_START)],
    end: Annotated[str, typer.Option(help=_END)],
    reason: Reason,
    offered: Annotated[str | None, typer.Option(help="The new value in MW.")] = None,
    change: Annotated[str | None, typer.Option(help="Or MW to add, such as -200.")] = None,
    resume: Annotated[
        int | None, typer.Option(min=1, max=1 << 53, help="End this halt in the same step.")
    ] = None,
    id: Id = None,
) -> None:
    """Change published capacity and announce why. What is allocated stands."""
    now = await server.now()
    reply = await server.call(
        "reassess",
        way(source, target),
        id=id,
        start=times.instant(start, now),
        end=times.instant(end, now),
        reason=reason,
        offered=None if offered is None else times.mw(offered),
        change=None if change is None else times.mw(change.removeprefix("+")),
        resume=resume,
    )
    if not server.printed(reply):
        rows, title = (
            times.delivered(reply["contracts"]),
            f"{source.upper()} to {target.upper()}, MW",
        )
        output.show(rows, ["delivery", "was", "offered", "available"], title)


@group("capacity").command()
@remote
async def missing(server: Remote, day: DayOption = "tomorrow") -> None:
    """Check that a day's capacity is complete. The status is 1 if it is not."""
    delivery = await server.day(day)
    reply = await server.call("missing_capacity", day=delivery)
    if not server.printed(reply) and not reply["directions"]:
        output.say(f"Capacity for {delivery} is complete")
    if lacking := [f"{row['from']} to {row['to']}" for row in reply["directions"]]:
        raise CommandError(f"capacity for {delivery} is not complete: {', '.join(lacking)}")
