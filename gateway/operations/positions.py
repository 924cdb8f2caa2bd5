"""A participant's positions (Article 10.2b)."""

from typing import TypedDict

from gateway.fields import Day, Eic, OnDirection
from gateway.registry import PARTICIPANTS, Reading, query
from gateway.views import Position, position_row, position_table
from matching import earlier


class Positions(OnDirection, tag="positions", kw_only=True):
    day: Day
    participant: Eic | None = None


class DayPositions(TypedDict):
    seq: int
    contracts: list[Position]


@query(*PARTICIPANTS)
def positions(call: Reading, asked: Positions) -> DayPositions:
    """Gross intraday amounts each way, and the net with earlier markets, for each quarter-hour."""
    holder, direction = call.subject(asked.participant).number, asked.direction(call.market.grid)
    day = call.archived(asked.day) or earlier.with_positions(call.market, asked.day.date, holder)
    table = position_table(day, holder, direction).tolist()
    rows = [position_row(quarter, *row) for quarter, row in zip(day.quarters, table, strict=True)]
    return {"seq": call.market.seq, "contracts": rows}
