"""Offered, available and allocated capacity, for the quarter-hours that are published."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from documents import markup
from documents.business import ALLOCATED, ATC, OFFERED
from documents.curves import Curve
from documents.directions import Ends
from documents.exports.extract import Extract, Report, add_amounts, mw, when
from documents.markup import Element
from documents.sheets import Cell
from matching.errors import Declined

_BUSINESS = {"offered": OFFERED, "available": ATC, "allocated": ALLOCATED}
_CAPACITY_DOCUMENT, _AGREED_CAPACITY, _ALLOCATION_PROCESS = "A26", "A31", "A07"

_Curves = dict[Ends, dict[str, Curve]]


def whole(extract: Extract) -> Report:
    return _report(extract, list(_BUSINESS))


def available(extract: Extract) -> Report:
    return _report(extract, ["available"])


def allocated(extract: Extract) -> Report:
    return _report(extract, ["allocated"])


def _report(extract: Extract, columns: list[str]) -> Report:
    day, found = extract.day, _Curves()
    for direction in extract.directions():
        cells = day.cells[:, direction]
        values = {
            "offered": cells["offered"],
            "available": day.available[:, direction],
            "allocated": cells["netted"] + cells["balancing"],
        }
        if len(rows := np.flatnonzero(cells["published"])):
            found[day.grid.ends(direction)] = {
                name: Curve(rows + day.quarters.start, values[name][rows]) for name in columns
            }
    if not found:
        raise Declined("not_published", f"no such capacity is published for {day.day}")
    document = _capacity_document if len(columns) > 1 else _publication
    return Report(
        ["from", "to", "contract", "label", *columns],
        partial(_rows, found),
        lambda: [("", document(extract, found))],
    )


def _rows(found: _Curves) -> Iterator[Sequence[Cell]]:
    for ends, curves in found.items():
        for pairs in zip(*(curve.items() for curve in curves.values()), strict=True):
            yield *ends, *when(pairs[0][0]), *(mw(units) for _, units in pairs)


def _capacity_document(extract: Extract, found: _Curves) -> Element:
    process = {"process.processType": _ALLOCATION_PROCESS}
    head = extract.head(_CAPACITY_DOCUMENT, extract.to(None, markup.READER), process)
    scope = {"period.timeInterval": extract.day.quarters, "domain.mRID": extract.domain}
    root = markup.document("Capacity_MarketDocument", markup.CAPACITY, {**head, **scope})
    for ends, curves in found.items():
        rest = {"product": markup.ACTIVE_POWER, **extract.domains(ends)}
        _add_series(root, ends, curves, rest | {"measurement_Unit.name": "MAW"})
    return root


def _publication(extract: Extract, found: _Curves) -> Element:
    type = _CAPACITY_DOCUMENT if extract.kind == "allocated" else _AGREED_CAPACITY
    head = extract.head(type, extract.to(None, markup.READER))
    scope = {"period.timeInterval": extract.day.quarters}
    root = markup.document("Publication_MarketDocument", markup.PUBLICATION, {**head, **scope})
    rest = {
        "contract_MarketAgreement.type": markup.INTRADAY,
        "quantity_Measurement_Unit.name": "MAW",
    }
    for ends, curves in found.items():
        _add_series(root, ends, curves, {**extract.domains(ends), **rest})
    return root


def _add_series(root: Element, ends: Ends, curves: dict[str, Curve], rest: markup.Fields) -> None:
    for name, curve in curves.items():
        named = {"mRID": "-".join((*ends, name))[-60:], "businessType": _BUSINESS[name]}
        series = markup.add(root, "TimeSeries", {**named, **rest, "curveType": "A01"})
        for quarters, units in curve.runs():
            add_amounts(series, quarters, units)
