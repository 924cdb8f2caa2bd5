"""Every message of the WebSocket, as one JSON Schema."""

import inspect
import sys
from typing import Any, get_args

from gateway import wire
from gateway.feeds import Topic
from gateway.reference.shapes import Schema, joined, record, shape_of
from gateway.registry import Operation
from gateway.results import Result
from matching import limits
from matching.errors import Code
from matching.orders import Record

_TEXT, _INTEGER = {"type": "string"}, {"type": "integer"}


def _head(op: str) -> Schema:
    return record({"op": {"const": op}, "id": _TEXT}, optional=("id",))


def message(operation: Operation) -> Schema:
    about = {"description": inspect.getdoc(operation.handler), "x-roles": list(operation.roles)}
    return about | {"x-writes": operation.writes} | shape_of(operation.fields)


def reply(operation: Operation) -> Schema:
    if operation.reply is Record:
        return joined(_head("result"), shape_of(Result))
    schema = _head("ok")
    if operation.reply is not None:
        schema = joined(schema, shape_of(operation.reply))
    if operation.mints:
        token = _TEXT | {"description": "Shown this once: a retry's reply lacks it."}
        schema = joined(schema, record({"token": token}, optional=("token",)))
    return schema


def error() -> Schema:
    code = _TEXT | {"examples": list(get_args(Code))}  # no enum: a later release may add to them
    about = {"description": "A refusal. Nothing was allocated, and the connection stays open."}
    return about | joined(_head("error"), record({"code": code, "message": _TEXT}))


def _feed(topic: type[Topic[Any]]) -> Schema:
    fields = {
        "op": {"enum": ["snapshot", "update"]},
        "topic": {"const": topic.name},
        "seq": _INTEGER,
        **({"contract": _TEXT} if "contract" in topic.takes else {}),
        topic.holds: {"type": "array", "items": shape_of(topic.row)},
    }
    return {
        "description": inspect.getdoc(sys.modules[topic.__module__]),
        "x-roles": list(topic.roles),
        "x-takes": list(topic.takes),
        **record(fields, optional=("contract",)),
    }


def _heartbeat() -> Schema:
    fields = {"op": {"const": "heartbeat"}, "seq": _INTEGER, "ts": _INTEGER, "hash": _TEXT}
    about = "Sent to every subscriber: the last `seq`, the server's clock and the journal's hash."
    return {"description": about} | record(fields)


def _frame(about: str, alone: list[str], in_arrays: list[str]) -> Schema:
    def links(names: list[str]) -> list[Schema]:
        return [{"$ref": f"#/$defs/{name}"} for name in names]

    items = {"anyOf": links(in_arrays)}
    array = {"type": "array", "items": items, "maxItems": limits.MESSAGES_PER_FRAME}
    return {"description": about, "anyOf": [*links(in_arrays + alone), array]}


def document() -> Schema:
    operations = sorted(wire.PUBLIC.items())
    asked = {f"{name}.message": message(operation) for name, operation in operations}
    replies = {f"{name}.reply": reply(operation) for name, operation in operations}
    replies["error"] = error()
    pushed = {f"{name}.feed": _feed(topic) for name, topic in Topic.declared.items()}
    pushed["heartbeat"] = _heartbeat()
    frames = {
        "client": _frame("A frame that a client sends.", [], list(asked)),
        "server": _frame("A frame that the server sends.", list(pushed), list(replies)),
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "tieline's WebSocket messages",
        "description": "The text frames of /v1/ws. A later release may add fields to what it sends.",
        "anyOf": [{"$ref": f"#/$defs/{name}"} for name in frames],
        "$defs": frames | asked | replies | pushed,
    }
