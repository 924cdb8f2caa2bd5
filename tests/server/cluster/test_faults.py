"""Faults under load, on three real members of etcd. Leaving `Load` audits every answer."""

import signal
import socket
import time
from contextlib import ExitStack, contextmanager, suppress

import pytest
from websockets.exceptions import ConnectionClosed

from tests.server.cluster.load import CONTRACT, Load
from tests.server.cluster.nodes import health, metric, until
from tests.support.messages import request
from tests.support.sockets import websocket


@pytest.fixture
def cluster(clusters):
    made = clusters(lease_seconds=2)
    made.grow(2)
    return made


@contextmanager
def frozen(cluster, node):
    cluster.frozen.add(node)
    node.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        node.process.send_signal(signal.SIGCONT)
        cluster.frozen.remove(node)


def test_the_leader_is_killed_and_then_its_successor(cluster):
    cluster.grow()
    cluster.level()  # a node that is still joining could not be the last one left
    with Load(cluster) as load:
        killed = []
        for _ in range(2):
            load.goes_on()
            killed.append(cluster.leader())
            killed[-1].kill()
        load.goes_on()
        cluster.start(killed[0])
        cluster.level()
        assert cluster.leader().stop() == 0
        load.goes_on()


def test_the_leader_is_frozen_and_wakes(cluster):
    with Load(cluster) as load:
        for _ in range(2):  # the second time, the one that was deposed must lead again
            load.goes_on()
            with frozen(cluster, cluster.leader()):
                load.goes_on()
            cluster.level()


def test_a_leader_that_wakes_tells_nothing_of_its_old_market(cluster):
    """With no load, so that no append is under way that would show it that it is deposed."""
    cluster.offer(100)
    trader, first = cluster.register("A"), request(1, (CONTRACT, 10))
    assert cluster.send(trader, first)["op"] == "result"
    time.sleep(0.5)  # for the closing record
    old = cluster.leader()
    with ExitStack() as stack:
        query, retry = (stack.enter_context(websocket(old, trader)) for _ in range(2))
        probe, newcomer = (
            stack.enter_context(socket.create_connection(("127.0.0.1", old.port), 60))
            for _ in range(2)
        )
        with frozen(cluster, old):
            unknown = cluster.register("B")
            query.send({"op": "status"})
            retry.send(first)
            probe.sendall(b"GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n")
            newcomer.sendall(
                b"GET /v1/ws HTTP/1.1\r\nHost: x\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
                b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: dGllbGluZSBmYWlsb3Zlcg==\r\n"
                b"Authorization: Bearer %b\r\n\r\n" % unknown.encode()
            )
        for asked in query, retry:
            with suppress(ConnectionClosed):
                assert asked.receive().get("code") == "unavailable"
        for asked in probe, newcomer:  # a 401 would make a client give up its good token
            with suppress(ConnectionError):
                assert asked.recv(12) in (b"", b"HTTP/1.1 503")


def test_etcd_loses_its_leader_and_then_its_quorum(cluster, etcd):
    with Load(cluster) as load:
        load.goes_on()
        first = until(etcd.leader, "etcd to elect a leader")
        first.process.send_signal(signal.SIGSTOP)  # so it closes no connection
        try:
            load.goes_on()
        finally:
            first.process.send_signal(signal.SIGCONT)
        second = until(etcd.leader, "etcd to elect a leader")
        second.close()
        load.goes_on()

        next(member for member in etcd.members if member is not second).close()
        lost = time.monotonic()
        until(
            lambda: all(
                "cannot reach etcd" in health(node).get("message", "") for node in cluster.nodes
            ),
            "every node to say that etcd is gone",
        )
        assert [metric(node, "tieline_cluster_etcd_up") for node in cluster.nodes] == [0, 0]
        assert not [answer for answer in load.answers if answer.sent > lost]
        second.start()
        load.goes_on()


def test_a_turn_that_outlasts_the_lease_is_finished(cluster):
    """Timers for 70 years of midnights. Each successor would have to run them, and be deposed too."""
    cluster.grow()
    cluster.level()
    cluster.do("set_clock", to="2097-01-12T04:00Z")
    assert cluster.do("status")["now"].startswith("2097")
