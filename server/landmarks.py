"""Landmarks: the book once a day, kept for good, so that a look at the past replays a day at most.

Snapshots are pruned, and without these an old `seq` could be reached only from the journal's
start. That still works, only slower: nothing else depends on them, and they may be deleted.
"""

import zlib
from collections.abc import Iterator
from dataclasses import replace

import structlog

from matching import bounds, calendar, images, terms
from matching.earlier import EARLIER
from matching.images import Image
from matching.market import Market
from persistence import files, snapshots
from persistence.disk import Disk
from persistence.errors import DamageError, StorageError
from persistence.snapshots import Snapshots
from server.recovery import UNREADABLE

log = structlog.get_logger()

FOLDER, KIND = "landmarks", "landmark"
_TABLES = {table.name for table in (*terms.SOURCES, EARLIER)}


def keep(disk: Disk, image: Image) -> None:
    """Write a landmark, unless the image's day has one."""
    day = calendar.day_of(image.ts).isoformat()
    if not any(path.startswith(f"{FOLDER}/{day}") for path in paths(disk)):
        content = zlib.compress(body_of(image), 1)
        disk.make_folder(FOLDER)
        files.write(disk, f"{FOLDER}/{day}-{image.seq:012}.{KIND}", KIND, content)


def body_of(image: Image) -> bytes:
    """What a landmark keeps of a market: the book and the tables that set its terms."""
    rows = {name: rows for name, rows in image.rows.items() if name in _TABLES}
    return replace(
        image, rows=rows, forgotten_seq=0, ledger_start=0, ledger=image.ledger[:0]
    ).body()


def paths(disk: Disk) -> list[str]:
    return [f"{FOLDER}/{name}" for name in disk.list(FOLDER) if name.endswith(f".{KIND}")]


def seq_of(path: str) -> int | None:
    """The `seq` in the name of a landmark or a snapshot."""
    digits = path.rpartition(".")[0].rpartition("-")[2]
    return int(digits) if digits.isdecimal() else None


def read(disk: Disk, path: str) -> bytes:
    try:
        return zlib.decompress(files.read(disk, path, KIND))
    except zlib.error as error:
        raise DamageError(disk.name(path), 0, str(error)) from None


def up_to(disk: Disk, seq: int) -> Iterator[Market]:
    """The sound landmarks and snapshots up to a `seq`, latest first, each without its ledger."""
    store = Snapshots(disk)
    seqs = {path: seq_of(path) for path in paths(disk) + store.paths()}
    usable = {path: at for path, at in seqs.items() if at is not None and at <= seq}
    for path in sorted(usable, key=lambda path: -usable[path]):
        try:
            body = store.read(path).body if path.startswith(snapshots.FOLDER) else read(disk, path)
            market = images.restore(body, None)
            bounds.check_tables(market)
        except (StorageError, OSError, *UNREADABLE) as error:
            log.warning("passed over for a look at the past", path=path, why=str(error))
        else:
            yield market
