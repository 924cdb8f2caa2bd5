"""Rows that several operations and feeds show."""

from typing import TypedDict

import numpy as np

from gateway.registry import Call
from matching import earlier
from matching.amounts import to_mw
from matching.contracts import Contract
from matching.days import Day
from matching.market import Market
from matching.memory import Array
from matching.notices import Notice
from matching.participants import PARTICIPANTS, Participant


class Position(TypedDict):
    contract: str
    label: str
    forward: float
    reverse: float
    earlier: float
    net: float


def position_table(day: Day, holder: int, direction: int) -> Array:
    """Forward, reverse and earlier, by quarter of the day."""
    gross = day.gross(holder, direction), day.gross(holder, direction ^ 1)
    return np.column_stack((*gross, earlier.position(day, holder, direction)))


def position_row(quarter: int, forward: int, reverse: int, before: int) -> Position:
    contract = Contract.of(quarter)
    return {
        "contract": str(contract),
        "label": contract.label,
        "forward": to_mw(forward),
        "reverse": to_mw(reverse),
        "earlier": to_mw(before),
        "net": to_mw(before + forward - reverse),
    }


class NoticeRow(TypedDict):
    seq: int
    ts: int
    kind: str
    text: str


def notice_row(notice: Notice) -> NoticeRow:
    return {"seq": notice.seq, "ts": notice.ts, "kind": notice.kind, "text": notice.text}


class Party(TypedDict):
    participant: str | None  # its EIC code; market coupling has none
    name: str


def party(market: Market, holder: int) -> Party:
    return named(market[PARTICIPANTS].get(holder))


def named(who: Participant | None) -> Party:
    if who is None:
        return {"participant": None, "name": "market coupling"}
    return {"participant": who.eic or None, "name": who.name}


def whose(call: Call, eic: str | None) -> int | None:
    """The one holder that a report may show, or None for all, as an operator may have it."""
    return None if eic is None and call.has_role("operator") else call.subject(eic).number
