"""The blocking report (Article 16.1). It reads the journal, outside the queue."""

from datetime import date, time
from typing import TypedDict

from gateway.fields import Day, Number, OnDirection, Way, way
from gateway.registry import History, Later, Reading, query
from gateway.views import Party, first_seq_for, named
from matching import calendar, terms, trail
from matching.amounts import UNITS_PER_MW, to_mw
from matching.blocking import Case, Pattern, Tally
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


class ReversalRow(Figures):
    taken_seq: int
    seq: int
    ts: int
    contracts: list[str]


class Suspect(Party, Way, Figures):
    reversals: int
    others: int
    latest: list[ReversalRow]


class Report(TypedDict):
    seq: int
    participants: list[Suspect]


@query("operator")
def blocking(call: Reading, asked: Blocking) -> Later[Report]:
    """Who took capacity on a border and then undid it, `least` times or more for one delivery day."""
    market, people = call.market, call.market[PARTICIPANTS].frozen()[1]
    direction = asked.direction(market.grid)
    return Later(_report, market.grid, people, direction, asked.day.date, asked.least)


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
    rows = [
        _suspect(pattern, case, people[case.holder], grid)
        for _, case in sorted(pattern.cases.items())
        if case.reversals >= least
    ]
    rows.sort(key=lambda row: (-row["cut_short"], -row["mwh"]))
    return {"seq": history.seq, "participants": rows}


def _suspect(pattern: Pattern, case: Case, who: Participant, grid: Grid) -> Suspect:
    cut_short = pattern.cut_short(case, case.tally)
    return {
        **named(who),
        **way(grid, case.direction),
        "reversals": case.reversals,
        **_figures(case.tally, len(cut_short)),
        "others": len(set(cut_short.values())),
        "latest": [
            {
                "taken_seq": one.taken_seq,
                "seq": one.seq,
                "ts": one.ts,
                "contracts": list(map(contract_text, sorted(one.by_quarter))),
                **_figures(one.tally, len(pattern.cut_short(case, one.tally))),
            }
            for one in case.latest
        ],
    }


def _figures(tally: Tally, cut_short: int) -> Figures:
    return {
        "mw": to_mw(tally.peak),
        "mwh": tally.units / (4 * UNITS_PER_MW),
        "held_seconds": round(tally.longest_us / SECOND_US, 3),
        "cut_short": cut_short,
    }
