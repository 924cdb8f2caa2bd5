"""The ledger: every recent request with its outcome, and every id that may still be retried.

It is one append-only tape of integers. So it holds nothing for the garbage collector to visit,
and a snapshot can read it from another thread and store each full stretch only once.
"""

from collections.abc import Callable, Iterator

import numpy as np

from matching import limits, memory
from matching.kernel import layout, recall
from matching.kernel.layout import FIRST_ROW, NEXT_ROW, TAPE_END, Tape
from matching.memory import Array
from matching.orders import Record, words_of

BUCKETS = 1 << 22
RESERVED_WORDS = 1 << 31  # 16 GiB of addresses: some 120 million requests between two moves
_CLAIMED_WORDS, _CLAIM_STEP_WORDS = 1 << 17, 1 << 12


class Ledger:
    def __init__(self, salt: int) -> None:
        self._salt = salt
        self.forgotten_seq = 0  # records up to here are only in the journal
        self.origin = 0  # how many words were ever written before `tape.words[0]`
        self.tape = self._blank(0)
        self._claimed_at = 0  # the tape's end when memory was last claimed beyond it

    def _blank(self, least_words: int) -> Tape:
        words = max(RESERVED_WORDS, least_words)
        while True:
            try:
                return Tape(
                    memory.reserve((words,), np.int64),
                    memory.reserve((words // layout.RECORD_HEAD + 2,), layout.ROW),
                    memory.reserve((BUCKETS,), np.int32),
                    np.array([0, 1, 1, self._salt], np.int64),
                )
            except OSError:  # this machine is strict about addresses: take fewer, move sooner
                words //= 2
                if words <= max(least_words, BUCKETS):
                    raise

    @property
    def end(self) -> int:
        return self.tape.counters.item(TAPE_END)  # type: ignore[no-any-return]

    @property
    def start(self) -> int:
        return self._place(int(self.tape.counters[FIRST_ROW]))

    def __len__(self) -> int:
        return int(self.tape.counters[NEXT_ROW] - self.tape.counters[FIRST_ROW])

    def _place(self, row: int) -> int:
        return int(self.tape.rows[row]["at"]) if row < self.tape.counters[NEXT_ROW] else self.end

    def make_room(self, words: int) -> None:
        """Move to a fresh tape if this one may not take `words` more. Places change then."""
        if self.end + words > len(self.tape.words):
            live = self.tape.words[self.start : self.end]
            self.origin += self.start
            self.tape = self._blank(2 * (len(live) + words))
            self.append(live)

    def warm(self) -> None:
        """Take the memory that the first requests will write to."""
        memory.prefer_huge_pages(self.tape.buckets)
        memory.claim(self.tape.buckets)
        self._claim(_CLAIMED_WORDS)

    def stay_warm(self) -> None:
        """Keep that lead. Called when the answers are out, so that no request waits for a page."""
        if abs(written := self.end - self._claimed_at) >= _CLAIM_STEP_WORDS:
            self._claim(written if 0 < written < _CLAIMED_WORDS else _CLAIMED_WORDS)

    def _claim(self, words: int) -> None:
        self._claimed_at, row = self.end, int(self.tape.counters[NEXT_ROW])
        memory.claim(self.tape.words[self.end :][:_CLAIMED_WORDS][-words:])
        memory.claim(self.tape.rows[row:][: _CLAIMED_WORDS // 16][-(words // 12) :])

    def append(self, records: Array) -> None:
        self.make_room(len(records))
        end = self.end + len(records)
        self.tape.words[self.end : end] = records
        recall.keep_until(self.tape, end)

    def drop_last(self) -> None:
        """Take back the newest record, whose command was declined after all."""
        self.tape.counters[NEXT_ROW] -= 1
        row = self.tape.rows[self.tape.counters[NEXT_ROW]]
        self.tape.buckets[row["key"] % BUCKETS] = row["older"]
        self.tape.counters[TAPE_END] = row["at"]

    def forget(self, before_ts: int) -> Callable[[], None]:
        """Returns a way to take that back, which works until `release`."""
        counters, seq = self.tape.counters, self.forgotten_seq
        first, row = (
            int(counters[FIRST_ROW]),
            recall.first_row_above(self.tape, layout.TS, before_ts - 1),
        )
        if row > first:
            self.forgotten_seq = int(self.tape.words[self._place(row - 1) + layout.SEQ])
            counters[FIRST_ROW] = row

        def remember() -> None:
            counters[FIRST_ROW], self.forgotten_seq = first, seq

        return remember

    def release(self) -> None:
        """Give back the memory of what is forgotten. No snapshot may be reading it."""
        memory.release(self.tape.words, 0, self.start)
        memory.release(self.tape.rows, 0, int(self.tape.counters[FIRST_ROW]))

    def by_id(self, sender: int, id: str) -> Record | None:
        probe = Record(0, sender, sender, layout.OTHER, 0, 0, 0, 0, id, ())
        at = recall.look_up(self.tape, words_of(probe.packed()))
        return Record.read(self.tape.words, at) if at >= 0 else None

    def by_seq(self, seq: int) -> Record | None:
        record = next(self.after(seq - 1), None)
        return record if record and record.seq == seq else None

    def after(self, seq: int) -> Iterator[Record]:
        """The remembered requests and flows after `seq`, everyone's."""
        first = recall.first_row_above(self.tape, layout.SEQ, seq)
        for row in range(first, self.tape.counters[NEXT_ROW]):
            record = Record.read(self.tape.words, self._place(row))
            if record.purpose != layout.OTHER:
                yield record

    def page(self, participant: int, after: int, most: int) -> tuple[Array, int | None]:
        """The places of a participant's next results, and the `seq` to go on from if more may follow."""
        out, last = np.empty(most, np.int64), int(self.tape.counters[NEXT_ROW])
        first = recall.first_row_above(self.tape, layout.SEQ, after)
        end = min(last, first + limits.PAGE_SCAN_ROWS)
        count, row = recall.select(self.tape, participant, first, end, limits.PAGE_BYTES // 32, out)
        onward = int(self.tape.words[self._place(row - 1) + layout.SEQ]) if row < last else None
        return out[:count], onward
