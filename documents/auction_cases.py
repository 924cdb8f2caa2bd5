"""One block to clear without a server: a case in JSON, or a plain table of bids."""

import json
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from itertools import islice
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from auctions import limits, money
from auctions.admission import HORIZONS, Horizon, Rules
from auctions.cases import Case, Entry
from documents import auction_bids, content
from documents.errors import DocumentError, TooLargeError, at
from documents.tables import read_table
from matching import zones
from matching.complaints import complaint
from matching.errors import quoted

_COLUMNS = auction_bids.COLUMNS | {"submission": ["file"]}


class _Bid(Struct):
    """Amounts may be anything: a malformed bid is rejected, and the auction goes on."""

    participant: str | int
    mw: Any
    price: Any
    submission: str | int | None = None


class _Inputs(Struct):
    offered_mw: Annotated[int, Meta(ge=0, le=limits.MW)]
    bids: list[_Bid]
    rules: Rules = "har"
    horizon: Horizon = "daily"
    hours: Annotated[int, Meta(ge=0, le=366 * 24)] | None = None
    direction: str | None = None
    credit: dict[str, Any] | None = None


def read(data: bytes, given: Mapping[str, object], hour: str | None = None) -> Case:
    """`given` holds inputs that take the place of the file's. `hour` picks rows of a table."""
    fields = _of_json(data) if content.format_of(data) == "json" else _of_table(data, hour)
    own, more = fields.get("credit"), given.get("credit")
    fields |= given
    if isinstance(own, dict) and isinstance(more, dict):
        fields["credit"] = own | more
    if "offered_mw" not in fields:
        raise DocumentError("it does not say what is offered: give the MW with --offered")
    try:
        inputs = msgspec.convert(fields, _Inputs)
    except msgspec.ValidationError as error:
        raise DocumentError(complaint(error, _Inputs)) from None
    _check_count(len(inputs.bids))
    if inputs.horizon not in HORIZONS[inputs.rules]:
        raise DocumentError(f"the {inputs.rules} rules have no {inputs.horizon} auctions")
    if inputs.hours is None and inputs.horizon in ("yearly", "monthly"):
        raise DocumentError(f"a {inputs.horizon} product needs its hours: give them with --hours")
    credit: dict[str, money.Exact] = {}
    for participant, limit in (inputs.credit or {}).items():
        with at(f"the credit of {quoted(participant)}"):
            credit[participant] = money.number(_text(limit)) * 100
    entries = [
        Entry(
            str(bid.participant),
            _text(bid.mw),
            _text(bid.price),
            None if bid.submission is None else str(bid.submission),
        )
        for bid in inputs.bids
    ]
    direction = ">".join(map(zones.short_name, (inputs.direction or "").split(">")))
    hours = 1 if inputs.hours is None else inputs.hours
    return Case(inputs.rules, inputs.horizon, inputs.offered_mw, hours, entries, direction, credit)


def _check_count(bids: int) -> None:
    if bids > limits.BIDS_PER_CASE:
        raise TooLargeError(f"it is over the limit of {limits.BIDS_PER_CASE:,} bids")


def _text(value: object) -> str:
    return f"{value:f}" if isinstance(value, Decimal) and abs(value.adjusted()) < 50 else str(value)


def _number(text: str) -> int | Decimal:
    """Exactly as written, except that 100.0 is as whole as 100."""
    number = Decimal(text)
    return int(number) if abs(number.adjusted()) < 20 and number == int(number) else number


def _of_json(data: bytes) -> dict[str, object]:
    text = content.decode(data)
    try:
        found = json.loads(text, parse_float=_number)
        json.dumps(found, ensure_ascii=False, default=str).encode()  # no half of a character
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise DocumentError(f"the file is not valid JSON: {error}") from None
    if isinstance(found, list):
        return {"bids": found}
    if "bids" not in found:
        raise DocumentError("it has no bids: the file holds one clearing case")
    return dict(found)


def _of_table(data: bytes, hour: str | None) -> dict[str, object]:
    table = read_table(data, _COLUMNS, ["mw", "price"])
    auction_bids.check_units(table)
    heading, hours, bids = auction_bids.Heading(), [], []
    named, names = table.has("participant"), dict[str, str]()
    for n, row in enumerate(islice(auction_bids.rows_of(table), limits.BIDS_PER_CASE + 1)):
        with row:
            for key in "auction", "from", "to":
                heading.note(key, row.get(key))
            hours.append(auction_bids.hour_of(row.text("hour")) if table.has("hour") else None)
            who = _bidder(row.text("participant"), names) if named else f"bidder {n}"
        bids.append(
            {
                "participant": who,
                "mw": row.number("mw"),
                "price": auction_bids.price_of(row),
                "submission": row.get("submission") or None,
            }
        )
    if not bids:
        raise DocumentError("the file holds no bids")
    _check_count(len(bids))
    chosen = _chosen(hours, hour)
    ends = (
        {"direction": f"{heading['from']}>{heading['to']}"}
        if {"from", "to"} <= set(heading)
        else {}
    )
    return {"bids": [b for b, h in zip(bids, hours, strict=True) if h in (None, chosen)], **ends}


def _bidder(name: str, names: dict[str, str]) -> str:
    """Limits and ties go by bidder, so a second spelling must not make a second one."""
    name = unicodedata.normalize("NFKC", name)
    if (first := names.setdefault(" ".join(name.casefold().split()).rstrip("."), name)) != name:
        raise ValueError(f"{quoted(name)} is {quoted(first)} above: spell a bidder in one way")
    return name


def _chosen(hours: list[int | str | None], asked: str | None) -> int | str | None:
    named = [hour for hour in dict.fromkeys(hours) if hour is not None]
    if len({len(hour) > 6 if isinstance(hour, str) else None for hour in named}) > 1:
        raise DocumentError("write every hour in one way: as 9, as 08:00 or as 08:00-09:00")
    if asked is None and len(named) <= 1:
        return next(iter(named), None)
    with at("--hour"):
        hour = None if asked is None else auction_bids.hour_of(asked)
    # An hour that no row names still has the bids for all hours.
    if hour in named or (
        hour and None in hours and all(type(h) is type(hour) is int for h in named)
    ):
        return hour
    raise DocumentError(f"choose one of its hours with --hour: {', '.join(map(str, named[:25]))}")
