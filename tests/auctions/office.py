"""Short ways to run auctions in a test. Times are Central European, written `2027-01-12 09:15`."""

from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo

import msgspec

from documents import auction_settings
from tests.support.messages import eic
from tieline._cli.examples import settings_text

YEAR_HOURS, FEBRUARY_HOURS = 8760, 672


def cet(local):
    moment = datetime.fromisoformat(local).replace(tzinfo=ZoneInfo("Europe/Paris"))
    return f"{moment.astimezone(ZoneInfo('UTC')):%Y-%m-%dT%H:%M:%S}Z"


def local(instant):
    moment = datetime.fromisoformat(instant).astimezone(ZoneInfo("Europe/Paris"))
    return f"{moment:%Y-%m-%d %H:%M}"


START = cet("2026-12-01 08:00")  # a Tuesday


def way(name):
    return dict(zip(("from", "to"), name.split(">"), strict=True))


def span(start, end):
    return {"start": cet(start), "end": cet(end)}


def rules_of(name):
    return "ife" if "ES" in name else "har"


@cache
def _settings(rules):
    return msgspec.json.encode(
        auction_settings.read(settings_text(f"auctions-{rules}").encode(), 2026)
    )


def settings(rules):
    return msgspec.json.decode(_settings(rules))


class Office:
    """Both rule sets, with the traders A, B and C. `who` is a trader's letter, or the operator."""

    def __init__(self, market, funds=10_000_000):
        self.market, self.tokens = market, {None: market.operator}
        for rules in "ife", "har":
            self.do("setup", settings=settings(rules))
        for who in "ABC":
            self.admit(who, funds)

    def admit(self, who, funds, *roles):
        self.tokens[who] = self.market.register(who, *roles)
        for rules in "ife", "har":
            self.about(who, "admit", rules)
        for issuer in "RTE", "REE":
            self.lodge(who, issuer)
        self.about(who, "deposit", "har", amount=funds)

    def lodge(self, who, issuer, amount=100_000, expires="2029-01-01"):
        self.about(who, "lodge_guarantee", "ife", issuer=issuer, amount=amount, expires=expires)

    def do(self, op, who=None, /, **fields):
        return self.market.do(f"auction_{op}", fields, self.tokens[who])

    def refused(self, op, who=None, /, **fields):
        """The code and the message of an operation that must fail."""
        reply = self.market.send(self.tokens[who], {"op": f"auction_{op}", **fields})
        assert reply["op"] == "error", reply
        return f"{reply['code']}: {reply['message']}"

    def about(self, who, op, rules, /, **fields):
        """An operator's operation about a trader."""
        return self.do(op, rules=rules, participant=eic(who), **fields)

    def refused_about(self, who, op, rules, /, **fields):
        return self.refused(op, rules=rules, participant=eic(who), **fields)

    def at(self, time):
        self.reach(cet(time))

    def reach(self, instant):
        self.market.at(instant)

    def notices(self, who=None):
        found, page = [], {"next": 0, "more": True}
        while page["more"]:
            page = self.market.do("notices", {"after": page["next"]}, self.tokens[who])
            found += [row["text"] for row in page["notices"]]
        return "\n".join(found)

    # Auctions

    def announce(self, name, horizon, day, offered=None, closes=None, **more):
        times = {key: cet(at) for key, at in more.pop("times", {}).items()}
        times |= {"closes": cet(closes)} if closes else {}
        more |= {"offered": [offered]} if offered is not None else {}
        fields = {**way(name), "horizon": horizon, "day": day, "times": times, **more}
        return self.do("announce", **fields)["auction"]

    def yearly(self, name, offered=100, **more):
        return self.announce(name, "yearly", "2027-01-01", offered, "2026-12-08 12:00", **more)

    def february(self, name, offered=100, **more):
        return self.announce(name, "monthly", "2027-02-01", offered, "2027-01-20 12:00", **more)

    def results(self, code, who=None):
        return self.do("results", who, auction=code)

    def until(self, code, step):
        self.reach(self.results(code)[step])

    def bid(self, who, code, *pairs, **more):
        return self.do("bid", who, auction=code, bids=bids(*pairs), **more)

    def sell(self, code, price, until="closes", **winners):
        """Run an auction in which the winners take the whole offer at a price, and C loses."""
        self.until(code, "opens")
        for who, mw in winners.items():
            self.bid(who, code, (mw, price))
        self.bid("C", code, (1, 0))
        self.until(code, until)
        return code

    def rights(self, name, price=2, **winners):
        """February's, once they are final."""
        code = self.february(name, sum(winners.values()))
        return self.sell(code, price, "answer_until", **winners)

    def won(self, code, block=0):
        """The price, and the MW of each winner."""
        blocks = {who: self.results(code, who)["blocks"][block] for who in "ABC"}
        price = self.results(code)["blocks"][block]["price"]
        return price, {who: row["won"] for who, row in blocks.items() if row["won"]}

    # Rights

    def right(self, who, code):
        return next((r for r in self.do("rights", who)["rights"] if r["auction"] == code), None)

    def held(self, who, code, time):
        runs = (self.right(who, code) or {"held": []})["held"]
        return sum(run["mw"] for run in runs if local(run["start"]) <= time < local(run["end"]))

    def transfer(self, giver, taker, code, mw, start="2027-02-10", end="2027-02-11"):
        fields = {"auction": code, "recipient": eic(taker), "mw": mw, **span(start, end)}
        return self.do("transfer", giver, **fields)

    def reduce(self, name, cause="safety", start="2027-02-10 10:00", end="2027-02-10 12:00", **how):
        return self.do("reduce", **cut(name, cause, start, end, **how))["reduced_mwh"]

    def capacity(self, name, mw, day="2027-02-10", **more):
        return self.do("set_capacity", **way(name), day=day, mw=[mw], **more)["announced"]

    def nominate(self, who, name, mw, day="2027-02-10", **more):
        mws = mw if isinstance(mw, list) else [mw]
        return self.do("nominate", who, **way(name), day=day, mw=mws, **more)

    def authorised(self, who, name, day="2027-02-10", field="authorised"):
        """By stage, in the hour from 10:00."""
        rows = self.do("authorisations", who, **way(name), day=day)["authorisations"]
        return {row["stage"]: row[field][10] for row in rows}

    # Money

    def prices(self, day="2027-02-10", market="day_ahead", **zones):
        days = [{"zone": zone, "day": day, "prices": [p] * 24} for zone, p in zones.items()]
        self.do("set_prices", market=market, days=days)

    def account(self, who, rules="har"):
        return self.do("account", who, rules=rules)

    def unbilled(self, who, rules, kind):
        """Amounts by the month that will invoice them."""
        rows = self.account(who, rules)["unbilled"]
        return {row["month"]: row["amount"] for row in rows if row["kind"] == kind}

    def invoices(self, who, rules):
        listed = self.do("invoices", who, rules=rules)["invoices"]
        return [self.do("invoice", who, rules=rules, invoice=row["invoice"]) for row in listed]

    def billed(self, who, rules, kind):
        lines = (line for paper in self.invoices(who, rules) for line in paper["lines"])
        return [line["amount"] for line in lines if line["kind"] == kind]

    def standing(self, who, rules):
        return next(row for row in self.do("members", who)["members"] if row["rules"] == rules)


def bids(*pairs):
    """From MW and price, and perhaps an hour."""
    return [dict(zip(("mw", "price", "hour"), pair, strict=False)) for pair in pairs]


def cut(name, cause="safety", start="2027-02-10 10:00", end="2027-02-10 12:00", **how):
    return {**way(name), **span(start, end), "cause": cause, "reason": "a line is out", **how}
