"""What `tieline settle` prints."""

import sys

from rich.console import Console

from documents.settlement import results, statements
from documents.settlement.statements import Record, Statements
from settlement.checks import span_text
from settlement.exact import euros
from settlement.invoices import Results
from settlement.parties import Party
from tieline._cli import output
from tieline._cli.app import CommandError
from tieline._cli.progress import Progress

_PERIODS_SHOWN = 100  # a longer statement is shown by day


def party(found: Results, asked: str) -> str:
    for name in found.invoices:
        if name.casefold() == asked.casefold():
            return name
    raise CommandError(f"--tso: the parties are {', '.join(found.invoices)}, not {asked!r}")


def show_json(found: Results, name: str | None) -> None:
    if name is None:
        with Progress() as progress:
            sys.stdout.buffer.writelines(results.write(found, progress))
        return
    own = found.run.party(name)
    both = {
        "statement": own and results.statement(own, found, Statements(found)),
        "invoice": results.invoice(found.invoices[name], found),
        "warnings": found.warnings,
    }
    sys.stdout.buffer.write(results.encode(both) + b"\n")


def show(found: Results, name: str | None) -> None:
    output.say(f"Settlement of {span_text(found.run.quarters)}, version {found.revision}")
    if name is None:
        rows = list(statements.summary(found))
        _table(rows, [key for key in rows[0] if key not in ("containment_mwh", "ramping_mwh")])
        balance = euros(sum(invoice.due for invoice in found.invoices.values()))
        output.say(f"Together the invoices come to {balance} EUR.")
    else:
        if own := found.run.party(name):
            _statement(found, own)
        invoice = found.invoices[name]
        items = list(statements.invoice_items(invoice, found))
        output.show(items, list(items[0]), f"Invoice {invoice.number}, in EUR")
        paid = "to" if invoice.due > 0 else "by"
        due = f"{euros(abs(invoice.due))} EUR is to be paid {paid} {invoice.tso}."
        output.say(due if invoice.due else "Nothing is to be paid.")
    output.say(
        f"Final on {found.final}. A revision may be asked for until {found.revisions_until}."
    )


def _statement(found: Results, own: Party) -> None:
    """Energy and money apart, so that each fits a terminal."""
    if len(found.run.quarters) <= _PERIODS_SHOWN:
        rows, when, other = (
            list(Statements(found).by_period(own)),
            "label",
            ["day", "label", "price"],
        )
    else:
        rows, when, other = list(Statements(found).by_day(own)), "day", ["day", "periods"]
    _table(rows, [when, *(key for key in rows[0] if key.endswith("_mwh"))])
    _table(rows, [*other, "amount", "containment_amount", "total"])


def _table(rows: list[Record], keys: list[str]) -> None:
    """Units stand under the headings, and a figure is never folded."""
    table = output.table(rows, keys)
    table.collapse_padding = True
    for column, key in zip(table.columns, keys, strict=True):
        column.header = statements.heading(key).replace(" ", "\n")
    Console(width=1000).print(table)
