"""Results as JSON, written straight from the ledger's words.

Making Python objects for a reply would cost more than everything else in a request together. A
first answer, a retry and a page of `allocations` all come from here, so they agree to the byte.
"""

from collections.abc import Iterable
from typing import Literal, NotRequired, TypedDict

import numpy as np

from gateway.fields import Way
from matching.grid import Grid
from matching.kernel import layout
from matching.kernel.jit import inline, kernel
from matching.kernel.records import extra_at, id_at, leg_at, size, span
from matching.memory import Array
from matching.orders import Record, words_of


class Hop(Way):
    mw: float


class Got(TypedDict):
    contract: str
    mw: float
    route: NotRequired[list[Hop]]


class Result(TypedDict):
    """What `Writer` writes after `"op":"result"`."""

    id: str
    seq: int
    ts: int
    status: Literal["full", "partial", "none"]
    legs: list[Got]


def _text(text: str) -> Array:
    return np.frombuffer(text.encode(), np.uint8)


_ID, _SEQ, _TS = _text('{"op":"result","id":"'), _text('","seq":'), _text(',"ts":')
_FULL, _PARTIAL, _NONE = (
    _text(f',"status":"{word}","legs":[') for word in ("full", "partial", "none")
)
_CONTRACT, _LENGTH, _MW = _text('{"contract":"'), _text("Z/PT"), _text('M","mw":')
_ROUTE, _END, _ESCAPE, _HEX = (
    _text(',"route":['),
    _text("]},"),
    _text("\\u00"),
    _text("0123456789abcdef"),
)
_COMMA, _POINT, _DASH, _COLON, _T, _ZERO, _BRACE, _BRACKET, _QUOTE, _BACKSLASH, _SPACE = (
    b',.-:T0}]"\\ '
)
_MOST_BYTES_A_WORD = 64  # a word of id, all control characters, takes 48


@inline
def _copy(out: Array, at: int, text: Array) -> int:
    for n in range(len(text)):
        out[at + n] = text[n]
    return at + len(text)


@inline
def _byte(out: Array, at: int, byte: int) -> int:
    out[at] = byte
    return at + 1


@inline
def _digits(out: Array, at: int, number: int, count: int) -> int:
    rest = np.uint64(number)
    for n in range(count):
        out[at + count - 1 - n] = _ZERO + np.int64(rest % np.uint64(10))
        rest //= np.uint64(10)
    return at + count


@inline
def _integer(out: Array, at: int, number: int) -> int:
    count, bound = 1, 10
    while number >= bound:
        count, bound = count + 1, bound * 10
    return _digits(out, at, number, count)


@inline
def _mw(out: Array, at: int, units: int) -> int:
    at = _integer(out, at, units // 100)
    if units % 10:
        return _digits(out, _byte(out, at, _POINT), units % 100, 2)
    if units % 100:
        return _digits(out, _byte(out, at, _POINT), units % 100 // 10, 1)
    return at


@inline
def _start(out: Array, at: int, quarter: int) -> int:
    """As `2027-01-12T13:00`. Years start in March here, and up to 2099 every fourth is a leap year."""
    days = quarter // 96 + 671  # since 1968-03-01
    year = (4 * days + 3) // 1461
    day = days - 1461 * year // 4
    month = (5 * day + 2) // 153
    at = _digits(out, at, 1968 + year + month // 10, 4)
    at = _digits(out, _byte(out, at, _DASH), (month + 2) % 12 + 1, 2)
    at = _digits(out, _byte(out, at, _DASH), day - (153 * month + 2) // 5 + 1, 2)
    at = _digits(out, _byte(out, at, _T), quarter % 96 // 4, 2)
    return _digits(out, _byte(out, at, _COLON), quarter % 4 * 15, 2)


@inline
def _id(out: Array, at: int, record: Array) -> int:
    for n in range(record[layout.ID_BYTES]):
        byte = record[id_at(record) + (n >> 3)] >> (n & 7) * 8 & 255
        if byte < _SPACE or byte in (_QUOTE, _BACKSLASH):
            at = _byte(out, _copy(out, at, _ESCAPE), _HEX[byte >> 4])
            byte = _HEX[byte & 15]
        at = _byte(out, at, byte)
    return at


@inline
def _status(out: Array, at: int, record: Array) -> int:
    asked = got = 0
    for leg in range(record[layout.LEGS]):
        asked += record[leg_at(leg) + layout.ASKED]
        got += record[leg_at(leg) + layout.GOT]
    if got == asked:
        return _copy(out, at, _FULL)
    return _copy(out, at, _PARTIAL) if got else _copy(out, at, _NONE)


@inline
def _result(out: Array, at: int, record: Array, hop_heads: Array) -> int:
    at = _id(out, _copy(out, at, _ID), record)
    at = _integer(out, _copy(out, at, _SEQ), record[layout.SEQ])
    at = _status(out, _integer(out, _copy(out, at, _TS), record[layout.TS]), record)
    hop = extra_at(record)
    for leg in range(record[layout.LEGS]):
        first, end = span(record, leg)
        at = _start(out, _copy(out, _byte(out, at, _COMMA) if leg else at, _CONTRACT), first)
        at = _digits(out, _copy(out, at, _LENGTH), (end - first) * 15, 2)
        at = _mw(out, _copy(out, at, _MW), record[leg_at(leg) + layout.GOT])
        if record[layout.PURPOSE] == layout.IMPLICIT:
            at, first_hop = _copy(out, at, _ROUTE), hop
            while hop < size(record) and record[hop + layout.HOP_LEG] == leg:
                head = hop_heads[record[hop + layout.HOP_DIRECTION]]
                at = _copy(
                    out, _byte(out, at, _COMMA) if hop > first_hop else at, head[1 : 1 + head[0]]
                )
                at = _byte(out, _mw(out, at, record[hop + layout.HOP_UNITS]), _BRACE)
                hop += layout.HOP_WORDS
            at = _byte(out, at, _BRACKET)
        at = _byte(out, at, _BRACE)
    return _copy(out, at, _END)


@kernel
def _write(words: Array, answers: Array, hop_heads: Array, out: Array, bounds: Array) -> bool:
    """Write each accepted answer's result and a comma. Returns whether `out` was large enough."""
    at = bounds[0] = 0
    for n in range(len(answers)):
        if answers[n, layout.VERDICT] <= layout.REPEATED:
            record = words[answers[n, layout.WHERE] :]
            if at + size(record) * _MOST_BYTES_A_WORD > len(out):
                return False
            at = _result(out, at, record, hop_heads)
        bounds[n + 1] = at
    return True


class Writer:
    def __init__(self, grid: Grid) -> None:
        self._out = np.empty(1 << 16, np.uint8)
        self._hop_heads = np.zeros(
            (2 * len(grid.borders), 64), np.uint8
        )  # each: a length, then text
        for direction, row in enumerate(self._hop_heads):
            head = _text('{{"from":"{}","to":"{}","mw":'.format(*grid.ends(direction)))
            row[0], row[1 : 1 + len(head)] = len(head), head

    def write(self, words: Array, answers: Array) -> tuple[bytes, list[int]]:
        """The results, each with a comma after it, and where each starts. A refusal takes no room."""
        bounds = np.empty(len(answers) + 1, np.int64)
        while not _write(words, answers, self._hop_heads, self._out, bounds):
            self._out = np.empty(2 * len(self._out), np.uint8)
        starts = bounds.tolist()
        return self._out.data[: starts[-1]].tobytes(), starts

    def each(self, words: Array, places: Iterable[int]) -> list[bytes]:
        answers = np.array([(layout.ACCEPTED, at, 0) for at in places], np.int64).reshape(-1, 3)
        text, starts = self.write(words, answers)
        return [text[start : end - 1] for start, end in zip(starts, starts[1:], strict=False)]  # noqa: RUF007

    def one(self, record: Record) -> bytes:
        return self.each(words_of(record.packed()), [0])[0]
