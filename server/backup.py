"""Backups. One is a server's folder with a label, so `verify` reads it as it is."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

from persistence import copies, files
from persistence.batches import Head
from persistence.copies import Copied
from persistence.disk import LocalDisk
from server.errors import StopError
from server.folder import DATA, SETTINGS, TOKEN

# Says where the copied journal ends, so that a backup that lost its end is noticed.
LABEL = "backup.label"


def back_up(folder: Path, target: Path) -> Copied:
    """The backup appears whole or not at all. It holds all that was answered before it began."""
    if not (folder / DATA).is_dir():
        raise StopError(f"{folder / DATA} does not exist: name a folder that a server has run in")
    if target.resolve().is_relative_to((folder / DATA).resolve()):
        raise StopError(f"{target} lies inside the data that it would copy")
    _require_empty(target, "backup never overwrites")
    with _staged(target) as stage:
        stage.make_folder(DATA)
        copied = copies.copy(LocalDisk(folder / DATA), LocalDisk(stage.root / DATA))
        _add_settings(folder, stage)
        files.write(stage, LABEL, "backup", msgspec.msgpack.encode(copied.head))
    return copied


def restore(backup: Path, folder: Path) -> Copied:
    """Fill a folder that has no data. Settings and a token file that it has already are kept."""
    if _label(backup) is None:
        raise StopError(f"{backup} is not a backup: it has no {LABEL}")
    if (folder / DATA).is_dir() and LocalDisk(folder / DATA).in_use():
        raise StopError(f"a server is using {folder}: stop it, and move {folder / DATA} aside")
    _require_empty(folder / DATA, "restore never overwrites: move it aside first")
    with _staged(folder / DATA) as stage:
        copied = copies.copy(LocalDisk(backup / DATA), stage)
        check_label(backup, copied.head)
        _add_settings(backup, LocalDisk(folder))
    return copied


def check_label(folder: Path, head: Head) -> None:
    """If the folder is a backup, its journal must end where it did when it was made."""
    labelled = _label(folder) or head
    if head.number < labelled.number:
        raise StopError(
            f"{folder} is incomplete: its journal ends at batch {head.number}, "
            f"and its label says {labelled.number}"
        )
    if head != labelled:
        raise StopError(
            f"{folder} has changed since it was made: {LABEL} names another head. "
            "If a server has run in it, it is no backup any more: remove that file"
        )


def _label(folder: Path) -> Head | None:
    try:
        return msgspec.msgpack.decode(files.read(LocalDisk(folder), LABEL, "backup"), type=Head)
    except (FileNotFoundError, NotADirectoryError):
        return None


def _require_empty(path: Path, why: str) -> None:
    if os.path.lexists(path) and not (path.is_dir() and not any(path.iterdir())):
        raise StopError(f"{path} exists already, and {why}")


def _add_settings(source: Path, target: LocalDisk) -> None:
    for name in SETTINGS, TOKEN:
        if (source / name).exists() and not os.path.lexists(target.root / name):
            files.put(target, name, (source / name).read_bytes())


@contextmanager
def _staged(path: Path) -> Iterator[LocalDisk]:
    """A folder that only its owner may read, and that gets its name once it is complete."""
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    stage = Path(tempfile.mkdtemp(files.UNFINISHED, f"{path.name}-", path.parent))
    try:
        yield LocalDisk(stage)
        stage.rename(path)
    except BaseException:
        shutil.rmtree(stage, ignore_errors=True)
        raise
    LocalDisk(path.parent).sync_folder(".")
