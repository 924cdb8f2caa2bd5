"""The days and times in a table. One with no offset is Central European, unless its heading says UTC."""

import math
import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import cached_property, lru_cache
from itertools import islice
from typing import NamedTuple

from documents import steps
from documents.errors import DocumentError
from documents.tables import Row, Table, heading_key
from matching import calendar
from matching.calendar import DAY, HOUR_US, LOCAL, QUARTER_US
from matching.errors import quoted

# Add these to a table's columns for `Times.spans`.
COLUMNS = {
    "contract": [],
    "start": [
        *("start time", "start date", "begin", "time from", "valid from", "delivery start"),
        *("period start", "datetime", "timestamp", "début", "date de début", "heure de début"),
        "beginn",
    ],
    "end": [
        *("end time", "end date", "time to", "valid to", "delivery end", "period end"),
        *("fin", "date de fin", "heure de fin", "ende"),
    ],
    "time": ["mtu", "period", "interval", "time interval", "delivery", "delivery period", "zeit", "uhrzeit"],
    "day": ["date", "delivery day", "delivery date", "jour", "datum", "tag"],
    "hour": ["heure", "stunde"],
    "resolution": ["length", "duration", "resolution code"],
}  # fmt: skip

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_DATE = re.compile(
    r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)"
    r"|(?P<a>\d\d?)(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<c>\d{4}|\d\d)"
    r"|(?P<nd>\d\d?)\.?[- ](?P<name>[a-z]{3,9})\.?[- ](?P<ny>\d{4}|\d\d)"
    r"|(?P<first>[a-z]{3,9})\.? (?P<fd>\d\d?),? (?P<fy>\d{4})"
    r"|(?P<cy>\d{4})(?P<cm>\d\d)(?P<cd>\d\d)",
    re.ASCII,
)
_CLOCK = re.compile(
    r"(?P<h>\d\d?)[:h](?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,]0+)?)? ?(?P<half>[ap]m)? ?"
    r"\(?(?P<zone>z|utc|gmt|cest|cet|a|b|[+-]\d\d(?::?[0-5]\d)?)?\)?",
    re.ASCII,
)
_CLOCK_RANGE = re.compile(r"((?:.* )?\d\d?[:h]\d\d[ab]?)-(\d\d?[:h]\d\d[ab]?)")
_RANGE = re.compile(r" (?:-|\u2013|to) |\u2013|(?<=[\dz])/(?=p|\d{4}-)")
_OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "cet": 60, "cest": 120}
_OTHER_ZONE = re.compile(r"\b(EES?T|WES?T|BST|MSK|(?i:UTC|GMT) ?[+-] ?\d+)\b")
_UTC, _CENTRAL = re.compile(r"\b(utc|gmt)\b", re.I), re.compile(r"\bces?t\b", re.I)
_MOMENT = re.compile(r"\d:\d\d ?\(?[a-z]{3,4}\b([+-]\d+)?", re.I)  # when a file was made, say
_NUMBERED = ("quarter", "quarterhour", "qh", "position", "pos", "slot", "viertelstunde")
_NO_LENGTH = "nothing says how long this row lasts: add a column end or resolution"


class Stamp(NamedTuple):
    """What a cell says: a reading of a clock, and which clock if it is not the Central European."""

    wall: datetime
    zone: tzinfo | None = None
    fold: int | None = None  # A or B, in the repeated hour
    timed: bool = True

    def instants(self) -> list[int]:
        """None in the hour that is skipped in March, two in the one that October repeats."""
        if self.zone:
            return [calendar.instant_of(self.wall.replace(tzinfo=self.zone))]
        early, late = (
            calendar.instant_of(self.wall.replace(tzinfo=LOCAL, fold=fold)) for fold in (0, 1)
        )
        if early >= late:
            return [early] if early == late else []
        return [early, late] if self.fold is None else [(early, late)[self.fold]]


class Times:
    """Reads one table's times. How it writes dates, and how long its rows are, shows only in the whole."""

    def __init__(self, table: Table, strict: bool = False, step: steps.Step | None = None) -> None:
        """If `strict`, a row's time is never inferred from the rows around it.

        `step` is the length of a row that gives no end, where the caller knows it.
        """
        self.table = table
        self._strict = strict
        self._given_step = step
        self._zone = _zone_of(table)
        self._inferred = False  # whether the rows' length comes from their spacing
        self._readings = lru_cache(maxsize=65536)(self._read)

    @staticmethod
    def present(table: Table) -> bool:
        """Whether a header has what `spans` needs."""
        return any(map(table.has, ("contract", "start", "time", "day")))

    def day(self, row: Row, column: str) -> date:
        with row:
            return self._stamp(row.text(column)).wall.date()

    def instant(self, row: Row, column: str) -> int:
        """One cell's time. A local one in the repeated hour needs an offset, or A or B after it."""
        with row:
            found = self.instants(text := row.text(column))
        if len(found) != 1:
            raise row.error(_repeated(text) if found else _skipped(text))
        return found[0]

    def instants(self, text: str, day: str = "") -> list[int]:
        """What a clock's reading may mean: two instants in the hour that October repeats."""
        return self._stamp(text, self._stamp(day).wall.date() if day else None).instants()

    def spans(
        self,
        key: Callable[[Row], Hashable] = lambda _: None,
        blank: Callable[[Row], bool] = lambda _: False,
    ) -> Iterator[tuple[Row, range]]:
        """Each row that is not `blank`, with the quarters that it covers.

        Rows with the same `key` are one series, in which a time that October repeats must come
        twice: their order tells which is which.
        """
        self._check_whole_days()
        seen: Counter[tuple[Hashable, range]] = Counter()
        alone: dict[tuple[Hashable, range], Row] = {}
        last: dict[Hashable, int] = {}
        gaps: dict[Hashable, list[int]] = {}
        for row in self.table:
            with row:
                texts, empty = self._texts(row), blank(row)
                if not texts[0]:
                    if empty:
                        continue
                    raise ValueError("the row has a value but no time")
                readings, series = self._readings(*texts), key(row)
            if len(readings) == 2:
                if self._strict and not empty:
                    raise row.error(_repeated(texts[0]))
                label = series, readings[0]
                falling = last.get(series, 0) > readings[1].start
                quarters = readings[min(seen[label], 1) ^ falling]
                seen[label] += 1
                if seen[label] > 1:
                    alone.pop(label, None)
                elif not empty:
                    alone[label] = row
            elif readings:
                quarters = readings[0]
                if self._inferred and series in last:
                    gaps[series] = [*gaps.get(series, ())[-2:], abs(quarters.start - last[series])]
                    if gaps[series] in ([2] * 3, [4] * 3) and gaps[series][0] > len(quarters):
                        raise row.error(f"the rows are not evenly spaced, so {_NO_LENGTH}")
                last[series] = quarters.start
            elif not empty:
                raise row.error(_skipped(texts[0]))
            if not empty:
                yield row, quarters
        for row in alone.values():
            raise row.error(_repeated(self._texts(row)[0]))

    def _check_whole_days(self) -> None:
        """Times of day under an unknown heading must not pass for rows that last all day."""
        if any(map(self.table.has, ("contract", "start", "time", "hour"))):
            return
        known = {self.table.header[n] for places in self.table.places.values() for n in places}
        for row in islice(self.table, 1):
            for heading, cell in zip(self.table.header, row.cells, strict=True):
                if re.match(r"\d\d?[:h]\d\d", cell):
                    name = "name it start, end or time"
                    raise row.error(f"the column {quoted(heading)} holds a time of day: {name}")
                if heading_key(heading) in _NUMBERED and cell.isdecimal() and heading not in known:
                    instead = "give times such as 14:00 under start"
                    raise row.error(f"the column {quoted(heading)} numbers the rows: {instead}")

    def _texts(self, row: Row) -> tuple[str, str, str]:
        """A row's start or whole span, its end or length, and its day."""
        if contract := row.get("contract"):
            if "/p" in contract.lower():
                return contract, "", ""
            start = contract
        else:
            start = _edge(row, "start") or row.get("time") or row.get("hour")
        end, day = _edge(row, "end") or row.get("resolution"), row.get("day")
        if len(start) > 9 and (clock := row.get("time")) != start and ":" not in start:
            start = f"{start} {clock}".strip()  # a start date beside a time of day
        if start or any(map(self.table.has, ("contract", "start", "time", "hour"))):
            return start, end, day
        return day, end, ""

    def _read(self, start: str, end: str, day: str) -> list[range]:
        on = self._stamp(day).wall.date() if day else None
        if on and start.isdecimal() and len(start) <= 2 and self.table.has("hour"):
            if not self._hours_from_zero:
                if not (quarters := calendar.quarters_of(on)[4 * int(start) - 4 :][:4]):
                    raise ValueError(f"{on} has no hour {start}")
                return [quarters]
            start, end = f"{start}:00", "PT60M"
        start, end = _split(start, end)
        opening = self._stamp(start, on)
        if end[:1] == "p" and not opening.zone and self.table.has("contract"):
            raise ValueError(f"the contract {quoted(start.upper())} has no offset: add Z or +01:00")
        return [
            steps.quarters(instant, self._end(opening, instant, end))
            for instant in opening.instants()
        ]

    def _end(self, opening: Stamp, start: int, text: str) -> int:
        if not text:
            return (self._given_step or self._step).after(start)
        if minutes := re.fullmatch(r"(\d{1,4}) ?(?:min|minutes)?", text):
            text = f"PT{minutes[1]}M"
        if text[0] in "pP":
            return steps.parse(text).after(start)
        closing = self._stamp(text, opening.wall.date())
        if not (opening.timed or closing.timed):
            raise ValueError(f"the end {quoted(text)} may or may not include that day: add a time")
        if closing.wall <= opening.wall and not _DATE.match(text) and closing.wall.hour == 0:
            closing = closing._replace(wall=closing.wall + DAY)
        if closing.zone is None:
            length = closing.wall - opening.wall
            if length <= timedelta() and len(opening.instants()) == 2:  # 02:45 - 02:00
                length += timedelta(hours=1)
            # Around a clock change, a short row's end is read on the clock of its start.
            if timedelta() < length <= timedelta(hours=1):
                return start + length.seconds * calendar.SECOND_US
        ends = closing.instants() or [calendar.instant_of(closing.wall.replace(tzinfo=LOCAL))]
        return next((end for end in ends if end > start), start)

    @cached_property
    def _step(self) -> steps.Step:
        """For rows that give only a start: the distance between starts, which must be a plain one."""
        if self._strict:
            raise ValueError(_NO_LENGTH)
        stamps = set()
        for row in self.table:
            start, _, day = self._texts(row)
            if start:
                with row:
                    on = self._stamp(day).wall.date() if day else None
                    stamps.add(self._stamp(_split(start, "")[0], on))
        instants = [instant for stamp in stamps for instant in stamp.instants()]
        gap = math.gcd(*(instant - instants[0] for instant in instants))
        if all(calendar.local(instant).strftime("%H%M") == "0000" for instant in instants):
            days = {calendar.day_of(instant) for instant in instants}
            by_day = not any(map(self.table.has, ("contract", "start", "time")))
            if (by_day and len(days) == 1) or any(day + DAY in days for day in days):
                return steps.parse("P1D")
        if gap not in (QUARTER_US, 2 * QUARTER_US, HOUR_US):
            raise ValueError(_NO_LENGTH)
        self._inferred = True
        minutes = gap // calendar.MINUTE_US
        self.table.remarks[f"the rows give no end: took each to last {minutes} minutes"] = None
        return steps.parse(f"PT{minutes}M")

    @cached_property
    def _hours_from_zero(self) -> bool:
        hours = {row.get("hour").lstrip("0") for row in self.table if row.get("hour")}
        if ("" in hours) == ("24" in hours) and hours != set(map(str, range(1, 24))):
            raise ValueError("hours may count from 0 or from 1: write times such as 14:00")
        return "" in hours

    def _stamp(self, text: str, on: date | None = None) -> Stamp:
        rest = " ".join(text.lower().split())
        if found := _DATE.match(rest):
            on, rest = self._date(found), rest[found.end() :].lstrip("t, ")
        clock = _CLOCK.fullmatch(rest)
        if on is None or not (clock or (found and not rest)):
            lacks = "has no day" if clock else "is not a time such as 2027-01-12 14:00"
            if re.fullmatch(r"[3-7]\d{4}([.,]\d+)?", rest):
                lacks = "is a spreadsheet's count of days: format the column as a date"
            raise ValueError(f"{quoted(text)} {lacks}")
        midnight = datetime(on.year, on.month, on.day)
        if clock is None:
            return Stamp(midnight, self._zone, timed=False)
        hour, minute, second = int(clock["h"]), int(clock["m"]), int(clock["s"] or 0)
        latest = (12, 59) if clock["half"] else (24, 0)
        if (hour, minute) > latest or max(minute, second) > 59:
            raise ValueError(f"{quoted(text)} is not a time of day")
        if clock["half"]:
            hour = hour % 12 + 12 * (clock["half"] == "pm")
        wall, zone = midnight + timedelta(hours=hour, minutes=minute, seconds=second), clock["zone"]
        if zone in (None, "a", "b"):
            return Stamp(wall, self._zone, "ab".index(zone) if zone else None)
        if (offset := _OFFSETS.get(zone)) is None:
            offset = int(zone[:3]) * 60 + int(zone[0] + (zone[3:].lstrip(":") or "0"))
        if abs(offset) > 14 * 60:
            raise ValueError(f"{quoted(text)} has an offset that no place has")
        return Stamp(wall, timezone(timedelta(minutes=offset)))

    def _date(self, found: re.Match[str]) -> date:
        if name := found["name"] or found["first"]:
            month = next((n for n, full in enumerate(_MONTHS, 1) if full.startswith(name)), 0)
            year, day = found["ny"] or found["fy"], found["nd"] or found["fd"]
        elif found["a"]:
            swap = found["mark"] != "." and self._month_first
            year, month, day = found["c"], int(found["ba"[swap]]), found["ab"[swap]]
        else:
            year, day = found["y"] or found["cy"], found["d"] or found["cd"]
            month = int(found["m"] or found["cm"])
        try:
            result = date(int(year) + 2000 * (len(year) == 2), month, int(day))
        except ValueError:
            raise ValueError(f"{quoted(found[0])} is not a date") from None
        calendar.check_year(result)
        return result

    @cached_property
    def _month_first(self) -> bool:
        """Dates are day first, unless one of them can only be month first."""
        american = False
        for row in self.table:
            for cell in row.cells:
                for a, b in re.findall(r"(?<![\d/-])(\d\d?)[/-](\d\d?)[/-]\d\d", cell):
                    if max(int(a), int(b)) > 12:
                        return int(b) > 12
                american = american or bool(re.search(r":\d\d ?[AP]M\b", cell, re.I))
        if american:
            raise ValueError("the dates may be day first or month first: write 2027-01-12")
        self.table.remarks["read dates such as 01/02/2027 day first"] = None
        return False


def _edge(row: Row, name: str) -> str:
    """A start or an end, which may have one column for its date and another for its time of day."""
    if len(places := row.table.places.get(name, ())) == 2:
        day, clock = sorted((row.cells[n] for n in places), key=lambda cell: ":" in cell)
        if not (day or clock) or (":" not in day and _CLOCK.fullmatch(clock.lower())):
            return f"{day} {clock}".strip()
    return row.get(name)


def _zone_of(table: Table) -> tzinfo | None:
    """UTC if the headings say so, or else a column `time zone`, or else the title."""
    headings = [table.header[n] for name in COLUMNS for n in table.places.get(name, ())]
    says = " ".join(headings).replace("_", " ").upper()
    if {"DateTime", "ResolutionCode"} <= set(headings):  # the Transparency Platform's bulk files
        table.remarks["read the times as UTC, as in the Transparency Platform's extracts"] = None
        says += " UTC"
    for n, heading in enumerate(table.header):
        if heading_key(heading) in ("timezone", "tz"):
            for cell in {row.cells[n] for row in table} - {""}:
                name = "CET" if cell.lower() in ("europe/paris", "europe/berlin") else cell
                if not (_UTC.match(name) or _CENTRAL.match(name)):
                    raise _unread_zone(table, quoted(name))
                says += f" {name}"
    if _UTC.search(says) and _CENTRAL.search(says):
        raise _unread_zone(table, "both UTC and CET")
    if not any(zone.search(says) for zone in (_UTC, _CENTRAL, _OTHER_ZONE)):
        says = _MOMENT.sub("", table.title)
        if _CENTRAL.search(says):
            return None
        if _UTC.search(says):
            table.remarks["read the times as UTC, which the title names"] = None
    if other := _OTHER_ZONE.search(says):
        raise _unread_zone(table, other[0])
    return UTC if _UTC.search(says) else None


def _unread_zone(table: Table, name: str) -> DocumentError:
    why = f"times in {name} are not read: use CET/CEST, UTC, or offsets"
    return DocumentError(f"{table.where(table.line)}: {why}")


def _split(start: str, end: str) -> tuple[str, str]:
    """A cell may hold both ends, or a start and a length."""
    text = " ".join(start.lower().split())
    if len(parts := _RANGE.split(text)) == 2:
        start, end = parts
    elif (clocks := _CLOCK_RANGE.fullmatch(text)) and not end:
        start, end = clocks.groups()
        if end[-1] in "ab" and start[-1] not in "ab":  # 02:00-03:00A (Article 20)
            start, end = start + end[-1], end[:-1]
    return start, end


def _skipped(text: str) -> str:
    return f"{quoted(text)} does not exist, as the clocks go forward then"


def _repeated(text: str) -> str:
    return f"{quoted(text)} is ambiguous, as the clocks go back then: add its offset, or A or B"
