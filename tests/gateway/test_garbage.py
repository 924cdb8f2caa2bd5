"""No answer leaves work for the garbage collector, whose pauses everyone would wait for."""

import gc

import pytest

from tests.support.messages import DAY, FR_DE, contract, flow, outcome, request

C = contract("13:00")


@pytest.fixture
def uncollected():
    gc.disable()
    yield
    gc.enable()


@pytest.mark.usefixtures("uncollected")
@pytest.mark.parametrize(
    ("message", "code"),
    [
        (request(1, (C, 1)), None),
        (request(1, (C, 1), entity="NOBODY"), "forbidden"),
        (request(1, (contract("04:15"), 1)), "gate_closed"),
        (request(1, (C, 0.001)), "bad_request"),
        (request(1, (C, 1), way={"from": "FR", "to": "XX"}), "unknown_border"),
        (request(1, (C, 1)) | {"colour": "red"}, "bad_request"),
        (flow(1, (C, 1)), "forbidden"),
        (b"{", "bad_request"),
        ({"op": "capacity", **FR_DE, "day": DAY}, None),
        ({"op": "resume", "halt": 1}, "forbidden"),
    ],
)
def test_an_answer_leaves_no_cycle(market, message, code):
    market.offer(100)
    token = market.register("A")
    market.send(token, message)  # fills the caches
    gc.collect()
    assert market.send(token, message).get("code") == code
    assert gc.collect() == 0


@pytest.mark.usefixtures("uncollected")
def test_a_flood_leaves_no_cycle(market):
    market.offer(100)
    token = market.register("A", rate_limit=1)
    market.send(token, request(0, (C, 1)))
    gc.collect()
    assert outcome(market.send(token, request(1, (C, 1)))) == "rate_limited"
    assert gc.collect() == 0
