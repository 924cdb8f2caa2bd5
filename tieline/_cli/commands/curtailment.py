"""Curtailing, and the compensation that follows from intraday prices."""

from enum import StrEnum
from typing import Annotated

import typer

from tieline._cli import files, output, times
from tieline._cli.app import OPERATORS, CommandError, app, group
from tieline._cli.commands.flows import Id
from tieline._cli.commands.trading import Whose
from tieline._cli.files import File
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

prices = group("prices", "Supply and show the intraday prices for compensation.")

Until = Annotated[str | None, typer.Option(help="The last day, if there are several.")]


class Ground(StrEnum):
    force_majeure = "force_majeure"
    emergency = "emergency"


@app.command(rich_help_panel=OPERATORS)
@remote
async def curtail(
    server: Remote,
    source: Source,
    target: Target,
    contract: ContractArgument,
    mw: Annotated[str, typer.Argument(help="How much to cut in each quarter-hour.")],
    reason: Annotated[Ground, typer.Option(case_sensitive=False, help="The ground for the cut.")],
    day: DayOption = "today",
    preview: Annotated[
        bool, typer.Option("--preview", "--dry-run", help="Show who would lose what, and stop.")
    ] = False,
    id: Id = None,
) -> None:
    """Cut allocated capacity in proportion to net positions. It cannot be undone."""
    reply = await server.call(
        "preview_curtailment" if preview else "curtail",
        way(source, target),
        id=id,
        contract=times.contract(contract, await server.now(), day),
        mw=times.mw(mw),
        reason=reason,
    )
    printed = server.printed(reply)
    if not preview and reply["curtailment"] is None:
        raise CommandError(
            f"nothing was cut or announced: no net intraday position runs from {source.upper()} "
            f"to {target.upper()} then. To lower what is offered, use tieline reassess"
        )
    if printed:
        return
    what = "Preview" if preview else f"Curtailment {reply['curtailment']}"
    title = f"{what}, {source.upper()} to {target.upper()}, MW"
    output.show(
        times.delivered(reply["contracts"]),
        ["delivery", "cut", "short", "offered", "available"],
        title,
    )
    output.listing(
        times.delivered(reply["losses"]), ["participant", "name", "delivery", "mw"], "Losses"
    )
    if preview:
        output.say("This was a preview: nothing has changed")


async def _period(server: Remote, day: str, until: str | None, participant: str | None) -> Reply:
    last = None if until is None else await server.day(until)
    return {"day": await server.day(day), "until": last, "participant": participant}


@app.command(rich_help_panel=OPERATORS)
@remote
async def curtailments(
    server: Remote, day: DayOption = "today", until: Until = None, participant: Whose = None
) -> None:
    """List curtailments, with your own losses. An operator sees everyone's."""
    reply = await server.call("curtailments", await _period(server, day, until, participant))
    if server.printed(reply):
        return
    rows = times.delivered(reply["curtailments"])
    output.listing(
        rows, ["curtailment", "seq", "from", "to", "delivery", "mw", "reason"], "Curtailments"
    )
    if losses := [row | loss for row in rows for loss in times.delivered(row["losses"])]:
        output.show(losses, ["curtailment", "participant", "name", "delivery", "mw"], "Losses")


@app.command(rich_help_panel=OPERATORS)
@remote
async def compensation(
    server: Remote, day: DayOption = "today", until: Until = None, participant: Whose = None
) -> None:
    """Show what curtailments earn you. An operator sees everyone's."""
    reply = await server.call("compensation", await _period(server, day, until, participant))
    if server.printed(reply):
        return
    lines = times.delivered(reply["lines"])
    columns = ["name", "from", "to", "delivery", "reason", "mwh", "spread", "eur"]
    output.listing(lines, columns, "Compensation")
    if lines:
        output.show(
            reply["totals"], ["participant", "name", "eur"], f"In all: {reply['eur']:,.2f} EUR"
        )
    if any(line["spread"] is None and line["reason"] == "emergency" for line in lines):
        output.say(
            "An hour without a spread lacks a price, and earns nothing unless one is supplied"
        )


@prices.command()
@remote
async def load(
    server: Remote,
    file: File,
    zone: Annotated[
        str | None, typer.Option(help="Pick one, or name it if the file does not.")
    ] = None,
    sequence: Annotated[int, typer.Option(min=1, help="Which auction, if a zone has several.")] = 1,
) -> None:
    """Supply or correct intraday prices in EUR/MWh, for any day."""
    from documents import messages

    parsed = await files.parsed(
        file, messages.prices, messages.Options(zone=zone, sequence=sequence)
    )
    reply = await server.call(parsed.op, parsed.fields)
    files.remark(parsed.remarks)
    if not server.printed(reply):
        zones = ", ".join(sorted({series["zone"] for series in parsed.fields["series"]}))
        output.say(f"Loaded prices of {zones} for {reply['quarters']:,} quarter-hours")


@prices.command()
@remote
async def show(
    server: Remote,
    zone: Annotated[str, typer.Argument(help="Such as FR.")],
    day: DayOption = "today",
) -> None:
    """Show a zone's prices, for the quarter-hours that have one."""
    delivery = await server.day(day)
    reply = await server.call("prices", zone=zone, day=delivery)
    if not server.printed(reply):
        rows = times.delivered(row for row in reply["contracts"] if row["price"] is not None)
        output.listing(rows, ["delivery", "price"], f"{zone.upper()} on {delivery}, EUR/MWh")
