"""Who takes part, in which roles, and what each may do at a given instant (Articles 11 to 17)."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from msgspec import Struct, structs
from stdnum.eu import eic as eic_code

from matching import limits
from matching.calendar import NEVER
from matching.errors import Declined, quoted
from matching.grid import Border
from matching.kernel import layout
from matching.tables import Table

if TYPE_CHECKING:
    from matching.market import Market

Role = Literal["trader", "balancing", "sob", "desk", "operator"]
Registration = Literal["valid", "void", "withdrawn"]

STAFF: tuple[Role, ...] = ("desk", "operator")  # the roles that see other participants' business

SERVER = 0  # the sender of timers and settings; participants count from 1
FIRST_OPERATOR = 1  # the account that the server's folder opens, and that has no EIC code

ROLE_FOR_PURPOSE: dict[int, Role] = {
    layout.STANDARD: "trader",
    layout.BALANCING: "balancing",
    layout.IMPLICIT: "sob",
}


class Participant(Struct, frozen=True):
    number: int
    eic: str  # empty for the operator that the server's folder names
    name: str
    roles: tuple[Role, ...]
    agreements: tuple[str, ...]
    rate_limit: int
    registered: int
    registration: Registration = "valid"

    def has_one_of(self, agreements: Sequence[str]) -> bool:
        return any(agreement in self.agreements for agreement in agreements)

    def lacks(self, border: Border) -> tuple[str, ...]:
        """The first group of agreements of which it has none (Article 14), or ()."""
        return next((group for group in border.agreements if not self.has_one_of(group)), ())


class Entity(Struct, frozen=True):
    """A balancing entity. It keeps its number for good, since requests are stored with it."""

    number: int
    code: str
    owner: int


class Suspension(Struct, frozen=True):
    """One that is in force or planned. `conduct` keeps the record of those that are over."""

    participant: int
    seq: int
    reason: str
    begins: int
    ends: int = NEVER
    balancing_only: bool = False

    def bars(self, purpose: int, now: int) -> bool:
        applies = purpose == layout.BALANCING or not self.balancing_only
        return applies and self.begins <= now < self.ends


PARTICIPANTS = Table("participants", int, Participant)
NUMBER_OF_EIC = Table("eic_numbers", str, int)
ENTITIES = Table("entities", str, Entity)
SUSPENSIONS = Table("suspensions", tuple[int, int], Suspension)  # by participant and `seq`


def parse_eic(text: str) -> str:
    code: str = eic_code.compact(text.upper())
    if not eic_code.is_valid(code):
        raise ValueError(
            f"{quoted(text)} is not an EIC code: 16 characters, the last a check character"
        )
    return code


def by_eic(market: "Market", eic: str) -> Participant:
    if eic not in market[NUMBER_OF_EIC]:
        raise Declined("not_found", f"participant: {eic} is not registered")
    return market[PARTICIPANTS][market[NUMBER_OF_EIC][eic]]


def register(
    market: "Market",
    eic: str,
    name: str,
    roles: Sequence[Role],
    agreements: Sequence[str],
    rate_limit: int,
) -> Participant:
    if eic in market[NUMBER_OF_EIC]:
        raise Declined("bad_request", f"eic: {eic} is already registered")
    if len(market[PARTICIPANTS]) >= limits.PARTICIPANTS:
        raise Declined("too_large", f"a server takes at most {limits.PARTICIPANTS:,} participants")
    number = len(market[PARTICIPANTS]) + 1
    roles, agreements = tuple(sorted(set(roles))), tuple(sorted(set(agreements)))
    market[PARTICIPANTS].put(
        number, Participant(number, eic, name, roles, agreements, rate_limit, market.now)
    )
    if eic:
        market[NUMBER_OF_EIC].put(eic, number)
    return market[PARTICIPANTS][number]


def owner_of(market: "Market", code: str) -> int | None:
    entity = market[ENTITIES].get(code)
    return entity.owner if entity and entity.owner != SERVER else None


def entities_by_owner(market: "Market") -> dict[int, list[str]]:
    codes: dict[int, list[str]] = {}
    for entity in market[ENTITIES].values():
        codes.setdefault(entity.owner, []).append(entity.code)
    return codes


def release_entities(market: "Market", codes: Sequence[str]) -> None:
    for code in codes:
        market[ENTITIES].put(code, structs.replace(market[ENTITIES][code], owner=SERVER))


def give_entities(market: "Market", owner: Participant, codes: Sequence[str]) -> None:
    entities = market[ENTITIES]
    for code in codes:
        known = entities.get(code)
        if known and known.owner not in (SERVER, owner.number):
            raise Declined(
                "bad_request", f"entities: {quoted(code)} belongs to another participant"
            )
        entities.put(code, Entity(known.number if known else len(entities) + 1, code, owner.number))


def suspension(market: "Market", participant: int, purpose: int, now: int) -> Suspension | None:
    """The suspension that bars a participant for longest, if any does."""
    barring = [row for row in market[SUSPENSIONS].under(participant) if row.bars(purpose, now)]
    return max(barring, key=lambda row: row.ends, default=None)


def standing(participant: Participant, purpose: int) -> int:
    """The kernel's verdict on a participant's requests for one purpose, suspensions apart."""
    if ROLE_FOR_PURPOSE[purpose] not in participant.roles:
        return layout.NO_ROLE
    # The agreements are a condition of explicit allocation alone (Article 14).
    void = participant.registration == "void" and purpose != layout.IMPLICIT
    return (
        layout.NO_AGREEMENT if void or participant.registration == "withdrawn" else layout.ACCEPTED
    )
