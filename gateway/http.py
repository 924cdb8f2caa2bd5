"""HTTP: every operation under `/v1/`, the way to the WebSocket, and the other paths."""

import asyncio
import re
from collections.abc import Awaitable, Callable

from aiohttp import web

from gateway import wire
from gateway.connections import Door, Waiting
from gateway.dispatch import Dispatcher
from gateway.peers import ALONE
from gateway.registry import Operation
from gateway.websocket import Socket
from gateway.wire import Faulty, Incoming
from matching import limits
from matching.errors import Declined, quoted

Handler = Callable[["Gateway", web.BaseRequest], Awaitable[web.StreamResponse]]

ROUTES: dict[tuple[str, str], Handler] = {}  # by method and path; a path that ends in * is a prefix
ROUTE_FIELDS: dict[tuple[str, str], type] = {}  # the query string, and the * as `kind`

HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
_OFFSET_AS_SPACE = re.compile(r"(T\d\d:\d\d(?::[\d.]+)?) (?=\d\d)")  # a URL reads + as a space


def route(method: str, path: str, fields: type | None = None) -> Callable[[Handler], Handler]:
    """Declare a path, and for the reference its `fields`. Its handler may raise `Declined`."""

    def register(handler: Handler) -> Handler:
        ROUTES[method, path] = handler
        if fields:
            ROUTE_FIELDS[method, path] = fields
        return handler

    return register


def methods_of(operation: Operation) -> tuple[str, ...]:
    # A token must never stand in a URL, where proxies would log it.
    return ("POST",) if operation.writes or operation.name == "login" else ("GET", "POST")


def json_response(reply: bytes, status: int | None = None) -> web.Response:
    status = status or wire.status_of(reply)
    extra = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}}.get(status, {})
    return web.Response(
        body=reply, status=status, content_type="application/json", headers=HEADERS | extra
    )


async def read_body(request: web.BaseRequest, limit: int) -> bytes:
    if (request.content_length or 0) > limit:
        raise wire.too_large(limit)
    body = bytearray()
    try:
        async with asyncio.timeout(limits.BODY_SECONDS):
            async for chunk in request.content.iter_any():
                body += chunk
                if len(body) > limit:
                    raise wire.too_large(limit)
    except (TimeoutError, ConnectionError, web.RequestPayloadError):
        raise Declined(
            "bad_request", f"the body did not arrive whole in {limits.BODY_SECONDS} s"
        ) from None
    return bytes(body)


def read_query(operation: Operation, request: web.BaseRequest) -> Incoming:
    fields = {name: _OFFSET_AS_SPACE.sub(r"\1+", value) for name, value in request.query.items()}
    if len(fields) < len(request.query):
        return Faulty(Declined("bad_request", "a field is given twice"))
    return wire.read_message(fields, operation, from_text=True)


class Caller(Waiting):
    """The client of one HTTP request."""

    async def ask(self, message: Incoming) -> bytes:
        self.spent = 1
        self.dispatcher.submit(self, (message,), ALONE, self.dispatcher.host.now())
        await self.answered()
        return self.outbox.pop()


class Gateway:
    def __init__(
        self, dispatcher: Dispatcher, metrics: Callable[[], bytes], most_connections: int
    ) -> None:
        from gateway import routes  # noqa: F401 - declares them all, with this module's help

        self.dispatcher = dispatcher
        self.metrics = metrics
        self.door = Door(self._handle, most_connections)
        self.sockets: set[Socket] = set()

    def caller(self, request: web.BaseRequest) -> Caller:
        """Who sent a request. Raises `Declined` for a token that is not valid."""
        caller = self._admit(request)
        caller.check_token()
        return caller

    def _admit(self, request: web.BaseRequest) -> Caller:
        caller = Caller(self.dispatcher, request)
        self.door.seen(request.protocol, caller.caller.number if caller.caller else None)
        return caller

    async def _handle(self, request: web.BaseRequest) -> web.StreamResponse:
        method, path = "GET" if request.method == "HEAD" else request.method, request.path
        try:
            if path == "/v1/ws":
                return await self._websocket(request)
            if handler := ROUTES.get((method, path)):
                return await handler(self, request)
            if path.startswith("/v1/") and (operation := wire.PUBLIC.get(path[4:])):
                return await self._operation(operation, method, request)
            if handler := ROUTES.get(
                (method, path[: path.rindex("/") + 1] + "*") if "/" in path else ("", "")
            ):
                return await handler(self, request)
            raise Declined("not_found", f"there is nothing at {quoted(path)}")
        except Declined as declined:
            if declined.code == "unauthorized":  # a deposed leader does not know the newest tokens
                await self.dispatcher.feeds.in_queue(lambda: None)
            self.dispatcher.errors[declined.code] += 1
            return json_response(wire.error(None, declined))

    async def _websocket(self, request: web.BaseRequest) -> web.StreamResponse:
        if not web.WebSocketResponse().can_prepare(request) or request.transport is None:
            raise Declined("bad_request", "/v1/ws takes only WebSocket connections")
        socket = Socket(self.dispatcher, self.door, request)
        self.sockets.add(socket)
        try:
            return await socket.serve()
        except ConnectionError:  # the client left before its handshake or its ping was answered
            return web.Response()
        finally:
            self.sockets.discard(socket)

    async def _operation(
        self, operation: Operation, method: str, request: web.BaseRequest
    ) -> web.Response:
        if operation.websocket_only:
            raise Declined("bad_request", f"{operation.name} needs the WebSocket at /v1/ws")
        allowed = methods_of(operation)
        if method not in allowed:
            refusal = Declined("bad_request", f"{operation.name} takes {' or '.join(allowed)}")
            response = json_response(wire.error(None, refusal), 405)
            response.headers["Allow"] = ", ".join(allowed)
            return response
        caller = self._admit(request)  # the queue checks its token, and knows the message's id
        if method == "GET":
            return json_response(await caller.ask(read_query(operation, request)))
        # Only those who may use an operation get to send the large body that it takes.
        trusted = caller.caller is not None and not set(operation.roles).isdisjoint(
            caller.caller.roles
        )
        body = await read_body(request, operation.body_bytes if trusted else limits.MESSAGE_BYTES)
        return json_response(await caller.ask(wire.read_body(operation, body)))
