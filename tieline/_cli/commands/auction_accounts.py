"""Admission to the auctions, and their money."""

from typing import Annotated, Literal

import typer

from tieline._cli import output
from tieline._cli.app import CommandError
from tieline._cli.auctions import (
    ACCOUNTS,
    ADMISSION,
    For,
    Party,
    Reason,
    RuleSet,
    Words,
    app,
    euros,
    run,
    show,
)
from tieline._cli.remote import Remote, Reply, remote

Invoice = Annotated[int, typer.Argument(metavar="INVOICE", help="Its number.")]
Issuer = Annotated[str, typer.Argument(help="The invoicing operator, such as RTE.")]
Amount = Annotated[str, typer.Argument(metavar="EUR", help="Such as 1250.50.")]


def _of(rules: str, participant: str | None) -> Reply:
    return {"rules": rules, "participant": participant}


def _show_member(server: Remote, member: Reply) -> None:
    har_terms = "fallback_only", "business_account", "withholding_percent"
    show(server, member, () if member["rules"] == "har" else har_terms)


async def _change_member(server: Remote, op: str, fields: Reply, **more: object) -> None:
    _show_member(server, await server.call(f"auction_{op}", fields, **more))


@app.command(rich_help_panel=ACCOUNTS)
@remote
async def members(server: Remote) -> None:
    """Show your admissions, or as an operator everyone's."""
    reply = await server.call("auction_members")
    if not server.printed(reply):
        for member in reply["members"]:
            _show_member(server, member)
            print()
        if not reply["members"]:
            output.say("Nobody is admitted.")


@app.command(rich_help_panel=ACCOUNTS)
@remote
async def agent(
    server: Remote,
    rules: RuleSet,
    eic: Annotated[str | None, typer.Argument(help="Leave it out for nobody.")] = None,
    participant: For = None,
) -> None:
    """Name the party that may nominate for you."""
    await _change_member(server, "set_agent", _of(rules, participant), agent=eic)


@app.command(rich_help_panel=ACCOUNTS)
@remote
async def account(server: Remote, rules: RuleSet, participant: For = None) -> None:
    """Show your credit limit, what is unpaid, and what is yet to be invoiced."""
    await run(server, "account", _of(rules, participant))


@app.command(rich_help_panel=ACCOUNTS)
@remote
async def invoices(
    server: Remote,
    rules: RuleSet,
    invoice: Annotated[int | None, typer.Argument(help="One to show with its lines.")] = None,
    participant: For = None,
) -> None:
    """List your invoices and credit notes, or show one."""
    await run(
        server,
        "invoices" if invoice is None else "invoice",
        _of(rules, participant),
        invoice=invoice,
    )


@app.command(rich_help_panel=ACCOUNTS)
@remote
async def dispute(
    server: Remote, rules: RuleSet, invoice: Invoice, text: Words, participant: For = None
) -> None:
    """Dispute an invoice. It is still due."""
    await run(server, "dispute", _of(rules, participant), invoice=invoice, text=text)


@app.command(rich_help_panel=ACCOUNTS)
@remote
async def end(
    server: Remote,
    rules: RuleSet,
    ground: Annotated[
        Literal["request", "bankruptcy", "breach", "fraud", "long_suspension"],
        typer.Argument(help="The ground under the rules."),
    ],
    reason: Reason,
    participant: For = None,
) -> None:
    """End an entitlement. Its rights are lost, and its debts remain."""
    await _change_member(server, "end", _of(rules, participant), ground=ground, reason=reason)


@app.command(rich_help_panel=ADMISSION)
@remote
async def admit(
    server: Remote,
    rules: RuleSet,
    participant: Party,
    direction: Annotated[
        list[str] | None,
        typer.Option(metavar="FROM>TO", help="Admit it only here. May be repeated."),
    ] = None,
    max_mw: Annotated[int | None, typer.Option(help="ife: bids plus holdings; 0 for any.")] = None,
    equal_share: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FROM>TO", help="Where it takes part in Equal Share. May be repeated."
        ),
    ] = None,
    fallback_only: Annotated[bool | None, typer.Option(help="har: only if coupling fails.")] = None,
    business_account: Annotated[
        bool | None, typer.Option(help="har: whether it has opened one.")
    ] = None,
    withholding: Annotated[
        str | None, typer.Option(metavar="PERCENT", help="har: the tax to withhold.")
    ] = None,
) -> None:
    """Admit a trader, or change the terms given. `--direction all` and `--equal-share none` reset."""
    terms = {
        "directions": [] if direction == ["all"] else direction,
        "equal_share": [] if equal_share == ["none"] else equal_share,
        "fallback_only": fallback_only,
        "business_account": business_account,
        "withholding_percent": withholding and euros(withholding),
    }
    fields = _of(rules, participant) | {k: v for k, v in terms.items() if v is not None}
    if max_mw is not None:
        fields["max_mw"] = max_mw or None
    _show_member(server, await server.client.call("auction_admit", fields))


@app.command(rich_help_panel=ADMISSION)
@remote
async def guarantee(
    server: Remote,
    participant: Party,
    issuer: Issuer,
    amount: Amount,
    expires: Annotated[str, typer.Option(help="Its last day.")],
) -> None:
    """Record a bank guarantee (ife)."""
    fields = {"issuer": issuer, "amount": euros(amount), "expires": await server.day(expires)}
    await _change_member(server, "lodge_guarantee", _of("ife", participant) | fields)


@app.command(rich_help_panel=ADMISSION)
@remote
async def demand_guarantee(server: Remote, participant: Party, issuer: Issuer) -> None:
    """Require the larger guarantee that the rules allow (ife)."""
    await _change_member(server, "demand_guarantee", _of("ife", participant), issuer=issuer)


@app.command(rich_help_panel=ADMISSION)
@remote
async def call_guarantee(server: Remote, participant: Party, invoice: Invoice) -> None:
    """Pay an overdue invoice out of the guarantee (ife)."""
    await run(server, "call_guarantee", _of("ife", participant), invoice=invoice)


@app.command(rich_help_panel=ADMISSION)
@remote
async def deposit(
    server: Remote,
    participant: Party,
    amount: Amount,
    out: Annotated[bool, typer.Option("--out", help="It is paid back instead.")] = False,
) -> None:
    """Record money paid into a business account (har)."""
    if euros(amount).startswith("-"):
        raise CommandError("give the amount without a sign, and --out if it is paid back")
    await run(server, "deposit", _of("har", participant), amount="-" * out + euros(amount))


@app.command(rich_help_panel=ADMISSION)
@remote
async def issue_invoices(server: Remote, rules: RuleSet) -> None:
    """Invoice this month's round now, ahead of its day or after prices that came late."""
    await run(server, "issue_invoices", rules=rules)


@app.command(rich_help_panel=ADMISSION)
@remote
async def pay(
    server: Remote,
    rules: RuleSet,
    participant: Party,
    invoice: Invoice,
    day: Annotated[str, typer.Option(help="When it was paid.")] = "today",
    missing_reference: Annotated[
        bool, typer.Option("--missing-reference", help="The payment did not name the invoice.")
    ] = False,
) -> None:
    """Record that an invoice or a credit note was paid in full."""
    fields = _of(rules, participant) | {"invoice": invoice, "day": await server.day(day)}
    await run(server, "pay", fields, missing_reference=missing_reference)


@app.command(rich_help_panel=ADMISSION)
@remote
async def resolve(
    server: Remote,
    rules: RuleSet,
    participant: Party,
    invoice: Invoice,
    text: Words,
    refund: Annotated[str, typer.Option(metavar="EUR", help="How much it gets back.")] = "0",
) -> None:
    """Answer the dispute of an invoice."""
    fields = _of(rules, participant) | {"invoice": invoice, "text": text}
    await run(server, "resolve_dispute", fields, refund=euros(refund))


@app.command(rich_help_panel=ADMISSION)
@remote
async def warn(server: Remote, rules: RuleSet, participant: Party, reason: Reason) -> None:
    """Give formal notice of a breach."""
    await run(server, "warn", _of(rules, participant), reason=reason)


@app.command(rich_help_panel=ADMISSION)
@remote
async def suspend(
    server: Remote,
    rules: RuleSet,
    participant: Party,
    ground: Annotated[
        Literal["payment_incident", "entry_condition", "guarantee", "danger", "breach"],
        typer.Argument(help="The ground under the rules."),
    ],
    reason: Reason,
) -> None:
    """Suspend a participant from a rule set's auctions."""
    await _change_member(server, "suspend", _of(rules, participant), ground=ground, reason=reason)


@app.command(rich_help_panel=ADMISSION)
@remote
async def reinstate(server: Remote, rules: RuleSet, participant: Party) -> None:
    """Record that the cause of a suspension is cured."""
    await _change_member(server, "reinstate", _of(rules, participant))
