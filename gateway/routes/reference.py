"""The reference, for programs. The console's page of that name shows it to people."""

import orjson
from aiohttp import web

from gateway.http import Gateway, route
from gateway.reference import messages, openapi
from gateway.routes.console import Asset

_DOCUMENTS: dict[str, Asset] = {}


def write_documents() -> None:
    """Once every path is declared, and before serving: writing them would hold up the queue."""
    for name, module in (("openapi", openapi), ("messages", messages)):
        _DOCUMENTS[name] = Asset(orjson.dumps(module.document()), ".json")


@route("GET", "/v1/openapi.json")
async def http_reference(gateway: Gateway, request: web.BaseRequest) -> web.Response:
    """Every HTTP path, as an OpenAPI 3.1 document."""
    return _DOCUMENTS["openapi"].response(request)


@route("GET", "/v1/messages.json")
async def websocket_reference(gateway: Gateway, request: web.BaseRequest) -> web.Response:
    """Every WebSocket message, as a JSON Schema."""
    return _DOCUMENTS["messages"].response(request)
