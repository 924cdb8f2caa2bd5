"""Finding auctions, bidding in them, and reading their results."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tieline._cli import auctions, files, output
from tieline._cli.app import CommandError
from tieline._cli.auctions import BIDDING, Code, For, Words, app, run, show
from tieline._cli.remote import Remote, Reply, Source, Target, remote, way

Typed = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="BIDS", help="A file, or bids such as 50@3.25 or, for hour 9, 9:50@3.25."
    ),
]
Replace = Annotated[
    bool, typer.Option("--replace", help="Drop your earlier bids. With no bids, withdraw them.")
]

_BID = re.compile(r"(?:(\d{1,2}):)?(\d{1,9})@(.+)")
_LATER_TIMES = ("publishes", "contest_until", "answer_until", "resales_until")


class Format(StrEnum):
    CSV = "csv"
    XML = "xml"


@app.command(rich_help_panel=BIDDING)
@remote
async def borders(server: Remote) -> None:
    """Show the directions that have auctions."""
    await run(server, "borders")


@app.command("list", rich_help_panel=BIDDING)
@remote
async def list_auctions(
    server: Remote,
    source: Annotated[str | None, typer.Argument(metavar="FROM")] = None,
    target: Annotated[str | None, typer.Argument(metavar="TO")] = None,
    day: Annotated[str | None, typer.Option(help="Those that deliver on this day.")] = None,
) -> None:
    """List the auctions whose delivery has not ended."""
    reply = await server.call(
        "auction_list", way(source, target), day=day and await server.day(day)
    )
    show(server, reply, ("from", "to", "horizon", "product", *_LATER_TIMES))


def _submission(words: list[str], replace: bool) -> Reply:
    if len(words) == 1 and not _BID.fullmatch(words[0]):
        from documents import auction_bids

        with files.opened(Path(words[0])) as data:
            return dict(auction_bids.read(data))
    if not (words or replace):
        raise CommandError("give a file or bids such as 50@3.25, or withdraw yours with --replace")
    bids = []
    for word in words:
        if not (typed := _BID.fullmatch(word)):
            raise CommandError(f"{word!r} is not a bid such as 50@3.25 or, for hour 9, 9:50@3.25")
        hour = {"hour": int(typed[1])} if typed[1] else {}
        bids.append({"mw": int(typed[2]), "price": auctions.euros(typed[3]), **hour})
    return {"bids": bids}


def _acknowledge(server: Remote, reply: Reply) -> None:
    if not server.printed(reply):
        output.say(
            f"Acknowledged as submission {reply['submission']}. Bids standing: {reply['bids']}."
        )


@app.command(rich_help_panel=BIDDING)
@remote
async def bid(
    server: Remote,
    code: Code,
    bids: Typed = None,
    replace: Replace = False,
    participant: For = None,
) -> None:
    """Submit bids, all or none: typed, or from CSV, XLSX or a Bid_MarketDocument."""
    fields = _submission(bids or [], replace)
    for key, given in ("auction", code), ("participant", participant):
        if given and fields.setdefault(key, given).upper() != given.upper():
            raise CommandError(f"the file's {key} is {fields[key]}, not {given}")
    _acknowledge(server, await server.call("auction_bid", fields, replace=replace))


@app.command("bids", rich_help_panel=BIDDING)
@remote
async def own_bids(server: Remote, code: Code) -> None:
    """Show your bids, and why each won or lost."""
    await run(server, "bids", auction=code)


@app.command(rich_help_panel=BIDDING)
@remote
async def shadow(
    server: Remote, source: Source, target: Target, bids: Typed = None, replace: Replace = False
) -> None:
    """Show your standing bids for a direction's shadow auctions, or add to them."""
    if not (bids or replace):
        await run(server, "shadow_bids", way(source, target))
        return
    fields = _submission(bids or [], replace)
    if len(fields) > 1:
        raise CommandError("a file of standing bids has only the columns hour, mw and price")
    reply = await server.call("auction_shadow_bid", way(source, target) | fields, replace=replace)
    _acknowledge(server, reply)


@app.command(rich_help_panel=BIDDING)
@remote
async def results(
    server: Remote,
    code: Code,
    format: Annotated[
        Format | None, typer.Option(help="Print CSV, or an AllocationResult_MarketDocument.")
    ] = None,
    participant: For = None,
) -> None:
    """Show an auction's specification and results."""
    fields = {"auction": code, "participant": participant}
    if format is None:
        reply = await server.call("auction_results", fields)
        if not server.printed(reply):
            blocks = reply.pop("blocks")
            show(server, reply)
            auctions.show_rows(blocks, "blocks", ("start", "end"))
    elif not server.printed(reply := await server.call("auction_export", fields, format=format)):
        print(reply["content"], end="")


@app.command(rich_help_panel=BIDDING)
@remote
async def curve(
    server: Remote,
    code: Code,
    hour: Annotated[int | None, typer.Option(help="Of an hourly auction, from 1.")] = None,
) -> None:
    """Show the bid curve, which names nobody."""
    await run(server, "curve", auction=code, hour=hour)


@app.command(rich_help_panel=BIDDING)
@remote
async def contest(server: Remote, code: Code, text: Words) -> None:
    """Contest your results."""
    await run(server, "contest", auction=code, text=text)
