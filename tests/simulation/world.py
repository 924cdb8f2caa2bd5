"""One run: a server that lives several lives, each ended by a fault, and is audited after each."""

from collections import Counter
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from random import Random
from unittest.mock import patch

from msgspec import structs
from structlog.testing import capture_logs

from gateway import dispatch
from matching import calendar, images
from matching.calendar import SECOND_US
from persistence import batches, files
from persistence.errors import StorageError
from persistence.journal import Journal
from server import opening, recovery, settings
from server.clock import SystemClock
from server.errors import StopError
from server.sequencer import Sequencer
from server.verify import verify
from tests.simulation.audit import BrokenPromiseError, audit, require
from tests.simulation.clients import OPERATOR, Clients
from tests.simulation.disk import Died, Fault, SimulatedDisk
from tieline._cli.examples import settings_text

LIVES = 5
_TURNS_A_LIFE = 10
_SETTINGS = settings.parse(settings_text("fr-de"))
_STEP_BOUND_US = int(_SETTINGS.clock.max_step_seconds * SECOND_US)
_HOUR_US = 3600 * SECOND_US
# An ordinary day, and the eves of both changes of summer time.
_STARTS = ("2027-01-12T04:00Z", "2027-03-27T15:00Z", "2027-10-30T15:00Z")


class World:
    """It is also the sequencer's `Workers`."""

    def __init__(self, seed, lives=LIVES):
        self.random = random = Random(seed)
        self.disk, self.clients = SimulatedDisk(random), Clients(random)
        self.events = Counter()  # what happened, to show that the faults reach something
        self.trace = []
        self._lives = lives
        self._true_time = calendar.parse_instant(random.choice(_STARTS))
        self._clock_error = 0
        self._jobs = []
        self._damaged = set()
        self._segment_bytes = random.choice((600, 4000, 30_000))
        self._storage = structs.replace(
            _SETTINGS.storage, keep_days=1, snapshot_every_mib=random.choice((0.002, 0.01, 64))
        )

    def run(self):
        """Returns the journal's last head, or raises `BrokenPromiseError`."""
        with self._scaled_down(), capture_logs() as logs:
            try:
                for _ in range(self._lives):
                    self._live()
                head = self._end_well()
            except (StorageError, StopError) as error:
                raise BrokenPromiseError(f"the server cannot go on: {error}") from error
        self.events.update(log["event"] for log in logs)
        self.events.update(f"{fault} at {call}" for fault, call, _ in self.disk.struck)
        return head

    @contextmanager
    def _scaled_down(self):
        """Small sizes, so that a short run has payloads in parts and snapshots that share some."""
        random = self.random
        with ExitStack() as stack:
            for module, name, value in (
                (batches, "PAYLOAD_BYTES", random.choice((400, 1500, 1 << 20))),
                (images, "STRETCH_WORDS", random.choice((300, 1 << 19))),
                (files, "_SYNC_EVERY_BYTES", random.choice((8000, 1 << 18))),
                (dispatch, "new_token", lambda: f"token-{random.getrandbits(128):032x}"),
            ):
                stack.enter_context(patch.object(module, name, value))
            yield

    def _note(self, event, *details):
        self.events[event] += 1
        self.trace.append(
            " ".join(map(str, (calendar.instant_text(self._true_time), event, *details)))
        )

    # A life

    def _live(self):
        random, struck = self.random, len(self.disk.struck)
        fault_at, self._stepped = random.randrange(-1, _TURNS_A_LIFE - 3), False
        try:
            if fault_at < 0:
                self._arm_a_fault()
            sequencer = self._start()
            for turn in range(_TURNS_A_LIFE):
                if turn == fault_at:
                    self._cause_trouble()
                self._turn(sequencer)
            if random.randrange(2):
                self._finish_jobs()
                sequencer.close()
                self._note("stopped")
        except Died:
            self._note("died", *self.disk.struck[-1])
        except (StorageError, OSError) as error:
            if len(self.disk.struck) == struck and self.disk.free_bytes is None:
                raise
            self._note("stopped by the disk", error)
            self.events["disk full"] += "No space" in str(error)
        except StopError as error:
            if not self._stepped:
                raise
            self._note("stopped by the clock", error)
        self._between_lives()

    def _start(self):
        """As `tieline serve` starts, with an audit before anything is written."""
        self.disk.revive()
        self._jobs.clear()
        clock = SystemClock(
            _SETTINGS.clock.max_step_seconds,
            wall=lambda: (self._true_time + self._clock_error) * 1000,
            steady=lambda: self._true_time * 1000,
        )
        recovered = recovery.recover(self.disk, self.random.getrandbits(62))
        self._audit(recovered.market)
        opening.check_time(recovered.market, clock.now(), _SETTINGS)
        journal = Journal(self.disk, recovered.end, self._segment_bytes)
        self._note("started", "at seq", recovered.market.seq)
        if journal.cut:
            self._note("torn write cut", journal.cut)
        sequencer = Sequencer(self.disk, recovered, journal, clock, self, self._storage)
        chosen = structs.replace(_SETTINGS, storage=self._storage)
        opening.configure(sequencer, chosen, False, OPERATOR)
        sequencer.turn()
        self.clients.connect(sequencer)
        sequencer.turn()
        return sequencer

    def _audit(self, market):
        audit(self.disk, market, self.clients, self._true_time + _STEP_BOUND_US + SECOND_US)

    def _turn(self, sequencer):
        random, chance = self.random, self.random.random()
        if chance < 0.06:
            self._true_time += random.randint(6, 40) * _HOUR_US
            self.clients.forget_old_ids()
        else:
            self._true_time += random.choice((0, 50, 5000, SECOND_US))
        if chance > 0.9 and not self._stepped:  # small enough to be borne
            self._clock_error = random.randint(-_STEP_BOUND_US // 2, _STEP_BOUND_US // 2)
            self._note("small clock step", self._clock_error)
        for _ in range(random.choice((0, 1, 1, 2, 4))):
            self.clients.act(self._true_time)
        sequencer.turn()
        if random.randrange(2):  # a snapshot is written while the market moves on
            self._finish_jobs()

    def _cause_trouble(self):
        random, chance = self.random, self.random.random()
        if chance < 0.75:
            self._arm_a_fault()
        elif chance < 0.9:
            self.disk.free_bytes = random.randrange(3000)
            self._note("little room", self.disk.free_bytes)
        else:
            self._clock_error = random.choice((-1, 1)) * random.randint(1, 2000) * _HOUR_US
            self._stepped = True
            self._note("wild clock step", self._clock_error)

    def _arm_a_fault(self):
        random = self.random
        only_in = random.choice(("", "", "journal", "journal", "snapshots", "archive", ".tmp"))
        self.disk.arm(random.choice(list(Fault)), random.randrange(12), only_in)

    def _between_lives(self):
        """The operator makes room and sets the clock. Meanwhile more may go wrong."""
        disk, random = self.disk, self.random
        disk.fault = disk.free_bytes = None
        disk.revive()
        self._clock_error = 0
        self._true_time += random.choice((0, 0, 2, 900)) * SECOND_US
        if random.random() < 0.4:
            disk.cut_power()
            self._note("power cut while down")
        derived = [path for path in disk.files if path.endswith((".snapshot", ".part"))]
        if derived and random.random() < 0.25:
            path = random.choice(derived)
            if disk.files[path] not in self._damaged and disk.read(path):
                self._damaged.add(disk.files[path])
                disk.flip(path, random.randrange(len(disk.read(path))))
                self._note("snapshot damaged", path)
        if (
            days := [path for path in disk.files if path.endswith(".day")]
        ) and random.random() < 0.2:
            disk.remove(path := random.choice(days))
            self._note("archived day removed", path)

    def _end_well(self):
        """A last life without faults: all is answered, and `verify` passes what is left."""
        disk = self.disk
        disk.sync_folder("snapshots")  # or a damaged file that was pruned could come back
        if any(inode in self._damaged for inode in disk.files.values()):
            require(not _verifies(disk), "verify overlooks a damaged snapshot")
            for name in disk.list("snapshots"):  # what docs/durability.md says to do
                disk.remove(f"snapshots/{name}")
            disk.sync_folder("snapshots")
        sequencer = self._start()
        self._finish_jobs()
        sequencer.close()
        require(not self.clients.unanswered, "a retry got no answer")
        disk.cut_power()
        self._audit(sequencer.market)
        report = verify(disk)
        self.events["archived days"] += report.archived_days
        self.events["answers"] += sum(r["op"] != "error" for r in self.clients.replies.values())
        self.events["figures"] += sum(any(figures.units) for figures in self.clients.figures)
        return report.head

    # The sequencer's workers

    def wake(self):
        pass

    def background(self, job):
        self._jobs.append((job, future := Future()))
        return future

    def _finish_jobs(self):
        while self._jobs:
            job, future = self._jobs.pop(0)
            future.set_result(job())

    def later(self, later, asker, seq, id):
        raise AssertionError("no simulated client asks a slow query")


def _verifies(disk):
    try:
        verify(disk, serving=True)
    except StorageError:
        return False
    return True
