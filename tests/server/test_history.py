import asyncio
import json
import shutil

import pytest

from gateway.registry import Call, Later
from matching import limits
from matching.changes import Records
from matching.orders import records_in
from matching.participants import PARTICIPANTS
from server import landmarks
from server.history import FolderHistory, HistoryProcess
from tests.support.messages import FR_DE, contract, request

DAYS = [f"2027-01-{n}" for n in range(12, 17)]


@pytest.fixture
def results(market):
    """Three requests on each of five days, with a snapshot a day and many journal files."""
    token, results = market.register("A"), []
    market.sequencer.journal._segment_bytes = 1000
    for day in DAYS:
        market.at(f"{day}T05:00Z")
        market.offer([10], f"{day}T13:00Z")
        market.sequencer.snapshot()
        asked = [request(f"{day}/{n}", (contract("13:00", day=day), 4)) for n in range(3)]
        results += market.send(token, asked)
    assert len(market.disk.list("journal")) > 4
    return results


def test_any_span_of_the_journal_is_read_exactly(market, results):
    history, last = FolderHistory(market.disk, market.market.seq), market.market.seq
    for after in range(last):
        found = [
            one.seq
            for entry in history.entries(after, after + 2)
            for one in (records_in(entry.words) if isinstance(entry, Records) else [entry])
        ]
        assert found == list(range(after + 1, min(after + 2, last) + 1))
    for result in results:
        found = [history.seq_at(result["ts"] + shift) for shift in (-1, 0)]
        assert found == [result["seq"] - 1, result["seq"]]


@pytest.mark.parametrize("fate", ["kept", "damaged", "deleted"])
def test_landmarks_shorten_the_way_and_change_no_answer(market, results, fate):
    folder, seq = market.disk.root / landmarks.FOLDER, results[5]["seq"]
    assert [path.name[:10] for path in sorted(folder.iterdir())] == DAYS
    if fate == "deleted":
        shutil.rmtree(folder)
    for path in folder.iterdir() if fate == "damaged" else ():
        path.write_bytes(path.read_bytes()[:-1])
    starts = [found.seq for found in landmarks.up_to(market.disk, seq)]
    assert len(starts) == (2 if fate == "kept" else 0)
    assert market.do("explain", seq=seq)["legs"][0]["available"] == 2
    rows = market.do("book", FR_DE, day=DAYS[0], seq=seq)["positions"][0]["contracts"]
    assert [row["net"] for row in rows] == [10]


def test_a_landmark_of_another_past_is_passed_over(markets):
    one, other = markets(), markets(clock="2027-01-12T04:30Z")
    one.offer(10)
    one.sequencer.snapshot()
    other.offer(99)
    shutil.copytree(one.disk.root / landmarks.FOLDER, other.disk.root / landmarks.FOLDER)
    then = other.do("book", FR_DE, day=DAYS[0], seq=other.market.seq)
    assert {row["offered"] for row in then["contracts"]} == {99}


async def test_one_participant_cannot_fill_the_queue_of_slow_queries(market):
    market.register("A")
    operator, trader = (Call(market.market, 0, who) for who in market.market[PARTICIPANTS].values())
    process = HistoryProcess(market.disk.root)
    try:
        askers = [trader] * (limits.SLOW_QUERIES_PER_PARTICIPANT + 1) + [operator]
        asked = (process.ask(Later(reached).by(call), 3, None) for call in askers)
        replies = [json.loads(reply) for reply in await asyncio.gather(*asked)]
        again = json.loads(await process.ask(Later(reached).by(trader), 3, None))
    finally:
        process.close()
    assert [reply.get("code") for reply in replies[-3:]] == [None, "rate_limited", None]
    assert again["seq"] == 3


def reached(history):
    return {"seq": history.seq}
