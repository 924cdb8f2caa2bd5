"""The book against its twin, on random requests, offers, retries and restarts."""

import tempfile
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from tests.matching.twin import Twin
from tests.support.inprocess import InProcess
from tests.support.messages import DE_FR, FR_DE, contract, outcome, request

QUARTERS = range(8)
WAYS = [FR_DE, DE_FR]


def name(quarters):
    return contract(f"{13 + quarters.start // 4}:{quarters.start % 4 * 15:02}", 15 * len(quarters))


directions = st.integers(0, 1)
contracts = st.sampled_from([range(first, first + n) for n in (1, 2, 4) for first in QUARTERS[::n]])
requests = st.tuples(
    st.integers(0, 1),
    directions,
    st.booleans(),
    st.sampled_from(["IOC", "AON", "ACE"]),
    st.lists(st.tuples(contracts, st.integers(1, 30)), min_size=1, max_size=4),
).filter(lambda asked: asked[3] != "ACE" or len({quarters for quarters, _ in asked[4]}) > 1)


class BookAndTwin(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.market, self.twin, self.answered, self.ids = (
            InProcess(Path(self.folder.name)),
            Twin(),
            [],
            0,
        )
        # As desks they activate themselves, so that one frame can mix both purposes.
        self.tokens = [
            self.market.register(who, "trader", "balancing", "desk", entities=[who]) for who in "AB"
        ]

    def teardown(self):
        self.market.audit()
        self.folder.cleanup()

    @initialize(units=st.integers(0, 80), count=st.integers(6, 8))
    def publish(self, units, count):
        for direction in 0, 1:
            self.offer(direction, 0, [units] * count)

    @rule(
        direction=directions,
        first=st.integers(0, 4),
        units=st.lists(st.integers(-9, 80), min_size=1, max_size=4),
    )
    def offer(self, direction, first, units):
        start = name(range(first, first + 1)).split("/")[0]
        self.market.offer([n / 100 for n in units], start, [WAYS[direction]])
        self.twin.offers |= {(direction, first + n): amount for n, amount in enumerate(units)}

    @rule(batch=st.lists(requests, min_size=1, max_size=4))
    def request(self, batch):
        holder, messages = batch[0][0], []
        for _, direction, balancing, type, legs in batch:
            self.ids += 1
            pairs = [(name(quarters), units / 100) for quarters, units in legs]
            entity = "AB"[holder] if balancing else None
            messages.append(
                request(self.ids, *pairs, way=WAYS[direction], type=type, entity=entity)
            )
        replies = self.market.send(self.tokens[holder], messages)
        for (_, direction, balancing, type, legs), message, reply in zip(
            batch, messages, replies, strict=True
        ):
            got = outcome(reply)
            if reply["op"] == "result":
                got = [round(mw * 100) for mw in got]
                given = [(quarters, units) for (quarters, _), units in zip(legs, got, strict=True)]
                assert self.twin.fits(direction, given), "it was given more than was available"
                self.answered.append((holder, message, reply))
            assert got == self.twin.request(holder, direction, balancing, type, legs)

    @precondition(lambda self: self.answered)
    @rule(data=st.data())
    def retry(self, data):
        holder, message, reply = data.draw(st.sampled_from(self.answered))
        assert self.market.send(self.tokens[holder], message) == reply

    @rule(snapshot=st.booleans())
    def restart(self, snapshot):
        if snapshot:
            self.market.sequencer.snapshot()
        self.market.restart()

    @invariant()
    def books_agree(self):
        for direction, way in enumerate(WAYS):
            book, held = (
                self.market.book(way),
                self.market.positions(self.tokens[0], way, field="forward"),
            )
            for quarter in QUARTERS:
                published, key = (
                    (direction, quarter) in self.twin.offers,
                    name(range(quarter, quarter + 1)),
                )
                assert book[key] == (
                    self.twin.available(direction, quarter) / 100 if published else None
                )
                assert held.get(key, 0) == self.twin.gross(0, direction, quarter) / 100


TestBookAndTwin = BookAndTwin.TestCase
TestBookAndTwin.settings = settings(max_examples=40, stateful_step_count=20)
