"""Snapshots, the archive and restarts, in this process."""

import shutil
from concurrent.futures import Future
from datetime import date

import pytest

from matching import calendar, images
from persistence.reader import Reader
from persistence.snapshots import Snapshots
from server import opening, recovery
from server.errors import StopError
from server.sequencer import CLOSING_RECORD_AFTER_US
from server.verify import verify
from tests.support.journals import flip
from tests.support.messages import DAY, FR_DE, contract, outcome, request
from tieline._cli.examples import settings_text

NOON = contract("12:00")
A_WEEK_ON = "2027-01-19T23:00:01Z"  # the first moment at which DAY is out of memory


def with_storage(line):
    return settings_text("fr-de").replace("[storage]\n", f"[storage]\n{line}\n")


def trade(market):
    token = market.register("north")
    market.offer(100)
    assert outcome(market.send(token, request("first", (NOON, 30)))) == [30]
    return token


def snapshot_seqs(market):
    return [snapshot.head.seq for _, snapshot in Snapshots(market.disk).sound()]


def test_a_snapshot_is_taken_by_time_but_not_of_an_idle_market(market):
    trade(market)
    market.at("2027-01-12T04:09:59Z")
    assert snapshot_seqs(market) == []
    market.at("2027-01-12T04:10:00Z")
    assert snapshot_seqs(market) == [market.market.seq]
    market.at("2027-01-12T05:00Z")
    assert market.sequencer.snapshots_taken == 1
    assert recovery.recover(market.disk).tail_bytes < 100  # a closing record at most


def test_snapshots_by_size_bound_what_a_restart_reads(markets):
    market = markets(toml=with_storage("snapshot_every_mib = 0.01"))
    token = trade(market)
    for frame in range(20):
        market.send(token, [request(f"{frame}-{n}", (NOON, 0.01)) for n in range(20)])
    assert 3 <= market.sequencer.snapshots_taken <= 6
    assert recovery.recover(market.disk).tail_bytes < 15_000


def test_a_snapshot_holds_its_own_moment_however_late_it_is_written(market):
    token, jobs = trade(market), []
    market.background = lambda job: jobs.append(job) or Future()
    market.at("2027-01-12T04:10Z")
    seq = market.market.seq
    market.send(token, request("later", (NOON, 5)))
    market.register("south")
    market.at("2027-01-12T04:30Z")
    (job,) = jobs  # no second one is begun meanwhile
    job()
    assert verify(market.disk, serving=True).snapshots == 1
    assert snapshot_seqs(market) == [seq]


@pytest.mark.parametrize("harm", [lambda path: flip(path, -1), lambda path: path.write_bytes(b"")])
@pytest.mark.parametrize("suffix", ["snapshot", "part"])
def test_a_bad_snapshot_gives_way_to_the_one_before(market, suffix, harm):
    token = trade(market)
    market.at("2027-01-12T04:10Z")
    market.send(token, request("second", (NOON, 5)))
    market.at("2027-01-12T04:20Z")
    _, (_, older) = Snapshots(market.disk).sound()
    newest = max(market.disk.root.glob(f"snapshots/*.{suffix}"), key=lambda p: p.stat().st_size)
    if suffix == "snapshot":
        newest = market.disk.root / Snapshots(market.disk).paths()[0]
    harm(newest)
    since_older = sum(len(batch.stored) for batch in Reader(market.disk, older.head))
    assert recovery.recover(market.disk).tail_bytes == since_older
    market.restart()
    assert market.positions(token) == {NOON: 35}
    shutil.rmtree(market.disk.root / "snapshots")


def test_a_closing_record_follows_an_answered_batch_when_the_market_is_idle(market):
    def last_payloads():
        return [bool(batch.payload) for batch in Reader(market.disk)][-2:]

    trade(market)
    assert last_payloads() == [True, True]
    assert market.sequencer.next_deadline() == market.clock.now() + CLOSING_RECORD_AFTER_US
    for time in "2027-01-12T04:00:01Z", "2027-01-12T04:00:02Z":
        market.at(time)
        assert last_payloads() == [True, False]


def test_edited_settings_change_nothing_that_was_allocated(market):
    token = trade(market)
    first = market.send(token, request("first", (NOON, 30)))
    market.restart(
        settings_text("fr-de").replace("lead_time_minutes = 60", "lead_time_minutes = 600")
    )
    assert outcome(market.send(token, request("second", (NOON, 1)))) == "gate_closed"
    assert market.send(token, request("first", (NOON, 30))) == first
    assert market.positions(token) == {NOON: 30}


def test_an_old_day_leaves_memory_and_stays_readable(market):
    token, day = trade(market), date.fromisoformat(DAY)
    book, results = market.book(), market.do("allocations", {}, token)["results"]
    market.at("2027-01-19T22:59Z")
    assert day in market.market.book.days
    market.at(A_WEEK_ON)
    assert day not in market.market.book.days
    assert market.disk.list("archive") == [f"{DAY}.day"]
    market.at("2027-01-22T04:00Z")
    assert len(market.market.ledger) == 0
    for _ in range(2):
        assert market.book() == book
        assert market.positions(token) == {NOON: 30}
        assert market.do("allocations", {}, token)["results"] == results
        market.restart()
    assert set(market.book(day="2027-01-11").values()) == {None}


@pytest.mark.parametrize("gone", [["archive"], ["snapshots"], ["archive", "snapshots"]])
def test_the_journal_makes_up_for_every_other_file(market, gone):
    token = trade(market)
    market.at(A_WEEK_ON)
    for folder in gone:
        shutil.rmtree(market.disk.root / folder)
    market.restart()
    assert market.positions(token) == {NOON: 30}


@pytest.mark.parametrize("harm", [lambda path: flip(path, -1), lambda path: path.unlink()])
def test_a_day_that_is_damaged_or_lost_is_an_error_and_never_an_empty_day(market, harm):
    token, path = trade(market), market.disk.root / f"archive/{DAY}.day"
    market.at(A_WEEK_ON)
    harm(path)
    assert outcome(market.send(token, {"op": "positions", **FR_DE, "day": DAY})) == "internal"
    path.unlink(missing_ok=True)
    market.restart()
    assert market.positions(token) == {NOON: 30}


def test_a_long_downtime_retires_every_day_that_fell_due(market):
    token = trade(market)
    market.clock.reach(calendar.parse_instant("2027-03-01T04:00Z"))
    market.sequencer.close()
    market.start()
    assert not market.market.book.days
    assert market.positions(token) == {NOON: 30}
    assert images.capture(recovery.recover(market.disk).market).same_as(
        images.capture(market.market)
    )


def test_data_of_a_later_release_is_not_served(market, monkeypatch):
    monkeypatch.setattr(opening, "RULES_VERSION", 0)
    with pytest.raises(StopError, match="later release"):
        opening.check_kind(market.market, rehearsal=True)
    monkeypatch.undo()
