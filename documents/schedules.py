"""Nominations and earlier positions: a `Schedule_MarketDocument`, an older ESS message, or a table."""

from collections.abc import Iterator
from typing import NamedTuple

from documents import curves, directions, numbers, power
from documents.curves import Budget, Curve, Draft
from documents.directions import Ends
from documents.errors import DocumentError, at
from documents.esmp import Document, Series
from documents.revisions import Batch, Revision
from matching.errors import quoted
from matching.participants import parse_eic

_AMOUNTS = {"mw": [*power.AMOUNT, "net", "nomination", "nominated", "schedule", "position"]}
_OTHERS = {"participant": ["eic", "party", "holder"], "source": ["market"]}
_PARTS_OF_NET = {"intraday": (), "earlier": ()}  # beside it, in our own export of programmes
_KINDS = ("Schedule_MarketDocument", "ScheduleMessage", "ScheduleDocument")
_TOTAL = "A05"  # the contract type of a series that sums up the others
_SOURCE_OF_CONTRACT = {
    "A01": "day-ahead",
    **dict.fromkeys(("A02", "A03", "A04", "A06", "A08", "A09", "A10"), "long-term"),
}


class Whose(NamedTuple):
    participant: str  # empty if the file does not say
    source: str  # the market that it comes from, likewise
    ends: Ends


class Schedules(NamedTuple):
    curves: dict[Whose, Curve]  # units of 0.01 MW
    remarks: list[str]
    revisions: list[Revision]


class _Series(NamedTuple):
    whose: Whose
    agreement: tuple[str, str]  # type and mRID: series under different agreements add up
    draft: Draft


def read(data: bytes, direction: Ends | None = None) -> Schedules:
    """`direction` picks a border, both ways, or names the direction if the file does not."""
    batch, reader = Batch(data), _Reader(direction)
    found = [series for series in batch.read(reader.series) if series.draft.words]
    if not found:
        raise DocumentError("the file holds no values")
    if direction:
        found = [series for series in found if set(series.whose.ends) == set(direction)]
        if not found:
            raise DocumentError(f"the file holds nothing between {' and '.join(direction)}")
    drafts: dict[tuple[Whose, tuple[str, str]], list[Draft]] = {}
    for whose, agreement, draft in found:
        drafts.setdefault((whose, agreement), []).append(draft)
    joined = {key: curves.join(drafts[key], directions.text(key[0].ends)) for key in sorted(drafts)}
    totals: dict[tuple[str, Ends], list[Curve]] = {}
    for (whose, agreement), curve in joined.items():
        if agreement[0] == _TOTAL:
            totals.setdefault((whose.participant, whose.ends), []).append(curve)
    parts: dict[Whose, list[Curve]] = {}
    for (whose, agreement), curve in joined.items():
        kept = curve
        if agreement[0] != _TOTAL and (total := totals.get((whose.participant, whose.ends))):
            kept = curve.outside(curves.total(total))
            if len(kept) < len(curve):
                reader.remarks["took the total (contract type A05), and not its parts"] = None
        if len(kept):
            parts.setdefault(whose, []).append(kept)
    summed = {whose: curves.total(alike) for whose, alike in parts.items()}
    return Schedules(summed, [*batch.remarks, *reader.remarks], batch.revisions)


def _party(document: Document, series: Series) -> str:
    """Where a series names two parties, it is the schedule of the one who sends it."""
    named = {series.code(f"{end}_MarketParticipant.mRID") for end in ("in", "out")} - {""}
    subject = document.code("subject_MarketParticipant.mRID")
    if len(named) == 2:
        own = subject or document.code("sender_MarketParticipant.mRID")
        if own not in named:
            raise ValueError("it names two parties, and neither is the document's sender")
        named = {own}
    party = next(iter(named), subject)
    return party and parse_eic(party)


class _Reader:
    def __init__(self, default: Ends | None) -> None:
        self.remarks: dict[str, None] = {}
        self._default = default
        self._budget = Budget()

    def series(self, name: str, file: bytes | Document) -> Iterator[_Series]:
        if isinstance(file, Document):
            return self._of_document(name, file)
        return self._of_tables(name, file)

    def _of_document(self, name: str, document: Document) -> Iterator[_Series]:
        if document.kind not in _KINDS:
            raise DocumentError(f"the XML is a {quoted(document.kind)}, not a schedule")
        for series in document.series():
            given = series.direction()
            if "" in given or given[0] == given[1]:  # production, consumption or internal trade
                self.remarks["left out the series that cross no border"] = None
                continue
            series.check_unit()
            draft = self._budget.draft(f"{name} {series.name}".strip())
            series.fill(draft, numbers.units)
            contract = series.code("marketAgreement.type")
            with at(series.name):
                source = _SOURCE_OF_CONTRACT.get(contract, "")
                whose = Whose(_party(document, series), source, directions.ends(*given))
            yield _Series(whose, (contract, series.get("marketAgreement.mRID")), draft)

    def _of_tables(self, name: str, data: bytes) -> Iterator[_Series]:
        for table in power.tables(data, _AMOUNTS, {**_OTHERS, **_PARTS_OF_NET}):
            drafts: dict[tuple[str, str, Ends], _Series] = {}
            for value in power.values(table, _AMOUNTS, self._default, tuple(_OTHERS)):
                party, source = map(value.row.get, _OTHERS)
                key = party, source, value.ends
                if key not in drafts:
                    with value.row:
                        whose = Whose(party and parse_eic(party), source.lower(), value.ends)
                    drafts[key] = _Series(whose, ("", ""), self._budget.draft(name))
                drafts[key].draft.add(value.quarters, value.units, value.row.line)
            self.remarks |= table.remarks
            yield from drafts.values()
