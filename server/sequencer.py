"""One turn of the queue: decide what has arrived, append it, sync once, and only then answer.

Nothing here waits or knows an event loop, so the simulator runs this very code.
"""

from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from datetime import date
from functools import lru_cache
from typing import Any, Protocol

import structlog

from gateway.dispatch import Dispatcher
from gateway.registry import Later
from matching import changes, images, limits
from matching.calendar import NEVER, SECOND_US
from matching.errors import Declined
from matching.participants import Participant
from persistence.archive import Archive
from persistence.disk import Disk
from persistence.errors import StorageError
from persistence.journal import Journal
from server import landmarks, recovery
from server.clock import Clock
from server.recovery import Recovered
from server.settings import Storage

log = structlog.get_logger()

# Damage in the last batch passes for a torn write, so an answered one does not stay the last.
CLOSING_RECORD_AFTER_US = SECOND_US // 5
_SNAPSHOT_WAIT_SECONDS = 0.1


class Workers(Protocol):
    """Where the work goes that must not hold up the queue."""

    def wake(self) -> None:
        """Call `Sequencer.turn` soon."""

    def background(self, job: Callable[[], None]) -> Future[None]: ...

    def later(
        self, later: Later[Any], asker: Participant | None, seq: int, id: str | None
    ) -> Awaitable[bytes]: ...


class Sequencer:
    """The gateway's `Host`."""

    def __init__(
        self,
        disk: Disk,
        recovered: Recovered,
        journal: Journal,
        clock: Clock,
        workers: Workers,
        storage: Storage,
    ) -> None:
        self.market = recovered.market
        self.journal = journal
        self.clock = clock
        self.unavailable: str | None = None
        self.now, self.wake, self.later = clock.now, workers.wake, workers.later
        self.archived = lru_cache(maxsize=8)(self._read_archive)
        self.dispatcher = Dispatcher(self.market, self)
        self.snapshots_taken = self.snapshots_failed = 0
        self._disk, self._workers, self._storage = disk, workers, storage
        self._snapshots, self._archive = recovered.snapshots, Archive(disk, recovered.archived)
        self._snapshot: Future[None] | None = None
        self._unsnapshotted_bytes = recovered.tail_bytes
        self._snapshot_at = self._in(storage.snapshot_every_seconds)
        # A server that was killed may have left an answered batch as the last one.
        last = recovered.end.last
        self._closing_at = self.now() if last and last.payload else NEVER

    def head(self) -> tuple[int, str]:
        return self.journal.head.seq, self.journal.head.hash.hex()

    def turn(self) -> int:
        """Returns the bytes written. If it raises, nothing was answered and the server must stop."""
        payload = self.decide()
        if payload is not None:
            self.journal.append(payload, self.market.seq)
        self.finish(payload)
        return len(payload or b"")

    def decide(self) -> bytes | None:
        """The first half of a turn. Returns what to append, which for a closing record is empty."""
        self.clock.check()
        self.dispatcher.decide()
        self.clock.reach(self.market.setup.not_before)
        if self.market.entries:
            entries, self.market.entries = self.market.entries, []
            return changes.encode(entries)
        return b"" if self.now() >= self._closing_at else None

    def finish(self, payload: bytes | None) -> None:
        """The second half, once the payload is safe."""
        self.dispatcher.release()
        now = self.now()
        if payload is not None:
            self._closing_at = now + CLOSING_RECORD_AFTER_US if payload else NEVER
        if payload:
            self.dispatcher.feeds.stir()
            self.market.ledger.stay_warm()
            self.keep_house(len(payload))
        elif now >= self._snapshot_at:
            self.keep_house(0)

    def keep_house(self, appended_bytes: int) -> None:
        """Archive and snapshot as needed. The market must stand exactly at the journal's head."""
        self._unsnapshotted_bytes += appended_bytes
        if self._snapshot is not None and self._snapshot.done():
            self._snapshot = None
            self.market.ledger.release()
        if self.market.retired:
            recovery.archive_retired(self.market, self._archive)
            self.archived.cache_clear()
            self._snapshot_at = 0  # it tells other readers which days the archive must have
            if self._snapshot is None:
                self.market.ledger.release()
        large = self._unsnapshotted_bytes >= self._storage.snapshot_every_mib * limits.MIB
        if large or self.now() >= self._snapshot_at:
            if self._snapshot is not None:  # the last one is still being written
                self._snapshot_at = self._in(_SNAPSHOT_WAIT_SECONDS)
                return
            self._snapshot_at = self._in(self._storage.snapshot_every_seconds)
            if self._unsnapshotted_bytes:
                self.snapshot()

    def snapshot(self) -> None:
        image, head = images.capture(self.market), self.journal.head
        archived = set(self._archive.expected)
        self._unsnapshotted_bytes = 0

        def write() -> None:
            try:
                self._snapshots.write(head, image.body(), image.parts(), archived)
                self.snapshots_taken += 1
                log.info("snapshot taken", seq=head.seq)
                landmarks.keep(self._disk, image)
            except Exception as error:  # the journal has it all, so only a restart is slower
                self.snapshots_failed += 1
                log.error("snapshot failed", why=str(error))

        self._snapshot = self._workers.background(write)

    def next_deadline(self) -> int:
        """When a turn is needed even if nothing arrives."""
        return min(self.dispatcher.next_due, self._closing_at, self._snapshot_at)

    def close(self) -> None:
        if self._closing_at != NEVER:
            self.journal.append(b"", self.journal.head.seq)
        self.journal.close()

    def _in(self, seconds: float) -> int:
        return self.now() + int(seconds * SECOND_US)

    def _read_archive(self, day: date) -> bytes | None:
        try:
            return self._archive.read(day.isoformat())
        except FileNotFoundError:
            return None
        except (StorageError, OSError) as error:
            log.error("archived day unreadable", why=str(error))
            why = f"the archive of {day} is lost or damaged; the server's log says more"
            raise Declined("internal", why) from None
