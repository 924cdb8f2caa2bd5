"""Prices, schedules and requests, and the commands that files turn into."""

import pytest

from documents import limits, messages, prices, requests, schedules, sheets
from documents.errors import DocumentError, TooLargeError
from documents.messages import Options
from tests.support.documents import DE, FR, document, period, series, stretches
from tests.support.messages import eic

TEN, ELEVEN, NOON = (f"2027-01-12T{hour}:00Z" for hour in (10, 11, 12))
HOUR, NEXT = f"{TEN}/PT60M", f"{ELEVEN}/PT15M"


def spelt(found):
    return {key: stretches(curve) for key, curve in found.curves.items()}


def test_prices_from_a_table():
    table = f"Zone;Contract;Prix (€/MWh)\nfr;{HOUR};-0,29\nDE-LU;{HOUR};1.250,10\nDE;{NEXT};n/e"
    found = prices.read(table.encode("cp1252"))
    assert spelt(found) == {"DE": [(TEN, ELEVEN, 1250.1)], "FR": [(TEN, ELEVEN, -0.29)]}
    assert found.remarks == ["cells without a value were left out: 1"]
    assert list(prices.read(table.encode(), zone="de").curves) == ["DE"]


@pytest.mark.parametrize(("market", "price"), [("day-ahead", 1), ("intraday", 2)])
def test_the_price_of_the_market_that_is_asked_for(market, price):
    table = f"contract,Day-ahead price,Intraday price\n{HOUR},1,2".encode()
    assert spelt(prices.read(table, "FR", market=market)) == {"FR": [(TEN, ELEVEN, price)]}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"contract,price\n{HOUR},1", "names no zone"),
        (f"zone,contract,price\nFR,{HOUR},1.005", "line 2: .* more than two decimals"),
        (f"zone,contract,price [GBP/MWh]\nFR,{HOUR},1", "only EUR/MWh"),
        (f"zone,contract,price,currency\nFR,{HOUR},1,CHF", "line 2: the currency is 'CHF'"),
        (f"zone,contract,price\nFR,{HOUR},1\nFR,{HOUR},1", "line 2 and line 3 overlap"),
        (document(series(period([1, 1]))).decode(), r"not a price document \(A44\)"),
    ],
)
def test_prices_that_are_refused(text, said):
    with pytest.raises(DocumentError, match=said):
        prices.read(text.encode())


def trade(mw, contract_type, agreement="", party="A", ends=(FR, DE)):
    more = (
        f"<in_MarketParticipant.mRID>{eic(party)}</in_MarketParticipant.mRID>"
        f"<marketAgreement.type>{contract_type}</marketAgreement.type>"
        f"<marketAgreement.mRID>{agreement}</marketAgreement.mRID>"
    )
    return series(period([mw, mw]), business="A03", ends=ends, more=more)


def schedule(*trades):
    return document(*trades, kind="Schedule")


def test_schedules_add_up_by_market_and_leave_out_internal_trade():
    trades = trade(1, "A01"), trade(2, "A03", "x"), trade(4, "A04"), trade(9, "A01", ends=(FR, FR))
    found = schedules.read(schedule(*trades))
    assert spelt(found) == {
        (eic("A"), "day-ahead", ("FR", "DE")): [(TEN, NOON, 1)],
        (eic("A"), "long-term", ("FR", "DE")): [(TEN, NOON, 6)],
    }
    assert found.remarks == ["left out the series that cross no border"]
    with pytest.raises(DocumentError, match="overlap"):
        schedules.read(schedule(trade(1, "A01"), trade(1, "A01")))


def test_a_total_is_not_added_to_its_parts():
    found = schedules.read(schedule(trade(1, "A01"), trade(3, "A05"), trade(2, "A07")))
    assert spelt(found) == {(eic("A"), "", ("FR", "DE")): [(TEN, NOON, 3)]}


def test_parts_count_where_no_total_covers_them():
    total = trade(3, "A05").replace(period([3, 3]), period([3], end=ELEVEN))
    assert spelt(schedules.read(schedule(trade(1, "A01"), total))) == {
        (eic("A"), "", ("FR", "DE")): [(TEN, ELEVEN, 3)],
        (eic("A"), "day-ahead", ("FR", "DE")): [(ELEVEN, NOON, 1)],
    }


def test_an_empty_column_of_prices_gives_way_to_the_other():
    table = f"contract,Day-ahead Price (EUR/MWh),Intraday Price (EUR/MWh)\n{HOUR},1,".encode()
    found = prices.read(table, "FR", market="intraday")
    assert spelt(found) == {"FR": [(TEN, ELEVEN, 1)]}
    assert found.remarks == ["took the column 'Day-ahead Price (EUR/MWh)'"]


def test_earlier_positions_from_a_document_and_a_table_are_the_same_command():
    table = f"participant,market,from,to,start,end,mw\n{eic('A')},Long-term,FR,DE,{TEN},{NOON},2.5"
    whose = {"participant": eic("A"), "source": "long-term", "from": "FR", "to": "DE"}
    for data in (table.encode(), schedule(trade(2.5, "A04"), trade(7, "A04", party="B"))):
        parsed = messages.earlier(data, Options(participant=eic("A")))
        assert parsed.fields["series"] == [
            whose | {"start": TEN, "resolution": "PT15M", "mw": [2.5] * 8}
        ]
        with pytest.raises(DocumentError, match="holds nothing of"):
            messages.nominations(data, Options(participant=eic("C")))


def test_a_load_beyond_the_limit_says_how_to_split_it():
    with pytest.raises(TooLargeError, match="split it by month"):
        messages.capacity(f"start,end,FR>DE\n{TEN},2047-01-01T00:00Z,1".encode(), Options())


HEADER = ["id", "from", "to", "contract", "mw", "type", "entity", "Remarks"]
ROWS = [
    ["=a", "FR", "DE", HOUR, 0.29, "aon", None, "first"],
    ["b", "de", "fr", NEXT, 7, "IOC", "E1"],
    ["=a", "FR", "DE", NEXT, 12, "AON"],
    ["c", "FR", "DE", NEXT, 0, "IOC"],
]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_rows_with_one_id_are_the_legs_of_one_request(form):
    first, second = requests.read(sheets.write(form, HEADER, ROWS)).messages
    legs = [{"contract": HOUR, "mw": 0.29}, {"contract": NEXT, "mw": 12}]
    assert first == {
        "id": "=a",
        "from": "FR",
        "to": "DE",
        "purpose": "standard",
        "type": "AON",
        "legs": legs,
    }
    assert second == {
        "id": "b",
        "from": "DE",
        "to": "FR",
        "purpose": "balancing",
        "type": "IOC",
        "entity": "E1",
        "legs": [{"contract": NEXT, "mw": 7}],
    }


def test_without_ids_the_same_requests_get_the_same_ids_however_they_are_saved():
    def ids(text):
        return [request["id"] for request in requests.read(text.encode()).messages]

    clean = ids(f"from,to,contract,mw\nFR,DE,{HOUR},1.5\nFR,DE,{HOUR},1.5")
    assert len(set(clean)) == 2
    assert ids("Date;Time;FR>DE\n" + "12.01.2027;11:00-12:00;1,5\n" * 2) == clean
    assert not set(ids(f"from,to,contract,mw\nFR,DE,{HOUR},1.5")) & set(clean)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"contract,FR>DE,typ\n{HOUR},1,AON", "line 1: the column 'typ' is unknown"),
        (f"contract,FR>DE,type\n{HOUR},1,FOK", "line 2: the type 'FOK' is none of"),
        (f"contract,FR>DE,type\n{HOUR},1,", "line 2: type is empty"),
        (f"contract,FR>DE,purpose\n{HOUR},1,balancing", "line 2: .* with an entity"),
        (f"contract,FR>DE\n{HOUR},-1", "line 2: the amount is negative"),
        (f"contract,FR>DE\n{HOUR},1\n{NEXT},NaN", "line 3: 'NaN' is not a number"),
        (f"contract,FR>DE\n{HOUR},0", "asks for nothing"),
        (f"start,end,FR>DE\n{TEN},{NOON},1", "line 2: 120 minutes .* is no contract"),
        (f"start,FR>DE\n{TEN},1\n{ELEVEN},1", "line 2: nothing says how long"),
        ("day,time,FR>DE\n" + "2027-10-31,02:00-03:00,1\n" * 2, "line 2: .* is ambiguous"),
        (f"id,contract,FR>DE,DE>FR\na,{HOUR},1,1", "line 2: the rows of 'a' differ"),
        ("id,contract,FR>DE\n" + f"a,{HOUR},1\n" * 401, "line 402: .* limit of 400 legs"),
        ("contract,FR>DE\n" + f"{HOUR},1\n" * (limits.REQUEST_ROWS + 1), "limit of 10,000 legs"),
    ],
    ids=lambda text: text[:30],
)
def test_nothing_about_a_request_is_guessed(text, said):
    with pytest.raises(DocumentError, match=said):
        requests.read(text.encode())
