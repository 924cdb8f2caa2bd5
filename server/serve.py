"""A server's life: lock, recover, warm up, listen, and stop."""

import asyncio
import gc
import signal
import socket
import ssl
import sys
from collections.abc import Callable
from pathlib import Path

import structlog
import uvloop
from aiohttp import WSCloseCode
from msgspec import structs

from gateway.http import Gateway
from persistence.etcd_log import DeposedError
from server import listening, logs, lost_token
from server import settings as settings_file
from server.cluster import membership
from server.cluster.node import Node
from server.driver import Driver, LocalDriver
from server.launch import Launch
from server.metrics import Metrics

log = structlog.get_logger()

_GOODBYE_SECONDS = 0.5
_HANDSHAKE_SECONDS = 10


def serve(
    folder: Path,
    host: str | None,
    port: int | None,
    start: int | None,
    ready: Callable[[str], None],
) -> None:
    """Serve until SIGTERM or SIGINT. With `start`, as a rehearsal whose clock begins there."""
    settings = settings_file.load(folder)
    given = {key: value for key, value in (("host", host), ("port", port)) if value is not None}
    settings = structs.replace(settings, listen=structs.replace(settings.listen, **given))
    logs.configure(settings.log)
    tls, launch = listening.tls_context(folder, settings.listen), Launch(folder, settings, start)
    launch.disk.lock()
    try:
        with listening.bind(settings.listen) as bound:
            server = _Server(launch, bound, tls, ready)
            while not server.stopped:
                uvloop.run(server.term())
    finally:
        launch.disk.unlock()


def _tune_interpreter() -> None:
    # All that start-up made stays for good, and a turn's objects die by their reference counts:
    # collections can be rare, and need not visit the former.
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000, 10, 100)
    sys.setswitchinterval(0.0001)  # the queue gets the interpreter back from a snapshot this soon


class _Server:
    """A server by itself has one term. A cluster's deposed leader starts another, from its disk."""

    def __init__(
        self,
        launch: Launch,
        bound: socket.socket,
        tls: ssl.SSLContext | None,
        ready: Callable[[str], None],
    ) -> None:
        self.stopped = False
        self._launch, self._bound, self._tls = launch, bound, tls
        self._url = listening.url(launch.settings.listen, bound)
        self._ready: Callable[[str], None] | None = ready

    async def term(self) -> None:
        stop = asyncio.Event()

        def on_signal() -> None:
            self.stopped = True  # also after this term has returned, while its loop winds down
            stop.set()

        for number in signal.SIGTERM, signal.SIGINT:
            asyncio.get_running_loop().add_signal_handler(number, on_signal)
        gc.unfreeze()  # the market of the term before, if there was one
        gc.collect()
        driver = self._new_driver()
        try:
            await self._serve(driver, stop)
        except DeposedError as error:
            log.error("no longer the leader", why=str(error))
        finally:
            await driver.close()
        if self.stopped:
            log.info("stopped", seq=driver.sequencer.journal.head.seq)

    def _new_driver(self) -> Driver:
        if self._launch.settings.cluster.etcd:
            return Node(self._launch, self._url)
        membership.check_alone(self._launch.disk)
        return LocalDriver(self._launch)

    async def _serve(self, driver: Driver, stop: asyncio.Event) -> None:
        dispatcher = driver.sequencer.dispatcher
        metrics = Metrics(driver.sequencer, lambda: len(gateway.door.visits))
        gateway = Gateway(dispatcher, metrics.text, listening.most_connections())
        _tune_interpreter()
        jobs = (
            driver.run(metrics),
            self._listen(driver, gateway),
            dispatcher.feeds.run(self._launch.settings.listen.heartbeat_seconds),
            gateway.door.sweep(),
            lost_token.watch(self._launch.folder, dispatcher),
            stop.wait(),
        )
        _, listener, *_ = tasks = [asyncio.create_task(job) for job in jobs]
        try:
            ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            listener.cancel()
            for task in ended:
                task.result()
            await driver.drain()
            for peer in gateway.sockets:
                peer.drop("the server is stopping", WSCloseCode.GOING_AWAY)
            gateway.door.pre_shutdown()
            await gateway.door.shutdown(_GOODBYE_SECONDS)
        finally:
            # After a failure nobody can know what is on disk, so clients get no answer and retry.
            for visit in list(gateway.door.visits.values()):
                visit.transport.abort()
            for task in tasks:
                task.cancel()

    async def _listen(self, driver: Driver, gateway: Gateway) -> None:
        await driver.started()
        loop = asyncio.get_running_loop()
        listener = await loop.create_server(
            gateway.door,
            sock=self._bound.dup(),  # the port stays ours between two terms
            ssl=self._tls,
            backlog=1024,
            ssl_handshake_timeout=_HANDSHAKE_SECONDS if self._tls else None,
        )
        try:
            if self._ready:
                self._ready(self._url)
                self._ready = None
            await loop.create_future()
        finally:
            listener.close()
