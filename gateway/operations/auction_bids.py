"""Sealed bids. A reply here tells only their number, and only their owner can read them back."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Annotated, TypedDict

from msgspec import Meta, field

from auctions import admission, bidding, clearing, limits, rules
from auctions.bidding import STANDING, Asked
from auctions.catalogue import TENDERS
from auctions.money import euros
from documents import auction_bids
from documents.auction_bids import Submission
from documents.errors import DocumentError, TooLargeError
from gateway.fields import Eic, Instant, Message, Number, Part, Zone
from gateway.operations.auction_fields import (
    OnAuction,
    OnWay,
    SomeMw,
    cents,
    exact,
    hours_between,
    way_named,
)
from gateway.operations.auction_results import stored
from gateway.registry import Call, History, Later, Reading, command, query
from matching.errors import Declined


class Bid(Part):
    """Without `hour`, or `start` and `end`, it counts in every block."""

    mw: SomeMw
    price: Decimal
    hour: int | Annotated[str, Meta(max_length=12)] | None = None
    start: Instant | None = None
    end: Instant | None = None
    line: Number | None = None  # of the file that it came from, for an error to name

    def __post_init__(self) -> None:
        self.price = exact(self.price, "price")
        if (self.start is None) != (self.end is None) or None not in (self.start, self.hour):
            raise ValueError("give hour, or start and end, or none of them")


Bids = Annotated[list[Bid], Meta(max_length=limits.BIDS_PER_SUBMISSION)]


def _price(amount: Decimal) -> int:
    """A `Bid` has whole cents, so only a price over the limit needs the slow check and its words."""
    return (
        price
        if (price := cents(amount)) <= limits.PRICE_CENTS
        else admission.bid_price(str(amount))
    )


def _asked(bids: Sequence[Bid], blocks_of: Callable[[Bid], range]) -> list[Asked]:
    found = []
    for n, bid in enumerate(bids):
        where = f"line {bid.line}" if bid.line else f"bids[{n}]"
        try:
            found.append(Asked(where, blocks_of(bid), bid.mw, _price(bid.price)))
        except (ValueError, Declined) as error:
            raise Declined("bad_request", f"{where}: {error}") from None
    return found


class Submit(OnAuction, tag="auction_bid", kw_only=True):
    bids: Bids
    replace: bool = False
    participant: Eic | None = None
    source: Zone | None = field(name="from", default=None)  # if given, it must be the auction's
    target: Zone | None = field(name="to", default=None)


class Receipt(TypedDict):
    submission: int
    bids: int


@command("trader", "operator")
def bid(call: Call, asked: Submit) -> Receipt:
    """Submit bids, all or none. They replace your earlier ones (ife), or add to them (har).

    With `replace` they always replace, so an empty list withdraws. In a fallback, an operator
    enters the faxed bids of a `participant`.
    """
    market, auction = call.market, asked.found(call.market)
    bidder = call.subject(asked.participant)
    by_fax = bidder.number != call.sender.number
    if by_fax and auction.fallback is None:
        raise Declined("forbidden", "an operator enters bids only in a fallback")
    if (way := way_named(market, asked.source, asked.target)) not in (None, auction.way):
        raise Declined("bad_request", f"the bids are for {way}, and {auction.code} is not")
    blocks = bidding.Blocks(auction)

    def blocks_of(one: Bid) -> range:
        if one.start and one.end:
            return blocks.of_span(hours_between(one.start, one.end))
        return blocks.of_hour(one.hour)

    terms, bids = rules.terms(market, auction.way), _asked(asked.bids, blocks_of)
    # A fax replaces, or its refusal could tell the operator of bids that it did not bring.
    tender = bidding.submit(market, terms, auction, bidder.number, bids, asked.replace or by_fax)
    return {"submission": market.next_seq, "bids": len(tender.rows)}


class OwnBids(OnAuction, tag="auction_bids"):
    pass


class BidRow(TypedDict):
    submission: int
    hour: int | None
    mw: int
    price: str


class DecidedBid(BidRow):
    won: int | None
    why: str | None


class BidList(TypedDict):
    bids: list[DecidedBid]


@query("trader")
def own_bids(call: Reading, asked: OwnBids) -> BidList:
    """Your bids in an auction and, once it has results, why each won or lost."""
    auction = asked.found(call.market)
    tender, known = stored(call, TENDERS, auction, call.sender.number), auction.awarded
    first = auction.first_hour if auction.hourly else None
    shared = "your equal share of the offer" if auction.fallback == "equal_share" else None
    return {
        "bids": [
            {
                "submission": one.submission,
                "hour": first and first + one.block,
                "mw": one.mw,
                "price": euros(one.price),
                "won": one.served if known else None,
                "why": shared or clearing.EXPLANATIONS[one.verdict]
                if known and one.verdict
                else None,
            }
            for one in sorted(tender.bids if tender else (), key=lambda one: one.block)
        ]
    }


class Stand(OnWay, tag="auction_shadow_bid", kw_only=True):
    bids: Bids
    replace: bool = False


def _clock_hours(one: Bid) -> range:
    if one.hour is None and one.start is None:
        return range(24)
    for hour in range(24):
        if one.hour in (hour + 1, f"{hour:02}:00", f"{hour:02}:00-{hour + 1:02}:00"):
            return range(hour, hour + 1)
    raise ValueError("a standing bid is for every day, so it names an hour from 1 to 24")


@command("trader")
def shadow_bid(call: Call, asked: Stand) -> Receipt:
    """Add to, or `replace`, your standing bids for a direction's shadow auctions."""
    market, bids = call.market, _asked(asked.bids, _clock_hours)
    row = bidding.stand(market, asked.terms(market), call.sender.number, bids, asked.replace)
    return {"submission": market.next_seq, "bids": len(row.bids)}


class OwnStanding(OnWay, tag="auction_shadow_bids"):
    pass


class StandingList(TypedDict):
    bids: list[BidRow]


@query("trader")
def shadow_bids(call: Reading, asked: OwnStanding) -> StandingList:
    """Your standing bids, in the order in which they count."""
    row = call.market[STANDING].get((asked.terms(call.market).name, call.sender.number))
    return {
        "bids": [
            {"submission": b.submission, "hour": b.block + 1, "mw": b.mw, "price": euros(b.price)}
            for b in (row.bids if row else ())
        ]
    }


class ReadBids(Message, tag="auction_read_bids", kw_only=True):
    file: bytes


@query("trader", "operator")
def read_bids(call: Reading, asked: ReadBids) -> Later[Submission]:
    """Turn a CSV, XLSX or XML file, in base64, into the fields of `auction_bid`. Nothing is kept."""
    return Later(_read, asked.file)


def _read(history: History, file: bytes) -> Submission:
    try:
        return auction_bids.read(file)
    except DocumentError as error:
        too_large = isinstance(error, TooLargeError)
        raise Declined("too_large" if too_large else "bad_request", str(error)) from None
