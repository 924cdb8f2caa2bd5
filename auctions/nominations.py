"""Using rights: authorisation and nomination (IFE 7.04, 7.05; HAR 7.01-7.03)."""

from collections.abc import Sequence
from datetime import date
from typing import Literal, cast

import numpy as np

from auctions import (
    catalogue,
    chain,
    members,
    profiles,
    programmes,
    register,
    rules,
    unused,
)
from auctions.catalogue import Auction
from auctions.programmes import PROGRAMMES, TRANSFER_CAPACITY, Programme
from auctions.rules import Stage, Terms
from matching import calendar
from matching.calendar import DAY, NEVER, instant_text
from matching.errors import Declined
from matching.market import Market
from matching.timers import Due, timer

Side = Literal["both", "exporting", "importing"]

_AHEAD = 7 * DAY  # no day further off than this is authorised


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
    if market.now < (sent := terms.authorisation_time(day)):  # the settings were revised
        _authorisation.set(market, sent, due.key)
        return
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
    if not closing.any():  # the settings were revised
        return
    for row in market[PROGRAMMES].under(way, day, stage):
        if not members.find(market, terms.rules.name, row.holder).is_active(market.now):
            void = tuple(np.where(closing, 0, row.nominated).tolist())
            programmes.save(market, row, to_exporter=void, to_importer=void, forfeited=True)
    if stage == "long_term":
        unused.sell_after_delivery(market, terms, day)
    chain.refresh(market, terms, day)


def retime(market: Market, terms: Terms) -> None:
    """Set the timers of the coming days by a direction's revised settings."""
    today = calendar.day_of(market.now)
    for row in market[TRANSFER_CAPACITY].under(terms.name):
        chain.await_handover(market, terms, row.day)
    for stage in terms.stages:
        reauthorise(market, terms, profiles.hours_of(today, today + _AHEAD), stage)
    for day in (today + n * DAY for n in range(_AHEAD.days + 1)):
        sent, sold = terms.authorisation_time(day), catalogue.covering(market, terms.name, day)
        if sent > market.now and any(a.long_term and a.awarded for a in sold):
            _authorisation.set(market, sent, f"{terms.name} {day}")


def reauthorise(market: Market, terms: Terms, hours: range, stage: Stage) -> None:
    """After rights have changed in these hours."""
    today = calendar.day_of(market.now)
    for day in profiles.days_of(profiles.overlap(hours, profiles.hours_of(today, today + _AHEAD))):
        authorise(market, terms, day, stage)
        chain.refresh(market, terms, day)
