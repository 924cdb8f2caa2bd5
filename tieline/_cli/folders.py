"""An inbox and an outbox, for those who move files by SFTP. It is a client like any other."""

import fcntl
import hashlib
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from documents import acknowledgements, content, limits, messages
from documents.acknowledgements import Received, Verdict
from documents.errors import DocumentError
from matching import calendar
from tieline import RefusedError, TielineError
from tieline._cli import files, output
from tieline._cli.remote import Remote
from tieline._cli.transfers import Download, save, transfer

_UNFINISHED = (".part", ".filepart", ".partial", ".tmp", ".temp", ".crdownload")
_NAME_CHARACTERS = 50  # of up to four bytes, so that a prefix and a suffix still fit
_NO_LINE_BREAK = "the table does not end with a line break, so it may be cut short: send it again"

Stamp = tuple[int, int]  # a file's size, and when it last changed


def _stamp(path: Path) -> Stamp | None:
    try:
        found = path.stat()
    except FileNotFoundError:
        return None
    return found.st_size, found.st_mtime_ns


def _being_written(descriptor: int) -> bool:
    """Linux tells a file's owner whether anyone has it open to write, as a stalled transfer has."""
    if sys.platform != "linux":
        return False
    signal.signal(signal.SIGIO, signal.SIG_IGN)  # sent if a writer comes during the lease
    try:
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _cut_short(data: bytes) -> bool:
    """A broken transfer leaves a closed file. Only a CSV would still parse, with 4 MW for 400."""
    try:
        plain = len(data) <= limits.UPLOAD_BYTES and content.format_of(data) == "csv"
        return plain and not content.decode(data).endswith(("\n", "\r"))
    except DocumentError:
        return False  # the server says what is wrong with it


@dataclass
class Inbox:
    """Each kind of file has a folder. What is done with moves to `accepted` or `rejected`."""

    server: Remote
    folder: Path
    outbox: Path
    form: str
    settle_seconds: float
    _since: dict[Path, tuple[Stamp, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._make_folders()

    def _make_folders(self) -> None:
        for name in (*messages.KINDS, "accepted", "rejected"):
            (self.folder / name).mkdir(parents=True, exist_ok=True)

    def _arrivals(self) -> Iterator[Path]:
        self._make_folders()  # whoever may put files here can also remove a folder
        for kind in messages.KINDS:
            for path in (self.folder / kind).iterdir():
                unfinished = content.is_litter(path.name) or path.suffix.lower() in _UNFINISHED
                # A link could lead to any file that this process may read.
                if not unfinished and path.is_file() and not path.is_symlink():
                    yield path

    def settled(self, now: float) -> list[tuple[Path, Stamp]]:
        """The files that have been the same at every look for long enough, oldest first."""
        before, self._since = self._since, {}
        for path in self._arrivals():
            if stamp := _stamp(path):
                known = before.get(path)
                self._since[path] = known if known and known[0] == stamp else (stamp, now)
        ready = [
            (path, stamp)
            for path, (stamp, since) in self._since.items()
            if stamp[0] and now > since and now - since >= self.settle_seconds
        ]
        return sorted(ready, key=lambda found: (found[1][1], found[0]))

    async def empty(self) -> None:
        """If the server is away, this raises, and the files keep their order for the next time."""
        for path, stamp in self.settled(time.monotonic()):
            try:
                with path.open("rb") as file:
                    if _being_written(file.fileno()):
                        continue
                    data = file.read(limits.UPLOAD_BYTES + 1)
            except OSError as error:
                files.remark([f"{path}: {error.strerror}"])
                continue
            if _stamp(path) == stamp:
                self._finish(path, stamp, await self._upload(path, stamp, data))

    async def _upload(self, path: Path, stamp: Stamp, data: bytes) -> Download:
        name = output.plain(path.name)[-200:]
        if _cut_short(data):
            return await self._refuse(name, Verdict("unreadable", [_NO_LINE_BREAK]))
        # Sent again after a crash, it is a retry, and cannot undo what was set in between.
        id = hashlib.sha256(repr((name, stamp)).encode() + data).hexdigest()
        fields = {"name": name, "format": self.form, "id": id}
        try:
            return await transfer(self.server, f"upload/{path.parent.name}", fields, data)
        except RefusedError as refusal:
            if refusal.code not in ("too_large", "forbidden", "internal"):
                raise
            return await self._refuse(name, Verdict(refusal.code, [refusal.message]))

    async def _refuse(self, name: str, verdict: Verdict) -> Download:
        """The acknowledgement of a file that the server has not read."""
        sender = (await self.server.call("sender"))["eic"]
        now = calendar.instant_of(await self.server.now())
        made = acknowledgements.write(self.form, [Received(name)], verdict, sender, "", now)
        return Download(*made, "", accepted=False)

    def _finish(self, path: Path, stamp: Stamp, answer: Download) -> None:
        verdict = "accepted" if answer.accepted else "rejected"
        name = f"{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}_{path.name[-_NAME_CHARACTERS:]}"
        save(self.outbox / f"{name}.{verdict}{Path(answer.name).suffix}", answer.content)
        if _stamp(path) == stamp:  # or else another has taken its place meanwhile
            path.replace(self.folder / verdict / name)
        output.say(f"{path}: {verdict}")


@dataclass
class Outbox:
    """Writes exports whenever what they say has changed."""

    server: Remote
    folder: Path
    kinds: Sequence[str]
    form: str
    _etags: dict[tuple[str, str], str] = field(default_factory=dict)

    async def fill(self) -> None:
        now = await self.server.now()
        today = calendar.day_of(calendar.instant_of(now))
        days = [str(today + timedelta(n)) for n in (-1, 0, 1)]
        self._etags = {key: etag for key, etag in self._etags.items() if key[1] in days}
        for kind, day in ((kind, day) for day in days for kind in self.kinds):
            try:
                got = await transfer(
                    self.server, f"export/{kind}", {"day": day, "format": self.form}
                )
            except TielineError as error:
                if getattr(error, "code", None) != "not_published":
                    files.remark([f"{kind} of {day}: {error}"])
                continue
            if self._etags.get((kind, day)) != got.etag:
                name = Path(got.name)
                path = (
                    self.folder / f"{name.stem}_{now.astimezone(UTC):%Y%m%dT%H%M%SZ}{name.suffix}"
                )
                save(path, got.content)
                self._etags[kind, day] = got.etag
                output.say(f"{path}: written")
