"""What a file says, as the operation that puts it into a server: for the command and for uploads."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from documents import capacity as capacity_files
from documents import curves, directions, limits, schedules
from documents import prices as price_files
from documents.curves import Curve
from documents.directions import Ends
from documents.errors import DocumentError, TooLargeError, at
from documents.revisions import Revision
from matching.calendar import QUARTER_US, instant_text
from matching.limits import LOAD_QUARTERS
from matching.participants import parse_eic

Fields = dict[str, Any]


class Options(NamedTuple):
    """What the user says besides the file."""

    source: str | None = None  # from
    target: str | None = None  # to
    series: str | None = None  # capacity: which to take
    zone: str | None = None  # prices
    sequence: int = 1  # prices: which auction, where a zone has several
    participant: str | None = None  # schedules: whose
    market: str | None = None  # earlier positions: their `source`, such as long-term

    @property
    def direction(self) -> Ends | None:
        return directions.chosen(self.source, self.target)


class Parsed(NamedTuple):
    op: str
    fields: Fields
    remarks: list[str]  # readings that the user should hear of


def capacity(data: bytes, options: Options) -> Parsed:
    found = capacity_files.read(data, options.direction, options.series)
    named = [(_way(ends), curve) for ends, curve in found.curves.items()]
    return _parsed("load_capacity", named, "mw", found.revisions, found.remarks)


def prices(data: bytes, options: Options) -> Parsed:
    found = price_files.read(data, options.zone, options.sequence, market="intraday")
    named = [({"zone": zone}, curve) for zone, curve in found.curves.items()]
    return _parsed("set_prices", named, "prices", found.revisions, found.remarks)


def earlier(data: bytes, options: Options) -> Parsed:
    return _schedules("set_earlier", data, options)


def nominations(data: bytes, options: Options) -> Parsed:
    return _schedules("nominate", data, options)


class Kind(NamedTuple):
    read: Callable[[bytes, Options], Parsed]
    op: str


KINDS = {
    "capacity": Kind(capacity, "load_capacity"),
    "prices": Kind(prices, "set_prices"),
    "earlier": Kind(earlier, "set_earlier"),
    "nominations": Kind(nominations, "nominate"),
}


def _schedules(op: str, data: bytes, options: Options) -> Parsed:
    with at("participant"):
        chosen = parse_eic(options.participant) if options.participant else ""
    found = schedules.read(data, options.direction)
    parts: dict[tuple[str, str, Ends], list[Curve]] = {}
    for (party, source, ends), curve in found.curves.items():
        if not (chosen and party) or party == chosen:
            market = (options.market or source or "day-ahead") if op == "set_earlier" else ""
            parts.setdefault((party or chosen, market, ends), []).append(curve)
    if not parts:
        raise DocumentError(f"the file holds nothing of {chosen}")
    named = [
        (_given(participant=party, source=market) | _way(ends), curves.total(alike))
        for (party, market, ends), alike in parts.items()
    ]
    return _parsed(op, named, "mw", found.revisions, found.remarks)


def _given(**fields: object) -> Fields:
    return {name: value for name, value in fields.items() if value}


def _way(ends: Ends) -> Fields:
    return {"from": ends[0], "to": ends[1]}


def _parsed(
    op: str,
    named: list[tuple[Fields, Curve]],
    values: str,
    revisions: list[Revision],
    remarks: list[str],
) -> Parsed:
    quarters = sum(len(curve) for _, curve in named)
    stretches = sum(1 + int((np.diff(curve.quarters) > 1).sum()) for _, curve in named)
    if quarters > LOAD_QUARTERS or stretches > limits.LOAD_SERIES:
        raise TooLargeError(limits.SPLIT_THE_LOAD)
    documents = [{"sender": r.sender, "mrid": r.mrid, "revision": r.number} for r in revisions]
    return Parsed(op, _given(series=list(_series(named, values)), documents=documents), remarks)


def _series(named: Iterable[tuple[Fields, Curve]], values: str) -> Iterator[Fields]:
    """One for each stretch without a gap."""
    for fields, curve in named:
        for quarters, hundredths in curve.runs():
            start = instant_text(quarters.start * QUARTER_US)
            amounts = [amount / 100 for amount in hundredths]
            yield fields | {"start": start, "resolution": "PT15M", values: amounts}
