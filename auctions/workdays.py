"""Working days and months. The holidays are handed in, because outcomes depend on them."""

from collections.abc import Collection
from datetime import date, time

from matching import calendar
from matching.calendar import DAY


def is_working(day: date, holidays: Collection[date] = ()) -> bool:
    return day.weekday() < 5 and day not in holidays


def shifted(day: date, count: int, holidays: Collection[date] = ()) -> date:
    """So many working days later, or earlier if negative. Without holidays, weekdays."""
    for _ in range(abs(count)):
        day += DAY if count > 0 else -DAY
        while not is_working(day, holidays):
            day += DAY if count > 0 else -DAY
    return day


def shifted_instant(instant: int, count: int, holidays: Collection[date] = ()) -> int:
    """The same time of day, so many working days away."""
    moment = calendar.local(instant)
    return calendar.wall_clock(shifted(moment.date(), count, holidays), moment.time())


def of_month(month: date, number: int, holidays: Collection[date] = ()) -> date:
    """A month's first working day, or its second, and so on."""
    return shifted(month.replace(day=1) - DAY, number, holidays)


def month_of(day: date, later: int = 0) -> date:
    """The first day of this day's month, or of one so many months later."""
    year, month = divmod(day.year * 12 + day.month - 1 + later, 12)
    return date(year, month + 1, 1)


def funding_day(delivery_month: date, holidays: Collection[date] = ()) -> date:
    """When a yearly instalment must be on the business account (HAR 9.03(a))."""
    return of_month(month_of(delivery_month, -1), 1, holidays)


def start_of(day: date) -> int:
    return calendar.wall_clock(day, time())


def end_of(day: date) -> int:
    return start_of(day + DAY)


def last_of_month(day: date) -> date:
    return month_of(day, 1) - DAY
