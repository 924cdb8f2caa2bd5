"""Files over HTTP: downloads under `/v1/export/`, and uploads under `/v1/upload/`."""

import asyncio
import re
from contextlib import suppress
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import orjson
from aiohttp import web
from msgspec import structs

from documents.acknowledgements import Verdict
from documents.sheets import CONTENT_TYPES
from gateway import parcels, wire
from gateway.fields import Message
from gateway.http import HEADERS, Caller, Gateway, json_response, read_body, route
from gateway.operations import uploads
from gateway.operations.exports import Export, sender_of
from gateway.operations.uploads import Upload, UploadedFile
from gateway.registry import OPERATIONS, Later
from matching import limits
from matching.errors import Declined

M = TypeVar("M", bound=Message)

_CHUNK_BYTES = 256 * 1024

_turns: WeakValueDictionary[int | None, asyncio.Lock] = WeakValueDictionary()


def _turn(caller: Caller) -> asyncio.Lock:
    """One file at a time for a participant, and for all strangers: none can crowd the worker."""
    return _turns.setdefault(caller.caller.number if caller.caller else None, asyncio.Lock())


def _asked(request: web.BaseRequest, kind: type[M]) -> M:
    """The query string, with the last part of the path as `kind`."""
    fields = {**request.query, "kind": request.path.rpartition("/")[2]}
    if len(fields) <= len(request.query):
        raise Declined("bad_request", "a field is given twice")
    return wire.from_text(fields, kind)


@route("GET", "/v1/export/*", Export)
async def export(gateway: Gateway, request: web.BaseRequest) -> web.StreamResponse:
    """A delivery day as a CSV, XLSX or ENTSO-E XML file.

    The path ends in `capacity`, `available` or `allocated`, which are public, or in `rights`,
    `programmes`, `nomination` or `allocations`: your own, or for an operator everyone's.
    """
    caller, asked = gateway.caller(request), _asked(request, Export)
    async with _turn(caller):
        if request.transport is None:  # it has given up waiting
            return web.Response()
        head, content = parcels.unpack(await caller.ask(asked))
    return await _send(request, head["name"], content, 200, {"ETag": f'W/"{head["digest"]}"'})


@route("POST", "/v1/upload/*", Upload)
async def upload(gateway: Gateway, request: web.BaseRequest) -> web.StreamResponse:
    """Load the file that is the body, as one command: all or nothing.

    The path ends in `capacity`, `prices`, `earlier` or `nominations`. The answer is that command's
    reply with `remarks`, or with `format` an acknowledgement.
    """
    caller, asked = gateway.caller(request), _asked(request, Upload)
    dispatcher, host = gateway.dispatcher, gateway.dispatcher.host
    call = dispatcher.reading(caller, host.now())
    most_bytes = uploads.most_bytes(call, asked)
    if request.content_type.startswith("multipart/"):
        raise Declined("bad_request", "send the file itself as the body, as --data-binary does")
    if asked.dry_run and asked.format:
        raise Declined("bad_request", "format: a dry run gets no acknowledgement")
    async with _turn(caller):
        file = UploadedFile(**structs.asdict(asked), data=await read_body(request, most_bytes))
        head, fields = parcels.unpack(await caller.ask(file))
        del file
        if "op" in head:
            reply = await _run(caller, asked, head["op"], fields)
        else:
            dispatcher.errors[head["code"]] += 1
            reply = wire.error(asked.id, Declined(head["code"], head["message"]))
        said, status = orjson.loads(reply), wire.status_of(reply)
        if asked.format and status not in (429, 500, 503):  # those say nothing of the file
            parties = sender_of(dispatcher.market), call.sender.eic
            arguments = asked.format, head["received"], _verdict(head, said), *parties, host.now()
            with suppress(Declined):  # the command has run, so at least its reply must be told
                later = Later(uploads.acknowledge, *arguments)
                named, content = parcels.unpack(await host.later(later, call.caller, 0, None))
                return await _send(request, named["name"], content, status, {})
    return json_response(orjson.dumps(said | {"remarks": head.get("remarks", [])}), status)


async def _run(caller: Caller, asked: Upload, op: str, fields: memoryview) -> bytes:
    operation = OPERATIONS["preview_capacity" if asked.dry_run else op]
    message = wire.read_body(operation, bytes(fields))
    if isinstance(message, Message):
        message.id = asked.id
    return await caller.ask(message)


def _verdict(head: dict[str, Any], said: dict[str, Any]) -> Verdict:
    if said["op"] == "error":
        return Verdict(said["code"] if "op" in head else "unreadable", [said["message"]])
    skipped = [
        f"skipped {way['from']} to {way['to']}: this server does not run it"
        for way in said.get("skipped", ())
    ]
    return Verdict(None, [*skipped, *head["remarks"]])


async def _send(
    request: web.BaseRequest, name: str, content: memoryview, status: int, headers: dict[str, str]
) -> web.StreamResponse:
    """In pieces, with the queue's turns between them."""
    name = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    response = web.StreamResponse(status=status, headers=HEADERS | headers)
    response.headers["Content-Type"] = CONTENT_TYPES[name.rpartition(".")[2]]
    response.headers["Content-Disposition"] = f'attachment; filename="{name}"'
    response.content_length = len(content)
    try:
        await response.prepare(request)
        for start in range(0, len(content) * (request.method != "HEAD"), _CHUNK_BYTES):
            async with asyncio.timeout(limits.UNREAD_SECONDS):
                await response.write(content[start : start + _CHUNK_BYTES])
            await asyncio.sleep(0)
    except (ConnectionError, TimeoutError):
        if request.transport is not None:
            request.transport.abort()
    return response
