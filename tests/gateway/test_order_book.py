"""An order book's view of a real server on the europe grid: the feed, the commands, the example."""

import asyncio
import json
import re
import runpy
import subprocess
import sys
from decimal import Decimal
from unittest.mock import ANY

import pytest

from tests.support import pages
from tests.support.grids import both_ways, load, way
from tests.support.messages import DAY, contract, flow
from tests.support.process import ENVIRONMENT, ROOT, refusal
from tests.support.sockets import websocket
from tieline import Client

EXAMPLE = ROOT / "examples" / "order_book.py"
PAGE = "docs/order-book.md"


@pytest.fixture(scope="module")
def europe(module_servers):
    server = module_servers(grid="europe").start()
    borders = [(d["from"], d["to"]) for d in server.do("status")["directions"]]
    load(server, both_ways(borders, 100))
    server.sob = server.register("SOB", "sob", agreements=[])
    return server


def cells(message):
    return {(row["from"], row["to"]): row["mw"] for row in message["pairs"]}


def test_the_feed_sends_what_changed_and_agrees_with_the_query(europe):
    watched = contract("13:00", 60)
    with websocket(europe) as socket:
        matrix = cells(socket.subscribe("hub_to_hub", contract=watched))
        assert (len(matrix), matrix["ES", "DE"], matrix["FR", "DE"]) == (38 * 37, 100, 300)
        europe.send(europe.sob, flow("elsewhen", (contract("14:00"), 9), way=way("PT", "ES")))
        made = europe.send(europe.sob, flow("now", (contract("13:15"), 30), way=way("PT", "ES")))
        update = socket.receive()
        assert update["seq"] == made["seq"]
        assert cells(update) == {ends: 70 for ends in matrix if ends[0] == "PT"}
    assert cells(europe.do("hub_to_hub", contract=watched)) == matrix | cells(update)


def test_without_a_contract_the_feed_follows_the_gates(europe):
    with websocket(europe) as socket:
        nearest = {row["contract"] for row in socket.subscribe("hub_to_hub")["pairs"]}
        assert nearest == {contract(at) for at in ("05:15", "05:30", "05:45", "06:00")}
        socket.ask({"op": "unsubscribe", "topic": "hub_to_hub"})
        rows = socket.subscribe("hub_to_hub", way("ee", "FI"))["pairs"]
        assert [(row["contract"], row["mw"]) for row in (rows[0], rows[-1])] == [
            (contract("05:15"), 200),
            (contract("22:45"), 200),
        ]
        europe.do("set_clock", to=f"{DAY}T04:15Z")
        assert socket.receive()["pairs"] == [rows[0] | {"mw": 0}]
        for fields, code in ({"from": "FR"}, "bad_request"), (way("FR", "fr"), "unknown_border"):
            assert socket.ask({"op": "subscribe", "topic": "hub_to_hub", **fields})["code"] == code


def test_the_capacity_feed_does_not_wait_for_the_matrices(europe):
    watched = [
        contract(f"{hour:02}:{minute:02}") for hour in (6, 7, 8, 9) for minute in (0, 15, 30, 45)
    ][1:]
    with websocket(europe) as socket:
        for each in watched:
            socket.subscribe("hub_to_hub", contract=each)
        socket.subscribe("capacity", way("PT", "ES"))
        legs = ((each, n) for n, each in enumerate(watched, 1))
        europe.send(europe.sob, flow("many", *legs, way=way("PT", "ES")))
        topics = [socket.receive()["topic"] for _ in range(len(watched) + 1)]
    assert "capacity" in topics[:-1]


def test_the_commands(europe):
    def said(*words):
        run = europe.run(*words, token=europe.sob)
        assert run.returncode == 0, run.stderr
        return " ".join(run.stdout.split())

    made = json.loads(said("flow", "es", "de", "18:00-19:00", "12,5", "--json"))
    assert "ES DE 87.5" in said("hub-to-hub", "18:15", "--from", "es", "--to", "DE-LU")
    assert "ES FR 18:45-19:00 12.5 0" in said("implicit-flows")
    assert "DE>FR 12.5, FR>ES 12.5" in said("reverse", made["seq"])
    assert "already reversed" in refusal(europe.run("reverse", made["seq"], token=europe.sob))


@pytest.mark.parametrize("code", pages.blocks(PAGE, "python"), ids=lambda _: "example")
def test_the_manuals_programs(europe, code):
    pages.check_python(code, europe, europe.sob)


def test_the_manuals_messages_and_commands(europe):
    asked, shown = map(json.loads, pages.blocks(PAGE, "json"))
    assert europe.send(europe.sob, asked) == shown | {"seq": ANY, "ts": ANY}
    for line in pages.blocks(PAGE, "sh")[0].splitlines():
        run = europe.run(*line.split()[1:], token=europe.sob)
        assert (run.returncode, run.stderr) == (0, "")
        assert re.search(r"\b(12|87)\.5", run.stdout), run.stdout


async def test_the_example_matches_again_when_capacity_comes_free(europe):
    example, hour, trades = runpy.run_path(EXAMPLE), contract("20:00", 60), asyncio.Queue()

    async def add(side, zone, price, mw):
        await book.add(example["Order"](side, zone, hour, Decimal(price), Decimal(mw)))

    async def next_trade():
        trade = await asyncio.wait_for(trades.get(), 60)
        return trade, (trade.seller, trade.buyer, trade.price, trade.mw)

    async with Client(europe.url, europe.sob) as client:
        book = example["OrderBook"](client, trades.put_nowait)
        await book.list_contracts([hour])
        following = asyncio.create_task(book.follow_capacity())
        await add("sell", "ES", 40, 150)
        await add("sell", "PT", 40, 50)
        await add("sell", "DE", 95, 500)
        await add("buy", "DE", 90, 160)
        first, terms = await next_trade()
        assert terms == ("ES", "DE", 40, 100)
        await add("buy", "DE", 99, 5)  # Iberia is cheaper, and cannot reach it
        assert (await next_trade())[1] == ("DE", "DE", 95, 5)
        assert await book.cancel(first)
        assert (await next_trade())[1] == ("ES", "DE", 40, 50)
        assert (await next_trade())[1] == ("PT", "DE", 40, 10)
        following.cancel()
    assert europe.book(way("ES", "FR"), resolution="PT60M")[hour] == 40


def test_the_example_runs_by_itself(europe):
    words = [sys.executable, EXAMPLE, "--url", europe.url, "--token", europe.sob]
    seq = europe.do("status")["seq"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, env=ENVIRONMENT) as process:
        try:
            assert any(">" in line for line in process.stdout)  # a trade with a route
        finally:
            process.kill()
    assert europe.do("allocations", {"after": seq}, europe.sob)["results"]
