"""What the journal keeps: each command with its outcome.

An outcome is a list of plain changes. Applying one takes no rule, so past allocations do not depend
on today's code or settings. These shapes are stored: add fields only with defaults.
"""

from collections.abc import Sequence
from datetime import date

import msgspec
from msgspec import Struct


class Put(Struct, frozen=True, tag="put"):
    """A table's row is written, or with no `row` deleted. Both are MessagePack."""

    table: str
    key: bytes
    row: bytes | None


class Offer(Struct, frozen=True, tag="offer"):
    """Capacity is published for the quarters from `first` on."""

    direction: int
    first: int
    units: list[int]
    derived: bool = False  # worked out from earlier markets, so it yields to an operator's value


class Schedule(Struct, frozen=True, tag="schedule"):
    """Signed amounts are added to what earlier markets scheduled in a direction."""

    direction: int
    first: int
    units: list[int]


class Move(Struct, frozen=True, tag="move"):
    """Signed amounts are added to a holder's allocation by decision, not by request."""

    holder: int
    direction: int
    purpose: int
    first: int
    units: list[int]


class Records(Struct, frozen=True, tag="records"):
    """Decided requests, each with what it got, in the words of `kernel.layout`."""

    words: bytes


class Retire(Struct, frozen=True, tag="retire"):
    """A delivery day leaves memory for the archive."""

    day: date


Change = Put | Offer | Schedule | Move | Records | Retire


class Command(Struct, frozen=True, tag="command"):
    """Any command but a plain request: who said what, what came of it and what they were told."""

    seq: int
    ts: int
    sender: int
    token: str  # the name of the token that the sender used
    op: str
    fields: bytes  # JSON
    minted: str  # the hash of the token that was made for this command, if one was
    changes: list[Change]
    reply: bytes  # JSON


Entry = Records | Command

_ENCODER = msgspec.msgpack.Encoder()
_DECODER = msgspec.msgpack.Decoder(list[Entry])


def encode(entries: Sequence[Entry]) -> bytes:
    return _ENCODER.encode(entries)


def decode(payload: bytes) -> list[Entry]:
    return _DECODER.decode(payload)
