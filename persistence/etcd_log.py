"""The journal's newest batches in etcd, and who may add to them.

The keys under `/tieline/NAME/`:

    head        where the journal stands
    epoch       the node that may append: this is the fence
    leader      the same under a lease, whose end only says that it is time to take over
    batches/N   batch N, exactly as it is stored on disk
    trimmed     the last batch that was deleted
    nodes/ID    what a node has on its own disk, under a long lease
    parcels/ID  trimmed batches, put back for a node that lacks them
"""

from typing import NamedTuple

import msgspec
from msgspec import Struct

from persistence import batches
from persistence.batches import Batch, Head
from persistence.errors import FormatError, StorageError
from persistence.etcd import Etcd, Json, Pair, delete, get, holds, put

FORMAT_VERSION = 1


class DeposedError(Exception):
    """This node may no longer lead, or cannot tell whether it may."""


class Claim(Struct, frozen=True):
    """One node's time as the leader. Its first lease makes it unlike any other."""

    node: str
    url: str
    lease: int


class Report(Struct, frozen=True):
    """What a node says of itself."""

    node: str
    batch: int  # the last on its disk
    now: int  # by its clock
    lacks: bool = False  # the batch that it needs next was trimmed


class Survey(NamedTuple):
    """All that etcd holds but batches, at one instant."""

    head: Head | None  # None before the first leader
    leader: Claim | None
    epoch: int
    trimmed: int
    reports: list[Report]
    revision: int


def _head_text(head: Head) -> bytes:
    return f"{FORMAT_VERSION} {head.number} {head.seq} {head.hash.hex()}".encode()


def _value(found: list[Pair]) -> bytes | None:
    return found[0].value if found else None


class SharedLog:
    def __init__(self, etcd: Etcd, name: str) -> None:
        self.etcd = etcd
        self.prefix = prefix = f"/tieline/{name}/"
        self._head, self._epoch = prefix + "head", prefix + "epoch"
        self._leader, self._trimmed = prefix + "leader", prefix + "trimmed"
        # A step that could write sends its transaction through the majority's log, even in the
        # branch that is not taken. A plain read may be stale on a member of etcd 3.4 that was paused.
        self._by_majority = delete(prefix + "nothing")

    def _batch(self, number: int) -> str:
        return f"{self.prefix}batches/{number:020}"

    def _folder(self, name: str) -> tuple[str, str]:
        return f"{self.prefix}{name}/", f"{self.prefix}{name}0"

    # Any node

    async def survey(self, certain: bool = False) -> Survey:
        """Unless `certain`, it may be out of date, and serves only as a hint."""
        keys = self._head, self._leader, self._epoch, self._trimmed
        steps = [*map(get, keys), get(*self._folder("nodes"))]
        outcome = await self.etcd.transact((), steps, [self._by_majority] * certain)
        head, leader, epoch, trimmed, reports = outcome.found
        try:
            return Survey(
                self._read_head(head[0].value) if head else None,
                msgspec.json.decode(leader[0].value, type=Claim) if leader else None,
                epoch[0].version if epoch else 0,
                int(_value(trimmed) or 0),
                [msgspec.json.decode(report.value, type=Report) for report in reports],
                outcome.revision,
            )
        except (ValueError, msgspec.DecodeError) as error:
            raise StorageError(f"a key under {self.prefix} in etcd is damaged: {error}") from None

    def _read_head(self, text: bytes) -> Head:
        version, *fields = text.decode().split(" ")
        if int(version) != FORMAT_VERSION:
            raise FormatError(
                f"{self._head} in etcd has format {version}, and this release reads {FORMAT_VERSION}"
            )
        number, seq, digest = fields
        return Head(int(number), int(seq), bytes.fromhex(digest))

    async def read(self, after: int, most: int) -> list[Batch]:
        """The batches that follow a number, or none if the next was trimmed."""
        span = self._batch(after + 1), self._batch(after + 1 + most)
        return await self._batches(get(*span), after)

    async def parcel(self, node: str, after: int) -> list[Batch]:
        """The same from a node's parcel, if the leader has sent the right one yet."""
        return await self._batches(get(f"{self.prefix}parcels/{node}"), after)

    async def _batches(self, step: Json, after: int) -> list[Batch]:
        found: list[Batch] = []
        for stored, _ in (await self.etcd.transact(then=[step])).found[0]:
            offset = 0
            while offset < len(stored):
                if (batch := batches.parse(stored, offset)) is None:
                    raise StorageError(f"a batch under {self.prefix} in etcd fails its checksum")
                if batch.head.number == after + len(found) + 1:
                    found.append(batch)
                offset += len(batch.stored)
        return found

    async def report(self, report: Report, lease: int) -> None:
        key = f"{self.prefix}nodes/{report.node}"
        await self.etcd.transact(then=[put(key, msgspec.json.encode(report), lease)])

    async def trim(self, trimmed: int, through: int) -> None:
        """Delete batches, unless trimming has moved on: a try that timed out may land much later."""
        await self.etcd.transact(
            [holds(self._trimmed, b"%d" % trimmed if trimmed else None)],
            [delete(self._batch(0), self._batch(through + 1)), put(self._trimmed, b"%d" % through)],
        )

    async def seed(self, head: Head) -> bool:
        """Start from a journal that exists already. Returns False if etcd has another."""
        text = _head_text(head)
        outcome = await self.etcd.transact(
            [holds(self._head, None)],
            [put(self._head, text), put(self._trimmed, b"%d" % head.number)],
            [get(self._head)],
        )
        return outcome.succeeded or _value(outcome.found[0]) == text

    async def take_over(self, claim: Claim, head: Head | None) -> bool:
        """Change the epoch, if nobody leads and the journal stands at `head`.

        So only a node that has every batch can win, and it has nothing to catch up on.
        """
        mine = msgspec.json.encode(claim)
        outcome = await self.etcd.transact(
            [holds(self._leader, None), holds(self._head, _head_text(head) if head else None)],
            [
                put(self._epoch, mine),
                put(self._leader, mine, claim.lease),
                put(self._head, _head_text(head or Head())),
            ],
            [get(self._epoch)],
        )
        return outcome.succeeded or _value(outcome.found[0]) == mine

    # The leader. Each of these raises `DeposedError` if the epoch is no longer its own.

    async def append(self, claim: Claim, before: Head, batch: Batch) -> None:
        mine, after = msgspec.json.encode(claim), _head_text(batch.head)
        outcome = await self.etcd.transact(
            [holds(self._epoch, mine), holds(self._head, _head_text(before))],
            [put(self._batch(batch.head.number), batch.stored), put(self._head, after)],
            [get(self._epoch), get(self._head)],
        )
        # A try that timed out may have written it.
        if not outcome.succeeded and list(map(_value, outcome.found)) != [mine, after]:
            raise DeposedError("another node has taken over")

    async def confirm(self, claim: Claim) -> None:
        await self._fenced(claim)

    async def lead_on(self, claim: Claim, lease: int) -> None:
        """Go on under a new lease, after the last ran out and nobody took over."""
        await self._fenced(claim, put(self._leader, msgspec.json.encode(claim), lease))

    async def send_parcel(self, claim: Claim, node: str, stored: bytes) -> None:
        await self._fenced(claim, put(f"{self.prefix}parcels/{node}", stored))

    async def clear_parcels(self, claim: Claim) -> None:
        await self._fenced(claim, delete(*self._folder("parcels")))

    async def _fenced(self, claim: Claim, *steps: Json) -> None:
        mine = holds(self._epoch, msgspec.json.encode(claim))
        if not (await self.etcd.transact([mine], steps, [self._by_majority])).succeeded:
            raise DeposedError("another node has taken over")
