"""What the `tieline auction` commands have in common: their arguments, and showing a reply."""

import re
from datetime import date, datetime
from typing import Annotated, Any, Literal

import typer

from auctions.admission import Rules
from matching.calendar import DAY
from tieline._cli import files, output, times
from tieline._cli.app import AROUND, CommandError, group, headings
from tieline._cli.remote import Remote, Reply

app = group("auction", "Explicit auctions, their rights and their invoices.", AROUND)

OFFLINE, BIDDING, RIGHTS, ACCOUNTS, OFFICE, ADMISSION = headings(
    "Without a server",
    "Bids and results",
    "Rights",
    "Accounts",
    "Operators: auctions",
    "Operators: participants and money",
)

Product = Annotated[Literal["base", "peak", "off_peak"], typer.Option(help="Which hours.")]
Code = Annotated[str, typer.Argument(metavar="AUCTION", help="Its code, from `auction list`.")]
RuleSet = Annotated[Rules, typer.Argument(metavar="RULES", help="ife or har.")]
Party = Annotated[str, typer.Argument(metavar="EIC", help="The participant.")]
For = Annotated[str | None, typer.Option("--participant", help="An EIC code, if not your own.")]
Reason = Annotated[str, typer.Option("--reason", help="Shown to those concerned.")]
Words = Annotated[str, typer.Argument(metavar="TEXT", help="What you have to say, in quotes.")]
Start = Annotated[str, typer.Option("--start", help="The first day, or a time.")]
End = Annotated[str, typer.Option("--end", help="The last day, or the time at which it ends.")]
Hourly = Annotated[list[int], typer.Argument(metavar="MW...", help="One value, or one an hour.")]

_INSTANT = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z")
_UNITS = {"mw": "MW", "mwh": "MWh"}
_LISTS = ("auctions", "bids", "invoices", "posts", "transfers")  # said to be empty
_PROSE = ("reason", "text", "answer", "dispute", "contact", "name")


def period(start: str, end: str, now: datetime) -> Reply:
    """A day counts whole at either end."""

    def edge(text: str, days_later: int) -> str:
        if ":" in text:
            return times.instant(text, now)
        return times.instant(f"{times.day(text, now) + days_later * DAY} 00:00", now)

    return {"start": edge(start, 0), "end": edge(end, 1)}


def first_day(text: str, now: datetime) -> date:
    """Of a year (`2028`), a month (`2027-03`) or a day."""
    return times.day(text + {4: "-01-01", 7: "-01"}.get(len(text), "") * text[:4].isdigit(), now)


def euros(text: str) -> str:
    if not re.fullmatch(r"-?\d{1,13}([.,]\d{1,2})?", text.strip()):
        raise CommandError(f"{text!r} is not an amount with at most two decimals, such as 1250.50")
    return text.strip().replace(",", ".")


def _label(key: str) -> str:
    return " ".join(_UNITS.get(word, word) for word in key.split("_"))


def _title(key: str) -> str:
    return (label := _label(key))[:1].upper() + label[1:]


def _cell(key: str, value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return [_cell(key, item) for item in value] or None
    if isinstance(value, dict):
        return " ".join(str(_cell(*pair)) for pair in value.items() if pair[1] is not None)
    timed = isinstance(value, str) and key not in _PROSE and _INSTANT.fullmatch(value)
    return files.local(value) if timed else value


def show_rows(rows: list[Reply], title: str = "", leave_out: tuple[str, ...] = ()) -> None:
    """Times are local, and a column with nothing in it is not shown."""
    if not rows:
        output.say(f"No {title}.")
        return
    keys = [key for key in rows[0] if key not in leave_out]
    rows = [{_label(key): _cell(key, row[key]) for key in keys} for row in rows]
    used = [key for key in rows[0] if any(row[key] not in (None, "") for row in rows)]
    output.show(rows, used, _title(title))


def show(server: Remote, reply: Reply, leave_out: tuple[str, ...] = ()) -> None:
    """A line for each plain field, and a table for each list of rows."""
    if server.printed(reply):
        return
    fields = {key: value for key, value in reply.items() if key not in ("op", "id", *leave_out)}
    tables = {
        key: value
        for key, value in fields.items()
        if isinstance(value, list) and (isinstance(value[0], dict) if value else key in _LISTS)
    }
    for key, value in fields.items():
        if key not in tables and (cell := _cell(key, value)) not in (None, ""):
            text = ", ".join(map(str, cell)) if isinstance(cell, list) else cell
            output.say(f"{_title(key)}: {text}")
    for key, rows in tables.items():
        show_rows(rows, key, leave_out)
    if all(value in (None, "", []) for value in fields.values()) and not tables:
        output.say("Done.")


async def run(server: Remote, op: str, fields: Reply | None = None, /, **more: Any) -> None:
    show(server, await server.call(f"auction_{op}", fields, **more))
