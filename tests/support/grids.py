"""Small grids for tests of flows, and networkx as the judge of routing."""

import networkx as nx

from tests.support.messages import MIDNIGHT


def way(source, target):
    return {"from": source, "to": target}


def settings(borders):
    """From `{(zone, zone): {key: value}}`."""
    return "".join(
        f'[[border]]\nzones = ["{first}", "{second}"]\n'
        + "".join(f"{key} = {str(value).lower()}\n" for key, value in keys.items())
        for (first, second), keys in borders.items()
    )


def load(market, offered, start=MIDNIGHT):
    """From `{(source, target): MW}`: a list by quarter-hour, or one number for 96 of them."""
    series = [
        {**way(*ends), "start": start, "resolution": "PT15M"}
        | {"mw": mw if isinstance(mw, list) else [mw] * 96}
        for ends, mw in offered.items()
    ]
    market.do("load_capacity", series=series)


def both_ways(borders, mw):
    return {ends: mw for border in borders for ends in (tuple(border), tuple(border)[::-1])}


def route(leg):
    return [(hop["from"], hop["to"], hop["mw"]) for hop in leg["route"]]


def graph(room, costs):
    found = nx.DiGraph()
    for ends, units in room.items():
        found.add_edge(*ends, capacity=max(0, units), weight=costs[frozenset(ends)])
    return found


def best(room, costs, source, target, wanted):
    """The amount and the cost of the largest flow up to `wanted`, at the least cost."""
    network = graph(room, costs)
    network.add_edge("tap", source, capacity=wanted, weight=0)
    flows = nx.max_flow_min_cost(network, "tap", target)
    return flows["tap"][source], nx.cost_of_flow(network, flows)
