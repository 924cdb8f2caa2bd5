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
from auctions.catalogue import CURVES, TENDERS, Auction, BlockResult, Curve, Offer, Tender
from auctions.clearing import Bid, Cleared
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
    entitled = [t for t in tenders if members.is_entitled(market, terms, t.bidder, fallback)]
    credit: dict[Hashable, Exact] = {
        t.bidder: accounts.affordable(market, members.find(market, auction.rules, t.bidder))
        for t in (entitled if terms.har and auction.long_term else ())
    }
    decided = {tender.bidder: list(tender.bids) for tender in entitled}
    blocks: list[list[tuple[int, int, int]]] = [[] for _ in auction.offered]
    for bidder, own in decided.items():
        for n, stored in enumerate(own):
            blocks[stored.block].append((stored.submission, bidder, n))
    results = []
    for block, (offer, places) in enumerate(zip(auction.offered, blocks, strict=True)):
        places.sort()
        bids = [Bid(who, decided[who][n].mw, decided[who][n].price) for _, who, n in places]
        cleared = _clear_block(auction, offer, bids, credit)
        for (seq, who, n), bid, mw, verdict in zip(
            places, bids, cleared.served, cleared.verdicts, strict=True
        ):
            decided[who][n] = Offer(seq, block, bid.mw, bid.price, mw, verdict)
        results.append(_publish(market, auction, block, bids, cleared))
    for tender in tenders:
        own = decided.get(tender.bidder) or [
            structs.replace(bid, verdict="barred") for bid in tender.bids
        ]
        market[TENDERS].put((auction.code, tender.bidder), structs.replace(tender, bids=tuple(own)))
    return tuple(results)


def _publish(
    market: Market, auction: Auction, block: int, bids: list[Bid], cleared: Cleared
) -> BlockResult:
    """What everyone may learn of a block. The curve holds the bids of the last round."""
    shadow = auction.horizon == "shadow"
    counted = clearing.trimmed(auction.offered[block], bids) if shadow else [b.mw for b in bids]
    levels: dict[int, int] = {}
    for bid, mw, verdict in zip(bids, counted, cleared.verdicts, strict=True):
        if mw and verdict != "credit":
            levels[bid.price] = levels.get(bid.price, 0) + mw
    curve = Curve(auction.last_day, tuple(sorted(levels.items(), reverse=True)))
    market[CURVES].put((auction.code, block), curve)
    winners = {bid.bidder for bid, mw in zip(bids, cleared.served, strict=True) if mw}
    bidders = {bid.bidder for bid in bids}
    return BlockResult(
        cleared.price, sum(levels.values()), sum(cleared.served), len(bidders), len(winners)
    )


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
        amount, mwh = amount_due(auction, tender), int(hourly.sum())
        if mwh:
            winners.append(tender.bidder)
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
        winners=tuple(winners),
        resale_payouts=payouts,
    )
