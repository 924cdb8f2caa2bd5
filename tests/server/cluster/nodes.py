"""A cluster of real processes. A busy machine may cause a failover at any time, so nothing here
remembers who leads, and every wait is for a condition."""

import json
import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.client import HTTPException

from prometheus_client.parser import text_string_to_metric_families

from persistence.disk import LocalDisk
from persistence.reader import Reader
from server.cluster.local import Port
from tests.support.messages import Shortcuts

PATIENCE_SECONDS = 90
NO_ANSWER = (OSError, HTTPException)


def until(condition, what):
    """The first true value of `condition`."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with suppress(*NO_ANSWER):
            if value := condition():
                return value
        time.sleep(0.05)
    raise AssertionError(f"waited in vain for {what}")


def metric(node, name):
    families = text_string_to_metric_families(node.http("GET", "/metrics").body.decode())
    return next((s.value for family in families for s in family.samples if s.name == name), None)


def health(node):
    return json.loads(node.http("GET", "/healthz").body)


def events(node, name):
    lines = node.log.read_text().split("\n")[:-1]
    logged = [json.loads(line) for line in lines if line.startswith("{")]
    return [event for event in logged if event["event"] == name]


def batches_of(node):
    return list(Reader(LocalDisk(node.folder / "data")))


class Cluster(Shortcuts):
    def __init__(self, servers, **settings):
        self.nodes, self.frozen, self._ports = [], set(), {}
        self._servers = servers
        self.settings = {"name": secrets.token_hex(4), "lease_seconds": 30} | settings

    def add(self, node=None, **options):
        """A node that is not started yet: a new one, or a server that was alone so far."""
        node = (node or self._servers(**options)).set("cluster", **self.settings)
        if self.nodes:
            (node.folder / "operator.token").write_text(self.operator)
        else:
            self.operator = node.operator
        self.nodes.append(node)
        self._ports[node] = Port()
        return node

    def start(self, node):
        return node.start(self._ports[node].number)

    def grow(self, count=1):
        with ThreadPoolExecutor() as pool:
            return list(pool.map(self.start, [self.add() for _ in range(count)]))

    def close(self):
        for port in self._ports.values():
            port.close()

    def running(self):
        alive = (node for node in self.nodes if node.process and node.process.poll() is None)
        return [node for node in alive if node not in self.frozen]

    def leader(self):
        def serving():
            return next((node for node in self.running() if health(node)["status"] == "ok"), None)

        return until(serving, "a leader")

    def send(self, token, message):
        """To whichever node leads."""
        message = {"id": secrets.token_hex(8)} | message

        def answered():
            reply = self.leader().send(token, message)
            return reply.get("code") != "unavailable" and reply

        return until(answered, "an answer")

    def level(self):
        """Wait until every running node has all that the leader has now."""
        batches = until(lambda: metric(self.leader(), "tieline_batches_total"), "a batch")
        until(
            lambda: all(
                metric(node, "tieline_batches_total") >= batches for node in self.running()
            ),
            "the standbys to catch up",
        )
