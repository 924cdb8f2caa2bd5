"""The one table and the settings, as people save them, and the checks before any money."""

import gzip
import re

import pytest

from documents import sheets
from documents.errors import DocumentError
from documents.settlement import settings
from settlement import limits
from settlement.checks import SettlementError
from settlement.settings import Settings
from tests.settlement.support import WORKED, column, csv, row, settled
from tests.support.process import ROOT

ROWS = [WORKED[0] | {"virtual_mwh": 1.125, "price": 80.5}, WORKED[1] | {"virtual_mwh": -1.125}]
CLEAN = csv(ROWS).decode()


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-16"),
        ("January\r\n\r\n" + CLEAN.replace(",", ";").replace(".", ",")).encode("utf-8-sig"),
        CLEAN.replace("2027-01-12T13:00Z", "12.01.2027 14:00").encode(),
        CLEAN.replace("metered_mwh", "Metered (MWh)").replace("5000", '"5,000"').encode(),
        gzip.compress(CLEAN.encode()),
        sheets.to_xlsx(list(ROWS[0]), [list(row.values()) for row in ROWS]),
        csv(ROWS[::-1]),
    ],
    ids=["utf-16", "semicolons", "local", "spelt", "gzip", "xlsx", "reversed"],
)
def test_a_table_reads_like_the_clean_one(data):
    assert settled(data) == settled(ROWS)


def test_names_are_the_same_however_they_are_typed():
    names = "Čeps", "ČEPS", "C\N{COMBINING CARON}eps"
    assert settled([row(name, n) for n, name in enumerate(names)])["blocks"] == {"Čeps": ["Čeps"]}


def test_binary_noise_is_rounded_off_and_said():
    found = settled([row("A", metered_mwh=0.1 + 0.2), row("B", metered_mwh="-3e-1", remping=1)])
    assert column(found, "A", "amount") == ["15.00"]
    assert found["warnings"] == [
        "columns that were not read: 'remping'",
        "rounded metered_mwh to 9 decimals",
    ]


def test_exchanges_that_do_not_add_up_are_a_warning_with_the_figure():
    rows = [row("A", n, metered_mwh=mwh) for n, mwh in enumerate(("0.0001", 0, "-7.25"))]
    rows[1] |= {"virtual_mwh": 2}
    assert settled(rows)["warnings"] == [
        "metered exchanges add up to -7.25 MWh, not zero, at 2027-01-12T13:30Z, the furthest of "
        "2 periods, the first 2027-01-12T13:00Z and the last 2027-01-12T13:30Z",
        "virtual exchanges add up to 2 MWh, not zero, at 2027-01-12T13:15Z",
    ]


LATE_COMMA = [row("A", n, price=1.5) for n in range(300)] + [row("A", 300, price='"1,5"')]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([row("A"), row("B"), row("A", 1)], "area B is missing in the period 2027-01-12T13:15Z"),
        ([row("A"), row("A", 2)], "no area has data for the period 2027-01-12T13:15Z"),
        ([row("A"), row("A", 4)], "no area has data for 3 periods, the first 2027-01-12T13:15Z"),
        ([row("A"), row("a")], "line 3: area A has a second row for 2027-01-12T13:00Z"),
        (
            [row("A"), row("B", price="")],
            "B has neither a day-ahead price nor an imbalance price in the period 2027-01-12T13:00Z",
        ),
        (
            [row("A", deviation_mhz=-30), row("B", deviation_mhz=-30.5)],
            "2027-01-12T13:00Z has two deviations: -30.5 mHz for B, and -30 mHz on line 2",
        ),
        ([row("A"), row("A", 1, block="B")], "area A is in block B here, and in A above"),
        ([row("A", metered_mwh="")], "line 2: metered_mwh is empty"),
        ([row("A", metered_mwh="NaN")], "line 2: metered_mwh is empty"),
        ([row("A", price="12x")], "line 2: price: '12x' is not a number"),
        ([row("A", metered_mwh="1e99")], "beyond the limit of 100,000 MWh"),
        ([row("A", k_mw_per_hz=-1)], "k_mw_per_hz is negative"),
        ([row("A", k_mw_per_hz='"5,000"')], "'5,000' is ambiguous"),
        (LATE_COMMA, "line 302: price: '1,5' has another decimal mark"),
        ([row("A", split=2)], "split is 1 or 0, not '2'"),
        ([row("A", imbalance_price_long=2)], "both the long and the short one"),
        ([row("A", start="2027-01-12T13:05Z")], "not on a quarter-hour"),
        ([row("A", end="2027-01-12T14:00Z")], "a period is 15 minutes, and this row has 60"),
        ([row("A", start="2027-10-31 02:15")], "is ambiguous, as the clocks go back"),
        ([row("A" * 65)], "not a name of 1 to 64"),
        ([row(f"A{n}") for n in range(limits.AREAS + 1)], "limit of 200 areas"),
        ([row("A"), row("A", limits.PERIODS)], "settle it in parts"),
        (CLEAN.replace("metered_mwh", "metered (MW)").encode(), "'metered (MW)' must be in MWh"),
        (CLEAN.replace("price", "price [CHF/MWh]").encode(), "must be in EUR/MWh"),
        (CLEAN.replace("virtual_mwh", "other").encode(), "no column for virtual_mwh"),
        (CLEAN.splitlines()[0].encode(), "the table has no rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_table_that_cannot_be_settled(rows, message):
    with pytest.raises((DocumentError, SettlementError), match=re.escape(message)):
        settled(rows)


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("[areas.D]", "area D is in the settings, but missing in every period"),
        ("areas.A.block = 'C'", "area A is in block X, but in C in the settings"),
        ("groups.G.areas = ['A', 'C']", "group G must keep to one block, not C and X"),
        ("groups.G.areas = ['A', 'Q']", "group G lists 'Q', which is not an area"),
        ("groups.G.areas = ['A']\n[groups.X]", "area A is in both groups G and X"),
        ("groups.C.areas = ['A', 'B']", "C names both a group and an area outside it"),
        ("[groups.G]", "group G lists no areas"),
        ("areas.A.hvdc = true\n[groups.X]", "mixes an HVDC link"),
        ("[areas.A]\n[areas.a]", "A and a are one name"),
        ("areas.A.k = 1", "areas.A: Object contains unknown field `k`"),
        ("areas.A.k_mw_per_hz = nan", "areas.A: k_mw_per_hz must be from 0"),
        ("areas.A.eic = '10YFR-RTE------D'", "areas.A: '10YFR-RTE------D' is not an EIC code"),
        ("frequency.cap_mhz = 10", "frequency: cap_mhz must be from 20"),
        ("frequency.dead_band_mhz = 1e-99999", "more than six decimals"),
        ("revisions.countries = ['Atlantis']", "holidays of 'Atlantis' are not known"),
        ("settle_by = ", "not valid TOML"),
    ],
)
def test_settings_that_cannot_be_used(toml, message):
    with pytest.raises((DocumentError, SettlementError), match=re.escape(message)):
        settled([row("A", block="X"), row("B", block="X"), row("C")], toml=toml)


def test_the_example_settings_are_the_defaults_and_their_comments_are_valid():
    text = (ROOT / "config/settlement.toml").read_text()
    assert settings.read(text.encode()) == Settings()
    whole = settings.read(re.sub(r"(?m)^# (\[|\w+ = )", r"\1", text).encode())
    assert whole.area("Amprion").k_mw_per_hz == 2000
    assert whole.groups["DE_SOUTH"].areas == ("AMPRION", "TRANSNETBW")
