"""Every command of the operators' runbook and of the page on explaining, in the order printed."""

import re
import shlex

import pytest

from tests.support.messages import DE_FR, contract, request
from tests.support.pages import blocks
from tests.support.terminal import typed_at

Q2, HOUR = contract("13:15"), contract("13:00", 60)
FILES = {
    "prices.csv": f"zone,contract,price\nFR,{HOUR},50\nDE,{HOUR},75.50\n",
    "day-ahead.csv": f"from,to,contract,mw\nFR,DE,{HOUR},5\n",
    "schedule.csv": f"from,to,contract,mw\nFR,DE,{HOUR},30\n",
}


@pytest.fixture
def trader(server):
    who = {"eic": "11XEXAMPLE-----F", "name": "Example Energy", "agreements": ["rte", "amprion"]}
    token, rival = server.do("register", who, roles=["trader"])["token"], server.register("RIVAL")
    server.offer(100)
    server.send(rival, request(1, (Q2, 90)))
    server.send(rival, request(2, (Q2, 15), way=DE_FR))
    server.send(token, request("mine", (HOUR, 50)))
    return token


def follow(server, page, token=None):
    """What the page's commands print, with single spaces."""
    lines = "".join(blocks(page, "sh")).splitlines()
    runs = [typed_at(server, *shlex.split(line)[1:], token=token) for line in lines]
    assert [run.stderr for run in runs if run.returncode] == []
    return " ".join(word for run in runs for word in run.stdout.split())


def test_the_pages(server, trader, tmp_path, monkeypatch):
    shown = follow(server, "docs/explain.md", trader)
    assert "RIVAL" not in shown
    for line in blocks("docs/explain.md", "text")[0].splitlines():
        for part in re.split(r"seq \d.*|^ +\d +[\d.]+", line):  # all but places and times
            assert " ".join(part.split()) in shown

    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    shown = follow(server, "docs/operators.md")
    assert "14:15-14:30 100 80 -20" in shown
    assert "RIVAL FR DE 2027-01-12 14:00-15:00 emergency 3.75 25.5 95.63" in shown
    assert "Example Energy 2027-01-12 14:15-14:30 25 30 5" in shown
    assert "RIVAL FR DE 1 15 3.75" in shown
