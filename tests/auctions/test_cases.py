"""The worked cases (model-labelled, or given by the rules) and a published auction.

A case runs in a market, unless it gives figures that no market would reach by itself. Then it runs
the formula that the market calls.
"""

import json
from datetime import date
from fractions import Fraction
from itertools import pairwise

import pytest

from auctions import cases, formulas, money, workdays
from auctions.money import cents, euros
from documents import auction_cases, auction_settings
from tests.auctions.office import bids, span, way
from tests.support import needs
from tests.support.process import tieline
from tieline._cli.examples import settings_text

FUNDS = 10**9
TEN = "2027-02-10 10:00"


def worked(kind):
    found = json.loads(needs.shared("rules/auction-cases.json").read_text())["cases"]
    assert {case["kind"] for case in found} == set(KINDS)
    return [case for case in found if case["kind"] == kind]


def settings(case):
    return auction_settings.read(settings_text(f"auctions-{case['rules']}").encode(), 2027)


def direction(case):
    har = "DE>FR" if case.get("horizon") == "shadow" else "CH>IT"
    return case.get("direction", "FR>ES" if case["rules"] == "ife" else har)


def cleared_from_a_file(case):
    inputs = auction_cases.read(json.dumps(case).encode(), {})
    outcome = cases.decide(inputs)
    return {
        "price": euros(outcome.price),
        "allocated": outcome.allocated,
        "rejected": outcome.with_status("rejected"),
        "superseded": outcome.with_status("superseded"),
        "round_prices": [euros(price) for price in outcome.round_prices],
        "amount_due": {
            who: euros(mw * outcome.price * inputs.hours) for who, mw in outcome.allocated.items()
        },
    }


def announced(office, case):
    name, horizon, offer = direction(case), case["horizon"], case["offered_mw"]
    if horizon == "yearly":
        return office.yearly(name, offer)
    if horizon == "monthly":
        month = {720: "2027-04-01", 744: "2027-01-01"}[case["hours"]]
        return office.announce(name, horizon, month, offer, "2026-12-08 12:00")
    closes = "2026-12-02 11:00" if horizon == "shadow" else None
    return office.announce(name, horizon, "2026-12-03", offer, closes)


def submitted(office, case, code):
    """Each participant's standing bids, and those that were refused, by their place in the case."""
    files, standing, refused, har = {}, {}, [], case["rules"] == "har"
    for n, bid in enumerate(case["bids"]):
        files.setdefault((bid["participant"], bid.get("submission", (n * har,))), []).append(n)
    message = {"op": "auction_bid", "auction": code}
    if case["horizon"] == "shadow":
        message = {"op": "auction_shadow_bid", **way(direction(case))}
    hour = [1] if case["hours"] == 1 else []
    for (who, _), file in files.items():
        asked = bids(*((case["bids"][n]["mw"], case["bids"][n]["price"], *hour) for n in file))
        if office.market.send(office.tokens[who], message | {"bids": asked})["op"] == "ok":
            standing[who] = standing.get(who, []) * har + file
        else:
            refused += file
    return standing, refused


def cleared(office, case):
    bidders = sorted({bid["participant"] for bid in case["bids"]})
    for who in sorted(set(bidders) - set(office.tokens)):
        office.admit(who, FUNDS)
    for who, limit in case.get("credit", {}).items():
        office.about(who, "deposit", "har", amount=euros(cents(limit) - 100 * FUNDS))
    office.until(code := announced(office, case), "opens")
    standing, rejected = submitted(office, case, code)
    if case["horizon"] == "shadow":
        office.do("decouple", auction=code)
    office.until(code, "closes")
    for who, places in standing.items():
        fates = zip(places, office.do("bids", who, auction=code)["bids"], strict=True)
        rejected += [n for n, fate in fates if fate["why"].startswith(("excluded", "dropped"))]
    results = {who: office.results(code, who) for who in bidders}
    return {
        "price": office.results(code)["blocks"][0]["price"],
        "allocated": {who: own["blocks"][0]["won"] or 0 for who, own in results.items()},
        "rejected": sorted(rejected),
        "amount_due": {who: own["amount_due"] for who, own in results.items()},
    }


def reduced(office, case):
    name, codes = direction(case), {}
    for horizon, announce in ("yearly", office.yearly), ("monthly", office.february):
        won = {h["participant"]: h["mw"] for h in case["holdings"] if h["horizon"] == horizon}
        codes[horizon] = office.sell(announce(name, sum(won.values())), 1, **won)
    if left := case.get("capacity_left_mw", 0):
        office.reduce(name, capacity_mw=left)
    else:
        office.reduce(name, coefficient=float(case["coefficient"]))
    held = [office.held(h["participant"], codes[h["horizon"]], TEN) for h in case["holdings"]]
    return {"held_mw": held, "unassigned_mw": left - sum(held)}


def quote(office, case, hours):
    """The market prices of 10 February, from its first hour on."""
    columns = zip(case["direction"].split(">"), ("export_price", "import_price"), strict=True)
    days = [
        {"zone": zone, "day": "2027-02-10", "prices": ([h[key] for h in hours] + [0] * 24)[:24]}
        for zone, key in columns
    ]
    office.do("set_prices", days=days)


def credited(office, case, who, kind):
    return office.unbilled(who, case["rules"], kind)["2027-03"].removeprefix("-")


def rights_reduced(office, case):
    hours = case["hourly"]
    (mw,) = {hour["reduced_mw"] for hour in hours}
    office.rights(case["direction"], case.get("original_price", 1), A=mw)
    period = "2027-02-10", f"2027-02-10 {len(hours):02}:00"
    office.reduce(case["direction"], case["cause"], *period, coefficient=0)
    if "export_price" in hours[0]:
        quote(office, case, hours)
    return {"amount": credited(office, case, "A", "reduction")}


def unnominated_rights(office, case):
    name, unused, offer = case["direction"], case["unnominated_mw"], case["daily_offered_mw"]
    office.rights(name, **unused)
    office.at("2027-02-09 07:00")
    for who, mw in unused.items():
        office.nominate(who, name, [0] + [mw] * 23)
    office.sell(office.announce(name, "daily", "2027-02-10", offer), case["daily_price"], A=offer)
    quote(office, case, [case])
    office.at("2027-02-11")
    sold = {
        who: row["mwh"]
        for who in unused
        for row in office.account(who, case["rules"])["unbilled"]
        if row["kind"] == "unused_rights"
    }
    return {
        "resold_mw": sold,
        "resale_amount": {who: credited(office, case, who, "unused_rights") for who in unused},
        "compensation": {who: credited(office, case, who, "reduction") for who in unused},
    }


def monthly_cap(_, case):
    revenues = (sum(map(cents, case[f"{h}_revenue"].values())) for h in ("monthly", "yearly"))
    cap = formulas.monthly_cap(*revenues, cents(case.get("resale_payouts", "0")))
    paid = money.share(cap, {who: cents(claim) for who, claim in case["claims"].items()})
    return {"cap": euros(cap), "paid": {who: euros(share) for who, share in paid.items()}}


def compensated(office, case):
    events = {event.__name__: event for event in (rights_reduced, unnominated_rights, monthly_cap)}
    return events[case["event"]](office, case)


def equivalent_days(_, case):
    cut, allocated = (
        sum(part["mw"] * part["days"] * part["hours_per_day"] for part in case[key])
        for key in ("reduced", "allocated")
    )
    days = formulas.equivalent_days(cut, allocated, case["days_with_allocation"])
    rounded = {f"equivalent_days_{n}dp": money.decimal_text(days, n) for n in (1, 4)}
    return {"reduced_mwh": cut, "allocated_mwh": allocated, **rounded}


def instalments(office, case):
    if "delivery_month" in case:
        month = date.fromisoformat(case["delivery_month"] + "-01")
        return {"fund_by": str(workdays.funding_day(month, case["holidays"]))}
    gap = span("2027-06-01", f"2027-06-01 {8760 - case['hours']:02}:00") | {"mw": 0}
    yearly = office.yearly(direction(case), case["mw"], maintenance=[gap])
    office.sell(yearly, case["price"], A=case["mw"])
    return {
        "total": office.results(yearly, "A")["amount_due"],
        "instalments": list(office.unbilled("A", case["rules"], "instalment").values()),
        "blocked_on_allocation": office.account("A")["blocked"],
    }


def late_interest(_, case):
    rules = settings(case)
    days = (date.fromisoformat(case["paid"]) - date.fromisoformat(case["due"])).days
    rate = (Fraction(case["ecb_rate_percent"]) + Fraction(rules.interest_points)) / 100
    owed = money.interest(cents(case["amount"]), rate, days, cents(rules.minimum_interest))
    return {"days": days, "interest": euros(owed)}


def equal_share(office, case):
    name, offer = direction(case), case["offered_mw"]
    for who in case["registered"]:
        if who not in office.tokens:
            office.admit(who, FUNDS)
        office.about(who, "admit", "har", equal_share=[name])
    for who in case["suspended"]:
        office.about(who, "suspend", "har", ground="danger", reason="a case")
    code = office.announce(name, "daily", "2026-12-03", offer)
    office.do("fall_back", auction=code, reason="outage")
    office.until(code, "closes")
    block = office.results(code)["blocks"][0]
    got = {who: office.results(code, who)["blocks"][0]["won"] or 0 for who in case["registered"]}
    return {"price": block["price"], "allocated": got, "unallocated_mw": offer - block["allocated"]}


KINDS = {
    "clearing": cleared,
    "reduction": reduced,
    "compensation": compensated,
    "equivalent_days": equivalent_days,
    "instalments": instalments,
    "late_interest": late_interest,
    "equal_share": equal_share,
}


@pytest.mark.parametrize("kind", KINDS)
def test_worked_cases(offices, kind):
    unseen = "superseded", "round_prices"  # a market keeps no trace of these
    for case in worked(kind):
        got = KINDS[kind](offices(FUNDS), case)
        expected = {key: value for key, value in case["expect"].items() if key not in unseen}
        assert {key: got[key] for key in expected} == expected, case["name"]


def test_worked_clearings_without_a_market():
    for case in worked("clearing"):
        got = cleared_from_a_file(case)
        assert {key: got[key] for key in case["expect"]} == case["expect"], case["name"]


def test_the_command_prints_price_allocation_and_rejections(tmp_path):
    case = next(case for case in worked("clearing") if "credit" in case)
    (tmp_path / "case.json").write_text(json.dumps(case))
    printed = json.loads(tieline("auction", "clear", tmp_path / "case.json", "--json").stdout)
    assert printed == {key: case["expect"][key] for key in ("price", "allocated", "rejected")}


def test_a_published_auction_of_see_cao():
    file = needs.shared("data/auctions/seecao_MKXK-DH-20260901-67851.json")
    auction = json.loads(file.read_text("utf-8"))["auctionData"]
    assert len(auction["table"]) == 24
    for curve, published in zip(auction["bids"], auction["table"], strict=True):
        steps = pairwise([{"capacity": 0}, *curve["line"]])  # its capacities are cumulative
        lines = [f"{b['capacity'] - a['capacity']},{b['price']}" for a, b in steps]
        table = "\n".join(["mw,price", *reversed(lines)]).encode()
        offer = int(Fraction(published["offered"]))
        outcome = cases.decide(auction_cases.read(table, {"offered_mw": offer}))
        assert not outcome.with_status("rejected")
        assert euros(outcome.price) == published["price"]
        assert sum(outcome.allocated.values()) == published["allocated"]
