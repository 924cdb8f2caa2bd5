"""Warnings, strikes, suspensions and withdrawals (Articles 16 and 17).

Each step is kept for good as a `Measure`, which the regulator's report reads, and makes a notice.
"""

from typing import Literal

from msgspec import Struct, structs

from matching import calendar, limits, notices, participants, refusals
from matching.calendar import DAY, NEVER, instant_text
from matching.errors import Declined
from matching.kernel import layout
from matching.market import Market
from matching.participants import PARTICIPANTS, SUSPENSIONS, Participant, Suspension
from matching.tables import Table
from matching.timers import Due, timer

STRIKES = 4  # "more than three times" (Article 16.6)
STRIKE_SUSPENSION_DAYS = 30

Kind = Literal[
    "warning",
    "strike",
    "suspension",
    "suspension_lifted",
    "suspension_ended",
    "suspension_asked",
    "withdrawal_asked",
    "withdrawal",
    "void",
    "renewal",
]
SuspensionGround = Literal["breach", "disturbance", "own_request"]
WithdrawalGround = Literal["bankruptcy", "authority", "own_request"]
Ground = Literal[SuspensionGround, WithdrawalGround, "not_activated", "agreements"]

ARTICLES: dict[Ground, str] = {
    "breach": "16.3",
    "not_activated": "16.6",
    "bankruptcy": "16.7a",
    "authority": "16.7b",
    "agreements": "16.9",
    "disturbance": "16.10",
    "own_request": "17",
}


class Measure(Struct, frozen=True):
    participant: int
    seq: int
    ts: int
    kind: Kind
    ground: Ground
    reason: str
    begins: int | None = None
    ends: int | None = None  # for a warning, the end of the time to put things right
    suspension: int | None = None  # the `seq` of the one that it is about


MEASURES = Table("measures", tuple[int, int], Measure)  # by participant, and counted for each


def record_of(market: Market, who: Participant) -> list[Measure]:
    return market[MEASURES].under(who.number)


def _record(
    market: Market,
    who: Participant,
    kind: Kind,
    ground: Ground,
    reason: str,
    news: str,
    **span: int | None,
) -> None:
    row = Measure(who.number, market.next_seq, market.now, kind, ground, reason, **span)
    market[MEASURES].put((who.number, market.number(f"measures:{who.number}")), row)
    text = f"{who.name} ({who.eic}) {news} (Article {ARTICLES[ground]}). Reason: {reason}"
    audiences = [notices.OPERATORS, *[notices.DESK] * (ground == "not_activated")]
    for audience in who.number, *audiences:
        notices.notify(market, audience, kind, text)


def check_entitled(market: Market, who: Participant) -> None:
    """For what the kernel does not decide: raise if a participant is withdrawn or wholly suspended."""
    if who.registration == "withdrawn":
        raise Declined("forbidden", refusals.WITHDRAWN)
    if row := participants.suspension(market, who.number, layout.STANDARD, market.now):
        raise Declined("suspended", refusals.of_suspension(row))


def check_not_withdrawn(who: Participant) -> None:
    if who.registration == "withdrawn":
        raise Declined("conflict", f"{who.eic} is withdrawn for good")


def warn(market: Market, who: Participant, reason: str, remedy_by: int) -> None:
    check_not_withdrawn(who)
    if remedy_by <= market.now:
        now = instant_text(market.now)
        raise Declined("bad_request", f"remedy_by: it must leave some time, and it is now {now}")
    news = f"is warned, and has until {instant_text(remedy_by)} to put things right"
    _record(market, who, "warning", "breach", reason, news, ends=remedy_by)


def strikes(market: Market, who: Participant) -> int:
    """Those since the count last started again."""
    return sum(row.kind == "strike" for row in record_of(market, who)) % STRIKES


def strike(market: Market, who: Participant, reason: str) -> int:
    """Count a balancing request that had no activation. Returns which strike it is."""
    count = strikes(market, who) + 1
    _record(market, who, "strike", "not_activated", reason, f"has strike {count} of {STRIKES}")
    if count == STRIKES:
        now = calendar.local(market.now)
        ends = calendar.wall_clock(now.date() + STRIKE_SUSPENSION_DAYS * DAY, now.time())
        why = f"{STRIKES} balancing requests without an activation"
        _impose(market, who, "not_activated", why, market.now, ends)
    return count


def suspend(
    market: Market, who: Participant, ground: SuspensionGround, reason: str, begins: int, ends: int
) -> None:
    """Nothing is suspended in hindsight: a start that has passed means now."""
    check_not_withdrawn(who)
    begins = max(begins, market.now)
    if ends <= begins:
        raise Declined("bad_request", f"ends: it must be after {instant_text(begins)}")
    if ground == "disturbance" and ends == NEVER:
        raise Declined("bad_request", "ends: a suspension for a disturbance is for a limited time")
    if ground == "breach":
        _check_warned(market, who, begins)
    if len(market[SUSPENSIONS].under(who.number)) >= limits.SUSPENSIONS_PER_PARTICIPANT:
        most = f"{limits.SUSPENSIONS_PER_PARTICIPANT} suspensions in force or planned"
        raise Declined("too_large", f"{who.eic} has {most}: lift some")
    _impose(market, who, ground, reason, begins, ends)


def _check_warned(market: Market, who: Participant, begins: int) -> None:
    """Article 16.3. A suspension uses up the warnings before it, unless it is called off."""
    record = record_of(market, who)
    called_off = {row.suspension for row in record if row.suspension and row.begins is None}
    deadlines: list[int] = []
    for row in record:
        if row.kind == "warning" and row.ends:
            deadlines.append(row.ends)
        elif (row.kind, row.ground) == ("suspension", "breach") and row.seq not in called_off:
            deadlines.clear()
    if not deadlines:
        raise Declined(
            "conflict", f"a suspension for a breach needs a warning first: warn {who.eic}"
        )
    if begins < min(deadlines):
        until = instant_text(min(deadlines))
        raise Declined("conflict", f"begins: {who.eic} has until {until} to put things right")


def _impose(
    market: Market, who: Participant, ground: Ground, reason: str, begins: int, ends: int
) -> None:
    seq, balancing_only = market.next_seq, ground == "not_activated"
    row = Suspension(who.number, seq, reason, begins, ends, balancing_only)
    market[SUSPENSIONS].put((who.number, seq), row)
    news = f"is suspended{' for balancing requests' * balancing_only} from {instant_text(begins)}"
    if ends != NEVER:
        _runs_out.set(market, ends, _timer_key(row))
        news += f" until {instant_text(ends)}"
    end = None if ends == NEVER else ends
    _record(
        market, who, "suspension", ground, reason, news, begins=begins, ends=end, suspension=seq
    )


def _timer_key(row: Suspension) -> str:
    return f"{row.participant}:{row.seq}"


def ground_of(market: Market, row: Suspension) -> Ground:
    record = market[MEASURES].under(row.participant)
    return next(measure.ground for measure in record if measure.suspension == row.seq)


def lift(market: Market, who: Participant, seq: int | None, reason: str) -> int:
    """End a suspension or call it off. It must be named if there are several. Returns its `seq`."""
    rows = [row for row in market[SUSPENSIONS].under(who.number) if seq in (None, row.seq)]
    if not rows:
        which = "" if seq is None else f" {seq}"
        raise Declined("not_found", f"{who.eic} has no suspension{which} in force or planned")
    if rows[1:]:
        numbers = ", ".join(str(row.seq) for row in rows)
        raise Declined("conflict", f"suspension: {who.eic} has several, so name one of {numbers}")
    _end(market, rows[0], "suspension_lifted", reason, market.now)
    return rows[0].seq


@timer("suspension_ends")
def _runs_out(market: Market, due: Due) -> None:
    participant, seq = map(int, due.key.split(":"))
    _end(
        market, market[SUSPENSIONS][participant, seq], "suspension_ended", "its time is up", due.at
    )


def _drop(market: Market, row: Suspension) -> None:
    market[SUSPENSIONS].delete((row.participant, row.seq))
    _runs_out.cancel(market, row.ends, _timer_key(row))


def _end(market: Market, row: Suspension, kind: Kind, reason: str, at: int) -> None:
    """Article 16.4. One that is called off before its start is recorded with no span."""
    _drop(market, row)
    who, span = market[PARTICIPANTS][row.participant], {"begins": row.begins, "ends": at}
    if row.begins <= at:
        news = f"is free of suspension {row.seq} from {instant_text(at)}"
    else:
        news, span = f"has its planned suspension {row.seq} called off", {}
    _record(market, who, kind, ground_of(market, row), reason, news, suspension=row.seq, **span)


def ask_to_leave(market: Market, who: Participant, for_good: bool, reason: str) -> None:
    """Article 17. It changes nothing until an operator acts on it."""
    check_not_withdrawn(who)
    kind: Kind = "withdrawal_asked" if for_good else "suspension_asked"
    for row in reversed(record_of(market, who)):
        if row.kind == kind:
            raise Declined(
                "conflict", f"the operators already have that request, from seq {row.seq}"
            )
        if (row.kind, row.ground) == ("suspension", "own_request"):
            break
    news = f"asks to be {'withdrawn' if for_good else 'suspended'}"
    _record(market, who, kind, "own_request", reason, news)


def withdraw(market: Market, who: Participant, ground: WithdrawalGround, reason: str) -> None:
    """Its allocations and debts stand (Article 17), so its tokens still read what is its own."""
    check_not_withdrawn(who)
    roles = tuple(role for role in who.roles if role not in participants.STAFF)
    market[PARTICIPANTS].put(
        who.number, structs.replace(who, registration="withdrawn", roles=roles)
    )
    for row in market[SUSPENSIONS].under(who.number):  # their end would promise a return
        _drop(market, row)
    _record(market, who, "withdrawal", ground, reason, "is withdrawn for good", begins=market.now)


def amend(market: Market, old: Participant, new: Participant) -> None:
    """Store changed details. Losing the last agreement of a kind voids a registration (Article 16.9)."""
    check_not_withdrawn(old)
    lost = [
        group
        for border in market.grid.borders
        for group in border.agreements
        if border.running and old.has_one_of(group) and not new.has_one_of(group)
    ]
    if lost and old.registration == "valid":
        new = structs.replace(new, registration="void")
        reason = f"it no longer has the agreement {' or '.join(lost[0])}"
        news = "has a void registration until an operator renews it"
        _record(market, new, "void", "agreements", reason, news, begins=market.now)
    market[PARTICIPANTS].put(new.number, new)


def renew(market: Market, who: Participant, reason: str) -> None:
    check_not_withdrawn(who)
    if who.registration != "void":
        raise Declined("conflict", f"the registration of {who.eic} is not void")
    lacking = [who.lacks(b) for b in market.grid.borders if b.running and b.explicit]
    if lacking and all(lacking):
        raise Declined("conflict", f"{who.eic} still lacks the agreement {' or '.join(lacking[0])}")
    market[PARTICIPANTS].put(who.number, structs.replace(who, registration="valid"))
    news = "has its registration renewed"
    _record(market, who, "renewal", "agreements", reason, news, begins=market.now)
