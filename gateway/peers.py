"""One client, as the queue sees it: who it is, and the replies that wait for the sync."""

from typing import Any

from gateway.registry import Later
from matching.participants import Participant

# How a reply is framed: by itself, inside an array that goes on, or at an array's end.
ALONE, PART, LAST = range(3)


class Peer:
    def __init__(self, address: str, token_hash: str | None = None) -> None:
        self.address = address
        self.token_hash = token_hash
        # What the dispatcher knows of it. That is looked up again after every command.
        self.known_at = -1
        self.caller: Participant | None = None
        self.token = ""
        self.streams = False  # whether its standard requests and flows go to the kernel in batches
        self.metered = True
        self.queued = 0  # its frames in the inbox
        self.throttled = False  # it has just run into its rate limit
        self.later: tuple[Later[Any], int, str | None, int] | None = (
            None  # with seq, id and framing
        )
        self.outbox: list[bytes] = []
        self._parts: list[bytes] = []

    def answer(self, reply: bytes, framing: int) -> None:
        if framing == ALONE:
            self.outbox.append(reply)
            return
        self._parts.append(reply)
        if framing == LAST:
            self.outbox.append(b"[%b]" % b",".join(self._parts))
            self._parts.clear()

    def release(self) -> None:
        """The turn is on disk: send what is in the outbox."""
        raise NotImplementedError

    def push(self, message: bytes) -> None:
        """Send a feed's message."""

    def drop(self, reason: str, code: int = 1011) -> None:
        """Close the connection without the answers that it still waits for."""
