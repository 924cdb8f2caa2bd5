"""Commands that talk to a server: their common options, and one connection for each run."""

import asyncio
import functools
import inspect
import re
from collections.abc import Awaitable, Callable
from datetime import date, datetime
from typing import Annotated, Any

import typer

from tieline import Client
from tieline._cli import output, times
from tieline._cli.app import CommandError

DEFAULT_URL = "http://127.0.0.1:8470"

# How long a command waits for a server that was there and stopped serving.
_RESTART_SECONDS, _TAKEOVER_SECONDS = 3, 15
_LARGEST_NUMBER = 1 << 53  # that JSON holds exactly

Reply = dict[str, Any]
Source = Annotated[str, typer.Argument(metavar="FROM", help="The exporting zone, such as FR.")]
Target = Annotated[str, typer.Argument(metavar="TO", help="The importing zone, such as DE.")]
ContractArgument = Annotated[str, typer.Argument(help="Such as 14:15 or 14:00-15:00.")]
DayOption = Annotated[
    str, typer.Option("--day", help="A delivery day: 2027-01-12, today or tomorrow.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]

_OPTIONS = {
    "url": (
        Annotated[
            str,
            typer.Option(envvar="TIELINE_URL", help="The server, or several with commas between."),
        ],
        DEFAULT_URL,
    ),
    "token": (
        Annotated[str | None, typer.Option(envvar="TIELINE_TOKEN", help="Your token.")],
        None,
    ),
    "json": (Json, False),
}


class Remote:
    def __init__(self, client: Client, as_json: bool, token: str | None = None) -> None:
        self.token = token
        self.client = client
        self.as_json = as_json

    async def call(self, op: str, fields: Reply | None = None, /, **more: Any) -> Reply:
        """Send an operation, without the fields that are None."""
        given = {
            key: value for key, value in {**(fields or {}), **more}.items() if value is not None
        }
        return await self.client.call(op, given)

    async def pages(self, op: str, holds: str, after: int, **fields: Any) -> list[Reply]:
        """All the rows of a paged query."""
        rows: list[Reply] = []
        while True:
            page = await self.call(op, after=after, **fields)
            rows += page[holds]
            if not page["more"]:
                return rows
            after = page["next"]

    async def now(self) -> datetime:
        """The server's time, which in a rehearsal is not ours."""
        return datetime.fromisoformat((await self.call("status"))["now"])

    async def day(self, text: str) -> date:
        return times.day(text, await self.now())

    def printed(self, reply: object) -> bool:
        """Print the reply as JSON if that was asked for, and say whether it was."""
        if self.as_json:
            output.show_json(reply)
        return self.as_json


def way(source: str | None, target: str | None) -> Reply:
    return {"from": source, "to": target}


def _check(name: str, value: object) -> None:
    """Refuse what no message can carry, and what would silently stand for a default."""
    if isinstance(value, list):
        for item in value:
            _check(name, item)
    elif value == "":  # an unset shell variable: `--day "$day"` must not allocate today
        raise CommandError(f"{name} is empty")
    elif isinstance(value, str) and re.search(r"[\ud800-\udfff]", value):
        raise CommandError(f"the argument '{value}' is not UTF-8")
    elif isinstance(value, int) and abs(value) > _LARGEST_NUMBER:
        raise CommandError(f"{name} is out of range: {value}")


def _check_all(context: typer.Context, values: Reply) -> None:
    for parameter in context.command.params:
        name = parameter.metavar if parameter.param_type_name == "argument" else None
        _check(name or parameter.opts[0], values.get(parameter.name or ""))


def remote(command: Callable[..., Awaitable[None]]) -> Callable[..., None]:
    """Turn `async def command(server: Remote, ...)` into a command with --url, --token and --json."""

    @functools.wraps(command)
    def run(
        context: typer.Context, url: str, token: str | None, json: bool, **arguments: Any
    ) -> None:
        _check_all(context, arguments | {"url": url})
        try:
            patience = _TAKEOVER_SECONDS if "," in url else _RESTART_SECONDS
            client = Client(url, token, retry_seconds=patience)
        except ValueError as error:
            raise CommandError(str(error)) from None

        async def connected() -> None:
            async with client:
                await command(Remote(client, json, token), **arguments)

        asyncio.run(connected())

    own = list(inspect.signature(command).parameters.values())[1:]
    common = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=default)
        for name, (kind, default) in _OPTIONS.items()
    ]
    common.append(
        inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
    )
    run.__signature__ = inspect.Signature([*own, *common])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *common)}
    return run
