"""One whole delivery day through the real server, against books that this test keeps itself.

It is the day with 25 hours. Amounts here are hundredths of a MW, and a quarter counts from the
day's start. Nothing is taken from the product: `Books` is the rules again, in the plainest way.
"""

import itertools
import random
from collections import Counter
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from math import floor

from tests.support.messages import DE_FR, FR_DE, eic, flow, legs, outcome, request
from tests.support.sockets import websocket
from tests.support.terminal import typed

DAY, START, HOURS = "2027-10-31", datetime(2027, 10, 30, 22, tzinfo=UTC), 25
QUARTERS = range(4 * HOURS)
WAYS = {1: FR_DE, -1: DE_FR}
HOLDERS = ("ALPHA", "BETA", "ACTOR", "BOOK")


def at(quarter):
    return f"{START + quarter * timedelta(minutes=15):%Y-%m-%dT%H:%MZ}"


def leg(quarters, units):
    return f"{at(quarters[0])}/PT{15 * len(quarters)}M", units / 100


def hour(n):
    return range(4 * n, 4 * n + 4)


class Books:
    def __init__(self):
        self.offered = dict.fromkeys(itertools.product(WAYS, QUARTERS), 200_00)
        self.netted, self.balancing = Counter(), Counter()  # by holder, way and quarter
        self.lost = Counter()  # in an emergency, by holder, way and hour

    def available(self, way, q):
        return self.offered[way, q] - sum(
            self.netted[h, way, q] - self.netted[h, -way, q] + self.balancing[h, way, q]
            for h in HOLDERS
        )

    def gross(self, holder, way, q):
        return self.netted[holder, way, q] + self.balancing[holder, way, q]

    def net(self, holder, way, q):
        return self.gross(holder, way, q) - self.gross(holder, -way, q)

    def room(self, way, quarters):
        return max(0, min(self.available(way, q) for q in quarters))

    def add(self, kind, holder, way, quarters, units):
        for q in quarters:
            kind[holder, way, q] += units

    def curtail(self, way, q, units, emergency):
        before = self.available(way, q)
        nets = {h: net for h in HOLDERS if (net := self.net(h, way, q)) > 0}
        assert len(nets) > 1, "the day should share each curtailment out"
        assert sum(nets.values()) > units
        exact = {h: Fraction(units * net, sum(nets.values())) for h, net in nets.items()}
        parts = {h: floor(share) for h, share in exact.items()}
        for h in sorted(exact, key=lambda h: parts[h] - exact[h])[: units - sum(parts.values())]:
            parts[h] += 1
        for h, part in parts.items():
            netted = min(part, self.netted[h, way, q])
            self.netted[h, way, q] -= netted
            self.balancing[h, way, q] -= part - netted
            self.lost[h, way, q // 4] += part * emergency
        self.offered[way, q] -= max(0, self.available(way, q) - max(before, 0))


class Play:
    def __init__(self, server):
        self.server, self.books, self.rng, self.ids = (
            server,
            Books(),
            random.Random(31),
            itertools.count(),
        )
        self.tokens = {
            "ALPHA": server.register("ALPHA"),
            "BETA": server.register("BETA", agreements=["rte", "transnetbw"]),
            "ACTOR": server.register("ACTOR", "trader", "balancing", entities=["HYDRO"]),
            "BOOK": server.register("BOOK", "sob"),
        }
        self.desk = server.register("DESK", "desk")
        self.sent = []

    def trade(self, n):
        """Traders and the order book go for hour `n`, each with an array on its own socket."""
        for holder in self.rng.sample(["ALPHA", "BETA", "BOOK"], 3):
            messages, expected = [], []
            for _ in range(4):
                width, way = self.rng.choice([1, 2, 4]), self.rng.choice([1, 1, 1, -1])
                first, type = self.rng.choice(hour(n)[::width]), self.rng.choice(["IOC", "AON"])
                quarters, units = range(first, first + width), self.rng.randint(1, 90_00)
                got = min(units, self.books.room(way, quarters))
                got = 0 if type == "AON" and got < units else got
                self.books.add(self.books.netted, holder, way, quarters, got)
                make = flow if holder == "BOOK" else request
                messages.append(
                    make(next(self.ids), leg(quarters, units), way=WAYS[way], type=type)
                )
                expected.append([got / 100])
            with websocket(self.server, self.tokens[holder]) as socket:
                results = socket.ask(messages)
            assert list(map(outcome, results)) == expected
            self.sent += [(holder, *pair) for pair in zip(messages, results, strict=True)]

    def take(self, holder, n, units, entity=None, token=None):
        """All of it fits, since this comes before the hour's trading."""
        message = request(next(self.ids), leg(hour(n), units), entity=entity)
        result = self.server.send(token or self.tokens[holder], message)
        assert outcome(result) == [units / 100]
        self.books.add(
            self.books.balancing if entity else self.books.netted, holder, 1, hour(n), units
        )
        return result["seq"]

    def activate(self, n, units):
        fields = FR_DE | {"entity": "HYDRO", "legs": legs(leg(hour(n), units))}
        return self.server.do("activate", fields, self.desk)["activation"]

    def curtail(self, quarters, units, reason):
        contract, mw = leg(quarters, units)
        self.server.do("curtail", FR_DE, contract=contract, mw=mw, reason=reason)
        for q in quarters:
            self.books.curtail(1, q, units, reason == "emergency")

    # What else happens, just before the trading for an hour.

    def a_strike(self, n):
        message = request(next(self.ids), leg(hour(n), 10_00), entity="HYDRO")
        assert outcome(self.server.send(self.tokens["ACTOR"], message)) == "not_activated"

    def too_much_is_corrected(self, n):
        self.activate(n, 30_00)
        seq = self.take("ACTOR", n, 45_00, "HYDRO")
        self.server.do(
            "correct", {"request": seq, "as_activated": True, "reason": "amount"}, self.desk
        )
        self.books.add(self.books.balancing, "ACTOR", 1, hour(n), -15_00)

    def the_wrong_purpose_is_corrected(self, n):
        self.activate(n, 20_00)
        seq = self.take("ACTOR", n, 20_00)
        self.server.do(
            "correct", {"request": seq, "as_activated": True, "reason": "purpose"}, self.desk
        )
        self.books.add(self.books.netted, "ACTOR", 1, hour(n), -20_00)
        self.books.add(self.books.balancing, "ACTOR", 1, hour(n), 20_00)

    def an_activation_is_cancelled(self, n):
        number = self.activate(n, 50_00)
        self.take("ACTOR", n, 50_00, "HYDRO")
        self.server.do("cancel_activation", {"activation": number, "reason": "no need"}, self.desk)
        self.books.add(self.books.balancing, "ACTOR", 1, hour(n), -50_00)

    def a_halt_and_a_reassessment(self, n):
        span = FR_DE | {"start": at(4 * n), "end": at(4 * n + 4), "reason": "a line is out"}
        number = self.server.do("halt", span)["halt"]
        message = request(next(self.ids), leg(hour(n), 1_00))
        assert outcome(self.server.send(self.tokens["ALPHA"], message)) == "halted"
        self.server.do("reassess", span, offered=60, resume=number)
        self.books.offered |= {(1, q): 60_00 for q in hour(n)}

    def an_emergency(self, n):
        self.take("ALPHA", n, 70_01)
        self.take("BETA", n, 33_33)
        self.take("ACTOR", n, 25_00, "HYDRO", self.desk)
        self.curtail(hour(n), 50_00, "emergency")

    def force_majeure(self, n):
        self.take("ALPHA", n, 40_00)
        self.take("BETA", n, 20_00)
        self.curtail(hour(n)[2:], 10_00, "force_majeure")

    def a_crash(self, _):
        self.server.kill()
        self.server.start()
        for holder, message, result in self.sent[-12:]:
            assert self.server.send(self.tokens[holder], message) == result


EVENTS = {
    1: Play.a_strike,
    2: Play.an_emergency,  # 02:00-03:00A
    3: Play.too_much_is_corrected,  # 02:00-03:00B
    6: Play.an_activation_is_cancelled,
    9: Play.a_halt_and_a_reassessment,
    12: Play.a_crash,
    14: Play.the_wrong_purpose_is_corrected,
    17: Play.an_emergency,
    19: Play.force_majeure,
    24: Play.an_emergency,
}
# Cents for a MWh. Germany is dearer in the first two emergencies, and cheaper in the last.
PRICES = {"FR": [50_00 + 101 * q for q in QUARTERS], "DE": [120_00 + 13 * q for q in QUARTERS]}
DAY_AHEAD = {"ALPHA": 12_50}


def series(values, key="mw", **more):
    return {"start": at(0), "resolution": "PT15M", key: [v / 100 for v in values], **more}


def owed_cents(books):
    owed = Counter()
    for (holder, way, n), units in books.lost.items():
        spread = way * Fraction(sum(PRICES["DE"][q] - PRICES["FR"][q] for q in hour(n)), 4)
        owed[holder] += floor(Fraction(units, 400) * max(0, spread) + Fraction(1, 2))
    return owed


def check(play):
    server, books = play.server, play.books
    for way, ends in WAYS.items():
        assert list(server.book(ends, DAY).values()) == [
            books.available(way, q) / 100 for q in QUARTERS
        ]
    nets = {h: [DAY_AHEAD.get(h, 0) + books.net(h, 1, q) for q in QUARTERS] for h in HOLDERS}
    for holder, token in play.tokens.items():
        rows = server.do("positions", FR_DE, token, day=DAY)["contracts"]
        assert [(row["forward"], row["reverse"], row["net"]) for row in rows] == [
            (
                books.gross(holder, 1, q) / 100,
                books.gross(holder, -1, q) / 100,
                nets[holder][q] / 100,
            )
            for q in QUARTERS
        ]
    for tso, holders in ("rte", HOLDERS), ("transnetbw", ["BETA"]):
        total = server.do("programmes", FR_DE, day=DAY, tso=tso)["total"]
        assert total == [sum(nets[h][q] for h in holders) / 100 for q in QUARTERS]
    owed = owed_cents(books)
    assert all(owed[holder] for holder in ("ALPHA", "BETA", "ACTOR"))
    for holder, token in play.tokens.items():
        assert server.do("compensation", {"day": DAY}, token)["eur"] == owed[holder] / 100
    # Two corrections on one day cost one fee, and a cancelled activation none.
    (statement,) = server.do("fees", {"month": "2027-10"}, play.desk)["statements"]
    assert (statement["name"], statement["eur"]) == ("ACTOR", 1500)
    assert statement["days"][0]["corrections"] == [1, 2]
    return nets


def test_a_whole_delivery_day(servers):
    server = servers(clock="2027-10-30T12:00Z").start()
    play = Play(server)
    server.offer([200] * len(QUARTERS), at(0))
    earlier = series([DAY_AHEAD["ALPHA"]] * len(QUARTERS), **FR_DE, participant=eic("ALPHA"))
    server.do("set_earlier", series=[earlier])
    for n in range(HOURS):
        server.do("set_clock", to=at(4 * n - 6))  # half an hour before its gate closes
        if n in EVENTS:
            EVENTS[n](play, n)
        play.trade(n)
    assert {result["status"] for *_, result in play.sent} == {"full", "partial", "none"}
    server.do("set_prices", series=[series(p, "prices", zone=zone) for zone, p in PRICES.items()])
    nets = check(play)

    nets["BETA"][9] += 1
    for holder, token in play.tokens.items():
        server.do("nominate", {"series": [series(nets[holder], **FR_DE)]}, token)
    (wrong,) = server.do("matching", FR_DE, day=DAY)["differences"]
    assert (wrong["name"], wrong["label"], wrong["difference"]) == ("BETA", "02:15-02:30A", 0.01)
    waited = Counter(
        row["kind"] for row in server.do("notices", {}, play.tokens["ACTOR"])["notices"]
    )
    assert (waited["curtailed"], waited["correction"], waited["halt"]) == (3, 2, 1)

    server.do("set_clock", to="2027-11-20T00:00Z")  # the day is archived, and reads the same
    check(play)
    holder, _, cut = next(sent for sent in play.sent if sent[2]["status"] == "partial")
    (told,) = server.do("explain", {"seq": cut["seq"]}, play.tokens[holder])["legs"]
    assert told["available"] == cut["legs"][0]["mw"]
    assert server.stop() == 0
    assert typed("verify", server.folder).returncode == 0
