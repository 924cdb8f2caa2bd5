"""Durable answers through the socket, against Redis and against an empty echo with one sync."""

from statistics import median

from bench.support import servers
from bench.support.load import closed_loop, percentile_us, round_trips
from bench.support.wires import Redis, WebSocket

ROUNDS, SECONDS = 5, 0.6
# Title, connections, in flight on each, requests a frame.
CASES = [
    ("64 x 1 in flight", 64, 1, 1),
    ("16 x 64 in flight", 16, 64, 1),
    ("arrays of 64", 4, 256, 64),
]


def run() -> None:
    with servers.tieline() as ours, servers.redis() as redis, servers.floor() as floor:
        token = ours.trader()
        wires = WebSocket(ours.port, token), Redis(*redis), WebSocket(floor)
        rounds = [
            [percentile_us(round_trips(wire, SECONDS), 50) for wire in wires] for _ in range(ROUNDS)
        ]
        for n, other in (1, "Redis"), (2, "the floor"):
            _report(f"median latency against {other}", "us", [(row[0], row[n]) for row in rounds])
        for title, connections, window, per_frame in CASES:
            mine = [WebSocket(ours.port, token, per_frame) for _ in range(connections)]
            theirs = [Redis(*redis) for _ in range(connections)]
            pairs = [
                (closed_loop(mine, window, SECONDS), closed_loop(theirs, window, SECONDS))
                for _ in range(ROUNDS)
            ]
            _report(f"throughput against Redis, {title}", "a second", pairs)


def _report(title: str, unit: str, pairs: list[tuple[float, float]]) -> None:
    ours, theirs = (median(side) for side in zip(*pairs, strict=True))
    print(
        f"{title:<46}{median(a / b for a, b in pairs):5.2f} x  ({ours:,.0f} to {theirs:,.0f} {unit})"
    )
