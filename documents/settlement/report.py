"""The whole run as one HTML page, with no script and nothing to fetch."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from html import escape

from documents.settlement import plots, statements
from documents.settlement.plots import Trace
from documents.settlement.statements import Record, Statements
from documents.sheets import Cell, printable
from matching import calendar
from settlement.checks import periods_text
from settlement.exact import euros
from settlement.inputs import Progress, unseen
from settlement.invoices import Results
from settlement.run import Run

_STYLE = """
:root { --text: #18202c; --muted: #5c6878; --line: #e1e5eb; --page: #fff; --note: #fff6df }
.price { --ink: #1f62c4 } .reference { --ink: #8792a2 }
.frequency { --ink: #b3620a } .volume { --ink: #0a7a70 }
@media screen and (prefers-color-scheme: dark) {
  :root { --text: #e1e7f0; --muted: #93a0b3; --line: #28313f; --page: #0e1218; --note: #382e12 }
  .price { --ink: #6ea8fa } .frequency { --ink: #ebb44f } .volume { --ink: #45c4b3 }
}
body { font: 14px/1.5 system-ui, sans-serif; font-variant-numeric: tabular-nums; max-width: 1080px;
  margin: 32px auto; padding: 0 16px; color: var(--text); background: var(--page);
  overflow-wrap: anywhere }
h1 { font-size: 24px; margin: 0 } h2 { font-size: 17px; margin: 32px 0 2px }
p { margin: 0 0 8px; color: var(--muted) } b { color: var(--ink, var(--text)) }
ul { background: var(--note); padding: 10px 10px 10px 28px; border-radius: 4px; margin: 6px 0 }
.wide { overflow-x: auto } table { border-collapse: collapse; width: 100%; white-space: nowrap }
th, td { padding: 4px 10px; border-bottom: 1px solid var(--line); text-align: left }
th { color: var(--muted); font-weight: 500; white-space: normal; overflow-wrap: normal }
.number { text-align: right } details { margin: 4px 0 } summary { cursor: pointer }
.many { display: grid; grid-template-columns: repeat(auto-fill, minmax(320px, 1fr)); gap: 12px }
figure { margin: 0; break-inside: avoid } figcaption { font-weight: 600 } svg { display: block }
text { font-size: 11px; fill: var(--muted) } .band { fill: var(--muted); opacity: .14 }
.grid { stroke: var(--line) } .zero { stroke: var(--muted) }
polyline { fill: none; stroke: var(--ink); stroke-width: 1.4 }
.range { fill: var(--ink); opacity: .2 }
"""
_LARGE, _SMALL = (1080, 230), (350, 150)


def write(results: Results, rows: Statements, progress: Progress = unseen) -> bytes:
    run = results.run
    start, end = (
        f"{calendar.local(quarter * calendar.QUARTER_US):%Y-%m-%d %H:%M %Z}"
        for quarter in (run.quarters.start, run.quarters.stop)
    )
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">",
        f"<title>Settlement, {start} to {end}</title><style>{_STYLE}</style>",
        "<h1>Settlement of unintended exchanges</h1>",
        f"<p>{_text(run.settings.issuer + ' · ') * bool(run.settings.issuer)}{start} to {end} · "
        f"{len(run.quarters):,} periods · version {results.revision}, final on {results.final}<br>"
        f"A revision may be asked for until <b>{results.revisions_until}</b>.</p>",
        *_warnings(results.warnings),
        *_invoices(results),
        *_price_and_frequency(run),
        *_volumes(run, progress),
        "<h2>Statements by day</h2>",
    ]
    for party in run.parties:
        of = f" ({', '.join(party.areas)})" * party.is_group + " (HVDC link)" * party.hvdc
        table = _table(rows.by_day(party))
        parts.append(f"<details><summary>{_text(party.name + of)}</summary>{table}</details>")
    return "\n".join([*parts, "</html>\n"]).encode()


def _text(text: str) -> str:
    return escape(printable(text))


def _cell(tag: str, text: str, like: Cell) -> str:
    style = ' class="number"' * isinstance(like, Decimal | int)
    return f"<{tag}{style}>{_text(text)}</{tag}>"


def _table(records: Iterable[Record]) -> str:
    rows = list(records)
    names = [name for name in rows[0] if name != "ramping_amount"]
    headings = map(statements.heading, names)
    lines = [[_cell("th", text, rows[0][name]) for name, text in zip(names, headings, strict=True)]]
    for row in rows:
        values = [row[name] for name in names]
        lines.append(
            [_cell("td", f"{v:,}" if isinstance(v, Decimal) else str(v), v) for v in values]
        )
    body = "".join(f"<tr>{''.join(cells)}</tr>" for cells in lines)
    return f'<div class="wide"><table>{body}</table></div>'


def _warnings(warnings: list[str]) -> Iterator[str]:
    if warnings:
        yield f"<h2>Warnings</h2><ul>{''.join(f'<li>{_text(w)}</li>' for w in warnings)}</ul>"


def _invoices(results: Results) -> Iterator[str]:
    balance = euros(sum(invoice.due for invoice in results.invoices.values()))
    yield "<h2>Invoices</h2><p>Exports are positive, and so is what is paid to the TSO."
    if results.revision > 1:
        yield f"What is due is the difference from version {results.revision - 1}."
    yield f"Ramping is settled at 0. Together the invoices come to <b>{balance:,} EUR</b>.</p>"
    yield _table(statements.summary(results))


def _price_and_frequency(run: Run) -> Iterator[str]:
    periods, rule = run.periods, run.settings.frequency
    hours = plots.periods_a_step(len(periods)) // 4
    merged = f" Lines are means of {hours} h, and the colour around them is the range." * bool(
        hours
    )
    yield '<h2>Price</h2><p>EUR/MWh: the <b class="price">price</b>, and the'
    yield f'<b class="reference">reference price</b> within it.{merged}</p>'
    blocks = (name + f" ({', '.join(of)})" * (of != [name]) for name, of in run.blocks.items())
    yield f"<p>The blocks are {_text(', '.join(blocks))}.</p>"
    prices = [
        Trace("reference", [period.reference / 100 for period in periods]),
        Trace("price", [period.price / 100 for period in periods]),
    ]
    yield plots.plot("Price", run.quarters, prices, _LARGE)
    yield f"<h2>Frequency</h2><p>Mean deviation in mHz. Beyond the grey ±{rule.dead_band_mhz:f} mHz,"
    yield f"and up to ±{rule.cap_mhz:f}, each mHz upwards moves the price by"
    yield f"{rule.slope_eur_per_mwh_per_mhz:+f} EUR/MWh."
    if splits := [period.quarter for period in periods if period.split]:
        yield f"It does not during the system split, in {periods_text(splits)}."
    deviations = Trace("frequency", [float(period.deviation) for period in periods])
    yield "</p>" + plots.plot(
        "Frequency", run.quarters, [deviations], _LARGE, float(rule.dead_band_mhz)
    )


def _volumes(run: Run, progress: Progress) -> Iterator[str]:
    yield "<h2>Volumes</h2><p>Unintended MWh in a period. Each plot has its own scale.</p>"
    yield '<div class="many">'
    for done, (name, account) in enumerate(run.accounts.items()):
        progress("drawing the report", done, len(run.accounts))
        trace = Trace("volume", [line.unintended / 1000 for line in account])
        drawn = plots.plot(f"Unintended energy of {name}", run.quarters, [trace], _SMALL, band=0)
        yield f"<figure><figcaption>{_text(name)}</figcaption>{drawn}</figure>"
    yield "</div>"
