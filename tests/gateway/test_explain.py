import itertools
import json
import random

import pytest

from tests.support.messages import DE_FR, FR_DE, contract, eic, flow, outcome, request
from tieline._cli.examples import settings_text

Q1, Q2, Q3, Q4 = (contract(f"13:{minute}") for minute in ("00", "15", "30", "45"))
HALF, HOUR = contract("13:00", 30), contract("13:00", 60)
ES_DE = {"from": "ES", "to": "DE"}
ids = itertools.count()


def ask(market, token, *pairs, **options):
    return market.send(token, request(next(ids), *pairs, **options))


def explained(market, token, result):
    return market.do("explain", {"seq": result["seq"]}, token)


def limits(leg, *keys):
    keys = keys or ("contract", "reason", "room", "needed")
    return [tuple(limit[key] for key in keys) for limit in leg["limits"]]


def used(rows):
    return [(row["name"], row["mw"]) for row in rows]


@pytest.fixture
def crowded(market):
    """A's result, after rivals have left 25 MW in the hour's second quarter."""
    market.offer(100)
    a, rival, third = (market.register(name) for name in ("A", "RIVAL", "THIRD"))
    ask(market, rival, (HALF, 60))
    ask(market, a, (Q2, 10))
    ask(market, third, (Q2, 20))
    ask(market, third, (Q2, 500), type="AON")
    ask(market, rival, (Q2, 15), way=DE_FR)
    result = market.send(a, request("mine", (HOUR, 50)))
    ask(market, third, (Q2, 7), way=DE_FR)
    market.offer(300)
    return a, rival, result


@pytest.mark.parametrize("now", ["2027-01-12T05:00Z", "2027-02-01T00:00Z"])
def test_an_operator_sees_the_limiting_quarter_and_who_had_used_it(market, crowded, now):
    market.at(now)
    told = explained(market, market.operator, crowded[2])
    assert (told["name"], told["status"], told["ts"]) == ("A", "partial", crowded[2]["ts"])
    (leg,), (quarter,) = told["legs"], told["quarters"]
    assert (leg["asked"], leg["mw"], leg["available"]) == (50, 25, 25)
    assert limits(leg) == [(Q2, "capacity", 25, 50)]
    assert leg["why"] == "FR to DE, 14:15-14:30: 25 MW were left, and 50 MW were needed."
    figures = [quarter[key] for key in ("offered", "allocated", "freed", "available", "ahead")]
    assert figures == [100, 90, 15, 25, 4]
    assert used(quarter["holders"]) == [("RIVAL", 45), ("THIRD", 20), ("A", 10)]
    assert used(quarter["uses"]) == [("RIVAL", 60), ("A", 10), ("THIRD", 20), ("RIVAL", -15)]


def test_a_participant_sees_no_other_name_and_no_other_request(market, crowded):
    a, rival, result = crowded
    told = market.do("explain", {"request": "mine"}, a)
    (quarter,) = told["quarters"]
    assert used(quarter["holders"]) == [("others", 65), ("A", 10)]
    assert used(quarter["uses"]) == [("others", 60), ("A", 10), ("others", 20), ("others", -15)]
    assert not any(name in json.dumps(told) for name in ("RIVAL", "THIRD"))
    by_id = market.do("explain", request="mine", participant=eic("A"))
    assert by_id == explained(market, market.operator, result)
    # Another's request, a command and a seq that is yet to come all look the same.
    refusals = [market.send(rival, {"op": "explain", "seq": n}) for n in (result["seq"], 3, 999)]
    assert {(r["code"], r["message"].split(" is ")[1]) for r in refusals} == {
        ("not_found", "not a request or flow of yours that was served")
    }
    for token, fields, code in [
        (rival, {"request": "mine"}, "not_found"),
        (rival, {"request": "mine", "participant": eic("A")}, "forbidden"),
        (market.operator, {"seq": 3}, "not_found"),
        (a, {}, "bad_request"),
        (a, {"seq": 1, "request": "mine"}, "bad_request"),
    ]:
        assert outcome(market.send(token, {"op": "explain", **fields})) == code


def test_a_curtailment_does_not_show_how_others_holdings_divide(market, crowded):
    market.do("curtail", FR_DE, contract=Q2, mw=9.3, reason="emergency")
    result = ask(market, crowded[0], (Q2, 999))
    seen = [explained(market, t, result)["quarters"][0] for t in (crowded[0], market.operator)]
    own, all_of_them = ([u for u in q["uses"] if u["cause"] == "curtailment"] for q in seen)
    assert used(own) == [("others", -5.8), ("A", -3.5)]
    assert used(all_of_them) == [("A", -3.5), ("RIVAL", -4.5), ("THIRD", -1.3)]


@pytest.mark.parametrize(
    ("type", "pairs", "got", "limited_by", "last"),
    [
        ("IOC", [(HALF, 20), (Q2, 20)], [20, 10], [None, "limits"], (Q2, 10, 20)),
        ("AON", [(Q1, 5), (HALF, 20), (Q2, 20)], [0] * 3, ["other_leg", *["limits"] * 2], (Q2, 30, 40)),
        ("ACE", [(Q3, 80), (HALF, 80), (Q2, 90)], [15] * 3, ["other_leg", *["limits"] * 2], (Q2, 30, 160)),
        ("ACE", [(Q1, 5), (Q2, 20)], [5, 5], [None, "other_leg"], (Q2, 30, 5)),
        ("IOC", [(Q4, 1)], [0], ["limits"], (Q4, -5, 1)),
    ],
)  # fmt: skip
def test_each_type_of_request(market, type, pairs, got, limited_by, last):
    market.offer([100, 30, 40, -5], "2027-01-12T13:00Z")
    token = market.register("A")
    legs = explained(market, token, ask(market, token, *pairs, type=type))["legs"]
    assert [leg["mw"] for leg in legs] == got
    assert [leg["limited_by"] for leg in legs] == limited_by
    assert limits(legs[-1], "contract", "room", "needed") == [last]


def test_only_the_latest_uses_are_listed(market):
    market.offer(100)
    token = market.register("A")
    results = market.send(token, [request(n, (Q1, 1)) for n in range(70)])
    (quarter,) = explained(market, token, results[60])["quarters"]
    assert (quarter["ahead"], quarter["older_uses"], quarter["available"]) == (60, 10, 40)
    assert [use["seq"] for use in quarter["uses"]] == [r["seq"] for r in results[10:60]]


def test_the_desk_and_the_owner_may_both_ask_and_balancing_frees_nothing(market):
    market.offer(10)
    actor = market.register("ACTOR", "trader", "balancing", entities=["E1"])
    desk = market.register("DESK", "desk")
    result = ask(market, desk, (Q1, 12), entity="E1")
    assert explained(market, desk, result)["legs"] == explained(market, actor, result)["legs"]
    (quarter,) = explained(market, actor, ask(market, actor, (Q1, 12), way=DE_FR))["quarters"]
    assert (quarter["available"], quarter["uses"], quarter["holders"]) == (10, [], [])


def ramped(markets):
    toml = settings_text("fr-de").replace("# ramp_limit_mw = 600", "ramp_limit_mw = 40")
    market = markets(toml=toml)
    market.offer(100)
    return market, market.register("A", "trader", "sob")


def test_a_ramp_limit_is_named(markets):
    market, token = ramped(markets)
    ask(market, token, (Q2, 30))
    (leg,) = explained(market, token, ask(market, token, (HALF, 50)))["legs"]
    assert (leg["mw"], leg["available"], limits(leg)) == (10, 70, [(Q2, "ramp", 10, 50)])


def test_every_shortfall_has_a_reason_that_gives_its_amount(markets):
    market, token = ramped(markets)
    rng, contracts = random.Random(4), [Q1, Q2, Q3, Q4, HALF, HOUR]
    for _ in range(60):
        pairs = [(c, rng.randint(1, 4000) / 100) for c in rng.sample(contracts, rng.randint(2, 3))]
        make, type = rng.choice([*((request, t) for t in ("IOC", "AON", "ACE")), (flow, "IOC")])
        way = rng.choice([FR_DE, FR_DE, DE_FR])
        told = explained(
            market, token, market.send(token, make(next(ids), *pairs, type=type, way=way))
        )
        tight = [limit for leg in told["legs"] for limit in leg["limits"]]
        if type == "IOC":
            assert [leg["mw"] for leg in told["legs"]] == [
                max(0, min(limit["room"], limit["needed"])) for limit in tight
            ]
        elif type == "AON":
            assert (told["status"] == "full") == all(t["room"] >= t["needed"] for t in tight)
        short = told["legs"][0]["mw"] < min(mw for _, mw in pairs)
        assert not short or "limits" in [leg["limited_by"] for leg in told["legs"]]
        for quarter in told["quarters"]:
            taken = pytest.approx(quarter["offered"] - quarter["available"])
            assert sum(row["mw"] for row in quarter["holders"]) == taken
            assert quarter["older_uses"] or sum(row["mw"] for row in quarter["uses"]) == taken


@pytest.fixture
def europe(markets):
    market = markets(grid="europe")
    for source, target, mw in (
        ("ES", "FR", 90),
        ("FR", "DE", 30),
        ("FR", "BE", 50),
        ("BE", "DE", 20),
    ):
        market.offer(mw, ways=[{"from": source, "to": target}])
    return market, market.register("SOB", "sob")


def test_a_flow_is_held_back_by_a_cut_of_the_grid(europe):
    market, sob = europe
    market.do("halt", {"from": "BE", "to": "DE", "start": "2027-01-12T13:15Z"}, reason="works")
    result = market.send(sob, flow(1, (Q1, 40), (Q1, 40), (Q2, 40), way=ES_DE))
    legs = explained(market, sob, result)["legs"]
    assert [(leg["mw"], leg["available"]) for leg in legs] == [(40, 50), (10, 10), (30, 30)]
    cuts = [set(limits(leg, "from", "to", "reason", "room")) for leg in legs]
    assert {("FR", "DE", "capacity", 0), ("BE", "DE", "capacity", 10)} < cuts[1]
    assert {("BE", "DE", "halted", 0), ("BE", "NL", "not_published", 0)} < cuts[2]
    assert not any(ends[:2] in (("ES", "FR"), ("ES", "PT")) for cut in cuts for ends in cut)


def test_a_flow_that_is_all_or_nothing_competes_with_its_own_legs(europe):
    market, sob = europe
    result = market.send(sob, flow(1, (HOUR, 30), (Q2, 30), way=ES_DE, type="AON"))
    legs = explained(market, sob, result)["legs"]
    assert [(leg["available"], leg["limited_by"]) for leg in legs] == [
        (50, "other_leg"),
        (20, "limits"),
    ]


def test_a_reversal_is_held_back_on_its_flows_own_route(europe):
    market, sob = europe
    market.offer(0, ways=[DE_FR])
    sent = market.send(sob, flow(1, (Q1, 10), way=ES_DE))
    result = market.send(sob, {"op": "reverse", "id": "back", "flow": sent["seq"]})
    (leg,) = explained(market, sob, result)["legs"]
    assert limits(leg, "from", "to", "reason") == [("FR", "ES", "not_published")]
