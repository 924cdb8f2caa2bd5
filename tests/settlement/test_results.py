"""Invoices, revisions, and the files that a run writes."""

import json
import re
from datetime import date
from decimal import Decimal

import pytest
from lxml import html

from documents.errors import DocumentError
from documents.settlement import outputs
from documents.tables import read_table
from settlement.checks import SettlementError
from tests.settlement.support import WORKED, issued, row, settled
from tests.support.documents import FR, valid
from tests.support.messages import eic

CODES = (
    f"issuer_eic = '{eic('O')}'\nareas.FR.tso_eic = '{eic('F')}'\nareas.DE.tso_eic = '{eic('D')}'"
)


def written(results, *forms):
    return {name: b"".join(chunks) for name, chunks in outputs.files(results, forms, 0)}


def cells(data, *names):
    return [
        [row.get(n) for n in names] for row in read_table(data, dict.fromkeys(names, ()), names)
    ]


def pair(*metered):
    return [
        row(area, n, block="X", metered_mwh=sign * mwh)
        for n, mwh in enumerate(metered)
        for area, sign in (("A", 1), ("B", -1))
    ]


@pytest.mark.parametrize(
    ("final", "toml", "until"),
    [
        ("2027-02-15", "", "2027-07-15"),
        ("2027-02-18", "", "2027-07-16"),  # a Sunday
        ("2027-09-30", "", "2028-02-29"),
        ("2027-02-14", "revisions.countries = ['FR']", "2027-07-13"),
        ("2027-08-03", "revisions.holidays = [2028-01-03, 2027-12-31]", "2027-12-30"),
        ("2027-02-15", "revisions.months = 1", "2027-03-15"),
    ],
)
def test_the_last_day_for_revisions(final, toml, until):
    assert settled(WORKED, toml=toml, final=date.fromisoformat(final))["revisions_until"] == until


def test_each_revision_is_invoiced_as_the_difference_from_the_last():
    one = settled(pair(1, 10))
    two = settled(pair(1, 12), earlier=one, final=date(2027, 7, 15))
    three = settled(pair(1, 11), earlier=two, final=date(2027, 7, 16))
    runs = one, two, three
    assert [run["invoices"]["A"]["due"] for run in runs] == ["550.00", "100.00", "-50.00"]
    assert len({run["invoices"]["A"]["number"] for run in runs}) == 3
    assert three["periods"] == settled(pair(1, 11))["periods"]
    assert two["warnings"] == []
    assert three["warnings"] == [
        "a revision had to be asked for by 2027-07-15: check that this one was"
    ]
    files = written(issued(pair(1, 12), earlier=one), "csv")
    assert cells(files["changes_B.csv"], "start", "unintended_mwh", "total") == [
        ["2027-01-12T13:15Z", "-2.000", "-100.00"]
    ]


def test_a_revision_with_other_parties_reverses_the_old_ones():
    toml = "settle_by = 'block'\nareas.A.tso = 'A Grid'"
    block = issued(pair(2), toml=toml, earlier=settled(pair(1)))
    assert block.invoices["A"].tso == "A Grid"
    assert {name: one.due for name, one in block.invoices.items()} == {
        "A": -5000,
        "B": 5000,
        "X": 0,
    }
    files = written(block, "csv", "json", "html")
    assert json.loads(files["invoice_A.json"])["payment"] == "by the TSO"
    again = settled(pair(2), earlier=json.loads(files["results.json"]))
    assert again["invoices"]["A"]["due"] == "100.00"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda run: run.pop("statements"), "not the whole results"),
        (lambda run: run.update(format=2), "upgrade tieline"),
        (lambda run: run.update(final="2027-03-01"), "final on 2027-03-01, after 2027-02-15"),
        (lambda run: run["periods"].pop(), "there are 1 periods, not 2"),
        (lambda run: run["periods"][1]["areas"].pop("B"), "2027-01-12T13:15Z is missing, or lacks"),
        (lambda run: run["periods"][0]["areas"]["A"].update(amount="1.00"), "A no longer add up"),
        (lambda run: run["periods"][0]["areas"]["A"].update(amount="1e999999"), "not a figure"),
        (lambda run: run.update(settled(pair(1))), "covers the same periods as the earlier run"),
    ],
)
def test_earlier_results_that_cannot_be_revised(change, message):
    change(earlier := settled(pair(1, 2)))
    with pytest.raises((DocumentError, SettlementError), match=re.escape(message)):
        settled(pair(1, 2), earlier=earlier)


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_statements_and_invoices_as_tables(form):
    files = written(issued(WORKED), form)
    ((label, *figures),) = cells(
        files[f"statement_FR.{form}"], "label", "unintended_mwh", "price", "amount"
    )
    assert (label, list(map(float, figures))) == ("14:00-14:15", [-7.5, 110, -825])
    invoice = cells(files[f"invoice_FR.{form}"], "item", "due", "revisions_until")
    due = {item: float(due) for item, due, _ in invoice}
    assert due == {"unintended": -825, "containment": 4125, "ramping": 0, "total": 3300}
    assert invoice[0][2].startswith("2027-07-15")


def test_the_market_document():
    first = written(issued(WORKED, toml=CODES), "xml")
    root = valid(first["statement_FR.xml"])
    assert {
        series.findtext("{*}businessType"): [part.text for part in series.find(".//{*}Point")][1:]
        for series in root.iterfind("{*}TimeSeries")
    } == {
        "A21": ["-7.500", "-825.00"],
        "C34": ["37.500", "4125.00"],
        "C36": ["0.000", "0.00"],
        "C33": ["110.00"],
        "C35": ["110.00"],
        "C37": ["0.00"],
        "C38": ["-30.000"],
    }
    assert root.findtext(".//{*}out_Domain.mRID") == FR
    assert root.findtext("{*}receiver_MarketParticipant.mRID") == eic("F")
    revised = issued(WORKED, toml=CODES, earlier=json.loads(first["results.json"]))
    again = valid(written(revised, "xml")["statement_FR.xml"])
    assert [again[0].text, again[1].text] == [root[0].text, "2"]
    assert valid(first["statement_DE.xml"])[0].text != root[0].text
    with pytest.raises(DocumentError, match=r"issuer_eic, areas\.DE\.tso_eic, areas\.FR\.tso_eic"):
        written(issued(WORKED), "xml")


def test_names_stay_text():
    names = ["<b>x</b>", "=1+1", "../up", "___up"]
    files = written(issued([row(name) for name in names]), "csv", "html")
    assert len([name for name in files if name.startswith("statement_")]) == len(names)
    assert all(re.fullmatch(r"\w[\w.-]*", name) for name in files)
    assert b"\n'=1+1," in files["invoices.csv"]
    page = html.fromstring(files["report.html"])
    assert sorted(caption.text for caption in page.iter("figcaption")) == sorted(names)


@pytest.mark.parametrize("periods", [1, 96, 3000])
def test_the_report_stands_alone_and_keeps_a_peak_however_long_the_run(periods):
    metered = [1] * periods
    metered[periods // 2] = 80
    data = written(issued(pair(*metered)), "html")["report.html"]
    page = html.fromstring(data)
    assert not page.xpath("//script | //*[@src or @href]")
    assert f"{Decimal(50 * sum(metered)):,.2f}" in page.text_content()
    plots = {plot.get("aria-label"): plot for plot in page.iter("svg")}
    assert list(plots) == ["Price", "Frequency", "Unintended energy of A", "Unintended energy of B"]
    volumes = plots["Unintended energy of A"]
    level = next(text.get("y") for text in volumes.iter("text") if text.text == "80")
    assert any(f",{level}" in points for points in volumes.xpath("*/@points"))
    assert len(data) < 200_000
