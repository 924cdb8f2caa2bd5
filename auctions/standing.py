"""Admission, guarantees, suspension and the end of an entitlement (IFE 3.02, 3.05; HAR 3.04)."""

from datetime import date, time
from typing import Any, Literal

from auctions import (
    accounts,
    cancellation,
    catalogue,
    members,
    money,
    nominations,
    register,
    resales,
    rules,
    transfers,
    workdays,
)
from auctions.members import MEMBERS, Demand, Guarantee, Member
from auctions.register import RESALES
from auctions.rules import RuleSet
from matching import calendar
from matching.calendar import DAY, HOUR_US, NEVER, instant_text
from matching.errors import Declined
from matching.market import Market
from matching.timers import Due, timer

Ground = Literal["payment_incident", "entry_condition", "guarantee", "danger", "breach"]
EndGround = Literal["bankruptcy", "breach", "fraud", "long_suspension", "request"]

NOTICE_US = 10 * 24 * HOUR_US
RENEW_BEFORE = 90 * DAY
CURE_SEEN_BY = time(15)


def key_of(member: Member) -> str:
    return f"{member.rules} {member.number}"


def member_of(market: Market, due: Due) -> Member:
    name, number = due.key.split()[:2]
    return members.find(market, name, int(number))


def admit(market: Market, rule_set: RuleSet, number: int, **terms: Any) -> Member:
    """Admit a participant, change its terms, or readmit it."""
    member = market[MEMBERS].get((rule_set.name, number)) or Member(
        rules=rule_set.name, number=number
    )
    if member.ended <= market.now:
        if member.excluded and rule_set.name == "har":
            raise Declined("forbidden", "exclusion by the office is permanent")
        if accounts.unpaid(market, member):
            raise Declined("conflict", "readmission needs every invoice paid")
        terms |= {
            "ended": NEVER,
            "excluded": False,
            "suspended": NEVER,
            "reinstated": NEVER,
            "warned": None,
        }
    member = members.save(market, member, **terms)
    if not (member.business_account or (member.fallback_only and not member.funds)):
        only = "only a participant that is fallback_only, and has no funds, may be without one"
        raise Declined("bad_request", f"business_account: {only}")
    return member


def warn(market: Market, member: Member, reason: str) -> None:
    """Formal notice of a breach, from which the time to remedy it runs."""
    members.save(market, member, warned=market.now)
    members.tell(
        market,
        member.number,
        f"Formal notice to remedy a breach of the {member.rules} rules: {reason}",
    )


def suspend(market: Market, member: Member, ground: Ground, reason: str) -> None:
    if ground == "breach" and member.rules == "har":
        # At least 10 working days to remedy it, and then 5 before the decision.
        after = rules.rule_set(market, "har").working_days_after
        _check_notice(market, member, after(member.warned, 15) if member.warned else None)
    since = member.suspended if member.is_suspended(market.now) else market.now
    members.save(market, member, suspended=since, reinstated=NEVER, why=reason)
    members.tell(
        market, member.number, f"You are suspended from the {member.rules} auctions: {reason}"
    )
    members.tell_operators(market, f"{members.name(market, member.number)} is suspended: {reason}")
    _withdraw(market, member, resold=member.rules == "har" and ground == "payment_incident")
    _reauthorise(market, member)


def _reauthorise(market: Market, member: Member) -> None:
    for auction, _ in register.holdings_of(market, member.number, member.rules):
        if auction.long_term:
            terms = rules.terms(market, auction.way)
            nominations.reauthorise(market, terms, auction.hours, "long_term")


@timer("auction_entitlement_returns")
def _return(market: Market, due: Due) -> None:
    _reauthorise(market, member_of(market, due))


def _check_notice(market: Market, member: Member, earliest: int | None) -> None:
    if earliest is None:
        raise Declined("conflict", "a breach needs a formal notice first")
    if market.now < earliest:
        raise Declined("gate_not_open", f"the participant has until {instant_text(earliest)}")


def _withdraw(market: Market, member: Member, resold: bool) -> None:
    for auction, _ in register.holdings_of(market, member.number, member.rules):
        transfers.void_pending(
            market, auction, auction.hours, "its sender is no longer entitled", member.number
        )
        for resale in market[RESALES].under(auction.code, member.number) if resold else ():
            resales.give_back(market, resale, "you are no longer entitled")
            resales.restate_offer(market, catalogue.find(market, resale.monthly))


def reinstate(market: Market, member: Member) -> Member:
    """A cure counts on a working day until 15:00, and takes effect on the next day."""
    rule_set, today = rules.rule_set(market, member.rules), calendar.day_of(market.now)
    if not member.is_suspended(market.now) or member.ended <= market.now:
        raise Declined("conflict", "the participant is not suspended")
    if any(invoice.due <= today for invoice in accounts.unpaid(market, member)):
        raise Declined("conflict", "the incident lasts until debts and interest are paid")
    if member.shortfall is not None:
        raise Declined("conflict", "the business account is still short")
    if why := guarantee_fault(market, member):
        raise Declined("conflict", why)
    in_time = workdays.is_working(today, rule_set.days_off) and market.now < calendar.wall_clock(
        today, CURE_SEEN_BY
    )
    returns = workdays.end_of(today if in_time else workdays.shifted(today, 1, rule_set.days_off))
    members.tell(
        market,
        member.number,
        f"Your {member.rules} entitlement returns at {instant_text(returns)}.",
    )
    _return.set(market, returns, key_of(member))
    return members.save(market, member, reinstated=returns, warned=None)


def end(market: Market, member: Member, ground: EndGround, reason: str) -> Member:
    if member.ended <= market.now or (ground == "request" and member.ended != NEVER):
        raise Declined(
            "conflict", f"the entitlement's end is already set, at {instant_text(member.ended)}"
        )
    if ground in ("fraud", "long_suspension") and member.rules != "har":
        raise Declined("bad_request", f"ground: {ground} belongs to the har rules")
    if ground == "breach" and member.rules == "ife":
        _check_notice(market, member, member.warned and member.warned + NOTICE_US)
    if ground == "long_suspension":
        if not member.is_suspended(market.now):
            raise Declined("conflict", "the participant is not suspended")
        since = calendar.day_of(member.suspended)
        _check_notice(
            market, member, workdays.end_of(workdays.month_of(since, 6) + (since.day - 1) * DAY)
        )
    ends = market.now + (NOTICE_US if ground == "request" else 0)
    _forfeit.set(market, ends, key_of(member))
    members.tell(
        market,
        member.number,
        f"Your {member.rules} entitlement ends at {instant_text(ends)}: {reason}",
    )
    return members.save(market, member, ended=ends, excluded=ground != "request", why_ended=reason)


@timer("auction_entitlement_ends")
def _forfeit(market: Market, due: Due) -> None:
    """Rights are lost, and debts remain."""
    member = member_of(market, due)
    if member.ended > market.now:
        return
    _withdraw(market, member, resold=True)
    for auction, row in register.holdings_of(market, member.number, member.rules):
        terms = rules.terms(market, auction.way)
        if hours := cancellation.open_hours(market, terms, auction):
            register.post(market, auction, member.number, hours.start, forfeited=row.held(hours))
            nominations.reauthorise(market, terms, hours, auction.stage)


def _check_issuer(market: Market, member: Member, issuer: str) -> RuleSet:
    rule_set = rules.rule_set(market, member.rules)
    if member.rules != "ife":
        raise Declined("bad_request", "rules: only ife has bank guarantees")
    if issuer not in rules.issuers(rule_set):
        raise Declined("bad_request", f"issuer: give {' or '.join(rules.issuers(rule_set))}")
    return rule_set


def lodge(market: Market, member: Member, issuer: str, amount: int, expires: date) -> Member:
    rule_set = _check_issuer(market, member, issuer)
    if amount < money.cents(rule_set.minimum_guarantee):
        raise Declined(
            "bad_request", f"amount: a guarantee is at least {rule_set.minimum_guarantee} EUR"
        )
    if expires - RENEW_BEFORE <= calendar.day_of(market.now):
        raise Declined(
            "bad_request", f"expires: a guarantee must last over {RENEW_BEFORE.days} more days"
        )
    _review.set(market, workdays.start_of(expires - RENEW_BEFORE), key_of(member))
    return members.save(
        market, member, guarantees=member.guarantees | {issuer: Guarantee(amount, expires)}
    )


def demand_guarantee(market: Market, member: Member, issuer: str) -> Member:
    """Ask for the larger guarantee that the rules allow, within 8 working days (IFE 3.02)."""
    rule_set, today = _check_issuer(market, member, issuer), calendar.day_of(market.now)
    unpaid = sum(i.total for i in accounts.unpaid(market, member) if i.issuer == issuer)
    own = (i for i in accounts.items(market, member) if i.issuer == issuer and i.day <= today)
    running = unpaid + money.half_up(accounts.total(i for i in own if i.kind in accounts.CHARGES))
    lodged = member.guarantees[issuer].amount if issuer in member.guarantees else 0
    amounts = [running] if running > lodged else []
    year_ago = today - 365 * DAY
    incidents = [day for day in member.incidents if day > year_ago]
    if len(incidents) >= 2 or any(day > year_ago for day in member.called):
        months = len({workdays.month_of(day) for day in incidents})
        recent = (
            d.amount for d in member.demands if d.issuer == issuer and d.made > today - 183 * DAY
        )
        amounts += [unpaid, money.cents(rule_set.minimum_guarantee) * (1 + months), *recent]
    if not amounts:
        raise Declined(
            "conflict",
            "the guarantee covers what is owed, and there were no calls or repeated delays",
        )
    demand = Demand(issuer, max(amounts), today, rule_set.working_days_after(market.now, 8))
    _review.set(market, demand.due, key_of(member))
    wanted = f"{money.euros(demand.amount)} EUR by {instant_text(demand.due)}"
    members.tell(market, member.number, f"{issuer} requires a bank guarantee of {wanted}.")
    return members.save(market, member, demands=(*member.demands, demand))


def guarantee_fault(market: Market, member: Member) -> str | None:
    """Why its guarantees are not in order, if they are not."""
    today, latest = (
        calendar.day_of(market.now),
        {d.issuer: d for d in member.demands if d.due <= market.now},
    )
    if lacking := members.lacking_guarantees(rules.rule_set(market, member.rules), member):
        return f"the guarantee with {lacking[0]} is too small"
    for issuer, guarantee in sorted(member.guarantees.items()):
        if guarantee.expires - RENEW_BEFORE <= today:
            return f"the guarantee with {issuer} expires on {guarantee.expires} and is not replaced"
        if issuer in latest and guarantee.amount < latest[issuer].amount:
            return f"the guarantee with {issuer} is below {money.euros(latest[issuer].amount)} EUR"
    return None


@timer("auction_guarantee_review")
def _review(market: Market, due: Due) -> None:
    member = member_of(market, due)
    if member.ended > market.now and (why := guarantee_fault(market, member)):
        suspend(market, member, "guarantee", why)
