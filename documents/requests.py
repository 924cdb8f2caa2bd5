"""A trader's requests from a table. They become obligations, so nothing about them is guessed."""

import hashlib
from typing import Any, NamedTuple

from documents import limits, power, tables
from documents.directions import Ends
from documents.errors import DocumentError, TooLargeError
from documents.power import Value
from matching.amounts import to_mw
from matching.calendar import QUARTER_US, instant_text
from matching.contracts import contract_text
from matching.errors import quoted
from matching.limits import ID_CHARACTERS, LEGS

_AMOUNTS = {"mw": [*power.AMOUNT, "requested"]}
_OTHERS = {
    "id": ["request id", "request", "reference"],
    "type": ["request type", "order type"],
    "purpose": [],
    "entity": ["balancing entity"],
    "note": ["notes", "comment", "comments", "remark", "remarks", "label"],
}
OWN_ID = "file-"  # how the ids start that the file does not give
_TYPES = ("IOC", "AON", "ACE")


class Requests(NamedTuple):
    messages: list[dict[str, Any]]  # the fields of `request`, in the file's order
    remarks: list[str]


def read(data: bytes, direction: Ends | None = None) -> Requests:
    """Rows with the same `id` are the legs of one request. Any other row is a request by itself.

    That one's id comes from all that the file says, so sending a file again is a retry.
    """
    table = tables.only(power.tables(data, _AMOUNTS, _OTHERS))
    if unknown := power.unused(table, _AMOUNTS):  # a misspelt `type` must not turn AON into IOC
        column = f"the column {quoted(unknown[0])} is unknown: name it note to have it ignored"
        raise DocumentError(f"{table.where(table.line)}: {column}")
    found: dict[str | int, dict[str, Any]] = {}
    for n, value in enumerate(power.values(table, _AMOUNTS, direction, strict=True)):
        if n >= limits.REQUEST_ROWS:
            raise TooLargeError(f"the file is over the limit of {limits.REQUEST_ROWS:,} legs")
        if not value.units or direction not in (None, value.ends):
            continue
        with value.row:
            head, id = _head(value), value.row.get("id")
            if len(id) > ID_CHARACTERS:
                raise ValueError(f"the id is longer than {ID_CHARACTERS} characters")
            request = found.setdefault(id or len(found), {**head, "legs": []})
            if any(request.get(name) != head.get(name) for name in (*head, "entity")):
                raise ValueError(f"the rows of {quoted(id)} differ in direction, type or entity")
            request["legs"].append(_leg(value))
            if len(request["legs"]) > LEGS:
                raise ValueError(f"{quoted(id)} has more than the limit of {LEGS} legs")
    if not found:
        raise DocumentError(
            "the file holds no such request" if direction else "it asks for nothing"
        )
    digest = hashlib.sha256(repr(list(found.items())).encode()).hexdigest()[:16]
    messages = [
        {"id": key if isinstance(key, str) else f"{OWN_ID}{digest}-{key + 1}", **request}
        for key, request in found.items()
    ]
    return Requests(messages, list(table.remarks))


def _head(value: Value) -> dict[str, str]:
    row = value.row
    kind, entity = row.text("type").upper() if row.table.has("type") else "IOC", row.get("entity")
    if kind not in _TYPES:
        raise ValueError(f"the type {quoted(kind)} is none of {', '.join(_TYPES)}")
    purpose = "balancing" if entity else "standard"
    if row.get("purpose").lower() not in ("", purpose):
        raise ValueError("the purpose is balancing with an entity, and standard without one")
    head = {"from": value.ends[0], "to": value.ends[1], "purpose": purpose, "type": kind}
    return head | {"entity": entity} if entity else head


def _leg(value: Value) -> dict[str, object]:
    first, width = value.quarters.start, len(value.quarters)
    if width not in (1, 2, 4) or first % width:
        span = f"{15 * width} minutes from {instant_text(first * QUARTER_US)}"
        raise ValueError(f"{span} is no contract: an hour, a half-hour or a quarter-hour")
    if value.units < 0:
        raise ValueError("the amount is negative: ask in the other direction")
    return {"contract": contract_text(first, width), "mw": to_mw(value.units)}
