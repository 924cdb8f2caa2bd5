"""The archive: one file for each delivery day that has left memory. The journal can rebuild it."""

from collections.abc import Iterable

from persistence import files
from persistence.disk import Disk
from persistence.errors import StorageError
from persistence.snapshots import Snapshots

FOLDER = "archive"


class Archive:
    """A day in which nothing happened has no file, so it takes a list to tell that from a lost one.

    The server keeps that list and stores it with each snapshot, where other readers find it.
    """

    def __init__(self, disk: Disk, expected: Iterable[str] | None = None) -> None:
        self._disk = disk
        self._expected = None if expected is None else set(expected)

    @property
    def expected(self) -> set[str]:
        if self._expected is None:
            newest = next(Snapshots(self._disk).sound(), None)
            self._expected = set(newest[1].archived if newest else ())
        return self._expected

    def names(self) -> list[str]:
        return [
            name.removesuffix(".day") for name in self._disk.list(FOLDER) if name.endswith(".day")
        ]

    def lost(self) -> list[str]:
        return sorted(self.expected.difference(self.names()))

    def file(self, name: str) -> str:
        return self._disk.name(_path(name))

    def write(self, name: str, content: bytes) -> None:
        self._disk.make_folder(FOLDER)
        files.write(self._disk, _path(name), "archive", content)
        self.expected.add(name)

    def read(self, name: str) -> bytes:
        """Raises FileNotFoundError for a day that was never archived."""
        try:
            return files.read(self._disk, _path(name), "archive")
        except FileNotFoundError:
            if name not in self.expected:
                raise
        raise StorageError(f"{self.file(name)} is missing: the next start writes it again")


def _path(name: str) -> str:
    return f"{FOLDER}/{name}.day"
