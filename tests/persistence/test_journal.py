import fcntl
import os

import pytest

from persistence import batches, files, reader
from persistence.batches import Head
from persistence.errors import DamageError, FormatError, StorageError
from persistence.reader import Reader
from tests.simulation.disk import Fault
from tests.support.journals import flip, journal_files, opened, payloads_of

PAYLOADS = [(b"entry %d " % seq * 5, seq) for seq in range(1, 10)]
FIRST = "journal/000000000000-000000000000.journal"


def fill(disk, payloads=PAYLOADS, **options):
    journal = opened(disk, **options)
    for payload, seq in payloads:
        journal.append(payload, seq)
    journal.close()
    return journal.head


@pytest.mark.parametrize("segment_bytes", [100, 400, 1 << 20])
def test_what_is_appended_is_read_back_across_restarts_and_files(disk, segment_bytes):
    middle = fill(disk, PAYLOADS[:4], segment_bytes=segment_bytes)
    head = fill(disk, PAYLOADS[4:], segment_bytes=segment_bytes)
    assert payloads_of(disk) == PAYLOADS
    assert head[:2] == (9, 9)
    assert [batch.head.seq for batch in Reader(disk, middle)] == [5, 6, 7, 8, 9]
    assert len(journal_files(disk.root)) == {100: 9, 400: 3, 1 << 20: 1}[segment_bytes]


def test_the_system_syncs_each_write_and_only_the_owner_may_read(disk):
    journal = opened(disk)
    assert fcntl.fcntl(journal._file._descriptor, fcntl.F_GETFL) & os.O_DSYNC
    assert (disk.root / FIRST).stat().st_mode & 0o077 == 0
    journal.close()


def test_a_flip_of_any_byte_is_refused_or_costs_only_the_closing_record(memory):
    fill(memory, [*PAYLOADS[:4], (b"", 4)], segment_bytes=300)
    *_, closing = Reader(memory)
    refused = 0
    for path in list(memory.files):
        for offset in range(len(memory.read(path))):
            memory.flip(path, offset)
            try:
                assert payloads_of(memory) == PAYLOADS[:4]
            except DamageError as error:
                assert error.file == path  # noqa: PT017
                assert 0 <= offset - error.offset < batches.stored_size(41)  # noqa: PT017
                refused += 1
            memory.flip(path, offset)
    assert refused == sum(len(memory.read(path)) for path in memory.files) - len(closing.stored)


def test_a_write_torn_at_any_byte_is_kept_aside_and_cut(memory):
    fill(memory, PAYLOADS[:2])
    whole, (_, last) = memory.read(FIRST), Reader(memory)
    start = len(whole) - len(last.stored)
    for end in range(start + 1, len(whole)):
        files.put(memory, FIRST, whole[:end], bytes(500))
        journal = opened(memory)
        assert files.read(memory, journal.cut, "torn") == whole[start:end].rstrip(b"\0")
        journal.append(b"next", 2)
        assert payloads_of(memory) == [PAYLOADS[0], (b"next", 2)]


def test_a_torn_write_may_have_lost_its_start_and_kept_its_end(memory):
    fill(memory, PAYLOADS[:2])
    whole, (_, last) = memory.read(FIRST), Reader(memory)
    files.put(memory, FIRST, whole[: -len(last.stored)], bytes(70), last.stored[70:])
    assert opened(memory).head.seq == 1


def test_a_zeroed_stretch_is_not_taken_for_the_end(memory):
    fill(memory)
    whole = memory.read(FIRST)
    files.put(memory, FIRST, whole[:157], bytes(512), whole[157 + 512 :])
    with pytest.raises(DamageError, match="not the last one"):
        payloads_of(memory)


@pytest.mark.parametrize(
    ("gone", "why"), [(0, "batches 1 to 3 before"), (1, "batches 4 to 6 before")]
)
def test_a_missing_file_is_named_by_its_batches(disk, gone, why):
    fill(disk, segment_bytes=400)
    journal_files(disk.root)[gone].unlink()
    with pytest.raises(DamageError, match=why):
        payloads_of(disk)


def test_a_file_that_lost_its_end_is_damage_unless_it_is_the_last(disk):
    fill(disk, segment_bytes=400)
    first = journal_files(disk.root)[0]
    first.write_bytes(first.read_bytes()[:-10])
    with pytest.raises(DamageError, match=first.name):
        payloads_of(disk)


def test_a_file_of_another_journal_does_not_fit(disk, memory):
    fill(disk, segment_bytes=400)
    fill(memory, [(payload.upper(), seq) for payload, seq in PAYLOADS], segment_bytes=400)
    second = journal_files(disk.root)[1]
    second.write_bytes(memory.read(f"journal/{second.name}"))
    with pytest.raises(DamageError, match="batch 4 does not follow"):
        payloads_of(disk)


def test_the_journal_must_hold_the_head_of_the_snapshot(disk):
    head = fill(disk, segment_bytes=400)
    with pytest.raises(DamageError, match="not the one that the snapshot was taken at"):
        list(Reader(disk, Head(9, 9, bytes(32))))
    journal_files(disk.root)[-1].unlink()
    with pytest.raises(DamageError, match="ends before batch 9"):
        list(Reader(disk, head))
    for path in journal_files(disk.root):
        path.unlink()
    with pytest.raises(DamageError, match="batches 1 to 9 are missing"):
        list(Reader(disk, head))


def test_a_later_format_is_told_from_damage(disk):
    fill(disk)
    flip(disk.root / FIRST, len("tieline journal "), 0x03)
    with pytest.raises(FormatError, match=r"has format 2 .* this release reads 1"):
        payloads_of(disk)


def test_a_large_payload_counts_only_with_its_last_part(disk):
    large = os.urandom(2 * batches.PAYLOAD_BYTES + 5)
    journal = opened(disk, segment_bytes=1000)
    *parts, _ = batches.seal(journal.head, large, 1)
    for part in parts:
        journal.write(part)
    journal.close()
    assert journal.head[:2] == (2, 0)
    assert payloads_of(disk) == []
    fill(disk, [(b"small", 1), (large, 2)], segment_bytes=1000)
    assert payloads_of(disk) == [(b"small", 1), (large, 2)]
    assert list(reader.payloads(disk, 1, 2)) == [large]


def test_any_span_can_be_read(memory, monkeypatch):
    monkeypatch.setattr(batches, "PAYLOAD_BYTES", 15)
    fill(memory, segment_bytes=200)
    for after in range(10):
        for until in range(after, 10):
            wanted = [payload for payload, _ in PAYLOADS[after:until]]
            assert list(reader.payloads(memory, after, until)) == wanted


@pytest.mark.parametrize("calls", range(4), ids=["write", "its sync", "zeros", "their sync"])
def test_after_one_failure_it_never_writes_again(memory, calls):
    journal = opened(memory)
    memory.arm(Fault.IO_ERROR, calls)
    with pytest.raises(
        StorageError, match=f"cannot write {FIRST} at offset .*: Input/output error"
    ):
        journal.append(b"one", 1)
    before = memory.read(FIRST)
    with pytest.raises(StorageError):
        journal.append(b"one", 1)
    journal.close()
    assert memory.read(FIRST) == before


def test_a_nearly_full_disk_still_takes_what_fits(memory):
    journal = opened(memory)
    memory.free_bytes = 300
    journal.append(*PAYLOADS[0])
    journal.append(*PAYLOADS[1])
    with pytest.raises(StorageError, match="No space left"):
        journal.append(*PAYLOADS[2])
    memory.cut_power()
    assert payloads_of(memory) == PAYLOADS[:2]
