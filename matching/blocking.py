"""Capacity that was taken one way and then undone by a request the other way (Article 16.1).

This finds the pattern and measures it. Whether it is blocking is for people to say.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from matching import trail
from matching.kernel import layout
from matching.trail import Step


class Undone(NamedTuple):
    """An amount in one quarter, from the step that took it to the one that undid it."""

    taken: Step
    back: Step
    units: int


class Pattern:
    """Feed it a border's steps in order."""

    def __init__(self) -> None:
        # By holder and the direction taken, then by the `seq` of the request that undid it.
        self.undone: dict[tuple[int, int], dict[int, list[Undone]]] = defaultdict(dict)
        self._open: dict[tuple[int, int], list[Step]] = defaultdict(list)  # by holder and quarter
        self._short: dict[tuple[int, int], list[Step]] = defaultdict(list)  # by direction, quarter

    def add(self, step: Step) -> None:
        if step.short:
            self._short[step.direction, step.quarter].append(step)
        # Flows follow trades and balancing follows RTE, so neither is its holder's choice.
        if step.purpose != layout.STANDARD:
            return
        held = self._open[step.holder, step.quarter]
        if step.cause != trail.REQUEST:
            if step.units < 0:  # taken away by a decision, so no longer the holder's to undo
                _release(held, step.direction, -step.units)
            return
        left = step.units
        for taken, units in _release(held, step.direction ^ 1, left):
            reversals = self.undone[step.holder, taken.direction]
            reversals.setdefault(step.seq, []).append(Undone(taken, step, units))
            left -= units
        if left:
            held.append(step._replace(units=left))

    def cut_short(self, undone: Iterable[Undone]) -> dict[int, int]:
        """Others' requests that got less than they asked while these were held: holder by `seq`."""
        found: dict[int, int] = {}
        seen: dict[int, int] = {}  # by quarter, so that holds which overlap are read once
        for taken, back, _ in sorted(undone):
            short = self._short[taken.direction, taken.quarter]
            low = max(seen.get(taken.quarter, 0), bisect_right(short, taken.seq, key=_seq))
            high = seen[taken.quarter] = max(low, bisect_left(short, back.seq, key=_seq))
            found |= {s.seq: s.holder for s in short[low:high] if s.holder != taken.holder}
        return found


def _seq(step: Step) -> int:
    return step.seq


def _release(held: list[Step], direction: int, units: int) -> list[tuple[Step, int]]:
    """Take from what is held one way, newest first: an old position is not what was just undone."""
    released = []
    while units and held and held[-1].direction == direction:
        step = held.pop()
        part = min(units, step.units)
        released.append((step, part))
        units -= part
        if part < step.units:
            held.append(step._replace(units=step.units - part))
    return released
