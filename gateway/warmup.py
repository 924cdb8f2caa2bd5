"""A tiny market that is played through at start-up, so that every kernel is compiled by then."""

from collections.abc import Awaitable
from datetime import date
from typing import Any

import orjson

from gateway import wire
from gateway.dispatch import Dispatcher
from gateway.operations.internal import AdmitOperator, Configure
from gateway.peers import ALONE, Peer
from gateway.registry import Call, Later
from matching import calendar, tokens
from matching.grid import Border, Grid
from matching.market import Market
from matching.participants import Participant

_WAY = {"from": "FR", "to": "DE"}
_LEGS = {"legs": [{"contract": "2027-01-12T13:00Z/PT15M", "mw": 1}], **_WAY}
_ROLES = {"roles": ["trader", "balancing", "sob", "desk", "operator"], "entities": ["E"]}
_SCRIPT: list[dict[str, Any]] = [
    {"op": "register", "id": "0", "eic": "10XFR-RTE------Q", "name": "warm-up", **_ROLES},
    {"op": "set_capacity", "start": "2027-01-12T13:00Z", "resolution": "PT15M", "mw": [9], **_WAY},
    {"op": "request", "id": "1", "purpose": "standard", "type": "IOC", **_LEGS},
    {"op": "flow", "id": "2", "type": "IOC", **_LEGS},
    {"op": "reverse", "id": "back", "flow": 0},
    {"op": "activate", "entity": "E", **_LEGS},
    {"op": "request", "id": "3", "purpose": "balancing", "entity": "E", "type": "IOC", **_LEGS},
    {"op": "capacity", "day": "2027-01-12", **_WAY},
    {"op": "allocations"},
    {"op": "hub_to_hub", "contract": "2027-01-12T13:00Z/PT15M"},
]


class _Host:
    unavailable: str | None = None

    def now(self) -> int:
        return calendar.parse_instant("2027-01-12T00:00Z")

    def wake(self) -> None:
        pass

    def head(self) -> tuple[int, str]:
        return 0, ""

    def archived(self, day: date) -> bytes | None:
        return None

    def later(
        self, later: Later[Any], asker: Participant | None, seq: int, id: str | None
    ) -> Awaitable[bytes]:
        raise NotImplementedError


def run() -> None:
    market, host, peer = Market(), _Host(), Peer("", tokens.token_hash("warm-up"))
    dispatcher = Dispatcher(market, host)
    grid = Grid((("FR", "FR"), ("DE", "DE")), (Border(("FR", "DE"), explicit=True),))
    setup = Configure(rules_version=0, rehearsal=True, grid=grid, recurring_halts=(), keep_days=1)
    for command in setup, AdmitOperator(token_hash=tokens.token_hash("warm-up")):
        dispatcher.execute(Call(market, host.now()), command)
    for step in _SCRIPT:
        message = step | {"flow": market.seq} if "flow" in step else step  # the one just before
        dispatcher.submit(peer, [wire.read_message(message)], ALONE, host.now())
        dispatcher.decide()
        reply = orjson.loads(peer.outbox.pop())
        if reply["op"] == "error":
            raise RuntimeError(f"the warm-up failed at {message['op']}: {reply['message']}")
        if "token" in reply:
            peer = Peer("", tokens.token_hash(reply["token"]))
