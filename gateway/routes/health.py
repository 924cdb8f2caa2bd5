"""What load balancers and Prometheus ask."""

import orjson
from aiohttp import web

from gateway.http import Gateway, json_response, route


@route("GET", "/healthz")
async def healthz(gateway: Gateway, request: web.BaseRequest) -> web.Response:
    """200 while this server takes commands, and otherwise 503 with the reason."""
    host = gateway.dispatcher.host
    await gateway.dispatcher.feeds.in_queue(lambda: None)  # a deposed leader finds out in a turn
    if host.unavailable:
        return json_response(
            orjson.dumps({"status": "unavailable", "message": host.unavailable}), 503
        )
    return json_response(orjson.dumps({"status": "ok", "seq": host.head()[0]}))


@route("GET", "/metrics")
async def metrics(gateway: Gateway, request: web.BaseRequest) -> web.Response:
    """Counters and timings in Prometheus's text format, with nothing about any participant."""
    return web.Response(
        body=gateway.metrics(), headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
    )
