"""Reductions and unused rights, and what each earns (IFE 2.06, 8.01; HAR 2.05, 2.06, 8, 9.02)."""

import pytest

from tests.auctions.office import bids, cut, rules_of, way

TEN = "2027-02-10 10:00"


def owed(office, name, kind, who="A"):
    return office.unbilled(who, rules_of(name), kind).get("2027-03")


def relieved(office):
    return [office.unbilled(who, "ife", "force_majeure_relief").get("2027-02") for who in "AB"]


def spread_of(office, name, spread, **more):
    exporter, importer = (zone.replace("IT", "IT_NORD") for zone in name.split(">"))
    office.prices(**{exporter: 40, importer: 40 + spread}, **more)


def test_each_holding_is_rounded_down_by_itself(office):
    yearly = office.sell(office.yearly("BE>FR"), 1, A=100)
    monthly = office.rights("BE>FR", A=55, B=45)
    assert office.reduce("BE>FR", capacity_mw=133) == 2 * (200 - 131)
    holdings = ("A", yearly), ("A", monthly), ("B", monthly)
    assert [office.held(*holding, TEN) for holding in holdings] == [66, 36, 29]
    assert office.held("A", yearly, "2027-02-10 12:00") == 100
    assert "are reduced by 32 MWh" in office.notices("B")


def test_ife_may_cut_one_horizon(office):
    yearly = office.sell(office.yearly("FR>ES"), 1, A=100)
    monthly = office.rights("FR>ES", A=100)
    office.reduce("FR>ES", what="monthly", coefficient=0.29)
    assert [office.held("A", code, TEN) for code in (yearly, monthly)] == [100, 29]


@pytest.mark.parametrize(
    ("name", "cause", "amount"),
    [  # 100 MWh, bought at 2, with a spread of 80
        ("FR>ES", "safety", "-2400.00"),
        ("ES>FR", "safety", "-7000.00"),
        ("BE>FR", "safety", "-8000.00"),
        ("BE>FR", "force_majeure", "-200.00"),
        ("CH>FR", "safety", "-220.00"),
        ("CH>DE", "safety", "-220.00"),
        ("FR>IT", "safety", "-220.00"),
        ("FR>IT", "force_majeure", "-200.00"),
        ("IT>FR", "safety", "-200.00"),
    ],
)
def test_what_a_reduction_pays(office, name, cause, amount):
    office.rights(name, A=100)
    office.reduce(name, cause, coefficient=0.5)
    spread_of(office, name, 80)
    assert owed(office, name, "reduction") == amount


def test_ife_pays_the_holder_for_safety_and_relieves_the_buyer_for_force_majeure(office):
    office.transfer("A", "B", office.rights("FR>ES", A=100), 100)
    spread_of(office, "FR>ES", 10)
    office.reduce("FR>ES", coefficient=0.8)
    office.reduce("FR>ES", "force_majeure", coefficient=0.5)
    assert [owed(office, "FR>ES", "reduction", who) for who in "AB"] == [None, "-400.00"]
    office.at("2027-02-08 16:00")
    office.reduce("FR>ES", "force_majeure", coefficient=0)  # after authorisation it earns nothing
    assert relieved(office) == ["-160.00", None]
    assert office.authorised("B", "FR>ES") == {"long_term": 0}


def test_ife_does_not_invoice_the_hours_that_force_majeure_took(office):
    office.rights("FR>ES", A=100)
    office.reduce("FR>ES", "force_majeure", coefficient=0.25)
    office.at("2027-02-28 09:00")
    (invoice,) = office.invoices("A", "ife")
    assert invoice["total"] == "134100.00"  # 100 MW for 670 hours and 25 MW for 2, at 2


@pytest.mark.parametrize("seller", "AC")
def test_force_majeure_relieves_a_resold_right_once(office, seller):
    yearly = office.sell(office.yearly("FR>ES"), 1, A=100)
    monthly = office.february("FR>ES", 0)
    if seller != "A":
        office.transfer("A", seller, yearly, 60, "2027-02-01", "2027-03-01")
    office.do("resell", seller, auction=monthly, rights=yearly, mw=60)
    office.sell(monthly, 5, B=60)
    office.reduce("FR>ES", "force_majeure", coefficient=0)
    assert relieved(office) == ["-80.00", "-600.00"]


@pytest.mark.parametrize(
    ("name", "allowed"), [("FR>ES", False), ("BE>FR", False), ("FR>IT", False), ("IT>FR", True)]
)
def test_safety_after_authorisation(office, name, allowed):
    office.rights(name, A=100)
    office.at("2027-02-09 07:00")
    office.nominate("A", name, 80)
    if not allowed:
        assert "only force majeure" in office.refused("reduce", **cut(name, coefficient=0.5))
    office.reduce(name, "safety" if allowed else "force_majeure", coefficient=0.5)
    assert office.authorised("A", name, field="nominated") == {"long_term": 50}
    office.at("2027-02-09 08:30")
    assert "became firm" in office.refused("reduce", **cut(name, "force_majeure", coefficient=0))


@pytest.mark.parametrize(("name", "paid"), [("FR>ES", None), ("FR>IT", None), ("CH>DE", "-33.00")])
def test_safety_and_daily_rights(office, name, paid):
    office.at("2027-02-09 07:00")
    office.sell(office.capacity(name, 10)[0], 3, A=10)
    fields = cut(name, what="daily", coefficient=0.5)
    if paid:
        office.do("reduce", **fields)
    else:
        assert office.refused("reduce", **fields).startswith("forbidden")
    assert owed(office, name, "reduction") == paid


def test_faulty_reductions_change_nothing(office):
    code = office.rights("BE>FR", A=100)
    office.at("2027-02-08 14:00")
    for changed, why in [
        ({}, "either coefficient or capacity_mw"),
        ({"coefficient": 1.5}, "coefficient"),
        ({"coefficient": 0, "what": "yearly"}, "alike"),
        ({"coefficient": 0, "what": "intraday_1"}, "has no intraday_1"),
        ({"coefficient": 0, "start": "2027-02-01"}, "delivered"),
        ({"coefficient": 0, "end": "2027-06-01"}, "62 days"),
        ({"coefficient": 0, "end": "2027-02-20"}, "only force majeure"),
    ]:
        assert why in office.refused("reduce", **cut("BE>FR", **changed))
    assert office.right("A", code)["reduced_mwh"] == 0


def nominated(office, name):
    office.rights(name, A=100)
    office.at("2027-02-09 07:00")
    office.nominate("A", name, 100)
    office.at("2027-02-09 09:00")


@pytest.mark.parametrize(
    ("name", "cause", "amount"),
    [
        ("CH>DE", "safety", "-220.00"),
        ("AT>CH", "safety", "-200.00"),
        ("AT>IT", "safety", "-200.00"),
        ("DE>NL", "force_majeure", "-200.00"),
        ("FR>ES", "force_majeure", None),
    ],
)
def test_what_a_cut_nomination_pays(office, name, cause, amount):
    nominated(office, name)
    office.reduce(name, cause, what="nominations", coefficient=0.5, requested_by="AT")
    assert office.authorised("A", name, field="cut") == {"long_term": 50}
    assert owed(office, name, "nomination_cut") == amount


def test_where_safety_cannot_cut_nominations(office):
    for name in "FR>ES", "FR>DE", "CH>FR", "AT>IT":
        fields = cut(name, what="nominations", coefficient=0, requested_by="IT")
        assert office.refused("reduce", **fields).startswith("forbidden")


def test_a_cut_nomination_pays_the_spread_of_the_next_market(office):
    nominated(office, "DE>NL")
    for market, spread in {"day_ahead": 1, "intraday": 100, "balancing": 10_000}.items():
        spread_of(office, "DE>NL", spread, market=market)
    office.reduce("DE>NL", what="nominations", capacity_mw=99)
    office.at("2027-02-10 09:30")  # intraday has closed for 10:00, and is open for 11:00
    office.reduce("DE>NL", what="nominations", capacity_mw=98)
    assert owed(office, "DE>NL", "nomination_cut") == "-10102.00"
    office.prices(market="intraday", NL=None)
    assert owed(office, "DE>NL", "nomination_cut") == "-10002.00"


def test_nominations_are_cut_across_horizons(office):
    nominated(office, "CH>DE")
    office.sell(office.capacity("CH>DE", 150)[0], 5, B=50)
    office.nominate("B", "CH>DE", 50, stage="daily")
    office.at("2027-02-09 14:30")
    office.reduce("CH>DE", what="nominations", capacity_mw=90)
    assert office.do("capacity", **way("CH>DE"), day="2027-02-10")["nominated"][9:11] == [150, 90]
    assert owed(office, "CH>DE", "nomination_cut", "B") == "-220.00"


def unused(office, name):
    """A, which bought at 2, leaves 10 MW unused on the first day of February. The spread is 80."""
    office.rights(name, A=100)
    office.at("2027-01-31 07:00")
    office.nominate("A", name, 90, "2027-02-01")
    spread_of(office, name, 80, day="2027-02-01")


def earned(office, name):
    """For each hour: from the resale, and for what could not be resold."""
    office.at("2027-02-02")
    amounts = (owed(office, name, kind) for kind in ("unused_rights", "reduction"))
    return tuple(round(-float(amount or 0) / 24, 2) for amount in amounts)


@pytest.mark.parametrize(
    ("name", "sold", "short", "cancelled"),
    [
        ("ES>FR", (30, 0), (12, 6 * 70), (0, 700)),
        ("CH>FR", (30, 0), (12, 13.2), (0, 22)),
        ("CH>DE", (30, 0), (12, 13.2), (0, 20)),
        ("FR>IT", (30, 0), (12, 13.2), (0, 22)),
        ("IT>FR", (30, 0), (12, 12), (0, 20)),
    ],
)
def test_use_it_or_sell_it(offices, name, sold, short, cancelled):
    for offer, expected in (50, sold), (4, short), (None, cancelled):
        unused(office := offices(), name)
        daily = office.capacity(name, 90 + (offer or 50), "2027-02-01")[0]
        if offer:
            office.sell(daily, 3, B=offer)
        else:
            office.do("cancel", auction=daily, reason="outage")
        assert earned(office, name) == expected


def test_equal_share_counts_as_a_cancelled_auction(office):
    unused(office, "CH>DE")
    office.do("fall_back", auction=office.capacity("CH>DE", 200, "2027-02-01")[0], reason="outage")
    assert earned(office, "CH>DE") == (0, 20)


@pytest.mark.parametrize(
    ("name", "capacity", "expected"),
    [
        ("DE>FR", {"mw": 94}, (800, 0)),
        ("DE>FR", {"mw": 94, "force_majeure": True}, (320, 12)),
        ("SI>IT", {"mw": 94}, (320, 12)),
        ("SI>IT", {"mw": 200}, (800, 0)),
    ],
)
def test_unused_rights_under_coupling(office, name, capacity, expected):
    unused(office, name)
    office.capacity(name, day="2027-02-01", **capacity)
    assert earned(office, name) == expected


@pytest.mark.parametrize(
    ("offer", "cancelled", "expected"),
    [(4, False, (30, 0)), (0, False, (0, 0)), (4, True, (0, 800))],
)
def test_unused_rights_after_decoupling(office, offer, cancelled, expected):
    unused(office, "DE>FR")
    for who in "BC":
        office.do("shadow_bid", who, **way("DE>FR"), bids=bids((50, 3)))
    code = office.announce("DE>FR", "shadow", "2027-02-01", offer)
    office.do("decouple", auction=code)
    if cancelled:
        office.do("cancel", auction=code, reason="wrong results")
    assert earned(office, "DE>FR") == expected


def test_a_cancelled_daily_auction_pays_the_average_original_price(office):
    office.sell(office.yearly("FR>IT", 30), 1, A=30)
    office.rights("FR>IT", 5, A=10)
    office.at("2027-01-31 07:00")
    office.nominate("A", "FR>IT", 30, "2027-02-01")
    assert earned(office, "FR>IT") == (0, 10 * 2 * 1.1)


def all_prices(office, **zones):
    for day in range(1, 29):
        office.prices(f"2027-02-{day:02}", **zones)


def test_the_ife_monthly_cap_covers_both_directions(office):
    back = office.february("ES>FR", 10)
    office.sell(office.february("FR>ES", 10), "0.10", "opens", A=10)
    office.sell(back, "0.05", B=10)
    for name in "FR>ES", "ES>FR":
        office.reduce(name, start="2027-02-01", end="2027-03-01", coefficient=0)
    all_prices(office, FR=40, ES=140)
    office.prices("2027-02-01", FR=140, ES=40)
    office.at("2027-03-01")
    office.do("issue_invoices", rules="ife")
    # The cap is 1008.00. A claims 27 days at 24, and B one day at 70.
    assert [office.billed(who, "ife", "reduction") for who in "AB"] == [["-909.72"], ["-98.27"]]


def test_the_cwe_monthly_cap_is_less_resales_and_waits_for_every_price(office):
    yearly = office.sell(office.yearly("DE>NL", 10), "0.12", "answer_until", A=10)
    monthly = office.february("DE>NL", 6)
    office.do("resell", "A", auction=monthly, rights=yearly, mw=4)
    office.sell(monthly, "0.10", "answer_until", B=10)
    office.reduce("DE>NL", start="2027-02-10", end="2027-02-12", coefficient=0)
    spread_of(office, "DE>NL", 100)
    office.at("2027-03-05 09:00")
    assert office.billed("A", "har", "reduction") == []
    assert "wait for prices" in office.notices()
    spread_of(office, "DE>NL", 100, day="2027-02-11")
    office.do("issue_invoices", rules="har")
    # 672.00 + 10512.00 / 12 - 268.80 = 1279.20, shared 6 to 10.
    assert [office.billed(who, "har", "reduction") for who in "AB"] == [["-479.70"], ["-799.50"]]


def test_congestion_revenue_caps_a_day_of_unused_rights(office):
    office.rights("DE>NL", A=75, B=25)
    all_prices(office, DE=40, NL=40)
    spread_of(office, "DE>NL", 100)
    office.do("set_congestion_revenue", **way("DE>NL"), day="2027-02-10", amount=1000)
    office.at("2027-03-05 09:00")
    assert [office.billed(who, "har", "unused_rights") for who in "AB"] == [
        ["-750.00"],
        ["-250.00"],
    ]


def test_equivalent_days_are_counted_and_limited(office):
    code = office.sell(office.yearly("IT>FR"), 1, "answer_until", A=100)
    office.reduce("IT>FR", start="2027-01-10", end="2027-01-13", coefficient=0.5)
    office.reduce("IT>FR", start="2027-02-01", end="2027-03-06", coefficient=0)
    office.reduce("IT>FR", "force_majeure", "2027-04-01", "2027-04-20", coefficient=0)
    too_much = cut("IT>FR", start="2027-05-01", end="2027-05-01 13:00", coefficient=0)
    assert "over the year's limit of 35" in office.refused("reduce", **too_much)
    assert office.held("A", code, "2027-05-01 00:00") == 100
    office.reduce("IT>FR", start="2027-05-01", end="2027-05-01 11:00", coefficient=0)
    days = office.do("equivalent_days", **way("IT>FR"), year=2027)
    # March has an hour less, so its five days count for a little more.
    assert [month["days"] for month in days["months"]] == ["1.5000", "28.0000", "5.0067", "0.4583"]
