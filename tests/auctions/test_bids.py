"""Bids, their limits, credit and results (IFE 4.02, Section V; HAR 4.03, 5.01, 5.02)."""

from tests.auctions.office import bids, span, way
from tests.support.messages import eic


def own(office, who, code):
    return [(bid["mw"], bid["price"]) for bid in office.do("bids", who, auction=code)["bids"]]


def opened(office, code):
    office.until(code, "opens")
    return code


def test_ife_files_replace_and_a_faulty_one_leaves_the_earlier_standing(office):
    code = opened(office, office.yearly("FR>ES"))
    office.bid("A", code, (20, 5))
    office.bid("A", code, (300, 4))
    for faulty, why in [
        (bids(*[(1, 9)] * 11), "bids[10]: a participant may have 10 bids"),
        ([*bids((1, 9)), {"mw": 1, "price": 100_001, "line": 7}], "line 7: a price is from"),
        (bids((1, 9), (0, 9)), "mw"),
        (bids((1.5, 9)), "mw"),
        (bids((1, "8.125")), "two decimals"),
        (bids((1, -1)), "negative"),
        (bids((1, "NaN")), "price"),
        (bids((1, 1, 3)), "sells one block"),
        ([{"mw": 1, "price": 1, **span("2027-01-01", "2027-07-01")}], "the whole period"),
    ]:
        assert why in office.refused("bid", "A", auction=code, bids=faulty)
    assert "are for ES>FR" in office.refused("bid", "A", auction=code, bids=[], **way("ES>FR"))
    assert own(office, "A", code) == [(300, "4.00")]
    office.bid("A", code)
    assert own(office, "A", code) == []


def test_har_submissions_add_up_to_the_offer_or_the_cap(office):
    small, large = office.yearly("BE>FR", 50), office.yearly("FR>BE", 400)
    office.until(small, "opens")
    office.bid("A", small, (30, 6))
    assert "offer of 50 MW" in office.refused("bid", "A", auction=small, bids=bids((21, 5)))
    office.bid("A", small, (20, 4))
    assert own(office, "A", small) == [(30, "6.00"), (20, "4.00")]
    office.bid("A", small, *[(1, 1)] * 20, replace=True)
    assert "20 bids" in office.refused("bid", "A", auction=small, bids=bids((1, 5)))
    office.bid("A", large, (325, 1))
    assert "325 MW" in office.refused("bid", "A", auction=large, bids=bids((1, 5)))


def test_a_retry_of_a_submission_adds_nothing(office):
    code = opened(office, office.yearly("BE>FR"))
    assert office.bid("A", code, (30, 6), id="1") == office.bid("A", code, (30, "6.00"), id="1")
    assert own(office, "A", code) == [(30, "6.00")]


def test_hourly_bids_name_their_hours_and_are_counted_by_block(office):
    code = opened(office, office.capacity("FR>ES", 10, "2026-12-03")[0])
    asked = bids(*[(1, 3, 1)] * 10, (10, 4, "01:00-02:00"))
    asked.append({"mw": 7, "price": 5, **span("2026-12-03 02:00", "2026-12-03 04:00")})
    office.do("bid", "A", auction=code, bids=asked)
    assert "has no" in office.refused("bid", "B", auction=code, bids=bids((1, 1, 25)))
    office.bid("B", code, (4, 1))
    office.until(code, "closes")
    assert [office.won(code, block) for block in range(5)] == [
        ("3.00", {"A": 10}),
        ("4.00", {"A": 10}),
        ("1.00", {"A": 7, "B": 3}),
        ("1.00", {"A": 7, "B": 3}),
        ("0.00", {"B": 4}),
    ]


def test_a_registration_bounds_directions_and_bids_plus_holdings(office):
    office.about("A", "admit", "ife", directions=["FR>ES"], max_mw=100)
    back = office.yearly("ES>FR")
    office.until(back, "opens")
    assert "does not cover ES>FR" in office.refused("bid", "A", auction=back, bids=bids((1, 1)))
    office.sell(office.yearly("FR>ES", 60), 1, A=60)
    code = opened(office, office.february("FR>ES"))
    assert "may total 40 MW" in office.refused("bid", "A", auction=code, bids=bids((41, 1)))
    office.bid("A", code, (40, 1))


def test_only_the_entitled_bid_and_win(office):
    code = opened(office, office.yearly("FR>ES", 10))
    office.tokens["D"] = office.market.register("D")
    assert "not admitted" in office.refused("bid", "D", auction=code, bids=bids((1, 1)))
    office.about("D", "admit", "ife")
    office.lodge("D", "RTE")
    assert "guarantee" in office.refused("bid", "D", auction=code, bids=bids((1, 1)))
    office.bid("A", code, (10, 9))
    office.bid("B", code, (10, 1))
    office.about("A", "suspend", "ife", ground="entry_condition", reason="no licence")
    office.until(code, "closes")
    assert office.won(code) == ("0.00", {"B": 10})
    assert "not entitled" in office.do("bids", "A", auction=code)["bids"][0]["why"]


def test_the_credit_iteration_of_a_yearly_auction(offices):
    office = offices(funds=0)
    for who, funds in {"A": "262799.99", "B": 200_000, "C": 87_600}.items():
        office.about(who, "deposit", "har", amount=funds)
    office.admit("D", 1_000_000)
    code = opened(office, office.yearly("BE>FR"))
    for who, bid in {"A": (60, 5), "B": (70, 3), "C": (50, 2), "D": (60, 1)}.items():
        office.bid(who, code, bid)
    office.until(code, "closes")
    assert office.won(code) == ("1.00", {"C": 50})
    assert "credit limit" in office.do("bids", "B", auction=code)["bids"][0]["why"]
    account = office.account("C")
    assert (account["blocked"], account["credit_limit"]) == ("73000.00", "14600.00")


def test_auctions_that_close_together_cannot_use_the_same_credit(offices):
    office = offices(funds=672 * 10)
    codes = [office.february(name, 10) for name in ("BE>FR", "FR>BE")]
    office.until(codes[0], "opens")
    for code in codes:
        office.bid("A", code, (10, 1))
        office.bid("B", code, (1, "0.50"))
    office.until(codes[0], "closes")
    assert [office.won(code) for code in codes] == [("1.00", {"A": 10}), ("0.00", {"B": 1})]


def test_daily_credit_counts_bid_prices_on_all_borders_with_tax(offices):
    office = offices(funds=1_000)
    office.about("A", "admit", "har", withholding_percent=20)
    (one,), (other,) = (office.capacity(name, 100, "2026-12-03") for name in ("CH>DE", "CH>FR"))
    office.until(one, "opens")
    office.bid("A", one, (50, 10, 1))
    why = office.refused("bid", "A", auction=other, bids=bids((30, 10, 1), (1, "0.01", 2)))
    assert "1000.01 EUR, over your credit limit of 1000.00" in why
    office.bid("A", other, (30, 10, 1))
    office.until(one, "closes")  # uncongested, so it costs nothing and frees its share
    office.bid("A", other, (50, 10, 1))


def test_pre_bids_are_checked_when_the_gate_opens(offices):
    office = offices(funds=1_000)
    (code,) = office.capacity("CH>DE", 100, "2026-12-03")
    office.bid("A", code, (60, 1, 1))
    office.bid("A", code, (60, 2, 1))
    office.bid("A", code, (10, 100, 2))
    office.bid("A", code, (40, 3, 1))
    office.until(code, "opens")
    assert own(office, "A", code) == [(60, "1.00"), (40, "3.00")]
    assert "exceed the MW" in office.notices("A")
    assert "exceed your credit limit" in office.notices("A")


def test_public_results_follow_own_ones_and_name_no_bidder(office):
    code = opened(office, office.capacity("FR>ES", 10, "2026-12-03")[0])
    office.bid("A", code, (6, 5), (3, 2))
    office.bid("B", code, (6, 2))
    office.until(code, "closes")
    assert office.results(code, "A")["blocks"][0]["price"] == "2.00"
    assert office.results(code, "C")["blocks"][0]["price"] is None
    assert office.refused("curve", "A", auction=code, hour=1).startswith("not_published")
    office.until(code, "publishes")
    public = office.market.send(None, {"op": "auction_results", "auction": code})
    figures = "offered", "price", "requested", "allocated", "bidders", "winners", "won"
    assert [public["blocks"][0][key] for key in figures] == [10, "2.00", 15, 9, 2, 2, None]
    assert public["holders"] == []
    office.at("2027-01-05")  # from the archive
    levels = office.do("curve", "C", auction=code, hour=1)["levels"]
    assert levels == [{"price": "5.00", "mw": 6}, {"price": "2.00", "mw": 9}]
    assert office.won(code) == ("2.00", {"A": 7, "B": 2})
    assert office.refused("results", "B", auction=code, participant=eic("A")).startswith("forbid")


def test_har_names_long_term_holders_and_ife_its_signatories(office):
    code = office.sell(office.yearly("BE>FR"), 1, A=100)
    assert office.results(code, "C")["holders"] == [eic("A")]
    assert office.do("borders", "C")["signatories"] == [eic(who) for who in "ABC"]
