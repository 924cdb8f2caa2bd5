"""Timers: things that the market has to do at a set time. Each runs as a command in the one queue."""

from collections.abc import Callable
from typing import NamedTuple

from matching.calendar import NEVER
from matching.market import Market
from matching.tables import Table


class Due(NamedTuple):
    key: str
    at: int
    woken: int  # the clock when it ran: much later than `at` if the server was down


Handler = Callable[[Market, Due], None]

TIMERS = Table("timers", tuple[int, str, str], bool)  # by instant, name and key

_HANDLERS: dict[str, Handler] = {}


class Timer:
    """A kind of timer. Its name is stored with each one that is set."""

    def __init__(self, name: str, handler: Handler) -> None:
        self.name = name
        _HANDLERS[name] = handler

    def set(self, market: Market, at: int, key: str = "") -> None:
        market[TIMERS].put((at, self.name, key), True)

    def cancel(self, market: Market, at: int, key: str = "") -> None:
        market[TIMERS].delete((at, self.name, key))


def timer(name: str) -> Callable[[Handler], Timer]:
    return lambda handler: Timer(name, handler)


def earliest(market: Market) -> tuple[int, str, str]:
    return next(iter(market[TIMERS]), (NEVER, "", ""))


def run(market: Market, name: str, due: Due) -> None:
    market[TIMERS].delete((due.at, name, due.key))
    _HANDLERS[name](market, due)
