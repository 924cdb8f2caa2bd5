"""The same id gives the same reply, and `allocations` gives it again."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.results import Writer
from matching.contracts import Contract
from matching.grid import Grid
from matching.orders import Leg, Record
from tests.support.messages import DE_FR, FR_DE, contract, eic, outcome, request

C = contract("13:00", 60)
ASKED = request("a", (C, 10))


@pytest.fixture
def trader(market):
    market.offer(100)
    return market.register("A", "trader", "operator")


def test_a_retry_is_recognised_in_one_batch_after_a_restart_and_after_the_gate(market, trader):
    first, second = market.send(trader, [ASKED, ASKED])
    market.restart()
    market.at("2027-01-12T22:59Z")
    respelt = request(
        "a", ("2027-01-12T14:00:00+01:00/PT1H", 10.0), way={"from": "fr", "to": "DE-LU"}
    )
    assert first == second == market.send(trader, respelt)
    assert market.book(resolution="PT60M")[C] == 90


@pytest.mark.parametrize(
    "other",
    [
        request("a", (C, 11)),
        request("a", (C, 10), (C, 10)),
        request("a", (contract("13:00"), 10)),
        request("a", (C, 10), type="AON"),
        request("a", (C, 10), way=DE_FR),
        request("a", (C, 10), entity="NOBODY'S"),
        {"op": "set_clock", "id": "a", "to": "2027-01-12T05:00Z"},
    ],
)
def test_other_content_is_id_reused(market, trader, other):
    assert [outcome(reply) for reply in market.send(trader, [ASKED, other])] == [[10], "id_reused"]


def test_ids_belong_to_their_participant(market, trader):
    assert market.send(trader, ASKED)["seq"] < market.send(market.register("B"), ASKED)["seq"]


def test_any_command_is_retried_safely_and_a_token_is_shown_once(market, trader):
    offer = {
        "op": "set_capacity",
        "id": "o",
        **FR_DE,
        "start": "2027-01-12T13:00Z",
        "resolution": "PT60M",
        "mw": [5],
    }
    market.send(trader, offer)
    market.offer(7)
    market.restart()
    assert market.send(trader, offer | {"resolution": "PT1H", "mw": [5.0]}) == {
        "op": "ok",
        "id": "o",
    }
    assert market.book(resolution="PT60M")[C] == 7
    assert (
        market.send(trader, offer | {"mw": [6]})["code"]
        == market.send(trader, ASKED | {"id": "o"})["code"]
        == "id_reused"
    )
    register = {"op": "register", "id": "r", "eic": eic("B"), "name": "B", "roles": ["trader"]}
    first, second = market.send(trader, [register, register])
    token = first.pop("token")
    assert first == second
    assert not any(
        token.encode() in file.read_bytes() for file in market.disk.root.rglob("*.journal")
    )


def test_seq_and_ts_rise_strictly_while_the_clock_stands_or_steps_back(market, trader):
    replies = market.send(trader, [request(n, (C, 1)) for n in range(3)])
    market.clock.instant -= 5_000_000
    market.restart()
    replies.append(market.send(trader, request(3, (C, 1))))
    for field in "seq", "ts":
        assert [reply[field] - replies[0][field] for reply in replies] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "clock", ["2027-01-12T05:00Z", "2027-03-01T00:00Z"], ids=["memory", "journal"]
)
def test_allocations_pages_through_ones_own_results(market, trader, clock):
    other, results = market.register("B"), []
    for n in range(7):
        results.append(market.send(trader, request(n, (C, 1 + n))))
        market.send(other, request(n, (C, 1)))
    market.at(clock)
    page, found = {"next": results[0]["seq"], "more": True}, []
    while page["more"]:
        page = market.do("allocations", {}, trader, after=page["next"], limit=4)
        assert len(page["results"]) <= 4
        found += page["results"]
    assert found == [
        result | FR_DE | {"purpose": "standard", "type": "IOC"} for result in results[1:]
    ]
    assert market.send(other, {"op": "allocations", "participant": eic("A")})["code"] == "forbidden"


@given(
    id=st.text(min_size=1, max_size=64),
    quarter=st.integers(911_616, 4_558_271),  # 1996 to 2099
    width=st.sampled_from([1, 2, 4]),
    got=st.integers(0, 10_000_000),
    seq=st.integers(1, 1 << 53),
)
def test_the_kernel_writes_a_result_as_a_json_library_would(id, quarter, width, got, seq):
    leg = Leg(Contract.of(quarter, width), 10_000_000, got)
    written = Writer(Grid()).one(Record(seq + 1, 1, 1, 0, 0, 0, 1, 0, id, [leg, leg], seq))
    assert json.loads(written) == {
        "op": "result",
        "id": id,
        "seq": seq,
        "ts": seq + 1,
        "status": {0: "none", 10_000_000: "full"}.get(got, "partial"),
        "legs": [{"contract": str(leg.contract), "mw": got / 100}] * 2,
    }
