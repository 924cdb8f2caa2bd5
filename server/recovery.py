"""From a data folder to a market: the newest sound snapshot, then the outcomes that follow it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import structlog

from gateway import operations  # noqa: F401 - declares every table that a folder may hold
from matching import changes, images
from matching.changes import Entry
from matching.market import Market
from persistence import snapshots
from persistence.archive import Archive
from persistence.batches import Batch, Head, Joiner
from persistence.disk import Disk
from persistence.errors import StorageError
from persistence.reader import Reader
from persistence.snapshots import Snapshots

log = structlog.get_logger()

_REPLAY_BYTES = 1 << 20  # small batches are applied together


class Recovered(NamedTuple):
    market: Market
    end: Reader  # for the journal to go on from
    snapshots: Snapshots
    tail_bytes: int


def from_snapshot(
    store: Snapshots, salt: int = 0, until_seq: int | None = None
) -> tuple[Market, Head]:
    for path in store.paths():
        try:
            if until_seq is None or snapshots.seq_of(path) <= until_seq:
                head, _, body = store.read(path)
                return images.restore(body, store.part, salt), head
        except (StorageError, OSError, ValueError) as error:
            log.warning("snapshot passed over", path=path, why=str(error))
    return Market(salt), Head()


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


def recover(disk: Disk, salt: int = 0) -> Recovered:
    store, archive, tail_bytes = Snapshots(disk), Archive(disk), 0
    market, head = from_snapshot(store, salt)
    reader = Reader(disk, head)
    for entries, size in entries_by_the_lot(reader):
        market.replay(entries)
        archive_retired(market, archive)
        market.ledger.release()
        tail_bytes += size
    return Recovered(market, reader, store, tail_bytes)
