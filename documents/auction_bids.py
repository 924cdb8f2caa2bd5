"""One participant's bids for one auction, from a table or a `Bid_MarketDocument`.

A bid is an obligation, so whatever is not understood refuses the whole file.
"""

import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import NotRequired, TypedDict

from auctions import admission, limits, money
from documents import content, numbers
from documents.errors import DocumentError, TooLargeError, at
from documents.esmp import Block, Document, Series
from documents.tables import Row, Table, read_table
from matching import zones
from matching.calendar import QUARTER_US, instant_text
from matching.errors import quoted

COLUMNS = {
    "mw": [
        *("quantity", "volume", "capacity", "quantity mw", "volume mw", "capacity mw", "qty"),
        *("quantite", "menge", "cantidad"),
    ],
    "price": ["bid price", "price eur", "price eur mwh", "eur mwh", "prix", "preis", "precio"],
    "hour": ["position", "period", "time", "heure", "stunde", "hora"],
    "participant": ["bidder", "trader", "company", "eic"],
    "auction": ["auction id", "auction code"],
    "from": ["out area"],
    "to": ["in area"],
    "note": ["notes", "comment", "comments", "remark", "remarks", "id", "bid", "bid id"],
}
_CLOCK = re.compile(r"(\d?\d:00)(?::00)?(?: ?[-\u2013] ?(\d?\d:00))? ?([AB]?)", re.ASCII)
_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "somme", "suma"}
_YES, _NO = "A01", "A02"


class Bid(TypedDict):
    line: int
    mw: int
    price: str
    hour: NotRequired[int | str]
    start: NotRequired[str]
    end: NotRequired[str]


# The fields of `auction_bid`. All but the bids are there only if the file names them.
Submission = TypedDict(
    "Submission",
    {
        "bids": list[Bid],
        "auction": NotRequired[str],
        "participant": NotRequired[str],
        "from": NotRequired[str],
        "to": NotRequired[str],
        "replace": NotRequired[bool],
    },
)


class Heading(dict[str, str]):
    """What all the bids of a file must agree on."""

    revised = False

    def note(self, key: str, value: str) -> None:
        value = zones.short_name(value) if key in ("from", "to") else value.upper()
        if value and self.setdefault(key, value) != value:
            both = f"{quoted(self[key])} and {quoted(value)}"
            raise ValueError(f"a file has one value for {key}, and this one has {both}")


def read(data: bytes) -> Submission:
    heading = Heading()
    reader = _of_document if content.format_of(data) == "xml" else _of_table
    bids = list(islice(reader(data, heading), limits.BIDS_PER_SUBMISSION + 1))
    if len(bids) > limits.BIDS_PER_SUBMISSION:
        raise TooLargeError(f"the file is over the limit of {limits.BIDS_PER_SUBMISSION:,} bids")
    if not bids:
        raise DocumentError("the file holds no bids")
    # Added to the bids that it corrects, a revision would bind its sender twice.
    replace = {"replace": True} if heading.revised else {}
    return {"bids": bids, **heading, **replace}  # type: ignore[typeddict-item]


def _bid(line: int, mw: Decimal, price: Decimal) -> Bid:
    cents = admission.bid_price(f"{price:f}")
    return {"line": line, "mw": admission.bid_mw(f"{mw:f}"), "price": money.euros(cents)}


def check_units(table: Table) -> None:
    for column, known in ("mw", "MW"), ("price", "(EUR|€)( ?/ ?MW/?h)?"):
        unit = re.search(r"[(\[](.*)[)\]]", table.heading(column))
        if unit and not re.fullmatch(known, unit[1].strip(), re.IGNORECASE):
            raise DocumentError(
                f"{table.where(table.line)}: bids are in MW and EUR/MWh, not {quoted(unit[1])}"
            )


def price_of(row: Row) -> Decimal:
    """With or without its currency beside it."""
    cell = row.text("price")
    bare = re.sub(r"^(€|EUR)\s*|\s*(€|EUR)$", "", cell)
    with row:
        return row.number("price") if bare == cell else numbers.parse(bare, row.table.decimal_mark)


def rows_of(table: Table) -> Iterator[Row]:
    """A spreadsheet's line of totals would pass for a very large bid."""
    above = Decimal(0)
    for row in table:
        mw = row.number("mw")
        if mw == above and any(cell.lower().rstrip(" :") in _TOTALS for cell in row.cells):
            raise row.error("this is the total of the bids above it: take it out")
        above += mw
        yield row


def _of_table(data: bytes, heading: Heading) -> Iterator[Bid]:
    table = read_table(data, COLUMNS, ["mw", "price"])
    check_units(table)
    known = {place for places in table.places.values() for place in places}
    for place, title in enumerate(table.header):
        if title and place not in known:
            raise DocumentError(
                f"{table.where(table.line)}: the column {quoted(title)} is none of {', '.join(COLUMNS)}"
            )
    for row in rows_of(table):
        with row:
            for key in "auction", "participant", "from", "to":
                heading.note(key, row.get(key))
            bid = _bid(row.line, row.number("mw"), price_of(row))
            if table.has("hour") and (hour := hour_of(row.text("hour"))) is not None:
                bid["hour"] = hour
        yield bid


def hour_of(text: str) -> int | str | None:
    """Its number or its local times, or None for every hour."""
    if text.lower() == "all":
        return None
    if number := re.fullmatch(r"H?(\d?\d)([.,]0+)?", text.upper(), re.ASCII):
        return int(number[1])
    if clock := _CLOCK.fullmatch(text.upper()):
        end = f"-{clock[2].zfill(5).replace('00:00', '24:00')}" if clock[2] else ""
        return f"{clock[1].zfill(5)}{end}{clock[3]}"
    raise ValueError(f"{quoted(text)} is not an hour such as 9, 08:00-09:00 or all")


def _of_document(data: bytes, heading: Heading) -> Iterator[Bid]:
    document = Document(data)
    if document.kind != "Bid_MarketDocument":
        raise DocumentError(f"the XML is a {document.kind}, not a Bid_MarketDocument")
    heading.note("participant", document.get("subject_MarketParticipant.mRID"))
    heading.revised = document.revision > 1
    for series in document.series():
        series.check_unit()
        series.check_unit("currency_Unit.name", "EUR")
        series.check_unit("price_Measurement_Unit.name", "MWH")
        runs = _runs(series)
        with at(f"line {series.line}"):
            if not any(series.each("Period", "Series_Period")):
                raise ValueError(f"{series.name} has no Period")
            heading.note("auction", series.get("auction.mRID"))
            for key, zone in zip(("from", "to"), series.direction(), strict=True):
                heading.note(key, zone)
            # A yearly or monthly product is one block anyway. The hours of a day clear one by one.
            joins_hours = 4 < sum(len(block.quarters) for block, _ in runs) <= 100
            joined = series.get("linkedBidsIdentification") or (
                series.code("blockBid") == _YES and joins_hours
            )
            if joined or series.code("divisible") == _NO:
                raise ValueError("every bid is divisible, and none is linked or a block of hours")
        for block, price in runs:
            with at(f"line {block.line}"):
                bid = _bid(block.line, block.value, price)
            bid["start"] = instant_text(block.quarters.start * QUARTER_US)
            bid["end"] = instant_text(block.quarters.stop * QUARTER_US)
            yield bid


def _runs(series: Series) -> list[tuple[Block, Decimal]]:
    """Equal points that follow each other are one bid. A point of 0 MW is none."""
    runs: list[tuple[Block, Decimal]] = []
    for block, price in zip(series.blocks(), series.blocks("price.amount"), strict=True):
        last, asked = runs[-1] if runs else (None, None)
        if last and (last.quarters.stop, last.value, asked) == (
            block.quarters.start,
            block.value,
            price.value,
        ):
            quarters = range(last.quarters.start, block.quarters.stop)
            runs[-1] = last._replace(quarters=quarters), price.value
        elif block.value:
            runs.append((block, price.value))
    return runs
