"""The server's clock, in microseconds since 1970."""

import time
from collections.abc import Callable
from typing import Protocol

from matching.calendar import SECOND_US
from server.errors import StopError

Nanoseconds = Callable[[], int]


class Clock(Protocol):
    def now(self) -> int: ...

    def check(self) -> None:
        """Raise `StopError` if the time that it tells cannot be trusted."""

    def reach(self, instant: int) -> None:
        """Move a rehearsal's clock forward to an instant, unless it is there already."""


class SystemClock:
    """Timestamps never go back, so one wild step would close gates for good. This one notices."""

    def __init__(
        self,
        max_step_seconds: float,
        wall: Nanoseconds = time.time_ns,
        steady: Nanoseconds = time.monotonic_ns,
    ) -> None:
        self._wall, self._steady = wall, steady
        self._bound_ns = max_step_seconds * 1e9
        self._gap_ns = wall() - steady()
        self._step_ns = 0

    def now(self) -> int:
        wall = self._wall()
        if abs(wall - self._steady() - self._gap_ns) <= self._bound_ns:
            return wall // 1000
        # Read both again: the process may only have been frozen between the two.
        wall, steady = self._wall(), self._steady()
        if abs(step := wall - steady - self._gap_ns) > self._bound_ns:
            self._step_ns = step
        return (steady + self._gap_ns) // 1000  # no wild time gets out, even before `check`

    def check(self) -> None:
        self.now()
        if self._step_ns:
            raise StopError(
                f"the system clock stepped by {self._step_ns / 1e9:+.0f} s, more than "
                "clock.max_step_seconds allows: put it right, then start the server again"
            )

    def reach(self, instant: int) -> None:
        pass


class RehearsalClock:
    """Starts where it is told to, and runs on at normal speed."""

    def __init__(self, start: int) -> None:
        self._offset = start - time.monotonic_ns() // 1000

    def now(self) -> int:
        return time.monotonic_ns() // 1000 + self._offset

    def check(self) -> None:
        pass

    def reach(self, instant: int) -> None:
        self._offset += max(0, instant - self.now())


def seconds_until(clock: Clock, instant: int) -> float:
    return max(0, instant - clock.now()) / SECOND_US
