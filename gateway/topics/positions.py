"""A participant's own positions, for the quarter-hours in which it has or had any."""

from collections.abc import Hashable, Iterator
from datetime import date

import numpy as np

from gateway.feeds import Subscribe, Topic
from gateway.fields import Way, way
from gateway.registry import PARTICIPANTS, Reading
from gateway.topics.capacity import watched_days
from gateway.views import Position, position_row, position_table
from matching import calendar, earlier
from matching.days import Day
from matching.earlier import EARLIER


class PositionRow(Way, Position):
    pass


class PositionsTopic(Topic[dict[date, Day]]):
    name = "positions"
    roles = PARTICIPANTS
    private = True
    takes = ("from", "to", "day", "participant")
    row = PositionRow

    def __init__(self, call: Reading, asked: Subscribe) -> None:
        super().__init__(call, asked)
        self._direction = asked.direction(call.market.grid)
        self._holder = call.subject(asked.participant).number

    def stamp(self, call: Reading) -> Hashable:
        call.subject(self.asked.participant)  # an operator that stops being one stops seeing this
        moves = call.market.book.arrays.moves[self._holder].tobytes()
        return moves, call.market[EARLIER].version, calendar.day_of(call.now)

    def capture(self, call: Reading) -> dict[date, Day]:
        days = watched_days(call, self.asked)
        return {
            day: call.archived(day) or earlier.with_positions(call.market, day, self._holder)
            for day in days
        }

    def rows(
        self, before: dict[date, Day] | None, after: dict[date, Day]
    ) -> Iterator[list[PositionRow]]:
        for day in after.values():
            was = (before or {}).get(day.day) or Day.blank(day.day, day.grid)
            for direction in self._directions(was, day):
                table = position_table(day, self._holder, direction)
                changed = np.flatnonzero(
                    (table != position_table(was, self._holder, direction)).any(axis=1)
                )
                yield [
                    {
                        **way(day.grid, direction),
                        **position_row(day.quarters[n], *table[n].tolist()),
                    }
                    for n in changed.tolist()
                ]

    def _directions(self, *days: Day) -> list[int]:
        """The one that was asked for, or else each border with a position, in its first direction."""
        if self._direction is not None:
            return [self._direction]
        held = {direction & ~1 for day in days for _, direction in day.accounts.tolist()}
        return sorted(held | {2 * row.border for day in days for row in day.rows(EARLIER).values()})
