"""Requests for RTE's balancing mechanism: served under an activation, or a strike (Article 19.9)."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from datetime import date

from msgspec import structs

from matching import activations, conduct, notices, participants
from matching.activations import (
    ACTIVATIONS,
    BOOKINGS,
    Activation,
    Booking,
    Difference,
    as_legs,
    by_quarter,
    in_words,
)
from matching.errors import Declined, quoted
from matching.market import Market
from matching.orders import Record
from matching.participants import ENTITIES, PARTICIPANTS, SERVER, Participant
from matching.tables import Table

# The requests that were a strike, by a digest of sender, id and content, each with its last day.
_STRUCK = Table("struck_requests", bytes, date, day=lambda day: day)


def request(market: Market, sender: Participant, order: Record, code: str | None) -> Record:
    """Serve a balancing request, or a standard one from a participant that is watched."""
    for_desk = code is not None and "desk" in sender.roles
    if code is not None:
        owner, known = participants.owner_of(market, code), market[ENTITIES].get(code)
        if not market.ledger.by_id(sender.number, order.id):  # a retry comes before any rule
            if owner is None or not (for_desk or owner == sender.number):
                raise Declined("forbidden", f"entity: you may not request for {quoted(code)}")
            if owner != sender.number:
                conduct.check_entitled(market, sender)
        order = order._replace(holder=owner or SERVER, reference=known.number if known else 0)
    record = market.allocate(order)
    if record.seq != market.next_seq:
        return record
    direction = int(market.between[record.source, record.target])
    legs = tuple((leg.contract, leg.asked) for leg in record.legs)
    if for_desk and code:
        chosen = [activations.activate(market, code, direction, legs)]
    else:
        candidates = activations.open_to(market, record.holder, direction, standard=code is None)
        chosen = activations.answered(candidates, code, by_quarter(legs))
    if code is None:
        if chosen and any(leg.got for leg in record.legs):
            _book(market, record, None, chosen)
    elif bare := {c.day for c, _ in legs}.difference(*(row.days for row in chosen)):
        why = f"no open activation from {market.grid.name(direction)} on {min(bare)}"
        raise _strike(market, order, why)
    else:
        _book(market, record, code, chosen)
    return record


def _strike(market: Market, order: Record, why: str) -> Declined:
    """Article 19.9c. The allocation is taken back before anyone else can be cut short by it."""
    market.undo()
    # With its content, so that one id cannot shelter any number of different requests.
    key = hashlib.sha256(order._replace(ts=0).packed()).digest()[:16]
    if key in market[_STRUCK]:
        return Declined("not_activated", f"{why}; this retry is no further strike")
    market[_STRUCK].put(key, max(leg.contract.day for leg in order.legs))
    reason = f"the balancing request {quoted(order.id)} had {why}"
    count = conduct.strike(market, market[PARTICIPANTS][order.holder], reason)
    return Declined("not_activated", f"{why}; strike {count} of {conduct.STRIKES}", journalled=True)


def _book(market: Market, record: Record, entity: str | None, chosen: list[Activation]) -> None:
    legs = tuple((leg.contract, leg.asked) for leg in record.legs)
    asked, got = by_quarter(legs), by_quarter((leg.contract, leg.got) for leg in record.legs)
    differences = _differences(chosen, entity, asked)
    booking = Booking(
        record.seq,
        record.ts,
        record.holder,
        chosen[0].direction,
        max(contract.day for contract, _ in legs),
        legs,
        entity,
        activations.shared_out(chosen, got),
        differences,
        instalment=differences == ("amount",) and asked <= _missing(chosen),
    )
    market[BOOKINGS].put(record.seq, booking)
    activations.count(market, booking)
    for before in chosen:
        row = market[ACTIVATIONS][before.number]
        if entity is None:
            noted = structs.replace(row, standard_requests=row.standard_requests + 1)
            activations.save(market, noted)
        elif row.missing & (asked - got) and not row.short:
            activations.save(market, structs.replace(row, short=True))
            text = (
                f"Activation {row.number} ({row.entity}) could not get enough capacity: "
                f"it lacks {in_words(as_legs(row.missing))}."
            )
            notices.notify(market, notices.DESK, "activation_short", text)  # Article 19.9g
    if differences:
        text = (
            f"Request {record.seq} differs from activation {chosen[0].number} "
            f"({chosen[0].entity}) in {' and '.join(differences)}."
        )
        notices.notify(market, notices.DESK, "mismatch", text)


def _missing(chosen: Sequence[Activation]) -> Counter[int]:
    return sum((row.missing for row in chosen), Counter())


def _differences(
    chosen: Sequence[Activation], entity: str | None, asked: Counter[int]
) -> tuple[Difference, ...]:
    """How a request differs from what its activations still lack (Article 19.9d)."""
    missing = _missing(chosen)
    activated = by_quarter(leg for row in chosen for leg in row.legs)
    same_mw = set(asked.values()) == set(missing.values())
    if entity is None and not same_mw and activated.keys().isdisjoint(asked):
        return ()  # nothing marks it as meant for the activation, so it is an ordinary trade
    shifted = bool(asked.keys() - activated.keys())
    found: dict[Difference, bool] = {
        "purpose": entity is None,
        "entity": entity is not None and any(row.entity != entity for row in chosen),
        # At another time, the same megawatts are not a second error.
        "amount": not same_mw if shifted else asked != missing,
        "time": shifted,
    }
    return tuple(kind for kind, differs in found.items() if differs)
