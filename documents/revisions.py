"""Which document a file is, so that an older revision never overwrites a newer one."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

from documents import content, limits
from documents.errors import DocumentError, TooLargeError, at
from documents.esmp import Document
from matching.errors import quoted

T = TypeVar("T")


class Revision(NamedTuple):
    sender: str
    mrid: str
    number: int

    @classmethod
    def of(cls, document: Document) -> "Revision | None":
        sender, mrid = document.code("sender_MarketParticipant.mRID"), document.get("mRID")
        if max(len(sender), len(mrid)) > limits.MRID_CHARACTERS:
            raise DocumentError(f"an mRID is over the limit of {limits.MRID_CHARACTERS} characters")
        return cls(sender, mrid, document.revision) if mrid else None


class Batch:
    """A file, or the files of a zip without those of which it also holds a newer revision."""

    def __init__(self, data: bytes) -> None:
        self.revisions: list[Revision] = []
        self.remarks: list[str] = []
        self._members = content.members(data)

    def read(self, reader: Callable[[str, bytes | Document], Iterator[T]]) -> list[T]:
        """What `reader` finds in each, given its name and its bytes or, for XML, its document."""
        parts: list[tuple[Revision | None, list[T] | DocumentError]] = []
        newest: dict[tuple[str, str], int] = {}
        for name, data in self._members:
            revision = None
            try:
                with at(name):
                    file = Document(data) if content.format_of(data) == "xml" else data
                    revision = Revision.of(file) if isinstance(file, Document) else None
                    parts.append((revision, list(reader(name, file))))
            except DocumentError as error:
                if revision is None or isinstance(error, TooLargeError):
                    raise
                parts.append((revision, DocumentError(str(error))))  # a newer one may correct it
            if revision:
                newest[revision[:2]] = max(revision.number, newest.get(revision[:2], 0))
        self.revisions = [Revision(*document, number) for document, number in newest.items()]
        found = []
        for revision, items in parts:
            if revision and revision.number < newest[revision[:2]]:
                older = f"revision {revision.number} of {quoted(revision.mrid)}"
                self.remarks.append(f"left out {older}: the zip holds a newer one")
            elif isinstance(items, DocumentError):
                raise items
            else:
                found += items
        return found
