"""An auction's results as a table and as an `AllocationResult_MarketDocument`."""

from decimal import Decimal

from auctions import awards, money, profiles
from auctions.catalogue import Auction, Tender
from auctions.rules import Terms
from documents import markup, sheets

_CONTRACT_TYPES = {
    "yearly": "A04",
    "monthly": "A03",
    "daily": "A01",
    "shadow": "A01",
    "intraday": "A07",
}
_CATEGORIES = {"base": "A01", "peak": "A02", "off_peak": "A03"}
_HOURLY, _ALLOCATION_RESULT, _CAPACITY_RIGHTS = "A04", "A25", "A34"


def _euros(cents: int) -> Decimal:
    return Decimal(money.euros(cents))


def to_csv(auction: Auction, tender: Tender | None, public: bool) -> bytes:
    """A line for each block. The market's totals are empty until they are public."""
    header = ["auction", "from", "to", "start", "end", "offered_mw", "price"]
    header += ["requested_mw", "allocated_mw", "bidders", "winners"]
    rows: list[list[sheets.Cell]] = []
    for block, offered, result in zip(
        auction.blocks, auction.offered, auction.results, strict=True
    ):
        totals = [result.requested, result.allocated, result.bidders, result.winners]
        rows.append(
            [
                auction.code,
                *auction.way.split(">"),
                *map(profiles.hour_text, (block.start, block.stop)),
                offered,
                _euros(result.price),
                *(total if public else None for total in totals),
            ]
        )
    if tender:
        header.append("your_mw")
        rows = [[*row, mw] for row, mw in zip(rows, awards.won(auction, tender), strict=True)]
    return sheets.to_csv(header, rows)


def to_xml(terms: Terms, auction: Auction, tender: Tender, eic: str) -> bytes:
    """One bidder's award: a point for each hour, or for a month or a year wherever it changes."""
    hours = range(auction.blocks[0].start, auction.blocks[-1].stop)
    quarters, skipped = range(4 * hours.start, 4 * hours.stop), hours.start - auction.hours.start
    root = markup.document(
        "AllocationResult_MarketDocument",
        markup.ALLOCATION,
        {
            "mRID": markup.identifier(auction.code, eic),
            "revisionNumber": 1,
            "type": _ALLOCATION_RESULT,
            **markup.parties(terms.rules.office_eic, markup.ALLOCATOR, eic, markup.CAPACITY_TRADER),
            "createdDateTime": markup.created(auction.closes),
            "period.timeInterval": quarters,
            "domain.mRID": terms.areas[0],
            "subjectParty_MarketParticipant.mRID": eic,
            "subjectParty_MarketParticipant.marketRole.type": markup.CAPACITY_TRADER,
        },
    )
    series = markup.add(
        root,
        "TimeSeries",
        {
            "mRID": 1,
            "auction.mRID": auction.code,
            "auction.category": _CATEGORIES[auction.product] if auction.long_term else _HOURLY,
            "businessType": _CAPACITY_RIGHTS,
            **markup.domains(*terms.areas),
            "marketAgreement.mRID": f"{auction.code}-{eic}",
            "marketAgreement.type": _CONTRACT_TYPES[auction.horizon],
            "quantity_Measurement_Unit.name": "MAW",
            "currency_Unit.name": "EUR",
            "price_Measurement_Unit.name": "MWH",
            "curveType": "A03" if auction.long_term else "A01",
        },
    )
    period = markup.add(series, "Period", {"timeInterval": quarters, "resolution": "PT60M"})
    mws, before = awards.by_hour(auction, tender)[skipped:].tolist(), None
    for position, point in enumerate(zip(mws, auction.prices(hours).tolist(), strict=True), 1):
        if point != before or not auction.long_term:
            fields = {"quantity": point[0], "amount_Price.amount": _euros(point[1])}
            markup.add(period, "Point", {"position": position, **fields})
        before = point
    return markup.serialise(root)
