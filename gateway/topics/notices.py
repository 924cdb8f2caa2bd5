"""Announcements and, with a token, one's own notices. The snapshot holds those that have waited."""

from collections.abc import Hashable, Iterator

from gateway.feeds import Topic
from gateway.registry import Reading
from gateway.views import NoticeRow, notice_row
from matching.notices import NOTICES, Notice, addressed_to

_ROWS_A_SLICE = 100


class NoticesTopic(Topic[list[Notice]]):
    name = "notices"
    private = True
    takes = ("after",)
    holds = "notices"
    row = NoticeRow

    def stamp(self, call: Reading) -> Hashable:
        return call.market[NOTICES].version

    def capture(self, call: Reading) -> list[Notice]:
        return list(addressed_to(call.market, call.caller, self.asked.after or 0))

    def rows(self, before: list[Notice] | None, after: list[Notice]) -> Iterator[list[NoticeRow]]:
        sent = before[-1].seq if before else 0
        fresh = [notice for notice in after if notice.seq > sent]
        for start in range(0, len(fresh), _ROWS_A_SLICE):
            yield [notice_row(notice) for notice in fresh[start : start + _ROWS_A_SLICE]]
