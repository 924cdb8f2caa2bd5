"""The auctions' part of the story, under both rule sets.

Each day on which rights are held leaves a file in the archive. So December's holder loses them
after two days, and the story ends as the yearly ones begin.
"""

from tests.auctions.office import Office, bids, cet, settings, span, way
from tests.support.messages import eic

START = cet("2026-10-29 06:00")
WAYS = {"ife": "FR>ES", "har": "DE>FR"}
WHY = {"reason": "An example"}
DAILY, DECEMBER, NEW_YEAR, AHEAD = "2026-10-30", "2026-12-01", "2027-01-01", "2027-01-04"


def _small(rules):
    """A rule set with only the borders and the holidays that the story meets."""
    whole, kept = settings(rules), (["FR", "ES"], ["DE", "FR"], ["FR", "IT"])
    return whole | {
        "borders": [border for border in whole["borders"] if border["zones"] in kept],
        "holidays": {
            country: [day for day in days if "2026-10" < day < "2029"]
            for country, days in whole["holidays"].items()
        },
        "holidays_until": 2028,
    }


class Auctions(Office):
    """A and B win, and C loses. D fails to pay, and leaves."""

    def __init__(self, market):
        self.market, self.tokens = market, {None: market.operator}
        for rules in WAYS:
            self.do("setup", settings=_small(rules))
        for who in "ABCD":
            self.admit(who, 1_000_000)

    def before(self):
        """Up to the first day of intraday trading."""
        self._daily()
        self._discipline()
        self._december()
        self._yearly()
        self._secondary()
        self._default()
        self._deliver(NEW_YEAR, "2026-12-31 07:00", "A", *WAYS.values())

    def _daily(self):
        self.about("B", "admit", "har", equal_share=["FR>IT"], withholding_percent="5")
        daily, *intraday = self.capacity("FR>ES", 50, DAILY)
        for code in intraday + self.capacity("IT>FR", 30, DAILY):
            self.do("cancel", auction=code, **WHY)
        self.do("fall_back", auction=self.capacity("FR>IT", 30, DAILY)[0], **WHY)
        self.sell(daily, 3, D=50)
        self.nominate("D", "FR>ES", 20, DAILY, stage="daily")
        for who, price in ("A", 4), ("C", 1):
            self.do("shadow_bid", who, **way("DE>FR"), bids=bids((10, price, 11)))
        self.shadow = self.announce("DE>FR", "shadow", DAILY, 10)
        self.do("decouple", auction=self.shadow)
        self.at("2026-11-02 10:00")
        for rules in WAYS:
            self.do("issue_invoices", rules=rules)

    def _discipline(self):
        for rules, who in ("ife", "D"), ("har", "A"):
            self.do("dispute", who, rules=rules, invoice=1, text="An example")
            self.about(who, "resolve_dispute", rules, invoice=1, text="An example", refund="1.50")
            self.about(who, "pay", rules, invoice=2)
            self.about("C", "warn", rules, **WHY)
            self.about("C", "suspend", rules, ground="danger", **WHY)
            self.about("C", "reinstate", rules)
            self.do("set_agent", "A", rules=rules, agent=eic("B"))

    def _december(self):
        code = self.announce("DE>FR", "monthly", DECEMBER, 40, "2026-11-18 12:00")
        self._sell_all([code], 2, D=40)
        self.at("2026-11-23 12:00")
        self._deliver(DECEMBER, "2026-11-30 07:00", "D", "DE>FR")
        self.about("D", "end", "har", ground="bankruptcy", **WHY)
        self.do("set_congestion_revenue", **way("DE>FR"), day=DECEMBER, amount="1000.50")

    def _yearly(self):
        outage = {**span("2027-06-01", "2027-06-03"), "mw": 50}
        self.years = [self.yearly("FR>ES", maintenance=[outage]), self.yearly("DE>FR")]
        for code in self.years:
            self.do("postpone", auction=code, times={"closes": cet("2026-12-09 12:00")}, **WHY)
        self._sell_all(self.years, 0.25, A=60, B=40)
        for code in self.years:
            self.do("contest", "C", auction=code, text="An example")
            self.do("answer_contest", auction=code, participant=eic("C"), text="An example")

    def _secondary(self):
        self.at("2026-12-15 09:00")
        self.months = [
            self.announce(name, "monthly", NEW_YEAR, 20, "2026-12-22 12:00")
            for name in WAYS.values()
        ]
        for rules, yearly, monthly in zip(WAYS, self.years, self.months, strict=True):
            self.do("resell", "A", auction=monthly, rights=yearly, mw=10)
            kept, undone = (self.transfer("A", "B", yearly, mw)["transfer"] for mw in (5, 7))
            self.do("cancel_transfer", "A", transfer=undone)
            self.do(
                "answer_transfer", "B", transfer=kept if rules == "har" else undone, accept=True
            )
        wanted = {"first_day": "2027-03-01", "last_day": "2027-03-31", "contact": "The desk"}
        for side in "buy", "sell":
            post = self.do("post", "A", **way("DE>FR"), side=side, mw=5, **wanted)["post"]
        self.do("unpost", "A", post=post)
        self._sell_all(self.months, 1.5, B=30)

    def _default(self):
        self.at("2026-12-28 10:00")
        self.about("D", "call_guarantee", "ife", invoice=1)
        self.about("D", "demand_guarantee", "ife", issuer="RTE")
        self.do("end", "D", rules="ife", ground="request", **WHY)

    def _sell_all(self, codes, price, **winners):
        """Auctions that close together."""
        for code in codes:
            self.until(code, "opens")
        for code in codes:
            for who, mw in winners.items():
                self.bid(who, code, (mw, price))
            self.bid("C", code, (1, 0.1))
        self.until(codes[0], "closes")

    def _deliver(self, day, nominated, who, *names):
        for name in names:
            self.reduce(name, "safety", f"{day} 10:00", f"{day} 12:00", coefficient=0.5)
        self.at(nominated)
        for name in names:
            self.capacity(name, 400, day, announce=False)
            self.nominate(who, name, 15, day)

    def after(self):
        """December's invoices, and an auction that has yet to open when the story ends."""
        for day in DECEMBER, "2026-12-02", NEW_YEAR:
            self.prices(day, FR=50, DE=45.5, ES=58)
        for rules in WAYS:
            self.do("issue_invoices", rules=rules)
        for name in WAYS.values():
            self.capacity(name, 400, AHEAD, announce=False)
        self.february("FR>ES", 20)

    def look(self):
        def ask(op, who=None, **fields):
            return self.market.look(f"auction_{op}", fields, self.tokens[who])

        for op in "borders", "list", "members", "board":
            ask(op)
        for code in self.years + self.months:
            ask("results", "B", auction=code)
            ask("curve", auction=code)
        for code in *self.years, self.shadow:
            ask("bids", "A", auction=code)
            ask("export", "C", auction=code)
        ask("results", "C", auction=self.years[0])
        ask("curve", auction=self.shadow, hour=11)
        ask("shadow_bids", "A", **way("DE>FR"))
        for op in "rights", "transfers":
            ask(op, "A")
        for rules, name in WAYS.items():
            ask("equivalent_days", **way(name), year=2026)
            ask("account", "A", rules=rules)
            earlier = DAILY if rules == "ife" else DECEMBER
            for who, day in ("D", earlier), ("A", NEW_YEAR), ("A", AHEAD):
                ask("authorisations", who, **way(name), day=day)
            ask("capacity", **way(name), day=AHEAD)
            for who in "AD":
                for paper in ask("invoices", who, rules=rules)["invoices"]:
                    ask("invoice", who, rules=rules, invoice=paper["invoice"])
