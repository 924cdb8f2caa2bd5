import asyncio
import json
import shutil
import time
from unittest.mock import AsyncMock

import pytest
from aiohttp.test_utils import make_mocked_request

from gateway import wire
from gateway.connections import Waiting
from gateway.peers import ALONE
from gateway.registry import Later
from matching import limits
from matching.changes import Records
from matching.orders import records_in
from matching.participants import PARTICIPANTS
from server import landmarks
from server.history import FolderHistory, SlowQueries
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
    if fate == "damaged":  # or the fixture's `verify` would name them
        shutil.rmtree(folder)


def test_a_landmark_of_another_past_is_passed_over(markets):
    one, other = markets(), markets(clock="2027-01-12T04:30Z")
    one.offer(10)
    one.sequencer.snapshot()
    other.offer(99)
    shutil.copytree(one.disk.root / landmarks.FOLDER, other.disk.root / landmarks.FOLDER)
    then = other.do("book", FR_DE, day=DAYS[0], seq=other.market.seq)
    assert {row["offered"] for row in then["contracts"]} == {99}
    shutil.rmtree(other.disk.root / landmarks.FOLDER)  # or the fixture's `verify` would name it


def test_a_page_of_old_results_ends_even_if_it_is_empty(market, results, monkeypatch):
    monkeypatch.setattr(limits, "PAGE_SCAN_ROWS", 4)
    market.at("2027-02-15T05:00Z")
    page = market.do("allocations", {}, market.register("B"))
    assert (page["results"], page["next"], page["more"]) == ([], results[3]["seq"], True)


async def test_a_slow_query_waits_in_its_askers_line(market):
    headers = {"Authorization": f"Bearer {market.register('A')}"}
    peer = Waiting(market.sequencer.dispatcher, make_mocked_request("POST", "/", headers))
    market.sequencer.later = AsyncMock(return_value=b"{}")
    message = wire.read_frame(b'{"op":"auction_read_bids","file":""}')
    market.sequencer.dispatcher.submit(peer, [message], ALONE, market.clock.now())
    market.sequencer.turn()
    await peer.answered()
    assert market.sequencer.later.call_args.args[1].name == "A"


async def test_a_flood_of_slow_queries_holds_up_no_operator_and_others_take_turns(market, tmp_path):
    market.register("A"), market.register("B")
    nobody, operator, a, b = None, *market.market[PARTICIPANTS].values()
    queries, go, served = SlowQueries(market.disk.root), tmp_path / "go", []

    async def ask(who, once):
        reply = json.loads(await queries.ask(Later(wait_for, once), who, 3, None))
        served.append(who)
        return reply.get("code")

    most = limits.SLOW_QUERIES_PER_ASKER
    try:
        async with asyncio.timeout(120):
            waiting = asyncio.gather(*(ask(who, go) for who in [*[nobody, a] * most, b]))
            await asyncio.sleep(0)
            assert [await ask(who, go) for who in (nobody, a)] == ["rate_limited"] * 2
            assert await ask(operator, tmp_path) is None  # while the others' worker is stuck
            served.clear()
            go.touch()
            assert set(await waiting) == {None}
            assert b in served[:3]
            assert await ask(a, go) is None
    finally:
        queries.close()


def wait_for(_, path):
    while not path.exists():
        time.sleep(0.01)


async def test_a_stop_amid_slow_queries_is_no_fault(market, tmp_path):
    queries = SlowQueries(market.disk.root)

    async def ask(once):
        return json.loads(await queries.ask(Later(wait_for, once), None, 1, None)).get("code")

    try:
        assert await ask(tmp_path) is None  # the worker has started
        waiting = asyncio.gather(ask(tmp_path / "never"), ask(tmp_path / "never"))
        await asyncio.sleep(0.1)
    finally:
        queries.close()
    assert await waiting == ["unavailable"] * 2
