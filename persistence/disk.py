"""The few things that we ask of a disk. The simulator brings one of its own that loses power.

Paths are relative to the data folder and one level deep, such as `journal/000000000001.journal`.
"""

import fcntl
import os
from pathlib import Path
from typing import Protocol

from persistence.errors import StorageError

Bytes = bytes | bytearray | memoryview


class File(Protocol):
    def write(self, offset: int, data: Bytes) -> None: ...
    def truncate(self, size: int) -> None: ...
    def sync(self) -> None: ...
    def close(self) -> None: ...


class Disk(Protocol):
    def name(self, path: str) -> str:
        """A path as the operator knows it."""

    def list(self, folder: str) -> list[str]:
        """The names in a folder, sorted; none if it does not exist."""

    def read(self, path: str, size: int = -1) -> bytes: ...

    def open(self, path: str, durable: bool = False) -> File:
        """Open a file for writing as it is, or make it.

        If `durable`, each write syncs its own bytes before it returns, and no others.
        """

    def rename(self, path: str, to: str) -> None: ...
    def remove(self, path: str) -> None: ...
    def make_folder(self, folder: str) -> None: ...
    def sync_folder(self, folder: str) -> None: ...


_sync_data = getattr(os, "fdatasync", os.fsync)
_FULL_SYNC = getattr(fcntl, "F_FULLFSYNC", None)  # on macOS any other stops at the drive's cache


class _LocalFile:
    def __init__(self, path: Path, durable: bool) -> None:
        flags = os.O_WRONLY | os.O_CREAT | (os.O_DSYNC if durable else 0)
        self._descriptor = os.open(path, flags, 0o600)
        self._needs_full_sync = durable and _FULL_SYNC is not None

    def write(self, offset: int, data: Bytes) -> None:
        written = os.pwrite(self._descriptor, data, offset)
        while written < len(data):
            written += os.pwrite(self._descriptor, memoryview(data)[written:], offset + written)
        if self._needs_full_sync:
            self.sync()

    def truncate(self, size: int) -> None:
        os.ftruncate(self._descriptor, size)

    def sync(self) -> None:
        if _FULL_SYNC is not None:
            fcntl.fcntl(self._descriptor, _FULL_SYNC)
        else:
            _sync_data(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)


class LocalDisk:
    def __init__(self, root: Path) -> None:
        self.root = root
        self._lock: int | None = None

    def name(self, path: str) -> str:
        return str(self.root / path)

    def list(self, folder: str) -> list[str]:
        try:
            return sorted(os.listdir(self.root / folder))
        except FileNotFoundError:
            return []

    def read(self, path: str, size: int = -1) -> bytes:
        with (self.root / path).open("rb") as file:
            return file.read(size)

    def open(self, path: str, durable: bool = False) -> File:
        return _LocalFile(self.root / path, durable)

    def rename(self, path: str, to: str) -> None:
        (self.root / path).replace(self.root / to)

    def remove(self, path: str) -> None:
        (self.root / path).unlink()

    def make_folder(self, folder: str) -> None:
        (self.root / folder).mkdir(mode=0o700, exist_ok=True)
        self.sync_folder(f"{folder}/..")

    def sync_folder(self, folder: str) -> None:
        descriptor = os.open(self.root / folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

    def lock(self) -> None:
        """Keep every other server out until `unlock`, or until this process ends in any way."""
        self.make_folder(".")
        descriptor = os.open(self.root, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise StorageError(f"{self.root} is locked: another server is using it") from None
        self._lock = descriptor

    def unlock(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def in_use(self) -> bool:
        """Whether a server holds the lock."""
        descriptor = os.open(self.root, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        finally:
            os.close(descriptor)
        return False
