"""The desk's feeds, and what an operator's step does to a connection that is already open."""

from itertools import count

import pytest
from websockets.exceptions import ConnectionClosed

from tests.support.desk import C1, C2
from tests.support.messages import DAY, FR_DE, eic, legs, outcome, request
from tests.support.sockets import websocket

_ids = count()


@pytest.fixture(scope="module")
def server(module_servers):
    server = module_servers().start()
    server.offer(100)
    server.desk = server.register("DESK", "desk")
    return server


def ask(client):
    return outcome(client.ask(request(next(_ids), (C2, 0.01))))


def activate(server, entity, mw=1):
    fields = {"entity": entity, "legs": legs((C1, mw))}
    return server.do("activate", FR_DE, server.desk, **fields)["activation"]


def news(client, *fields):
    update = client.receive()
    assert update["op"] == "update"
    rows = update.get("contracts") or update[update["topic"]]
    return [tuple(row[field] for field in fields) for row in rows]


def closed(client):
    """Why the server closes a connection, which must get nothing more before that."""
    with pytest.raises(ConnectionClosed) as caught:
        client.receive()
    assert caught.value.rcvd.code == 1008
    return caught.value.rcvd.reason


def test_the_desk_sees_an_activation_through_all_its_states(server):
    actor = server.register("ACTOR", "balancing", entities=["E1", "E2"])
    with websocket(server, server.desk) as board, websocket(server, server.desk) as errors:
        board.subscribe("activations", participant=eic("ACTOR"))
        errors.subscribe("mismatches", participant=eic("ACTOR"))
        first = activate(server, "E1", 10)
        assert news(board, "activation", "state", "missing") == [(first, "open", legs((C1, 10)))]
        seq = server.send(actor, request("slip", (C1, 10), entity="E2"))["seq"]
        assert news(errors, "request", "state", "differences") == [(seq, "open", ["entity"])]
        server.do("correct", None, server.desk, request=seq, as_activated=True, reason="a slip")
        assert news(errors, "request", "state", "entity") == [(seq, "corrected", "E1")]
        assert news(board, "activation", "state") == [(first, "covered")]
        second = activate(server, "E1", 95)
        assert news(board, "activation", "state") == [(second, "open")]
        assert outcome(server.send(actor, request("big", (C1, 95), entity="E1"))) == [90]
        assert news(board, "state", "missing") == [("short", legs((C1, 5)))]
        server.do("cancel_activation", None, server.desk, activation=second, reason="too little")
        ((state, cancelled),) = news(board, "state", "cancelled")
        assert (state, cancelled["released"]) == ("cancelled", legs((C1, 90)))
    with websocket(server, actor) as late:
        assert [row["state"] for row in late.subscribe("activations")["activations"]] == [
            "covered",
            "cancelled",
        ]


def test_an_actor_sees_its_own_and_the_rest_once_it_is_the_desk(server):
    mine = server.register("MINE", "balancing", entities=["M"])
    server.register("THEIRS", "balancing", entities=["T"])
    with websocket(server, mine) as client:
        assert client.subscribe("activations")["activations"] == []
        activate(server, "T")
        activate(server, "M")
        assert news(client, "entity") == [("M",)]
        server.do("update_participant", participant=eic("MINE"), roles=["desk"])
        assert ("T",) in news(client, "entity")
        server.do("update_participant", participant=eic("MINE"), roles=["trader"])
        activate(server, "T")
        assert "no longer gives access" in closed(client)


@pytest.mark.parametrize(
    ("name", "step", "code", "undo"),
    [
        (
            "SUSPENDED",
            {"op": "suspend", "ground": "own_request", "reason": "x"},
            "suspended",
            "lift",
        ),
        ("WITHDRAWN", {"op": "withdraw", "ground": "bankruptcy", "reason": "x"}, "forbidden", None),
        ("VOID", {"op": "update_participant", "agreements": ["rte"]}, "forbidden", None),
        ("ROLELESS", {"op": "update_participant", "roles": ["sob"]}, "forbidden", None),
        ("REVOKED", {"op": "revoke_token", "name": "first"}, "unauthorized", None),
        ("ROTATED", {"op": "rotate_token", "name": "first"}, "unauthorized", None),
    ],
)
def test_a_step_bites_on_the_very_next_request(server, name, step, code, undo):
    token = server.register(name)
    with websocket(server, token) as by_header, websocket(server) as by_login:
        by_login.ask({"op": "login", "token": token})
        assert ask(by_header) == ask(by_login) == [0.01]
        server.do(step["op"], step, participant=eic(name))
        assert ask(by_header) == ask(by_login) == code
        if undo:
            server.do(undo, participant=eic(name), reason="over")
            assert ask(by_header) == ask(by_login) == [0.01]


def test_a_suspension_cuts_a_stream_of_requests_at_its_place_in_the_queue(server):
    with websocket(server, server.register("STREAM")) as client:
        assert ask(client) == [0.01]
        for _ in range(500):
            client.send(request(next(_ids), (C2, 0.01)))
        step = {"participant": eic("STREAM"), "ground": "disturbance", "ends": f"{DAY}T20:00Z"}
        place = server.do("suspend", step, reason="floods")["suspension"]
        client.send(request(next(_ids), (C2, 0.01)))
        replies = [client.receive() for _ in range(501)]
    served = [reply for reply in replies if reply["op"] == "result"]
    assert all(reply["seq"] < place for reply in served)
    assert {reply.get("code") for reply in replies[len(served) :]} == {"suspended"}


def test_a_revocation_bites_within_one_frame_and_a_new_login_goes_on(server):
    first = server.register("FRAME")
    spare = server.do("issue_token", None, first, name="spare")["token"]
    before, after = (request(next(_ids), (C2, 1)) for _ in range(2))
    with websocket(server, first) as client:
        replies = client.ask([before, {"op": "revoke_token", "name": "first"}, after])
        assert [reply.get("code") for reply in replies] == [None, None, "unauthorized"]
        assert outcome(client.ask(before)) == "unauthorized"  # not even a retry is answered
        assert client.ask([{"op": "login", "token": spare}, before])[1] == replies[0]


@pytest.mark.parametrize("topic", ["positions", "notices", "activations", "mismatches"])
def test_a_revocation_ends_that_tokens_private_feeds_and_no_others(server, topic):
    first = server.register(topic, "trader", "balancing")
    spare = server.do("issue_token", None, first, name="spare")["token"]
    with websocket(server, first) as revoked, websocket(server, spare) as kept:
        revoked.subscribe(topic)
        kept.subscribe("positions")
        server.do("revoke_token", participant=eic(topic), name="first")
        server.send(spare, request("unseen", (C2, 1)))
        assert "no longer gives access" in closed(revoked)
        assert news(kept, "net") == [(1,)]


def test_a_suspended_participant_hears_why_and_still_reads(server):
    with websocket(server, server.register("LISTENER")) as client:
        assert ask(client) == [0.01]
        client.subscribe("notices")
        server.do("suspend", participant=eic("LISTENER"), ground="own_request", reason="holidays")
        ((kind, text),) = news(client, "kind", "text")
        assert (kind, text.endswith("Reason: holidays")) == ("suspension", True)
        assert len(client.ask({"op": "allocations"})["results"]) == 1
