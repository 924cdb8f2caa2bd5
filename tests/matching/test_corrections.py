"""Corrections, their fee, and cancelled activations (Article 19.9d to g)."""

import random

import pytest

from tests.support.desk import C1, C2, HOUR, TOMORROW, Desk
from tests.support.messages import DAY, DE_FR, FR_DE, contract, eic, legs, outcome, request
from tieline._cli.examples import settings_text


@pytest.fixture
def desk(market):
    return Desk(market)


def fees(desk, month="2027-01"):
    statements = desk.do("fees", month=month)["statements"]
    return {row["name"]: {day["day"]: day["eur"] for day in row["days"]} for row in statements}


@pytest.mark.parametrize("as_activated", [False, True])
@pytest.mark.parametrize(
    ("entity", "sent", "changes"),
    [
        (None, (C1, 10), {"purpose": "balancing", "entity": "E1"}),
        ("E2", (C1, 10), {"entity": "E1"}),
        ("E1", (C1, 25), {"legs": legs((C1, 10))}),
        ("E1", (C1, 4), {"legs": legs((C1, 10))}),
        ("E1", (C2, 10), {"legs": legs((C1, 10))}),
    ],
)
def test_each_kind_of_error_is_put_right(market, desk, entity, sent, changes, as_activated):
    number, message = desk.activate((C1, 10)), request("mine", sent, entity=entity)
    result = market.send(desk.actor, message)
    reply = desk.correct(result["seq"], **({"as_activated": True} if as_activated else changes))
    assert (reply["before"]["entity"], reply["before"]["legs"]) == (entity, legs(sent))
    assert reply["after"] == {"purpose": "balancing", "entity": "E1", "legs": legs((C1, 10))}
    assert market.positions(desk.actor) == {C1: 10}
    assert (market.book()[C1], market.book()[C2], market.book(DE_FR)[C1]) == (90, 100, 100)
    assert desk.activation(number)["state"] == "covered"
    assert [row["state"] for row in desk.mismatches()] == ["corrected"]
    assert fees(desk) == {"ACTOR": {DAY: 1500}}
    assert desk.notices(desk.actor)[-1] == "correction"
    assert market.send(desk.actor, message) == result  # history stands


def test_a_second_correction_points_at_the_first_and_may_open_the_activation_again(market, desk):
    number = desk.activate((C1, 10))
    desk.ask((C1, 12))
    first, second = desk.correct(legs=legs((C1, 10))), desk.correct(purpose="standard")
    assert (first["previous"], second["previous"]) == (None, first["correction"])
    assert (market.book(DE_FR)[C1], desk.activation(number)["state"]) == (110, "open")
    assert desk.correct(legs=[])["after"]["legs"] == []
    assert market.positions(desk.actor) == {}
    listed = market.do("corrections", None, desk.actor, month="2027-01")["corrections"]
    assert [row["after"] for row in listed[:2]] == [first["after"], second["after"]]


def test_a_correction_needs_the_capacity_and_says_how_much(market, desk):
    desk.activate((C1, 30))
    desk.ask((C1, 10))
    market.send(market.register("T"), request(1, (C1, 75)))
    reply = desk.correct(as_activated=True)
    assert (reply["code"], reply["message"]) == (
        "no_capacity",
        f"{C1} from FR to DE needs 20 MW, and 15 MW are available",
    )
    assert (market.positions(desk.actor), fees(desk)) == ({C1: 10}, {})
    assert desk.correct(legs=legs((C1, 25)))["op"] == "ok"
    market.offer(50)  # overbooked by now, which is no reason to refuse what needs nothing
    assert desk.correct(entity="E2")["op"] == desk.correct(legs=legs((C1, 20)))["op"] == "ok"


def test_netting_that_others_have_used_cannot_be_taken_away(market, desk):
    desk.activate((C1, 10))
    desk.ask((C1, 10), entity=None)
    market.send(market.register("T"), request(1, (C1, 104), way=DE_FR))
    message = desk.correct(as_activated=True)["message"]
    assert message == f"{C1} from DE to FR needs 10 MW, and 6 MW are available"


def test_a_correction_keeps_to_the_ramp_limit(markets):
    toml = settings_text("fr-de").replace("# ramp_limit_mw = 600", "ramp_limit_mw = 20")
    desk = Desk(markets(toml=toml))
    desk.activate((C1, 30))
    assert desk.ask((C1, 30)) == [20]
    assert (
        "step by 30 MW, and the ramp limit is 20 MW" in desk.correct(as_activated=True)["message"]
    )


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({}, "bad_request"),
        ({"as_activated": True, "entity": "E1"}, "bad_request"),
        ({"purpose": "standard", "entity": "E1"}, "bad_request"),
        ({"entity": "THEIRS"}, "bad_request"),
        ({"legs": legs((contract("13:00", day="2026-01-12"), 1))}, "bad_request"),
        ({"legs": legs((C1, 12))}, "conflict"),
        ({"legs": legs((TOMORROW, 1))}, "not_activated"),
        ({"legs": legs((TOMORROW, 1)), "purpose": "standard"}, "gate_not_open"),
        (
            {"legs": legs((contract("13:00", day="2027-01-11"), 1)), "purpose": "standard"},
            "not_published",
        ),
        ({"legs": legs((C2, 1))}, "halted"),
        ({"request": 1, "entity": "E2"}, "not_found"),
    ],
)
def test_a_refused_correction_changes_nothing(market, desk, changes, code):
    market.register("OTHER", "balancing", entities=["THEIRS"])
    market.do("halt", reason="works", start="2027-01-12T15:00Z", end="2027-01-12T16:00Z")
    number = desk.activate((C1, 10))
    desk.ask((C1, 12))
    assert desk.correct(**changes)["code"] == code
    assert (market.positions(desk.actor), fees(desk)) == ({C1: 12}, {})
    assert desk.activation(number)["state"] == "covered"


def test_the_desk_cannot_touch_a_trade_that_had_no_activation(desk):
    desk.ask((C1, 5), entity=None)
    desk.activate((C1, 5))
    assert desk.correct(entity="E1")["code"] == "not_found"


def test_the_fee_is_for_each_participant_and_delivery_day_and_outlives_the_day(market, desk):
    other = market.register("OTHER", "balancing", entities=["THEIRS"])
    market.at("2027-01-31T15:00Z")
    market.offer([100] * 8, "2027-01-31T22:00Z")
    january, february = contract("22:45", day="2027-01-31"), contract("23:00", day="2027-01-31")
    made = []
    for entity, token, asked in [("E1", None, january)] * 2 + [("THEIRS", other, january)]:
        desk.activate((asked, 1), entity=entity)
        desk.ask((asked, 2), entity=entity, token=token)
        made.append((desk.last, asked))
    desk.activate((january, 1), (february, 1))
    desk.ask((january, 1), (february, 2))
    market.at("2027-02-03T10:00Z")  # long after the gates
    assert desk.correct(as_activated=True)["days"] == ["2027-02-01"]
    for seq, asked in made:
        assert desk.correct(seq, legs=legs((asked, 1)))["days"] == ["2027-01-31"]
    market.at("2027-04-01T00:00Z")
    assert fees(desk) == {"ACTOR": {"2027-01-31": 1500}, "OTHER": {"2027-01-31": 1500}}
    assert fees(desk, "2027-02") == {"ACTOR": {"2027-02-01": 1500}}
    assert desk.do("fees", month="2027-01")["eur"] == 3000
    (own,) = market.do("fees", None, other, month="2027-01")["statements"]
    assert (own["participant"], own["eur"]) == (eic("OTHER"), 1500)
    assert desk.correct(entity="E2")["code"] == "not_found"


@pytest.mark.parametrize("month", ["2027-13", "2027-1", "2027-01-12", "2027-W01", "9999-12", ""])
def test_a_month_is_checked(market, month):
    assert market.send(market.operator, {"op": "fees", "month": month})["code"] == "bad_request"


def test_a_dismissed_mismatch_stands_and_costs_nothing(market, desk):
    desk.activate((C1, 10))
    desk.ask((C1, 3), entity=None)
    dismiss = {"op": "dismiss_mismatch", "request": desk.last, "reason": "its own trade"}
    assert [market.send(desk.token, dismiss).get("code") for _ in range(2)] == [None, "conflict"]
    assert [row["state"] for row in desk.mismatches()] == ["dismissed"]
    assert (market.positions(desk.actor), fees(desk)) == ({C1: 3}, {})


def test_cancelling_releases_its_own_share_with_no_strike_and_no_fee(market, desk):
    first, second = desk.activate((C1, 10)), desk.activate((C1, 5), (C2, 5))
    desk.ask((C1, 15))
    desk.ask((C2, 2), entity="E2")
    desk.ask((C2, 1), entity=None)
    cancel = {"op": "cancel_activation", "activation": second, "reason": "too little"}
    assert market.send(desk.token, cancel)["released"] == legs((C1, 5), (C2, 2))
    assert market.positions(desk.actor) == {C1: 10, C2: 1}  # a standard allocation is not released
    assert (market.book()[C1], market.book()[C2]) == (90, 99)
    assert [desk.activation(n)["state"] for n in (first, second)] == ["covered", "cancelled"]
    assert (desk.strikes(), fees(desk)) == (0, {})
    assert desk.notices(desk.actor)[-1] == "activation_cancelled"
    assert outcome(market.send(desk.token, cancel)) == "conflict"
    assert outcome(market.send(desk.token, cancel | {"activation": 9})) == "not_found"


def test_what_was_curtailed_is_neither_restored_nor_released_twice(market, desk):
    number = desk.activate((HOUR, 10))
    desk.ask((HOUR, 10), entity="E2")
    market.do("curtail", FR_DE, contract=C1, mw=4, reason="emergency")
    left = legs((C1, 6), (contract("13:15"), 10), (contract("13:30", 30), 10))
    assert desk.correct(entity="E1")["after"]["legs"] == left
    market.do("curtail", FR_DE, contract=C1, mw=6, reason="emergency")
    assert desk.do("cancel_activation", activation=number, reason="over")["released"] == left[1:]
    assert market.positions(desk.actor, field="forward") == {}


def test_a_curtailment_falls_on_each_activation_and_the_desk_is_told(market, desk):
    first, second = desk.activate((C1, 60)), desk.activate((C1, 20), entity="E2")
    desk.ask((C1, 60))
    desk.ask((C1, 20), entity="E2")
    market.do("curtail", FR_DE, contract=C1, mw=40, reason="emergency")
    told = desk.do("notices")["notices"][-1]
    assert told["text"].endswith(f"cuts balancing allocations: 40 MW in {C1} of ACTOR.")
    for number, mw in (first, 30), (second, 10):
        released = desk.do("cancel_activation", activation=number, reason="over")["released"]
        assert released == legs((C1, mw))


@pytest.mark.parametrize("entity", ["E1", None])
def test_what_was_curtailed_is_not_taken_from_a_later_request(market, desk, entity):
    desk.activate((C1, 10))
    desk.ask((C1, 10), entity=entity)
    curtailed = desk.last
    market.do("curtail", FR_DE, contract=C1, mw=8, reason="emergency")
    desk.activate((C1, 20))
    desk.ask((C1, 20), entity=entity)
    assert desk.correct(curtailed, legs=[])["before"]["legs"] == legs((C1, 2))
    assert market.positions(desk.actor) == {C1: 20}


@pytest.mark.parametrize("seed", range(5))
def test_cancelling_every_activation_leaves_no_balancing_allocation(market, desk, seed):
    dice, served, numbers = random.Random(seed), [], []

    def pairs():
        contracts = dice.sample([C1, C2, HOUR, contract("13:30", 30)], dice.randint(1, 2))
        return [(each, dice.choice([5, 10, 40])) for each in contracts]

    for _ in range(60):
        entity, step = dice.choice(["E1", "E2"]), dice.random()
        if step < 0.3 or not any(desk.activation(n)["open"] for n in numbers):
            numbers.append(desk.activate(*pairs(), entity=entity))
        elif step < 0.65 or not served:
            assert isinstance(desk.ask(*pairs(), entity=entity), list)
            served.append(desk.last)
        elif step < 0.9:
            changes = dice.choice(
                [{"entity": entity}, {"legs": legs(*pairs())}, {"as_activated": True}]
            )
            reply = desk.correct(dice.choice(served), **changes)
            assert reply.get("code") in (None, "conflict", "no_capacity")
        else:
            number = numbers.pop(dice.randrange(len(numbers)))
            desk.do("cancel_activation", activation=number, reason="by chance")
        assert min(market.book().values()) >= 0
    for number in numbers:
        desk.do("cancel_activation", activation=number, reason="the end")
    assert (market.positions(desk.actor), set(market.book().values())) == ({}, {100})
