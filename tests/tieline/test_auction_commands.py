"""Every `tieline auction` command, as it is typed, against a real server."""

import asyncio
import csv
import json
import re

import pytest

from tests.support import bids
from tests.support.documents import valid
from tests.support.messages import eic
from tests.support.process import refusal, tieline
from tests.support.terminal import shown, typed
from tieline import Client
from tieline._cli.demo import auction as demo

A, B = eic("A"), eic("B")


class Terminal:
    """Calling it types `tieline auction LINE`, which must succeed."""

    def __init__(self, server, token):
        self.options = "--url", server.url, "--token", token

    def run(self, line):
        return typed(f"auction {line}", *self.options)

    def __call__(self, line):
        return shown(self.run(line))

    def refused(self, line):
        return refusal(self.run(line))

    def clock(self, time):
        shown(typed("clock", time, *self.options))


@pytest.fixture
def server(servers):
    server = servers(clock="2026-12-01T08:00Z").start()
    yield server
    assert server.stop() == 0
    assert (verified := tieline("verify", server.folder)).returncode == 0, verified.stderr


@pytest.fixture
def people(server):
    """An operator, and the traders A and B."""
    return [Terminal(server, token) for token in (server.operator, *map(server.register, "AB"))]


def points(xml):
    return [tuple(field.text for field in p) for p in valid(xml.encode()).iter("{*}Point")]


def test_france_spain_from_the_yearly_auction_to_a_called_guarantee(people, tmp_path):
    office, a, b = people
    year, month, day = "FR-ES-Y-BASE-270101-01", "FR-ES-M-BASE-270201-01", "--day 2027-02-10"
    assert "No auctions are set up" in a("borders")
    assert "neither ife nor har" in office.refused("setup IFE3")
    office("setup ife")
    for who in A, B:
        assert "lacks_guarantee" in office(f"admit ife {who} --max-mw 900")
        for issuer in "RTE", "REE":
            office(f"guarantee {who} {issuer} 400000,50 --expires 2028-12-31")
    assert f"Signatories: {A}, {B}" in a("borders")
    assert "State: entitled Max MW: 900 Guarantees" in a("members")
    assert B not in a("members")

    times = "--opens 09:00 --closes '2026-12-02 14:00'"
    office(f"announce FR ES yearly 2027 300 {times} --maintenance 2027-03-08/2027-03-12=0")
    assert f"{year} ife 2027-01-01 2027-12-31 open" in a("list FR ES")
    assert "Bids standing: 2" in a(f"bid {year} 200@5 100@2,50")
    b(f"bid {year} 150@3")
    assert "150.5@3: a bid is for whole MW" in b.refused(f"bid {year} 150.5@3")
    assert f"9:10@3: {year} sells one block" in b.refused(f"bid {year} 5@1 9:10@3")
    assert "no public results" in a.refused(f"curve {year}")
    office.clock("2026-12-02 14:01")
    assert "100 2.50 0 the offer was used up" in a(f"bids {year}")
    assert "Amount due: 5184000.00" in a(f"results {year}")  # 200 MW, 8,640 hours, 3 EUR
    assert re.match(r"300 of 300 MW sold at 3.00 .* 3.00 150 350 ", a(f"curve {year}"))
    xml = a.run(f"results {year} --format xml").stdout
    assert [point[:2] for point in points(xml)] == [("1", "200"), ("1585", "0"), ("1705", "200")]
    b(f"contest {year} 'too low'")
    office(f"answer {year} {B} 'it is right'")
    assert "too low it is right" in b(f"results {year}")

    office.clock("2026-12-10 14:00")
    a(f"transfer {year} {B} 20 --start 2027-02-01 --end 2027-02-28")
    assert "State: cancelling" in a("cancel-transfer 1")
    b("refuse 1")
    assert "2027-02-01 00:00 CET 2027-03-01 00:00 CET 20 done" in b("transfers")
    office("announce FR ES monthly 2027-02 100 --closes '2027-01-20 14:00'")
    a(f"resell {year} {month} 30")
    postponed = office(f"postpone {month} --closes '2027-01-20 15:00' --reason storm")
    assert "Closes: 2027-01-20 15:00 CET" in postponed
    office.clock("2027-01-19 14:00")
    assert "Fallback: fax" in office(f"fall-back {month} --reason outage")
    office(f"bid {month} 200@1 --participant {B}")
    office.clock("2027-01-21 14:00")
    assert f"{month} 2027-02-01 00:00 CET 2027-03-01 00:00 CET 130" in b("rights")
    cut = "reduce FR ES --start 2027-02-10 --end 2027-02-10 --reason line"
    assert "--coefficient or --capacity" in office.refused(cut)
    assert office(f"{cut} --coefficient 0.5") == "Reduced MWh: 4800"
    assert "2027-02 0.4" in a("equivalent-days FR ES 2027")

    assert a("invoices ife") == "No invoices."
    assert f"1 {A} RTE 2027-01-21 2027-02-20 432000.00" in office("issue-invoices ife")
    assert f"instalment FR>ES {year} 2027-01" in a("invoices ife 1")
    a("dispute ife 1 wrong")
    assert "Answer: agreed" in office(f"resolve ife {A} 1 agreed --refund 10")
    assert "Paid: 2027-01-21" in office(f"pay ife {A} 1 --missing-reference")
    assert "resale 20160 -20160.00" in a("account ife")

    assert "FR-ES-D-HOURLY-270210-01" in office(f"set-capacity FR ES 1000 {day}")
    office.clock("2027-02-08 16:30")
    a(f"agent ife {B}")
    assert "24 23:00-24:00 75 0 0 0" in a(f"authorisations FR ES {day}")
    assert "24 23:00-24:00 75 50 50 50" in b(f"nominate FR ES 50 {day} --participant {A}")
    office.clock("2027-02-09 08:40")
    assert "24 23:00-24:00 1000 50" in a(f"capacity FR ES {day}")
    quarters = "".join(f"2027-02-10T{n // 4:02}:{n % 4 * 15:02}+01:00/PT15M,9\n" for n in range(96))
    (tmp_path / "prices.csv").write_text("contract,price\n" + quarters)
    assert office(f"prices {tmp_path}/prices.csv --zone ES") == "Days: 1"

    office.clock("2027-03-20 10:00")
    assert "Paid: 2027-03-20" in office(f"call-guarantee {B} 1")
    assert "demanded by" in office(f"demand-guarantee {B} RTE")
    office(f"warn ife {B} --reason late")
    assert "Ends: 2027-03-30" in a("end ife request --reason leaving")


def test_the_harmonised_rules(people, tmp_path):
    office, a, b = people
    month, shadow = "FR-IT-M-PEAK-270201-01", "FR-DE-S-HOURLY-261211-01"
    edited = typed("auction settings har").stdout.replace("block = 20", "block = 2")
    (tmp_path / "har.toml").write_text(edited.replace("maintenance =", "maintainance ="))
    assert "maintainance" in office.refused(f"setup {tmp_path}/har.toml")
    (tmp_path / "har.toml").write_text(edited, "utf-16")
    office(f"setup {tmp_path}/har.toml")
    for who in A, B:
        assert "Equal share: FR>IT" in office(f"admit har {who} --equal-share 'FR>IT'")
        office(f"deposit {who} 1000000")
    assert "Equal share" not in office(f"admit har {B} --equal-share none --withholding 10")
    assert "Credit limit: 999990.00" in office(f"deposit {A} 10 --out")

    office("announce FR IT monthly 2027-02 100 --product peak --opens 09:00 --closes 12:00")
    a(f"bid {month} 60@2 10@1")
    assert "may have 2 bids" in a.refused(f"bid {month} 1@1")
    b(f"bid {month} 60@3")
    office.clock("2026-12-10 10:00")
    xml = a.run(f"results {month} --format xml").stdout
    assert points(xml)[:3] == [("1", "0", "2.00"), ("9", "40", "2.00"), ("21", "0", "2.00")]
    a(f"transfer {month} {B} 5 --start '2027-02-01 08:00' --end '2027-02-01 10:00'")
    assert "State: done" in b("accept 1")
    a("post sell FR IT 10 --first-day 2027-02-01 --last-day 2027-02-05 --contact 'our desk'")
    assert "10 our desk" in b("board")
    a("unpost 1")
    assert b("board") == "No posts."
    assert "State: cancelled" in office(f"cancel {month} --reason fault --force-majeure")

    assert "Bids standing: 25" in a("shadow FR DE 50@1 9:10@2")
    assert "9 10 2.00" in a("shadow FR DE")
    assert "State: withheld" in office("announce FR DE shadow tomorrow 55")
    office(f"decouple {shadow}")
    rows = csv.DictReader(a.run(f"results {shadow} --format csv").stdout.splitlines())
    assert [row["your_mw"] for row in rows] == ["50"] * 8 + ["55"] + ["50"] * 15
    assert "Bids standing: 0" in a("shadow FR DE --replace")
    assert office("congestion-revenue FR DE 1000 --day tomorrow") == "Done."

    assert "'breach'" in office.refused(f"suspend har {A} nonsense --reason x")
    assert "State: suspended" in office(f"suspend har {A} danger --reason x")
    assert "Returns: 2026-12-11" in office(f"reinstate har {A}")


def test_bid_files_on_the_day_of_25_hours(server, tmp_path):
    bids.set_up(server, "har")
    office = Terminal(server, server.operator)
    a, b = (Terminal(server, bids.har_bidder(server, name)) for name in ("EXAMPLE", "B"))
    code, file = "FR-IT-D-HOURLY-271031-01", tmp_path / "my@bids"
    office("announce FR IT daily 2027-10-31 100 --opens 09:00 --closes 12:00")

    def standing():
        return [(b["hour"], b["mw"]) for b in json.loads(a(f"bids {code} --json"))["bids"]]

    file.write_bytes(bids.workbook(["hour", "mw", "price"], ["02:00B", 70, 4.5], [25, 10, 1]))
    a(f"bid {code} {file}")
    for text, cause in (
        ("hour,mw,price\n1,5,1\n4,31,1", "line 3: a participant's bids may total the offer of 100"),
        ("hour,mw,price\n1,5,1\n26,5,1", f"line 3: {code} sells the hours 1 "),
        ("hour,mw,price\n1,5,1\n2,5,1.001", "line 3: a price has at most two decimals"),
        (bids.EXAMPLE, "the file's auction is FR-ES-M-BASE-270201-01"),
    ):
        file.write_text(text)
        assert cause in a.refused(f"bid {code} {file}")
        assert standing() == [(4, 70), (25, 10)]

    document = bids.hourly_document([(20, 3), (0, 0)], "2027-10-31T01:00Z", "2027-10-31T03:00Z")
    file.write_text(document := document.replace("FR-ES-M-BASE-270201-01", code))
    assert "FR>ES" in a.refused(f"bid {code} {file}")
    file.write_text(document := document.replace("10YES-REE------0", "10YIT-GRTN-----B"))
    assert "forbidden" in b.refused(f"bid {code} {file}")  # it is not B's
    a(f"bid {code} {file}")
    assert standing() == [(4, 70), (4, 20), (25, 10)]
    file.write_text(document.replace("Number>1", "Number>2").replace(">20<", ">60<"))
    a(f"bid {code} {file}")
    assert standing() == [(4, 60)]

    b(f"bid {code} 70@3.5")
    office.clock("12:01")
    won = points(a.run(f"results {code} --format xml").stdout)
    assert (len(won), won[2], won[3]) == (25, ("3", "0", "0.00"), ("4", "30", "3.00"))
    public = typed(f"auction results {code} --format csv --url {server.url}").stdout.splitlines()
    assert public[4] == f"{code},FR,IT,2027-10-31T01:00Z,2027-10-31T02:00Z,100,3.00,130,100,2,2"


async def test_the_demos_auctions_go_on_over_a_midnight_and_a_clock_change(servers, monkeypatch):
    monkeypatch.setattr(demo, "_FIRST_SECONDS", 300)
    server = servers(clock="2027-03-26T23:50+01:00").start()
    bidders = [server.register(name) for name in "ABC"]

    async def until_all_have_bid(code):
        asked = {"op": "auction_bids", "auction": code}
        while not server.send(bidders[-1], asked).get("bids"):
            assert not playing.done(), playing.exception()
            await asyncio.sleep(0.05)

    async with Client(server.url, server.operator) as operator:
        playing = asyncio.create_task(demo.play(server.url, operator, bidders))
        await until_all_have_bid("FR-ES-D-HOURLY-270328-01")
        server.do("set_clock", to="2027-03-27T00:01+01:00")
        await until_all_have_bid("FR-ES-D-HOURLY-270329-01")
        playing.cancel()
    first = server.do("auction_results", auction="FR-ES-D-HOURLY-270328-01")
    assert [block["bidders"] for block in first["blocks"]] == [3] * 23
