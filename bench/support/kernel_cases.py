"""The cases of `bench.kernel`.

Both sides check retries, access, gates and publication, and keep positions.
"""

import itertools
import random
from datetime import date
from typing import Any

import numpy as np
import pytest

from bench.support import plain
from matching import calendar, offers, participants
from matching.contracts import Contract
from matching.grid import Border, Grid
from matching.kernel import layout
from matching.kernel.decide import decide
from matching.market import Market
from matching.orders import TYPES, Leg, Orders, Record

BATCH, ROUNDS, OFFERED = 256, 40, 100_000
QUARTERS = calendar.quarters_of(date(2027, 1, 12))
NOW = calendar.parse_instant("2027-01-11T15:00Z")
PAIRS = 3


def _batches(type: str, legs: int) -> list[list[plain.Order]]:
    draw, ids = random.Random(1), itertools.count(10**9)

    def order() -> plain.Order:
        width = 1 if legs == 96 else draw.choice((1, 2, 4))
        firsts = sorted(draw.sample(QUARTERS[::width], legs))
        asked = tuple((first, first + width, draw.randint(1, 5000)) for first in firsts)
        return NOW, 1, str(next(ids)), draw.randrange(2), type, asked

    return [[order() for _ in range(BATCH)] for _ in range(ROUNDS if legs < 96 else ROUNDS // 4)]


def _market() -> Market:
    market = Market()
    market.begin(NOW)
    border = Border(("FR", "DE"), explicit=True, lead_time_from="hour")
    market.configure(grid=Grid((("FR", "FR"), ("DE", "DE")), (border,)))
    participants.register(market, "", "trader", ["trader"], [], 0)
    for direction in 0, 1:
        offers.publish(market, direction, QUARTERS.start, [OFFERED] * len(QUARTERS))
    market.ledger.warm()  # as the server does before it listens
    return market


def _python() -> plain.Book:
    return plain.Book(QUARTERS, OFFERED, calendar.HOUR_US)


def _record(order: plain.Order) -> Record:
    ts, who, id, way, type, asked = order
    legs = [Leg(Contract.of(first, end - first), units) for first, end, units in asked]
    return Record(ts, who, who, layout.STANDARD, TYPES[type], way, way ^ 1, 0, id, legs)


def _time_kernel(benchmark: Any, batches: list[list[plain.Order]]) -> None:
    market, waiting = _market(), iter(batches)

    def prepare() -> tuple[tuple[object, ...], dict[str, object]]:
        orders = Orders(*map(_record, next(waiting)))
        market.ledger.stay_warm()  # as the server does between turns
        words, ids = np.array(orders.words), np.frombuffer(b"".join(orders.ids), np.uint8)
        state = market.book.arrays, market.terms(NOW), market.ledger.tape
        cursor, answers = np.zeros(5, np.int64), np.empty((BATCH, layout.ANSWER_WORDS), np.int64)
        return (*state, words, ids, calendar.NEVER, cursor, answers), {}

    benchmark.pedantic(decide, setup=prepare, rounds=len(batches))
    book = _python()
    expected = [book.decide(order) for batch in batches for order in batch]
    assert [[leg.got for leg in record.legs] for record in market.ledger.after(-1)] == expected


def _time_python(benchmark: Any, batches: list[list[plain.Order]]) -> None:
    book, waiting = _python(), iter(batches)
    benchmark.pedantic(lambda: [book.decide(order) for order in next(waiting)], rounds=len(batches))
    assert book.seq == BATCH * len(batches)


SIDES = {"kernel": _time_kernel, "python": _time_python}


# The sides take turns, so that a slow spell of the machine falls on both.
@pytest.mark.parametrize(
    ("pair", "type", "legs", "side"),
    list(itertools.product(range(PAIRS), TYPES, (1, 4, 96), SIDES)),
)
def test_batches(benchmark: Any, pair: int, type: str, legs: int, side: str) -> None:
    benchmark.extra_info["requests"] = BATCH
    SIDES[side](benchmark, _batches(type, legs))
