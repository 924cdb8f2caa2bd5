"""The chain of horizons: what earlier ones leave is offered in the next (IFE 7.05(c); HAR 2.03).

It ends in the continuous intraday market, on the borders that this server runs.
"""

from datetime import date

import numpy as np

from auctions import catalogue, formulas, profiles, programmes, register, rules
from auctions.programmes import PROGRAMMES, TRANSFER_CAPACITY, TransferCapacity
from auctions.rules import RULE_SETS, STAGES, Stage, Terms
from matching import calendar, earlier, offers
from matching.errors import Declined
from matching.market import Market
from matching.memory import Array
from matching.timers import Due, timer

SOURCE = "auctions"  # of earlier positions
UNITS_PER_MW = 100


def set_transfer_capacity(market: Market, terms: Terms, row: TransferCapacity) -> None:
    market[TRANSFER_CAPACITY].put((terms.name, row.day), row)
    await_handover(market, terms, row.day)
    refresh(market, terms, row.day)


def await_handover(market: Market, terms: Terms, day: date) -> None:
    if market.now < (due := _handover_time(terms, day)):
        _handover.set(market, due, f"{terms.name} {day}")


def follow_coupling(market: Market, direction: int, quarters: range) -> None:
    """Derive offers again after market coupling's schedule for a border has changed."""
    for day in calendar.days_of(quarters):
        for way in (way for r in market[RULE_SETS].values() for way in rules.ways_of(r)):
            if (way, day) in market[TRANSFER_CAPACITY]:
                terms = rules.terms(market, way)
                if _direction(market, terms, day) in (direction, direction ^ 1):
                    refresh(market, terms, day)


def offer(market: Market, terms: Terms, day: date, stage: Stage | None) -> list[int] | None:
    """MW by hour for a stage's auction, or with None for the continuous market."""
    capacity = market[TRANSFER_CAPACITY].get((terms.name, day))
    if capacity is None:
        return None
    back = rules.terms(market, rules.reverse(terms.name))
    before = terms.stages[: STAGES.index(stage)] if stage else terms.stages
    forward = sum(_taken(market, terms, day, earlier_stage) for earlier_stage in before)
    reverse = sum(firm_flow(market, back, day, earlier_stage) for earlier_stage in before)
    if stage != "daily":
        forward = forward + _scheduled_elsewhere(market, terms, day, continuous=stage is not None)
    columns = np.array([capacity.mw, forward, reverse]).T.tolist()
    return [formulas.netted_offer(*hour) for hour in columns]


def firm_flow(market: Market, terms: Terms, day: date, stage: Stage) -> Array:
    total = profiles.zeros(profiles.hours_of(day))
    for row in market[PROGRAMMES].under(terms.name, day, stage):
        total += row.flowing
    flow: Array = total * programmes.firm(terms, day, stage, market.now)
    return flow


def _taken(market: Market, terms: Terms, day: date, stage: Stage) -> Array:
    """Firm nominations; and before the deadline, all that is held or on sale and so may yet flow."""
    hours = profiles.hours_of(day)
    possible = profiles.zeros(hours)
    for _, row in register.rights(market, terms.name, day, stage):
        possible += row.held(hours)
    for auction in catalogue.covering(market, terms.name, day, stage):
        if auction.state == "open" and auction.horizon in ("daily", "intraday"):
            possible += auction.by_hour(auction.offered)
    firm = programmes.firm(terms, day, stage, market.now)
    return np.where(firm, firm_flow(market, terms, day, stage), possible)


def _scheduled_elsewhere(market: Market, terms: Terms, day: date, continuous: bool) -> Array:
    """What coupling has scheduled, net, and if asked for what the continuous market has allocated."""
    direction = _direction(market, terms, day)
    if direction is None:
        return profiles.zeros(profiles.hours_of(day))
    copy = earlier.with_positions(market, day, earlier.COUPLING)
    units = earlier.position(copy, earlier.COUPLING, direction)
    if continuous:
        used = copy.cells["offered"][:, direction] - copy.available[:, direction]
        units = units + np.maximum(used, 0)
    mws: Array = -(-units.reshape(-1, 4).max(axis=1) // UNITS_PER_MW)
    return mws


def _direction(market: Market, terms: Terms, day: date) -> int | None:
    """The intraday direction, if the server runs it and has that day in its book."""
    try:
        direction = market.grid.direction(*terms.hubs)
        offers.check_in_memory(market, calendar.quarters_of(day))
    except Declined:
        return None
    return direction if market.grid.border(direction).running else None


def _handover_time(terms: Terms, day: date) -> int:
    return terms.gates("daily")[0].instant(day)


@timer("auction_handover")
def _handover(market: Market, due: Due) -> None:
    way, day = due.key.split()
    refresh(market, rules.terms(market, way), date.fromisoformat(day))


def refresh(market: Market, terms: Terms, day: date) -> None:
    """Bring a border's earlier positions and intraday offers up to date, in both directions."""
    direction = _direction(market, terms, day)
    if direction is None:
        return
    back, first = rules.terms(market, rules.reverse(terms.name)), calendar.quarters_of(day).start
    net: dict[int, Array] = {}
    for side, sign in ((terms, 1), (back, -1)):
        firm = {stage: programmes.firm(side, day, stage, market.now) for stage in side.stages}
        for row in market[PROGRAMMES].under(side.name, day):
            net[row.holder] = net.get(row.holder, 0) + sign * row.flowing * firm[row.stage]
    for holder, mws in net.items():
        earlier.state(market, holder, direction, SOURCE, first, _by_quarter(mws.tolist()))
    if market.now >= _handover_time(terms, day):
        for side, number in ((terms, direction), (back, direction ^ 1)):
            if (left := offer(market, side, day, None)) is not None:
                offers.publish(market, number, first, _by_quarter(left), derived=True)


def _by_quarter(mws: list[int]) -> list[int]:
    return [mw * UNITS_PER_MW for mw in mws for _ in range(4)]
