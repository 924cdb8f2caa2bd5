"""Cutting allocated capacity in force majeure or an emergency (Article 9.2)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Literal, NamedTuple

from msgspec import Struct, structs

from matching import notices, offers
from matching.activations import BOOKINGS, Booking, profile
from matching.amounts import to_mw
from matching.changes import Move, Offer
from matching.contracts import Contract
from matching.days import Day
from matching.kernel.layout import BALANCING, IMPLICIT, STANDARD
from matching.market import Market
from matching.participants import PARTICIPANTS
from matching.tables import Table

Reason = Literal["force_majeure", "emergency"]


class Cut(Struct, frozen=True):
    quarter: int
    holder: int
    purpose: int
    units: int


class Curtailment(Struct, frozen=True):
    number: int
    seq: int
    ts: int
    direction: int
    contract: Contract
    units: int  # as ordered; a quarter in which less is held loses less
    reason: Reason
    cuts: tuple[Cut, ...]


# By delivery day and number. Rows outlive the day's book, because prices may come much later.
CURTAILMENTS = Table("curtailments", tuple[date, int], Curtailment)


class Step(NamedTuple):
    """What a curtailment does to one quarter, and how it leaves the direction."""

    quarter: int
    cuts: list[Cut]
    offered: int
    available: int
    lowered: int


class _Stake(NamedTuple):
    """What one holder has in one quarter, for itself or as the shared order book."""

    holder: int
    purpose: int
    netted: int
    balancing: int
    net: int


def share(total: int, weights: Sequence[int]) -> list[int]:
    """Parts in proportion that add up to `total`, by largest remainder. A tie goes to the first."""
    whole = sum(weights)
    if total >= whole:
        return list(weights)
    parts = [total * weight // whole for weight in weights]
    ranked = sorted(range(len(weights)), key=lambda n: -(total * weights[n] % whole))
    for n in ranked[: total - sum(parts)]:
        parts[n] += 1
    return parts


def plan(market: Market, direction: int, contract: Contract, units: int) -> list[Step]:
    """Who would lose what. It changes nothing."""
    offers.check_in_memory(market, contract.quarters)
    day, steps = market.book_of(contract.day), []
    for quarter in contract.quarters:
        n = quarter - day.quarters.start
        cuts = list(_cuts(_stakes(market, day, direction, n), quarter, units))
        before = int(day.available[n, direction])
        freed = before + sum(cut.units for cut in cuts)
        after = min(freed, max(before, 0))  # what is freed must not be allocated again
        offered = int(day.cells["offered"][n, direction]) - (freed - after)
        steps.append(Step(quarter, cuts, offered, after, freed - after))
    return steps


def _stakes(market: Market, day: Day, direction: int, n: int) -> list[_Stake]:
    """Each holder's stakes, in the order of registration."""
    on_border = day.accounts[:, 1] >> 1 == direction >> 1
    held = {
        (holder, way): amounts
        for (holder, way), amounts in zip(
            day.accounts[on_border].tolist(), day.held[on_border, n].tolist(), strict=True
        )
    }
    # The book knows the implicit total, not whose it is: it goes to those who can send flows,
    # and first to those who can do nothing else.
    roles = {holder: market[PARTICIPANTS][holder].roles for holder, _ in held}
    unclaimed = [int(day.cells["implicit"][n, way]) for way in (direction, direction ^ 1)]
    stakes = []
    for holder in sorted(roles, key=lambda h: ("trader" in roles[h], "sob" not in roles[h], h)):
        netted, balancing = held.get((holder, direction), (0, 0))
        netted_back, balancing_back = held.get((holder, direction ^ 1), (0, 0))
        flows = flows_back = 0
        if "sob" in roles[holder]:
            flows, flows_back = min(netted, unclaimed[0]), min(netted_back, unclaimed[1])
            unclaimed = [unclaimed[0] - flows, unclaimed[1] - flows_back]
            stakes.append(_Stake(holder, IMPLICIT, flows, 0, flows - flows_back))
        net = netted + balancing - netted_back - balancing_back - (flows - flows_back)
        stakes.append(_Stake(holder, STANDARD, netted - flows, balancing, net))
    return sorted(stakes)


def _cuts(stakes: list[_Stake], quarter: int, units: int) -> Iterator[Cut]:
    order_book = [stake for stake in stakes if stake.purpose == IMPLICIT]
    parties = [[stake] for stake in stakes if stake.purpose != IMPLICIT]
    parties = sorted([*parties, order_book])  # the shared order book counts as one
    nets = [max(0, sum(stake.net for stake in party)) for party in parties]
    for party, part in zip(parties, share(units, nets), strict=True):
        for stake, lost in zip(party, share(part, [max(0, s.net) for s in party]), strict=True):
            netted = min(lost, stake.netted)  # netted allocations go before balancing ones
            for purpose, amount in (stake.purpose, netted), (BALANCING, lost - netted):
                if amount:
                    yield Cut(quarter, stake.holder, purpose, amount)


def losses(cuts: Sequence[Cut]) -> dict[tuple[int, int], int]:
    """The units lost by holder and quarter, in that order."""
    lost: dict[tuple[int, int], int] = {}
    for cut in cuts:
        lost[cut.holder, cut.quarter] = lost.get((cut.holder, cut.quarter), 0) + cut.units
    return dict(sorted(lost.items()))


def curtail(
    market: Market, direction: int, contract: Contract, units: int, reason: Reason
) -> tuple[int | None, list[Step]]:
    """Carry the plan out, and tell those concerned. One that cuts nothing gets no number or notice."""
    steps = plan(market, direction, contract, units)
    cuts = tuple(cut for step in steps for cut in step.cuts)
    if not cuts:
        return None, steps
    number = market.number("curtailment")
    for step in steps:
        for cut in step.cuts:
            market.change(Move(cut.holder, direction, cut.purpose, cut.quarter, [-cut.units]))
        if step.lowered:
            market.change(Offer(direction, step.quarter, [step.offered]))
    row = Curtailment(number, market.next_seq, market.now, direction, contract, units, reason, cuts)
    market[CURTAILMENTS].put((contract.day, number), row)
    _cut_bookings(market, row)
    _tell(market, row)
    return number, steps


def _cut_bookings(market: Market, row: Curtailment) -> None:
    """The desk's bookings hold no more than their holder still does, and lose in proportion.

    Otherwise cancelling one activation would release what another had obtained.
    """
    booked: dict[tuple[int, int], list[int]] = {}
    for booking in market[BOOKINGS].values():
        if booking.direction == row.direction:
            purpose = STANDARD if booking.entity is None else BALANCING
            booked.setdefault((booking.holder, purpose), []).append(booking.request)
    for cut in row.cuts:
        if requests := booked.get((cut.holder, cut.purpose)):
            day = market.book_of(row.contract.day, cut.holder)
            held = day.held_by(cut.holder, row.direction)[cut.quarter - day.quarters.start]
            left = int(held["balancing" if cut.purpose == BALANCING else "netted"])
            _fit(market, [market[BOOKINGS][request] for request in requests], cut.quarter, left)


def _fit(market: Market, bookings: list[Booking], quarter: int, units: int) -> None:
    parts = [dict(amounts).get(quarter, 0) for one in bookings for _, amounts in one.shares]
    kept = iter(share(units, parts))
    for booking in bookings:
        shares = tuple(
            (number, profile(Counter(dict(amounts) | {quarter: next(kept)})))
            for number, amounts in booking.shares
        )
        if shares != booking.shares:
            market[BOOKINGS].put(booking.request, structs.replace(booking, shares=shares))


def _tell(market: Market, row: Curtailment) -> None:
    about = f"{market.grid.name(row.direction)}, {row.reason.replace('_', ' ')}"
    head = f"Curtailment {row.number} ({about})"
    text = f"{head} takes up to {to_mw(row.units)} MW from {row.contract}."
    notices.notify(market, notices.EVERYONE, "curtailment", text)
    lines: dict[int, list[str]] = {}
    for (holder, quarter), units in losses(row.cuts).items():
        lines.setdefault(holder, []).append(f"{to_mw(units)} MW in {Contract.of(quarter)}")
    for holder, parts in lines.items():
        notices.notify(market, holder, "curtailed", f"{head} costs you {', '.join(parts)}.")
    if balancing := losses([cut for cut in row.cuts if cut.purpose == BALANCING]):
        whose = ", ".join(
            f"{to_mw(units)} MW in {Contract.of(quarter)} of {market[PARTICIPANTS][holder].name}"
            for (holder, quarter), units in balancing.items()
        )
        text = f"{head} cuts balancing allocations: {whose}."
        notices.notify(market, notices.DESK, "balancing_curtailed", text)


def between(market: Market, first: date, last: date) -> list[Curtailment]:
    """Those of some delivery days, the last included."""
    rows = market[CURTAILMENTS]
    return [rows[key] for key in rows.keys_between((first,), (last, float("inf")))]
