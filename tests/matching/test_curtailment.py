import itertools
import json
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from matching.curtailment import share
from tests.support.messages import DAY, DE_FR, FR_DE, contract, eic, flow, outcome, request

Q1, Q2, HOUR = contract("13:00"), contract("13:15"), contract("13:00", 60)
ids = itertools.count()


@pytest.fixture
def market(market):
    market.offer(100)
    return market


def holder(market, name, *pairs, way=FR_DE):
    token = market.register(name)
    market.send(token, request(next(ids), *pairs, way=way))
    return token


def curtail(market, mw, c=Q1, reason="emergency", op="curtail", way=FR_DE):
    return market.do(op, way, contract=c, mw=mw, reason=reason)


def lost(reply):
    return [(row["name"], row["mw"]) for row in reply["losses"]]


def price(market, zone, *prices, resolution="PT15M"):
    series = {"zone": zone, "start": "2027-01-12T13:00Z", "resolution": resolution}
    return market.send(
        market.operator, {"op": "set_prices", "series": [series | {"prices": prices}]}
    )


@given(st.integers(0, 10**7), st.lists(st.integers(0, 10**7), max_size=8))
def test_shares_add_up_and_are_within_a_unit_of_the_proportion(total, weights):
    parts, whole = share(total, weights), sum(weights)
    assert sum(parts) == min(total, whole)
    for part, weight in zip(parts, weights, strict=True):
        assert part <= weight
        assert abs(part - Fraction(min(total, whole) * weight, whole or 1)) < 1


def test_a_preview_changes_nothing_and_says_what_will_happen(market):
    a, b = holder(market, "A", (Q1, 60)), holder(market, "B", (Q1, 40))
    market.send(b, request("back", (Q1, 10), way=DE_FR))
    against = holder(market, "C", (Q1, 5), way=DE_FR)
    preview = curtail(market, 10, op="preview_curtailment")
    assert lost(preview) == [("A", 6.67), ("B", 3.33)]
    assert market.positions(a) == {Q1: 60}
    assert curtail(market, 10) == preview | {"curtailment": 1}
    assert [market.positions(t)[Q1] for t in (a, b, against)] == [53.33, 26.67, -5]
    assert (market.book()[Q1], market.book(field="offered")[Q1]) == (15, 90)


def test_an_order_that_cuts_nothing_is_neither_announced_nor_listed(market):
    holder(market, "A", (Q1, 10))
    reply = curtail(market, 5, way=DE_FR)
    assert (reply["curtailment"], reply["contracts"][0]["short"]) == (None, 5)
    assert market.do("notices")["notices"] == []
    assert market.do("curtailments", day=DAY)["curtailments"] == []
    assert curtail(market, 5)["curtailment"] == 1


def test_a_tie_goes_against_the_first_registered(market):
    for name in "ABC":
        holder(market, name, (Q1, 10))
    assert lost(curtail(market, 0.02)) == [("A", 0.01), ("B", 0.01)]


def test_each_quarter_is_shared_by_itself_and_loses_no_more_than_is_held(market):
    a, b = holder(market, "A", (Q1, 30), (Q2, 4)), holder(market, "B", (Q1, 10))
    reply = curtail(market, 20, HOUR)
    assert [(r["cut"], r["short"]) for r in reply["contracts"]] == [(20, 0), (4, 16)] + [
        (0, 20)
    ] * 2
    assert (market.positions(a), market.positions(b)) == ({Q1: 15}, {Q1: 5})
    assert [market.book()[c] for c in (Q1, Q2, contract("13:30"))] == [60, 96, 100]


@pytest.mark.parametrize(("mw", "offered", "available"), [(10, 70, -20), (30, 70, 0), (45, 55, 0)])
def test_an_overbooked_quarter_comes_back_as_far_as_zero(market, mw, offered, available):
    holder(market, "A", (Q1, 100))
    market.offer(70)
    curtail(market, mw)
    assert (market.book(field="offered")[Q1], market.book()[Q1]) == (offered, available)


def test_netted_allocations_go_before_balancing_ones(market):
    actor = market.register("ACTOR", "trader", "balancing", entities=["E1"])
    market.send(actor, request(1, (Q1, 10)))
    market.send(market.register("DESK", "desk"), request(2, (Q1, 20), entity="E1"))
    curtail(market, 6)
    assert market.book(DE_FR)[Q1] == 104  # only the 4 MW that are netted still free anything
    curtail(market, 6)
    assert (market.book(DE_FR)[Q1], market.positions(actor), market.book()[Q1]) == (
        100,
        {Q1: 18},
        70,
    )


def test_the_order_book_counts_as_one(market):
    one, two = market.register("SOB1", "sob"), market.register("SOB2", "sob", "trader")
    market.send(one, flow(1, (Q1, 50)))
    market.send(two, flow(2, (Q1, 30), way=DE_FR))
    market.send(two, request(3, (Q1, 20)))
    holder(market, "A", (Q1, 60))
    assert lost(curtail(market, 10)) == [("SOB1", 2), ("SOB2", 2), ("A", 6)]


def test_earlier_positions_are_not_curtailed(market):
    holder(market, "A", (Q1, 10))
    market.register("B")
    series = FR_DE | {"start": "2027-01-12T13:00Z", "resolution": "PT15M", "mw": [500]}
    market.do("set_earlier", series=[series | {"participant": eic("B")}])
    assert lost(curtail(market, 50)) == [("A", 10)]


def test_a_holder_learns_of_its_own_loss_alone(market):
    a, _ = holder(market, "A", (Q1, 30)), holder(market, "RIVAL", (Q1, 10))
    curtail(market, 8)
    market.restart()
    told = market.do("notices", {}, a)["notices"][-2:]
    assert [row["kind"] for row in told] == ["curtailment", "curtailed"]
    assert f"6 MW in {Q1}" in told[1]["text"]
    seen = [market.do(op, {"day": DAY}, a) for op in ("curtailments", "compensation")]
    assert lost(seen[0]["curtailments"][0]) == [("A", 6)]
    assert "RIVAL" not in json.dumps([told, seen])
    spying = {"op": "compensation", "day": DAY, "participant": eic("RIVAL")}
    assert outcome(market.send(a, spying)) == "forbidden"


@pytest.mark.parametrize(
    ("reason", "french", "german", "eur"),
    [
        ("emergency", [50] * 4, [60, 70, 80, 90], 62.5),  # 2.5 MWh at the hour's 75 - 50
        ("emergency", [-10] * 4, [20, None, None, 40], 100),
        ("emergency", [0] * 4, [0.01] * 4, 0.03),  # 2.5 cents
        ("emergency", [50] * 4, [90, 10, 10, 10], 0),
        ("emergency", [None] * 4, [90] * 4, 0),
        ("force_majeure", [50] * 4, [90] * 4, 0),
    ],
)
def test_compensation(market, reason, french, german, eur):
    holder(market, "A", (HOUR, 40))
    curtail(market, 10, reason=reason)
    price(market, "FR", *french)
    price(market, "DE-LU", *german)
    statement = market.do("compensation", day=DAY)
    assert (statement["eur"], statement["lines"][0]["mwh"]) == (eur, 2.5)


def test_prices_may_come_and_be_corrected_after_the_day_is_archived(market):
    a = holder(market, "A", (HOUR, 40), way=DE_FR)
    curtail(market, 10, HOUR, way=DE_FR)
    market.at("2027-01-25T00:00Z")
    late = {"op": "curtail", **DE_FR, "contract": Q1, "mw": 1, "reason": "emergency"}
    assert outcome(market.send(market.operator, late)) == "bad_request"
    month = {"day": "2027-01-01", "until": "2027-01-31"}
    assert market.do("compensation", month, a)["lines"][0]["spread"] is None
    price(market, "DE", 30, resolution="PT60M")
    for french, eur in (45.5, 155), (31, 10):
        price(market, "FR", french, resolution="PT60M")
        assert market.do("compensation", month, a)["eur"] == eur
    shown = market.do("prices", {"zone": "fr", "day": DAY}, a)["contracts"]
    assert [row["price"] for row in shown if row["price"]] == [31] * 4


@pytest.mark.parametrize(
    ("zone", "value", "code"),
    [
        ("FR", 1.234, "bad_request"),
        ("FR", "12", "bad_request"),
        ("FR", 1e30, "bad_request"),
        ("XX", 1, "unknown_border"),
    ],
)
def test_a_wrong_price_is_refused(market, zone, value, code):
    assert outcome(price(market, zone, value)) == code
