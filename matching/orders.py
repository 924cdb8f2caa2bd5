"""Orders on their way into the kernel, and records on their way out, as Python sees them."""

from array import array
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from matching.contracts import Contract
from matching.kernel import layout
from matching.memory import Array

TYPES = {"IOC": layout.IOC, "AON": layout.AON, "ACE": layout.ACE}
TYPE_NAMES = tuple(TYPES)
PURPOSE_NAMES = ("standard", "balancing", "implicit")


class Leg(NamedTuple):
    contract: Contract
    asked: int
    got: int = 0


class Hop(NamedTuple):
    leg: int
    direction: int
    units: int


class Record(NamedTuple):
    """One order, with its outcome once it has one. `kernel.layout` explains the fields.

    Too slow for the stream of plain requests, which stays in words from end to end.
    """

    ts: int
    sender: int
    holder: int
    purpose: int
    type: int
    source: int
    target: int
    reference: int
    id: str
    legs: Sequence[Leg]
    seq: int = 0
    hops: Sequence[Hop] = ()
    reply: bytes = b""

    @classmethod
    def read(cls, words: Array, at: int = 0) -> Self:
        head = words[at : at + layout.RECORD_HEAD].tolist()
        legs_at = at + layout.RECORD_HEAD
        id_at = legs_at + head[layout.LEGS] * layout.LEG_WORDS
        extra_at = id_at + (head[layout.ID_BYTES] + 7) // 8
        extra = words[extra_at : extra_at + head[layout.EXTRA]]
        legs = words[legs_at:id_at].reshape(-1, layout.LEG_WORDS).tolist()
        other = head[layout.PURPOSE] == layout.OTHER
        return cls._make(
            (
                *head[: layout.ID_BYTES],
                words[id_at:extra_at].tobytes()[: head[layout.ID_BYTES]].decode(),
                [Leg(Contract(contract), asked, got) for contract, asked, got in legs],
                head[layout.SEQ],
                []
                if other
                else [Hop(*hop) for hop in extra.reshape(-1, layout.HOP_WORDS).tolist()],
                extra.tobytes().rstrip(b"\0") if other else b"",
            )
        )

    def packed(self) -> bytes:
        id = self.id.encode()
        extra = _padded(self.reply) + array("q", [n for hop in self.hops for n in hop]).tobytes()
        head = [*self[: layout.ID_BYTES], len(id), len(self.legs), self.seq, len(extra) // 8]
        legs = [n for leg in self.legs for n in leg]
        return array("q", head + legs).tobytes() + _padded(id) + extra  # type: ignore[type-var]


def _padded(text: bytes) -> bytes:
    return text + bytes(-len(text) % 8)


def words_of(packed: bytes) -> Array:
    return np.frombuffer(bytearray(packed), np.int64)


def places(words: Array) -> Iterator[int]:
    """Where each record starts."""
    view, at = words.data, 0
    while at < len(view):
        yield at
        at += (
            layout.RECORD_HEAD
            + view[at + layout.LEGS] * layout.LEG_WORDS
            + ((view[at + layout.ID_BYTES] + 7) // 8 + view[at + layout.EXTRA])
        )


def records_in(packed: bytes) -> Iterator[Record]:
    words = words_of(packed)
    return (Record.read(words, at) for at in places(words))


class Orders:
    """A batch for the kernel: the orders' words in one list, and their ids in another."""

    __slots__ = ("ids", "words")

    def __init__(self, *orders: Record) -> None:
        self.words: list[int] = []
        self.ids: list[bytes] = []
        for order in orders:
            self.ids.append(order.id.encode())
            self.words += (*order[: layout.ID_BYTES], len(self.ids[-1]), len(order.legs))  # type: ignore[arg-type]
            for leg in order.legs:
                self.words += (leg.contract, leg.asked)
