"""Notices and announcements (Articles 10 and 24). They wait for a reader who is offline."""

from collections.abc import Iterable, Iterator
from heapq import merge

from msgspec import Struct

from matching import limits
from matching.market import Market
from matching.participants import Participant
from matching.tables import Table

# An audience is a participant's number, or one of these.
EVERYONE, OPERATORS, DESK = -1, -2, -3


class Notice(Struct, frozen=True):
    number: int  # counts from 1 within its audience, so that it tells nothing of other people's
    audience: int
    seq: int
    ts: int
    kind: str
    text: str


NOTICES = Table("notices", tuple[int, int, int], Notice)  # by audience, `seq` and number


def notify(market: Market, audience: int, kind: str, text: str) -> None:
    number, rows = market.number(f"notices:{audience}"), market[NOTICES]
    notice = Notice(number, audience, market.next_seq, market.now, kind, text)
    rows.put((audience, notice.seq, number), notice)
    if number > limits.NOTICES_PER_AUDIENCE:
        rows.delete(next(rows.keys_between((audience,))))


def audiences(reader: Participant | None) -> list[int]:
    if reader is None:
        return [EVERYONE]
    shared = {"operator": OPERATORS, "desk": DESK}
    return [EVERYONE, reader.number, *(shared[role] for role in reader.roles if role in shared)]


def of_audience(market: Market, audience: int, after: int) -> Iterator[Notice]:
    rows = market[NOTICES]
    return map(rows.__getitem__, rows.keys_between((audience, after + 1), (audience + 1,)))


def in_order(streams: Iterable[Iterable[Notice]]) -> Iterator[Notice]:
    return iter(merge(*streams, key=lambda notice: notice.seq))


def addressed_to(market: Market, reader: Participant | None, after: int) -> Iterator[Notice]:
    """What a participant, or the public, may read of the notices after a `seq`, oldest first."""
    return in_order(of_audience(market, audience, after) for audience in audiences(reader))
