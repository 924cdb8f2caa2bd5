"""The simulated participants: what they ask, and all that they have been told."""

import json
from collections import deque
from datetime import date, time, timedelta
from typing import NamedTuple

from gateway import wire
from gateway.peers import ALONE, LAST, Peer
from matching import calendar, tokens
from tests.support.messages import DE_FR, FR_DE, eic, flow, request

OPERATOR = "the-token-of-the-first-operator"
_HOUR_US = 3600 * calendar.SECOND_US


class Asked(NamedTuple):
    token: str
    message: dict


class Figures(NamedTuple):
    """What was allocated from FR to DE in each quarter-hour of a day, as of a `seq`."""

    seq: int
    day: date
    units: list


class Connection(Peer):
    def __init__(self, clients, token):
        super().__init__("127.0.0.1", tokens.token_hash(token))
        self.clients, self.waiting = clients, deque()

    def release(self):
        for frame in map(json.loads, self.outbox):
            for reply in frame if isinstance(frame, list) else [frame]:
                self.clients.hear(self.waiting.popleft(), reply)
        self.outbox.clear()


class Clients:
    def __init__(self, random):
        self.random = random
        self.asked = {}  # every command by its id, which no two share
        self.replies = {}  # the first reply to each
        self.unanswered = {}  # the ids that were sent since their last reply, in order
        self.contradictions = []
        self.heartbeats = []
        self.figures = []
        self._members = []  # each one's token and role
        self._connections = {}
        self._offered = set()
        self._recent = deque(maxlen=20)  # ids that are young enough for a retry

    def connect(self, sequencer):
        """Send again, under the same ids, what the last server left unanswered."""
        self._sequencer, self._connections = sequencer, {}
        for token, message in [self.asked[id] for id in self.unanswered]:
            self._send(token, [message])

    def forget_old_ids(self):
        self._recent.clear()

    def hear(self, asked, reply):
        if asked["op"] == "capacity":
            units = [round((row["allocated"] or 0) * 100) for row in reply["contracts"]]
            day = date.fromisoformat(asked["day"])
            self.figures.append(Figures(reply["seq"], day, units))
            return
        if token := reply.pop("token", None):
            self._members.append((token, asked["roles"][0]))
        self.unanswered.pop(asked["id"], None)
        first = self.replies.setdefault(asked["id"], reply)
        if first != reply:
            if first["op"] == "error":  # an error uses up no id
                self.replies[asked["id"]] = reply
            else:
                self.contradictions.append((first, reply))

    def act(self, now):
        """Put one thing into the server's queue."""
        day = calendar.day_of(now + 3 * _HOUR_US)
        if len(self._members) < 2:
            self._register()
        elif day not in self._offered:
            self._offered.add(day)
            self._offer(day, FR_DE)
            self._offer(day, DE_FR)
        else:
            actions = {
                lambda: self._trade(now): 24,
                self._retry: 3,
                lambda: self._offer(day, self.random.choice((FR_DE, DE_FR))): 1,
                self._register: 1,
                lambda: self._query(day - timedelta(self.random.choice((0, 0, 1, 2, 3)))): 1,
                lambda: self._watch(day): 4,
            }
            self.random.choices(list(actions), list(actions.values()))[0]()

    def _id(self):
        return f"c{len(self.asked)}"

    def _new(self, token, message):
        self.asked[message["id"]] = Asked(token, message)
        self._recent.append(message["id"])
        return message

    def _command(self, op, fields):
        self._send(OPERATOR, [self._new(OPERATOR, {"op": op, "id": self._id(), **fields})])

    def _register(self):
        name, role = self._id(), self.random.choice(("trader", "trader", "sob"))
        fields = {"eic": eic(name), "name": name, "roles": [role], "rate_limit": 0}
        self._command("register", fields | {"agreements": ["rte", "amprion"]})

    def _offer(self, day, way):
        start = calendar.instant_text(calendar.wall_clock(day, time()))
        hours = [self.random.randint(50, 400)] * (len(calendar.quarters_of(day)) // 4)
        self._command("set_capacity", {**way, "start": start, "resolution": "PT60M", "mw": hours})

    def _trade(self, now):
        random, messages = self.random, []
        token, role = random.choice(self._members)
        for _ in range(random.choice((1, 1, 1, 2, 6))):
            hours = random.sample(range(1, 6), random.randint(1, 3))
            starts = [calendar.instant_text((now // _HOUR_US + n) * _HOUR_US) for n in hours]
            legs = [
                (f"{start}/PT{random.choice((15, 30, 60))}M", random.randint(1, 9000) / 100)
                for start in starts
            ]
            options = {"way": random.choice((FR_DE, DE_FR)), "type": random.choice(("IOC", "AON"))}
            write = flow if role == "sob" else request
            messages.append(self._new(token, write(self._id(), *legs, **options)))
        self._send(token, messages)

    def _retry(self):
        if self._recent:
            token, message = self.asked[self.random.choice(self._recent)]
            self._send(token, [message])

    def _query(self, day):
        self._send(OPERATOR, [{"op": "capacity", **FR_DE, "day": day.isoformat()}])

    def _watch(self, day):
        """Look at the market as a feed and its heartbeat do."""
        sequencer = self._sequencer

        def read():
            market = sequencer.market
            cells = market.book_of(day, 0).cells[:, market.grid.direction("FR", "DE")]
            figures = Figures(market.seq, day, cells["netted"].tolist())

            def publish():
                self.figures.append(figures)
                self.heartbeats.append(sequencer.head())

            return publish

        sequencer.dispatcher.read(read)

    def _send(self, token, messages):
        if token not in self._connections:
            self._connections[token] = Connection(self, token)
        connection, sequencer = self._connections[token], self._sequencer
        connection.waiting += messages
        self.unanswered |= {message["id"]: None for message in messages if "id" in message}
        frame = wire.read_frame(json.dumps(messages).encode())
        framing = LAST if len(messages) > 1 else ALONE
        sequencer.dispatcher.submit(connection, frame, framing, sequencer.now())
