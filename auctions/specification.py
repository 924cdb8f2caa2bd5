"""Drawing up an auction: its product, its code and its timetable (IFE 2.03, 4.01; HAR 2.02, 4.01)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, time
from itertools import pairwise

from msgspec import structs

from auctions import catalogue, limits, profiles, workdays
from auctions.admission import LONG_TERM, Horizon
from auctions.catalogue import AUCTIONS, Auction
from auctions.profiles import Profile
from auctions.rules import Product, Terms
from matching import calendar
from matching.calendar import DAY, HOUR_US, MINUTE_US, instant_text
from matching.errors import Declined
from matching.market import Market

NOON = time(12)
IFE_CONTEST_US = {"yearly": 24 * HOUR_US, "monthly": 24 * HOUR_US}  # the rules leave these open
IFE_SHORT_CONTEST_US = 10 * MINUTE_US


@dataclass(frozen=True)
class Times:
    """Those that the operators announce. The rule set gives the rest."""

    opens: int | None = None
    closes: int | None = None
    publishes: int | None = None
    contest_until: int | None = None
    answer_until: int | None = None
    resales_until: int | None = None


def _wrong(message: str) -> Declined:
    return Declined("bad_request", message)


def draw_up(
    market: Market,
    terms: Terms,
    horizon: Horizon,
    day: date,
    product: Product,
    session: int,
    offered: Sequence[int] | None,
    maintenance: Profile,
    times: Times,
) -> Auction:
    last_day = _last_day(market, terms, horizon, day)
    sessions = {"yearly": terms.way.yearly_auctions, "intraday": len(terms.border.intraday)}
    if session > sessions.get(horizon, 1):
        raise _wrong(f"session: {terms.name} has {sessions.get(horizon, 1)} {horizon} auction(s)")
    if product not in (terms.way.monthly_products if horizon == "monthly" else ["base"]):
        raise _wrong(f"product: {terms.name} has no {horizon} {product} product")
    draft = Auction(
        code="",
        rules=terms.rules.name,
        way=terms.name,
        horizon=horizon,
        session=session,
        product=product,
        first_day=day,
        last_day=last_day,
        delivery=(),
        maintenance=tuple(sorted(maintenance)),
        given=None,
        opens=0,
        closes=0,
        publishes=0,
        contest_until=0,
        answer_until=0,
    )
    draft = structs.replace(draft, code=_code(market, draft), delivery=_delivery(terms, draft))
    _check_maintenance(terms, draft)
    return timed(market, terms, structs.replace(draft, given=_given(draft, offered)), times)


def _last_day(market: Market, terms: Terms, horizon: Horizon, day: date) -> date:
    if horizon not in terms.horizons:
        raise _wrong(f"horizon: {terms.name} has {', '.join(terms.horizons)} auctions")
    if day.year > calendar.day_of(market.now).year + limits.YEARS_AHEAD:
        raise _wrong(f"day: an auction may be announced {limits.YEARS_AHEAD} calendar years ahead")
    if day.year >= terms.rules.holidays_until:
        raise _wrong(
            f"day: the holidays end with {terms.rules.holidays_until}; set the rules up again"
        )
    if horizon not in LONG_TERM:
        return day
    if day.day != 1 or (horizon == "yearly" and day.month != 1):
        raise _wrong(f"day: a {horizon} product starts on the first day of its {horizon[:-2]}")
    return day.replace(month=12, day=31) if horizon == "yearly" else workdays.last_of_month(day)


def _code(market: Market, draft: Auction) -> str:
    """Such as FR-ES-M-BASE-270201-01. One that follows a cancelled auction gets the next number."""
    for other in catalogue.covering(market, draft.way, draft.first_day):
        alike = (other.horizon, other.product, other.session) == (
            draft.horizon,
            draft.product,
            draft.session,
        )
        if alike and other.state != "cancelled":
            raise Declined("conflict", f"{other.code} already sells this product")
    kind = draft.product.replace("_", "") if draft.long_term else "hourly"
    stem = (
        f"{draft.way.replace('>', '-')}-{draft.horizon[0]}-{kind}-{draft.first_day:%y%m%d}".upper()
    )
    number = draft.session
    while f"{stem}-{number:02}" in market[AUCTIONS]:
        number += 10
    return f"{stem}-{number:02}"


def _delivery(terms: Terms, draft: Auction) -> Profile:
    hours, peak = draft.hours, terms.border.peak
    if not draft.long_term:
        first = profiles.hour_at(draft.first_day, terms.session(draft.stage).first_hour)
        return ((first, hours.stop, 1),)
    if draft.product == "base":
        return ((hours.start, hours.stop, 1),)
    skipped = terms.rules.holidays.get(terms.way.peak_skips_holidays_of or "", ())
    inside = profiles.peak_hours(hours, peak.from_hour, peak.to_hour, peak.saturdays, skipped)
    return profiles.packed(inside if draft.product == "peak" else 1 - inside, hours.start)


def _check_maintenance(terms: Terms, draft: Auction) -> None:
    if draft.maintenance and not (draft.long_term and terms.border.maintenance):
        raise _wrong(f"maintenance: a {draft.horizon} product {terms.name} has no such periods")
    if not all(draft.hours.start <= a < b <= draft.hours.stop for a, b, _ in draft.maintenance):
        raise _wrong(f"maintenance: a period must lie within {draft.first_day} to {draft.last_day}")
    if any(one[1] > other[0] for one, other in pairwise(draft.maintenance)):
        raise _wrong("maintenance: periods must not overlap")


def _given(draft: Auction, offered: Sequence[int] | None) -> tuple[int, ...] | None:
    blocks = len(draft.blocks)
    if offered is None and draft.long_term:
        raise _wrong(f"offered: a {draft.horizon} auction needs the capacity that is available")
    if offered is not None and len(offered) not in (1, blocks):
        raise _wrong(
            f"offered: give one value, or one for each of {blocks} blocks, not {len(offered)}"
        )
    return None if offered is None else tuple(offered) * (blocks // len(offered))


def timed(market: Market, terms: Terms, auction: Auction, times: Times) -> Auction:
    """The auction with its whole timetable."""
    now, horizon, after = market.now, auction.horizon, terms.rules.working_days_after
    public_after = 0
    if horizon == "shadow":
        opens, closes = now, times.closes or now
    elif auction.long_term:
        if times.closes is None:
            raise _wrong(f"closes: a {horizon} auction needs its gate closure")
        closes, lead = times.closes, 5 if horizon == "yearly" else 2
        opens = (
            closes - 7 * 24 * HOUR_US if terms.har and horizon == "yearly" else after(closes, -lead)
        )
    else:
        session = terms.session(auction.stage)
        day, public_after = (
            auction.first_day - session.days_before * DAY,
            session.public_after_minutes,
        )
        opens, closes = (calendar.wall_clock(day, at) for at in (session.opens, session.closes))
        closes = times.closes or closes
        opens = opens if opens < closes else now
    opens = auction.opens if auction.state == "open" else max(now, times.opens or opens)
    contest, answer = _contestation(terms, auction, closes)
    contest = times.contest_until or contest
    answer = times.answer_until or max(contest, answer if times.contest_until is None else 0)
    publishes = times.publishes or closes + public_after * MINUTE_US
    if closes <= max(now, opens) and not (horizon == "shadow" and times.closes is None):
        raise _wrong(f"closes: {instant_text(closes)} is not after {instant_text(max(now, opens))}")
    if not closes <= contest <= answer or publishes < closes:
        raise _wrong("publishes, contest_until and then answer_until must follow closes")
    deadline = terms.gates(auction.stage)[0].instant(auction.first_day)
    # Rights must have arisen while they can still be nominated.
    waits = terms.har and (
        auction.long_term or (horizon == "daily" and not terms.border.prompt_authorisation)
    )
    if (answer if waits else closes) >= deadline:
        raise _wrong(
            f"closes: the rights would miss their nomination deadline, {instant_text(deadline)}"
        )
    return structs.replace(
        auction,
        opens=opens,
        closes=closes,
        publishes=publishes,
        contest_until=contest,
        answer_until=answer,
        resales_until=min(opens, times.resales_until or _resale_deadline(terms, closes))
        if horizon == "monthly"
        else 0,
    )


def _contestation(terms: Terms, auction: Auction, closes: int) -> tuple[int, int]:
    """IFE 7.03; HAR 5.03. A shadow auction has none unless one is announced."""
    if auction.horizon == "shadow":
        return closes, closes
    if not terms.har:
        span = IFE_CONTEST_US.get(auction.horizon, IFE_SHORT_CONTEST_US)
        return closes + span, closes + 2 * span
    if auction.long_term:
        return terms.rules.working_days_after(closes, 1), terms.rules.working_days_after(closes, 2)
    return closes + HOUR_US, closes + 2 * HOUR_US


def _resale_deadline(terms: Terms, closes: int) -> int:
    day = calendar.day_of(closes)
    return calendar.wall_clock(workdays.shifted(day, -4) if terms.har else day - 7 * DAY, NOON)
