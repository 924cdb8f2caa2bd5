"""Tables as people save them read like a clean one, or the message names the line and the cause."""

import io
import re
from datetime import date, datetime, time

import openpyxl
import pytest

from documents import capacity, requests, steps, times
from documents.errors import DocumentError
from documents.tables import read_table
from tests.support.documents import document, period, series, stretches
from tests.support.process import ROOT

CLEAN = """\
date,start,end,from,to,mw,note
2027-01-12,11:00,12:00,FR,DE,1250.5,été
2027-01-12,12:00,13:00,FR,DE,-30,€
"""
FRENCH = CLEAN.replace(",", ";").replace(".", ",")
TEN, ELEVEN, NOON = (f"2027-01-12T{hour}:00Z" for hour in (10, 11, 12))
MEANT = [(TEN, ELEVEN, 1250.5), (ELEVEN, NOON, -30)]


def read(data, **options):
    found = capacity.read(data.encode() if isinstance(data, str) else data, **options)
    assert list(found.curves) == [("FR", "DE")]
    return stretches(found.curves["FR", "DE"])


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    assert read(CLEAN.replace("mw", "Capacité").encode(encoding)) == MEANT
    xml = document(series(period([1250.5, -30])), mrid="été").decode()  # it still says UTF-8
    assert read(xml.encode(encoding)) == MEANT


SAVED = {
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " , "),
    "semicolons and decimal commas": FRENCH,
    "excel's hint": "sep=;\n" + FRENCH,
    "thousands by spaces": FRENCH.replace("1250", "1\u202f250"),
    "thousands by points": FRENCH.replace("1250", "1.250"),
    "thousands by commas": CLEAN.replace("1250.5", '"1,250.5"'),
    "a typeset minus": CLEAN.replace("-30", "\u221230"),
    "upper case": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "dotted dates": CLEAN.replace("2027-01-12", "12.01.2027"),
    "slashed dates": CLEAN.replace("2027-01-12", "12/01/27"),
    "named months": CLEAN.replace("2027-01-12", "12-Jan-2027"),
    "a title": "Intraday capacity, week 2\n\n" + CLEAN,
    "a title with a time of its own": "Exported 2027-01-11 09:00 UTC\n" + CLEAN,
    "a title that explains CET": "Times in CET (UTC+1)\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "two files joined": CLEAN.replace("été\n", f"été\n{CLEAN.splitlines()[0]}\n"),
    "other names of zones": CLEAN.replace("FR,DE", "10YFR-RTE------C,DE LU"),
    "countries": CLEAN.replace("FR,DE", "France,Germany"),
    "contracts": f"from,to,contract,mw\nFR,DE,{TEN}/PT1H,1250.5\nFR,DE,2027-01-12T12:00+01:00/PT60M,-30",
    "starts alone": "time,FR-DE\n2027-01-12 11:00,1250.5\n2027-01-12 12:00,-30",
    "utc in a heading": "start_utc,FR>DE\n2027-01-12 10:00,1250.5\n2027-01-12 11:00,-30",
    "utc in the title": "All in UTC\nstart,FR>DE\n2027-01-12 10:00,1250.5\n2027-01-12 11:00,-30",
    "utc in a column": "start,tz,FR>DE\n2027-01-12 10:00,UTC,1250.5\n2027-01-12 11:00,UTC,-30",
    "german": "Datum;von;bis;FR->DE\n12.01.2027;11:00;12:00;1250,5\n12.01.2027;12:00;13:00;-30",
    "french": "Jour;Heure;Sens;Valeur\n12/01/2027;11h00-12h00;FR>DE;1250,5\n12/01/2027;12h00-13h00;FR>DE;-30",
    "series in headings": f"contract,NTC FR>DE,FR>DE AAC\n{TEN}/PT1H,1260.5,10\n{ELEVEN}/PT1H,0,30",
    "series in columns": f"contract,direction,ntc,atc\n{TEN}/PT1H,FR>DE,9,1250.5\n{ELEVEN}/PT1H,FR>DE,9,-30",
}


@pytest.mark.parametrize("how", SAVED)
def test_as_people_save_it(how):
    assert read(SAVED[how]) == MEANT


def workbook(*rows, hidden=()):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for name, lines in (("data", rows), ("old", hidden)):
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    sheet.sheet_state = "hidden"
    book.save(out := io.BytesIO())
    return out.getvalue()


def test_a_workbook_with_typed_cells_a_title_and_other_sheets():
    header, day = ["Date", "Start", "End", "FR > DE [MW]"], date(2027, 1, 12)
    noisy = [day, time(11), datetime(2027, 1, 12, 11, 59, 59, 999000), 1250.5000000000002]
    rows = ["Capacity"], [], header, noisy, [], [day, time(12), time(13), -30]
    assert read(workbook(*rows, hidden=[header, noisy])) == MEANT
    with pytest.raises(DocumentError, match=r"sheet 'data', line 2: '=1\+1' is not a number"):
        read(workbook(header, [day, time(11), time(12), "=1+1"]))


def test_the_user_names_the_direction_if_the_table_does_not():
    table = f"contract,mw\n{TEN}/PT60M,1"
    assert read(table, direction=("FR", "DE")) == [(TEN, ELEVEN, 1)]
    with pytest.raises(DocumentError, match="names no direction"):
        read(table)


def platform(day, *rows):
    lines = (f'"{day} {start} - {day} {end}","{mw}"\n' for start, end, mw in rows)
    return '"Time (CET/CEST)","BZN|FR > BZN|DE-LU [MW]"\n' + "".join(lines)


def test_the_hour_that_march_skips():
    rows = ("01:00", "02:00", 1), ("02:00", "03:00", ""), ("03:00", "04:00", 3)
    assert read(platform("28.03.2027", *rows)) == [
        ("2027-03-28T00:00Z", "2027-03-28T01:00Z", 1),
        ("2027-03-28T01:00Z", "2027-03-28T02:00Z", 3),
    ]


OCTOBER = [
    ("01:00", "02:00", 0),
    ("02:00", "03:00", 1),
    ("02:00", "03:00", 2),
    ("03:00", "04:00", 3),
]


@pytest.mark.parametrize(
    "rows",
    [
        OCTOBER,
        OCTOBER[::-1],
        [OCTOBER[0], ("02:00", "02:00", 1), *OCTOBER[2:]],
        [OCTOBER[0], ("02:00B", "03:00", 2), ("02:00A", "03:00", 1), OCTOBER[3]],
        [OCTOBER[0], ("02:00 (CEST)", "02:00 (CET)", 1), ("02:00 (CET)", "03:00", 2), OCTOBER[3]],
    ],
)
def test_the_hour_that_october_repeats(rows):
    edges = ["2027-10-30T23:00Z", *(f"2027-10-31T0{hour}:00Z" for hour in range(4))]
    assert read(platform("31.10.2027", *rows)) == [(*edges[n : n + 2], n) for n in range(4)]


def test_an_empty_first_two_oclock_does_not_shift_the_second():
    found = capacity.read(platform("31.10.2027", ("02:00", "03:00", "n/e"), OCTOBER[2]).encode())
    assert stretches(found.curves["FR", "DE"]) == [("2027-10-31T01:00Z", "2027-10-31T02:00Z", 2)]
    assert "cells without a value were left out: 1" in found.remarks


def test_hours_by_number_and_whole_days_follow_the_clocks():
    hours = "".join(f"2027-10-31,{hour},7\n" for hour in range(1, 26))
    day = [("2027-10-30T22:00Z", "2027-10-31T23:00Z", 7)]
    assert read("date,hour,FR>DE\n" + hours) == read("date,FR>DE\n2027-10-31,7") == day


def test_dates_are_day_first_unless_one_cannot_be():
    table = "date,time,FR>DE\n01/02/2027,11:00-12:00,1\n"
    assert capacity.read(table.encode()).remarks == ["read dates such as 01/02/2027 day first"]
    assert read(table)[0][0] == "2027-02-01T10:00Z"
    assert read(table + "01/13/2027,11:00-12:00,1")[0][0] == "2027-01-02T10:00Z"


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (CLEAN.replace("1250.5", '"1,250"'), "line 2: '1,250' is ambiguous, 1250 or 1.25"),
        (FRENCH.replace("1250,5", "1.250"), "line 2: '1.250' is ambiguous"),
        (CLEAN.replace("1250.5", "1250,5"), "line 2: more cells than headings: is a decimal comma"),
        (CLEAN.replace("1250.5", '"1250.5'), "line 2: a quote never closes"),
        (CLEAN.replace("-30", "#REF!"), "line 3: '#REF!' is not a number"),
        (CLEAN.replace("-30", "0.001"), "line 3: .* more than two decimals"),
        (CLEAN.replace("-30", "1e9"), "line 3: .*100,000"),
        (CLEAN.replace("12:00,13:00", "11:30,13:00"), "line 2 and line 3 overlap"),
        (CLEAN.replace("11:00", "11:10"), "line 2: .* is not on a quarter-hour"),
        (CLEAN.replace("01-12", "02-30"), "line 2: '2027-02-30' is not a date"),
        (CLEAN.replace("2027-01-12", "46399"), "line 2: '46399' is a spreadsheet's count of days"),
        (CLEAN + ",,,,,1220.5,total", "line 4: the row has a value but no time"),
        (CLEAN.replace("mw", "MWh"), "line 1: .* has no column for mw"),
        (CLEAN.replace("mw", "value (kW)"), "line 1: a column is in kW"),
        ("Capacity in GW\n" + CLEAN.replace("mw", "value"), "the table is in GW"),
        (f"contract,FR>DE [EUR/MWh]\n{TEN}/PT60M,1", "a column is in EUR"),
        (CLEAN.replace("note", "value"), "two give the same thing"),
        (CLEAN.replace("start", "start (EET)"), "line 1: times in EET are not read"),
        ("Times in EET\n" + CLEAN, "times in EET are not read"),
        (CLEAN.replace("note", "time zone"), "times in '.*' are not read"),
        (CLEAN.replace("start,end", "start (UTC),end (CET)"), "both UTC and CET"),
        ("date,slot,FR>DE\n2027-01-12,11:00,1", "line 2: the column 'slot' holds a time of day"),
        ("start,FR>DE\n2027-01-12 11:00,1", "line 2: nothing says how long"),
        ("date,hour,FR>DE\n2027-01-12,11,1", "line 2: hours may count from 0 or from 1"),
        ("contract,FR>DE\n2027-01-12T11:00/PT60M,1", "line 2: .* has no offset"),
        ("start,end,FR>DE\n2027-01-12,2027-01-13,1", "line 2: .* may or may not include that day"),
        (platform("31.10.2027", *OCTOBER[:2]), "line 3: .* is ambiguous, as the clocks go back"),
        (platform("28.03.2027", OCTOBER[1]), "line 2: .* does not exist, as the clocks go forward"),
        (CLEAN.splitlines()[0], "holds no values"),
    ],
)
def test_the_cause_is_named(table, said):
    with pytest.raises(DocumentError, match=said):
        read(table)


def test_the_manuals_examples_say_what_it_claims():
    blocks = re.findall(r"```text\n(.*?)```", (ROOT / "docs/files.md").read_text(), re.S)
    assert [read(block) for block in blocks[:3]] == [MEANT[:1]] * 3
    assert [len(one["legs"]) for one in requests.read(blocks[3].encode()).messages] == [2, 1]


HOUR = f"{TEN}/PT60M"


@pytest.mark.parametrize(
    "table",
    [
        f"contract,NTC FR-DE (MW)\n{HOUR},7",
        f"contract,from,to,Capacity DE-FR (MW)\n{HOUR},FR,DE,7",
        f"Capacity FR > DE, January\ncontract,mw\n{HOUR},7",
        f"contract,from,to,capacity,flow\n{HOUR},FR,DE,7,1",
        f"contract,from,to,NTC (MW),Allocated capacity (MW)\n{HOUR},FR,DE,10,3",
        f"contract,direction,type,mw\n{HOUR},FR>DE,NTC,9\n{HOUR},FR>DE,Offered capacity,7",
        "Start date,Start time,End time,End date,FR>DE\n12.01.2027,11:00,12:00,12.01.2027,7",
        "Date de début;Date de fin;FR>DE\n12/01/2027 11:00;12/01/2027 12:00;7",
        "DateTime,ResolutionCode,OutMapCode,InMapCode,Capacity\n2027-01-12 10:00,PT60M,FR,DE_LU,7",
        "DateTime(UTC),ResolutionCode,OutAreaMapCode,InAreaMapCode,Capacity[MW]\n"
        "2027-01-12 10:00:00,PT60M,FR,DE_LU,7",
    ],
)
def test_layouts(table):
    assert read(table) == [(TEN, ELEVEN, 7)]


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (f"contract,ATC DE-FR (MW)\n{HOUR},7", "nothing from FR to DE, only DE to FR"),
        (f"Capacity DE > FR\ncontract,mw\n{HOUR},7", "nothing from FR to DE, only DE to FR"),
        (f"contract,exporter,importer,mw\n{HOUR},DE,FR,7", "the column 'exporter' holds zones"),
        (f"Total Nominated Capacity\ncontract,mw\n{HOUR},7", "holds nominations"),
        (f"contract,Nominated capacity (MW)\n{HOUR},7", "holds nominations"),
        (f"Flux physiques\ncontract,mw\n{HOUR},7", "holds 'flux'"),
        (f"contract,Capacity already allocated [MW]\n{HOUR},7", "only already allocated"),
        (f"contract,mw,type\n{HOUR},7,AON", "holds requests"),
        (f"participant,contract,mw\n10XFR-RTE------Q,{HOUR},7", "holds participants' rights"),
        ("date,quarter,mw\n2027-01-12,45,7", "line 2: the column 'quarter' numbers the rows"),
        (
            "date,start,mw\n"
            + "".join(f"2027-01-12,{t},7\n" for t in ("9:00", "10:00", "11:00", "12:00", "12:15")),
            "line 5: the rows are not evenly spaced",
        ),
    ],
)
def test_naming_a_direction_does_not_make_a_table_say_what_it_does_not(table, said):
    with pytest.raises(DocumentError, match=said):
        read(table, direction=("FR", "DE"))


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (f"contract,FR>DE,DE<FR\n{HOUR},7,8".encode(), "left out the column 'DE<FR'"),
        (f"contract;FR>DE\n{HOUR};1,250".encode(), "such as 1,250 as decimals"),
        (f"contract,BZN|FR > BZN|DE-LU [MW]\n{HOUR},7".encode(), "took it for capacity"),
        (workbook(["contract", "FR>DE"], [HOUR, 7]), "left out the sheet 'Sheet'"),
    ],
)
def test_a_doubtful_reading_is_said(data, said):
    (remark,) = capacity.read(data).remarks
    assert said in remark


def test_a_workbooks_days_are_days_and_its_24_00_is_midnight():
    day = date(2027, 1, 12)
    last = workbook(["Date", "Start", "End", "FR>DE"], [day, time(23), datetime(1900, 1, 1), 7])
    assert read(last) == [("2027-01-12T22:00Z", "2027-01-12T23:00Z", 7)]
    with pytest.raises(DocumentError, match="'2027-01-31' may or may not include that day"):
        read(workbook(["Start", "End", "FR>DE"], [day, date(2027, 1, 31), 7]))


def test_a_sheets_name_may_give_its_direction_and_its_series():
    def named(**amounts):
        book = openpyxl.Workbook(write_only=True)
        for name, mw in amounts.items():
            sheet = book.create_sheet(name)
            sheet.append(["contract", "mw"])
            sheet.append([HOUR, mw])
        book.save(out := io.BytesIO())
        return out.getvalue()

    assert read(named(**{"NTC FR>DE": 10, "AAC FR>DE": 3})) == [(TEN, ELEVEN, 7)]
    with pytest.raises(DocumentError, match="the sheet is named 'DE-FR'"):
        read(named(**{"DE-FR": 7}), direction=("FR", "DE"))


def test_a_caller_may_know_how_long_a_row_lasts():
    table = read_table(f"start,mw\n{TEN},1\n{NOON},2".encode(), times.COLUMNS, ["start"])
    spans = times.Times(table, step=steps.parse("PT15M")).spans()
    assert [len(quarters) for _, quarters in spans] == [1, 1]
