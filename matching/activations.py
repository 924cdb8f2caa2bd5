"""RTE's activations of balancing offers, and the requests that are booked under them (Article 19.9).

This is the desk's view of things. Capacity itself moves in `balancing` and in `corrections`.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Literal

from msgspec import Struct, structs

from matching import calendar, limits, notices, offers, participants
from matching.amounts import to_mw
from matching.contracts import Contract
from matching.errors import Declined, quoted
from matching.kernel import layout
from matching.kernel.capacity import gate_closure
from matching.market import Market
from matching.tables import Table
from matching.timers import Due, timer

Legs = tuple[tuple[Contract, int], ...]
Profile = tuple[tuple[int, int], ...]  # units by quarter, in order, without zeros
State = Literal["open", "short", "covered", "expired", "cancelled"]
Difference = Literal["purpose", "entity", "amount", "time"]  # Article 19.9d


def by_quarter(legs: Iterable[tuple[Contract, int]]) -> Counter[int]:
    total: Counter[int] = Counter()
    for contract, units in legs:
        total.update(dict.fromkeys(contract.quarters, units))
    return +total


def profile(amounts: Counter[int]) -> Profile:
    return tuple(sorted((+amounts).items()))


def counted(stored: Profile) -> Counter[int]:
    return Counter(dict(stored))


def as_legs(amounts: Counter[int]) -> Legs:
    """The fewest contracts that add up to these amounts without overlapping."""
    legs: list[tuple[Contract, int]] = []
    for quarter, units in profile(amounts):
        if not legs or quarter not in legs[-1][0].quarters:
            fitting = (Contract.of(quarter, width) for width in (4, 2, 1) if quarter % width == 0)
            even = next(c for c in fitting if all(amounts[q] == units for q in c.quarters))
            legs.append((even, units))
    return tuple(legs)


def in_words(legs: Legs) -> str:
    """For a notice, which stays short however many legs there are."""
    shown = ", ".join(f"{to_mw(units)} MW in {contract}" for contract, units in legs[:4])
    return (shown or "nothing") + (f" and {len(legs) - 4} more" if legs[4:] else "")


def days_of(quarters: Iterable[int]) -> set[date]:
    return {calendar.day_of_quarter(quarter) for quarter in quarters}


class Cancellation(Struct, frozen=True):
    seq: int
    ts: int
    reason: str
    released: Profile


class Activation(Struct, frozen=True):
    number: int
    seq: int
    ts: int
    entity: str
    holder: int
    direction: int
    legs: Legs
    days: tuple[date, ...]  # in order
    closes: int  # its last balancing gate
    obtained: Profile = ()  # by balancing requests in the entity's name
    short: bool = False  # such a request got less than it asked
    expired: bool = False
    standard_requests: int = 0  # how many are booked under it
    cancellation: Cancellation | None = None

    @property
    def missing(self) -> Counter[int]:
        return by_quarter(self.legs) - counted(self.obtained)

    @property
    def is_open(self) -> bool:
        return not (self.cancellation or self.expired) and bool(self.missing)

    @property
    def state(self) -> State:
        """One that is short stays so after its gate, because the desk has yet to cancel it."""
        if self.cancellation:
            return "cancelled"
        if not self.missing:
            return "covered"
        return "short" if self.short else "expired" if self.expired else "open"


class Booking(Struct, frozen=True):
    """A request that came while its actor was activated, as it stands after any correction."""

    request: int  # its `seq`
    ts: int
    holder: int
    direction: int
    day: date  # the last that it concerns
    asked: Legs
    entity: str | None  # None: it is a standard allocation
    shares: tuple[tuple[int, Profile], ...]  # what it holds, by the activation that it counts to
    differences: tuple[Difference, ...] = ()  # as it was sent
    instalment: bool = False  # it only asked for too little, which later requests may make up
    correction: int | None = None  # the latest
    dismissal: str | None = None  # why the desk lets it stand

    @property
    def amounts(self) -> Counter[int]:
        return sum((counted(share) for _, share in self.shares), Counter())


ACTIVATIONS = Table("activations", int, Activation, day=lambda row: row.days[-1])
BOOKINGS = Table("bookings", int, Booking, day=lambda row: row.day)  # by the request's `seq`
_OPEN = Table("open_activations", tuple[int, int], int)  # by holder and number, the number
# The open activations under which standard requests are still booked, each with its holder.
_WATCHING = Table("watching_activations", int, int)


def activate(market: Market, code: str, direction: int, legs: Legs) -> Activation:
    """Record that RTE has activated an entity's offer. It reserves nothing and gives no priority."""
    holder = participants.owner_of(market, code)
    if holder is None:
        raise Declined("bad_request", f"entity: no participant has {quoted(code)}")
    check_explicit(market, direction, legs)
    if len(market[_OPEN].under(holder)) >= limits.OPEN_ACTIVATIONS_PER_ACTOR:
        most = f"{limits.OPEN_ACTIVATIONS_PER_ACTOR:,} open activations"
        raise Declined("too_large", f"the owner of {quoted(code)} has {most}: cancel some")
    ways = market.terms(market.now).ways
    closes = max(gate_closure(ways, direction, layout.BALANCING, c.first) for c, _ in legs)
    days = tuple(sorted({contract.day for contract, _ in legs}))
    number, when = market.number("activation"), (market.next_seq, market.now)
    row = Activation(number, *when, code, holder, direction, legs, days, closes)
    save(market, row)
    text = f"Activation {number}: {code}, {market.grid.name(direction)}, {in_words(legs)}."
    notices.notify(market, holder, "activation", text)
    return market[ACTIVATIONS][number]


def check_explicit(market: Market, direction: int, legs: Legs) -> None:
    border = market.grid.border(direction)
    if not (border.explicit and border.running):
        name = market.grid.name(direction)
        raise Declined("unknown_border", f"{name} takes no explicit requests")
    for contract, _ in legs:
        offers.check_in_memory(market, contract.quarters)


def save(market: Market, row: Activation) -> None:
    """Store an activation, and keep the indexes and its timer in step."""
    row = structs.replace(row, expired=market.now > row.closes)
    market[ACTIVATIONS].put(row.number, row)
    key, is_open = (row.holder, row.number), row.is_open
    if not is_open:
        market[_OPEN].delete(key)
        _gate_closes.cancel(market, row.closes + 1, str(row.number))
    elif key not in market[_OPEN]:
        market[_OPEN].put(key, row.number)
        _gate_closes.set(market, row.closes + 1, str(row.number))
    if not is_open or row.standard_requests >= limits.STANDARD_REQUESTS_PER_ACTIVATION:
        market[_WATCHING].delete(row.number)
    elif row.number not in market[_WATCHING]:
        market[_WATCHING].put(row.number, row.holder)


@timer("activation_closes")
def _gate_closes(market: Market, due: Due) -> None:
    row = market[ACTIVATIONS][int(due.key)]
    save(market, row)
    text = (
        f"The last gate of activation {row.number} ({row.entity}) has closed, "
        f"and it lacks {in_words(as_legs(row.missing))}."
    )
    notices.notify(market, notices.DESK, "activation_expired", text)


def watched(market: Market) -> frozenset[int]:
    """The participants whose standard requests the desk must see."""
    return frozenset(market[_WATCHING].values())


def open_to(
    market: Market, holder: int, direction: int, standard: bool = False
) -> list[Activation]:
    """An actor's open activations, or those of them that still take note of `standard` requests."""
    numbers = [n for n in market[_OPEN].under(holder) if not standard or n in market[_WATCHING]]
    rows = (market[ACTIVATIONS][number] for number in numbers)
    return [row for row in rows if row.direction == direction and market.now <= row.closes]


def open_entities(market: Market, holder: int) -> set[str]:
    return {market[ACTIVATIONS][number].entity for number in market[_OPEN].under(holder)}


def answered(
    candidates: Sequence[Activation], entity: str | None, asked: Counter[int]
) -> list[Activation]:
    """The activations that a request is most likely meant for: at least one for each day that has any.

    The right time counts first, then the right entity, then the exact amounts, then age.
    """

    def distance(row: Activation) -> tuple[bool, bool, bool, int]:
        missing = row.missing
        return not missing & asked, row.entity != entity, missing != asked, row.number

    ranked, rest = sorted(candidates, key=distance), asked.copy()
    chosen: list[Activation] = []
    for row in ranked:
        if rest & row.missing and (not chosen or row.entity == chosen[0].entity):
            chosen.append(row)
            rest -= row.missing
    for day in sorted(days_of(asked)):
        if not any(day in row.days for row in chosen):
            chosen += [row for row in ranked if day in row.days][:1]
    return chosen


def shared_out(
    chosen: Sequence[Activation], amounts: Counter[int]
) -> tuple[tuple[int, Profile], ...]:
    """Each activation gets what it lacks. What is over goes to the first of its day."""
    rest, shares = amounts.copy(), {}
    for row in chosen:
        shares[row.number] = rest & row.missing
        rest -= shares[row.number]
    for quarter, units in rest.items():
        day = calendar.day_of_quarter(quarter)
        shares[next((row for row in chosen if day in row.days), chosen[0]).number][quarter] += units
    return tuple((number, profile(share)) for number, share in shares.items())


def count(market: Market, booking: Booking, sign: int = 1) -> None:
    """Add a booking to what its activations have obtained, or take it off again.

    A wrong purpose or entity covers nothing: the actor may still send the right request.
    """
    for number, share in booking.shares:
        row = market[ACTIVATIONS].get(number)
        if row and row.entity == booking.entity and share:
            obtained = counted(row.obtained)
            obtained.update({quarter: sign * units for quarter, units in share})
            save(market, structs.replace(row, obtained=profile(obtained)))
