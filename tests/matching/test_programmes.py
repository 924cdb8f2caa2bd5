import json

import pytest

from tests.support.messages import DAY, DE_FR, FR_DE, contract, eic, flow, outcome, request

Q1, Q2 = contract("13:00"), contract("13:15")


def series(*mw, way=FR_DE, start="2027-01-12T13:00Z", resolution="PT15M", **more):
    return {**way, "start": start, "resolution": resolution, "mw": mw, **more}


@pytest.fixture
def traders(market):
    market.offer(100)
    a, b = market.register("A"), market.register("RIVAL", agreements=["rte", "transnetbw"])
    market.send(a, request(1, (contract("13:00", 30), 30)))
    market.send(a, request(2, (Q2, 10), way=DE_FR))
    market.send(b, request(1, (Q1, 5), way=DE_FR))
    return a, b


def nets(reply):
    n = reply["contracts"].index(Q1)
    return {row["name"]: row["net"][n : n + 2] for row in reply["programmes"]}


def differences(market, token=None, way=FR_DE, **more):
    rows = market.do("matching", way, token, day=DAY, **more)["differences"]
    return [
        (r["name"], r["contract"], r["programme"], r["nominated"], r["difference"]) for r in rows
    ]


def test_sources_add_up_and_each_replaces_itself(market, traders):
    whose = {"participant": eic("A")}
    both_ways = [series(50, **whose), series(8, way=DE_FR, **whose)]
    market.do("set_earlier", series=[*both_ways, series(1, source="monthly", **whose)])
    assert market.positions(traders[0]) == {Q1: 73, Q2: 20}
    market.do("set_earlier", series=[series(2, way=DE_FR, **whose)])
    assert market.positions(traders[0], field="earlier") == {Q1: -1}
    assert market.book()[Q1] == 75


@pytest.mark.parametrize(
    ("wrong", "code"),
    [
        (series(1), "bad_request"),
        (series(1, participant=eic("NOBODY")), "not_found"),
        (series(1, start="2026-01-12T13:00Z"), "bad_request"),
        (series(1, start="2027-01-12T14:15Z", resolution="PT60M"), "bad_request"),
    ],
)
def test_earlier_positions_are_all_or_nothing(market, wrong, code):
    reply = market.send(market.operator, {"op": "set_earlier", "series": [series(7), wrong]})
    assert outcome(reply) == code
    assert market.do("programmes", FR_DE, day=DAY)["programmes"] == []


@pytest.mark.parametrize("now", ["2027-01-12T05:00Z", "2027-01-25T00:00Z"])
def test_each_side_of_the_border_gets_every_programme_once(market, traders, now):
    market.send(market.register("SOB", "sob", agreements=[]), flow(1, (Q1, 2)))
    market.do("set_earlier", series=[series(900, 800)])
    market.at(now)
    rte, amprion, transnetbw = (
        market.do("programmes", FR_DE, day=DAY, tso=tso) for tso in ("RTE", "amprion", "transnetbw")
    )
    assert nets(amprion) == {"market coupling": [900, 800], "A": [30, 20], "SOB": [2, 0]}
    assert nets(transnetbw) == {"RIVAL": [-5, 0]}
    assert nets(rte) == nets(amprion) | nets(transnetbw)
    assert [mw for mw in rte["total"] if mw] == [927, 820]
    own = market.do("programmes", DE_FR, traders[0], day=DAY)
    assert (nets(own), sum(own["total"])) == ({"A": [-30, -20]}, -50)
    assert "RIVAL" not in json.dumps([own, market.do("matching", FR_DE, traders[0], day=DAY)])


def test_matching_lists_what_differs_and_the_programme_stands(market, traders):
    a, b = traders
    market.do("set_earlier", series=[series(900)])
    market.do("nominate", {}, a, series=[series(30, 20.01, 3, 0)])
    assert differences(market) == [
        ("A", Q2, 20, 20.01, 0.01),
        ("A", contract("13:30"), 0, 3, 3),
        ("RIVAL", Q1, -5, None, 5),
    ]
    assert market.positions(a) == {Q1: 30, Q2: 20}
    market.do("nominate", {}, a, series=[series(20, 0, start="2027-01-12T13:15Z")])
    market.do("nominate", series=[series(5, way=DE_FR, participant=eic("RIVAL"))])
    assert market.do("matching", FR_DE, day=DAY)["matched"]
    market.do("curtail", DE_FR, contract=Q1, mw=1, reason="emergency")
    market.at("2027-01-25T00:00Z")
    assert differences(market, b, DE_FR) == [("RIVAL", Q1, 4, 5, 1)]


@pytest.mark.parametrize("op", ["set_earlier", "nominate", "set_prices"])
def test_an_older_revision_does_not_overwrite_a_newer(market, traders, op):
    priced = {"zone": "FR", "start": "2027-01-12T13:00Z", "resolution": "PT15M", "prices": [1]}
    one = priced if op == "set_prices" else series(1, participant=eic("A"))

    def load(revision):
        document = {"sender": "S", "mrid": "M", "revision": revision}
        reply = market.send(market.operator, {"op": op, "series": [one], "documents": [document]})
        return reply.get("code")

    assert [load(2), load(1), load(3)] == [None, "conflict", None]


def test_what_may_not_be_nominated(market, traders):
    for token, wrong, code in [
        (traders[0], series(1, participant=eic("RIVAL")), "forbidden"),
        (traders[0], series(1, start="2027-06-01T00:00Z"), "bad_request"),
        (traders[0], series(*[1] * 1601, resolution="PT60M"), "too_large"),
        (market.operator, series(1), "bad_request"),
    ]:
        assert outcome(market.send(token, {"op": "nominate", "series": [wrong]})) == code


@pytest.mark.parametrize(("day", "quarters"), [("2027-03-28", 92), ("2027-10-31", 100)])
def test_the_days_on_which_the_clocks_change(market, day, quarters):
    start = market.do("programmes", FR_DE, day=day)["contracts"][0].split("/")[0]
    market.do("set_earlier", series=[series(*[1] * 26, start=start, resolution="PT60M")])
    assert market.do("programmes", FR_DE, day=day)["total"] == [1] * quarters
