import json

import pytest

from matching.calendar import instant_text
from tests.support.messages import DAY, DE_FR, FR_DE, contract, eic, flow, outcome, request
from tieline._cli.examples import settings_text

Q1, Q2, HALF = contract("13:00"), contract("13:15"), contract("13:00", 30)
AMOUNTS = ("contract", "label", "initial", "offered", "available", "allocated")


def changes(market, c=HALF, way=FR_DE, **more):
    rows = market.do("capacity_history", way, contract=c, **more)["changes"]
    return [(row["cause"], row["offered"], row["available"]) for row in rows]


def held(reply):
    return {
        holder["name"]: {row["contract"]: row["net"] for row in holder["contracts"]}
        for holder in reply["positions"]
    }


def test_the_book_at_every_seq_is_what_was_shown_then(market):
    a, b = market.register("A"), market.register("B", "sob")
    earlier = FR_DE | {"start": "2027-01-12T13:00Z", "resolution": "PT15M", "mw": [7]}
    seen = []
    for step in (
        lambda: market.offer(100),
        lambda: market.send(a, request(1, (HALF, 60))),
        lambda: market.do("set_earlier", series=[earlier | {"participant": eic("A")}]),
        market.sequencer.snapshot,
        lambda: market.send(b, flow(1, (Q2, 70), way=DE_FR)),
        lambda: market.do("curtail", FR_DE, contract=Q1, mw=5, reason="emergency"),
        lambda: market.at("2027-01-14T00:00Z"),
        lambda: market.offer(50),
        lambda: market.at("2027-02-01T00:00Z"),
    ):
        step()
        shown = market.do("capacity", FR_DE, day=DAY, resolution="PT30M")
        rows = [{key: row[key] for key in AMOUNTS} for row in shown["contracts"]]
        nets = {"A": market.positions(a), "B": market.positions(b)}
        seen.append((shown["seq"], rows, {name: net for name, net in nets.items() if net}))
    for seq, rows, nets in seen:
        then = market.do("book", FR_DE, day=DAY, seq=seq, resolution="PT30M")
        assert (then["seq"], then["contracts"], held(then)) == (seq, rows, nets)
    own = market.do("book", FR_DE, a, day=DAY, seq=seen[-1][0])
    assert held(own) == {"A": {Q1: 62, Q2: 60}}
    assert eic("B") not in json.dumps(own)


def test_a_time_finds_its_place_inside_a_batch(market):
    market.offer(100)
    results = market.send(market.register("A"), [request(n, (Q1, 1)) for n in range(9)])
    market.at("2027-01-12T05:00Z")
    for n, result in enumerate(results, 1):
        then = market.do("book", FR_DE, day=DAY, at=instant_text(result["ts"]))
        assert (then["seq"], held(then)) == (result["seq"], {"A": {Q1: n}})
    before = market.do("book", FR_DE, day=DAY, at="2020-01-01T00:00Z")
    assert (before["seq"], {row["offered"] for row in before["contracts"]}) == (0, {None})


@pytest.mark.parametrize(
    "wrong", [{}, {"seq": 999}, {"at": "2027-01-12T05:00Z"}, {"seq": 1, "at": "2027-01-12T03:00Z"}]
)
def test_the_book_needs_one_moment_that_has_passed(market, wrong):
    reply = market.send(market.operator, {"op": "book", **FR_DE, "day": DAY, **wrong})
    assert outcome(reply) == "bad_request"


@pytest.mark.parametrize("now", ["2027-01-12T05:00Z", "2027-02-01T00:00Z"])
def test_a_contracts_history_from_its_first_publication(markets, now):
    market = markets(clock="2026-12-20T12:00Z")
    a = market.register("A")
    assert changes(market) == []
    market.offer(90)
    market.at("2027-01-12T04:00Z")
    market.offer(100)
    asked = [(Q1, 30), (Q2, 10), (contract("14:00"), 5), (Q2, 40), (HALF, 0.5)]
    market.send(a, [request(n, pair) for n, pair in enumerate(asked)])
    market.send(a, request("back", (HALF, 10), way=DE_FR))
    market.do("curtail", FR_DE, contract=Q2, mw=4, reason="emergency")
    market.restart(settings_text("fr-de").replace("netting = true", "netting = false"))
    market.at(now)
    expected = [
        ("offer", 90, 90),
        ("offer", 100, 100),
        ("request", 100, 70),
        ("request", 100, 50),
        ("request", 100, 49.5),
        ("request", 100, 59.5),
        ("curtailment", 96, 59.5),
        ("settings", 96, 49.5),
    ]
    assert changes(market) == expected
    page = market.do("capacity_history", FR_DE, a, contract=HALF, limit=3)
    assert (len(page["changes"]), page["more"]) == (3, True)
    assert changes(market, after=page["next"]) == expected[3:]
