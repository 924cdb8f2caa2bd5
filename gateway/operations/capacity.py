"""Publishing capacity, and reading what is left of it."""

from typing import Annotated, TypedDict

import numpy as np
from msgspec import Meta, field

from gateway.fields import (
    QUARTER_HOUR,
    Day,
    Instant,
    Message,
    OnDirection,
    Part,
    SignedMw,
    Way,
    Width,
    Zone,
)
from gateway.registry import Call, Reading, command, query
from matching import limits, offers, refusals
from matching.amounts import to_mw
from matching.calendar import instant_text
from matching.contracts import contracts_of
from matching.errors import Declined
from matching.kernel import layout
from matching.kernel.capacity import fill_verdicts, gate_closure
from matching.market import Market

Steps = Annotated[list[SignedMw], Meta(min_length=1)]


class Capacity(OnDirection, tag="capacity", kw_only=True):
    day: Day
    resolution: Width = QUARTER_HOUR


class ContractCapacity(TypedDict):
    contract: str
    label: str
    initial: float | None
    offered: float | None
    available: float | None
    allocated: float | None
    state: str


class DayCapacity(TypedDict):
    seq: int
    gate_opens: str
    gates_close: list[int]
    contracts: list[ContractCapacity]


@query()
def capacity(call: Reading, asked: Capacity) -> DayCapacity:
    """A direction's capacity for each contract of a day, and whether it takes a standard request."""
    market, width = call.market, int(asked.resolution)
    direction, terms = asked.direction(market.grid), market.terms(call.now)
    day = call.archived(asked.day) or market.book_of(asked.day, 0)
    cells, contracts = day.cells[:, direction], contracts_of(asked.day, width)
    verdicts = np.empty(len(contracts), np.int64)
    fill_verdicts(
        market.book.arrays,
        terms,
        direction,
        layout.STANDARD,
        day.quarters.start,
        width,
        call.now,
        verdicts,
    )
    # A half-hour or an hour has the least that any of its quarters has (Appendix 3).
    columns = [cells["published"], cells["initial"], cells["offered"], day.available[:, direction]]
    least = (
        np.array([*columns, cells["netted"] + cells["balancing"]]).reshape(5, -1, width).min(axis=2)
    )
    rows: list[ContractCapacity] = [
        {
            "contract": str(contract),
            "label": contract.label,
            "initial": to_mw(initial) if published else None,
            "offered": to_mw(offered) if published else None,
            "available": to_mw(available) if published else None,
            "allocated": to_mw(allocated) if published else None,
            "state": refusals.CODES.get(verdict, "open"),
        }
        for contract, verdict, (published, initial, offered, available, allocated) in zip(
            contracts, verdicts.tolist(), least.T.tolist(), strict=True
        )
    ]
    return {
        "seq": market.seq,
        "gate_opens": instant_text(market.grid.border(direction).opening(asked.day)),
        "gates_close": [
            gate_closure(terms.ways, direction, layout.STANDARD, c.first) for c in contracts
        ],
        "contracts": rows,
    }


class SetCapacity(OnDirection, tag="set_capacity", kw_only=True):
    start: Instant
    resolution: Width
    mw: Steps


@command("operator")
def set_capacity(call: Call, asked: SetCapacity) -> None:
    """Set what is offered, one signed value for each step from `start` on."""
    _publish(call.market, asked.direction(call.market.grid), asked)


class Series(Part, kw_only=True):
    source: Zone = field(name="from")
    target: Zone = field(name="to")
    start: Instant
    resolution: Width
    mw: Steps


class LoadCapacity(Message, tag="load_capacity", kw_only=True):
    series: Annotated[list[Series], Meta(min_length=1)]


class Loaded(Way):
    quarters: int


class Load(TypedDict):
    loaded: list[Loaded]
    skipped: list[Loaded]


@command("operator", body_bytes=limits.UPLOAD_BYTES)
def load_capacity(call: Call, asked: LoadCapacity) -> Load:
    """Set many series as one command, all or nothing. Borders that are not run here are skipped."""
    grid = call.market.grid
    loaded: dict[tuple[str, str], int] = {}
    skipped: dict[tuple[str, str], int] = {}
    for series in asked.series:
        try:
            direction = grid.direction(series.source, series.target)
        except Declined:
            direction = None
        if direction is None or not grid.border(direction).running:
            tally, ends = skipped, (series.source[:32], series.target[:32])
        else:
            tally, ends = loaded, grid.ends(direction)
        tally[ends] = tally.get(ends, 0) + len(series.mw) * series.resolution
        if tally is loaded and direction is not None:
            if sum(loaded.values()) > limits.LOAD_QUARTERS:
                most = f"one load may hold {limits.LOAD_QUARTERS:,} quarter-hours"
                raise Declined(
                    "too_large", f"{most}: split it by month, or by direction with --from and --to"
                )
            _publish(call.market, direction, series)
    if not loaded:
        named = ", ".join(f"{source} to {target}" for source, target in list(skipped)[:8])
        raise Declined("unknown_border", f"this server runs none of these borders: {named}")
    return {"loaded": _listed(loaded), "skipped": _listed(skipped)}


def _listed(tally: dict[tuple[str, str], int]) -> list[Loaded]:
    return [{"from": source, "to": target, "quarters": n} for (source, target), n in tally.items()]


def _publish(market: Market, direction: int, series: SetCapacity | Series) -> None:
    first, width = series.start.quarter("start", series.resolution), series.resolution
    offers.check_in_memory(market, range(first, first + len(series.mw) * width))
    offers.publish(market, direction, first, np.repeat(series.mw, width).tolist())
