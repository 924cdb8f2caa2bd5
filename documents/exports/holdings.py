"""What participants hold: gross rights, net programmes, and the nomination that matches one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from documents import markup
from documents.exports.extract import Extract, Report, add_amounts, mw, when
from documents.markup import Element, Fields
from documents.sheets import Cell
from matching import programmes as rules
from matching.earlier import COUPLING
from matching.errors import Declined
from matching.memory import Array
from matching.programmes import Programme

EIC_OF_TSO = {
    "rte": "10XFR-RTE------Q",
    "amprion": "10XDE-RWENET---W",
    "transnetbw": "10XDE-ENBW--TNGX",
}

_WHO_AND_WHEN = ("participant", "name", "from", "to", "contract", "label")
_ALLOCATIONS, _PARTY_SCHEDULE, _CROSS_BORDER_SCHEDULE = "A23", "A01", "A30"
_AUTHORISED, _EXPLICIT_TRADE, _OTHER_TRADE = "A33", "A03", "A06"
_INTRADAY_TOTAL = {"process.processType": "A18", "process.classificationType": "A01"}
_TOTAL_CONTRACT = "A05"


class _Holding(NamedTuple):
    holder: int
    direction: int
    contract_type: str
    units: Array  # by quarter of the day


def _rows(extract: Extract, holder: int, direction: int, *columns: Array) -> Iterator[list[Cell]]:
    whose = *extract.who(holder), *extract.day.grid.ends(direction)
    for quarter, *amounts in zip(extract.day.quarters, *(c.tolist() for c in columns), strict=True):
        yield [*whose, *when(quarter), *map(mw, amounts)]


def rights(extract: Extract) -> Report:
    day = extract.day
    held = [
        _Holding(holder, direction, contract_type, amounts[field])
        for (holder, direction), amounts in zip(day.accounts.tolist(), day.held, strict=True)
        if extract.holder in (None, holder) and extract.direction in (None, direction)
        for field, contract_type in (("netted", markup.INTRADAY), ("balancing", markup.BALANCING))
        if amounts[field].any()
    ]

    def rows() -> Iterator[Sequence[Cell]]:
        for holder, direction, contract_type, units in held:
            yield from ([*row, contract_type] for row in _rows(extract, holder, direction, units))

    header = [*_WHO_AND_WHEN, "mw", "contract_type"]
    return Report(header, rows, lambda: [("", _rights_document(extract, held))])


def _rights_document(extract: Extract, held: list[_Holding]) -> Element:
    parties = extract.to(extract.party(extract.holder), markup.TRADE_RESPONSIBLE)
    head = {
        **extract.head(_ALLOCATIONS, parties),
        "period.timeInterval": extract.day.quarters,
        "domain.mRID": extract.domain,
        "docStatus": {"value": "A02" if extract.over else "A01"},  # final, or intermediate
    }
    root = markup.document("Rights_MarketDocument", markup.RIGHTS, head)
    for n, (holder, direction, contract_type, units) in enumerate(held, 1):
        ends = extract.day.grid.ends(direction)
        fields = {
            "mRID": n,
            "businessType": _AUTHORISED,
            **extract.domains(ends),
            "holder_Rights_MarketParticipant.mRID": extract.party(holder) or extract.sender,
            **agreement(extract, holder, ends, contract_type),
            "quantity_Measurement_Unit.name": "MAW",
            "curveType": "A01",
        }
        add_amounts(markup.add(root, "TimeSeries", fields), extract.day.quarters, units.tolist())
    return root


def agreement(extract: Extract, holder: int, ends: tuple[str, str], contract_type: str) -> Fields:
    """The same in a holder's rights and in the allocation results that they come from."""
    mrid = markup.identifier(extract.day.day, extract.party(holder), *ends, contract_type)
    return {"marketAgreement.mRID": mrid, "marketAgreement.type": contract_type}


def _programmes(extract: Extract) -> list[tuple[int, int, Programme]]:
    """Holder, direction and programme, once for each border."""
    found = []
    for direction in extract.directions()[::2]:
        border = extract.day.grid.border(direction)
        held = rules.of_day(extract.day, direction)
        if not held and border.running and extract.holder is None and extract.tso is None:
            # Settlement must be able to tell an idle border from a missing one.
            zeros = np.zeros(len(extract.day.quarters), np.int64)
            held = {COUPLING: Programme(zeros, zeros, [])}
        for holder, programme in held.items():
            tsos = rules.tsos_of(border, extract.people.get(holder))
            if extract.holder in (None, holder) and extract.tso in (None, *tsos):
                found.append((holder, direction, programme))
    return found


def _netted(found: list[tuple[int, int, Programme]]) -> list[_Holding]:
    """Schedules have no sign: each direction has a series, and one of the two is 0."""
    return [
        _Holding(holder, way, _TOTAL_CONTRACT, units.clip(min=0))
        for holder, direction, programme in found
        for way, units in ((direction, programme.net), (direction ^ 1, -programme.net))
    ]


def programmes(extract: Extract) -> Report:
    found = _programmes(extract)

    def rows() -> Iterator[Sequence[Cell]]:
        for holder, direction, one in found:
            yield from _rows(extract, holder, direction, one.intraday, one.earlier, one.net)

    def document() -> Element:
        if extract.tso:
            parties = extract.to(_tso(extract, extract.tso), markup.SYSTEM_OPERATOR)
        else:
            parties = extract.to(extract.party(extract.holder), markup.TRADE_RESPONSIBLE)
        return _schedule(extract, _CROSS_BORDER_SCHEDULE, parties, _netted(found))

    return Report([*_WHO_AND_WHEN, "intraday", "earlier", "net"], rows, lambda: [("", document())])


def nomination(extract: Extract) -> Report:
    sender = extract.party(extract.holder)
    if extract.holder is None or sender is None:
        raise Declined("bad_request", "participant: say whose nomination this is")
    netted, holder = _netted(_programmes(extract)), extract.people[extract.holder]

    def rows() -> Iterator[Sequence[Cell]]:
        for one in netted:
            yield from _rows(extract, one.holder, one.direction, one.units)

    def document() -> Element:
        # Nominations go to the German TSO (Article 22), whose group of agreements comes last.
        border = extract.day.grid.border(netted[0].direction if netted else extract.direction or 0)
        tso = extract.tso or next(reversed(rules.tsos_of(border, holder)), None)
        receiver = _tso(extract, tso) if tso else extract.receiver or extract.sender
        parties = markup.parties(sender, markup.TRADE_RESPONSIBLE, receiver, markup.SYSTEM_OPERATOR)
        return _schedule(extract, _PARTY_SCHEDULE, parties, netted)

    return Report([*_WHO_AND_WHEN, "mw"], rows, lambda: [("", document())])


def _tso(extract: Extract, name: str) -> str:
    if code := extract.receiver or EIC_OF_TSO.get(name):
        return code
    raise Declined("bad_request", f"receiver: give the EIC code of {name}")


def _schedule(extract: Extract, type: str, parties: Fields, netted: list[_Holding]) -> Element:
    head = {
        **extract.head(type, parties, _INTRADAY_TOTAL),
        "schedule_Time_Period.timeInterval": extract.day.quarters,
        "domain.mRID": extract.domain,
    }
    root = markup.document("Schedule_MarketDocument", markup.SCHEDULE, head)
    for holder, direction, contract_type, units in netted:
        ends, party = extract.day.grid.ends(direction), extract.party(holder)
        explicit = party and "sob" not in extract.people[holder].roles
        fields = {
            "mRID": markup.identifier(party, *ends),  # a series keeps it in every revision
            "version": extract.revision or 1,
            "businessType": _EXPLICIT_TRADE if explicit else _OTHER_TRADE,
            "product": markup.ACTIVE_POWER,
            "objectAggregation": "A03" if party else "A01",  # by party, or by area
            **extract.domains(ends),
            "in_MarketParticipant.mRID": party,
            "out_MarketParticipant.mRID": party,
            "marketAgreement.type": contract_type,
            "measurement_Unit.name": "MAW",
            "curveType": "A01",
        }
        add_amounts(markup.add(root, "TimeSeries", fields), extract.day.quarters, units.tolist())
    return root
