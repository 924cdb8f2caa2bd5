"""A batch as it is stored: a header, a payload, and the SHA-256 of both.

The header holds the hash of the batch before, so the newest hash vouches for all history. It also
has a checksum of its own, so that a damaged length is never believed.
"""

import hashlib
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

MAGIC = b"\xfftl\xfe"  # not UTF-8, so no user's text in a payload can pass for a header
PAYLOAD_BYTES = 1 << 20  # etcd takes 1.5 MiB a request

_FIELDS = struct.Struct("<4sIQQ32s?")  # magic, length, number, seq, previous hash, continued
_CHECKSUM = struct.Struct("<I")
_HASH_BYTES = 32
HEADER_BYTES = _FIELDS.size + _CHECKSUM.size

# What a payload starts with: it stands alone or opens a series of parts, or it is a later part.
_OPENS, _FOLLOWS = b"\x00", b"\x01"


class Head(NamedTuple):
    """Where a journal stands after a batch."""

    number: int = 0
    seq: int = 0  # of the last whole entry
    hash: bytes = bytes(_HASH_BYTES)


class Batch(NamedTuple):
    head: Head
    previous: bytes
    continued: bool  # its payload counts only together with the next batch's
    stored: bytes

    @property
    def payload(self) -> bytes:
        return self.stored[HEADER_BYTES + 1 : -_HASH_BYTES]

    @property
    def opens(self) -> bool:
        return opens(self.stored, 0)

    def follows(self, head: Head) -> bool:
        return self.head.number == head.number + 1 and self.previous == head.hash


def seal(head: Head, payload: bytes, seq: int) -> Iterator[Batch]:
    """The batches that put a payload after `head`: one, unless it is too large for that."""
    for start in range(0, len(payload) or 1, PAYLOAD_BYTES):
        part, continued = (
            payload[start : start + PAYLOAD_BYTES],
            start + PAYLOAD_BYTES < len(payload),
        )
        number, reached = head.number + 1, head.seq if continued else seq
        fields = _FIELDS.pack(MAGIC, len(part) + 1, number, reached, head.hash, continued)
        body = b"".join(
            (fields, _CHECKSUM.pack(zlib.crc32(fields)), _FOLLOWS if start else _OPENS, part)
        )
        digest = hashlib.sha256(body).digest()
        batch = Batch(Head(number, reached, digest), head.hash, continued, body + digest)
        head = batch.head
        yield batch


def header(data: bytes, offset: int) -> tuple[int, int, int, bytes, bool] | None:
    """The length, number, seq, link and continuation in a sound header."""
    fields = data[offset : offset + _FIELDS.size]
    if data[offset + _FIELDS.size : offset + HEADER_BYTES] != _CHECKSUM.pack(zlib.crc32(fields)):
        return None
    magic, length, number, seq, previous, continued = _FIELDS.unpack(fields)
    return (length, number, seq, previous, continued) if magic == MAGIC else None


def parse(data: bytes, offset: int = 0) -> Batch | None:
    """The batch at an offset, if a whole one is there."""
    if not (found := header(data, offset)):
        return None
    length, number, seq, previous, continued = found
    stored = data[offset : offset + HEADER_BYTES + length + _HASH_BYTES]
    digest = hashlib.sha256(memoryview(stored)[: HEADER_BYTES + length]).digest()
    if stored[HEADER_BYTES + length :] != digest:
        return None
    return Batch(Head(number, seq, digest), previous, continued, stored)


def opens(data: bytes, offset: int) -> bool:
    """Whether the batch at an offset starts a payload. Only its first bytes need be there."""
    return data[offset + HEADER_BYTES : offset + HEADER_BYTES + 1] == _OPENS


def stored_size(length: int) -> int:
    return HEADER_BYTES + length + _HASH_BYTES


class Joiner:
    """Puts a payload that was written in parts together again."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def add(self, batch: Batch) -> bytes:
        """The payload that this batch completes, if any. Parts that a crash cut short are dropped."""
        if batch.opens:
            self._parts.clear()
        elif not self._parts:  # the reader began in the middle of a payload
            return b""
        self._parts.append(batch.payload)
        if batch.continued:
            return b""
        whole, self._parts = b"".join(self._parts), []
        return whole
