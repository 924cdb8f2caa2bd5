"""RTE's balancing desk."""

from typing import TypedDict

from gateway.fields import Amounts, Name, OnDirection, legs_of
from gateway.registry import Call, command
from matching import balancing
from matching.amounts import to_mw
from matching.kernel.capacity import room


class Activate(OnDirection, tag="activate", kw_only=True):
    entity: Name
    legs: Amounts


class ActivatedLeg(TypedDict):
    contract: str
    mw: float
    available: float


class Activated(TypedDict):
    activation: int
    legs: list[ActivatedLeg]
    available: list[float]
    warning: str | None


@command("desk")
def activate(call: Call, asked: Activate) -> Activated:
    """Activate an entity's offer. It reserves nothing, so a shortage is a warning and no error."""
    market, legs = call.market, legs_of(asked.legs)
    direction, terms = asked.direction(market.grid), market.terms(call.now)
    activation = balancing.activate(market, asked.entity, direction, legs)
    rows: list[ActivatedLeg] = []
    for contract, units, _ in legs:
        left = room(market.book.arrays, terms, direction, contract.first, contract.quarters.stop)
        rows.append({"contract": str(contract), "mw": to_mw(units), "available": to_mw(left)})
    short = [row["contract"] for row in rows if row["available"] < row["mw"]]
    return {
        "activation": activation.number,
        "legs": rows,
        "available": [row["available"] for row in rows],
        "warning": f"too little capacity is left for {', '.join(short)}" if short else None,
    }
