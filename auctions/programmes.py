"""Programming authorisations and nominations, as they are stored (IFE 7.04, 7.05; HAR 7.01-7.03)."""

from datetime import date
from typing import Any

import numpy as np
from msgspec import Struct, structs

from auctions import profiles
from auctions.rules import Stage, Terms
from matching.calendar import NEVER
from matching.market import Market
from matching.memory import Array
from matching.tables import Table

Hourly = tuple[int, ...]  # MW in each hour of a day


class Programme(Struct, frozen=True):
    day: date
    way: str
    stage: Stage
    holder: int
    authorised: Hourly
    to_exporter: Hourly  # as nominated to each of the two operators
    to_importer: Hourly
    cut: Hourly  # from firm nominations
    forfeited: bool = False  # its holder was suspended at the deadline

    @property
    def nominated(self) -> Array:
        """On a mismatch the lower counts."""
        lowest: Array = np.min([self.authorised, self.to_exporter, self.to_importer], axis=0)
        return lowest

    @property
    def flowing(self) -> Array:
        flowing: Array = self.nominated - self.cut
        return flowing


class TransferCapacity(Struct, frozen=True):
    day: date
    mw: Hourly
    force_majeure: bool = False  # is why it is low


PROGRAMMES = Table(
    "auction_programmes", tuple[str, date, str, int], Programme, day=lambda row: row.day
)
TRANSFER_CAPACITY = Table(
    "auction_transfer_capacity", tuple[str, date], TransferCapacity, day=lambda row: row.day
)


def save(market: Market, row: Programme, **changed: Any) -> None:
    key, new = (row.way, row.day, row.stage, row.holder), structs.replace(row, **changed)
    if market[PROGRAMMES].get(key) != new:
        market[PROGRAMMES].put(key, new)


def deadlines(terms: Terms, day: date, stage: Stage) -> Array:
    """For each hour, the last gate that covers it. An hour outside the stage has none."""
    hours = profiles.hours_of(day)
    last = np.full(len(hours), NEVER)
    for gate in terms.gates(stage):
        last[profiles.hour_at(day, gate.first_hour) - hours.start :] = gate.instant(day)
    return last


def firm(terms: Terms, day: date, stage: Stage, now: int) -> Array:
    """Whether each hour's nominations can no longer change."""
    passed: Array = deadlines(terms, day, stage) <= now
    return passed
