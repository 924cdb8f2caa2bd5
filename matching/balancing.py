"""Requests for RTE's balancing mechanism, and the activations that they answer (Article 19.9)."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date

from msgspec import Struct, structs

from matching import offers
from matching.contracts import Contract
from matching.errors import Declined, quoted
from matching.kernel import layout
from matching.kernel.capacity import gate_closure
from matching.market import Market
from matching.orders import Leg, Record
from matching.participants import ENTITIES, SERVER, Entity, Participant
from matching.tables import Table


class Activation(Struct, frozen=True):
    number: int
    entity: str
    holder: int
    direction: int
    legs: tuple[tuple[Contract, int], ...]
    uncovered: tuple[tuple[int, int], ...]  # the quarters that still lack something, and how much
    closes: int  # its last balancing gate

    @property
    def days(self) -> set[date]:
        return {contract.day for contract, _ in self.legs}


ACTIVATIONS = Table("activations", tuple[int, int], Activation, day=lambda row: max(row.days))


def _by_quarter(legs: Iterable[tuple[Contract, int]]) -> Counter[int]:
    total: Counter[int] = Counter()
    for contract, units in legs:
        total.update(dict.fromkeys(contract.quarters, units))
    return total


def _entity(market: Market, code: str) -> Entity | None:
    entity = market[ENTITIES].get(code)
    return entity if entity and entity.owner != SERVER else None


def activate(market: Market, code: str, direction: int, legs: Sequence[Leg]) -> Activation:
    """Record that RTE has activated an entity's offer. It reserves nothing and gives no priority."""
    entity = _entity(market, code)
    if entity is None:
        raise Declined("bad_request", f"entity: no participant has {quoted(code)}")
    if not market.grid.border(direction).explicit:
        raise Declined(
            "unknown_border", f"{market.grid.name(direction)} takes no explicit requests"
        )
    for leg in legs:
        offers.check_in_memory(market, leg.contract.quarters)
    ways, asked = market.terms(market.now).ways, tuple((leg.contract, leg.asked) for leg in legs)
    closes = max(
        gate_closure(ways, direction, layout.BALANCING, leg.contract.first) for leg in legs
    )
    uncovered = tuple(_by_quarter(asked).items())
    row = Activation(
        market.number("activation"), code, entity.owner, direction, asked, uncovered, closes
    )
    market[ACTIVATIONS].put((row.holder, row.number), row)
    return row


def watched(market: Market) -> frozenset[int]:
    """The participants whose standard requests the desk must see: those with an open activation."""
    return frozenset(row.holder for row in market[ACTIVATIONS].values() if row.uncovered)


def request(market: Market, sender: Participant, order: Record, code: str | None) -> Record:
    """Serve a balancing request, or a standard one from a participant that is `watched`."""
    if code is None:
        return market.allocate(order)
    entity, for_desk = _entity(market, code), "desk" in sender.roles
    owner = entity.owner if entity and (for_desk or entity.owner == sender.number) else None
    if owner is None and not market.ledger.by_id(sender.number, order.id):
        raise Declined("forbidden", f"entity: you may not request for {quoted(code)}")
    known = market[ENTITIES].get(code)
    record = market.allocate(
        order._replace(holder=owner or SERVER, reference=known.number if known else 0)
    )
    if record.seq == market.next_seq:
        direction = int(market.between[record.source, record.target])
        _cover(
            market, record, [activate(market, code, direction, record.legs)] if for_desk else None
        )
    return record


def _cover(market: Market, record: Record, activations: list[Activation] | None) -> None:
    direction = int(market.between[record.source, record.target])
    if activations is None:
        activations = [
            row
            for row in market[ACTIVATIONS].under(record.holder)
            if row.direction == direction and row.uncovered and market.now <= row.closes
        ]
    for day in sorted({leg.contract.day for leg in record.legs}):
        if not any(day in row.days for row in activations):  # Article 19.9c
            raise Declined(
                "not_activated", f"no open activation from {market.grid.name(direction)} on {day}"
            )
    got = _by_quarter((leg.contract, leg.got) for leg in record.legs)
    for row in activations:
        lacking = Counter(dict(row.uncovered))
        if used := lacking & got:
            got -= used
            covered = structs.replace(row, uncovered=tuple((lacking - used).items()))
            market[ACTIVATIONS].put((row.holder, row.number), covered)
