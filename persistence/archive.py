"""The archive: one file for each delivery day that has left memory. The journal can rebuild it."""

from persistence import files
from persistence.disk import Disk

FOLDER = "archive"


class Archive:
    def __init__(self, disk: Disk) -> None:
        self._disk = disk

    def names(self) -> list[str]:
        return [
            name.removesuffix(".day") for name in self._disk.list(FOLDER) if name.endswith(".day")
        ]

    def write(self, name: str, content: bytes) -> None:
        self._disk.make_folder(FOLDER)
        files.write(self._disk, f"{FOLDER}/{name}.day", "archive", content)

    def read(self, name: str) -> bytes:
        """Raises FileNotFoundError for a day that was never archived."""
        return files.read(self._disk, f"{FOLDER}/{name}.day", "archive")
