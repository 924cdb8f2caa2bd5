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
    return sorted(
        Segment(*map(int, stem))
        for stem in stems
        if len(stem) == 2 and all(map(str.isdecimal, stem))
    )


class Reader:
    """Iterates over the batches after a head, checking each. Afterwards it knows how the journal ends.

    The whole file that holds the head is checked, and no earlier one is opened. A server may be
    appending meanwhile: what it has half written then looks torn.
    """

    def __init__(self, disk: Disk, after: Head = Head()) -> None:
        self._disk = disk
        self._after = after
        self.head = after
        self.last: Batch | None = None  # the last whole batch that was read
        self.segment: Segment | None = None  # the last file,
        self.offset = 0  # where its whole batches end,
        self.torn = b""  # and what stands after them

    def __iter__(self) -> Iterator[Batch]:
        found, after = segments(self._disk), self._after
        if not found and after.number:
            raise DamageError(
                self._disk.name(FOLDER), 0, f"batches 1 to {after.number} are missing"
            )
        # The file that holds the head's own batch, so that we see that it is the same one.
        start = max(0, bisect_right([segment.number for segment in found], after.number - 1) - 1)
        for batch in self.read(found[start:], after):
            if batch.head.number == after.number and batch.head != after:
                raise self.damage(
                    f"batch {after.number} is not the one that the snapshot was taken at"
                )
            if batch.head.number > after.number:
                self.head = batch.head
                yield batch
        if self.segment and (self.last.head if self.last else self.segment).number < after.number:
            raise self.damage(f"it ends before batch {after.number}, which a snapshot has seen")

    def read(self, found: list[Segment], known: Head | None = None) -> Iterator[Batch]:
        """Every batch of these files. Each must follow the one before, and none may begin after `known`."""
        head = known if known and found and found[0].number >= known.number else None
        for segment in found:
            self.segment, self.offset = segment, 0
            if head and segment.number > head.number:
                raise self.damage(
                    f"batches {head.number + 1} to {segment.number} before it are missing"
                )
            if head and segment != head[:2]:
                raise self.damage("its name does not fit the file before it")
            for batch in self._file(segment, last=segment == found[-1]):
                if not (batch.follows(head) if head else batch.head.number == segment.number + 1):
                    raise self.damage(
                        f"batch {batch.head.number} does not follow the one before it"
                    )
                head, self.last = batch.head, batch
                yield batch
            if not head and segment != found[-1]:
                raise self.damage("it has lost all its batches")

    def _file(self, segment: Segment, last: bool) -> Iterator[Batch]:
        data = self._disk.read(segment.path)
        self.offset = files.check_first_line(self._disk.name(segment.path), KIND, data)
        while True:
            while batch := batches.parse(data, self.offset):
                yield batch
                self.offset += len(batch.stored)
            rest = data[self.offset :].rstrip(b"\0")  # a file is written out with zeros beforehand
            if not rest or (last and _could_be_torn(rest)):
                self.torn = rest
                return
            # A read is not atomic: a running server may have finished this batch and gone on.
            data = self._disk.read(segment.path)
            if not batches.parse(data, self.offset):
                raise self.damage("a batch fails its checksum, and it is not the last one")

    def damage(self, why: str) -> DamageError:
        """An error at the batch that is being read."""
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
    if after_seq >= until_seq:
        return
    found = segments(disk)
    start = bisect_right([segment.seq for segment in found], after_seq) - 1
    if start < 0:
        raise DamageError(disk.name(FOLDER), 0, f"the file with seq {after_seq + 1} is missing")
    while start and not _opens_a_payload(disk, found[start]):
        start -= 1
    reader, joiner = Reader(disk), batches.Joiner()
    for batch in reader.read(found[start:]):
        payload = joiner.add(batch)
        if payload and batch.head.seq > after_seq:
            yield payload
        if batch.head.seq >= until_seq:
            return
    raise reader.damage("a batch is missing or fails its checksum")


def _opens_a_payload(disk: Disk, segment: Segment) -> bool:
    """A file may also begin with a later part of a payload that the one before it began."""
    offset = len(files.first_line(KIND))
    return batches.opens(disk.read(segment.path, offset + batches.HEADER_BYTES + 1), offset)
