"""What operators do in public: halts, announcements and reassessments (Articles 10, 18 and 21)."""

from typing import Literal, TypedDict

import numpy as np

from gateway.fields import (
    Day,
    Instant,
    MaybeOnDirection,
    Message,
    Number,
    OnDirection,
    SignedMw,
    Text,
    Way,
    way,
)
from gateway.registry import Call, Reading, command, query
from matching import calendar, halting, housekeeping, limits, notices, offers
from matching.amounts import to_mw
from matching.calendar import NEVER, QUARTER_US, instant_text
from matching.contracts import contract_text
from matching.errors import Declined
from matching.halts import Halt, pending
from matching.market import Market
from matching.memory import Array


class StartHalt(MaybeOnDirection, tag="halt", kw_only=True):
    reason: Text
    both: bool = False
    start: Instant | None = None
    end: Instant | None = None
    begins: Instant | None = None
    ends: Instant | None = None


class Halted(TypedDict):
    halt: int


@command("operator")
def halt(call: Call, asked: StartHalt) -> Halted:
    """Halt the service, a direction or `both`, for delivery from `start` to `end` or for all.

    It holds from `begins` to `ends`: by default from now until `resume`.
    """
    direction = asked.direction(call.market.grid)
    if direction is None and asked.both:
        raise Declined("bad_request", "both: name the border with from and to")
    directions = () if direction is None else (direction, direction ^ 1)[: 1 + asked.both]
    wanted = Halt(
        0,
        asked.reason,
        int(asked.begins or 0),
        int(asked.ends or NEVER),
        directions,
        asked.start.quarter("start") if asked.start else 0,
        asked.end.quarter("end") if asked.end else NEVER,
    )
    return {"halt": halting.start(call.market, wanted).number}


class Resume(Message, tag="resume", kw_only=True):
    halt: Number


@command("operator")
def resume(call: Call, asked: Resume) -> None:
    """End a halt, or call off one that is planned."""
    halting.lift(call.market, asked.halt)


class ListHalts(Message, tag="halts", kw_only=True):
    pass


class HaltRow(TypedDict):
    halt: int | None
    state: Literal["in_force", "planned"]
    recurring: bool
    reason: str
    directions: list[Way]
    start: str | None
    end: str | None
    begins: str
    ends: str | None


class HaltList(TypedDict):
    halts: list[HaltRow]


@query()
def halts(call: Reading, asked: ListHalts) -> HaltList:
    """The halts in force or planned, and the recurring ones of today and tomorrow."""
    return {
        "halts": [
            {
                "halt": row.number or None,
                "state": "in_force" if row.begins <= call.now else "planned",
                "recurring": not row.number,
                "reason": row.reason,
                "directions": [way(call.market.grid, direction) for direction in row.directions],
                "start": _bound(row.first_quarter * QUARTER_US),
                "end": _bound(row.end_quarter * QUARTER_US),
                "begins": instant_text(row.begins),
                "ends": _bound(row.ends),
            }
            for row in sorted(pending(call.market, call.now), key=lambda row: row.begins)
        ]
    }


def _bound(instant: int) -> str | None:
    return instant_text(instant) if 0 < instant < NEVER else None


class Announce(Message, tag="announce", kw_only=True):
    text: Text


@command("operator")
def announce(call: Call, asked: Announce) -> None:
    """Tell everyone, with or without a token."""
    notices.notify(call.market, notices.EVERYONE, "announcement", asked.text)


class MissingCapacity(Message, tag="missing_capacity", kw_only=True):
    day: Day


class Missing(TypedDict):
    directions: list[Way]


@query("operator")
def missing_capacity(call: Reading, asked: MissingCapacity) -> Missing:
    """The directions that still lack capacity for some quarter-hour of a day."""
    market, day = call.market, asked.day.date
    offers.check_in_memory(market, calendar.quarters_of(day))
    return {"directions": [way(market.grid, d) for d in housekeeping.unpublished(market, day)]}


class Reassess(OnDirection, tag="reassess", kw_only=True):
    start: Instant
    end: Instant
    reason: Text
    offered: SignedMw | None = None
    change: SignedMw | None = None
    resume: Number | None = None


class Reassessed(TypedDict):
    contract: str
    was: float
    offered: float
    available: float


class Reassessment(TypedDict):
    contracts: list[Reassessed]


@command("operator")
def reassess(call: Call, asked: Reassess) -> Reassessment:
    """Set published capacity to `offered`, or move it by `change`, and announce why.

    Allocations stand. With `resume`, that halt ends in the same step.
    """
    market, direction = call.market, asked.direction(call.market.grid)
    span = range(asked.start.quarter("start"), asked.end.quarter("end"))
    if not span:
        raise Declined("bad_request", "end: the delivery must end after its start")
    if len(span) > limits.REASSESSED_QUARTERS:
        raise Declined(
            "too_large", f"one reassessment covers {limits.REASSESSED_QUARTERS} quarter-hours"
        )
    offers.check_in_memory(market, span)
    before, _ = _stretch(market, direction, span)
    if asked.offered is not None and asked.change is None:
        units, news = np.full(len(span), asked.offered), f"is now {to_mw(asked.offered)} MW"
    elif asked.change is not None and asked.offered is None:
        units, news = before["offered"] + asked.change, f"changes by {to_mw(asked.change):+} MW"
    else:
        raise Declined("bad_request", "give either offered or change")
    if not before["published"].all():
        missing = contract_text(span[before["published"].argmin()])
        raise Declined("not_published", f"{missing}: no capacity is published to reassess")
    if abs(units).max() > limits.AMOUNT_UNITS:
        raise Declined("bad_request", f"change: the limit is {to_mw(limits.AMOUNT_UNITS):,} MW")
    offers.publish(market, direction, span.start, units.tolist())
    delivery = f"delivery from {asked.start.written()} up to {asked.end.written()}"
    text = f"Offered capacity ({market.grid.name(direction)}, {delivery}) {news}."
    notices.notify(market, notices.EVERYONE, "reassessment", f"{text} Reason: {asked.reason}")
    if asked.resume:
        halting.lift(market, asked.resume)
    table = np.column_stack((before["offered"], units, _stretch(market, direction, span)[1]))
    return {
        "contracts": [
            {
                "contract": contract_text(quarter),
                "was": to_mw(was),
                "offered": to_mw(offered),
                "available": to_mw(available),
            }
            for quarter, (was, offered, available) in zip(span, table.tolist(), strict=True)
        ]
    }


def _stretch(market: Market, direction: int, span: range) -> tuple[Array, Array]:
    """A direction's cells over some quarters, and what is available in each."""
    days = [market.book_of(day, 0) for day in calendar.days_of(span)]
    skip = span.start - days[0].quarters.start
    return (
        np.concatenate([day.cells[:, direction] for day in days])[skip : skip + len(span)],
        np.concatenate([day.available[:, direction] for day in days])[skip : skip + len(span)],
    )
