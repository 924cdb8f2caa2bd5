"""The commands on the desk's page and on the participants' page work as they are printed."""

import shlex

from tests.support.pages import blocks
from tests.support.terminal import typed_at


def typed(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines]


def test_both_pages(server):
    server.offer(100)
    desk = server.register("DESK", "desk")
    for page, token in ("docs/participants.md", None), ("docs/desk.md", desk):
        for words in typed(page):
            if words[:2] != ["token", "reset"]:  # it needs a folder, and has a test of its own
                run = typed_at(server, *words, token=token)
                assert run.returncode == 0, (words, run.stderr)
    states = [row["state"] for row in server.do("activations")["activations"]]
    assert states == ["open", "cancelled"]
