"""The rules for explicit requests, as tables. The cases are model-labelled."""

import pytest

from matching import calendar
from tests.support.messages import DE_FR, FR_DE, contract, legs, outcome, request
from tieline._cli.examples import settings_text

Q1, Q2, Q3, Q4 = (contract(f"13:{minute:02}") for minute in (0, 15, 30, 45))
HOUR, FIRST, SECOND = contract("13:00", 60), contract("13:00", 30), contract("13:30", 30)


@pytest.fixture
def trader(market):
    return market.register("A")


def test_the_example_of_appendix_3(market, trader):
    market.offer(100)
    steps = (FIRST, 60, (40, 40, 100)), (HOUR, 10, (30, 30, 90)), (SECOND, 90, (0, 30, 0))
    for n, (asked, mw, left) in enumerate(steps):
        assert outcome(market.send(trader, request(n, (asked, mw)))) == [mw]
        book = market.book(resolution="PT60M") | market.book(resolution="PT30M")
        assert (book[HOUR], book[FIRST], book[SECOND]) == left


@pytest.mark.parametrize(
    ("type", "asked", "status", "got"),
    [
        ("IOC", [(Q1, 10)], "full", [10]),
        ("IOC", [(Q1, 0.29)], "full", [0.29]),
        ("IOC", [(HOUR, 50)], "none", [0]),
        ("IOC", [(FIRST, 50)], "partial", [10]),
        ("IOC", [(Q2, 15), (FIRST, 10), (Q1, 10)], "partial", [15, 5, 5]),
        ("IOC", [(Q1, 1), (Q4, 1)], "partial", [1, 0]),
        ("AON", [(Q1, 10), (Q2, 20)], "full", [10, 20]),
        ("AON", [(Q1, 10), (Q2, 20.01)], "none", [0, 0]),
        ("AON", [(Q2, 11), (FIRST, 10)], "none", [0, 0]),
        ("AON", [(Q2, 10), (FIRST, 10)], "full", [10, 10]),
        ("ACE", [(Q1, 50), (Q2, 50)], "partial", [10, 10]),
        ("ACE", [(Q1, 4), (Q2, 4)], "full", [4, 4]),
        ("ACE", [(Q1, 4), (Q2, 9)], "partial", [4, 4]),
        ("ACE", [(Q1, 50), (FIRST, 50), (Q1, 50)], "partial", [3.33, 3.33, 3.33]),
        ("ACE", [(Q1, 5), (Q4, 5)], "none", [0, 0]),
    ],
)
def test_what_each_type_gets(market, trader, type, asked, status, got):
    market.offer([10, 20, 30, -5], "2027-01-12T13:00Z")
    reply = market.send(trader, request(1, *asked, type=type))
    assert (reply["status"], outcome(reply)) == (status, got)
    assert [leg["contract"] for leg in reply["legs"]] == [name for name, _ in asked]


@pytest.mark.parametrize("entity", [None, "E"])
@pytest.mark.parametrize(
    ("asked", "standard_minutes"),
    [(HOUR, 60), (FIRST, 60), (Q1, 60), (Q2, 75), (SECOND, 90), (Q3, 90), (Q4, 105)],
)
def test_the_gate_closes_to_the_microsecond(market, asked, standard_minutes, entity):
    actor, desk = (
        market.register("A", "trader", "balancing", entities=["E"]),
        market.register("D", "desk"),
    )
    market.offer(100)
    market.do("activate", FR_DE, desk, entity="E", legs=legs((asked, 5)))
    minutes = standard_minutes - (30 if entity else 0)
    market.clock.reach(calendar.parse_instant(asked.split("/")[0]) - minutes * calendar.MINUTE_US)
    replies = market.send(actor, [request(n, (asked, 1), entity=entity) for n in range(2)])
    assert [outcome(reply) for reply in replies] == [[1], "gate_closed"]


@pytest.mark.parametrize(
    ("opens", "start"),
    [("2027-01-11T14:00Z", "2027-01-12T22:45Z"), ("2027-10-30T13:00Z", "2027-10-31T22:45Z")],
)
def test_a_day_opens_at_15_00_even_in_the_middle_of_a_batch(markets, opens, start):
    market = markets(clock=opens[:11] + "10:00Z")
    trader = market.register("A")
    market.offer([5], start)
    market.clock.reach(calendar.parse_instant(opens) - 1)
    early = request("early", (f"{start}/PT15M", 1))
    assert opens in market.send(trader, early)["message"]
    market.offer([5], opens[:11] + "20:00Z")  # takes the last microsecond before the gate
    assert outcome(market.send(trader, early)) == [1]


def test_netting_frees_the_other_way_and_balancing_does_not(market):
    actor, desk = (
        market.register("A", "trader", "balancing", entities=["E"]),
        market.register("D", "desk"),
    )
    market.offer(100)
    market.send(actor, request(1, (Q1, 30)))
    market.send(desk, request(2, (Q1, 7), entity="E"))
    market.send(actor, request(3, (Q1, 10), way=DE_FR))
    assert (market.book()[Q1], market.book(DE_FR)[Q1]) == (73, 120)
    assert [
        market.positions(actor, field=field)[Q1] for field in ("forward", "reverse", "net")
    ] == [37, 10, 27]


def test_netting_can_be_switched_off(markets):
    market = markets(toml=settings_text("fr-de").replace("netting = true", "netting = false"))
    market.offer(100)
    market.send(market.register("A"), request(1, (Q1, 30)))
    assert (market.book()[Q1], market.book(DE_FR)[Q1]) == (70, 100)


def test_allocations_stand_when_the_offer_falls(market, trader):
    market.offer(100)
    market.send(trader, request(1, (Q1, 80)))
    market.offer(50)
    assert [market.book(field=field)[Q1] for field in ("initial", "offered", "available")] == [
        100,
        50,
        -30,
    ]
    assert outcome(market.send(trader, request(2, (Q1, 1)))) == [0]


def test_netting_does_not_open_an_unpublished_direction(market, trader):
    market.offer(100, ways=[FR_DE])
    market.send(trader, request(1, (Q1, 80)))
    assert outcome(market.send(trader, request(2, (Q1, 1), way=DE_FR))) == "not_published"
    assert market.book(DE_FR)[Q1] is None


def test_one_bad_leg_declines_all_and_gates_come_before_publication(market, trader):
    market.offer([100], "2027-01-12T13:00Z")
    reply = market.send(trader, request(1, (Q1, 1), (Q2, 1), (contract("04:00"), 1)))
    assert (reply["code"], market.book()[Q1]) == ("gate_closed", 100)
    assert reply["message"].startswith(contract("04:00"))


@pytest.mark.parametrize(
    ("roles", "agreements", "entity", "expected"),
    [
        (["trader"], ["rte", "transnetbw"], None, [1]),
        (["trader"], ["rte"], None, "forbidden"),
        (["trader"], ["amprion", "transnetbw"], None, "forbidden"),
        (["sob"], ["rte", "amprion"], None, "forbidden"),
        (["trader"], ["rte", "amprion"], "MINE", "forbidden"),
        (["balancing"], ["rte", "amprion"], "THEIRS", "forbidden"),
        (["balancing"], ["rte", "amprion"], "MINE", "not_activated"),
    ],
)
def test_who_may_request(market, roles, agreements, entity, expected):
    market.offer(100)
    market.register("B", "balancing", entities=["THEIRS"])
    token = market.register("A", *roles, agreements=agreements, entities=["MINE"])
    assert outcome(market.send(token, request(1, (Q1, 1), entity=entity))) == expected
    assert market.book()[Q1] == (99 if expected == [1] else 100)


@pytest.mark.parametrize(
    ("day", "quarters", "labels"),
    [
        ("2027-03-28", 92, {7: "01:45-03:00", 8: "03:00-03:15", 91: "23:45-24:00"}),
        (
            "2027-10-31",
            100,
            {7: "01:45-02:00", 9: "02:15-02:30A", 11: "02:45-03:00A", 15: "02:45-03:00B"},
        ),
    ],
)
def test_the_days_on_which_the_clocks_change(market, day, quarters, labels):
    found = list(market.book(day=day, field="label").values())
    assert (len(found), {n: found[n] for n in labels}) == (quarters, labels)
