"""The book: capacity and positions by quarter-hour, for the days that are in memory."""

from collections.abc import Callable
from datetime import date

import numpy as np

from matching import calendar, memory
from matching.changes import Move, Offer, Schedule
from matching.kernel import layout
from matching.kernel.layout import BOOK_QUARTERS, HELD_QUARTERS
from matching.memory import Array

Undo = Callable[[], object]


def _ring(quarters: range, size: int) -> Array:
    return np.arange(quarters.start, quarters.stop) % size


def _blank(holders: int, directions: int) -> layout.Book:
    return layout.Book(
        memory.reserve((BOOK_QUARTERS, directions), layout.CELL),
        memory.reserve((holders, directions, HELD_QUARTERS), layout.HELD),
        np.zeros((holders, directions), np.int64),
    )


def _plain(array: Array) -> Array:
    """The same memory as rows of integers, which numpy copies far faster than it does fields."""
    return array.view(np.int64).reshape(*array.shape, len(array.dtype.names or ()))


class Book:
    """Callers keep to the days that are in memory: the rings would hand them another day's."""

    def __init__(self) -> None:
        self.arrays = _blank(0, 0)
        self.days: set[date] = set()  # those with anything in them

    def widen(self, holders: int, directions: int) -> None:
        """Make room for more participants or borders."""
        old = self.arrays
        had_holders, had_directions = old.moves.shape
        if holders <= had_holders and directions <= had_directions:
            return
        holders = had_holders if holders <= had_holders else max(64, 2 * holders)
        new = _blank(holders, max(directions, had_directions))
        if directions <= had_directions:
            new = new._replace(cells=old.cells)
        else:
            for day in self.days:
                rows = _ring(calendar.quarters_of(day), BOOK_QUARTERS)
                new.cells[rows, :had_directions] = old.cells[rows]
        used = old.moves.nonzero()
        _plain(new.held)[used] = _plain(old.held)[used]
        new.moves[used] = old.moves[used]
        self.arrays = new

    def cells(self, quarters: range) -> Array:
        """A copy, by quarter and direction."""
        rows = _plain(self.arrays.cells)[_ring(quarters, BOOK_QUARTERS)]
        return rows.view(layout.CELL)[..., 0]

    def held(self, quarters: range, holder: int | None = None) -> tuple[Array, Array]:
        """The (holder, direction) pairs that hold anything in these quarters, and a copy of it."""
        if holder is None:
            accounts = np.argwhere(self.arrays.moves)
        else:
            directions = self.arrays.moves[holder].nonzero()[0]
            accounts = np.column_stack((np.full_like(directions, holder), directions))
        held = _plain(self.arrays.held)[
            accounts[:, :1], accounts[:, 1:], _ring(quarters, HELD_QUARTERS)
        ]
        used = held.any(axis=(1, 2))
        return accounts[used], held[used].view(layout.HELD)[..., 0]

    def apply(self, change: Offer | Schedule | Move) -> Undo:
        quarters = range(change.first, change.first + len(change.units))
        where = _ring(quarters, BOOK_QUARTERS), change.direction
        units = np.array(change.units, np.int64)
        before = self.arrays.cells[where]
        after = before.copy()
        new_days = set(calendar.days_of(quarters)) - self.days
        if isinstance(change, Offer):
            after["initial"] = np.where(before["published"], before["initial"], units)  # Article 10
            after["offered"] = units
            after["published"] = layout.DERIVED if change.derived else layout.DIRECT
            if change.derived:
                after = np.where(before["published"] == layout.DIRECT, before, after)
        elif isinstance(change, Schedule):
            after["earlier"] += units
        else:
            after[self._hold(change, quarters, units)] += units
            after["implicit"] += units * (change.purpose == layout.IMPLICIT)
        self.arrays.cells[where] = after
        self.days |= new_days

        def undo() -> None:
            self.arrays.cells[where] = before
            self.days -= new_days
            if isinstance(change, Move):
                self._hold(change, quarters, -units)

        return undo

    def _hold(self, move: Move, quarters: range, units: Array) -> str:
        field = "balancing" if move.purpose == layout.BALANCING else "netted"
        self.arrays.held[field][move.holder, move.direction, _ring(quarters, HELD_QUARTERS)] += (
            units
        )
        self.arrays.moves[move.holder, move.direction] += 1
        return field

    def load(self, day: date, cells: Array, accounts: Array, held: Array) -> None:
        quarters = calendar.quarters_of(day)
        self.days.add(day)
        self.arrays.cells[_ring(quarters, BOOK_QUARTERS), : cells.shape[1]] = cells
        self.arrays.held[accounts[:, :1], accounts[:, 1:], _ring(quarters, HELD_QUARTERS)] = held
        self.arrays.moves[accounts[:, 0], accounts[:, 1]] += 1

    def clear(self, day: date) -> None:
        quarters = calendar.quarters_of(day)
        self.days.discard(day)
        holders, directions = self.arrays.moves.nonzero()
        _plain(self.arrays.held)[
            holders[:, None], directions[:, None], _ring(quarters, HELD_QUARTERS)
        ] = 0
        _plain(self.arrays.cells)[_ring(quarters, BOOK_QUARTERS)] = 0
        first = quarters.start % BOOK_QUARTERS
        memory.release(self.arrays.cells, first, min(first + len(quarters), BOOK_QUARTERS))
