"""Driving connections: as fast as they are answered, or by a timetable."""

import gc
import random
import select
import selectors
import time
from collections import deque
from collections.abc import Sequence

import numpy as np

from bench.support.wires import Wire


def closed_loop(
    wires: Sequence[Wire], window: int, seconds: float = 120, requests: float = 1e18
) -> float:
    """Keep `window` requests in flight on each wire until either bound. Returns answers a second."""
    with selectors.DefaultSelector() as selector:
        for wire in wires:
            selector.register(wire.socket, selectors.EVENT_READ, wire)
        started, sent, answered = time.perf_counter(), window * len(wires), 0
        for wire in wires:
            wire.send(window)
        while answered < sent:
            going = sent < requests and time.perf_counter() - started < seconds
            for key, _ in selector.select():
                count = key.data.answers()
                answered += count
                if going and count:
                    key.data.send(count)
                    sent += count
        return answered / (time.perf_counter() - started)


def round_trips(wire: Wire, seconds: float) -> list[float]:
    """One request at a time."""
    times, end = [], time.perf_counter() + seconds
    while (started := time.perf_counter()) < end:
        wire.send(1)
        while not wire.answers():
            pass
        times.append(time.perf_counter() - started)
    return times


def open_loop(wires: Sequence[Wire], plan: Sequence[float]) -> list[float]:
    """Send a request at each planned time, the wires taking turns.

    A latency counts from the planned time, so a pause shows in every request that it held back.
    """
    waiting: dict[Wire, deque[float]] = {wire: deque() for wire in wires}
    latencies: list[float] = []
    gc.disable()
    started, sent = time.perf_counter(), 0
    while len(latencies) < len(plan):
        now = time.perf_counter() - started
        while sent < len(plan) and plan[sent] <= now:
            wire = wires[sent % len(wires)]
            wire.send(1)
            waiting[wire].append(plan[sent])
            sent += 1
        rest = plan[sent] - (time.perf_counter() - started) if sent < len(plan) else 1
        for wire in select.select(wires, [], [], max(rest, 0))[0]:
            count, now = wire.answers(), time.perf_counter() - started
            latencies += [now - waiting[wire].popleft() for _ in range(count)]
    gc.enable()
    return latencies


def arrivals(per_second: int, seconds: float) -> list[float]:
    """Times at which independent traders would send."""
    draw = random.Random(per_second)
    return sorted(draw.uniform(0, seconds) for _ in range(int(per_second * seconds)))


def percentile_us(latencies: Sequence[float], percent: float) -> float:
    return float(np.percentile(latencies, percent)) * 1e6
