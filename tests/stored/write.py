"""`python -m tests.stored.write NAME` adds a folder that holds what today's code stores."""

import json
import shutil
import sys
import tempfile
from itertools import count
from pathlib import Path
from unittest.mock import patch

from gateway import dispatch, wire
from matching import calendar
from persistence import batches
from tests import stored
from tests.stored import story
from tests.support.inprocess import InProcess


class Recorder(InProcess):
    def __init__(self, folder):
        super().__init__(folder, toml=story.SETTINGS)
        self.sequencer.journal._segment_bytes = 24_000  # so that there are several files
        self.commands, self.queries = [], []

    def send(self, token, message):
        writes = wire.PUBLIC[message["op"]].writes
        if writes:
            message = {"id": f"command-{len(self.commands)}", **message}
        step = {"now": self.now(), "after": self.market.seq, "token": token, "message": message}
        reply = super().send(token, message)
        self.sequencer.turn()  # for the timers that it made due
        kept = {key: value for key, value in reply.items() if key != "token"}
        (self.commands if writes else self.queries).append(step | {"reply": stored.abridged(kept)})
        return reply

    def now(self):
        return calendar.instant_text(self.clock.now())

    def order(self, token, message):
        """Returns its `seq`."""
        return self.do(message["op"], message, token)["seq"]

    look = InProcess.do

    def snapshot(self):
        self.sequencer.snapshot()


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
        writing = {name for name, operation in wire.PUBLIC.items() if operation.writes}
        if unused := writing - {step["message"]["op"] for step in market.commands}:
            sys.exit(f"tests/stored/story.py does not use: {', '.join(sorted(unused))}")
        shutil.copytree(scratch, target / "data")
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
