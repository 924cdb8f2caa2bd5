"""JSON in and out: frames to typed messages, and replies to bytes."""

import functools
import operator
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar, get_args

import msgspec
import orjson

from gateway import operations  # noqa: F401 - declares them all
from gateway.fields import Message, parse_value
from gateway.registry import OPERATIONS, Operation
from matching import limits
from matching.complaints import complaint
from matching.errors import Code, Declined, quoted

M = TypeVar("M", bound=Message)

HTTP_STATUS: dict[Code, int] = dict.fromkeys(get_args(Code), 409) | {
    "bad_request": 400,
    "unknown_border": 400,
    "unauthorized": 401,
    "forbidden": 403,
    "suspended": 403,
    "not_found": 404,
    "too_large": 413,
    "rate_limited": 429,
    "internal": 500,
    "unavailable": 503,
}

PUBLIC = {name: operation for name, operation in OPERATIONS.items() if not operation.internal}

_ANY = functools.reduce(operator.or_, (operation.fields for operation in PUBLIC.values()))
_decode = msgspec.json.Decoder(_ANY | list[_ANY], dec_hook=parse_value).decode  # type: ignore[valid-type]


class Faulty(NamedTuple):
    """A message that cannot be read. It waits for its turn like any other, to keep replies in order."""

    declined: Declined
    id: str | None = None


Incoming = Message | Faulty


def read_frame(data: bytes) -> Incoming | list[Incoming]:
    if len(data) > limits.MESSAGE_BYTES:
        return Faulty(too_large(limits.MESSAGE_BYTES))
    found: Any
    try:
        found = _decode(data)
    except (ValueError, RecursionError):  # read it again slowly, to blame the right message
        try:
            found = orjson.loads(data)
        except ValueError as error:
            return Faulty(_not_json(error))
        if type(found) is not list:
            return read_message(found)
        if len(found) <= limits.MESSAGES_PER_FRAME:
            return [read_message(item) for item in found]
    if type(found) is list and len(found) > limits.MESSAGES_PER_FRAME:
        most = f"{limits.MESSAGES_PER_FRAME:,}"
        return Faulty(
            Declined("too_large", f"an array may hold {most} messages, not {len(found):,}")
        )
    return found  # type: ignore[no-any-return]


def read_body(operation: Operation, data: bytes) -> Incoming:
    try:
        return read_message(orjson.loads(data.removeprefix(b"\xef\xbb\xbf") or b"{}"), operation)
    except ValueError as error:
        return Faulty(_not_json(error))


def read_message(
    item: Any, operation: Operation | None = None, from_text: bool = False
) -> Incoming:
    """Check a decoded object. With `from_text` its values are strings, as in a URL."""
    if type(item) is not dict:
        return Faulty(Declined("bad_request", "a message must be a JSON object"))
    id = item.get("id")
    id = id if type(id) is str and 0 < len(id) <= limits.ID_CHARACTERS else None
    if operation is None:
        operation = PUBLIC.get(item["op"]) if type(item.get("op")) is str else None
    if operation is None:
        why = f"there is no operation {quoted(item['op'])}" if "op" in item else "it is missing"
        return Faulty(Declined("bad_request", f"op: {why}"), id)
    try:
        hook = _parse_text if from_text else parse_value
        return msgspec.convert(item, operation.fields, strict=not from_text, dec_hook=hook)
    except (ValueError, RecursionError) as error:
        return Faulty(_misfit(error, operation.fields), id)


def from_text(fields: Mapping[str, str], kind: type[M]) -> M:
    """A route's query string. Raises `Declined`."""
    try:
        return msgspec.convert(fields, kind, strict=False, dec_hook=_parse_text)
    except ValueError as error:
        raise _misfit(error, kind) from None


def _parse_text(kind: Any, value: str) -> object:
    return parse_value(kind, value if kind.schema["type"] == "string" else float(value))


def _misfit(error: Exception, kind: type[Message]) -> Declined:
    return Declined("bad_request", complaint(error, kind)[:300])


def _not_json(error: Exception) -> Declined:
    return Declined("bad_request", f"the message is not JSON: {error}")


def too_large(limit: int) -> Declined:
    return Declined("too_large", f"the message is over the limit of {limit // limits.MIB} MiB")


def error(id: str | None, declined: Declined) -> bytes:
    return reply(id, {"op": "error", "code": declined.code, "message": declined.message})


def reply(id: str | None, fields: Mapping[str, object] | None) -> bytes:
    head = {"op": "ok"} if id is None else {"op": "ok", "id": id}
    # orjson hands back a buffer of 4 KB however little is in it; a copy holds only what it needs.
    return bytes(memoryview(orjson.dumps({**head, **(fields or {})}, default=str)))


def status_of(reply: bytes) -> int:
    return HTTP_STATUS[orjson.loads(reply)["code"]] if reply.startswith(b'{"op":"error"') else 200
