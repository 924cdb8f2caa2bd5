"""The values that the auctions' messages share.

Every operation and table of the auctions is named `auction_*`. That is how the history, `explain`
and the exports know to leave them out, which keeps bids sealed.
"""

from decimal import Decimal
from typing import Annotated, TypedDict

from msgspec import Meta, field

from auctions import limits, members, profiles, rules
from auctions.admission import Rules
from auctions.catalogue import Auction, find
from auctions.members import Member
from auctions.profiles import Profile
from auctions.rules import Terms
from gateway.fields import Eic, Instant, Message, Way, Zone
from gateway.registry import Call
from matching.calendar import HOUR_US, NEVER, instant_text
from matching.errors import Declined
from matching.market import Market

Code = Annotated[
    str, Meta(min_length=1, max_length=64, examples=["FR-ES-D-HOURLY-270113-01"])
]  # an auction's
WholeMw = Annotated[int, Meta(ge=0, le=limits.MW)]
SomeMw = Annotated[int, Meta(ge=1, le=limits.MW)]
ByHour = Annotated[list[WholeMw], Meta(min_length=1, max_length=25)]


def exact(amount: Decimal, name: str, signed: bool = False) -> Decimal:
    """Euros, sent as a number or as text, in the one form that makes equal values equal messages."""
    if not (amount.is_finite() and amount.copy_abs() <= limits.MONEY_CENTS // 100):
        raise ValueError(f"{name}: the limit is {limits.MONEY_CENTS // 100:,}")
    if amount != amount.quantize(Decimal("0.01")):
        raise ValueError(f"{name}: an amount has at most two decimals")
    if amount < 0 and not signed:
        raise ValueError(f"{name}: it cannot be negative")
    return Decimal(cents(amount)).scaleb(-2)


def cents(amount: Decimal) -> int:
    return int(amount * 100)


class OnAuction(Message, kw_only=True):
    auction: Code

    def found(self, market: Market) -> Auction:
        return find(market, self.auction)


class OnWay(Message, kw_only=True):
    source: Zone = field(name="from")
    target: Zone = field(name="to")

    def terms(self, market: Market) -> Terms:
        return rules.terms(market, f"{self.source}>{self.target}")


class MaybeOnWay(Message, kw_only=True):
    source: Zone | None = field(name="from", default=None)
    target: Zone | None = field(name="to", default=None)

    def way(self, market: Market) -> str | None:
        return way_named(market, self.source, self.target)


def way_named(market: Market, source: str | None, target: str | None) -> str | None:
    if source is None and target is None:
        return None
    if source is None or target is None:
        raise Declined("bad_request", "from and to go together: give both or neither")
    return rules.terms(market, f"{source}>{target}").name


class OnMember(Message, kw_only=True):
    """About the sender, or about the participant that an operator names."""

    rules: Rules
    participant: Eic | None = None

    def member(self, call: Call) -> Member:
        rules.rule_set(call.market, self.rules)
        who = call.subject(self.participant)
        if not who.eic:
            raise Declined("bad_request", "participant: say whom this is about")
        return members.find(call.market, self.rules, who.number)


def hours_between(start: Instant, end: Instant) -> range:
    hours = range(start.quarter("start", 4) // 4, end.quarter("end", 4) // 4)
    if not hours:
        raise Declined("bad_request", "end: it must be after start")
    return hours


def for_each_hour(mws: list[int], hours: range) -> list[int]:
    if len(mws) not in (1, len(hours)):
        day = profiles.day_of(hours.start)
        raise Declined("bad_request", f"mw: {day} has {len(hours)} hours, not {len(mws)}")
    return mws * (len(hours) // len(mws))


class Run(TypedDict):
    start: str
    end: str
    mw: int


def runs(profile: Profile) -> list[Run]:
    return [
        {"start": instant_text(start * HOUR_US), "end": instant_text(end * HOUR_US), "mw": mw}
        for start, end, mw in profile
    ]


def ends(way: str) -> Way:
    source, target = way.split(">")
    return {"from": source, "to": target}


def when(instant: int | None) -> str | None:
    return instant_text(instant) if instant and instant != NEVER else None
