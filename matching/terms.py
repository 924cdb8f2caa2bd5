"""The market's settings, halts and participants at one instant, as the arrays that the kernel reads.

Everything that needs a calendar or a table is worked out here, once, and holds until the next
gate opens or the next halt or suspension starts or ends.
"""

from datetime import time
from typing import TYPE_CHECKING, Any

import numpy as np

from matching import calendar, halts, participants
from matching.calendar import DAY, MINUTE_US, QUARTER_US
from matching.grid import Grid
from matching.kernel import layout
from matching.memory import Array
from matching.participants import PARTICIPANTS, ROLE_FOR_PURPOSE, SUSPENSIONS
from matching.setup import SETUP
from matching.tables import Table

if TYPE_CHECKING:
    from matching.market import Market

SOURCES: tuple[Table[Any, Any], ...] = (SETUP, PARTICIPANTS, SUSPENSIONS, halts.HALTS)


def at(market: "Market", now: int) -> tuple[layout.Terms, int]:
    """The terms at `now`, and the first instant at which they may be different."""
    grid, today = market.grid, calendar.day_of(now)
    pending = list(halts.pending(market, now))
    in_force = [
        (direction, halt.first_quarter, halt.end_quarter)
        for halt in pending
        if halt.begins <= now
        for direction in halt.directions or (layout.EVERY_DIRECTION,)
    ]
    terms = layout.Terms(
        _ways(grid, now),
        market.between,
        _exits(grid),
        np.array(in_force, layout.HALT),
        _standing(market, now),
        _agreed(market),
        np.zeros(layout.SCRATCH_SHAPE, np.int64),
        calendar.quarters_of(today + (market.setup.keep_days + 1) * DAY).stop,
    )
    spans = [(halt.begins, halt.ends) for halt in pending]
    spans += [(row.begins, row.ends) for row in market[SUSPENSIONS].values()]
    changes = [instant for span in spans for instant in span]
    changes += [border.opening(today + DAY) for border in grid.borders]
    changes.append(calendar.wall_clock(today + DAY, time()))
    return terms, min(instant for instant in changes if instant > now)


def _ways(grid: Grid, now: int) -> Array:
    tomorrow = calendar.quarters_of(calendar.day_of(now) + DAY)
    rows = []
    for border in grid.borders:
        first, second = (grid.zone(name) for name in border.zones)
        opened = now >= border.opening(calendar.day_of(tomorrow.start * QUARTER_US))
        settings = (
            border.running,
            border.explicit,
            border.netting,
            border.lead_time_minutes * MINUTE_US,
            border.balancing_lead_time_minutes * MINUTE_US,
            border.lead_time_from == "hour",
            tomorrow.stop if opened else tomorrow.start,
            border.cost,
            layout.NO_RAMP if border.ramp_units is None else border.ramp_units,
        )
        rows += [(first, second, *settings), (second, first, *settings)]
    return np.array(rows, layout.WAY)


def between(grid: Grid) -> Array:
    """For each pair of zones: the direction that joins them, or whether other borders do."""
    ends = [tuple(grid.zone(name) for name in grid.ends(d)) for d in range(2 * len(grid.borders))]
    island = np.arange(len(grid.zones))
    for direction in grid.directions():
        source, target = ends[direction]
        island[island == island[source]] = island[target]
    table = np.where(island[:, None] == island, layout.DISTANT, layout.NO_WAY)
    np.fill_diagonal(table, layout.NO_WAY)
    for direction, pair in enumerate(ends):
        table[pair] = direction
    return table


def _exits(grid: Grid) -> Array:
    leaving: list[list[int]] = [[] for _ in grid.zones]
    for direction in grid.directions():
        leaving[grid.zone(grid.ends(direction)[0])].append(direction)
    table = np.full((len(leaving), max(map(len, leaving), default=0)), layout.NO_WAY, np.int64)
    for zone, directions in enumerate(leaving):
        table[zone, : len(directions)] = directions
    return table


def _standing(market: "Market", now: int) -> Array:
    table = np.full(
        (len(market[PARTICIPANTS]) + 1, len(ROLE_FOR_PURPOSE)), layout.NO_ROLE, np.int64
    )
    for number, participant in market[PARTICIPANTS].items():
        table[number] = [
            participants.standing(participant, purpose) for purpose in ROLE_FOR_PURPOSE
        ]
    for row in market[SUSPENSIONS].values():
        for purpose in ROLE_FOR_PURPOSE:
            if row.bars(purpose, now) and table[row.participant, purpose] == layout.ACCEPTED:
                table[row.participant, purpose] = layout.SUSPENDED
    return table


def _agreed(market: "Market") -> Array:
    table = np.zeros((len(market[PARTICIPANTS]) + 1, len(market.grid.borders)), np.bool_)
    for n, border in enumerate(market.grid.borders):
        if border.explicit:
            table[1:, n] = [not who.lacks(border) for who in market[PARTICIPANTS].values()]
    return table
