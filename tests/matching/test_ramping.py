"""Ramping limits: model-labelled cases, and the rule itself on random traffic."""

import itertools
import random

import pytest

from tests.support import grids
from tests.support.grids import both_ways, load, route
from tests.support.messages import DE_FR, FR_DE, contract, flow, outcome, request

Q1, Q2, Q3, Q4 = QUARTERS = [contract(f"13:{minute:02}") for minute in (0, 15, 30, 45)]
HOUR = contract("13:00", 60)
RAMPED = {("FR", "DE"): {"explicit": True, "ramp_limit_mw": 100}}


def ramped(markets, borders=RAMPED, **options):
    market = markets(toml=grids.settings(borders), **options)
    load(market, both_ways(borders, [5000] * 192))
    return market, market.register("A", "trader", "sob")


def schedule(market, start, mw):
    """What the day-ahead market scheduled from France to Germany."""
    market.do("set_earlier", series=[{**FR_DE, "start": start, "resolution": "PT15M", "mw": mw}])


@pytest.mark.parametrize("ask", [request, flow])
@pytest.mark.parametrize(
    ("type", "asked", "got"),
    [
        ("IOC", [(Q1, 500)], [100]),
        ("IOC", [(HOUR, 500), (HOUR, 1)], [100, 0]),
        ("IOC", [(HOUR, 500), (Q2, 500), (Q1, 500)], [100, 100, 0]),
        ("IOC", [(Q1, 100), (Q3, 100), (Q2, 500)], [100, 100, 200]),
        ("AON", [(Q1, 100.01)], [0]),
        ("AON", [(Q1, 100), (Q3, 100), (Q2, 200)], [100, 100, 200]),
        ("AON", [(Q1, 100), (Q3, 100), (Q2, 201)], [0, 0, 0]),
    ],
)
def test_what_fits_under_the_limit(markets, ask, type, asked, got):
    market, token = ramped(markets)
    assert outcome(market.send(token, ask(1, *asked, type=type))) == got


def test_explicit_legs_that_go_together_are_judged_together(markets):
    market, token = ramped(markets)
    hill = (Q1, 100), (Q2, 200), (Q3, 100)
    assert outcome(market.send(token, flow(1, *hill, type="AON"))) == [0, 0, 0]
    assert outcome(market.send(token, request(2, *hill, type="AON"))) == [100, 200, 100]
    back = request(3, (Q1, 900), (Q2, 900), (Q3, 900), way=DE_FR, type="ACE")
    assert outcome(market.send(token, back)) == [200, 200, 200]


@pytest.mark.parametrize("ask", [request, flow])
def test_the_limit_holds_across_midnight(markets, ask):
    market, token = ramped(markets, clock="2027-01-12T15:00Z")
    assert outcome(market.send(token, ask(1, (contract("22:45"), 70)))) == [70]
    assert outcome(market.send(token, ask(2, (contract("23:00"), 70), way=DE_FR))) == [30]


@pytest.mark.parametrize("ask", [request, flow])
def test_a_step_from_earlier_markets_may_shrink_and_never_widen(markets, ask):
    market, token = ramped(markets)
    schedule(market, "2027-01-12T13:00Z", [400] * 8)
    assert outcome(market.send(token, ask(1, (HOUR, 1)))) == [0]
    assert outcome(market.send(token, ask(2, (contract("12:45"), 1), way=DE_FR))) == [0]
    assert outcome(market.send(token, ask(3, (HOUR, 500), way=DE_FR))) == [100]
    assert outcome(market.send(token, ask(4, (Q2, 500)))) == [100]


def test_a_flow_takes_the_long_way_with_what_may_not_ramp(markets):
    market, token = ramped(markets, RAMPED | {("FR", "BE"): {}, ("BE", "DE"): {}})
    assert market.do("hub_to_hub", contract=Q1)["pairs"][0] == {**FR_DE, "mw": 5100}
    (leg,) = market.send(token, flow(1, (Q1, 130)))["legs"]
    assert route(leg) == [("FR", "DE", 100), ("FR", "BE", 30), ("BE", "DE", 30)]


def test_a_block_that_ramped_up_can_be_reversed(markets):
    market, token = ramped(markets)
    made = market.send(token, flow(1, (Q1, 100), (Q3, 100), (Q2, 200), type="AON"))
    assert outcome(market.do("reverse", {"id": "2"}, token, flow=made["seq"])) == [100, 100, 200]


@pytest.mark.parametrize("seed", range(5))
def test_no_allocation_widens_a_step_beyond_the_limit(markets, seed):
    rng, (market, token) = random.Random(seed), ramped(markets)
    net = [0, *(rng.choice([0, 0, 80, -250]) for _ in QUARTERS), 0]
    schedule(market, "2027-01-12T13:00Z", net[1:5])
    spans = {name: [n] for n, name in enumerate(QUARTERS, 1)} | {HOUR: [1, 2, 3, 4]}

    def allowed(after):
        steps = zip(itertools.pairwise(net), itertools.pairwise(after), strict=True)
        return all(min(b - a, -100) <= d - c <= max(b - a, 100) for (a, b), (c, d) in steps)

    def plus(legs, sign):
        added = (sum(mw for name, mw in legs if n in spans[name]) for n in range(len(net)))
        return [was + sign * more for was, more in zip(net, added, strict=True)]

    for n in range(150):
        ask, type = rng.choice([(flow, "IOC"), *((request, t) for t in ("IOC", "AON", "ACE"))])
        names = rng.sample(sorted(spans), 1 if type == "IOC" else rng.randint(2, 4))
        asked, sign = [(name, rng.randint(1, 150)) for name in names], rng.choice([1, -1])
        got = outcome(
            market.send(token, ask(n, *asked, type=type, way=FR_DE if sign > 0 else DE_FR))
        )
        legs = [(name, round(100 * mw) / 100) for name, mw in zip(names, got, strict=True)]
        assert allowed(plus(legs, sign))
        if type == "AON":
            assert any(got) == allowed(plus(asked, sign))
        elif got[0] < min(mw for _, mw in asked):
            assert not allowed(plus([(name, mw + 0.01) for name, mw in legs], sign))
        net = plus(legs, sign)
