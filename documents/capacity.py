"""Capacity from a file, whose format is told from its content, and which of its series to take."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from documents import content, curves, directions, numbers, power, rte
from documents.curves import Budget, Curve, Draft
from documents.directions import Ends
from documents.errors import DocumentError, at
from documents.esmp import Document
from documents.revisions import Batch, Revision
from matching.errors import quoted

# ENTSO-E's business types. A plain table has none, and is taken at its word.
OFFERED, ATC, NTC, ALLOCATED, PLAIN = "A31", "A26", "A27", "A29", ""
_PREFERRED = (OFFERED, ATC, NTC)
_TITLES = {
    OFFERED: "offered capacity",
    ATC: "ATC",
    NTC: "NTC",
    ALLOCATED: "already allocated capacity",
}
_WORDS = {
    "OFFERED": OFFERED,
    "ATC": ATC,
    "AVAILABLE": ATC,
    "NTC": NTC,
    "AAC": ALLOCATED,
    "ALLOCATED": ALLOCATED,
}

_COLUMNS = {
    "mw": [*power.AMOUNT, "capacity", "capacité", "kapazität"],
    OFFERED: ["offered", "offered capacity"],
    ATC: ["atc", "available", "available capacity"],
    NTC: ["ntc"],
    ALLOCATED: ["aac", "allocated", "already allocated"],
}
_KINDS = ("Capacity_MarketDocument", "Publication_MarketDocument", "CapacityDocument")
_OTHER_DOCUMENTS = {
    "A09": "scheduled exchanges",
    "A11": "physical flows",
    "A25": "allocation results",
    "A30": "scheduled exchanges",
    "A44": "prices",
}
_OTHER_BUSINESS = {
    **dict.fromkeys(("A02", "A03", "A05", "A06"), "scheduled exchanges"),
    "A62": "prices",
    "A66": "physical flows",
    "B08": "nominations",
    "B09": "net positions",
}
_OTHER_WORDS = re.compile(
    r"physical.?flows?|\bflows?\b(?!.based)|nominat(?:ions?|ed)|schedule[sd]?", re.I
)


class Capacity(NamedTuple):
    curves: dict[Ends, Curve]  # units of 0.01 MW, sorted by direction
    remarks: list[str]  # the series taken, and any other reading that the user should hear of
    revisions: list[Revision]


class _Series(NamedTuple):
    ends: Ends
    business: str
    labels: tuple[str, ...]  # what else it may be chosen by: its mRID, contract type or RTE's type
    draft: Draft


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


def _title(business: str) -> str:
    if title := _TITLES.get(business) or _OTHER_BUSINESS.get(business):
        return f"{title} ({business})"
    return f"business type {quoted(business)}" if business else "values of no stated type"


def _nothing(held: list[_Series], choice: str | None) -> DocumentError:
    kinds = sorted({series.business for series in held})
    titles = _listed([_title(kind) for kind in kinds])
    if all(kind in _OTHER_BUSINESS for kind in kinds):
        return _not_capacity(titles)
    if choice:
        return DocumentError(
            f"the file has no series of capacity called {quoted(choice)}: it holds {titles}"
        )
    return DocumentError(
        f"the file holds no offered capacity, ATC or NTC, only {titles}: --series takes one all the same"
    )


def _not_capacity(what: str) -> DocumentError:
    return DocumentError(f"the file holds {what}, not capacity")


def _take(
    this_way: list[_Series], way_back: list[_Series], choice: str | None
) -> tuple[Curve | None, str]:
    """A direction's capacity, and what to say of it."""
    usable = [series for series in this_way if series.business not in _OTHER_BUSINESS]
    if choice:
        word = _WORDS.get(choice.upper(), choice.upper())
        usable = [s for s in usable if s.business == word] or [
            s for s in usable if choice.upper() in s.labels
        ]
    kinds = {series.business for series in usable}
    order = (*_PREFERRED, PLAIN, *(sorted(kinds) if choice else ()))
    business = next((kind for kind in order if kind in kinds), None)
    if business is None:
        return (
            None,
            "left out, for want of such a series"
            if choice
            else "left out, as none of its series is capacity",
        )
    # Beside documents in a zip, a plain table is no worse than they are, so neither yields.
    curve = _joined([series for series in usable if series.business in (business, PLAIN)])
    remark = f"took {_title(business)}" if business else ""
    if business == NTC:
        for sign, held in ((-1, this_way), (1, way_back)):
            if allocated := [series for series in held if series.business == ALLOCATED]:
                what = f"{_title(ALLOCATED)} from {directions.text(allocated[0].ends)}"
                taken = curves.join([series.draft for series in allocated], what)
                curve = Curve(curve.quarters, curve.values + sign * taken.at(curve.quarters))
                remark += (
                    " less allocated (A29)" if sign < 0 else " plus allocated the other way (A29)"
                )
    others = [s.draft for s in usable if s.business in _PREFERRED and s.business != business]
    if any(not np.isin(draft.words[::4], curve.quarters).all() for draft in others):
        remark += ", which leaves out times that only other series cover"
    return curve, remark


def _joined(alike: list[_Series]) -> Curve:
    labels = sorted({label for series in alike for label in series.labels})
    hint = f" ({_listed([label[:60] for label in labels])})" if labels else ""
    drafts = [series.draft for series in alike]
    return curves.join(drafts, directions.text(alike[0].ends), f"choose one with --series{hint}")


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
            raise _not_capacity("schedules or nominations")
        if document.kind not in _KINDS:
            raise DocumentError(f"the XML is a {quoted(document.kind)}, not a document of capacity")
        if other := _OTHER_DOCUMENTS.get(document.code("type")):
            raise _not_capacity(f"{other} (document type {document.code('type')})")
        for series in document.series():
            series.check_unit()
            draft = self._budget.draft(series.name)
            series.fill(draft, numbers.units)
            with at(series.name):
                ends = directions.of_series(series.direction(), self._default)
            labels = series.code("mRID"), series.code("marketAgreement.type")
            yield _Series(ends, series.code("businessType"), tuple(filter(None, labels)), draft)

    def _of_json(self, data: bytes) -> Iterator[_Series]:
        answer = rte.Answer(data)
        resource = answer.resource.lower()
        if _OTHER_WORDS.search(resource.replace("_", " ")):
            raise _not_capacity(quoted(resource))
        words = {"offered": OFFERED, "atc": ATC, "available": ATC, "ntc": NTC, "capacit": PLAIN}
        business = next((code for word, code in words.items() if word in resource), None)
        if business is None:
            raise _not_capacity(quoted(resource))
        for ends, kind, draft in answer.series(self._budget):
            yield _Series(ends, business, (kind,) if kind else (), draft)

    def _of_tables(self, data: bytes) -> Iterator[_Series]:
        others = {"business": ["business type", "series", "type"]}
        for table in power.tables(data, _COLUMNS, others):
            columns = [heading for heading in table.header if "direction" not in heading.lower()]
            for text in (table.title, *columns):
                said = _OTHER_WORDS.search(text.replace("_", " "))
                if (
                    said
                    and not any(map(table.has, _COLUMNS.keys() - {"mw"}))
                    and not re.search("capacit|[an]tc", text, re.I)
                ):
                    raise _not_capacity(quoted(said[0].lower()))
            drafts: dict[tuple[Ends, str], Draft] = {}
            for value in power.values(table, _COLUMNS, self._default, ("business",)):
                kind = value.row.get("business").upper() if value.column == "mw" else value.column
                if (draft := drafts.get((value.ends, kind))) is None:
                    sheet = table.grid.sheet and f"sheet {quoted(table.grid.sheet)}"
                    draft = drafts[value.ends, kind] = self._budget.draft(sheet)
                draft.add(value.quarters, value.units, value.row.line)
            self.remarks |= table.remarks
            for (ends, kind), draft in drafts.items():
                business = _WORDS.get(kind, kind if re.fullmatch(r"[A-C]\d\d", kind) else PLAIN)
                if _OTHER_WORDS.search(kind):
                    raise _not_capacity(quoted(kind.lower()))
                yield _Series(ends, business, (kind,) if kind else (), draft)
