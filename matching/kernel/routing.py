"""Implicit flows: as much as fits between two zones, at the least cost.

Successive shortest paths. A path may push back what an earlier one sent, which is why costs can be
negative and the search is Bellman-Ford's. Among equally cheap paths the first one found wins, and
the search visits a zone's borders in the grid's order, so ties always fall the same way.
"""

from matching.calendar import NEVER
from matching.kernel.capacity import admit, room, take
from matching.kernel.jit import inline, kernel
from matching.kernel.layout import (
    ACCEPTED,
    AON,
    ARRIVAL,
    ASKED,
    DISTANCE,
    EXTRA,
    FLOW,
    GOT,
    HOLDER,
    HOP_DIRECTION,
    HOP_LEG,
    HOP_UNITS,
    HOP_WORDS,
    IMPLICIT,
    LEGS,
    NO_WAY,
    QUEUE,
    QUEUED,
    ROOM,
    SOURCE,
    TARGET,
    TS,
    TYPE,
    Book,
    Terms,
)
from matching.kernel.records import extra_at, leg_at, size, span
from matching.memory import Array


@kernel
def fill_room(book: Book, terms: Terms, first: int, end: int, ts: int, out: Array) -> None:
    """What each direction can carry for a contract. One that is shut in any way carries nothing."""
    for direction in range(len(terms.ways)):
        out[direction] = 0
        if not terms.ways[direction].running:
            continue
        if admit(book, terms, direction, IMPLICIT, first, end, ts) == ACCEPTED:
            out[direction] = room(book, terms, direction, first, end)


@inline
def _residual(scratch: Array, direction: int) -> int:
    """What can be pushed along a direction at one price: first what was sent against it."""
    back: int = scratch[FLOW, direction ^ 1]
    ahead: int = scratch[ROOM, direction] - scratch[FLOW, direction]
    return back if back else ahead


@inline
def _search(ways: Array, exits: Array, scratch: Array, source: int) -> None:
    """Fill in the cheapest DISTANCE to each zone, and the direction of ARRIVAL there."""
    zones = len(exits)
    for zone in range(zones):
        scratch[DISTANCE, zone], scratch[QUEUED, zone] = NEVER, 0
    scratch[DISTANCE, source], scratch[QUEUE, 0] = 0, source
    head, tail = 0, 1
    while head != tail:
        zone = scratch[QUEUE, head]
        head = 0 if head == zones else head + 1
        scratch[QUEUED, zone] = 0
        for n in range(exits.shape[1]):
            direction = exits[zone, n]
            if direction == NO_WAY:
                break
            if _residual(scratch, direction) == 0:
                continue
            way = ways[direction]
            cost = -way.cost if scratch[FLOW, direction ^ 1] else way.cost
            if scratch[DISTANCE, zone] + cost < scratch[DISTANCE, way.target]:
                scratch[DISTANCE, way.target] = scratch[DISTANCE, zone] + cost
                scratch[ARRIVAL, way.target] = direction
                if not scratch[QUEUED, way.target]:
                    scratch[QUEUED, way.target], scratch[QUEUE, tail] = 1, way.target
                    tail = 0 if tail == zones else tail + 1


@kernel
def send(ways: Array, exits: Array, scratch: Array, source: int, target: int, wanted: int) -> int:
    """Route up to `wanted` through the ROOM row into the FLOW row, and return how much went."""
    for direction in range(len(ways)):
        scratch[FLOW, direction] = 0
    sent = 0
    while sent < wanted:
        _search(ways, exits, scratch, source)
        if scratch[DISTANCE, target] == NEVER:
            break
        units, zone = wanted - sent, target
        while zone != source:
            units = min(units, _residual(scratch, scratch[ARRIVAL, zone]))
            zone = ways[scratch[ARRIVAL, zone]].source
        zone = target
        while zone != source:
            direction = scratch[ARRIVAL, zone]
            if scratch[FLOW, direction ^ 1]:
                scratch[FLOW, direction ^ 1] -= units
            else:
                scratch[FLOW, direction] += units
            zone = ways[direction].source
        sent += units
    return sent


@inline
def take_hops(book: Book, record: Array, sign: int) -> None:
    """Book a flow's whole route, or with a sign of -1 give it back."""
    for hop in range(extra_at(record), size(record), HOP_WORDS):
        first, end = span(record, record[hop + HOP_LEG])
        direction, units = record[hop + HOP_DIRECTION], record[hop + HOP_UNITS]
        take(book, record[HOLDER], direction, IMPLICIT, first, end, sign * units)


@kernel
def route(book: Book, terms: Terms, record: Array) -> None:
    """Route a flow's legs in order, and write the hops after its record."""
    scratch = terms.scratch
    for leg in range(record[LEGS]):
        first, end = span(record, leg)
        asked = record[leg_at(leg) + ASKED]
        fill_room(book, terms, first, end, record[TS], scratch[ROOM])
        got = send(terms.ways, terms.exits, scratch, record[SOURCE], record[TARGET], asked)
        if got < asked and record[TYPE] == AON:
            take_hops(book, record, -1)
            record[EXTRA] = 0
            for earlier in range(leg):
                record[leg_at(earlier) + GOT] = 0
            return
        record[leg_at(leg) + GOT] = got
        for direction in range(len(terms.ways)):
            units = scratch[FLOW, direction]
            if units:
                take(book, record[HOLDER], direction, IMPLICIT, first, end, units)
                hop = size(record)
                record[hop + HOP_LEG] = leg
                record[hop + HOP_DIRECTION] = direction
                record[hop + HOP_UNITS] = units
                record[EXTRA] += HOP_WORDS
