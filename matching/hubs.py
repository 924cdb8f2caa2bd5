"""Hub-to-hub capacity: how much one flow could carry from one zone to another.

It takes a maximum flow for every pair, which is too slow for the queue. So the queue only copies
what each direction can carry into a `Survey`, and the rest is worked out from that copy.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from matching.calendar import QUARTER_US
from matching.contracts import Contract
from matching.kernel import layout, routing
from matching.market import Market
from matching.memory import Array

PAIRS_A_SLICE = 16
MATRICES_KEPT = 512


class Matrix:
    """The units for each of some pairs of zones, filled in a slice at a time."""

    def __init__(self, survey: "Survey", room: Array) -> None:
        self._ways, self._exits, self._pairs = survey.ways, survey.exits, survey.pairs
        self._room = room.copy()
        self.units = np.zeros(len(self._pairs), np.int64)
        self._done = 0 if room.any() else len(self.units)

    def work(self) -> Iterator[None]:
        """Finish it, with a pause after each slice. Several may share the work."""
        while self._done < len(self.units):
            scratch = np.empty(layout.SCRATCH_SHAPE, np.int64)
            scratch[layout.ROOM, : len(self._room)] = self._room
            part = slice(self._done, self._done + PAIRS_A_SLICE)
            routing.fill_most(self._ways, self._exits, scratch, self._pairs[part], self.units[part])
            self._done = part.stop
            yield

    def whole(self) -> Array:
        for _ in self.work():
            pass
        return self.units


@dataclass(frozen=True, eq=False)
class Survey:
    """What each direction could carry at one instant, for a row of contracts."""

    zones: tuple[tuple[str, str], ...]
    ways: Array
    exits: Array
    only: tuple[int, int] | None  # the one pair of zones that matters, if not all do
    first: Contract
    rooms: Array  # by contract and direction

    @cached_property
    def pairs(self) -> Array:
        return np.array([self.only]) if self.only else _pairs(_hubs(self.exits))

    @cached_property
    def contracts(self) -> dict[Contract, Array]:
        """Each with its room by direction."""
        first, width = self.first.first, self.first.width
        return {Contract.of(first + n * width, width): room for n, room in enumerate(self.rooms)}

    def matrix(self, contract: Contract) -> Matrix:
        """Equal room gives an equal matrix, whichever contract it is and whoever asks."""
        room = self.contracts[contract]
        if self.only:
            return Matrix(self, room)
        key = self.exits.tobytes() + self.ways["target"].tobytes() + room.tobytes()
        _matrices[key] = matrix = _matrices.pop(key, None) or Matrix(self, room)
        if len(_matrices) > MATRICES_KEPT:
            del _matrices[next(iter(_matrices))]
        return matrix


_matrices: dict[bytes, Matrix] = {}  # the one that was used longest ago comes first


def _hubs(exits: Array) -> tuple[int, ...]:
    """The zones that have a running border."""
    return tuple(np.flatnonzero(exits[:, 0] != layout.NO_WAY).tolist())


@lru_cache(maxsize=4)
def _pairs(zones: tuple[int, ...]) -> Array:
    return np.array([(source, target) for source in zones for target in zones if source != target])


def pair_count(market: Market, now: int) -> int:
    hubs = len(_hubs(market.terms(now).exits))
    return hubs * (hubs - 1)


def open_quarters(market: Market, now: int) -> range:
    """From the first quarter-hour whose gate is open on some border to the last."""
    ways = market.terms(now).ways
    ways = ways[ways["running"] != 0]
    first = -(-(now + ways["lead_us"]) // QUARTER_US)
    first += ways["lead_from_hour"] * (-first % 4)
    return range(first.min(), ways["open_until"].max())


def survey(
    market: Market, now: int, first: Contract, count: int = 1, only: tuple[int, int] | None = None
) -> Survey:
    terms = market.terms(now)
    rooms = np.empty((count, len(terms.ways)), np.int64)
    routing.fill_rooms(market.book.arrays, terms, first.first, first.width, now, rooms)
    return Survey(market.grid.zones, terms.ways, terms.exits, only, first, rooms)
