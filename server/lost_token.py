"""Taking in a new operator token from the server's folder, without a restart.

Whoever can write there can already read the journal and change the settings.
"""

import asyncio
from collections.abc import Callable
from pathlib import Path

import structlog

from gateway.dispatch import Dispatcher
from gateway.operations.internal import AdmitOperator
from gateway.registry import Call
from matching import tokens
from server import folder as layout
from server.errors import StopError

log = structlog.get_logger()

_LOOK_SECONDS = 0.5


async def watch(folder: Path, dispatcher: Dispatcher) -> None:
    """The waiting token becomes the folder's only once the journal has it, so a crash loses neither."""
    complaint = ""
    while True:
        await asyncio.sleep(_LOOK_SECONDS)
        if dispatcher.host.unavailable:
            continue
        try:
            token = await asyncio.to_thread(layout.operator_token, folder, layout.NEW_TOKEN)
            if token and await _admit(dispatcher, tokens.token_hash(token)):
                (folder / layout.NEW_TOKEN).replace(folder / layout.TOKEN)
                log.warning("operator token replaced from the folder")
        except (OSError, StopError) as error:
            if complaint != str(error):
                log.error("new operator token not taken", why=str(error))
            complaint = str(error)


async def _admit(dispatcher: Dispatcher, hashed: str) -> bool:
    """Whether the token is in force and on disk."""
    market, done = dispatcher.market, asyncio.Event()
    admitted = False

    def at_the_end_of_a_turn() -> Callable[[], None]:
        nonlocal admitted
        if hashed not in market[tokens.TOKENS] and not dispatcher.host.unavailable:
            # It must not push the timestamps of what still waits past a gate.
            now = dispatcher.inbox[0][1] - 1 if dispatcher.inbox else dispatcher.host.now()
            dispatcher.execute(Call(market, now), AdmitOperator(token_hash=hashed))
        admitted = hashed in market[tokens.TOKENS]
        return done.set

    dispatcher.read(at_the_end_of_a_turn)
    await done.wait()
    return admitted
