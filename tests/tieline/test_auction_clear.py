"""`tieline auction clear`, which needs no server."""

import json

import pytest

from tests.support import needs
from tests.support.bids import workbook
from tests.support.process import ROOT, refusal, tieline
from tests.support.terminal import shown, typed

HOURS = "participant,hour,mw,price\nA,all,60,2\nB,9,60,5\nB,10,30,5\n"


@pytest.fixture
def clear(tmp_path):
    def run(content, options=""):
        (tmp_path / "bids").write_bytes(content.encode() if isinstance(content, str) else content)
        return typed(f"auction clear {options}", tmp_path / "bids")

    return run


def test_every_worked_case_prints_just_three_keys(clear):
    cases = json.loads(needs.shared("rules/auction-cases.json").read_text())["cases"]
    clearings = [case for case in cases if case["kind"] == "clearing"]
    assert len(clearings) > 10
    for case in clearings:
        expected = {key: case["expect"][key] for key in ("price", "allocated", "rejected")}
        misleading = json.dumps(case | {"expect": {"price": "99.00"}})
        assert json.loads(shown(clear(misleading, "--json"))) == expected, case["name"]


def test_a_table_says_why_each_bid_won_or_lost(clear):
    said = shown(clear((ROOT / "examples" / "auction.csv").read_text(), "--offered 100"))
    assert said.startswith("100 of 100 MW sold at 4.25 EUR/MWh")
    assert "South 30 6.50 won 30 its price is above the marginal price" in said
    assert "East 30 4.25 partial 15 tied at the marginal price" in said
    assert "North 20 1.00 lost 0 the offer was used up" in said
    assert "West 5 21.25" in said


def test_an_invalid_bid_is_rejected_and_the_rest_clear(clear):
    table = workbook(["Bidder", "MW", "Price"], ["[red]A", 80, 2], ["B", 0.5, 9], ["C", 40, 3])
    printed = json.loads(shown(clear(table, "--offered 100 --json --explain")))
    assert (printed["allocated"], printed["rejected"]) == ({"[red]A": 60, "B": 0, "C": 40}, [1])
    assert "whole MW" in printed["bids"][1]["why"]
    assert "[red]A 60 120.00" in shown(clear(table, "--offered 100"))


@pytest.mark.parametrize(
    ("hour", "allocated"),
    [("9", {"A": 40, "B": 60}), ("H10", {"A": 60, "B": 30}), ("11", {"A": 60})],
)
def test_a_bid_for_all_hours_counts_in_each(clear, hour, allocated):
    printed = json.loads(shown(clear(HOURS, f"--offered 100 --hour {hour} --json")))
    assert printed["allocated"] == allocated


def test_credit_from_the_command_line_joins_that_of_the_file(clear):
    bids = [{"participant": who, "mw": 60, "price": "2.00"} for who in "ABC"]
    case = {"horizon": "monthly", "hours": 720, "offered_mw": 100, "credit": {"A": "1"}}
    run = clear(json.dumps(case | {"bids": bids}), "--credit B=1 --json")
    assert json.loads(shown(run))["rejected"] == [0, 1]


def test_a_name_is_printed_whatever_the_locale(tmp_path):
    (tmp_path / "bids").write_text("bidder,mw,price\nŽofie,1,1", "utf-8")
    words = "auction", "clear", tmp_path / "bids", "--offered", 1, "--json"
    assert '"Žofie":1' in shown(tieline(*words, env={"PYTHONIOENCODING": "ascii"}))


def test_a_tables_direction_brings_its_cap(clear):
    options = "--offered 500 --horizon monthly --hours 720 --json"
    assert json.loads(shown(clear("from,to,mw,price\nFR,BE,326,1", options)))["rejected"] == [0]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("mw,price\n1,1", "", "--offered"),
        ("mw,price\n1,x", "--offered 1", "line 2: 'x' is not a number"),
        ("mw,price\n1,1", "--offered 1 --horizon yearly", "--hours"),
        ("mw,price\n1,1", "--offered 1 --horizon intraday", "no intraday auctions"),
        ("mw,price\n1,1", "--offered 1 --credit Z=5", "no bid is from 'Z'"),
        ("participant,mw,price\nA,1,1", "--offered 1 --rules ife --credit A=5", "no credit"),
        ("auction,mw,price\nX,1,1\nY,1,1", "--offered 1", "line 3: a file has one value"),
        ("mw,price\n", "--offered 1", "no bids"),
        ("bidder,mw,price\nNorth,1,1\nNORTH,1,1", "--offered 1", "line 3: 'NORTH' is 'North'"),
        (
            "bidder,mw,price\nTotal,1,1\nB,2,1\nTotal,3,2",
            "--offered 9",
            "line 4: this is the total",
        ),
        (HOURS, "--offered 1", "--hour: 9, 10"),
        (HOURS, "--offered 1 --hour 08:00", "--hour: 9, 10"),
        (HOURS + "C,08:00,1,1", "--offered 1 --hour 9", "in one way"),
        ('{"cases": []}', "", "one clearing case"),
        ('{"offered_mw": -1, "bids": []}', "", "offered_mw"),
        ('{"offered_mw": 1, "bids": [{"mw": 1}]}', "", "bids[0]"),
        ('{"offered_mw": 1, "bids": [{"participant": "\\ud800"}]}', "", "not valid JSON"),
        ('{"offered_mw": 1,', "", "not valid JSON"),
    ],
)
def test_refusals(clear, content, options, cause):
    assert cause in refusal(clear(content, options))
