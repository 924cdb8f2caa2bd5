"""The kernel's logic for explicit requests as one would write it in plain Python, on lists and dicts."""

from collections import defaultdict

from matching.calendar import QUARTER_US

Legs = tuple[tuple[int, int, int], ...]  # first quarter, the one after the last, and units
Order = tuple[int, int, str, int, str, Legs]  # received, sender, id, direction, type, legs


class Book:
    def __init__(self, quarters: range, offered: int, lead_us: int) -> None:
        self.base, self.open_until, self.lead_us = quarters.start, quarters.stop, lead_us
        self.offered: list[list[int | None]] = [[offered] * len(quarters) for _ in range(2)]
        self.netted = [[0] * len(quarters) for _ in range(2)]
        self.balancing = [[0] * len(quarters) for _ in range(2)]
        self.held: dict[tuple[int, int], list[int]] = defaultdict(lambda: [0] * len(quarters))
        self.entitled = {1}
        self.halts: list[tuple[int, int, int]] = []
        self.remembered: dict[
            tuple[int, str], tuple[tuple[int, str, Legs], int, int, list[int]]
        ] = {}
        self.seq = self.ts = 0

    def available(self, direction: int, quarter: int) -> int:
        n = quarter - self.base
        used = (
            self.netted[direction][n] - self.netted[direction ^ 1][n] + self.balancing[direction][n]
        )
        return (self.offered[direction][n] or 0) - used

    def admit(self, direction: int, first: int, end: int, ts: int) -> str | None:
        if first >= self.open_until:
            return "gate_not_open"
        if ts > (first - first % 4) * QUARTER_US - self.lead_us:
            return "gate_closed"
        for halted, start, stop in self.halts:
            if halted == direction and start < end and first < stop:
                return "halted"
        if None in self.offered[direction][first - self.base : end - self.base]:
            return "not_published"
        return None

    def times_that_fit(self, direction: int, legs: Legs, whole: bool, most: int) -> int:
        shape: dict[int, int] = {}
        for first, end, units in legs:
            for quarter in range(first, end):
                shape[quarter] = shape.get(quarter, 0) + (units if whole else 1)
        for quarter, weight in shape.items():
            most = min(most, max(0, self.available(direction, quarter)) // weight)
        return most

    def decide(self, order: Order) -> list[int] | str:
        received, sender, id, direction, type, legs = order
        content, ts = (direction, type, legs), max(received, self.ts + 1)
        if known := self.remembered.get((sender, id)):
            return known[3] if known[0] == content else "id_reused"
        if sender not in self.entitled:
            return "forbidden"
        for first, end, _ in legs:
            if refusal := self.admit(direction, first, end, ts):
                return refusal
        if type == "AON":
            times = self.times_that_fit(direction, legs, True, 1)
        elif type == "ACE":
            times = self.times_that_fit(direction, legs, False, min(leg[2] for leg in legs))
        got, netted, held = [], self.netted[direction], self.held[sender, direction]
        for first, end, units in legs:
            if type == "IOC":
                amount = units
                for quarter in range(first, end):
                    amount = min(amount, max(0, self.available(direction, quarter)))
            else:
                amount = times * units if type == "AON" else times
            got.append(amount)
            for n in range(first - self.base, end - self.base):
                netted[n] += amount
                held[n] += amount
        self.seq, self.ts = self.seq + 1, ts
        self.remembered[sender, id] = content, self.seq, ts, got
        return got
