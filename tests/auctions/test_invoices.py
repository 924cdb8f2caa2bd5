"""Invoices, payments, guarantees and suspension (IFE 3.02, 3.05, 8.02, 8.03; HAR 3.04, 9.03, 9.04)."""

import pytest

from tests.auctions.office import bids, local, span, way
from tests.support.messages import eic


def papers(office, who, rules, *fields):
    return [tuple(paper[field] for field in fields) for paper in office.invoices(who, rules)]


def state(office, rules, who="A"):
    return office.standing(who, rules)["state"]


def test_ife_invoices_by_issuer_with_a_line_a_day_and_no_set_off(office):
    yearly = office.sell(office.yearly("ES>FR", 7), "1.37", A=7)
    monthly = office.announce("ES>FR", "monthly", "2027-01-01", 0, "2026-12-21 12:00")
    office.do("resell", "A", auction=monthly, rights=yearly, mw=7)
    office.sell(monthly, 2, B=7)
    office.at("2027-01-12")
    back, there = (office.capacity(name, 10, "2027-01-13") for name in ("ES>FR", "FR>ES"))
    for stage, price in (0, 1), (1, 2):
        office.sell(back[stage], price, "opens", A=10)
        office.sell(there[stage], price, A=10)
    office.at("2027-02-28 09:00")
    assert papers(office, "A", "ife", "issuer", "issued", "due", "total") == [
        ("REE", "2027-01-30", "2027-03-01", "7000.70"),
        ("REE", "2027-02-28", "2027-03-30", "-10416.00"),
        ("REE", "2027-02-28", "2027-03-30", "8200.70"),
        ("RTE", "2027-02-28", "2027-03-30", "240.00"),
    ]
    lines = office.invoices("A", "ife")[2]["lines"]
    assert [(row["direction"], row["mwh"], row["average_price"]) for row in lines[1:]] == [
        ("ES>FR", 480, "1.50"),
        ("FR>ES", 240, "2.00"),
    ]
    assert office.refused("invoices", "B", rules="ife", participant=eic("A")).startswith("forbid")


def test_har_blocks_collects_and_releases_twelve_instalments(office):
    gap = [{**span("2027-06-01 00:00", "2027-06-01 10:00"), "mw": 0}]
    office.sell(office.yearly("IT>FR", 7, maintenance=gap), "1.37", A=7)
    for time, instalments in [
        ("2027-02-01 08:59", 2),
        ("2027-02-01 09:00", 3),
        ("2027-02-05 08:59", 3),
        ("2027-02-05 09:00", 2),
    ]:
        office.at(time)
        assert office.account("A")["blocked"] == f"{6992.70 * instalments:.2f}"
    office.at("2028-01-08")
    assert office.billed("A", "har", "instalment") == ["6992.70"] * 11 + ["6992.80"]
    account = office.account("A")
    assert (account["funds"], account["blocked"]) == ("9916087.50", "0.00")


def test_tax_is_grossed_up_on_the_block_and_the_invoice(office):
    office.about("A", "admit", "har", withholding_percent=15)
    office.rights("IT>FR", 1, A=10)
    assert office.account("A")["blocked"] == "7905.88"
    assert "only 9992094.12" in office.refused_about("A", "deposit", "har", amount=-9_992_095)
    office.at("2027-03-05 09:00")
    assert papers(office, "A", "har", "total", "due", "paid") == [
        ("-6720.00", "2027-03-12", None),  # no daily auction took what it left unused
        ("7905.88", "2027-03-05", "2027-03-05"),
    ]
    assert office.billed("A", "har", "gross_up") == ["1185.88"]
    office.at("2027-03-13")
    office.about("A", "pay", "har", invoice=1)
    assert office.billed("A", "har", "interest") == ["-140.00"]  # the office was late


def test_a_line_is_rounded_once(office):
    office.rights("FR>IT", "7.35", A=15)
    office.reduce("FR>IT", end="2027-02-10 13:00", coefficient=0)
    office.at("2027-03-05 09:00")
    assert "-363.83" in office.billed("A", "har", "reduction")


@pytest.fixture
def billed(office):
    """RTE's invoice 1 to A, for 268,800 EUR, is due on 2027-03-30."""
    office.rights("FR>ES", 4, A=100)
    office.at("2027-02-28 09:00")
    return office


def test_a_payment_on_the_due_date_costs_only_the_fee_for_a_missing_number(billed):
    billed.at("2027-03-30 23:59")
    billed.about("A", "pay", "ife", invoice=1, missing_reference=True)
    assert "was paid on" in billed.refused_about("A", "pay", "ife", invoice=1)
    billed.at("2027-04-01")
    assert billed.billed("A", "ife", "fee") == ["100.00"]
    assert (billed.billed("A", "ife", "interest"), state(billed, "ife")) == ([], "entitled")


def test_one_late_ife_payment_is_one_incident_with_interest(billed):
    billed.at("2027-03-31")
    assert state(billed, "ife") == "suspended"
    assert "lasts until" in billed.refused_about("A", "reinstate", "ife")
    billed.at("2027-04-19 10:00")
    billed.about("A", "pay", "ife", invoice=1)
    assert billed.billed("A", "ife", "interest") == ["1347.68"]  # 9.15% for 20 days
    billed.at("2027-04-20 14:59")
    assert billed.standing("A", "ife")["incidents"] == ["2027-03-31"]
    assert local(billed.about("A", "reinstate", "ife")["returns"]) == "2027-04-21 00:00"


def test_a_guarantee_is_called_and_must_then_be_larger(billed):
    billed.at("2027-04-19 10:00")
    assert "from 2027-04-20" in billed.refused_about("A", "call_guarantee", "ife", invoice=1)
    billed.at("2027-04-20 10:00")
    assert billed.about("A", "call_guarantee", "ife", invoice=1)["total"] == "168800.00"
    billed.at("2027-04-30 10:00")
    billed.about("A", "pay", "ife", invoice=1)
    assert billed.billed("A", "ife", "interest") == ["1838.22"]  # 21 days on all, 10 on the rest
    guarantees = billed.about("A", "demand_guarantee", "ife", issuer="RTE")["guarantees"]
    assert (guarantees[1]["amount"], guarantees[1]["demanded"]) == ("0.00", "200000.00")
    assert "too small" in billed.refused_about("A", "reinstate", "ife")


@pytest.mark.parametrize(("lodged", "then"), [(268_800, "entitled"), (268_799, "suspended")])
def test_a_guarantee_must_cover_what_is_owed(billed, lodged, then):
    assert "covers what is owed" in billed.refused_about(
        "A", "demand_guarantee", "ife", issuer="REE"
    )
    billed.at("2027-03-01 10:00")
    billed.about("A", "demand_guarantee", "ife", issuer="RTE")
    billed.lodge("A", "RTE", lodged)
    billed.at("2027-03-11 09:59")
    assert state(billed, "ife") == "entitled"
    billed.at("2027-03-11 10:00")
    assert state(billed, "ife") == then


def test_a_guarantee_must_be_replaced_ninety_days_before_it_expires(office):
    for who in "AB":
        office.lodge(who, "RTE", expires="2027-03-05")
    office.lodge("B", "RTE")
    office.at("2026-12-04 23:59")
    assert state(office, "ife") == "entitled"
    office.at("2026-12-05")
    assert [state(office, "ife", who) for who in "AB"] == ["suspended", "entitled"]


@pytest.mark.parametrize(("topped_up", "then"), [(True, "entitled"), (False, "suspended")])
def test_a_har_shortfall_has_five_working_days(offices, topped_up, then):
    office = offices(funds=2 * 7_300)
    yearly = office.sell(office.yearly("BE>FR", 10), 1, "answer_until", A=10)
    march = office.announce("BE>FR", "monthly", "2027-03-01", 0, "2027-02-20 12:00")
    office.do("resell", "A", auction=march, rights=yearly, mw=4)
    office.at("2027-02-08 08:59")
    assert "7300.00 EUR is missing" in office.notices("A")
    office.about("A", "deposit", "har", amount=7_300 if topped_up else 7_299)
    office.at("2027-02-08 09:00")
    assert state(office, "har") == then
    assert bool(office.right("A", yearly)["resales"]) == topped_up


def test_a_participant_without_an_account_pays_shadow_auctions_by_transfer(offices):
    office = offices(funds=0)
    office.about("A", "admit", "har", fallback_only=True, business_account=False)
    for who, price in ("A", 3), ("B", 1):
        office.do("shadow_bid", who, **way("DE>FR"), bids=bids((10, price)))
    office.do("decouple", auction=office.announce("DE>FR", "shadow", "2026-12-03", 10))
    office.at("2027-01-15")
    assert papers(office, "A", "har", "issued", "due", "total") == [
        ("2027-01-05", "2027-01-11", "720.00")
    ]
    assert state(office, "har") == "entitled"
    office.at("2027-01-19 10:00")
    assert state(office, "har") == "suspended"
    office.about("A", "pay", "har", invoice=1)
    assert office.billed("A", "har", "interest") == ["140.00"]
    assert "interest" in office.refused_about("A", "reinstate", "har")
    office.about("A", "pay", "har", invoice=2)
    office.about("A", "reinstate", "har")


def test_an_upheld_har_dispute_is_refunded_with_interest(office):
    office.rights("BE>FR", A=100)
    office.at("2027-04-04 12:00")
    office.do("dispute", "A", rules="har", invoice=1, text="too much")
    answer = {"invoice": 1, "text": "agreed"}
    assert "refund" in office.refused_about("A", "resolve_dispute", "har", **answer, refund=134_401)
    office.about("A", "resolve_dispute", "har", **answer, refund=36_500)
    assert office.invoices("A", "har")[-1]["total"] == "-36774.50"  # 9.15% for 30 days
    office.at("2027-04-05")
    assert "until 2027-04-04" in office.refused("dispute", "A", rules="har", invoice=1, text="more")


@pytest.mark.parametrize(("name", "rules"), [("FR>ES", "ife"), ("CH>FR", "har")])
def test_suspended_rights_return_to_the_daily_auction_unpaid(office, name, rules):
    code = office.rights(name, A=100)
    office.at("2027-01-31 07:00")
    office.nominate("A", name, 60, "2027-02-01")
    office.about("A", "suspend", rules, ground="entry_condition", reason="no licence")
    daily = office.capacity(name, 100, "2027-02-01")[0]
    for op, fields in {
        "nominate": {**way(name), "day": "2027-02-01", "mw": [1]},
        "transfer": {"auction": code, "recipient": eic("B"), "mw": 1}
        | span("2027-02-10", "2027-02-11"),
        "bid": {"auction": daily, "bids": bids((1, 1))},
    }.items():
        assert office.refused(op, "A", **fields).startswith("suspended")
    office.sell(daily, 3, B=100)
    assert office.won(daily) == ("3.00", {"B": 100})
    office.at("2027-02-01 15:00")
    assert local(office.about("A", "reinstate", rules)["returns"]) == "2027-02-03 00:00"
    office.at("2027-02-03 07:00")
    assert {row["kind"] for row in office.account("A", rules)["unbilled"]} == {"purchase"}
    assert office.nominate("A", name, 100, "2027-02-04")["nominated"] == [100] * 24


def test_a_breach_needs_notice_and_time(office):
    breach = {"ground": "breach", "reason": "late reports"}
    for op, rules, early, in_time in [
        ("end", "ife", "2026-12-11 07:59", "2026-12-11 08:01"),
        ("suspend", "har", "2027-01-05 08:00", "2027-01-05 08:02"),
    ]:
        assert "formal notice first" in office.refused_about("A", op, rules, **breach)
        office.about("A", "warn", rules, reason="late reports")
        office.at(early)
        assert office.refused_about("A", op, rules, **breach).startswith("gate_not_open")
        office.at(in_time)
        office.about("A", op, rules, **breach)
    assert (state(office, "ife"), state(office, "har")) == ("ended", "suspended")
    long = {"ground": "long_suspension", "reason": "no cure"}
    office.at("2027-07-05 12:00")
    assert office.refused_about("A", "end", "har", **long).startswith("gate_not_open")
    office.at("2027-07-06")
    office.about("A", "end", "har", **long)
    assert "permanent" in office.refused_about("A", "admit", "har")


def test_leaving_takes_ten_days_loses_rights_and_keeps_debts(office):
    code = office.rights("FR>ES", A=100)
    office.about("A", "suspend", "ife", ground="entry_condition", reason="no licence")
    assert office.refused("end", "A", rules="ife", ground="fraud", reason="x").startswith("forbid")
    leaving = office.do("end", "A", rules="ife", ground="request", reason="we are leaving")
    assert (leaving["state"], leaving["reason"]) == ("suspended", "no licence")
    office.at("2027-02-28 09:00")
    assert office.standing("A", "ife")["reason"] == "we are leaving"
    assert office.held("A", code, "2027-02-10 00:00") == 0
    assert "every invoice paid" in office.refused_about("A", "admit", "ife")
    assert office.about("A", "pay", "ife", invoice=1)["total"] == "134400.00"
    assert office.about("A", "admit", "ife")["state"] == "entitled"
