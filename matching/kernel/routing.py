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


@inline
def _carries(book: Book, terms: Terms, direction: int, first: int, end: int, ts: int) -> int:
    """A direction that is shut in any way carries nothing."""
    if not terms.ways[direction].running:
        return 0
    if admit(book, terms, direction, IMPLICIT, first, end, ts) != ACCEPTED:
        return 0
    return room(book, terms, direction, first, end)


@kernel
def fill_room(book: Book, terms: Terms, first: int, end: int, ts: int, out: Array) -> None:
    """What each direction can carry for a contract."""
    for direction in range(len(terms.ways)):
        out[direction] = _carries(book, terms, direction, first, end, ts)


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
def _take_hop(book: Book, record: Array, hop: int, sign: int) -> None:
    first, end = span(record, record[hop + HOP_LEG])
    direction, units = record[hop + HOP_DIRECTION], record[hop + HOP_UNITS]
    take(book, record[HOLDER], direction, IMPLICIT, first, end, sign * units)


@inline
def take_hops(book: Book, record: Array, sign: int) -> None:
    """Book a flow's whole route, or with a sign of -1 give it back."""
    for hop in range(extra_at(record), size(record), HOP_WORDS):
        _take_hop(book, record, hop, sign)


@inline
def _book_leg(book: Book, terms: Terms, record: Array, leg: int) -> None:
    """Book the FLOW row and write it as hops, those into a zone before those out of it.

    Costs are positive, so the cheapest flow has no cycle and such an order exists.
    """
    ways, exits, scratch = terms.ways, terms.exits, terms.scratch
    unwritten = scratch[QUEUED]  # by zone, how many hops into it are still to come
    for zone in range(len(exits)):
        unwritten[zone] = 0
    for direction in range(len(ways)):
        if scratch[FLOW, direction]:
            unwritten[ways[direction].target] += 1
    scratch[QUEUE, 0], head, tail = record[SOURCE], 0, 1
    while head < tail:
        for direction in exits[scratch[QUEUE, head]]:
            if direction == NO_WAY or not scratch[FLOW, direction]:
                continue
            hop = size(record)
            record[hop + HOP_LEG], record[hop + HOP_DIRECTION] = leg, direction
            record[hop + HOP_UNITS] = scratch[FLOW, direction]
            record[EXTRA] += HOP_WORDS
            _take_hop(book, record, hop, 1)
            zone = ways[direction].target
            unwritten[zone] -= 1
            if not unwritten[zone]:
                scratch[QUEUE, tail], tail = zone, tail + 1
        head += 1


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
        if got:
            _book_leg(book, terms, record, leg)


@kernel
def retrace(book: Book, terms: Terms, record: Array) -> bool:
    """Whether the hops that a record already has would all fit. The book ends as it began.

    The last goes first, so that a reversal passes through the states that its flow did, and a
    block that ramped up within the limit can ramp down again.
    """
    start, fitted = extra_at(record), size(record)
    while fitted > start:
        hop = fitted - HOP_WORDS
        first, end = span(record, record[hop + HOP_LEG])
        left = _carries(book, terms, record[hop + HOP_DIRECTION], first, end, record[TS])
        if left < record[hop + HOP_UNITS]:
            break
        _take_hop(book, record, hop, 1)
        fitted = hop
    for hop in range(fitted, size(record), HOP_WORDS):
        _take_hop(book, record, hop, -1)
    return fitted == start


@kernel
def fill_rooms(book: Book, terms: Terms, first: int, width: int, ts: int, out: Array) -> None:
    """`fill_room` for each of a row of contracts."""
    for n in range(len(out)):
        fill_room(book, terms, first + n * width, first + (n + 1) * width, ts, out[n])


@kernel
def fill_most(ways: Array, exits: Array, scratch: Array, pairs: Array, out: Array) -> None:
    """The most that the ROOM row lets through between each pair of zones, taken alone."""
    for n in range(len(pairs)):
        out[n] = send(ways, exits, scratch, pairs[n, 0], pairs[n, 1], NEVER)
