"""Curtailment, its preview, and the compensation that follows from intraday prices (Article 9)."""

from datetime import timedelta
from decimal import Decimal
from typing import Annotated, ClassVar, Self, TypedDict

from msgspec import Meta

from gateway import fields, revisions
from gateway.fields import Day, Eic, Instant, Message, Mw, OnDirection, Part, Way, Width, Zone, way
from gateway.registry import PARTICIPANTS, Call, Reading, command, query
from gateway.revisions import Sourced
from gateway.views import Party, party, whose
from matching import calendar, curtailment, limits
from matching.amounts import to_mw
from matching.compensation import claims, prices_of, set_prices
from matching.contracts import contract_text, contracts_of
from matching.curtailment import Curtailment, Cut, Reason, Step
from matching.errors import Declined
from matching.market import Market


class _Order(OnDirection, kw_only=True):
    contract: fields.Contract
    mw: Mw
    reason: Reason


class Curtail(_Order, tag="curtail", kw_only=True):
    pass


class PreviewCurtailment(_Order, tag="preview_curtailment", kw_only=True):
    pass


class Loss(Party):
    contract: str
    mw: float


class Curtailed(TypedDict):
    contract: str
    cut: float
    short: float
    offered: float
    available: float


class Plan(TypedDict):
    contracts: list[Curtailed]
    losses: list[Loss]


class Done(Plan):
    curtailment: int | None


@query("operator")
def preview_curtailment(call: Reading, asked: PreviewCurtailment) -> Plan:
    """Who would lose what if `curtail` came now with the same fields. It changes nothing."""
    direction = asked.direction(call.market.grid)
    steps = curtailment.plan(call.market, direction, asked.contract, int(asked.mw))
    return _plan(call.market, steps, asked.mw)


@command("operator")
def curtail(call: Call, asked: Curtail) -> Done:
    """Cut the net intraday positions that run one way, in proportion, in each quarter-hour.

    If there are none, nothing is announced or listed, and `curtailment` is null.
    """
    direction = asked.direction(call.market.grid)
    number, steps = curtailment.curtail(
        call.market, direction, asked.contract, int(asked.mw), asked.reason
    )
    return {"curtailment": number, **_plan(call.market, steps, asked.mw)}


def _plan(market: Market, steps: list[Step], units: int) -> Plan:
    totals = [sum(cut.units for cut in step.cuts) for step in steps]
    return {
        "contracts": [
            {
                "contract": contract_text(step.quarter),
                "cut": to_mw(total),
                "short": to_mw(units - total),
                "offered": to_mw(step.offered),
                "available": to_mw(step.available),
            }
            for step, total in zip(steps, totals, strict=True)
        ],
        "losses": _losses(market, [cut for step in steps for cut in step.cuts]),
    }


def _losses(market: Market, cuts: list[Cut]) -> list[Loss]:
    return [
        {**party(market, holder), "contract": contract_text(quarter), "mw": to_mw(units)}
        for (holder, quarter), units in curtailment.losses(cuts).items()
    ]


class _Period(Message, kw_only=True):
    day: Day
    until: Day | None = None
    participant: Eic | None = None

    def curtailments(self, market: Market) -> list[Curtailment]:
        first, last = self.day.date, (self.until or self.day).date
        if not timedelta() <= last - first < timedelta(limits.STATEMENT_DAYS):
            why = f"it is the last day of a period of 1 to {limits.STATEMENT_DAYS} days"
            raise Declined("bad_request", f"until: {why}")
        return curtailment.between(market, first, last)


class ListCurtailments(_Period, tag="curtailments", kw_only=True):
    pass


class CurtailmentRow(Way):
    curtailment: int
    seq: int
    ts: int
    contract: str
    mw: float
    reason: Reason
    losses: list[Loss]


class CurtailmentList(TypedDict):
    curtailments: list[CurtailmentRow]


@query(*PARTICIPANTS)
def curtailments(call: Reading, asked: ListCurtailments) -> CurtailmentList:
    """The curtailments of some delivery days, with your own losses. An operator sees everyone's."""
    market, holder = call.market, whose(call, asked.participant)
    return {
        "curtailments": [
            {
                "curtailment": row.number,
                "seq": row.seq,
                "ts": row.ts,
                **way(market.grid, row.direction),
                "contract": str(row.contract),
                "mw": to_mw(row.units),
                "reason": row.reason,
                "losses": _losses(market, [c for c in row.cuts if holder in (None, c.holder)]),
            }
            for row in asked.curtailments(market)
        ]
    }


class Compensation(_Period, tag="compensation", kw_only=True):
    pass


class Line(Party, Way):
    contract: str
    reason: Reason
    mwh: float
    spread: float | None
    eur: float


class Owed(Party):
    eur: float


class Statement(TypedDict):
    lines: list[Line]
    totals: list[Owed]
    eur: float


@query(*PARTICIPANTS)
def compensation(call: Reading, asked: Compensation) -> Statement:
    """What curtailments earn you, hour by hour, at the prices so far. An operator sees everyone's."""
    market = call.market
    found = list(claims(market, asked.curtailments(market), whose(call, asked.participant)))
    totals: dict[int, int] = {}
    for claim in found:
        totals[claim.holder] = totals.get(claim.holder, 0) + claim.cents
    return {
        "lines": [
            {
                **party(market, claim.holder),
                **way(market.grid, claim.direction),
                "contract": str(claim.hour),
                "reason": claim.reason,
                "mwh": float(claim.mwh),
                "spread": None
                if claim.spread_cents is None
                else float(round(claim.spread_cents / 100, 4)),
                "eur": claim.cents / 100,
            }
            for claim in found
        ],
        "totals": [{**party(market, holder), "eur": owed / 100} for holder, owed in totals.items()],
        "eur": sum(totals.values()) / 100,
    }


class IntradayPrice(int, fields.Value):
    """Euros for a MWh on the wire, cents here."""

    __slots__ = ()
    schema: ClassVar = {"type": "number", "description": "EUR/MWh, with at most two decimals."}

    @classmethod
    def parse(cls, value: float) -> Self:
        if not abs(value) <= limits.PRICE_EUR:
            raise ValueError(f"a price is at most {limits.PRICE_EUR:,} EUR/MWh, either way")
        cents = Decimal(repr(value)) * 100
        if cents != int(cents):
            raise ValueError(f"{value} EUR/MWh has more than two decimals")
        return cls(cents)

    def written(self) -> float:
        return self / 100


class PriceSeries(Part, kw_only=True):
    zone: Zone
    start: Instant
    resolution: Width
    prices: Annotated[list[IntradayPrice | None], Meta(min_length=1)]


class SetPrices(Sourced, tag="set_prices", kw_only=True):
    series: Annotated[list[PriceSeries], Meta(min_length=1)]


class PricesSet(TypedDict):
    quarters: int


@command("operator", body_bytes=limits.UPLOAD_BYTES)
def supply_prices(call: Call, asked: SetPrices) -> PricesSet:
    """Supply or correct intraday prices, for archived days too. `null` means no trade."""
    grid = call.market.grid
    quarters = sum(len(series.prices) * series.resolution for series in asked.series)
    if quarters > limits.PRICE_QUARTERS:
        most = f"one message may hold prices for {limits.PRICE_QUARTERS:,} quarter-hours"
        raise Declined("too_large", f"{most}: split it by zone or by year")
    for series in asked.series:
        first, width = series.start.quarter("start", series.resolution), series.resolution
        cents = [price for price in series.prices for _ in range(width)]
        set_prices(call.market, grid.zone_name(grid.zone(series.zone)), first, cents)
    # Prices can be corrected for good, so their revisions are remembered as long as anything can be.
    revisions.accept(call, asked, calendar.day_of(call.now) + limits.DAYS_AHEAD * calendar.DAY)
    return {"quarters": quarters}


class Prices(Message, tag="prices", kw_only=True):
    zone: Zone
    day: Day


class Priced(TypedDict):
    contract: str
    label: str
    price: float | None


class DayPrices(TypedDict):
    contracts: list[Priced]


@query(*PARTICIPANTS)
def prices(call: Reading, asked: Prices) -> DayPrices:
    """The intraday prices from which compensation is worked out, for each quarter-hour."""
    grid, day = call.market.grid, asked.day.date
    known = prices_of(call.market, day, grid.zone_name(grid.zone(asked.zone)))
    return {
        "contracts": [
            {"contract": str(c), "label": c.label, "price": None if cents is None else cents / 100}
            for c, cents in zip(contracts_of(day), known, strict=True)
        ]
    }
