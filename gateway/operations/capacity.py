"""Publishing capacity, and reading what is left of it."""

from typing import Annotated, TypedDict

import numpy as np
from msgspec import Meta

from gateway.fields import (
    QUARTER_HOUR,
    Day,
    Instant,
    OnDirection,
    SignedMw,
    Width,
)
from gateway.registry import Call, Reading, command, query
from gateway.views import ContractAmounts, amounts_by_contract
from matching import offers, refusals
from matching.calendar import instant_text
from matching.contracts import contracts_of
from matching.kernel import layout
from matching.kernel.capacity import fill_verdicts, gate_closure

Steps = Annotated[list[SignedMw], Meta(min_length=1)]


class Capacity(OnDirection, tag="capacity", kw_only=True):
    day: Day
    resolution: Width = QUARTER_HOUR


class ContractCapacity(ContractAmounts):
    state: str


class DayCapacity(TypedDict):
    seq: int
    gate_opens: str
    gates_close: list[int]
    contracts: list[ContractCapacity]


@query()
def capacity(call: Reading, asked: Capacity) -> DayCapacity:
    """A direction's capacity for each contract of a day, and whether it takes a standard request."""
    market, width = call.market, int(asked.resolution)
    direction, terms = asked.direction(market.grid), market.terms(call.now)
    day = call.archived(asked.day) or market.book_of(asked.day, 0)
    contracts = contracts_of(asked.day, width)
    verdicts = np.empty(len(contracts), np.int64)
    fill_verdicts(
        market.book.arrays,
        terms,
        direction,
        layout.STANDARD,
        day.quarters.start,
        width,
        call.now,
        verdicts,
    )
    if not market.grid.border(direction).running:
        verdicts[:] = layout.NO_BORDER
    amounts = amounts_by_contract(day, direction, width)
    rows: list[ContractCapacity] = [
        {**row, "state": refusals.CODES.get(verdict, "open")}
        for row, verdict in zip(amounts, verdicts.tolist(), strict=True)
    ]
    return {
        "seq": market.seq,
        "gate_opens": instant_text(market.grid.border(direction).opening(asked.day)),
        "gates_close": [
            gate_closure(terms.ways, direction, layout.STANDARD, c.first) for c in contracts
        ],
        "contracts": rows,
    }


class SetCapacity(OnDirection, tag="set_capacity", kw_only=True):
    start: Instant
    resolution: Width
    mw: Steps


@command("operator")
def set_capacity(call: Call, asked: SetCapacity) -> None:
    """Set what is offered, one signed value for each step from `start` on."""
    first = asked.start.quarter("start", asked.resolution)
    units = np.repeat(asked.mw, asked.resolution)
    offers.publish(call.market, asked.direction(call.market.grid), first, units)
