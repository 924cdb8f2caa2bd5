"""Using rights: authorisation, nomination, and what becomes of the rest (IFE 7.04, 7.05; HAR 7, 8)."""

from collections.abc import Sequence
from datetime import date
from typing import Literal, cast

import numpy as np

from auctions import (
    catalogue,
    chain,
    compensation,
    formulas,
    members,
    profiles,
    programmes,
    register,
    rules,
    workdays,
)
from auctions.catalogue import Auction, Cause
from auctions.compensation import Claimant
from auctions.programmes import PROGRAMMES, TRANSFER_CAPACITY, Programme
from auctions.rules import Stage, Terms
from matching import calendar
from matching.calendar import DAY, NEVER, instant_text
from matching.errors import Declined
from matching.market import Market
from matching.memory import Array
from matching.timers import Due, timer

Side = Literal["both", "exporting", "importing"]


def rights_arise(market: Market, terms: Terms, auction: Auction) -> None:
    if auction.long_term:
        _authorisation.set(
            market,
            max(market.now, terms.authorisation_time(auction.first_day)),
            f"{terms.name} {auction.first_day}",
        )
    else:
        authorise(market, terms, auction.first_day, auction.stage)


@timer("auction_authorisation")
def _authorisation(market: Market, due: Due) -> None:
    """Each day's timer sets the next, for as long as there are rights."""
    way, text = due.key.split()
    terms, day = rules.terms(market, way), date.fromisoformat(text)
    authorise(market, terms, day, "long_term")
    if any(a.awarded for a in catalogue.covering(market, way, day + DAY, "long_term")):
        _authorisation.set(market, terms.authorisation_time(day + DAY), f"{way} {day + DAY}")


def authorise(market: Market, terms: Terms, day: date, stage: Stage) -> None:
    """Send authorisations, or new ones where the rights have changed. Firm hours stay as they are."""
    hours, firm = profiles.hours_of(day), programmes.firm(terms, day, stage, market.now)
    if stage == "long_term" and market.now < terms.authorisation_time(day):
        return
    rows = {row.holder: row for row in market[PROGRAMMES].under(terms.name, day, stage)}
    held = {holder: profiles.zeros(hours) for holder in rows}
    prompt = stage != "long_term" and terms.border.prompt_authorisation
    for auction, holding in register.rights(market, terms.name, day, stage):
        if auction.usable or (auction.awarded and (prompt or auction.horizon == "shadow")):
            held[holding.holder] = held.get(holding.holder, 0) + holding.held(hours)
    nothing = (0,) * len(hours)
    for holder, mws in held.items():
        row = rows.get(holder) or Programme(
            day, terms.name, stage, holder, nothing, nothing, nothing, nothing
        )
        member = members.find(market, terms.rules.name, holder)
        withheld = (
            terms.har and stage == "long_term" and member.is_suspended(market.now)
        )  # HAR 3.04
        authorised = tuple(np.where(firm, row.authorised, 0 if withheld else mws).tolist())
        if authorised != row.authorised:
            programmes.save(market, row, authorised=authorised)
            what = f"{stage} rights {terms.name} on {day}: {sum(authorised)} MWh"
            members.tell(market, holder, f"Programming authorisation for your {what}.")
    for gate in terms.gates(stage):
        if held and gate.instant(day) > market.now:
            _deadline.set(market, gate.instant(day), f"{terms.name} {day} {stage}")


def nominate(
    market: Market,
    terms: Terms,
    day: date,
    stage: Stage,
    holder: int,
    mws: Sequence[int],
    side: Side,
) -> Programme:
    members.entitled(market, terms, holder, fallback=True)
    row = market[PROGRAMMES].get((terms.name, day, stage, holder))
    if row is None:
        raise Declined("gate_not_open", f"no {stage} rights {terms.name} are authorised for {day}")
    if len(mws) != len(row.authorised):
        raise Declined("bad_request", f"mw: {day} has {len(row.authorised)} hours, not {len(mws)}")
    gates, first = programmes.deadlines(terms, day, stage).tolist(), profiles.hours_of(day).start
    if (last := max(gate for gate in gates if gate != NEVER)) <= market.now:
        raise Declined("gate_closed", f"nominations for {day} closed at {instant_text(last)}")
    columns = {"exporting": ["to_exporter"], "importing": ["to_importer"]}
    changed = {}
    for column in columns.get(side, ["to_exporter", "to_importer"]):
        stands = np.minimum(getattr(row, column), row.authorised).tolist()
        for n, mw in enumerate(mws):
            hour = f"mw: hour {n + 1} ({profiles.hour_text(first + n)})"
            if gates[n] <= market.now and mw != stands[n]:
                closed = f"has been final at {stands[n]} MW since {instant_text(gates[n])}"
                raise Declined("gate_closed", f"{hour} {closed}")
            if mw > row.authorised[n]:
                raise Declined(
                    "no_capacity", f"{hour} is authorised for {row.authorised[n]} MW, not {mw}"
                )
        changed[column] = tuple(mws)
    programmes.save(market, row, **changed)
    return market[PROGRAMMES][terms.name, day, stage, holder]


@timer("auction_nomination_deadline")
def _deadline(market: Market, due: Due) -> None:
    way, text, stage = due.key.split()
    terms, day = rules.terms(market, way), date.fromisoformat(text)
    closing = programmes.deadlines(terms, day, cast(Stage, stage)) == due.at
    for row in market[PROGRAMMES].under(way, day, stage):
        if not members.find(market, terms.rules.name, row.holder).is_active(market.now):
            void = tuple(np.where(closing, 0, row.nominated).tolist())
            programmes.save(market, row, to_exporter=void, to_importer=void, forfeited=True)
    if stage == "long_term":
        _unused_rights.set(market, workdays.end_of(day), f"{way} {day}")
    chain.refresh(market, terms, day)


@timer("auction_unused_rights")
def _unused_rights(market: Market, due: Due) -> None:
    """Use it or sell it. Settled after delivery, when the daily auction can no longer be cancelled."""
    way, text = due.key.split()
    terms, day = rules.terms(market, way), date.fromisoformat(text)
    rows = [row for row in market[PROGRAMMES].under(way, day, "long_term") if not row.forfeited]
    if not rows:
        return
    unused = np.array([row.authorised - row.nominated for row in rows])
    held = [
        a
        for a in catalogue.covering(market, way, day, "daily")
        if a.horizon != "shadow" or a.decoupled
    ]
    daily = max(held, key=lambda auction: (auction.awarded, auction.closes), default=None)
    capacity = market[TRANSFER_CAPACITY].get((way, day))
    cause: Cause = "force_majeure" if capacity and capacity.force_majeure else "safety"
    coupled = daily is None and terms.border.coupling != "none"
    if daily and daily.awarded and daily.fallback != "equal_share":
        room = daily.by_hour(daily.offered).tolist()
    elif coupled:
        room = chain.offer(market, terms, day, "daily") or unused.sum(axis=0).tolist()
    else:
        room = [0] * unused.shape[1]
        cause = daily.cause if daily and daily.state == "cancelled" else cause
    if terms.border.coupling == "shadow" and cause == "safety" and (coupled or any(room)):
        room = unused.sum(axis=0).tolist()
    sold: Array = np.array(
        [formulas.fitted(*hour) for hour in zip(unused.T.tolist(), room, strict=True)]
    ).T
    for row, resold, cut in zip(rows, sold, unused - sold, strict=True):
        claimant = Claimant(market, terms, row.holder, day)
        if coupled:
            claimant.at_spread("unused_rights", resold, pool=compensation.daily_pool(terms, day))
        elif daily and daily.results:
            claimant.at_prices("unused_rights", resold, daily.prices(daily.hours).tolist())
        if cut.any():
            original = register.average_prices(market, way, day, "long_term", row.holder)
            claimant.for_reduction(cut, original, cause)


def reauthorise(market: Market, terms: Terms, hours: range, stage: Stage) -> None:
    """After rights have changed in these hours. Only the next few days can have authorisations."""
    today = calendar.day_of(market.now)
    for day in profiles.days_of(profiles.overlap(hours, profiles.hours_of(today, today + 7 * DAY))):
        authorise(market, terms, day, stage)
        chain.refresh(market, terms, day)
