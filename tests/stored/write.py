"""`python -m tests.stored.write NAME` adds a folder that holds what today's code stores."""

import json
import sys
import tarfile
import tempfile
from itertools import count
from pathlib import Path
from unittest.mock import patch

from gateway import dispatch, wire
from matching import calendar
from persistence import batches
from tests import stored
from tests.stored import auction_story, story
from tests.support.inprocess import InProcess


class Recorder(InProcess):
    def __init__(self, folder):
        super().__init__(folder, auction_story.START, toml=story.SETTINGS)
        self.sequencer.journal._segment_bytes = 100_000  # so that there are several files
        self.commands, self.queries = [], []
        self._last_query = None

    def send(self, token, message):
        writes = wire.PUBLIC[message["op"]].writes
        if writes:
            message = {"id": f"command-{len(self.commands)}", **message}
        step = {"now": self.now(), "after": self.market.seq, "token": token, "message": message}
        reply = super().send(token, message)
        self.sequencer.turn()  # for the timers that it made due
        kept = {key: value for key, value in reply.items() if key != "token"}
        step["reply"] = stored.abridged(kept)
        if writes:
            self.commands.append(step)
        else:
            self._last_query = step
        return reply

    def now(self):
        return calendar.instant_text(self.clock.now())

    def order(self, token, message):
        """Returns its `seq`."""
        return self.do(message["op"], message, token)["seq"]

    def look(self, *query, **more):
        """Ask a query, and keep its answer. Only for the end of the story."""
        reply = self.do(*query, **more)
        self.queries.append(self._last_query)
        return reply

    def snapshot(self):
        self.sequencer.snapshot()


def _anonymous(member):
    return member.replace(mtime=0, uid=0, gid=0, uname="", gname="", deep=False)


def write(target):
    tokens = (f"a-made-up-token-number-{n}" for n in count(1))
    with (
        tempfile.TemporaryDirectory() as scratch,
        patch.object(dispatch, "new_token", lambda: next(tokens)),
        patch.object(batches, "PAYLOAD_BYTES", 2000),  # so that some payloads are in parts
    ):
        market = Recorder(Path(scratch))
        story.tell(market)
        market.sequencer.close()
        unused = stored.unused_operations(market.commands) + stored.unused_tables([Path(scratch)])
        if unused:
            sys.exit(f"tests/stored/story.py does not use: {', '.join(unused)}")
        target.mkdir()
        with tarfile.open(target / "data.tar.xz", "w:xz") as packed:
            packed.add(scratch, "data", filter=_anonymous)
    (target / "tieline.toml").write_text(story.SETTINGS)
    lists = (
        f'"{name}": [\n' + ",\n".join(json.dumps(step, separators=",:") for step in steps) + "\n]"
        for name, steps in (("commands", market.commands), ("queries", market.queries))
    )
    (target / "answers.json").write_text("{" + ",\n".join(lists) + "}\n")


if __name__ == "__main__":
    if len(sys.argv) != 2 or (stored.ROOT / sys.argv[1]).exists():
        sys.exit("Give the name of a new folder, such as the release's version.")
    write(stored.ROOT / sys.argv[1])
