"""A small shared order book: price-time matching across zones, with capacity from tieline.

    python examples/order_book.py --url http://127.0.0.1:8470 --token TOKEN

It makes up orders and prints the trades. The token needs the role `sob`; `tieline demo` prints
one. Orders live in memory only: a real book would store each trade's id before it sends the flow.
"""

import argparse
import asyncio
import itertools
import os
import random
import sys
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from decimal import Decimal
from typing import Literal

from sortedcontainers import SortedKeyList

from tieline import Client, ConnectionLostError, Contract, RefusedError, Result, TielineError

_arrivals = itertools.count()


@dataclass(eq=False)
class Order:
    side: Literal["buy", "sell"]
    zone: str
    contract: str
    price: Decimal
    mw: Decimal  # what is still open
    arrival: int = field(default_factory=_arrivals.__next__)

    def priority(self) -> tuple[Decimal, int]:
        return -self.price if self.side == "buy" else self.price, self.arrival


@dataclass(frozen=True)
class Trade:
    contract: str
    seller: str
    buyer: str
    price: Decimal
    mw: Decimal
    flow: Result | None  # None inside one zone


class Listing:
    """One contract's orders, and the hub-to-hub capacity as the feed last showed it."""

    def __init__(self) -> None:
        self.orders = {side: SortedKeyList(key=Order.priority) for side in ("buy", "sell")}
        self.free: dict[tuple[str, str], float] = {}

    def best_match(self, full: set[tuple[str, str]]) -> tuple[Order, Order] | None:
        """The best bid that can reach an offer at its price, and the best such offer."""
        for bid in self.orders["buy"]:
            for offer in self.orders["sell"].irange_key(max_key=(bid.price, sys.maxsize)):
                way = offer.zone, bid.zone
                if offer.zone == bid.zone or (self.free.get(way) and way not in full):
                    return bid, offer
        return None


class OrderBook:
    def __init__(self, client: Client, on_trade: Callable[[Trade], object]) -> None:
        self.listings: dict[str, Listing] = {}
        self._client, self._on_trade = client, on_trade
        self._matching = asyncio.Lock()  # an order must not trade twice while its flow is under way

    async def list_contracts(self, contracts: Iterable[str]) -> None:
        """Trade these contracts, 16 at most, and drop the orders for any other."""
        async with self._matching:
            self.listings = {c: self.listings.get(c) or Listing() for c in map(Contract, contracts)}
            await self._client.call("unsubscribe", topic="hub_to_hub")
            for contract in self.listings:
                await self._client.call("subscribe", topic="hub_to_hub", contract=contract)

    async def add(self, order: Order) -> None:
        async with self._matching:
            self.listings[order.contract].orders[order.side].add(order)
            await self._match(order.contract)

    async def withdraw(self, order: Order) -> None:
        async with self._matching:
            if listing := self.listings.get(order.contract):
                listing.orders[order.side].discard(order)

    async def cancel(self, trade: Trade) -> bool:
        """A trade across zones can be cancelled only if its flow can be sent back."""
        return trade.flow is None or (await self._client.reverse(trade.flow.seq)).status == "full"

    async def follow_capacity(self) -> None:
        """Match again whenever capacity comes free. Runs until it is cancelled."""
        while True:
            # The feed sends latest values, so what is taken and freed at once makes no update.
            with suppress(TimeoutError):
                async with asyncio.timeout(1):
                    event = await self._client.event()
                if listing := self.listings.get(event["contract"]):
                    listing.free |= {(row["from"], row["to"]): row["mw"] for row in event["pairs"]}
            async with self._matching:
                for contract in self.listings:
                    await self._match(contract)

    async def _match(self, contract: str) -> None:
        listing = self.listings[contract]
        full: set[tuple[str, str]] = set()
        while match := listing.best_match(full):
            bid, offer = match
            mw, flow = min(bid.mw, offer.mw), None
            if offer.zone != bid.zone:  # the feed is a hint; only the flow's result counts
                flow = await self._flow(offer.zone, bid.zone, contract, mw)
                mw = flow.legs[0].mw
                if flow.status != "full":
                    full.add((offer.zone, bid.zone))
            if mw:
                for order in match:
                    order.mw -= mw
                    if not order.mw:
                        listing.orders[order.side].remove(order)
                price = min(match, key=lambda order: order.arrival).price
                self._on_trade(Trade(contract, offer.zone, bid.zone, price, mw, flow))

    async def _flow(self, seller: str, buyer: str, contract: str, mw: Decimal) -> Result:
        """Without an answer the flow may have counted, so matching waits until there is one."""
        id = uuid.uuid4().hex
        while True:
            try:
                return await self._client.flow(seller, buyer, {contract: mw}, id=id)
            except ConnectionLostError:
                await asyncio.sleep(1)
            except RefusedError as refusal:
                if refusal.code != "rate_limited":
                    raise
                await asyncio.sleep(1)


async def play(url: str, token: str, on_trade: Callable[[Trade], object] = lambda _: None) -> None:
    """Make up orders in all zones for the next open hours, until cancelled."""
    async with Client(url, token) as client:
        book = OrderBook(client, on_trade)
        parts = book.follow_capacity(), _make_up_orders(client, book)
        tasks = [asyncio.create_task(part) for part in parts]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()


async def _make_up_orders(client: Client, book: OrderBook) -> None:
    directions = (await client.call("status"))["directions"]
    usual_price = {way["from"]: random.uniform(70, 90) for way in directions}
    placed: list[Order] = []
    while True:
        hours = await _open_hours(client, directions[0]["from"], directions[0]["to"])
        if hours[:3] != list(book.listings):
            await book.list_contracts(hours[:3])
        for _ in range(20):
            await asyncio.sleep(0.25)
            if book.listings:
                zone, contract = random.choice(list(usual_price)), random.choice(hours[:3])
                price = Decimal(f"{random.gauss(usual_price[zone], 8):.2f}")
                mw = Decimal(random.randint(10, 500)) / 10
                placed.append(Order(random.choice(("buy", "sell")), zone, contract, price, mw))
                await book.add(placed[-1])
            if len(placed) > 200:
                await book.withdraw(placed.pop(0))


async def _open_hours(client: Client, source: str, target: str) -> list[Contract]:
    """By the server's clock, which in a rehearsal is not ours."""
    today = (await client.now()).date()  # in UTC, so the delivery day is this one or the next
    days = [today + timedelta(days=n) for n in range(2)]
    rows = [row for day in days for row in await client.capacity(source, target, day, minutes=60)]
    return [row.contract for row in rows if row.state == "open"]


def _print(trade: Trade) -> None:
    steps = trade.flow.legs[0].route if trade.flow else ()
    route = ", ".join(f"{step.source}>{step.target} {step.mw}" for step in steps)
    deal = f"{trade.seller} sells {trade.buyer} {trade.mw} MW at {trade.price} EUR/MWh"
    print(f"{trade.contract}  {deal}  {route}".rstrip(), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--url", default=os.environ.get("TIELINE_URL", "http://127.0.0.1:8470"))
    parser.add_argument("--token", default=os.environ.get("TIELINE_TOKEN"))
    given = parser.parse_args()
    if not given.token:
        parser.error("give a token with the role sob, as --token or TIELINE_TOKEN")
    try:
        asyncio.run(play(given.url, given.token, _print))
    except (KeyboardInterrupt, BrokenPipeError):
        pass
    except (TielineError, ValueError) as error:
        sys.exit(f"order book: {error}")


if __name__ == "__main__":
    main()
