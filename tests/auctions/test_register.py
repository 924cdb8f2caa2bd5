"""Transfers, resales and the bulletin board (IFE 6.01-6.03; HAR 6.01, 6.02)."""

import pytest

from tests.auctions.office import FEBRUARY_HOURS, cet, local, span, way
from tests.support.messages import eic

NOON = "2027-02-10 12:00"


def gift(code, taker="B", mw=1, start="2027-02-10", end="2027-02-11"):
    return {"auction": code, "recipient": eic(taker), "mw": mw, **span(start, end)}


def states(office, who):
    return [row["state"] for row in office.do("transfers", who)["transfers"]]


def offer(office, code):
    return office.results(code)["blocks"][0]["offered"]


def year(office, name, **more):
    """A holds 100 MW at a price of 1."""
    return office.sell(office.yearly(name, **more), 1, "answer_until", A=100)


def test_an_ife_transfer_is_done_at_once_and_the_buyer_still_pays(office):
    code = office.rights("FR>ES", A=100)
    office.transfer("A", "B", code, 30)
    office.transfer("B", "C", code, 10, NOON, "2027-02-10 13:00")
    assert [office.held(who, code, NOON) for who in "ABC"] == [70, 20, 10]
    assert office.right("C", code)["original_price"] == "2.00"
    assert f"transfers 10 MW of {code} to you" in office.notices("C")
    assert office.unbilled("A", "ife", "purchase") == {"2027-02": "134400.00"}
    assert office.account("B", "ife")["unbilled"] == []


def test_what_cannot_be_transferred(office):
    code = office.rights("FR>ES", A=100)
    daily = office.sell(office.capacity("FR>ES", 10, "2027-01-28")[0], 1, A=10)
    office.about("C", "suspend", "ife", ground="entry_condition", reason="a private matter")
    for fields, why in [
        (gift(code, mw=101), "leave 100 MW, not 101"),
        (gift(code, "A"), "yourself"),
        (gift(code, "C"), "may not receive these rights"),
        (gift(code, end="2027-03-02"), "hours of the product"),
        (gift(code, start="2027-03-05", end="2027-03-06"), "hours of the product"),
        (gift(code, end="2027-02-10 00:30"), "end"),
        (gift(daily), "only yearly and monthly"),
    ]:
        assert why in (said := office.refused("transfer", "A", **fields))
        assert "private" not in said
    office.about("B", "end", "ife", ground="request", reason="leaving")
    assert "may not receive" in office.refused("transfer", "A", **gift(code))


@pytest.mark.parametrize(("name", "deadline"), [("FR>ES", "2027-01-04"), ("BE>FR", "2027-01-05")])
def test_the_transfer_deadline_counts_working_days_or_weekdays(office, name, deadline):
    fields = gift(
        year(office, name), start="2027-01-07", end="2027-01-08"
    )  # the 6th is off in Spain
    office.at(f"{deadline} 11:59:59")
    office.do("transfer", "A", **fields)
    office.at(f"{deadline} 12:00")
    assert office.refused("transfer", "A", **fields).startswith("gate_closed")


def test_an_ife_transfer_is_cancelled_only_with_consent_and_balance(office):
    code = office.rights("FR>ES", A=100)
    number = office.transfer("A", "B", code, 30)["transfer"]
    onward = office.transfer("B", "C", code, 1)["transfer"]
    office.do("cancel_transfer", "A", transfer=number)
    assert "overlaps the pending" in office.refused("transfer", "A", **gift(code))
    assert "leave 29 MW" in office.refused("answer_transfer", "B", transfer=number, accept=True)
    office.do("cancel_transfer", "B", transfer=onward)
    assert "no party" in office.refused("answer_transfer", "A", transfer=onward, accept=True)
    office.do("answer_transfer", "C", transfer=onward, accept=True)
    office.do("answer_transfer", "B", transfer=number, accept=True)
    assert [office.held(who, code, NOON) for who in "ABC"] == [100, 0, 0]


def test_an_unanswered_wish_to_cancel_lapses_at_the_deadline(office):
    code = office.rights("FR>ES", A=100)
    office.do("cancel_transfer", "A", transfer=office.transfer("A", "B", code, 30)["transfer"])
    office.at("2027-02-08 12:00")
    assert states(office, "A") == ["done"]
    assert office.held("B", code, NOON) == 30


def test_a_har_transfer_needs_acceptance_within_four_hours(office):
    code = office.rights("BE>FR", A=100)
    taken, refused, _ = (office.transfer("A", "B", code, 30) for _ in range(3))
    assert local(taken["accept_by"]) == "2027-01-22 16:00"
    assert "leave 10 MW" in office.refused("transfer", "A", **gift(code, mw=11))
    own = {"transfer": taken["transfer"], "accept": True}
    assert "no answer of yours" in office.refused("answer_transfer", "A", **own)
    assert office.held("B", code, NOON) == 0
    office.do("answer_transfer", "B", **own)
    office.do("answer_transfer", "B", transfer=refused["transfer"], accept=False)
    office.at("2027-01-22 16:00:01")
    assert states(office, "B") == ["done", "rejected", "rejected"]
    assert [office.held(who, code, NOON) for who in "AB"] == [70, 30]
    assert "not yours to cancel" in office.refused("cancel_transfer", "A", transfer=own["transfer"])


def test_a_reduction_cancels_unaccepted_transfers(office):
    code = office.rights("BE>FR", A=100)
    office.transfer("A", "B", code, 100)
    office.transfer("A", "B", code, 100, "2027-02-11", "2027-02-12")
    office.reduce("BE>FR", coefficient=0.5)
    assert states(office, "B") == ["cancelled", "pending"]


def test_a_peak_right_stays_one(office):
    code = office.sell(office.february("IT>FR", product="peak"), 1, "answer_until", A=100)
    number = office.transfer("A", "B", code, 10, "2027-02-12", "2027-02-16")["transfer"]
    office.do("answer_transfer", "B", transfer=number, accept=True)
    assert office.right("B", code)["held_mwh"] == 10 * 2 * 12
    weekend = gift(code, start="2027-02-13", end="2027-02-15")
    assert "hours of the product" in office.refused("transfer", "A", **weekend)


def test_a_har_transfer_or_resale_blocks_the_payment_for_its_months(offices):
    office = offices(funds=3 * 73_000)
    code = year(office, "IT>FR")
    office.transfer("A", "B", code, 1, "2027-06-01", "2027-06-02")
    assert office.account("A")["blocked"] == "219000.00"
    july = gift(code, start="2027-07-01", end="2027-07-02")
    assert "cannot be blocked" in office.refused("transfer", "A", **july)
    monthly = office.announce("IT>FR", "monthly", "2027-07-01", 0, "2027-06-20 12:00")
    assert "cannot be blocked" in office.refused("resell", "A", auction=monthly, rights=code, mw=1)


@pytest.mark.parametrize(("name", "rules"), [("FR>ES", "ife"), ("BE>FR", "har")])
def test_a_resale_joins_the_offer_and_earns_the_monthly_price(office, name, rules):
    yearly, monthly = year(office, name), office.february(name, 50)
    resale = {"auction": monthly, "rights": yearly}
    assert "leave 100 MW" in office.refused("resell", "A", **resale, mw=101)
    office.do("resell", "A", **resale, mw=90)
    office.do("resell", "A", **resale, mw=30)
    assert "leave 70 MW" in office.refused("transfer", "A", **gift(yearly, mw=71))
    office.until(monthly, "resales_until")
    assert office.refused("resell", "A", **resale, mw=0).startswith("gate_closed")
    office.sell(monthly, 3, B=80)
    assert office.won(monthly) == ("3.00", {"B": 80})
    days = "2027-01-31 23:00", NOON, "2027-03-01 00:00"
    assert [office.held("A", yearly, at) for at in days] == [100, 70, 100]
    assert office.unbilled("A", rules, "resale") == {"2027-03": f"-{90 * FEBRUARY_HOURS}.00"}


@pytest.mark.parametrize("step", ["opens", "closes"])
def test_cancelling_the_monthly_auction_returns_a_resale(office, step):
    yearly, monthly = year(office, "FR>ES"), office.february("FR>ES", 0)
    office.do("resell", "A", auction=monthly, rights=yearly, mw=30)
    office.sell(monthly, 3, step, B=30)
    office.do("cancel", auction=monthly, reason="outage")
    office.transfer("A", "C", yearly, 100)
    assert office.held("C", yearly, NOON) == 100
    assert office.unbilled("A", "ife", "resale") == {}


def test_an_ife_seller_may_withdraw_from_a_postponed_auction(office):
    yearly, monthly = year(office, "FR>ES"), office.february("FR>ES", 5)
    office.do("resell", "A", auction=monthly, rights=yearly, mw=30)
    office.until(monthly, "opens")
    office.do("postpone", auction=monthly, reason="x", times={"closes": cet("2027-01-26 12:00")})
    assert offer(office, monthly) == 35
    office.do("resell", "A", auction=monthly, rights=yearly, mw=0)
    assert offer(office, monthly) == 5


@pytest.mark.parametrize(("alike", "offered"), [(True, 35), (False, 5)])
def test_an_ife_resale_needs_the_same_gaps(office, alike, offered):
    gaps = [{**span("2027-02-20", "2027-02-21"), "mw": 0}]
    yearly = year(office, "FR>ES", maintenance=gaps * alike)
    monthly = office.february("FR>ES", 5, maintenance=gaps)
    office.do("resell", "A", auction=monthly, rights=yearly, mw=30)
    office.until(monthly, "opens")
    assert offer(office, monthly) == offered


def test_ife_states_transfers_and_resales_before_reductions(office):
    yearly, monthly = year(office, "FR>ES"), office.february("FR>ES", 0)
    office.do("resell", "A", auction=monthly, rights=yearly, mw=60)
    office.reduce("FR>ES", start="2027-02-01", end="2027-03-01", coefficient=0.5)
    office.transfer("A", "C", yearly, 10)
    office.sell(monthly, 1, B=30)
    assert offer(office, monthly) == 30
    assert "leave 30 MW" in office.refused("transfer", "A", **gift(yearly, mw=31))
    office.transfer("A", "C", yearly, 30)
    assert [office.held(who, yearly, NOON) for who in "AC"] == [0, 20]


@pytest.mark.parametrize(("published", "offered", "held"), [(False, 0, 50), (True, 60, 20)])
def test_a_har_reduction_returns_a_resale_unless_it_is_published(office, published, offered, held):
    yearly, monthly = year(office, "BE>FR"), office.february("BE>FR", 0)
    office.do("resell", "A", auction=monthly, rights=yearly, mw=60)
    office.until(monthly, "opens" if published else "resales_until")
    office.reduce("BE>FR", coefficient=0.5)
    office.until(monthly, "closes")
    assert (offer(office, monthly), office.held("A", yearly, "2027-02-10 10:00")) == (offered, held)


@pytest.mark.parametrize(("name", "rules", "offered"), [("FR>ES", "ife", 35), ("BE>FR", "har", 45)])
def test_the_monthly_offer_takes_forfeited_and_in_har_unsold_rights(office, name, rules, offered):
    yearly = office.yearly(name)
    office.until(yearly, "opens")
    office.bid("A", yearly, (60, 1))
    office.bid("B", yearly, (30, 1))
    office.until(yearly, "answer_until")
    office.about("A", "suspend", rules, ground="entry_condition", reason="no licence")
    office.about("B", "end", rules, ground="bankruptcy", reason="bankrupt")
    monthly = office.february(name, 5)
    office.until(monthly, "opens")
    assert offer(office, monthly) == offered


def test_the_bulletin_board(office):
    post = {"side": "sell", "first_day": "2026-12-05", "last_day": "2026-12-06", "mw": 999}
    post["contact"] = "desk@example.com"
    assert "no bulletin board" in office.refused("post", "A", **way("FR>ES"), **post)
    first, _ = (office.do("post", "A", **way("BE>FR"), **post)["post"] for _ in range(2))
    assert office.do("board", "B")["posts"][0].items() >= (post | {"participant": eic("A")}).items()
    assert office.refused("unpost", "B", post=first).startswith("forbidden")
    assert "reason" in office.refused("unpost", post=first)
    office.do("unpost", post=first, reason="it is irrelevant")
    assert "it is irrelevant" in office.notices("A")
    assert len(office.do("board", "B")["posts"]) == 1
    office.at("2026-12-07")
    assert office.do("board", "B")["posts"] == []
