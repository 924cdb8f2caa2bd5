"""Invoices, payments, late interest and payment incidents (IFE 8.02, 8.03; HAR 9.03, 9.04)."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, time
from fractions import Fraction
from typing import Any

from msgspec import structs

from auctions import accounts, compensation, members, money, rules, standing, workdays
from auctions.accounts import INVOICES, ITEMS, Dispute, Invoice, Item, Kind, Line
from auctions.members import MEMBERS, Guarantee, Member
from auctions.money import Exact
from auctions.rules import RuleSet
from matching import calendar
from matching.calendar import DAY, instant_text
from matching.errors import Declined
from matching.market import Market
from matching.timers import Due, timer

OFFICE_HOUR = time(9)  # when the month's fixed steps are taken
THIRTY_DAYS = 30 * DAY


def start(market: Market, rule_set: RuleSet) -> None:
    """Set the monthly round going for a new rule set."""
    _plan(market, rule_set, workdays.month_of(calendar.day_of(market.now)))


def _plan(market: Market, rule_set: RuleSet, month: date) -> None:
    def at(working_day: int) -> date:
        return workdays.of_month(month, working_day, rule_set.days_off)

    steps = {"invoice": min(month + 29 * DAY, workdays.last_of_month(month))}
    if rule_set.name == "har":
        steps = {"fund": at(1), "invoice_shadow": at(2), "invoice": at(5)}
    for step, day in steps.items():
        if (instant := calendar.wall_clock(day, OFFICE_HOUR)) > market.now:
            _monthly.set(market, instant, f"{rule_set.name} {step}")
    _monthly.set(market, workdays.start_of(workdays.month_of(month, 1)), f"{rule_set.name} plan")


@timer("auction_month")
def _monthly(market: Market, due: Due) -> None:
    name, step = due.key.split()
    rule_set, month = rules.rule_set(market, name), workdays.month_of(calendar.day_of(due.at))
    if step == "plan":
        _plan(market, rule_set, month)
    elif step == "fund":
        for member in market[MEMBERS].under(name):
            _check_funding(market, member, rule_set.days_off)
    else:
        issue(market, rule_set, fallback_only=step == "invoice_shadow")


def _check_funding(market: Market, member: Member, days_off: frozenset[date]) -> None:
    """Block next month's instalments, and see that the account covers all that is blocked."""
    today = calendar.day_of(market.now)
    loose = (i for i in accounts.items(market, member) if i.kind == "instalment" and not i.blocked)
    for item in loose:
        if workdays.funding_day(item.day, days_off) <= today:
            accounts.save(market, item, blocked=True)
    if member.business_account and (short := _shortfall(market, member)):
        _notify_shortfall(market, member, short)


def _shortfall(market: Market, member: Member) -> Exact:
    if member.business_account:
        return money.at_least_zero(accounts.blocked(market, member, shadow=True) - member.funds)
    today = calendar.day_of(market.now)
    return sum(invoice.total for invoice in accounts.unpaid(market, member) if invoice.due <= today)


def _notify_shortfall(market: Market, member: Member, short: Exact) -> None:
    if member.shortfall is None:
        due = rules.rule_set(market, member.rules).working_days_after(market.now, 5)
        members.save(market, member, shortfall=market.now)
        _shortfall_due.set(market, due, f"{standing.key_of(member)} {market.now}")
        members.tell(
            market,
            member.number,
            f"{money.euros(short)} EUR is missing: pay it by {instant_text(due)}.",
        )


@timer("auction_shortfall_due")
def _shortfall_due(market: Market, due: Due) -> None:
    member = standing.member_of(market, due)
    if str(member.shortfall) != due.key.split()[2]:
        return
    if short := _shortfall(market, member):
        _incident(market, member, f"{money.euros(short)} EUR was not paid in time")
    else:
        members.save(market, member, shortfall=None)


def _incident(market: Market, member: Member, why: str) -> None:
    member = members.save(
        market, member, incidents=(*member.incidents, calendar.day_of(market.now))
    )
    standing.suspend(market, member, "payment_incident", f"a payment incident: {why}")


def issue(
    market: Market, rule_set: RuleSet, fallback_only: bool = False
) -> tuple[list[Invoice], int]:
    """Invoice all that belongs to this month's round. Also returns how many claims lack prices."""
    month = workdays.month_of(calendar.day_of(market.now))
    due = [item for item in market[ITEMS].under(rule_set.name) if item.billed_in <= month]
    if fallback_only:
        due = [
            i
            for i in due
            if i.spread is None and members.find(market, i.rules, i.holder).fallback_only
        ]
    settled = compensation.settle(market, due)
    papers: dict[tuple[int, str, bool], list[tuple[Item, Exact]]] = defaultdict(list)
    for item, amount in settled:
        accounts.drop(market, item)
        papers[item.holder, item.issuer, item.kind in accounts.CHARGES].append((item, amount))
    issued = []
    for (holder, issuer, owed), entries in sorted(papers.items()):
        member, lines = members.find(market, rule_set.name, holder), _lines(entries)
        shadow = sum(amount for item, amount in entries if owed and item.horizon == "shadow")
        unsecured = money.half_up(money.grossed_up(shadow, member.withholding))
        issued.append(
            _send(market, member, issuer, lines, _due(market, rule_set, member, owed), unsecured)
        )
    for holder in sorted({invoice.holder for invoice in issued}):
        _collect(market, members.find(market, rule_set.name, holder))
    if waiting := len(due) - len(settled):
        members.tell_operators(
            market, f"{waiting} {rule_set.name} claims wait for prices, and are not invoiced."
        )
    return issued, waiting


def _lines(entries: Sequence[tuple[Item, Exact]]) -> list[Line]:
    """Exact sums, each rounded once. In `ife` a day's daily and intraday purchases share a line."""
    sums: dict[tuple[Kind, str, str], tuple[int, Exact]] = {}
    for item, amount in entries:
        by_day = item.rules == "ife" and item.kind == "purchase" and item.horizon != "monthly"
        subject = str(item.day) if by_day else item.auction or f"{item.day:%Y-%m}"
        subject += f" {item.day:%Y-%m}" if item.kind == "instalment" else ""
        mwh, total = sums.get((item.kind, item.way, subject), (0, 0))
        sums[item.kind, item.way, subject] = mwh + item.mwh, total + amount
    return [Line(*key, mwh, money.half_up(total)) for key, (mwh, total) in sorted(sums.items())]


def _due(market: Market, rule_set: RuleSet, member: Member, owed: bool) -> date:
    today = calendar.day_of(market.now)
    if rule_set.name == "ife":
        return today + THIRTY_DAYS
    working_day = 10 if not owed else 6 if member.fallback_only else 5
    return max(today, workdays.of_month(today, working_day, rule_set.days_off))


def _send(
    market: Market, member: Member, issuer: str, lines: list[Line], due: date, unsecured: int = 0
) -> Invoice:
    net, today = sum(line.amount for line in lines), calendar.day_of(market.now)
    if net > 0 and member.withholding:
        lines = [
            *lines,
            Line(
                "gross_up",
                "",
                "",
                0,
                money.half_up(money.grossed_up(net, member.withholding)) - net,
            ),
        ]
    invoice = _save(
        market,
        Invoice(
            number=market.number(f"auction_invoices:{standing.key_of(member)}"),
            rules=member.rules,
            holder=member.number,
            issuer=issuer,
            issued=today,
            due=due,
            rate=str(rules.rule_set(market, member.rules).interest_rate),
            lines=tuple(lines),
            unsecured=unsecured,
            paid=None if net else today,
        ),
    )
    if net > 0 and member.rules == "har" and due > today:
        _collection.set(market, calendar.wall_clock(due, OFFICE_HOUR), standing.key_of(member))
    if net > 0:
        _overdue.set(market, workdays.end_of(due), f"{standing.key_of(member)} {invoice.number}")
    paper = "Invoice" if net >= 0 else "Credit note"
    amount = money.euros(abs(invoice.total))
    members.tell(
        market,
        member.number,
        f"{paper} {invoice.number} from {issuer}: {amount} EUR, due on {due}.",
    )
    return invoice


def _save(market: Market, invoice: Invoice, **changed: Any) -> Invoice:
    invoice = structs.replace(invoice, **changed)
    market[INVOICES].put((invoice.rules, invoice.holder, invoice.number), invoice)
    return invoice


def find(market: Market, member: Member, number: int) -> Invoice:
    invoice = market[INVOICES].get((member.rules, member.number, number))
    if invoice is None:
        raise Declined(
            "not_found", f"invoice: that participant has no {member.rules} invoice {number}"
        )
    return invoice


@timer("auction_invoice_overdue")
def _overdue(market: Market, due: Due) -> None:
    member = standing.member_of(market, due)
    invoice = find(market, member, int(due.key.split()[2]))
    if invoice.paid is None and member.rules == "har":
        _notify_shortfall(market, member, _shortfall(market, member))
    elif invoice.paid is None:
        _save(market, invoice, incident=calendar.day_of(due.at))
        _incident(market, member, f"invoice {invoice.number} was due on {invoice.due}")


def deposit(market: Market, member: Member, amount: int) -> None:
    """Money into the business account, or out of it as far as it is not blocked (HAR 3.02)."""
    if member.rules != "har" or not member.business_account:
        raise Declined("bad_request", "this participant has no business account")
    # Open bids are left out on purpose: a refusal would tell the operator what they are worth.
    if amount < 0 and -amount > (
        free := member.funds - accounts.blocked(market, member, shadow=True)
    ):
        raise Declined(
            "conflict", f"amount: only {money.euros(money.at_least_zero(free))} EUR is not blocked"
        )
    _collect(market, members.save(market, member, funds=member.funds + amount))


def _collect(market: Market, member: Member) -> None:
    """Debit what is due from the business account, oldest first. Collection releases the block."""
    today = calendar.day_of(market.now)
    while member.rules == "har" and member.business_account:
        due = (
            i for i in accounts.unpaid(market, member) if i.due <= today and i.total <= member.funds
        )
        if (invoice := next(due, None)) is None:
            break
        member = members.save(market, member, funds=member.funds - invoice.total)
        _settle(market, member, invoice, today)
    if member.shortfall is not None and not _shortfall(market, member):
        members.save(market, member, shortfall=None)


@timer("auction_collection")
def _collection(market: Market, due: Due) -> None:
    _collect(market, standing.member_of(market, due))


def pay(market: Market, member: Member, invoice: Invoice, day: date, unreferenced: bool) -> None:
    """Record that an invoice was paid in full by transfer, or that the office paid a credit note."""
    if invoice.paid is not None:
        raise Declined("conflict", f"invoice {invoice.number} was paid on {invoice.paid}")
    if not invoice.issued <= day <= calendar.day_of(market.now):
        raise Declined(
            "bad_request", f"day: give one from {invoice.issued}, the day of issue, to today"
        )
    fee = money.cents(rules.rule_set(market, member.rules).missing_reference_fee)
    _settle(market, member, invoice, day, fee if unreferenced and invoice.total > 0 else 0)
    _collect(market, members.find(market, member.rules, member.number))


def _settle(market: Market, member: Member, invoice: Invoice, day: date, fee: int = 0) -> None:
    rule_set, today = rules.rule_set(market, member.rules), calendar.day_of(market.now)
    _save(market, invoice, paid=day)
    subject, sign = f"invoice {invoice.number}", 1 if invoice.total > 0 else -1
    lines = [Line("fee", "", subject, 0, fee)] if fee else []
    bears_interest = invoice.lines[0].kind not in ("interest", "fee") and (
        sign > 0 or member.rules == "har"
    )
    if bears_interest and (late := _late_interest(rule_set, invoice, day)):
        lines.append(Line("interest", "", subject, 0, sign * late))
    if lines:
        due = today if member.rules == "har" else today + THIRTY_DAYS
        _send(market, member, invoice.issuer, lines, due)


def _late_interest(rule_set: RuleSet, invoice: Invoice, paid: date) -> int:
    """A part that a guarantee paid bears interest up to the day of that call."""
    calls = (line for line in invoice.lines if line.kind == "guarantee_call")
    parts = [(abs(invoice.total), paid)]
    parts += [(-line.amount, date.fromisoformat(line.subject)) for line in calls]
    cent_days = sum(amount * max(0, (day - invoice.due).days) for amount, day in parts)
    least = money.cents(rule_set.minimum_interest)
    return money.interest(cent_days, Fraction(invoice.rate), 1, least) if cent_days else 0


def call_guarantee(market: Market, member: Member, invoice: Invoice) -> None:
    """Pay an invoice out of the guarantee, 15 working days after the incident (IFE 8.03)."""
    today, guarantee = calendar.day_of(market.now), member.guarantees.get(invoice.issuer)
    if invoice.incident is None or invoice.paid is not None or guarantee is None:
        raise Declined(
            "conflict", f"invoice {invoice.number} is not an unpaid one with a guarantee behind it"
        )
    if today < (
        first := workdays.shifted(invoice.due, 15, rules.rule_set(market, member.rules).days_off)
    ):
        raise Declined("gate_not_open", f"the guarantee can be called from {first}")
    taken = min(guarantee.amount, invoice.total)
    left = {invoice.issuer: Guarantee(guarantee.amount - taken, guarantee.expires)}
    member = members.save(
        market, member, guarantees=member.guarantees | left, called=(*member.called, today)
    )
    if taken == invoice.total:
        _settle(market, member, invoice, today)
    else:
        _save(
            market,
            invoice,
            lines=(*invoice.lines, Line("guarantee_call", "", str(today), 0, -taken)),
        )
    standing.suspend(market, member, "guarantee", f"{invoice.issuer} has called on the guarantee")


def dispute(market: Market, invoice: Invoice, text: str) -> None:
    """It does not delay payment."""
    today, last = calendar.day_of(market.now), invoice.issued + THIRTY_DAYS
    if today > last:
        raise Declined("gate_closed", f"invoice {invoice.number} could be disputed until {last}")
    if invoice.dispute:
        raise Declined("conflict", f"invoice {invoice.number} is already disputed")
    _save(market, invoice, dispute=Dispute(today, text))
    who = members.name(market, invoice.holder)
    members.tell_operators(
        market, f"{who} disputes {invoice.rules} invoice {invoice.number}: {text}"
    )


def resolve(market: Market, member: Member, invoice: Invoice, refund: int, text: str) -> None:
    """Answer a dispute. In `har` a refund bears interest from the day after payment (HAR 9.04(c))."""
    if invoice.dispute is None or invoice.dispute.answer:
        raise Declined("conflict", f"invoice {invoice.number} has no open dispute")
    if refund < 0 or 0 < invoice.total < refund:
        raise Declined("bad_request", "refund: it is from 0 to the invoice's total")
    _save(market, invoice, dispute=structs.replace(invoice.dispute, answer=text))
    members.tell(
        market, member.number, f"The answer to your dispute of invoice {invoice.number}: {text}"
    )
    today, subject = calendar.day_of(market.now), f"invoice {invoice.number}"
    lines = [Line("refund", "", subject, 0, -refund)]
    days = (today - invoice.paid).days if invoice.paid and member.rules == "har" else 0
    if interest := money.interest(refund, Fraction(invoice.rate), days):
        lines.append(Line("interest", "", subject, 0, -interest))
    if refund:
        _send(
            market,
            member,
            invoice.issuer,
            lines,
            today if member.rules == "har" else today + THIRTY_DAYS,
        )
