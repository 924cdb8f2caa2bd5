"""The operators' commands, as they are typed, against one real server."""

import json

import pytest

from tests.support.messages import DE_FR, contract, eic, request
from tests.support.process import refusal
from tests.support.terminal import said, typed_at

Q2, HOUR = contract("13:15"), contract("13:00", 60)


@pytest.fixture(scope="module")
def server(module_servers):
    server = module_servers().start()
    server.offer(100)
    server.a, rival = server.register("A"), server.register("RIVAL")
    server.send(rival, request(1, (Q2, 90)))
    server.send(rival, request(2, (Q2, 15), way=DE_FR))
    server.seq = server.send(server.a, request("mine", (HOUR, 50)))["seq"]
    return server


def test_looking_back(server):
    own = said(server, "explain", "--id", "mine", token=server.a)
    assert "14:15-14:30: 25 MW were left, and 50 MW were needed" in own
    assert "Used by: others 75" in own
    assert "RIVAL" not in own
    assert "Used by: RIVAL 75" in said(server, "explain", server.seq)
    assert "--id" in refusal(typed_at(server, "explain"))
    history = json.loads(said(server, "capacity", "history", "FR", "DE", "14:15", "--json"))
    assert [row["available"] for row in history["changes"][:4]] == [100, 10, 25, 0]
    assert "RIVAL 2027-01-12 14:15-14:30 90 15 0 75" in said(
        server, "book", "--seq", server.seq - 1
    )
    assert "RIVAL FR DE 1 15 3.75" in said(server, "blocking", "--least", 1)


def test_a_halt_and_a_reassessment(server):
    span = "FR", "DE", "--start", "18:00", "--end", "18:30", "--reason", "line [red]out\x1b[2J"
    tonight = typed_at(server, "halt", "--start", "00:00", "--end", "03:00", "--reason", "works")
    assert "would halt nothing" in refusal(tonight)
    assert said(server, "halt", *span).startswith("Halt 1 is in force")
    planned = said(server, "halt", "--reason", "upgrade", "--begins", "tomorrow 02:00")
    assert planned.startswith("Halt 2 is planned")
    listed = said(server, "halts")
    assert "1 in force FR to DE 2027-01-12 18:00:00" in listed
    assert "line [red]out\N{REPLACEMENT CHARACTER}[2J" in listed
    changed = said(server, "reassess", *span, "--change", "-20,5", "--resume", 1)
    assert "18:15-18:30 100 79.5 79.5" in changed
    said(server, "resume", 2)
    said(server, "announce", "All is well")
    assert server.do("halts")["halts"] == []
    assert server.do("notices")["notices"][-1]["text"] == "All is well"
    assert "FR to DE, DE to FR" in refusal(typed_at(server, "capacity", "missing"))
    assert "is complete" in said(server, "capacity", "missing", "--day", "today")


def test_a_time_in_the_repeated_hour_says_which_it_is(server):
    span = "--start", "2027-10-31T00:30Z", "--end", "2027-10-31T01:30Z"
    number = json.loads(said(server, "halt", *span, "--reason", "works", "--json"))["halt"]
    assert "2027-10-31 02:30:00A 2027-10-31 02:30:00B" in said(server, "halts")
    server.do("resume", halt=number)


def test_a_curtailment_and_its_compensation(server, tmp_path):
    order = "curtail", "FR", "DE", "14:15", 20, "--reason", "emergency"
    assert "RIVAL 2027-01-12 14:15-14:30 15" in said(server, *order, "--preview")
    assert server.positions(server.a)[Q2] == 25
    assert said(server, *order, "--id", "once") == said(server, *order, "--id", "once")
    assert server.positions(server.a)[Q2] == 20
    assert said(server, "curtailments", token=server.a).endswith("A 2027-01-12 14:15-14:30 5")
    wrong_way = typed_at(server, "curtail", "DE", "FR", *order[3:])
    assert "nothing was cut or announced" in refusal(wrong_way)
    assert "lacks a price" in said(server, "compensation")
    prices = tmp_path / "prices.csv"
    prices.write_text(f"zone;contract;price\nFR;{HOUR};50\nDE;{HOUR};75,5\n")
    said(server, "prices", "load", prices)
    assert "14:45-15:00 75.5" in said(server, "prices", "show", "DE")
    assert "In all: 127.51 EUR" in said(server, "compensation")


def test_programmes_and_nominations(server, tmp_path):
    schedule = tmp_path / "schedule.csv"
    schedule.write_text(f"from,to,contract,mw\nFR,DE,{contract('19:00')},7\n")
    assert eic("A") in said(server, "earlier", "load", schedule, "--participant", eic("A"))
    assert "20:00-20:15 7 - -7" in said(server, "matching", token=server.a)
    said(server, "nominate", schedule, token=server.a)
    assert "20:00-20:15" not in said(server, "matching", token=server.a)
    shown = said(server, "programmes", "--tso", "amprion")
    assert "A rte, amprion 2027-01-12 20:00-20:15 7 0 7 7" in shown
    schedule.write_text(f"from,to,contract,mw\nFR,DE,{Q2},seven\n")
    assert "line 2" in refusal(typed_at(server, "nominate", schedule, token=server.a))
