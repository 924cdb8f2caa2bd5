"""Towards delivery: transfer capacity, authorisations, nominations, reductions and market prices."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Literal, TypedDict

from msgspec import Meta

from auctions import (
    chain,
    lifecycle,
    limits,
    money,
    nominations,
    profiles,
    programmes,
    reductions,
    rules,
)
from auctions.accounts import PriceMarket
from auctions.catalogue import Cause
from auctions.compensation import CONGESTION_REVENUE, PRICES, Prices, Revenue
from auctions.members import MEMBERS
from auctions.nominations import Side
from auctions.programmes import PROGRAMMES, TRANSFER_CAPACITY, Programme, TransferCapacity
from auctions.reductions import Reduction
from auctions.rules import Stage, Terms
from gateway.fields import Day, Eic, Instant, Message, Part, Text, Zone
from gateway.operations.auction_fields import (
    ByHour,
    OnWay,
    WholeMw,
    cents,
    exact,
    for_each_hour,
    hours_between,
    when,
)
from gateway.registry import Call, Reading, command, query
from matching import calendar, participants
from matching.calendar import DAY
from matching.errors import Declined
from matching.limits import FIRST_YEAR, LAST_YEAR


class SetCapacity(OnWay, tag="auction_set_capacity", kw_only=True):
    day: Day
    mw: ByHour
    force_majeure: bool = False
    announce: bool = True


class Announced(TypedDict):
    announced: list[str]


@command("operator")
def set_capacity(call: Call, asked: SetCapacity) -> Announced:
    """Give a day's net transfer capacity, by hour, from which the later offers are derived.

    Unless `announce` is false, that day's daily and intraday auctions are announced with it.
    """
    market, day, today = call.market, asked.day.date, calendar.day_of(call.now)
    if not today <= day <= (last := today + limits.CAPACITY_DAYS * DAY):
        raise Declined("bad_request", f"day: give one from {today} to {last}")
    terms, mws = asked.terms(market), for_each_hour(asked.mw, profiles.hours_of(day))
    row = TransferCapacity(day, tuple(mws), asked.force_majeure)
    chain.set_transfer_capacity(market, terms, row)
    announced = lifecycle.announce_day(market, terms, day) if asked.announce else []
    return {"announced": [auction.code for auction in announced]}


class Capacity(OnWay, tag="auction_capacity", kw_only=True):
    day: Day


class DayCapacity(TypedDict):
    transfer_capacity: list[int]
    nominated: list[int]
    left: list[int]


@query()
def capacity(call: Reading, asked: Capacity) -> DayCapacity:
    """By hour: the net transfer capacity, firm nominations, and what the auctions leave so far."""
    market, terms, day = call.market, asked.terms(call.market), asked.day.date
    left = chain.offer(market, terms, day, None)
    if left is None:
        raise Declined("not_published", f"{terms.name} has no transfer capacity for {day}")
    firm = (chain.firm_flow(market, terms, day, stage) for stage in terms.stages)
    return {
        "transfer_capacity": list(market[TRANSFER_CAPACITY][terms.name, day].mw),
        "nominated": sum(firm, profiles.zeros(profiles.hours_of(day))).tolist(),
        "left": left,
    }


def _holder(call: Call, terms: Terms, eic: str | None, *others: participants.Role) -> int:
    """The sender, or the holder that has made it its agent (HAR 7.02)."""
    if eic is None or eic == call.sender.eic or call.has_role(*others):
        return call.subject(eic).number
    number = call.market[participants.NUMBER_OF_EIC].get(eic, 0)
    member = call.market[MEMBERS].get((terms.rules.name, number))
    if member is None or member.agent != call.sender.number:
        raise Declined("forbidden", f"participant: {eic} has not made you its agent")
    return number


class Authorisation(TypedDict):
    stage: Stage
    authorised: list[int]
    to_exporter: list[int]
    to_importer: list[int]
    nominated: list[int]
    cut: list[int]
    deadlines: list[str | None]


def _authorisation(terms: Terms, row: Programme) -> Authorisation:
    return {
        "stage": row.stage,
        "authorised": list(row.authorised),
        "to_exporter": list(row.to_exporter),
        "to_importer": list(row.to_importer),
        "nominated": row.nominated.tolist(),
        "cut": list(row.cut),
        "deadlines": [when(at) for at in programmes.deadlines(terms, row.day, row.stage).tolist()],
    }


class Authorisations(OnWay, tag="auction_authorisations", kw_only=True):
    day: Day
    participant: Eic | None = None


class AuthorisationList(TypedDict):
    authorisations: list[Authorisation]


@query("trader", "operator")
def authorisations(call: Reading, asked: Authorisations) -> AuthorisationList:
    """By hour: what you may nominate on a day, what you have, and until when."""
    terms, day = asked.terms(call.market), asked.day.date
    holder, past = _holder(call, terms, asked.participant, "operator"), call.archived(day)
    rows = past.rows(PROGRAMMES) if past else call.market[PROGRAMMES]
    found = (rows.get((terms.name, day, stage, holder)) for stage in terms.stages)
    return {"authorisations": [_authorisation(terms, row) for row in found if row]}


class Nominate(OnWay, tag="auction_nominate", kw_only=True):
    day: Day
    stage: Stage = "long_term"
    mw: ByHour
    side: Side = "both"
    participant: Eic | None = None


@command("trader")
def nominate(call: Call, asked: Nominate) -> Authorisation:
    """Nominate MW by hour, to both operators or to one `side`. It replaces until the deadline."""
    terms, day = asked.terms(call.market), asked.day.date
    holder, mws = (
        _holder(call, terms, asked.participant),
        for_each_hour(asked.mw, profiles.hours_of(day)),
    )
    row = nominations.nominate(call.market, terms, day, asked.stage, holder, mws, asked.side)
    return _authorisation(terms, row)


class Reduce(OnWay, tag="auction_reduce", kw_only=True):
    start: Instant
    end: Instant
    cause: Cause
    reason: Text
    what: Literal[Stage, "yearly", "monthly", "nominations"] = "long_term"
    coefficient: Annotated[float, Meta(ge=0, le=1)] | None = None
    capacity_mw: WholeMw | None = None
    requested_by: Zone | None = None


class Reduced(TypedDict):
    reduced_mwh: int


@command("operator")
def reduce(call: Call, asked: Reduce) -> Reduced:
    """Cut rights or firm nominations pro rata, by a `coefficient` or down to `capacity_mw`."""
    market, hours, what = call.market, hours_between(asked.start, asked.end), asked.what
    terms = asked.terms(market)
    if (asked.coefficient is None) == (asked.capacity_mw is None):
        raise Declined("bad_request", "give either coefficient or capacity_mw")
    if len(hours) > 24 * limits.REDUCTION_DAYS + 1:
        raise Declined("too_large", f"one reduction may cover {limits.REDUCTION_DAYS} days")
    if hours.start < call.now // calendar.HOUR_US:
        raise Declined("gate_closed", "start: hours that have been delivered cannot be reduced")
    horizon = what if what in ("yearly", "monthly") else None
    if horizon and terms.har:
        raise Declined("bad_request", "what: the har rules cut yearly and monthly rights alike")
    factor = None if asked.coefficient is None else Fraction(str(asked.coefficient))
    cut = Reduction(
        hours, asked.cause, asked.reason, factor, asked.capacity_mw, horizon, asked.requested_by
    )
    if what == "nominations":
        return {"reduced_mwh": reductions.reduce_nominations(market, terms, cut)}
    stage: Stage = "long_term" if what == "yearly" or what == "monthly" else what
    if stage not in terms.stages:
        raise Declined("bad_request", f"what: {terms.name} has no {stage} rights")
    return {"reduced_mwh": reductions.reduce_rights(market, terms, stage, cut)}


class EquivalentDays(OnWay, tag="auction_equivalent_days", kw_only=True):
    year: Annotated[int, Meta(ge=FIRST_YEAR, le=LAST_YEAR)]


class Month(TypedDict):
    month: str
    days: str


class Days(TypedDict):
    months: list[Month]
    total: str
    limit: int | None


@query()
def equivalent_days(call: Reading, asked: EquivalentDays) -> Days:
    """A year's reductions for safety, in Equivalent Days."""
    terms = asked.terms(call.market)
    found = reductions.equivalent_days(call.market, terms.name, asked.year)
    return {
        "months": [
            {"month": f"{date(asked.year, month, 1):%Y-%m}", "days": money.decimal_text(days, 4)}
            for month, days in found.items()
        ],
        "total": money.decimal_text(sum(found.values()), 4),
        "limit": terms.border.equivalent_days,
    }


class DayPrices(Part):
    zone: Zone
    day: Day
    prices: Annotated[list[Decimal | None], Meta(max_length=25)]  # null: nothing was traded

    def __post_init__(self) -> None:
        if len(self.prices) != (count := len(profiles.hours_of(self.day))):
            raise ValueError(f"prices: {self.day} has {count} hours, not {len(self.prices)}")
        self.prices = [None if p is None else exact(p, "prices", signed=True) for p in self.prices]


class SetPrices(Message, tag="auction_set_prices", kw_only=True):
    market: PriceMarket = "day_ahead"
    days: Annotated[list[DayPrices], Meta(min_length=1, max_length=limits.PRICE_DAYS)]


class PricesSet(TypedDict):
    days: int
    skipped: list[str]


@command("operator")
def set_prices(call: Call, asked: SetPrices) -> PricesSet:
    """Give the hourly prices from which spreads are paid. Zones without auctions are skipped."""
    hubs = rules.hubs(call.market)
    wanted = [row for row in asked.days if row.zone in hubs]
    if not wanted:
        raise Declined("unknown_border", f"prices are needed only for {', '.join(sorted(hubs))}")
    for row in wanted:
        if asked.market != "intraday" and None in row.prices:
            raise Declined("bad_request", f"prices: {row.zone} lacks an hour of {row.day}")
        hourly = tuple(None if price is None else cents(price) for price in row.prices)
        call.market[PRICES].put((row.zone, asked.market, row.day.date), Prices(hourly))
    return {"days": len(wanted), "skipped": sorted({row.zone[:32] for row in asked.days} - hubs)}


class SetRevenue(OnWay, tag="auction_set_congestion_revenue", kw_only=True):
    day: Day
    amount: Decimal

    def __post_init__(self) -> None:
        self.amount = exact(self.amount, "amount")


@command("operator")
def set_congestion_revenue(call: Call, asked: SetRevenue) -> None:
    """Cap a day's payments for unused rights, where price limits left a spread without congestion."""
    terms = asked.terms(call.market)
    if terms.border.coupling != "shadow":
        raise Declined("bad_request", f"this cap is for Central West Europe, not {terms.name}")
    call.market[CONGESTION_REVENUE].put((terms.name, asked.day.date), Revenue(cents(asked.amount)))
