"""Registering participants, and listing them."""

from typing import Annotated, Literal, TypedDict

from msgspec import Meta

from gateway.fields import Eic, Message, Name
from gateway.registry import Call, Reading, command, query
from matching import limits, participants, tokens
from matching.participants import ENTITIES, PARTICIPANTS, Role

Agreement = Literal["rte", "amprion", "transnetbw"]


class Register(Message, tag="register", kw_only=True):
    eic: Eic
    name: Name
    roles: Annotated[tuple[Role, ...], Meta(min_length=1)]
    agreements: tuple[Agreement, ...] = ()
    entities: Annotated[tuple[Name, ...], Meta(max_length=limits.ENTITIES_PER_PARTICIPANT)] = ()
    rate_limit: Annotated[int, Meta(ge=0, le=1_000_000)] = limits.DEFAULT_COMMANDS_PER_SECOND


class Registered(TypedDict):
    eic: str


@command("operator", mints=True)
def register(call: Call, asked: Register) -> Registered:
    """Admit a participant. The reply shows its `token`, this once."""
    market = call.market
    new = participants.register(
        market, asked.eic, asked.name, asked.roles, asked.agreements, asked.rate_limit
    )
    participants.give_entities(market, new, asked.entities)
    tokens.issue(market, new.number, "first", call.minted)
    return {"eic": new.eic}


class Participants(Message, tag="participants"):
    pass


class ParticipantRow(TypedDict):
    eic: str
    name: str
    roles: list[Role]
    agreements: list[str]
    entities: list[str]
    rate_limit: int


class ParticipantList(TypedDict):
    participants: list[ParticipantRow]


@query("operator")
def list_participants(call: Reading, asked: Participants) -> ParticipantList:
    """Everyone who is registered."""
    entities: dict[int, list[str]] = {}
    for entity in call.market[ENTITIES].values():
        entities.setdefault(entity.owner, []).append(entity.code)
    rows: list[ParticipantRow] = [
        {
            "eic": who.eic,
            "name": who.name,
            "roles": list(who.roles),
            "agreements": list(who.agreements),
            "entities": entities.get(who.number, []),
            "rate_limit": who.rate_limit,
        }
        for who in call.market[PARTICIPANTS].values()
        if who.eic
    ]
    return {"participants": rows}
