"""Authorisations, nominations, and the chain into the intraday market (IFE 7; HAR 2.03, 7)."""

import sys

import pytest

from tests.auctions.office import cet, local, way
from tests.support.messages import contract, eic, outcome, request

DAY = "2027-02-10"  # a Wednesday
TEN = contract("09:00", day=DAY)


def offers(office, code):
    office.until(code, "opens")
    return {block["offered"] for block in office.results(code)["blocks"]}


def intraday(office, name, field="offered"):
    return office.market.book(way(name), DAY, field)[TEN]


@pytest.mark.parametrize(
    ("name", "sent"),
    [
        ("FR>ES", "2027-02-04 16:00"),
        ("BE>FR", "2027-02-04 14:00"),
        ("FR>IT", "2027-02-04 15:00"),
        ("CH>FR", "2027-02-04 20:00"),
        ("CH>DE", "2027-02-06 13:00"),
    ],
)
def test_when_a_monday_is_authorised(office, name, sent):
    office.rights(name, A=10)
    office.at(f"{sent[:11]}{int(sent[11:13]) - 1}:59:59")
    assert office.authorised("A", name, "2027-02-08") == {}
    office.at(sent)
    assert office.authorised("A", name, "2027-02-08") == {"long_term": 10}


def test_an_authorisation_sums_the_horizons_after_transfers_and_reductions(office):
    office.sell(office.yearly("ES>FR", 10), 0.01, A=10)
    office.at("2027-01-12")
    office.transfer("A", "B", office.rights("ES>FR", A=30), 20)
    office.reduce("ES>FR", coefficient=0.75)
    office.at("2027-02-08 16:00")
    assert [office.authorised(who, "ES>FR")["long_term"] for who in "AB"] == [7 + 7, 15]


def test_nominations_stay_within_the_authorisation_and_the_lower_side_counts(office):
    office.rights("FR>ES", A=10)
    fields = {**way("FR>ES"), "day": DAY}
    assert office.refused("nominate", "A", **fields, mw=[1]).startswith("gate_not_open")
    office.at("2027-02-09 07:44:59")
    assert "authorised for 10 MW" in office.refused("nominate", "A", **fields, mw=[11])
    assert "has 24 hours" in office.refused("nominate", "A", **fields, mw=[1, 1])
    assert office.nominate("A", "FR>ES", 9, side="exporting")["nominated"] == [0] * 24
    assert office.nominate("A", "FR>ES", 6, side="importing")["nominated"] == [6] * 24
    office.at("2027-02-09 07:45")
    assert office.refused("nominate", "A", **fields, mw=[1]).startswith("gate_closed")


def test_only_a_designated_agent_nominates_for_another(office):
    office.rights("BE>FR", A=10)
    office.at("2027-02-09 08:00")
    fields = {**way("BE>FR"), "day": DAY, "mw": [4], "participant": eic("A")}
    office.do("set_agent", "A", rules="har", agent=eic("B"))
    assert "has not made you its agent" in office.refused("nominate", "C", **fields)
    office.do("nominate", "B", **fields)
    assert office.authorised("A", "BE>FR", field="nominated") == {"long_term": 4}


def test_intraday_rights_become_firm_gate_by_gate(office):
    office.at("2027-02-09 08:00")
    office.sell(office.capacity("FR>ES", 10)[1], 1, A=10)
    deadlines = office.nominate("A", "FR>ES", 5, stage="intraday_1")["deadlines"]
    gates = ["23:25"] * 4 + ["03:25"] * 3 + ["06:25"] * 4 + ["10:25"] * 13
    assert [local(at)[11:] for at in deadlines] == gates
    office.at("2027-02-10 03:25")
    fields = {**way("FR>ES"), "day": DAY, "stage": "intraday_1"}
    assert "hour 7" in office.refused("nominate", "A", **fields, mw=[5] * 6 + [9] * 18)
    office.nominate("A", "FR>ES", [5] * 7 + [9] * 17, stage="intraday_1")


def test_netted_nominations_and_unused_rights_make_each_next_offer(office):
    back = office.february("ES>FR", 40)
    office.sell(office.february("FR>ES"), 1, "opens", A=100)
    office.sell(back, 1, B=40)
    office.at("2027-02-09 07:00")
    office.nominate("A", "FR>ES", 70)
    office.nominate("B", "ES>FR", 30)
    daily, first, second = office.capacity("FR>ES", 200)
    assert offers(office, office.capacity("ES>FR", 20)[0]) == {20 - 30 + 70}
    assert offers(office, daily) == {200 - 70 + 30}
    office.sell(daily, 1, A=160)
    office.nominate("A", "FR>ES", 100, stage="daily")
    assert offers(office, first) == {60}
    office.sell(first, 1, B=60)
    office.nominate("B", "FR>ES", 45, stage="intraday_1")
    assert offers(office, second) == {15}
    office.at("2027-02-11")
    assert (
        office.account("B", "ife")["unbilled"][-1]["mwh"] == 10 * 24
    )  # only long-term rights sell
    assert office.unbilled("A", "ife", "unused_rights") == {"2027-03": "-720.00"}


@pytest.fixture
def nominated(office):
    """On the border that the server runs, A nominates 70 of 100 MW, against 300 of capacity."""
    office.rights("FR>DE", A=100)
    office.at("2027-02-09 08:00")
    office.nominate("A", "FR>DE", 70)
    for name in "FR>DE", "DE>FR":
        office.capacity(name, 300)
    return office


def schedule(office, mw):
    series = {**way("FR>DE"), "start": cet(DAY), "resolution": "PT60M", "mw": [mw] * 24}
    office.market.do("set_earlier", series=[series])


def test_what_the_auctions_leave_is_offered_intraday(nominated):
    office, market = nominated, nominated.market
    assert not market.positions(office.tokens["A"], way("FR>DE"), DAY, "earlier")
    office.at("2027-02-09 14:29")
    assert not intraday(office, "FR>DE")
    office.at("2027-02-09 14:30")
    assert [intraday(office, name) for name in ("FR>DE", "DE>FR")] == [230, 370]
    assert market.positions(office.tokens["A"], way("FR>DE"), DAY, "earlier")[TEN] == 70
    assert market.positions(office.tokens["A"], way("DE>FR"), DAY, "earlier")[TEN] == -70
    office.at("2027-02-09 22:00")
    assert outcome(market.send(office.tokens["B"], request(1, (TEN, 500)))) == [230]
    office.capacity("FR>DE", 310)
    assert intraday(office, "FR>DE", "available") == 10
    office.reduce("FR>DE", "force_majeure", what="nominations", capacity_mw=50)
    assert intraday(office, "FR>DE", "available") == 30
    assert market.positions(office.tokens["A"], way("FR>DE"), DAY, "earlier")[TEN] == 50


@pytest.mark.parametrize("known", ["13:00", "15:00"])
def test_what_coupling_schedules_is_not_offered_again(nominated, known):
    nominated.at(f"2027-02-09 {known}")
    schedule(nominated, 200)
    nominated.at("2027-02-09 15:00")
    assert [intraday(nominated, name) for name in ("FR>DE", "DE>FR")] == [30, 570]


@pytest.mark.parametrize("published", ["13:00", "15:00"])
def test_capacity_that_an_operator_publishes_takes_precedence(nominated, published):
    nominated.at(f"2027-02-09 {published}")
    nominated.market.offer(55, cet(DAY), [way("FR>DE")])
    nominated.at("2027-02-09 16:00")
    nominated.capacity("DE>FR", 400)
    assert [intraday(nominated, name) for name in ("FR>DE", "DE>FR")] == [55, 470]


def calls_of_a_request(market, token, id):
    calls = []
    sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame.f_code))
    try:
        reply = market.send(token, request(id, (TEN, 1)))
    finally:
        sys.setprofile(None)
    assert outcome(reply) == [1]
    return calls


def test_a_request_runs_the_same_code_with_and_without_auctions(nominated, markets):
    nominated.at("2027-02-09 22:00")
    plain = markets(clock=cet("2027-02-09 22:00"))
    plain.offer(100, cet(DAY))
    traces = []
    for market, token in (nominated.market, nominated.tokens["A"]), (plain, plain.register("A")):
        calls_of_a_request(market, token, "to fill the caches")
        traces.append(calls_of_a_request(market, token, "counted"))
    assert traces[0] == traces[1] != []
