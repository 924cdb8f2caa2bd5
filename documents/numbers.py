"""Numbers as people write them: decimal points or commas, with or without thousands marked."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache

from matching import amounts
from matching.errors import quoted

_PLAIN = re.compile(r"[+-]?(\d{1,20}([.,]\d{0,30})?|[.,]\d{1,30})([eE][+-]?\d{1,2})?", re.ASCII)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3}){0,5}(?:(?!\1)([.,])\d{1,30})?", re.ASCII
)
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")


class Exact(str):
    """The text of a spreadsheet's numeric cell, in which a point can only be a decimal one."""

    __slots__ = ()


def is_number(text: str) -> bool:
    text = text.translate(_TYPOGRAPHY)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def decimal_mark(text: str) -> str | None:
    """The decimal mark that a text proves its file to use, if it is a number and proves one."""
    text = text.translate(_TYPOGRAPHY)
    if _TWO_WAYS.fullmatch(text):
        return None
    if grouped := _GROUPED.fullmatch(text):
        return grouped[2] or {".": ",", ",": "."}.get(grouped[1])
    return next((mark for mark in ".," if mark in text), None) if _PLAIN.fullmatch(text) else None


def parse(text: str, mark_of_file: Callable[[str], str | None] = lambda _: ".") -> Decimal:
    """`mark_of_file` is asked only about a number such as 1,234, and is given the mark in it."""
    plain = text.translate(_TYPOGRAPHY)
    if not isinstance(text, Exact) and (doubtful := _TWO_WAYS.fullmatch(plain)):
        whole, fraction = plain.replace(doubtful[1], ""), plain.replace(",", ".")
        if (mark := mark_of_file(doubtful[1])) is None:
            readings = f"{whole} or {Decimal(fraction).normalize():f}"
            raise ValueError(f"{quoted(text)} is ambiguous, {readings}: write one of those")
        return Decimal(fraction if mark == doubtful[1] else whole)
    if _PLAIN.fullmatch(plain):
        return Decimal(plain.replace(",", "."))
    if grouped := _GROUPED.fullmatch(plain):
        return Decimal(plain.replace(grouped[1], "").replace(",", "."))
    raise ValueError(f"{quoted(text)} is not a number")


@lru_cache(maxsize=65536)
def strict(text: str) -> Decimal:
    """A number in XML or JSON, which know only the decimal point."""
    if "," in text or not _PLAIN.fullmatch(text):
        raise ValueError(f"{quoted(text)} is not a number such as 1234.5")
    return Decimal(text)


units = lru_cache(maxsize=65536)(amounts.to_units)


def cents(price: Decimal) -> int:
    if abs(price) >= 10**7:
        raise ValueError(f"the price {quoted(str(price))} is beyond any market's")
    if price != price.quantize(Decimal("0.01")):
        raise ValueError(f"the price {quoted(str(price))} has more than two decimals")
    return int(price * 100)
