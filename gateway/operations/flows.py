"""What goes with the shared order book's flows: hub-to-hub capacity, reversals and net flows."""

from typing import TypedDict

from gateway.fields import Contract, Day, Id, MaybeOnDirection, Message, Number, Way, way
from gateway.registry import Call, History, Later, Reading, command, query
from matching import calendar, contracts, hubs, reversals
from matching.amounts import to_mw
from matching.grid import Grid
from matching.memory import Array
from matching.orders import Record


class HubToHub(Message, tag="hub_to_hub", kw_only=True):
    contract: Contract


class Pair(Way):
    mw: float


class Pairs(TypedDict):
    seq: int
    contract: str
    pairs: list[Pair]


@query()
def hub_to_hub(call: Reading, asked: HubToHub) -> Pairs | Later[Pairs]:
    """How much one flow could carry now, from each zone to each other."""
    survey = hubs.survey(call.market, call.now, contracts.Contract(asked.contract))
    if hubs.pair_count(call.market, call.now) > hubs.PAIRS_A_SLICE:
        return Later(_pairs, call.market.seq, survey)
    return _pairs(None, call.market.seq, survey)


def _pairs(_: History | None, seq: int, survey: hubs.Survey) -> Pairs:
    found = zip(survey.pairs.tolist(), survey.matrix(survey.first).whole().tolist(), strict=True)
    pairs: list[Pair] = [
        {"from": survey.zones[source][0], "to": survey.zones[target][0], "mw": to_mw(units)}
        for (source, target), units in found
    ]
    return {"seq": seq, "contract": str(survey.first), "pairs": pairs}


class Reverse(Message, tag="reverse", kw_only=True):
    id: Id
    flow: Number


@command("sob")
def reverse(call: Call, asked: Reverse) -> Record:
    """Send the flow with this `seq` back along its own route: once only, and whole or not at all."""
    return reversals.reverse(call.market, call.sender.number, asked.id, asked.flow)


class ImplicitFlows(MaybeOnDirection, tag="implicit_flows", kw_only=True):
    day: Day


class NetFlow(Way):
    contract: str
    label: str
    forward: float
    reverse: float
    net: float


class NetFlows(TypedDict):
    seq: int
    contracts: list[NetFlow]


@query("operator", "desk", "sob")
def implicit_flows(call: Reading, asked: ImplicitFlows) -> NetFlows | Later[NetFlows]:
    """What flows add up to in each quarter-hour of a day, on one border or on all."""
    market = call.market
    direction = asked.direction(market.grid)
    units = (call.archived(asked.day) or market.book_of(asked.day.date, 0)).cells["implicit"]
    # A border that has left the settings still shows on the days on which it carried something.
    borders = (
        2 * n
        for n, border in enumerate(market.grid.borders)
        if border.running or units[:, 2 * n : 2 * n + 2].any()
    )
    directions = list(borders) if direction is None else [direction]
    arguments = market.seq, market.grid, calendar.quarters_of(asked.day), directions, units
    return Later(_net_flows, *arguments) if directions[1:] else _net_flows(None, *arguments)


def _net_flows(
    _: History | None, seq: int, grid: Grid, quarters: range, directions: list[int], units: Array
) -> NetFlows:
    rows: list[NetFlow] = [
        {
            **way(grid, direction),
            "contract": str(contract),
            "label": contract.label,
            "forward": to_mw(forward),
            "reverse": to_mw(back),
            "net": to_mw(forward - back),
        }
        for direction in directions
        for contract, (forward, back) in zip(
            map(contracts.Contract.of, quarters),
            units[:, [direction, direction ^ 1]].tolist(),
            strict=True,
        )
    ]
    return {"seq": seq, "contracts": rows}
