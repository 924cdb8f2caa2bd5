"""What needs no server: clearing an auction from a file, and the example settings."""

from pathlib import Path
from typing import Annotated

import typer

from auctions.admission import Horizon, Rules
from tieline._cli import files, output
from tieline._cli.app import CommandError
from tieline._cli.auctions import OFFLINE, RuleSet, app
from tieline._cli.examples import settings_text
from tieline._cli.remote import Json


@app.command(rich_help_panel=OFFLINE)
def clear(
    file: Annotated[Path, typer.Argument(help="A case in JSON, or bids in CSV or XLSX.")],
    offered: Annotated[int | None, typer.Option(help="The offer in MW.")] = None,
    rules: Annotated[Rules | None, typer.Option(help="har, unless the file says.")] = None,
    horizon: Annotated[Horizon | None, typer.Option(help="daily, unless the file says.")] = None,
    hours: Annotated[int | None, typer.Option(help="How many hours the block has.")] = None,
    direction: Annotated[str | None, typer.Option(help="Such as 'FR>BE', for its cap.")] = None,
    credit: Annotated[
        list[str] | None, typer.Option(metavar="NAME=EUR", help="A bidder's credit limit.")
    ] = None,
    hour: Annotated[str | None, typer.Option(help="Take this hour's rows of a table.")] = None,
    json: Json = False,
    explain: Annotated[
        bool, typer.Option("--explain", help="Add the reasons to the JSON.")
    ] = False,
) -> None:
    """Clear one block, and say why each bid won or lost."""
    from auctions import cases
    from auctions.money import euros
    from documents import auction_cases

    if not all("=" in limit for limit in credit or ()):
        raise CommandError("--credit takes a name and an amount, such as A=200000")
    given = {
        "offered_mw": offered,
        "rules": rules,
        "horizon": horizon,
        "hours": hours,
        "direction": direction,
        "credit": credit and dict(limit.rsplit("=", 1) for limit in credit),
    }
    with files.opened(file) as data:
        case = auction_cases.read(data, {k: v for k, v in given.items() if v is not None}, hour)
    for name in (limit.rpartition("=")[0] for limit in credit or ()):
        if all(bid.participant != name for bid in case.bids):
            raise CommandError(f"--credit: no bid is from {name!r}")
        if case.rules == "ife" or case.horizon == "shadow":
            raise CommandError("--credit: ife and shadow auctions check no credit")
    outcome = cases.decide(case)
    due = {who: euros(outcome.price * mw * case.hours) for who, mw in outcome.allocated.items()}
    rounds = [euros(price) for price in outcome.round_prices]
    bids = [
        {"bid": n, "participant": bid.participant, "mw": bid.mw, "price": bid.price}
        | {"status": fate.status, "allocated": fate.mw, "why": fate.why}
        for n, (bid, fate) in enumerate(zip(case.bids, outcome.fates, strict=True))
    ]
    if json:
        reasons = {"superseded": outcome.with_status("superseded"), "round_prices": rounds}
        output.show_json(
            {
                "price": euros(outcome.price),
                "allocated": outcome.allocated,
                "rejected": outcome.with_status("rejected"),
                **({**reasons, "amount_due": due, "bids": bids} if explain else {}),
            }
        )
        return
    sold = f"{sum(outcome.allocated.values())} of {case.offered_mw} MW"
    output.say(f"{sold} sold at {euros(outcome.price)} EUR/MWh ({case.rules}, {case.horizon}).")
    if len(rounds) > 1:
        output.say(f"The credit iteration cleared at {', then '.join(rounds)}.")
    output.show(bids, ["bid", "participant", "mw", "price", "status", "allocated", "why"])
    awards = [
        {"participant": who, "mw": mw, "EUR_due": due[who]} for who, mw in outcome.allocated.items()
    ]
    output.show(awards, ["participant", "mw", "EUR_due"])


@app.command(rich_help_panel=OFFLINE)
def settings(rules: RuleSet) -> None:
    """Print a rule set's example settings, to edit and give to `auction setup`."""
    print(settings_text(f"auctions-{rules}"), end="")
