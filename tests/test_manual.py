"""The manual's examples work, and its links lead somewhere."""

import json
import os
import re
import shlex
import signal
import socket
import subprocess
from contextlib import suppress

import pytest

from tests.support.pages import blocks, check_python
from tests.support.process import COMMAND, ENVIRONMENT, ROOT
from tests.support.sockets import websocket

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def shows(shown, real):
    """Whether an example is a part of the real thing. Its `seq` and `ts` are only for show."""
    if isinstance(shown, dict):
        return all(
            key in real and (key in ("seq", "ts") or shows(value, real[key]))
            for key, value in shown.items()
        )
    if isinstance(shown, list):
        return all(any(shows(item, other) for other in real) for item in shown)
    return shown == real


def test_the_request_in_the_readme(server):
    server.offer(100)
    (code,) = blocks("README.md", "python")
    check_python(code, server, server.register("A"))


def test_the_conversation_on_the_api_page(server):
    server.offer(100)
    said = re.findall(r"^([→←])([^→←]*)", "".join(blocks("docs/api.md", "text")), re.M)
    assert len(said) > 20
    with websocket(server, server.register("A")) as client:
        for arrow, text in said:
            if arrow == "→":
                client.send(text)
            else:
                assert shows(json.loads(text), real := client.receive()), (text, real)


def test_the_first_day(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "tieline").write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    (tmp_path / "tieline").chmod(0o755)
    script = blocks("docs/operation.md", "sh")[0].replace(" --clock", f" --port {port} --clock")
    here = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "TIELINE_URL": f"http://127.0.0.1:{port}"}
    options = {"cwd": tmp_path, "env": ENVIRONMENT | here, "start_new_session": True}
    with subprocess.Popen(["bash", "-ec", script], stdout=subprocess.PIPE, **options) as shell:
        try:
            assert shell.wait(240) == 0
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
        shown = shell.stdout.read().decode()
    first, again = re.findall(r"full \(seq (\d+), id first\)", shown)
    assert first == again
    assert re.search(r"14:15-14:30 +25 +0 +0 +25", shown)
    assert re.search(r"14:00-15:00 +1400 +1400 +1375", shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, part in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if part:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert part in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
