"""What an export is made from, and what all exports have in common."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from documents import markup
from documents.markup import Element, Fields
from documents.sheets import Cell
from matching import calendar
from matching.changes import Entry
from matching.contracts import Contract, contract_text
from matching.days import Day
from matching.participants import Participant


class Report(NamedTuple):
    """Only the form that is asked for is worked out."""

    header: Sequence[str]
    rows: Callable[[], Iterable[Sequence[Cell]]]
    # Each with what its file's name adds. One that adds nothing stands alone; others are zipped.
    documents: Callable[[], Iterable[tuple[str, Element]]]


@dataclass(frozen=True)
class Extract:
    """A copy of the market's day, so that another process can write it."""

    kind: str
    day: Day
    now: int
    sender: str  # this platform's EIC code
    people: dict[int, Participant]
    direction: int | None = None  # None: all
    holder: int | None = None
    tso: str | None = None
    receiver: str | None = None
    revision: int | None = None
    # For allocation results: the journal, the part of it that is wanted, and how many rows at most.
    entries: Iterable[Entry] = ()
    seqs: range = range(0)
    most_rows: int = 0

    def directions(self) -> Sequence[int]:
        return range(self.day.cells.shape[1]) if self.direction is None else [self.direction]

    def party(self, holder: int | None) -> str | None:
        """Market coupling has no EIC code."""
        return (self.people[holder].eic or None) if holder and holder in self.people else None

    def who(self, holder: int) -> tuple[Cell, Cell]:
        known = self.people.get(holder)
        return self.party(holder), known.name if known else "market coupling"

    def stem(self) -> str:
        way = None if self.direction is None else "-".join(self.day.grid.ends(self.direction))
        parts = self.kind, str(self.day.day), way, self.party(self.holder), self.tso
        return "_".join(filter(None, parts))

    def area(self, zone: str) -> str:
        return dict(self.day.grid.zones)[zone]

    def domains(self, ends: tuple[str, str]) -> Fields:
        return markup.domains(*map(self.area, ends))

    @property
    def domain(self) -> str:
        """The schemas want one area for a whole document: the first exporting zone."""
        return self.area(self.day.grid.ends(self.direction or 0)[0])

    def head(self, type: str, parties: Fields, process: Fields | None = None) -> Fields:
        """What every document starts with. `seal` fills in the two blanks."""
        named = {"mRID": "", "revisionNumber": self.revision or 1, "type": type}
        return {**named, **(process or {}), **parties, "createdDateTime": ""}

    def to(self, party: str | None, role: str) -> Fields:
        """From this platform. With nobody to receive it, a document is for whoever reads it."""
        receiver = self.receiver or party
        role = role if party else markup.READER
        return markup.parties(self.sender, markup.ALLOCATOR, receiver or self.sender, role)

    def seal(self, root: Element, digest: str) -> None:
        """Revisions share an mRID. Without one, a document that says something else is another."""
        receiver = root.findtext("{*}receiver_MarketParticipant.mRID")
        subject = root.findtext("{*}subjectParty_MarketParticipant.mRID")
        same = (self.stem(), receiver, subject) if self.revision else (digest,)
        root[0].text = markup.identifier(*same)
        next(root.iterfind("{*}createdDateTime")).text = markup.created(self.now)

    @property
    def over(self) -> bool:
        return calendar.day_of(self.now) > self.day.day


def mw(units: int) -> int | Decimal:
    return Decimal(units) / 100 if units % 100 else units // 100


def when(first: int, width: int = 1) -> tuple[str, str]:
    """The columns `contract` and `label`."""
    return contract_text(first, width), Contract.of(first, width).label


def add_amounts(series: Element, quarters: range, units: Iterable[int]) -> None:
    markup.add_period(series, quarters, ({"quantity": mw(amount)} for amount in units))
