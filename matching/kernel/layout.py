"""The arrays that the kernel works on, and the meaning of each number in them."""

from typing import NamedTuple

import numpy as np

from matching.memory import Array

# An order is what was asked: these ten words, then a contract and an amount for each leg.
TS, SENDER, HOLDER, PURPOSE, TYPE, SOURCE, TARGET, REFERENCE, ID_BYTES, LEGS = range(10)
ORDER_HEAD = 10

# A record is an order with its outcome, as the ledger and the journal keep it: the same ten words
# and two more, three for each leg, the id padded to whole words, and EXTRA more words. For a flow
# those are its hops; for an OTHER command they are its reply. All are 64 bits, little-endian.
SEQ, EXTRA = 10, 11
RECORD_HEAD = 12
CONTRACT, ASKED, GOT = range(3)
LEG_WORDS = 3
HOP_LEG, HOP_DIRECTION, HOP_UNITS = range(3)
HOP_WORDS = 3

# PURPOSE. REFERENCE is the entity of a BALANCING request, the `seq` of the flow that an IMPLICIT
# one reverses, and a digest of the content of an OTHER command, which is here only for its id.
STANDARD, BALANCING, IMPLICIT, OTHER = range(4)

# TYPE (Article 19.4)
IOC, AON, ACE = range(3)

# A verdict: yes, or why not, in the order in which the reasons are looked for.
(
    ACCEPTED,
    REPEATED,
    ID_REUSED,
    NO_BORDER,
    NO_ROLE,
    NO_AGREEMENT,
    SUSPENDED,
    GATE_NOT_OPEN,
    GATE_CLOSED,
    HALTED,
    NOT_PUBLISHED,
) = range(11)

# An answer to an order. WHERE is its record's place on the tape, or else the leg at fault.
VERDICT, WHERE, ORDER_AT = range(3)
ANSWER_WORDS = 3

# The book is a ring of quarters, wider than the days that are kept and those published ahead.
# Positions need a smaller one, since nothing is allocated beyond tomorrow.
BOOK_QUARTERS = 40_960
HELD_QUARTERS = 2_048


def _fields(*names: str) -> np.dtype[np.void]:
    return np.dtype([(name, "<i8") for name in names])


# One direction in one quarter. `netted` is standard and implicit allocations together.
CELL = _fields("published", "initial", "offered", "netted", "implicit", "balancing", "earlier")
UNPUBLISHED, DIRECT, DERIVED = range(3)  # `published`: not yet, by an operator, or by the auctions
# One holder's gross allocations in one direction and quarter.
HELD = _fields("netted", "balancing")
# One direction's settings. `open_until` is the first quarter whose day has not opened.
WAY = _fields(
    "source",
    "target",
    "running",
    "explicit",
    "netting",
    "lead_us",
    "balancing_lead_us",
    "lead_from_hour",
    "open_until",
    "cost",
    "ramp",
)
NO_RAMP = -1
# A halt that is in force, for the quarters from `first` up to `end`.
HALT = _fields("direction", "first", "end")
EVERY_DIRECTION = -1
# The ledger's index: a record's place, its id's hash, and the row before it in the same bucket.
ROW = np.dtype(
    [("at", "<i8"), ("key", "<u4"), ("older", "<i4"), ("sender", "<i4"), ("holder", "<i4")]
)
# The ledger's counters. Row 0 is never used, so that it can end a bucket.
TAPE_END, FIRST_ROW, NEXT_ROW, SALT = range(4)


class Book(NamedTuple):
    cells: Array  # CELL by quarter and direction
    held: Array  # HELD by holder, direction and quarter
    moves: Array  # by holder and direction, how often `held` was written


class Terms(NamedTuple):
    """Who may have what, for as long as no gate opens and no halt or suspension starts or ends."""

    ways: Array  # WAY by direction
    between: Array  # by source and target zone: the direction, NO_WAY or DISTANT
    exits: Array  # by zone, the directions that leave it, then NO_WAY
    halts: Array  # HALT
    standing: Array  # a verdict by holder and purpose
    agreed: Array  # by holder and border, whether it has the agreements
    scratch: Array  # working space; row SHAPE is all zeros between orders
    flows_until: int  # the first quarter that a flow may not name


NO_WAY, DISTANT = -1, -2
SHAPE, ROOM, FLOW, DISTANCE, ARRIVAL, QUEUE, QUEUED = range(7)
SCRATCH_SHAPE = (7, HELD_QUARTERS)


class Tape(NamedTuple):
    words: Array  # records, one after another
    rows: Array  # ROW
    buckets: Array  # the newest row for each hash
    counters: Array
