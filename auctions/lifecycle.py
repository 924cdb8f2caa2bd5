"""An auction's life on the server's clock, with fallback and contestation (IFE 4, 7; HAR 4, 5)."""

from datetime import date

from msgspec import structs

from auctions import (
    awards,
    bidding,
    catalogue,
    chain,
    members,
    nominations,
    resales,
    rules,
    specification,
)
from auctions.admission import Horizon
from auctions.catalogue import CONTESTS, TENDERS, Auction, Contest, Fallback
from auctions.rules import Terms
from auctions.specification import Times
from matching import calendar
from matching.calendar import DAY, instant_text
from matching.errors import Declined
from matching.market import Market
from matching.timers import Due, timer


def announce(market: Market, auction: Auction) -> Auction:
    catalogue.save(market, auction)
    members.announce(
        market, f"{auction.code} is announced. Its gate closes at {instant_text(auction.closes)}."
    )
    return advance(market, auction)


def announce_day(market: Market, terms: Terms, day: date) -> list[Auction]:
    """Announce the daily and intraday auctions that the timetable still has room for."""
    announced = []
    for n, stage in enumerate(terms.stages[1:] if terms.border.coupling == "none" else ()):
        session = terms.session(stage)
        closes = calendar.wall_clock(day - session.days_before * DAY, session.closes)
        if closes > market.now and not any(catalogue.covering(market, terms.name, day, stage)):
            horizon: Horizon = "intraday" if n else "daily"
            draft = specification.draw_up(
                market, terms, horizon, day, "base", n or 1, None, (), Times()
            )
            announced.append(announce(market, draft))
    return announced


@timer("auction_step")
def _step(market: Market, due: Due) -> None:
    advance(market, catalogue.find(market, due.key))


def advance(market: Market, auction: Auction) -> Auction:
    """Take every step that is due, and set a timer for the next. A timer gone stale does nothing."""
    terms = rules.terms(market, auction.way)
    while True:
        expiry = terms.gates(auction.stage)[0].instant(auction.first_day)
        at, step = {
            "announced": (auction.opens, _open),
            "open": (auction.closes, _close),
            "withheld": (market.now, _release) if auction.decoupled else (expiry, _discard),
            "cleared": (auction.answer_until, _finalise),
        }.get(auction.state, (0, None))
        if step is None:
            return auction
        if at > market.now:
            _step.set(market, at, auction.code)
            return auction
        auction = step(market, terms, auction)
        if not auction.long_term:
            chain.refresh(market, terms, auction.first_day)


def _offer(market: Market, terms: Terms, auction: Auction) -> tuple[int, ...] | None:
    if auction.long_term:
        return (resales.monthly_offer(market, auction),)
    if auction.given is not None:
        hourly = list(auction.given)
    elif (left := chain.offer(market, terms, auction.first_day, auction.stage)) is not None:
        hourly = left[auction.blocks[0].start - auction.hours.start :]
    else:
        return None
    return (min(hourly),) if auction.fallback == "whole_day" else tuple(hourly)


def _open(market: Market, terms: Terms, auction: Auction) -> Auction:
    if auction.horizon == "monthly" and not terms.har:
        resales.reject_mismatched(market, auction)
    offered = _offer(market, terms, auction)
    if offered is None:
        return call_off(market, auction, "neither an offer nor the net transfer capacity was given")
    auction = catalogue.save(market, auction, state="open", offered=offered)
    bidding.check_pre_bids(market, terms, auction)
    return auction


def _close(market: Market, terms: Terms, auction: Auction) -> Auction:
    if auction.horizon == "shadow":
        auction = structs.replace(
            auction, offered=_offer(market, terms, auction) or auction.offered
        )
        if auction.fallback is None:
            bidding.freeze(market, auction)
    auction = structs.replace(auction, results=awards.clear(market, terms, auction))
    if auction.horizon == "shadow":
        return catalogue.save(market, auction, state="withheld")
    return _release(market, terms, auction)


def _release(market: Market, terms: Terms, auction: Auction) -> Auction:
    if auction.horizon == "shadow":  # contestation counts from notification
        late = market.now - auction.closes
        auction = structs.replace(
            auction,
            contest_until=auction.contest_until + late,
            answer_until=auction.answer_until + late,
        )
    auction = awards.award(market, terms, auction)
    nominations.rights_arise(market, terms, auction)
    return auction


def _finalise(market: Market, terms: Terms, auction: Auction) -> Auction:
    auction = catalogue.save(market, auction, state="final")
    if any(not contest.answer for contest in market[CONTESTS].under(auction.code)):
        members.tell_operators(
            market, f"{auction.code} became final with a contestation unanswered."
        )
    if terms.har:
        nominations.reauthorise(market, terms, auction.hours, auction.stage)
    return auction


def _discard(market: Market, terms: Terms, auction: Auction) -> Auction:
    return call_off(market, auction, "market coupling did not fail")


def call_off(market: Market, auction: Auction, reason: str) -> Auction:
    """Cancel an auction that has given nobody anything. Its bids stay sealed for good."""
    for resale in resales.into(market, auction):
        resales.give_back(market, resale, "the auction is cancelled")
    members.announce(market, f"{auction.code} is cancelled: {reason}")
    return catalogue.save(market, auction, state="cancelled", reason=reason, results=())


def _check_bidding(auction: Auction) -> None:
    if not auction.bidding:
        raise Declined("conflict", f"{auction.code} is already {auction.state}")


def postpone(market: Market, auction: Auction, times: Times, reason: str) -> Auction:
    """Bids and resales stand."""
    terms = rules.terms(market, auction.way)
    _check_bidding(auction)
    if not (terms.har or auction.long_term):
        raise Declined(
            "bad_request", "under the ife rules only yearly and monthly auctions are postponed"
        )
    if times.closes is None or times.closes <= auction.closes:
        raise Declined("bad_request", f"closes: give a time after {instant_text(auction.closes)}")
    auction = catalogue.save(
        market, specification.timed(market, terms, auction, times), reason=reason
    )
    members.announce(
        market, f"{auction.code} is postponed to {instant_text(auction.closes)}: {reason}"
    )
    return advance(market, auction)


def fall_back(market: Market, auction: Auction, times: Times, reason: str) -> Auction:
    """Switch to the horizon's fallback, which voids the bids so far (IFE 4.03; HAR 4.04-4.06)."""
    terms = rules.terms(market, auction.way)
    if auction.state == "withheld":  # the shadow auction itself has failed
        auction = structs.replace(auction, state="open", results=())
    _check_bidding(auction)
    if auction.horizon == "intraday":
        raise Declined("bad_request", "an intraday auction has no fallback: cancel it")
    mode: Fallback = "fax" if auction.long_term else "equal_share" if terms.har else "whole_day"
    bidding.void(market, auction)
    if times.closes is not None:
        auction = specification.timed(market, terms, auction, times)
    offered = (
        (min(auction.offered),) if mode == "whole_day" and auction.offered else auction.offered
    )
    auction = catalogue.save(market, auction, fallback=mode, offered=offered, reason=reason)
    members.announce(
        market, f"{auction.code} falls back to {mode}, and earlier bids are void: {reason}"
    )
    return advance(market, auction)


def decouple(market: Market, auction: Auction) -> Auction:
    """Coupling has failed, so a shadow auction's results count (HAR 4.02(d))."""
    if auction.horizon != "shadow" or not (auction.bidding or auction.state == "withheld"):
        raise Declined("conflict", f"{auction.code} is not a shadow auction that awaits decoupling")
    members.announce(
        market, f"{auction.way} is decoupled for {auction.first_day}: {auction.code} counts."
    )
    return advance(market, catalogue.save(market, auction, decoupled=True))


def contest(market: Market, auction: Auction, participant: int, text: str) -> None:
    if not auction.awarded or (auction.code, participant) not in market[TENDERS]:
        raise Declined("conflict", f"you have no results in {auction.code} to contest")
    if market.now >= auction.contest_until:
        raise Declined(
            "gate_closed", f"contestation closed at {instant_text(auction.contest_until)}"
        )
    if (auction.code, participant) in market[CONTESTS]:
        raise Declined("conflict", f"you have already contested {auction.code}")
    market[CONTESTS].put((auction.code, participant), Contest(participant, market.now, text))
    who, due = members.name(market, participant), instant_text(auction.answer_until)
    members.tell_operators(
        market, f"{who} contests {auction.code}, to be answered by {due}: {text}"
    )


def answer(market: Market, auction: Auction, participant: int, text: str) -> None:
    row = market[CONTESTS].get((auction.code, participant))
    if row is None or row.answer:
        raise Declined("not_found", f"that participant has no open contestation of {auction.code}")
    market[CONTESTS].put((auction.code, participant), structs.replace(row, answer=text))
    members.tell(market, participant, f"The answer to your contestation of {auction.code}: {text}")
