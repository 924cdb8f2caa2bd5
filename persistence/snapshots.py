"""Snapshots: the state at one head of the journal, so that a restart need not read it all.

A snapshot is a body and any number of named parts. A name always stands for the same bytes, so
snapshots share the parts that they have in common and each is written once.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import msgspec

from persistence import files
from persistence.batches import Head
from persistence.disk import Bytes, Disk
from persistence.errors import DamageError, StorageError

FOLDER = "snapshots"
KEPT = 2  # if the newest is bad, the one before serves


class Snapshot(NamedTuple):
    head: Head
    parts: list[str]
    body: bytes
    archived: tuple[str, ...] = ()  # the archive's files at that head, so that a lost one is missed


class Snapshots:
    def __init__(self, disk: Disk) -> None:
        self._disk = disk
        self._sound: set[str] = set()  # the parts that this process has read or written

    def paths(self) -> list[str]:
        """Newest first."""
        names = self._disk.list(FOLDER)
        return [f"{FOLDER}/{name}" for name in reversed(names) if name.endswith(".snapshot")]

    def read(self, path: str) -> Snapshot:
        try:
            return msgspec.msgpack.decode(files.read(self._disk, path, "snapshot"), type=Snapshot)
        except msgspec.DecodeError as error:
            raise DamageError(self._disk.name(path), 0, str(error)) from None

    def sound(self) -> Iterator[tuple[str, Snapshot]]:
        """Those that can be read, newest first. Their parts are not looked at."""
        for path in self.paths():
            with suppress(StorageError, FileNotFoundError):
                yield path, self.read(path)

    def part_names(self) -> list[str]:
        names = self._disk.list(FOLDER)
        return [name.removesuffix(".part") for name in names if name.endswith(".part")]

    def part(self, name: str) -> bytes:
        self._sound.discard(name)
        content = files.read(self._disk, f"{FOLDER}/{name}.part", "part")
        self._sound.add(name)
        return content

    def write(
        self, head: Head, body: bytes, parts: Mapping[str, Bytes], archived: Iterable[str] = ()
    ) -> None:
        self._disk.make_folder(FOLDER)
        for name, content in parts.items():
            if name not in self._sound:
                files.write(self._disk, f"{FOLDER}/{name}.part", "part", content)
                self._sound.add(name)
        content = msgspec.msgpack.encode(Snapshot(head, list(parts), body, tuple(sorted(archived))))
        files.write(
            self._disk, f"{FOLDER}/{head.number:012}-{head.seq:012}.snapshot", "snapshot", content
        )
        self._prune()

    def _prune(self) -> None:
        wanted: set[str] = set()
        for path, snapshot in islice(self.sound(), KEPT):
            wanted |= {path, *(f"{FOLDER}/{name}.part" for name in snapshot.parts)}
        # A snapshot goes before its parts, so that none is ever left without them.
        for name in sorted(self._disk.list(FOLDER), key=lambda name: name.endswith(".part")):
            ours = name.endswith((".snapshot", ".part", files.UNFINISHED))
            if ours and f"{FOLDER}/{name}" not in wanted:
                self._sound.discard(name.removesuffix(".part"))
                self._disk.remove(f"{FOLDER}/{name}")
                if name.endswith(".snapshot"):
                    self._disk.sync_folder(FOLDER)
