"""Auditing a data folder: the hash chain, and every command decided again from the first."""

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from gateway import commands
from matching import RULES_VERSION, changes, images
from matching.changes import Command, Entry, Records
from matching.days import Day
from matching.errors import Declined
from matching.kernel import layout
from matching.market import Market
from matching.memory import Array
from matching.orders import Orders, places, records_in, words_of
from matching.participants import PARTICIPANTS
from persistence.archive import Archive
from persistence.batches import Head, Joiner
from persistence.disk import Disk
from persistence.errors import DamageError, StorageError
from persistence.reader import Reader
from persistence.snapshots import Snapshots


class MismatchError(StorageError):
    """The files are whole, but they do not say what the rules say."""


@dataclass
class Report:
    head: Head = field(default_factory=Head)
    snapshots: int = 0
    archived_days: int = 0
    # Entries that an earlier version of the rules decided otherwise than today's would.
    under_earlier_rules: list[int] = field(default_factory=list)


def verify(
    disk: Disk, serving: bool = False, seen: Callable[[Head], None] = lambda head: None
) -> Report:
    """Raises `StorageError` at the first thing that does not hold. `seen` gets each batch's head."""
    market, report, reader, joiner = Market(), Report(), Reader(disk), Joiner()
    snapshots = _Snapshots(disk, serving)
    for batch in reader:
        assert reader.segment is not None
        if payload := joiner.add(batch):
            try:
                for entry in changes.decode(payload):
                    _decide_again(market, entry, report)
                if market.seq != batch.head.seq:
                    raise ValueError(f"the batch says that it ends at seq {batch.head.seq}")
                report.archived_days += _check_archive(disk, market)
            except (ValueError, LookupError) as error:
                where = f"{disk.name(reader.segment.path)} at offset {reader.offset}"
                raise MismatchError(f"{where}: {error}") from None
        report.snapshots += snapshots.check(batch.head, market)
        seen(batch.head)
    if reader.segment is None:
        raise StorageError(f"there is no journal under {disk.name('')}")
    if reader.torn and not serving:
        why = "its last batch is not whole; if the machine lost power, the next start cuts it off"
        raise DamageError(disk.name(reader.segment.path), reader.offset, why)
    snapshots.check_none_left()
    report.head = reader.head
    return report


def _decide_again(market: Market, entry: Entry, report: Report) -> None:
    if isinstance(entry, Command):
        _compare(market, entry, entry.seq, report, lambda: _command_again(market, entry))
        return
    words = words_of(entry.words)
    starts = list(places(words))
    if market.setup.rules_version == RULES_VERSION:
        _compare(
            market, entry, market.next_seq, report, lambda: _records_again(market, entry, starts)
        )
        return
    for start, end in zip(
        starts, [*starts[1:], len(words)], strict=True
    ):  # one by one, to go on after each
        one = Records(entry.words[start * 8 : end * 8])
        _compare(market, one, market.next_seq, report, partial(_record_on_trial, market, one))


def _compare(
    market: Market, entry: Entry, seq: int, report: Report, again: Callable[[], int | None]
) -> None:
    """`again` returns None if the outcome holds, or else the `seq` at which it does not."""
    if (differs := again()) is None:
        return
    if not 0 < market.setup.rules_version < RULES_VERSION:
        raise ValueError(f"the outcome of seq {differs} is not what the rules give")
    report.under_earlier_rules.append(seq)
    market.replay([entry])


def _command_again(market: Market, command: Command) -> int | None:
    """A command that comes out otherwise is taken back, so that the stored outcome can be applied."""
    try:
        commands.execute_again(market, command)
    except Declined:
        return command.seq
    if market.entries == [command]:
        market.entries.clear()
        return None
    if market.entries:
        market.take_back()
    return command.seq


def _orders(entry: Records, starts: list[int]) -> Orders:
    """The questions without the answers."""
    orders, words = Orders(), words_of(entry.words).tolist()
    for at in starts:
        legs_at = at + layout.RECORD_HEAD
        id_at = legs_at + words[at + layout.LEGS] * layout.LEG_WORDS
        orders.words += words[at : at + layout.ORDER_HEAD]
        for leg in range(legs_at, id_at, layout.LEG_WORDS):
            orders.words += words[leg : leg + layout.GOT]
        orders.ids.append(entry.words[id_at * 8 : id_at * 8 + words[at + layout.ID_BYTES]])
    return orders


def _records_again(market: Market, entry: Records, starts: list[int]) -> int | None:
    first, stored = market.next_seq, words_of(entry.words)
    _check_range(market, stored, starts)
    market.decide(_orders(entry, starts))
    decided = market.entries.pop() if market.entries else Records(b"")
    if decided == entry:
        return None
    assert isinstance(decided, Records)
    fresh = words_of(decided.words)
    common = min(len(fresh), len(stored))
    word = int(next(iter(np.flatnonzero(fresh[:common] != stored[:common])), common))
    return first + sum(at <= word for at in starts[1:])


def _record_on_trial(market: Market, entry: Records) -> int | None:
    (record,) = records_in(entry.words)
    market.begin(record.ts)
    try:
        same = market.allocate(record).packed() == entry.words
    except Declined:
        same = False
    market.abort()
    if not same:
        return record.seq
    market.replay([entry])
    return None


def _check_range(market: Market, words: Array, starts: list[int]) -> None:
    """The kernel checks no index, and an auditor may be handed any journal at all."""
    heads = words[np.add.outer(starts, range(layout.RECORD_HEAD))]
    zones, holders = len(market.grid.zones), len(market[PARTICIPANTS]) + 1
    for word, end in (
        (layout.HOLDER, holders),
        (layout.SOURCE, zones),
        (layout.TARGET, zones),
        (layout.TYPE, 3),
    ):
        if not ((heads[:, word] >= 0) & (heads[:, word] < end)).all():
            raise ValueError(f"a request from seq {market.next_seq} on names something unknown")
    plain = np.isin(heads[:, layout.PURPOSE], (layout.STANDARD, layout.IMPLICIT))
    if not (plain & (heads[:, layout.SENDER] == heads[:, layout.HOLDER])).all():
        raise ValueError(
            f"a request from seq {market.next_seq} on is not one that its sender could make"
        )


def _check_archive(disk: Disk, market: Market) -> int:
    checked, archive = 0, Archive(disk)
    while market.retired:
        day = market.retired.pop()
        name = day.day.isoformat()
        if name in archive.names():  # one that is missing is written again at the next start
            if Day.unpack(archive.read(name), day.grid).packed() != day.packed():
                raise ValueError(f"the archive of {name} is not what the journal gives")
            checked += 1
        market.ledger.release()
    return checked


class _Snapshots:
    """Each snapshot must be whole, and equal to the market at its head."""

    def __init__(self, disk: Disk, serving: bool) -> None:
        self._disk, self._store, self._serving = disk, Snapshots(disk), serving
        self._paths: dict[Head, str] = {}
        for path in self._store.paths():
            with self._unless_pruned():
                self._paths[self._store.read(path).head] = path

    def _unless_pruned(self) -> AbstractContextManager[None]:
        return suppress(*[FileNotFoundError] * self._serving)

    def check(self, head: Head, market: Market) -> int:
        if path := self._paths.pop(head, None):
            with self._unless_pruned():
                stored = images.restore(self._store.read(path).body, self._store.part)
                if not images.capture(stored).same_as(images.capture(market)):
                    raise MismatchError(f"{self._disk.name(path)} is not what the journal gives")
                return 1
        return 0

    def check_none_left(self) -> None:
        for head, path in self._paths.items():
            raise MismatchError(
                f"{self._disk.name(path)} was taken at batch {head.number}, which the journal lacks"
            )
