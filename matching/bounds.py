"""What stored words must satisfy before a kernel may see them.

The kernels check no index. A checksum only shows that bytes are as someone wrote them, and an
auditor may be handed any folder at all. These checks ask no rule: that is the work of `verify`.
"""

from typing import TYPE_CHECKING

from matching import limits
from matching.kernel.jit import inline, kernel
from matching.kernel.layout import (
    ACE,
    EXTRA,
    GOT,
    HOLDER,
    HOP_DIRECTION,
    HOP_LEG,
    HOP_UNITS,
    HOP_WORDS,
    ID_BYTES,
    IMPLICIT,
    LEGS,
    OTHER,
    PURPOSE,
    RECORD_HEAD,
    SENDER,
    SEQ,
    SOURCE,
    TARGET,
    TS,
    TYPE,
)
from matching.kernel.records import extra_at, leg_at, size, span
from matching.memory import Array
from matching.participants import PARTICIPANTS

if TYPE_CHECKING:
    from matching.market import Market

_ID_BYTES = 4 * limits.ID_CHARACTERS
_NUMBERS = 10**17  # replies are written digit by digit into a buffer of a set size


@inline
def _whole(record: Array) -> bool:
    """Whether a record ends inside the words that are left."""
    left = len(record)
    if left < RECORD_HEAD or not 0 <= record[ID_BYTES] <= _ID_BYTES:
        return False
    return bool(0 <= record[LEGS] < left and 0 <= record[EXTRA] < left and size(record) <= left)


@inline
def _in_range(record: Array, holders: int, between: Array, directions: int) -> bool:
    if not (0 <= record[SENDER] < holders and 0 <= record[HOLDER] < holders):
        return False
    if not (0 <= record[SEQ] < _NUMBERS and 0 <= record[TS] < _NUMBERS):
        return False
    if record[PURPOSE] == OTHER:
        return bool(record[LEGS] == 0)
    if not (0 <= record[PURPOSE] < OTHER and 0 <= record[TYPE] <= ACE):
        return False
    if not (0 <= record[SOURCE] < len(between) and 0 <= record[TARGET] < len(between)):
        return False
    for leg in range(record[LEGS]):
        first, end = span(record, leg)
        if first < 0 or end - first not in (1, 2, 4) or record[leg_at(leg) + GOT] >= _NUMBERS:
            return False
    if record[PURPOSE] != IMPLICIT:
        return bool(record[EXTRA] == 0 and between[record[SOURCE], record[TARGET]] >= 0)
    if record[EXTRA] % HOP_WORDS:
        return False
    for hop in range(extra_at(record), size(record), HOP_WORDS):
        if not 0 <= record[hop + HOP_LEG] < record[LEGS] or record[hop + HOP_UNITS] >= _NUMBERS:
            return False
        if not 0 <= record[hop + HOP_DIRECTION] < directions:
            return False
    return True


@kernel
def _sound_until(words: Array, holders: int, between: Array, directions: int) -> int:
    """The place of the first record that is not sound, or else the end."""
    at = 0
    while at < len(words):
        record = words[at:]
        if not (_whole(record) and _in_range(record, holders, between, directions)):
            break
        at += size(record)
    return at


def check_records(market: "Market", words: Array) -> None:
    """Raise ValueError unless these are whole records that name only what the market has."""
    holders = min(len(market[PARTICIPANTS]) + 1, len(market.book.arrays.moves))
    check_words(words, market.between, 2 * len(market.grid.borders), holders)


def check_words(
    words: Array, between: Array, directions: int, holders: int = limits.PARTICIPANTS + 1
) -> None:
    """The same for a reader that has a grid and no market. `between` is from `terms.between`."""
    at = _sound_until(words, holders, between, directions)
    if at < len(words):
        raise ValueError(f"the record at word {at} is cut short or names something unknown")


def check_tables(market: "Market") -> None:
    """The same for the rows from which a kernel's indexes and sizes are taken."""
    grid = market.grid
    if len(grid.zones) > limits.ZONES or len(grid.borders) > limits.BORDERS:
        raise ValueError("the grid is larger than any that a server runs")
    if any(not 1 <= border.cost < 1 << 32 for border in grid.borders):  # routing would never end
        raise ValueError("a border has a cost that no settings allow")
    for number, (key, participant) in enumerate(market[PARTICIPANTS].items(), 1):
        if not number == key == participant.number:
            raise ValueError(f"participant {number} is stored under another number")
