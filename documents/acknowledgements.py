"""The answer to an uploaded file: an acknowledgement for each document in it."""

import re
from contextlib import suppress
from typing import NamedTuple

from documents import content, markup, sheets
from documents.errors import DocumentError
from documents.esmp import Document
from documents.sheets import File

_ACCEPTED, _REJECTED, _MORE_INFORMATION = "A01", "A02", "A95"
_REASON_OF_CODE = {
    "unreadable": "A94",
    "too_large": "A94",
    "conflict": "A51",
    "unknown_border": "A23",
    "forbidden": "A78",
    "not_found": "A22",
}
_HEADER = ("file", "mrid", "revision", "status", "code", "text")
_TEXT_CHARACTERS, _TITLE_CHARACTERS, _MOST_REMARKS = 512, 150, 20


class Received(NamedTuple):
    """As much of a document's header as an acknowledgement can hold."""

    title: str
    mrid: str | None = None
    revision: str | None = None
    sender: str | None = None


class Verdict(NamedTuple):
    error: str | None  # the code of a refusal, or `unreadable`
    texts: list[str]  # why, or else remarks


def received(data: bytes, name: str, most_bytes: int) -> list[Received]:
    """What a file holds. One that cannot be read is known by its name."""
    found = []
    with suppress(DocumentError):
        for member, held in content.members(data, most_bytes):
            found.append(Received(f"{name} {member}".strip()))
            with suppress(DocumentError):
                if content.format_of(held) == "xml":
                    document = Document(held)
                    found[-1] = found[-1]._replace(
                        mrid=_if(r".{1,60}", document.get("mRID")),
                        revision=_if(r"[1-9][0-9]{0,2}", document.get("revisionNumber")),
                        sender=_if(
                            r"[0-9A-Z-]{16}", document.code("sender_MarketParticipant.mRID")
                        ),
                    )
    return found or [Received(name)]


def _if(pattern: str, text: str) -> str | None:
    return text if re.fullmatch(pattern, text) else None


def _reasons(verdict: Verdict) -> list[tuple[str, str | None]]:
    code = _REASON_OF_CODE.get(verdict.error, "999") if verdict.error else _MORE_INFORMATION
    said = [(code, text[:_TEXT_CHARACTERS]) for text in verdict.texts[:_MOST_REMARKS]]
    return [(_REJECTED if verdict.error else _ACCEPTED, None), *said]


def write(
    form: str, documents: list[Received], verdict: Verdict, sender: str, uploader: str, now: int
) -> File:
    """A file counts whole or not at all, so all its documents get the same verdict."""
    reasons = _reasons(verdict)
    if form != "xml":
        status = "rejected" if verdict.error else "accepted"
        rows = [(*one[:3], status, *reason) for one in documents for reason in reasons]
        return File(f"acknowledgement.{form}", sheets.write(form, _HEADER, rows, "acknowledgement"))
    written = {}
    for n, one in enumerate(documents, 1):
        head = {
            "mRID": markup.identifier(now, n, *one),
            "createdDateTime": markup.created(now),
            "sender_MarketParticipant.mRID": sender,
            "sender_MarketParticipant.marketRole.type": markup.ALLOCATOR,
            "receiver_MarketParticipant.mRID": one.sender or uploader or sender,
            "received_MarketDocument.mRID": one.mrid,
            "received_MarketDocument.revisionNumber": one.revision,
            "received_MarketDocument.title": one.title[-_TITLE_CHARACTERS:] or None,
        }
        root = markup.document("Acknowledgement_MarketDocument", markup.ACKNOWLEDGEMENT, head)
        for code, text in reasons:
            markup.add(root, "Reason", {"code": code, "text": text})
        written[f"acknowledgement_{n}.xml"] = markup.serialise(root)
    if len(written) == 1:
        return File("acknowledgement.xml", *written.values())
    return File("acknowledgement.zip", sheets.to_zip(written))
