"""Reselling yearly rights in a monthly auction (IFE 6.02, 6.03; HAR 6.02)."""

import numpy as np

from auctions import accounts, catalogue, members, profiles, register, rules, transfers
from auctions.catalogue import Auction
from auctions.register import HOLDINGS, RESALES, Resale
from auctions.rules import Terms
from matching.calendar import HOUR_US, instant_text
from matching.errors import Declined
from matching.market import Market
from matching.memory import Array

WITHDRAW_BEFORE_US = 48 * HOUR_US


def _gaps(auction: Auction, hours: range) -> Array:
    return profiles.spread_out(((a, b, 1) for a, b, left in auction.maintenance if not left), hours)


def resell(market: Market, monthly: Auction, yearly: Auction, seller: int, mw: int) -> None:
    """Make, replace or, with 0 MW, cancel a resale."""
    terms, hours = rules.terms(market, monthly.way), monthly.hours
    if members.entitled(market, terms, seller).ended < hours.stop * HOUR_US and mw:
        raise Declined("forbidden", "the entitlement ends before the month does")
    if (monthly.horizon, monthly.product) != ("monthly", "base"):
        raise Declined("bad_request", "auction: rights are resold in a monthly base auction")
    if (yearly.horizon, yearly.way, yearly.first_day.year) != (
        "yearly",
        monthly.way,
        monthly.first_day.year,
    ):
        raise Declined("bad_request", f"rights: give a yearly auction that covers {monthly.code}")
    transfers.check_tradable(yearly)
    # After a postponement or a fallback, an `ife` seller may still withdraw (IFE 6.03).
    upset = not terms.har and bool(monthly.reason) and not mw
    deadline = monthly.closes - WITHDRAW_BEFORE_US if upset else 0
    deadline = max(deadline, monthly.resales_until)
    if not monthly.bidding or market.now >= deadline:
        raise Declined(
            "gate_closed", f"resales to {monthly.code} closed at {instant_text(deadline)}"
        )
    market[RESALES].delete((yearly.code, seller, monthly.code))
    if mw:
        band = 1 - _gaps(monthly, hours)
        transfers.check_no_pending(market, yearly, seller, hours)
        free = register.disposable(market, yearly, register.holding(market, yearly, seller), hours)
        transfers.check_covered(free, band * mw, hours)
        if terms.har and not terms.border.pays_spread:
            transfers.check_paid_for(market, yearly, seller, hours)
        resale = Resale(monthly.code, yearly.code, seller, mw, profiles.packed(band, hours.start))
        market[RESALES].put((yearly.code, seller, monthly.code), resale)
    restate_offer(market, monthly)


def into(market: Market, monthly: Auction) -> list[Resale]:
    return [resale for resale in market[RESALES].values() if resale.monthly == monthly.code]


def give_back(market: Market, resale: Resale, why: str) -> None:
    market[RESALES].delete((resale.yearly, resale.seller, resale.monthly))
    members.tell(market, resale.seller, f"Your resale to {resale.monthly} is returned: {why}.")


def reject_mismatched(market: Market, monthly: Auction) -> None:
    """A resale into a month with gaps fails unless its own gaps match them (IFE 6.02(a))."""
    gaps = _gaps(monthly, monthly.hours)
    for resale in into(market, monthly) if gaps.any() else ():
        if (gaps != _gaps(catalogue.find(market, resale.yearly), monthly.hours)).any():
            give_back(market, resale, "the monthly product has gaps that the yearly one has not")


def band(market: Market, resale: Resale) -> int:
    """The MW that a resale brings. In `ife` a reduction shrinks it pro rata, by its worst hour."""
    monthly, yearly = (catalogue.find(market, code) for code in (resale.monthly, resale.yearly))
    row, hours = register.holding(market, yearly, resale.seller), monthly.hours
    held = row.held(hours)
    before = held + row.restated(yearly, hours)
    kept = np.minimum(resale.mw * held // np.maximum(before, 1), held)
    return int(kept[profiles.spread_out(resale.hours, hours) > 0].min(initial=resale.mw))


def monthly_offer(market: Market, auction: Auction) -> int:
    """The operators' capacity, resales, forfeited yearly rights and, in `har`, unsold ones."""
    assert auction.given is not None
    if (auction.horizon, auction.product) != ("monthly", "base"):
        return auction.given[0]
    hours = auction.hours
    spare = profiles.zeros(hours)
    years = catalogue.long_term(market, auction.way, auction.first_day, "yearly")
    for yearly in years:
        for row in market[HOLDINGS].under(yearly.code):
            spare += profiles.spread_out(row.forfeited, hours)
        if auction.rules == "har":
            unsold = yearly.shape(0, yearly.offered[0] - yearly.results[0].allocated)
            spare += unsold[hours.start - yearly.hours.start :][: len(hours)]
    steady = spare[_gaps(auction, hours) == 0]
    resold = sum(band(market, resale) for resale in into(market, auction))
    return auction.given[0] + resold + (int(steady.min()) if steady.size else 0)


def restate_offer(market: Market, monthly: Auction) -> None:
    """Keep a published offer true when its resales change."""
    if monthly.state == "open" and (mw := monthly_offer(market, monthly)) != monthly.offered[0]:
        catalogue.save(market, monthly, offered=(mw,))
        members.announce(market, f"{monthly.code} now offers {mw} MW, as resales have changed.")


def complete(market: Market, terms: Terms, monthly: Auction, price: int) -> int:
    """Take the resold rights and credit their sellers. Returns the sum paid."""
    paid, hours = 0, monthly.hours
    for resale in into(market, monthly):
        yearly, inside = (
            catalogue.find(market, resale.yearly),
            profiles.spread_out(resale.hours, hours),
        )
        mws = inside * band(market, resale)
        reduced = register.holding(market, yearly, resale.seller).restated(yearly, hours)
        lost = np.minimum(inside * resale.mw - mws, reduced)
        market[RESALES].delete((resale.yearly, resale.seller, resale.monthly))
        register.post(market, yearly, resale.seller, hours.start, resold=mws, reduced_resold=lost)
        mwh = int(mws.sum())
        accounts.record(
            market,
            terms,
            resale.seller,
            "resale",
            monthly.first_day,
            -price * mwh,
            auction=monthly.code,
            mwh=mwh,
        )
        paid += price * mwh
    return paid


def undo(market: Market, monthly: Auction) -> None:
    """Return resold rights to their sellers, unpaid, because the auction is void."""
    hours = monthly.hours
    for yearly in catalogue.long_term(market, monthly.way, monthly.first_day, "yearly"):
        for row in market[HOLDINGS].under(yearly.code) if monthly.product == "base" else ():
            columns = {"resold": row.resold, "reduced_resold": row.reduced_resold}
            back = {name: -profiles.spread_out(runs, hours) for name, runs in columns.items()}
            register.post(market, yearly, row.holder, hours.start, **back)
