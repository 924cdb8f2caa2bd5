"""From a data folder to a market: the newest sound snapshot, then the outcomes that follow it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import structlog

from gateway import operations  # noqa: F401 - declares every table that a folder may hold
from matching import bounds, changes, images
from matching.changes import Entry
from matching.errors import Declined
from matching.market import Market
from persistence.archive import Archive
from persistence.batches import Batch, Head, Joiner
from persistence.disk import Disk
from persistence.errors import DamageError, StorageError
from persistence.reader import Reader
from persistence.snapshots import Snapshot, Snapshots

log = structlog.get_logger()

# What bytes that pass their checksum raise, if they are not what this release would have written.
UNREADABLE = (ValueError, LookupError, TypeError, ArithmeticError, AttributeError, Declined)

_REPLAY_BYTES = 1 << 20  # small batches are applied together


class Recovered(NamedTuple):
    market: Market
    end: Reader  # for the journal to go on from
    snapshots: Snapshots
    tail_bytes: int
    archived: frozenset[str] = frozenset()  # the days that have a file in the archive


def _newest(store: Snapshots, salt: int) -> tuple[Market, Snapshot]:
    for path in store.paths():
        try:
            snapshot = store.read(path)
            market = images.restore(snapshot.body, store.part, salt)
            _check(market, snapshot.head)
            return market, snapshot
        except (StorageError, OSError, *UNREADABLE) as error:
            log.warning("snapshot passed over", path=path, why=str(error))
    return Market(salt), Snapshot(Head(), [], b"")


def _check(market: Market, head: Head) -> None:
    bounds.check_tables(market)
    if market.seq != head.seq:
        raise ValueError(f"its entries end at seq {market.seq}, and it says {head.seq}")


def entries_by_the_lot(batches: Iterable[Batch]) -> Iterator[tuple[list[Entry], int]]:
    """Decoded entries about a megabyte at a time, with the bytes that they took."""
    joiner, size = Joiner(), 0
    lot: list[Entry] = []
    for batch in batches:
        size += len(batch.stored)
        if payload := joiner.add(batch):
            lot += changes.decode(payload)
        if size >= _REPLAY_BYTES:
            yield lot, size
            lot, size = [], 0
    yield lot, size


def archive_retired(market: Market, archive: Archive) -> None:
    while market.retired:
        archive.write(market.retired[0].day.isoformat(), market.retired[0].packed())
        market.retired.pop(0)


def _replay(market: Market, reader: Reader) -> Iterator[int]:
    """Apply the journal lot by lot. After each, the caller sees to the days that have left."""
    try:
        for entries, size in entries_by_the_lot(reader):
            market.replay(entries)
            _check(market, reader.head)
            yield size
            market.ledger.release()
    except UNREADABLE as error:
        raise _unreadable(reader, error) from error


def _unreadable(reader: Reader, error: Exception) -> DamageError:
    return reader.damage(
        f"a batch up to here is whole, but forged or from a later release ({error!r:.200})"
    )


def recover(disk: Disk, salt: int = 0) -> Recovered:
    store, tail_bytes = Snapshots(disk), 0
    market, snapshot = _newest(store, salt)
    reader, archive = Reader(disk, snapshot.head), Archive(disk, snapshot.archived)
    for size in _replay(market, reader):
        archive_retired(market, archive)
        tail_bytes += size
    if archive.lost():
        _rebuild(disk, archive)
    return Recovered(market, reader, store, tail_bytes, frozenset(archive.expected))


def _rebuild(disk: Disk, archive: Archive) -> None:
    """Write lost days again, from the journal's start. Trading needs none, so this may fail."""
    market, lost = Market(), set(archive.lost())
    log.warning("rebuilding archived days", days=sorted(lost))
    try:
        for _ in _replay(market, Reader(disk)):
            market.retired[:] = [day for day in market.retired if day.day.isoformat() in lost]
            archive_retired(market, archive)
            if not archive.lost():
                return
    except StorageError as error:
        log.error("archived days stay lost", days=archive.lost(), why=str(error))
