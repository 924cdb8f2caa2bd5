"""Python's values on their way to the wire: contracts, amounts, days and times."""

import re
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

import orjson

Reply = dict[str, Any]
Amount = Decimal | float
When = str | datetime  # a contract, or its start
Minutes = Literal[15, 30, 60]
Legs = Mapping[Any, Amount] | Iterable[tuple[When, Amount]]

_LENGTH = re.compile(r"PT(?:(\d{1,2})H)?(?:(\d{1,3})M)?(?:(\d{1,4})S)?")


class Contract(str):
    """An hour, half-hour or quarter-hour of delivery. It is the string that replies use for it."""

    __slots__ = ()

    def __new__(cls, text: str) -> Self:
        start, _, length = text.partition("/")
        if not (parts := _LENGTH.fullmatch(length.upper())):
            raise ValueError(f"{text!r} is not a contract such as 2027-01-12T13:00Z/PT15M")
        hours, minutes, seconds = (int(part or 0) for part in parts.groups())
        return cls.at(datetime.fromisoformat(start), 60 * hours + minutes + seconds / 60)

    @classmethod
    def at(cls, start: datetime, minutes: float = 15) -> Self:
        """The contract that begins at `start`, which has a time zone."""
        if start.utcoffset() is None:
            raise ValueError(f"{start} has no time zone")
        if minutes not in (15, 30, 60):
            raise ValueError(f"a contract lasts 15, 30 or 60 minutes, not {minutes:g}")
        if start.timestamp() % (60 * minutes):
            raise ValueError(f"{start} is not on a multiple of {minutes:g} minutes")
        return str.__new__(cls, f"{start.astimezone(UTC):%Y-%m-%dT%H:%M}Z/PT{minutes:g}M")

    @property
    def start(self) -> datetime:
        return datetime.fromisoformat(self[:17])

    @property
    def end(self) -> datetime:
        return self.start + timedelta(minutes=self.minutes)

    @property
    def minutes(self) -> int:
        return int(self[-3:-1])

    @property
    def quarters(self) -> list["Contract"]:
        starts = (self.start + timedelta(minutes=n) for n in range(0, self.minutes, 15))
        return [Contract.at(start) for start in starts]


def replied(text: str) -> Contract:
    """A contract that the server wrote, which needs no second look."""
    return str.__new__(Contract, text)


def contract_of(when: When, minutes: int = 15) -> str:
    return Contract.at(when, minutes) if isinstance(when, datetime) else when


def day_of(day: date | str | None) -> date | str | None:
    """A time stands for the delivery day that it falls in."""
    if not isinstance(day, datetime):
        return day
    return (day.astimezone(ZoneInfo("Europe/Paris")) if day.tzinfo else day).date()


def legs_of(legs: Legs, minutes: Minutes | None) -> list[Reply]:
    step = getattr(getattr(legs, "index", None), "freqstr", None)
    if minutes is None and step not in (None, "15min", "15T"):
        # Taking an hourly Series for quarter-hours would buy a quarter of what was meant.
        raise ValueError(f"the index steps by {step}: give the contracts' length, as minutes=60")
    pairs = legs.items() if hasattr(legs, "items") else legs  # a pandas Series is no Mapping
    return [_leg(pair, minutes or 15) for pair in pairs]


def _leg(pair: Any, minutes: int) -> Reply:
    match pair:
        case (str() | datetime() as when, mw) if not getattr(mw, "ndim", 0):  # not a whole column
            return {"contract": contract_of(when, minutes), "mw": mw}
    raise TypeError("give legs as {contract: mw}, or as a list of (contract, mw) pairs")


def _plain(value: object) -> object:
    if isinstance(value, Decimal):  # digit for digit; the server names the field that holds a NaN
        return orjson.Fragment(str(value)) if value.is_finite() else None
    if isinstance(value, date):  # a subclass, such as pandas' Timestamp
        return value.isoformat()
    if hasattr(value, "tolist"):  # numpy's numbers and arrays, and pandas' columns
        return value.tolist()
    raise TypeError(f"a message cannot hold a {type(value).__name__}")


def encode(message: Reply) -> bytes:
    # orjson hands back a buffer of 4 KB, and this is kept until the answer comes.
    return bytes(memoryview(orjson.dumps(message, default=_plain)))
