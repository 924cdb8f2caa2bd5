"""What anyone may see of auctions, and what each bidder may see of its own results."""

from typing import Annotated, Literal, TypedDict, TypeVar

from msgspec import Meta

from auctions import awards, catalogue, members, rules
from auctions.admission import Horizon, Rules
from auctions.catalogue import CONTESTS, CURVES, TENDERS, Auction, Fallback, State, Tender
from auctions.money import euros
from auctions.profiles import hour_text
from auctions.rules import RULE_SETS, Product
from documents import auction_results
from gateway.fields import Day, Eic, Way
from gateway.operations.auction_fields import MaybeOnWay, OnAuction, Run, ends, runs, when
from gateway.registry import Reading, query
from matching import calendar
from matching.calendar import instant_text
from matching.errors import Declined
from matching.tables import Table

V = TypeVar("V")


class Specification(Way):
    auction: str
    rules: Rules
    horizon: Horizon
    product: Product
    first_day: str
    last_day: str
    state: State
    fallback: Fallback | None
    reason: str
    opens: str
    closes: str
    publishes: str
    contest_until: str
    answer_until: str
    resales_until: str | None


def specified(auction: Auction) -> Specification:
    return {
        "auction": auction.code,
        **ends(auction.way),
        "rules": auction.rules,
        "horizon": auction.horizon,
        "product": auction.product,
        "first_day": str(auction.first_day),
        "last_day": str(auction.last_day),
        "state": auction.state,
        "fallback": auction.fallback,
        "reason": auction.reason,
        "opens": instant_text(auction.opens),
        "closes": instant_text(auction.closes),
        "publishes": instant_text(auction.publishes),
        "contest_until": instant_text(auction.contest_until),
        "answer_until": instant_text(auction.answer_until),
        "resales_until": when(auction.resales_until),
    }


def stored(
    call: Reading, table: Table[tuple[str, int], V], auction: Auction, number: int
) -> V | None:
    """An auction's row, from the archive once its last day has left memory."""
    day = call.archived(auction.last_day)
    return (day.rows(table) if day else call.market[table]).get((auction.code, number))


def _is_public(call: Reading, auction: Auction) -> bool:
    return auction.awarded and (call.now >= auction.publishes or call.has_role("operator"))


def _own_result(call: Reading, auction: Auction, eic: str | None) -> Tender | None:
    """Only an auction that has given its results shows a tender, so an operator may ask too."""
    if call.caller is None and eic is None:
        return None
    number = call.subject(eic).number
    return stored(call, TENDERS, auction, number) if auction.awarded else None


class Listing(MaybeOnWay, tag="auction_list", kw_only=True):
    day: Day | None = None


class AuctionList(TypedDict):
    auctions: list[Specification]


@query()
def list_auctions(call: Reading, asked: Listing) -> AuctionList:
    """The auctions that deliver on `day`, or else those whose delivery has not ended."""
    market, chosen = call.market, asked.way(call.market)
    every = (way for rule_set in market[RULE_SETS].values() for way in rules.ways_of(rule_set))
    found: list[Auction] = []
    for way in [chosen] if chosen else every:
        if asked.day:
            found += catalogue.covering(market, way, asked.day.date)
        else:
            found += catalogue.from_day(market, way, calendar.day_of(call.now))
    found.sort(key=lambda auction: (auction.closes, auction.code))
    return {"auctions": [specified(auction) for auction in found]}


class Results(OnAuction, tag="auction_results", kw_only=True):
    participant: Eic | None = None


class Block(TypedDict):
    hour: int | None
    label: str
    start: str
    end: str
    offered: int | None
    price: str | None
    requested: int | None
    allocated: int | None
    bidders: int | None
    winners: int | None
    won: int | None


class Contestation(TypedDict):
    participant: str
    raised: str
    text: str
    answer: str


class Outcome(Specification):
    hours: int
    maintenance: list[Run]
    blocks: list[Block]
    amount_due: str | None
    holders: list[str]
    contestations: list[Contestation]


@query()
def results(call: Reading, asked: Results) -> Outcome:
    """An auction's specification, its public results, and what you won."""
    market, auction = call.market, asked.found(call.market)
    tender, public = _own_result(call, auction, asked.participant), _is_public(call, auction)
    named = public and auction.rules == "har" and auction.long_term  # HAR 2.07
    return {
        **specified(auction),
        "hours": sum(end - start for start, end, _ in auction.delivery),
        "maintenance": runs(auction.maintenance),
        "blocks": _blocks(auction, tender, public),
        "amount_due": euros(awards.amount_due(auction, tender)) if tender else None,
        "holders": [members.name(market, number) for number in auction.winners if named],
        "contestations": [
            {
                "participant": members.name(market, row.participant),
                "raised": instant_text(row.raised),
                "text": row.text,
                "answer": row.answer,
            }
            for row in market[CONTESTS].under(auction.code)
            if call.has_role("operator") or (call.caller and call.caller.number == row.participant)
        ],
    }


def _blocks(auction: Auction, tender: Tender | None, public: bool) -> list[Block]:
    won, blocks = awards.won(auction, tender) if tender else None, list[Block]()
    whole = f"{auction.first_day} to {auction.last_day}" if auction.long_term else "00:00-24:00"
    for n, span in enumerate(auction.blocks):
        result = auction.results[n] if public else None
        blocks.append(
            {
                "hour": auction.first_hour + n if auction.hourly else None,
                "label": auction.label(n) if auction.hourly else whole,
                "start": hour_text(span.start),
                "end": hour_text(span.stop),
                "offered": auction.offered[n] if auction.offered else None,
                "price": euros(auction.results[n].price) if public or tender else None,
                "requested": result.requested if result else None,
                "allocated": result.allocated if result else None,
                "bidders": result.bidders if result else None,
                "winners": result.winners if result else None,
                "won": won[n] if won else None,
            }
        )
    return blocks


def _unpublished(auction: Auction) -> Declined:
    when_due = f"they are due at {instant_text(auction.publishes)}"
    why = {"cancelled": "it is cancelled", "withheld": "they count only if coupling fails"}
    return Declined(
        "not_published", f"{auction.code} has no public results: {why.get(auction.state, when_due)}"
    )


class BidCurve(OnAuction, tag="auction_curve", kw_only=True):
    hour: Annotated[int, Meta(ge=1, le=25)] | None = None


class Level(TypedDict):
    price: str
    mw: int


class Curve(TypedDict):
    offered: int
    price: str
    allocated: int
    levels: list[Level]


@query()
def curve(call: Reading, asked: BidCurve) -> Curve:
    """One block's bids with no names, from the highest price down. An hourly auction needs `hour`."""
    auction = asked.found(call.market)
    if not _is_public(call, auction):
        raise _unpublished(auction)
    block = 0 if asked.hour is None else asked.hour - auction.first_hour
    if auction.hourly == (asked.hour is None) or not 0 <= block < len(auction.results):
        hours = f"{auction.first_hour} to {auction.first_hour + len(auction.results) - 1}"
        wanted = f"give one from {hours}" if auction.hourly else "this auction has one block"
        raise Declined("bad_request", f"hour: {wanted}")
    row = stored(call, CURVES, auction, block)
    return {
        "offered": auction.offered[block],
        "price": euros(auction.results[block].price),
        "allocated": auction.results[block].allocated,
        "levels": [{"price": euros(price), "mw": mw} for price, mw in (row.levels if row else ())],
    }


class Export(OnAuction, tag="auction_export", kw_only=True):
    format: Literal["csv", "xml"] = "csv"
    participant: Eic | None = None


class File(TypedDict):
    name: str
    content: str


@query()
def export(call: Reading, asked: Export) -> File:
    """The results as CSV, or one bidder's as an `AllocationResult_MarketDocument`."""
    auction = asked.found(call.market)
    tender, public = _own_result(call, auction, asked.participant), _is_public(call, auction)
    if not (public or tender):
        raise _unpublished(auction)
    if asked.format == "csv":
        content = auction_results.to_csv(auction, tender, public)
    elif tender:
        terms, eic = rules.terms(call.market, auction.way), members.name(call.market, tender.bidder)
        content = auction_results.to_xml(terms, auction, tender, eic)
    else:
        raise Declined("not_found", f"the XML holds the results of a bidder in {auction.code}")
    return {"name": f"{auction.code}.{asked.format}", "content": content.decode()}
