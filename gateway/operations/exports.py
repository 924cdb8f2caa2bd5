"""Exports. The queue only copies the day; the worker process reads the journal and writes."""

from dataclasses import replace
from datetime import time
from typing import Annotated, Literal, TypedDict

from msgspec import Meta, Struct

from documents import exports, limits
from documents.errors import TooLargeError
from documents.exports.extract import Extract
from gateway import parcels
from gateway.fields import Day, Eic, MaybeOnDirection, Message, Name, Seq
from gateway.registry import Call, History, Later, Reading, command, query
from gateway.views import whose
from matching import calendar, programmes
from matching.errors import Declined, quoted
from matching.market import Market
from matching.participants import PARTICIPANTS
from matching.tables import Table

Form = Literal["csv", "xlsx", "xml"]


class _Identity(Struct, frozen=True):
    eic: str


_SENDER = Table("sender", int, _Identity)
_NOBODY = "00XTIELINE-----7"  # well formed, and no issuing office's


def sender_of(market: Market) -> str:
    """The EIC code under which this platform sends documents."""
    return market[_SENDER].get(0, _Identity(_NOBODY)).eic


class Sender(Message, tag="sender", kw_only=True):
    pass


class SenderCode(TypedDict):
    eic: str


@query()
def sender(call: Reading, _: Sender) -> SenderCode:
    """The EIC code that exports and acknowledgements name as their sender."""
    return {"eic": sender_of(call.market)}


class SetSender(Message, tag="set_sender", kw_only=True):
    eic: Eic


@command("operator")
def set_sender(call: Call, asked: SetSender) -> None:
    """Give the EIC code that exports and acknowledgements name as their sender."""
    call.market[_SENDER].put(0, _Identity(asked.eic))


class Export(MaybeOnDirection, tag="export", kw_only=True):
    kind: Name
    day: Day
    format: Form = "csv"
    participant: Eic | None = None
    tso: Name | None = None
    receiver: Eic | None = None
    revision: Annotated[int, Meta(ge=1, le=999)] | None = None
    after: Seq | None = None
    until: Seq | None = None


_ONLY_FOR = {
    "participant": ("rights", "programmes", "nomination", "allocations"),
    "tso": ("programmes", "nomination"),
    "after": ("allocations",),
    "until": ("allocations",),
}


@query(internal=True)
def export(call: Reading, asked: Export) -> Later[bytes]:
    market, kind, day = call.market, asked.kind, asked.day.date
    if kind not in exports.REPORTS:
        known = ", ".join(exports.REPORTS)
        raise Declined("not_found", f"there is no export {quoted(kind)}, only {known}")
    for name, kinds in _ONLY_FOR.items():
        if getattr(asked, name) is not None and kind not in kinds:
            raise Declined("bad_request", f"{name}: it applies only to {', '.join(kinds)}")
    tso = asked.tso and asked.tso.lower()
    tsos = {name for border in market.grid.borders for group in border.agreements for name in group}
    if tso and tso not in tsos:
        raise Declined("bad_request", f"tso: {quoted(tso)} is none of {', '.join(sorted(tsos))}")
    direction, table = asked.direction(market.grid), market[PARTICIPANTS]
    if kind in exports.PUBLIC:
        holder, people, copy = None, {}, call.archived(day) or market.book_of(day, 0)
    else:
        holder = whose(call, asked.participant)
        people = table.frozen()[1] if holder is None else {holder: table[holder]}
        copy = call.archived(day) or programmes.day_in_memory(market, day, holder)
    extract = Extract(
        kind,
        copy,
        call.now,
        sender_of(market),
        people,
        direction,
        holder,
        tso,
        asked.receiver and str(asked.receiver),
        asked.revision,
        seqs=range(
            (asked.after or 0) + 1, (market.seq if asked.until is None else asked.until) + 1
        ),
        most_rows=limits.RESULT_ROWS[asked.format],
    )
    return Later(_write, extract, asked.format)


def _write(history: History, extract: Extract, form: str) -> bytes:
    if extract.kind == "allocations":
        eve = calendar.wall_clock(extract.day.day - calendar.DAY, time())  # no gate opens earlier
        after = max(history.seq_at(eve - 1), min(extract.seqs.start - 1, history.seq))
        extract = replace(extract, entries=history.entries(after))
    try:
        file, digest = exports.write(extract, form)
    except TooLargeError as error:
        raise Declined("too_large", str(error)) from None
    return parcels.of_file(file, digest=digest)
