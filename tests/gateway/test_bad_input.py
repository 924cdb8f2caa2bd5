"""Bad input gets its error, names what is wrong, and changes nothing."""

import json

import pytest

from tests.support.messages import DAY, FR_DE, contract, eic, outcome, request

C = contract("13:00")
GOOD = request("a", (C, 1))
OFFER = {
    "op": "set_capacity",
    **FR_DE,
    "start": "2027-01-12T13:00Z",
    "resolution": "PT15M",
    "mw": [1],
}
REGISTER = {"op": "register", "eic": eic("NEW"), "name": "New", "roles": ["trader"]}


def without(message, field):
    return {key: value for key, value in message.items() if key != field}


@pytest.mark.parametrize(
    ("message", "code", "named"),
    [
        (b"", "bad_request", "JSON"),
        (b'{"op":"request"', "bad_request", "JSON"),
        (b'{"op":"\xff"}', "bad_request", "JSON"),
        (b"[" * 100_000, "bad_request", "JSON"),
        (b"42", "bad_request", "object"),
        (json.dumps(GOOD).replace("1}", "NaN}").encode(), "bad_request", "JSON"),
        (json.dumps(GOOD).replace("1}", "1e999}").encode(), "bad_request", ""),
        (json.dumps(GOOD | {"id": "\ud800"}).encode(), "bad_request", "JSON"),
        (b" " * (1 << 20) + b"{}", "too_large", "1 MiB"),
        ([GOOD] * 1001, "too_large", "1,000"),
        ({}, "bad_request", "op"),
        ({"op": ["request"]}, "bad_request", "op"),
        ({"op": "configure"}, "bad_request", "configure"),
        (GOOD | {"typ": "AON"}, "bad_request", "typ"),
        (GOOD | {"legs": [{"contract": C, "mw": 1, "price": 3}]}, "bad_request", "price"),
        *[(without(GOOD, field), "bad_request", field) for field in GOOD],
        *[(GOOD | {"id": id}, "bad_request", "id") for id in ("", "x" * 65, 7, None)],
        (GOOD | {"type": "ioc"}, "bad_request", "type: 'ioc' is not one of ACE, AON, IOC"),
        (REGISTER | {"roles": ["x"]}, "bad_request", "roles[0]: 'x' is not one of balancing, desk"),
        (GOOD | {"type": "ACE"}, "bad_request", "ACE"),
        (request("a", (C, 1), (C, 1), type="ACE"), "bad_request", "ACE"),
        (GOOD | {"purpose": "balancing"}, "bad_request", "entity"),
        (GOOD | {"entity": "E"}, "bad_request", "entity"),
        (GOOD | {"legs": []}, "bad_request", "legs"),
        (request("a", *[(C, 1)] * 401), "too_large", "400"),
        *[
            (request("a", (C, 1), (C, mw)), "bad_request", "mw")
            for mw in (0, -1, 0.001, 1.005, 0.1 + 0.2, 100_000.01, 10**30, "1", True, None)
        ],
        *[
            (request("a", (text, 1)), "bad_request", "contract")
            for text in (
                "2027-01-12T13:00/PT15M",
                "2027-01-12T13:00Z",
                "2027-01-12T13:05Z/PT15M",
                "2027-01-12T13:00:01Z/PT15M",
                "2027-01-12T13:15Z/PT30M",
                "2027-01-12T13:00+05:30/PT60M",
                "2027-01-12T13:00Z/PT45M",
                "2027-02-30T13:00Z/PT15M",
                "0001-01-01T00:00+14:00/PT15M",
                "9999-12-31T23:45Z/PT15M",
            )
        ],
        (GOOD | {"to": "XX"}, "unknown_border", "XX"),
        (GOOD | {"to": "FR"}, "unknown_border", "FR"),
        ({"op": "capacity", **FR_DE, "day": "12/01/2027"}, "bad_request", "day"),
        ({"op": "capacity", **FR_DE, "day": "9999-12-31"}, "bad_request", "day"),
        (
            {"op": "capacity", **FR_DE, "day": DAY, "resolution": "PT5M"},
            "bad_request",
            "resolution",
        ),
        (OFFER | {"mw": [1, 0.001]}, "bad_request", "mw[1]"),
        (OFFER | {"mw": []}, "bad_request", "mw"),
        (OFFER | {"start": "2027-01-12T13:15Z", "resolution": "PT60M"}, "bad_request", "start"),
        (OFFER | {"start": "2028-03-01T00:00Z"}, "bad_request", "400 days"),
        (OFFER | {"mw": [1] * 50_000}, "bad_request", "400 days"),
        (OFFER | {"start": "2026-01-01T00:00Z"}, "bad_request", "2026-01-01"),
        (REGISTER | {"eic": eic("NEW")[:-1] + "Z"}, "bad_request", "eic"),
        (REGISTER | {"eic": eic("A")}, "bad_request", "already"),
        (REGISTER | {"roles": ["king"]}, "bad_request", "roles"),
        (REGISTER | {"entities": ["FREE", "TAKEN"]}, "bad_request", "TAKEN"),
        ({"op": "set_clock", "to": "2027-01-01T00:00Z"}, "bad_request", "forward"),
        ({"op": "subscribe", "topic": "gossip"}, "bad_request", "gossip"),
        ({"op": "subscribe", "topic": "notices", "day": DAY}, "bad_request", "day"),
        ({"op": "login", "token": "guess"}, "unauthorized", "token"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_it_is_refused_and_changes_nothing(market, message, code, named):
    token = market.register("A", "trader", "operator", entities=["TAKEN"])
    market.offer(100)
    seq, reply = market.market.seq, market.send(token, message)
    assert (reply["op"], reply["code"], market.market.seq) == ("error", code, seq)
    assert named in reply["message"]
    assert outcome(market.send(token, GOOD)) == [1]  # and the id is still free


def test_a_bad_message_in_an_array_spoils_only_itself(market):
    token = market.register("A")
    market.offer(100)
    closed, query = (
        request("c", (contract("01:00"), 1)),
        {"op": "positions", **FR_DE, "day": DAY, "id": "q"},
    )
    replies = market.send(
        token, [GOOD, GOOD | {"id": "b", "x": 1}, [], closed, query, request("d", (C, 2))]
    )
    assert [(reply.get("id"), reply.get("code")) for reply in replies] == [
        ("a", None),
        ("b", "bad_request"),
        (None, "bad_request"),
        ("c", "gate_closed"),
        ("q", None),
        ("d", None),
    ]
    assert sum(row["net"] for row in replies[4]["contracts"]) == 1
    assert market.send(token, []) == []


def test_a_handler_that_fails_midway_is_undone(market, monkeypatch):
    def fail(*_):
        raise ZeroDivisionError

    with monkeypatch.context() as patch:
        patch.setattr("matching.tokens.issue", fail)
        assert market.send(market.operator, REGISTER)["code"] == "internal"
    assert market.send(market.operator, REGISTER)["op"] == "ok"


def test_a_rate_limit_counts_over_all_connections_and_refills(market):
    token = market.register("A", rate_limit=5)
    market.offer(100)
    replies = [market.send(token, request(n, (C, 1))) for n in range(7)]
    assert [outcome(reply) for reply in replies] == [[1]] * 5 + ["rate_limited"] * 2
    assert market.positions(token) == {C: 5}
    market.at("2027-01-12T04:00:00.4Z")
    replies = market.send(token, [request(n, (C, 1)) for n in range(5, 8)])
    assert [outcome(reply) for reply in replies] == [[1], [1], "rate_limited"]
