"""Holding, trading and nominating rights."""

from datetime import date
from typing import Annotated, Literal

import typer

from matching.contracts import contracts_of
from tieline._cli import auctions, output
from tieline._cli.auctions import (
    RIGHTS,
    Code,
    End,
    For,
    Hourly,
    Product,
    Start,
    app,
    run,
    show,
    show_rows,
)
from tieline._cli.remote import DayOption, Remote, Reply, Source, Target, remote, way

Transfer = Annotated[int, typer.Argument(metavar="NUMBER", help="From `auction transfers`.")]
Mw = Annotated[int, typer.Argument(metavar="MW", help="In whole MW.")]


@app.command(rich_help_panel=RIGHTS)
@remote
async def rights(server: Remote, participant: For = None) -> None:
    """Show the rights that you hold."""
    reply = await server.call("auction_rights", participant=participant)
    if not server.printed(reply):
        show_rows(reply["rights"], "rights", ("from", "to", "horizon", "product", "held"))
        held = [{"auction": row["auction"], **r} for row in reply["rights"] for r in row["held"]]
        if held:
            show_rows(held, "held")


@app.command(rich_help_panel=RIGHTS)
@remote
async def transfer(
    server: Remote,
    code: Code,
    recipient: Annotated[str, typer.Argument(metavar="EIC", help="The recipient.")],
    mw: Mw,
    start: Start,
    end: End,
) -> None:
    """Transfer yearly or monthly rights."""
    period = auctions.period(start, end, await server.now())
    await run(server, "transfer", period, auction=code, recipient=recipient, mw=mw)


@app.command(rich_help_panel=RIGHTS)
@remote
async def transfers(server: Remote, participant: For = None) -> None:
    """List the transfers that you sent or received."""
    rows = await server.pages("auction_transfers", "transfers", 0, participant=participant)
    show(server, {"transfers": rows})


@app.command(rich_help_panel=RIGHTS)
@remote
async def accept(server: Remote, number: Transfer) -> None:
    """Accept a transfer (har), or its cancellation (ife)."""
    await run(server, "answer_transfer", transfer=number, accept=True)


@app.command(rich_help_panel=RIGHTS)
@remote
async def refuse(server: Remote, number: Transfer) -> None:
    """Refuse a transfer (har), or its cancellation (ife)."""
    await run(server, "answer_transfer", transfer=number, accept=False)


@app.command(rich_help_panel=RIGHTS)
@remote
async def cancel_transfer(server: Remote, number: Transfer) -> None:
    """Withdraw a transfer (har), or ask its recipient to undo it (ife)."""
    await run(server, "cancel_transfer", transfer=number)


@app.command(rich_help_panel=RIGHTS)
@remote
async def resell(
    server: Remote,
    yearly: Annotated[str, typer.Argument(help="The yearly auction whose rights you hold.")],
    monthly: Annotated[str, typer.Argument(help="The monthly auction to sell them in.")],
    mw: Mw,
) -> None:
    """Resell yearly rights for a month. It replaces an earlier resale, and 0 MW cancels."""
    await run(server, "resell", auction=monthly, rights=yearly, mw=mw)


@app.command(rich_help_panel=RIGHTS)
@remote
async def board(server: Remote) -> None:
    """Show the bulletin board (har)."""
    await run(server, "board")


@app.command(rich_help_panel=RIGHTS)
@remote
async def post(
    server: Remote,
    side: Annotated[Literal["buy", "sell"], typer.Argument(help="What you want to do.")],
    source: Source,
    target: Target,
    mw: Mw,
    first_day: Annotated[str, typer.Option(help="The first day of delivery.")],
    last_day: Annotated[str, typer.Option(help="The last day of delivery.")],
    contact: Annotated[str, typer.Option(help="How to reach you.")],
    product: Product = "base",
) -> None:
    """Put a notice on the bulletin board."""
    days = {"first_day": await server.day(first_day), "last_day": await server.day(last_day)}
    fields = way(source, target) | days
    await run(server, "post", fields, side=side, mw=mw, contact=contact, product=product)


@app.command(rich_help_panel=RIGHTS)
@remote
async def unpost(
    server: Remote,
    number: Annotated[int, typer.Argument(help="From `auction board`.")],
    reason: Annotated[str | None, typer.Option(help="Needed of an operator.")] = None,
) -> None:
    """Take a notice off the bulletin board."""
    await run(server, "unpost", post=number, reason=reason)


def _show_hours(day: date, columns: Reply, title: str) -> None:
    hourly = {key: value for key, value in columns.items() if isinstance(value, list)}
    rows = [
        {"hour": n + 1, "delivery": contract.label} | {key: v[n] for key, v in hourly.items()}
        for n, contract in enumerate(contracts_of(day, 4))
    ]
    show_rows(rows, f"{title} on {day}")


@app.command(rich_help_panel=RIGHTS)
@remote
async def authorisations(
    server: Remote, source: Source, target: Target, day: DayOption, participant: For = None
) -> None:
    """Show what you may nominate on a day, and what you have."""
    on = await server.day(day)
    fields = way(source, target) | {"day": on, "participant": participant}
    reply = await server.call("auction_authorisations", fields)
    if not server.printed(reply):
        for row in reply["authorisations"]:
            _show_hours(on, row, f"{row['stage']} rights")
        if not reply["authorisations"]:
            output.say(f"Nothing is authorised for {on}.")


@app.command(rich_help_panel=RIGHTS)
@remote
async def nominate(
    server: Remote,
    source: Source,
    target: Target,
    mw: Hourly,
    day: DayOption,
    stage: Annotated[
        Literal["long_term", "daily", "intraday_1", "intraday_2"],
        typer.Option(help="Which rights."),
    ] = "long_term",
    side: Annotated[
        Literal["both", "exporting", "importing"], typer.Option(help="Which operator it goes to.")
    ] = "both",
    participant: For = None,
) -> None:
    """Nominate rights, within your authorisation."""
    on = await server.day(day)
    fields = way(source, target) | {"day": on, "participant": participant}
    reply = await server.call("auction_nominate", fields, mw=mw, stage=stage, side=side)
    if not server.printed(reply):
        _show_hours(on, reply, f"{stage} rights")


@app.command(rich_help_panel=RIGHTS)
@remote
async def capacity(server: Remote, source: Source, target: Target, day: DayOption) -> None:
    """Show a day's transfer capacity, its firm nominations, and what is left."""
    on = await server.day(day)
    reply = await server.call("auction_capacity", way(source, target), day=on)
    if not server.printed(reply):
        _show_hours(on, reply, "capacity")


@app.command(rich_help_panel=RIGHTS)
@remote
async def equivalent_days(
    server: Remote,
    source: Source,
    target: Target,
    year: Annotated[int, typer.Argument(help="Such as 2027.")],
) -> None:
    """Show a year's reductions for safety, in Equivalent Days."""
    await run(server, "equivalent_days", way(source, target), year=year)
