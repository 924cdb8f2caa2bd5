"""A quiet trader's p99 beside noisy neighbours, against its p99 at the same load without them."""

import multiprocessing
import os
import selectors
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from statistics import median

from bench.support import servers
from bench.support.load import arrivals, closed_loop, open_loop, percentile_us
from bench.support.servers import DAY, Tieline
from bench.support.wires import WebSocket, frame

RATE, SECONDS, ROUNDS = 1_000, 1.5, 5
EARLIER_REQUESTS = 200_000
NO_SNAPSHOTS = "snapshot_every_mib = 100000"
EXPORT = f"/v1/export/allocations?day={DAY}&format=csv"

Neighbour = Callable[[Tieline], None]


def subscribers(server: Tieline) -> None:
    selector, buffer = selectors.DefaultSelector(), bytearray(1 << 16)
    for _ in range(500):
        wire = WebSocket(server.port)
        wire.socket.sendall(frame(b'{"op":"subscribe","topic":"capacity"}'))
        selector.register(wire.socket, selectors.EVENT_READ, wire.socket)
    while True:
        time.sleep(0.1)  # reading rarely takes less of this machine
        for key, _ in selector.select():
            key.data.recv_into(buffer)


def flood(token: str) -> Neighbour:
    def neighbour(server: Tieline) -> None:
        wire = WebSocket(server.port, token)
        wire.good, wire.bad = b'{"op":', b"unauthorized"
        closed_loop([wire], 1024)

    return neighbour


def stops_reading(server: Tieline) -> None:
    while True:
        with suppress(OSError):
            wire = WebSocket(server.port, server.operator)
            wire.socket.sendall(frame(b'{"op":"subscribe","topic":"capacity"}'))
            while True:
                wire.socket.sendall(
                    frame(b'{"op":"capacity","from":"FR","to":"DE","day":"%b"}' % DAY.encode())
                )
                time.sleep(0.005)


def exports(server: Tieline) -> None:
    while True:
        server.http("GET", EXPORT)


@contextmanager
def _apart(*running: Tieline) -> Iterator[None]:
    """Give the deciding threads one core, and the clients, who stand for other machines, another.

    Otherwise the system wakes a client on the server's core, where it waits out a time slice.
    """
    cores = os.sched_getaffinity(0)
    for server in running:
        os.sched_setaffinity(server.process.pid, {min(cores)})
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


@contextmanager
def beside(neighbour: Neighbour, server: Tieline) -> Iterator[None]:
    def politely() -> None:
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
        neighbour(server)

    other = multiprocessing.get_context("fork").Process(target=politely)
    other.start()
    try:
        time.sleep(1)
        yield
        if not other.is_alive():
            raise RuntimeError("the neighbour ended early")
    finally:
        other.kill()
        other.join()


def _p99(wire: WebSocket) -> float:
    return percentile_us(open_loop([wire], arrivals(RATE, SECONDS)), 99)


def _pair(quiet: WebSocket, neighbour: Neighbour, server: Tieline) -> tuple[float, float]:
    alone = _p99(quiet)
    with beside(neighbour, server):
        disturbed = _p99(quiet)
    time.sleep(1)  # for what the neighbour left under way
    return alone, disturbed


def _report(title: str, pairs: list[tuple[float, float]]) -> None:
    alone, disturbed = (median(side) for side in zip(*pairs, strict=True))
    print(
        f"{title:<38}{disturbed / alone:5.1f} x  ({disturbed:,.0f} to {alone:,.0f} us)", flush=True
    )


def _busy_day(server: Tieline) -> WebSocket:
    closed_loop([WebSocket(server.port, server.trader(), 64)], 256, requests=EARLIER_REQUESTS)
    return WebSocket(server.port, server.trader())


def run() -> None:
    with servers.tieline(NO_SNAPSHOTS) as server:
        quiet = _busy_day(server)
        server.http("GET", EXPORT)  # starts the worker while it may still use every core
        with servers.tieline("snapshot_every_seconds = 0.5") as other:
            disturbed = _busy_day(other)
            time.sleep(2)
            with _apart(server, other):
                pairs = [(_p99(quiet), _p99(disturbed)) for _ in range(ROUNDS)]
            _report("two snapshots a second", pairs)
        for title, neighbour in (
            ("500 subscribers watch", subscribers),
            ("one floods past its rate limit", flood(server.trader(rate_limit=1000))),
            ("one stops reading", stops_reading),
            ("an operator exports the day", exports),
            ("one floods, with no rate limit", flood(server.trader())),
        ):
            with _apart(server):
                _report(title, [_pair(quiet, neighbour, server) for _ in range(ROUNDS)])
