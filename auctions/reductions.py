"""Reducing rights and nominations, and Equivalent Days (IFE 2.06, 2.07; HAR 2.05, 2.06)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

import numpy as np

from auctions import (
    catalogue,
    chain,
    formulas,
    members,
    money,
    nominations,
    profiles,
    programmes,
    register,
    resales,
    transfers,
    workdays,
)
from auctions.accounts import PriceMarket
from auctions.catalogue import Auction, Cause
from auctions.compensation import Claimant
from auctions.programmes import PROGRAMMES
from auctions.register import RESALES, Holding
from auctions.rules import Stage, Terms
from matching import calendar
from matching.calendar import DAY, HOUR_US, MINUTE_US, instant_text
from matching.errors import Declined
from matching.market import Market
from matching.memory import Array
from matching.tables import Table

REDUCED_MWH = Table(
    "auction_safety_reductions", tuple[str, int, int], int
)  # direction, year, month


@dataclass(frozen=True)
class Reduction:
    hours: range
    cause: Cause
    reason: str
    coefficient: Fraction | None  # or else the capacity that is left:
    capacity_mw: int | None
    horizon: str | None = None  # to cut only yearly or only monthly rights
    requested_by: str | None = None

    def cuts(self, held: Sequence[Array], hours: range) -> tuple[list[Array], list[Fraction]]:
        """What each holding loses in a day's hours, and each hour's coefficient."""
        totals = sum(held, profiles.zeros(hours)).tolist()
        factors = [self._factor(hour, total) for hour, total in zip(hours, totals, strict=True)]
        return [mws - profiles.scaled(mws, factors) for mws in held], factors

    def _factor(self, hour: int, total: int) -> Fraction:
        if hour not in self.hours:
            return Fraction(1)
        if self.coefficient is not None:
            return self.coefficient
        return formulas.coefficient(self.capacity_mw or 0, total)


def reduce_rights(market: Market, terms: Terms, stage: Stage, reduction: Reduction) -> int:
    """Returns the MWh that were cut."""
    safety = reduction.cause == "safety"
    if safety and stage != "long_term" and not terms.border.reduce_daily:
        raise Declined("forbidden", f"only force majeure can reduce {stage} rights {terms.name}")
    total, lost = 0, dict[int, int]()
    for day in profiles.days_of(reduction.hours):
        _check_in_time(market, terms, day, stage, reduction)
        _clear_the_way(market, terms, day, stage, reduction)
        mwh = _reduce_day(market, terms, day, stage, reduction, lost)
        if mwh and safety and stage == "long_term":
            _count(market, terms, day, mwh)
        total += mwh
    for month in sorted({workdays.month_of(day) for day in profiles.days_of(reduction.hours)}):
        for auction in catalogue.covering(market, terms.name, month, "long_term"):
            if auction.horizon == "monthly":
                resales.restate_offer(market, auction)
    nominations.reauthorise(market, terms, reduction.hours, stage)
    _tell(market, terms, f"{stage} rights", reduction, lost)
    return total


def _check_in_time(
    market: Market, terms: Terms, day: date, stage: Stage, reduction: Reduction
) -> None:
    inside = [hour in reduction.hours for hour in profiles.hours_of(day)]
    deadline = int(programmes.deadlines(terms, day, stage)[inside].min())
    if market.now >= deadline:
        firm = f"nominations for {day} became firm at {instant_text(deadline)}"
        raise Declined("gate_closed", f"{firm}: reduce those instead")
    sent = terms.authorisation_time(day)
    early = stage == "long_term" and terms.way.reduce_until == "authorisation"
    if reduction.cause == "safety" and early and market.now >= sent:
        sent_at = f"authorisations for {day} went out at {instant_text(sent)}"
        raise Declined("gate_closed", f"{sent_at}: only force majeure can reduce them")


def _clear_the_way(
    market: Market, terms: Terms, day: date, stage: Stage, reduction: Reduction
) -> None:
    """In `har`, unaccepted transfers lapse and unpublished resales return (HAR 6.01(c), 6.02)."""
    for auction in catalogue.covering(market, terms.name, day, stage) if terms.har else ():
        transfers.void_pending(market, auction, reduction.hours, "a reduction has cancelled it")
        for resale in market[RESALES].under(auction.code):
            monthly = catalogue.find(market, resale.monthly)
            if monthly.state == "announced" and monthly.first_day <= day <= monthly.last_day:
                resales.give_back(market, resale, "the rights are being reduced")


def _reduce_day(
    market: Market,
    terms: Terms,
    day: date,
    stage: Stage,
    reduction: Reduction,
    lost: dict[int, int],
) -> int:
    hours = profiles.hours_of(day)
    rights = [
        (auction, row)
        for auction, row in register.rights(market, terms.name, day, stage)
        if auction.awarded and reduction.horizon in (None, auction.horizon)
    ]
    # A resale that a `har` specification has published is no longer the seller's to lose.
    held = [
        row.held(hours) - terms.har * register.promised(market, row, hours) for _, row in rights
    ]
    cuts, factors = reduction.cuts(held, hours)
    unauthorised = stage == "long_term" and market.now < terms.authorisation_time(day)
    losses = _buyers_losses(rights, cuts, factors, hours)
    for (auction, row), cut, shrunk in zip(rights, cuts, losses, strict=True):
        original = auction.prices(hours).tolist()
        about = {"auction": auction.code, "horizon": auction.horizon}
        claimant = Claimant(market, terms, row.holder, day, **about)
        claimant.for_reduction(cut, original, reduction.cause)
        if not terms.har and reduction.cause == "force_majeure" and unauthorised:
            # These hours are not invoiced, so they come off the month's own invoice (IFE 8.01(d)).
            buyer = Claimant(market, terms, row.holder, day, billed_in=day.replace(day=1), **about)
            buyer.at_prices("force_majeure_relief", shrunk, original)
        register.post(market, auction, row.holder, hours.start, reduced=cut, shrunk=shrunk)
        lost[row.holder] = lost.get(row.holder, 0) + int(cut.sum())
    return sum(int(cut.sum()) for cut in cuts)


def _buyers_losses(
    rights: Sequence[tuple[Auction, Holding]],
    cuts: Sequence[Array],
    factors: Sequence[Fraction],
    hours: range,
) -> list[Array]:
    """What a cut takes of each original purchase, whoever holds it now.

    An auction's buyers together lose no more than its holders, who may have resold a part.
    """
    losses, by_buyers, by_holders = [], dict[str, Array](), dict[str, Array]()
    for (auction, row), cut in zip(rights, cuts, strict=True):
        gone = profiles.spread_out((*row.resold, *row.shrunk), hours)
        bought = np.maximum(profiles.spread_out(row.awarded, hours) - gone, 0)
        losses.append(bought - profiles.scaled(bought, factors))
        by_buyers[auction.code] = by_buyers.get(auction.code, 0) + losses[-1]
        by_holders[auction.code] = by_holders.get(auction.code, 0) + cut
    return [
        np.minimum(loss, loss * by_holders[auction.code] // np.maximum(by_buyers[auction.code], 1))
        for (auction, _), loss in zip(rights, losses, strict=True)
    ]


def _count(market: Market, terms: Terms, day: date, mwh: int) -> None:
    key, limit = (terms.name, day.year, day.month), terms.border.equivalent_days
    market[REDUCED_MWH].put(key, market[REDUCED_MWH].get(key, 0) + mwh)
    if (
        limit is not None
        and (days := sum(equivalent_days(market, terms.name, day.year).values())) > limit
    ):
        made = f"by {day} this would make {money.decimal_text(days, 2)} Equivalent Days"
        raise Declined("conflict", f"{made} on {terms.name}, over the year's limit of {limit}")


def equivalent_days(market: Market, way: str, year: int) -> dict[int, Fraction]:
    """By month, for those with a safety reduction."""
    found = {}
    for _, _, month in market[REDUCED_MWH].keys_between((way, year), (way, year + 1)):
        first = date(year, month, 1)
        hours = profiles.hours_of(first, workdays.last_of_month(first))
        sold = (a for a in catalogue.covering(market, way, first, "long_term") if a.awarded)
        allocated = profiles.spread_out(
            (run for auction in sold for run in auction.allocation), hours
        )
        days = {profiles.day_of(hours[n]) for n in np.flatnonzero(allocated).tolist()}
        reduced = market[REDUCED_MWH][way, year, month]
        found[month] = formulas.equivalent_days(reduced, int(allocated.sum()), len(days))
    return found


def reduce_nominations(market: Market, terms: Terms, reduction: Reduction) -> int:
    """Cut firm nominations pro rata, across all horizons. Returns the MWh that were cut."""
    if reduction.cause == "safety":
        if terms.way.reduce_nominations == "never":
            raise Declined("forbidden", f"only force majeure can reduce nominations {terms.name}")
        if (asker := terms.border.reduce_nominations_for) not in (None, reduction.requested_by):
            raise Declined(
                "forbidden", f"requested_by: only {asker} may have these nominations reduced"
            )
    lost: dict[int, int] = {}
    for day in profiles.days_of(reduction.hours):
        if market.now < (deadline := terms.gates("long_term")[0].instant(day)):
            firm = f"no nomination for {day} is firm before {instant_text(deadline)}"
            raise Declined("gate_not_open", f"{firm}: reduce the rights instead")
        hours, rows = profiles.hours_of(day), market[PROGRAMMES].under(terms.name, day)
        flows = [row.flowing * programmes.firm(terms, day, row.stage, market.now) for row in rows]
        for row, cut in zip(rows, reduction.cuts(flows, hours)[0], strict=True):
            programmes.save(market, row, cut=tuple((cut + row.cut).tolist()))
            lost[row.holder] = lost.get(row.holder, 0) + int(cut.sum())
            if terms.har and cut.any():
                _compensate_nomination(market, terms, row, cut, reduction.cause)
        chain.refresh(market, terms, day)
    _tell(market, terms, "nominations", reduction, lost)
    return sum(lost.values())


def _compensate_nomination(
    market: Market, terms: Terms, row: programmes.Programme, cut: Array, cause: Cause
) -> None:
    """HAR 9.02(c)."""
    claimant = Claimant(market, terms, row.holder, row.day)
    if cause == "force_majeure" or terms.way.reduce_nominations != "spread":
        original = register.average_prices(market, terms.name, row.day, row.stage, row.holder)
        percent = terms.way.safety_percent if cause == "safety" else 100
        claimant.at_prices("nomination_cut", cut, original, percent)
        return
    markets = np.array(
        [_next_market(terms, row.day, h, market.now) for h in profiles.hours_of(row.day)]
    )
    for name in sorted(set(markets.tolist())):
        claimant.at_spread("nomination_cut", cut * (markets == name), name)


def _next_market(terms: Terms, day: date, hour: int, now: int) -> PriceMarket:
    """The first in which a holder can still make up for the cut."""
    if now < calendar.wall_clock(day - DAY, terms.border.day_ahead_closes):
        return "day_ahead"
    closes = hour * HOUR_US - terms.border.intraday_closes_minutes * MINUTE_US
    return "intraday" if now < closes else "balancing"


def _tell(
    market: Market, terms: Terms, what: str, reduction: Reduction, lost: dict[int, int]
) -> None:
    start, end = map(profiles.hour_text, (reduction.hours.start, reduction.hours.stop))
    text = f"{what} {terms.name} from {start} to {end} are reduced"
    members.announce(
        market, f"The {text} ({reduction.cause.replace('_', ' ')}): {reduction.reason}"
    )
    for holder, mwh in lost.items():
        if mwh:
            members.tell(market, holder, f"Your {text} by {mwh} MWh.")
