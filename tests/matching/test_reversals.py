"""Reversing a flow. The cases are model-labelled."""

import pytest

from tests.support import grids
from tests.support.grids import both_ways, load, route, way
from tests.support.messages import DAY, DE_FR, FR_DE, contract, flow, outcome, request

Q1, Q2, HOUR = contract("13:00"), contract("13:15"), contract("13:00", 60)
BORDERS = {("FR", "DE"): {"explicit": True}, ("FR", "BE"): {}, ("BE", "DE"): {}, ("ES", "FR"): {}}


@pytest.fixture
def market(markets):
    market = markets(toml=grids.settings(BORDERS))
    load(market, both_ways(BORDERS, 100) | {("ES", "FR"): 500})
    return market


@pytest.fixture
def sob(market):
    return market.register("SOB", "sob", "trader")


@pytest.fixture
def seq(market, sob):
    legs = (Q1, 130), (contract("01:00"), 5), (HOUR, 500)
    reply = market.send(sob, flow("trade", *legs, way=way("ES", "DE")))
    assert outcome(reply) == [130, 0, 70]
    return reply["seq"]


def reverse(seq, id="back"):
    return {"op": "reverse", "id": id, "flow": seq}


def net(market):
    return {row["net"] for row in market.do("implicit_flows", day=DAY)["contracts"]}


def test_it_takes_its_own_route_though_a_cheaper_one_has_room(market, sob, seq):
    reply = market.send(sob, reverse(seq))
    assert (reply["status"], outcome(reply)) == ("full", [130, 0, 70])
    assert route(reply["legs"][2]) == [("DE", "BE", 70), ("BE", "FR", 70), ("FR", "ES", 70)]
    assert net(market) == {0}
    assert set(market.book().values()) == {100}


def test_it_happens_once_and_a_retry_gets_the_same_reply(market, sob, seq):
    reply = market.send(sob, reverse(seq))
    market.restart()
    assert market.send(sob, reverse(seq)) == reply
    assert outcome(market.send(sob, reverse(seq, "twice"))) == "conflict"
    assert outcome(market.send(sob, reverse(reply["seq"], "and forth"))) == "conflict"
    market.at("2027-01-12T22:59Z")
    assert market.send(sob, reverse(seq)) == reply
    assert net(market) == {0}


def test_it_needs_capacity_and_may_be_tried_again(market, sob, seq):
    assert outcome(market.send(sob, request(1, (Q1, 100.01), way=DE_FR))) == [100.01]
    before = net(market), market.book(DE_FR)
    failed = market.send(sob, reverse(seq))
    assert (failed["status"], [leg["route"] for leg in failed["legs"]]) == ("none", [[]] * 3)
    assert (net(market), market.book(DE_FR)) == before
    market.send(sob, request(2, (Q1, 0.01)))
    assert market.send(sob, reverse(seq)) == failed
    assert market.send(sob, reverse(seq, "again"))["status"] == "full"


def test_a_closed_gate_carries_nothing_back(market, sob, seq):
    market.at("2027-01-12T12:00:01Z")
    assert market.send(sob, reverse(seq))["status"] == "none"
    market.at("2027-01-25T00:00Z")
    assert outcome(market.send(sob, reverse(seq, "late"))) == "not_found"


def test_the_list_of_results_says_what_was_reversed(market, sob, seq):
    market.send(sob, reverse(seq))
    for _ in "in memory", "from the journal":
        listed = market.do("allocations", None, sob)["results"]
        assert [(row["from"], row.get("reverses")) for row in listed] == [("ES", None), ("DE", seq)]
        market.at("2027-01-25T00:00Z")


def test_a_curtailment_does_not_shrink_it(market, sob):
    seq = market.send(sob, flow(1, (Q1, 40)))["seq"]
    market.do("curtail", FR_DE, contract=Q1, mw=15, reason="emergency")
    assert net(market) == {0, 25}
    assert outcome(market.send(sob, reverse(seq))) == [40]
    assert net(market) == {0, -15}


def test_refusals(market, sob, seq):
    explicit = market.send(sob, request(1, (Q2, 1), way=DE_FR))["seq"]
    empty = market.send(sob, flow(2, (contract("01:00"), 1)))["seq"]
    for token, message, code in [
        (market.register("OTHER", "sob"), reverse(seq), "not_found"),
        (market.register("TRADER"), reverse(seq), "forbidden"),
        (None, reverse(seq), "unauthorized"),
        (sob, reverse(explicit), "not_found"),
        (sob, reverse(1), "not_found"),
        (sob, reverse(1 << 53), "not_found"),
        (sob, reverse(empty), "conflict"),
        (sob, reverse(0, "trade"), "bad_request"),
        (sob, {"op": "reverse", "flow": seq}, "bad_request"),
        (sob, reverse(seq, "trade"), "id_reused"),
    ]:
        assert outcome(market.send(token, message)) == code, message
    assert market.send(sob, reverse(seq))["status"] == "full"
    assert outcome(market.send(sob, flow("back", (Q1, 1)))) == "id_reused"
