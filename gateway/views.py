"""Rows that an operation and a feed both show."""

from typing import TypedDict

import numpy as np

from matching import earlier
from matching.amounts import to_mw
from matching.contracts import Contract
from matching.days import Day
from matching.memory import Array
from matching.notices import Notice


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
