"""Reading notices and announcements."""

from typing import TypedDict

from gateway.fields import Message, PageSize, Seq
from gateway.registry import Reading, query
from gateway.views import NoticeRow, notice_row
from matching.notices import addressed_to


class Notices(Message, tag="notices", kw_only=True):
    after: Seq = 0
    limit: PageSize = 200


class NoticePage(TypedDict):
    notices: list[NoticeRow]
    next: int
    more: bool


@query()
def notices(call: Reading, asked: Notices) -> NoticePage:
    """Announcements, and with a token your own notices, after a `seq`, oldest first."""
    rows: list[NoticeRow] = []
    for notice in addressed_to(call.market, call.caller, asked.after):
        if (
            len(rows) >= asked.limit and notice.seq != rows[-1]["seq"]
        ):  # a page ends between commands
            return {"notices": rows, "next": rows[-1]["seq"], "more": True}
        rows.append(notice_row(notice))
    return {"notices": rows, "next": max(call.market.seq, asked.after), "more": False}
