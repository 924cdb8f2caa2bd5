"""The book as it stood, and how a contract's capacity moved. Both read the journal, outside the queue."""

from collections.abc import Iterator
from datetime import date, time
from typing import Literal, TypedDict

import numpy as np

from gateway import fields
from gateway.fields import QUARTER_HOUR, Eic, Instant, OnDirection, PageSize, Seq, Width
from gateway.registry import PARTICIPANTS, History, Later, Reading, query
from gateway.views import (
    ContractAmounts,
    Party,
    Position,
    amounts_by_contract,
    party,
    position_row,
    position_table,
    whose,
)
from matching import calendar, limits, trail
from matching.amounts import to_mw
from matching.calendar import DAY, instant_text
from matching.changes import Command, Entry, Offer, Records
from matching.contracts import Contract
from matching.days import Day
from matching.earlier import EARLIER
from matching.errors import Declined
from matching.grid import Grid
from matching.kernel import layout
from matching.market import Market
from matching.orders import places, words_of


class Book(OnDirection, tag="book", kw_only=True):
    day: fields.Day
    seq: Seq | None = None
    at: Instant | None = None
    resolution: Width = QUARTER_HOUR
    participant: Eic | None = None


class Holder(Party):
    contracts: list[Position]


class BookThen(TypedDict):
    seq: int
    ts: int
    contracts: list[ContractAmounts]
    positions: list[Holder]


@query(*PARTICIPANTS)
def book(call: Reading, asked: Book) -> Later[BookThen]:
    """A day's capacity and your positions just after `seq`, or `at` a time. An operator sees everyone's."""
    if (asked.seq is None) == (asked.at is None):
        raise Declined("bad_request", "give either seq or at")
    if (asked.seq or 0) > call.market.seq:
        raise Declined("bad_request", f"seq: the queue has only reached {call.market.seq}")
    if (asked.at or 0) > call.now:
        raise Declined("bad_request", f"at: it is only {instant_text(call.now)}")
    grid = call.market.grid
    return Later(_book, asked, grid, asked.direction(grid), whose(call, asked.participant))


def _book(
    history: History, asked: Book, grid: Grid, direction: int, holder: int | None
) -> BookThen:
    seq = history.seq_at(asked.at or 0) if asked.seq is None else asked.seq
    market = history.market_at(seq)
    day = _day_then(history, market, grid, asked.day.date, direction)
    holders = {*day.holders(), *(row.holder for row in day.rows(EARLIER).values())}
    tables = {h: position_table(day, h, direction) for h in sorted(holders) if holder in (None, h)}
    return {
        "seq": market.seq,
        "ts": market.ts,
        "contracts": amounts_by_contract(day, direction, asked.resolution),
        "positions": [
            {
                **party(market, number),
                "contracts": [
                    position_row(quarter, *row)
                    for quarter, row in zip(day.quarters, table.tolist(), strict=True)
                    if any(row)
                ],
            }
            for number, table in tables.items()
            if table.any()
        ],
    }


def _day_then(history: History, market: Market, grid: Grid, day: date, direction: int) -> Day:
    if not _knows(market, direction):
        return Day.blank(day, grid)
    if day >= market.setup.first_day:
        return market.day(day)
    packed = history.archived(day)  # it was closed for good by then
    return Day.unpack(packed, grid) if packed else Day.blank(day, grid)


def _knows(market: Market, direction: int) -> bool:
    """A border may have joined the grid later."""
    return direction < 2 * len(market.grid.borders)


class CapacityHistory(OnDirection, tag="capacity_history", kw_only=True):
    contract: fields.Contract
    after: Seq = 0
    limit: PageSize = 500


Cause = Literal[trail.Cause, "offer", "settings"]


class Moment(TypedDict):
    seq: int
    ts: int
    cause: Cause
    offered: float
    available: float


class Moments(TypedDict):
    changes: list[Moment]
    next: int
    more: bool


@query(*PARTICIPANTS)
def capacity_history(call: Reading, asked: CapacityHistory) -> Later[Moments]:
    """Each change of what was offered or available for a contract after a `seq`, oldest first."""
    market, direction = call.market, asked.direction(call.market.grid)
    contract, day = Contract(asked.contract), asked.contract.day
    now = call.archived(day) or market.book_of(day, 0)
    # What is unpublished now always was, so the journal need not be searched for it.
    after = asked.after if _figures(now, direction, contract) else max(asked.after, market.seq)
    return Later(_history, direction, contract, after, asked.limit)


def _figures(day: Day, direction: int, contract: Contract) -> tuple[int, int] | None:
    """Offered and available: the least of the contract's quarters, once all are published."""
    n = contract.first - day.quarters.start
    where = slice(n, n + contract.width), direction
    if not day.cells["published"][where].all():
        return None
    return int(day.cells["offered"][where].min()), int(day.available[where].min())


def _figures_in(market: Market, direction: int, contract: Contract) -> tuple[int, int] | None:
    if not _knows(market, direction) or contract.day not in market.book.days:
        return None
    return _figures(market.book_of(contract.day, 0), direction, contract)


def _history(
    history: History, direction: int, contract: Contract, after: int, most: int
) -> Moments:
    rows: list[Moment] = []
    if after >= history.seq:
        return {"changes": rows, "next": after, "more": False}
    market = history.market_at(after) if after else _unpublished(history, direction, contract)
    before = _figures_in(market, direction, contract)
    for entry in _bearing_on(market, history.entries(market.seq), direction, contract):
        if contract.day < market.setup.first_day:
            break
        market.replay([entry])
        market.retired.clear()
        if (now := _figures_in(market, direction, contract)) and now != before:
            if len(rows) == most:
                return {"changes": rows, "next": rows[-1]["seq"], "more": True}
            before, (offered, available) = now, map(to_mw, now)
            rows.append(
                Moment(
                    seq=market.seq,
                    ts=market.ts,
                    cause=_cause(market, entry),
                    offered=offered,
                    available=available,
                )
            )
    return {"changes": rows, "next": history.seq, "more": False}


def _unpublished(history: History, direction: int, contract: Contract) -> Market:
    """The market shortly before a contract was first published, which is mostly the day before."""
    days = 1
    while True:
        market = history.market_at(
            history.seq_at(calendar.wall_clock(contract.day - days * DAY, time()))
        )
        if days > limits.DAYS_AHEAD or not _figures_in(market, direction, contract):
            return market
        days *= 2


def _bearing_on(
    market: Market, entries: Iterator[Entry], direction: int, contract: Contract
) -> Iterator[Entry]:
    """Every command, and one by one the requests that moved this contract on this border."""
    for entry in trail.lots(entries):
        if isinstance(entry, Command):
            yield entry
            continue
        words = words_of(entry.words)
        steps = trail.touching(
            trail.of_records(words, market.between), direction, contract.quarters
        )
        if len(seqs := np.unique(steps[steps[:, trail.UNITS] != 0, trail.SEQ])):
            bounds = [*places(words), len(words)]
            for n in (seqs - words[layout.SEQ]).tolist():
                yield Records(words[bounds[n] : bounds[n + 1]].tobytes())


def _cause(market: Market, entry: Entry) -> Cause:
    """Only the kind of change: what a command said, and who sent it, is not public."""
    if isinstance(entry, Records):
        return "request"
    for table in trail.steps([entry], market.between):
        if len(table):
            return trail.CAUSES[int(table[0, trail.CAUSE])]
    return "offer" if any(isinstance(change, Offer) for change in entry.changes) else "settings"
