"""Capacity from a file, whose format is told from its content, and which of its series to take."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from documents import business, content, curves, directions, numbers, power, rte
from documents.business import ALLOCATED, ATC, NTC, OFFERED, PLAIN, not_capacity
from documents.curves import Budget, Curve, Draft
from documents.directions import Ends
from documents.errors import DocumentError, at
from documents.esmp import Document, Series
from documents.revisions import Batch, Revision
from documents.tables import Table
from matching.errors import quoted

_PREFERRED = (OFFERED, ATC, NTC)
_COLUMNS = {
    "mw": [*power.AMOUNT, "capacity", "capacité", "kapazität"],
    OFFERED: ["offered", "offered capacity"],
    ATC: ["atc", "available", "available capacity", "available transfer capacity"],
    NTC: ["ntc", "net transfer capacity"],
    ALLOCATED: ["aac", "allocated", "already allocated", "allocated capacity", "already allocated capacity"],
}  # fmt: skip
_OTHERS = {"business": ["business type", "series", "type"], "participant": ["holder"]}
_KINDS = ("Capacity_MarketDocument", "Publication_MarketDocument", "CapacityDocument")


class Capacity(NamedTuple):
    curves: dict[Ends, Curve]  # units of 0.01 MW, sorted by direction
    remarks: list[str]  # the series taken, and any other reading that the user should hear of
    revisions: list[Revision]


class _Series(NamedTuple):
    ends: Ends
    business: str
    labels: tuple[str, ...]  # what else it may be chosen by: its mRID, contract type or RTE's type
    draft: Draft
    fault: str = ""  # an amount that cannot be kept exactly, which matters only if it is taken


def read(data: bytes, direction: Ends | None = None, choice: str | None = None) -> Capacity:
    """`direction` picks one, or names it if the file does not. `choice` picks the series."""
    batch, reader = Batch(data), _Reader(direction)
    found: dict[Ends, list[_Series]] = {}
    for series in batch.read(reader.series):
        if series.draft.words:
            found.setdefault(series.ends, []).append(series)
    if not found:
        raise DocumentError("the file holds no values")
    if direction and direction not in found:
        held = ", ".join(map(directions.text, sorted(found)[:8]))
        raise DocumentError(
            f"the file holds nothing from {directions.text(direction)}, only {held}"
        )
    taken, how = {}, dict[str, list[str]]()
    wanted = [direction] if direction else sorted(found)
    for ends in wanted:
        curve, remark = _take(found[ends], found.get((ends[1], ends[0]), []), choice)
        how.setdefault(remark, []).append(directions.text(ends))
        if curve:
            taken[ends] = curve
    if not taken:
        raise _nothing([series for ends in wanted for series in found[ends]], choice)
    said = [f"{_listed(names)}: {remark}" for remark, names in how.items() if remark]
    return Capacity(taken, [*batch.remarks, *reader.remarks, *said], batch.revisions)


def _listed(names: list[str]) -> str:
    return ", ".join(names[:4]) + f" and {len(names) - 4} more" * (len(names) > 4)


def _nothing(held: list[_Series], choice: str | None) -> DocumentError:
    kinds = sorted({series.business for series in held})
    titles = _listed([business.title(kind) for kind in kinds])
    if all(kind in business.OTHER_TYPES for kind in kinds):
        return not_capacity(titles)
    if choice:
        return DocumentError(
            f"the file has no series of capacity called {quoted(choice)}: it holds {titles}"
        )
    return DocumentError(
        f"the file holds no offered capacity, ATC or NTC, only {titles}: --series takes one all the same"
    )


def _take(
    this_way: list[_Series], way_back: list[_Series], choice: str | None
) -> tuple[Curve | None, str]:
    """A direction's capacity, and what to say of it."""
    usable = [series for series in this_way if series.business not in business.OTHER_TYPES]
    if choice:
        word = (choice.isalpha() and business.named(choice)) or choice.upper()
        usable = [s for s in usable if s.business == word] or [
            s for s in usable if choice.upper() in s.labels
        ]
    kinds = {series.business for series in usable}
    order = (*_PREFERRED, PLAIN, *(sorted(kinds) if choice else ()))
    best = next((kind for kind in order if kind in kinds), None)
    if best is None:
        return (
            None,
            "left out, for want of such a series"
            if choice
            else "left out, as none of its series is capacity",
        )
    # Beside documents in a zip, a plain table is no worse than they are, so neither yields.
    curve = _joined([series for series in usable if series.business in (best, PLAIN)])
    remark = f"took {business.title(best)}" if best else ""
    if best == NTC:
        for sign, held in ((-1, this_way), (1, way_back)):
            if allocated := [series for series in held if series.business == ALLOCATED]:
                what = f"{business.title(ALLOCATED)} from {directions.text(allocated[0].ends)}"
                taken = curves.join(_drafts(allocated), what)
                curve = Curve(curve.quarters, curve.values + sign * taken.at(curve.quarters))
                remark += (
                    " less allocated (A29)" if sign < 0 else " plus allocated the other way (A29)"
                )
                if len(curve.outside(taken)):
                    remark += " where that is given"
    others = [s.draft for s in usable if s.business in _PREFERRED and s.business != best]
    if any(not np.isin(draft.words[::4], curve.quarters).all() for draft in others):
        remark += ", which leaves out times that only other series cover"
    return curve, remark


def _joined(alike: list[_Series]) -> Curve:
    labels = sorted({label for series in alike for label in series.labels})
    hint = f" ({_listed([label[:60] for label in labels])})" if labels else ""
    advice = f"choose one with --series{hint}"
    return curves.join(_drafts(alike), directions.text(alike[0].ends), advice)


def _drafts(taken: list[_Series]) -> list[Draft]:
    for series in taken:
        if series.fault:
            raise DocumentError(f"{series.draft.name}: {series.fault}")
    return [series.draft for series in taken]


def _fill(draft: Draft, series: Series) -> str:
    """Returns the first fault in an amount, if there is one."""
    fault = ""
    for quarters, mw, line in series.blocks():
        try:
            units = numbers.units(mw)
        except ValueError as error:
            units, fault = 0, fault or f"line {line}: {error}"
        draft.add(quarters, units, line)
    return fault


class _Reader:
    def __init__(self, default: Ends | None) -> None:
        self.remarks: dict[str, None] = {}
        self._default = default
        self._budget = Budget()

    def series(self, name: str, file: bytes | Document) -> Iterator[_Series]:
        if isinstance(file, Document):
            found = self._of_document(file)
        else:
            found = (
                self._of_json(file) if content.format_of(file) == "json" else self._of_tables(file)
            )
        for series in found:
            series.draft.name = f"{name} {series.draft.name}".strip()
            yield series

    def _of_document(self, document: Document) -> Iterator[_Series]:
        if document.kind.startswith("Schedule"):
            raise not_capacity("schedules or nominations")
        if document.kind not in _KINDS:
            raise DocumentError(f"the XML is a {quoted(document.kind)}, not a document of capacity")
        if other := business.OTHER_DOCUMENTS.get(document.code("type")):
            raise not_capacity(f"{other} (document type {document.code('type')})")
        for series in document.series():
            series.check_unit()
            draft = self._budget.draft(series.name)
            fault = _fill(draft, series)
            with at(series.name):
                ends = directions.of_series(series.direction(), self._default)
            labels = series.code("mRID"), series.code("marketAgreement.type")
            yield _Series(
                ends, series.code("businessType"), tuple(filter(None, labels)), draft, fault
            )

    def _of_json(self, data: bytes) -> Iterator[_Series]:
        answer = rte.Answer(data)
        resource = answer.resource.lower()
        if not business.says_capacity(resource):
            raise not_capacity(quoted(resource))
        for ends, kind, draft in answer.series(self._budget):
            yield _Series(ends, business.named(resource), (kind,) if kind else (), draft)

    def _of_tables(self, data: bytes) -> Iterator[_Series]:
        for table in power.tables(data, _COLUMNS, _OTHERS):
            found: dict[tuple[Ends, str, str], _Series] = {}
            for value in power.values(table, _COLUMNS, self._default, ("business",)):
                label = value.row.get("business").upper() if value.column == "mw" else ""
                if (key := (value.ends, value.heading, label)) not in found:
                    kind = self._business_of(table, value.heading, label)
                    sheet = table.grid.sheet and f"sheet {quoted(table.grid.sheet)}"
                    labels = (label,) if label else ()
                    found[key] = _Series(value.ends, kind, labels, self._budget.draft(sheet))
                found[key].draft.add(value.quarters, value.units, value.row.line)
            self.remarks |= table.remarks
            yield from found.values()

    def _business_of(self, table: Table, heading: str, label: str) -> str:
        """The words that stand nearest to the amounts decide."""
        if label in ("IOC", "AON", "ACE"):
            raise not_capacity("requests")
        if table.has("participant"):
            raise not_capacity("participants' rights, programmes or nominations")
        nearest = (label, heading, table.title, table.grid.sheet)
        said = any(map(business.says_capacity, (*nearest, *table.header)))
        if not said and "|" in heading:  # the Transparency Platform gives flows the same headings
            self.remarks["the table does not say what it holds: took it for capacity"] = None
        return next(filter(None, map(business.named, nearest)), PLAIN)
