"""WebSocket, HTTP and feeds, over real sockets."""

import json
import resource
import socket
import ssl
from contextlib import ExitStack

import pytest
import trustme
from websockets.exceptions import ConnectionClosed, InvalidStatus

from tests.support.messages import DAY, DE_FR, FR_DE, contract, outcome, request
from tests.support.sockets import websocket

C = contract("13:00")
CAPACITY = {"op": "capacity", **FR_DE, "day": DAY}


@pytest.fixture(scope="module")
def running(module_servers):
    server = module_servers().set("listen", heartbeat_seconds=0.2).start()
    server.offer(1000)
    yield server
    assert server.stop() == 0


def test_replies_keep_the_order_of_messages(running):
    messages = [
        CAPACITY | {"id": str(n)} if n % 50 == 7 else request(n, (C, 0.01)) for n in range(1500)
    ]
    messages[100] = {"op": "nonsense", "id": "100"}
    with websocket(running, running.register("ORDER")) as client:
        for message in messages[:1000]:
            client.send(message)
        client.send(messages[1000:])
        replies = [client.receive() for _ in range(1000)] + client.receive()
    assert [reply["id"] for reply in replies] == [str(n) for n in range(1500)]
    places = [reply["seq"] for reply in replies if reply["op"] == "result"]
    assert places == list(range(places[0], places[0] + 1469))


def test_login_and_what_is_public(running):
    token = running.register("LOGIN")
    with websocket(running) as client:
        assert client.ask(CAPACITY)["op"] == "ok"
        assert outcome(client.ask(request(1, (C, 1)))) == "unauthorized"
        assert client.ask({"op": "subscribe", "topic": "positions"})["code"] == "unauthorized"
        replies = client.ask([{"op": "login", "token": token}, request(1, (C, 1))])
        assert (replies[0], outcome(replies[1])) == ({"op": "ok"}, [1])
    with pytest.raises(InvalidStatus, match="401"), websocket(running, "wrong"):
        pass


def test_a_message_that_is_too_large_leaves_the_connection_open(running):
    with websocket(running, running.operator) as client:
        assert client.ask(" " * (1 << 20) + "{}")["code"] == "too_large"
        assert client.ask(CAPACITY)["op"] == "ok"


@pytest.mark.parametrize(
    ("method", "path", "body", "token", "status", "code"),
    [
        ("GET", f"/v1/capacity?from=fr&to=DE_LU&day={DAY}&resolution=PT1H", None, None, 200, None),
        ("POST", "/v1/capacity", json.dumps(FR_DE | {"day": DAY}), None, 200, None),
        ("GET", "/v1/allocations?after=0&limit=5", None, "operator", 200, None),
        ("GET", f"/v1/capacity?from=FR&to=DE&day={DAY}&dya=1", None, None, 400, "bad_request"),
        ("GET", f"/v1/capacity?from=FR&to=DE&to=FR&day={DAY}", None, None, 400, "bad_request"),
        ("GET", f"/v1/capacity?from=FR&to=XX&day={DAY}", None, None, 400, "unknown_border"),
        ("POST", "/v1/positions", json.dumps(CAPACITY), "operator", 400, "bad_request"),
        ("POST", "/v1/subscribe", '{"topic":"capacity"}', None, 400, "bad_request"),
        ("GET", "/v1/ws", None, None, 400, "bad_request"),
        ("POST", "/v1/request", json.dumps(request(1, (C, 1))), None, 401, "unauthorized"),
        ("POST", "/v1/capacity", json.dumps(CAPACITY), "wrong", 401, "unauthorized"),
        ("POST", "/v1/request", json.dumps(request(1, (C, 1))), "operator", 403, "forbidden"),
        ("POST", "/v1/nonsense", "{}", None, 404, "not_found"),
        ("GET", "/v1/set_clock?to=2027-01-13T00:00Z", None, "operator", 405, "bad_request"),
        ("POST", "/v1/load_capacity", " " * (1 << 20) + "{}", None, 413, "too_large"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_http_statuses(running, method, path, body, token, status, code):
    response = running.http(method, path, body, running.operator if token == "operator" else token)
    assert (response.status, json.loads(response.body).get("code")) == (status, code)


def test_an_http_error_repeats_the_id_wherever_it_is_found_out(running):
    reply = running.send("wrong", request("mine", (C, 1)))
    assert (reply["code"], reply["id"]) == ("unauthorized", "mine")


def test_health_and_metrics_name_nobody(running):
    running.send(running.register("PRIVATE"), request(1, (C, 1)))
    assert json.loads(running.http("GET", "/healthz").body)["status"] == "ok"
    metrics = running.http("GET", "/metrics").body.decode()
    assert f"tieline_seq {running.do('status')['seq']}.0" in metrics
    assert "PRIVATE" not in metrics


def test_garbage_instead_of_http_is_not_logged_with_its_token(running):
    with socket.create_connection(("127.0.0.1", running.port)) as raw:
        raw.sendall(b"GET / HTTP/1.1\r\nAuthorization: Bearer SECRET\x00\r\n\r\n")
        assert b" 400 " in raw.recv(100)
    assert running.do("status")["op"] == "ok"
    assert "SECRET" not in running.log.read_text()


def test_feeds_send_a_snapshot_then_what_changed(running):
    token, late = running.register("FEED"), contract("20:00")
    with websocket(running) as public, websocket(running, token) as own:
        assert len(public.subscribe("capacity")["contracts"]) == 192
        assert own.subscribe("positions", DE_FR)["contracts"] == []
        running.send(running.register("OTHER"), request(1, (contract("20:15"), 5)))
        assert len(public.receive()["contracts"]) == 2
        seq = running.send(token, request(1, (late, 40)))["seq"]
        update = public.receive()
        assert (update["op"], update["seq"]) == ("update", seq)
        assert [
            (row["from"], row["contract"], row["available"]) for row in update["contracts"]
        ] == [
            ("FR", late, 960),
            ("DE", late, 1040),
        ]
        assert [
            (row["contract"], row["reverse"], row["net"]) for row in own.receive()["contracts"]
        ] == [(late, 40, -40)]
        beat = public.receive(heartbeats=True)
        assert (beat["op"], beat["seq"], len(beat["hash"])) == ("heartbeat", seq, 64)


def test_a_slow_reader_is_dropped_with_a_reason_and_delays_nobody(running):
    token = running.register("QUICK")
    with websocket(running, running.operator, max_queue=1) as slow:
        for n in range(100_000):
            slow.send(CAPACITY)
            if n % 200 == 0:
                assert outcome(running.send(token, request(n, (contract("21:00"), 0.01)))) == [0.01]
                if "slow reader" in running.log.read_text():
                    break
        with pytest.raises(ConnectionClosed, match="slow reader"):  # noqa: PT012
            while True:
                slow.receive()


def test_connections_without_a_token_cannot_crowd_out_a_trader(servers):
    server = servers().start(
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (200, 200))
    )
    with ExitStack() as stack:
        trader = stack.enter_context(websocket(server, server.operator))
        idle = [
            stack.enter_context(socket.create_connection(("127.0.0.1", server.port), 60))
            for _ in range(60)
        ]
        assert idle[0].recv(1) == b""
        assert trader.ask(CAPACITY)["op"] == server.do("status")["op"] == "ok"


def test_tls_from_the_settings(servers):
    server, authority, context = servers(), trustme.CA(), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        server.folder / "tls.pem"
    )
    authority.configure_trust(context)
    server.set("listen", tls_certificate="tls.pem").start()
    assert server.url.startswith("https://")
    with websocket(server, server.operator, ssl=context) as client:
        assert client.ask(CAPACITY)["op"] == "ok"
        server.process.terminate()
        with pytest.raises(ConnectionClosed, match="stopping"):
            client.receive()
    assert server.process.wait() == 0
