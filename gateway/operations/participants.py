"""Registering participants, changing their details, and looking them up."""

from typing import Annotated, Literal, TypedDict

from msgspec import Meta, structs

from gateway import registry
from gateway.fields import Eic, Message, Name
from gateway.operations.conduct import MeasureRow, measure_row
from gateway.registry import Call, Reading, command, query
from matching import activations, conduct, limits, notices, participants, tokens
from matching.calendar import NEVER, instant_text
from matching.conduct import Ground
from matching.errors import Declined, quoted
from matching.kernel import layout
from matching.market import Market
from matching.participants import PARTICIPANTS, SUSPENSIONS, Participant, Role

Agreement = Literal["rte", "amprion", "transnetbw"]
Roles = Annotated[tuple[Role, ...], Meta(min_length=1)]
Entities = Annotated[tuple[Name, ...], Meta(max_length=limits.ENTITIES_PER_PARTICIPANT)]
RateLimit = Annotated[int, Meta(ge=0, le=1_000_000)]


class Register(Message, tag="register", kw_only=True):
    eic: Eic
    name: Name
    roles: Roles
    agreements: tuple[Agreement, ...] = ()
    entities: Entities = ()
    rate_limit: RateLimit = limits.DEFAULT_COMMANDS_PER_SECOND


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


class SuspensionRow(TypedDict):
    suspension: int
    ground: Ground
    reason: str
    begins: str
    ends: str | None
    balancing_only: bool


Status = Literal["active", "suspended", "suspended_from_balancing", "void", "withdrawn"]


class ParticipantRow(TypedDict):
    eic: str
    name: str
    roles: list[Role]
    agreements: list[str]
    entities: list[str]
    rate_limit: int
    status: Status
    strikes: int
    suspensions: list[SuspensionRow]  # in force or planned


def _row(market: Market, who: Participant, entities: list[str], now: int) -> ParticipantRow:
    suspensions = market[SUSPENSIONS].under(who.number)
    status: Status = "active"
    if who.registration != "valid":
        status = who.registration
    elif participants.suspension(market, who.number, layout.STANDARD, now):
        status = "suspended"
    elif participants.suspension(market, who.number, layout.BALANCING, now):
        status = "suspended_from_balancing"
    return {
        "eic": who.eic,
        "name": who.name,
        "roles": list(who.roles),
        "agreements": list(who.agreements),
        "entities": entities,
        "rate_limit": who.rate_limit,
        "status": status,
        "strikes": conduct.strikes(market, who),
        "suspensions": [
            {
                "suspension": row.seq,
                "ground": conduct.ground_of(market, row),
                "reason": row.reason,
                "begins": instant_text(row.begins),
                "ends": None if row.ends == NEVER else instant_text(row.ends),
                "balancing_only": row.balancing_only,
            }
            for row in suspensions
        ],
    }


def _entities(market: Market, who: Participant) -> list[str]:
    return participants.entities_by_owner(market).get(who.number, [])


class UpdateParticipant(Message, tag="update_participant", kw_only=True):
    participant: Eic
    name: Name | None = None
    roles: Roles | None = None
    agreements: tuple[Agreement, ...] | None = None
    entities: Entities | None = None
    rate_limit: RateLimit | None = None


@command("operator")
def update_participant(call: Call, asked: UpdateParticipant) -> ParticipantRow:
    """Replace the details that are given. Losing a needed agreement voids the registration at once."""
    market, old = call.market, participants.by_eic(call.market, asked.participant)
    given = {
        name: tuple(sorted(set(value))) if isinstance(value, tuple) else value
        for name, value in structs.asdict(asked).items()
        if value is not None and name not in ("id", "participant")
    }
    if not given:
        raise Declined("bad_request", "give name, roles, agreements, entities or rate_limit")
    text = f"An operator changed your {' and '.join(given).replace('_', ' ')}."
    notices.notify(market, old.number, "participant_changed", text)
    given.pop("entities", None)
    conduct.amend(market, old, structs.replace(old, **given))
    tokens.check_an_operator_is_left(market)
    if asked.entities is not None:
        leaving = [code for code in _entities(market, old) if code not in asked.entities]
        if busy := sorted(activations.open_entities(market, old.number).intersection(leaving)):
            why = "has an open activation, which the desk must cancel first"
            raise Declined("conflict", f"entities: {quoted(busy[0])} {why}")
        participants.release_entities(market, leaving)
        participants.give_entities(market, old, asked.entities)
    return _row(market, market[PARTICIPANTS][old.number], _entities(market, old), call.now)


class Participants(Message, tag="participants"):
    pass


class ParticipantList(TypedDict):
    participants: list[ParticipantRow]


@query("operator")
def list_participants(call: Reading, asked: Participants) -> ParticipantList:
    """Everyone who is registered."""
    market, entities = call.market, participants.entities_by_owner(call.market)
    everyone = (who for who in market[PARTICIPANTS].values() if who.eic)
    return {
        "participants": [
            _row(market, who, entities.get(who.number, []), call.now) for who in everyone
        ]
    }


class OneParticipant(Message, tag="participant", kw_only=True):
    participant: Eic | None = None


class ParticipantRecord(ParticipantRow):
    measures: list[MeasureRow]


@query(*registry.PARTICIPANTS)
def participant(call: Reading, asked: OneParticipant) -> ParticipantRecord:
    """Your registration, with every warning, strike and suspension. An operator may name another's."""
    market, who = call.market, call.subject(asked.participant)
    measures = [measure_row(market, row) for row in conduct.record_of(market, who)]
    return {**_row(market, who, _entities(market, who), call.now), "measures": measures}
