"""The fence, a standby and the leader's upkeep, step by step in this process on a real etcd."""

import secrets
import time
from contextlib import closing, suppress
from types import SimpleNamespace

import pytest

from matching import calendar, images
from persistence import batches
from persistence.batches import Head
from persistence.disk import LocalDisk
from persistence.errors import FormatError, StorageError
from persistence.etcd import Etcd, UnreachableError, put
from persistence.etcd_log import Claim, DeposedError, Report, SharedLog, Survey
from persistence.journal import Journal
from persistence.reader import Reader
from server import recovery
from server.cluster import limits
from server.cluster.local import Port
from server.cluster.standby import ClockWatch, Follower
from server.cluster.upkeep import Parcels, trim_point
from server.errors import StopError
from server.sequencer import Sequencer
from server.settings import Storage
from tests.support.inprocess import StillClock


@pytest.fixture
async def shared(etcd):
    client = Etcd(etcd.urls, None, 60)
    yield SharedLog(client, secrets.token_hex(4))
    await client.close()


async def claim_of(shared, node):
    return Claim(node, f"http://{node}", await shared.etcd.grant(600))


async def lead(shared, written=()):
    claim, head = await claim_of(shared, "first"), Head()
    assert await shared.take_over(claim, None)
    for batch in written:
        await shared.append(claim, head, batch)
        head = batch.head
    return claim


def chain(*payloads):
    made = []
    for payload in payloads:
        made += batches.seal(made[-1].head if made else Head(), payload, 0)
    return made


def standby(shared, folder):
    disk = LocalDisk(folder)
    disk.make_folder(".")
    recovered, idle = recovery.recover(disk), SimpleNamespace(wake=None, later=None)
    journal, storage = Journal(disk, recovered.end), Storage(snapshot_every_seconds=1e9)
    clock = StillClock(calendar.parse_instant("2027-01-12T04:00Z"))
    sequencer = Sequencer(disk, recovered, journal, clock, idle, storage)
    return Follower(shared, "standby", disk, sequencer), sequencer


async def catch_up(follower):
    while await follower.advance(await follower.survey()):
        pass


async def test_a_call_that_is_sent_again_counts_once(shared):
    one, two = chain(b"1", b"2")
    claim = await lead(shared, [one])
    assert await shared.take_over(claim, None)
    await shared.append(claim, Head(), one)
    await shared.append(claim, one.head, two)
    assert await shared.read(0, 10) == [one, two]
    assert (await shared.survey()).epoch == 1


async def test_the_epoch_is_the_fence_and_the_lease_is_not(shared):
    one, two, three = chain(b"1", b"2", b"3")
    old, new = await lead(shared, [one]), await claim_of(shared, "second")
    assert not await shared.take_over(new, one.head)
    await shared.etcd.revoke(old.lease)
    assert not await shared.etcd.renew(old.lease)
    await shared.append(old, one.head, two)
    assert not await shared.take_over(new, one.head)  # it has not seen the last batch
    assert await shared.take_over(new, two.head)
    for step in (
        shared.append(old, two.head, three),
        shared.append(old, one.head, two),
        shared.confirm(old),
        shared.lead_on(old, new.lease),
    ):
        with pytest.raises(DeposedError):
            await step
    survey = await shared.survey(certain=True)
    assert (survey.head, survey.leader, survey.epoch) == (two.head, new, 2)


async def test_a_trim_that_lands_late_changes_nothing(shared):
    written = chain(b"1", b"2", b"3")
    await lead(shared, written)
    for span in (0, 1), (1, 2), (0, 1):
        await shared.trim(*span)
    assert (await shared.survey()).trimmed == 2
    assert (await shared.read(1, 10), await shared.read(2, 10)) == ([], written[2:])


async def test_the_largest_batch_fits_in_etcd(shared):
    written = chain(secrets.token_bytes(batches.PAYLOAD_BYTES * 3))
    await lead(shared, written)
    assert await shared.read(0, 10) == written


@pytest.mark.parametrize(
    ("key", "value", "error"),
    [
        ("head", b"2 1 1 00", FormatError),
        ("head", b"\xff", StorageError),
        ("leader", b"{}", StorageError),
        ("trimmed", b"many", StorageError),
        (f"batches/{1:020}", chain(b"1")[0].stored[:-1], StorageError),
    ],
)
async def test_a_damaged_key_is_named(shared, tmp_path, key, value, error):
    await lead(shared, chain(b""))
    await shared.etcd.transact(then=[put(shared.prefix + key, value)])
    with pytest.raises(error, match=shared.prefix):
        await catch_up(standby(shared, tmp_path)[0])


async def test_a_member_that_is_down_is_passed_over_or_named(etcd):
    with closing(Port()) as port:
        some, none = Etcd([port.url(), *etcd.urls], None, 60), Etcd([port.url()], None, 0.3)
        assert await some.grant(5)
        with pytest.raises(UnreachableError, match=port.url()):
            await none.grant(5)
    await some.close()
    await none.close()


async def test_a_stall_of_our_own_is_not_held_against_etcd(etcd, monkeypatch):
    client, ahead = Etcd(etcd.urls, None, 60), []
    post = client._post

    async def stalled_once(*given):
        if not ahead:
            ahead.append(600)
            raise TimeoutError
        return await post(*given)

    clock = SimpleNamespace(monotonic=lambda: time.monotonic() + sum(ahead))
    monkeypatch.setattr("persistence.etcd.time", clock)
    client._post = stalled_once
    assert await client.grant(5)
    await client.close()


async def test_a_standby_restarts_after_every_part_of_a_payload(
    shared, markets, tmp_path, monkeypatch
):
    monkeypatch.setattr(batches, "PAYLOAD_BYTES", 400)
    market = markets()
    market.offer(100)
    market.register("A")
    written, claim, head = list(Reader(market.disk)), await lead(shared), Head()
    assert sum(batch.continued for batch in written) > 3
    for batch in written:
        await shared.append(claim, head, batch)
        follower, sequencer = standby(shared, tmp_path / "standby")
        await catch_up(follower)
        sequencer.journal.close()
        head = batch.head
        assert (sequencer.journal.head, sequencer.market.seq) == (head, head.seq)
    assert images.capture(sequencer.market).same_as(images.capture(market.market))


async def test_a_standby_asks_for_less_after_a_read_that_took_too_long(shared, tmp_path):
    written, read = chain(*[b""] * 8), shared.read
    await lead(shared, written)

    async def slow_read(after, most):
        if most > 2:
            raise UnreachableError("no answer in time")
        return await read(after, most)

    shared.read = slow_read
    follower, sequencer = standby(shared, tmp_path)
    for _ in written:
        with suppress(UnreachableError):
            await catch_up(follower)
    assert sequencer.journal.head == written[-1].head


@pytest.mark.parametrize(
    ("in_etcd", "says"),
    [
        ([], "etcd has lost data"),
        ([b"other"], "is not the one"),
        ([b"other", b""], "is not the one"),
        ([b"", b"\xc1"], "upgrade this node"),
    ],
)
async def test_a_standby_stops_at_a_journal_that_it_cannot_follow(shared, tmp_path, in_etcd, says):
    await lead(shared, chain(*in_etcd))
    follower, sequencer = standby(shared, tmp_path)
    sequencer.journal.append(b"", 0)
    with pytest.raises(StopError, match=says):
        await catch_up(follower)


def test_parcels_cross_the_journals_files(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PARCEL_BYTES", 500)
    disk, written = LocalDisk(tmp_path), chain(*(bytes(n * 20) for n in range(30)))
    journal = Journal(disk, Reader(disk), segment_bytes=1000)
    for batch in written:
        journal.write(batch)
    for after in range(28):
        parcels = list(iter(Parcels(disk, after, 28).next, b""))
        assert b"".join(parcels) == b"".join(batch.stored for batch in written[after:28])
        assert all(len(p) <= 500 or p == batches.parse(p).stored for p in parcels)


def survey_of(reports, leader=None):
    return Survey(Head(), leader, 1, 10, reports, 1)


@pytest.mark.parametrize(
    ("on_disks", "point"),
    [([], 10), ([50], 10), ([50, 40], 40), ([50, 40, 20], 20), ([50, 3], 10), ([50, 40, 3], 40)],
)
def test_a_batch_leaves_etcd_only_when_two_disks_have_it(on_disks, point):
    assert trim_point(survey_of([Report(str(n), n, 0) for n in on_disks])) == point


@pytest.mark.parametrize(
    ("ahead_seconds", "stops"), [(0, False), (9, False), (-9, False), (60, True), (-60, True)]
)
def test_a_standby_whose_clock_is_wrong_stops(ahead_seconds, stops):
    watch, leader, stopped = ClockWatch(10), Claim("leader", "", 1), False
    try:
        for second in range(10):
            survey = survey_of([Report("leader", 1, second * calendar.SECOND_US)], leader)
            own = (second + ahead_seconds) * calendar.SECOND_US
            watch.compare(survey, own, own)
    except StopError as error:
        stopped = f"{ahead_seconds:+} s" in str(error)
    assert stopped == stops
