"""Correcting a programme, and the fees that it costs."""

from datetime import date, timedelta
from typing import Annotated, Literal, TypedDict

from msgspec import Meta

from gateway.desk_views import Holding, holding, whose
from gateway.fields import Amount, Eic, Message, Name, Number, Text, Way, legs_of, way
from gateway.registry import PARTICIPANTS, Call, Reading, command, query
from gateway.views import Party, party
from matching import calendar, conduct, corrections
from matching.activations import Booking, Legs, as_legs, counted
from matching.corrections import FEE_CENTS, Correction
from matching.errors import Declined
from matching.market import Market


class _OfRequest(Message, kw_only=True):
    request: Number  # its `seq`
    reason: Text


class Correct(_OfRequest, tag="correct", kw_only=True):
    purpose: Literal["standard", "balancing"] | None = None
    entity: Name | None = None
    legs: list[Amount] | None = None
    as_activated: bool = False

    def wanted(self, market: Market, booking: Booking) -> tuple[str | None, Legs | None]:
        """The entity, which a standard allocation lacks, and the legs unless they stay."""
        if self.as_activated == any(f is not None for f in (self.purpose, self.entity, self.legs)):
            raise Declined("bad_request", "give purpose, entity or legs, or else as_activated")
        if self.as_activated:
            return corrections.as_activated(market, booking)
        entity = self.entity or (None if self.purpose == "standard" else booking.entity)
        if self.purpose is not None and (entity is None) != (self.purpose == "standard"):
            raise Declined(
                "bad_request", "entity: a balancing allocation has one, and no other does"
            )
        if self.legs is None:
            return entity, None
        return entity, tuple((leg.contract, leg.asked) for leg in legs_of(self.legs))


class CorrectionRow(Party, Way):
    correction: int
    seq: int
    ts: int
    request: int
    previous: int | None  # the correction of the same request that this one replaces
    before: Holding
    after: Holding
    days: list[str]  # each costs the fee, once
    reason: str


def _row(market: Market, row: Correction) -> CorrectionRow:
    return {
        "correction": row.number,
        "seq": row.seq,
        "ts": row.ts,
        "request": row.request,
        "previous": row.previous,
        **party(market, row.holder),
        **way(market.grid, row.direction),
        "before": holding(row.before.entity, as_legs(counted(row.before.amounts))),
        "after": holding(row.after.entity, as_legs(counted(row.after.amounts))),
        "days": [day.isoformat() for day in row.days],
        "reason": row.reason,
    }


@command("desk")
def correct(call: Call, asked: Correct) -> CorrectionRow:
    """Change the purpose, entity, amounts or times of a request that was made under an activation.

    `legs` replace all that it holds. `as_activated` makes it what its activation lacks.
    """
    market = call.market
    conduct.check_entitled(market, call.sender)
    booking = corrections.booking_of(market, asked.request)
    entity, legs = asked.wanted(market, booking)
    return _row(market, corrections.correct(market, booking, entity, legs, asked.reason))


class DismissMismatch(_OfRequest, tag="dismiss_mismatch", kw_only=True):
    pass


@command("desk")
def dismiss_mismatch(call: Call, asked: DismissMismatch) -> None:
    """Let a request stand as it was sent. It costs no fee."""
    conduct.check_entitled(call.market, call.sender)
    corrections.dismiss(call.market, asked.request, asked.reason)


class _OfMonth(Message, kw_only=True):
    month: Annotated[str, Meta(examples=["2027-01"], description="A month of delivery.")]
    participant: Eic | None = None

    def corrections(self, call: Reading) -> list[tuple[date, Correction]]:
        try:
            calendar.check_year(first := date.fromisoformat(f"{self.month}-01"))
        except ValueError:
            raise Declined("bad_request", "month: not a month such as 2027-01") from None
        last = (first + timedelta(31)).replace(day=1) - calendar.DAY
        holder, found = whose(call, self.participant), corrections.between(call.market, first, last)
        return [(day, row) for day, row in found if holder in (None, row.holder)]


class Corrections(_OfMonth, tag="corrections", kw_only=True):
    pass


class CorrectionList(TypedDict):
    corrections: list[CorrectionRow]


@query(*PARTICIPANTS)
def list_corrections(call: Reading, asked: Corrections) -> CorrectionList:
    """Your programme's corrections in a month, oldest first. The desk and operators see all."""
    rows = {row.number: row for _, row in asked.corrections(call)}
    return {"corrections": [_row(call.market, rows[number]) for number in sorted(rows)]}


class Fees(_OfMonth, tag="fees", kw_only=True):
    pass


class FeeDay(TypedDict):
    day: str
    corrections: list[int]
    eur: float


class FeeStatement(Party):
    days: list[FeeDay]
    eur: float


class FeeStatements(TypedDict):
    month: str
    statements: list[FeeStatement]
    eur: float  # before VAT, as all amounts here


@query(*PARTICIPANTS)
def fees(call: Reading, asked: Fees) -> FeeStatements:
    """A month's statement: the fee for each delivery day with a correction, before VAT."""
    numbers: dict[int, dict[date, list[int]]] = {}
    for day, row in asked.corrections(call):
        numbers.setdefault(row.holder, {}).setdefault(day, []).append(row.number)
    statements: list[FeeStatement] = [
        {
            **party(call.market, holder),
            "days": [
                {"day": day.isoformat(), "corrections": made, "eur": FEE_CENTS / 100}
                for day, made in days.items()
            ],
            "eur": len(days) * FEE_CENTS / 100,
        }
        for holder, days in sorted(numbers.items())
    ]
    total = sum(map(len, numbers.values())) * FEE_CENTS / 100
    return {"month": asked.month, "statements": statements, "eur": total}
