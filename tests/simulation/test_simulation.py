from collections import Counter

import pytest

from gateway.dispatch import Dispatcher
from matching.ledger import Ledger
from persistence import files
from persistence.batches import Joiner
from persistence.errors import StorageError
from persistence.journal import Journal
from server.clock import SystemClock
from server.sequencer import Sequencer
from tests.simulation.audit import BrokenPromiseError
from tests.simulation.disk import Fault, SimulatedDisk, SimulatedFile
from tests.simulation.world import World

SEEDS = 240
_SEEDS_A_TEST = 60


@pytest.mark.parametrize("first", range(0, SEEDS, _SEEDS_A_TEST))
def test_no_fault_breaks_a_promise(first):
    events = Counter()
    for seed in range(first, first + _SEEDS_A_TEST):
        world = World(seed)
        try:
            world.run()
        except Exception as error:
            error.add_note(f"To repeat it: python -m tests.simulation --first {seed} --seeds 1")
            raise
        events += world.events
    wanted = {f"{fault} at {call}" for fault in Fault for call in ("write", "sync")} | {
        "answers",
        "archived days",
        "disk full",
        "figures",
        "rebuilding archived days",
        "small clock step",
        "snapshot failed",
        "snapshot passed over",
        "stopped by the clock",
        "torn write cut",
    }
    assert wanted <= set(events)
    assert any(event.endswith("at rename") for event in events)


def test_a_seed_reproduces_a_run():
    one, again, other = World(7), World(7), World(8)
    assert one.run() == again.run() != other.run()
    assert one.trace == again.trace


# Planted faults: each replaces one method, and gets the real one as its first argument.


def answer_before_the_sync(decide, sequencer):
    payload = decide(sequencer)
    for peer in sequencer.dispatcher._answered:
        peer.release()
    return payload


def publish_before_the_sync(decide, dispatcher):
    decide(dispatcher)
    while dispatcher._read:
        dispatcher._read.pop()()


def never_sync_the_journal(open, disk, path, durable=False):
    return open(disk, path)


def go_on_after_a_failed_write(write, journal, batch):
    try:
        write(journal, batch)
    except StorageError:
        journal._failed, journal.head = False, batch.head


def keep_parts_that_a_crash_cut_short(add, joiner, batch):
    joiner._parts.append(batch.payload)
    if batch.continued:
        return b""
    whole, joiner._parts = b"".join(joiner._parts), []
    return whole


def believe_the_wall_clock(now, clock):
    return clock._wall() // 1000


def do_nothing(*_):
    return None


def same_digest(*_):
    return bytes(32)


LOST = "lost|taken back|cannot go on|another answer"
PLANTED = {
    "answer before the sync": (
        Sequencer,
        "decide",
        answer_before_the_sync,
        "is lost|another answer",
    ),
    "publish before the sync": (Dispatcher, "decide", publish_before_the_sync, "taken back"),
    "never sync the journal": (SimulatedDisk, "open", never_sync_the_journal, LOST),
    "never sync a folder": (SimulatedDisk, "sync_folder", do_nothing, LOST),
    "rename before the sync": (SimulatedFile, "sync", do_nothing, LOST),
    "go on after a failed write": (Journal, "write", go_on_after_a_failed_write, LOST),
    "trust the cache after a failed sync": (Journal, "_write_again", do_nothing, LOST),
    "keep parts cut short": (Joiner, "add", keep_parts_that_a_crash_cut_short, "cannot go on"),
    "forget ids": (Ledger, "by_id", do_nothing, "twice|another answer"),
    "believe any snapshot": (files, "_digest", same_digest, "another state|overlooks"),
    "believe the wall clock": (SystemClock, "now", believe_the_wall_clock, "in the future"),
}


@pytest.mark.parametrize(("owner", "name", "fault", "symptom"), PLANTED.values(), ids=PLANTED)
def test_a_planted_fault_is_caught(monkeypatch, owner, name, fault, symptom):
    real = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given, **named: fault(real, *given, **named))
    with pytest.raises(BrokenPromiseError, match=symptom):
        list(map(World.run, map(World, range(SEEDS))))
