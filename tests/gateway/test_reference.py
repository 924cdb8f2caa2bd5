"""The served reference is valid, complete, and true of what the server really takes and sends."""

import json

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import OpenAPIV31SpecValidator

from gateway import wire
from gateway.feeds import Topic
from tests.support.messages import DAY, FR_DE, contract, eic, flow, legs, request
from tests.support.sockets import websocket


@pytest.fixture(scope="module")
def served(module_servers):
    server = module_servers()
    server.set("listen", heartbeat_seconds=1).start().offer(100)
    server.openapi = json.loads(server.http("GET", "/v1/openapi.json").body)
    server.schema = json.loads(server.http("GET", "/v1/messages.json").body)
    return server


def closed(schema):
    """With no undescribed field allowed, so that one which the reference lacks is found."""
    if isinstance(schema, list):
        return [closed(part) for part in schema]
    if not isinstance(schema, dict):
        return schema
    shut = {"additionalProperties": False} if schema.get("type") == "object" else {}
    return shut | {key: closed(value) for key, value in schema.items()}


def validator(server, name):
    return Draft202012Validator(
        closed(server.schema["$defs"][name]) | {"$defs": server.schema["$defs"]}
    )


def test_both_documents_are_valid_and_name_every_operation(served):
    OpenAPIV31SpecValidator(served.openapi).validate()
    Draft202012Validator.check_schema(served.schema)
    for name, operation in wire.PUBLIC.items():
        assert served.schema["$defs"][f"{name}.message"]["description"], name
        assert (f"/v1/{name}" in served.openapi["paths"]) != operation.websocket_only
    assert "configure.message" not in served.schema["$defs"]
    paths = served.openapi["paths"]
    assert [list(paths[f"/v1/{op}"]) for op in ("request", "login")] == [["post"], ["post"]]
    parameters = {p["name"]: p for p in paths["/v1/capacity"]["get"]["parameters"]}
    assert [name for name, p in parameters.items() if p["required"]] == ["from", "to", "day"]
    assert parameters["resolution"]["schema"]["default"] == "PT15M"
    assert [p for p in paths if not all(entry["summary"] for entry in paths[p].values())] == []
    export = paths["/v1/export/{kind}"]["get"]["parameters"]
    assert [(p["name"], p["in"]) for p in export if p["required"]] == [
        ("kind", "path"),
        ("day", "query"),
    ]


def test_real_traffic_fits_the_schema(served):
    roles = ["trader", "balancing", "sob", "desk", "operator"]
    token = served.register("everyone", *roles, entities=["E1"])
    noon, day = contract("12:00"), FR_DE | {"day": DAY}
    cut = FR_DE | {"contract": noon, "mw": 1, "reason": "emergency"}
    tour = [
        request("r", (noon, 150)),
        flow("f", (contract("13:00", 60), 0.29)),
        {"op": "register", "id": "n", "eic": eic("new"), "name": "New", "roles": ["trader"]},
        {"op": "activate", "entity": "E1", **FR_DE, "legs": legs((noon, 5))},
        {"op": "halt", "reason": "test", "start": f"{DAY}T20:00Z"},
        {"op": "preview_curtailment", **cut},
        {"op": "curtail", **cut},
        {"op": "explain", "request": "r"},
        {"op": "hub_to_hub", "contract": noon},
        {"op": "capacity", **FR_DE, "day": "2027-01-20"},
        *(
            {"op": op, **day}
            for op in ("capacity", "positions", "programmes", "matching", "blocking")
        ),
        *({"op": op, "day": DAY} for op in ("curtailments", "compensation", "implicit_flows")),
        *({"op": op, "month": DAY[:7]} for op in ("corrections", "fees")),
        *({"op": op} for op in ("activations", "mismatches", "participant", "tokens", "audit")),
        *({"op": op} for op in ("status", "allocations", "halts", "notices", "participants")),
    ]
    with websocket(served, token) as socket:
        for message in tour:
            validator(served, f"{message['op']}.message").validate(message)
            validator(served, f"{message['op']}.reply").validate(socket.ask(message))
        replies = socket.ask([tour[0], {"op": "nonsense"}])
        validator(served, "error").validate(replies[1])
        validator(served, "server").validate(replies)
        validator(served, "client").validate(tour)
        for topic in Topic.declared:
            validator(served, f"{topic}.feed").validate(socket.subscribe(topic))
        while (beat := socket.receive(heartbeats=True))["op"] != "heartbeat":
            validator(served, f"{beat['topic']}.feed").validate(beat)
        validator(served, "heartbeat").validate(beat)


@pytest.mark.parametrize(
    "fault",
    [
        {"id": ""},
        {"id": "x" * 65},
        {"id": None},
        {"type": "GTC"},
        {"tpye": "IOC"},
        {"legs": []},
        {"legs": legs((contract("12:00"), 0))},
        {"legs": legs((contract("12:00"), "5"))},
        {"legs": legs((contract("12:00"), 100_001))},
    ],
)
def test_the_schema_refuses_what_the_server_refuses(served, fault):
    message = request("bad", (contract("12:00"), 1)) | fault
    assert served.send(served.operator, message)["code"] == "bad_request"
    assert not Draft202012Validator(served.schema).is_valid(message)
