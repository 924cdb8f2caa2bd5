"""Cost, memory and restart time as a day grows to two million requests, and over thirty days."""

import time
from datetime import date, timedelta

from bench.support import servers
from bench.support.load import closed_loop
from bench.support.servers import Tieline
from bench.support.wires import WebSocket, one_leg_requests

SAMPLE, ROUNDS = 150_000, 6
DAYS, REQUESTS_A_DAY = 30, 60_000
MIB = 1 << 20


def run() -> None:
    _one_day()
    _thirty_days()


def _send(server: Tieline, token: str, requests: int, day: str = servers.DAY) -> None:
    wires = [WebSocket(server.port, token, 64, one_leg_requests(day)) for _ in range(4)]
    closed_loop(wires, 256, requests=requests)
    for wire in wires:
        wire.socket.close()


def _restart_seconds(server: Tieline) -> float:
    time.sleep(1)  # for a snapshot that is under way
    times = []
    for _ in range(3):
        server.kill()
        times.append(server.start())
    return min(times)


def _queue_seconds(server: Tieline) -> float:
    """Processor time of the thread that decides. Snapshots have another, and write only what is new."""
    (own,) = (thread for thread in server.process.threads() if thread.id == server.process.pid)
    return float(own.user_time + own.system_time)


def _one_day() -> None:
    with servers.tieline() as small, servers.tieline() as large:
        print(f"restart with no requests: {_restart_seconds(small):.2f} s")
        totals = {small: 200_000, large: 2_000_000}
        tokens = {server: server.trader() for server in totals}
        empty = {server: server.memory_bytes() for server in totals}
        for server, total in totals.items():
            _send(server, tokens[server], total - SAMPLE)
        before = {server: _queue_seconds(server) for server in totals}
        for _ in range(ROUNDS):  # turn and turn about, so that noise falls on both
            for server in totals:
                _send(server, tokens[server], SAMPLE // ROUNDS)
        costs = {server: (_queue_seconds(server) - before[server]) / SAMPLE for server in totals}
        for server, total in totals.items():
            each = (server.memory_bytes() - empty[server]) / total
            print(
                f"at {total:>9,} requests: {costs[server] * 1e6:.2f} us and {each:.0f} bytes each"
            )
        print(f"cost at 2,000,000 against 200,000: {costs[large] / costs[small]:.2f} x")
        print(f"restart with 2,000,000 requests: {_restart_seconds(large):.2f} s")


def _thirty_days() -> None:
    with servers.tieline("snapshot_every_mib = 8") as server:
        token, first = server.trader(), date.fromisoformat(servers.DAY)
        for n in range(1, DAYS + 1):
            day = (first + timedelta(n)).isoformat()
            server.do("set_clock", to=f"{day}T01:00Z")
            server.offer(day)
            _send(server, token, REQUESTS_A_DAY, day)
            if n % 5 == 0:
                print(
                    f"day {n:>2}, {REQUESTS_A_DAY:,} requests each: {server.memory_bytes() / MIB:.0f} MiB"
                )
            if n in (10, DAYS):
                print(f"restart after day {n}: {_restart_seconds(server):.2f} s")
