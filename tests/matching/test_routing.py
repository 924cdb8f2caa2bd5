"""Flows and hub-to-hub capacity, against networkx and against model-labelled cases."""

import itertools
import random
from collections import Counter
from datetime import date

import networkx as nx
import pytest

from matching.zones import EIC_OF_ZONE
from tests.support import grids
from tests.support.grids import both_ways, load, route, way
from tests.support.messages import DAY, FR_DE, contract, flow, outcome, request

Q1, Q2, HOUR = contract("13:00"), contract("13:15"), contract("13:00", 60)
QUARTERS = {contract(f"13:{15 * n:02}"): [n] for n in range(4)} | {
    contract("13:00", 30): [0, 1],
    contract("13:30", 30): [2, 3],
    HOUR: [0, 1, 2, 3],
}


def units(mw):
    return round(mw * 100)


def europe(markets, mw=100, **options):
    market = markets(grid="europe", **options)
    load(market, both_ways([border.zones for border in market.settings.borders], [mw] * 192))
    return market, market.register("SOB", "sob")


class Twin:
    """What is left in each direction and quarter of one hour, kept the slow and obvious way."""

    def __init__(self, market, rng, borders):
        self.costs = {frozenset(ends): keys.get("cost", 1) for ends, keys in borders.items()}
        self.netting = {
            frozenset(ends): keys.get("netting", True) for ends, keys in borders.items()
        }
        self.left = {
            ends: [rng.randint(-500, 9000) for _ in range(4)] for ends in both_ways(borders, 0)
        }
        self.unpublished = rng.sample(sorted(self.left), len(self.left) // 10)
        offered = {
            ends: [n / 100 for n in left]
            for ends, left in self.left.items()
            if ends not in self.unpublished
        }
        load(market, offered, "2027-01-12T13:00Z")

    def room(self, asked):
        return {
            ends: 0 if ends in self.unpublished else min(left[n] for n in QUARTERS[asked])
            for ends, left in self.left.items()
        }

    def check(self, source, target, asked, leg):
        room, got = self.room(asked["contract"]), units(leg["mw"])
        hops = {(start, end): units(mw) for start, end, mw in route(leg)}
        assert len(hops) == len(leg["route"])
        cost = sum(self.costs[frozenset(ends)] * n for ends, n in hops.items())
        assert (got, cost) == grids.best(room, self.costs, source, target, units(asked["mw"]))
        balance = Counter({source: got})
        for ends, n in hops.items():
            assert 0 < n <= min(room[ends], balance[ends[0]])  # it arrives before it leaves
            balance.update({ends[0]: -n, ends[1]: n})
            for quarter in QUARTERS[leg["contract"]]:
                self.left[ends][quarter] -= n
                self.left[ends[::-1]][quarter] += n * self.netting[frozenset(ends)]
        assert +balance == +Counter({target: got})


def random_borders(rng):
    zones = rng.sample(sorted(EIC_OF_ZONE), rng.randint(2, 10))
    pairs = {frozenset((zone, rng.choice(zones[:n]))) for n, zone in enumerate(zones) if n}
    pairs |= {frozenset(rng.sample(zones, 2)) for _ in range(rng.randint(0, 20))}
    return {
        ends: {"cost": rng.choice([1, 1, 2, 5, 40]), "netting": rng.random() < 0.9}
        for ends in sorted(tuple(sorted(pair)) for pair in pairs)
    }


@pytest.mark.parametrize("seed", [*range(25), "europe"])
def test_amounts_and_costs_are_those_of_networkx(markets, seed):
    rng = random.Random(seed)
    if seed == "europe":
        market = markets(grid="europe")
        borders = {border.zones: {} for border in market.settings.borders}
    else:
        market = markets(toml=grids.settings(borders := random_borders(rng)))
    twin, sob = Twin(market, rng, borders), market.register("SOB", "sob")
    zones = sorted({zone for ends in borders for zone in ends})
    for n in range(30):
        source, target = rng.sample(zones, 2)
        asked = [
            (rng.choice(list(QUARTERS)), rng.randint(1, rng.choice([2000, 30_000])) / 100)
            for _ in range(rng.randint(1, 3))
        ]
        message = flow(n, *asked, way=way(source, target), type=rng.choice(["IOC", "AON"]))
        before = market.market.day(date.fromisoformat(DAY)).packed()
        reply = market.send(sob, message)
        if message["type"] == "AON" and reply["status"] != "full":
            assert [(leg["mw"], leg["route"]) for leg in reply["legs"]] == [(0, [])] * len(asked)
            assert market.market.day(date.fromisoformat(DAY)).packed() == before
            reply = market.send(sob, message | {"id": f"{n} again", "type": "IOC"})
            assert reply["status"] != "full"
        for asked_leg, leg in zip(message["legs"], reply["legs"], strict=True):
            twin.check(source, target, asked_leg, leg)
    watched = rng.choice(list(QUARTERS))
    network = grids.graph(twin.room(watched), twin.costs)
    pairs = market.do("hub_to_hub", contract=watched)["pairs"]
    most = {(pair["from"], pair["to"]): units(pair["mw"]) for pair in pairs}
    assert (len(pairs), set(most)) == (len(most), set(itertools.permutations(zones, 2)))
    for ends in rng.sample(sorted(most), min(len(most), 100)):
        assert most[ends] == nx.maximum_flow_value(network, *ends)


def test_a_route_reads_from_seller_to_buyer(markets):
    market, sob = europe(markets)
    (leg,) = market.send(sob, flow(1, (HOUR, 50), way=way("pt", "DE-LU"), type="AON"))["legs"]
    assert route(leg) == [("PT", "ES", 50), ("ES", "FR", 50), ("FR", "DE", 50)]


def test_the_largest_block_crosses_all_europe_and_comes_back(markets):
    market, sob = europe(markets, mw=1000)
    day = [(contract(f"{hour}:00", 60), 45) for hour in range(10, 20)]
    made = market.send(sob, flow(1, *day * 40, way=way("IT_NORD", "FI"), type="AON"))
    assert outcome(made) == [45] * 400
    back = market.do("reverse", {"id": "2"}, sob, flow=made["seq"])
    for there, home in zip(made["legs"], back["legs"], strict=True):
        assert route(home) == [(end, start, mw) for start, end, mw in reversed(route(there))]
    assert not any(row["net"] for row in market.do("implicit_flows", day=DAY)["contracts"])


def test_a_tie_goes_to_the_border_that_is_named_first(markets):
    for first, second in itertools.permutations(["BE", "NL"]):
        borders = {ends: {} for hub in (first, second) for ends in (("FR", hub), (hub, "DE"))}
        market = markets(toml=grids.settings(borders))
        load(market, both_ways(borders, 10))
        (leg,) = market.send(market.register("SOB", "sob"), flow(1, (Q1, 5)))["legs"]
        assert route(leg) == [("FR", first, 5), (first, "DE", 5)]


def test_a_later_path_may_undo_part_of_an_earlier_one(markets):
    costs = {("FR", "BE"): 1, ("BE", "NL"): 1, ("NL", "DE"): 1, ("FR", "NL"): 5, ("BE", "DE"): 5}
    market = markets(toml=grids.settings({ends: {"cost": n} for ends, n in costs.items()}))
    load(market, dict.fromkeys(costs, 10))
    (leg,) = market.send(market.register("SOB", "sob"), flow(1, (Q1, 99)))["legs"]
    assert sorted(route(leg)) == sorted((*ends, 10) for ends in costs if ends != ("BE", "NL"))


@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize("flow_first", [False, True])
def test_the_last_megawatt_goes_to_whichever_came_first(market, flow_first, together):
    market.offer(1)
    token = market.register("BOTH", "trader", "sob")
    messages = [request("r", (Q1, 1)), flow("f", (Q1, 1))][:: -1 if flow_first else 1]
    replies = (
        market.send(token, messages) if together else [market.send(token, m) for m in messages]
    )
    assert [outcome(reply) for reply in replies] == [[1], [0]]
    assert market.book()[Q1] == 0


def test_a_flow_goes_round_a_border_that_closes_earlier(markets):
    market, sob = europe(markets)
    market.at("2027-01-12T12:15Z")  # France-Germany closed the whole hour at 12:00
    (leg,) = market.send(sob, flow(1, (Q2, 5)))["legs"]
    assert route(leg) == [("FR", "BE", 5), ("BE", "DE", 5)]
    assert outcome(market.send(sob, flow(2, (Q2, 5)))) == [0]  # a microsecond later


@pytest.mark.parametrize(
    ("ends", "roles", "code"),
    [
        (("FR", "FR"), ["sob"], "unknown_border"),
        (("FR", "XX"), ["sob"], "unknown_border"),
        (("FR", "NO1"), ["sob"], "unknown_border"),
        (("FR", "DE"), ["trader", "operator"], "forbidden"),
    ],
)
def test_refusals(markets, ends, roles, code):
    market = markets(toml=grids.settings({("FR", "DE"): {}, ("NO1", "NO2"): {}}))
    assert (
        outcome(market.send(market.register("A", *roles), flow(1, (Q1, 1), way=way(*ends)))) == code
    )


def test_only_france_germany_takes_explicit_requests(markets):
    market, _ = europe(markets)
    status, trader = market.do("status"), market.register("A")
    assert (len(status["zones"]), len(status["directions"])) == (38, 128)
    assert [d["from"] for d in status["directions"] if d["explicit"]] == ["FR", "DE"]
    assert (
        outcome(market.send(trader, request(1, (Q1, 1), way=way("FR", "BE")))) == "unknown_border"
    )
    assert market.settings.borders[0] == markets().settings.borders[0]


def test_the_auctions_pause_the_contracts_that_they_cover(markets):
    market, sob = europe(markets)
    trader = market.register("A")
    noon, last = contract("11:00"), contract("22:45")  # of today, in UTC
    tomorrow = contract("23:00")
    steps = [
        ("08:39:59", noon, True),
        ("08:40:00", noon, False),
        ("08:40:01", contract("10:45"), True),
        ("09:19:59", last, False),
        ("09:20:00", noon, True),
        ("14:00:00", tomorrow, False),
        ("14:00:01", last, True),
        ("14:20:00", tomorrow, True),
        ("20:40:00", tomorrow, False),
        ("20:40:01", last, True),
        ("21:20:00", tomorrow, True),
    ]
    for n, (time, asked, runs) in enumerate(steps):
        market.at(f"{DAY}T{time}Z")
        assert outcome(market.send(trader, request(n, (asked, 1)))) == ([1] if runs else "halted")
        assert outcome(market.send(sob, flow(n, (asked, 1), way=way("ES", "NL")))) == [int(runs)]
        assert any(pair["mw"] for pair in market.do("hub_to_hub", contract=asked)["pairs"]) == runs
        load(market, {("FR", "DE"): [100] * 192})


def test_net_implicit_flows_leave_explicit_requests_out(markets):
    market, sob = europe(markets)
    trader = market.register("A")
    market.send(sob, flow(1, (HOUR, 30), way=way("ES", "DE")))
    market.send(sob, flow(2, (Q2, 50.5), way=way("DE", "FR")))
    market.send(trader, request(1, (Q1, 7)))
    for _ in "in memory", "in the archive":
        rows = market.do("implicit_flows", day=DAY)["contracts"]
        assert len(rows) == 64 * 96
        net = {(row["from"], row["contract"]): row["net"] for row in rows if row["net"]}
        assert (len(net), net["ES", Q2], net["FR", Q1], net["FR", Q2]) == (8, 30, 30, -20.5)
        back = market.do("implicit_flows", way("DE", "FR"), day=DAY)["contracts"][57]
        assert [back[key] for key in ("forward", "reverse", "net")] == [50.5, 30, 20.5]
        market.at("2027-01-22T00:00Z")
    assert market.send(trader, {"op": "implicit_flows", **FR_DE, "day": DAY})["code"] == "forbidden"


def test_an_order_book_lists_its_flows_after_a_restart(markets):
    market, sob = europe(markets)
    messages = [flow(n, (HOUR, 120), way=way("FR", "PL")) for n in range(3)]
    replies = market.send(sob, messages)
    market.restart()
    assert market.send(sob, messages) == replies
    listed = market.do("allocations", {"after": replies[0]["seq"]}, sob)["results"]
    assert [row["legs"] for row in listed] == [reply["legs"] for reply in replies[1:]]
