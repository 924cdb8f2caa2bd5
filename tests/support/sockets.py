"""A blocking WebSocket client, which shares nothing with the product."""

import json
from contextlib import contextmanager

from websockets.sync.client import connect


class Socket:
    def __init__(self, connection):
        self.connection = connection

    def send(self, message):
        self.connection.send(message if isinstance(message, str | bytes) else json.dumps(message))

    def receive(self, heartbeats=False):
        while True:
            message = json.loads(self.connection.recv(timeout=60))
            if heartbeats or isinstance(message, list) or message["op"] != "heartbeat":
                return message

    def ask(self, message):
        self.send(message)
        return self.receive()

    def subscribe(self, topic, fields=None, /, **more):
        """The snapshot."""
        assert self.ask({"op": "subscribe", "topic": topic, **(fields or {}), **more}) == {
            "op": "ok"
        }
        return self.receive()


@contextmanager
def websocket(server, token=None, **options):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    url = server.url.replace("http", "ws", 1) + "/v1/ws"
    options = {"max_size": None, "max_queue": None, "proxy": None, "close_timeout": 1} | options
    with connect(url, additional_headers=headers, **options) as connection:
        yield Socket(connection)
