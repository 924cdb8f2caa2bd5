"""Capacity from a file, whose format is told from its content."""

import csv
import io
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

import orjson
from lxml import etree

from documents.errors import DocumentError
from matching import amounts, calendar, zones
from matching.calendar import QUARTER_US
from matching.contracts import Contract, parse_width

Capacity = dict[tuple[str, str], dict[int, int]]  # units by direction and quarter


class _Span(NamedTuple):
    source: str
    target: str
    quarters: range
    mw: str


def read(data: bytes) -> Capacity:
    start = data.removeprefix(b"\xef\xbb\xbf").lstrip()[:1]
    capacity: Capacity = {}
    try:
        for span in _xml(data) if start == b"<" else _rte(data) if start == b"{" else _csv(data):
            values = capacity.setdefault(
                (zones.short_name(span.source), zones.short_name(span.target)), {}
            )
            if not values.keys().isdisjoint(span.quarters):
                raise ValueError(f"two values for {Contract.of(span.quarters.start)}")
            values.update(dict.fromkeys(span.quarters, amounts.to_units(Decimal(span.mw))))
    except (ValueError, KeyError, TypeError, InvalidOperation, etree.XMLSyntaxError) as error:
        raise DocumentError(f"cannot read it as capacity: {error}") from None
    if not capacity:
        raise DocumentError("it holds no capacity")
    return capacity


def _quarter(text: str) -> int:
    return calendar.parse_instant(text) // QUARTER_US


def _csv(data: bytes) -> Iterator[_Span]:
    for row in csv.DictReader(io.StringIO(data.decode("utf-8-sig"))):
        yield _Span(row["from"], row["to"], Contract.parse(row["contract"]).quarters, row["mw"])


def _rte(data: bytes) -> Iterator[_Span]:
    for series in next(iter(orjson.loads(data.decode("utf-8-sig")).values())):
        ends = series["sender_country_eic_code"], series["receiver_country_eic_code"]
        for value in series["values"]:
            yield _Span(
                *ends,
                range(_quarter(value["start_date"]), _quarter(value["end_date"])),
                str(value["value"]),
            )


def _xml(data: bytes) -> Iterator[_Span]:
    root = etree.fromstring(data, etree.XMLParser(resolve_entities=False, no_network=True))
    for series in root.iterfind("{*}TimeSeries"):
        ends = series.findtext("{*}out_Domain.mRID", ""), series.findtext("{*}in_Domain.mRID", "")
        for period in series.iterfind("{*}Period"):
            first, end = (
                _quarter(period.findtext(f"{{*}}timeInterval/{{*}}{edge}", ""))
                for edge in ("start", "end")
            )
            if (resolution := period.findtext("{*}resolution", "")) == "P1D":
                days = calendar.days_of(range(first, end))
                edges = [
                    calendar.quarters_of(day).start for day in (*days, days[-1] + timedelta(1))
                ]
            else:
                edges = list(range(first, end + 1, parse_width(resolution)))
            points = {
                int(p.findtext("{*}position", "")): p.findtext("{*}quantity", "")
                for p in period.iterfind("{*}Point")
            }
            for position in range(1, len(edges)):
                if position not in points and series.findtext("{*}curveType") == "A03":
                    points[position] = points[position - 1]
                yield _Span(*ends, range(edges[position - 1], edges[position]), points[position])
