"""The commands of the desk, and those for participants and tokens, against real servers."""

import csv
import json
import signal
import subprocess
import time

import pytest

from tests.support.desk import C1
from tests.support.messages import DAY, eic, outcome, request
from tests.support.process import COMMAND, ENVIRONMENT, refusal
from tests.support.terminal import said, shown, typed, typed_at


@pytest.fixture(scope="module")
def running(module_servers):
    server = module_servers().start()
    server.offer(100)
    server.desk = server.register("DESK", "desk")
    return server


def works(server, token):
    return server.send(token, {"op": "status"})["op"] == "ok"


def test_a_shift_at_the_desk(running):
    def desk(*words):
        return said(running, "desk", *words, token=running.desk)

    actor = running.register("ACTOR", "trader", "balancing", entities=["E1"])
    assert "14:00-14:15 30 100 open" in desk("check", "FR", "DE", "14:00", 30)
    too_much = typed_at(running, "desk", "check", "FR", "DE", "14:00", 130, token=running.desk)
    assert "too little capacity is left" in refusal(too_much)
    assert "Activation 1: E1, FR to DE" in desk("activate", "E1", "FR", "DE", "14:00", 30)
    seq = running.send(actor, request("slip", (C1, 40), entity="E1"))["seq"]
    assert f"{seq} open ACTOR FR DE amount E1: {DAY} 14:00-14:15 40 MW" in desk("mismatches")
    corrected = desk("correct", seq, "--as-activated", "--reason", "a slip")
    assert f"40 MW E1: {DAY} 14:00-14:15 30 MW a slip" in corrected
    assert running.positions(actor) == {C1: 30}
    more = typed_at(
        running, "desk", "correct", seq, "14:00", 130, "--reason", "x", token=running.desk
    )
    assert "needs 100 MW, and 70 MW are available" in refusal(more)

    assert "partial" in desk("submit", "E1", "FR", "DE", "14:00", 80)
    assert "2 short ACTOR E1 FR DE" in desk("activations")
    trade = running.send(actor, request("trade", (f"{DAY}T15:00Z/PT15M", 10)))["seq"]
    assert "stands" in desk("dismiss", trade, "--reason", "its own trade")
    assert f"Released: {DAY} 14:00-14:15 70 MW" in desk("cancel", 2, "--reason", "too little")

    assert "a slip" in said(running, "desk", "corrections", token=actor)
    assert "In all: 1,500.00 EUR" in said(running, "desk", "fees", token=actor)
    statement = typed_at(running, "desk", "fees", "--csv", token=running.desk).stdout
    (row,) = csv.DictReader(statement.splitlines())
    assert (row["name"], row["day"], float(row["eur"])) == ("ACTOR", DAY, 1500)
    by_actor = typed_at(running, "desk", "cancel", 1, "--reason", "x", token=actor)
    assert "needs the role desk" in refusal(by_actor)


def test_watch_prints_each_change_as_it_happens(running):
    actor = running.register("WATCHED", "balancing", entities=["W1", "W2"])
    asked = request("w", (f"{DAY}T18:00Z/PT15M", 5), entity="W2")
    wanted = {key: asked[key] for key in ("from", "to", "legs")}
    number = running.do("activate", wanted, running.desk, entity="W1")["activation"]
    words = ["desk", "watch", "--participant", eic("WATCHED"), "--url", running.url]
    environment = ENVIRONMENT | {"TIELINE_TOKEN": running.desk}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *words], env=environment, **pipes) as watch:
        try:
            assert watch.stdout.readline().startswith(f"Activation {number} open: WATCHED")
            seq = running.send(actor, asked)["seq"]
            line = watch.stdout.readline()
            assert line.startswith(f"Mismatch {seq} open: WATCHED, FR to DE, W2")
            assert line.endswith("differs in entity\n")
            watch.send_signal(signal.SIGINT)
            assert "Traceback" not in watch.communicate(timeout=60)[1]
        finally:
            watch.kill()


def test_a_participation_from_start_to_end(running):
    code = eic("LIFE")

    def step(verb, *words):
        return said(running, "participant", verb, code, *words)

    def ask(id):
        return outcome(running.send(token, request(id, (f"{DAY}T20:00Z/PT15M", 1))))

    token = step("add", "=Life", "--agreement", "rte", "--agreement", "amprion").split()[-1]
    assert "tieline participant renew" in step("update", "--remove-agreement", "amprion")
    step("update", "--add-agreement", "transnetbw", "--add-role", "balancing", "--add-entity", "L")
    assert ask(1) == "forbidden"
    step("renew", "--reason", "a new agreement")
    assert ask(1) == [1]
    breach = "--ground", "breach", "--reason", "blocking"
    assert "needs a warning" in refusal(typed_at(running, "participant", "suspend", code, *breach))
    step("warn", "--reason", "blocking", "--remedy-by", "05:30")
    running.do("set_clock", to=f"{DAY}T04:30Z")
    assert "until it is lifted" in step("suspend", *breach)
    own = said(running, "participant", "show", token=token)
    assert (ask(2), "=Life suspended 0 balancing, trader rte, transnetbw L" in own) == (
        "suspended",
        True,
    )
    step("lift", "--reason", "it has stopped")
    assert ask(2) == [1]
    said(running, "participant", "leave", "--for-good", "--reason", "we close", token=token)
    step("withdraw", "--ground", "own_request", "--reason", "its letter")
    assert "=Life withdrawn" in said(running, "participant", "list")

    report = typed_at(running, "participant", "report", "--participant", code, "--csv").stdout
    rows = list(csv.DictReader(report.splitlines()))
    assert [(row["kind"], row["article"]) for row in rows] == [
        ("void", "16.9"),
        ("renewal", "16.9"),
        ("warning", "16.3"),
        ("suspension", "16.3"),
        ("suspension_lifted", "16.3"),
        ("withdrawal_asked", "17"),
        ("withdrawal", "17"),
    ]
    assert not rows[0]["name"].startswith("=")  # a spreadsheet would run it
    assert "suspension breach 16.3" in said(running, "participant", "report", "--day", "today")


def test_named_tokens_and_who_did_what(running):
    old = said(running, "token", "issue", "night shift").split()[-1]
    rotated = said(running, "token", "rotate", "night shift", "--grace-minutes", 600, token=old)
    new = rotated.split()[-1]
    assert (works(running, old), works(running, new)) == (True, True)
    assert said(running, "token", "list").count("night shift") == 2
    running.do("announce", None, new, text="Good night")
    said(running, "token", "revoke", "night shift")
    assert "not valid" in refusal(typed_at(running, "token", "list", token=new))
    assert 'operator night shift announce text="Good night"' in said(running, "audit")


def test_a_lost_operator_token_is_replaced_from_the_folder(server):
    colleague = server.do("issue_token", name="day")["token"]
    path = server.folder / "operator.token"
    for serving in True, False:
        if not serving:
            server.stop()
        path.unlink()
        shown(typed("token reset", server.folder))
        if not serving:
            server.start()
        patience = time.monotonic() + 60
        while not path.exists() and time.monotonic() < patience:
            time.sleep(0.05)
        old, server.operator = server.operator, path.read_text().strip()
        assert path.stat().st_mode & 0o777 == 0o600
        assert not works(server, old)
        assert works(server, server.operator)
        assert works(server, colleague)
    actions = json.loads(said(server, "audit", "--json"))["actions"]
    assert [(row["operation"], row["name"]) for row in actions[-2:]] == [
        ("admit_operator", "the server's folder")
    ] * 2
    assert server.stop() == 0
    shown(typed("verify", server.folder))
