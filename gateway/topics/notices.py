"""Announcements and, with a token, one's own notices. The snapshot holds those that have waited."""

from bisect import bisect_right
from collections.abc import Hashable, Iterator
from itertools import islice

from gateway.feeds import Subscribe, Topic
from gateway.registry import Reading
from gateway.views import NoticeRow, notice_row
from matching import limits, notices
from matching.notices import NOTICES, Notice

_ROWS_A_SLICE = 100

Waiting = dict[int, list[Notice]]  # by audience; a list is never changed once it is here


class NoticesTopic(Topic[Waiting]):
    name = "notices"
    private = True
    takes = ("after",)
    holds = "notices"
    row = NoticeRow

    def __init__(self, call: Reading, asked: Subscribe) -> None:
        super().__init__(call, asked)
        self._known: Waiting = {}

    def stamp(self, call: Reading) -> Hashable:
        return call.market[NOTICES].version

    def capture(self, call: Reading) -> Waiting:
        """The queue looks up only what is new since the last time."""
        waiting = {}
        for audience in notices.audiences(call.caller):
            known = self._known.get(audience, [])
            after = known[-1].seq if known else self.asked.after or 0
            fresh = list(notices.of_audience(call.market, audience, after))
            waiting[audience] = (known + fresh)[-limits.NOTICES_PER_AUDIENCE :] if fresh else known
        self._known = waiting
        return waiting

    def rows(self, before: Waiting | None, after: Waiting) -> Iterator[list[NoticeRow]]:
        sent = max((known[-1].seq for known in (before or {}).values() if known), default=0)
        fresh = notices.in_order(
            known[bisect_right(known, sent, key=lambda notice: notice.seq) :]
            for known in after.values()
        )
        while rows := [notice_row(notice) for notice in islice(fresh, _ROWS_A_SLICE)]:
            yield rows
