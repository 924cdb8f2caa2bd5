"""Earlier positions, programmes, nominations and their matching."""

from typing import Annotated

import typer

from tieline._cli import files, output, times
from tieline._cli.app import OPERATORS, TRADING, app, group
from tieline._cli.commands.trading import Whose
from tieline._cli.files import File, From, To
from tieline._cli.remote import DayOption, Remote, Source, Target, remote, way

earlier = group("earlier", "Load positions from the day-ahead and long-term markets.")

Tso = Annotated[
    str | None, typer.Option(help="Only what this TSO gets: rte, amprion or transnetbw.")
]


@earlier.command()
@remote
async def load(
    server: Remote,
    file: File,
    source: From = None,
    target: To = None,
    participant: Annotated[
        str | None, typer.Option(help="Whose, if the file does not say. Nobody's: market coupling.")
    ] = None,
    market: Annotated[
        str | None, typer.Option(help="Such as long-term. Each replaces only its own values.")
    ] = None,
) -> None:
    """Load earlier positions, so that net positions are complete."""
    from documents import messages

    options = messages.Options(source=source, target=target, participant=participant, market=market)
    parsed = await files.parsed(file, messages.earlier, options)
    reply = await server.call(parsed.op, parsed.fields)
    files.remark(parsed.remarks)
    if not server.printed(reply):
        series = parsed.fields["series"]
        whose = ", ".join(sorted({one.get("participant", "market coupling") for one in series}))
        output.say(f"Loaded {reply['quarters']:,} quarter-hours of {whose}")


@app.command(rich_help_panel=TRADING)
@remote
async def nominate(
    server: Remote, file: File, source: From = None, target: To = None, participant: Whose = None
) -> None:
    """Nominate your netted schedule from a file, in place of any before."""
    from documents import messages

    options = messages.Options(source=source, target=target, participant=participant)
    parsed = await files.parsed(file, messages.nominations, options)
    reply = await server.call(parsed.op, parsed.fields)
    files.remark(parsed.remarks)
    if not server.printed(reply):
        output.say(
            f"Nominated {reply['quarters']:,} quarter-hours. To check them: tieline matching"
        )


@app.command(rich_help_panel=OPERATORS)
@remote
async def programmes(
    server: Remote,
    source: Source = "FR",
    target: Target = "DE",
    day: DayOption = "today",
    tso: Tso = None,
    participant: Whose = None,
) -> None:
    """Show your programme, where it is not zero. An operator sees everyone's."""
    delivery = await server.day(day)
    reply = await server.call(
        "programmes", way(source, target), day=delivery, tso=tso, participant=participant
    )
    if server.printed(reply):
        return
    amounts = ["earlier", "intraday", "net", "nominated"]
    rows = [
        row | {"delivery": times.delivery(contract)} | {name: row[name][n] for name in amounts}
        for row in reply["programmes"]
        for n, contract in enumerate(reply["contracts"])
        if any(row[name][n] for name in amounts)
    ]
    title = f"Programmes, {source.upper()} to {target.upper()} on {delivery}, MW"
    output.listing(rows, ["participant", "name", "tsos", "delivery", *amounts], title)


@app.command(rich_help_panel=OPERATORS)
@remote
async def matching(
    server: Remote,
    source: Source = "FR",
    target: Target = "DE",
    day: DayOption = "today",
    tso: Tso = None,
    participant: Whose = None,
) -> None:
    """List each quarter-hour in which a nomination is not the programme."""
    delivery = await server.day(day)
    reply = await server.call(
        "matching", way(source, target), day=delivery, tso=tso, participant=participant
    )
    if not server.printed(reply):
        columns = ["participant", "name", "delivery", "programme", "nominated", "difference"]
        title = f"Differences, {source.upper()} to {target.upper()} on {delivery}, MW"
        output.listing(times.delivered(reply["differences"]), columns, title)
