"""Day-ahead prices, and what stands in for them (Article 8(1)(a)), in billionths of a euro."""

from collections.abc import Collection, Hashable, Iterable
from fractions import Fraction
from typing import TypeVar

from documents import directions, limits, prices
from documents.errors import DocumentError, TooLargeError
from documents.settlement import cells
from documents.settlement.cells import Cells
from documents.tables import Row
from settlement import exact, pricing
from settlement.checks import start_text
from settlement.exact import SCALE, Exact

K = TypeVar("K", bound=Hashable)

Prices = dict[int, Exact]  # by quarter
Auction = tuple[str, int]  # a zone, and which of its auctions

_IMBALANCE = {"area": ["block", "lfc area", "lfc block", "zone"], **cells.IMBALANCE}
_DECOUPLED = {
    "zone": ["bidding zone", "area"],
    "exchange": ["nemo"],
    "price": [],
    "volume_mwh": ["volume"],
}


def read_day_ahead(
    data: bytes, remarks: list[str], sequences: Collection[int]
) -> dict[Auction, Prices]:
    found, refusals = dict[Auction, Prices](), dict[int, DocumentError]()
    for sequence in sorted(sequences):
        try:
            held = prices.read(data, sequence=sequence)
        except DocumentError as error:  # one zone's file need not have another's second auction
            refusals[sequence] = error
            continue
        remarks += held.remarks
        for zone, curve in held.curves.items():
            found[zone, sequence] = {q: cents * SCALE // 100 for q, cents in curve.items()}
    if not found:
        raise refusals[min(refusals)]
    remarks += (f"took nothing for auction {n}: {error}" for n, error in refusals.items())
    return found


def read_imbalance(data: bytes, remarks: list[str]) -> dict[str, Prices]:
    """By the name of an area or a block, in small letters."""
    table = cells.timed_table(data, _IMBALANCE, [["area"], cells.IMBALANCE])
    numbers = Cells(table, dict.fromkeys(cells.IMBALANCE, cells.PRICE))

    def name(row: Row) -> str:
        return row.get("area").casefold()

    found, count = dict[str, Prices](), 0
    for row, quarters in cells.periods(table).spans(
        name, lambda r: numbers.imbalance_price(r) is None
    ):
        count = _counted(count, quarters)
        known = found.setdefault(row.text("area").casefold(), {})
        if twice := [quarter for quarter in quarters if quarter in known]:
            raise row.error(f"{row.get('area')} has a second price for {start_text(twice[0])}")
        known |= dict.fromkeys(quarters, numbers.imbalance_price(row) or 0)
    remarks += table.remarks
    return found


def read_decoupled(data: bytes, remarks: list[str]) -> dict[str, Prices]:
    """By zone: the mean of its exchanges' prices, weighted by what each traded in the period."""
    table = cells.timed_table(data, _DECOUPLED, [[name] for name in _DECOUPLED])
    numbers = Cells(table, {"price": cells.PRICE, "volume_mwh": cells.VOLUME})

    def series(row: Row) -> tuple[str, str]:
        return directions.zone(row.text("zone")), row.text("exchange").casefold()

    traded, count = dict[tuple[str, int], dict[str, tuple[Exact, Exact]]](), 0
    for row, quarters in cells.periods(table).spans(series):
        count = _counted(count, quarters)
        with row:
            (zone, exchange), price = series(row), numbers.number(row, "price")
            if (volume := Fraction(numbers.number(row, "volume_mwh"), len(quarters))) < 0:
                raise ValueError("volume_mwh is negative")
            for quarter in quarters:
                if exchange in (exchanges := traded.setdefault((zone, quarter), {})):
                    raise ValueError(f"this exchange has a second price for {start_text(quarter)}")
                exchanges[exchange] = volume, price
    if not traded:
        raise DocumentError("the file holds no prices")
    found: dict[str, Prices] = {}
    for (zone, quarter), exchanges in traded.items():
        found.setdefault(zone, {})[quarter] = pricing.mean(list(exchanges.values()))
    remarks += table.remarks
    return found


def _counted(count: int, quarters: range) -> int:
    if (count := count + len(quarters)) > limits.QUARTERS:
        raise TooLargeError(f"the file is over the limit of {limits.QUARTERS:,} quarter-hours")
    return count


def merged(files: Iterable[tuple[str, dict[K, Prices]]]) -> dict[K, Prices]:
    """Downloads often overlap, which is no fault as long as they agree."""
    found: dict[K, Prices] = {}
    for name, held in files:
        for key, given in held.items():
            known = found.setdefault(key, {})
            for quarter, price in given.items():
                if (other := known.setdefault(quarter, price)) != price:
                    here, there = (exact.text(Fraction(p, SCALE)) for p in (price, other))
                    whose = key[0] if isinstance(key, tuple) else key
                    raise DocumentError(
                        f"{name}: the price of {whose} at {start_text(quarter)} is {here}, "
                        f"and {there} in an earlier file"
                    )
    return found
