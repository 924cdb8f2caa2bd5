"""Rows that several operations and feeds show."""

from datetime import date, time
from typing import TypedDict

import numpy as np

from gateway.registry import Call, History
from matching import calendar, earlier
from matching.amounts import to_mw
from matching.contracts import Contract, contracts_of
from matching.days import Day
from matching.market import Market
from matching.memory import Array
from matching.notices import Notice
from matching.participants import PARTICIPANTS, Participant


class ContractAmounts(TypedDict):
    contract: str
    label: str
    initial: float | None
    offered: float | None
    available: float | None
    allocated: float | None


def amounts_by_contract(day: Day, direction: int, width: int) -> list[ContractAmounts]:
    """A longer contract shows the minimum over its quarters (Appendix 3)."""
    cells = day.cells[:, direction]
    columns = [cells["published"], cells["initial"], cells["offered"], day.available[:, direction]]
    table = np.array([*columns, cells["netted"] + cells["balancing"]])
    return [
        {
            "contract": str(contract),
            "label": contract.label,
            "initial": to_mw(initial) if published else None,
            "offered": to_mw(offered) if published else None,
            "available": to_mw(available) if published else None,
            "allocated": to_mw(allocated) if published else None,
        }
        for contract, (published, initial, offered, available, allocated) in zip(
            contracts_of(day.day, width),
            table.reshape(len(table), -1, width).min(axis=2).T.tolist(),
            strict=True,
        )
    ]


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


def first_seq_for(history: History, day: date) -> int:
    """Nothing was allocated for a delivery day up to here: no gate opens before the day before."""
    return history.seq_at(calendar.wall_clock(day - calendar.DAY, time()) - 1)
