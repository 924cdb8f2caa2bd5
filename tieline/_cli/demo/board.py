"""What the demo shows in the terminal: how to join in, and the book as it moves."""

import asyncio
import sys
from collections import Counter

from rich.console import Console, Group, RenderableType
from rich.live import Live

from matching.contracts import Contract
from server import command
from tieline import Client
from tieline._cli import files, output
from tieline._cli.demo import players

_HOURS = 7


async def show(url: str, tokens: dict[str, str]) -> None:
    async with Client(url, tokens["operator"]) as client:
        hour = players.open_hours(await players.now(client), 3)[-1]
        print(
            f"\nAll capacity and participants are made up. Ctrl-C ends the demo.\n\nConsole: {url}\n\nTokens:"
        )
        for role, token in tokens.items():
            print(f"  {role:<10} {token}")
        asked = f"FR DE {hour.label[:5]}{hour.label[11:]} 25 --day {hour.day}"
        pasted = f"{command.as_typed()} request {asked} --url {url} --token {tokens['trader']}"
        print(f"\nIn another terminal:\n  {pasted}\n", flush=True)
        tally = _Tally(client)
        if sys.stdout.isatty():
            with Live(auto_refresh=False) as live:
                while True:
                    live.update(await _board(client, tally), refresh=True)
                    await asyncio.sleep(0.5)
        while True:
            Console(width=100).print(await _board(client, tally))
            await asyncio.sleep(5)


class _Tally:
    """How many results the participants have had, by purpose."""

    def __init__(self, operator: Client) -> None:
        self._operator = operator
        self._after: dict[str, int] = {}
        self._counts: Counter[str] = Counter()

    async def text(self) -> str:
        for who in (await self._operator.call("participants"))["participants"]:
            page = await self._operator.call(
                "allocations", participant=who["eic"], after=self._after.get(who["eic"], 0)
            )
            self._after[who["eic"]] = page["next"]
            self._counts.update(result["purpose"] for result in page["results"])
        flows = self._counts["implicit"]
        return (
            f"{self._counts.total() - flows} explicit requests, {flows} flows from the order book"
        )


async def _board(client: Client, tally: _Tally) -> RenderableType:
    hours = players.open_hours(await players.now(client), _HOURS)
    rows: dict[Contract, dict[str, object]] = {
        hour: {"delivery": f"{hour.day:%d %b} {hour.label}"} for hour in hours
    }
    for source, target in ("FR", "DE"), ("DE", "FR"):
        for day in {hour.day for hour in hours}:
            fields = {"from": source, "to": target, "day": day.isoformat(), "resolution": "PT60M"}
            for found in (await client.call("capacity", fields))["contracts"]:
                if row := rows.get(Contract.parse(found["contract"])):
                    row[f"{source}>{target} offered"], row[f"{source}>{target} left"] = (
                        found["offered"],
                        found["available"],
                    )
    return Group(
        output.table(rows.values(), list(rows[hours[0]]), "Made-up capacity, MW"),
        await tally.text(),
        *await _open_auctions(client),
    )


async def _open_auctions(client: Client) -> list[str]:
    return [
        f"Auction {found['auction']} takes bids until {files.local(found['closes'])}"
        for found in (await client.call("auction_list"))["auctions"]
        if found["state"] == "open"
    ][:1]
