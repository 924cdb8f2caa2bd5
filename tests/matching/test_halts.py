import pytest

from gateway.feeds import Subscribe
from gateway.peers import Peer
from gateway.topics.notices import NoticesTopic
from matching import limits, notices
from tests.support.messages import DE_FR, FR_DE, contract, flow, outcome, request
from tieline._cli.examples import settings_text

NOON, ONE = "2027-01-12T12:00Z", "2027-01-12T13:00Z"


@pytest.fixture
def ask(market):
    market.offer(100)
    token, ids = market.register("A"), iter(range(999))
    return lambda c, way=FR_DE: outcome(market.send(token, request(next(ids), (c, 1), way=way)))


def announced(market):
    return [row["kind"] for row in market.send(None, {"op": "notices"})["notices"]]


@pytest.mark.parametrize(
    ("scope", "halted"),
    [
        ({}, [True, True, True, True, True]),
        (FR_DE, [True, True, True, True, False]),
        (DE_FR | {"both": True}, [True, True, True, True, True]),
        ({"start": "2027-01-12T12:45Z", "end": ONE}, [False, True, True, False, True]),
        (FR_DE | {"start": ONE}, [False, False, False, True, False]),
        ({"end": "2027-01-12T12:45Z"}, [True, False, True, False, False]),
    ],
)
def test_a_halt_covers_its_scope_until_it_is_resumed(market, ask, scope, halted):
    tried = [contract("12:30"), contract("12:45"), contract("12:00", 60), contract("13:00")]
    tried = [(c, FR_DE) for c in tried] + [(contract("12:45"), DE_FR)]
    number = market.do("halt", scope, reason="works")["halt"]
    market.restart()
    assert [ask(*one) for one in tried] == ["halted" if shut else [1] for shut in halted]
    market.do("resume", halt=number)
    assert [ask(*one) for one in tried] == [[1]] * 5
    assert announced(market) == ["halt", "resume"]
    assert outcome(market.send(market.operator, {"op": "resume", "halt": number})) == "not_found"


def test_a_halted_direction_carries_no_flow_and_keeps_its_allocations(market, ask):
    ask(contract("13:00"))
    market.do("halt", FR_DE, reason="works")
    sob = market.register("SOB", "sob")
    assert outcome(market.send(sob, flow(1, (contract("13:00"), 5)))) == [0]
    assert market.book()[contract("13:00")] == 99


def test_a_planned_halt_begins_and_ends_by_itself(market, ask):
    market.do("halt", reason="upgrade", begins="2027-01-12T05:00Z", ends="2027-01-12T06:00Z")
    seen = []
    for time in "04:59:59", "05:00", "05:59:59", "06:00":
        market.at(f"2027-01-12T{time}Z")
        states = [row["state"] for row in market.send(None, {"op": "halts"})["halts"]]
        seen.append((ask(contract("13:00")), states))
    halted = ("halted", ["in_force"])
    assert seen == [([1], ["planned"]), halted, halted, ([1], [])]
    assert announced(market) == ["halt_planned", "halt", "resume"]


def test_a_planned_halt_can_be_called_off(market, ask):
    market.do("resume", halt=market.do("halt", reason="x", begins=NOON, ends=ONE)["halt"])
    market.at("2027-01-12T13:01Z")
    assert announced(market) == ["halt_planned", "resume"]


def test_the_list_shows_recurring_halts(markets):
    daily = 'reason = "auction"\nbegins = 14:40:00\nends = 15:20:00\ndelivery_day = "next"\n'
    market = markets(toml=f"{settings_text('fr-de')}\n[[recurring_halt]]\n{daily}")
    today, tomorrow = market.send(None, {"op": "halts"})["halts"]
    assert (today["halt"], today["recurring"], today["state"]) == (None, True, "planned")
    assert (today["begins"], today["start"]) == ("2027-01-12T13:40Z", "2027-01-12T23:00Z")
    assert tomorrow["ends"] == "2027-01-13T14:20Z"


@pytest.mark.parametrize(
    "wrong",
    [
        {"from": "FR"},
        {"both": True},
        {"start": ONE, "end": ONE},
        {"start": "2027-01-12T13:05Z"},
        {"ends": "2027-01-12T03:00Z"},
        {"begins": ONE, "ends": NOON},
    ],
)
def test_a_halt_that_makes_no_sense_is_refused(market, wrong):
    reply = market.send(market.operator, {"op": "halt", "reason": "x", **wrong})
    assert outcome(reply) == "bad_request"
    assert market.do("halt", reason="x")["halt"] == 1


def test_halts_are_bounded(market, monkeypatch):
    monkeypatch.setattr(limits, "HALTS", 1)
    market.do("halt", reason="x")
    assert outcome(market.send(market.operator, {"op": "halt", "reason": "x"})) == "too_large"


def test_a_reassessment_keeps_allocations_and_can_end_a_halt(market, ask):
    ask(contract("12:00"))
    span = FR_DE | {"start": NOON, "end": "2027-01-12T12:30Z", "reason": "line out"}
    number = market.do("halt", span)["halt"]
    rows = market.do("reassess", span, offered=0, resume=number)["contracts"]
    assert [(r["was"], r["offered"], r["available"]) for r in rows] == [(100, 0, -1), (100, 0, 0)]
    market.do("reassess", span, change=1.5)
    assert ask(contract("12:00")) == [0.5]
    assert market.book(field="initial")[contract("12:00")] == 100
    assert announced(market) == ["halt", "reassessment", "resume", "reassessment"]
    for wrong, code in [
        ({}, "bad_request"),
        ({"offered": 1, "change": 1}, "bad_request"),
        ({"change": 100_000}, "bad_request"),
        ({"offered": 1, "resume": 9}, "not_found"),
        ({"offered": 1, "end": "2027-01-13T12:00Z"}, "not_published"),
    ]:
        assert outcome(market.send(market.operator, {"op": "reassess", **span, **wrong})) == code
    assert market.book(field="offered")[contract("12:00")] == 1.5


def test_operators_alone_are_warned_when_tomorrows_capacity_is_incomplete(market):
    def warnings(token):
        rows = market.do("notices", {}, token)["notices"]
        return [row["text"] for row in rows if row["kind"] == "capacity_missing"]

    trader = market.register("A")
    market.offer([100] * 96, "2027-01-12T23:00Z", [FR_DE])
    market.offer([100] * 95, "2027-01-12T23:00Z", [DE_FR])
    market.at("2027-01-12T13:59Z")
    assert warnings(market.operator) == []
    market.at("2027-01-12T14:00Z")
    due = ["Capacity for 2027-01-13 is due and is not complete: DE to FR."]
    assert (warnings(market.operator), warnings(trader)) == (due, [])
    assert market.do("missing_capacity", day="2027-01-13")["directions"] == [DE_FR]
    market.offer([100] * 192, "2027-01-12T23:00Z")
    market.at("2027-01-13T14:00Z")
    assert warnings(market.operator) == due
    assert market.do("missing_capacity", day="2027-01-13")["directions"] == []


def test_the_notices_feed_looks_up_only_what_is_new(market, monkeypatch):
    for n in range(150):
        market.do("announce", text=f"old {n}")
    call = market.sequencer.dispatcher.reading(Peer("127.0.0.1", None), market.clock.now())
    topic = NoticesTopic(call, Subscribe(topic="notices"))
    before = topic.capture(call)
    market.do("announce", text="new")
    looked_up, real = [], notices.of_audience
    monkeypatch.setattr(
        notices, "of_audience", lambda *asked: looked_up.extend(real(*asked)) or real(*asked)
    )
    after = topic.capture(call)
    assert len(looked_up) == 1
    assert [row["text"] for rows in topic.rows(before, after) for row in rows] == ["new"]
    assert sum(map(len, topic.rows(None, after))) == 151
