"""Cancelling an auction, before or after it has given rights (IFE 4.04; HAR 4.07, 9.02(b))."""

from fractions import Fraction

from auctions import (
    accounts,
    catalogue,
    chain,
    lifecycle,
    members,
    nominations,
    profiles,
    register,
    resales,
    rules,
    transfers,
    workdays,
)
from auctions.accounts import ITEMS
from auctions.catalogue import Auction, Cause
from auctions.register import HOLDINGS, RESALES
from auctions.rules import Terms
from matching import calendar
from matching.calendar import instant_text
from matching.errors import Declined
from matching.market import Market


def cancel(market: Market, auction: Auction, cause: Cause, reason: str) -> Auction:
    terms = rules.terms(market, auction.way)
    if auction.state == "cancelled":
        raise Declined("conflict", f"{auction.code} is already cancelled")
    if not auction.awarded:
        auction = catalogue.save(market, lifecycle.call_off(market, auction, reason), cause=cause)
        chain.refresh(market, terms, auction.first_day)
        return auction
    hours = open_hours(market, terms, auction)
    if auction.long_term and not terms.har and market.now >= auction.answer_until:
        raise Declined(
            "gate_closed", f"cancellation closed at {instant_text(auction.answer_until)}"
        )
    compensated = terms.har and auction.state == "final"
    if not hours or (hours != auction.hours and not (compensated and auction.long_term)):
        raise Declined("gate_closed", "its rights have been nominated: reduce them instead")
    transfers.void_pending(market, auction, auction.hours, "the auction is cancelled")
    for resale in market[RESALES].under(auction.code):
        resales.give_back(market, resale, "the yearly auction is cancelled")
        resales.restate_offer(market, catalogue.find(market, resale.monthly))
    if compensated:
        _compensate(market, terms, auction, hours, cause)
    else:
        _unwind(market, terms, auction)
    members.announce(market, f"{auction.code} is cancelled: {reason}")
    auction = catalogue.save(market, auction, state="cancelled", cause=cause, reason=reason)
    nominations.reauthorise(market, terms, auction.hours, auction.stage)
    return auction


def open_hours(market: Market, terms: Terms, auction: Auction) -> range:
    """Those of the days for which nominations are not yet firm."""
    gate = terms.gates(auction.stage)[0]
    days = (day for day in profiles.days_of(auction.hours) if gate.instant(day) > market.now)
    first = next(days, None)
    return profiles.hours_of(first, auction.last_day) if first else range(0)


def _unwind(market: Market, terms: Terms, auction: Auction) -> None:
    """As if it had not been held. What is already on an invoice is refunded."""
    prices, today = auction.prices(auction.hours), calendar.day_of(market.now)
    if auction.horizon == "monthly":
        resales.undo(market, auction)
    unbilled = [item for item in market[ITEMS].under(auction.rules) if item.auction == auction.code]
    for row in market[HOLDINGS].under(auction.code):
        bought = (
            i for i in unbilled if i.holder == row.holder and i.kind in ("instalment", "purchase")
        )
        billed = int(profiles.spread_out(row.awarded, auction.hours) @ prices) - accounts.total(
            bought
        )
        if billed:
            about = {"horizon": auction.horizon, "auction": auction.code}
            accounts.record(market, terms, row.holder, "refund", today, -billed, mwh=0, **about)
        market[HOLDINGS].delete((auction.code, row.holder))
    for item in unbilled:
        accounts.drop(market, item)


def _compensate(market: Market, terms: Terms, auction: Auction, hours: range, cause: Cause) -> None:
    """Pay each last holder. Instalments that it has yet to pay are waived, and deducted."""
    percent = terms.way.cancellation_percent if cause == "safety" else 100
    today, prices = calendar.day_of(market.now), auction.prices(hours)
    for row in market[HOLDINGS].under(auction.code):
        held = row.held(hours)
        due = int(held @ prices) * Fraction(percent, 100)
        for item in reversed(market[ITEMS].under(auction.rules, row.holder)):
            if (item.auction, item.kind) == (auction.code, "instalment") and Fraction(
                item.amount
            ) <= due:
                due -= Fraction(item.amount)
                accounts.drop(market, item)
        register.post(market, auction, row.holder, hours.start, forfeited=held)
        if held.any():
            about = {
                "auction": auction.code,
                "mwh": int(held.sum()),
                "billed_in": workdays.month_of(today, 1),
            }
            accounts.record(market, terms, row.holder, "cancellation", today, -due, **about)
