"""RTE's balancing desk: checking capacity, activating, and watching what comes of it."""

from itertools import islice
from typing import TypedDict

import numpy as np

from gateway.desk_views import READERS, ActivationRow, Board, LegRow, MismatchRow, leg_rows
from gateway.fields import (
    Amounts,
    Day,
    Eic,
    Message,
    Name,
    Number,
    OnDirection,
    PageSize,
    Seq,
    Text,
    legs_of,
)
from gateway.registry import Call, Reading, command, query
from matching import activations, conduct, corrections, participants, refusals
from matching.activations import Legs, as_legs, by_quarter
from matching.amounts import to_mw
from matching.calendar import instant_text
from matching.kernel import layout
from matching.kernel.capacity import fill_verdicts, gate_closure, room
from matching.participants import PARTICIPANTS, STAFF


class _Need(OnDirection, kw_only=True):
    legs: Amounts

    def pairs(self) -> Legs:
        return tuple((leg.contract, leg.asked) for leg in legs_of(self.legs))


class CheckedLeg(LegRow):
    available: float
    enough: bool  # with the other legs that overlap it
    state: str  # for a balancing request: `open`, or the error code that it would get
    gate_closes: str


def _checked(call: Call, direction: int, legs: Legs) -> list[CheckedLeg]:
    book, terms = call.market.book, call.market.terms(call.now)
    needed, verdict = by_quarter(legs), np.empty(1, np.int64)
    available = corrections.available(call.market, needed)
    rows: list[CheckedLeg] = []
    for contract, units in legs:
        first, cells = contract.first, book.cells(contract.quarters)[:, direction]
        left = 0
        if cells["published"].all():
            left = room(book.arrays, terms, direction, first, contract.quarters.stop)
        fill_verdicts(
            book.arrays,
            terms,
            direction,
            layout.BALANCING,
            first,
            contract.width,
            call.now,
            verdict,
        )
        over = any(needed[quarter] > available[quarter][direction] for quarter in contract.quarters)
        closes = gate_closure(terms.ways, direction, layout.BALANCING, first)
        rows.append(
            {
                "contract": str(contract),
                "mw": to_mw(units),
                "available": to_mw(left),
                "enough": units <= left and not over,
                "state": refusals.CODES.get(int(verdict[0]), "open"),
                "gate_closes": instant_text(closes),
            }
        )
    return rows


def _obstacles(rows: list[CheckedLeg]) -> list[str]:
    contracts: dict[str, list[str]] = {}
    for row in rows:
        if row["state"] != "open":
            contracts.setdefault(row["state"].replace("_", " "), []).append(row["contract"])
        elif not row["enough"]:
            contracts.setdefault("too little capacity is left", []).append(row["contract"])
    return [f"{why} for {', '.join(which)}" for why, which in contracts.items()]


class CheckCapacity(_Need, tag="check_capacity", kw_only=True):
    pass


class Checked(TypedDict):
    legs: list[CheckedLeg]
    warning: str | None


@query(*STAFF)
def check_capacity(call: Reading, asked: CheckCapacity) -> Checked:
    """What a balancing request would find now. With no `warning`, it would get all that it asks."""
    direction, legs = asked.direction(call.market.grid), asked.pairs()
    activations.check_explicit(call.market, direction, legs)
    rows = _checked(call, direction, legs)
    return {"legs": rows, "warning": "; ".join(_obstacles(rows)) or None}


class Activate(_Need, tag="activate", kw_only=True):
    entity: Name


class Activated(Checked):
    activation: int
    available: list[float]


@command("desk")
def activate(call: Call, asked: Activate) -> Activated:
    """Activate an entity's offer. It reserves nothing, so a shortage is a warning and no error."""
    market, direction, legs = call.market, asked.direction(call.market.grid), asked.pairs()
    conduct.check_entitled(market, call.sender)
    activation = activations.activate(market, asked.entity, direction, legs)
    rows, owner = _checked(call, direction, legs), market[PARTICIPANTS][activation.holder]
    obstacles = _obstacles(rows)
    if (
        participants.standing(owner, layout.BALANCING) != layout.ACCEPTED
        or owner.lacks(market.grid.border(direction))
        or participants.suspension(market, owner.number, layout.BALANCING, call.now)
    ):
        obstacles.append(f"{owner.name} may not make balancing requests at present")
    return {
        "activation": activation.number,
        "legs": rows,
        "available": [row["available"] for row in rows],
        "warning": "; ".join(obstacles) or None,
    }


class CancelActivation(Message, tag="cancel_activation", kw_only=True):
    activation: Number
    reason: Text


class Released(TypedDict):
    released: list[LegRow]


@command("desk")
def cancel_activation(call: Call, asked: CancelActivation) -> Released:
    """Cancel an activation, and release what was allocated under it. No strike, no fee."""
    conduct.check_entitled(call.market, call.sender)
    released = corrections.cancel(call.market, asked.activation, asked.reason)
    return {"released": leg_rows(as_legs(released))}


class _Listing(Message, kw_only=True):
    day: Day | None = None
    participant: Eic | None = None
    after: Seq = 0
    limit: PageSize = 200

    def board(self, call: Reading) -> Board:
        return Board.of(call, self.participant, self.day and self.day.date)


class _Page(TypedDict):
    next: int
    more: bool


def _page(call: Reading, asked: _Listing, seqs: list[int]) -> _Page:
    more = len(seqs) > asked.limit
    return {"next": seqs[-2] if more else max(call.market.seq, asked.after), "more": more}


class Activations(_Listing, tag="activations", kw_only=True):
    pass


class ActivationPage(_Page):
    activations: list[ActivationRow]


@query(*READERS)
def list_activations(call: Reading, asked: Activations) -> ActivationPage:
    """The activations of a delivery day, or all that are not archived. An actor sees its own."""
    rows = list(islice(asked.board(call).activation_rows(after=asked.after), asked.limit + 1))
    return {"activations": rows[: asked.limit], **_page(call, asked, [r["seq"] for r in rows])}


class Mismatches(_Listing, tag="mismatches", kw_only=True):
    pass


class MismatchPage(_Page):
    mismatches: list[MismatchRow]


@query(*READERS)
def list_mismatches(call: Reading, asked: Mismatches) -> MismatchPage:
    """The requests that differ from their activation in purpose, entity, amount or time."""
    rows = list(islice(asked.board(call).mismatch_rows(after=asked.after), asked.limit + 1))
    return {"mismatches": rows[: asked.limit], **_page(call, asked, [r["request"] for r in rows])}
