"""Auditing a data folder: the hash chain, every command decided again, and every other file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from matching import images
from matching.days import Day
from matching.market import Market
from persistence import files, journal
from persistence.archive import Archive
from persistence.batches import Head, Joiner
from persistence.disk import Disk
from persistence.errors import StorageError
from persistence.reader import FOLDER, Reader
from persistence.snapshots import Snapshots
from server import landmarks
from server.recovery import UNREADABLE
from server.rerun import Rerun


class MismatchError(StorageError):
    """The files are whole, but they do not say what the rules say."""


@dataclass
class Report:
    head: Head = field(default_factory=Head)
    snapshots: int = 0
    archived_days: int = 0
    # Entries that an earlier version of the rules decided otherwise than today's would.
    under_earlier_rules: list[int] = field(default_factory=list)


class Witness:
    """What a heartbeat told a participant. Hand `see` to `verify`, then `check`."""

    def __init__(self, seq: int | None, hash: bytes | None) -> None:
        self._seq, self._hash = seq, hash
        self._last = Head()
        self.found: Head | None = None

    def see(self, head: Head) -> None:
        """Closing records and the parts of a large payload share the `seq` of the batch before."""
        self._last = head
        if head.hash == self._hash:
            self.found = head

    def check(self) -> None:
        if self.found and self._seq not in (None, self.found.seq):
            raise MismatchError(f"that hash belongs to seq {self.found.seq}, not {self._seq}")
        if self._seq is not None and self._last.seq < self._seq:
            raise MismatchError(
                f"the journal ends at seq {self._last.seq}, before seq {self._seq}: "
                "it was cut short, or this copy is older"
            )
        if self._hash and not self.found:
            raise MismatchError(
                "the journal never had that hash: history was rewritten or cut short, "
                "or the hash is another server's"
            )


def verify(
    disk: Disk, serving: bool = False, seen: Callable[[Head], None] = lambda head: None
) -> Report:
    """Raises `StorageError` at the first thing that does not hold. `seen` gets each batch's head."""
    # Listed before the journal is read, so that a running server's newer files are left out.
    snapshots, days, marks = _Snapshots(disk, serving), _Days(disk), _Landmarks(disk)
    rerun, report, reader, joiner = Rerun(), Report(), Reader(disk), Joiner()
    for batch in reader:
        assert reader.segment is not None
        try:
            rerun.payload(joiner.add(batch), batch.head.seq)
        except UNREADABLE as error:
            where = f"{disk.name(reader.segment.path)} at offset {reader.offset}"
            why = error if isinstance(error, ValueError) else f"it cannot be read ({error!r})"
            raise MismatchError(f"{where}: {why}"[:1000]) from None
        report.archived_days += days.check(rerun.market)
        report.snapshots += snapshots.check(batch.head, rerun.market, days.retired)
        marks.check(rerun.market)
        seen(batch.head)
    if reader.segment is None:
        raise StorageError(f"there is no journal under {disk.name('')}")
    if reader.torn and not serving:
        raise reader.damage(
            "its last batch is not whole; after a crash or a full disk, the next start cuts it off"
        )
    snapshots.check_the_rest()
    days.check_the_rest()
    marks.check_the_rest()
    for name in disk.list(FOLDER):
        if name.endswith(f".{journal.TORN}"):
            files.read(disk, f"{FOLDER}/{name}", journal.TORN)
    report.head, report.under_earlier_rules = reader.head, rerun.under_earlier_rules
    return report


class _Days:
    """Each archived day must be whole, and equal to what left the market."""

    def __init__(self, disk: Disk) -> None:
        self._archive = Archive(disk)
        # One that a crash kept from being written is in no snapshot's list, and is no fault.
        self._unchecked = self._archive.expected | set(self._archive.names())
        self.retired: set[str] = set()

    def check(self, market: Market) -> int:
        checked = 0
        while market.retired:
            day = market.retired.pop()
            name = day.day.isoformat()
            self.retired.add(name)
            if name in self._unchecked:
                self._unchecked.remove(name)
                self._compare(name, day)
                checked += 1
            market.ledger.release()
        return checked

    def _compare(self, name: str, day: Day) -> None:
        with suppress(*UNREADABLE):
            if Day.unpack(self._archive.read(name), day.grid).packed() == day.packed():
                return
        raise MismatchError(f"{self._archive.file(name)} is not what the journal gives")

    def check_the_rest(self) -> None:
        for name in sorted(self._unchecked):
            raise MismatchError(f"{self._archive.file(name)} is a day that the journal lacks")


class _Landmarks:
    """`explain` starts from these, so a forged one would falsify its evidence."""

    def __init__(self, disk: Disk) -> None:
        self._disk = disk
        self._paths: dict[int | None, list[str]] = {}
        for path in landmarks.paths(disk):
            self._paths.setdefault(landmarks.seq_of(path), []).append(path)

    def check(self, market: Market) -> None:
        for path in self._paths.pop(market.seq, ()):
            if not self._same(path, market):
                raise MismatchError(f"{self._disk.name(path)} is not what the journal gives")

    def _same(self, path: str, market: Market) -> bool:
        try:
            stored = images.capture(images.restore(landmarks.read(self._disk, path), None))
        except UNREADABLE:
            return False
        return landmarks.body_of(stored) == landmarks.body_of(images.capture(market))

    def check_the_rest(self) -> None:
        for path, *_ in self._paths.values():
            raise MismatchError(f"{self._disk.name(path)} is of a seq that the journal lacks")


class _Snapshots:
    """Each snapshot must be whole, and equal to the market at its head."""

    def __init__(self, disk: Disk, serving: bool) -> None:
        self._disk, self._store, self._serving = disk, Snapshots(disk), serving
        self._paths: dict[Head, list[str]] = {}
        for path in self._store.paths():
            with self._unless_pruned():
                self._paths.setdefault(self._store.read(path).head, []).append(path)

    @contextmanager
    def _unless_pruned(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError as error:
            if not self._serving:
                raise StorageError(
                    f"{error.filename} is missing, and a snapshot needs it"
                ) from None

    def check(self, head: Head, market: Market, archived: set[str]) -> int:
        checked = 0
        for path in self._paths.pop(head, ()):
            with self._unless_pruned():
                if not self._same(path, market, archived):
                    raise MismatchError(f"{self._disk.name(path)} is not what the journal gives")
                checked += 1
        return checked

    def _same(self, path: str, market: Market, archived: set[str]) -> bool:
        snapshot = self._store.read(path)
        try:
            stored = images.capture(images.restore(snapshot.body, self._store.part))
        except UNREADABLE:
            return False
        return archived.issuperset(snapshot.archived) and stored.same_as(images.capture(market))

    def check_the_rest(self) -> None:
        for head, (path, *_) in self._paths.items():
            raise MismatchError(
                f"{self._disk.name(path)} was taken at batch {head.number}, which the journal lacks"
            )
        for name in self._store.part_names():  # a crash may have left one that no snapshot names
            with self._unless_pruned():
                self._store.part(name)
