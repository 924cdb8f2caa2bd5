"""Hub-to-hub capacity, worked out again only for the watched contracts whose room has changed."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

import numpy as np

from gateway.feeds import Subscribe, Topic
from gateway.fields import Way
from gateway.registry import Reading
from matching import hubs
from matching.amounts import to_mw
from matching.calendar import SECOND_US
from matching.contracts import Contract
from matching.errors import Declined
from matching.memory import Array

ROWS_WATCHED = 6_000  # by a subscription that names no contract: an hour of all Europe
_ROWS_A_SLICE = 64


class PairRow(Way):
    contract: str
    mw: float


@dataclass
class _Seen:
    survey: hubs.Survey
    units: dict[Contract, Array] = field(default_factory=dict)  # by pair, once worked out


class HubToHubTopic(Topic[_Seen]):
    name = "hub_to_hub"
    slow = True
    takes = ("contract", "from", "to")
    holds = "pairs"
    row = PairRow

    def __init__(self, call: Reading, asked: Subscribe) -> None:
        super().__init__(call, asked)
        self._only: tuple[int, int] | None = None
        if asked.source is not None or asked.target is not None:
            if asked.source is None or asked.target is None:
                raise Declined("bad_request", "from and to go together: give both or neither")
            self._only = call.market.grid.zone(asked.source), call.market.grid.zone(asked.target)
            if self._only[0] == self._only[1]:
                raise Declined("unknown_border", f"there is no route from {asked.source} to itself")

    def stamp(self, call: Reading) -> Hashable:
        return call.market.seq, call.now // SECOND_US  # gates and halts need no command

    def capture(self, call: Reading) -> _Seen:
        market, now = call.market, call.now
        if self.asked.contract is not None:
            return _Seen(hubs.survey(market, now, Contract(self.asked.contract), 1, self._only))
        pairs = 1 if self._only else hubs.pair_count(market, now)
        quarters = hubs.open_quarters(market, now)[: max(1, ROWS_WATCHED // pairs)]
        first = Contract.of(quarters.start)
        return _Seen(hubs.survey(market, now, first, len(quarters), self._only))

    def rows(self, before: _Seen | None, after: _Seen) -> Iterator[list[PairRow]]:
        survey = after.survey
        if before is None or not np.array_equal(before.survey.pairs, survey.pairs):
            before = _Seen(survey)
        for contract, units in before.units.items():
            if contract not in survey.contracts:  # its last gate has closed
                yield from _rows(survey, contract, np.zeros_like(units), units != 0)
        for contract, room in survey.contracts.items():
            was = before.units.get(contract)
            if was is not None and room.tobytes() == before.survey.contracts[contract].tobytes():
                after.units[contract] = was
                continue
            matrix = survey.matrix(contract)
            yield from ([] for _ in matrix.work())
            after.units[contract] = matrix.units
            yield from _rows(
                survey, contract, matrix.units, matrix.units != (-1 if was is None else was)
            )


def _rows(
    survey: hubs.Survey, contract: Contract, units: Array, shown: Array
) -> Iterator[list[PairRow]]:
    table, zones, text = np.column_stack((survey.pairs, units))[shown], survey.zones, str(contract)
    for start in range(0, len(table), _ROWS_A_SLICE):
        yield [
            {"from": zones[source][0], "to": zones[target][0], "contract": text, "mw": to_mw(most)}
            for source, target, most in table[start : start + _ROWS_A_SLICE].tolist()
        ]
