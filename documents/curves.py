"""Values by quarter-hour, gathered from a file's rows or points. None may be given twice."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from documents import limits
from documents.errors import DocumentError, TooLargeError
from matching.contracts import contract_text

Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Curve:
    quarters: Integers  # rising, with gaps where nothing is given
    values: Integers  # hundredths: of a megawatt, or of a euro

    @classmethod
    def of(cls, quarters: Iterable[int], values: Iterable[int]) -> Self:
        return cls(np.fromiter(quarters, np.int64), np.fromiter(values, np.int64))

    def __len__(self) -> int:
        return len(self.quarters)

    def items(self) -> Iterator[tuple[int, int]]:
        return zip(self.quarters.tolist(), self.values.tolist(), strict=True)

    def at(self, quarters: Integers) -> Integers:
        """The values in these quarters, and 0 where it has none."""
        if not len(self):
            return np.zeros_like(quarters)
        found = np.minimum(np.searchsorted(self.quarters, quarters), len(self) - 1)
        return np.where(self.quarters[found] == quarters, self.values[found], 0)

    def within(self, span: range) -> "Curve":
        low, high = np.searchsorted(self.quarters, (span.start, span.stop))
        return Curve(self.quarters[low:high], self.values[low:high])

    def outside(self, other: "Curve") -> "Curve":
        kept = ~np.isin(self.quarters, other.quarters)
        return Curve(self.quarters[kept], self.values[kept])

    def runs(self) -> Iterator[tuple[range, list[int]]]:
        """Each stretch without a gap."""
        cuts = np.flatnonzero(np.diff(self.quarters) != 1) + 1
        for quarters, values in zip(
            np.split(self.quarters, cuts), np.split(self.values, cuts), strict=True
        ):
            if len(quarters):
                yield range(int(quarters[0]), int(quarters[-1]) + 1), values.tolist()


class Budget:
    """Counts what one file holds, before any of it is spelt out by quarter-hour."""

    def __init__(self) -> None:
        self.quarters = 0
        self.series = 0

    def draft(self, name: str = "") -> "Draft":
        self.series += 1
        if self.series > limits.SERIES:
            raise TooLargeError(f"the file is over the limit of {limits.SERIES:,} series: split it")
        return Draft(self, name)


class Draft:
    """One series as it is read: stretches of time, each with a value and the line that gave it."""

    def __init__(self, budget: Budget, name: str) -> None:
        self.name = name
        self.words = array("q")
        self._budget = budget

    def add(self, quarters: range, value: int, line: int = 0) -> None:
        self._budget.quarters += len(quarters)
        if self._budget.quarters > limits.QUARTERS:
            most = f"{limits.QUARTERS:,} quarter-hours"
            raise TooLargeError(
                f"the file is over the limit of {most}: split it by year or by border"
            )
        self.words.extend((quarters.start, quarters.stop, value, line))


def join(drafts: list[Draft], what: str, advice: str = "") -> Curve:
    """One curve out of series that must not overlap. `what` names it in the error if they do."""
    blocks = np.frombuffer(b"".join(draft.words for draft in drafts), np.int64).reshape(-1, 4)
    order = np.argsort(blocks[:, 0], kind="stable")
    starts, ends, values, lines = blocks[order].T
    if len(clashes := np.flatnonzero(starts[1:] < ends[:-1])):
        owners = np.repeat(range(len(drafts)), [len(draft.words) // 4 for draft in drafts])[order]
        # A clash between two series comes first, as choosing one of them may end the others too.
        n = int(clashes[np.argmax(owners[clashes] != owners[clashes + 1])])
        one, other = (
            " ".join(filter(None, (drafts[owners[k]].name, f"line {lines[k]}" if lines[k] else "")))
            for k in (n, n + 1)
        )
        when = contract_text(int(starts[n + 1]))
        if owners[n] == owners[n + 1] and one == other:
            raise DocumentError(f"{what}: {one} gives {when} twice")
        clash = f"{what}: {one} and {other} overlap at {when}"
        raise DocumentError(
            f"{clash}: {advice}" if advice and owners[n] != owners[n + 1] else clash
        )
    widths = ends - starts
    quarters = np.repeat(starts - (np.cumsum(widths) - widths), widths) + np.arange(widths.sum())
    return Curve(quarters, np.repeat(values, widths))


def total(parts: list[Curve]) -> Curve:
    """The sum, in every quarter that any of them covers."""
    if len(parts) == 1:
        return parts[0]
    quarters, places = np.unique(np.concatenate([p.quarters for p in parts]), return_inverse=True)
    values = np.zeros_like(quarters)
    np.add.at(values, places, np.concatenate([part.values for part in parts]))
    return Curve(quarters, values)
