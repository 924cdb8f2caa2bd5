"""What a direction can still carry, and what an explicit request gets of it."""

from matching.calendar import NEVER, QUARTER_US
from matching.kernel.jit import inline, kernel
from matching.kernel.layout import (
    ACCEPTED,
    AON,
    ASKED,
    BALANCING,
    BOOK_QUARTERS,
    EVERY_DIRECTION,
    GATE_CLOSED,
    GATE_NOT_OPEN,
    GOT,
    HALTED,
    HELD_QUARTERS,
    HOLDER,
    IMPLICIT,
    IOC,
    LEGS,
    NO_RAMP,
    NOT_PUBLISHED,
    PURPOSE,
    SHAPE,
    TYPE,
    Book,
    Terms,
)
from matching.kernel.records import leg_at, span
from matching.memory import Array


@inline
def available(cells: Array, ways: Array, direction: int, row: int) -> int:
    """Article 18. A balancing allocation frees nothing the other way (Article 2, "Netting")."""
    this, other = cells[row, direction], cells[row, direction ^ 1]
    freed = other.netted if ways[direction].netting else 0
    left: int = this.offered - this.netted + freed - this.balancing
    return left


@inline
def gate_closure(ways: Array, direction: int, purpose: int, first: int) -> int:
    """The last instant that is in time for a contract (Articles 19.8 and 19.9a)."""
    way = ways[direction]
    start = first - first % 4 if way.lead_from_hour else first
    lead_us: int = way.balancing_lead_us if purpose == BALANCING else way.lead_us
    return start * QUARTER_US - lead_us


@inline
def admit(
    book: Book, terms: Terms, direction: int, purpose: int, first: int, end: int, ts: int
) -> int:
    """The verdict on one contract: gates, then halts, then publication."""
    if first >= terms.ways[direction].open_until:
        return GATE_NOT_OPEN
    if ts > gate_closure(terms.ways, direction, purpose, first):
        return GATE_CLOSED
    for n in range(len(terms.halts)):
        halt = terms.halts[n]
        here = halt.direction == direction or halt.direction == EVERY_DIRECTION
        if here and halt.first < end and first < halt.end:
            return HALTED
    for quarter in range(first, end):
        if not book.cells[quarter % BOOK_QUARTERS, direction].published:
            return NOT_PUBLISHED
    return ACCEPTED


@inline
def net_flow(cells: Array, direction: int, quarter: int) -> int:
    row = quarter % BOOK_QUARTERS
    this, other = cells[row, direction], cells[row, direction ^ 1]
    forward: int = this.earlier + this.netted + this.balancing
    back: int = other.earlier + other.netted + other.balancing
    return forward - back


@kernel
def ramp_room(cells: Array, limit: int, direction: int, quarter: int, rise: int) -> int:
    """How many times `rise` may be added to the step in net flow at the start of `quarter`.

    A step may move anywhere inside the limit. One that is already beyond it may only shrink.
    """
    if rise == 0:
        return NEVER
    step = net_flow(cells, direction, quarter) - net_flow(cells, direction, quarter - 1)
    return max(0, limit - (step if rise > 0 else -step)) // abs(rise)


@inline
def room(book: Book, terms: Terms, direction: int, first: int, end: int) -> int:
    """The most that one contract can get: the least of its quarters (Appendix 3), never below 0."""
    least = NEVER
    for quarter in range(first, end):
        least = min(least, available(book.cells, terms.ways, direction, quarter % BOOK_QUARTERS))
    limit = terms.ways[direction].ramp
    if limit != NO_RAMP:
        least = min(least, ramp_room(book.cells, limit, direction, first, 1))
        least = min(least, ramp_room(book.cells, limit, direction, end, -1))
    return max(0, least)


@inline
def take(
    book: Book, holder: int, direction: int, purpose: int, first: int, end: int, units: int
) -> None:
    """Book an amount in each of a contract's quarters. A negative one gives it back."""
    if units == 0:
        return
    book.moves[holder, direction] += 1
    for quarter in range(first, end):
        cell = book.cells[quarter % BOOK_QUARTERS, direction]
        held = book.held[holder, direction, quarter % HELD_QUARTERS]
        if purpose == BALANCING:
            cell.balancing += units
            held.balancing += units
        else:
            cell.netted += units
            held.netted += units
            if purpose == IMPLICIT:
                cell.implicit += units


@inline
def _weight(record: Array, leg: int) -> int:
    weight: int = record[leg_at(leg) + ASKED] if record[TYPE] == AON else 1
    return weight


@inline
def _times_that_fit(book: Book, terms: Terms, direction: int, record: Array, most: int) -> int:
    """How often, up to `most`, all legs fit together at their weights, overlaps added up."""
    shape, limit = terms.scratch[SHAPE], terms.ways[direction].ramp
    for leg in range(record[LEGS]):
        first, end = span(record, leg)
        for quarter in range(first, end):
            shape[quarter % HELD_QUARTERS] += _weight(record, leg)
    for leg in range(record[LEGS]):
        first, end = span(record, leg)
        for quarter in range(first, end):
            left = available(book.cells, terms.ways, direction, quarter % BOOK_QUARTERS)
            if left < most * shape[quarter % HELD_QUARTERS]:
                most = max(0, left) // shape[quarter % HELD_QUARTERS]
        if limit != NO_RAMP:
            for edge in (first, end):
                rise = shape[edge % HELD_QUARTERS] - shape[(edge - 1) % HELD_QUARTERS]
                most = min(most, ramp_room(book.cells, limit, direction, edge, rise))
    for leg in range(record[LEGS]):
        first, end = span(record, leg)
        for quarter in range(first, end):
            shape[quarter % HELD_QUARTERS] = 0
    return most


@inline
def allocate(book: Book, terms: Terms, direction: int, record: Array) -> None:
    """Give an admitted explicit request what its type says (Article 19.4)."""
    times = 0
    if record[TYPE] == AON:  # every leg in full, or nothing
        times = _times_that_fit(book, terms, direction, record, 1)
    elif record[TYPE] != IOC:  # ACE: the same for all, and no more than any leg asks
        least = NEVER
        for leg in range(record[LEGS]):
            least = min(least, record[leg_at(leg) + ASKED])
        times = _times_that_fit(book, terms, direction, record, least)
    for leg in range(record[LEGS]):
        first, end = span(record, leg)
        if record[TYPE] == IOC:  # a leg takes what it can, after the legs before it
            got = min(record[leg_at(leg) + ASKED], room(book, terms, direction, first, end))
        else:
            got = times * _weight(record, leg)
        record[leg_at(leg) + GOT] = got
        take(book, record[HOLDER], direction, record[PURPOSE], first, end, got)


@kernel
def fill_available(cells: Array, ways: Array, out: Array) -> None:
    """What is available in every cell of a copy of the book, for those who only look."""
    for row in range(cells.shape[0]):
        for direction in range(cells.shape[1]):
            out[row, direction] = available(cells, ways, direction, row)


@kernel
def fill_verdicts(
    book: Book,
    terms: Terms,
    direction: int,
    purpose: int,
    first: int,
    width: int,
    ts: int,
    out: Array,
) -> None:
    """The verdict that each of a row of contracts would get."""
    for n in range(len(out)):
        start = first + n * width
        out[n] = admit(book, terms, direction, purpose, start, start + width, ts)
