"""The servers that are measured, each in a process of its own and in a temporary folder."""

import http.client
import json
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from stdnum.eu import eic

from server import folder as layout
from tieline._cli.examples import settings_text

DAY = "2027-01-12"
CLOCK = "2027-01-11T15:00+01:00"


@contextmanager
def process(*words: object, **options: Any) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen([str(word) for word in words], text=True, **options) as running:
        try:
            yield running
        finally:
            running.kill()


class Tieline:
    """A rehearsal of France-Germany with every rule check and the sync on."""

    def __init__(self, folder: Path, storage: str) -> None:
        layout.create(
            folder, settings_text("fr-de").replace("[storage]\n", f"[storage]\n{storage}\n")
        )
        self.folder, self.operator, self._traders = folder, layout.operator_token(folder) or "", 0

    def start(self, port: int = 0) -> float:
        """Returns the seconds until it listens."""
        words = [
            sys.executable,
            "-m",
            "tieline",
            "serve",
            str(self.folder),
            "--port",
            str(port),
            "--clock",
            CLOCK,
        ]
        started = time.perf_counter()
        self.process = psutil.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        with self.process.stdout as lines:
            self.port = int(lines.readline().rsplit(b":", 1)[1])
        return time.perf_counter() - started

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def http(self, method: str, path: str, body: str | None = None) -> bytes:
        with closing(http.client.HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request(method, path, body, {"Authorization": f"Bearer {self.operator}"})
            response = connection.getresponse()
            if response.status != 200:
                raise RuntimeError(f"{path}: {response.read()!r}")
            return response.read()

    def do(self, op: str, **fields: object) -> Any:
        return json.loads(self.http("POST", f"/v1/{op}", json.dumps(fields)))

    def offer(self, day: str = DAY) -> None:
        for way in {"from": "FR", "to": "DE"}, {"from": "DE", "to": "FR"}:
            self.do(
                "set_capacity",
                **way,
                start=f"{day}T00:00+01:00",
                resolution="PT60M",
                mw=[1000] * 24,
            )

    def trader(self, rate_limit: int = 0) -> str:
        code = ""
        while not eic.is_valid(code):
            self._traders += 1
            body = f"11XBENCH{self._traders:07}"
            code = body + eic.calc_check_digit(body)
        fields = {"roles": ["trader"], "agreements": ["rte", "amprion"], "rate_limit": rate_limit}
        return str(self.do("register", eic=code, name=code, **fields)["token"])

    def cpu_seconds(self) -> float:
        return float(sum(self.process.cpu_times()[:2]))

    def memory_bytes(self) -> int:
        return int(self.process.memory_info().rss)


@contextmanager
def tieline(storage: str = "") -> Iterator[Tieline]:
    """`storage` holds lines for that section of the settings."""
    with tempfile.TemporaryDirectory() as folder:
        server = Tieline(Path(folder), storage)
        server.start()
        try:
            server.offer()
            yield server
        finally:
            server.kill()


@contextmanager
def floor() -> Iterator[int]:
    """The port of a server that only echoes, after one sync."""
    with (
        tempfile.TemporaryDirectory() as folder,
        process(sys.executable, "-m", "bench.support.echo", folder, stdout=subprocess.PIPE) as echo,
    ):
        assert echo.stdout is not None
        yield int(echo.stdout.readline())


@contextmanager
def redis() -> Iterator[tuple[int, str]]:
    """The port of a Redis that syncs before it answers, and the hash of its allocation script."""
    if not shutil.which("redis-server"):
        raise SystemExit("this benchmark needs redis-server on the PATH")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    script = (Path(__file__).parent / "allocate.lua").read_bytes()
    options = [
        "--appendonly",
        "yes",
        "--appendfsync",
        "always",
        "--save",
        "",
        "--auto-aof-rewrite-percentage",
        0,
    ]
    with (
        tempfile.TemporaryDirectory() as folder,
        process(
            "redis-server",
            "--bind",
            "127.0.0.1",
            "--port",
            port,
            "--dir",
            folder,
            *options,
            stdout=subprocess.DEVNULL,
        ),
    ):
        for _ in range(100):
            time.sleep(0.1)
            with (
                suppress(ConnectionError),
                socket.create_connection(("127.0.0.1", port)) as connection,
            ):
                connection.sendall(
                    b"*3\r\n$6\r\nSCRIPT\r\n$4\r\nLOAD\r\n$%d\r\n%b\r\n" % (len(script), script)
                )
                digest = connection.recv(100).split()[1].decode()
                break
        yield port, digest
