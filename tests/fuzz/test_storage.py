"""Whatever a data folder holds, reading it ends in the truth or in a plain error."""

from contextlib import suppress
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from persistence import files
from persistence.errors import StorageError
from persistence.reader import Reader
from persistence.snapshots import Snapshots
from server import recovery
from server.verify import verify
from tests import stored
from tests.fuzz import CORPUS, FACTOR
from tests.fuzz.mutations import mutated, spliced
from tests.simulation.disk import SimulatedDisk
from tests.support.journals import opened, payloads_of

with TemporaryDirectory() as scratch:
    root = stored.unpack(CORPUS, Path(scratch))
    FILES = {
        path.relative_to(root).as_posix(): path.read_bytes() for path in sorted(root.glob("*/*"))
    }
JOURNAL = {path: content for path, content in FILES.items() if path.startswith("journal/")}
seeds = st.integers(0, 1 << 32).map(Random)


def disk_with(contents):
    disk = SimulatedDisk(Random(0))
    for path, content in contents.items():
        files.put(disk, path, content)
    return disk


BATCHES, PAYLOADS = list(Reader(disk_with(JOURNAL))), payloads_of(disk_with(JOURNAL))


@settings(max_examples=300 * FACTOR)
@given(st.sampled_from(list(JOURNAL)), st.data())
def test_a_damaged_journal_yields_only_what_was_written(path, data):
    disk, read = disk_with(JOURNAL | {path: data.draw(spliced(JOURNAL[path]))}), []
    with suppress(StorageError):
        read += Reader(disk)
        assert read == BATCHES or path == max(JOURNAL)  # only the very end can pass for torn
    assert read == BATCHES[: len(read)]


@settings(max_examples=100 * FACTOR)
@given(seeds)
def test_a_forged_payload_under_valid_checksums_crashes_nothing(random):
    at, disk = random.randrange(len(PAYLOADS)), disk_with({})
    payload, seq = PAYLOADS[at]
    forged = msgspec.msgpack.encode(mutated(msgspec.msgpack.decode(payload), random))
    journal = opened(disk, segment_bytes=1 << 16)
    for pair in [*PAYLOADS[:at], (forged, seq), *PAYLOADS[at + 1 : at + 4]]:
        journal.append(*pair)
    try:
        recovery.recover(disk)
    except StorageError:
        with pytest.raises(StorageError):  # what does not open must not verify
            verify(disk)
    else:
        with suppress(StorageError):
            verify(disk)


@settings(max_examples=40 * FACTOR)
@given(seeds)
def test_a_forged_snapshot_under_a_valid_checksum_crashes_nothing(random):
    disk = disk_with(FILES)
    store = Snapshots(disk)
    path, snapshot = next(store.sound())
    body = msgspec.msgpack.encode(mutated(msgspec.msgpack.decode(snapshot.body), random))
    files.write(disk, path, "snapshot", msgspec.msgpack.encode(snapshot._replace(body=body)))
    with suppress(StorageError):
        assert recovery.recover(disk).market.seq == BATCHES[-1].head.seq
    with suppress(StorageError):
        verify(disk)
