"""Allocation results, from the journal: each leg on each border, and what was later taken back.

A holder's rows for a direction and quarter-hour add up to its rights.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from documents import markup
from documents.exports.extract import Extract, Report, mw, when
from documents.exports.holdings import agreement
from documents.markup import Element
from documents.sheets import Cell
from matching import calendar
from matching.calendar import QUARTER_US
from matching.changes import Command, Move, Records, Retire
from matching.contracts import Contract
from matching.errors import Declined
from matching.kernel import layout
from matching.orders import PURPOSE_NAMES, TYPE_NAMES, Record, places, words_of

_HEADER = (
    *("seq", "received", "participant", "name", "id", "purpose", "type", "flow"),
    *("from", "to", "contract", "label", "requested", "mw"),
)
_RESULT_DOCUMENT, _CAPACITY_RIGHTS, _MORE_INFORMATION = "A25", "A34", "A95"
_MRID_CHARACTERS = 60


class _Line(NamedTuple):
    seq: int
    ts: int
    holder: int
    id: str
    purpose: int
    type: str  # a request's, or the operation that changed what is held
    flow: str  # a flow's two ends, as in ES>DE
    ends: tuple[str, str]
    contract: Contract
    asked: int | None
    got: int


def results(extract: Extract) -> Report:
    return Report(_HEADER, lambda: _rows(extract), lambda: _documents(extract))


def _lines(extract: Extract) -> Iterator[_Line]:
    ends = None if extract.direction is None else extract.day.grid.ends(extract.direction)
    wanted = (
        line
        for line in _journalled(extract)
        if line.contract.first in extract.day.quarters
        and line.seq in extract.seqs
        and ends in (None, line.ends)
    )
    for count, line in enumerate(wanted, 1):
        if count > extract.most_rows:
            most = f"this format holds {extract.most_rows:,} rows of results"
            how = f"ask with until={line.seq - 1}, and then with after={line.seq - 1}"
            raise Declined("too_large", f"{most}: {how}")
        yield line


def _journalled(extract: Extract) -> Iterator[_Line]:
    day_ends = extract.day.quarters.stop * QUARTER_US
    for entry in extract.entries:
        for change in [entry] if isinstance(entry, Records) else entry.changes:
            if isinstance(change, Records):
                words = words_of(change.words)
                view = words.data
                if view[layout.SEQ] >= extract.seqs.stop:
                    return
                for at in places(words) if view[layout.TS] < day_ends else ():
                    theirs = extract.holder in (None, view[at + layout.HOLDER])
                    if theirs and view[at + layout.PURPOSE] != layout.OTHER:
                        yield from _of_record(extract, Record.read(words, at))
            elif isinstance(change, Move) and extract.holder in (None, change.holder):
                assert isinstance(entry, Command)
                yield from _of_move(extract, entry, change)
            elif change == Retire(extract.day.day):
                return


def _of_record(extract: Extract, record: Record) -> Iterator[_Line]:
    grid = extract.day.grid
    ends = grid.zone_name(record.source), grid.zone_name(record.target)
    flow = ">".join(ends) if record.purpose == layout.IMPLICIT else ""
    kind = TYPE_NAMES[record.type]
    head = record.seq, record.ts, record.holder, record.id, record.purpose, kind, flow
    routes: dict[int, list[tuple[tuple[str, str], int]]] = {}
    for hop in record.hops:
        routes.setdefault(hop.leg, []).append((grid.ends(hop.direction), hop.units))
    for n, leg in enumerate(record.legs):
        for crossed, units in routes.get(n, [(ends, leg.got)]):
            yield _Line(*head, crossed, leg.contract, leg.asked, units)


def _of_move(extract: Extract, command: Command, move: Move) -> Iterator[_Line]:
    head = command.seq, command.ts, move.holder, "", move.purpose, command.op, ""
    ends = extract.day.grid.ends(move.direction)
    for quarter, units in enumerate(move.units, move.first):
        if units:
            yield _Line(*head, ends, Contract.of(quarter), None, units)


def _rows(extract: Extract) -> Iterator[Sequence[Cell]]:
    for line in _lines(extract):
        yield (
            line.seq,
            calendar.instant_text(line.ts),
            *extract.who(line.holder),
            line.id,
            PURPOSE_NAMES[line.purpose],
            line.type,
            line.flow,
            *line.ends,
            *when(line.contract.first, line.contract.width),
            None if line.asked is None else mw(line.asked),
            mw(line.got),
        )


def _documents(extract: Extract) -> Iterator[tuple[str, Element]]:
    """The schema has one subject, so everyone's results are a document for each."""
    lines = sorted(_lines(extract), key=lambda line: (line.holder, *_series_key(line)))
    if extract.holder is not None:
        yield "", _document(extract, extract.holder, lines)
        return
    for holder, own in groupby(lines, lambda line: line.holder):
        yield f"_{extract.party(holder)}", _document(extract, holder, list(own))


def _series_key(line: _Line) -> tuple[int, tuple[str, str], int]:
    return line.seq, line.ends, line.purpose


def _document(extract: Extract, holder: int, lines: list[_Line]) -> Element:
    party = extract.party(holder) or extract.sender
    head = {
        **extract.head(_RESULT_DOCUMENT, extract.to(party, markup.CAPACITY_TRADER)),
        "period.timeInterval": extract.day.quarters,
        "domain.mRID": extract.domain,
        "subjectParty_MarketParticipant.mRID": party,
        "subjectParty_MarketParticipant.marketRole.type": markup.CAPACITY_TRADER,
    }
    root = markup.document("AllocationResult_MarketDocument", markup.ALLOCATION, head)
    for n, ((seq, ends, purpose), alike) in enumerate(groupby(lines, _series_key), 1):
        legs = list(alike)
        id, kind = legs[0].id, legs[0].type
        fits = 0 < len(id) <= _MRID_CHARACTERS
        contract_type = markup.BALANCING if purpose == layout.BALANCING else markup.INTRADAY
        fields = {
            "mRID": f"{seq}-{n}",
            "bid_Original_MarketDocument.bid_TimeSeries.mRID": id if fits else None,
            "auction.mRID": f"INTRADAY-{extract.day.day:%Y%m%d}",
            "businessType": _CAPACITY_RIGHTS,
            **extract.domains(ends),
            **agreement(extract, holder, ends, contract_type),
            "quantity_Measurement_Unit.name": "MAW",
            "curveType": "A01",
        }
        series = markup.add(root, "TimeSeries", fields)
        for leg in legs:
            asked = None if leg.asked is None else mw(leg.asked)
            point = {"quantity": mw(leg.got), "secondaryQuantity": asked}
            resolution = f"PT{15 * leg.contract.width}M"
            markup.add_period(series, leg.contract.quarters, [point], resolution)
        if not fits:
            markup.add(series, "Reason", {"code": _MORE_INFORMATION, "text": id or kind})
    return root
