"""Short ways to write a settlement's files, and to run it as far as its JSON."""

import json
from datetime import date

from documents.settlement import results, settings
from documents.settlement.cells import Window
from documents.settlement.sources import Gatherer, Sources
from documents.sheets import File
from matching import calendar
from settlement import invoices
from settlement.checks import start_text
from settlement.run import settle
from tests.support.process import ROOT

EXAMPLES = ROOT / "examples/settlement"
FINAL = date(2027, 2, 15)


def quarter(text):
    return calendar.parse_instant(text) // calendar.QUARTER_US


FIRST = quarter("2027-01-12T13:00Z")


def row(area, period=0, **cells):
    """By default an area is its own block, and nothing happens in it."""
    usual = {"start": start_text(FIRST + period), "area": area, "block": area, "k_mw_per_hz": 1000}
    usual |= dict.fromkeys(("metered_mwh", "scheduled_mwh", "virtual_mwh", "deviation_mhz"), 0)
    return usual | {"price": 50} | cells


def csv(rows):
    header = list(dict.fromkeys(name for row in rows for name in row))
    lines = [header, *([row.get(name, "") for name in header] for row in rows)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines).encode()


WORKED = [
    row("FR", k_mw_per_hz=5000, metered_mwh=130, scheduled_mwh=100, deviation_mhz=-30, price=80),
    row("DE", k_mw_per_hz=6000, metered_mwh=-130, scheduled_mwh=-100, deviation_mhz=-30, price=100),
]


def files(kind, given):
    each = given if isinstance(given, list) else [given]
    return [
        File(f"{kind}{n}", one.encode() if isinstance(one, str) else one)
        for n, one in enumerate(each, 1)
    ]


def issued(table=None, toml="", window=(), decoupled=None, earlier=None, final=FINAL, **separate):
    """`table` is rows or bytes. Without it, the other keywords are the separate files."""
    agreed = settings.read(toml.encode())
    gatherer = Gatherer(agreed, Window(*map(quarter, window)))
    decoupled = files("decoupled", decoupled or [])
    if table is None:
        sources = Sources(**{kind: files(kind, given) for kind, given in separate.items()})
        inputs = gatherer.from_files(sources, decoupled)
    else:
        data = table if isinstance(table, bytes) else csv(table)
        inputs = gatherer.from_table(File("table", data), decoupled)
    before = earlier and results.read(json.dumps(earlier).encode())
    holidays = settings.holidays_of(agreed.revisions, final)
    return invoices.issue(settle(inputs, agreed), final, holidays, before)


def settled(*table, **options):
    return json.loads(b"".join(results.write(issued(*table, **options))))


def first(*table, **options):
    return settled(*table, **options)["periods"][0]


def column(found, area, name):
    return [period["areas"][area][name] for period in found["periods"]]
