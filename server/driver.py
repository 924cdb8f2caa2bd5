"""The sequencer on an event loop: when turns happen, and where slow work goes."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from gateway.registry import Later
from server.clock import seconds_until
from server.history import HistoryProcess
from server.sequencer import Sequencer

_TICK_SECONDS = 0.1  # the longest between two looks at the timers


class Driver:
    """The sequencer's `Workers`."""

    def __init__(self, data: Path) -> None:
        self._loop = asyncio.get_running_loop()
        self._thread = ThreadPoolExecutor(1, "snapshot")
        self._history = HistoryProcess(data)
        self._woken = True  # no turn before `run`
        self._failed: asyncio.Future[None] = self._loop.create_future()
        self._sequencer: Sequencer
        self._observe: Callable[[float], None]

    def wake(self) -> None:
        if not self._woken:
            self._woken = True
            self._loop.call_soon(
                self._turn
            )  # after every other connection that is ready to be read

    def background(self, job: Callable[[], None]) -> Future[None]:
        return self._thread.submit(job)

    def later(self, later: Later[Any], seq: int, id: str | None) -> Awaitable[bytes]:
        return self._history.ask(later, seq, id)

    def _turn(self) -> None:
        self._woken, started = False, time.perf_counter()
        try:
            if not self._failed.done() and self._sequencer.turn():
                self._observe(time.perf_counter() - started)
        except BaseException as error:
            self._failed.set_exception(
                error if isinstance(error, Exception) else RuntimeError(error)
            )

    async def run(self, sequencer: Sequencer, observe: Callable[[float], None]) -> None:
        """Take turns until cancelled. Raises what stopped a turn, after which there are no more."""
        self._sequencer, self._observe = sequencer, observe
        self._turn()
        while not self._failed.done():
            wait = seconds_until(sequencer.clock, sequencer.next_deadline())
            if not wait:
                self.wake()
            await asyncio.wait([self._failed], timeout=min(max(wait, 0.001), _TICK_SECONDS))
        self._failed.result()

    def stop(self) -> bool:
        """End the turns and wait for the workers. Returns whether every turn went well."""
        sound = self._failed.cancel()
        self._history.close()
        self._thread.shutdown()
        return sound
