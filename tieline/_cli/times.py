"""Days, times, contracts and amounts as people type them. Local means Central European."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time
from typing import Any

from matching import calendar
from matching.calendar import DAY, LOCAL
from matching.contracts import Contract, contracts_of
from tieline._cli.app import CommandError

_LOCAL_TIME = re.compile(
    r"(?:(?P<day>\d{4}-\d\d-\d\d|today|tomorrow|yesterday)[ T])?"
    r"(?P<start>\d?\d:\d\d)(?P<fold>[AB])?(?:-(?P<end>\d?\d:\d\d)(?P<end_fold>[AB])?)?",
    re.IGNORECASE,
)


def day(text: str, now: datetime) -> date:
    offset = {"yesterday": -1, "today": 0, "tomorrow": 1}.get(text.lower())
    if offset is not None:
        return now.astimezone(LOCAL).date() + offset * DAY
    try:
        calendar.check_year(found := date.fromisoformat(text))
    except ValueError:
        raise CommandError(f"{text!r} is not a day such as 2027-01-12, today or tomorrow") from None
    return found


def instant(text: str, now: datetime) -> str:
    """A time for the wire, from one with an offset or a local one such as `tomorrow 14:15`."""
    typed = _LOCAL_TIME.fullmatch(text.strip())
    if typed is None or typed["end"]:
        try:
            return calendar.instant_text(calendar.parse_instant(text))
        except ValueError as error:
            raise CommandError(f"{error}, or a local one such as 14:15") from None
    moment = _local(day(typed["day"] or "today", now), typed["start"], typed["fold"])
    return calendar.instant_text(calendar.instant_of(moment))


def contract(text: str, now: datetime, on: str | None = None) -> str:
    """A contract for the wire, from its own form or a local one: `14:15`, `2027-01-12 14:00-15:00`.

    A start alone means its quarter-hour. The day is today unless the text or `on` says another:
    an allocation is an obligation, so a time that has passed is never taken to mean tomorrow.
    """
    if "/" in text:
        return text
    typed = _LOCAL_TIME.fullmatch(text.strip())
    if typed is None:
        raise CommandError(
            f"{text!r} is not a contract such as 14:15, 14:00-15:00 or 2027-01-12T13:00Z/PT15M"
        )
    delivery, fold = day(typed["day"] or on or "today", now), typed["fold"] or typed["end_fold"]
    if typed["end_fold"] and typed["end_fold"].upper() != fold.upper():
        raise CommandError(f"{text!r} has both A and B: write one, as in 02:45-03:00A")
    start = calendar.instant_of(_local(delivery, typed["start"], fold))
    for width in (1, 2, 4) if typed["end"] else (1,):
        for found in contracts_of(delivery, width):
            ends_right = not typed["end"] or found.label[6:11] == typed["end"].zfill(5).replace(
                "00:00", "24:00"
            )
            if found.first * calendar.QUARTER_US == start and ends_right:
                return str(found)
    raise CommandError(f"{text!r} is not a whole hour, half-hour or quarter-hour")


def _local(on: date, clock: str, fold: str | None) -> datetime:
    if clock == "24:00":
        return datetime.combine(on + DAY, time(), LOCAL)
    try:
        moment = datetime.combine(on, time.fromisoformat(clock.zfill(5)), LOCAL)
    except ValueError:
        raise CommandError(f"{clock} is not a time of day") from None
    if moment.astimezone(UTC).astimezone(LOCAL).time() != moment.time():
        raise CommandError(f"{clock} does not exist on {on}, when the clocks go forward")
    if _comes_twice(moment) and not fold:
        raise CommandError(
            f"{clock} comes twice on {on}: write {clock}A for summer time or {clock}B"
        )
    return moment.replace(fold=int((fold or "").upper() == "B"))


def _comes_twice(moment: datetime) -> bool:
    return moment.replace(fold=0).utcoffset() != moment.replace(fold=1).utcoffset()


def mw(text: str) -> float:
    """An amount, with a decimal point or comma. The server says if it is too fine or too large."""
    if not re.fullmatch(r"-?\d{1,9}([.,]\d{1,2})?", text.strip()):
        raise CommandError(
            f"{text!r} is not an amount in MW with at most two decimals, such as 12.5"
        )
    return float(text.replace(",", "."))


def legs(words: list[str], now: datetime, on: str | None = None) -> list[dict[str, object]]:
    if len(words) % 2:
        raise CommandError("give a contract and an amount for each leg, such as: 14:15 25")
    return [
        {"contract": contract(c, now, on), "mw": mw(amount)}
        for c, amount in zip(words[::2], words[1::2], strict=True)
    ]


def delivery(text: str) -> str:
    """A wire contract as people read it: `2027-01-12 14:15-14:30`."""
    found = Contract.parse(text)
    return f"{found.day} {found.label}"


def delivered(rows: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """The same rows, each with its `contract` also as a `delivery`."""
    return [row | {"delivery": delivery(row["contract"])} for row in rows]


def stamp(ts: int, microseconds: bool = False) -> str:
    """A timestamp in local time, with A or B in the hour that comes twice."""
    moment = calendar.local(ts)
    text = f"{moment:%Y-%m-%d %H:%M:%S}" + f".{moment:%f}" * microseconds
    return text + "AB"[moment.fold] if _comes_twice(moment) else text
