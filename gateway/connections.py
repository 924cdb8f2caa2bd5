"""Clients on the network: waiting for their turn, and the limits on how many there may be."""

import asyncio
import time
from collections import Counter
from dataclasses import dataclass
from typing import Any

from aiohttp import web

from gateway.dispatch import Dispatcher
from gateway.peers import Peer
from matching import limits, tokens
from matching.errors import Declined


class Waiting(Peer):
    """A peer whose handler can wait until its messages are answered."""

    def __init__(self, dispatcher: Dispatcher, request: web.BaseRequest) -> None:
        scheme, _, token = request.headers.get("Authorization", "").strip().partition(" ")
        if scheme and scheme.lower() != "bearer":
            raise Declined("unauthorized", "send the token as `Authorization: Bearer TOKEN`")
        super().__init__(request.remote or "", tokens.token_hash(token.strip()) if scheme else None)
        self.dispatcher = dispatcher
        self.spent = 0  # legs that it has in the queue
        self._turn: asyncio.Future[None] | None = None
        dispatcher.identify(self)

    def check_token(self) -> None:
        """Raise `Declined` if it showed a token that is not valid."""
        if self.token_hash and self.caller is None:
            if why := self.dispatcher.host.unavailable:  # a standby may not know the token yet
                raise Declined("unavailable", why)
            raise Declined("unauthorized", "the token is not valid")

    def release(self) -> None:
        self.spent = 0
        if self._turn is not None and not self.queued:
            turn, self._turn = self._turn, None
            if not turn.done():
                turn.set_result(None)

    async def answered(self) -> None:
        """Wait until all that it has in the queue is answered, slow queries too."""
        if self.queued or self.spent:
            self._turn = asyncio.get_running_loop().create_future()
            await self._turn
        if self.later is not None:
            (later, seq, id, framing), self.later = self.later, None
            self.answer(await self.dispatcher.host.later(later, self.caller, seq, id), framing)
            self.release()


@dataclass
class Visit:
    transport: asyncio.Transport
    since: float
    participant: int | None = None


class Door(web.Server):
    """aiohttp's server, with bounds on connections. Those without a token can crowd out no others."""

    def __init__(self, handler: Any, most: int) -> None:
        super().__init__(
            handler, access_log=None, keepalive_timeout=limits.IDLE_SECONDS, auto_decompress=False
        )
        self.visits: dict[web.RequestHandler, Visit] = {}
        self._most = most
        self._strangers: dict[
            web.RequestHandler, Visit
        ] = {}  # neither known nor watching, idlest first
        self._counts: Counter[int | None] = Counter()

    def connection_made(self, handler: web.RequestHandler, transport: asyncio.Transport) -> None:
        super().connection_made(handler, transport)
        crowded = (
            len(self.visits) >= self._most or len(self._strangers) >= limits.ANONYMOUS_CONNECTIONS
        )
        if crowded and not self._strangers:
            transport.abort()
            return
        if crowded:
            self._turn_out(next(iter(self._strangers)))
        self.visits[handler] = self._strangers[handler] = Visit(transport, time.monotonic())

    def connection_lost(
        self, handler: web.RequestHandler, exc: BaseException | None = None
    ) -> None:
        super().connection_lost(handler, exc)
        self._forget(handler)

    def seen(
        self, handler: web.RequestHandler, participant: int | None, watching: bool = False
    ) -> None:
        """Note who is on a connection. Raises `Declined` if they have too many."""
        visit = self.visits.get(handler)
        if visit is None:
            return
        if self._strangers.pop(handler, None) is None:
            self._counts[visit.participant] -= 1
        most = (
            limits.CONNECTIONS_PER_PARTICIPANT
            if participant
            else min(limits.ANONYMOUS_CONNECTIONS, self._most // 2)
        )
        settled = bool(participant or watching)
        if settled and self._counts[participant] < most:
            visit.participant = participant
            self._counts[participant] += 1
            return
        visit.since, self._strangers[handler] = time.monotonic(), visit
        if settled:
            whose = "for a participant" if participant else "without a token"
            raise Declined("rate_limited", f"over the limit of {most:,} connections {whose}")

    async def sweep(self) -> None:
        """Close the connections that show no token, watch nothing and say nothing."""
        while True:
            await asyncio.sleep(1)
            idle_since = time.monotonic() - limits.ANONYMOUS_IDLE_SECONDS
            while self._strangers and next(iter(self._strangers.values())).since < idle_since:
                self._turn_out(next(iter(self._strangers)))

    def _turn_out(self, handler: web.RequestHandler) -> None:
        self.visits[handler].transport.abort()
        self._forget(handler)

    def _forget(self, handler: web.RequestHandler) -> None:
        visit = self.visits.pop(handler, None)
        if visit and self._strangers.pop(handler, None) is None:
            self._counts[visit.participant] -= 1
