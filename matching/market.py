"""The market: all state, and the two ways in which it changes.

Plain requests go through `decide`, many at a time. Everything else runs between `begin` and
`commit`. Either way the outcome joins `entries`, and `replay` can apply it again without the rules.
"""

import struct
from array import array
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, time
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from msgspec import structs

from matching import bounds, calendar, refusals, terms
from matching.book import Book, Undo
from matching.changes import Change, Command, Entry, Put, Records, Retire
from matching.days import Day
from matching.errors import Declined
from matching.grid import Grid
from matching.kernel import decide, layout
from matching.ledger import Ledger
from matching.memory import Array
from matching.orders import Orders, Record, words_of
from matching.participants import PARTICIPANTS
from matching.setup import SETUP, Setup
from matching.tables import K, Rows, Table, V

_COUNTERS = Table("counters", str, int)


class Answers(NamedTuple):
    """The kernel's answer to each order of a batch, and the refusals among them by position."""

    table: Array
    declined: dict[int, Declined]


class Market:
    def __init__(self, salt: int = 0) -> None:
        self.seq = 0  # of the last entry
        self.ts = 0
        self.now = 0  # the `ts` of the command that is running, or else of the last entry
        self.setup = Setup()
        self.between = terms.between(self.grid)
        self.book = Book()
        self.ledger = Ledger(salt)
        self.entries: list[Entry] = []  # decided, and not yet handed to the journal
        self.retired: list[Day] = []  # out of memory, and not yet handed to the archive
        self.tables: dict[str, Rows[Any, Any]] = {}
        self._changes: list[Change] | None = None
        self._undo: list[Undo] = []
        self._before = 0, 0
        self._terms: tuple[layout.Terms, int, int] | None = None  # with the span in which they hold

    @property
    def grid(self) -> Grid:
        return self.setup.grid

    def __getitem__(self, table: Table[K, V]) -> Rows[K, V]:
        rows = self.tables.get(table.name)
        if rows is None:
            rows = self.tables[table.name] = Rows(table, self.change)
        return rows

    def terms(self, now: int) -> layout.Terms:
        return self._terms_at(now)[0]

    def _terms_at(self, now: int) -> tuple[layout.Terms, int, int]:
        if self._terms is None or not self._terms[1] <= now < self._terms[2]:
            found, until = terms.at(self, now)
            self._terms = found, now, until
        return self._terms

    def day(self, day: date, holder: int | None = None) -> Day:
        """A copy of a day that is in memory, with every holder's positions or with one's."""
        rows = {
            name: [(key, row) for key, row in table.items() if table.table.day(row) == day]
            for name, table in sorted(self.tables.items())
            if table.table.day
        }
        return replace(self.book_of(day, holder), tables=rows)

    def book_of(self, day: date, holder: int | None = None) -> Day:
        """The same without the tables' rows, which cost a look at each."""
        if day not in self.book.days:
            return Day.blank(day, self.grid)
        quarters = calendar.quarters_of(day)
        # Positions cannot exist beyond tomorrow, and there the ring would show another day's.
        near = day <= calendar.day_of(self.now) + calendar.DAY
        held = self.book.held(quarters, holder if near else 0)
        return Day(day, self.grid, self.book.cells(quarters), *held)

    # Plain requests

    def decide(self, orders: Orders) -> Answers:
        answers, packed, self.seq, self.ts = self._run(orders)
        self.now = self.ts
        if packed:
            self.entries.append(Records(packed))
        return answers

    def _run(self, orders: Orders) -> tuple[Answers, bytes, int, int]:
        words = np.empty(len(orders.words), np.int64)
        struct.pack_into(f"{len(words)}q", words.data, 0, *orders.words)  # faster than numpy's way
        ids = np.frombuffer(b"".join(orders.ids), np.uint8)
        table = np.empty((len(orders.ids), layout.ANSWER_WORDS), np.int64)
        cursor = array("q", (0, 0, 0, self.seq, self.ts))
        # At worst every leg is a flow over every border.
        self.ledger.make_room(len(words) * 2 * (1 + len(self.grid.borders)) + len(ids))
        tape, start, now = self.ledger.tape, self.ledger.end, max(orders.words[0], self.ts + 1)
        while True:
            current, _, until = self._terms_at(now)
            decide.decide(self.book.arrays, current, tape, words, ids, until, cursor, table)  # type: ignore[arg-type]
            if cursor[decide.DONE] == len(table):
                break
            now = int(words[cursor[decide.ORDERS_AT] + layout.TS])
        declined = {}
        if cursor[decide.LAST_SEQ] - self.seq < len(table):
            for n in np.flatnonzero(table[:, layout.VERDICT] > layout.REPEATED).tolist():
                verdict, leg, at = table[n].tolist()
                declined[n] = refusals.of_order(
                    self, words[at:].data, orders.ids[n].decode(), verdict, leg
                )
        packed = tape.words[start : self.ledger.end].tobytes()
        return Answers(table, declined), packed, cursor[decide.LAST_SEQ], cursor[decide.LAST_TS]

    # Every other command

    def begin(self, received: int) -> None:
        self.now = max(received, self.ts + 1)
        self._changes, self._undo, self._before = [], [], (self.seq, self.ts)

    @property
    def next_seq(self) -> int:
        """The `seq` that the running command will have."""
        return self.seq + 1

    def change(self, change: Change) -> None:
        if self._changes is None:
            raise RuntimeError("only a command may change the market")
        self._undo.append(self._apply(change))
        self._changes.append(change)

    def allocate(self, order: Record) -> Record:
        """Put one order through the kernel as a part of the running command.

        A retry gets the record that it repeats, whose `seq` is an earlier one.
        """
        assert self._changes is not None
        answers, packed, _, _ = self._run(Orders(order._replace(ts=self.now)))
        if answers.declined:
            raise answers.declined[0]
        if packed:
            self._changes.append(Records(packed))
            self._undo.append(lambda: self._unpost(packed))
        return Record.read(self.ledger.tape.words, answers.table[0, layout.WHERE])

    def number(self, series: str) -> int:
        """The next number of a series, such as the halts'. None is ever given twice."""
        number = self[_COUNTERS].get(series, 0) + 1
        self[_COUNTERS].put(series, number)
        return number

    def configure(self, **changed: Any) -> None:
        self[SETUP].put(0, structs.replace(self.setup, **changed))

    def undo(self) -> None:
        """Take back all that the running command has changed so far."""
        while self._undo:
            self._undo.pop()()
        self._changes = []

    def abort(self) -> None:
        self.undo()
        self._changes, self.now = None, self.ts

    def commit(
        self, sender: int, token: str, op: str, fields: bytes, minted: str, reply: bytes
    ) -> None:
        assert self._changes is not None
        self.seq, self.ts = self.next_seq, self.now
        self.entries.append(
            Command(self.seq, self.ts, sender, token, op, fields, minted, self._changes, reply)
        )
        self._changes = None

    def take_back(self) -> None:
        """Undo the command that was just committed. Only `verify` may, which answers nobody."""
        self.entries.pop()
        self.seq, self.ts = self._before
        self.abort()

    # Outcomes

    def replay(self, entries: Iterable[Entry]) -> None:
        """Apply stored outcomes."""
        for kind, alike in groupby(entries, type):
            if kind is Records:
                words = words_of(
                    b"".join(entry.words for entry in alike if isinstance(entry, Records))
                )
                last = self._post(words)
                self.seq, self.ts = int(words[last + layout.SEQ]), int(words[last + layout.TS])
                self.now = self.ts
                continue
            for command in alike:
                assert isinstance(command, Command)
                self.seq, self.ts, self.now = command.seq, command.ts, command.ts
                for change in command.changes:
                    self._apply(change)

    def _apply(self, change: Change) -> Undo:
        if isinstance(change, Put):
            table = Table.declared[change.table]
            key = table.unpack_key(change.key)
            before = self.write(
                table, key, None if change.row is None else table.unpack_row(change.row)
            )
            return lambda: self.write(table, key, before)
        if isinstance(change, Records):
            self._post(words_of(change.words))
            return lambda: self._unpost(change.words)
        if isinstance(change, Retire):
            return self._retire(change.day)
        return self.book.apply(change)

    def write(self, table: Table[K, V], key: K, row: V | None) -> V | None:
        """Set a row outside the journal, and bring what is derived from it up to date."""
        before = self[table].write(key, row)
        if table in terms.SOURCES:
            self._terms = None
            setup = self[SETUP].get(0, Setup())
            if setup.grid != self.grid:
                self.between = terms.between(setup.grid)
            self.setup = setup
            self.book.widen(len(self[PARTICIPANTS]) + 1, 2 * len(self.grid.borders))
        return before

    def _post(self, words: Array) -> int:
        bounds.check_records(self, words)
        self.ledger.append(words)
        return decide.post(self.book.arrays, self.between, words, 1)

    def _unpost(self, packed: bytes) -> None:
        self.ledger.drop_last()
        decide.post(self.book.arrays, self.between, words_of(packed), -1)

    def _retire(self, day: date) -> Undo:
        leaving, booked, waiting = self.day(day), day in self.book.days, len(self.retired)
        rows = [
            (Table.declared[name], *pair)
            for name, pairs in leaving.tables.items()
            for pair in pairs
        ]
        if booked or rows:
            self.retired.append(leaving)
        for table, key, _ in rows:
            self.write(table, key, None)
        if booked:
            self.book.clear(day)
        # Requests for the next day were made on this one, and corrections may still need them.
        remember = self.ledger.forget(calendar.wall_clock(day, time()))

        def undo() -> None:
            remember()
            del self.retired[waiting:]
            for table, key, row in rows:
                self.write(table, key, row)
            if booked:
                self.book.load(day, leaving.cells, leaving.accounts, leaving.held)

        return undo
