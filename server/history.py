"""Queries that read the journal. They run in processes of their own, so the queue never waits."""

import asyncio
import multiprocessing
import os
import signal
import threading
from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import dataclass, field
from datetime import date
from itertools import takewhile
from pathlib import Path
from typing import Any

import structlog

from gateway import wire
from gateway.dispatch import INTERNAL_ERROR
from gateway.registry import Later
from matching import changes, limits, trail
from matching.calendar import NEVER
from matching.changes import Entry, Records
from matching.errors import Declined
from matching.kernel import layout
from matching.market import Market
from matching.orders import places, words_of
from matching.participants import Participant
from persistence import reader
from persistence.archive import Archive
from persistence.disk import Disk, LocalDisk
from server import landmarks, logs
from server.settings import Logging

log = structlog.get_logger()

_LEDGER_WORDS = 1 << 20  # nothing here asks the ledger, so it is emptied as it fills


def _within(entry: Entry, after: int, until: int) -> Entry | None:
    """What of an entry lies in a span of `seq`."""
    if not isinstance(entry, Records):
        return entry if after < entry.seq <= until else None
    first, _ = _first_stamp(entry)
    if after < first and (until - first + 1) * layout.RECORD_HEAD * 8 >= len(entry.words):
        return entry
    bounds = [*(8 * at for at in places(words_of(entry.words))), len(entry.words)]
    start, end = (bounds[min(max(seq - first + 1, 0), len(bounds) - 1)] for seq in (after, until))
    return Records(entry.words[start:end]) if start < end else None


def _first_stamp(entry: Entry) -> tuple[int, int]:
    """The `seq` and `ts` with which an entry begins."""
    if not isinstance(entry, Records):
        return entry.seq, entry.ts
    words = memoryview(entry.words).cast("q")
    return words[layout.SEQ], words[layout.TS]


class FolderHistory:
    """The gateway's `History`."""

    def __init__(self, disk: Disk, seq: int) -> None:
        self._disk = disk
        self.seq = seq

    def entries(self, after: int = 0, until: int | None = None) -> Iterator[Entry]:
        until = self.seq if until is None else min(until, self.seq)
        for payload in reader.payloads(self._disk, after, until):
            for entry in changes.decode(payload):
                if part := _within(entry, after, until):
                    yield part

    def market_at(self, seq: int) -> Market:
        starts = landmarks.up_to(self._disk, min(seq, self.seq))
        market = next(filter(self._belongs, starts), None) or Market()
        for entry in trail.lots(self.entries(market.seq, seq)):
            market.replay([entry])
            market.retired.clear()
            if market.ledger.end - market.ledger.start > _LEDGER_WORDS:
                market.ledger.forget(NEVER)
                market.ledger.release()
        return market

    def _belongs(self, market: Market) -> bool:
        """A journal that was cut back or replaced may have left the landmarks of another past."""
        last = next(self.entries(max(0, market.seq - 1), market.seq), None)
        return last is not None and _first_stamp(last) == (market.seq, market.ts)

    def seq_at(self, instant: int) -> int:
        def begun(after: int) -> int:
            entry = next(self.entries(after), None)
            return _first_stamp(entry)[1] if entry else NEVER

        starts = [segment.seq for segment in reader.segments(self._disk)]
        files_begun = bisect_right(starts, instant, key=begun)
        if not files_begun:
            return 0
        entries = self.entries(starts[files_begun - 1])
        (last,) = deque(takewhile(lambda entry: _first_stamp(entry)[1] <= instant, entries), 1)
        if not isinstance(last, Records):
            return last.seq
        words = words_of(last.words)
        stamps = [words.data[at + layout.TS] for at in places(words)]
        return _first_stamp(last)[0] + bisect_right(stamps, instant) - 1

    def archived(self, day: date) -> bytes | None:
        try:
            return Archive(self._disk).read(day.isoformat())
        except FileNotFoundError:
            return None


def answer(
    disk: Disk, seq: int, id: str | None, work: Callable[..., Any], arguments: tuple[object, ...]
) -> bytes:
    try:
        found = work(FolderHistory(disk, seq), *arguments)
        return found if isinstance(found, bytes) else wire.reply(id, found)
    except Declined as declined:
        return wire.error(id, declined)


def _answer_in(folder: Path, *query: Any) -> bytes:
    return answer(LocalDisk(folder), *query)


def _start_worker() -> None:
    os.nice(15)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logs.configure(Logging())
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


class _Worker:
    """A process, started by the first query that needs it. It takes queries in the order given."""

    def __init__(self) -> None:
        self._pool = self._new_pool()

    @staticmethod
    def _new_pool() -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start_worker)

    async def answer(self, *query: Any) -> bytes:
        pool = self._pool
        try:  # `submit` may have to start the process, which takes milliseconds
            return await asyncio.wrap_future(
                await asyncio.to_thread(lambda: pool.submit(_answer_in, *query))
            )
        except BrokenExecutor:
            if pool is self._pool:
                self._pool = self._new_pool()
            raise

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


@dataclass
class _Line:
    """One asker's queries. Only the first is with a worker, so askers take turns."""

    length: int = 0
    head: asyncio.Lock = field(default_factory=asyncio.Lock)


class SlowQueries:
    """A query cannot be interrupted, so operators have a worker that nobody else can occupy."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._for_operators, self._for_others = _Worker(), _Worker()
        self._lines: defaultdict[int | None, _Line] = defaultdict(_Line)  # None: without a token
        self._closed = False

    async def ask(
        self, later: Later[Any], asker: Participant | None, seq: int, id: str | None
    ) -> bytes:
        line = self._lines[asker.number if asker else None]
        if line.length >= limits.SLOW_QUERIES_PER_ASKER:
            whose = "of yours" if asker else "without a token"
            why = f"{line.length} slow queries {whose} are waiting already"
            return wire.error(id, Declined("rate_limited", why))
        worker = self._for_operators if asker and "operator" in asker.roles else self._for_others
        line.length += 1
        try:
            async with line.head:
                if not self._closed:
                    return await worker.answer(self._folder, seq, id, later.work, later.arguments)
        except Exception:
            if not self._closed:  # else it was we who ended its worker
                log.exception("slow query failed", work=later.work.__qualname__)
                return wire.error(id, INTERNAL_ERROR)
        finally:
            line.length -= 1
        return wire.error(id, Declined("unavailable", "the server is stopping"))

    def close(self) -> None:
        self._closed = True
        for child in multiprocessing.active_children():  # they only read, so nothing is lost
            child.terminate()
        self._for_operators.close()
        self._for_others.close()
