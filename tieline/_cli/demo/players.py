"""The demo's operator and traders."""

import asyncio
import math
import random
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import date, datetime

from matching import calendar
from matching.calendar import DAY, QUARTER_US
from matching.contracts import Contract
from tieline import Client, RefusedError

_PAUSE_SECONDS = 1


async def now(client: Client) -> int:
    return calendar.instant_of(datetime.fromisoformat((await client.call("status"))["now"]))


def open_hours(instant: int, count: int) -> list[Contract]:
    """The next hours whose gates are open, and will be for ten minutes more."""
    first = (instant + 70 * calendar.MINUTE_US) // calendar.HOUR_US + 1
    return [Contract.of(4 * (first + n), 4) for n in range(count)]


async def publish(operator: Client) -> date:
    """A made-up daily wave on every border, for today, which it returns, and the next two days."""
    status = await operator.call("status")
    today = calendar.day_of(await now(operator))
    quarters = range(calendar.quarters_of(today).start, calendar.quarters_of(today + 2 * DAY).stop)
    series = []
    for n, direction in enumerate(status["directions"]):
        level = 1500 if direction["explicit"] else 300 + 100 * (n % 7)
        wave = (1 + 0.45 * math.sin(quarter * math.tau / 96 + 2 * n) for quarter in quarters[::4])
        start, mw = (
            calendar.instant_text(quarters.start * QUARTER_US),
            [round(level * w / 10) * 10 for w in wave],
        )
        series.append(
            {
                "from": direction["from"],
                "to": direction["to"],
                "start": start,
                "resolution": "PT60M",
                "mw": mw,
            }
        )
    await operator.call("load_capacity", series=series)
    return today


async def keep_publishing(operator: Client, last: date) -> None:
    """Once a day by the server's clock, which a visitor may move."""
    while True:
        await asyncio.sleep(_PAUSE_SECONDS)
        if calendar.day_of(await now(operator)) > last:
            last = await publish(operator)


async def keep_playing(play: Callable[[str, str], Awaitable[None]], url: str, token: str) -> None:
    """A visitor may halt a border, suspend a player or revoke its token: the demo goes on."""
    while True:
        with suppress(RefusedError):
            await play(url, token)
        await asyncio.sleep(_PAUSE_SECONDS)


async def trade(url: str, token: str) -> None:
    async with Client(url, token) as client:
        while True:
            hour, width = (
                random.choice(open_hours(await now(client), 7)),
                random.choice((1, 2, 4, 4)),
            )
            contract = Contract.of(random.choice(hour.quarters[::width]), width)
            source, target = random.sample(("FR", "DE"), 2)
            legs = [{"contract": str(contract), "mw": random.randint(1, 240) / 2}]
            fields = {"from": source, "to": target, "purpose": "standard", "legs": legs}
            await client.call("request", fields, type=random.choice(("IOC", "IOC", "AON")))
            await asyncio.sleep(random.expovariate(1.5))
