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
CASES = pytest.mark.parametrize(
    ("type", "legs"), [(type, legs) for type in TYPES for legs in (1, 4, 96)]
)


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


@CASES
def test_kernel(benchmark: Any, type: str, legs: int) -> None:
    market, batches = _market(), _batches(type, legs)
    waiting = iter(batches)

    def prepare() -> tuple[tuple[object, ...], dict[str, object]]:
        orders = Orders(
            *(
                Record(
                    ts,
                    who,
                    who,
                    layout.STANDARD,
                    TYPES[type],
                    way,
                    way ^ 1,
                    0,
                    id,
                    [Leg(Contract.of(a, b - a), n) for a, b, n in asked],
                )
                for ts, who, id, way, _, asked in next(waiting)
            )
        )
        market.ledger.stay_warm()  # as the server does between turns
        words, ids = np.array(orders.words), np.frombuffer(b"".join(orders.ids), np.uint8)
        state = market.book.arrays, market.terms(NOW), market.ledger.tape
        return (
            *state,
            words,
            ids,
            calendar.NEVER,
            np.zeros(5, np.int64),
            np.empty((BATCH, 3), np.int64),
        ), {}

    benchmark.extra_info["requests"] = BATCH
    benchmark.pedantic(decide, setup=prepare, rounds=len(batches))
    book = _python()
    expected = [book.decide(order) for batch in batches for order in batch]
    assert [[leg.got for leg in record.legs] for record in market.ledger.after(-1)] == expected


@CASES
def test_python(benchmark: Any, type: str, legs: int) -> None:
    book, batches = _python(), _batches(type, legs)
    waiting = iter(batches)
    benchmark.extra_info["requests"] = BATCH
    benchmark.pedantic(lambda: [book.decide(order) for order in next(waiting)], rounds=len(batches))
    assert book.seq == BATCH * len(batches)
