"""Activations and mismatches as the desk's operations and its feeds both show them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal, Self, TypedDict

from gateway.fields import Way, way
from gateway.registry import Call, Reading
from gateway.views import Party, named
from matching import calendar
from matching.activations import (
    ACTIVATIONS,
    BOOKINGS,
    Activation,
    Booking,
    Difference,
    Legs,
    State,
    as_legs,
    counted,
)
from matching.amounts import to_mw
from matching.grid import Grid
from matching.participants import PARTICIPANTS, STAFF, Participant, Role

READERS: tuple[Role, ...] = ("balancing", *STAFF)


def whose(call: Call, eic: str | None) -> int | None:
    """The one actor whose business may be shown, or None for all, as the staff may have it."""
    return None if eic is None and call.has_role(*STAFF) else call.subject(eic, "desk").number


class LegRow(TypedDict):
    contract: str
    mw: float


def leg_rows(legs: Legs) -> list[LegRow]:
    return [{"contract": str(contract), "mw": to_mw(units)} for contract, units in legs]


class Holding(TypedDict):
    purpose: Literal["standard", "balancing"]
    entity: str | None
    legs: list[LegRow]


def holding(entity: str | None, legs: Legs) -> Holding:
    purpose: Literal["standard", "balancing"] = "standard" if entity is None else "balancing"
    return {"purpose": purpose, "entity": entity, "legs": leg_rows(legs)}


class Cancelled(TypedDict):
    seq: int
    ts: int
    reason: str
    released: list[LegRow]


class ActivationRow(Party, Way):
    activation: int
    seq: int
    ts: int
    entity: str
    state: State
    open: bool  # whether it still takes requests
    closes: str
    legs: list[LegRow]
    missing: list[LegRow]
    cancelled: Cancelled | None


class Activated(TypedDict):
    activation: int
    entity: str
    legs: list[LegRow]


MismatchState = Literal["open", "corrected", "dismissed", "completed", "cancelled"]


class MismatchRow(Party, Way, Holding):
    """`purpose`, `entity` and `legs` are what the request holds now."""

    request: int
    ts: int
    state: MismatchState
    differences: list[Difference]
    asked: list[LegRow]
    activations: list[Activated]
    correction: int | None
    dismissal: str | None


@dataclass(frozen=True)
class Board:
    """A quick copy of the desk's tables. The rows are made from it outside the queue."""

    grid: Grid
    participants: dict[int, Participant]
    activations: dict[int, Activation]
    bookings: dict[int, Booking]
    holder: int | None
    day: date | None

    @classmethod
    def of(cls, call: Reading, eic: str | None, day: date | None) -> Self:
        market = call.market
        everyone = market[PARTICIPANTS].frozen()[1]
        activations, bookings = market[ACTIVATIONS].frozen()[1], market[BOOKINGS].frozen()[1]
        # What runs over midnight is archived with its last day.
        for stored in (call.archived(day), call.archived(day + calendar.DAY)) if day else ():
            if stored:
                activations |= stored.rows(ACTIVATIONS)
                bookings |= stored.rows(BOOKINGS)
        return cls(market.grid, everyone, activations, bookings, whose(call, eic), day)

    def comparable(self, before: Self | None) -> Self | None:
        """An actor that has since become the desk has yet to see the others' rows."""
        return before if before and before.holder == self.holder else None

    def activation_rows(
        self, before: Self | None = None, after: int = 0
    ) -> Iterator[ActivationRow]:
        """Those made after a `seq`, oldest first; with `before`, only those that have changed."""
        for number in sorted(self.activations):
            row = self.activations[number]
            if before and before.activations.get(number) is row:
                continue
            mine = self.holder in (None, row.holder)
            if mine and row.seq > after and self.day in (None, *row.days):
                yield self._activation(row)

    def mismatch_rows(self, before: Self | None = None, after: int = 0) -> Iterator[MismatchRow]:
        """The same for the requests that differed from their activations."""
        for request in sorted(self.bookings):
            row = self.bookings[request]
            if not row.differences or request <= after or self.holder not in (None, row.holder):
                continue
            if before and before.bookings.get(request) is row:
                if before._answered(row) == self._answered(row):
                    continue
                if before._state(row) == self._state(row):
                    continue
            if self.day in (None, row.day) or any(c.day == self.day for c, _ in row.asked):
                yield self._mismatch(row)

    def _activation(self, row: Activation) -> ActivationRow:
        cancelled: Cancelled | None = None
        if end := row.cancellation:
            released = leg_rows(as_legs(counted(end.released)))
            cancelled = {"seq": end.seq, "ts": end.ts, "reason": end.reason, "released": released}
        return {
            "activation": row.number,
            "seq": row.seq,
            "ts": row.ts,
            **named(self.participants[row.holder]),
            "entity": row.entity,
            **way(self.grid, row.direction),
            "state": row.state,
            "open": row.is_open,
            "closes": calendar.instant_text(row.closes),
            "legs": leg_rows(row.legs),
            "missing": [] if cancelled else leg_rows(as_legs(row.missing)),
            "cancelled": cancelled,
        }

    def _answered(self, row: Booking) -> list[Activation]:
        return [self.activations[number] for number, _ in row.shares if number in self.activations]

    def _state(self, row: Booking) -> MismatchState:
        if row.correction:
            return "corrected"
        if row.dismissal:
            return "dismissed"
        states = {activation.state for activation in self._answered(row)} - {"cancelled"}
        if not states:
            return "cancelled"
        return "completed" if row.instalment and states == {"covered"} else "open"

    def _mismatch(self, row: Booking) -> MismatchRow:
        return {
            "request": row.request,
            "ts": row.ts,
            **named(self.participants[row.holder]),
            **way(self.grid, row.direction),
            "state": self._state(row),
            "differences": list(row.differences),
            **holding(row.entity, as_legs(row.amounts)),
            "asked": leg_rows(row.asked),
            "activations": [
                {"activation": each.number, "entity": each.entity, "legs": leg_rows(each.legs)}
                for each in self._answered(row)
            ],
            "correction": row.correction,
            "dismissal": row.dismissal,
        }
