"""Instants, quarter-hours and delivery days.

An instant is whole microseconds since 1970 UTC, and a quarter is whole quarter-hours since then.
A day is Central European, so it has 92, 96 or 100 quarters (Article 20).
"""

import re
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from matching import limits
from matching.errors import quoted

LOCAL = ZoneInfo("Europe/Paris")
SECOND_US = 1_000_000
MINUTE_US = 60 * SECOND_US
QUARTER_US = 15 * MINUTE_US
HOUR_US = 60 * MINUTE_US
NEVER = 1 << 62
DAY = timedelta(days=1)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,6}0*)?)?(Z|[+-]\d\d(:?\d\d)?)?")


def instant_of(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1)


def moment_of(instant: int) -> datetime:
    return _EPOCH + timedelta(microseconds=instant)


def local(instant: int) -> datetime:
    return moment_of(instant).astimezone(LOCAL)


def day_of(instant: int) -> date:
    return local(instant).date()


def day_of_quarter(quarter: int) -> date:
    return day_of(quarter * QUARTER_US)


def wall_clock(day: date, at: time) -> int:
    """The instant at which Central European clocks show `at` on `day`."""
    return instant_of(datetime.combine(day, at, LOCAL))


@lru_cache(maxsize=1024)
def quarters_of(day: date) -> range:
    start, end = (wall_clock(midnight, time()) // QUARTER_US for midnight in (day, day + DAY))
    return range(start, end)


def days_of(quarters: range) -> list[date]:
    """The delivery days that these quarters touch."""
    if not quarters:
        return []
    first, last = day_of_quarter(quarters[0]), day_of_quarter(quarters[-1])
    return [first + n * DAY for n in range((last - first).days + 1)]


def check_year(day: date) -> None:
    if not limits.FIRST_YEAR <= day.year <= limits.LAST_YEAR:
        raise ValueError(f"{day.year} is outside the years {limits.FIRST_YEAR}-{limits.LAST_YEAR}")


def parse_instant(text: str) -> int:
    """Read an ISO 8601 time. Without an offset it could mean two instants, so that is an error."""
    try:
        if not _ISO.fullmatch(text.upper()):
            raise ValueError
        moment = datetime.fromisoformat(text.upper())
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a time such as 2027-01-12T13:00Z") from None
    if moment.tzinfo is None:
        raise ValueError(f"{quoted(text)} has no offset: add Z or one such as +01:00")
    check_year(moment)
    return instant_of(moment)


def instant_text(instant: int) -> str:
    """UTC, as short as it can be without losing anything."""
    text = moment_of(instant).isoformat(timespec="auto" if instant % MINUTE_US else "minutes")
    return text.removesuffix("+00:00") + "Z"
