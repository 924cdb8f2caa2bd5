"""What each participant owes and is owed, and its credit limit (IFE 8.01; HAR 3.02, 9.02, 9.03)."""

from collections.abc import Iterable
from datetime import date
from fractions import Fraction
from typing import Any, Literal

from msgspec import Struct, structs

from auctions import members, money, profiles, workdays
from auctions.catalogue import Auction
from auctions.members import Member
from auctions.money import Exact
from auctions.profiles import Profile
from auctions.rules import Terms
from matching.market import Market
from matching.memory import Array
from matching.tables import Table

Kind = Literal[
    "instalment",
    "purchase",
    "resale",
    "unused_rights",
    "reduction",
    "nomination_cut",
    "cancellation",
    "force_majeure_relief",
    "gross_up",
    "guarantee_call",
    "interest",
    "fee",
    "refund",
]
# What rights cost. The rest of what is unbilled is owed to the participant, and is not set off.
CHARGES: tuple[Kind, ...] = ("instalment", "purchase", "force_majeure_relief")
PriceMarket = Literal["day_ahead", "intraday", "balancing"]


class Item(Struct, frozen=True, kw_only=True):
    """A charge or a credit that is not yet on an invoice."""

    number: int = 0
    rules: str
    holder: int
    issuer: str
    kind: Kind
    way: str
    horizon: str
    auction: str = ""
    day: date  # of delivery; the first, for a month's
    billed_in: date  # the month whose invoices take it
    mwh: int
    amount: str = "0"  # cents that the participant owes, as a fraction
    # A claim for a spread has no amount until the prices are in.
    spread: PriceMarket | None = None
    energy: Profile = ()
    pool: str = ""  # the cap that it shares with other claims
    blocked: bool = False


class Line(Struct, frozen=True):
    kind: Kind
    way: str
    subject: str  # an auction or a day
    mwh: int
    amount: int


class Dispute(Struct, frozen=True):
    raised: date
    text: str
    answer: str = ""


class Invoice(Struct, frozen=True, kw_only=True):
    """With a negative total it is a credit note: there is no set-off (IFE 1.05; HAR 1.08)."""

    number: int  # counts within its participant and rule set
    rules: str
    holder: int
    issuer: str
    issued: date
    due: date
    rate: str  # of late interest, as a fraction, fixed on the day of issue
    lines: tuple[Line, ...]
    unsecured: int = 0  # the part that is owed for shadow auctions
    paid: date | None = None
    incident: date | None = None
    dispute: Dispute | None = None

    @property
    def total(self) -> int:
        return sum(line.amount for line in self.lines)


ITEMS = Table("auction_items", tuple[str, int, int], Item)  # rule set, holder, number
INVOICES = Table("auction_invoices", tuple[str, int, int], Invoice)


def record(
    market: Market, terms: Terms, holder: int, kind: Kind, day: date, amount: Exact = 0, **more: Any
) -> None:
    """Note an amount for the invoice of the month after `day`, unless `billed_in` says another."""
    fields: dict[str, Any] = {"horizon": "", "billed_in": workdays.month_of(day, 1)} | more
    item = Item(
        number=market.number("auction_items"),
        rules=terms.rules.name,
        holder=holder,
        issuer=terms.issuer(fields["horizon"]),
        kind=kind,
        way=terms.name,
        day=day,
        amount=str(amount),
        **fields,
    )
    save(market, item)


def save(market: Market, item: Item, **changed: Any) -> None:
    market[ITEMS].put((item.rules, item.holder, item.number), structs.replace(item, **changed))


def drop(market: Market, item: Item) -> None:
    market[ITEMS].delete((item.rules, item.holder, item.number))


def items(market: Market, member: Member) -> list[Item]:
    return market[ITEMS].under(member.rules, member.number)


def unpaid(market: Market, member: Member) -> list[Invoice]:
    """Its debts, oldest first."""
    own = market[INVOICES].under(member.rules, member.number)
    return [invoice for invoice in own if invoice.paid is None and invoice.total > 0]


def charge_award(
    market: Market, terms: Terms, auction: Auction, buyer: int, hourly: Array, amount: int
) -> None:
    """The original buyer pays, whoever comes to hold the rights."""
    yearly = auction.horizon == "yearly"
    for n, part in enumerate(money.instalments(amount) if yearly else [amount]):
        day = workdays.month_of(auction.first_day, n) if yearly else auction.first_day
        month, first = profiles.hours_of(day, workdays.last_of_month(day)), auction.hours.start
        record(
            market,
            terms,
            buyer,
            "instalment" if yearly else "purchase",
            day,
            part,
            horizon=auction.horizon,
            auction=auction.code,
            mwh=int(hourly[month.start - first : month.stop - first].sum()),
            billed_in=workdays.month_of(day, 0 if auction.long_term and not terms.har else 1),
            blocked=terms.har and n < 2,
        )


def blocked(market: Market, member: Member, shadow: bool = False) -> Fraction:
    """Blocked debts, invoiced or not. Those of shadow auctions count only where asked for."""
    own = (i for i in items(market, member) if i.blocked and (shadow or i.horizon != "shadow"))
    invoiced = sum(i.total - (0 if shadow else i.unsecured) for i in unpaid(market, member))
    return money.grossed_up(total(own), member.withholding) + invoiced


def total(some: Iterable[Item]) -> Exact:
    return sum(Fraction(item.amount) for item in some)


def credit_limit(market: Market, member: Member) -> Fraction:
    return member.funds - blocked(market, member)


def affordable(market: Market, member: Member) -> Fraction:
    """The most that it may come to owe before tax is added (HAR 9.01)."""
    return credit_limit(market, member) * (1 - member.withholding)


def block_instalments(market: Market, auction: Auction, holder: int, hours: range) -> bool:
    """Block what a buyer owes for these hours' months, if its funds allow (HAR 6.01(b))."""
    member = members.find(market, auction.rules, holder)
    months = {workdays.month_of(day) for day in profiles.days_of(hours)}
    own = (item for item in items(market, member) if item.auction == auction.code)
    loose = [i for i in own if i.kind == "instalment" and not i.blocked and i.day in months]
    if total(loose) > money.at_least_zero(affordable(market, member)):
        return False
    for item in loose:
        save(market, item, blocked=True)
    return True
