"""The sequencer on an event loop: when turns happen, and where slow work goes."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from gateway.registry import Later
from matching.participants import Participant
from server.clock import seconds_until
from server.history import SlowQueries
from server.launch import Launch
from server.metrics import Metrics

_TICK_SECONDS = 0.1  # the longest between two looks at the timers
_DRAIN_SECONDS = 0.01
# After an answer the loop polls this long before it sleeps. The next request often follows at once,
# and waking a processor takes about as long as deciding it.
_AWAKE_SECONDS = 0.0002


class Driver(ABC):
    """The sequencer's `Workers`. `LocalDriver` serves alone, and `cluster.Node` as one of several."""

    def __init__(self, launch: Launch) -> None:
        self._thread = ThreadPoolExecutor(1, "snapshot")
        self._history = SlowQueries(launch.disk.root)
        self.sequencer = launch.recover(self)

    @abstractmethod
    def wake(self) -> None: ...

    def background(self, job: Callable[[], None]) -> Future[None]:
        return self._thread.submit(job)

    def later(
        self, later: Later[Any], asker: Participant | None, seq: int, id: str | None
    ) -> Awaitable[bytes]:
        return self._history.ask(later, asker, seq, id)

    @abstractmethod
    async def run(self, metrics: Metrics) -> None:
        """Take turns until cancelled. Raises what stopped a turn, after which there are no more."""

    @abstractmethod
    async def started(self) -> None:
        """Wait until clients may come."""

    async def drain(self) -> None:
        """Refuse commands from now on, and let what is in the queue get its answer."""
        self.sequencer.unavailable = "the server is stopping"
        await asyncio.sleep(_DRAIN_SECONDS)

    async def close(self) -> None:
        """Once `run` is cancelled or has failed, wait for the workers."""
        self._history.close()
        self._thread.shutdown()

    def _tick(self, turn: Callable[[], None]) -> float:
        """Ask for a turn if one is due by the clock. Returns the seconds until the next look."""
        wait = seconds_until(self.sequencer.clock, self.sequencer.next_deadline())
        if not wait:
            turn()
        return min(max(wait, 0.001), _TICK_SECONDS)


class LocalDriver(Driver):
    """The journal is the local file, so a turn is one call."""

    def __init__(self, launch: Launch) -> None:
        self._loop = asyncio.get_running_loop()
        self._woken = True  # no turn before `run`
        self._failed: asyncio.Future[None] = self._loop.create_future()
        self._observe: Callable[[float], None]
        super().__init__(launch)
        launch.check_time(self.sequencer)
        launch.configure(self.sequencer)
        self.sequencer.turn()

    def wake(self) -> None:
        if not self._woken:
            self._woken = True
            self._loop.call_soon(self._turn)  # after every other connection that is ready

    def _turn(self) -> None:
        self._woken, started = False, time.perf_counter()
        try:
            if not self._failed.done() and self.sequencer.turn():
                self._observe((ended := time.perf_counter()) - started)
                self._loop.call_soon(self._stay_awake, ended + _AWAKE_SECONDS)
        except BaseException as error:
            self._failed.set_exception(
                error if isinstance(error, Exception) else RuntimeError(error)
            )

    def _stay_awake(self, until: float) -> None:
        if not self._woken and time.perf_counter() < until:
            self._loop.call_soon(self._stay_awake, until)

    async def run(self, metrics: Metrics) -> None:
        self._observe = metrics.turn_seconds.observe
        self._turn()
        while not self._failed.done():
            await asyncio.wait([self._failed], timeout=self._tick(self.wake))
        self._failed.result()

    async def started(self) -> None:
        pass

    async def close(self) -> None:
        sound = self._failed.cancel()
        await super().close()
        if sound:
            self.sequencer.close()
