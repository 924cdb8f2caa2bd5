"""One delivery day, copied out of the market: what queries read and what the archive keeps."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, Self

import msgspec
import numpy as np

from matching import calendar, tables
from matching.grid import Grid
from matching.kernel import layout
from matching.kernel.capacity import fill_available
from matching.memory import Array
from matching.tables import K, Table, V


class _Stored(msgspec.Struct):
    day: date
    grid: Grid
    cells: bytes
    accounts: bytes
    held: bytes
    tables: dict[str, bytes]


@dataclass(frozen=True)
class Day:
    day: date
    grid: Grid
    cells: Array  # CELL by quarter of the day and direction
    accounts: Array  # the (holder, direction) pairs that hold anything
    held: Array  # HELD by account and quarter of the day
    tables: dict[str, list[tuple[Any, Any]]] = field(default_factory=dict)

    @classmethod
    def blank(cls, day: date, grid: Grid) -> Self:
        count = len(calendar.quarters_of(day))
        cells = np.zeros((count, 2 * len(grid.borders)), layout.CELL)
        return cls(day, grid, cells, np.zeros((0, 2), np.int64), np.zeros((0, count), layout.HELD))

    @property
    def quarters(self) -> range:
        return calendar.quarters_of(self.day)

    @cached_property
    def available(self) -> Array:
        """By quarter of the day and direction. It means nothing where nothing is published."""
        ways = np.zeros(self.cells.shape[1], layout.WAY)
        ways["netting"] = np.repeat([border.netting for border in self.grid.borders], 2)
        out = np.empty(self.cells.shape, np.int64)
        fill_available(np.ascontiguousarray(self.cells), ways, out)
        return out

    def holders(self) -> list[int]:
        return sorted(set(self.accounts[:, 0].tolist()))

    def held_by(self, holder: int, direction: int) -> Array:
        """HELD by quarter of the day."""
        found = np.flatnonzero((self.accounts == (holder, direction)).all(axis=1))
        held: Array = (
            self.held[found[0]] if len(found) else np.zeros(len(self.quarters), layout.HELD)
        )
        return held

    def gross(self, holder: int, direction: int) -> Array:
        """A holder's intraday allocations one way, balancing included, by quarter of the day."""
        held = self.held_by(holder, direction)
        total: Array = held["netted"] + held["balancing"]
        return total

    def rows(self, table: Table[K, V]) -> dict[K, V]:
        """The rows of a table that belong to this day."""
        return dict(self.tables.get(table.name, ()))

    def packed(self) -> bytes:
        arrays = (self.cells.tobytes(), self.accounts.tobytes(), self.held.tobytes())
        rows = {name: tables.pack(pairs) for name, pairs in self.tables.items() if pairs}
        return tables.pack(_Stored(self.day, self.grid, *arrays, rows))

    @classmethod
    def unpack(cls, packed: bytes, grid: Grid) -> Self:
        """Read a stored day under its own borders' settings, and any that `grid` has gained."""
        stored = msgspec.msgpack.decode(packed, type=_Stored)
        borders: Sequence[Any] = stored.grid.borders
        blank = cls.blank(stored.day, Grid(grid.zones, (*borders, *grid.borders[len(borders) :])))
        count = len(blank.quarters)
        cells = np.frombuffer(stored.cells, layout.CELL).reshape(count, 2 * len(borders))
        blank.cells[:, : cells.shape[1]] = cells
        return cls(
            stored.day,
            blank.grid,
            blank.cells,
            np.frombuffer(stored.accounts, np.int64).reshape(-1, 2),
            np.frombuffer(stored.held, layout.HELD).reshape(-1, count),
            {name: Table.declared[name].unpack_pairs(rows) for name, rows in stored.tables.items()},
        )
