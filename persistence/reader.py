"""Reading the journal's files in order, and telling a torn write from damage."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from persistence import batches, files
from persistence.batches import Batch, Head
from persistence.disk import Disk
from persistence.errors import DamageError

FOLDER = "journal"
KIND = "journal"


class Segment(NamedTuple):
    """One file of the journal. Its name says where the journal stood before it."""

    number: int
    seq: int

    @property
    def path(self) -> str:
        return f"{FOLDER}/{self.number:012}-{self.seq:012}.journal"


def segments(disk: Disk) -> list[Segment]:
    stems = [
        name.removesuffix(".journal").split("-")
        for name in disk.list(FOLDER)
        if name.endswith(".journal")
    ]
    return [
        Segment(*map(int, stem))
        for stem in stems
        if len(stem) == 2 and all(map(str.isdecimal, stem))
    ]


class Reader:
    """Iterates over the batches after a head, checking each. Afterwards it knows how the journal ends.

    The whole file that holds the head is checked, and no earlier one is opened.
    """

    def __init__(self, disk: Disk, after: Head = Head()) -> None:
        self._disk = disk
        self._after = after
        self.head = after
        self.segment: Segment | None = None  # the last file,
        self.offset = 0  # where its whole batches end,
        self.torn = b""  # and what stands after them

    def __iter__(self) -> Iterator[Batch]:
        found, after = segments(self._disk), self._after
        # The file that holds the head's own batch, so that we see that it is the same one.
        start = max(0, bisect_right([segment.number for segment in found], after.number - 1) - 1)
        if not found and after.number:
            raise DamageError(
                self._disk.name(FOLDER), 0, f"batches 1 to {after.number} are missing"
            )
        if found and found[start].number > after.number:
            missing = f"batches {after.number + 1} to {found[start].number} before it are missing"
            raise DamageError(self._disk.name(found[start].path), 0, missing)
        head = after if found and found[start].number == after.number else None
        for segment in found[start:]:
            for batch in self._file(segment, last=segment == found[-1]):
                if not (batch.follows(head) if head else batch.head.number == segment.number + 1):
                    raise self._damage(
                        f"batch {batch.head.number} does not follow the one before it"
                    )
                head = batch.head
                if head.number == after.number and head != after:
                    raise self._damage(
                        f"batch {head.number} is not the one that the snapshot was taken at"
                    )
                if head.number > after.number:
                    self.head = head
                    yield batch
            if segment.number > (head.number if head else 0):
                raise self._damage(f"batches up to {segment.number} before it are missing")
        if found and (head.number if head else 0) < after.number:
            raise self._damage(f"it ends before batch {after.number}, which a snapshot has seen")

    def _file(self, segment: Segment, last: bool) -> Iterator[Batch]:
        self.segment, data = segment, self._disk.read(segment.path)
        self.offset = files.check_first_line(self._disk.name(segment.path), KIND, data)
        while batch := batches.parse(data, self.offset):
            yield batch
            self.offset += len(batch.stored)
        rest = data[self.offset :].rstrip(b"\0")  # a file is written out with zeros beforehand
        if rest and not (last and _could_be_torn(rest)):
            raise self._damage("a batch fails its checksum, and it is not the last one")
        self.torn = rest

    def _damage(self, why: str) -> DamageError:
        assert self.segment is not None
        return DamageError(self._disk.name(self.segment.path), self.offset, why)


def _could_be_torn(rest: bytes) -> bool:
    """Whether these bytes can be what is left of a single batch. Only one is ever unsynced."""
    found = batches.header(rest, 0)
    if len(rest) > batches.stored_size(found[0] if found else batches.PAYLOAD_BYTES + 1):
        return False
    at = 0
    while (at := rest.find(batches.MAGIC, at + 1)) > 0:
        if batches.header(rest, at):
            return False
    return True


def payloads(disk: Disk, after_seq: int, until_seq: int) -> Iterator[bytes]:
    """The payloads that hold any entry in a span of `seq`, while a server may be appending.

    The span must be on disk already: we stop at its end, before anything that is half written.
    """
    found = segments(disk)
    # Parts of one payload may lie in two files, whose names then show the same `seq` or an earlier.
    start = max(0, bisect_right([segment.seq for segment in found], after_seq - 1) - 1)
    joiner = batches.Joiner()
    for segment in found[start:] if after_seq < until_seq else ():
        data = disk.read(segment.path)
        offset = files.check_first_line(disk.name(segment.path), KIND, data)
        while batch := batches.parse(data, offset):
            payload = joiner.add(batch)
            if payload and batch.head.seq > after_seq:
                yield payload
            if batch.head.seq >= until_seq:
                return
            offset += len(batch.stored)
        if data[offset:].strip(b"\0") or segment == found[-1]:
            raise DamageError(
                disk.name(segment.path), offset, "a batch is missing or fails its checksum"
            )
