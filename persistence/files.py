"""Files that are written once, and are either whole or absent."""

import hashlib
import re
from contextlib import closing, suppress

from persistence.disk import Bytes, Disk
from persistence.errors import DamageError, FormatError

FORMAT_VERSION = 1
UNFINISHED = ".tmp"

_DIGEST_BYTES = 32
# A sync waits for all that the file has unwritten, and the journal's sync waits behind it.
_SYNC_EVERY_BYTES = 256 << 10


def first_line(kind: str) -> bytes:
    return f"tieline {kind} {FORMAT_VERSION}\n".encode()


def check_first_line(name: str, kind: str, data: bytes) -> int:
    """Where the content of a file of this kind starts."""
    if data.startswith(first_line(kind)):
        return len(first_line(kind))
    found = re.match(rb"tieline %b ([1-9]\d{0,5})\n" % kind.encode(), data)
    if not found:
        raise DamageError(name, 0, f"it does not start with `tieline {kind}`")
    raise FormatError(
        f"{name} has format {int(found[1])} at offset 0, and this release reads {FORMAT_VERSION}"
    )


def put(disk: Disk, path: str, *pieces: Bytes) -> None:
    """Write under another name, sync, rename, and sync the folder."""
    try:
        _fill(disk, path + UNFINISHED, pieces)
        disk.rename(path + UNFINISHED, path)
        disk.sync_folder(path.rpartition("/")[0])
    except OSError as error:
        with suppress(OSError):  # on a full disk the journal needs the room
            disk.remove(path + UNFINISHED)
        error.filename = disk.name(path)
        raise


def _fill(disk: Disk, path: str, pieces: tuple[Bytes, ...]) -> None:
    with closing(disk.open(path)) as file:
        file.truncate(0)
        offset = 0
        for piece in (memoryview(piece) for piece in pieces):
            for start in range(0, len(piece), _SYNC_EVERY_BYTES):
                if start:
                    file.sync()
                file.write(offset + start, piece[start : start + _SYNC_EVERY_BYTES])
            offset += len(piece)
        file.sync()


def _digest(path: str, content: Bytes) -> bytes:
    """It covers the path too, so that one whole file cannot stand in for another."""
    digest = hashlib.sha256(path.encode())
    digest.update(content)
    return digest.digest()


def write(disk: Disk, path: str, kind: str, content: Bytes) -> None:
    put(disk, path, first_line(kind) + _digest(path, content), content)


def read(disk: Disk, path: str, kind: str) -> bytes:
    data = disk.read(path)
    start = check_first_line(disk.name(path), kind, data)
    content = data[start + _DIGEST_BYTES :]
    if data[start : start + _DIGEST_BYTES] != _digest(path, content):
        raise DamageError(disk.name(path), start, "its checksum does not match")
    return content
