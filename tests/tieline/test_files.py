"""Files through a real server: the commands, HTTP, and the inbox and outbox."""

import json
import signal
import subprocess
import sys
import time

import pytest

from documents import limits
from documents.tables import read_table
from tests.support.documents import DE, FR, document, period, series, unzipped, valid, zipped
from tests.support.messages import DAY, FR_DE, contract, eic
from tests.support.process import COMMAND, ENVIRONMENT, refusal, tieline
from tieline import Client, ConnectionLostError
from tieline._cli.remote import Remote
from tieline._cli.transfers import transfer

SPAIN = "10YES-REE------0"


@pytest.fixture(scope="module")
def server(module_servers):
    """One for all, so each test keeps to hours of its own."""
    started = module_servers().start()
    started.trader = started.register("A")
    yield started
    assert started.stop() == 0
    assert tieline("verify", started.folder).returncode == 0


def table(clock, mw):
    return f"from,to,contract,mw\nFR,DE,{contract(clock, 60)},{mw}\n".encode()


def offered(server, clock):
    return server.book(field="offered")[contract(clock)]


def post(server, path, body, token=None):
    return server.http("POST", f"/v1/upload/{path}", body, token or server.operator)


def reasons(xml):
    return [tuple(part.text for part in reason) for reason in valid(xml).iterfind("{*}Reason")]


def test_a_dry_run_and_then_a_load_that_is_exported_and_read_again(server, tmp_path):
    (path := tmp_path / "in.csv").write_bytes(
        table("06:00", 12.5) + b"FR,ES,2027-01-12T06:00Z/PT15M,1"
    )
    said = server.run("capacity", "load", path, "--dry-run").stdout
    assert "Would load FR to DE: 4 quarter-hours, 4 new and 0 changed" in said
    assert "Skipped FR to ES" in said
    assert "2027-01-12 07:00 CET" in said
    assert offered(server, "06:00") is None
    assert "Loaded FR to DE" in server.run("capacity", "load", path).stdout
    assert server.run("export", "capacity", "-o", out := tmp_path / "out.xlsx").returncode == 0
    assert out.read_bytes().startswith(b"PK")
    assert f"FR,DE,{contract('06:45')},12.5" in tieline("capacity", "read", out).stdout.split()
    assert "not_published" in refusal(server.run("export", "capacity", "--day", "2027-06-01"))


def test_read_prints_every_quarter_hour_in_order_and_needs_no_server(tmp_path):
    (path := tmp_path / "in.xml").write_text(
        "Time;FR > 10YCH-SWISSGRIDZ;DE-LU > FR\n"
        "12.01.2027 12:00 - 12.01.2027 12:15;1000;0,29\n12.01.2027 11:00 - 12.01.2027 11:30;;-1,50"
    )
    assert tieline("capacity", "read", path).stdout == (
        "from,to,contract,mw\n"
        "DE,FR,2027-01-12T10:00Z/PT15M,-1.5\n"
        "DE,FR,2027-01-12T10:15Z/PT15M,-1.5\n"
        "DE,FR,2027-01-12T11:00Z/PT15M,0.29\n"
        "FR,10YCH-SWISSGRIDZ,2027-01-12T11:00Z/PT15M,1000\n"
    )
    run = tieline("capacity", "read", path, "--from", FR, "--to", "de")
    assert (run.stdout, "holds nothing from FR to DE" in refusal(run)) == ("", True)


def test_a_load_that_is_refused_changes_nothing_and_says_only_why(server, tmp_path):
    def load(*parts, **head):
        (path := tmp_path / "in.xml").write_bytes(document(*parts, mrid="evening", **head))
        return server.run("capacity", "load", path)

    def evening(mw, year=2027, **options):
        return series(period([mw], f"{year}-01-12T20:00Z", f"{year}-01-12T21:00Z"), **options)

    assert load(evening(2), revision=2).stderr == "FR to DE: took offered capacity (A31)\n"
    assert "older than 2" in refusal(load(evening(1), evening(1, business="A26", ends=(DE, FR))))
    assert "400 days" in refusal(load(evening(3), evening(3, 2030), revision=3))
    assert "runs none of these" in refusal(load(evening(3, ends=(FR, SPAIN)), revision=3))
    assert offered(server, "20:00") == 2
    assert load(evening(4), revision=2).returncode == 0
    assert offered(server, "20:00") == 4


def test_downloads(server):
    server.offer([7], "2027-01-12T07:00Z")
    got = server.http("GET", f"/v1/export/available?day={DAY}&format=xml&from=fr&to=de")
    assert got.headers["Content-Disposition"] == f'attachment; filename="available_{DAY}_FR-DE.xml"'
    assert valid(got.body).findtext(".//{*}out_Domain.mRID") == FR
    assert server.http("GET", f"/v1/export/rights?day={DAY}").status == 401
    assert server.http("GET", f"/v1/export/capacity?day={DAY}&day={DAY}").status == 400
    assert server.http("GET", f"/v1/export?day={DAY}&kind=capacity").status == 404


def test_each_uploaded_document_is_acknowledged(server):
    def upload(body):
        answer = post(server, "capacity?format=xml&name=%3Cb%3E.xml", body)
        return answer.status, answer.body

    second = document(
        series(period([20, 20])), series(period([1, 1]), ends=(FR, SPAIN)), revision=2
    )
    status, answer = upload(second)
    assert status == 200
    assert reasons(answer)[:2] == [
        ("A01",),
        ("A95", "skipped FR to ES: this server does not run it"),
    ]
    assert valid(answer).findtext("{*}received_MarketDocument.revisionNumber") == "2"
    assert valid(answer).findtext("{*}receiver_MarketParticipant.mRID") == "10XFR-RTE------Q"

    status, answer = upload(document(series(period([10, 10]))))
    assert (status, [reason[0] for reason in reasons(answer)]) == (409, ["A02", "A51"])

    good = document(series(period([30, 30])), revision=3)
    status, answer = upload(
        zipped(a=good, b=document(series(period([5]), ends=(DE, FR)), mrid="b"))
    )
    each = list(unzipped(answer).values())
    assert [valid(one).findtext("{*}received_MarketDocument.mRID") for one in each] == ["doc", "b"]
    assert status == 400
    assert all("position 2 is missing" in reasons(one)[1][1] for one in each)

    status, answer = upload(b"\x00\x01\x02 not a table")
    assert (status, reasons(answer)[1][0]) == (400, "A94")
    assert offered(server, "10:00") == 20


def test_an_upload_answers_in_json_or_as_a_table(server):
    preview = json.loads(post(server, "capacity?dry_run=true", table("08:00", 3)).body)
    assert [(change["before"], change["after"]) for change in preview["changes"]] == [(None, 3)]
    assert offered(server, "08:00") is None
    answer = post(server, "capacity?format=xlsx&name=%3D1%2B1", table("08:00", 3)).body
    (row,) = read_table(answer, {"file": [], "status": []}, ["file", "status"])
    assert (row.get("file"), row.get("status"), offered(server, "08:00")) == ("=1+1", "accepted", 3)


def test_uploads_are_for_those_who_may_and_of_a_bounded_size(server):
    assert server.http("POST", "/v1/upload/capacity", b"x").status == 401
    assert post(server, "capacity", b"x", server.trader).status == 403
    assert post(server, "prices?dry_run=true", b"x").status == 400
    large = {"Content-Length": str(limits.PARTICIPANT_UPLOAD_BYTES + 1)}
    assert server.http("POST", "/v1/upload/nominations", None, server.trader, large).status == 413
    swollen = zipped(a=b" " * (limits.PARTICIPANT_UPLOAD_BYTES * limits.UPLOAD_UNZIPPED_TIMES + 1))
    assert post(server, "nominations", swollen, server.trader).status == 413
    foreign = f"participant,from,to,contract,mw\n{eic('B')},FR,DE,{contract('09:00')},1"
    assert post(server, "nominations", foreign, server.trader).status == 403


def test_prices_and_earlier_positions_are_uploaded(server, tmp_path):
    (path := tmp_path / "prices.csv").write_text(f"contract,price\n{contract('09:00')},-4.5")
    assert server.run("upload", "prices", path, "--zone", "FR").returncode == 0
    assert -4.5 in [row["price"] for row in server.do("prices", zone="FR", day=DAY)["contracts"]]
    assert post(server, f"earlier?participant={eic('A')}", table("09:00", 8)).status == 200
    assert server.positions(server.trader, field="earlier")[contract("09:45")] == 8


def test_a_table_of_requests_counts_once_and_is_nominated(server, tmp_path):
    server.offer([10] * 8, "2027-01-12T14:00Z")
    (path := tmp_path / "requests.csv").write_text(
        "Date;Time;FR > DE;Type\n12.01.2027;15:00-16:00;2,5;ioc\n12.01.2027;16:00-16:15;11;aon\n"
        "12.01.2027;01:00-02:00;1;ioc\n"
    )
    assert server.run("requests", "send", path, "--dry-run", token=server.trader).returncode == 0
    assert server.book()[contract("14:00")] == 10
    for _ in range(2):
        run = server.run("requests", "send", path, "--json", token=server.trader)
        outcomes = [r.get("status") or r["code"] for r in json.loads(run.stdout)["results"]]
        assert outcomes == ["full", "none", "gate_closed"]
        assert "1 of 3 were refused" in refusal(run)
        assert server.book()[contract("14:00")] == 7.5
    server.run("export", "nomination", "-o", path := tmp_path / "n.xml", token=server.trader)
    run = server.run("upload", "nominations", path, token=server.trader)
    assert reasons(run.stdout.encode()) == [("A01",)]
    assert server.do("matching", FR_DE, server.trader, day=DAY)["matched"]


def test_the_inbox_waits_for_whole_files_and_the_outbox_answers(server, tmp_path):
    inbox, outbox = tmp_path / "in", tmp_path / "out"
    (folder := inbox / "capacity").mkdir(parents=True)

    def arrived(pattern, count=1):
        while len(found := sorted(outbox.glob(pattern))) < count:
            assert watcher.poll() is None
            time.sleep(0.05)
        return found[-1].read_bytes()

    stalled = (folder / "slow.csv").open("wb", buffering=0) if sys.platform == "linux" else None
    if stalled:
        stalled.write(table("18:00", 4).rstrip())
    (folder / "next.csv.filepart").write_bytes(table("19:00", 5))
    (folder / "link.csv").symlink_to(folder / "next.csv.filepart")
    (folder / "good.csv").write_bytes(table("17:00", 6))
    (folder / "bad.csv").write_bytes(table("17:00", "six"))
    (folder / "cut.csv").write_bytes(table("19:00", 500)[:-3])
    words = ["folders", inbox, outbox, "--settle=0", "--every=1", "--export=capacity"]
    known = {"TIELINE_URL": server.url, "TIELINE_TOKEN": server.operator}
    watcher = subprocess.Popen([*COMMAND, *words], env=ENVIRONMENT | known)
    try:
        assert reasons(arrived("*good.csv.accepted.xml")) == [("A01",)]
        assert "line 2: 'six' is not a number" in reasons(arrived("*bad.csv.rejected.xml"))[1][1]
        assert "may be cut short" in reasons(arrived("*cut.csv.rejected.xml"))[1][1]
        (inbox / "prices").rmdir()
        assert [offered(server, hour) for hour in ("17:00", "18:00", "19:00")] == [6, None, None]
        valid(arrived(f"capacity_{DAY}_*.xml"))
        if stalled:
            stalled.write(b"00\n")
            stalled.close()
            arrived("*slow.csv.accepted.xml")
            assert offered(server, "18:00") == 400
    finally:
        watcher.terminate()
    assert watcher.wait() == 0
    assert {path.name for path in folder.iterdir()} == {"next.csv.filepart", "link.csv"}
    assert [path.read_bytes() for path in inbox.glob("rejected/*bad.csv")] == [
        table("17:00", "six")
    ]


async def test_a_transfer_gives_up_on_a_server_that_freezes(server):
    class Freezing(Remote):
        async def call(self, op):
            await super().call(op)
            server.process.send_signal(signal.SIGSTOP)

    async with Client(server.url) as client:
        try:
            with pytest.raises(ConnectionLostError, match="lost before it answered"):
                await transfer(Freezing(client, False), "export/capacity", {"day": DAY})
        finally:
            server.process.send_signal(signal.SIGCONT)
