"""An auction as it is stored: its specification, its state, its bids and its results."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from msgspec import Struct, structs

from auctions import profiles
from auctions.admission import LONG_TERM, Horizon, Rules
from auctions.profiles import Profile
from auctions.rules import STAGES, Product, Stage
from matching.calendar import DAY
from matching.contracts import contracts_of
from matching.errors import Declined, quoted
from matching.market import Market
from matching.memory import Array
from matching.tables import Table

# `withheld`: a shadow auction that has cleared, and waits to learn whether coupling failed.
State = Literal["announced", "open", "withheld", "cleared", "final", "cancelled"]
Fallback = Literal["fax", "whole_day", "equal_share"]
Cause = Literal["safety", "force_majeure"]


class BlockResult(Struct, frozen=True, array_like=True):
    price: int
    requested: int
    allocated: int
    bidders: int
    winners: int


class Auction(Struct, frozen=True, kw_only=True):
    code: str
    rules: Rules
    way: str
    horizon: Horizon
    session: int  # which of a day's intraday auctions, or of a year's yearly ones
    product: Product
    first_day: date
    last_day: date
    delivery: Profile  # 1 in each hour of the product
    maintenance: Profile = ()  # what is left of the offer in those hours, with 0 written out
    given: tuple[int, ...] | None  # the operators' MW by block; None leaves it to the chain
    offered: tuple[int, ...] = ()  # by block, from the opening on
    opens: int
    closes: int
    publishes: int
    contest_until: int
    answer_until: int
    resales_until: int = 0
    state: State = "announced"
    fallback: Fallback | None = None
    decoupled: bool = False
    results: tuple[BlockResult, ...] = ()
    revenue: int = 0
    allocation: Profile = ()  # all the awards together
    winners: tuple[int, ...] = ()
    resale_payouts: int = 0
    cause: Cause = "safety"  # of a cancellation
    reason: str = ""

    @property
    def hours(self) -> range:
        return profiles.hours_of(self.first_day, self.last_day)

    @property
    def long_term(self) -> bool:
        return self.horizon in LONG_TERM

    @property
    def stage(self) -> Stage:
        if self.horizon == "intraday":
            return STAGES[1 + self.session]
        return "long_term" if self.long_term else "daily"

    @property
    def bidding(self) -> bool:
        """Whether the gate has yet to close."""
        return self.state in ("announced", "open")

    @property
    def awarded(self) -> bool:
        return self.state in ("cleared", "final")

    @property
    def usable(self) -> bool:
        """Whether its rights have arisen (IFE Section V; HAR 5.01)."""
        return self.state == "final" or (self.state == "cleared" and self.rules == "ife")

    @property
    def blocks(self) -> list[range]:
        """The span of each block. A peak block holds only the product's hours within its span."""
        return [range(hour, hour + 1) for hour in self._span] if self.hourly else [self._span]

    @property
    def _span(self) -> range:
        return self.hours if self.long_term else range(self.delivery[0][0], self.delivery[-1][1])

    @property
    def hourly(self) -> bool:
        return not self.long_term and self.fallback != "whole_day"

    @property
    def first_hour(self) -> int:
        """The number, within its day and from 1, of an hourly auction's first block."""
        return self.delivery[0][0] - self.hours.start + 1

    def label(self, block: int) -> str:
        """An hourly block's local times."""
        return contracts_of(self.first_day, 4)[self.first_hour - 1 + block].label

    def shape(self, block: int, mw: int) -> Array:
        """An award by hour of its block: scaled pro rata during maintenance (HAR 6.02(a))."""
        span, offer = self.blocks[block], self.offered[block]
        mws = profiles.spread_out(self.delivery, span) * mw
        for start, end, left in self.maintenance:
            if left < offer:
                part = mws[start - span.start : end - span.start]
                part[:] = part * left // offer
        return mws

    def by_hour(self, values: Sequence[int]) -> Array:
        """One value for each block, spread over the hours of delivery."""
        hours, span = self.hours, self._span
        mws = profiles.zeros(hours)
        mws[span.start - hours.start : span.stop - hours.start] = values  # or one for them all
        return mws

    def prices(self, hours: range) -> Array:
        """The marginal price in each of these hours."""
        runs = ((b.start, b.stop, r.price) for b, r in zip(self.blocks, self.results, strict=True))
        return profiles.spread_out(runs, hours)


class Offer(NamedTuple):
    """One stored bid. Its bytes are fixed: what a bid gains goes into a new field of `Tender`."""

    submission: int  # the `seq` that brought it, which is its time of arrival
    block: int
    mw: int
    price: int
    served: int = 0
    verdict: int = 0  # a `clearing.Verdict`, once it is decided


OFFER = np.dtype(list(zip(Offer._fields, ("<i8", "u1", "<i4", "<i4", "<i4", "u1"), strict=True)))


class Tender(Struct, frozen=True):
    """One participant's bids in one auction, packed so that clearing makes no object of each."""

    bidder: int
    day: date  # the last of delivery
    packed: bytes  # rows of `OFFER`, in order of arrival

    @classmethod
    def of(cls, auction: Auction, bidder: int, bids: Iterable[Offer]) -> Self:
        return cls(bidder, auction.last_day, np.array(list(bids), OFFER).tobytes())

    @property
    def rows(self) -> Array:
        return np.frombuffer(self.packed, OFFER)

    @property
    def bids(self) -> tuple[Offer, ...]:
        return tuple(map(Offer._make, self.rows.tolist()))


class Curve(Struct, frozen=True):
    """A block's bids with no names: MW by price, from the highest down."""

    day: date  # the last of delivery
    levels: tuple[tuple[int, int], ...]


class Contest(Struct, frozen=True):
    participant: int
    raised: int
    text: str
    answer: str = ""


AUCTIONS = Table("auction_specifications", str, Auction)
BY_DELIVERY = Table("auction_deliveries", tuple[str, date, str], str)  # direction, first day, code
RUNNING = Table("auction_running", str, bool)  # those whose gate has yet to close
TENDERS = Table("auction_bids", tuple[str, int], Tender, day=lambda row: row.day)
CURVES = Table("auction_curves", tuple[str, int], Curve, day=lambda row: row.day)  # by block
CONTESTS = Table("auction_contests", tuple[str, int], Contest)


def find(market: Market, code: str) -> Auction:
    auction = market[AUCTIONS].get(code.upper())
    if auction is None:
        raise Declined("not_found", f"auction: there is no auction {quoted(code)}")
    return auction


def save(market: Market, auction: Auction, **changed: Any) -> Auction:
    auction = structs.replace(auction, **changed)
    market[AUCTIONS].put(auction.code, auction)
    if not auction.bidding:
        market[RUNNING].delete(auction.code)
    elif auction.code not in market[RUNNING]:
        market[RUNNING].put(auction.code, True)
        market[BY_DELIVERY].put((auction.way, auction.first_day, auction.code), auction.code)
    return auction


def covering(market: Market, way: str, day: date, stage: Stage | None = None) -> Iterator[Auction]:
    """The auctions that deliver on a day, cancelled ones too."""
    for first in sorted({day.replace(month=1, day=1), day.replace(day=1), day}):
        for code in market[BY_DELIVERY].under(way, first):
            auction = market[AUCTIONS][code]
            if day <= auction.last_day and stage in (None, auction.stage):
                yield auction


def from_day(market: Market, way: str, day: date) -> list[Auction]:
    """The auctions that deliver on a day or later."""
    later = market[BY_DELIVERY].keys_between((way, day + DAY), (way, date.max))
    return [*covering(market, way, day), *(market[AUCTIONS][key[2]] for key in later)]


def long_term(market: Market, way: str, day: date, horizon: Horizon) -> list[Auction]:
    """The yearly or monthly auctions that sold rights for a day."""
    return [a for a in covering(market, way, day) if a.horizon == horizon and a.awarded]
