"""The leader's chores: keeping etcd small, and putting trimmed batches back for a node that lacks them."""

import asyncio
import time
from bisect import bisect_right
from collections.abc import Callable, Iterator

import structlog

from persistence import batches, files, reader
from persistence.batches import Batch
from persistence.disk import Disk
from persistence.errors import DamageError, StorageError
from persistence.etcd_log import Claim, SharedLog, Survey
from persistence.journal import Journal
from server.cluster import limits

log = structlog.get_logger()


def trim_point(survey: Survey) -> int:
    """The last batch that etcd need not keep. A node that is fed by parcels holds nothing back."""
    held = [report.batch for report in survey.reports if report.batch >= survey.trimmed]
    return min(held) if len(held) >= limits.COPIES else survey.trimmed


def _stored(disk: Disk, after: int, through: int) -> Iterator[Batch]:
    """A span that is on disk already. It stops there, before anything that is half written."""
    found = reader.segments(disk)
    start = max(0, bisect_right([segment.number for segment in found], after) - 1)
    for segment in found[start:]:
        data = disk.read(segment.path)
        offset = files.check_first_line(disk.name(segment.path), reader.KIND, data)
        while (batch := batches.parse(data, offset)) and batch.head.number <= after + 1:
            offset += len(batch.stored)
            if batch.head.number > after:
                after += 1
                yield batch
                if after == through:
                    return
        if batch or segment == found[-1] or data[offset:].strip(b"\0"):
            raise DamageError(disk.name(segment.path), offset, f"batch {after + 1} is not there")


class Parcels:
    """A span of the journal, cut into values that etcd takes."""

    def __init__(self, disk: Disk, after: int, through: int) -> None:
        self._asked = self.reached = after  # where the last parcel started and ended
        self.through = through
        self._stale_at = 0.0
        self._batches = _stored(disk, after, through)
        self._spare: Batch | None = None

    def next(self) -> bytes:
        parcel, self._asked = bytearray(), self.reached
        while batch := self._spare or next(self._batches, None):
            if parcel and len(parcel) + len(batch.stored) > limits.PARCEL_BYTES:
                self._spare = batch
                break
            parcel += batch.stored
            self.reached, self._spare = batch.head.number, None
        self._stale_at = time.monotonic() + limits.PARCEL_AGAIN_SECONDS
        return bytes(parcel)

    def on_its_way(self, after: int) -> bool:
        """Not for ever: an older parcel, whose try timed out, may have landed on top of it."""
        return self._asked <= after < self.reached and time.monotonic() < self._stale_at


class Upkeep:
    def __init__(self, shared: SharedLog, claim: Claim, disk: Disk, journal: Journal) -> None:
        self._shared, self._claim, self._disk, self._journal = shared, claim, disk, journal
        self._sending: dict[str, Parcels] = {}

    async def run(self, seen: Callable[[Survey], None]) -> None:
        trim_at = 0.0
        while True:
            try:
                seen(survey := await self._shared.survey())
                await self._supply(survey)
                if time.monotonic() >= trim_at:
                    await self._trim(survey)
                    trim_at = time.monotonic() + limits.TRIM_SECONDS
            except (StorageError, OSError) as error:  # the queue does not depend on any of this
                log.error("upkeep failed", why=str(error))
                self._sending.clear()
            await asyncio.sleep(limits.FOLLOW_SECONDS if self._sending else limits.REPORT_SECONDS)

    async def _trim(self, survey: Survey) -> None:
        trimmed, point = survey.trimmed, trim_point(survey)
        while trimmed < point:
            through = min(point, trimmed + limits.TRIM_BATCHES)
            await self._shared.trim(trimmed, through)
            trimmed = through
        if not self._sending:
            await self._shared.clear_parcels(self._claim)
        await self._shared.etcd.compact(survey.revision)

    async def _supply(self, survey: Survey) -> None:
        before, self._sending = self._sending, {}
        for report in survey.reports:
            if not report.lacks or report.batch >= self._journal.head.number:
                continue
            parcels = before.get(report.node)
            if not (parcels and parcels.on_its_way(report.batch)):
                if not (parcels and report.batch == parcels.reached < parcels.through):
                    parcels = Parcels(self._disk, report.batch, self._journal.head.number)
                stored = await asyncio.to_thread(parcels.next)
                await self._shared.send_parcel(self._claim, report.node, stored)
            self._sending[report.node] = parcels
