"""The command, as people use it."""

import csv
import json
import re
import signal
import subprocess
import sys
import time
from datetime import datetime, timedelta
from urllib.request import urlopen

import pytest

from tests.support import needs
from tests.support.messages import DE_FR, FR_DE, contract, eic, outcome, request
from tests.support.process import ENVIRONMENT, ROOT, refusal, tieline
from tests.support.sockets import websocket
from tieline import BlockingClient
from tieline._cli import times
from tieline._cli.app import CommandError


def test_a_real_capacity_file_from_load_to_kill_and_recovery(servers):
    file = needs.shared("data/capacity/rte_intraday_offered_2016-03-11.json")
    server, day = servers(clock="2016-03-10T15:30+01:00").start(), "2016-03-11"
    loaded = server.run("capacity", "load", file)
    assert loaded.returncode == 0
    assert "BE" in loaded.stdout + loaded.stderr  # skipped, and listed
    series = json.loads(file.read_text("utf-8-sig"))["initial_offered_capacities_id"]
    (values,) = [
        s["values"]
        for s in series
        if (s["sender_country_name"], s["receiver_country_name"]) == ("France", "Germany")
    ]
    asked = [request(n, (f"{value['start_date']}/PT30M", 2000)) for n, value in enumerate(values)]
    token = server.register("A")
    with websocket(server, token) as client:
        answers = [client.ask(message) for message in asked]
    assert [outcome(answer) for answer in answers] == [
        [min(2000, value["value"])] for value in values
    ]
    books = server.book(FR_DE, day), server.book(DE_FR, day)
    server.kill()
    server.start()
    assert (server.book(FR_DE, day), server.book(DE_FR, day)) == books
    with websocket(server, token) as client:
        assert client.ask(asked) == answers
    assert server.stop() == tieline("verify", server.folder).returncode == 0


def test_a_first_day_with_local_times_and_tables(server):
    example = ROOT / "examples/capacity.csv"
    assert (
        len(list(csv.DictReader(tieline("capacity", "read", example).stdout.splitlines()))) == 192
    )
    assert server.run("capacity", "load", example).returncode == 0
    added = server.run(
        "participant",
        "add",
        eic("A"),
        "[red]A\x1b[2J",
        "--agreement",
        "rte",
        "--agreement",
        "amprion",
    )
    token = added.stdout.split()[-1]
    listed = server.run("participant", "list").stdout
    assert "[red]A" in listed
    assert "\x1b" not in listed
    assert re.search(
        r"14:15-14:30 +12.5 +12.5",
        server.run("request", "fr", "de", "14:15", "12,5", token=token).stdout,
    )
    assert server.positions(token) == {contract("13:15"): 12.5}
    assert re.search(r"14:15-14:30 +12.5 +0 +0 +12.5", server.run("positions", token=token).stdout)
    assert re.search(
        r"14:00-15:00 +1400 +1400 +1387.5 +open",
        server.run("capacity", "show", "--resolution", "60").stdout,
    )
    assert "gate_closed" in refusal(server.run("request", "FR", "DE", "05:15", "1", token=token))
    assert "--id is empty" in refusal(
        server.run("request", "FR", "DE", "14:15", 1, "--id", "", token=token)
    )
    assert "token" in refusal(server.run("positions", token="wrong"))
    assert "another server" in refusal(tieline("serve", server.folder, "--port", 0))
    server.stop()
    assert server.url in refusal(server.run("positions"))


def test_init_keeps_the_token_private_and_never_overwrites(tmp_path):
    assert tieline("init", tmp_path).returncode == 0
    token = tmp_path / "operator.token"
    before = token.read_text()
    assert "never overwrites" in refusal(tieline("init", tmp_path))
    assert (token.read_text(), token.stat().st_mode & 0o777) == (before, 0o600)


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["nonsense"], "nonsense"),
        (["init"], "DIR"),
        (["init", "x", "--grid", "mars"], "mars"),
        (["serve", "nowhere"], "tieline init"),
        (["serve", "nowhere", "--clock", "2027-01-12T04:00"], "offset"),
        (["verify", "nowhere"], "nowhere"),
        (["capacity", "read", "nothing.xml"], "nothing.xml"),
        (["participant", "add", "11XEXAMPLE-----F", "\udcc9nergie"], "nergie' is not UTF-8"),
    ],
)
def test_a_mistake_gets_a_plain_line(tmp_path, words, named):
    assert named in refusal(tieline(*words, cwd=tmp_path))


NOW = datetime.fromisoformat("2027-01-12T23:30Z")  # already the 13th in Paris


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("14:15", "2027-01-13T13:15Z/PT15M"),
        ("9:00-10:00", "2027-01-13T08:00Z/PT60M"),
        ("tomorrow 23:30-24:00", "2027-01-14T22:30Z/PT30M"),
        ("2027-03-28 01:00-03:00", "2027-03-28T00:00Z/PT60M"),
        ("2027-10-31 02:00-03:00A", "2027-10-31T00:00Z/PT60M"),
        ("2027-10-31 02:45B", "2027-10-31T01:45Z/PT15M"),
    ],
)
def test_local_times(typed, meant):
    assert times.contract(typed, NOW) == meant


@pytest.mark.parametrize(
    ("typed", "why"),
    [
        ("14:10", "whole"),
        ("14:15-15:15", "whole"),
        ("25:00", "time of day"),
        ("2027-03-28 02:15", "does not exist"),
        ("2027-10-31 02:15", "twice"),
        ("2027-10-31 02:00A-03:00B", "both A and B"),
    ],
)
def test_local_times_that_mean_nothing_or_two_things(typed, why):
    with pytest.raises(CommandError, match=why):
        times.contract(typed, NOW)


def visit(url, token):
    """Whatever its operator does, the demo goes on."""
    with BlockingClient(url, token) as operator:

        def wait_for(found):
            while not found():
                time.sleep(0.2)

        def refusals():
            metrics = urlopen(f"{url}/metrics").read().decode()
            return sum(map(float, re.findall(r'code="suspended"} (\S+)', metrics)))

        everyone = operator.call("participants")["participants"]
        (book,) = [who["eic"] for who in everyone if who["name"] == "Demo book"]
        operator.call("suspend", participant=book, ground="own_request", reason="a visit")
        wait_for(lambda: refusals() > 1)
        later = operator.now() + timedelta(days=5)
        operator.call("set_clock", to=later)
        wait_for(lambda: operator.capacity("FR", "DE", later.date() + timedelta(1))[0].offered)


def test_the_demo_trades_and_its_command_can_be_pasted(tmp_path):
    environment = ENVIRONMENT | {"TMPDIR": str(tmp_path)}
    (own := tmp_path / "server.py").write_text("raise SystemExit('a file of the user')")
    words = [sys.executable, "-P", "-m", "tieline", "demo", "--port", "0"]  # as the script runs
    with subprocess.Popen(
        words,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=environment,
        cwd=tmp_path,
    ) as demo:
        try:
            shown = ""
            while not re.search(r"[1-9]\d* explicit requests, [1-9]\d* flows", shown):
                shown += (line := demo.stdout.readline())
                assert line, shown
            assert all(
                word in shown
                for word in ("made up", "trader", "balancing", "sob", "desk", "operator")
            )
            pasted = re.search(r".*tieline'? request .*", shown)[0] + " --json"
            bare = ENVIRONMENT | {"PATH": "/nowhere"}
            assert (
                json.loads(subprocess.check_output(pasted, shell=True, env=bare))["op"] == "result"
            )
            visit(re.search(r"http://\S+", shown)[0], re.search(r"operator +(\S+)", shown)[1])
        finally:
            demo.send_signal(signal.SIGINT)
        assert "Traceback" not in demo.communicate()[0]
    assert (demo.returncode, list(tmp_path.iterdir())) == (0, [own])
