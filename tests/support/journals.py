"""Damaging and forging what is stored."""

from matching import changes
from persistence import reader
from persistence.batches import Joiner
from persistence.journal import Journal
from persistence.reader import Reader


def flip(path, offset, bits=0x01):
    content = bytearray(path.read_bytes())
    content[offset] ^= bits
    path.write_bytes(content)


def journal_files(data):
    return sorted((data / "journal").glob("*.journal"))


def opened(disk, **options):
    """The journal, ready for appending."""
    end = Reader(disk)
    list(end)
    return Journal(disk, end, **options)


def payloads_of(disk):
    """Each whole payload with its last `seq`, but no closing record."""
    joiner = Joiner()
    return [(payload, batch.head.seq) for batch in Reader(disk) if (payload := joiner.add(batch))]


def replace_journal(disk, payloads):
    """As a forger with full access would: every checksum and link holds afterwards."""
    for folder in reader.FOLDER, "snapshots", "archive", "landmarks":
        for name in disk.list(folder):
            disk.remove(f"{folder}/{name}")
    journal = opened(disk)
    for payload, seq in payloads:
        journal.append(payload, seq)
    journal.close()


def forge(disk, edit):
    """Put `edit(entry)` in place of each entry."""
    payloads = [
        (changes.encode([edit(entry) for entry in changes.decode(payload)]), seq)
        for payload, seq in payloads_of(disk)
    ]
    replace_journal(disk, payloads)
