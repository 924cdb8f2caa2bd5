"""Clients that keep a cluster busy and note every answer, and the audit of what they were told."""

import asyncio
import itertools
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple

from websockets.exceptions import WebSocketException

from matching.changes import Records
from matching.orders import Record, places, words_of
from persistence.disk import LocalDisk
from server import recovery
from server.verify import verify
from tests.server.cluster.nodes import PATIENCE_SECONDS, batches_of, events, until
from tests.support.messages import DE_FR, FR_DE, contract, outcome, request
from tests.support.sockets import websocket
from tieline import Client

CONTRACT = contract("13:00")
OFFERED_MW = 100  # so scarce that each outcome depends on the order of all before it
IN_FLIGHT = 8
_PAUSE_SECONDS = 0.01


class Answer(NamedTuple):
    sent: float
    received: float
    seq: int
    id: str | None  # None for a query, whose `seq` is the last that it saw
    mw: float | None
    node: object = None  # known only for a client that stays with one


class Load:
    """The client library, which finds the leader and resends, and for each node a stubborn client
    that talks to no other, whatever it is told. Use it in a `with`, which ends with the audit."""

    def __init__(self, cluster):
        self.cluster, self.answers = cluster, []
        self._library_sent = set()
        self._stop = threading.Event()
        cluster.offer(OFFERED_MW)
        self._token = cluster.register("A")

    def __enter__(self):
        nodes = list(self.cluster.nodes)
        self._pool = ThreadPoolExecutor(len(nodes) + 1)
        self._clients = [self._pool.submit(self._stubborn, node) for node in nodes]
        self._clients.append(self._pool.submit(asyncio.run, self._library(nodes)))
        return self

    def __exit__(self, failure, *_):
        self._stop.set()
        self._pool.shutdown(wait=not failure)
        if not failure:
            for client in self._clients:
                client.result()
            self._audit()

    def goes_on(self):
        """Wait until both kinds of client have had answers to what they send from now on."""
        now, known = time.monotonic(), len(self.answers)

        def answered():
            for client in self._clients:
                assert not client.done(), client.result()
            kinds = Counter(a.node is None for a in self.answers[known:] if a.sent > now)
            return min(kinds[True], kinds[False]) >= 20

        until(answered, "clients to be answered")

    async def _library(self, nodes):
        async def trade(client, lane):
            draw = random.Random(lane)
            for n in itertools.takewhile(lambda _: not self._stop.is_set(), itertools.count()):
                id, sent, zones = f"lane-{lane}-{n}", time.monotonic(), draw.sample(["FR", "DE"], 2)
                self._library_sent.add(id)
                result = await client.request(*zones, {CONTRACT: draw.randint(1, 90)}, id=id)
                self.answers.append(
                    Answer(sent, time.monotonic(), result.seq, id, result.legs[0].mw)
                )
                await asyncio.sleep(draw.uniform(0, 2 * _PAUSE_SECONDS))

        urls = [node.url for node in nodes]
        async with Client(urls, self._token, retry_seconds=PATIENCE_SECONDS) as client:
            await asyncio.gather(*(trade(client, lane) for lane in range(IN_FLIGHT)))

    def _stubborn(self, node):
        draw, ids = random.Random(1), (f"{node.port}-{n}" for n in itertools.count())
        while not self._stop.wait(_PAUSE_SECONDS * 5):
            with suppress(OSError, WebSocketException), websocket(node, self._token) as socket:
                while not self._stop.wait(_PAUSE_SECONDS):
                    way, mw = draw.choice([FR_DE, DE_FR]), draw.randint(1, 90)
                    self._ask(node, socket, request(next(ids), (CONTRACT, mw), way=way))
                    self._ask(node, socket, {"op": "status"})

    def _ask(self, node, socket, message):
        sent, reply = time.monotonic(), socket.ask(message)
        if reply["op"] == "error":
            assert reply["code"] == "unavailable", reply
        else:
            mw = outcome(reply)[0] if "id" in message else None
            answer = Answer(sent, time.monotonic(), reply["seq"], message.get("id"), mw, node)
            self.answers.append(answer)

    def _audit(self):
        self.cluster.level()
        running = self.cluster.running()
        for node in running:
            node.process.terminate()
        assert [node.process.wait() for node in running] == [0] * len(running)
        journals = {node: batches_of(node) for node in self.cluster.nodes}
        longest = max(journals, key=lambda node: len(journals[node]))
        for journal in journals.values():
            assert journal == journals[longest][: len(journal)]
        for node in running:
            verify(LocalDisk(node.folder / "data"))
        self._each_answer_is_there_once(journals[longest])
        self._no_answer_is_stale()
        self._only_the_leader_answered()

    def _each_answer_is_there_once(self, batches):
        entries = [entry for lot, _ in recovery.entries_by_the_lot(batches) for entry in lot]
        tapes = [words_of(entry.words) for entry in entries if isinstance(entry, Records)]
        records = [Record.read(tape, at) for tape in tapes for at in places(tape)]
        stored = {record.id: (record.seq, record.legs[0].got / 100) for record in records}
        told = {answer.id: (answer.seq, answer.mw) for answer in self.answers if answer.id}
        assert len(stored) == len(records)
        assert {id: stored.get(id) for id in told} == told
        assert self._library_sent <= told.keys()

    def _no_answer_is_stale(self):
        """Whoever answered it, a message comes after all that was answered before it was sent."""
        earlier, seen = sorted(self.answers, key=lambda answer: -answer.received), 0
        for answer in sorted(self.answers, key=lambda answer: answer.sent):
            while earlier and earlier[-1].received < answer.sent:
                seen = max(seen, earlier.pop().seq)
            assert answer.seq > seen if answer.id else answer.seq >= seen, answer

    def _only_the_leader_answered(self):
        terms = [(e["seq"], node) for node in self.cluster.nodes for e in events(node, "leading")]
        for answer in self.answers:
            if answer.node and answer.id:
                latest = max(seq for seq, _ in terms if seq < answer.seq)
                assert (latest, answer.node) in terms, answer
