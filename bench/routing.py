"""Routing on the europe grid, beside networkx on the same flows, and a whole hub-to-hub matrix.

A flow's time is all of the market's work on it: looking up its id, reading gates and capacity on
every border, routing, booking and recording. networkx is timed on the routing alone, on a graph
that is built beforehand. Both must agree on every amount and cost.
Times are processor time, which a busy machine does not stretch.
"""

import random
import statistics
import time

import networkx as nx  # type: ignore[import-untyped,unused-ignore]

from gateway import warmup
from matching import calendar, hubs
from matching.changes import Offer
from matching.contracts import Contract
from matching.grid import Grid
from matching.kernel import layout
from matching.market import Market
from matching.orders import Leg, Orders, Record
from matching.participants import PARTICIPANTS, Participant
from server import settings
from tieline._cli.examples import settings_text

FLOWS, MATRICES = 500, 20
NOW = calendar.parse_instant("2027-01-12T04:00Z")
HOUR = Contract.parse("2027-01-12T13:00Z/PT60M")
BOOK = 1  # the order book's number as a participant


def _europe(rng: random.Random) -> Market:
    market, europe = Market(), settings.parse(settings_text("europe"))
    grid = Grid().revised(europe.eic_of_zone(), [border.border() for border in europe.borders])
    market.begin(NOW)
    market.configure(grid=grid)
    market[PARTICIPANTS].put(BOOK, Participant(BOOK, "", "order book", ("sob",), (), 0, NOW))
    for direction in grid.directions():
        market.change(Offer(direction, HOUR.first, [rng.randint(0, 200_000)] * HOUR.width))
    market.commit(0, "", "", b"", "", b"")
    return market


def _graph(market: Market) -> "nx.DiGraph[int]":
    survey, graph = hubs.survey(market, NOW, HOUR), nx.DiGraph()
    for way, room in zip(survey.ways, survey.rooms[0].tolist(), strict=True):
        graph.add_edge(
            int(way["source"]), int(way["target"]), capacity=room, weight=int(way["cost"])
        )
    return graph


def _flows(rng: random.Random) -> None:
    twin = _europe(random.Random(0))  # takes the flows one by one, to give networkx its graphs
    orders, expected, theirs = [], [], 0.0
    for n in range(FLOWS):
        source, target = rng.sample(range(len(twin.grid.zones)), 2)
        legs = [Leg(HOUR, rng.randint(1, rng.choice([5_000, 200_000])))]
        orders.append(
            Record(NOW, BOOK, BOOK, layout.IMPLICIT, layout.IOC, source, target, 0, str(n), legs)
        )
        graph = _graph(twin)
        graph.add_edge(-1, source, capacity=legs[0].asked, weight=0)
        began = time.process_time()
        found = nx.max_flow_min_cost(graph, -1, target)
        theirs += time.process_time() - began
        expected.append((found[-1][source], nx.cost_of_flow(graph, found)))
        twin.decide(Orders(orders[-1]))

    print(f"networkx: {theirs / FLOWS * 1e6:,.0f} us a flow, over {FLOWS} flows")
    for size in 1, 100:
        market = _europe(random.Random(0))
        batches = [Orders(*orders[n : n + size]) for n in range(0, FLOWS, size)]
        market.terms(NOW + 1)
        began = time.process_time()
        for batch in batches:
            market.decide(batch)
        ours = time.process_time() - began
        got = [(r.legs[0].got, sum(hop.units for hop in r.hops)) for r in market.ledger.after(0)]
        if got != expected:
            raise AssertionError("tieline and networkx disagree")
        each = f"{ours / FLOWS * 1e6:,.1f} us a flow"
        print(f"tieline, {size} a turn: {each}, {theirs / ours:,.0f} times as fast")


def _matrices(rng: random.Random) -> None:
    market, copies, wholes = _europe(rng), [], []
    graph, units = _graph(market), []
    for _ in range(MATRICES):
        began = time.process_time()
        survey = hubs.survey(market, NOW, HOUR)
        copied = time.process_time()
        units = hubs.Matrix(survey, survey.rooms[0]).whole().tolist()  # past the cache
        copies.append(copied - began)
        wholes.append(time.process_time() - copied)
    began = time.process_time()
    expected = [nx.maximum_flow_value(graph, *pair) for pair in survey.pairs.tolist()]
    theirs, ours = time.process_time() - began, statistics.median(wholes)
    if units != expected:
        raise AssertionError("tieline and networkx disagree")
    print(
        f"hub-to-hub matrix, {len(units):,} pairs: {ours * 1e3:.1f} ms, "
        f"{theirs / ours:,.0f} times as fast as networkx; "
        f"{statistics.median(copies) * 1e6:.0f} us in the queue, "
        f"then slices of {ours / len(units) * hubs.PAIRS_A_SLICE * 1e6:.0f} us"
    )


def run() -> None:
    warmup.run()
    _flows(random.Random(1))
    _matrices(random.Random(2))
