"""Commands that only the server sends: its settings, and timers that are due."""

from gateway.fields import Message
from gateway.registry import Call, internal
from matching import housekeeping, notices, participants, timers, tokens
from matching.grid import Grid
from matching.participants import FIRST_OPERATOR, PARTICIPANTS
from matching.setup import RecurringHalt


class Configure(Message, tag="configure", kw_only=True):
    rules_version: int
    rehearsal: bool
    grid: Grid
    recurring_halts: tuple[RecurringHalt, ...]
    keep_days: int


@internal
def configure(call: Call, asked: Configure) -> None:
    first = call.market.seq == 0
    call.market.configure(
        rules_version=asked.rules_version,
        rehearsal=asked.rehearsal,
        grid=asked.grid,
        recurring_halts=asked.recurring_halts,
        keep_days=asked.keep_days,
    )
    if first:
        housekeeping.start(call.market)


class AdmitOperator(Message, tag="admit_operator", kw_only=True):
    token_hash: str


@internal
def admit_operator(call: Call, asked: AdmitOperator) -> None:
    """Make the token in the server's folder an operator's, in place of the one that was there."""
    market = call.market
    if market[PARTICIPANTS]:
        text = f"The token {tokens.FOLDER_TOKEN} was replaced from the server's folder."
        notices.notify(market, notices.OPERATORS, "token", text)
    else:
        participants.register(market, "", "operator", ["operator"], [], 0)
    tokens.replace(market, FIRST_OPERATOR, tokens.FOLDER_TOKEN, asked.token_hash)


class RunTimer(Message, tag="run_timer", kw_only=True):
    name: str
    key: str
    at: int
    woken: int


@internal
def run_timer(call: Call, asked: RunTimer) -> None:
    timers.run(call.market, asked.name, timers.Due(asked.key, asked.at, asked.woken))


class DropTimer(Message, tag="drop_timer", kw_only=True):
    name: str
    key: str
    at: int


@internal
def drop_timer(call: Call, asked: DropTimer) -> None:
    """Give up a timer that failed, which would otherwise stop the queue for good."""
    call.market[timers.TIMERS].delete((asked.at, asked.name, asked.key))
    text = f"The timer {asked.name} {asked.key} failed and was dropped. The server's log says why."
    notices.notify(call.market, notices.OPERATORS, "timer_failed", text)
