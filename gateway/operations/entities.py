"""The balancing entities that can be activated, and whose they are."""

from typing import TypedDict

from gateway.desk_views import READERS, whose
from gateway.fields import Message
from gateway.registry import Reading, query
from gateway.views import Party, party
from matching import participants


class Entities(Message, tag="entities"):
    pass


class EntityRow(Party):
    entity: str


class EntityList(TypedDict):
    entities: list[EntityRow]


@query(*READERS)
def entities(call: Reading, asked: Entities) -> EntityList:
    """Every balancing entity with its owner, by code. A balancing actor gets its own."""
    market, only = call.market, whose(call, None)
    owners = {code: participants.owner_of(market, code) for code in market[participants.ENTITIES]}
    return {
        "entities": [
            {"entity": code, **party(market, owner)}
            for code, owner in sorted(owners.items())
            if owner is not None and only in (None, owner)
        ]
    }
