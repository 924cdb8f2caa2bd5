"""Every file that a run gives, by name."""

import re
from collections.abc import Collection, Iterable, Iterator

from documents import markup, sheets
from documents.settlement import market_document, report, statements
from documents.settlement import results as as_json
from documents.settlement.statements import Record, Statements
from settlement.inputs import Progress, unseen
from settlement.invoices import Results

Output = tuple[str, Iterable[bytes]]

RESULTS = "results.json"


def files(
    results: Results, forms: Collection[str], now: int, progress: Progress = unseen
) -> Iterator[Output]:
    """`RESULTS` is always among them, because a revision needs it, and comes last."""
    if "xml" in forms:
        market_document.check(results.run)
    rows = Statements(results)

    def tables(name: str, records: Iterable[Record]) -> Iterator[Output]:
        if (wanted := [f for f in ("csv", "xlsx") if f in forms]) and (held := list(records)):
            for form in wanted:
                cells = (list(record.values()) for record in held)
                yield f"{name}.{form}", [sheets.write(form, list(held[0]), cells, name)]

    yield from tables("prices", rows.prices())
    yield from tables("invoices", statements.summary(results))
    for done, (name, invoice) in enumerate(results.invoices.items()):
        progress("writing the statements", done, len(results.invoices))
        stem, head = _stem(name), statements.invoice_head(invoice, results)
        items = (head | item for item in statements.invoice_items(invoice, results))
        yield from tables(f"invoice_{stem}", items)
        yield from tables(f"changes_{stem}", rows.changes(name))
        if "json" in forms:
            yield f"invoice_{stem}.json", [as_json.encode(as_json.invoice(invoice, results))]
        if party := results.run.party(name):
            yield from tables(f"statement_{stem}", rows.by_period(party))
            if "json" in forms:
                statement = as_json.statement(party, results, rows)
                yield f"statement_{stem}.json", [as_json.encode(statement)]
            if "xml" in forms:
                yield f"statement_{stem}.xml", [market_document.write(party, results, now)]
    if "html" in forms:
        yield "report.html", [report.write(results, rows, progress)]
    yield RESULTS, as_json.write(results, progress)


def _stem(name: str) -> str:
    """A name that is safe for a file, and that no other party's becomes."""
    safe = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return name if safe == name else f"{safe}.{markup.identifier(name)[:8]}"
