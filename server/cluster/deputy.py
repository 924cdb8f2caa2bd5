"""Keeping the lease while the leader decides something that takes longer than a lease.

The closure of a large auction holds the event loop. Without this a standby would take over, begin
the same closure, and be replaced in its turn, for ever. A frozen process, a hung journal and a
lost network still end the lease.
"""

import asyncio
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from persistence.etcd import Etcd, UnreachableError
from server.cluster import limits


class Deputy:
    """A thread, with an `Etcd` that nothing else may use."""

    def __init__(self, etcd: Etcd, lease_seconds: int) -> None:
        self._etcd, self._pause = etcd, lease_seconds / limits.RENEWALS_PER_LEASE
        self._duty: tuple[int, float] | None = None  # which lease, and until when
        self._closed = False

    def start(self) -> None:
        threading.Thread(target=lambda: asyncio.run(self._run()), daemon=True).start()

    def close(self) -> None:
        self._closed = True

    @contextmanager
    def keeping(self, lease: int) -> Iterator[None]:
        self._duty = lease, time.monotonic() + limits.LONGEST_DECISION_SECONDS
        try:
            yield
        finally:
            self._duty = None

    async def _run(self) -> None:
        while not self._closed:
            if (duty := self._duty) and time.monotonic() < duty[1]:
                with suppress(UnreachableError):
                    await self._etcd.renew(duty[0])
            await asyncio.sleep(self._pause)
        await self._etcd.close()
