"""Settling a month and a year of 30 areas, from the table's bytes to the JSON, CSV and HTML.

The system is closed, so its invoices must add up to zero but for rounding. The cost of a row
should be the same for the year as for the month.
"""

import itertools
import random
import time
from collections.abc import Iterator
from datetime import date

from documents.settlement import outputs, table
from matching import calendar
from settlement import invoices
from settlement.checks import start_text
from settlement.run import settle
from settlement.settings import Settings
from tieline._cli.progress import Progress

AREAS = 30
FIRST = date(2027, 1, 1)


def _closed(rng: random.Random, most_kwh: int) -> list[int]:
    ring = [rng.randint(-most_kwh, most_kwh) for _ in range(AREAS)]
    return [out - ring[n - 1] for n, out in enumerate(ring)]


def rows(days: int) -> Iterator[str]:
    rng = random.Random(0)
    yield "start,area,block,k_mw_per_hz,metered_mwh,scheduled_mwh,virtual_mwh,deviation_mhz,price\n"
    first, after = (calendar.quarters_of(FIRST + n * calendar.DAY).start for n in (0, days))
    for quarter in range(first, after):
        start, deviation = start_text(quarter), rng.gauss(0, 25)
        terms = zip(*(_closed(rng, most) for most in (800_000, 30_000, 10_000)), strict=True)
        for n, (scheduled, error, virtual) in enumerate(terms):
            block = f"B{n // 3}" if n < 12 else f"A{n:02}"
            energies = ",".join(
                f"{kwh / 1000:.3f}" for kwh in (scheduled + error, scheduled, virtual)
            )
            price = rng.gauss(90, 40)
            yield f"{start},A{n:02},{block},{200 + 90 * n},{energies},{deviation:.3f},{price:.2f}\n"


def _measure(name: str, days: int) -> float:
    data, marks = "".join(rows(days)).encode(), [time.process_time()]
    with Progress() as progress:
        inputs = table.read(data, progress=progress)
        marks.append(time.process_time())
        results = invoices.issue(settle(inputs, Settings(), progress), FIRST)
        marks.append(time.process_time())
        files = outputs.files(results, ("csv", "html"), 0, progress)
        size = sum(len(chunk) for _, chunks in files for chunk in chunks)
        marks.append(time.process_time())
    count = AREAS * len(inputs.quarters)
    balance = sum(invoice.due for invoice in results.invoices.values())
    if results.warnings or abs(balance) > count:
        raise AssertionError(f"the system is not closed: {balance} cents, {results.warnings}")
    reading, settling, writing = (end - start for start, end in itertools.pairwise(marks))
    each = (marks[-1] - marks[0]) / count
    print(
        f"{name}, {count:,} rows: read in {reading:.1f} s, settled in {settling:.1f} s, "
        f"{size / 1e6:.0f} MB written in {writing:.1f} s of one core; {each * 1e6:.0f} us a row"
    )
    return each


def run() -> None:
    month, year = _measure("a month", 31), _measure("a year", 365)
    print(f"a row costs {year / month:.2f} times as much in the year as in the month")
