"""Cost, memory and restart time as a day grows to two million requests, and over thirty days."""

import time
from datetime import date, timedelta

from bench.support import servers
from bench.support.load import closed_loop
from bench.support.servers import Tieline
from bench.support.wires import WebSocket, one_leg_requests

SAMPLE = 150_000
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


def _one_day() -> None:
    with servers.tieline() as server:
        token, sent, costs = server.trader(), 0, []
        print(f"restart with no requests: {_restart_seconds(server):.2f} s")
        empty = server.memory_bytes()
        for total in 200_000, 2_000_000:
            _send(server, token, total - SAMPLE - sent)
            before = server.cpu_seconds()
            _send(server, token, SAMPLE)
            costs.append((server.cpu_seconds() - before) / SAMPLE * 1e6)
            each, sent = (server.memory_bytes() - empty) / total, total
            print(
                f"at {total:>9,} requests: {costs[-1]:.2f} us of processor and {each:.0f} bytes each"
            )
        print(f"cost at 2,000,000 against 200,000: {costs[1] / costs[0]:.2f} x")
        print(f"restart with 2,000,000 requests: {_restart_seconds(server):.2f} s")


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
