"""The demo's auctions: one after another, each for a later day, so that one is open at any hour."""

import asyncio
import itertools
import random
from contextlib import suppress
from datetime import date

import msgspec

from auctions import limits
from documents import auction_settings
from matching import calendar
from matching.calendar import DAY, SECOND_US, instant_text
from tieline import Client, RefusedError
from tieline._cli.demo import players
from tieline._cli.examples import settings_text

_FIRST_SECONDS, _ROUND_SECONDS = 5, 600  # the first is short, so that there is soon a curve to see
_OFFER_MW = 300


async def play(url: str, operator: Client, bidders: list[str]) -> None:
    """Admit every trader to the France-Spain auctions, and let the `bidders` bid in each."""
    day = calendar.day_of(await players.now(operator))
    await _admit(operator, day.year)
    for seconds in itertools.chain([_FIRST_SECONDS], itertools.repeat(_ROUND_SECONDS)):
        now = await players.now(operator)
        day, closes = max(day, calendar.day_of(now) + DAY) + DAY, now + seconds * SECOND_US
        with suppress(RefusedError):  # a visitor may have sold that day, or moved the clock
            code = await _announce(operator, day, now, closes)
            for token in bidders:
                await _bid(url, token, code, day)
        while await players.now(operator) < closes:
            await asyncio.sleep(1)


async def _admit(operator: Client, year: int) -> None:
    rules = auction_settings.read(settings_text("auctions-ife").encode(), year)
    await operator.call("auction_setup", settings=msgspec.to_builtins(rules))
    cover = {"amount": rules.minimum_guarantee, "expires": f"{year + limits.YEARS_AHEAD}-12-31"}
    for who in (await operator.call("participants"))["participants"]:
        if "trader" in who["roles"]:
            member = {"rules": "ife", "participant": who["eic"]}
            await operator.call("auction_admit", member)
            for issuer in "RTE", "REE":
                await operator.call("auction_lodge_guarantee", member | cover, issuer=issuer)


async def _announce(operator: Client, day: date, opens: int, closes: int) -> str:
    times = {"opens": opens, "closes": closes, "publishes": closes}
    announced = await operator.call(
        "auction_announce",
        {"from": "FR", "to": "ES", "horizon": "daily", "day": str(day), "offered": [_OFFER_MW]},
        times={key: instant_text(instant) for key, instant in times.items()},
    )
    return str(announced["auction"])


async def _bid(url: str, token: str, code: str, day: date) -> None:
    bids = [
        {
            "hour": hour + 1,
            "mw": random.randint(2, 12) * 5,
            "price": f"{random.uniform(0.5, 12):.2f}",
        }
        for hour in range(len(calendar.quarters_of(day)) // 4)
        for _ in range(5)
    ]
    async with Client(url, token) as client:
        with suppress(RefusedError):  # a visitor may have suspended it
            await client.call("auction_bid", auction=code, bids=bids)
