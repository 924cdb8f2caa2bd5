"""Closing a daily auction of 24 hours, with 200 and 2,000 bidders of 20 bids in every hour.

The cost is all that the real server does at the gate: clearing, curves, rights, debts, notices
and the journal. The queue waits meanwhile. Ten times the bidders may cost 15 times as much.
"""

import asyncio
import random
import time
from datetime import date, timedelta

import msgspec

from bench.support import servers
from bench.support.servers import Tieline
from documents import auction_settings
from tieline import Client
from tieline._cli.examples import settings_text

BIDDERS, BIDS, HOURS, ROUNDS = (200, 2_000), 20, 24, 3
MOST_RATIO = 15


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


def _close(server: Tieline, tokens: list[str], day: date, rng: random.Random) -> float:
    """The seconds from the gate to the results. A third of what is asked is on offer."""
    offer, fields = BIDS * len(tokens), {"from": "FR", "to": "IT", "horizon": "daily"}
    auction = server.do("auction_announce", **fields, day=str(day), offered=[offer])
    server.do("set_clock", to=auction["opens"])
    asyncio.run(_bid(server, tokens, auction["auction"], rng))
    began = time.perf_counter()
    server.do("set_clock", to=auction["closes"])
    blocks = server.do("auction_results", auction=auction["auction"])["blocks"]
    seconds = time.perf_counter() - began
    if [b["bidders"] for b in blocks if 0 < b["allocated"] <= offer] != [len(tokens)] * HOURS:
        raise AssertionError("the auction did not clear every bidder in every hour")
    return seconds


def run() -> None:
    costs = []
    for bidders in BIDDERS:
        with servers.tieline() as server:
            tokens, rng = _admit(server, bidders), random.Random(bidders)
            days = (date.fromisoformat(servers.DAY) + timedelta(n + 1) for n in range(ROUNDS))
            costs.append(sorted(_close(server, tokens, day, rng) for day in days)[ROUNDS // 2])
        bids = bidders * BIDS * HOURS
        print(
            f"{bidders:>5,} bidders, {bids:>7,} bids: {costs[-1]:.3f} s, "
            f"{costs[-1] / bids * 1e6:.1f} us a bid (median of {ROUNDS})",
            flush=True,
        )
    print(
        f"ten times the bidders: {costs[1] / costs[0]:.1f} x the cost, against {MOST_RATIO} allowed"
    )
