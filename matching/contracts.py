"""Contracts: 15, 30 or 60 minutes of delivery, starting on a multiple of that (Article 8)."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import Self

from matching import calendar
from matching.calendar import QUARTER_US
from matching.errors import quoted

WIDTH_BITS = 3
WIDTH_MASK = (1 << WIDTH_BITS) - 1

_DURATION = re.compile(r"PT(?:(\d{1,2})H)?(?:(\d{1,3})M)?(?:(\d{1,4})S)?")


class Contract(int):
    """A first quarter and a width, packed in one integer so that the kernel can take it as it is."""

    __slots__ = ()

    @classmethod
    def of(cls, first: int, width: int = 1) -> Self:
        return cls(first << WIDTH_BITS | width)

    @classmethod
    def parse(cls, text: str) -> Self:
        start, slash, length = text.partition("/")
        if not slash:
            raise ValueError(f"{quoted(text)} is not a contract such as 2027-01-12T13:00Z/PT15M")
        width = parse_width(length)
        instant = calendar.parse_instant(start)
        if instant % (width * QUARTER_US):
            raise ValueError(f"{quoted(text)} does not start on a multiple of {width * 15} minutes")
        return cls.of(instant // QUARTER_US, width)

    @property
    def first(self) -> int:
        return self >> WIDTH_BITS

    @property
    def width(self) -> int:
        """Its length in quarters: 1, 2 or 4."""
        return self & WIDTH_MASK

    @property
    def quarters(self) -> range:
        return range(self.first, self.first + self.width)

    @property
    def day(self) -> date:
        return calendar.day_of_quarter(self.first)

    @property
    def label(self) -> str:
        """Its local times as the rules write them, such as `02:00-03:00A` (Article 20)."""
        return _label(self.first, self.width)

    def __str__(self) -> str:
        return contract_text(self.first, self.width)

    __repr__ = __str__


def parse_width(length: str) -> int:
    """The quarters in an ISO 8601 length that a contract may have."""
    if parts := _DURATION.fullmatch(length.upper()):
        hours, minutes, seconds = (int(part or 0) for part in parts.groups())
        total = hours * 3600 + minutes * 60 + seconds
        if total in (900, 1800, 3600):
            return total // 900
    raise ValueError(f"the length {quoted(length)} is not PT15M, PT30M or PT60M")


def contracts_of(day: date, width: int = 1) -> list[Contract]:
    return [Contract.of(first, width) for first in calendar.quarters_of(day)[::width]]


@lru_cache(maxsize=8192)
def contract_text(first: int, width: int = 1) -> str:
    return f"{calendar.instant_text(first * QUARTER_US)}/PT{width * 15}M"


@lru_cache(maxsize=8192)
def _label(first: int, width: int) -> str:
    start = calendar.local(first * QUARTER_US)
    if start.replace(fold=0).utcoffset() != start.replace(fold=1).utcoffset():
        # In the repeated hour the end is read on the clock that the start was read on.
        return f"{start:%H:%M}-{start + timedelta(minutes=15 * width):%H:%M}{'AB'[start.fold]}"
    end = calendar.local((first + width) * QUARTER_US)
    return f"{start:%H:%M}-" + (f"{end:%H:%M}" if end.date() == start.date() else "24:00")
