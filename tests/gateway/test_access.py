"""Who may do what: every operation, topic and HTTP path, tried with each role and with none.

The roles are written out here, and not read from the declarations. So whoever adds an operation, or
opens one to another role, must say so twice.
"""

import json
from contextlib import ExitStack
from urllib.parse import urlencode

import pytest

from documents import exports, messages
from gateway import routes, wire  # noqa: F401 - `routes` declares the paths
from gateway.feeds import Topic
from gateway.http import ROUTES
from gateway.registry import OPERATIONS
from tests.support.examples import example
from tests.support.messages import DAY, contract, eic, request
from tests.support.sockets import websocket

ROLES = "trader balancing sob desk operator"
ANYONE = f"stranger {ROLES}"
THE_SERVER_ALONE = ""

OPERATIONS_BY_WHO = {
    ANYONE: """
        capacity halts hub_to_hub login notices sender status subscribe unsubscribe
        auction_borders auction_capacity auction_curve auction_equivalent_days auction_export
        auction_list auction_results
    """,
    ROLES: """
        allocations book capacity_history compensation corrections curtailments explain fees
        matching participant positions prices programmes
        issue_token revoke_token rotate_token tokens
    """,
    "trader": """
        request
        auction_answer_transfer auction_bids auction_cancel_transfer auction_contest
        auction_nominate auction_post auction_resell auction_shadow_bid auction_shadow_bids
        auction_transfer
    """,
    "trader operator": """
        auction_account auction_authorisations auction_bid auction_board auction_dispute auction_end
        auction_invoice auction_invoices auction_members auction_read_bids auction_rights
        auction_set_agent auction_transfers auction_unpost
    """,
    "trader balancing sob": "ask_to_leave",
    "trader balancing sob operator": "nominate",
    "balancing desk operator": "activations entities mismatches",
    "sob": "flow reverse",
    "sob desk operator": "implicit_flows",
    "desk": "activate cancel_activation correct dismiss_mismatch",
    "desk operator": "check_capacity",
    "operator": """
        load_capacity missing_capacity preview_capacity reassess set_capacity
        announce curtail halt preview_curtailment resume set_clock set_earlier set_prices set_sender
        audit blocking regulator_report
        lift participants register renew suspend update_participant warn withdraw
        auction_admit auction_announce auction_answer_contest auction_call_guarantee auction_cancel
        auction_decouple auction_demand_guarantee auction_deposit auction_fall_back
        auction_issue_invoices auction_lodge_guarantee auction_pay auction_postpone auction_reduce
        auction_reinstate auction_resolve_dispute auction_set_capacity
        auction_set_congestion_revenue auction_set_prices auction_setup auction_suspend auction_warn
    """,
    THE_SERVER_ALONE: "admit_operator configure drop_timer export run_timer uploaded_file",
}
TABLE = [(op, who) for who, ops in OPERATIONS_BY_WHO.items() for op in ops.split()]

TOPICS = {
    "capacity": ANYONE,
    "hub_to_hub": ANYONE,
    "notices": ANYONE,
    "positions": ROLES,
    "activations": "balancing desk operator",
    "mismatches": "balancing desk operator",
}

PATHS = {
    "GET /": ANYONE,
    "GET /console/main.js": ANYONE,
    "GET /healthz": ANYONE,
    "GET /metrics": ANYONE,
    "GET /v1/messages.json": ANYONE,
    "GET /v1/openapi.json": ANYONE,
    "GET /v1/export/allocated": ANYONE,
    "GET /v1/export/available": ANYONE,
    "GET /v1/export/capacity": ANYONE,
    "GET /v1/export/allocations": ROLES,
    "GET /v1/export/nomination": ROLES,
    "GET /v1/export/programmes": ROLES,
    "GET /v1/export/rights": ROLES,
    "POST /v1/upload/nominations": "trader balancing sob operator",
    "POST /v1/upload/capacity": "operator",
    "POST /v1/upload/earlier": "operator",
    "POST /v1/upload/prices": "operator",
}


@pytest.fixture(scope="module")
def server(module_servers):
    server = module_servers().start()
    server.offer(100)
    server.tokens = {"stranger": None}
    for role in ROLES.split():
        server.tokens[role] = server.register(role, role, entities=[f"of-{role}"])
    server.revoked = server.register("REVOKED", *ROLES.split())
    server.do("revoke_token", participant=eic("REVOKED"), name="first")
    return server


@pytest.fixture(scope="module")
def sockets(server):
    with ExitStack() as stack:
        # Only those with a token: one without would be closed as idle.
        yield {r: stack.enter_context(websocket(server, server.tokens[r])) for r in ROLES.split()}


def over_websocket(server, sockets, caller, message):
    if caller in sockets:
        return sockets[caller].ask(message)
    with websocket(server) as stranger:
        return stranger.ask(message)


def verdict(reply):
    """Whether it got past the door. What the rules then say is for other tests."""
    code = reply.get("code")
    assert code not in ("internal", "rate_limited", "unavailable"), reply
    if code == "forbidden" and "needs the role" not in reply["message"]:
        return "in"
    return code if code in ("unauthorized", "forbidden") else "in"


def expected(who):
    refusals = {"stranger": "unauthorized"} | dict.fromkeys(ROLES.split(), "forbidden")
    return refusals | dict.fromkeys(who.split(), "in")


def test_the_tables_leave_nothing_out():
    assert sorted(op for op, _ in TABLE) == sorted(OPERATIONS)
    assert sorted(TOPICS) == sorted(Topic.declared)
    tried = {tuple(line.split()) for line in PATHS}
    handlers = {
        ROUTES.get((method, path)) or ROUTES[method, f"{path.rpartition('/')[0]}/*"]
        for method, path in tried
    }
    assert handlers == set(ROUTES.values())
    assert tried >= {("GET", f"/v1/export/{kind}") for kind in exports.REPORTS}
    assert tried >= {("POST", f"/v1/upload/{kind}") for kind in messages.KINDS}


@pytest.mark.parametrize(("op", "who"), [row for row in TABLE if row[1]])
def test_an_operation(server, sockets, op, who):
    operation = OPERATIONS[op]
    message = example(operation) | ({"token": server.tokens["trader"]} if op == "login" else {})
    assert not isinstance(read := wire.read_message(message), wire.Faulty), read
    ways = [
        lambda caller: over_websocket(server, {} if op == "login" else sockets, caller, message)
    ]
    if not operation.websocket_only:
        ways.append(lambda caller: server.send(server.tokens[caller], message))
    if not operation.writes and op not in ("login", "subscribe", "unsubscribe"):
        path = f"/v1/{op}?{urlencode(message)}"
        if not any(isinstance(value, list) for value in message.values()):
            ways.append(lambda c: json.loads(server.http("GET", path, token=server.tokens[c]).body))
    for ask in ways:
        before = server.do("status")["seq"]
        found = {c: verdict(ask(c)) for c in ANYONE.split() if c not in who.split()}
        assert server.do("status")["seq"] == before
        assert found | {caller: verdict(ask(caller)) for caller in who.split()} == expected(who)
    if op != "login" and not operation.websocket_only:
        assert verdict(server.send(server.revoked, message)) == "unauthorized"


@pytest.mark.parametrize("op", OPERATIONS_BY_WHO[THE_SERVER_ALONE].split())
def test_no_client_can_send_what_the_server_sends_itself(server, sockets, op):
    for caller, token in server.tokens.items():
        reply = over_websocket(server, sockets, caller, {"op": op})
        assert reply["message"] == f"op: there is no operation {op!r}"
        assert server.http("POST", f"/v1/{op}", "{}", token).status == 404


def test_a_balancing_request_is_for_an_actor_or_the_desk(server):
    def ask(caller, entity):
        message = request("balancing", (contract("13:00"), 1), entity=entity)
        return server.send(server.tokens[caller], message).get("code")

    let_in = [
        (caller, owner)
        for caller in ANYONE.split()
        for owner in ROLES.split()
        if ask(caller, f"of-{owner}") not in ("unauthorized", "forbidden")
    ]
    assert let_in == [("balancing", "balancing"), ("desk", "balancing")]


@pytest.mark.parametrize(("topic", "who"), TOPICS.items())
def test_a_topic(server, topic, who):
    about = {"contract": contract("13:00")} if topic == "hub_to_hub" else {}
    found = {}
    for caller, token in server.tokens.items():
        with websocket(server, token) as client:
            found[caller] = verdict(client.ask({"op": "subscribe", "topic": topic, **about}))
            assert found[caller] != "in" or client.receive()["op"] == "snapshot"
    assert found == expected(who)


@pytest.mark.parametrize(("line", "who"), PATHS.items())
def test_a_path(server, line, who):
    method, path = line.split()
    path += f"?day={DAY}" * ("/export/" in path)
    # An upload's empty body, or a field that is missing, matters only once its sender is let in.
    meanings = {200: "in", 400: "in", 401: "unauthorized", 403: "forbidden"}
    found = {
        caller: meanings[server.http(method, path, token=token).status]
        for caller, token in server.tokens.items()
    }
    assert found == expected(who)
    if who != ANYONE:
        assert server.http(method, path, token=server.revoked).status == 401
