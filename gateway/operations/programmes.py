"""Earlier positions, programmes, nominations and their matching (Articles 10.2b, 22 and 23)."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby
from typing import Annotated, NamedTuple, TypedDict, TypeVar

from msgspec import Meta, field

from auctions import chain
from gateway import fields, revisions
from gateway.fields import Eic, Instant, Name, OnDirection, Part, SignedMw, Width, Zone
from gateway.registry import PARTICIPANTS, Call, History, Later, Reading, command, query
from gateway.revisions import Sourced
from gateway.views import Party, named, whose
from matching import calendar, earlier, limits, participants, programmes
from matching.amounts import to_mw
from matching.contracts import Contract, contract_text, contracts_of
from matching.days import Day
from matching.errors import Declined, quoted
from matching.grid import Grid
from matching.participants import Participant
from matching.programmes import Programme

K = TypeVar("K")


class ScheduleSeries(Part, kw_only=True):
    participant: Eic | None = None
    origin: Zone = field(name="from")
    target: Zone = field(name="to")
    start: Instant
    resolution: Width
    mw: Annotated[list[SignedMw], Meta(min_length=1)]


class EarlierSeries(ScheduleSeries, kw_only=True):
    source: Name = "day-ahead"


class Stated(TypedDict):
    quarters: int


def _counted(series: Sequence[ScheduleSeries], most: int) -> Stated:
    quarters = sum(len(one.mw) * one.resolution for one in series)
    if quarters > most:
        why = f"one message may hold {most:,} quarter-hours: split it by day or by participant"
        raise Declined("too_large", why)
    return {"quarters": quarters}


def _last_day(series: Sequence[ScheduleSeries]) -> date:
    ends = (one.start + len(one.mw) * one.resolution * calendar.QUARTER_US for one in series)
    return calendar.day_of(max(ends) - 1)


def _netted(
    grid: Grid, keyed: Sequence[tuple[K, ScheduleSeries]]
) -> Iterator[tuple[K, int, int, list[int]]]:
    """Unbroken runs: key, direction, first quarter and units. A border's two directions add up."""
    totals: dict[tuple[K, int], dict[int, int]] = {}
    seen: dict[tuple[K, int], set[int]] = {}
    for key, series in keyed:
        direction, width = grid.direction(series.origin, series.target), series.resolution
        first, sign = series.start.quarter("start", width), -1 if direction & 1 else 1
        span, taken = range(first, first + len(series.mw) * width), (key, direction)
        if twice := seen.setdefault(taken, set()).intersection(span):
            where = f"{contract_text(min(twice))} from {grid.name(direction)}"
            raise Declined("bad_request", f"series: {where} is given twice")
        seen[taken].update(span)
        total = totals.setdefault((key, direction & ~1), {})
        for n, quarter in enumerate(span):
            total[quarter] = total.get(quarter, 0) + sign * series.mw[n // width]
    for (key, direction), total in totals.items():
        for _, run in groupby(enumerate(sorted(total)), lambda pair: pair[1] - pair[0]):
            quarters = [quarter for _, quarter in run]
            yield key, direction, quarters[0], [total[quarter] for quarter in quarters]


class SetEarlier(Sourced, tag="set_earlier", kw_only=True):
    series: Annotated[list[EarlierSeries], Meta(min_length=1)]


@command("operator", body_bytes=limits.UPLOAD_BYTES)
def set_earlier(call: Call, asked: SetEarlier) -> Stated:
    """State signed day-ahead or long-term positions: a participant's, or else market coupling's.

    Each `source` replaces what it said before, and a holder's sources add up.
    """
    stated = _counted(asked.series, limits.SCHEDULE_QUARTERS)

    def holder(eic: str | None) -> int:
        return participants.by_eic(call.market, eic).number if eic else earlier.COUPLING

    keyed = [((holder(one.participant), one.source), one) for one in asked.series]
    for (number, source), direction, first, units in _netted(call.market.grid, keyed):
        earlier.state(call.market, number, direction, source, first, units)
        if number == earlier.COUPLING:
            chain.follow_coupling(call.market, direction, range(first, first + len(units)))
    revisions.accept(call, asked, _last_day(asked.series))
    return stated


class Nominate(Sourced, tag="nominate", kw_only=True):
    series: Annotated[list[ScheduleSeries], Meta(min_length=1)]


@command("trader", "balancing", "sob", "operator")
def nominate(call: Call, asked: Nominate) -> Stated:
    """Nominate a signed, netted schedule, in place of any before. An operator names whose."""
    most = limits.SCHEDULE_QUARTERS if call.has_role("operator") else limits.NOMINATED_QUARTERS
    stated = _counted(asked.series, most)
    holds = call.has_role("trader", "balancing", "sob")
    if not holds and not all(one.participant for one in asked.series):
        raise Declined("bad_request", "participant: say whose nomination this is")
    keyed = [(call.subject(one.participant).number, one) for one in asked.series]
    for holder, direction, first, units in _netted(call.market.grid, keyed):
        programmes.nominate(call.market, holder, direction, first, units)
    revisions.accept(call, asked, _last_day(asked.series))
    return stated


class _Selection(OnDirection, kw_only=True):
    day: fields.Day
    tso: Name | None = None
    participant: Eic | None = None


class _Chosen(NamedTuple):
    """What a report needs of the market, copied so that another process can write it."""

    seq: int
    day: Day
    direction: int
    holder: int | None
    tso: str | None
    people: dict[int, Participant]

    def tsos(self, holder: int) -> list[str]:
        return programmes.tsos_of(self.day.grid.border(self.direction), self.people.get(holder))

    def programmes(self) -> dict[int, Programme]:
        return {
            holder: programme
            for holder, programme in programmes.of_day(self.day, self.direction).items()
            if self.holder in (None, holder) and self.tso in (None, *self.tsos(holder))
        }


def _choose(call: Reading, asked: _Selection) -> _Chosen:
    market, holder = call.market, whose(call, asked.participant)
    direction, tso = asked.direction(market.grid), asked.tso and asked.tso.lower()
    day = call.archived(asked.day.date) or programmes.day_in_memory(market, asked.day.date, holder)
    known = [name for group in day.grid.border(direction).agreements for name in group]
    if tso and tso not in known:
        listed = ", ".join(known) or "none"
        raise Declined("bad_request", f"tso: {quoted(tso)} is not of this border's: {listed}")
    table = market[participants.PARTICIPANTS]
    people = table.frozen()[1] if holder is None else {holder: table[holder]}
    return _Chosen(market.seq, day, direction, holder, tso, people)


class Programmes(_Selection, tag="programmes", kw_only=True):
    pass


class ProgrammeRow(Party):
    tsos: list[str]
    intraday: list[float]
    earlier: list[float]
    net: list[float]
    nominated: list[float | None]


class DayProgrammes(TypedDict):
    seq: int
    contracts: list[str]
    programmes: list[ProgrammeRow]
    total: list[float]


@query(*PARTICIPANTS)
def list_programmes(call: Reading, asked: Programmes) -> DayProgrammes | Later[DayProgrammes]:
    """Your programme for each quarter-hour. An operator sees all, or those that one `tso` gets."""
    chosen = _choose(call, asked)
    return Later(_programmes, chosen) if chosen.holder is None else _programmes(None, chosen)


def _programmes(_: History | None, chosen: _Chosen) -> DayProgrammes:
    found = chosen.programmes()
    nets = {holder: programme.net.tolist() for holder, programme in found.items()}
    zeros = [0] * len(chosen.day.quarters)
    return {
        "seq": chosen.seq,
        "contracts": list(map(str, contracts_of(chosen.day.day))),
        "programmes": [
            {
                **named(chosen.people.get(holder)),
                "tsos": chosen.tsos(holder),
                "intraday": list(map(to_mw, programme.intraday.tolist())),
                "earlier": list(map(to_mw, programme.earlier.tolist())),
                "net": list(map(to_mw, nets[holder])),
                "nominated": [units and to_mw(units) for units in programme.nominated],
            }
            for holder, programme in found.items()
        ],
        "total": [to_mw(sum(column)) for column in zip(zeros, *nets.values(), strict=True)],
    }


class Matching(_Selection, tag="matching", kw_only=True):
    pass


class DifferenceRow(Party):
    contract: str
    label: str
    programme: float
    nominated: float | None
    difference: float


class MatchingReport(TypedDict):
    seq: int
    matched: bool
    differences: list[DifferenceRow]


@query(*PARTICIPANTS)
def match(call: Reading, asked: Matching) -> MatchingReport | Later[MatchingReport]:
    """Every quarter-hour in which a nomination is not the programme, which stands."""
    chosen = _choose(call, asked)
    return Later(_matching, chosen) if chosen.holder is None else _matching(None, chosen)


def _matching(_: History | None, chosen: _Chosen) -> MatchingReport:
    rows: list[DifferenceRow] = [
        {
            **named(chosen.people[row.holder]),
            "contract": contract_text(row.quarter),
            "label": Contract.of(row.quarter).label,
            "programme": to_mw(row.programme),
            "nominated": row.nominated and to_mw(row.nominated),
            "difference": to_mw((row.nominated or 0) - row.programme),
        }
        for row in programmes.differences(chosen.day, chosen.programmes())
    ]
    return {"seq": chosen.seq, "matched": not rows, "differences": rows}
