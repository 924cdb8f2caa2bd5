"""Whole files: snapshots, the archive, and the lock on their folder."""

from random import Random

import pytest

from persistence import files
from persistence.archive import Archive
from persistence.batches import Head
from persistence.disk import LocalDisk
from persistence.errors import DamageError, StorageError
from persistence.snapshots import Snapshots
from tests.simulation.disk import Died, Fault, SimulatedDisk
from tests.support.journals import flip


def head(number):
    return Head(number, number * 10, bytes([number]) * 32)


def test_a_power_cut_at_any_call_leaves_the_old_file_or_the_new():
    found = set()
    for seed in range(300):
        disk = SimulatedDisk(Random(seed))
        files.write(disk, "a/b", "part", b"old" * 100)
        disk.arm(Fault.POWER_CUT, seed % 7)
        with pytest.raises(Died):
            files.write(disk, "a/b", "part", b"new" * 100)
        found.add(files.read(disk, "a/b", "part"))
    assert found == {b"old" * 100, b"new" * 100}


def test_a_file_that_does_not_fit_gives_its_room_back(memory):
    memory.free_bytes = 100
    with pytest.raises(OSError, match="No space left on device: 'a/b'"):
        files.write(memory, "a/b", "part", bytes(200))
    assert memory.list("a") == []


def test_a_flip_of_any_byte_is_seen(memory):
    files.write(memory, "a/b", "part", b"content")
    for offset in range(len(memory.read("a/b"))):
        memory.flip("a/b", offset)
        with pytest.raises(DamageError, match="a/b is damaged at offset"):
            files.read(memory, "a/b", "part")
        memory.flip("a/b", offset)


def test_one_day_cannot_stand_in_for_another(disk):
    archive = Archive(disk)
    archive.write("2027-01-12", b"day")
    disk.rename("archive/2027-01-12.day", "archive/2027-01-13.day")
    with pytest.raises(DamageError):
        archive.read("2027-01-13")


def test_a_lost_day_is_told_from_one_that_never_had_a_file(disk):
    Snapshots(disk).write(head(1), b"", {}, archived=["2027-01-12"])
    archive = Archive(disk)
    assert archive.lost() == ["2027-01-12"]
    with pytest.raises(StorageError, match=r"2027-01-12\.day is missing"):
        archive.read("2027-01-12")
    with pytest.raises(FileNotFoundError):
        archive.read("2027-01-13")


def test_two_snapshots_are_kept_and_a_shared_part_is_written_once(disk):
    store, inodes = Snapshots(disk), set()
    for number in 1, 2, 3:
        store.write(head(number), b"body", {"shared": b"same", f"own{number}": b"other"})
        inodes.add((disk.root / "snapshots/shared.part").stat().st_ino)
    assert [snapshot.head for _, snapshot in store.sound()] == [head(3), head(2)]
    assert store.part_names() == ["own2", "own3", "shared"]
    assert len(inodes) == 1


def test_a_damaged_snapshot_is_not_one_of_the_two_and_strangers_are_left_alone(disk):
    store = Snapshots(disk)
    store.write(head(1), b"body", {})
    store.write(head(2), b"body", {})
    flip(disk.root / store.paths()[0], -1)
    (disk.root / "snapshots/notes.txt").touch()
    store.write(head(3), b"body", {})
    assert [store.read(path).head for path in store.paths()] == [head(3), head(1)]
    assert "notes.txt" in disk.list("snapshots")


def test_a_part_that_was_found_damaged_is_written_again(disk):
    store = Snapshots(disk)
    store.write(head(1), b"body", {"shared": b"same"})
    flip(disk.root / "snapshots/shared.part", -1)
    with pytest.raises(DamageError):
        store.part("shared")
    store.write(head(2), b"body", {"shared": b"same"})
    assert store.part("shared") == b"same"


def test_the_lock_has_one_holder(disk):
    other = LocalDisk(disk.root)
    disk.lock()
    assert other.in_use()
    with pytest.raises(StorageError, match="another server is using it"):
        other.lock()
    disk.unlock()
    assert not other.in_use()
    other.lock()
    other.unlock()
