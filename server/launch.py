"""From a server's folder to a sequencer, and the checks before it may take commands."""

import secrets
from pathlib import Path

import structlog

from persistence.disk import LocalDisk
from persistence.journal import Journal
from server import folder as layout
from server import opening, recovery
from server.clock import Clock, RehearsalClock, SystemClock
from server.sequencer import Sequencer, Workers
from server.settings import Settings

log = structlog.get_logger()


class Launch:
    """What `tieline serve` was started with. With `start`, a rehearsal whose clock begins there."""

    def __init__(self, folder: Path, settings: Settings, start: int | None) -> None:
        self.folder, self.settings, self._start = folder, settings, start
        self.disk = LocalDisk(folder / layout.DATA)
        self.rehearsal = start is not None
        self._clock: Clock | None = None

    def recover(self, workers: Workers) -> Sequencer:
        recovered = recovery.recover(self.disk, secrets.randbits(62))
        market = recovered.market
        opening.check_kind(market, self.rehearsal)
        journal = Journal(self.disk, recovered.end)
        if journal.cut:
            log.warning("torn write cut from the journal", copy=self.disk.name(journal.cut))
        opening.warm_up(market)
        self._clock = self._clock or self._new_clock()
        self._clock.reach(max(market.ts, market.setup.not_before))
        log.info(
            "recovered", seq=market.seq, tail_bytes=recovered.tail_bytes, rehearsal=self.rehearsal
        )
        return Sequencer(self.disk, recovered, journal, self._clock, workers, self.settings.storage)

    def _new_clock(self) -> Clock:
        if self._start is None:
            return SystemClock(self.settings.clock.max_step_seconds)
        return RehearsalClock(self._start)

    def check_time(self, sequencer: Sequencer) -> None:
        if not self.rehearsal:
            opening.check_time(sequencer.market, sequencer.now(), self.settings)

    def configure(self, sequencer: Sequencer) -> None:
        token = layout.operator_token(self.folder)
        opening.configure(sequencer, self.settings, self.rehearsal, token)
