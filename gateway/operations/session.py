"""A connection's own business: who it is, what it watches, and what server it talks to."""

from typing import Annotated, TypedDict

from msgspec import Meta

from gateway import topics  # noqa: F401 - declares them all
from gateway.feeds import Subscribe
from gateway.fields import Instant, Message, Name, Way, way
from gateway.registry import Call, Reading, command, query
from matching import calendar, tokens
from matching.errors import Declined
from matching.participants import Participant, Role


class Identity(TypedDict):
    eic: str
    name: str
    roles: list[Role]


def _identity(participant: Participant) -> Identity:
    return {"eic": participant.eic, "name": participant.name, "roles": list(participant.roles)}


class Login(Message, tag="login", kw_only=True):
    token: Annotated[str, Meta(max_length=200)]


@query()
def login(call: Reading, asked: Login) -> None:
    """Give a WebSocket its token, where the client cannot send a header."""
    hashed = tokens.token_hash(asked.token)
    if tokens.bearer(call.market, hashed) is None:
        raise Declined("unauthorized", "the token is not valid")
    call.peer.token_hash, call.peer.known_at = hashed, -1


@query(websocket_only=True)
def subscribe(call: Reading, asked: Subscribe) -> None:
    """Get a snapshot of a topic, and then updates with absolute values."""
    call.dispatcher.feeds.subscribe(call, asked)


class Unsubscribe(Message, tag="unsubscribe", kw_only=True):
    topic: Name


@query(websocket_only=True)
def unsubscribe(call: Reading, asked: Unsubscribe) -> None:
    """End this connection's subscriptions to a topic."""
    call.dispatcher.feeds.unsubscribe(call.peer, asked.topic)


class Status(Message, tag="status"):
    pass


class Direction(Way):
    explicit: bool


class ServerStatus(TypedDict):
    now: str
    seq: int
    rehearsal: bool
    zones: dict[str, str]
    directions: list[Direction]
    you: Identity | None


@query()
def status(call: Reading, asked: Status) -> ServerStatus:
    """The server's clock and grid, and whom it takes the caller for."""
    grid = call.market.grid
    return {
        "now": calendar.instant_text(call.now),
        "seq": call.market.seq,
        "rehearsal": call.market.setup.rehearsal,
        "zones": dict(grid.zones),
        "directions": [
            {**way(grid, d), "explicit": grid.border(d).explicit} for d in grid.directions()
        ],
        "you": _identity(call.caller) if call.caller else None,
    }


class SetClock(Message, tag="set_clock", kw_only=True):
    to: Instant


@command("operator")
def set_clock(call: Call, asked: SetClock) -> None:
    """Move a rehearsal's clock forward."""
    if not call.market.setup.rehearsal:
        raise Declined(
            "bad_request", "set_clock exists only on a server that was started with --clock"
        )
    if asked.to < call.now:
        raise Declined(
            "bad_request",
            f"to: the clock only moves forward, and it is {calendar.instant_text(call.now)}",
        )
    call.market.configure(not_before=int(asked.to))
