"""The `tieline` command in the test's own process, for tests that type hundreds of lines."""

import io
import shlex
from contextlib import redirect_stderr, redirect_stdout
from subprocess import CompletedProcess
from unittest.mock import patch

import pytest

from tieline._cli import app


def typed(line, *more):
    """Run the words of a line, and then `more` as they are."""
    words = ["tieline", *shlex.split(line), *map(str, more)]
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", newline=""), io.StringIO()
    with (
        patch("sys.argv", words),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as end,
    ):
        app.run()
    out.seek(0)
    return CompletedProcess(words, end.value.code, out.read(), err.getvalue())


def typed_at(server, *words, token=None):
    """A command against a server, as the operator unless a token is given."""
    return typed("", *words, "--url", server.url, "--token", token or server.operator)


def said(server, *words, token=None):
    return shown(typed_at(server, *words, token=token))


def shown(run):
    """What a command that must succeed printed, with single spaces."""
    assert run.returncode == 0, run.stderr
    return " ".join(run.stdout.split())
