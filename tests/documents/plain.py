"""A second, naive reading of the public samples, which shares no code with `documents`.

It knows only their own layouts and checks nothing. Each function yields a key, a moment and a
value for every quarter-hour.
"""

import csv
import json
import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

PARIS = ZoneInfo("Europe/Paris")
QUARTER = timedelta(minutes=15)
NAMES = {
    "10YFR-RTE------C": "FR",
    "10YCB-GERMANY--8": "DE",
    "10Y1001A1001A82H": "DE",
    "DE-LU": "DE",
    "10YES-REE------0": "ES",
    "10YBE----------2": "BE",
    "10YNL----------L": "NL",
    "10YLT-1001A0008Q": "LT",
    "10YLV-1001A00074": "LV",
}


def _names(*codes):
    return tuple(NAMES.get(code, code) for code in codes)


def _quarters(key, start, end, value):
    start, end = start.astimezone(UTC), end.astimezone(UTC)
    return ((key, start + n * QUARTER, Decimal(value)) for n in range((end - start) // QUARTER))


def _points(key, start, end, resolution, points):
    """A point lasts until the next one, which is right for A03 and for a complete A01."""
    start, end = map(datetime.fromisoformat, (start, end))
    if resolution == "P1D":
        edges = [start.astimezone(PARIS) + timedelta(int(n) - 1) for n, _ in points]
    else:
        edges = [start + timedelta(minutes=int(resolution[2:-1])) * (int(n) - 1) for n, _ in points]
    for (_, value), one, other in zip(points, edges, [*edges[1:], end], strict=True):
        yield from _quarters(key, one, other, value)


def xml(data, only=None, field="quantity"):
    """`only` is a child's name, and the text that a series must have there."""
    for series in ElementTree.fromstring(data).iterfind("{*}TimeSeries"):
        if only is None or series.findtext("{*}" + only[0]) == only[1]:
            key = _names(*(series.findtext(f"{{*}}{end}_Domain.mRID") for end in ("out", "in")))
            for period in series.iterfind("{*}Period"):
                head = (period.findtext(f".//{{*}}{x}") for x in ("start", "end", "resolution"))
                points = [
                    (point.findtext("{*}position"), point.findtext("{*}" + field))
                    for point in period.iterfind("{*}Point")
                ]
                yield from _points(key, *head, points)


def ecan(data):
    def each(name):
        return re.findall(f'<{name} v="([^"]*)"', data.decode())

    (interval,), (resolution,) = each("TimeInterval"), each("Resolution")
    points = list(zip(each("Pos"), each("Qty"), strict=True))
    key = _names(*each("OutArea"), *each("InArea"))
    return _points(key, *interval.split("/"), resolution, points)


def rte(data, type=None):
    (found,) = json.loads(data, parse_float=Decimal).values()
    for series in found:
        key = _names(series["sender_country_eic_code"], series["receiver_country_eic_code"])
        for one in series["values"] if series.get("type") == type else ():
            span = map(datetime.fromisoformat, (one["start_date"], one["end_date"]))
            yield from _quarters(key, *span, one["value"])


def platform(data, keys):
    """A year of hours: count the rows from New Year, leaving out the hour that March skips."""
    _, *rows = csv.reader(data.decode().splitlines())
    start = datetime(int(rows[0][0][6:10]), 1, 1, tzinfo=PARIS).astimezone(UTC)
    for label, *cells in rows:
        if not re.fullmatch(r"31\.03\.20(19|24) 02:00 - .*", label):
            for key, cell in zip(keys, cells, strict=False):
                if cell not in ("", "-"):
                    yield from _quarters(key, start, start + 4 * QUARTER, cell)
            start += 4 * QUARTER
