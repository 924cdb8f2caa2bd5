"""The real command, killed, starved of room, and started on damaged files."""

import re
import resource
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest
from websockets.exceptions import ConnectionClosed

from persistence.disk import LocalDisk
from server.backup import back_up
from server.recovery import recover
from tests.support.journals import flip, journal_files
from tests.support.messages import MORNING, contract, outcome, request
from tests.support.process import refusal, tieline
from tests.support.sockets import websocket

NOON = contract("12:00")


def ask(id):
    return request(id, (NOON, 0.01))


class Load:
    """A trader who keeps requests in flight until the connection breaks."""

    def __init__(self, server, name):
        self.server, self.token = server, server.register(name)
        self.replies, self.sent, self._ids = {}, [], count()
        self.busy = threading.Event()

    def run(self, frames=2000):
        try:
            with websocket(self.server, self.token) as socket:
                for frame in range(frames):
                    self.sent += (ids := [str(next(self._ids)) for _ in range(8)])
                    for id in ids:
                        socket.send(ask(id))
                    for id in ids:
                        self.replies[id] = socket.receive()
                    if frame == 10:
                        self.busy.set()
        except ConnectionClosed:
            pass
        finally:
            self.busy.set()

    def check(self):
        """Each answer is there without a retry, and after retries each request is there once."""
        assert self.replies
        assert all(outcome(reply) == [0.01] for reply in self.replies.values())
        assert self.replies.items() <= self._results().items()
        with websocket(self.server, self.token) as socket:
            for start in range(0, len(self.sent), 1000):
                for reply in socket.ask([ask(id) for id in self.sent[start : start + 1000]]):
                    assert self.replies.setdefault(reply["id"], reply) == reply
        assert self.server.positions(self.token) == {NOON: len(self.sent) / 100}

    def _results(self):
        results, page = {}, {"next": 0, "more": True}
        while page["more"]:
            page = self.server.do("allocations", {"after": page["next"]}, self.token)
            for result in page["results"]:
                results[result["id"]] = {key: result[key] for key in self.replies["0"]}
        return results


def serve(server, *words):
    """A start that is to be refused."""
    return tieline("serve", server.folder, "--port", 0, *words, timeout=120)


def last_line(text):
    assert "Traceback" not in text
    return text.splitlines()[-1]


def test_kill_9_under_load_loses_no_answer_and_repeats_none(servers):
    server = servers().set("storage", snapshot_every_mib=0.02).start()
    server.offer(10_000)
    loads = [Load(server, name) for name in ("north", "south", "west")]
    for _ in range(2):
        with ThreadPoolExecutor(len(loads)) as pool:
            runs = [pool.submit(load.run) for load in loads]
            for load in loads:
                load.busy.wait()
            server.kill()
        server.start()
        for load, run in zip(loads, runs, strict=True):
            run.result()
            load.check()
            load.busy.clear()
    assert server.stop() == 0
    assert "snapshot taken" in server.log.read_text()
    assert tieline("verify", server.folder).returncode == 0


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_at_a_file_size_limit_it_stops_without_an_answer_and_loses_nothing(server):
    server.offer(10_000)
    load = Load(server, "north")
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (50_000, 50_000))
    load.run()
    assert server.process.wait() == 1
    said = last_line(server.log.read_text())
    assert re.fullmatch(r"tieline: cannot write .*\.journal at offset \d+: File too large", said)
    assert len(load.replies) < len(load.sent)
    server.start()
    assert "torn write cut" in server.log.read_text()
    load.check()


def test_a_flipped_byte_is_named_and_the_manual_s_steps_work(server, tmp_path):
    token, data = server.register("north"), server.folder / "data"
    server.offer(100)
    for id in "first", "second":
        server.send(token, ask(id))
    back_up(server.folder, tmp_path / "earlier")
    server.send(token, ask("third"))
    assert server.stop() == 0
    (path,) = journal_files(data)
    flip(path, flipped := path.read_bytes().index(b"second"))
    damaged = path.read_bytes()
    for run in (
        serve(server, "--clock", MORNING),
        tieline("verify", server.folder),
        tieline("backup", server.folder, tmp_path / "backup"),
    ):
        found = re.search(rf"{re.escape(str(path))} is damaged at offset (\d+)", refusal(run))
        assert 0 < flipped - int(found[1]) < 300
    assert path.read_bytes() == damaged
    assert not list(tmp_path.glob("backup*"))

    with path.open("r+b") as file:
        file.write((tmp_path / "earlier/data/journal" / path.name).read_bytes())
    assert recover(LocalDisk(data)).market.ledger.by_id(2, "third")

    path.write_bytes(damaged[: int(found[1])])  # the last resort
    for folder in "snapshots", "archive", "landmarks":
        shutil.rmtree(data / folder, ignore_errors=True)
    assert server.start().positions(token) == {NOON: 0.01}


def test_a_folder_has_one_server_and_one_kind_of_data(servers):
    rehearsal = servers().start()
    assert "another server is using it" in refusal(serve(rehearsal, "--clock", MORNING))
    rehearsal.do("status")
    rehearsal.kill()
    assert "holds a rehearsal's data: start it with --clock" in refusal(serve(rehearsal))

    live = servers(clock=None).start()
    assert (
        outcome(live.send(live.operator, {"op": "set_clock", "to": "2099-01-01T00:00Z"}))
        == "bad_request"
    )
    assert live.stop() == 0
    (path,) = journal_files(live.folder / "data")
    before = path.read_bytes()
    assert "holds live data" in refusal(serve(live, "--clock", MORNING))
    assert path.read_bytes() == before


def test_a_backup_under_load_restores_all_that_was_answered_before_it(servers, tmp_path):
    server = servers().set("storage", snapshot_every_mib=0.05).set("listen", heartbeat_seconds=0.05)
    server.start().offer(10_000)
    load, backup = Load(server, "north"), tmp_path / "backup"
    with ThreadPoolExecutor(1) as pool, websocket(server) as watcher:
        running = pool.submit(load.run)
        load.busy.wait()
        watcher.subscribe("capacity")
        while (heartbeat := watcher.receive(heartbeats=True))["op"] != "heartbeat":
            pass
        before = dict(load.replies)
        made = tieline("backup", server.folder, backup)
        assert made.returncode == 0, made.stderr
        seen = "--seq", heartbeat["seq"], "--hash", heartbeat["hash"]
        assert "vouches for" in tieline("verify", server.folder, *seen).stdout
        server.kill()
    running.result()
    assert "never had that hash" in refusal(tieline("verify", backup, "--hash", "0" * 64))

    shutil.rmtree(server.folder)
    restored = tieline("restore", backup, server.folder)
    assert made.stdout.split()[-1] in restored.stdout
    assert (server.folder / "operator.token").stat().st_mode & 0o077 == 0
    server.start()
    load.replies = before
    load.check()
