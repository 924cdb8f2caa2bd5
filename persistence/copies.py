"""Copying a data folder, while a server may be writing to it."""

from typing import NamedTuple

from persistence import files, reader
from persistence.archive import Archive
from persistence.batches import Head
from persistence.disk import Disk
from persistence.errors import StorageError
from persistence.reader import Reader
from persistence.snapshots import Snapshots


class Copied(NamedTuple):
    head: Head
    left_out: list[str]  # what was wrong with each file that the journal can make up for


def copy(source: Disk, target: Disk) -> Copied:
    """Copy into an empty folder, checking all that is read.

    The journal comes last, so it reaches at least as far as anything that is derived from it.
    """
    left_out: list[str] = []
    snapshot_head = _newest_snapshot(source, target, left_out)
    days, copied_days = Archive(source), Archive(target)
    for name in days.names():
        try:
            copied_days.write(name, days.read(name))
        except StorageError as error:
            left_out.append(str(error))
    return Copied(_journal(source, target, snapshot_head), left_out)


def _newest_snapshot(source: Disk, target: Disk, left_out: list[str]) -> Head:
    store = Snapshots(source)
    for path in store.paths():
        try:
            snapshot = store.read(path)
            parts = {name: store.part(name) for name in snapshot.parts}
        except FileNotFoundError:  # the server has just replaced it
            continue
        except StorageError as error:
            left_out.append(str(error))
            continue
        Snapshots(target).write(snapshot.head, snapshot.body, parts, snapshot.archived)
        return snapshot.head
    return Head()


def _journal(source: Disk, target: Disk, snapshot_head: Head) -> Head:
    found, end = reader.segments(source), Reader(source)
    for _ in end.read(found):
        pass
    if end.last is None:
        raise StorageError(f"there is no journal under {source.name('')}")
    target.make_folder(reader.FOLDER)
    for segment in found:
        size = end.offset if segment == end.segment else -1
        files.put(target, segment.path, source.read(segment.path, size))
    for _ in Reader(target, snapshot_head):  # as the first start will read it
        pass
    return end.last.head
