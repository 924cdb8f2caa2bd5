"""The real sequencer, rules and journal in this process, on a clock that stands still."""

import json
from concurrent.futures import Future

from gateway import wire
from gateway.peers import ALONE, LAST, Peer
from matching import calendar, images, tokens
from persistence.disk import LocalDisk
from persistence.journal import Journal
from server import history, opening, recovery, settings
from server.sequencer import Sequencer
from server.verify import verify
from tests.support.messages import MORNING, Shortcuts
from tieline._cli.examples import settings_text


class StillClock:
    def __init__(self, instant):
        self.instant = instant

    def now(self):
        return self.instant

    def check(self):
        pass

    def reach(self, instant):
        self.instant = max(self.instant, instant)


class Inbox(Peer):
    def release(self):
        pass


class InProcess(Shortcuts):
    operator = "the-token-of-the-first-operator"

    def __init__(self, folder, clock=MORNING, grid="fr-de", toml=None):
        self.disk = LocalDisk(folder)
        self.settings = settings.parse(toml or settings_text(grid))
        self.clock = StillClock(calendar.parse_instant(clock))
        self.disk.make_folder(".")
        self.start()

    def start(self):
        recovered = recovery.recover(self.disk)
        journal = Journal(self.disk, recovered.end)
        self.market = recovered.market
        self.sequencer = Sequencer(
            self.disk, recovered, journal, self.clock, self, self.settings.storage
        )
        opening.configure(self.sequencer, self.settings, True, self.operator)
        self.sequencer.turn()

    def restart(self, toml=None):
        """Stop, and start from the disk. With the same settings, the state must be the same."""
        self.sequencer.turn()
        before = images.capture(self.market)
        self.sequencer.close()
        self.settings = settings.parse(toml) if toml else self.settings
        self.start()
        assert toml or images.capture(self.market).same_as(before)

    def audit(self):
        """Recovery gives the same state, and the rules give the same outcomes again."""
        self.restart()
        self.sequencer.close()
        assert not verify(self.disk).under_earlier_rules

    def at(self, time):
        """Move the clock, and let what is due happen."""
        self.clock.reach(calendar.parse_instant(time))
        self.sequencer.turn()

    def send(self, token, message):
        """One frame: a message, a list of them, or bytes."""
        frame = wire.read_frame(
            message if isinstance(message, bytes) else json.dumps(message).encode()
        )
        peer, array = (
            Inbox("127.0.0.1", token and tokens.token_hash(token)),
            isinstance(frame, list),
        )
        self.sequencer.dispatcher.submit(
            peer, frame if array else [frame], LAST if array else ALONE, self.clock.now()
        )
        self.sequencer.turn()
        if peer.later:
            later, seq, id, framing = peer.later
            peer.answer(history.answer(self.disk, seq, id, later.work, later.arguments), framing)
        (reply,) = peer.outbox
        return json.loads(reply)

    # The sequencer's workers: everything happens at once.

    def wake(self):
        pass

    def background(self, job):
        future = Future()
        future.set_result(job())
        return future

    def later(self, later, asker, seq, id):
        raise AssertionError("`send` runs slow queries itself")
