"""Changing, warning, suspending and withdrawing participants (Articles 14, 16 and 17)."""

from itertools import count

import pytest

from tests.support.desk import C1, Desk
from tests.support.messages import contract, eic, flow, outcome, request

EVENING = contract("22:00")


class Trader:
    def __init__(self, market, name="A", *roles):
        self.market, self.eic, self._ids = market, eic(name), count()
        self.token = market.register(name, *roles)
        market.offer(100)

    def ask(self):
        return outcome(self.market.send(self.token, request(next(self._ids), (EVENING, 1))))

    def step(self, op, **fields):
        """An operator's step against it. Returns the error's code, if there is one."""
        reason = {} if op == "update_participant" else {"reason": f"why: {op}"}
        message = {"op": op, "participant": self.eic, **reason, **fields}
        self.reply = self.market.send(self.market.operator, message)
        return self.reply.get("code")

    def record(self):
        return self.market.do("participant", None, self.token)

    def kinds(self):
        return [row["kind"] for row in self.record()["measures"]]


@pytest.fixture
def trader(market):
    return Trader(market)


@pytest.mark.parametrize(
    ("agreements", "void"),
    [
        (["rte", "transnetbw"], False),
        (["amprion", "transnetbw"], True),
        (["rte"], True),
        ([], True),
    ],
)
def test_losing_a_needed_agreement_voids_the_registration_until_renewed(trader, agreements, void):
    assert trader.step("update_participant", agreements=agreements) is None
    assert (trader.reply["status"], trader.ask()) == (
        ("void", "forbidden") if void else ("active", [1])
    )
    assert trader.step("renew") == "conflict"
    trader.step("update_participant", agreements=["rte", "amprion"])
    assert trader.ask() == ("forbidden" if void else [1])
    assert trader.step("renew") == (None if void else "conflict")
    assert (trader.ask(), trader.kinds()) == ([1], ["void", "renewal"] * void)


def test_a_first_agreement_needs_no_renewal(market):
    token = market.register("NEW", agreements=[])
    market.offer(100)
    market.do("update_participant", participant=eic("NEW"), agreements=["rte", "amprion"])
    assert outcome(market.send(token, request(1, (C1, 1)))) == [1]


def test_roles_and_details_change_and_a_retry_is_still_answered(market, trader):
    result = market.send(trader.token, request("first", (C1, 1)))
    assert trader.step("update_participant") == "bad_request"
    trader.step("update_participant", roles=["sob"], name="Renamed", rate_limit=50)
    assert (trader.ask(), outcome(market.send(trader.token, flow("f", (C1, 1))))) == (
        "forbidden",
        [1],
    )
    assert market.send(trader.token, request("first", (C1, 1))) == result
    (row,) = market.do("participants")["participants"]
    assert (row["name"], row["rate_limit"], row["agreements"]) == (
        "Renamed",
        50,
        ["amprion", "rte"],
    )


def test_an_entity_changes_hands_only_when_released_and_idle(market):
    desk, other = Desk(market), Trader(market, "B", "balancing")
    release = {"op": "update_participant", "participant": eic("ACTOR"), "entities": ["E2"]}
    assert other.step("update_participant", entities=["E1"]) == "bad_request"
    desk.activate((C1, 5))
    assert outcome(market.send(market.operator, release)) == "conflict"
    served = market.send(desk.actor, request("old", (C1, 5), entity="E1"))
    assert market.send(market.operator, release)["entities"] == ["E2"]
    assert other.step("update_participant", entities=["E1"]) is None
    assert (desk.ask((C1, 1)), desk.ask((C1, 1), token=desk.token)) == ("forbidden", [1])
    assert market.send(desk.actor, request("old", (C1, 5), entity="E1")) == served
    assert (market.positions(desk.actor), market.positions(other.token)) == ({C1: 5}, {C1: 1})


def test_a_breach_needs_a_warning_and_its_time_to_remedy(market, trader):
    assert trader.step("suspend", ground="breach") == "conflict"
    assert trader.step("warn", remedy_by="2027-01-12T03:00Z") == "bad_request"
    assert trader.step("warn", remedy_by="2027-01-12T06:00Z") is None
    assert trader.step("suspend", ground="breach") == "conflict"
    assert "until 2027-01-12T06:00Z" in trader.reply["message"]
    assert trader.step("suspend", ground="breach", begins="2027-01-12T06:00Z") is None
    assert trader.step("lift") is None  # called off, so the warning still stands
    span = {"begins": "2027-01-12T06:00Z", "ends": "2027-01-12T08:00Z"}
    assert trader.step("suspend", ground="breach", **span) is None
    answers = []
    for time in "05:59:59", "06:00", "07:59:59", "08:00":
        market.at(f"2027-01-12T{time}Z")
        answers.append((trader.record()["status"], trader.ask()))
    assert answers == [("active", [1]), *[("suspended", "suspended")] * 2, ("active", [1])]
    assert trader.step("suspend", ground="breach") == "conflict"
    steps = ["warning", "suspension", "suspension_lifted", "suspension", "suspension_ended"]
    notices = market.do("notices", None, trader.token)["notices"]
    assert trader.kinds() == [row["kind"] for row in notices] == steps


def test_a_disturbance_suspends_at_once_but_for_a_limited_time(market, trader):
    assert trader.step("suspend", ground="disturbance") == "bad_request"
    assert trader.step("suspend", ground="disturbance", ends="2027-01-12T03:00Z") == "bad_request"
    assert trader.step("suspend", ground="disturbance", ends="2027-01-12T05:00Z") is None
    message = market.send(trader.token, request(1, (C1, 1)))["message"]
    assert message == "suspended until 2027-01-12T05:00Z: why: suspend"


def test_a_suspended_order_book_neither_flows_nor_reverses(market):
    book = Trader(market, "BOOK", "sob")
    seq = market.send(book.token, flow("first", (C1, 5)))["seq"]
    book.step("suspend", ground="own_request")
    for message in flow("second", (C1, 5)), {"op": "reverse", "id": "back", "flow": seq}:
        assert outcome(market.send(book.token, message)) == "suspended"
    assert market.positions(book.token) == {C1: 5}


def test_of_several_suspensions_one_must_be_named_and_the_other_stands(market, trader):
    assert trader.step("lift") == "not_found"
    trader.step("suspend", ground="disturbance", ends="2027-01-12T05:00Z")
    first = trader.reply["suspension"]
    trader.step("suspend", ground="own_request")
    assert (trader.step("lift"), trader.step("lift", suspension=first)) == ("conflict", None)
    market.at("2027-01-12T06:00Z")
    assert (trader.ask(), trader.step("lift"), trader.ask()) == ("suspended", None, [1])
    assert "suspension_ended" not in trader.kinds()


def test_a_participant_asks_once_and_an_operator_acts(market, trader):
    ask = {"op": "ask_to_leave", "reason": "a new system"}
    assert [market.send(trader.token, ask).get("code") for _ in range(2)] == [None, "conflict"]
    assert market.do("notices")["notices"][-1]["kind"] == "suspension_asked"
    assert trader.ask() == [1]
    trader.step("suspend", ground="own_request")
    assert market.send(trader.token, ask | {"for_good": True})["op"] == "ok"
    assert trader.kinds() == ["suspension_asked", "suspension", "withdrawal_asked"]


def test_withdrawal_is_for_good_and_leaves_the_obligations(market):
    trader = Trader(market, "A", "trader", "sob", "operator")
    trader.ask()
    trader.step("suspend", ground="disturbance", ends="2027-01-12T05:00Z")
    assert trader.step("withdraw", ground="breach") == "bad_request"
    assert trader.step("withdraw", ground="bankruptcy") is None
    market.at("2027-01-12T06:00Z")
    for message in request("r", (C1, 1)), flow("f", (C1, 1)), {"op": "participants"}:
        assert outcome(market.send(trader.token, message)) == "forbidden"
    assert market.positions(trader.token) == {EVENING: 1}
    assert trader.step("renew") == trader.step("update_participant", name="B") == "conflict"
    assert trader.kinds() == ["suspension", "withdrawal"]


def test_the_regulators_report_has_each_step_with_its_ground_and_end(market, trader):
    other = Trader(market, "B")
    trader.step("warn", remedy_by="2027-01-13T00:00Z")
    other.step("suspend", ground="disturbance", ends="2027-01-12T05:00Z")
    market.at("2027-01-14T10:00Z")
    trader.step("suspend", ground="breach")
    market.at("2027-03-02T10:00Z")
    trader.step("lift")

    def report(**fields):
        rows = market.do("regulator_report", fields)["measures"]
        return [
            (row["name"], row["kind"], row["article"], (row["ends"] or "")[:16]) for row in rows
        ]

    whole = [
        ("A", "warning", "16.3", "2027-01-13T00:00"),
        ("B", "suspension", "16.10", "2027-01-12T05:00"),
        ("B", "suspension_ended", "16.10", "2027-01-12T05:00"),
        ("A", "suspension", "16.3", ""),
        ("A", "suspension_lifted", "16.3", "2027-03-02T10:00"),
    ]
    assert report() == whole
    assert report(participant=other.eic) == whole[1:3]
    assert report(until="2027-01-12") == whole[:3]
    assert report(day="2027-02-01", until="2027-02-28") == whole[3:4]  # it lasted all that month
    assert report(day="2027-03-03") == []
