"""A whole cluster on loopback, to try failover on: three members of etcd and three nodes.

`make cluster` runs this module. The tests and the benchmark use its etcd.
"""

import json
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any, NoReturn

from server import command
from server import folder as layout

MEMBERS = NODES = 3
_RESTART_SECONDS = 5


class Port:
    """A free port on loopback, which stays reserved while the process that listens on it is down."""

    def __init__(self) -> None:
        self._holder = socket.socket()
        self._holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._holder.bind(("127.0.0.1", 0))
        self.number: int = self._holder.getsockname()[1]
        if sys.platform != "linux":  # only there can a second socket listen on it
            self.close()

    def url(self, scheme: str = "http") -> str:
        return f"{scheme}://127.0.0.1:{self.number}"

    def close(self) -> None:
        self._holder.close()


class Program:
    """A process that can be started again, and whose output goes to a file."""

    def __init__(self, log: Path, *words: object) -> None:
        self.log, self._words = log, [str(word) for word in words]
        self.start()

    def start(self) -> None:
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self._words, stdout=log, stderr=log)

    def close(self) -> None:
        self.process.kill()
        self.process.wait()


class LocalEtcd:
    """Members with etcd's own defaults. They take a second or two to elect their leader."""

    def __init__(
        self, folder: Path, size: int = MEMBERS, scheme: str = "http", options: Sequence[str] = ()
    ) -> None:
        folder.mkdir(mode=0o700, parents=True)
        names = [f"etcd-{n}" for n in range(1, size + 1)]
        self._ports = [Port() for _ in range(2 * size)]
        self.urls = [port.url(scheme) for port in self._ports[:size]]
        peers = [port.url() for port in self._ports[size:]]
        everyone = ",".join(map("{}={}".format, names, peers))
        self.members = [
            Program(
                folder / f"{name}.log",
                *("etcd", "--name", name, "--data-dir", folder / name),
                *("--listen-client-urls", url, "--advertise-client-urls", url),
                *("--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer),
                *("--initial-cluster", everyone, "--initial-cluster-token", folder, *options),
            )
            for name, url, peer in zip(names, self.urls, peers, strict=True)
        ]

    def leader(self) -> Program | None:
        """The member that leads, if all are up and agree on it."""
        try:
            said = [_status(port) for port in self._ports[: len(self.members)]]
            ids = [status["header"]["member_id"] for status in said]
            (leader,) = {status["leader"] for status in said}
            return self.members[ids.index(leader)]
        except (OSError, HTTPException, LookupError, ValueError):
            return None

    def close(self) -> None:
        for member in self.members:
            member.close()
        for port in self._ports:
            port.close()


def _status(port: Port) -> Any:
    with closing(HTTPConnection("127.0.0.1", port.number, timeout=5)) as connection:
        connection.request("POST", "/v3/maintenance/status", "{}")
        return json.load(connection.getresponse())


def with_etcd(settings: str, urls: Sequence[str]) -> str:
    return settings.replace("\n[cluster]\n", f"\n[cluster]\netcd = {json.dumps(urls)}\n", 1)


def _run(root: Path, settings: str, stack: ExitStack) -> NoReturn:
    etcd = stack.enter_context(closing(LocalEtcd(root / "etcd")))
    programs = dict(zip(etcd.urls, etcd.members, strict=True))
    ports = [stack.enter_context(closing(Port())) for _ in range(NODES)]
    token = root / "node-1" / layout.TOKEN
    for n, port in enumerate(ports, 1):
        folder = root / f"node-{n}"
        layout.create(folder, with_etcd(settings, etcd.urls))
        (folder / layout.TOKEN).write_bytes(token.read_bytes())  # whichever leads first admits it
        words = sys.executable, "-m", "tieline", "serve", folder, "--port", port.number
        programs[port.url()] = stack.enter_context(
            closing(Program(folder.with_suffix(".log"), *words))
        )
    for url, program in programs.items():
        print(f"{program.log.stem}  {url}  pid {program.process.pid}  {program.log}")
    print(
        "\nIn another shell:\n"
        f"  export TIELINE_URL={','.join(port.url() for port in ports)}\n"
        f"  export TIELINE_TOKEN=$(cat {token})\n"
        f"  {command.as_typed()} clock\n\n"
        f"Kill any of them: it is started again after {_RESTART_SECONDS} s. "
        "Ctrl-C ends all, and deletes their data.\n",
        flush=True,
    )
    _supervise(list(programs.values()))


def _supervise(programs: Sequence[Program]) -> NoReturn:
    """Show each node's changes of role, and start again what has ended."""
    shown = dict.fromkeys(programs, 0)
    restart_at: dict[Program, float] = {}
    while True:
        time.sleep(0.1)
        for program in programs:
            name = program.log.stem
            if name.startswith("node"):
                *lines, _ = program.log.read_text().split("\n")
                for line in lines[shown[program] :]:
                    print(f"{name}: {line}", flush=True)
                shown[program] = len(lines)
            if program.process.poll() is None:
                continue
            if time.monotonic() > restart_at.setdefault(
                program, time.monotonic() + _RESTART_SECONDS
            ):
                del restart_at[program]
                program.start()
                print(f"{name}: started again, pid {program.process.pid}", flush=True)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit("name a file of settings, such as config/fr-de.toml")
    if not shutil.which("etcd"):
        sys.exit("a cluster needs etcd on the PATH (Debian: apt install etcd-server)")
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, lambda *_: sys.exit())
    with tempfile.TemporaryDirectory(prefix="tieline-") as root, ExitStack() as stack:
        _run(Path(root), Path(sys.argv[1]).read_text("utf-8"), stack)


if __name__ == "__main__":
    main()
