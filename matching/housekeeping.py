"""What the market does by itself each day: it warns of missing capacity and retires old days."""

from datetime import date, time

from matching import calendar, notices
from matching.calendar import DAY
from matching.changes import Retire
from matching.market import Market
from matching.timers import Due, timer

CAPACITY_DUE = time(15)  # on the day before delivery (Article 18.2)


def start(market: Market) -> None:
    """Set a new market going."""
    today = calendar.day_of(market.now)
    market.configure(first_day=today - market.setup.keep_days * DAY)
    _midnight.set(market, calendar.wall_clock(today + DAY, time()))
    due = calendar.wall_clock(today, CAPACITY_DUE)
    _capacity_due.set(
        market, due if due > market.now else calendar.wall_clock(today + DAY, CAPACITY_DUE)
    )


@timer("midnight")
def _midnight(market: Market, due: Due) -> None:
    today, first = calendar.day_of(due.at), market.setup.first_day
    keep_from = today - market.setup.keep_days * DAY
    _midnight.set(market, calendar.wall_clock(today + DAY, time()))
    if first < keep_from:
        market.configure(first_day=keep_from)
    for n in range((keep_from - first).days):
        market.change(Retire(first + n * DAY))


@timer("capacity_due")
def _capacity_due(market: Market, due: Due) -> None:
    day = calendar.day_of(due.at) + DAY
    _capacity_due.set(market, calendar.wall_clock(day, CAPACITY_DUE))
    if day >= calendar.day_of(due.woken) and (missing := unpublished(market, day)):
        named = ", ".join(map(market.grid.name, missing[:8]))
        named += f" and {len(missing) - 8} more" if missing[8:] else ""
        text = f"Capacity for {day} is due and is not complete: {named}."
        notices.notify(market, notices.OPERATORS, "capacity_missing", text)


def unpublished(market: Market, day: date) -> list[int]:
    """The directions that lack capacity for some quarter-hour of a day."""
    complete = market.book_of(day, 0).cells["published"].min(axis=0)
    return [d for d in market.grid.directions() if not complete[d]]
