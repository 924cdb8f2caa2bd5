"""Three nodes on three members of etcd: the cost of replication, and the time to take over."""

import asyncio
import shutil
import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from statistics import median
from typing import TypeVar

from bench.support import servers
from bench.support.load import closed_loop, percentile_us, round_trips
from bench.support.wires import WebSocket
from server import folder as layout
from server.cluster.local import NODES, LocalEtcd, Port, with_etcd
from tieline import Client

T = TypeVar("T")

ROUNDS, SECONDS = 3, 1.0
# Title, connections, in flight on each, requests a frame.
LOADS = [
    ("64 x 1 in flight", 64, 1, 1),
    ("16 x 64 in flight", 16, 64, 1),
    ("arrays of 64", 4, 256, 64),
]
FAULTS = {
    "the leader is stopped": signal.SIGTERM,
    "the leader is killed": signal.SIGKILL,
    "the leader is frozen": signal.SIGSTOP,
    "etcd's leader is killed": None,
}
_PATIENCE_SECONDS = 60


def _until(condition: Callable[[], T | None]) -> T:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while (found := condition()) is None:
        if time.monotonic() > deadline:
            raise RuntimeError(f"no leader after {_PATIENCE_SECONDS} s")
        time.sleep(0.01)
    return found


def _serving(nodes: list[servers.Tieline]) -> servers.Tieline | None:
    for node in nodes:
        with suppress(RuntimeError, OSError):  # a standby's status is 503
            node.http("GET", "/healthz")
            return node
    return None


class Cluster:
    def __init__(self, root: Path, stack: ExitStack) -> None:
        self.etcd = stack.enter_context(closing(LocalEtcd(root / "etcd")))
        self.nodes = [servers.Tieline(root / f"node-{n}", "") for n in range(NODES)]
        _until(self.etcd.leader)
        for node in self.nodes:
            settings = node.folder / layout.SETTINGS
            settings.write_text(with_etcd(settings.read_text(), self.etcd.urls))
            node.operator = self.nodes[0].operator  # the first to start begins the market
            node.start(stack.enter_context(closing(Port())).number)
            stack.callback(node.kill)
        self.leader().offer()
        self.token = self.leader().trader()

    def leader(self, but: servers.Tieline | None = None) -> servers.Tieline:
        return _until(lambda: _serving([node for node in self.nodes if node is not but]))


@contextmanager
def _cluster() -> Iterator[Cluster]:
    with tempfile.TemporaryDirectory() as root, ExitStack() as stack:
        yield Cluster(Path(root), stack)


def run() -> None:
    if not shutil.which("etcd"):
        raise SystemExit("this benchmark needs etcd on the PATH")
    with _cluster() as cluster:
        print(f"{'seconds until':<28}{'a node serves':>22}{'a client is answered':>24}")
        for title, fault in FAULTS.items():
            rounds = [asyncio.run(_outage(cluster, fault)) for _ in range(ROUNDS)]
            serves, answered = (
                f"{median(times):.2f} (worst {max(times):.2f})"
                for times in zip(*rounds, strict=True)
            )
            print(f"{title:<28}{serves:>22}{answered:>24}", flush=True)
        with servers.tieline() as alone:
            _cost((cluster.leader().port, cluster.token), (alone.port, alone.trader()))


def _cost(*both: tuple[int, str]) -> None:
    print(f"\n{'':<34}{'replicated':>12}{'local file':>12}{'ratio':>8}")

    def report(title: str, pairs: list[list[float]]) -> None:
        replicated, local = (median(side) for side in zip(*pairs, strict=True))
        ratio = median(ours / theirs for ours, theirs in pairs)
        print(f"{title:<34}{replicated:12,.0f}{local:12,.0f}{ratio:8.2f}", flush=True)

    wires = [WebSocket(*server) for server in both]
    trips = [[round_trips(wire, SECONDS) for wire in wires] for _ in range(ROUNDS)]
    for percent in 50, 99:
        pairs = [[percentile_us(times, percent) for times in pair] for pair in trips]
        report(f"microseconds, 1 client, p{percent}", pairs)
    for title, connections, window, per_frame in LOADS:
        sides = [[WebSocket(*server, per_frame) for _ in range(connections)] for server in both]
        pairs = [[closed_loop(side, window, SECONDS) for side in sides] for _ in range(ROUNDS)]
        report(f"a second, {title}", pairs)


async def _outage(cluster: Cluster, fault: signal.Signals | None) -> tuple[float, float]:
    """From a fault amid trading until a node is healthy, and until a request sent after it is answered."""
    leader, member = cluster.leader(), _until(cluster.etcd.leader)
    urls = [f"http://127.0.0.1:{node.port}" for node in cluster.nodes]
    legs = {f"{servers.DAY}T13:00Z/PT15M": 1}
    async with Client(urls, cluster.token) as client:
        end = time.monotonic() + SECONDS
        while time.monotonic() < end:
            await client.request("FR", "DE", legs)
        started = time.perf_counter()
        if fault:
            leader.process.send_signal(fault)
        else:
            member.close()

        def served() -> float:
            cluster.leader(but=leader if fault else None)
            return time.perf_counter() - started

        serving = asyncio.create_task(asyncio.to_thread(served))
        await client.request("DE", "FR", legs)
        while fault and client.url == urls[cluster.nodes.index(leader)]:  # it answers as it stops
            await client.request("DE", "FR", legs)
        answered = time.perf_counter() - started
        times = await serving, answered
    if fault:
        leader.kill()
        leader.start(leader.port)
    else:
        member.start()
    return times
