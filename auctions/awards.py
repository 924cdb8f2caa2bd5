"""From the closed gate to rights and debts (IFE Section V, 7.01; HAR 5.01, 5.02)."""

from fractions import Fraction

import numpy as np
from msgspec import structs

from auctions import (
    accounts,
    bidding,
    catalogue,
    clearing,
    members,
    money,
    profiles,
    register,
    resales,
)
from auctions.catalogue import CURVES, OFFER, TENDERS, Auction, BlockResult, Curve, Offer, Tender
from auctions.clearing import Bids, Cleared, Verdict
from auctions.members import MEMBERS
from auctions.money import Exact
from auctions.rules import Terms
from matching.market import Market
from matching.memory import Array


def clear(market: Market, terms: Terms, auction: Auction) -> tuple[BlockResult, ...]:
    """Clear every block, and write into each tender what its bids got."""
    fallback = bidding.replaces_coupling(terms, auction)
    if auction.fallback == "equal_share":
        return _share_equally(market, terms, auction)
    tenders = market[TENDERS].under(auction.code)
    entitled = [members.is_entitled(market, terms, t.bidder, fallback) for t in tenders]
    credit: dict[int, Exact] = {
        t.bidder: accounts.affordable(market, members.find(market, auction.rules, t.bidder))
        for t in (tenders if terms.har and auction.long_term else ())
    }
    # Every bid is a row of one table. Clearing its block overwrites the verdict of those that count.
    rows = np.frombuffer(bytearray().join(tender.packed for tender in tenders), OFFER)
    rows["verdict"] = Verdict.BARRED
    sizes = [len(tender.rows) for tender in tenders]
    bidders = np.repeat(np.array([tender.bidder for tender in tenders], np.int64), sizes)
    blocks = np.where(np.repeat(entitled, sizes), rows["block"].astype(np.int8), -1)
    results = []
    for block, offer in enumerate(auction.offered):
        places = np.flatnonzero(blocks == block)
        bids = Bids(
            bidders[places], *(rows[key][places].astype(np.int64) for key in ("mw", "price"))
        )
        cleared = _clear_block(auction, offer, bids, credit)
        rows["served"][places], rows["verdict"][places] = cleared.served, cleared.verdicts
        results.append(_publish(market, auction, block, bids, cleared))
    for tender, own in zip(tenders, np.split(rows, np.cumsum(sizes, dtype=np.int64)), strict=False):
        decided = structs.replace(tender, packed=own.tobytes())
        market[TENDERS].put((auction.code, tender.bidder), decided)
    return tuple(results)


def _publish(
    market: Market, auction: Auction, block: int, bids: Bids, cleared: Cleared
) -> BlockResult:
    """What everyone may learn of a block. The curve holds the bids of the last round."""
    prices, level_of_bid = np.unique(bids.price, return_inverse=True)
    mws = clearing.totals_by(level_of_bid, cleared.counted)
    levels = np.column_stack((prices, mws))[mws > 0][::-1].tolist()
    market[CURVES].put((auction.code, block), Curve(auction.last_day, tuple(map(tuple, levels))))
    bidders, winners = (
        int(np.count_nonzero(clearing.totals_by(bids.bidder, mw)))
        for mw in (bids.mw, cleared.served)
    )
    return BlockResult(cleared.price, int(mws.sum()), int(cleared.served.sum()), bidders, winners)


def _clear_block(auction: Auction, offer: int, bids: Bids, credit: dict[int, Exact]) -> Cleared:
    if auction.horizon == "shadow":
        return clearing.clear_shadow(offer, bids)
    if not (credit and offer):
        return clearing.clear(offer, bids)
    # Maintenance makes some hours count for less than one.
    hours = Fraction(int(auction.shape(0, offer).sum()), offer)
    return clearing.clear(offer, bids, credit, clearing.secured_hours(auction.horizon, hours))


def _share_equally(market: Market, terms: Terms, auction: Auction) -> tuple[BlockResult, ...]:
    fallback = bidding.replaces_coupling(terms, auction)
    registered = [
        m.number for m in market[MEMBERS].under(auction.rules) if auction.way in m.equal_share
    ]
    takers = [who for who in registered if members.is_entitled(market, terms, who, fallback)]
    shares = [clearing.equal_shares(mw, registered, takers.__contains__) for mw in auction.offered]
    for who in takers:
        bids = (
            Offer(0, n, s[who], 0, s[who], Verdict.UNCONGESTED)
            for n, s in enumerate(shares)
            if s[who]
        )
        market[TENDERS].put((auction.code, who), Tender.of(auction, who, bids))
    totals = [sum(share.values()) for share in shares]
    return tuple(BlockResult(0, mw, mw, len(takers), len(takers) if mw else 0) for mw in totals)


def won(auction: Auction, tender: Tender) -> list[int]:
    """MW by block."""
    rows = tender.rows
    mws: list[int] = clearing.totals_by(
        rows["block"], rows["served"], len(auction.offered)
    ).tolist()
    return mws


def by_hour(auction: Auction, tender: Tender) -> Array:
    """MW in each hour of the auction's days."""
    mws = won(auction, tender)
    return auction.shape(0, mws[0]) if auction.long_term else auction.by_hour(mws)


def amount_due(auction: Auction, tender: Tender) -> int:
    return int(by_hour(auction, tender) @ auction.prices(auction.hours))


def award(market: Market, terms: Terms, auction: Auction) -> Auction:
    """Enter the results in the register and the accounts, and tell each bidder."""
    prices, total = auction.prices(auction.hours), profiles.zeros(auction.hours)
    winners = []
    for tender in market[TENDERS].under(auction.code):
        hourly = by_hour(auction, tender)
        amount, mwh = int(hourly @ prices), int(hourly.sum())
        if mwh:
            winners.append(tender.bidder)
            register.post(market, auction, tender.bidder, auction.hours.start, awarded=hourly)
            accounts.charge_award(market, terms, auction, tender.bidder, hourly, amount)
        total += hourly
        members.tell(
            market,
            tender.bidder,
            f"{auction.code}: you get {mwh} MWh for {money.euros(amount)} EUR.",
        )
    payouts = resales.complete(market, terms, auction, auction.results[0].price)
    return catalogue.save(
        market,
        auction,
        state="cleared",
        revenue=int(total @ prices),
        allocation=profiles.packed(total, auction.hours.start),
        winners=tuple(winners),
        resale_payouts=payouts,
    )
