"""An operator's commands for running auctions."""

from pathlib import Path
from typing import Annotated, Literal, get_args

import typer

from auctions.admission import Horizon, Rules
from matching import calendar
from tieline._cli import auctions, files, times
from tieline._cli.app import CommandError
from tieline._cli.auctions import (
    OFFICE,
    Code,
    End,
    Hourly,
    Party,
    Product,
    Reason,
    Start,
    Words,
    app,
    run,
)
from tieline._cli.examples import settings_text
from tieline._cli.remote import DayOption, Remote, Reply, Source, Target, remote, way

_CLOSES = "When bidding ends, such as '2027-01-20 14:00', Central European."
Closes = Annotated[str | None, typer.Option(help=_CLOSES)]
ForceMajeure = Annotated[
    bool, typer.Option("--force-majeure", help="The cause is force majeure, not safety.")
]


def _cause(force_majeure: bool) -> str:
    return "force_majeure" if force_majeure else "safety"


async def _timetable(server: Remote, **typed: str | None) -> Reply:
    now = await server.now()
    return {key: times.instant(text, now) for key, text in typed.items() if text}


@app.command(rich_help_panel=OFFICE)
@remote
async def setup(
    server: Remote,
    rules: Annotated[str, typer.Argument(help="ife, har, or a file of settings.")],
) -> None:
    """Adopt or revise a rule set."""
    import msgspec

    from documents import auction_settings

    year = (await server.now()).year
    if rules in get_args(Rules):
        settings = auction_settings.read(settings_text(f"auctions-{rules}").encode(), year)
    elif not Path(rules).exists():
        raise CommandError(f"{rules!r} is neither ife nor har, and there is no such file")
    else:
        with files.opened(Path(rules)) as data:
            settings = auction_settings.read(data, year)
    await run(server, "setup", settings=msgspec.to_builtins(settings))


@app.command(rich_help_panel=OFFICE)
@remote
async def announce(
    server: Remote,
    source: Source,
    target: Target,
    horizon: Annotated[Horizon, typer.Argument(help="Which kind of auction.")],
    delivery: Annotated[str, typer.Argument(help="Such as 2028, 2027-03 or 2027-03-15.")],
    offered: Annotated[
        list[int] | None, typer.Argument(metavar="[MW]...", help="One value, or one a block.")
    ] = None,
    product: Product = "base",
    session: Annotated[int, typer.Option(help="2 for the second yearly or intraday one.")] = 1,
    maintenance: Annotated[
        list[str] | None,
        typer.Option(metavar="START/END=MW", help="What is left then: 2027-03-08/2027-03-12=0."),
    ] = None,
    opens: Annotated[str | None, typer.Option(help="When bidding starts.")] = None,
    closes: Closes = None,
    publishes: Annotated[str | None, typer.Option(help="When the results come out.")] = None,
    contest_until: Annotated[str | None, typer.Option(help="The deadline to contest them.")] = None,
    answer_until: Annotated[
        str | None, typer.Option(help="The deadline to answer a contestation.")
    ] = None,
    resales_until: Annotated[
        str | None, typer.Option(help="The deadline to resell rights into it.")
    ] = None,
) -> None:
    """Announce an auction. It then runs by its timetable."""
    now, periods = await server.now(), []
    for text in maintenance or ():
        span, _, mw = text.rpartition("=")
        if span.count("/") != 1 or not (mw.isdecimal() and len(mw) < 10):
            raise CommandError(f"{text!r} is not a period such as 2027-03-08/2027-03-12=0")
        start, end = span.split("/")
        periods.append(auctions.period(start, end, now) | {"mw": int(mw)})
    timetable = await _timetable(
        server,
        opens=opens,
        closes=closes,
        publishes=publishes,
        contest_until=contest_until,
        answer_until=answer_until,
        resales_until=resales_until,
    )
    what = {"horizon": horizon, "day": auctions.first_day(delivery, now), "product": product}
    await run(
        server,
        "announce",
        way(source, target) | what,
        session=session,
        offered=offered or None,
        maintenance=periods,
        times=timetable,
    )


@app.command(rich_help_panel=OFFICE)
@remote
async def set_capacity(
    server: Remote,
    source: Source,
    target: Target,
    mw: Hourly,
    day: DayOption,
    force_majeure: ForceMajeure = False,
    announce: Annotated[bool, typer.Option(help="The day's daily and intraday auctions.")] = True,
) -> None:
    """Give a day's net transfer capacity, from which the later offers are derived."""
    fields = way(source, target) | {"day": await server.day(day), "mw": mw}
    await run(server, "set_capacity", fields, force_majeure=force_majeure, announce=announce)


@app.command(rich_help_panel=OFFICE)
@remote
async def postpone(
    server: Remote, code: Code, closes: Annotated[str, typer.Option(help=_CLOSES)], reason: Reason
) -> None:
    """Move a gate closure later."""
    timetable = await _timetable(server, closes=closes)
    await run(server, "postpone", auction=code, times=timetable, reason=reason)


@app.command(rich_help_panel=OFFICE)
@remote
async def fall_back(server: Remote, code: Code, reason: Reason, closes: Closes = None) -> None:
    """Switch to faxed bids, one whole-day block or Equal Share. Earlier bids are void."""
    timetable = await _timetable(server, closes=closes)
    await run(server, "fall_back", auction=code, times=timetable, reason=reason)


@app.command(rich_help_panel=OFFICE)
@remote
async def decouple(server: Remote, code: Code) -> None:
    """Declare that coupling has failed, which releases a shadow auction's results."""
    await run(server, "decouple", auction=code)


@app.command(rich_help_panel=OFFICE)
@remote
async def cancel(
    server: Remote, code: Code, reason: Reason, force_majeure: ForceMajeure = False
) -> None:
    """Cancel an auction."""
    await run(server, "cancel", auction=code, reason=reason, cause=_cause(force_majeure))


@app.command(rich_help_panel=OFFICE)
@remote
async def answer(server: Remote, code: Code, participant: Party, text: Words) -> None:
    """Answer a contestation."""
    await run(server, "answer_contest", auction=code, participant=participant, text=text)


@app.command(rich_help_panel=OFFICE)
@remote
async def reduce(
    server: Remote,
    source: Source,
    target: Target,
    start: Start,
    end: End,
    reason: Reason,
    coefficient: Annotated[float | None, typer.Option(help="What stays, from 0 to 1.")] = None,
    capacity: Annotated[int | None, typer.Option(help="Or the MW that are left.")] = None,
    what: Annotated[
        Literal[
            "long_term", "yearly", "monthly", "daily", "intraday_1", "intraday_2", "nominations"
        ],
        typer.Option(help="Which rights, or nominations."),
    ] = "long_term",
    force_majeure: ForceMajeure = False,
    requested_by: Annotated[str | None, typer.Option(help="The zone whose operator asks.")] = None,
) -> None:
    """Cut rights or firm nominations pro rata."""
    if (coefficient is None) == (capacity is None):
        raise CommandError("give either --coefficient or --capacity")
    await run(
        server,
        "reduce",
        way(source, target) | auctions.period(start, end, await server.now()),
        cause=_cause(force_majeure),
        reason=reason,
        what=what,
        coefficient=coefficient,
        capacity_mw=capacity,
        requested_by=requested_by,
    )


@app.command(rich_help_panel=OFFICE)
@remote
async def prices(
    server: Remote,
    file: files.File,
    zone: Annotated[str | None, typer.Option(help="Pick one, or name it.")] = None,
    market: Annotated[
        Literal["day_ahead", "intraday", "balancing"], typer.Option(help="Whose prices they are.")
    ] = "day_ahead",
) -> None:
    """Load the prices from which spreads are paid. An hour has the mean of its quarters."""
    from fractions import Fraction

    from auctions.money import euros
    from documents import prices as price_files

    with files.opened(file) as data:
        found = price_files.read(data, zone, market=market.replace("_", "-"))
    days, remarks = [], list(found.remarks)
    for name, curve in found.curves.items():
        cents = dict(curve.items())
        for day in sorted({calendar.day_of_quarter(quarter) for quarter in cents}):
            hours = (
                [cents[q] for q in range(first, first + 4) if q in cents]
                for first in calendar.quarters_of(day)[::4]
            )
            least = 1 if market == "intraday" else 4
            means = [euros(Fraction(sum(h), len(h))) if len(h) >= least else None for h in hours]
            if None in means and market != "intraday":
                remarks.append(f"{name}: left out {day}, which is not complete")
            else:
                days.append({"zone": name, "day": day, "prices": means})
    files.remark(remarks)
    if not days:
        raise CommandError(f"{file} holds no complete day")
    await run(server, "set_prices", market=market, days=days)


@app.command(rich_help_panel=OFFICE)
@remote
async def congestion_revenue(
    server: Remote,
    source: Source,
    target: Target,
    amount: Annotated[str, typer.Argument(metavar="EUR", help="The revenue.")],
    day: DayOption,
) -> None:
    """Cap a day's payments for unused rights at its congestion revenue."""
    fields = way(source, target) | {"day": await server.day(day)}
    await run(server, "set_congestion_revenue", fields, amount=auctions.euros(amount))
