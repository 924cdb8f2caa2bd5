"""Setting the demo up, running its players, and clearing it away."""

import asyncio
import re
import runpy
import signal
import socket
import sys
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from stdnum.eu import eic

from server import folder as layout
from tieline import Client, TielineError
from tieline._cli.app import CommandError
from tieline._cli.demo import auction, board, players
from tieline._cli.examples import settings_text, shipped

_USUAL_PORT = 8470
_TRADERS = 3


def run(port: int | None) -> None:
    with tempfile.TemporaryDirectory(prefix="tieline-demo-") as folder:
        asyncio.run(_until_interrupted(Path(folder), _free_port() if port is None else port))


def _free_port() -> int:
    with socket.socket() as probe, suppress(OSError):
        probe.bind(("127.0.0.1", _USUAL_PORT))
        return _USUAL_PORT
    return 0


async def _until_interrupted(folder: Path, port: int) -> None:
    demo = asyncio.create_task(_play(folder, port))
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        asyncio.get_running_loop().add_signal_handler(number, demo.cancel)
    with suppress(asyncio.CancelledError):
        await demo


@asynccontextmanager
async def _serving(folder: Path, port: int) -> AsyncIterator[str]:
    # Without the intraday auctions' pauses, so that there is trade to see at any hour.
    layout.create(
        folder, re.sub(r"\[\[recurring_halt\]\]\n([^\n\[].*\n)*", "", settings_text("europe"))
    )
    words = ["serve", str(folder), "--port", str(port), "--clock", datetime.now(UTC).isoformat()]
    print(
        "Starting a server. The first start compiles its kernels, which takes about half a minute.",
        flush=True,
    )
    with (folder / "log").open("w") as log:
        server = await asyncio.create_subprocess_exec(
            *(sys.executable, "-m", "tieline", *words),
            stdout=asyncio.subprocess.PIPE,
            stderr=log,
            cwd=Path(layout.__file__).parents[1],  # `-m` would import the user's own server.py
        )
    try:
        assert server.stdout is not None
        if not (line := await server.stdout.readline()):
            last = (folder / "log").read_text().strip().rpartition("\n")[2]
            raise CommandError(last.removeprefix("tieline: ") or "the server did not start")
        yield line.decode().split()[-1]
    finally:
        with suppress(ProcessLookupError):
            server.kill()  # its data is about to be deleted
        await asyncio.shield(server.wait())


async def _register(
    operator: Client, name: str, *roles: str, entities: tuple[str, ...] = ()
) -> str:
    bodies = (f"11XDEMO{name.upper().replace(' ', '')}"[:14].ljust(15, filler) for filler in "-0")
    code = next(filter(eic.is_valid, (body + eic.calc_check_digit(body) for body in bodies)))
    fields = {"eic": code, "name": f"Demo {name}", "roles": roles, "entities": entities}
    return str((await operator.call("register", fields, agreements=["rte", "amprion"]))["token"])


async def _play(folder: Path, port: int) -> None:
    async with _serving(folder, port) as url:
        operator_token = layout.operator_token(folder) or ""
        async with Client(url, operator_token) as operator:
            today = await players.publish(operator)
            await operator.call(
                "announce", text="This is a demo: all capacity and every participant is made up."
            )
            yours = {
                "trader": await _register(operator, "trader", "trader"),
                "balancing": await _register(
                    operator, "actor", "trader", "balancing", entities=("DEMO-1",)
                ),
                "sob": await _register(operator, "sob", "sob"),
                "desk": await _register(operator, "desk", "desk"),
                "operator": operator_token,
            }
            traders = [await _register(operator, f"bot {n + 1}", "trader") for n in range(_TRADERS)]
            order_book = runpy.run_path(str(shipped("examples") / "order_book.py"))["play"]
            jobs = [
                board.show(url, yours),
                players.keep_publishing(operator, today),
                auction.play(url, operator, traders),
                players.keep_playing(order_book, url, await _register(operator, "book", "sob")),
                *(players.keep_playing(players.trade, url, token) for token in traders),
            ]
            tasks = [asyncio.create_task(job) for job in jobs]
            try:
                await asyncio.gather(*tasks)
            except TielineError:
                await asyncio.sleep(1)  # Ctrl-C reaches the server too, perhaps first
                raise
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.gather(*tasks, return_exceptions=True)
