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
from persistence.errors import StorageError
from persistence.snapshots import Snapshots
from server.recovery import UNREADABLE

log = structlog.get_logger()

FOLDER, KIND = "landmarks", "landmark"
_TABLES = {table.name for table in (*terms.SOURCES, EARLIER)}


def keep(disk: Disk, image: Image) -> None:
    """Write a landmark, unless the image's day has one."""
    day = calendar.day_of(image.ts).isoformat()
    if not any(path.startswith(f"{FOLDER}/{day}") for path in _paths(disk)):
        rows = {name: rows for name, rows in image.rows.items() if name in _TABLES}
        content = zlib.compress(replace(image, rows=rows).body(), 1)
        disk.make_folder(FOLDER)
        files.write(disk, f"{FOLDER}/{day}-{image.seq:012}.{KIND}", KIND, content)


def _paths(disk: Disk) -> list[str]:
    return [f"{FOLDER}/{name}" for name in disk.list(FOLDER) if name.endswith(f".{KIND}")]


def up_to(disk: Disk, seq: int) -> Iterator[Market]:
    """The sound landmarks and snapshots up to a `seq`, latest first, each without its ledger."""
    store = Snapshots(disk)
    seqs = {
        path: path.rpartition(".")[0].rpartition("-")[2] for path in _paths(disk) + store.paths()
    }
    usable = [path for path, at in seqs.items() if at.isdecimal() and int(at) <= seq]
    for path in sorted(usable, key=lambda path: -int(seqs[path])):
        try:
            if path.startswith(snapshots.FOLDER):
                body = store.read(path).body
            else:
                body = zlib.decompress(files.read(disk, path, KIND))
            market = images.restore(body, None)
            bounds.check_tables(market)
        except (StorageError, OSError, zlib.error, *UNREADABLE) as error:
            log.warning("passed over for a look at the past", path=path, why=str(error))
        else:
            yield market
