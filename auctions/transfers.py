"""Transfers of yearly and monthly rights, and the bulletin board (IFE 6.01; HAR 6.01)."""

from datetime import date, time
from typing import Literal

import numpy as np
from msgspec import Struct, structs

from auctions import accounts, catalogue, limits, members, profiles, register, rules, workdays
from auctions.catalogue import Auction
from auctions.register import TRANSFERS, Transfer
from auctions.rules import Product, Terms
from matching import calendar
from matching.calendar import HOUR_US, instant_text
from matching.errors import Declined
from matching.market import Market
from matching.memory import Array
from matching.tables import Table
from matching.timers import Due, timer

NOON = time(12)
ACCEPT_WITHIN_US = 4 * HOUR_US


class Post(Struct, frozen=True):
    """A notice on the bulletin board. It binds nobody."""

    number: int
    participant: int
    posted: date
    side: Literal["buy", "sell"]
    way: str
    first_day: date
    last_day: date
    product: Product
    mw: int
    contact: str


PARTIES = Table("auction_transfer_parties", tuple[int, int], tuple[str, int, int])  # party, number
BOARD = Table("auction_board", int, Post)


def check_tradable(auction: Auction) -> None:
    if not auction.long_term:
        raise Declined("bad_request", "auction: only yearly and monthly rights can change hands")
    if not auction.usable:
        why = "its results may still be contested" if auction.awarded else f"it is {auction.state}"
        raise Declined("conflict", f"{auction.code} has given no rights: {why}")


def check_covered(free: Array, wanted: Array, hours: range, whose: str = "your") -> None:
    if (short := np.flatnonzero(wanted > np.maximum(free, 0))).size:
        n = int(short[0])
        have = f"{whose} rights at {profiles.hour_text(hours[n])} leave {max(free[n], 0)} MW"
        raise Declined("no_capacity", f"mw: {have}, not {wanted[n]}")


def check_paid_for(market: Market, auction: Auction, holder: int, hours: range) -> None:
    if not accounts.block_instalments(market, auction, holder, hours):
        raise Declined(
            "forbidden", "the payment for these rights cannot be blocked on your account"
        )


def _check_party(market: Market, terms: Terms, number: int, hours: range) -> None:
    if members.entitled(market, terms, number).ended < hours.stop * HOUR_US:
        raise Declined("forbidden", "the entitlement ends before the period does")


def _check_taker(market: Market, terms: Terms, taker: int, hours: range) -> None:
    try:
        _check_party(market, terms, taker, hours)
    except Declined:  # why is the recipient's own business
        raise Declined(
            "forbidden", f"{members.name(market, taker)} may not receive these rights"
        ) from None


def give(
    market: Market, auction: Auction, giver: int, taker: int, span: range, mw: int
) -> Transfer:
    terms, hours = rules.terms(market, auction.way), profiles.overlap(span, auction.hours)
    _check_party(market, terms, giver, hours)
    check_tradable(auction)
    wanted = np.sign(_product_hours(auction, hours)) * mw
    if hours != span or not wanted.any():
        period = f"{auction.first_day} to {auction.last_day}"
        raise Declined("bad_request", f"start, end: give hours of the product, within {period}")
    if giver == taker:
        raise Declined("bad_request", "recipient: that is yourself")
    _check_taker(market, terms, taker, hours)
    days_off = () if terms.har else terms.rules.days_off
    deadline = calendar.wall_clock(
        workdays.shifted(profiles.day_of(hours.start), -2, days_off), NOON
    )
    if market.now >= deadline:
        raise Declined(
            "gate_closed", f"transfers for that period closed at {instant_text(deadline)}"
        )
    own = market[TRANSFERS].under(auction.code, giver)
    if len(own) >= limits.TRANSFERS_PER_HOLDING:
        raise Declined("too_large", f"a holding allows {limits.TRANSFERS_PER_HOLDING:,} transfers")
    check_no_pending(market, auction, giver, hours)
    row = register.holding(market, auction, giver)
    check_covered(register.disposable(market, auction, row, hours), wanted, hours)
    transfer = Transfer(
        market.number("auction_transfers"),
        auction.code,
        giver,
        taker,
        profiles.packed(wanted, hours.start),
        min(market.now + ACCEPT_WITHIN_US, deadline),
        deadline,
        "pending",
    )
    for party in (giver, taker):
        market[PARTIES].put((party, transfer.number), (auction.code, giver, transfer.number))
    what = f"{members.name(market, giver)} transfers {mw} MW of {auction.code} to you"
    if not terms.har:
        _move(market, auction, transfer, giver, taker)
        return _set(market, transfer, "done", taker, what)
    check_paid_for(market, auction, giver, hours)
    _lapse.set(market, transfer.accept_by, f"{giver} {transfer.number}")
    what += f" if you accept by {instant_text(transfer.accept_by)}"
    return _set(market, transfer, "pending", taker, what)


def _product_hours(auction: Auction, hours: range) -> Array:
    gaps = ((start, end, -1) for start, end, left in auction.maintenance if not left)
    return np.maximum(profiles.spread_out((*auction.delivery, *gaps), hours), 0)


def check_no_pending(market: Market, auction: Auction, holder: int, hours: range) -> None:
    """In `ife` a transfer is at once done, so it is pending only while its cancellation is."""
    for transfer in of_party(market, holder) if auction.rules == "ife" else ():
        waits = transfer.state == "cancelling" and transfer.auction == auction.code
        if waits and profiles.overlap(_span(transfer), hours):
            raise Declined(
                "conflict", f"the period overlaps the pending transfer {transfer.number}"
            )


def of_party(market: Market, party: int) -> list[Transfer]:
    return [market[TRANSFERS][key] for key in market[PARTIES].under(party)]


def _span(transfer: Transfer) -> range:
    return range(transfer.mw[0][0], transfer.mw[-1][1])


def _move(market: Market, auction: Auction, transfer: Transfer, giver: int, taker: int) -> None:
    """In `ife` the MW are stated before reductions, so their share of those goes with them."""
    hours = _span(transfer)
    mws, row = profiles.spread_out(transfer.mw, hours), register.holding(market, auction, giver)
    held, reduced = row.held(hours), row.restated(auction, hours)
    lost = mws - mws * held // np.maximum(held + reduced, 1)
    register.post(market, auction, giver, hours.start, transferred_out=mws, reduced=-lost)
    register.post(market, auction, taker, hours.start, transferred_in=mws, reduced=lost)


def _set(market: Market, transfer: Transfer, state: str, tell: int, text: str) -> Transfer:
    transfer = structs.replace(transfer, state=state)
    market[TRANSFERS].put((transfer.auction, transfer.giver, transfer.number), transfer)
    members.tell(market, tell, f"Transfer {transfer.number}: {text}.")
    return transfer


def _own(market: Market, party: int, number: int) -> Transfer:
    if (party, number) not in market[PARTIES]:
        raise Declined("not_found", f"transfer: you are no party to a transfer {number}")
    return market[TRANSFERS][market[PARTIES][party, number]]


def answer(market: Market, taker: int, number: int, accept: bool) -> Transfer:
    """The recipient's word on a transfer (har), or on the wish to cancel one (ife)."""
    transfer = _own(market, taker, number)
    if transfer.taker != taker or transfer.state not in ("pending", "cancelling"):
        raise Declined(
            "conflict", f"transfer {number} is {transfer.state}, and awaits no answer of yours"
        )
    giver, undoing = transfer.giver, transfer.state == "cancelling"
    if not accept:
        return _set(
            market, transfer, "done" if undoing else "rejected", giver, "the recipient says no"
        )
    auction, hours = catalogue.find(market, transfer.auction), _span(transfer)
    terms = rules.terms(market, auction.way)
    check_tradable(auction)
    _check_party(market, terms, taker, hours)
    if not members.is_entitled(market, terms, giver):
        raise Declined("forbidden", f"{members.name(market, giver)} may no longer transfer rights")
    if market.now >= transfer.deadline:
        raise Declined("gate_closed", f"its deadline was {instant_text(transfer.deadline)}")
    if not undoing:
        _move(market, auction, transfer, giver, taker)
        return _set(market, transfer, "done", giver, "the recipient has accepted it")
    free = register.disposable(market, auction, register.holding(market, auction, taker), hours)
    check_covered(free, profiles.spread_out(transfer.mw, hours), hours)
    _move(market, auction, transfer, taker, giver)
    return _set(market, transfer, "cancelled", giver, "the recipient agrees to cancel it")


def cancel(market: Market, giver: int, number: int) -> Transfer:
    transfer = _own(market, giver, number)
    if transfer.giver == giver and transfer.state == "pending":
        return _set(market, transfer, "cancelled", transfer.taker, "it is withdrawn")
    ife = catalogue.find(market, transfer.auction).rules == "ife"
    if not (ife and transfer.giver == giver and transfer.state == "done"):
        raise Declined(
            "conflict", f"transfer {number} is {transfer.state}, and not yours to cancel"
        )
    if market.now >= transfer.deadline:
        raise Declined("gate_closed", f"its deadline was {instant_text(transfer.deadline)}")
    _lapse.set(market, transfer.deadline, f"{giver} {number}")
    return _set(market, transfer, "cancelling", transfer.taker, "its sender asks you to cancel it")


def void_pending(
    market: Market, auction: Auction, hours: range, why: str, party: int | None = None
) -> None:
    for transfer in market[TRANSFERS].under(auction.code):
        concerned = party in (None, transfer.giver, transfer.taker)
        if transfer.state == "pending" and concerned and profiles.overlap(_span(transfer), hours):
            _set(market, transfer, "cancelled", transfer.giver, why)
            members.tell(market, transfer.taker, f"Transfer {transfer.number}: {why}.")


@timer("auction_transfer_lapses")
def _lapse(market: Market, due: Due) -> None:
    transfer = _own(market, *map(int, due.key.split()))
    if transfer.state == "pending":
        _set(market, transfer, "rejected", transfer.giver, "it was not accepted in time")
    elif transfer.state == "cancelling":
        _set(market, transfer, "done", transfer.giver, "it stands, as the recipient did not answer")


def pin(market: Market, post: Post) -> None:
    terms, today = rules.terms(market, post.way), calendar.day_of(market.now)
    if not terms.har:
        raise Declined("bad_request", f"the rules for {post.way} have no bulletin board")
    members.entitled(market, terms, post.participant)
    if post.last_day < max(post.first_day, today):
        raise Declined("bad_request", "last_day: it is before first_day, or has passed")
    for old in [old for old in market[BOARD].values() if old.last_day < today]:
        market[BOARD].delete(old.number)
    own = sum(old.participant == post.participant for old in market[BOARD].values())
    if own >= limits.POSTS_PER_PARTICIPANT:
        raise Declined("too_large", f"a participant may have {limits.POSTS_PER_PARTICIPANT} posts")
    market[BOARD].put(post.number, post)
