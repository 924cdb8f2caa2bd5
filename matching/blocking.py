"""Capacity that was taken one way and then undone by a request the other way (Article 16.1).

This finds the pattern and measures it. Whether it is blocking is for people to say. Figures are
summed as the steps pass, since the worst offender is the one with the most of them.
"""

from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from typing import NamedTuple

from matching import limits, trail
from matching.kernel import layout
from matching.trail import Step


class _Held(NamedTuple):
    step: Step
    units: int  # what is left of it
    shortfalls: int  # how many its direction and quarter had seen by then


@dataclass(slots=True)
class Tally:
    """What one holder took in one direction and undid: with one request, or in all."""

    peak: int = 0  # the most that one request undid in one quarter
    units: int = 0  # over all quarters
    longest_us: int = 0
    # By quarter, the stretches of its list of shortfalls during which something was held.
    spans: dict[int, list[tuple[int, int]]] = field(default_factory=dict)

    def add(self, quarter: int, units: int, peak: int, held_us: int, low: int, high: int) -> None:
        self.units += units
        self.peak, self.longest_us = max(self.peak, peak), max(self.longest_us, held_us)
        spans = self.spans.setdefault(quarter, [])
        while spans and low <= spans[-1][1]:
            low = min(low, spans.pop()[0])
        spans.append((low, high))


@dataclass(slots=True)
class Reversal:
    """One request that undid something."""

    seq: int
    ts: int
    taken_seq: int  # the earliest of those that it undid
    tally: Tally = field(default_factory=Tally)
    by_quarter: Counter[int] = field(default_factory=Counter)


@dataclass(slots=True)
class Case:
    holder: int
    direction: int  # the one taken first
    reversals: int = 0
    tally: Tally = field(default_factory=Tally)
    latest: deque[Reversal] = field(default_factory=lambda: deque(maxlen=limits.LISTED_REVERSALS))

    def add(self, held: _Held, back: Step, units: int, shortfalls: int) -> None:
        if not self.latest or self.latest[-1].seq != back.seq:
            self.reversals += 1
            self.latest.append(Reversal(back.seq, back.ts, held.step.seq))
        last, quarter = self.latest[-1], back.quarter
        last.taken_seq = min(last.taken_seq, held.step.seq)
        last.by_quarter[quarter] += units
        peak, held_us = last.by_quarter[quarter], back.ts - held.step.ts
        for tally in self.tally, last.tally:
            tally.add(quarter, units, peak, held_us, held.shortfalls, shortfalls)


class Pattern:
    """Feed it a border's steps in order."""

    def __init__(self) -> None:
        self.cases: dict[tuple[int, int], Case] = {}
        self._held: dict[tuple[int, int], list[_Held]] = defaultdict(list)  # by holder and quarter
        # By direction and quarter, the `seq` and holder of each request that was cut short.
        self._short: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)

    def add(self, step: Step) -> None:
        short = self._short[step.direction, step.quarter]
        if step.short:
            short.append((step.seq, step.holder))
        # Flows follow trades and balancing follows RTE, so neither is its holder's choice.
        if step.purpose != layout.STANDARD:
            return
        stack = self._held[step.holder, step.quarter]
        if step.cause != trail.REQUEST:
            if step.units < 0:  # taken away by a decision, so no longer the holder's to undo
                _release(stack, step.direction, -step.units)
            return
        left, key = step.units, (step.holder, step.direction ^ 1)
        for held, units in _release(stack, key[1], left):
            if key not in self.cases:
                self.cases[key] = Case(*key)
            self.cases[key].add(held, step, units, len(self._short[key[1], step.quarter]))
            left -= units
        if left:
            stack.append(_Held(step, left, len(short)))

    def cut_short(self, case: Case, tally: Tally) -> dict[int, int]:
        """Others' requests that got less than they asked meanwhile: the holder by `seq`."""
        return {
            seq: holder
            for quarter, spans in tally.spans.items()
            for low, high in spans
            for seq, holder in self._short[case.direction, quarter][low:high]
            if holder != case.holder
        }


def _release(stack: list[_Held], direction: int, units: int) -> list[tuple[_Held, int]]:
    """Take from what is held one way, newest first: an old position is not what was just undone."""
    released = []
    while units and stack and stack[-1].step.direction == direction:
        held = stack.pop()
        part = min(units, held.units)
        released.append((held, part))
        units -= part
        if part < held.units:
            stack.append(_Held(held.step, held.units - part, held.shortfalls))
    return released
