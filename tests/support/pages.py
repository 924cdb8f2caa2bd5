"""The examples in the manual's pages."""

import contextlib
import io
import os
import re
import shlex
import signal
import socket
import subprocess

from tests.support.process import COMMAND, ENVIRONMENT, ROOT


def blocks(page, language):
    """The text of each fenced block in a language. `page` is a path such as `docs/client.md`."""
    found = re.findall(rf"^```{language}\n(.*?)^```$", (ROOT / page).read_text(), re.M | re.S)
    assert found, f"{page} has no {language} block"
    return found


def check_python(code, server, token):
    """Run an example against a server. It must print just what its comments say, line by line."""
    runnable = re.sub(r"https?://[^\"]+", server.url, code).replace('"TOKEN"', repr(token))
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(runnable, {"__name__": "__main__"})
    assert printed.getvalue().splitlines() == re.findall(r"# (.*)", code)


def run_shell(script, folder):
    """What a walk-through prints. It serves on a free port, and whatever it leaves is ended."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (folder / "examples").symlink_to(ROOT / "examples")
    (folder / "tieline").write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    (folder / "tieline").chmod(0o755)
    script = script.replace(" --clock", f" --port {port} --clock")
    here = {"PATH": f"{folder}:{os.environ['PATH']}", "TIELINE_URL": f"http://127.0.0.1:{port}"}
    options = {"cwd": folder, "env": ENVIRONMENT | here, "start_new_session": True}
    with subprocess.Popen(["bash", "-ec", script], stdout=subprocess.PIPE, **options) as shell:
        try:
            assert shell.wait(240) == 0
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
        return shell.stdout.read().decode()
