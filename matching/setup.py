"""The settings that decide outcomes. They are journalled, so that a replay sees what the day saw."""

from datetime import date, time

from msgspec import Struct

from matching.grid import Grid
from matching.tables import Table


class RecurringHalt(Struct, frozen=True):
    """A halt of every border at the same local times each day."""

    reason: str
    begins: time
    ends: time
    days_ahead: int  # the delivery day that it covers: 0 is that same day
    delivery_from: time = time(0)


class Setup(Struct, frozen=True):
    rules_version: int = 0
    rehearsal: bool = False
    grid: Grid = Grid()
    recurring_halts: tuple[RecurringHalt, ...] = ()
    keep_days: int = 7
    first_day: date = date.min  # earlier days are in the archive
    not_before: int = 0  # where `set_clock` put a rehearsal's clock


SETUP = Table("setup", int, Setup)
