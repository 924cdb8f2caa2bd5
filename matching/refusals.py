"""The kernel's verdicts in words: which field or contract, and which limit or time was missed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from matching import halts, participants
from matching.calendar import NEVER, instant_text
from matching.contracts import Contract
from matching.errors import Code, Declined, quoted
from matching.kernel import layout
from matching.kernel.capacity import gate_closure
from matching.participants import PARTICIPANTS, ROLE_FOR_PURPOSE, Suspension

if TYPE_CHECKING:
    from matching.market import Market

CODES: dict[int, Code] = {
    layout.ID_REUSED: "id_reused",
    layout.NO_BORDER: "unknown_border",
    layout.NO_ROLE: "forbidden",
    layout.NO_AGREEMENT: "forbidden",
    layout.SUSPENDED: "suspended",
    layout.GATE_NOT_OPEN: "gate_not_open",
    layout.GATE_CLOSED: "gate_closed",
    layout.HALTED: "halted",
    layout.NOT_PUBLISHED: "not_published",
}

WITHDRAWN = "the registration is withdrawn for good"


def id_reused(id: str) -> Declined:
    return Declined("id_reused", f"id: {quoted(id)} was already used, with other content")


def of_order(market: "Market", order: Sequence[int], id: str, verdict: int, leg: int) -> Declined:
    """Why the kernel declined an order, given as its words."""
    if verdict == layout.ID_REUSED:
        return id_reused(id)
    holder, purpose, now = order[layout.HOLDER], order[layout.PURPOSE], order[layout.TS]
    source, target = order[layout.SOURCE], order[layout.TARGET]
    direction = int(market.between[source, target])
    contract = Contract(order[layout.ORDER_HEAD + 2 * leg])
    way = f"from {market.grid.zone_name(source)} to {market.grid.zone_name(target)}"
    if verdict == layout.NO_ROLE:
        message = f"this needs the role {ROLE_FOR_PURPOSE[purpose]}"
    elif verdict == layout.NO_BORDER:
        kind = "route" if purpose == layout.IMPLICIT else "border that takes explicit requests"
        message = f"there is no {kind} {way}"
    elif verdict == layout.NO_AGREEMENT:
        message = _no_agreement(market, holder, direction)
    elif verdict == layout.SUSPENDED:
        suspension = participants.suspension(market, holder, purpose, now)
        assert suspension is not None
        message = of_suspension(suspension)
    elif purpose == layout.IMPLICIT:
        message = f"{contract} is more than {market.setup.keep_days + 1} days ahead"
    else:
        return of_contract(market, direction, purpose, contract, now, verdict)
    return Declined(CODES[verdict], message)


def of_contract(
    market: "Market", direction: int, purpose: int, contract: Contract, now: int, verdict: int
) -> Declined:
    """Why a direction is shut for a contract."""
    if verdict == layout.GATE_NOT_OPEN:
        why = (
            f"the gate opens at {instant_text(market.grid.border(direction).opening(contract.day))}"
        )
    elif verdict == layout.GATE_CLOSED:
        closed = gate_closure(market.terms(market.now).ways, direction, purpose, contract.first)
        why = f"the gate closed at {instant_text(closed)}, and this came at {instant_text(now)}"
    elif verdict == layout.HALTED:
        halt = next(
            h for h in halts.in_force(market, now) if h.covers(direction, contract.quarters)
        )
        why = f"allocation is halted{_until(halt.ends)}: {halt.reason}"
    else:
        why = "no capacity is published"
    return Declined(CODES[verdict], f"{contract} from {market.grid.name(direction)}: {why}")


def _no_agreement(market: "Market", holder: int, direction: int) -> str:
    who = market[PARTICIPANTS][holder]
    if who.registration == "withdrawn":
        return WITHDRAWN
    if who.registration == "void":
        return "the registration is void since an agreement ended, until an operator renews it"
    group = who.lacks(market.grid.border(direction))
    return f"requests from {market.grid.name(direction)} need the agreement {' or '.join(group)}"


def of_suspension(row: Suspension) -> str:
    scope = " from balancing requests" if row.balancing_only else ""
    return f"suspended{scope}{_until(row.ends)}: {row.reason}"


def _until(end: int) -> str:
    return "" if end == NEVER else f" until {instant_text(end)}"
