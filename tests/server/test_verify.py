"""What `verify` sees when someone with full access has changed the files."""

from dataclasses import replace

import pytest
from msgspec import structs

from matching import images
from matching.changes import Command, Offer, Records
from matching.kernel import layout
from matching.orders import records_in
from persistence.archive import Archive
from persistence.errors import StorageError
from persistence.snapshots import Snapshots
from server import landmarks, opening, recovery, rerun
from server.verify import MismatchError, Witness, verify
from tests.support.inprocess import InProcess
from tests.support.journals import flip, forge, journal_files, payloads_of, replace_journal
from tests.support.messages import DAY, contract, outcome, request

NOON = contract("12:00")


@pytest.fixture
def market(tmp_path):
    """North got 70 of 100 at seq 7 and South the rest. Tests spoil it, so it is not audited."""
    market = InProcess(tmp_path)
    north, south = market.register("north"), market.register("south")
    market.offer(100)
    assert market.send(north, request("a", (NOON, 70)))["seq"] == 7
    assert outcome(market.send(south, request("b", (NOON, 70)))) == [30]
    return market


def on_request(id, **changed):
    def edit(entry):
        if isinstance(entry, Command) or (record := next(records_in(entry.words))).id != id:
            return entry
        head = {key: value for key, value in changed.items() if key in record._fields}
        leg = {key: value for key, value in changed.items() if key not in head}
        return Records(record._replace(legs=[record.legs[0]._replace(**leg)], **head).packed())

    return edit


def on_command(op, /, **changed):
    def edit(entry):
        wanted = isinstance(entry, Command) and entry.op == op
        return structs.replace(entry, **changed) if wanted else entry

    return edit


FORGERIES = {
    "more than was left": (on_request("b", got=7000), "outcome of seq 8"),
    "less than was left": (on_request("a", got=100), "outcome of seq 7"),
    "another holder": (on_request("a", holder=3), "not one that its sender could make"),
    "an unknown holder": (on_request("a", sender=99, holder=99), "names something unknown"),
    "an operator trades": (on_request("a", sender=1, holder=1), "outcome of seq 7"),
    "another purpose": (on_request("a", purpose=layout.BALANCING), "sender could make"),
    "back-dated": (on_request("b", ts=1), "outcome of seq 8"),
    "after the gate": (on_request("b", ts=1_799_755_200_000_000), "outcome of seq 8"),
    "other capacity": (on_command("set_capacity", changes=[Offer(0, 0, [1])]), "outcome of seq 5"),
    "another reply": (on_command("register", reply=b"{}"), "outcome of seq 3"),
    "a trader publishes": (on_command("set_capacity", sender=2), "outcome of seq 5"),
    "an unknown operation": (on_command("register", op="enrich"), "cannot be read"),
}


@pytest.mark.parametrize(("edit", "why"), FORGERIES.values(), ids=FORGERIES)
def test_a_forged_entry_is_found_although_the_chain_holds(market, edit, why):
    forge(market.disk, lambda entry: entry)
    assert verify(market.disk).head.seq == 8
    forge(market.disk, edit)
    with pytest.raises(MismatchError, match=rf"\.journal at offset \d+: .*{why}"):
        verify(market.disk)


@pytest.mark.parametrize("order", [[-1], [-1, -2], [-2, -2, -1]], ids=["cut", "swapped", "twice"])
def test_entries_cannot_be_left_out_swapped_or_repeated(market, order):
    payloads = payloads_of(market.disk)
    replace_journal(market.disk, payloads[:-2] + [payloads[n] for n in order])
    with pytest.raises(MismatchError):
        verify(market.disk)


def witnessed(disk, seq, hash):
    witness = Witness(seq, hash and bytes.fromhex(hash))
    verify(disk, seen=witness.see)
    witness.check()


def test_only_a_witness_shows_a_rewrite_that_keeps_to_the_rules(market):
    seq, hash = market.sequencer.head()
    market.register("west")
    witnessed(market.disk, seq, hash)
    with pytest.raises(MismatchError, match="belongs to seq 8, not 7"):
        witnessed(market.disk, 7, hash)
    forge(market.disk, on_request("b", asked=1000, got=1000))
    verify(market.disk)
    with pytest.raises(MismatchError, match="never had that hash"):
        witnessed(market.disk, seq, hash)


def test_only_a_witness_shows_a_journal_that_was_cut_short(market):
    seq, hash = market.sequencer.head()
    replace_journal(market.disk, payloads_of(market.disk)[:-1])
    verify(market.disk)
    for known in hash, None:
        with pytest.raises(MismatchError, match="ends at seq 7, before seq 8"):
            witnessed(market.disk, seq, known)


def test_a_forged_snapshot_is_found(market):
    assert verify(market.disk).snapshots == 0
    market.sequencer.snapshot()
    assert verify(market.disk).snapshots == 1
    market.market.book.arrays.held["netted"][2] *= 2
    image = images.capture(market.market)
    Snapshots(market.disk).write(market.sequencer.journal.head, image.body(), image.parts())
    with pytest.raises(MismatchError, match=r"\.snapshot is not what the journal gives"):
        verify(market.disk)


def test_a_forged_or_invented_landmark_is_found(market):
    image = images.capture(market.market)
    market.market.book.arrays.held["netted"][2] *= 2
    for wrong, says in (
        (images.capture(market.market), "is not what the journal gives"),
        (replace(image, seq=99), "is of a seq that the journal lacks"),
    ):
        landmarks.keep(market.disk, wrong)
        with pytest.raises(MismatchError, match=rf"\.landmark {says}"):
            verify(market.disk)
        market.disk.remove(*landmarks.paths(market.disk))
    landmarks.keep(market.disk, image)
    verify(market.disk)


def test_a_forged_or_invented_day_is_found(market):
    day = market.market.day(market.market.book.days.copy().pop())
    market.at("2027-01-20T04:00Z")
    assert verify(market.disk).archived_days == 1
    Archive(market.disk).write("2027-01-05", day.packed())
    with pytest.raises(MismatchError, match=r"2027-01-05\.day is a day that the journal lacks"):
        verify(market.disk)
    day.held["netted"] *= 2
    Archive(market.disk).write(DAY, day.packed())
    with pytest.raises(MismatchError, match=rf"{DAY}\.day is not what the journal gives"):
        verify(market.disk)


def test_a_flipped_bit_in_any_file_is_found_and_the_file_named(market):
    market.at("2027-01-13T04:00Z")
    market.at("2027-01-20T04:00Z")
    market.sequencer.close()
    paths = [path for path in market.disk.root.rglob("*") if path.is_file()]
    assert {path.suffix for path in paths} == {
        ".journal",
        ".snapshot",
        ".part",
        ".day",
        ".landmark",
    }
    for path in paths:
        for offset in 0, 20, path.stat().st_size // 2, -1:
            flip(path, offset)
            with pytest.raises(StorageError, match=path.name):
                verify(market.disk)
            flip(path, offset)
    verify(market.disk)


def test_a_missing_part_is_named(market):
    market.sequencer.snapshot()
    (part,) = market.disk.root.glob("snapshots/*.part")
    part.unlink()
    with pytest.raises(StorageError, match=f"{part.name} is missing"):
        verify(market.disk)


def test_a_half_written_batch_is_a_fault_only_while_no_server_runs(market):
    market.sequencer.close()
    (path,) = journal_files(market.disk.root)
    path.write_bytes(path.read_bytes()[:-5])
    assert verify(market.disk, serving=True).head.seq == 8
    with pytest.raises(StorageError, match="the next start cuts it off"):
        verify(market.disk)


def test_an_outcome_under_earlier_rules_is_noted_and_recovery_keeps_it(market, monkeypatch):
    forge(market.disk, on_request("b", got=7000))
    monkeypatch.setattr(rerun, "RULES_VERSION", rerun.RULES_VERSION + 1)
    assert verify(market.disk).under_earlier_rules == [8]
    assert recovery.recover(market.disk).market.ledger.by_seq(8).legs[0].got == 7000


def test_a_forger_cannot_go_back_to_earlier_rules(tmp_path, monkeypatch):
    today = opening.RULES_VERSION
    for module in opening, rerun:
        monkeypatch.setattr(module, "RULES_VERSION", today + 1)
    market = InProcess(tmp_path)
    monkeypatch.setattr(opening, "RULES_VERSION", today)
    market.sequencer.close()
    market.start()
    with pytest.raises(MismatchError, match="goes back to an earlier version"):
        verify(market.disk)
