"""Running auctions: the rule sets, announcements, and what to do when something goes wrong."""

from typing import Annotated, TypedDict

from msgspec import Meta

from auctions import (
    cancellation,
    invoices,
    lifecycle,
    limits,
    members,
    nominations,
    rules,
    specification,
)
from auctions.admission import Horizon, Rules
from auctions.catalogue import Cause
from auctions.members import MEMBERS
from auctions.rules import RULE_SETS, Product, RuleSet
from auctions.specification import Times
from gateway.fields import Day, Eic, Instant, Message, Part, Text, Way
from gateway.operations.auction_fields import ByHour, OnAuction, OnWay, WholeMw, ends, hours_between
from gateway.operations.auction_results import Specification, specified
from gateway.registry import Call, Reading, command, query
from matching import participants


class Setup(Message, tag="auction_setup", kw_only=True):
    settings: RuleSet


@command("operator")
def setup(call: Call, asked: Setup) -> None:
    """Adopt or revise a rule set. Auctions that are announced keep their times."""
    new = asked.settings.name not in call.market[RULE_SETS]
    rules.install(call.market, asked.settings)
    if new:
        invoices.start(call.market, asked.settings)
    for way in () if new else rules.ways_of(asked.settings):
        nominations.retime(call.market, rules.terms(call.market, way))


class Borders(Message, tag="auction_borders"):
    pass


class Direction(Way):
    rules: Rules
    horizons: list[Horizon]
    monthly_products: list[Product]


class BorderList(TypedDict):
    directions: list[Direction]
    signatories: list[str]


@query()
def borders(call: Reading, asked: Borders) -> BorderList:
    """The directions that have auctions, and who has signed the France-Spain rules."""
    market = call.market
    ways = (way for rule_set in market[RULE_SETS].values() for way in rules.ways_of(rule_set))
    return {
        "directions": [
            {
                **ends(terms.name),
                "rules": terms.rules.name,
                "horizons": terms.horizons,
                "monthly_products": list(terms.way.monthly_products),
            }
            for terms in (rules.terms(market, way) for way in ways)
        ],
        "signatories": [
            members.name(market, member.number)
            for member in market[MEMBERS].under("ife")
            if call.now < member.ended
        ],
    }


class Timetable(Part):
    """Times that take the place of the rule set's."""

    opens: Instant | None = None
    closes: Instant | None = None
    publishes: Instant | None = None
    contest_until: Instant | None = None
    answer_until: Instant | None = None
    resales_until: Instant | None = None


def _times(table: Timetable | None) -> Times:
    given = ((key, getattr(table, key, None)) for key in Timetable.__struct_fields__)
    return Times(**{key: int(instant) for key, instant in given if instant})


class Maintenance(Part):
    start: Instant
    end: Instant
    mw: WholeMw


class Announce(OnWay, tag="auction_announce", kw_only=True):
    horizon: Horizon
    day: Day
    product: Product = "base"
    session: Annotated[int, Meta(ge=1, le=9)] = 1
    offered: ByHour | None = None
    maintenance: Annotated[list[Maintenance], Meta(max_length=limits.MAINTENANCE_PERIODS)] = []
    times: Timetable | None = None


@command("operator")
def announce(call: Call, asked: Announce) -> Specification:
    """Announce an auction for delivery from `day` on. It then runs by its timetable."""
    periods = ((hours_between(period.start, period.end), period.mw) for period in asked.maintenance)
    draft = specification.draw_up(
        call.market,
        asked.terms(call.market),
        asked.horizon,
        asked.day.date,
        asked.product,
        asked.session,
        asked.offered,
        tuple((hours.start, hours.stop, mw) for hours, mw in periods),
        _times(asked.times),
    )
    return specified(lifecycle.announce(call.market, draft))


class Postpone(OnAuction, tag="auction_postpone", kw_only=True):
    times: Timetable
    reason: Text


@command("operator")
def postpone(call: Call, asked: Postpone) -> Specification:
    """Move a gate closure later. Bids and resales stand."""
    auction = asked.found(call.market)
    return specified(lifecycle.postpone(call.market, auction, _times(asked.times), asked.reason))


class FallBack(OnAuction, tag="auction_fall_back", kw_only=True):
    reason: Text
    times: Timetable | None = None


@command("operator")
def fall_back(call: Call, asked: FallBack) -> Specification:
    """Switch to faxed bids, one whole-day block or Equal Share. Earlier bids are void."""
    auction = asked.found(call.market)
    return specified(lifecycle.fall_back(call.market, auction, _times(asked.times), asked.reason))


class Decouple(OnAuction, tag="auction_decouple"):
    pass


@command("operator")
def decouple(call: Call, asked: Decouple) -> Specification:
    """Declare that market coupling has failed, which releases a shadow auction's results."""
    return specified(lifecycle.decouple(call.market, asked.found(call.market)))


class Cancel(OnAuction, tag="auction_cancel", kw_only=True):
    reason: Text
    cause: Cause = "safety"


@command("operator")
def cancel(call: Call, asked: Cancel) -> Specification:
    """Cancel an auction. Rights that are already final are compensated."""
    auction = asked.found(call.market)
    return specified(cancellation.cancel(call.market, auction, asked.cause, asked.reason))


class Contest(OnAuction, tag="auction_contest", kw_only=True):
    text: Text


@command("trader")
def contest(call: Call, asked: Contest) -> None:
    """Contest your results."""
    lifecycle.contest(call.market, asked.found(call.market), call.sender.number, asked.text)


class AnswerContest(OnAuction, tag="auction_answer_contest", kw_only=True):
    participant: Eic
    text: Text


@command("operator")
def answer_contest(call: Call, asked: AnswerContest) -> None:
    """Answer a contestation. To uphold it, cancel the auction too."""
    who = participants.by_eic(call.market, asked.participant)
    lifecycle.answer(call.market, asked.found(call.market), who.number, asked.text)
