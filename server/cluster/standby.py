"""Following the leader: each batch from etcd goes to this node's journal, and then to its market."""

import asyncio
from pathlib import Path

import structlog

from matching import calendar, changes, tokens
from matching.market import Market
from matching.participants import FIRST_OPERATOR
from persistence import reader
from persistence.batches import Batch, Joiner
from persistence.disk import Disk
from persistence.etcd_log import SharedLog, Survey
from server import folder as layout
from server import recovery
from server.cluster import limits
from server.errors import StopError
from server.sequencer import Sequencer

log = structlog.get_logger()


class Follower:
    def __init__(self, shared: SharedLog, node: str, disk: Disk, sequencer: Sequencer) -> None:
        self.lacks = False  # whether the next batch must come in a parcel
        self._shared, self._node, self._disk, self._sequencer = shared, node, disk, sequencer
        self._joiner: Joiner | None = None  # from the first batch that opens a payload
        self._settled = False  # whether the journal is known not to end amid a payload's parts
        self._most = limits.READ_BATCHES // 16

    async def survey(self) -> Survey:
        """Raises `StopError` if etcd's journal cannot be a continuation of this node's."""
        survey = await self._shared.survey()
        if self._conflict(survey):
            survey = await self._shared.survey(certain=True)
            if why := self._conflict(survey):
                raise StopError(why)
        return survey

    def _conflict(self, survey: Survey) -> str | None:
        own, shared = self._sequencer.journal.head, survey.head
        has = f"this folder's journal ends at batch {own.number} (seq {own.seq})"
        if shared is None:
            advice = "run `tieline cluster seed` on the folder with the longest journal"
            lost = f"{has}, and etcd has none under {self._shared.prefix}: {advice}"
            return lost if own.number else None
        if shared.number < own.number:
            return (
                f"{has}, and etcd's at batch {shared.number}: "
                "etcd has lost data, or the folder is another market's"
            )
        return self._foreign() if shared.number == own.number and shared != own else None

    def _foreign(self) -> str:
        return (
            f"this folder's journal is not the one under {self._shared.prefix} in etcd: check "
            f"cluster.name, or move {self._disk.name('')} aside to join with an empty folder"
        )

    async def advance(self, survey: Survey) -> bool:
        """Take some of the batches that this node is behind by. Returns whether there were any."""
        number, found = self._sequencer.journal.head.number, []
        self.lacks = number < survey.trimmed
        if self.lacks:
            found = await self._shared.parcel(self._node, number)
        elif survey.head and number < survey.head.number:
            # If these turn out too large to arrive in time, the next try must ask for fewer.
            most, self._most = self._most, 1
            found = await self._shared.read(number, most)
            fitting = limits.READ_BYTES // max((len(batch.stored) for batch in found), default=1)
            self._most = min(2 * most, fitting, limits.READ_BATCHES)
        for batch in found:
            self._apply(batch)
            await asyncio.sleep(0)
        sequencer, market = self._sequencer, self._sequencer.market
        if found:
            sequencer.dispatcher.refresh()
            sequencer.clock.reach(max(market.ts, market.setup.not_before))
        elif self._settled:
            sequencer.keep_house(0)
        return bool(found)

    def _apply(self, batch: Batch) -> None:
        sequencer, market = self._sequencer, self._sequencer.market
        if not batch.follows(sequencer.journal.head):
            raise StopError(self._foreign())
        sequencer.journal.write(batch)
        self._settled = not batch.continued
        if payload := self._completed_by(batch):
            try:
                market.replay(changes.decode(payload))
            except recovery.UNREADABLE as error:
                raise StopError(
                    f"batch {batch.head.number} cannot be read ({error!r:.200}): "
                    "if the leader runs a later release, upgrade this node"
                ) from error
            sequencer.keep_house(len(payload))

    def _completed_by(self, batch: Batch) -> bytes:
        if batch.opens:
            self._joiner = self._joiner or Joiner()
        if self._joiner:
            return self._joiner.add(batch)
        if batch.continued:
            return b""
        # This node was stopped between the parts of a payload: the first ones are on its disk.
        return next(reader.payloads(self._disk, self._sequencer.market.seq, batch.head.seq))


class ClockWatch:
    """A standby whose clock is ahead would close gates for good on taking over. This one notices."""

    def __init__(self, max_step_seconds: float) -> None:
        self._bound = max_step_seconds * calendar.SECOND_US
        self._told: int | None = None
        self._asked = 0
        self._strikes = 0

    def compare(self, survey: Survey, asked: int, answered: int) -> None:
        """A report that is new in a survey was written after the one before was asked for."""
        leader = survey.leader and survey.leader.node
        told = next((report.now for report in survey.reports if report.node == leader), None)
        if told is not None and self._told not in (None, told):
            close = self._asked - self._bound <= told <= answered + self._bound
            self._strikes = 0 if close else self._strikes + 1
            if self._strikes >= limits.SKEWED_REPORTS:
                raise StopError(
                    f"the system clock is {(answered - told) / calendar.SECOND_US:+.0f} s from the "
                    "leader's, more than clock.max_step_seconds allows: put the wrong one right"
                )
        self._told, self._asked = told, asked


class TokenWatch:
    """A token that `tieline token reset` left on a standby waits for a takeover. If the operator
    has since got another from the leader, it would lock them out just then, so it is dropped."""

    def __init__(self, folder: Path, market: Market) -> None:
        self._folder, self._market = folder, market
        self._known = self._in_force()

    def _in_force(self) -> set[str]:
        return set(tokens.held_by(self._market, FIRST_OPERATOR, tokens.FOLDER_TOKEN))

    def compare(self) -> None:
        before, self._known = self._known, self._in_force()
        if not before or self._known <= before:
            return
        try:
            waiting = layout.operator_token(self._folder, layout.NEW_TOKEN)
            # One that is in force was admitted by this node, which died before it moved the file.
            if waiting and tokens.token_hash(waiting) not in self._known:
                (self._folder / layout.NEW_TOKEN).unlink()
                log.warning("waiting operator token dropped: the leader has issued a later one")
        except (OSError, StopError) as error:
            log.error("waiting operator token not dropped", why=str(error))
