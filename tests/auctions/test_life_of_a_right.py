"""One right through the real server, from its auction to the invoice, with a crash on the way."""

from documents.exports import REPORTS
from tests.auctions.office import START, Office, way
from tests.support.messages import contract, outcome, request
from tests.support.process import tieline

DAY = "2027-02-10"
TEN = contract("09:00", day=DAY)


class OnServer(Office):
    def reach(self, instant):
        self.market.do("set_clock", to=instant)


def exported(server):
    """What an operator can download of the month's last day, which its bids are stored under."""
    paths = (f"/v1/export/{kind}?day=2027-02-28" for kind in REPORTS)
    files = [server.http("GET", path, token=server.operator) for path in paths]
    assert sum(file.status == 200 for file in files) >= 3  # the others have nothing to say yet
    return [file.body for file in files]


def test_the_life_of_a_right(servers):
    server = servers(clock=START).start()
    office = OnServer(server)
    yearly = office.sell(office.yearly("FR>DE"), 2, "answer_until", A=100)
    number = office.transfer("A", "B", yearly, 40, "2027-02-01", "2027-03-01")["transfer"]
    office.do("answer_transfer", "B", transfer=number, accept=True)
    monthly = office.february("FR>DE", 0)
    office.do("resell", "B", auction=monthly, rights=yearly, mw=10)
    office.until(monthly, "opens")
    before = exported(server)
    office.bid("A", monthly, (10, 3))
    office.bid("C", monthly, (1, 1))
    assert exported(server) == before  # the bids are sealed

    server.kill()
    server.start()

    office.until(monthly, "answer_until")
    assert office.won(monthly) == ("3.00", {"A": 10})
    assert office.reduce("FR>DE", capacity_mw=50) == 100
    office.at("2027-02-09 08:00")
    assert office.authorised("B", "FR>DE") == {"long_term": 15}
    office.nominate("B", "FR>DE", 12)
    for name in "FR>DE", "DE>FR":
        office.capacity(name, 200)
    office.at("2027-02-09 22:00")
    assert server.book(way("DE>FR"), DAY, "offered")[TEN] == 212
    assert outcome(server.send(office.tokens["B"], request(1, (TEN, 500)))) == [188]
    assert server.positions(office.tokens["B"], way("FR>DE"), DAY, "earlier")[TEN] == 12

    for day in range(1, 29):
        office.prices(f"2027-02-{day:02}", FR=50, DE=57 if day == 10 else 50)
    office.at("2027-03-05 09:00")
    (note,) = office.invoices("B", "har")
    assert {line["kind"]: line["amount"] for line in note["lines"]} == {
        "resale": "-20160.00",  # 10 MW for 672 hours at 3
        "reduction": "-210.00",  # 15 MW for 2 hours at a spread of 7
        "unused_rights": "-2814.00",  # 18 MW for 22 hours and 3 MW for 2, at 7
    }
    debit = office.invoices("A", "har")[-1]
    assert [line["amount"] for line in debit["lines"]] == ["146000.00", "20160.00"]
    assert debit["paid"] == "2027-03-05"
    assert "failed and was dropped" not in office.notices()
    assert server.stop() == 0
    verified = tieline("verify", server.folder)
    assert verified.returncode == 0, verified.stderr
