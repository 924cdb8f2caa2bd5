"""A disk in memory that keeps only what POSIX promises, and fails at any call on request.

What was not synced may be lost, torn or reordered by a power cut. Bytes beside a write are never
harmed by it: docs/durability.md names that as an assumption.
"""

import errno
import os
from enum import StrEnum
from typing import NamedTuple

SECTOR_BYTES = 64  # far smaller than a real one, so that even a header tears


class Fault(StrEnum):
    POWER_CUT = "power cut"
    KILL = "kill -9"
    IO_ERROR = "I/O error"


class Died(BaseException):
    """The process is gone. Nothing in the product may catch this."""


class Write(NamedTuple):
    offset: int
    data: bytes

    def apply(self, content):
        content.extend(bytes(max(0, self.offset - len(content))))
        content[self.offset : self.offset + len(self.data)] = self.data

    def pieces(self, random):
        """What of it reaches the disk without a sync: nothing, all, its start, or any sectors."""
        kind = random.randrange(4)
        if kind < 3:
            return [
                Write(self.offset, self.data[: (0, None, random.randint(0, len(self.data)))[kind]])
            ]
        step = max(SECTOR_BYTES, len(self.data) // 16)
        starts = [start for start in range(0, len(self.data), step) if random.random() < 0.7]
        return [Write(self.offset + start, self.data[start : start + step]) for start in starts]


class Truncate(NamedTuple):
    size: int

    def apply(self, content):
        content.extend(bytes(max(0, self.size - len(content))))
        del content[self.size :]

    def pieces(self, random):
        return [self] * random.randrange(2)


class Inode:
    def __init__(self):
        self.cached = bytearray()  # what a read sees
        self.stored = bytearray()  # what outlives a power cut
        self.unsynced = []

    def change(self, change):
        change.apply(self.cached)
        self.unsynced.append(change)

    def store(self, since=0, random=None):
        """Sync the changes from one on. With `random` only pieces arrive, and none is tried again."""
        for change in self.unsynced[since:]:
            for piece in change.pieces(random) if random else [change]:
                piece.apply(self.stored)
        del self.unsynced[since:]


class SimulatedFile:
    def __init__(self, disk, path, durable):
        self._disk, self._path, self._durable = disk, path, durable
        self._inode = disk.files[path]

    def write(self, offset, data):
        disk, inode, data = self._disk, self._inode, bytes(data)
        if disk.strikes("write", self._path):
            inode.change(Write(offset, data[: disk.random.randint(0, len(data))]))
            disk.fail()
        fitting = data[: disk.room(len(inode.cached) - offset, len(data))]
        inode.change(Write(offset, fitting))
        if self._durable:
            self._sync(since=len(inode.unsynced) - 1)
        if len(fitting) < len(data):
            raise _error(errno.ENOSPC)

    def truncate(self, size):
        self._disk.step("truncate", self._path)
        self._inode.change(Truncate(size))

    def sync(self):
        self._sync(since=0)

    def _sync(self, since):
        if self._disk.strikes("sync", self._path):
            if self._disk.fault is Fault.IO_ERROR:  # Linux keeps the pages, and calls them clean
                self._inode.store(since, self._disk.random)
            self._disk.fail()
        self._inode.store(since)

    def close(self):
        pass


class SimulatedDisk:
    def __init__(self, random):
        self.random = random
        self.files = {}
        self.free_bytes = None  # no limit
        self.fault = None
        self.struck = []  # each fault, with the call and the path that it hit
        self._stored_files = {}
        self._unsynced_names = []  # each a dict of paths, which changes whole or not at all
        self._calls_left = 0
        self._only_in = ""
        self._dead = False

    # Faults

    def arm(self, fault, after_calls, only_in=""):
        """Have a later call fail. Only those on paths that contain `only_in` count."""
        self.fault, self._calls_left, self._only_in = fault, after_calls, only_in

    def strikes(self, call, path):
        if self._dead:  # as from a `finally` that a real death would never reach
            raise Died
        if self.fault is None or self._only_in not in path:
            return False
        self._calls_left -= 1
        if self._calls_left < 0:
            self.struck.append((self.fault, call, path))
        return self._calls_left < 0

    def fail(self):
        fault, self.fault = self.fault, None
        if fault is Fault.IO_ERROR:
            raise _error(errno.EIO)
        if fault is Fault.POWER_CUT:
            self.cut_power()
        self._dead = True
        raise Died(fault)

    def step(self, call, path):
        if self.strikes(call, path):
            self.fail()

    def room(self, allocated, wanted):
        """How many bytes of a write fit, if so many at its start need no new room."""
        if self.free_bytes is None:
            return wanted
        grown = min(max(0, wanted - allocated), self.free_bytes)
        self.free_bytes -= grown
        return max(0, min(wanted, allocated + grown))

    def cut_power(self):
        for names in self._unsynced_names:
            if self.random.randrange(2):
                _relink(self._stored_files, names)
        self._unsynced_names, self.files = [], dict(self._stored_files)
        for inode in self.files.values():
            self.random.shuffle(inode.unsynced)
            inode.store(random=self.random)
            inode.cached = inode.stored.copy()

    def revive(self):
        """A new process has started."""
        self._dead = False

    def flip(self, path, offset):
        for content in self.files[path].cached, self.files[path].stored:
            content[offset : offset + 1] = bytes(byte ^ 0xFF for byte in content[offset:][:1])

    # The `Disk`

    def name(self, path):
        return path

    def list(self, folder):
        split = (path.rpartition("/") for path in self.files)
        return sorted(name for parent, _, name in split if parent == folder)

    def read(self, path, size=-1):
        return bytes(self._existing(path).cached[: None if size < 0 else size])

    def open(self, path, durable=False):
        self.step("open", path)
        if path not in self.files:
            self._link({path: Inode()})
        return SimulatedFile(self, path, durable)

    def rename(self, path, to):
        self.step("rename", path)
        self._link({to: self._existing(path), path: None})

    def remove(self, path):
        self.step("remove", path)
        self._existing(path)
        self._link({path: None})

    def make_folder(self, folder):
        self.step("make_folder", folder)

    def sync_folder(self, folder):
        self.step("sync_folder", folder)
        waiting, self._unsynced_names = self._unsynced_names, []
        for names in waiting:
            if next(iter(names)).rpartition("/")[0] == folder:
                _relink(self._stored_files, names)
            else:
                self._unsynced_names.append(names)

    def _existing(self, path):
        if path not in self.files:
            raise _error(errno.ENOENT)
        return self.files[path]

    def _link(self, names):
        _relink(self.files, names)
        self._unsynced_names.append(names)


def _relink(files, names):
    for path, inode in names.items():
        if inode is None:
            files.pop(path, None)
        else:
            files[path] = inode


def _error(number):
    return OSError(number, os.strerror(number))
