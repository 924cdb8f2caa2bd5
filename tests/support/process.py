"""The real `tieline` command, in processes of its own."""

import http.client
import json
import os
import subprocess
import sys
from pathlib import Path

from tests.support.messages import MORNING, Shortcuts
from tests.support.terminal import typed

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "tieline"]
ENVIRONMENT = {key: value for key, value in os.environ.items() if not key.startswith("TIELINE_")}
ENVIRONMENT["PYTHONPATH"] = str(ROOT)


def tieline(*words, env=None, **options):
    return subprocess.run(
        [*COMMAND, *map(str, words)],
        capture_output=True,
        text=True,
        env=ENVIRONMENT | (env or {}),
        check=False,
        **options,
    )


def refusal(run):
    """What a command that must fail said. It is at most two plain lines."""
    assert run.returncode != 0, run.stdout
    assert 1 <= len(run.stderr.splitlines()) <= 2, run.stderr
    return run.stderr


class Server(Shortcuts):
    def __init__(self, folder, clock=MORNING, grid="fr-de"):
        self.folder, self.clock, self.process = folder, clock, None
        self.log = folder.with_suffix(".log")
        made = typed("init", folder, "--grid", grid)
        assert made.returncode == 0, made.stderr
        self.operator = (folder / "operator.token").read_text().strip()

    def set(self, section, **keys):
        """Add settings to a section of tieline.toml."""
        path = self.folder / "tieline.toml"
        lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
        path.write_text(path.read_text().replace(f"\n[{section}]\n", f"\n[{section}]\n{lines}", 1))
        return self

    def start(self, port=0, **options):
        words = [
            "serve",
            str(self.folder),
            "--port",
            str(port),
            *(["--clock", self.clock] if self.clock else []),
        ]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [*COMMAND, *words],
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env=ENVIRONMENT,
                **options,
            )
        with self.process.stdout:
            line = self.process.stdout.readline()
        assert line.startswith("listening on"), self.log.read_text()
        self.url = line.split()[-1]
        self.port = int(self.url.rsplit(":", 1)[1])
        return self

    def stop(self):
        self.process.terminate()
        return self.process.wait()

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def http(self, method, path, body=None, token=None, headers=None):
        """The response, with its content as `body`."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            authorization = {"Authorization": f"Bearer {token}"} if token else {}
            connection.request(method, path, body, authorization | (headers or {}))
            response = connection.getresponse()
            response.body = response.read()
            return response
        finally:
            connection.close()

    def send(self, token, message):
        return json.loads(
            self.http("POST", f"/v1/{message['op']}", json.dumps(message), token).body
        )

    def run(self, *words, token=None):
        """A `tieline` command against this server, as the operator unless a token is given."""
        return tieline(
            *words, env={"TIELINE_URL": self.url, "TIELINE_TOKEN": token or self.operator}
        )
