"""Closing a daily auction of 24 hours, with 200 and 2,000 bidders of 20 bids in every hour.

The cost is all that the real server does at the gate: clearing, curves, rights, debts, notices
and the journal. The queue waits meanwhile. Ten times the bidders may cost 15 times as much.
"""

import asyncio
import random
import statistics
import time
from datetime import date, timedelta
from typing import NamedTuple

import msgspec

from bench.support import servers
from bench.support.servers import Tieline
from documents import auction_settings
from tieline import Client
from tieline._cli.examples import settings_text

BIDDERS, BIDS, HOURS, ROUNDS = (200, 2_000), 20, 24, 3
MOST_RATIO = 15


class _Cost(NamedTuple):
    seconds: float  # from the gate to the results
    processor: float  # the server's, in that time
    submission: float  # the server's processor for one bidder's bids


def _admit(server: Tieline, bidders: int) -> list[str]:
    rules = auction_settings.read(settings_text("auctions-har").encode(), 2027)
    server.do("auction_setup", settings=msgspec.to_builtins(rules))
    tokens = [server.trader() for _ in range(bidders)]
    for who in server.do("participants")["participants"]:
        if "trader" in who["roles"]:
            server.do("auction_admit", rules="har", participant=who["eic"])
            server.do("auction_deposit", rules="har", participant=who["eic"], amount="100000000")
    return tokens


async def _bid(server: Tieline, tokens: list[str], code: str, rng: random.Random) -> None:
    for token in tokens:
        bids = [
            {
                "hour": hour + 1,
                "mw": rng.randint(1, 5),
                "price": f"{rng.randint(1, 2000) / 100:.2f}",
            }
            for hour in range(HOURS)
            for _ in range(BIDS)
        ]
        async with Client(f"http://127.0.0.1:{server.port}", token) as client:
            await client.call("auction_bid", auction=code, bids=bids)


def _hold(server: Tieline, tokens: list[str], day: date, rng: random.Random) -> _Cost:
    """One auction. A third of what is asked is on offer."""
    offer, fields = BIDS * len(tokens), {"from": "FR", "to": "IT", "horizon": "daily"}
    auction = server.do("auction_announce", **fields, day=str(day), offered=[offer])
    server.do("set_clock", to=auction["opens"])
    opened = server.cpu_seconds()
    asyncio.run(_bid(server, tokens, auction["auction"], rng))
    closing, began = server.cpu_seconds(), time.perf_counter()
    server.do("set_clock", to=auction["closes"])
    blocks = server.do("auction_results", auction=auction["auction"])["blocks"]
    seconds, processor = time.perf_counter() - began, server.cpu_seconds() - closing
    if [b["bidders"] for b in blocks if 0 < b["allocated"] <= offer] != [len(tokens)] * HOURS:
        raise AssertionError("the auction did not clear every bidder in every hour")
    return _Cost(seconds, processor, (closing - opened) / len(tokens))


def run() -> None:
    costs = []
    for bidders in BIDDERS:
        with servers.tieline() as server:
            tokens, rng = _admit(server, bidders), random.Random(bidders)
            days = (date.fromisoformat(servers.DAY) + timedelta(n + 1) for n in range(ROUNDS))
            rounds = [_hold(server, tokens, day, rng) for day in days]
        costs.append(cost := _Cost(*map(statistics.median, zip(*rounds, strict=True))))
        print(
            f"{bidders:>5,} bidders, {bidders * BIDS * HOURS:>7,} bids, median of {ROUNDS}: closed in "
            f"{cost.seconds:.2f} s, with {cost.processor:.2f} s of processor; "
            f"a submission takes {cost.submission * 1e3:.1f} ms",
            flush=True,
        )
    few, many = costs
    print(
        f"ten times the bidders: {many.seconds / few.seconds:.1f} x the time and "
        f"{many.processor / few.processor:.1f} x the processor, against {MOST_RATIO} allowed"
    )
