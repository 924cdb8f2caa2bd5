"""Accounts, invoices, payments and disputes. Amounts are euros as text; positive ones are owed."""

from decimal import Decimal
from fractions import Fraction
from typing import TypedDict

from auctions import accounts, compensation, invoices, members, rules
from auctions.accounts import INVOICES, Invoice, Item, Kind
from auctions.admission import Rules
from auctions.members import Member
from auctions.money import euros
from gateway.fields import Day, Message, Number, Text
from gateway.operations.auction_fields import OnMember, cents, exact
from gateway.registry import Call, Reading, command, query
from matching import calendar
from matching.market import Market


class Unbilled(TypedDict):
    month: str  # in which it will be invoiced
    kind: Kind
    mwh: int
    amount: str  # before monthly caps, and without the claims that await prices
    awaiting_prices: int


class Balance(TypedDict):
    funds: str | None
    blocked: str | None
    credit_limit: str | None
    unpaid: str
    unbilled: list[Unbilled]


def _balance(market: Market, member: Member) -> Balance:
    groups: dict[tuple[str, Kind], list[Item]] = {}
    for item in accounts.items(market, member):
        groups.setdefault((f"{item.billed_in:%Y-%m}", item.kind), []).append(item)
    unbilled: list[Unbilled] = []
    for (month, kind), items in sorted(groups.items()):
        values = [compensation.value(market, item) for item in items]
        unbilled.append(
            {
                "month": month,
                "kind": kind,
                "mwh": sum(item.mwh for item in items),
                "amount": euros(sum(filter(None, values))),
                "awaiting_prices": values.count(None),
            }
        )
    har = member.rules == "har"
    return {
        "funds": euros(member.funds) if har else None,
        "blocked": euros(accounts.blocked(market, member)) if har else None,
        "credit_limit": euros(accounts.credit_limit(market, member)) if har else None,
        "unpaid": euros(sum(invoice.total for invoice in accounts.unpaid(market, member))),
        "unbilled": unbilled,
    }


class Account(OnMember, tag="auction_account"):
    pass


@query("trader", "operator")
def account(call: Reading, asked: Account) -> Balance:
    """Your funds and credit limit (har), what is unpaid, and what is yet to be invoiced."""
    return _balance(call.market, asked.member(call))


class Deposit(OnMember, tag="auction_deposit", kw_only=True):
    amount: Decimal

    def __post_init__(self) -> None:
        self.amount = exact(self.amount, "amount", signed=True)


@command("operator")
def deposit(call: Call, asked: Deposit) -> Balance:
    """Record money paid into a business account, or with a negative amount out of it."""
    invoices.deposit(call.market, asked.member(call), cents(asked.amount))
    return _balance(call.market, asked.member(call))


class Paper(TypedDict):
    invoice: int
    participant: str
    issuer: str
    issued: str
    due: str
    total: str  # negative on a credit note
    paid: str | None
    dispute: str | None
    answer: str | None


class LineRow(TypedDict):
    kind: Kind
    direction: str
    subject: str
    mwh: int
    average_price: str | None
    amount: str


class WholePaper(Paper):
    lines: list[LineRow]


def _paper(market: Market, invoice: Invoice) -> Paper:
    return {
        "invoice": invoice.number,
        "participant": members.name(market, invoice.holder),
        "issuer": invoice.issuer,
        "issued": str(invoice.issued),
        "due": str(invoice.due),
        "total": euros(invoice.total),
        "paid": str(invoice.paid) if invoice.paid else None,
        "dispute": invoice.dispute.text if invoice.dispute else None,
        "answer": invoice.dispute.answer or None if invoice.dispute else None,
    }


class Invoices(OnMember, tag="auction_invoices"):
    pass


class Papers(TypedDict):
    invoices: list[Paper]


@query("trader", "operator")
def list_invoices(call: Reading, asked: Invoices) -> Papers:
    """Your invoices and credit notes."""
    member = asked.member(call)
    own = call.market[INVOICES].under(member.rules, member.number)
    return {"invoices": [_paper(call.market, invoice) for invoice in own]}


class OnInvoice(OnMember, kw_only=True):
    invoice: Number

    def found(self, call: Call) -> Invoice:
        return invoices.find(call.market, self.member(call), self.invoice)


class Show(OnInvoice, tag="auction_invoice"):
    pass


@query("trader", "operator")
def show_invoice(call: Reading, asked: Show) -> WholePaper:
    """One invoice or credit note, with its lines."""
    invoice = asked.found(call)
    return {
        **_paper(call.market, invoice),
        "lines": [
            {
                "kind": line.kind,
                "direction": line.way,
                "subject": line.subject,
                "mwh": line.mwh,
                # An instalment is a twelfth whatever its month's hours are, so it has no price.
                "average_price": euros(Fraction(abs(line.amount), line.mwh))
                if line.mwh and line.kind != "instalment"
                else None,
                "amount": euros(line.amount),
            }
            for line in invoice.lines
        ],
    }


class Issue(Message, tag="auction_issue_invoices", kw_only=True):
    rules: Rules


class Issued(Papers):
    awaiting_prices: int


@command("operator")
def issue_invoices(call: Call, asked: Issue) -> Issued:
    """Invoice this month's round now, ahead of its day or after prices that came late."""
    issued, waiting = invoices.issue(call.market, rules.rule_set(call.market, asked.rules))
    current = (call.market[INVOICES][i.rules, i.holder, i.number] for i in issued)
    return {"invoices": [_paper(call.market, i) for i in current], "awaiting_prices": waiting}


class Pay(OnInvoice, tag="auction_pay", kw_only=True):
    day: Day | None = None
    missing_reference: bool = False


@command("operator")
def pay(call: Call, asked: Pay) -> Paper:
    """Record that an invoice or a credit note was paid in full. Interest and fees follow from it."""
    day = asked.day.date if asked.day else calendar.day_of(call.now)
    invoices.pay(call.market, asked.member(call), asked.found(call), day, asked.missing_reference)
    return _paper(call.market, asked.found(call))


class CallGuarantee(OnInvoice, tag="auction_call_guarantee"):
    pass


@command("operator")
def call_guarantee(call: Call, asked: CallGuarantee) -> Paper:
    """Pay an overdue invoice out of the bank guarantee."""
    invoices.call_guarantee(call.market, asked.member(call), asked.found(call))
    return _paper(call.market, asked.found(call))


class Dispute(OnInvoice, tag="auction_dispute", kw_only=True):
    text: Text


@command("trader", "operator")
def dispute(call: Call, asked: Dispute) -> Paper:
    """Dispute an invoice within 30 days of its issue. It is still due."""
    invoices.dispute(call.market, asked.found(call), asked.text)
    return _paper(call.market, asked.found(call))


class Resolve(OnInvoice, tag="auction_resolve_dispute", kw_only=True):
    text: Text
    refund: Decimal = Decimal("0.00")

    def __post_init__(self) -> None:
        self.refund = exact(self.refund, "refund")


@command("operator")
def resolve_dispute(call: Call, asked: Resolve) -> Paper:
    """Answer a dispute. A refund becomes a credit note."""
    member, refund = asked.member(call), cents(asked.refund)
    invoices.resolve(call.market, member, asked.found(call), refund, asked.text)
    return _paper(call.market, asked.found(call))
