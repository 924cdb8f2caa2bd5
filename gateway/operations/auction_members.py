"""Admission to the auctions, bank guarantees, suspension and the end of an entitlement."""

from decimal import Decimal
from typing import Annotated, Any, Literal, TypedDict

from msgspec import UNSET, Meta, UnsetType

from auctions import members, rules, standing
from auctions.admission import Rules
from auctions.members import MEMBERS, Member
from auctions.money import euros
from auctions.standing import EndGround, Ground
from gateway.fields import Day, Eic, Message, Name, Text
from gateway.operations.auction_fields import OnMember, SomeMw, cents, exact, when
from gateway.registry import Call, Reading, command, query
from matching import participants, zones
from matching.calendar import instant_text
from matching.errors import Declined
from matching.market import Market
from matching.participants import PARTICIPANTS

Directions = Annotated[
    list[Annotated[str, Meta(max_length=40, examples=["FR>ES"])]], Meta(max_length=400)
]


class GuaranteeRow(TypedDict):
    issuer: str
    amount: str
    expires: str
    demanded: str | None
    demanded_by: str | None


class Standing(TypedDict):
    participant: str
    name: str
    rules: str
    state: Literal["entitled", "lacks_guarantee", "suspended", "ended"]
    reason: str
    returns: str | None
    ends: str | None
    directions: list[str]
    max_mw: int | None
    equal_share: list[str]
    fallback_only: bool
    business_account: bool
    withholding_percent: str
    agent: str | None
    guarantees: list[GuaranteeRow]
    incidents: list[str]


def described(market: Market, member: Member, now: int) -> Standing:
    who, demands = market[PARTICIPANTS][member.number], {d.issuer: d for d in member.demands}
    lacking = members.lacking_guarantees(rules.rule_set(market, member.rules), member)
    stopped: Literal["ended", "suspended"] = "ended" if member.ended <= now else "suspended"
    active = member.is_active(now)
    return {
        "participant": who.eic,
        "name": who.name,
        "rules": member.rules,
        "state": stopped if not active else "lacks_guarantee" if lacking else "entitled",
        "reason": "" if active else member.why_ended if stopped == "ended" else member.why,
        "returns": None if active else when(member.reinstated),
        "ends": when(member.ended),
        "directions": list(member.ways),
        "max_mw": member.max_mw,
        "equal_share": list(member.equal_share),
        "fallback_only": member.fallback_only,
        "business_account": member.business_account,
        "withholding_percent": member.withholding_percent,
        "agent": members.name(market, member.agent) if member.agent else None,
        "guarantees": [
            {
                "issuer": issuer,
                "amount": euros(guarantee.amount),
                "expires": str(guarantee.expires),
                "demanded": euros(demands[issuer].amount) if issuer in demands else None,
                "demanded_by": instant_text(demands[issuer].due) if issuer in demands else None,
            }
            for issuer, guarantee in sorted(member.guarantees.items())
        ],
        "incidents": [str(day) for day in member.incidents],
    }


class Admit(Message, tag="auction_admit", kw_only=True):
    rules: Rules
    participant: Eic
    directions: Directions | UnsetType = UNSET  # none: all of them
    max_mw: SomeMw | UnsetType | None = UNSET
    equal_share: Directions | UnsetType = UNSET
    fallback_only: bool | UnsetType = UNSET
    business_account: bool | UnsetType = UNSET
    withholding_percent: Decimal | UnsetType = UNSET

    def __post_init__(self) -> None:
        if self.withholding_percent is not UNSET:
            self.withholding_percent = exact(self.withholding_percent, "withholding_percent")
            if self.withholding_percent >= 100:
                raise ValueError("withholding_percent: it must be below 100")


_TERMS: dict[Rules, tuple[str, ...]] = {
    "ife": ("max_mw",),
    "har": ("equal_share", "fallback_only", "business_account", "withholding_percent"),
}


@command("operator")
def admit(call: Call, asked: Admit) -> Standing:
    """Admit a trader to a rule set's auctions, change the terms that are given, or readmit it."""
    market, rule_set = call.market, rules.rule_set(call.market, asked.rules)
    who = participants.by_eic(market, asked.participant)
    if "trader" not in who.roles:
        raise Declined("bad_request", f"participant: {who.eic} lacks the role trader")
    keys = ("directions", *_TERMS["ife"], *_TERMS["har"])
    given: dict[str, Any] = {k: v for k in keys if (v := getattr(asked, k)) is not UNSET}
    if strange := [key for key in given if key not in ("directions", *_TERMS[asked.rules])]:
        raise Declined("bad_request", f"{strange[0]}: the {asked.rules} rules have no such term")
    for key in "directions", "equal_share":
        if key in given:
            ways = {_way(market, asked.rules, text) for text in given.pop(key)}
            given["ways" if key == "directions" else key] = tuple(sorted(ways))
    if "withholding_percent" in given:
        given["withholding_percent"] = str(given["withholding_percent"])
    return described(market, standing.admit(market, rule_set, who.number, **given), call.now)


def _way(market: Market, rule_set: str, text: str) -> str:
    terms = rules.terms(market, ">".join(map(zones.short_name, text.split(">"))))
    if terms.rules.name != rule_set:
        raise Declined("unknown_border", f"{terms.name} is not under the {rule_set} rules")
    return terms.name


class Members(Message, tag="auction_members"):
    pass


class MemberList(TypedDict):
    members: list[Standing]


@query("trader", "operator")
def list_members(call: Reading, asked: Members) -> MemberList:
    """Your admissions, or for an operator everyone's."""
    everyone, own = call.has_role("operator"), call.sender.number
    rows = (row for row in call.market[MEMBERS].values() if everyone or row.number == own)
    return {"members": [described(call.market, row, call.now) for row in rows]}


class Designate(OnMember, tag="auction_set_agent", kw_only=True):
    agent: Eic | None = None


@command("trader", "operator")
def set_agent(call: Call, asked: Designate) -> Standing:
    """Name the party that may nominate for you, or with no `agent` nobody."""
    market, member = call.market, asked.member(call)
    agent = participants.by_eic(market, asked.agent).number if asked.agent else None
    return described(market, members.save(market, member, agent=agent), call.now)


class Lodge(OnMember, tag="auction_lodge_guarantee", kw_only=True):
    issuer: Name
    amount: Decimal
    expires: Day

    def __post_init__(self) -> None:
        self.amount = exact(self.amount, "amount")


@command("operator")
def lodge_guarantee(call: Call, asked: Lodge) -> Standing:
    """Record a bank guarantee. It replaces the participant's earlier one with that operator."""
    amount, expires = cents(asked.amount), asked.expires.date
    member = standing.lodge(call.market, asked.member(call), asked.issuer, amount, expires)
    return described(call.market, member, call.now)


class Demand(OnMember, tag="auction_demand_guarantee", kw_only=True):
    issuer: Name


@command("operator")
def demand_guarantee(call: Call, asked: Demand) -> Standing:
    """Require the larger guarantee that the rules allow. Without it, a suspension follows."""
    member = standing.demand_guarantee(call.market, asked.member(call), asked.issuer)
    return described(call.market, member, call.now)


class Warn(OnMember, tag="auction_warn", kw_only=True):
    reason: Text


@command("operator")
def warn(call: Call, asked: Warn) -> None:
    """Give formal notice of a breach, from which the time to remedy it runs."""
    standing.warn(call.market, asked.member(call), asked.reason)


class Suspend(OnMember, tag="auction_suspend", kw_only=True):
    ground: Ground
    reason: Text


@command("operator")
def suspend(call: Call, asked: Suspend) -> Standing:
    """Bar a participant from bidding, transferring, reselling and nominating. It keeps paying."""
    standing.suspend(call.market, asked.member(call), asked.ground, asked.reason)
    return described(call.market, asked.member(call), call.now)


class Reinstate(OnMember, tag="auction_reinstate"):
    pass


@command("operator")
def reinstate(call: Call, asked: Reinstate) -> Standing:
    """Record that the cause of a suspension is cured. The reply says when the entitlement returns."""
    return described(call.market, standing.reinstate(call.market, asked.member(call)), call.now)


class End(OnMember, tag="auction_end", kw_only=True):
    ground: EndGround
    reason: Text


@command("trader", "operator")
def end(call: Call, asked: End) -> Standing:
    """End an entitlement: your own, on the ground `request`, or as an operator anyone's."""
    if asked.ground != "request":
        call.require(("operator",), f"the ground {asked.ground}")
    member = standing.end(call.market, asked.member(call), asked.ground, asked.reason)
    return described(call.market, member, call.now)
