"""Prices by zone: ENTSO-E's price document (A44), the Transparency Platform's CSV, or any table."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from documents import curves, directions, numbers, times
from documents.curves import Budget, Curve, Draft
from documents.errors import DocumentError, at
from documents.esmp import Document
from documents.revisions import Batch, Revision
from documents.tables import Row, Table, is_blank, read_tables
from documents.times import Times
from matching.errors import quoted

_COLUMNS = {
    **times.COLUMNS,
    "price": ["price eur mwh", "eur mwh", "value", "prix", "preis"],
    "day-ahead": ["day-ahead price", "spot price"],
    "intraday": ["intraday price"],
    "zone": ["area", "bidding zone", "map code"],
    "currency": [],
    "sequence": [],
}
_PRICES = ("price", "day-ahead", "intraday")
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


class Prices(NamedTuple):
    curves: dict[str, Curve]  # cents of a euro for each MWh, by zone
    remarks: list[str]
    revisions: list[Revision]


class _Series(NamedTuple):
    zone: str
    sequence: int  # 1 is the coupled auction, where a zone has several
    draft: Draft


def read(
    data: bytes, zone: str | None = None, sequence: int = 1, market: str = "day-ahead"
) -> Prices:
    """`zone` picks one, or names it if the file does not. `market` picks a column if there are two."""
    with at(""):
        wanted = zone and directions.zone(zone)
    batch, reader = Batch(data), _Reader(wanted, market)
    found = [series for series in batch.read(reader.series) if series.draft.words]
    if not found:
        raise DocumentError("the file holds no prices")
    drafts: dict[str, list[Draft]] = {}
    for series in found:
        if wanted in (None, series.zone):
            if series.sequence == sequence:
                drafts.setdefault(series.zone, []).append(series.draft)
            else:
                remark = f"{series.zone}: took auction {sequence}, not {series.sequence}"
                reader.remarks[remark] = None
    if not drafts:
        held = ", ".join(sorted({f"{s.zone} (auction {s.sequence})" for s in found})[:8])
        raise DocumentError(f"the file holds no such prices, only those of {held}")
    joined = {name: curves.join(drafts[name], name) for name in sorted(drafts)}
    return Prices(joined, [*batch.remarks, *reader.remarks], batch.revisions)


def _sequence(text: str) -> int:
    found = re.search(r"\d{1,3}", text)
    return int(found[0]) if found else 1


class _Reader:
    def __init__(self, zone: str | None, market: str) -> None:
        self.remarks: dict[str, None] = {}
        self._zone = zone
        self._market = market
        self._budget = Budget()

    def series(self, name: str, file: bytes | Document) -> Iterator[_Series]:
        if isinstance(file, Document):
            yield from self._of_document(name, file)
            return
        for table in read_tables(file, _COLUMNS, _lacks):
            yield from self._of_table(name, table)
            self.remarks |= table.remarks

    def _of_document(self, name: str, document: Document) -> Iterator[_Series]:
        if document.code("type") != "A44":
            kind = f"a {document.kind} of type {quoted(document.code('type'))}"
            raise DocumentError(f"the XML is {kind}, not a price document (A44)")
        for series in document.series():
            if self._market == "intraday" and series.code("marketAgreement.type") == "A01":
                self.remarks["the document says that these are day-ahead prices"] = None
            series.check_unit("currency_Unit.name", "EUR")
            series.check_unit("price_Measurement_Unit.name", "MWH")
            draft = self._budget.draft(f"{name} {series.name}".strip())
            series.fill(draft, numbers.cents, "price.amount")
            zone = directions.zone(series.text("in_Domain.mRID"))
            yield _Series(zone, _sequence(series.get(_SEQUENCE)), draft)

    def _of_table(self, name: str, table: Table) -> Iterator[_Series]:
        # The Transparency Platform's day-ahead download has an intraday column, with nothing in it.
        held = list(filter(table.has, (self._market, *_PRICES)))
        filled = (name for name in held if not all(is_blank(row.get(name)) for row in table))
        column = next(filled, held[0])
        if column not in (self._market, "price"):
            self.remarks[f"took the column {quoted(table.heading(column))}"] = None
        unit = re.search(r"(\w+|[€£$]) ?/ ?(\w?Wh)", table.heading(column), re.I)
        if unit and (unit[1].upper() not in ("EUR", "€", "CURRENCY") or unit[2].upper() != "MWH"):
            raise DocumentError(f"the prices are in {quoted(unit[0])}, and only EUR/MWh is read")
        # The Transparency Platform names the zone as a last heading, with no cells under it.
        titled = next((h for h in table.header if re.match(r"(BZN|MBA)\|", h, re.I)), self._zone)

        def key(row: Row) -> tuple[str, int]:
            if (zone := row.get("zone") or titled) is None:
                advice = "add a column zone, or give --zone if the command has it"
                raise DocumentError(f"the table names no zone: {advice}")
            return directions.zone(zone), _sequence(row.get("sequence"))

        drafts, empty = dict[tuple[str, int], Draft](), 0

        def blank(row: Row) -> bool:
            nonlocal empty
            empty += (found := is_blank(row.get(column)))
            return found

        for row, quarters in Times(table).spans(key, blank):
            with row:
                if row.get("currency").upper() not in ("", "EUR", "€"):
                    raise ValueError(f"the currency is {quoted(row.get('currency'))}, not EUR")
                if (series := key(row)) not in drafts:
                    drafts[series] = self._budget.draft(name)
                drafts[series].add(quarters, numbers.cents(row.number(column)), row.line)
        if empty:
            table.left_out(empty)
        return (_Series(*series, draft) for series, draft in drafts.items())


def _lacks(table: Table) -> list[str]:
    timed, priced = Times.present(table), any(map(table.has, _PRICES))
    return ["the time"] * (not timed) + ["price"] * (not priced)
