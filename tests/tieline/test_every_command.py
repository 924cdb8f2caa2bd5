"""What holds for every command, present and future: it explains itself, and refuses plainly."""

import importlib
import pkgutil
import re
import socket

import pytest
import typer

from tests.support.messages import eic
from tests.support.process import ROOT, refusal
from tests.support.terminal import shown, typed
from tieline._cli import commands
from tieline._cli.app import app

for module in pkgutil.iter_modules(commands.__path__):
    importlib.import_module(f"{commands.__name__}.{module.name}")


def tree(command, name=""):
    yield name.strip(), command
    for word, below in getattr(command, "commands", {}).items():
        yield from tree(below, f"{name} {word}")


EVERYTHING = dict(tree(typer.main.get_command(app)))
ENDLESS = {"demo", "serve", "folders", "desk watch"}
COMMANDS = [n for n, c in EVERYTHING.items() if not hasattr(c, "commands") and n not in ENDLESS]

# A likely value for each required parameter: by its name, or by its command and name.
LIKELY = {
    name: value
    for value, names in {
        "1": "seq, mw, halt, invoice, amount, number, activation, request",
        "FR": "source, zone",
        "DE": "target",
        "14:15": "contract",
        "14:15 25": "legs",
        "2027": "year",
        "2027-02-01": "day, delivery, expires, first_day, last_day",
        "2027-02-01T14:00": "start, closes, remedy_by",
        "2027-02-01T15:00": "end",
        "words": "reason, text, contact, name, entity",
        eic("A"): "eic, participant, recipient",
        "FR-ES-M-BASE-270201-01": "code, yearly, monthly",
        "ife": "rules",
        "RTE": "issuer",
        "monthly": "horizon",
        "buy": "side",
        "breach": "ground",
        "own_request": "participant withdraw ground",
        "emergency": "curtail reason",
        "capacity": "kind",
        "table.csv": "file",
        "absent": "folder, inbox, restore source",
        "copy": "outbox, backup target",
    }.items()
    for name in names.split(", ")
}
# The last is how bytes that are not UTF-8 arrive.
WRONG = ["no\nsense", "-1", "9" * 30, "9999-12-31", "a-folder", "table.csv", "\udce9"]


def line(name, /, **changed):
    """A command's words. A parameter that is changed to None is left out."""
    options, arguments = [], []
    for parameter in EVERYTHING[name].params:
        key = parameter.name
        if key in changed:
            values = [] if changed[key] is None else [changed[key]]
        else:
            values = (
                LIKELY.get(f"{name} {key}", LIKELY.get(key)).split() if parameter.required else []
            )
        if parameter.param_type_name == "argument":
            arguments += values
        else:
            options += [f"{parameter.opts[0]}={value}" for value in values]
    return [*name.split(), *options, "--", *arguments]


def takes(name, key):
    return any(parameter.name == key for parameter in EVERYTHING[name].params)


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.setattr(typer.main, "get_command", lambda _: EVERYTHING[""])  # slow to build
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a-folder").mkdir()
    (tmp_path / "table.csv").write_bytes((ROOT / "examples/capacity.csv").read_bytes())


@pytest.fixture(scope="module")
def served(module_servers):
    server = module_servers().start()
    server.offer(100)
    server.register("A")
    server.trader = server.register("B")
    return server


@pytest.mark.parametrize("name", EVERYTHING)
def test_help_explains_the_command_and_each_parameter(name):
    command = EVERYTHING[name]
    assert command.help
    assert [parameter.name for parameter in command.params if not parameter.help] == []
    assert f"Usage: tieline {name}" in shown(typed(name, "--help"))


@pytest.mark.parametrize("name", COMMANDS)
def test_a_mistake_is_refused_plainly(name, served):
    where = {"url": served.url, "token": served.operator} if takes(name, "url") else {}

    def run(**changed):
        ran = typed("", *line(name, **where | changed))
        if ran.returncode:
            assert not re.search(r"Errno|internal|Error\b", refusal(ran)), ran.args
        return ran

    if where:
        assert "token" in refusal(run(token="tl_mistyped"))
        if "forbidden" not in run(token=served.trader).stderr:
            where["token"] = served.trader
    for parameter in EVERYTHING[name].params:
        key = parameter.name
        if parameter.required:
            assert run(**{key: None}).returncode, key
        if key in where or getattr(parameter, "is_flag", False):
            continue
        for value in WRONG:
            run(**{key: value})
        empty = run(**{key: ""})
        if where and key not in ("file", "path"):  # an empty path is the present folder
            assert re.search("is empty|Invalid value", refusal(empty)), key


@pytest.mark.parametrize("name", [name for name in EVERYTHING if takes(name, "url")])
def test_a_server_that_is_away_is_named(name):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        assert f"{url}: nothing listens there" in refusal(typed("", *line(name, url=url)))


@pytest.mark.parametrize("name", ["folders", "desk watch"])
def test_what_runs_until_interrupted_asks_for_its_token_at_once(name, served):
    assert "needs a token" in refusal(typed("", *line(name, url=served.url, token="")))


def test_the_examples_are_written_once(tmp_path):
    shown(typed("examples"))
    pages = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    named = set(re.findall(r"examples/[\w/]+\.\w+", pages))
    assert named
    for path in named:
        assert (tmp_path / path).read_bytes() == (ROOT / path).read_bytes()
    (tmp_path / "examples/bids.csv").write_text("mine")
    assert "exists" in refusal(typed("examples"))
    assert (tmp_path / "examples/bids.csv").read_text() == "mine"
