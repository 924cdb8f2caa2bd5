"""The blocking report (Article 16.1). It reads the journal, outside the queue."""

from collections import Counter
from datetime import date, time
from typing import TypedDict

from gateway.fields import Day, Number, OnDirection, Way, way
from gateway.registry import History, Later, Reading, query
from gateway.views import Party, first_seq_for, named
from matching import calendar, limits, terms, trail
from matching.amounts import UNITS_PER_MW, to_mw
from matching.blocking import Pattern, Undone
from matching.calendar import DAY, SECOND_US
from matching.contracts import contract_text
from matching.grid import Grid
from matching.participants import PARTICIPANTS, Participant


class Blocking(OnDirection, tag="blocking", kw_only=True):
    day: Day
    least: Number = 2


class Figures(TypedDict):
    mw: float
    mwh: float
    held_seconds: float
    cut_short: int


class Reversal(Figures):
    taken_seq: int
    seq: int
    ts: int
    contracts: list[str]


class Suspect(Party, Way, Figures):
    reversals: int
    others: int
    latest: list[Reversal]


class Report(TypedDict):
    seq: int
    participants: list[Suspect]


@query("operator")
def blocking(call: Reading, asked: Blocking) -> Later[Report]:
    """Who took capacity on a border and then undid it, `least` times or more for one delivery day."""
    market, people = call.market, call.market[PARTICIPANTS].frozen()[1]
    direction = asked.direction(market.grid)
    return Later(_report, market.grid, people, direction, asked.day.date, asked.least).by(call)


def _report(
    history: History,
    grid: Grid,
    people: dict[int, Participant],
    direction: int,
    day: date,
    least: int,
) -> Report:
    pattern, over = Pattern(), history.seq_at(calendar.wall_clock(day + DAY, time()))
    entries = history.entries(first_seq_for(history, day), over)
    for table in trail.steps(entries, terms.between(grid)):
        for step in trail.rows(trail.touching(table, direction, calendar.quarters_of(day))):
            pattern.add(step)
    rows: list[Suspect] = []
    for (holder, taken), by_seq in sorted(pattern.undone.items()):
        reversals = list(by_seq.values())
        if len(reversals) < least:
            continue
        parts = [part for reversal in reversals for part in reversal]
        cut_short = pattern.cut_short(parts)
        rows.append(
            {
                **named(people[holder]),
                **way(grid, taken),
                "reversals": len(reversals),
                **_figures(parts, len(cut_short)),
                "others": len(set(cut_short.values())),
                "latest": [_reversal(pattern, r) for r in reversals[-limits.LISTED_REVERSALS :]],
            }
        )
    rows.sort(key=lambda row: (-row["cut_short"], -row["mwh"]))
    return {"seq": history.seq, "participants": rows}


def _figures(parts: list[Undone], cut_short: int) -> Figures:
    """The most undone at once in one quarter, the energy in all, and the longest hold."""
    at_once: Counter[tuple[int, int]] = Counter()
    for part in parts:
        at_once[part.back.seq, part.back.quarter] += part.units
    return {
        "mw": to_mw(max(at_once.values())),
        "mwh": at_once.total() / (4 * UNITS_PER_MW),
        "held_seconds": round(max(p.back.ts - p.taken.ts for p in parts) / SECOND_US, 3),
        "cut_short": cut_short,
    }


def _reversal(pattern: Pattern, parts: list[Undone]) -> Reversal:
    return {
        "taken_seq": min(part.taken.seq for part in parts),
        "seq": parts[0].back.seq,
        "ts": parts[0].back.ts,
        "contracts": list(map(contract_text, sorted({part.back.quarter for part in parts}))),
        **_figures(parts, len(pattern.cut_short(parts))),
    }
