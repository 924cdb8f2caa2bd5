"""The driver of a node in a cluster: it stands by, takes over, and leads until it is deposed.

A deposed leader's market may hold what etcd never got, so a `Node` leads only once. The server
then drops every connection, recovers from its disk and starts another.
"""

import asyncio
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, NoReturn

import structlog

from persistence import batches
from persistence.etcd import UnreachableError
from persistence.etcd_log import Claim, DeposedError, Report, Survey
from server import folder as layout
from server import opening
from server.cluster import limits, membership
from server.cluster.deputy import Deputy
from server.cluster.metrics import ClusterMetrics
from server.cluster.standby import ClockWatch, Follower, TokenWatch
from server.cluster.upkeep import Upkeep
from server.driver import Driver
from server.launch import Launch
from server.metrics import Metrics

log = structlog.get_logger()

_NO_LEADER = "this server is a standby, and there is no leader just now"
_NO_ETCD = "this server is a standby that cannot reach etcd, so it knows of no leader"


async def _together(*jobs: Coroutine[Any, Any, None]) -> None:
    """Run endless jobs until one fails, and raise its error as it is."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()


class Node(Driver):
    def __init__(self, launch: Launch, listening_at: str) -> None:
        self._launch, self._cluster = launch, launch.settings.cluster
        layout.operator_token(launch.folder)  # a bad file must stop it now, and not at a takeover
        self._url = membership.url(self._cluster, listening_at)
        self._shared = membership.shared_log(launch.folder, self._cluster)
        spare = membership.shared_log(launch.folder, self._cluster).etcd
        self._deputy = Deputy(spare, self._cluster.lease_seconds)
        self._survey: Survey | None = None  # None while etcd does not answer
        self._claim: Claim | None = None  # None while it stands by
        self._lease = 0
        self._due, self._looked, self._to_report = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self._asked = False  # whether anyone waits for the next turn
        self._fresh = True  # nothing was appended in this epoch yet
        self._in_turn = self._stopping = False
        super().__init__(launch)
        self._id = membership.node_id(launch.disk)
        self._follower = Follower(self._shared, self._id, launch.disk, self.sequencer)
        self.sequencer.unavailable = _NO_LEADER

    async def run(self, metrics: Metrics) -> None:
        """Raises `DeposedError` when it has led and may not go on."""
        journal, etcd = self.sequencer.journal, self._shared.etcd
        metrics.registry.register(ClusterMetrics(lambda: self._survey, journal, etcd))
        try:
            await _together(
                self._turns(metrics.turn_seconds.observe), self._roles(), self._reports()
            )
        except UnreachableError as error:
            raise DeposedError(str(error)) from None

    async def started(self) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._looked.wait(), limits.FIRST_LOOK_SECONDS)

    async def drain(self) -> None:
        self._stopping = True
        deadline = time.monotonic() + self._cluster.lease_seconds
        await super().drain()
        while (self._in_turn or self._asked) and time.monotonic() < deadline:
            await super().drain()

    async def close(self) -> None:
        self._deputy.close()
        with suppress(UnreachableError, TimeoutError):  # then the lease runs out by itself
            if self._claim:
                await asyncio.wait_for(self._shared.etcd.revoke(self._lease), limits.RESIGN_SECONDS)
        await self._shared.etcd.close()
        await super().close()
        self.sequencer.journal.close()  # with no closing record: only etcd may add to it

    # Turns

    def wake(self) -> None:
        self._asked = True
        self._due.set()

    async def _turns(self, observe: Callable[[float], None]) -> NoReturn:
        while True:
            await self._due.wait()
            self._due.clear()
            asked, self._asked = self._asked or bool(self.sequencer.dispatcher.inbox), False
            if self._claim is None:
                self._refuse_waiting()
                continue
            self._in_turn, started = True, time.perf_counter()
            if await self._replicated_turn(self._claim, asked):
                observe(time.perf_counter() - started)
            self._in_turn = False
            self._looked.set()

    def _refuse_waiting(self) -> None:
        dispatcher = self.sequencer.dispatcher
        while True:
            dispatcher.decide()
            dispatcher.release()
            if not dispatcher.inbox:
                return

    async def _replicated_turn(self, claim: Claim, asked: bool) -> bytes | None:
        """Sockets are read while it waits for etcd, but nothing more is decided or shown."""
        sequencer, journal = self.sequencer, self.sequencer.journal
        with self._deputy.keeping(self._lease):
            payload = sequencer.decide()
        if self._fresh:  # this also ends any payload that the last leader left in parts
            payload, self._fresh = payload or b"", False
        if payload is not None:
            for batch in batches.seal(journal.head, payload, sequencer.market.seq):
                await self._shared.append(claim, journal.head, batch)
                journal.write(batch)
        elif asked:  # a leader that was frozen cannot know that it is deposed, so a query asks too
            await self._shared.confirm(claim)
        sequencer.finish(payload)
        return payload

    # Roles

    async def _roles(self) -> None:
        claim = await self._stand_by()
        self._refuse_waiting()
        self._claim, self._lease = claim, claim.lease
        self._deputy.start()
        if not self._stopping:
            self.sequencer.unavailable = None
            with self._deputy.keeping(self._lease):  # it runs the timers that fell due
                self._launch.configure(self.sequencer)
        self.wake()
        log.info("leading", seq=self.sequencer.journal.head.seq)
        upkeep = Upkeep(self._shared, claim, self._launch.disk, self.sequencer.journal)
        await _together(self._keep_time(), self._keep_lease(claim), upkeep.run(self._note))

    async def _stand_by(self) -> Claim:
        clocks = ClockWatch(self._launch.settings.clock.max_step_seconds)
        resets = TokenWatch(self._launch.folder, self.sequencer.market)
        while True:
            self.sequencer.clock.check()
            try:
                survey = await self._look(clocks)
                advanced = await self._follow(survey)
                resets.compare()
                own, shared = self.sequencer.journal.head, survey.head or batches.Head()
                if own.number >= shared.number:  # a busy leader has gone on since the survey
                    vacant = own == shared and not survey.leader
                    if vacant and (claim := await self._take_over(survey)):
                        return claim
                    self._looked.set()
                elif advanced:
                    continue
            except UnreachableError as error:
                self._survey = None
                self._refuse_with(_NO_ETCD, why=str(error))
                self._looked.set()
            await asyncio.sleep(limits.FOLLOW_SECONDS)

    async def _look(self, clocks: ClockWatch) -> Survey:
        asked = self.sequencer.now()
        self._note(survey := await self._follower.survey())
        if not self._launch.rehearsal and self.sequencer.market.seq:
            clocks.compare(survey, asked, self.sequencer.now())
        # A claim of its own is one from before a restart, whose lease has yet to run out.
        if survey.leader and survey.leader.node != self._id:
            self._refuse_with(f"this server is a standby: the leader is {survey.leader.url}")
        else:
            self._refuse_with(_NO_LEADER)
        return survey

    async def _follow(self, survey: Survey) -> bool:
        follower, lacked = self._follower, self._follower.lacks
        advanced = await follower.advance(survey)
        opening.check_kind(self.sequencer.market, self._launch.rehearsal)
        if follower.lacks and not lacked:
            log.info("fetching trimmed batches from the leader", through=survey.trimmed)
        if follower.lacks and (advanced or not lacked):
            self._to_report.set()  # which asks for the next parcel
        return advanced

    def _note(self, survey: Survey) -> None:
        self._survey = survey

    def _refuse_with(self, message: str, **detail: str) -> None:
        if message != self.sequencer.unavailable and not self._stopping:
            self.sequencer.unavailable = message
            (log.error if detail else log.info)("standing by", says=message, **detail)

    async def _take_over(self, survey: Survey) -> Claim | None:
        if self._stopping:
            return None
        self._launch.check_time(self.sequencer)
        lease = await self._shared.etcd.grant(self._cluster.lease_seconds)
        claim = Claim(self._id, self._url, lease)
        return claim if await self._shared.take_over(claim, survey.head) else None

    async def _keep_time(self) -> NoReturn:
        while True:
            await asyncio.sleep(self._tick(self._due.set))

    async def _keep_lease(self, claim: Claim) -> NoReturn:
        etcd, seconds = self._shared.etcd, self._cluster.lease_seconds
        while True:
            await asyncio.sleep(seconds / limits.RENEWALS_PER_LEASE)
            if not await etcd.renew(self._lease):
                self._lease = await etcd.grant(seconds)
                await self._shared.lead_on(claim, self._lease)
                log.warning("the lease ran out, and no other node took over")

    async def _reports(self) -> NoReturn:
        """Say what is on this disk, which holds back trimming until the node has long been silent."""
        etcd, lease = self._shared.etcd, 0
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(limits.REPORT_SECONDS):
                    await self._to_report.wait()
            self._to_report.clear()
            if self._survey is None:
                continue
            with suppress(UnreachableError):
                if not (lease and await etcd.renew(lease)):
                    lease = await etcd.grant(limits.ABSENT_SECONDS)
                head, lacks = self.sequencer.journal.head, self._follower.lacks
                report = Report(self._id, head.number, self.sequencer.now(), lacks)
                await self._shared.report(report, lease)
