"""The auctions' pages say what the product does."""

import re

import msgspec
import typer

from auctions import rules
from tests.support.pages import blocks, run_shell
from tests.support.process import ROOT
from tests.support.terminal import shown, typed
from tieline._cli import auctions


def named(page):
    return set(re.findall(r"`([\w-]+)`", (ROOT / page).read_text()))


def test_the_first_auction(tmp_path):
    (script,) = blocks("docs/auctions.md", "sh")
    printed = " ".join(run_shell(script, tmp_path).split())
    promised = re.findall(r"^tieline auction .*# (.*)", script, re.M)
    assert len(promised) == 4
    assert [words for words in promised if words not in printed] == []


def test_clearing_without_a_server(monkeypatch):
    monkeypatch.chdir(ROOT)
    line, printed = blocks("docs/auctions.md", "console")[0].splitlines()
    assert shown(typed(line.removeprefix("$ tieline"))) == printed


def test_every_command_and_every_setting_is_listed():
    assert "clear" in shown(typed("auction --help"))  # which also loads the commands
    assert set(typer.main.get_command(auctions.app).commands) <= named("docs/auctions.md")
    keys = {f.name for kind in rules.Setting.__subclasses__() for f in msgspec.structs.fields(kind)}
    assert keys <= named("docs/auction-settings.md")
