"""The results as JSON, written a period at a time, and read again by the run that revises them."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from documents import content
from documents.errors import DocumentError, at
from documents.settlement import statements
from documents.settlement.statements import Record, Statements
from matching import calendar
from matching.errors import quoted
from settlement import checks, limits
from settlement.checks import start_text
from settlement.inputs import Progress, unseen
from settlement.invoices import Earlier, Invoice, Results
from settlement.parties import Party
from settlement.run import Account, Line
from settlement.settings import check_name

FORMAT = 1

encode = msgspec.json.Encoder().encode  # a Decimal becomes a string, so no reader rounds it


def invoice(one: Invoice, results: Results) -> dict[str, Any]:
    *items, total = statements.invoice_items(one, results)
    return {**statements.invoice_head(one, results), "items": items, "due": total["due"]}


def statement(party: Party, results: Results, rows: Statements) -> dict[str, Any]:
    return {
        "party": party.name,
        **_totals(party, results),
        "days": list(rows.by_day(party)),
        "periods": list(rows.by_period(party)),
        **({"changes": list(rows.changes(party.name))} if results.revision > 1 else {}),
    }


def _figures(line: Line) -> Record:
    return statements.energies(line) | statements.amounts(line)


def _totals(party: Party, results: Results) -> dict[str, Any]:
    totals = _figures(results.run.accounts[party.name].sum())
    return {"areas": party.areas, "hvdc": party.hvdc, **totals}


def write(results: Results, progress: Progress = unseen) -> Iterator[bytes]:
    run = results.run
    head = {
        "format": FORMAT,
        "start": start_text(run.quarters.start),
        "end": start_text(run.quarters.stop),
        "revision": results.revision,
        "final": results.final,
        "revisions_until": results.revisions_until,
        "frequency": run.settings.frequency,
        "blocks": run.blocks,
        "warnings": results.warnings,
        "statements": {party.name: _totals(party, results) for party in run.parties},
        "invoices": {name: invoice(one, results) for name, one in results.invoices.items()},
    }
    yield encode(head)[:-1] + b',"periods":['
    parties = [(party, iter(run.accounts[party.name])) for party in run.parties]
    members = {name: iter(account) for name, account in run.members.items()}
    for done, period in enumerate(run.periods):
        progress("writing the results", done, len(run.periods))
        areas, groups = dict[str, Record](), dict[str, Record]()
        for party, lines in parties:
            (groups if party.is_group else areas)[party.name] = _figures(next(lines))
        areas |= {name: statements.energies(next(lines)) for name, lines in members.items()}
        row = {"start": start_text(period.quarter), **statements.price(period), "areas": areas}
        yield (b",\n" if done else b"\n") + encode(row | {"groups": groups} if groups else row)
    yield b"\n]}\n"


class _Figures(Struct, gc=False):
    metered_mwh: Decimal
    scheduled_mwh: Decimal
    virtual_mwh: Decimal
    containment_mwh: Decimal
    ramping_mwh: Decimal
    unintended_mwh: Decimal
    amount: Decimal | None = None  # an area of a group has none
    containment_amount: Decimal | None = None

    def line(self) -> Line:
        figures = msgspec.structs.astuple(self)
        return Line._make(map(_whole, figures, (1000,) * 6 + (100,) * 2))


def _whole(figure: Decimal | None, units: int) -> int:
    if figure is not None and figure.is_finite() and -4 < figure.adjusted() < 16:
        numerator, denominator = figure.as_integer_ratio()
        if not units % denominator and abs(whole := numerator * units // denominator) < 1 << 63:
            return whole
    raise DocumentError(f"{quoted(str(figure))} is not a figure that tieline wrote")


class _Period(Struct):
    start: str
    areas: dict[str, _Figures]
    groups: dict[str, _Figures] = {}


class _Stored(Struct):
    format: int
    start: str
    end: str
    revision: Annotated[int, Meta(ge=1, le=limits.REVISIONS)]
    final: date
    revisions_until: date
    statements: Annotated[dict[str, _Figures], Meta(max_length=limits.AREAS)]
    periods: list[msgspec.Raw]


def read(data: bytes, progress: Progress = unseen) -> Earlier:
    try:
        stored = msgspec.json.decode(content.decode(data), type=_Stored)
        if stored.format != FORMAT:
            raise DocumentError(f"the results are in format {stored.format}: upgrade tieline")
        with at(""):
            start, end = map(calendar.parse_instant, (stored.start, stored.end))
            quarters = range(start // calendar.QUARTER_US, end // calendar.QUARTER_US)
            checks.size(len(stored.statements), quarters)
            for name in stored.statements:
                check_name(name)
        accounts = _accounts(stored, quarters, progress)
    except (msgspec.DecodeError, RecursionError) as error:
        raise DocumentError(
            f"these are not the whole results of `tieline settle`: {error}"
        ) from None
    for name, account in accounts.items():
        if account.sum() != stored.statements[name].line():
            raise DocumentError(f"the periods of {name} no longer add up to its statement")
    return Earlier(quarters, stored.revision, stored.final, stored.revisions_until, accounts)


def _accounts(stored: _Stored, quarters: range, progress: Progress) -> dict[str, Account]:
    if len(stored.periods) != len(quarters):
        raise DocumentError(f"there are {len(stored.periods):,} periods, not {len(quarters):,}")
    accounts = {name: Account() for name in stored.statements}
    decode = msgspec.json.Decoder(_Period).decode
    for done, (quarter, raw) in enumerate(zip(quarters, stored.periods, strict=True)):
        progress("reading the earlier results", done, len(quarters))
        period = decode(raw)
        figures = period.areas | period.groups
        with at(""):
            start = calendar.parse_instant(period.start)
        if start != quarter * calendar.QUARTER_US or not accounts.keys() <= figures.keys():
            raise DocumentError(f"the period {start_text(quarter)} is missing, or lacks a party")
        for name, account in accounts.items():
            account.add(figures[name].line())
    return accounts
