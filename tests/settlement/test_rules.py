"""Energy, price and money. The worked cases are model-labelled."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import floor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from documents.settlement.statements import Statements
from matching import calendar
from settlement.checks import start_text
from tests.settlement.support import WORKED, column, first, issued, row, settled


def test_the_worked_example():
    found = settled(WORKED)
    (period,) = found["periods"]
    prices = [period[name] for name in ("reference_price", "frequency_component", "price")]
    assert (period["start"], prices) == ("2027-01-12T13:00Z", ["90.00", "20.00", "110.00"])
    names = "containment_mwh", "unintended_mwh", "amount", "containment_amount"
    assert {area: [line[n] for n in names] for area, line in period["areas"].items()} == {
        "FR": ["37.500", "-7.500", "-825.00", "4125.00"],
        "DE": ["45.000", "-75.000", "-8250.00", "4950.00"],
    }
    assert [(one["due"], one["payment"]) for one in found["invoices"].values()] == [
        ("-3300.00", "by the TSO"),
        ("3300.00", "to the TSO"),
    ]
    assert found["warnings"] == []


@pytest.mark.parametrize(
    ("deviation", "price"),
    [
        *[(0, "50.00"), (20, "50.00"), (-20, "50.00"), ("-19.999", "50.00")],
        *[("-20.005", "50.01"), ("20.005", "49.99"), (21, "48.00"), (-21, "52.00")],
        *[("-99.99", "209.98"), (-100, "210.00"), ("-100.01", "210.00"), (-800, "210.00")],
        *[("99.99", "-109.98"), (100, "-110.00"), ("100.01", "-110.00")],
    ],
)
def test_the_edges_of_the_dead_band_and_the_cap(deviation, price):
    assert first([row("A", deviation_mhz=deviation)])["price"] == price


def test_the_three_figures_are_settings():
    toml = "[frequency]\ndead_band_mhz = 10\ncap_mhz = 50.5\nslope_eur_per_mwh_per_mhz = 0.1"
    found = settled([row("A", n, deviation_mhz=d) for n, d in enumerate((10, -11, 60))], toml=toml)
    assert [period["price"] for period in found["periods"]] == ["50.00", "49.90", "54.05"]


@pytest.mark.parametrize(
    ("energy", "price", "expected"),
    [
        (1, "1.005", ("1.01", "1.000", "1.01")),
        (1, "-1.005", ("-1.01", "1.000", "-1.01")),
        (1000, "1.004", ("1.00", "1000.000", "1000.00")),  # from the rounded price
        ("0.0004", 100, ("100.00", "0.000", "0.04")),  # and the unrounded energy
        ("-0.0005", 10, ("10.00", "-0.001", "-0.01")),
        ("-0.0004", 10, ("10.00", "0.000", "0.00")),
        (-2, -10, ("-10.00", "-2.000", "20.00")),
    ],
)
def test_rounding_and_signs(energy, price, expected):
    period = first([row("A", metered_mwh=energy, price=price)])
    line = period["areas"]["A"]
    assert (period["price"], line["unintended_mwh"], line["amount"]) == expected


def test_the_largest_figures_fit():
    most = {"metered_mwh": 100_000, "scheduled_mwh": -100_000, "virtual_mwh": -100_000}
    most |= {"ramping_mwh": -100_000, "k_mw_per_hz": 100_000, "deviation_mhz": 5000}
    toml = "settle_by = 'block'\n[frequency]\ndead_band_mhz = 0\ncap_mhz = 5000\n"
    rows = [row(f"A{n}", block="B", price=1_000_000, **most) for n in range(200)]
    found = settled(rows, toml=toml + "slope_eur_per_mwh_per_mhz = 1000")
    assert found["statements"]["B"]["amount"] == f"{200 * 525_000 * 6_000_000}.00"


def test_ramping_follows_the_schedules_unless_it_is_supplied():
    rows = [row("A", n, scheduled_mwh=mw / 4) for n, mw in enumerate((0, 480, 480, 0))]
    assert column(settled(rows), "A", "ramping_mwh") == ["10.000", "-10.000", "-10.000", "10.000"]
    rows[1]["ramping_mwh"], rows[2]["ramping_mwh"] = 0, 3
    assert column(settled(rows), "A", "unintended_mwh") == [
        "-10.000",
        "-120.000",
        "-123.000",
        "-10.000",
    ]


def test_a_neighbour_outside_the_periods_still_ramps():
    rows = [row("A", n, scheduled_mwh=mwh) for n, mwh in enumerate((12, 0, 24))]
    found = settled(rows, window=("2027-01-12T13:15Z", "2027-01-12T13:30Z"))
    assert column(found, "A", "ramping_mwh") == ["3.000"]


def block(*areas):
    """Alone in the synchronous area, so its price is the reference price."""
    return [row(f"A{n}", block="B", **cells) for n, cells in enumerate(areas)]


@pytest.mark.parametrize(
    ("rows", "price", "warning"),
    [
        ([row("A", metered_mwh=3, price=10), row("B", metered_mwh=-1, price=50)], "20.00", "2 MWh"),
        ([row("A", price=10), row("B", k_mw_per_hz=9000, price=50)], "30.00", ""),
        (block({"k_mw_per_hz": 3000, "price": 10}, {"price": 50}), "20.00", ""),
        (block({"k_mw_per_hz": 0, "price": 10}, {"k_mw_per_hz": 0, "price": 50}), "30.00", ""),
        (block({"price": 0, "imbalance_price": 9}), "0.00", ""),
        (block({"price": "", "imbalance_price": 9}, {"price": 50}), "50.00", "A0 has no price"),
        (block({"price": "", "imbalance_price": 9}, {"price": ""}), "9.00", "imbalance price"),
        (
            block({"price": "", "imbalance_price_long": 10, "imbalance_price_short": "15.01"}),
            "12.51",
            "block B takes its imbalance price in the period 2027-01-12T13:00Z",
        ),
    ],
)
def test_the_reference_price_and_its_fallbacks(rows, price, warning):
    found = settled(rows)
    assert found["periods"][0]["price"] == price
    assert [warning in said for said in found["warnings"]] == [True] * bool(warning)


def test_a_blocks_areas_net_out_before_they_are_weighed():
    rows = [*block({"metered_mwh": 10}, {"metered_mwh": -9}), row("C", metered_mwh=-1, price=100)]
    assert first(rows)["price"] == "75.00"


def test_a_decoupled_zone_takes_its_exchanges_prices_by_volume():
    exchanges = "contract,zone,exchange,price,volume_mwh\n"
    exchanges += "2027-01-12T13:00Z/PT60M,DE-LU,X,100,1200\n2027-01-12T13:00Z/PT15M,DE,Y,200,100"
    rows = [row("Amprion", n, price=7) for n in range(5)]
    found = settled(rows, toml="areas.amprion.zone = 'DE'", decoupled=exchanges)
    assert [p["price"] for p in found["periods"]] == ["125.00", *["100.00"] * 3, "7.00"]
    with pytest.raises(ValueError, match="zone DE is decoupled, but no area"):
        settled(rows, decoupled=exchanges)


def test_a_split_has_no_frequency_component():
    marks = [(1, 1), (0, ""), (1, 0)]
    rows = [
        row(area, n, deviation_mhz=-50, split=mark)
        for n, pair in enumerate(marks)
        for area, mark in zip("AB", pair, strict=True)
    ]
    found = settled(rows)
    assert [period["price"] for period in found["periods"]] == ["50.00", "110.00", "50.00"]
    assert column(found, "A", "containment_mwh") == ["12.500"] * 3
    assert found["warnings"][0].endswith("holds for all, in the period 2027-01-12T13:30Z")


def test_an_hvdc_link_is_settled_at_the_reference_price():
    rows = [row(area, k_mw_per_hz=0, metered_mwh=1, deviation_mhz=-50) for area in ("A", "LINK")]
    areas = first(rows, toml="areas.LINK.hvdc = true")["areas"]
    assert (areas["A"]["amount"], areas["LINK"]["amount"]) == ("110.00", "50.00")


def test_blocks_and_groups_are_rounded_once():
    rows = block(*[{"metered_mwh": "0.0001"}] * 3)

    def due(toml):
        return {name: one["due"] for name, one in settled(rows, toml=toml)["invoices"].items()}

    assert due("") == {"A0": "0.01", "A1": "0.01", "A2": "0.01"}
    assert due("settle_by = 'block'") == due("[groups.B]") == {"B": "0.02"}
    assert due("groups.G.areas = ['a0', 'A1']") == {"A2": "0.01", "G": "0.01"}
    period = first(rows, toml="groups.G.areas = ['A0', 'A1']")
    assert [name for name, line in period["areas"].items() if "amount" in line] == ["A2"]
    assert period["groups"]["G"]["amount"] == "0.01"


@pytest.mark.parametrize(("day", "count"), [(date(2027, 3, 28), 92), (date(2027, 10, 31), 100)])
@pytest.mark.parametrize("local", [False, True])
def test_the_days_when_the_clocks_change(day, count, local):
    quarters = calendar.quarters_of(day)

    def start(quarter):
        moment = calendar.local(quarter * calendar.QUARTER_US)
        return f"{moment:%d.%m.%Y %H:%M}" if local else start_text(quarter)

    rows = [
        row(area, start=start(quarter), metered_mwh=sign * n)
        for n, quarter in enumerate(range(quarters.start, quarters.stop + 1))
        for area, sign in (("A", 1), ("B", -1))
    ]
    assert column(settled(rows), "A", "metered_mwh") == [f"{n}.000" for n in range(count + 1)]
    results = issued(rows)
    statements, party = Statements(results), results.run.party("A")
    days = [(line["periods"], line["metered_mwh"]) for line in statements.by_day(party)]
    assert days == [(count, sum(range(count))), (1, count)]
    assert len({(line["day"], line["label"]) for line in statements.by_period(party)}) == count + 1


def thousandths(low, high):
    return st.integers(low * 1000, high * 1000).map(lambda n: Decimal(n).scaleb(-3))


@st.composite
def closed_systems(draw):
    blocks, rows = draw(st.lists(st.sampled_from("XYZ"), min_size=2, max_size=5)), []
    for period in range(draw(st.integers(1, 3))):
        deviation = draw(thousandths(-150, 150))
        rings = {
            name: [draw(thousandths(-500, 500)) for _ in blocks]
            for name in ("metered_mwh", "scheduled_mwh", "virtual_mwh")
        }
        for n, name in enumerate(blocks):
            cells = {term: ring[n] - ring[n - 1] for term, ring in rings.items()}
            cells |= {
                "k_mw_per_hz": draw(thousandths(1, 9000)),
                "price": draw(thousandths(-500, 4000)),
            }
            rows.append(row(f"A{n}", period, block=name, deviation_mhz=deviation, **cells))
    return rows


def to_cent(value):
    return Fraction(floor(abs(value) * 100 + Fraction(1, 2)), 100 if value > 0 else -100)


def slowly(rows):
    """The rules again, in plain fractions, sharing no code with the product."""
    starts = sorted({row["start"] for row in rows})
    mw = {(r["area"], starts.index(r["start"])): 4 * Fraction(r["scheduled_mwh"]) for r in rows}
    for n, start in enumerate(starts):
        unintended, blocks = {}, {}
        for r in (r for r in rows if r["start"] == start):
            k, mhz, this = (
                Fraction(r["k_mw_per_hz"]),
                Fraction(r["deviation_mhz"]),
                mw[r["area"], n],
            )
            ramp = (
                mw.get((r["area"], n - 1), this) - 2 * this + mw.get((r["area"], n + 1), this)
            ) / 48
            both = Fraction(r["metered_mwh"] - r["scheduled_mwh"] - r["virtual_mwh"]) - ramp
            unintended[r["area"]] = both + k * mhz / 1000 / 4
            blocks.setdefault(r["block"], []).append((k, Fraction(r["price"]), both))
        prices = [sum(k * p for k, p, _ in b) / sum(k for k, _, _ in b) for b in blocks.values()]
        weights = [abs(sum(both for _, _, both in b)) for b in blocks.values()]
        weights = weights if any(weights) else [1] * len(weights)
        reference = sum(w * p for w, p in zip(weights, prices, strict=True)) / sum(weights)
        price = to_cent(reference - 2 * (max(-100, min(100, mhz)) - max(-20, min(20, mhz))))
        yield price, {area: to_cent(energy * price) for area, energy in unintended.items()}


@settings(max_examples=150)
@given(closed_systems())
def test_a_closed_system_matches_a_plain_twin_and_adds_up_to_zero(rows):
    found = settled(rows)
    assert found["warnings"] == []
    for period, (price, amounts) in zip(found["periods"], slowly(rows), strict=True):
        lines = period["areas"]
        assert Fraction(period["price"]) == price
        assert {area: Fraction(line["amount"]) for area, line in lines.items()} == amounts
        assert abs(sum(Decimal(line["total"]) for line in lines.values())) * 100 <= len(lines)
