import itertools

import pytest

from tests.support.messages import DAY, DE_FR, FR_DE, contract, flow, request

Q1, Q2, HALF = contract("13:00"), contract("13:15"), contract("13:00", 30)
ids = itertools.count()


@pytest.fixture
def ask(market):
    market.offer(100)
    tokens = {name: market.register(name, "trader", "sob") for name in "ABC"}

    def send(clock, name, c, mw, way=FR_DE, make=request):
        market.at(f"{DAY}T{clock}Z")
        return market.send(tokens[name], make(next(ids), (c, mw), way=way))["seq"]

    return send


def report(market, **more):
    return market.do("blocking", FR_DE, day=DAY, **more)["participants"]


@pytest.mark.parametrize("now", ["2027-01-12T09:00Z", "2027-02-01T00:00Z"])
def test_who_how_much_how_long_and_who_was_cut_short(market, ask, now):
    ask("04:30", "A", HALF, 10)  # a position that it keeps
    taken = ask("05:00", "A", HALF, 90)
    ask("05:01", "B", HALF, 5)
    ask("05:02", "C", Q2, 5, make=flow)
    ask("05:03", "A", Q1, 5)  # its own disappointment does not count,
    ask("05:04", "B", contract("14:00"), 500)  # nor does one for another delivery,
    back = ask("05:10", "A", HALF, 90, DE_FR)
    ask("05:11", "B", Q2, 500)  # nor one after it let go
    ask("06:00", "A", Q1, 90)
    ask("06:01", "B", Q1, 1)
    ask("06:30", "A", Q1, 40, DE_FR)
    market.at(now)
    (row,) = report(market)
    figures = ("name", "from", "reversals", "mw", "mwh", "held_seconds", "cut_short", "others")
    assert [row[key] for key in figures] == ["A", "FR", 2, 90, 55, 1800, 3, 2]
    first, second = row["latest"]
    assert (first["taken_seq"], first["seq"], first["contracts"]) == (taken, back, [Q1, Q2])
    assert (first["held_seconds"], first["cut_short"], second["cut_short"]) == (600, 2, 1)
    assert report(market, least=3) == []


def test_flows_and_what_was_curtailed_are_not_undone_by_choice(market, ask):
    ask("05:00", "A", Q1, 50, make=flow)
    ask("05:01", "A", Q1, 50, DE_FR, make=flow)
    ask("05:02", "B", Q1, 30, DE_FR)
    market.do("curtail", DE_FR, contract=Q1, mw=20, reason="emergency")
    ask("05:03", "B", Q1, 30)
    assert [(row["name"], row["from"], row["mw"]) for row in report(market, least=1)] == [
        ("B", "DE", 10)
    ]
