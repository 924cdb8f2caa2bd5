"""Uploads. The worker process turns a file into an ordinary command, and writes its acknowledgement."""

from typing import Annotated

import orjson
from msgspec import Meta

from documents import acknowledgements, content, limits, messages
from documents.acknowledgements import Received, Verdict
from documents.errors import DocumentError, TooLargeError
from gateway import parcels
from gateway.fields import MaybeOnDirection, Name
from gateway.operations.exports import Form
from gateway.registry import OPERATIONS, PARTICIPANTS, Call, History, Later, Reading, query
from matching.errors import Declined, quoted


class Upload(MaybeOnDirection, tag="upload", kw_only=True):
    kind: Name
    name: Name | None = None
    format: Form | None = None
    dry_run: bool = False
    series: Name | None = None
    zone: Name | None = None
    sequence: Annotated[int, Meta(ge=1, le=999)] | None = None
    participant: Name | None = None
    market: Name | None = None


class UploadedFile(Upload, tag="uploaded_file", kw_only=True):
    data: bytes


_ONLY_FOR = {
    "dry_run": ("capacity",),
    "series": ("capacity",),
    "zone": ("prices",),
    "sequence": ("prices",),
    "participant": ("earlier", "nominations"),
    "market": ("earlier",),
}


def most_bytes(call: Call, asked: Upload) -> int:
    """How large a file may follow. Raises `Declined` if none may."""
    if asked.kind not in messages.KINDS:
        known = ", ".join(messages.KINDS)
        raise Declined("not_found", f"there is no upload {quoted(asked.kind)}, only {known}")
    call.require(OPERATIONS[messages.KINDS[asked.kind].op].roles, f"uploading {asked.kind}")
    for name, kinds in _ONLY_FOR.items():
        if getattr(asked, name) and asked.kind not in kinds:
            raise Declined("bad_request", f"{name}: it applies only to {', '.join(kinds)}")
    return limits.UPLOAD_BYTES if call.has_role("operator") else limits.PARTICIPANT_UPLOAD_BYTES


@query(*PARTICIPANTS, internal=True)
def upload(call: Reading, asked: UploadedFile) -> Later[bytes]:
    options = messages.Options(
        asked.source and str(asked.source),
        asked.target and str(asked.target),
        asked.series,
        asked.zone,
        asked.sequence or 1,
        asked.participant,
        asked.market,
    )
    unzipped = most_bytes(call, asked) * limits.UPLOAD_UNZIPPED_TIMES
    name = (asked.name or "") if asked.format else None
    return Later(_read, asked.kind, asked.data, options, unzipped, name)


def _read(
    _: History, kind: str, data: bytes, options: messages.Options, unzipped: int, name: str | None
) -> bytes:
    """With a `name`, it also notes what an acknowledgement needs."""
    head = {"received": [] if name is None else _received(data, name, unzipped)}
    try:
        content.check_unzipped(data, unzipped)
        parsed = messages.KINDS[kind].read(data, options)
    except DocumentError as error:
        code = "too_large" if isinstance(error, TooLargeError) else "bad_request"
        return parcels.pack({**head, "code": code, "message": str(error)})
    remarks = parsed.remarks[: limits.REMARKS]
    return parcels.pack({**head, "op": parsed.op, "remarks": remarks}, orjson.dumps(parsed.fields))


def _received(data: bytes, name: str, unzipped: int) -> list[list[str | None]]:
    return [list(one) for one in acknowledgements.received(data, name, unzipped)]


def acknowledge(
    _: History,
    form: str,
    received: list[list[str]],
    verdict: Verdict,
    sender: str,
    uploader: str,
    now: int,
) -> bytes:
    documents = [Received(*one) for one in received]
    return parcels.of_file(acknowledgements.write(form, documents, verdict, sender, uploader, now))
