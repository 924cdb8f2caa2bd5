"""Every HTTP path, as an OpenAPI 3.1 document."""

import inspect
from collections.abc import Callable
from typing import Any

from gateway import wire
from gateway.http import ROUTE_FIELDS, ROUTES, methods_of
from gateway.reference import messages
from gateway.reference.shapes import Schema, shape_of
from gateway.registry import Operation

_TOKEN: list[Schema] = [{"token": []}]
_ABOUT = (
    "Cross-border electricity capacity, first come, first served. Every operation is also a "
    "message on the WebSocket at /v1/ws, which /v1/messages.json describes."
)


def _json(schema: Schema) -> Schema:
    return {"content": {"application/json": {"schema": schema}}}


def _named(name: str) -> Schema:
    return _json({"$ref": f"#/components/schemas/{name}"})


def _described(handler: Callable[..., Any]) -> Schema:
    text = inspect.getdoc(handler) or ""
    return {"summary": " ".join(text.partition("\n\n")[0].split()), "description": text}


def _responses(success: Schema) -> Schema:
    return {"200": success, "default": {"$ref": "#/components/responses/error"}}


def _body(operation: Operation) -> Schema:
    """The path names the operation, so the body need not."""
    schema = messages.message(operation)
    return schema | {"required": [name for name in schema["required"] if name != "op"]}


def _parameters(body: Schema) -> list[Schema] | None:
    """The fields as a query string, or None if a required one is a list or an object."""
    parameters = []
    for name, schema in body["properties"].items():
        required = name in body["required"]
        if schema.get("anyOf", [schema])[0].get("type") in ("array", "object"):
            if required:
                return None
        elif name != "op":
            parameters.append({"name": name, "in": "query", "required": required, "schema": schema})
    return parameters


def _path(operation: Operation, body: Schema) -> Schema:
    name = operation.name
    common = _described(operation.handler) | {
        "tags": ["commands" if operation.writes else "queries"],
        "security": _TOKEN if operation.roles else [{}, *_TOKEN],
        "responses": _responses({"description": "Done.", **_named(f"{name}.reply")}),
    }
    content = {"required": bool(body["required"]), **_named(f"{name}.message")}
    path = {"post": {"operationId": name, **common, "requestBody": content}}
    if "GET" in methods_of(operation) and (parameters := _parameters(body)) is not None:
        path["get"] = {"operationId": f"get_{name}", **common, "parameters": parameters}
    return path


def _routes() -> dict[str, Schema]:
    paths: dict[str, Schema] = {}
    for (method, path), handler in ROUTES.items():
        if path.startswith("/console/"):  # the console's own files are no interface
            continue
        entry = _described(handler) | {
            "tags": ["other"],
            "security": [{}, *_TOKEN],
            "responses": _responses({"description": "Done."}),
        }
        fields = ROUTE_FIELDS.get((method, path))
        asked = (_parameters(shape_of(fields)) or []) if fields else []
        parameters = [one for one in asked if one["name"] != "kind"]
        if path.endswith("*"):
            kind = {"name": "kind", "in": "path", "required": True, "schema": {"type": "string"}}
            parameters.insert(0, kind)
        entry["parameters"] = parameters
        if method == "POST":
            entry["requestBody"] = {"required": True, "content": {"application/octet-stream": {}}}
        paths.setdefault(path.replace("*", "{kind}"), {})[method.lower()] = entry
    return paths


def _error() -> Schema:
    codes: dict[int, list[str]] = {}
    for code, status in wire.HTTP_STATUS.items():
        codes.setdefault(status, []).append(code)
    listed = "; ".join(f"{status}: {', '.join(codes[status])}" for status in sorted(codes))
    return {"description": f"A refusal. {listed}.", "x-codes": wire.HTTP_STATUS, **_named("error")}


def document() -> Schema:
    paths, schemas = {}, {"error": messages.error()}
    for name, operation in sorted(wire.PUBLIC.items()):
        if not operation.websocket_only:
            body = schemas[f"{name}.message"] = _body(operation)
            schemas[f"{name}.reply"] = messages.reply(operation)
            paths[f"/v1/{name}"] = _path(operation, body)
    return {
        "openapi": "3.1.0",
        "info": {"title": "tieline", "version": "1", "description": _ABOUT},
        "paths": paths | _routes(),
        "components": {
            "schemas": schemas,
            "responses": {"error": _error()},
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }
