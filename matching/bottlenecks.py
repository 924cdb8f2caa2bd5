"""What held a request back: its legs again, one by one, against the market as it stood.

The kernel keeps only outcomes, since reasons would cost every request and few are ever asked for.
The figures here come from the kernel's own functions, so they are those that it saw.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from matching import refusals
from matching.calendar import NEVER
from matching.changes import Move
from matching.contracts import Contract
from matching.kernel import layout, routing
from matching.kernel.capacity import fill_available, fill_verdicts, ramp_room
from matching.market import Market
from matching.memory import Array
from matching.orders import Leg, Record

CAPACITY, RAMP = "capacity", "ramp"


class Limit(NamedTuple):
    """The tightest spot of a leg in one direction."""

    direction: int
    quarter: int
    reason: str  # CAPACITY, RAMP, or the error code of a direction that was shut
    room: int
    needed: int  # there, to serve the request in full


class Finding(NamedTuple):
    available: int | None  # at the leg's turn; a reversal has no single figure
    limits: list[Limit]
    binding: bool  # whether these are why the leg got less than it asked


def of(market: Market, record: Record, reversed_flow: Record | None = None) -> list[Finding]:
    """One finding for each leg. `market` stands just before the record, and is used up."""
    bench = _Bench(market, record)
    if reversed_flow:
        return bench.reversal(reversed_flow)
    if record.purpose == layout.IMPLICIT:
        return [bench.routed(n, leg) for n, leg in enumerate(record.legs)]
    direction = int(market.between[record.source, record.target])
    if record.type == layout.IOC:
        return [bench.in_turn(direction, leg) for leg in record.legs]
    return list(bench.together(direction))


class _Bench:
    def __init__(self, market: Market, record: Record) -> None:
        self._book, self._record, self._terms = market.book, record, market.terms(record.ts)

    def in_turn(self, direction: int, leg: Leg) -> Finding:
        limit = self._alone(direction, leg.contract, leg.asked)
        finding = Finding(min(self._left(direction, leg.contract)), [limit], leg.got < leg.asked)
        self._take(direction, leg.contract, leg.got)
        return finding

    def together(self, direction: int) -> Iterator[Finding]:
        """AON and ACE, whose legs are weighed at once, overlaps added up."""
        legs, equal = self._record.legs, self._record.type == layout.ACE
        least = min(leg.asked for leg in legs)
        shape: Counter[int] = Counter()
        for leg in legs:
            shape.update(dict.fromkeys(leg.contract.quarters, least if equal else leg.asked))
        for leg in legs:
            limit = self._tightest(direction, leg.contract, shape)
            binding = limit.room < limit.needed
            if equal:  # only the tightest of all sets the common amount
                binding = binding and max(0, limit.room) * least // limit.needed <= leg.got
            yield Finding(min(self._left(direction, leg.contract)), [limit], binding)

    def routed(self, n: int, leg: Leg) -> Finding:
        record, terms, span = self._record, self._terms, leg.contract.quarters
        rooms, flows = terms.scratch[layout.ROOM], terms.scratch[layout.FLOW]
        routing.fill_room(self._book.arrays, terms, span.start, span.stop, record.ts, rooms)
        network = terms.ways, terms.exits, terms.scratch, record.source, record.target
        most = routing.send(*network, NEVER)
        limits = [self._alone(d, leg.contract, leg.asked) for d in self._cut(rooms, flows)]
        sent = [(hop.direction, hop.units) for hop in record.hops if hop.leg == n]
        if not leg.got and leg.asked <= most:  # taken, and given back when a later leg failed
            routing.send(*network, leg.asked)
            sent = [(int(d), int(flows[d])) for d in flows[: len(terms.ways)].nonzero()[0]]
        for direction, units in sent:
            self._take(direction, leg.contract, units)
        return Finding(most, limits, most < leg.asked)

    def reversal(self, flow: Record) -> list[Finding]:
        """A reversal goes back over its flow's own borders, last leg first."""
        tried: list[list[Limit]] = [[] for _ in flow.legs]
        for hop in sorted(flow.hops, key=lambda hop: -hop.leg):
            contract = flow.legs[hop.leg].contract
            limit = self._alone(hop.direction ^ 1, contract, hop.units)
            tried[hop.leg].append(limit)
            if limit.room >= limit.needed:
                self._take(limit.direction, contract, hop.units)
        lacking = [[limit for limit in limits if limit.room < limit.needed] for limits in tried]
        return [
            Finding(None, short or limits, bool(short))
            for short, limits in zip(lacking, tried, strict=True)
        ]

    def _cut(self, rooms: Array, flows: Array) -> list[int]:
        """The full or shut directions that part the source from the target under a largest flow."""
        ways = self._terms.ways
        ends = {
            d: (int(way["source"]), int(way["target"]))
            for d, way in enumerate(ways)
            if way["running"]
        }
        spare = [pair for d, pair in ends.items() if flows[d] < rooms[d] or flows[d ^ 1]]
        near = _reach(self._record.source, spare)
        # A dead end may be full too, and holds nothing back.
        far = _reach(self._record.target, [pair for pair in ends.values() if pair[1] not in near])
        return [d for d, (source, target) in ends.items() if source in near and target in far]

    def _alone(self, direction: int, contract: Contract, units: int) -> Limit:
        record, verdict = self._record, np.empty(1, np.int64)
        fill_verdicts(
            self._book.arrays,
            self._terms,
            direction,
            record.purpose,
            contract.first,
            contract.width,
            record.ts,
            verdict,
        )
        if verdict[0] != layout.ACCEPTED:
            return Limit(direction, contract.first, refusals.CODES[verdict[0]], 0, units)
        return self._tightest(direction, contract, dict.fromkeys(contract.quarters, units))

    def _tightest(self, direction: int, contract: Contract, shape: Mapping[int, int]) -> Limit:
        """Where the least part of what is needed fits. Of equals, the earliest quarter."""
        span, ramp = contract.quarters, int(self._terms.ways[direction]["ramp"])
        found = [
            Limit(direction, quarter, CAPACITY, left, shape[quarter])
            for quarter, left in zip(span, self._left(direction, contract), strict=True)
        ]
        for edge, quarter in (span.start, span[0]), (span.stop, span[-1]):
            rise = shape.get(edge, 0) - shape.get(edge - 1, 0)
            if rise and ramp != layout.NO_RAMP:
                room = ramp_room(self._book.arrays.cells, ramp, direction, edge, rise // abs(rise))
                found.append(Limit(direction, quarter, RAMP, room, abs(rise)))
        return min(found, key=lambda limit: Fraction(limit.room, limit.needed or 1))

    def _left(self, direction: int, contract: Contract) -> list[int]:
        cells = np.ascontiguousarray(self._book.cells(contract.quarters))
        left = np.empty(cells.shape, np.int64)
        fill_available(cells, self._terms.ways, left)
        return [int(units) for units in left[:, direction]]

    def _take(self, direction: int, contract: Contract, units: int) -> None:
        holder, purpose = self._record.holder, self._record.purpose
        self._book.apply(Move(holder, direction, purpose, contract.first, [units] * contract.width))


def _reach(start: int, links: list[tuple[int, int]]) -> set[int]:
    reached = {start}
    while more := {target for source, target in links if source in reached} - reached:
        reached |= more
    return reached
