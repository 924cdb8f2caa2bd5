"""The desk's changes to a programme: corrections with their fee, and cancelled activations.

Each is a new entry that points at the old one. The request and its result stay as they were.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np
from msgspec import Struct, structs

from matching import activations, calendar, halts, notices, offers, participants, refusals
from matching.activations import (
    ACTIVATIONS,
    BOOKINGS,
    Activation,
    Booking,
    Cancellation,
    Legs,
    Profile,
    as_legs,
    counted,
    days_of,
    in_words,
    profile,
)
from matching.amounts import to_mw
from matching.changes import Move
from matching.contracts import Contract
from matching.errors import Declined, quoted
from matching.kernel import layout
from matching.market import Market
from matching.tables import Table

FEE_CENTS = 1_500_00  # before VAT, for each participant and day with a correction (Article 19.9e)


class Version(Struct, frozen=True):
    """What a request holds, before a correction or after it."""

    entity: str | None  # None: a standard allocation
    amounts: Profile


class Correction(Struct, frozen=True):
    number: int
    seq: int
    ts: int
    request: int
    previous: int | None  # the correction of the same request that this one replaces
    holder: int
    direction: int
    before: Version
    after: Version
    reason: str

    @property
    def days(self) -> list[date]:
        """The delivery days whose programme it changed."""
        old, new = counted(self.before.amounts), counted(self.after.amounts)
        renamed = self.before.entity != self.after.entity
        return sorted(days_of(old + new if renamed else (old - new) + (new - old)))


# These outlive the day's book, because the statement comes at the end of the month.
CORRECTIONS = Table("corrections", int, Correction)
_BY_DAY = Table("corrections_by_day", tuple[date, int], int)


def between(market: Market, first: date, last: date) -> Iterator[tuple[date, Correction]]:
    """Each correction once for every delivery day that it changed, the last included."""
    for day, number in market[_BY_DAY].keys_between((first,), (last + calendar.DAY,)):
        yield day, market[CORRECTIONS][number]


def cancel(market: Market, number: int, reason: str) -> Counter[int]:
    """Cancel an activation and release its balancing allocations: no strike, no fee (Article 19.9g)."""
    row = market[ACTIVATIONS].get(number)
    if row is None:
        raise Declined("not_found", f"activation: there is no {number}, or its day is archived")
    if row.cancellation:
        raise Declined(
            "conflict", f"activation {number} was cancelled at seq {row.cancellation.seq}"
        )
    booked: Counter[int] = Counter()
    for booking in list(market[BOOKINGS].values()):
        shares = dict(booking.shares)
        if booking.entity is not None and shares.get(number):
            booked += counted(shares[number])
            emptied = tuple((shares | {number: ()}).items())
            market[BOOKINGS].put(booking.request, structs.replace(booking, shares=emptied))
    released = _still_held(market, row.holder, row.direction, layout.BALANCING, booked)
    _move(market, row.holder, row.direction, layout.BALANCING, released, -1)
    cancellation = Cancellation(market.next_seq, market.now, reason, profile(released))
    activations.save(market, structs.replace(row, obtained=(), cancellation=cancellation))
    text = (
        f"Activation {number} ({row.entity}) is cancelled, which releases "
        f"{in_words(as_legs(released))}. Reason: {reason}"
    )
    notices.notify(market, row.holder, "activation_cancelled", text)
    return released


def booking_of(market: Market, request: int) -> Booking:
    if request not in market[BOOKINGS]:
        why = "was made under an activation, or its day is archived"
        raise Declined("not_found", f"request: none with seq {request} {why}")
    return market[BOOKINGS][request]


def dismiss(market: Market, request: int, reason: str) -> None:
    """Let a mismatch stand, such as a standard request that was an ordinary trade."""
    booking = booking_of(market, request)
    if not booking.differences or booking.correction or booking.dismissal:
        raise Declined("conflict", f"request {request} is no open mismatch")
    market[BOOKINGS].put(request, structs.replace(booking, dismissal=reason))


def as_activated(market: Market, booking: Booking) -> tuple[str, Legs]:
    """The entity and legs with which a request would give its activations just what they lack."""
    wanted: Counter[int] = Counter()
    standing = _standing(market, booking)
    if not standing:
        raise Declined("conflict", f"request {booking.request} has no activation any more")
    entity = standing[0].entity
    for row in standing:
        if row.entity == entity:
            own = counted(dict(booking.shares)[row.number] if entity == booking.entity else ())
            wanted += activations.by_quarter(row.legs) - (counted(row.obtained) - own)
    return entity, as_legs(wanted)


def correct(
    market: Market, old: Booking, entity: str | None, legs: Legs | None, reason: str
) -> Correction:
    """Replace what a request holds (Article 19.9d). Without `legs`, its amounts stay."""
    holder, direction = old.holder, old.direction
    if entity not in (None, old.entity) and participants.owner_of(market, entity or "") != holder:
        raise Declined("bad_request", f"entity: {quoted(entity)} is not this participant's")
    activations.check_explicit(market, direction, legs or ())
    held = _still_held(market, holder, direction, _purpose(old.entity), old.amounts)
    amounts = held if legs is None else activations.by_quarter(legs)
    if amounts == held and (entity == old.entity or not held):
        raise Declined("conflict", f"request {old.request} holds just that already")
    activations.count(market, old, -1)
    shares = activations.shared_out(_to_count_to(market, old, entity, amounts), amounts)
    _rebook(market, old, held, _purpose(entity), amounts)
    row = Correction(
        market.number("correction"),
        market.next_seq,
        market.now,
        old.request,
        old.correction,
        holder,
        direction,
        Version(old.entity, profile(held)),
        Version(entity, profile(amounts)),
        reason,
    )
    market[CORRECTIONS].put(row.number, row)
    for day in row.days:
        market[_BY_DAY].put((day, row.number), row.number)
    last_day = max(old.day, *row.days)
    new = structs.replace(old, day=last_day, entity=entity, shares=shares, correction=row.number)
    market[BOOKINGS].put(new.request, new)
    activations.count(market, new)
    text = (
        f"Correction {row.number}: request {old.request} ({market.grid.name(direction)}) now holds "
        f"{in_words(as_legs(amounts))} as {f'balancing for {entity}' if entity else 'standard'}. "
        f"A delivery day with corrections costs {FEE_CENTS // 100:,} EUR before VAT. Reason: {reason}"
    )
    notices.notify(market, holder, "correction", text)
    return row


def _purpose(entity: str | None) -> int:
    return layout.STANDARD if entity is None else layout.BALANCING


def _standing(market: Market, booking: Booking) -> list[Activation]:
    rows = (market[ACTIVATIONS].get(number) for number, _ in booking.shares)
    return [row for row in rows if row and not row.cancellation]


def _to_count_to(
    market: Market, old: Booking, entity: str | None, amounts: Counter[int]
) -> list[Activation]:
    """Gates do not bind the desk, so an activation that is no longer open will do."""
    candidates = [
        row
        for row in market[ACTIVATIONS].values()
        if (row.holder, row.direction) == (old.holder, old.direction) and not row.cancellation
    ]
    chosen = activations.answered(candidates, entity, amounts)
    bare = days_of(amounts).difference(*(row.days for row in chosen))
    if entity is not None and bare:
        why = f"no activation from {market.grid.name(old.direction)} on {min(bare)}"
        raise Declined("not_activated", f"the participant has {why}: activate first")
    chosen = chosen or _standing(market, old)
    if not chosen:
        raise Declined("conflict", f"request {old.request} has no activation any more")
    return chosen


def _still_held(
    market: Market, holder: int, direction: int, purpose: int, booked: Counter[int]
) -> Counter[int]:
    """What was booked, as far as the book bears it out: no position may fall below zero."""
    held: Counter[int] = Counter()
    for day in sorted(days_of(booked)):
        offers.check_in_memory(market, calendar.quarters_of(day))
        copy = market.book_of(day, holder)
        column = "balancing" if purpose == layout.BALANCING else "netted"
        units = copy.held_by(holder, direction)[column].tolist()
        held.update(dict(zip(copy.quarters, units, strict=True)))
    return booked & held


def _move(
    market: Market, holder: int, direction: int, purpose: int, amounts: Counter[int], sign: int
) -> None:
    for contract, units in as_legs(amounts):
        steps = [sign * units] * contract.width
        market.change(Move(holder, direction, purpose, contract.first, steps))


def _rebook(
    market: Market, old: Booking, held: Counter[int], purpose: int, amounts: Counter[int]
) -> None:
    """Move the capacity, or raise if that takes any that is not there, in either direction."""
    direction, quarters = old.direction, sorted(held + amounts)
    _check_open(market, direction, sorted(amounts - held))
    before, steps = available(market, quarters), _steps(market, direction, quarters)
    _move(market, old.holder, direction, _purpose(old.entity), held, -1)
    _move(market, old.holder, direction, purpose, amounts, 1)
    after = available(market, quarters)
    # Taking a standard allocation away also takes away what it freed for the way back.
    lacking = [
        f"{Contract.of(quarter)} from {market.grid.name(way)} needs "
        f"{to_mw(before[quarter][way] - left)} MW, and {to_mw(before[quarter][way])} MW are available"
        for quarter in quarters
        for way in (direction, direction ^ 1)
        if (left := after[quarter][way]) < min(0, before[quarter][way])
    ]
    if lacking:
        more = f"; and {len(lacking) - 4} more" if lacking[4:] else ""
        raise Declined("no_capacity", "; ".join(lacking[:4]) + more)
    limit = market.grid.border(direction).ramp_units
    for edge, step in _steps(market, direction, quarters).items():
        if limit is not None and step > max(limit, steps[edge]):
            when = calendar.instant_text(edge * calendar.QUARTER_US)
            why = f"would step by {to_mw(step)} MW, and the ramp limit is {to_mw(limit)} MW"
            raise Declined("no_capacity", f"at {when} the flow {why}")


def _check_open(market: Market, direction: int, quarters: list[int]) -> None:
    """Where a correction adds something, all that binds a request binds it, but the gate's closure."""
    open_until = market.terms(market.now).ways[direction]["open_until"]
    in_force = halts.in_force(market, market.now)
    for contract in map(Contract.of, quarters):
        if contract.first >= open_until:
            verdict = layout.GATE_NOT_OPEN
        elif any(halt.covers(direction, contract.quarters) for halt in in_force):
            verdict = layout.HALTED
        elif not market.book.cells(contract.quarters)["published"][0, direction]:
            verdict = layout.NOT_PUBLISHED
        else:
            continue
        raise refusals.of_contract(
            market, direction, layout.BALANCING, contract, market.now, verdict
        )


def available(market: Market, quarters: Iterable[int]) -> dict[int, list[int]]:
    """By quarter and direction, for the days that these quarters touch."""
    days = (market.book_of(day, 0) for day in sorted(days_of(quarters)))
    return {
        q: row for day in days for q, row in zip(day.quarters, day.available.tolist(), strict=True)
    }


def _steps(market: Market, direction: int, quarters: list[int]) -> dict[int, int]:
    """By how much the net flow changes at each edge of these quarters."""
    span = range(quarters[0] - 1, quarters[-1] + 2)
    cells = market.book.cells(span)
    gross = cells["earlier"] + cells["netted"] + cells["balancing"]
    steps = np.abs(np.diff(gross[:, direction] - gross[:, direction ^ 1]))
    return dict(zip(span[1:], steps.tolist(), strict=True))
