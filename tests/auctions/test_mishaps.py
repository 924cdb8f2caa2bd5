"""Contestation, fallback, cancellation and shadow auctions (IFE 4.03, 4.04, 7.03; HAR 4, 5.03)."""

import pytest

from tests.auctions.office import FEBRUARY_HOURS, bids, cet, local, span, way
from tests.support.messages import eic


def test_har_rights_arise_when_contestation_is_over(office):
    code = office.sell(office.february("BE>FR"), 2, A=100)
    results = office.results(code)
    assert [local(results[key]) for key in ("contest_until", "answer_until")] == [
        "2027-01-21 12:00",
        "2027-01-22 12:00",
    ]
    gift = {"auction": code, "recipient": eic("B"), "mw": 1, **span("2027-02-10", "2027-02-11")}
    assert "may still be contested" in office.refused("transfer", "A", **gift)
    assert "no results" in office.refused("contest", "B", auction=code, text="unfair")
    office.do("contest", "C", auction=code, text="my bid is missing")
    assert "my bid is missing" in office.notices()
    assert office.results(code, "A")["contestations"] == []
    office.until(code, "contest_until")
    assert office.refused("contest", "A", auction=code, text="late").startswith("gate_closed")
    office.do("answer_contest", auction=code, participant=eic("C"), text="it lost")
    assert office.results(code, "C")["contestations"][0]["answer"] == "it lost"
    office.until(code, "answer_until")
    office.do("transfer", "A", **gift)


@pytest.mark.parametrize(("name", "prompt"), [("FR>IT", False), ("CH>DE", True), ("FR>ES", True)])
def test_when_daily_rights_are_authorised(office, name, prompt):
    code = office.sell(office.capacity(name, 10, "2026-12-03")[0], 1, A=10)
    assert office.authorised("A", name, "2026-12-03") == ({"daily": 10} if prompt else {})
    office.until(code, "answer_until")
    assert office.authorised("A", name, "2026-12-03") == {"daily": 10}


def test_postponement_keeps_bids_and_a_fallback_voids_them(office):
    code = office.yearly("FR>ES")
    office.until(code, "opens")
    office.bid("A", code, (100, 9))
    fax = {"auction": code, "participant": eic("B"), "bids": bids((40, 1))}
    assert "only in a fallback" in office.refused("bid", **fax)
    office.do("postpone", auction=code, reason="outage", times={"closes": cet("2026-12-10 12:00")})
    office.at("2026-12-09 12:00")
    assert office.results(code)["state"] == "open"
    assert len(office.do("bids", "A", auction=code)["bids"]) == 1
    assert office.do("fall_back", auction=code, reason="still out")["fallback"] == "fax"
    assert office.refused("bid", "A", **fax).startswith("forbidden")
    office.do("bid", **fax)
    office.at("2026-12-10 12:00")
    assert office.won(code) == ("0.00", {"B": 40})
    assert "already cleared" in office.refused("fall_back", auction=code, reason="again")


def test_an_ife_daily_auction_falls_back_to_one_block(office):
    office.do("set_capacity", **way("FR>ES"), day="2026-12-03", mw=[30] * 23 + [10])
    daily, intraday, _ = (row["auction"] for row in office.do("list")["auctions"])
    office.until(daily, "opens")
    office.bid("C", daily, (30, 9, 1))
    office.do("fall_back", auction=daily, reason="outage")
    assert "1 bids" in office.refused("bid", "A", auction=daily, bids=bids((1, 1), (1, 2)))
    office.sell(daily, 2, A=10)
    assert [block["offered"] for block in office.results(daily)["blocks"]] == [10]
    assert office.results(daily, "A")["amount_due"] == "480.00"
    assert "no fallback" in office.refused("fall_back", auction=intraday, reason="outage")


def test_equal_share(office):
    office.admit("D", 0)
    for who in "ABD":
        office.about(who, "admit", "har", equal_share=["CH>FR"])
    office.about("D", "suspend", "har", ground="danger", reason="flooding")
    (code,) = office.capacity("CH>FR", 101, "2026-12-03")
    office.bid("C", code, (50, 9))
    office.do("fall_back", auction=code, reason="outage")
    assert "takes no bids" in office.refused("bid", "C", auction=code, bids=bids((1, 1)))
    office.until(code, "closes")
    assert office.won(code) == ("0.00", {"A": 50, "B": 50})


@pytest.mark.parametrize(("name", "rules"), [("FR>ES", "ife"), ("BE>FR", "har")])
def test_cancelling_during_contestation_undoes_rights_and_debts(office, name, rules):
    code = office.sell(office.yearly(name), 2, A=100)
    office.do("cancel", auction=code, reason="a wrong offer")
    assert office.right("A", code) is None
    assert office.account("A", rules)["unbilled"] == []
    assert "a wrong offer" in office.notices("B")
    assert "already cancelled" in office.refused("cancel", auction=code, reason="again")
    assert office.announce(name, "yearly", "2027-01-01", 90, "2026-12-20 12:00") != code


def test_ife_cannot_cancel_after_contestation_or_nomination(office):
    daily = office.sell(office.capacity("FR>ES", 10, "2026-12-03")[0], 1, A=10)
    office.at("2026-12-02 15:00")
    assert "nominated" in office.refused("cancel", auction=daily, reason="late")
    code = office.rights("FR>ES", A=10)
    assert office.refused("cancel", auction=code, reason="late").startswith("gate_closed")


def test_a_cancelled_daily_auction_takes_its_nominations_with_it(office):
    daily, intraday, _ = office.capacity("FR>ES", 10, "2026-12-03")
    office.sell(daily, 1, "answer_until", A=10)
    office.nominate("A", "FR>ES", 10, "2026-12-03", stage="daily")
    office.do("cancel", auction=daily, reason="the Spanish market cannot take it")
    office.until(intraday, "opens")
    assert office.results(intraday)["blocks"][0]["offered"] == 10
    assert office.account("A", "ife")["unbilled"] == []


@pytest.mark.parametrize(
    ("name", "cause", "percent"),
    [("BE>FR", "safety", 110), ("BE>FR", "force_majeure", 100), ("IT>FR", "safety", 100)],
)
def test_cancelling_final_rights_pays_the_last_holder(office, name, cause, percent):
    code = office.rights(name, A=100)
    office.do(
        "answer_transfer",
        "B",
        accept=True,
        transfer=office.transfer("A", "B", code, 50)["transfer"],
    )
    office.do("cancel", auction=code, reason="wrong results", cause=cause)
    for who, mwh in {"A": 100 * FEBRUARY_HOURS - 1200, "B": 1200}.items():
        paid = f"-{2 * mwh * percent // 100}.00"
        assert office.unbilled(who, "har", "cancellation") == {"2027-02": paid}
        assert office.right(who, code)["held_mwh"] == 0
    assert office.unbilled("A", "har", "purchase") == {"2027-03": "134400.00"}


def test_unpaid_instalments_are_deducted_from_a_cancellation(office):
    code = office.sell(office.yearly("BE>FR", 10), 1, "answer_until", A=10)
    office.do("cancel", auction=code, reason="wrong results")
    assert office.unbilled("A", "har", "cancellation") == {"2027-01": "-8760.00"}
    assert office.unbilled("A", "har", "instalment") == {}
    assert office.account("A")["blocked"] == "0.00"


def stand(office, who, *pairs, **more):
    office.do("shadow_bid", who, **way("DE>FR"), bids=bids(*pairs), **more)


def test_a_shadow_auction_counts_only_on_decoupling(offices):
    office = offices(funds=0)
    for bid in (70, 2), (50, 9), (10, 20):
        stand(office, "A", bid)
    stand(office, "B", (60, 5))
    unneeded, needed = (
        office.announce("DE>FR", "shadow", day, 100) for day in ("2026-12-02", "2026-12-03")
    )
    stand(office, "B", (100, 99), replace=True)  # too late for both
    assert office.results(needed)["state"] == "withheld"
    assert office.won(needed) == (None, {})
    assert office.do("bids", "A", auction=needed)["bids"][0]["won"] is None
    office.do("decouple", auction=needed)
    assert office.won(needed, 23) == ("2.00", {"A": 40, "B": 60})
    assert office.authorised("A", "DE>FR", "2026-12-03") == {"daily": 40}
    assert office.account("A")["credit_limit"] == "0.00"
    assert office.refused("contest", "A", auction=needed, text="no").startswith("gate_closed")
    office.at("2026-12-01 14:30")
    assert office.results(unneeded)["state"] == "cancelled"
    assert office.right("A", unneeded) is None


def test_a_planned_shadow_auction_freezes_at_its_announced_time(office):
    times = {"contest_until": "2026-12-02 11:30"}
    code = office.announce("DE>FR", "shadow", "2026-12-03", 100, "2026-12-02 11:00", times=times)
    assert "only standing bids" in office.refused("bid", "A", auction=code, bids=bids((1, 1)))
    stand(office, "A", (30, 1, 11))
    office.at("2026-12-02 12:00")
    stand(office, "B", (30, 1))
    assert local(office.do("decouple", auction=code)["contest_until"]) == "2026-12-02 12:30"
    assert [office.won(code, block)[1] for block in (9, 10)] == [{}, {"A": 30}]
    office.do("contest", "A", auction=code, text="too little")


def test_a_failed_shadow_auction_falls_back_to_equal_share(office):
    office.about("B", "admit", "har", equal_share=["DE>FR"])
    stand(office, "A", (30, 1))
    code = office.announce("DE>FR", "shadow", "2026-12-03", 100)
    office.do("fall_back", auction=code, reason="outage")
    office.do("decouple", auction=code)
    assert office.won(code) == ("0.00", {"B": 100})


def test_a_registration_for_fallback_only_gives_nothing_else(office):
    office.about("A", "admit", "har", fallback_only=True)
    stand(office, "A", (30, 1))
    code = office.yearly("DE>FR")
    office.until(code, "opens")
    assert "replace coupling" in office.refused("bid", "A", auction=code, bids=bids((1, 1)))
    assert "replace coupling" in office.refused("board", "A")
