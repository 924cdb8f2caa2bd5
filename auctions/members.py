"""Who may take part under a rule set, and on what terms (IFE 3.01, 3.02; HAR 3.01, 3.02)."""

from datetime import date
from fractions import Fraction
from typing import Any

from msgspec import Struct, structs

from auctions import money, rules
from auctions.rules import RuleSet, Terms
from matching import notices
from matching.calendar import NEVER, instant_text
from matching.errors import Declined
from matching.market import Market
from matching.participants import PARTICIPANTS
from matching.tables import Table


class Guarantee(Struct, frozen=True):
    amount: int
    expires: date


class Demand(Struct, frozen=True):
    """A call for a larger guarantee."""

    issuer: str
    amount: int
    made: date
    due: int


class Member(Struct, frozen=True, kw_only=True):
    rules: str
    number: int
    ways: tuple[str, ...] = ()  # none: all of them
    max_mw: int | None = None
    equal_share: tuple[str, ...] = ()  # directions
    fallback_only: bool = False  # registered only for the auctions that replace coupling
    business_account: bool = True
    withholding_percent: str = "0"
    agent: int | None = None  # who may nominate for it
    funds: int = 0
    guarantees: dict[str, Guarantee] = {}  # by issuer
    demands: tuple[Demand, ...] = ()
    incidents: tuple[date, ...] = ()
    called: tuple[date, ...] = ()  # the days on which a guarantee was
    shortfall: int | None = None  # when one was notified
    warned: int | None = None  # when a breach was
    suspended: int = NEVER
    reinstated: int = NEVER
    why: str = ""
    ended: int = NEVER
    why_ended: str = ""
    excluded: bool = False  # ended by the office, not by its own wish

    @property
    def withholding(self) -> Fraction:
        return money.number(self.withholding_percent) / 100

    def is_suspended(self, now: int) -> bool:
        return self.suspended <= now < self.reinstated

    def is_active(self, now: int) -> bool:
        return now < self.ended and not self.is_suspended(now)


MEMBERS = Table("auction_members", tuple[str, int], Member)


def name(market: Market, number: int) -> str:
    who = market[PARTICIPANTS][number]
    return who.eic or who.name


def find(market: Market, rule_set: str, number: int) -> Member:
    member = market[MEMBERS].get((rule_set, number))
    if member is None:
        raise Declined(
            "forbidden", f"{name(market, number)} is not admitted to the {rule_set} auctions"
        )
    return member


def save(market: Market, member: Member, **changed: Any) -> Member:
    member = structs.replace(member, **changed)
    market[MEMBERS].put((member.rules, member.number), member)
    return member


def tell(market: Market, number: int, text: str) -> None:
    notices.notify(market, number, "auction", text)


def tell_operators(market: Market, text: str) -> None:
    tell(market, notices.OPERATORS, text)


def announce(market: Market, text: str) -> None:
    tell(market, notices.EVERYONE, text)


def lacking_guarantees(rule_set: RuleSet, member: Member) -> list[str]:
    least = money.cents(rule_set.minimum_guarantee)
    lodged = {issuer: guarantee.amount for issuer, guarantee in member.guarantees.items()}
    return [issuer for issuer in rules.issuers(rule_set) if lodged.get(issuer, 0) < least]


def entitled(market: Market, terms: Terms, number: int, fallback: bool = False) -> Member:
    """The member, if it may act in a direction now. `fallback` is an auction that replaces coupling."""
    member = find(market, terms.rules.name, number)
    if market.now >= member.ended:
        raise Declined("forbidden", f"the entitlement ended at {instant_text(member.ended)}")
    if member.is_suspended(market.now):
        raise Declined("suspended", f"suspended from the {member.rules} auctions: {member.why}")
    if member.ways and terms.name not in member.ways:
        raise Declined("forbidden", f"the registration does not cover {terms.name}")
    if member.fallback_only and not fallback:
        raise Declined("forbidden", "the registration covers only auctions that replace coupling")
    if lacking := lacking_guarantees(terms.rules, member):
        least = f"at least {terms.rules.minimum_guarantee} EUR"
        raise Declined(
            "forbidden", f"this needs a bank guarantee of {least} with {' and '.join(lacking)}"
        )
    return member


def is_entitled(market: Market, terms: Terms, number: int, fallback: bool = False) -> bool:
    try:
        entitled(market, terms, number, fallback)
    except Declined:
        return False
    return True
