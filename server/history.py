"""Queries that read the journal. They run in a process of their own, so the queue never waits."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from datetime import date
from pathlib import Path
from typing import Any

import structlog

from gateway import wire
from gateway.dispatch import INTERNAL_ERROR
from gateway.registry import Later
from matching import changes, limits
from matching.changes import Entry, Records
from matching.errors import Declined
from matching.kernel import layout
from matching.market import Market
from matching.orders import places, words_of
from persistence import reader
from persistence.archive import Archive
from persistence.disk import Disk, LocalDisk
from persistence.snapshots import Snapshots
from server import logs, recovery
from server.settings import Logging

log = structlog.get_logger()


def _until(entry: Entry, seq: int) -> Entry | None:
    """What of an entry lies at or before a `seq`."""
    if not isinstance(entry, Records):
        return entry if entry.seq <= seq else None
    words = words_of(entry.words)
    count = seq - int(words[layout.SEQ]) + 1
    if count * layout.RECORD_HEAD >= len(words):
        return entry
    end = next((at for n, at in enumerate(places(words)) if n >= count), len(words))
    return Records(entry.words[: end * 8]) if end else None


class FolderHistory:
    """The gateway's `History`."""

    def __init__(self, disk: Disk, seq: int) -> None:
        self._disk = disk
        self.seq = seq

    def entries(self, after: int = 0) -> Iterator[Entry]:
        return self._between(after, self.seq)

    def _between(self, after: int, until: int) -> Iterator[Entry]:
        for payload in reader.payloads(self._disk, after, until):
            yield from filter(None, (_until(entry, until) for entry in changes.decode(payload)))

    def market_at(self, seq: int) -> Market:
        seq = min(seq, self.seq)
        market, _ = recovery.from_snapshot(Snapshots(self._disk), until_seq=seq)
        for entry in self._between(market.seq, seq):
            market.replay([entry])
            if market.retired:
                market.retired.clear()
                market.ledger.release()
        return market

    def seq_at(self, instant: int) -> int:
        seq = 0
        for segment in reader.segments(
            self._disk
        ):  # each file's first entry tells whether to skip to it
            first = next(self._stamps(segment.seq), None)
            if first is None or first[1] > instant:
                break
            seq = segment.seq
        for found, ts in self._stamps(seq):
            if ts > instant:
                break
            seq = found
        return seq

    def _stamps(self, after: int) -> Iterator[tuple[int, int]]:
        for entry in self.entries(after):
            if isinstance(entry, Records):
                words = words_of(entry.words)
                yield from (
                    (words.data[at + layout.SEQ], words.data[at + layout.TS])
                    for at in places(words)
                )
            else:
                yield entry.seq, entry.ts

    def archived(self, day: date) -> bytes | None:
        try:
            return Archive(self._disk).read(day.isoformat())
        except FileNotFoundError:
            return None


def answer(
    disk: Disk, seq: int, id: str | None, work: Callable[..., Any], arguments: tuple[object, ...]
) -> bytes:
    try:
        return wire.reply(id, work(FolderHistory(disk, seq), *arguments))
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


class HistoryProcess:
    """Started by the first query that needs it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._pool = self._new_pool()
        self._waiting = 0

    @staticmethod
    def _new_pool() -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start_worker)

    async def ask(self, later: Later[Any], seq: int, id: str | None) -> bytes:
        if self._waiting >= limits.SLOW_QUERIES:
            return wire.error(
                id, Declined("rate_limited", f"{self._waiting} slow queries are waiting already")
            )
        self._waiting += 1
        pool, query = self._pool, (self._folder, seq, id, later.work, later.arguments)
        try:  # `submit` may have to start the process, which takes milliseconds
            return await asyncio.wrap_future(
                await asyncio.to_thread(lambda: pool.submit(_answer_in, *query))
            )
        except Exception as error:
            log.exception("slow query failed", work=later.work.__qualname__)
            if isinstance(error, BrokenExecutor) and pool is self._pool:
                self._pool = self._new_pool()
            return wire.error(id, INTERNAL_ERROR)
        finally:
            self._waiting -= 1

    def close(self) -> None:
        for child in multiprocessing.active_children():  # it only reads, so nothing is lost
            child.terminate()
        self._pool.shutdown(cancel_futures=True)
