"""The documents that a command's values come from. An older revision never overwrites a newer one."""

from collections.abc import Iterable
from datetime import date
from itertools import islice
from typing import Annotated

from msgspec import Meta, Struct

from documents import limits
from gateway.fields import Message, Part
from gateway.registry import Call
from matching import calendar
from matching.errors import Declined, quoted
from matching.tables import Table

_OPERATORS = 0  # they share what they have loaded; anyone else can outdate only its own documents

_Code = Annotated[str, Meta(max_length=limits.MRID_CHARACTERS)]


class Source(Part, kw_only=True):
    sender: _Code
    mrid: _Code
    revision: Annotated[int, Meta(ge=0, lt=10**9)]


class Sourced(Message, kw_only=True):
    documents: Annotated[list[Source], Meta(max_length=limits.LOAD_DOCUMENTS)] = []


class Seen(Struct, frozen=True):
    revision: int
    day: date  # it is forgotten when this day is archived


_SEEN = Table("documents", tuple[int, str, str, str], Seen, day=lambda row: row.day)


def _keyed(call: Call, op: str, asked: Sourced) -> Iterable[tuple[tuple[int, str, str, str], int]]:
    owner = _OPERATORS if call.has_role("operator") else call.sender.number
    return (((owner, op, one.sender, one.mrid), one.revision) for one in asked.documents)


def check(call: Call, op: str, asked: Sourced) -> None:
    for key, revision in _keyed(call, op, asked):
        if (seen := call.market[_SEEN].get(key)) and seen.revision > revision:
            older = f"revision {revision} of the document {quoted(key[3])}"
            raise Declined("conflict", f"{older} is older than {seen.revision}, which is loaded")


def accept(call: Call, asked: Sourced, until: date) -> None:
    """Refuse an older revision, and remember these for as long as the day `until` can change."""
    op, rows = str(asked.__struct_config__.tag), call.market[_SEEN]
    check(call, op, asked)
    until = max(until, calendar.day_of(call.now))
    for key, revision in _keyed(call, op, asked):
        rows.put(key, Seen(revision, max(until, rows[key].day) if key in rows else until))
    if asked.documents and not call.has_role("operator"):
        own = rows.keys_between((call.sender.number,), (call.sender.number + 1,))
        if next(islice(own, limits.DOCUMENTS_PER_PARTICIPANT, None), None):
            most = f"{limits.DOCUMENTS_PER_PARTICIPANT:,} documents"
            raise Declined("too_large", f"you have {most} for open days: revise those instead")
