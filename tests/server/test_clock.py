import pytest

from matching.calendar import SECOND_US
from server import opening
from server.clock import SystemClock
from server.errors import StopError
from tests.support.messages import contract, request

SECOND_NS = 10**9


class Clocks:
    def __init__(self):
        self.wall, self.steady = 1000 * SECOND_NS, 0
        self.guarded = SystemClock(10, lambda: self.wall, lambda: self.steady)


@pytest.mark.parametrize("seconds", [-10, 0, 10])
def test_a_step_within_the_bound_is_followed(seconds):
    clocks = Clocks()
    clocks.wall += seconds * SECOND_NS
    clocks.guarded.check()
    assert clocks.guarded.now() == (1000 + seconds) * SECOND_US


@pytest.mark.parametrize("seconds", [-11, 11, 86_400 * 365])
def test_a_larger_step_stamps_nothing_and_stops_the_server_even_if_it_is_undone(seconds):
    clocks = Clocks()
    clocks.wall += seconds * SECOND_NS
    assert clocks.guarded.now() == 1000 * SECOND_US
    clocks.wall -= seconds * SECOND_NS
    with pytest.raises(StopError, match=rf"stepped by \+?{seconds} s"):
        clocks.guarded.check()


def test_small_steps_add_up():
    clocks = Clocks()
    clocks.wall += 6 * SECOND_NS
    clocks.guarded.check()
    clocks.wall += 6 * SECOND_NS
    with pytest.raises(StopError):
        clocks.guarded.check()


def test_a_process_frozen_between_the_two_readings_is_no_step():
    walls, steadies = iter([1000, 1000, 1060, 1060]), iter([0, 60, 60, 60])
    clock = SystemClock(10, lambda: next(walls) * SECOND_NS, lambda: next(steadies) * SECOND_NS)
    assert clock.now() == 1060 * SECOND_US
    clock.check()


@pytest.mark.parametrize(
    ("allowed", "refused", "advice"),
    [(-10, -11, "or wait"), (30 * 86_400, 30 * 86_400 + 1, "raise clock.max_downtime_days")],
)
def test_a_clock_that_is_wrong_at_the_start_is_refused(market, allowed, refused, advice):
    state = market.market
    opening.check_time(state, state.ts + allowed * SECOND_US, market.settings)
    with pytest.raises(StopError, match=advice):
        opening.check_time(state, state.ts + refused * SECOND_US, market.settings)


def test_timestamps_rise_while_the_clock_steps_back(market):
    token, stamps = market.register("north"), []
    market.offer(100)
    for n in range(3):
        market.clock.instant -= 3 * SECOND_US
        stamps.append(market.send(token, request(n, (contract("12:00"), 1)))["ts"])
        market.restart()
    assert stamps == sorted(set(stamps))
