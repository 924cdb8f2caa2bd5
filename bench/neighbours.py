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

Neighbour = Callable[[Tieline], None]


def subscribers(server: Tieline) -> None:
    selector, buffer = selectors.DefaultSelector(), bytearray(1 << 16)
    for _ in range(500):
        wire = WebSocket(server.port)
        wire.socket.sendall(frame(b'{"op":"subscribe","topic":"capacity"}'))
        selector.register(wire.socket, selectors.EVENT_READ, wire.socket)
    while True:
        time.sleep(
            0.1
        )  # they stand for other machines, so they take as little of this one as they can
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
        server.http("GET", f"/v1/export/allocations?day={DAY}&format=csv")


@contextmanager
def beside(neighbour: Neighbour, server: Tieline) -> Iterator[None]:
    def politely() -> None:
        os.nice(19)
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
        with servers.tieline("snapshot_every_seconds = 0.5") as other:
            disturbed = _busy_day(other)
            time.sleep(2)
            _report(
                "two snapshots a second", [(_p99(quiet), _p99(disturbed)) for _ in range(ROUNDS)]
            )
        for title, neighbour in (
            ("500 subscribers watch", subscribers),
            ("one floods past its rate limit", flood(server.trader(rate_limit=1000))),
            ("one stops reading", stops_reading),
            ("an operator exports the day", exports),
            ("one floods, with no rate limit", flood(server.trader())),
        ):
            alone = [_p99(quiet) for _ in range(ROUNDS)]
            with beside(neighbour, server):
                _report(title, [(p99, _p99(quiet)) for p99 in alone])
