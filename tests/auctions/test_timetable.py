"""Products, and auctions that run by the clock (IFE 2.03, 4.01; HAR 2.02, 4.01, 4.02)."""

import pytest

from tests.auctions.office import bids, cet, local, settings, span, way


def times(office, code, *steps):
    return [local(office.results(code)[step]) for step in steps]


def test_a_day_of_france_spain_is_announced_with_its_capacity(office):
    codes = office.capacity("FR>ES", 500, "2026-12-03")
    assert [times(office, code, "opens", "closes", "publishes") for code in codes] == [
        ["2026-12-02 08:35", "2026-12-02 09:15", "2026-12-02 09:45"],
        ["2026-12-02 16:05", "2026-12-02 16:45", "2026-12-02 17:10"],
        ["2026-12-03 11:05", "2026-12-03 11:45", "2026-12-03 12:10"],
    ]
    assert [office.results(code)["hours"] for code in codes] == [24, 24, 9]
    assert office.capacity("FR>ES", 400, "2026-12-03") == []
    listed = office.do("list", **way("FR>ES"), day="2026-12-03")["auctions"]
    assert [row["auction"] for row in listed] == codes


def test_the_daily_gates_of_the_harmonised_borders(office):
    gates = {"FR>IT": "07:45 08:15", "AT>CH": "09:00 09:30", "CH>DE": "09:00 09:30"}
    for name, expected in (gates | {"CH>FR": "09:00 09:45"}).items():
        (code,) = office.capacity(name, 100, "2026-12-03")
        assert " ".join(at[11:] for at in times(office, code, "opens", "closes")) == expected
    assert office.capacity("DE>FR", 100, "2026-12-03") == []
    assert office.capacity("SI>IT", 100, "2026-12-03") == []


@pytest.mark.parametrize(
    ("name", "horizon", "closes", "opens", "resales"),
    [
        ("FR>ES", "yearly", "2026-12-14", "2026-12-04", None),  # 8 December is a Spanish holiday
        ("FR>BE", "yearly", "2026-12-14", "2026-12-07", None),
        ("FR>ES", "monthly", "2026-12-09", "2026-12-04", "2026-12-02"),
        ("FR>BE", "monthly", "2026-12-09", "2026-12-07", "2026-12-03"),
    ],
)
def test_long_term_deadlines_count_their_own_days(office, name, horizon, closes, opens, resales):
    code = office.announce(name, horizon, "2027-01-01", 100, f"{closes} 12:00")
    assert times(office, code, "opens") == [f"{opens} 12:00"]
    until = office.results(code)["resales_until"]
    assert (until and local(until)) == (resales and f"{resales} 12:00")


def test_the_gate_opens_and_closes_on_the_instant(office):
    code, *_ = office.capacity("FR>ES", 10, "2026-12-03")
    office.at("2026-12-02 08:34:59")
    assert office.refused("bid", "A", auction=code, bids=bids((8, 3))).startswith("gate_not_open")
    office.at("2026-12-02 08:35")
    office.bid("A", code, (8, 3))
    office.at("2026-12-02 09:14:59")
    office.bid("B", code, (8, "2.50"))
    office.at("2026-12-02 09:15")
    assert office.refused("bid", "C", auction=code, bids=bids((8, 9))).startswith("gate_closed")
    assert office.won(code) == ("2.50", {"A": 8, "B": 2})
    assert office.results(code, "A")["amount_due"] == "480.00"
    assert f"{code}: you get 48 MWh for 120.00 EUR." in office.notices("B")


def test_a_server_that_was_down_catches_up_in_order(office):
    daily, first, _ = office.capacity("FR>ES", 10, "2026-12-03")
    office.until(daily, "opens")
    office.bid("A", daily, (10, 3))
    office.market.restart()
    office.at("2026-12-02 16:10")
    assert office.won(daily) == ("0.00", {"A": 10})
    assert office.results(first)["blocks"][0]["offered"] == 10  # A nominated nothing by 15:00


@pytest.mark.parametrize(("day", "hours"), [("2027-03-28", 23), ("2027-10-31", 25)])
def test_days_on_which_the_clocks_change(offices, day, hours):
    office = offices(clock=cet(f"{day[:8]}20 08:00"))
    daily, _, second = office.capacity("FR>ES", 10, day)
    office.sell(daily, 2, A=10)
    assert office.results(daily, "A")["amount_due"] == f"{20 * hours}.00"
    assert office.nominate("A", "FR>ES", 7, day, stage="daily")["nominated"] == [7] * hours
    office.until(second, "opens")
    blocks = office.results(second)["blocks"]
    assert (blocks[0]["hour"], local(blocks[0]["start"])) == (hours - 8, f"{day} 15:00")
    assert [block["offered"] for block in blocks] == [3] * 9


@pytest.mark.parametrize(
    ("name", "product", "hours"),
    [  # January 2027 has 21 weekdays and 5 Saturdays, and Italy keeps the 1st and the 6th
        ("IT>FR", "base", 744),
        ("IT>FR", "peak", 21 * 12),
        ("IT>FR", "off_peak", 744 - 21 * 12),
        ("FR>IT", "peak", 19 * 12),
        ("IT>GR", "peak", 26 * 16),
        ("GR>IT", "off_peak", 744 - 24 * 16),
    ],
)
def test_the_hours_of_a_product(office, name, product, hours):
    code = office.announce(name, "monthly", "2027-01-01", 10, "2026-12-09 12:00", product=product)
    office.sell(code, 2, A=10)
    assert office.results(code, "A")["amount_due"] == f"{20 * hours}.00"
    assert office.right("A", code)["held_mwh"] == 10 * hours


def test_maintenance_scales_awards_and_is_not_paid_for(office):
    periods = [
        {**span("2027-02-10", "2027-02-11"), "mw": 50},
        {**span("2027-02-20", "2027-02-21"), "mw": 0},
    ]
    code = office.sell(office.february("FR>ES", maintenance=periods), 1, A=75, B=25)
    days = ["2027-02-09 23:00", "2027-02-10 00:00", "2027-02-20 12:00"]
    assert [office.held("A", code, at) for at in days] == [75, 37, 0]
    assert office.results(code, "A")["amount_due"] == f"{24 * (26 * 75 + 37)}.00"
    assert office.unbilled("A", "ife", "reduction") == {}


def test_what_cannot_be_announced(office):
    office.yearly("FR>ES")
    office.yearly("BE>NL")
    office.yearly("BE>NL", session=2)
    good = {"horizon": "monthly", "day": "2027-02-01", "offered": [10]}
    good["times"] = {"closes": cet("2027-01-20 12:00")}
    gap = {**span("2027-02-10", "2027-02-11"), "mw": 0}
    for name, changed, why in [
        ("FR>ES", {"horizon": "yearly", "day": "2027-01-01"}, "already sells this product"),
        ("FR>BE", {"horizon": "yearly", "day": "2027-01-01", "session": 2}, "has 1 yearly"),
        ("FR>ES", {"product": "peak"}, "no monthly peak product"),
        ("FR>IT", {"product": "off_peak"}, "no monthly off_peak product"),
        ("FR>BE", {"horizon": "daily"}, "has yearly, monthly, shadow auctions"),
        ("FR>IT", {"horizon": "intraday"}, "has yearly, monthly, daily auctions"),
        ("FR>ES", {"day": "2027-02-02"}, "first day of its month"),
        ("FR>ES", {"offered": None}, "needs the capacity"),
        ("FR>ES", {"times": None}, "needs its gate closure"),
        ("FR>ES", {"times": {"closes": cet("2026-11-30")}}, "is not after"),
        ("FR>ES", {"times": {"closes": cet("2027-01-31 08:00")}}, "miss their nomination"),
        ("FR>BE", {"maintenance": [gap]}, "has no such periods"),
        ("FR>ES", {"maintenance": [gap, gap]}, "must not overlap"),
        ("ES>DE", {}, "unknown_border"),
    ]:
        assert why in office.refused("announce", **way(name), **good | changed)
    assert office.refused("announce", "A", **way("FR>ES"), **good).startswith("forbidden")


def test_an_auction_without_capacity_is_cancelled_at_its_opening(office):
    code = office.announce("FR>ES", "daily", "2026-12-03")
    office.until(code, "opens")
    assert office.results(code)["state"] == "cancelled"


def test_revised_times_apply_to_rights_that_are_already_sold(office):
    office.rights("DE>FR", A=10)
    office.capacity("DE>FR", 100)
    office.at("2027-02-08 13:00")
    revised = settings("har")
    border = next(b for b in revised["borders"] if b["zones"] == ["DE", "FR"])
    border |= {"authorise_at": "17:00:00", "nominate_long_term_at": "08:00:00"}
    border["daily"]["nominate"][0]["at"] = "15:30:00"
    office.do("setup", settings=revised)
    office.at("2027-02-08 16:59")
    assert office.authorised("A", "DE>FR") == {}
    office.at("2027-02-08 17:00")
    office.nominate("A", "DE>FR", 4)
    office.at("2027-02-09 15:30")
    assert set(office.market.book(way("DE>FR"), "2027-02-10", "offered").values()) == {96}


def test_faulty_settings_change_nothing(office):
    revised = settings("har")
    del revised["borders"][0]
    assert "must stay" in office.refused("setup", settings=revised)
    revised = settings("ife")
    revised["borders"][0]["daily"]["closes"] = "08:00:00"
    assert "times must rise" in office.refused("setup", settings=revised)
    assert len(office.do("borders")["directions"]) == 26
