"""The register of rights and the secondary market: transfers, resales and the bulletin board."""

from itertools import islice
from typing import Literal, TypedDict

from auctions import catalogue, members, profiles, register, resales, transfers
from auctions.money import euros
from auctions.register import RESALES, TRANSFERS, Transfer
from auctions.rules import Product
from auctions.transfers import BOARD, PARTIES
from gateway.fields import Day, Eic, Instant, Message, Name, Number, PageSize, Seq, Text, Way
from gateway.operations.auction_fields import (
    Code,
    MaybeOnWay,
    OnAuction,
    OnWay,
    Run,
    SomeMw,
    WholeMw,
    ends,
    hours_between,
    runs,
)
from gateway.registry import Call, Reading, command, query
from matching import calendar, limits, participants
from matching.calendar import instant_text
from matching.errors import Declined
from matching.market import Market


class Rights(Message, tag="auction_rights", kw_only=True):
    participant: Eic | None = None


class Promised(TypedDict):
    auction: str
    mw: int


class Right(Way):
    auction: str
    horizon: str
    product: Product
    original_price: str | None
    held: list[Run]
    held_mwh: int
    awarded_mwh: int
    transferred_in_mwh: int
    transferred_out_mwh: int
    resold_mwh: int
    reduced_mwh: int
    forfeited_mwh: int
    resales: list[Promised]


class RightList(TypedDict):
    rights: list[Right]


@query("trader", "operator")
def rights(call: Reading, asked: Rights) -> RightList:
    """What you hold, by the auction that first sold it, with the resales that are under way."""
    market, holder = call.market, call.subject(asked.participant).number
    rows: list[Right] = []
    for auction, row in register.holdings_of(market, holder):
        held = profiles.packed(row.held(auction.hours), auction.hours.start)
        rows.append(
            {
                "auction": auction.code,
                **ends(auction.way),
                "horizon": auction.horizon,
                "product": auction.product,
                "original_price": None if auction.hourly else euros(auction.results[0].price),
                "held": runs(held),
                "held_mwh": profiles.energy(held),
                "awarded_mwh": profiles.energy(row.awarded),
                "transferred_in_mwh": profiles.energy(row.transferred_in),
                "transferred_out_mwh": profiles.energy(row.transferred_out),
                "resold_mwh": profiles.energy(row.resold),
                "reduced_mwh": profiles.energy(row.reduced),
                "forfeited_mwh": profiles.energy(row.forfeited),
                "resales": [
                    {"auction": resale.monthly, "mw": resales.band(market, resale)}
                    for resale in market[RESALES].under(auction.code, holder)
                ],
            }
        )
    return {"rights": rows}


class TransferRow(TypedDict):
    transfer: int
    auction: str
    sender: str
    recipient: str
    start: str
    end: str
    mw: int
    state: str
    accept_by: str | None
    deadline: str


def _row(market: Market, transfer: Transfer) -> TransferRow:
    return {
        "transfer": transfer.number,
        "auction": transfer.auction,
        "sender": members.name(market, transfer.giver),
        "recipient": members.name(market, transfer.taker),
        "start": profiles.hour_text(transfer.mw[0][0]),
        "end": profiles.hour_text(transfer.mw[-1][1]),
        "mw": transfer.mw[0][2],
        "state": transfer.state,
        "accept_by": instant_text(transfer.accept_by) if transfer.state == "pending" else None,
        "deadline": instant_text(transfer.deadline),
    }


class Give(OnAuction, tag="auction_transfer", kw_only=True):
    recipient: Eic
    start: Instant
    end: Instant
    mw: SomeMw


@command("trader")
def transfer(call: Call, asked: Give) -> TransferRow:
    """Transfer yearly or monthly rights, in each of the product's hours from `start` to `end`."""
    market, hours = call.market, hours_between(asked.start, asked.end)
    giver, taker = call.sender.number, participants.by_eic(market, asked.recipient).number
    return _row(market, transfers.give(market, asked.found(market), giver, taker, hours, asked.mw))


class AnswerTransfer(Message, tag="auction_answer_transfer", kw_only=True):
    transfer: Number
    accept: bool


@command("trader")
def answer_transfer(call: Call, asked: AnswerTransfer) -> TransferRow:
    """As the recipient, accept or refuse a transfer (har), or its cancellation (ife)."""
    market = call.market
    return _row(market, transfers.answer(market, call.sender.number, asked.transfer, asked.accept))


class CancelTransfer(Message, tag="auction_cancel_transfer", kw_only=True):
    transfer: Number


@command("trader")
def cancel_transfer(call: Call, asked: CancelTransfer) -> TransferRow:
    """Withdraw a transfer that is not yet accepted (har), or ask its recipient to undo it (ife)."""
    return _row(call.market, transfers.cancel(call.market, call.sender.number, asked.transfer))


class Transfers(Message, tag="auction_transfers", kw_only=True):
    participant: Eic | None = None
    after: Seq = 0
    limit: PageSize = limits.PAGE_ROWS


class TransferPage(TypedDict):
    transfers: list[TransferRow]
    more: bool
    next: int


@query("trader", "operator")
def list_transfers(call: Reading, asked: Transfers) -> TransferPage:
    """The transfers that you sent or received, after the one with the number `after`."""
    market, party = call.market, call.subject(asked.participant).number
    keys = market[PARTIES].keys_between((party, asked.after + 1), (party + 1,))
    rows = [_row(market, market[TRANSFERS][market[PARTIES][k]]) for k in islice(keys, asked.limit)]
    last = rows[-1]["transfer"] if rows else asked.after
    return {"transfers": rows, "more": next(keys, None) is not None, "next": last}


class Resell(OnAuction, tag="auction_resell", kw_only=True):
    rights: Code
    mw: WholeMw


@command("trader")
def resell(call: Call, asked: Resell) -> None:
    """Put a band of the yearly `rights` into a monthly auction. It replaces; 0 MW cancels."""
    market = call.market
    monthly, yearly = asked.found(market), catalogue.find(market, asked.rights)
    resales.resell(market, monthly, yearly, call.sender.number, asked.mw)


class Post(OnWay, tag="auction_post", kw_only=True):
    side: Literal["buy", "sell"]
    first_day: Day
    last_day: Day
    mw: SomeMw
    contact: Name
    product: Product = "base"


class Posted(TypedDict):
    post: int


@command("trader")
def post(call: Call, asked: Post) -> Posted:
    """Put a notice on the bulletin board. It binds nobody and moves no rights."""
    market = call.market
    notice = transfers.Post(
        market.number("auction_board"),
        call.sender.number,
        calendar.day_of(call.now),
        asked.side,
        asked.terms(market).name,
        asked.first_day.date,
        asked.last_day.date,
        asked.product,
        asked.mw,
        asked.contact,
    )
    transfers.pin(market, notice)
    return {"post": notice.number}


class Unpost(Message, tag="auction_unpost", kw_only=True):
    post: Number
    reason: Text | None = None


@command("trader", "operator")
def unpost(call: Call, asked: Unpost) -> None:
    """Take your notice off the board. An operator may take any, with a reason."""
    notice = call.market[BOARD].get(asked.post)
    if notice is None:
        raise Declined("not_found", f"post: the board has no notice {asked.post}")
    if notice.participant != call.sender.number:
        call.require(("operator",), "removing another's notice")
        if asked.reason is None:
            raise Declined("bad_request", "reason: its author is owed one")
        text = f"Your notice {notice.number} is removed from the board: {asked.reason}"
        members.tell(call.market, notice.participant, text)
    call.market[BOARD].delete(notice.number)


class Board(MaybeOnWay, tag="auction_board"):
    pass


class PostRow(Way):
    post: int
    participant: str
    posted: str
    side: str
    first_day: str
    last_day: str
    product: Product
    mw: int
    contact: str


class PostList(TypedDict):
    posts: list[PostRow]


@query("trader", "operator")
def board(call: Reading, asked: Board) -> PostList:
    """The bulletin board. Nobody has checked what it says."""
    market, way, today = call.market, asked.way(call.market), calendar.day_of(call.now)
    if (
        not call.has_role("operator")
        and members.find(market, "har", call.sender.number).fallback_only
    ):
        raise Declined("forbidden", "the registration covers only auctions that replace coupling")
    return {
        "posts": [
            {
                "post": row.number,
                "participant": members.name(market, row.participant),
                "posted": str(row.posted),
                "side": row.side,
                **ends(row.way),
                "first_day": str(row.first_day),
                "last_day": str(row.last_day),
                "product": row.product,
                "mw": row.mw,
                "contact": row.contact,
            }
            for row in market[BOARD].values()
            if way in (None, row.way) and row.last_day >= today
        ]
    }
