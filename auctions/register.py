"""The register of rights: who holds what, by originating auction and hour (IFE 6.01; HAR 6.01)."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from typing import Literal

from msgspec import Struct, structs

from auctions import catalogue, profiles
from auctions.catalogue import Auction
from auctions.profiles import Profile
from auctions.rules import Stage
from matching.market import Market
from matching.memory import Array
from matching.tables import Table


class Holding(Struct, frozen=True):
    auction: str
    holder: int
    day: date  # the last of delivery
    awarded: Profile = ()
    transferred_in: Profile = ()
    transferred_out: Profile = ()
    resold: Profile = ()
    reduced: Profile = ()
    forfeited: Profile = ()  # with the holder's entitlement, or the auction
    shrunk: Profile = ()  # what reductions took of `awarded`, whoever held it by then
    reduced_resold: Profile = ()  # the part of `reduced` that belongs to rights since resold

    def held(self, hours: range) -> Array:
        gained = profiles.spread_out((*self.awarded, *self.transferred_in), hours)
        gone = (*self.transferred_out, *self.resold, *self.reduced, *self.forfeited)
        held: Array = gained - profiles.spread_out(gone, hours)
        return held

    def restated(self, auction: Auction, hours: range) -> Array:
        """What to add to `held` for MW before reductions, as `ife` states them (IFE 6.01, 6.02)."""
        if auction.rules != "ife":
            return profiles.zeros(hours)
        gone = profiles.spread_out(self.reduced_resold, hours)
        lost: Array = profiles.spread_out(self.reduced, hours) - gone
        return lost


class Transfer(Struct, frozen=True):
    number: int
    auction: str
    giver: int
    taker: int
    mw: Profile
    accept_by: int
    deadline: int
    state: Literal["pending", "done", "cancelling", "cancelled", "rejected"]


class Resale(Struct, frozen=True):
    """Yearly rights promised to a monthly auction. They leave the holding when that clears."""

    monthly: str
    yearly: str
    seller: int
    mw: int
    hours: Profile  # 1 in each hour of the band


HOLDINGS = Table("auction_holdings", tuple[str, int], Holding, day=lambda row: row.day)
TRANSFERS = Table("auction_transfers", tuple[str, int, int], Transfer)  # auction, giver, number
RESALES = Table("auction_resales", tuple[str, int, str], Resale)  # yearly, seller, monthly


def holding(market: Market, auction: Auction, holder: int) -> Holding:
    return market[HOLDINGS].get((auction.code, holder)) or Holding(
        auction.code, holder, auction.last_day
    )


def post(market: Market, auction: Auction, holder: int, first: int, **columns: Array) -> None:
    """Add signed MW, by hour from `first` on, to columns of a holding."""
    row = holding(market, auction, holder)
    sums = {
        column: profiles.added(getattr(row, column), profiles.packed(mws, first))
        for column, mws in columns.items()
    }
    if (changed := structs.replace(row, **sums)) != row:
        market[HOLDINGS].put((auction.code, holder), changed)


def pending(market: Market, row: Holding, hours: range) -> Array:
    """What a holder has offered in transfers that are not yet accepted."""
    own = market[TRANSFERS].under(row.auction, row.holder)
    return profiles.spread_out((r for t in own if t.state == "pending" for r in t.mw), hours)


def promised(market: Market, row: Holding, hours: range) -> Array:
    """What a holder has put up for resale."""
    resales = market[RESALES].under(row.auction, row.holder)
    return profiles.spread_out(((a, b, r.mw) for r in resales for a, b, _ in r.hours), hours)


def disposable(market: Market, auction: Auction, row: Holding, hours: range) -> Array:
    """What may still be transferred or resold. In `ife` that is stated before reductions."""
    stated = row.held(hours) + row.restated(auction, hours)
    free: Array = stated - pending(market, row, hours) - promised(market, row, hours)
    return free


def rights(
    market: Market, way: str, day: date, stage: Stage | None = None
) -> Iterator[tuple[Auction, Holding]]:
    for auction in catalogue.covering(market, way, day, stage):
        for row in market[HOLDINGS].under(auction.code):
            yield auction, row


def average_prices(
    market: Market, way: str, day: date, stage: Stage, holder: int
) -> list[Fraction]:
    """A holder's original price in each hour of a day, weighted by the MW that it holds."""
    hours = profiles.hours_of(day)
    value, held = profiles.zeros(hours), profiles.zeros(hours)
    for auction in catalogue.covering(market, way, day, stage):
        if auction.results:
            mws = holding(market, auction, holder).held(hours)
            value, held = value + mws * auction.prices(hours), held + mws
    return [Fraction(v, mw or 1) for v, mw in zip(value.tolist(), held.tolist(), strict=True)]


def holdings_of(
    market: Market, holder: int, rule_set: str | None = None
) -> list[tuple[Auction, Holding]]:
    rows = (row for row in market[HOLDINGS].values() if row.holder == holder)
    pairs = ((catalogue.find(market, row.auction), row) for row in rows)
    return [(auction, row) for auction, row in pairs if rule_set in (None, auction.rules)]
