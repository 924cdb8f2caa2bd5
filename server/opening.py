"""What a server does between recovery and its first client."""

from gateway import warmup
from gateway.operations.internal import AdmitOperator, Configure
from gateway.registry import Call
from matching import RULES_VERSION, calendar, tokens
from matching.market import Market
from matching.participants import PARTICIPANTS
from server.errors import StopError
from server.sequencer import Sequencer
from server.settings import Settings


def check_kind(market: Market, rehearsal: bool) -> None:
    if market.seq and market.setup.rehearsal != rehearsal:
        held = (
            "a rehearsal's data: start it with --clock"
            if market.setup.rehearsal
            else "live data: start it without --clock"
        )
        raise StopError(f"rehearsal data and live data never mix, and this folder holds {held}")
    if market.setup.rules_version > RULES_VERSION:
        raise StopError(
            "this folder was last served by a later release, whose rules this one lacks"
        )


def check_time(market: Market, now: int, settings: Settings) -> None:
    """A clock that is wrong at the start has no step for `SystemClock` to notice."""
    gap_seconds = (now - market.ts) / calendar.SECOND_US
    says, ends = calendar.instant_text(now), calendar.instant_text(market.ts)
    said = f"the system clock says {says}, and the journal ends at {ends}"
    if gap_seconds < -settings.clock.max_step_seconds:
        raise StopError(f"{said}: put the clock right, or wait")
    if market.seq and gap_seconds > settings.clock.max_downtime_days * 86_400:
        raise StopError(f"{said}: put the clock right, or raise clock.max_downtime_days")


def configure(
    sequencer: Sequencer, settings: Settings, rehearsal: bool, operator_token: str | None
) -> None:
    """Queue the commands that bring the market in line with the folder. The next turn writes them."""
    market, dispatcher, setup = sequencer.market, sequencer.dispatcher, sequencer.market.setup
    dispatcher.decide()  # first the timers that fell due while the server was down
    wanted = Configure(
        rules_version=RULES_VERSION,
        rehearsal=rehearsal,
        grid=market.grid.revised(
            settings.eic_of_zone(), [border.border() for border in settings.borders]
        ),
        recurring_halts=tuple(halt.halt() for halt in settings.halts),
        keep_days=settings.storage.keep_days,
    )
    if any(
        getattr(wanted, key) != getattr(setup, key)
        for key in Configure.__struct_fields__
        if key != "id"
    ):
        dispatcher.execute(Call(market, sequencer.now()), wanted)
    if not market[PARTICIPANTS]:
        if operator_token is None:
            raise StopError(
                "a new market needs the file operator.token, which `tieline init` writes"
            )
        dispatcher.execute(
            Call(market, sequencer.now()),
            AdmitOperator(token_hash=tokens.token_hash(operator_token)),
        )


def warm_up(market: Market) -> None:
    """Compile or load every kernel now, so that no client waits for it. Nothing is changed."""
    warmup.run()
    market.ledger.warm()
