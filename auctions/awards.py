"""From the closed gate to rights and debts (IFE Section V, 7.01; HAR 5.01, 5.02)."""

from collections.abc import Hashable
from fractions import Fraction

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
from auctions.catalogue import TENDERS, Auction, BlockResult, Offer, Tender
from auctions.clearing import Bid, Cleared
from auctions.members import MEMBERS
from auctions.money import Exact
from auctions.rules import Terms
from matching.market import Market


def clear(market: Market, terms: Terms, auction: Auction) -> tuple[BlockResult, ...]:
    """Clear every block, and write into each tender what its bids got."""
    fallback = bidding.replaces_coupling(terms, auction)
    if auction.fallback == "equal_share":
        return _share_equally(market, terms, auction)
    tenders = market[TENDERS].under(auction.code)
    decided = {
        t.bidder: [structs.replace(bid, verdict="barred") for bid in t.bids] for t in tenders
    }
    blocks: list[list[tuple[int, int, int]]] = [[] for _ in auction.offered]
    credit: dict[Hashable, Exact] = {}
    for tender in tenders:
        if members.is_entitled(market, terms, tender.bidder, fallback):
            for n, bid in enumerate(tender.bids):
                blocks[bid.block].append((bid.submission, tender.bidder, n))
            if terms.har and auction.long_term:
                member = members.find(market, auction.rules, tender.bidder)
                credit[tender.bidder] = accounts.affordable(market, member)
    results = []
    for offer, places in zip(auction.offered, blocks, strict=True):
        places.sort()
        bids = [Bid(who, decided[who][n].mw, decided[who][n].price) for _, who, n in places]
        cleared = _clear_block(auction, offer, bids, credit)
        for (_, who, n), mw, verdict in zip(places, cleared.served, cleared.verdicts, strict=True):
            decided[who][n] = structs.replace(decided[who][n], served=mw, verdict=verdict)
        counted = (
            clearing.trimmed(offer, bids) if auction.horizon == "shadow" else [b.mw for b in bids]
        )
        requested = sum(
            mw for mw, v in zip(counted, cleared.verdicts, strict=True) if v != "credit"
        )
        winners = {bid.bidder for bid, mw in zip(bids, cleared.served, strict=True) if mw}
        bidders = len({bid.bidder for bid in bids})
        results.append(
            BlockResult(cleared.price, requested, sum(cleared.served), bidders, len(winners))
        )
    for bidder, own in decided.items():
        market[TENDERS].put((auction.code, bidder), Tender(bidder, auction.last_day, tuple(own)))
    return tuple(results)


def _clear_block(
    auction: Auction, offer: int, bids: list[Bid], credit: dict[Hashable, Exact]
) -> Cleared:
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
            Offer(0, n, s[who], 0, s[who], "uncongested") for n, s in enumerate(shares) if s[who]
        )
        market[TENDERS].put((auction.code, who), Tender(who, auction.last_day, tuple(bids)))
    totals = [sum(share.values()) for share in shares]
    return tuple(BlockResult(0, mw, mw, len(takers), len(takers) if mw else 0) for mw in totals)


def won(auction: Auction, tender: Tender) -> list[int]:
    """MW by block."""
    mws = [0] * len(auction.offered)
    for bid in tender.bids:
        mws[bid.block] += bid.served
    return mws


def award(market: Market, terms: Terms, auction: Auction) -> Auction:
    """Enter the results in the register and the accounts, and tell each bidder."""
    prices, total = auction.prices(auction.hours), profiles.zeros(auction.hours)
    for tender in market[TENDERS].under(auction.code):
        mws = won(auction, tender)
        hourly = auction.shape(0, mws[0]) if auction.long_term else auction.by_hour(mws)
        amount, mwh = int(hourly @ prices), int(hourly.sum())
        if mwh:
            register.post(market, auction, tender.bidder, auction.hours.start, awarded=hourly)
            profile = profiles.packed(hourly, auction.hours.start)
            accounts.charge_award(market, terms, auction, tender.bidder, profile, amount)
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
        resale_payouts=payouts,
    )
