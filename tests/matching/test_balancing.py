"""Activations, mismatches and strikes (Articles 16.6 and 19.9)."""

import pytest

from matching import activations, limits
from tests.support.desk import C1, C2, HOUR, TOMORROW, Desk
from tests.support.messages import DE_FR, FR_DE, contract, eic, legs, outcome, request


@pytest.fixture
def desk(market):
    return Desk(market)


def test_a_check_adds_up_overlaps_and_names_each_obstacle(market, desk):
    unpublished, closed = contract("13:00", day="2027-01-13"), contract("04:00")
    market.at("2027-01-12T04:01Z")
    asked = legs((C1, 60), (contract("13:00", 30), 60), (C2, 100), (closed, 1), (unpublished, 1))
    reply = desk.do("check_capacity", FR_DE, legs=asked)
    assert [(leg["available"], leg["enough"], leg["state"]) for leg in reply["legs"]] == [
        (100, False, "open"),
        (100, False, "open"),
        (100, True, "open"),
        (100, True, "gate_closed"),
        (0, False, "gate_not_open"),
    ]
    assert f"gate closed for {closed}" in reply["warning"]
    assert desk.do("check_capacity", FR_DE, legs=legs((C1, 100)))["warning"] is None


def test_an_activation_reserves_nothing_and_the_desk_is_told_when_it_falls_short(market, desk):
    number = desk.activate((C1, 50))
    assert outcome(market.send(market.register("T"), request(1, (C1, 70)))) == [70]
    assert desk.ask((C1, 50)) == [30]
    row = desk.activation(number)
    assert (row["state"], row["open"], row["missing"]) == ("short", True, legs((C1, 20)))
    assert desk.notices(desk.token) == ["activation_short"]
    assert desk.mismatches() == []
    assert market.positions(desk.actor) == {C1: 30}  # the server cancels nothing by itself
    market.offer(120)
    assert desk.ask((C1, 20)) == [20]
    assert desk.activation(number)["state"] == "covered"


@pytest.mark.parametrize(
    ("entity", "sent", "differences", "state"),
    [
        ("E1", [(HOUR, 10)], [], "covered"),
        ("E1", [(contract("13:00", 30), 10), (contract("13:30", 30), 10)], [], "covered"),
        ("E1", [(HOUR, 12)], ["amount"], "covered"),
        ("E1", [(HOUR, 8)], ["amount"], "open"),
        ("E1", [(C1, 10)], ["amount"], "open"),
        ("E1", [(contract("14:00", 60), 10)], ["time"], "open"),
        ("E2", [(HOUR, 10)], ["entity"], "open"),
        (None, [(HOUR, 10)], ["purpose"], "open"),
        (None, [(C1, 3)], ["purpose", "amount"], "open"),
        (None, [(C2, 10)], ["purpose", "time"], "open"),
        (None, [(C2, 3)], [], "open"),
        ("E2", [(C2, 3)], ["entity", "amount", "time"], "open"),
    ],
)
def test_a_request_that_differs_is_served_as_sent(desk, entity, sent, differences, state):
    number = desk.activate((HOUR, 10))
    assert desk.ask(*sent, entity=entity) == [mw for _, mw in sent]
    assert [row["differences"] for row in desk.mismatches()] == [differences] * bool(differences)
    assert desk.activation(number)["state"] == state
    assert desk.strikes() == 0


def test_instalments_are_a_mismatch_only_until_they_add_up(desk):
    desk.activate((C1, 10))
    desk.ask((C1, 4))
    assert [row["state"] for row in desk.mismatches()] == ["open"]
    desk.ask((C1, 6))
    assert [row["state"] for row in desk.mismatches()] == ["completed"]


def test_a_request_finds_its_own_among_several_activations(desk):
    numbers = [
        desk.activate((C1, 10), entity="E2"),
        desk.activate((C1, 5)),
        desk.activate((C1, 10)),
        desk.activate((C2, 7)),
    ]
    desk.ask((C1, 10))
    assert [desk.activation(n)["open"] for n in numbers] == [True, True, False, True]
    desk.ask((C1, 5), (C2, 7))
    assert [desk.activation(n)["open"] for n in numbers] == [True, False, False, False]
    assert desk.mismatches() == []


def test_ordinary_trades_are_no_mismatch_and_return_to_the_batches(market, desk):
    assert not activations.watched(market.market)
    desk.activate((C1, 10))
    assert activations.watched(market.market)
    assert desk.ask((C1, 5), entity=None, way=DE_FR) == [5]
    market.at("2027-01-12T12:30:00.000001Z")
    assert not activations.watched(market.market)
    assert desk.ask((C2, 5), entity=None) == [5]
    assert desk.mismatches() == []


def test_a_trade_unlike_the_activation_alarms_nobody_and_can_still_be_corrected(market, desk):
    desk.activate((C1, 10))
    desk.ask((C2, 3), entity=None)
    assert desk.notices(desk.token) == []
    desk.correct(as_activated=True)
    assert market.positions(desk.actor) == {C1: 10}


def test_only_so_many_standard_requests_are_shown(monkeypatch, market, desk):
    # Asked for first, the patch lasts until the market has been verified.
    monkeypatch.setattr(limits, "STANDARD_REQUESTS_PER_ACTIVATION", 2)
    desk.activate((C1, 10))
    replies = market.send(desk.actor, [request(n, (C1, 1)) for n in range(4)])
    assert [outcome(reply) for reply in replies] == [[1]] * 4
    assert [row["request"] for row in desk.mismatches()] == [r["seq"] for r in replies[:2]]
    assert not activations.watched(market.market)


@pytest.mark.parametrize("closed_by", ["direction", "day", "cover", "cancellation", "gate"])
def test_without_an_open_activation_a_request_is_a_strike(market, desk, closed_by):
    market.at("2027-01-12T12:00Z")
    activated = TOMORROW if closed_by == "day" else C1
    number = desk.activate((activated, 10), way=DE_FR if closed_by == "direction" else FR_DE)
    if closed_by == "cover":
        desk.ask((C1, 10))
    elif closed_by == "cancellation":
        desk.do("cancel_activation", activation=number, reason="not needed")
    elif closed_by == "gate":
        market.at("2027-01-12T12:30:00.000001Z")
        assert desk.activation(number)["state"] == "expired"
    assert desk.ask((C2, 10)) == "not_activated"
    assert (desk.strikes(), market.book()[C2]) == (1, 100)
    assert desk.notices(desk.actor)[-1] == desk.notices(desk.token)[-1] == "strike"


def test_each_day_of_a_request_needs_its_activation(market, desk):
    market.at("2027-01-12T14:00Z")
    late = contract("20:00")
    desk.activate((late, 1))
    assert desk.ask((late, 1), (TOMORROW, 1)) == "not_published"
    market.offer(100, "2027-01-12T23:00Z")
    assert desk.ask((late, 1), (TOMORROW, 1)) == "not_activated"
    assert (desk.strikes(), market.positions(desk.actor)) == (1, {})


def test_a_retry_is_the_same_strike_and_succeeds_once_activated(market, desk):
    message = request("once", (C1, 10), entity="E1")
    for _ in range(5):
        assert outcome(market.send(desk.actor, message)) == "not_activated"
        market.restart()
    assert desk.strikes() == 1
    assert (
        outcome(market.send(desk.actor, request("once", (C1, 9), entity="E1"))) == "not_activated"
    )
    assert desk.strikes() == 2
    desk.activate((C1, 10))
    served = market.send(desk.actor, message)
    assert outcome(served) == [10]
    assert market.send(desk.actor, message) == served  # the activation is covered by now
    assert desk.strikes() == 2


def test_a_request_that_breaks_an_earlier_rule_is_no_strike(market, desk):
    market.do("halt", DE_FR, reason="works")
    refused = [
        desk.ask((contract("04:00"), 1)),
        desk.ask((C1, 1), way=DE_FR),
        desk.ask((C1, 1), entity="NOBODY'S"),
    ]
    assert (refused, desk.strikes()) == (["gate_closed", "halted", "forbidden"], 0)


@pytest.mark.parametrize(
    ("day", "ends"),
    [
        ("2027-01-12", "2027-02-11T04:00"),
        ("2027-03-10", "2027-04-09T03:00"),  # the same time on the wall, over a clock change
        ("2027-10-10", "2027-11-09T05:00"),
    ],
)
def test_the_fourth_strike_suspends_balancing_for_thirty_calendar_days(markets, day, ends):
    market = markets(clock=f"{day}T04:00Z")
    desk = Desk(market, f"{day}T12:00Z")
    noon, later = contract("13:00", day=day), contract("13:00", day=ends[:10])
    market.offer([100], later.split("/")[0])
    assert [desk.ask((noon, 1)) for _ in range(5)] == ["not_activated"] * 4 + ["suspended"]
    assert desk.ask((noon, 1), entity=None) == [1]
    assert desk.ask((noon, 1), token=desk.token) == "suspended"
    assert "may not" in desk.do("activate", FR_DE, entity="E1", legs=legs((noon, 1)))["warning"]
    market.at(f"{ends}Z")
    assert desk.ask((later, 1)) == "suspended"
    market.at(f"{ends}:01Z")
    assert desk.notices(desk.actor)[-1] == "suspension_ended"
    assert (desk.ask((later, 1)), desk.strikes()) == ("not_activated", 1)


def test_the_desks_request_is_its_own_activation(market, desk):
    assert desk.ask((C1, 7), token=desk.token) == [7]
    (row,) = desk.do("activations")["activations"]
    assert (row["state"], row["participant"]) == ("covered", eic("ACTOR"))
    assert (market.positions(desk.actor), market.positions(desk.token)) == ({C1: 7}, {})
    assert (market.book()[C1], market.book(DE_FR)[C1]) == (93, 100)


def test_a_suspended_desk_does_nothing(market, desk):
    market.do("suspend", participant=eic("DESK"), ground="own_request", reason="drill")
    activate = {"op": "activate", **FR_DE, "entity": "E1", "legs": legs((C1, 1))}
    assert outcome(market.send(desk.token, activate)) == "suspended"
    assert desk.ask((C1, 1), token=desk.token) == "suspended"


def test_lists_come_in_pages_and_from_the_archive(market, desk):
    for _ in range(3):
        desk.activate((C1, 1))
        desk.ask((C1, 2))
    market.at("2027-02-12T00:00Z")
    for op in "activations", "mismatches":
        assert desk.do(op)[op] == []
        first = desk.do(op, day="2027-01-12", limit=2)
        rest = desk.do(op, day="2027-01-12", after=first["next"])
        assert (len(first[op]), first["more"], len(rest[op]), rest["more"]) == (2, True, 1, False)
        assert first[op] + rest[op] == desk.do(op, day="2027-01-12")[op]
