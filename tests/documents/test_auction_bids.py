"""Bid files as people save them, and what refuses one."""

from datetime import time

import pytest

from auctions import limits
from documents import auction_bids
from documents.errors import DocumentError, TooLargeError
from tests.support.bids import EXAMPLE, hourly_document, workbook
from tests.support.documents import valid


def bids(data, *keys):
    found = auction_bids.read(data.encode() if isinstance(data, str) else data)["bids"]
    return [tuple(bid.get(key) for key in keys) for bid in found]


@pytest.mark.parametrize(
    "data",
    [
        "hour,mw,price\n9,1200,3.25\nall,10,0\n",
        "Mes offres\r\n\r\nHeure;Quantité (MW);Prix (€/MWh)\r\nH9;1 200;3,25 €\r\nALL;10;0\r\n".encode(
            "cp1252"
        ),
        "Price [EUR/MW/h]\tVolume MW\tHour\tNote\n3.250\t1200.0\t09\tx\n0.00\t10\tall\t\n".encode(
            "utf-16"
        ),
        workbook(["Bids"], [], ["Hour", "MW", "Price"], [9, 1200, 0.1 + 3.15], ["all", 10.0, 0]),
    ],
    ids=["plain", "french", "tabs", "xlsx"],
)
def test_a_table_reads_the_same_however_it_was_saved(data):
    assert bids(data, "hour", "mw", "price") == [(9, 1200, "3.25"), (None, 10, "0.00")]


def test_hours_by_the_clock():
    table = workbook(
        ["hour", "mw", "price"], [time(8), 1, 1], ["23:00 - 0:00", 1, 1], ["2:00b", 1, 1]
    )
    assert bids(table, "hour") == [("08:00",), ("23:00-24:00",), ("02:00B",)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mw,price\n10,1\n10.5,1", "line 3: a bid is for whole MW"),
        ("mw,price\n0,1", "line 2: a bid is for whole MW, at least 1"),
        ("mw,price\n100001,1", "line 2: a bid is for at most 100,000 MW"),
        ("mw,price\n\n10,1.005", "line 3: a price has at most two decimals"),
        ("mw,price\n10,-1", "line 2: a price is from 0.00"),
        ("mw,price\n10,", "line 2: price is empty"),
        ("mw,price\n10,3,25", "line 2: more cells than headings"),
        ("mw,price\n10,£3", "line 2: '£3' is not a number"),
        ("mw,price,hour\n10,1,", "line 2: hour is empty"),
        ("mw,price,hour\n10,1,08:15", "line 2: '08:15' is not an hour"),
        ("mw,price,huor\n10,1,9", "line 1: the column 'huor' is none of"),
        ("mw,price (GBP/MWh)\n10,1", "line 1: bids are in MW and EUR/MWh"),
        ("mw,price,auction\n1,1,X\n1,1,Y", "line 3: a file has one value for auction"),
        ("note,mw,price\nx,1,1\ny,2,1\nTotal:,3,2", "line 4: this is the total"),
        ("mw,cost\n1,1", "no column for price"),
        ("mw,price\n", "holds no bids"),
        (EXAMPLE.replace(">120<", ">1.5<"), "line 35: a bid is for whole MW"),
        (EXAMPLE.replace(">EUR<", ">GBP<"), "only EUR is read"),
        (EXAMPLE.replace("<divisible>A01", "<divisible>A02"), "line 18: every bid is divisible"),
        (EXAMPLE.replace("Period>", "Periode>"), "line 18: series '1' has no Period"),
        (EXAMPLE.replace("Bid_Market", "Schedule_Market"), "not a Bid_MarketDocument"),
        (EXAMPLE[:-30], "cut short"),
        (hourly_document([(5, 1)] * 4).replace("Bid>A02", "Bid>A01"), "a block of hours"),
    ],
    ids=lambda value: value[-40:],
)
def test_a_fault_names_its_line_and_rule(text, cause):
    with pytest.raises(DocumentError) as refused:
        auction_bids.read(text.encode())
    assert cause in str(refused.value)


def test_the_most_bids_in_a_file():
    most = "mw,price\n" + "1,1\n" * limits.BIDS_PER_SUBMISSION
    assert len(bids(most)) == limits.BIDS_PER_SUBMISSION
    with pytest.raises(TooLargeError):
        bids(most + "1,1\n")


def test_the_example_document():
    valid(EXAMPLE.encode())
    month = {"start": "2027-01-31T23:00Z", "end": "2027-02-28T23:00Z"}
    assert auction_bids.read(EXAMPLE.encode()) == {
        "auction": "FR-ES-M-BASE-270201-01",
        "participant": "11XEXAMPLE-----F",
        "from": "FR",
        "to": "ES",
        "bids": [{"line": 35, "mw": 120, "price": "6.50", **month}],
    }


def test_equal_points_join_and_a_point_of_nothing_is_no_bid():
    document = hourly_document([(5, 1), (5, "1.00"), (0, 0), (5, 1)])
    assert bids(document, "start", "end", "mw") == [
        ("2027-02-09T23:00Z", "2027-02-10T01:00Z", 5),
        ("2027-02-10T02:00Z", "2027-02-10T03:00Z", 5),
    ]
