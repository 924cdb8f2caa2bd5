"""The journal as a trail of steps: who took or lost how much, in which direction and quarter.

Explanations, histories and the blocking report all read this. It carries allocations and nothing
else of a command, so none of them can show what a command said: auction bids stay sealed.
"""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple, get_args

import numpy as np

from matching.changes import Command, Entry, Move, Put, Records
from matching.contracts import WIDTH_BITS, WIDTH_MASK
from matching.curtailment import CURTAILMENTS
from matching.kernel import layout
from matching.memory import Array
from matching.orders import Record, places, words_of

# Why a holder's allocation moved. A correction is any decision but a curtailment.
REQUEST, CURTAILMENT, CORRECTION = range(3)
Cause = Literal["request", "curtailment", "correction"]
CAUSES: tuple[Cause, ...] = get_args(Cause)

_LOT_BYTES = 1 << 20


class Step(NamedTuple):
    """A row of `steps`. A request that got nothing is one too, with no units."""

    seq: int
    ts: int
    holder: int
    purpose: int
    cause: int
    direction: int
    quarter: int
    units: int
    short: int  # what it asked for and did not get


SEQ, TS, HOLDER, PURPOSE, CAUSE, DIRECTION, QUARTER, UNITS, SHORT = range(len(Step._fields))


def lots(entries: Iterable[Entry]) -> Iterator[Entry]:
    """The same entries, with runs of requests joined so that numpy has something to work on."""
    run = bytearray()
    for entry in entries:
        if isinstance(entry, Records):
            run += entry.words
        if run and (isinstance(entry, Command) or len(run) >= _LOT_BYTES):
            yield Records(bytes(run))
            run.clear()
        if isinstance(entry, Command):
            yield entry
    if run:
        yield Records(bytes(run))


def steps(entries: Iterable[Entry], between: Array) -> Iterator[Array]:
    """Tables of `Step` rows, in the order of the queue."""
    for entry in lots(entries):
        if isinstance(entry, Records):
            yield of_records(words_of(entry.words), between)
            continue
        cut = any(isinstance(c, Put) and c.table == CURTAILMENTS.name for c in entry.changes)
        cause = CURTAILMENT if cut else CORRECTION
        moved = [
            Step(entry.seq, entry.ts, c.holder, c.purpose, cause, c.direction, quarter, units, 0)
            for c in entry.changes
            if isinstance(c, Move)
            for quarter, units in enumerate(c.units, c.first)
        ]
        if moved:
            yield np.array(moved, np.int64)
        for change in entry.changes:
            if isinstance(change, Records):
                yield of_records(words_of(change.words), between)


def _spread(counts: Array) -> tuple[Array, Array]:
    """For so many items to each owner: every item's owner, and its place among that owner's."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def of_records(words: Array, between: Array) -> Array:
    """An explicit request moves capacity by its legs, and a flow by its hops."""
    starts = np.fromiter(places(words), np.int64)
    starts = starts[words[starts + layout.PURPOSE] != layout.OTHER]

    owners, n = _spread(words[starts + layout.LEGS])
    at = starts[owners]
    leg = at + layout.RECORD_HEAD + n * layout.LEG_WORDS
    direction = between[words[at + layout.SOURCE], words[at + layout.TARGET]]
    got = words[leg + layout.GOT]
    units = got * (words[at + layout.PURPOSE] != layout.IMPLICIT)
    short = words[leg + layout.ASKED] - got
    legs = np.column_stack((at, words[leg + layout.CONTRACT], direction, units, short))

    owners, n = _spread(words[starts + layout.EXTRA] // layout.HOP_WORDS)
    at = starts[owners]
    hop = at + layout.RECORD_HEAD + words[at + layout.LEGS] * layout.LEG_WORDS
    hop += (words[at + layout.ID_BYTES] + 7) // 8 + n * layout.HOP_WORDS
    leg = at + layout.RECORD_HEAD + words[hop + layout.HOP_LEG] * layout.LEG_WORDS
    direction, units = words[hop + layout.HOP_DIRECTION], words[hop + layout.HOP_UNITS]
    hops = np.column_stack((at, words[leg + layout.CONTRACT], direction, units, 0 * units))

    both = np.concatenate((legs[legs[:, 2] >= 0], hops))  # distant zones have no one direction
    both = both[np.argsort(both[:, 0], kind="stable")]
    owners, n = _spread(both[:, 1] & WIDTH_MASK)
    at, contract, direction, units, short = both[owners].T
    head = [words[at + word] for word in (layout.SEQ, layout.TS, layout.HOLDER, layout.PURPOSE)]
    quarter = (contract >> WIDTH_BITS) + n
    return np.column_stack((*head, np.full_like(at, REQUEST), direction, quarter, units, short))


def touching(table: Array, direction: int, quarters: range) -> Array:
    """The steps on a direction's border, either way, in some quarters."""
    quarter = table[:, QUARTER]
    here = table[:, DIRECTION] >> 1 == direction >> 1
    found: Array = table[here & (quarter >= quarters.start) & (quarter < quarters.stop)]
    return found


def rows(table: Array) -> Iterator[Step]:
    return map(Step._make, table.tolist())


def record_of(entry: Entry) -> Record | None:
    """The request or flow in an entry that holds a single `seq`, if it is one."""
    for change in [entry] if isinstance(entry, Records) else entry.changes:
        if isinstance(change, Records):
            record = Record.read(words_of(change.words))
            if record.purpose != layout.OTHER:
                return record
    return None
