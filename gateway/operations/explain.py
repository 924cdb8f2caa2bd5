"""Why a request got what it got. It reads the journal, outside the queue."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, TypedDict

import numpy as np

from gateway.fields import Eic, Id, Message, Number, Way, way
from gateway.registry import PARTICIPANTS, History, Later, Reading, query
from gateway.views import Party, first_seq_for, party
from matching import bottlenecks, calendar, limits, trail
from matching.amounts import to_mw
from matching.bottlenecks import CAPACITY, RAMP, Finding, Limit
from matching.contracts import Contract, contract_text
from matching.days import Day
from matching.errors import Declined, quoted
from matching.grid import Grid
from matching.kernel import layout
from matching.market import Market
from matching.orders import PURPOSE_NAMES, TYPE_NAMES, Leg, Record

_OTHERS = -1  # the holder of all that a participant may not tell apart
_SHUT = {
    "gate_not_open": "the gate had not opened",
    "gate_closed": "the gate had closed",
    "halted": "allocation was halted",
    "not_published": "no capacity was published",
}


class Explain(Message, tag="explain", kw_only=True):
    seq: Number | None = None
    request: Id | None = None
    participant: Eic | None = None


class LimitRow(Way):
    contract: str
    reason: str
    room: float
    needed: float


class LegRow(TypedDict):
    contract: str
    label: str
    asked: float
    mw: float
    available: float | None
    limited_by: Literal["limits", "other_leg"] | None
    limits: list[LimitRow]
    why: str


class Holding(Party):
    mw: float


class Use(Holding):
    seq: int
    ts: int
    cause: trail.Cause


class QuarterRow(Way):
    contract: str
    label: str
    offered: float
    allocated: float
    freed: float
    available: float
    ahead: int
    holders: list[Holding]
    uses: list[Use]
    older_uses: int


class Explanation(Party, Way):
    seq: int
    ts: int
    request: str
    purpose: str
    type: str
    status: Literal["full", "partial", "none"]
    legs: list[LegRow]
    quarters: list[QuarterRow]


@query(*PARTICIPANTS)
def explain(call: Reading, asked: Explain) -> Later[Explanation]:
    """Why a request or flow got what it got, by its `seq` or by its id as `request`.

    You may ask about your own, and see nobody else's name. An operator may ask about any.
    """
    if (asked.seq is None) == (asked.request is None):
        raise Declined("bad_request", "give either seq or request")
    owner, seq = call.subject(asked.participant), asked.seq or 0
    if asked.request is not None:
        record = call.market.ledger.by_id(owner.number, asked.request)
        if record is None or record.purpose == layout.OTHER:
            why = "a declined one leaves no trace, and an archived one is found by its seq"
            raise Declined("not_found", f"request: {quoted(asked.request)} is not known: {why}")
        seq = record.seq
    viewer = None if call.has_role("operator") else owner.number
    return Later(_explain, seq, viewer)


def _record_at(history: History, seq: int) -> Record | None:
    entry = next(history.entries(seq - 1, seq), None)
    return trail.record_of(entry) if entry else None


def _explain(history: History, seq: int, viewer: int | None) -> Explanation:
    record = _record_at(history, seq)
    if record is None or viewer not in (None, record.sender, record.holder):
        whose = "a request or flow" if viewer is None else "a request or flow of yours"
        raise Declined("not_found", f"seq: {seq} is not {whose} that was served")
    market = history.market_at(seq - 1)
    market.now, today = record.ts, calendar.day_of(record.ts)
    days = {day: market.book_of(day) for day in (today, today + calendar.DAY)}
    reverses = record.purpose == layout.IMPLICIT and record.reference
    findings = bottlenecks.of(market, record, _record_at(history, reverses) if reverses else None)
    accounts = {
        (limit.direction, limit.quarter): _Account(
            days[calendar.day_of_quarter(limit.quarter)], limit.direction, limit.quarter, viewer
        )
        for finding in findings
        for limit in finding.limits
        if limit.reason in (CAPACITY, RAMP)
    }
    _trace(history, market, seq, list(accounts.values()))
    grid, got = market.grid, [leg.got for leg in record.legs]
    full = got == [leg.asked for leg in record.legs]
    return {
        "seq": seq,
        "ts": record.ts,
        "request": record.id,
        **party(market, record.holder),
        "from": grid.zone_name(record.source),
        "to": grid.zone_name(record.target),
        "purpose": PURPOSE_NAMES[record.purpose],
        "type": TYPE_NAMES[record.type],
        "status": "full" if full else "partial" if any(got) else "none",
        "legs": [_leg(grid, record, *pair) for pair in zip(record.legs, findings, strict=True)],
        "quarters": [account.row(market) for account in accounts.values()],
    }


def _leg(grid: Grid, record: Record, leg: Leg, finding: Finding) -> LegRow:
    limited_by: Literal["limits", "other_leg"] | None = "other_leg"
    if leg.got == leg.asked:
        limited_by, why = None, "Served in full."
    elif finding.binding:
        causes = "; ".join(_in_words(grid, limit) for limit in finding.limits)
        limited_by, why = "limits", f"{causes}."
    elif record.type == layout.ACE:
        why = f"All legs get the same, and another one allowed {to_mw(leg.got)} MW."
    else:
        why = "It is all or nothing, and another leg did not fit."
    return {
        "contract": str(leg.contract),
        "label": leg.contract.label,
        "asked": to_mw(leg.asked),
        "mw": to_mw(leg.got),
        "available": finding.available and to_mw(finding.available),
        "limited_by": limited_by,
        "limits": [
            {
                **way(grid, limit.direction),
                "contract": contract_text(limit.quarter),
                "reason": limit.reason,
                "room": to_mw(limit.room),
                "needed": to_mw(limit.needed),
            }
            for limit in finding.limits
        ],
        "why": why,
    }


def _in_words(grid: Grid, limit: Limit) -> str:
    where = f"{grid.name(limit.direction)}, {Contract.of(limit.quarter).label}"
    if limit.reason in _SHUT:
        return f"{where}: {_SHUT[limit.reason]}"
    left = "the ramp limit left {} MW" if limit.reason == RAMP else "{} MW were left"
    return f"{where}: {left.format(to_mw(limit.room))}, and {to_mw(limit.needed)} MW were needed"


@dataclass
class _Account:
    """What had used one direction's capacity in one quarter, as one viewer may see it."""

    day: Day
    direction: int
    quarter: int
    viewer: int | None
    ahead: int = 0  # requests for this direction and quarter, served or not
    last_request: int = 0
    uses: dict[tuple[int, int, int, int], int] = field(default_factory=dict)
    older_uses: int = 0

    def _seen_as(self, holder: int) -> int:
        return holder if self.viewer in (None, holder) else _OTHERS

    def _effect(self, direction: int, netted: int, balancing: int) -> int:
        """What amounts held one way or the other take from this direction (Article 18)."""
        if direction == self.direction:
            return netted + balancing
        frees = direction == self.direction ^ 1 and self.day.grid.border(direction).netting
        return -netted if frees else 0

    def add(self, step: trail.Step, most: int) -> None:
        asks = step.cause == trail.REQUEST and step.direction == self.direction
        if asks and step.seq != self.last_request:
            self.ahead, self.last_request = self.ahead + 1, step.seq
        parts = (0, step.units) if step.purpose == layout.BALANCING else (step.units, 0)
        if effect := self._effect(step.direction, *parts):
            # Others' parts of a curtailment are one sum: apart, they would show who holds what.
            key = step.seq, step.ts, step.cause, self._seen_as(step.holder)
            self.uses[key] = self.uses.get(key, 0) + effect
            if len(self.uses) > most:
                del self.uses[next(iter(self.uses))]
                self.older_uses += 1

    def row(self, market: Market) -> QuarterRow:
        day, n = self.day, self.quarter - self.day.quarters.start
        cell, available = day.cells[n, self.direction], int(day.available[n, self.direction])
        offered, allocated = int(cell["offered"]), int(cell["netted"] + cell["balancing"])
        held: Counter[int] = Counter()
        for (holder, direction), amounts in zip(
            day.accounts.tolist(), day.held[:, n].tolist(), strict=True
        ):
            held[self._seen_as(holder)] += self._effect(direction, *amounts)

        def holding(holder: int, units: int) -> Holding:
            others: Party = {"participant": None, "name": "others"}
            return {**(others if holder == _OTHERS else party(market, holder)), "mw": to_mw(units)}

        return {
            **way(day.grid, self.direction),
            "contract": contract_text(self.quarter),
            "label": Contract.of(self.quarter).label,
            "offered": to_mw(offered),
            "allocated": to_mw(allocated),
            "freed": to_mw(available - offered + allocated),
            "available": to_mw(available),
            "ahead": self.ahead,
            "holders": [holding(*pair) for pair in _largest_first(held.items())],
            "uses": [
                {"seq": seq, "ts": ts, "cause": trail.CAUSES[cause], **holding(holder, units)}
                for (seq, ts, cause, holder), units in sorted(self.uses.items())
                if units
            ],
            "older_uses": self.older_uses,
        }


def _largest_first(held: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    return sorted((pair for pair in held if pair[1]), key=lambda pair: (-pair[1], pair[0]))


def _trace(history: History, market: Market, seq: int, accounts: list[_Account]) -> None:
    """Give each account the steps that came before `seq`."""
    if not accounts:
        return
    most = max(2, min(limits.USES_PER_QUARTER, limits.USES // len(accounts)))
    by_cell: dict[int, list[_Account]] = {}
    for account in accounts:
        cell = account.quarter * limits.BORDERS + (account.direction >> 1)
        by_cell.setdefault(cell, []).append(account)
    after = first_seq_for(history, min(account.day.day for account in accounts))
    for table in trail.steps(history.entries(after, seq - 1), market.between):
        cells = table[:, trail.QUARTER] * limits.BORDERS + (table[:, trail.DIRECTION] >> 1)
        wanted = np.isin(cells, list(by_cell))
        for cell, step in zip(cells[wanted].tolist(), trail.rows(table[wanted]), strict=True):
            for account in by_cell[cell]:
                account.add(step, most)
