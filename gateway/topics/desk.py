"""The desk's activations and mismatches. A balancing actor sees its own."""

from collections.abc import Hashable, Iterator
from itertools import islice
from typing import TypeVar

from gateway.desk_views import READERS, ActivationRow, Board, MismatchRow, whose
from gateway.feeds import Subscribe, Topic
from gateway.registry import Reading
from matching.activations import ACTIVATIONS, BOOKINGS

Row = TypeVar("Row")

_ROWS_A_SLICE = 10


def _slices(rows: Iterator[Row]) -> Iterator[list[Row]]:
    while some := list(islice(rows, _ROWS_A_SLICE)):
        yield some


class _DeskTopic(Topic[Board]):
    roles = READERS
    private = True
    takes = ("day", "participant")

    def __init__(self, call: Reading, asked: Subscribe) -> None:
        super().__init__(call, asked)
        whose(call, asked.participant)

    def stamp(self, call: Reading) -> Hashable:
        holder = whose(call, self.asked.participant)  # roles may change while it watches
        return holder, call.market[ACTIVATIONS].version, call.market[BOOKINGS].version

    def capture(self, call: Reading) -> Board:
        return Board.of(call, self.asked.participant, self.asked.day and self.asked.day.date)


class ActivationsTopic(_DeskTopic):
    """Activations, each again whenever it changes. `activation` tells them apart."""

    name = holds = "activations"
    row = ActivationRow

    def rows(self, before: Board | None, after: Board) -> Iterator[list[ActivationRow]]:
        return _slices(after.activation_rows(after.comparable(before)))


class MismatchesTopic(_DeskTopic):
    """Requests that differ from their activation. `request` tells them apart."""

    name = holds = "mismatches"
    row = MismatchRow

    def rows(self, before: Board | None, after: Board) -> Iterator[list[MismatchRow]]:
        return _slices(after.mismatch_rows(after.comparable(before)))
