"""Latency at fixed offered rates and in the 15:00 rush, counted from the planned send time."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bench.support import servers
from bench.support.load import arrivals, open_loop, percentile_us
from bench.support.wires import WebSocket, leg, request

RATES, SECONDS = (1_000, 10_000, 30_000), 5
RUSH_CLIENTS, RUSHES = 200, 10
PLOT = Path("build/latency.svg")


def run() -> None:
    with servers.floor() as floor:
        runs = {
            "the floor, 1,000 a second": open_loop([WebSocket(floor)], arrivals(1_000, SECONDS))
        }
    with servers.tieline() as server:
        wires = [WebSocket(server.port, server.trader()) for _ in range(16)]
        runs |= {f"{rate:,} a second": open_loop(wires, arrivals(rate, SECONDS)) for rate in RATES}
        day = ",".join(
            [leg("2027-01-11", 92 + n, 1, 500) for n in range(4)]
            + [leg(servers.DAY, n, 1, 500) for n in range(92)]
        )
        wires = [
            WebSocket(server.port, server.trader(), templates=[request(n % 2, day)])
            for n in range(RUSH_CLIENTS)
        ]
        rushes = [open_loop(wires, [0.1] * RUSH_CLIENTS) for _ in range(RUSHES)]
        runs[f"{RUSH_CLIENTS} whole days at once"] = [
            latency for rush in rushes for latency in rush
        ]
    print(f"{'microseconds':<28}{'p50':>9}{'p99':>9}{'p99.9':>9}{'worst':>9}")
    for title, latencies in runs.items():
        print(
            f"{title:<28}"
            + "".join(f"{percentile_us(latencies, p):9,.0f}" for p in (50, 99, 99.9, 100))
        )
    _plot(runs)


def _plot(runs: dict[str, list[float]]) -> None:
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes, one_in = figure.subplots(), np.geomspace(2, 2000, 60)
    for title, latencies in runs.items():
        axes.loglog(one_in, np.quantile(latencies, 1 - 1 / one_in) * 1000, label=title)
    axes.set_xticks([2, 10, 100, 1000], ["p50", "p90", "p99", "p99.9"])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(ylabel="milliseconds from the planned send time", title="Latency of a durable answer")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, metadata={"Date": None, "Creator": None})
    print(f"plot: {PLOT}")
