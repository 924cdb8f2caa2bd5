"""Statements, invoices and prices as rows, for the terminal, CSV, XLSX and JSON alike."""

from collections.abc import Iterator
from decimal import Decimal

from documents.sheets import Cell
from matching.contracts import Contract
from settlement.checks import start_text
from settlement.exact import euros, mwh, shown
from settlement.invoices import Invoice, Results
from settlement.parties import Party
from settlement.run import Line, Period

Record = dict[str, Cell]

_HEADINGS = {
    "label": "period",
    "price": "price EUR/MWh",
    "amount": "unintended EUR",
    "containment_amount": "containment EUR",
    "earlier_total": "earlier EUR",
    "total": "total EUR",
    "due": "due EUR",
}


def heading(name: str) -> str:
    """A column of a statement or of the summary, as people read it."""
    return _HEADINGS.get(name, name.replace("_mwh", " MWh"))


def energies(line: Line) -> Record:
    return {
        "metered_mwh": mwh(line.metered),
        "scheduled_mwh": mwh(line.scheduled),
        "virtual_mwh": mwh(line.virtual),
        "containment_mwh": mwh(line.containment),
        "ramping_mwh": mwh(line.ramping),
        "unintended_mwh": mwh(line.unintended),
    }


def amounts(line: Line) -> Record:
    return {
        "amount": euros(line.amount),
        "containment_amount": euros(line.containment_amount),
        "ramping_amount": euros(0),
        "total": euros(line.total),
    }


def price(period: Period) -> Record:
    return {
        "deviation_mhz": shown(period.deviation, 3),
        "split": period.split,
        "reference_price": euros(period.reference),
        "frequency_component": euros(period.component),
        "price": euros(period.price),
    }


class Statements:
    def __init__(self, results: Results) -> None:
        self._results, self._run = results, results.run
        self._times: list[Record] = [
            {"start": start_text(quarter), "day": contract.day, "label": contract.label}
            for quarter in self._run.quarters
            for contract in [Contract.of(quarter, 1)]
        ]

    def prices(self) -> Iterator[Record]:
        for time, period in zip(self._times, self._run.periods, strict=True):
            yield time | price(period) | {"split": int(period.split)}

    def by_period(self, party: Party) -> Iterator[Record]:
        lines = self._run.accounts[party.name]
        for time, period, line in zip(self._times, self._run.periods, lines, strict=True):
            yield time | energies(line) | {"price": euros(period.price_for(party))} | amounts(line)

    def by_day(self, party: Party) -> Iterator[Record]:
        for day, periods in self._run.days():
            line = self._run.accounts[party.name].sum(periods)
            count = len(self._run.quarters[periods])
            yield {"day": day, "periods": count, **energies(line), **amounts(line)}

    def changes(self, party: str) -> Iterator[Record]:
        """New less earlier, for each period that a revision changes."""
        for quarter, before, after in self._results.changes(party):
            change = Line._make(new - old for old, new in zip(before, after, strict=True))
            yield (
                self._times[quarter - self._run.quarters.start] | energies(change) | amounts(change)
            )


def invoice_head(invoice: Invoice, results: Results) -> Record:
    quarters = results.run.quarters
    return {
        "number": invoice.number,
        "issuer": results.run.settings.issuer,
        "party": invoice.party,
        "tso": invoice.tso,
        "start": start_text(quarters.start),
        "end": start_text(quarters.stop),
        "revision": results.revision,
        "final": results.final,
        "revisions_until": results.revisions_until,
        "currency": "EUR",
        "payment": invoice.payment,
    }


def invoice_items(invoice: Invoice, results: Results) -> Iterator[Record]:
    """The last is their total. Only a revision has columns for the earlier run."""
    rows = [tuple(item[1:]) for item in invoice.items]
    rows.append(tuple(map(sum, zip(*rows, strict=True))))
    names = [*(item.name for item in invoice.items), "total"]
    for name, (energy, amount, old_energy, old_amount) in zip(names, rows, strict=True):
        earlier = {"earlier_mwh": mwh(old_energy), "earlier_amount": euros(old_amount)}
        yield {
            "item": name,
            "mwh": mwh(energy),
            "amount": euros(amount),
            **(earlier if results.revision > 1 else {}),
            "due": euros(amount - old_amount),
        }


def summary(results: Results) -> Iterator[Record]:
    """A row for each invoice."""
    for invoice in results.invoices.values():
        unintended, containment, ramping = invoice.items
        earlier: dict[str, Decimal] = {
            "earlier_total": euros(sum(item.earlier_amount for item in invoice.items))
        }
        yield {
            "party": invoice.party,
            "unintended_mwh": mwh(unintended.energy),
            "containment_mwh": mwh(containment.energy),
            "ramping_mwh": mwh(ramping.energy),
            "amount": euros(unintended.amount),
            "containment_amount": euros(containment.amount),
            **(earlier if results.revision > 1 else {}),
            "due": euros(invoice.due),
            "payment": invoice.payment,
        }
