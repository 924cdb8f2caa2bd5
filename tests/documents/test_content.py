"""Telling a file's format, zips, XML entities, the limits, and damaged files."""

import gzip
import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from documents import capacity, content, limits, prices, requests, schedules, sheets
from documents.errors import DocumentError, TooLargeError
from tests.support.documents import DE, FR, document, period, series, stretches, unzipped, zipped

TEN, NOON = "2027-01-12T10:00Z", "2027-01-12T12:00Z"
HEADER, ROW = ["from", "to", "start", "end", "mw"], ["FR", "DE", TEN, NOON, 5]
VALUES = [{"start_date": TEN, "end_date": NOON, "value": 5}]
RTE = {"sender_country_eic_code": FR, "receiver_country_eic_code": DE, "values": VALUES}
FILES = {
    "xml": document(series(period([5, 5]))),
    "json": json.dumps({"ntc": [RTE]}).encode(),
    "csv": sheets.to_csv(HEADER, [ROW]),
    "xlsx": sheets.to_xlsx(HEADER, [ROW]),
}
XML, CSV = FILES["xml"], FILES["csv"]


@pytest.mark.parametrize("form", FILES)
def test_every_format_alone_zipped_under_a_wrong_name_and_gzipped(form):
    litter = {"__MACOSX/day/._a.pdf": b"\0\5", ".DS_Store": b"\0\1", "day/": b""}
    data = FILES[form]
    for packed in (data, zipped(**{"day/a.pdf": data}, **litter), gzip.compress(data)):
        assert stretches(capacity.read(packed).curves["FR", "DE"]) == [(TEN, NOON, 5)]


REFUSED = {
    "the file is empty": b" \n",
    "a PDF": b"%PDF-1.7",
    "an old or password-protected Excel file": b"\xd0\xcf\x11\xe0\xa1\xb1",
    "neither text, nor XLSX, nor a zip": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)),
    "the XML is damaged or cut short": XML[:-30],
    "the JSON is damaged or cut short": FILES["json"][:-1],
    "a zip or XLSX, but cut short": FILES["xlsx"][:-30],
    "gzipped, but cut short": gzip.compress(XML)[:-9],
    "UTF-16 text, but cut short": CSV.decode().encode("utf-16")[:-1],
    "the zip holds no file": zipped(),
    "'b' is a zip inside a zip": zipped(a=XML, b=zipped(a=CSV)),
    "'b': line 2: 'x' is not a number": zipped(a=XML, b=CSV.replace(b",5", b",x")),
}


@pytest.mark.parametrize("said", REFUSED)
def test_what_cannot_be_read_says_why(said):
    with pytest.raises(DocumentError, match=said):
        capacity.read(REFUSED[said])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_no_entity_is_resolved(tmp_path, encoding):
    (value := tmp_path / "value").write_text("5")
    (dtd := tmp_path / "own.dtd").write_text('<!ENTITY mw "5">')
    body = document(series(period(["&mw;", 5]))).decode().partition("\n")[2]
    for doctype, said in (
        ('[<!ENTITY mw "5">]', "entities, which are not read"),
        (f'[<!ENTITY mw SYSTEM "{value.as_uri()}">]', "entities, which are not read"),
        (f'SYSTEM "{dtd.as_uri()}"', "damaged or cut short"),
    ):
        with pytest.raises(DocumentError, match=said):
            capacity.read(f"<!DOCTYPE Capacity_MarketDocument {doctype}>{body}".encode(encoding))


def test_a_workbook_may_declare_no_entity():
    parts, name = unzipped(FILES["xlsx"]), "xl/worksheets/sheet1.xml"
    parts[name] = b'<!DOCTYPE worksheet [<!ENTITY mw "5">]>' + parts[name]
    with pytest.raises(DocumentError, match="the workbook declares XML entities"):
        capacity.read(zipped(**parts))


def test_a_year_of_every_border_is_read_and_decades_are_refused():
    def until(year):
        whole = period([1], "2027-12-31T23:00Z", f"{year}-12-31T23:00Z", "PT15M")
        return document(*(series(whole, ends=(FR, f"Z{n}"), curve="A03") for n in range(128)))

    assert sum(map(len, capacity.read(until(2028)).curves.values())) == 128 * 366 * 96
    with pytest.raises(TooLargeError, match="limit of 6,000,000 quarter-hours: split it"):
        capacity.read(until(2098))


def test_periods_that_are_long_and_say_little_cost_little():
    """Walking each one's calendar would outlast the test's timeout."""
    ends = "1999-12-31T23:00Z", "2098-12-31T23:00Z"
    days = [period([(36_160, 1)], *ends, "P1D")] + [period([], *ends, "P1D")] * 5000
    found = capacity.read(document(series(*days, curve="A03"))).curves["FR", "DE"]
    assert stretches(found) == [("2098-12-30T23:00Z", ends[1], 1)]


def test_a_file_that_is_too_large_is_refused_unread(tmp_path):
    with (path := tmp_path / "sparse").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(TooLargeError, match="over the limit of 640 MiB"):
        content.load(path)


def test_the_unzipped_size_is_bounded():
    swollen = b" " * (limits.ZIP_RATIO_FROM_BYTES + 1)
    book = zipped(**unzipped(FILES["xlsx"]), padding=swollen)
    for data in (zipped(a=swollen), gzip.compress(swollen), book, zipped(a=book)):
        with pytest.raises(TooLargeError, match="unzipped, the file is over the limit"):
            capacity.read(data)


@pytest.mark.parametrize(
    ("limit", "data"),
    [
        ("ZIP_MEMBERS", zipped(a=XML, b=XML)),
        ("SERIES", document(series(period([5, 5])), series(period([5, 5]), ends=(DE, FR)))),
        ("QUARTERS", CSV),
        ("ROWS", CSV),
        ("COLUMNS", FILES["xlsx"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_count_is_bounded(monkeypatch, limit, data):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(TooLargeError, match="limit of"):
        capacity.read(data)


SOUND = [
    *(FILES[form] for form in ("xml", "json", "csv")),
    document(series(period([5, 5])), kind="Schedule"),
    document(series(period([5, 5])), type="A44").replace(b"quantity", b"price.amount"),
    b"date;hour;zone;price;FR>DE\n31/10/2027;0;FR;1,5;2\n31/10/2027;1;FR;2;3\n",
    b"id,day,time,from,to,mw\na,31.10.2027,02:00-03:00A,FR,DE,1\n",
]
PIECES = [
    b"",
    b"0",
    b"9999",
    b"-",
    b":",
    b"/",
    b",",
    b";",
    b'"',
    b"\n",
    b"<",
    b"<a/>",
    b"\xff",
    b"P",
]


@settings(max_examples=400)
@given(st.sampled_from(SOUND), st.data())
def test_a_damaged_file_is_read_or_refused_and_nothing_else(file, data):
    for _ in range(data.draw(st.integers(1, 3))):
        at, cut = data.draw(st.integers(0, len(file))), data.draw(st.integers(0, 4))
        file = file[:at] + data.draw(st.sampled_from(PIECES)) + file[at + cut :]
    for reader in (capacity, prices, schedules, requests):
        with suppress(DocumentError):
            assert reader.read(file)[0]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Энерго", "cp1251"), ("Ενέργεια", "cp1253"), ("电力", "gbk"), ("東京、電力", "cp932")],
)
def test_another_code_page_is_named_and_not_garbled(name, encoding):
    with pytest.raises(DocumentError, match="line 2: the file is neither UTF-8 nor Windows-1252"):
        content.decode(f"name\n{name}".encode(encoding))


def test_western_text_full_of_accents_is_not_taken_for_another_code_page():
    text = "«créé» «\xa0Été\xa0» Größe, Conceição, „Öl“ €€€€ ¯¯¯¯¯¯"
    assert content.decode(text.encode("cp1252")) == text
