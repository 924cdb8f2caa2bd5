"""A server's life: lock, recover, warm up, listen, and stop."""

import asyncio
import gc
import secrets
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
from persistence.disk import LocalDisk
from persistence.journal import Journal
from server import folder as layout
from server import listening, logs, opening, recovery
from server import settings as settings_file
from server.clock import Clock, RehearsalClock, SystemClock
from server.driver import Driver
from server.metrics import Metrics
from server.sequencer import Sequencer
from server.settings import Settings

log = structlog.get_logger()

_GOODBYE_SECONDS = 0.5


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
    tls, disk = listening.tls_context(folder, settings.listen), LocalDisk(folder / layout.DATA)
    disk.lock()
    try:
        with listening.bind(settings.listen) as bound:
            uvloop.run(_run(folder, disk, settings, start, bound, tls, ready))
    finally:
        disk.unlock()


def _open(
    folder: Path, disk: LocalDisk, settings: Settings, start: int | None, driver: Driver
) -> Sequencer:
    recovered = recovery.recover(disk, secrets.randbits(62))
    market, clock = recovered.market, SystemClock(settings.clock.max_step_seconds)
    opening.check_kind(market, rehearsal=start is not None)
    if start is None:
        opening.check_time(market, clock.now(), settings)
    journal = Journal(disk, recovered.end)
    if journal.cut:
        log.warning("torn write cut from the journal", copy=disk.name(journal.cut))
    opening.warm_up(market)
    chosen: Clock = (
        clock if start is None else RehearsalClock(max(start, market.ts, market.setup.not_before))
    )
    sequencer = Sequencer(disk, recovered, journal, chosen, driver, settings.storage)
    opening.configure(sequencer, settings, start is not None, layout.operator_token(folder))
    sequencer.turn()
    log.info(
        "recovered", seq=market.seq, tail_bytes=recovered.tail_bytes, rehearsal=start is not None
    )
    return sequencer


def _tune_interpreter() -> None:
    # All that start-up made stays for good, and a turn's objects die by their reference counts:
    # collections can be rare, and need not visit the former.
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000, 10, 100)
    sys.setswitchinterval(0.0001)  # the queue gets the interpreter back from a snapshot this soon


async def _run(
    folder: Path,
    disk: LocalDisk,
    settings: Settings,
    start: int | None,
    bound: socket.socket,
    tls: ssl.SSLContext | None,
    ready: Callable[[str], None],
) -> None:
    loop, driver, stop = asyncio.get_running_loop(), Driver(disk.root), asyncio.Event()
    for number in signal.SIGTERM, signal.SIGINT:
        loop.add_signal_handler(number, stop.set)
    sequencer = _open(folder, disk, settings, start, driver)
    metrics = Metrics(sequencer, lambda: len(gateway.door.visits))
    gateway = Gateway(sequencer.dispatcher, metrics.text, listening.most_connections())
    _tune_interpreter()
    jobs = (
        driver.run(sequencer, metrics.turn_seconds.observe),
        sequencer.dispatcher.feeds.run(settings.listen.heartbeat_seconds),
        gateway.door.sweep(),
        stop.wait(),
    )
    tasks = [asyncio.create_task(job) for job in jobs]
    handshake = 10 if tls else None
    listener = await loop.create_server(
        gateway.door, sock=bound, ssl=tls, backlog=1024, ssl_handshake_timeout=handshake
    )
    ready(listening.url(settings.listen, bound))
    try:
        ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        listener.close()
        for task in ended:
            task.result()
        sequencer.unavailable = "the server is stopping"
        await asyncio.sleep(0.01)  # what is in the queue gets its answer
        for peer in gateway.sockets:
            peer.drop(sequencer.unavailable, WSCloseCode.GOING_AWAY)
        gateway.door.pre_shutdown()
        await gateway.door.shutdown(_GOODBYE_SECONDS)
    finally:
        # After a failure nobody can know what is on disk, so clients get no answer and retry.
        for visit in list(gateway.door.visits.values()):
            visit.transport.abort()
        for task in tasks:
            task.cancel()
        if driver.stop():
            sequencer.close()
            log.info("stopped", seq=sequencer.market.seq)
