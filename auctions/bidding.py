"""Sealed bids: taking them, checking them, and standing shadow bids (IFE 4.02; HAR 4.02, 4.03)."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from auctions import accounts, admission, catalogue, members, money, profiles, register
from auctions.catalogue import AUCTIONS, CURVES, RUNNING, TENDERS, Auction, Offer, Tender
from auctions.members import Member
from auctions.rules import Terms
from matching import calendar
from matching.calendar import HOUR_US, instant_text
from matching.errors import Declined, quoted
from matching.market import Market
from matching.tables import Table


class Asked(NamedTuple):
    """A bid as it arrives."""

    where: str  # how an error names it, such as "line 7"
    blocks: range
    mw: int
    price: int


class Standing(Struct, frozen=True):
    """A participant's shadow bids. Their `block` is the hour on the clock, from 0."""

    bidder: int
    bids: tuple[Offer, ...]


STANDING = Table("auction_standing_bids", tuple[str, int], Standing)


class Blocks:
    """Finds the blocks that a bid names. One serves a whole submission."""

    def __init__(self, auction: Auction) -> None:
        self._auction, self._spans = auction, auction.blocks
        self._named: dict[int | str, int] = {}
        for block in range(len(self._spans)) if auction.hourly else ():
            label = auction.label(block)
            for name in (auction.first_hour + block, label, label[:5] + label[11:]):
                self._named.setdefault(name, block)

    def of_hour(self, hour: int | str | None) -> range:
        """By an hour's number or local times. With none, all of them."""
        auction, count = self._auction, len(self._spans)
        if hour is None:
            return range(count)
        if (block := self._named.get(hour)) is not None:
            return range(block, block + 1)
        if not auction.hourly:
            raise ValueError(f"{auction.code} sells one block, so a bid names no hour")
        first, last = (f"{auction.first_hour + n} ({auction.label(n)})" for n in (0, count - 1))
        raise ValueError(
            f"{auction.code} sells the hours {first} to {last}, and has no {quoted(hour)}"
        )

    def of_span(self, span: range) -> range:
        start, stop, size = self._spans[0].start, self._spans[-1].stop, len(self._spans[0])
        inside = start <= span.start < span.stop <= stop
        if not inside or (span.start - start) % size or len(span) % size:
            whole = f"{profiles.hour_text(start)} to {profiles.hour_text(stop)}"
            part = "whole hours from" if self._auction.hourly else "the whole period,"
            raise ValueError(f"a bid in {self._auction.code} is for {part} {whole}")
        return range((span.start - start) // size, (span.stop - start) // size)


def replaces_coupling(terms: Terms, auction: Auction) -> bool:
    return not auction.long_term and terms.border.coupling != "none"


def submit(
    market: Market,
    terms: Terms,
    auction: Auction,
    bidder: int,
    asked: Sequence[Asked],
    replace: bool,
) -> Tender:
    """Take a submission whole, or refuse it and leave the earlier ones standing."""
    member = members.entitled(market, terms, bidder, replaces_coupling(terms, auction))
    if auction.horizon == "shadow":
        raise Declined("bad_request", "auction: a shadow auction takes only standing bids")
    if auction.state == "cancelled":
        raise Declined("gate_closed", f"{auction.code} is cancelled: {auction.reason}")
    if not auction.bidding:
        raise Declined(
            "gate_closed", f"the gate of {auction.code} closed at {instant_text(auction.closes)}"
        )
    if auction.fallback == "equal_share":
        raise Declined("conflict", f"{auction.code} is shared equally, and takes no bids")
    early = auction.state == "announced"
    if early and not (terms.har and auction.horizon == "daily"):
        raise Declined("gate_not_open", f"{auction.code} opens at {instant_text(auction.opens)}")
    before = market[TENDERS].get((auction.code, bidder))
    kept = before.bids if before and terms.har and not replace else ()
    new, places = _expanded(market, asked)
    _check(
        market,
        terms,
        auction,
        member,
        (*kept, *new),
        ["an earlier bid"] * len(kept) + places,
        early,
    )
    return _keep(market, auction, bidder, (*kept, *new))


def _keep(market: Market, auction: Auction, bidder: int, bids: tuple[Offer, ...]) -> Tender:
    tender = Tender.of(auction, bidder, bids)
    if bids:
        market[TENDERS].put((auction.code, bidder), tender)
    else:
        market[TENDERS].delete((auction.code, bidder))
    return tender


def _expanded(market: Market, asked: Sequence[Asked]) -> tuple[list[Offer], list[str]]:
    bids, places = [], []
    for bid in asked:
        for block in bid.blocks:
            bids.append(Offer(market.next_seq, block, bid.mw, bid.price))
            places.append(bid.where)
    return bids, places


def _check_blocks(
    bids: Sequence[Offer],
    places: Sequence[str],
    most: int,
    first_hour: int | None,
    offered: Sequence[int] = (),
    caps: Sequence[int] = (),
) -> None:
    blocks = defaultdict(list)
    for n, bid in enumerate(bids):
        blocks[bid.block].append(n)
    for block, own in blocks.items():
        offer, cap = (limit[block] if limit else None for limit in (offered, caps))
        if broken := admission.breach([bids[n].mw for n in own], most, offer, cap):
            within = "" if first_hour is None else f" (hour {first_hour + block})"
            raise Declined("bad_request", f"{places[own[broken[0]]]}: {broken[1]}{within}")


def _check(
    market: Market,
    terms: Terms,
    auction: Auction,
    member: Member,
    bids: Sequence[Offer],
    places: Sequence[str],
    early: bool = False,
) -> None:
    most = 1 if auction.fallback == "whole_day" else terms.rules.bids_per_block
    first_hour = auction.first_hour if auction.hourly else None
    if early:  # a pre-bid's volume and credit wait for the opening (HAR 4.02(c))
        _check_blocks(bids, places, most, first_hour)
        return
    _check_blocks(
        bids,
        places,
        most,
        first_hour,
        auction.offered if terms.har else (),
        _caps(market, terms, auction, member),
    )
    if terms.har and auction.horizon == "daily" and bids:
        worth = exposure(market, member, auction.code) + sum(bid.mw * bid.price for bid in bids)
        if worth > accounts.affordable(market, member):
            needed = money.euros(money.grossed_up(worth, member.withholding))
            limit = money.euros(accounts.credit_limit(market, member))
            raise Declined(
                "forbidden",
                f"your daily bids would need {needed} EUR, over your credit limit of {limit}",
            )


def _caps(market: Market, terms: Terms, auction: Auction, member: Member) -> list[int]:
    """The most that a member may ask in each block, apart from the offer (IFE 3.01; HAR 1.05)."""
    caps = [terms.way.long_term_cap_mw] if auction.long_term and terms.way.long_term_cap_mw else []
    if member.max_mw is None:
        return caps
    hours, held = auction.hours, profiles.zeros(auction.hours)
    for other in catalogue.covering(market, auction.way, auction.first_day):
        held += register.holding(market, other, member.number).held(hours)
    spans = (held[b.start - hours.start : b.stop - hours.start] for b in auction.blocks)
    return [min([*caps, max(0, member.max_mw - int(span.max()))]) for span in spans]


def exposure(market: Market, member: Member, but: str = "") -> int:
    """What its bids in the open daily auctions are worth at their own prices (HAR 5.01(c))."""
    worth = 0
    for code in market[RUNNING]:
        auction, tender = market[AUCTIONS][code], market[TENDERS].get((code, member.number))
        counts = (auction.rules, auction.horizon, auction.state) == (member.rules, "daily", "open")
        if tender and counts and code != but:
            worth += int(tender.rows["mw"].astype(np.int64) @ tender.rows["price"])
    return worth


def check_pre_bids(market: Market, terms: Terms, auction: Auction) -> None:
    """At the opening, each submission is checked as if it had come then."""
    for tender in market[TENDERS].under(auction.code):
        member, kept = members.find(market, auction.rules, tender.bidder), tuple[Offer, ...]()
        for seq, submission in groupby(tender.bids, lambda bid: bid.submission):
            bids = (*kept, *submission)
            try:
                _check(market, terms, auction, member, bids, ["a bid"] * len(bids))
                kept = bids
            except Declined as why:  # a notice is not sealed as bids are, so it holds no figures
                limit = (
                    "your credit limit" if why.code == "forbidden" else "the MW that you may ask"
                )
                text = f"Your pre-bids {seq} for {auction.code} are rejected: they exceed {limit}."
                members.tell(market, tender.bidder, text)
        _keep(market, auction, tender.bidder, kept)


def void(market: Market, auction: Auction) -> None:
    for tender in market[TENDERS].under(auction.code):
        market[TENDERS].delete((auction.code, tender.bidder))
    for block in range(len(auction.offered)):
        market[CURVES].delete((auction.code, block))


def stand(
    market: Market, terms: Terms, bidder: int, asked: Sequence[Asked], replace: bool
) -> Standing:
    """Add to, or replace, the bids that count in every shadow auction of a direction."""
    if "shadow" not in terms.horizons:
        raise Declined("bad_request", f"{terms.name} has no shadow auctions")
    members.entitled(market, terms, bidder, fallback=True)
    before = market[STANDING].get((terms.name, bidder))
    kept = before.bids if before and not replace else ()
    new, places = _expanded(market, asked)
    row = Standing(bidder, (*kept, *new))
    _check_blocks(row.bids, ["an earlier bid"] * len(kept) + places, terms.rules.bids_per_block, 1)
    market[STANDING].put((terms.name, bidder), row)
    return row


def freeze(market: Market, auction: Auction) -> None:
    """Copy the standing bids into a shadow auction. An hour that comes twice gets them twice."""
    clock = [calendar.local(block.start * HOUR_US).hour for block in auction.blocks]
    for row in market[STANDING].under(auction.way):
        bids = tuple(
            Offer(bid.submission, block, bid.mw, bid.price)
            for bid in row.bids
            for block, hour in enumerate(clock)
            if hour == bid.block
        )
        _keep(market, auction, row.bidder, bids)
