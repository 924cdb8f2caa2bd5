"""The manual's examples work, and its links lead somewhere."""

import json
import re

import pytest

from tests.support.pages import blocks, check_python, run_shell
from tests.support.process import ROOT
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
    shown = run_shell(blocks("docs/operation.md", "sh")[0], tmp_path)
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
