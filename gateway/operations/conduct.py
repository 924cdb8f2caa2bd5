"""Warning, suspending and withdrawing participants, and the regulator's report of it."""

from datetime import date
from typing import TypedDict

from gateway.fields import Day, Eic, Instant, Message, Number, Text
from gateway.registry import Call, Reading, command, query
from gateway.views import Party, party
from matching import calendar, conduct, participants, tokens
from matching.calendar import NEVER, instant_text
from matching.conduct import MEASURES, Ground, Kind, Measure, SuspensionGround, WithdrawalGround
from matching.errors import Declined
from matching.market import Market
from matching.participants import Participant


class _Step(Message, kw_only=True):
    participant: Eic
    reason: Text

    def who(self, call: Call) -> Participant:
        return participants.by_eic(call.market, self.participant)


class Warn(_Step, tag="warn", kw_only=True):
    remedy_by: Instant


@command("operator")
def warn(call: Call, asked: Warn) -> None:
    """Tell a participant of a breach, and by when it must put things right."""
    conduct.warn(call.market, asked.who(call), asked.reason, int(asked.remedy_by))


class Suspend(_Step, tag="suspend", kw_only=True):
    ground: SuspensionGround
    begins: Instant | None = None
    ends: Instant | None = None


class Suspended(TypedDict):
    suspension: int


@command("operator")
def suspend(call: Call, asked: Suspend) -> Suspended:
    """Bar a participant's requests. A `breach` needs a warning first, and a `disturbance` an end."""
    begins, ends = int(asked.begins or call.now), int(asked.ends or NEVER)
    conduct.suspend(call.market, asked.who(call), asked.ground, asked.reason, begins, ends)
    return {"suspension": call.market.next_seq}


class Lift(_Step, tag="lift", kw_only=True):
    suspension: Number | None = None


@command("operator")
def lift(call: Call, asked: Lift) -> Suspended:
    """End a suspension, or call off a planned one. Name it if the participant has several."""
    return {
        "suspension": conduct.lift(call.market, asked.who(call), asked.suspension, asked.reason)
    }


class Withdraw(_Step, tag="withdraw", kw_only=True):
    ground: WithdrawalGround


@command("operator")
def withdraw(call: Call, asked: Withdraw) -> None:
    """End a participation for good. Its allocations stand."""
    conduct.withdraw(call.market, asked.who(call), asked.ground, asked.reason)
    tokens.check_an_operator_is_left(call.market)


class Renew(_Step, tag="renew", kw_only=True):
    pass


@command("operator")
def renew(call: Call, asked: Renew) -> None:
    """Make a void registration valid again, once the participant has its agreements back."""
    conduct.renew(call.market, asked.who(call), asked.reason)


class AskToLeave(Message, tag="ask_to_leave", kw_only=True):
    reason: Text
    for_good: bool = False


@command("trader", "balancing", "sob")
def ask_to_leave(call: Call, asked: AskToLeave) -> None:
    """Ask the operators to suspend you, or with `for_good` to withdraw you."""
    conduct.ask_to_leave(call.market, call.sender, asked.for_good, asked.reason)


class MeasureRow(Party):
    seq: int
    ts: int
    kind: Kind
    ground: Ground
    article: str
    reason: str
    begins: str | None
    ends: str | None  # for a warning, the end of the time to put things right
    suspension: int | None


def measure_row(market: Market, row: Measure) -> MeasureRow:
    return {
        "seq": row.seq,
        "ts": row.ts,
        **party(market, row.participant),
        "kind": row.kind,
        "ground": row.ground,
        "article": conduct.ARTICLES[row.ground],
        "reason": row.reason,
        "begins": None if row.begins is None else instant_text(row.begins),
        "ends": None if row.ends is None else instant_text(row.ends),
        "suspension": row.suspension,
    }


class RegulatorReport(Message, tag="regulator_report", kw_only=True):
    day: Day | None = None
    until: Day | None = None
    participant: Eic | None = None


class Measures(TypedDict):
    measures: list[MeasureRow]


@query("operator")
def regulator_report(call: Reading, asked: RegulatorReport) -> Measures:
    """Warnings, strikes, suspensions with their ends, and withdrawals, from `day` up to `until`.

    A suspension that was imposed earlier is listed too if it lasted into the period.
    """
    market, first, last = call.market, asked.day or date.min, asked.until or date.max
    if last < first:
        raise Declined("bad_request", f"until: {last} is before {first}")
    if asked.participant:
        rows = conduct.record_of(market, participants.by_eic(market, asked.participant))
    else:
        rows = list(market[MEASURES].values())
    over = {
        row.suspension
        for row in rows
        if row.kind in ("suspension_lifted", "suspension_ended") and calendar.day_of(row.ts) < first
    }
    gone = {r.participant for r in rows if r.kind == "withdrawal" and calendar.day_of(r.ts) < first}

    def reported(row: Measure) -> bool:
        day = calendar.day_of(row.ts)
        lasting = row.kind == "suspension" and row.seq not in over and row.participant not in gone
        return day <= last and (first <= day or lasting)

    ordered = sorted(filter(reported, rows), key=lambda row: row.seq)
    return {"measures": [measure_row(market, row) for row in ordered]}
