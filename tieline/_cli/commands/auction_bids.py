"""Finding auctions, bidding in them, and reading their results."""

import re
import sys
from itertools import accumulate
from pathlib import Path
from typing import Annotated, Literal

import typer

from auctions import admission, money
from tieline import RefusedError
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

_BID = re.compile(r"(?:(\d{1,2}):)?([\d.-]+)@(.+)", re.ASCII)
_LATER_TIMES = ("publishes", "contest_until", "answer_until", "resales_until")


@app.command(rich_help_panel=BIDDING)
@remote
async def borders(server: Remote) -> None:
    """Show the directions that have auctions."""
    reply = await server.call("auction_borders")
    if reply["directions"] or server.as_json:
        show(server, reply)
    else:
        output.say("No auctions are set up. An operator does that with `tieline auction setup`.")


@app.command("list", rich_help_panel=BIDDING)
@remote
async def list_auctions(
    server: Remote,
    source: Annotated[
        str | None, typer.Argument(metavar="FROM", help="Only from this zone.")
    ] = None,
    target: Annotated[str | None, typer.Argument(metavar="TO", help="Only to this zone.")] = None,
    day: Annotated[str | None, typer.Option(help="Those that deliver on this day.")] = None,
) -> None:
    """List the auctions whose delivery has not ended."""
    reply = await server.call(
        "auction_list", way(source, target), day=day and await server.day(day)
    )
    show(server, reply, ("from", "to", "horizon", "product", *_LATER_TIMES))


def _typed_bid(word: str) -> Reply:
    if not (typed := _BID.fullmatch(word)):
        raise CommandError(f"{word!r} is not a bid such as 50@3.25 or, for hour 9, 9:50@3.25")
    try:
        mw, cents = admission.bid_mw(typed[2]), admission.bid_price(typed[3].replace(",", "."))
    except ValueError as error:
        raise CommandError(f"{word}: {error}") from None
    return {"mw": mw, "price": money.euros(cents), **({"hour": int(typed[1])} if typed[1] else {})}


def _submission(words: list[str], replace: bool) -> Reply:
    if len(words) == 1 and ("@" not in words[0] or Path(words[0]).exists()):
        from documents import auction_bids

        with files.opened(Path(words[0])) as data:
            return {"replace": replace, **auction_bids.read(data)}
    if not (words or replace):
        raise CommandError("give a file or bids such as 50@3.25, or withdraw yours with --replace")
    return {"replace": replace, "bids": [_typed_bid(word) for word in words]}


async def _submit(server: Remote, op: str, fields: Reply, words: list[str]) -> None:
    try:
        reply = await server.call(op, fields)
    except RefusedError as refusal:
        why = re.sub(r"^bids\[(\d+)\]", lambda place: words[int(place[1])], refusal.message)
        raise CommandError(f"{refusal.code}: {why}. Your earlier bids are unchanged.") from None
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
    await _submit(server, "auction_bid", fields, bids or [])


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
    if fields.keys() != {"bids", "replace"}:
        raise CommandError("a file of standing bids has only the columns hour, mw and price")
    await _submit(server, "auction_shadow_bid", way(source, target) | fields, bids or [])


@app.command(rich_help_panel=BIDDING)
@remote
async def results(
    server: Remote,
    code: Code,
    format: Annotated[
        Literal["csv", "xml"] | None,
        typer.Option(help="Print CSV, or an AllocationResult_MarketDocument."),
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
        sys.stdout.buffer.write(reply["content"].encode())


@app.command(rich_help_panel=BIDDING)
@remote
async def curve(
    server: Remote,
    code: Code,
    hour: Annotated[int | None, typer.Option(help="Of an hourly auction, from 1.")] = None,
) -> None:
    """Show the bid curve, which names nobody."""
    reply = await server.call("auction_curve", auction=code, hour=hour)
    if not server.printed(reply):
        sold = f"{reply['allocated']} of {reply['offered']} MW"
        output.say(f"{sold} sold at {reply['price']} EUR/MWh.")
        totals = accumulate(level["mw"] for level in reply["levels"])
        rows = [row | {"total_mw": mw} for row, mw in zip(reply["levels"], totals, strict=True)]
        auctions.show_rows(rows, "bids")


@app.command(rich_help_panel=BIDDING)
@remote
async def contest(server: Remote, code: Code, text: Words) -> None:
    """Contest your results."""
    await run(server, "contest", auction=code, text=text)
