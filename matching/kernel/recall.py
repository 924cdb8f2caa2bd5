"""The ledger's index: finding a record by its sender and id, or by its place in the queue.

Each bucket is a chain through the rows, newest first. The table never needs resizing, and to
forget old records is only to move FIRST_ROW, where every chain then ends.
"""

import numpy as np

from matching.kernel.jit import inline, kernel, prefetch
from matching.kernel.layout import (
    ASKED,
    CONTRACT,
    FIRST_ROW,
    HOLDER,
    ID_BYTES,
    LEGS,
    NEXT_ROW,
    OTHER,
    PURPOSE,
    SALT,
    SENDER,
    TAPE_END,
    Tape,
)
from matching.kernel.records import extra_at, id_at, leg_at, size
from matching.memory import Array

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_KEY = (1 << 32) - 1


@inline
def id_word(id: Array, length: int, n: int) -> int:
    """The `n`th word of an id as a record holds it, from its bytes."""
    word = 0
    for byte in range(8 * n, min(length, 8 * n + 8)):
        word |= int(np.int64(id[byte])) << (byte & 7) * 8
    return word


@inline
def _mix(mixed: int, word: int) -> int:
    bits = np.uint64(mixed)
    for _ in range(2):
        bits = (bits ^ np.uint64(word)) * _GOLDEN
        bits ^= bits >> np.uint64(29)
    return int(np.int64(bits))


@inline
def id_hash(tape: Tape, record: Array) -> int:
    """Salted, so that nobody can choose ids that share a bucket."""
    mixed = _mix(tape.counters[SALT], record[SENDER])
    for word in range(id_at(record), extra_at(record)):
        mixed = _mix(mixed, record[word])
    return mixed >> 32 & _KEY


@inline
def foresee(tape: Tape, order: Array, id: Array) -> int:
    """The hash that an order's record will have. Its bucket starts on its way into the cache."""
    mixed = _mix(tape.counters[SALT], order[SENDER])
    for n in range((order[ID_BYTES] + 7) >> 3):
        mixed = _mix(mixed, id_word(id, order[ID_BYTES], n))
    key = mixed >> 32 & _KEY
    prefetch(tape.buckets, key & (len(tape.buckets) - 1))
    return key


@inline
def _same_id(one: Array, other: Array) -> bool:
    if one[SENDER] != other[SENDER] or one[ID_BYTES] != other[ID_BYTES]:
        return False
    for n in range(extra_at(one) - id_at(one)):
        if one[id_at(one) + n] != other[id_at(other) + n]:
            return False
    return True


@inline
def find(tape: Tape, record: Array, key: int) -> int:
    """The place of the remembered record with this one's sender and id, or -1."""
    row = tape.buckets[key & (len(tape.buckets) - 1)]
    while row >= tape.counters[FIRST_ROW]:
        at: int = tape.rows[row].at
        if tape.rows[row].key == key and _same_id(tape.words[at:], record):
            return at
        row = tape.rows[row].older
    return -1


@inline
def same_content(one: Array, other: Array) -> bool:
    for word in range(PURPOSE, LEGS + 1):
        if one[word] != other[word]:
            return False
    for leg in range(one[LEGS]):
        at = leg_at(leg)
        if one[at + CONTRACT] != other[at + CONTRACT] or one[at + ASKED] != other[at + ASKED]:
            return False
    return True


@inline
def keep(tape: Tape, key: int) -> None:
    """Make the record that stands at the tape's end a part of it."""
    at, number = tape.counters[TAPE_END], tape.counters[NEXT_ROW]
    record, row, bucket = tape.words[at:], tape.rows[number], key & (len(tape.buckets) - 1)
    row.at, row.key, row.older = at, key, tape.buckets[bucket]
    row.sender, row.holder = record[SENDER], record[HOLDER]
    tape.buckets[bucket] = number
    tape.counters[NEXT_ROW] += 1
    tape.counters[TAPE_END] += size(record)


@kernel
def keep_until(tape: Tape, end: int) -> None:
    """Index the records that were copied in after the tape's end."""
    while tape.counters[TAPE_END] < end:
        keep(tape, id_hash(tape, tape.words[tape.counters[TAPE_END] :]))


@kernel
def look_up(tape: Tape, record: Array) -> int:
    return find(tape, record, id_hash(tape, record))


@kernel
def first_row_above(tape: Tape, word: int, value: int) -> int:
    """The first row whose SEQ or TS is above `value`. Both rise along the tape."""
    low: int = tape.counters[FIRST_ROW]
    high: int = tape.counters[NEXT_ROW]
    while low < high:
        middle = (low + high) // 2
        if tape.words[tape.rows[middle].at + word] > value:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def select(
    tape: Tape, participant: int, row: int, end: int, words: int, out: Array
) -> tuple[int, int]:
    """Collect a participant's results until `out` is full or they take up `words`.

    Returns how many there are, and the first row that was not looked at.
    """
    count = 0
    while row < end and count < len(out) and words > 0:
        entry = tape.rows[row]
        mine = entry.sender == participant or entry.holder == participant
        if mine and tape.words[entry.at + PURPOSE] != OTHER:
            out[count] = entry.at
            words -= size(tape.words[entry.at :])
            count += 1
        row += 1
    return count, row
