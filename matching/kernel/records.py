"""Finding the parts of a record."""

from matching.contracts import WIDTH_BITS, WIDTH_MASK
from matching.kernel.jit import inline
from matching.kernel.layout import (
    CONTRACT,
    EXTRA,
    ID_BYTES,
    LEG_WORDS,
    LEGS,
    RECORD_HEAD,
)
from matching.memory import Array


@inline
def leg_at(leg: int) -> int:
    return RECORD_HEAD + leg * LEG_WORDS


@inline
def span(record: Array, leg: int) -> tuple[int, int]:
    """A leg's first quarter, and the one after its last."""
    contract = record[leg_at(leg) + CONTRACT]
    first = contract >> WIDTH_BITS
    return first, first + (contract & WIDTH_MASK)


@inline
def id_at(record: Array) -> int:
    return leg_at(record[LEGS])


@inline
def extra_at(record: Array) -> int:
    words: int = (record[ID_BYTES] + 7) >> 3
    return id_at(record) + words


@inline
def size(record: Array) -> int:
    extra: int = record[EXTRA]
    return extra_at(record) + extra
