"""The worked cases (model-labelled, or given by the rules) and a published auction."""

import json
from datetime import date
from fractions import Fraction
from itertools import pairwise

import pytest

from auctions import cases, clearing, formulas, money, workdays
from auctions.money import cents, euros
from documents import auction_cases, auction_settings
from tests.support import needs
from tests.support.process import tieline
from tieline._cli.examples import settings_text


def worked(kind):
    found = json.loads(needs.shared("rules/auction-cases.json").read_text())["cases"]
    assert {case["kind"] for case in found} == set(KINDS)
    return [case for case in found if case["kind"] == kind]


def settings(case):
    return auction_settings.read(settings_text(f"auctions-{case['rules']}").encode(), 2027)


def way(case):
    name = case["direction"]
    return next(border.ways[name] for border in settings(case).borders if name in border.ways)


def cleared(case):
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


def reduced(case):
    held = [holding["mw"] for holding in case["holdings"]]
    if "coefficient" in case:
        return {"held_mw": formulas.scaled(held, Fraction(case["coefficient"]))}
    left = formulas.fitted(held, case["capacity_left_mw"])
    return {"held_mw": left, "unassigned_mw": case["capacity_left_mw"] - sum(left)}


def spread(case, hour):
    prices = cents(hour["export_price"]), cents(hour["import_price"])
    return formulas.spread(*prices, cents(way(case).spread_cap))


def compensated(case):
    if case["event"] == "monthly_cap":
        revenues = (sum(map(cents, case[f"{h}_revenue"].values())) for h in ("monthly", "yearly"))
        cap = formulas.monthly_cap(*revenues, cents(case.get("resale_payouts", "0")))
        paid = money.share(cap, {who: cents(claim) for who, claim in case["claims"].items()})
        return {"cap": euros(cap), "paid": {who: euros(share) for who, share in paid.items()}}
    if case["event"] == "unnominated_rights":
        unused = case["unnominated_mw"]
        shares = formulas.fitted(list(unused.values()), case["daily_offered_mw"])
        sold = dict(zip(unused, shares, strict=True))
        return {
            "resold_mw": sold,
            "resale_amount": {w: euros(mw * cents(case["daily_price"])) for w, mw in sold.items()},
            "compensation": {w: euros((unused[w] - sold[w]) * spread(case, case)) for w in sold},
        }
    if case["rules"] == "ife":
        return {"amount": euros(sum(h["reduced_mw"] * spread(case, h) for h in case["hourly"]))}
    percent = way(case).safety_percent if case["cause"] == "safety" else 100
    mwh = sum(hour["reduced_mw"] for hour in case["hourly"])
    return {"amount": euros(mwh * cents(case["original_price"]) * Fraction(percent, 100))}


def equivalent_days(case):
    cut, allocated = (
        sum(part["mw"] * part["days"] * part["hours_per_day"] for part in case[key])
        for key in ("reduced", "allocated")
    )
    days = formulas.equivalent_days(cut, allocated, case["days_with_allocation"])
    rounded = {f"equivalent_days_{n}dp": money.decimal_text(days, n) for n in (1, 4)}
    return {"reduced_mwh": cut, "allocated_mwh": allocated, **rounded}


def instalments(case):
    if "delivery_month" in case:
        month = date.fromisoformat(case["delivery_month"] + "-01")
        return {"fund_by": str(workdays.funding_day(month, case["holidays"]))}
    parts = money.instalments(case["mw"] * case["hours"] * cents(case["price"]))
    return {
        "total": euros(sum(parts)),
        "instalments": [euros(part) for part in parts],
        "blocked_on_allocation": euros(sum(parts[:2])),
    }


def late_interest(case):
    rules = settings(case)
    days = (date.fromisoformat(case["paid"]) - date.fromisoformat(case["due"])).days
    rate = (Fraction(case["ecb_rate_percent"]) + Fraction(rules.interest_points)) / 100
    owed = money.interest(cents(case["amount"]), rate, days, cents(rules.minimum_interest))
    return {"days": days, "interest": euros(owed)}


def equal_share(case):
    offer = case["offered_mw"]
    got = clearing.equal_shares(offer, case["registered"], lambda w: w not in case["suspended"])
    return {"price": "0.00", "allocated": got, "unallocated_mw": offer - sum(got.values())}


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
def test_worked_cases(kind):
    for case in worked(kind):
        got = KINDS[kind](case)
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
