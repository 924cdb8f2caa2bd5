"""Every public sample of capacity or prices is read right, or refused for the right reason.

Right is what `plain` reads, in every quarter-hour. The counts come from the files' own intervals.
CONTRIBUTING.md credits their sources.
"""

import re
import textwrap
from collections import Counter
from decimal import Decimal
from functools import partial

import pytest

from documents import capacity, prices, schedules
from documents.errors import DocumentError
from tests.documents import plain
from tests.support import needs
from tests.support.documents import spelt, zipped
from tieline._cli.commands.capacity import read

SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
NO_DATA = "an acknowledgement, not data. It says: 999 No matching data found"


def of_business(code):
    return partial(plain.xml, only=("businessType", code))


def of_auction(number=None):
    return partial(plain.xml, only=number and (SEQUENCE, str(number)), field="price.amount")


def of_platform(*keys):
    return partial(plain.platform, keys=keys)


# Either the second reading and the number of quarter-hours, or the refusal.
CAPACITY = {
    "a61_ES-to-FR_day_ahead_A03.xml": (plain.xml, 41 * 4),
    "a61_ES-to-FR_month_ahead_P1D_A03.xml": (plain.xml, 63 * 96 - 4),
    "a61_FR-to-ES_day_ahead_A03.xml": (plain.xml, 41 * 4),
    "a61_ME-to-RS_week_ahead_5_series.xml": (plain.xml, 5 * 7 * 96),
    "ack_accepted.xml": "an acknowledgement, not data. It says: A01$",
    "ack_no_matching_data.xml": NO_DATA,
    "ack_rejected.xml": "It says: A02; A41 Data insertion not allowed .* Expected resolution: P7D",
    "capacity_document_LT-LV_ATC.xml": (of_business("A26"), 2 * 96),
    "ecan_CH-to-IT_2025-03-30_23h.xml": (plain.ecan, 92),
    # Its 25 points fill its 25 hours, which simply are not one day.
    "ecan_CH-to-IT_25_points_wrong_date.xml": (plain.ecan, 100),
    "ecan_CH-to-IT_92_points_wrong_resolution.xml": "position 24 is beyond .* PT60M end at 23",
    "ecan_CH-to-IT_missing_points.xml": "positions 22, 23 are missing",
    "ecan_FR-to-IT_24_points_wrong_interval.xml": "position 2 is beyond .* PT60M end at 1",
    "recorded_a26_nominated_GB-to-BE_3_series.yml": r"holds nominations \(B08\), not capacity",
    "recorded_a31_explicit_offered_GB-to-BE.yml": (plain.xml, 96),
    "recorded_ack_no_matching_data.yml": NO_DATA,
    "recorded_intraday_offered_NL-to-BE_PT15M_A03.yml": (plain.xml, 96),
    "rte_exchange_schedules.json": "holds 'schedules', not capacity",
    "rte_intraday_offered_2016-03-11.json": (plain.rte, 6 * 96),
    "rte_ntc.json": r"\(WEEKLY\) and .* \(MONTHLY\) overlap .* choose one with --series",
    "schedule_DE-to-FR_2025-10-14_PT15M.xml": "holds schedules or nominations, not capacity",
    # Only its name says that these are flows: inside, it is just like a download of capacity.
    "transparency_physical_flows_FR-DE_2019.csv": (
        of_platform(("FR", "DE"), ("DE", "FR")),
        2 * 365 * 96,
    ),
}
PRICES = {
    "a44_DE-LU_2024-10-06_two_auctions.xml": (of_auction(1), 2 * 96),
    "a44_DE-LU_2026-02-02_PT15M_two_auctions.xml": (of_auction(1), 2 * 96),
    "a44_ES_2025-09-29_switch_to_15min.xml": (of_auction(), 4 * 96),
    "a44_FR_2023-05-07.xml": (of_auction(), 2 * 96),
    "transparency_day_ahead_DE-LU_2024.csv": (of_platform(("DE",)), 277 * 96 - 4),
    "transparency_day_ahead_ES_2024.csv": (of_platform(("ES",)), 277 * 96 - 4),
    "transparency_day_ahead_FR_2024.csv": (of_platform(("FR",)), 264 * 96 - 4),
}


def sample(name, folder="capacity"):
    """Of a recorded HTTP answer, the body."""
    data = needs.shared(f"data/{folder}/{name}").read_bytes()
    if name.endswith(".yml"):
        body = re.search(r"^ *<\?xml.*</\w+_MarketDocument>", data.decode(), re.M | re.S)
        return textwrap.dedent(body[0]).encode()
    return data


def contract(moment):
    return f"{moment:%Y-%m-%dT%H:%MZ}/PT15M"


def lines(reading):
    rows = sorted(reading)
    return [f"{a},{b},{contract(moment)},{mw.normalize():f}" for (a, b), moment, mw in rows]


@pytest.fixture
def printed(tmp_path, capsys):
    """The lines of `capacity read`, under its header."""

    def run(data, **options):
        (path := tmp_path / "file").write_bytes(data)
        read(path, **options)
        header, *rest = capsys.readouterr().out.splitlines()
        assert header == "from,to,contract,mw"
        return rest

    return run


@pytest.mark.parametrize(("folder", "table"), [("capacity", CAPACITY), ("prices", PRICES)])
def test_no_sample_is_left_out(folder, table):
    assert {path.name for path in needs.shared(f"data/{folder}").iterdir()} == set(table)


@pytest.mark.parametrize("name", CAPACITY)
def test_capacity(name, printed):
    data, expected = sample(name), CAPACITY[name]
    if isinstance(expected, str):
        with pytest.raises(DocumentError, match=expected):
            printed(data)
    else:
        reading, count = expected
        assert (found := printed(data)) == lines(reading(data))
        assert len(found) == count


def priced(data, **options):
    found = prices.read(data, **options).curves
    return {(z, c): Decimal(str(p)) for z, curve in found.items() for c, p in spelt(curve).items()}


def by_zone(reading):
    return {(key[0], contract(moment)): price for key, moment, price in reading}


@pytest.mark.parametrize("name", PRICES)
def test_prices(name):
    data, (reading, count) = sample(name, "prices"), PRICES[name]
    assert (found := priced(data)) == by_zone(reading(data))
    assert len(found) == count
    with pytest.raises(DocumentError, match=r"holds prices .* not capacity|no column for mw"):
        capacity.read(data)


@pytest.mark.parametrize("name", [name for name in PRICES if "two_auctions" in name])
def test_the_other_auction_can_be_chosen(name):
    data = sample(name, "prices")
    assert prices.read(data).remarks == ["DE: took auction 1, not 2"]
    assert priced(data, sequence=2) == by_zone(of_auction(2)(data)) != priced(data)


def test_a_day_is_a_calendar_step_across_the_change_of_clocks(printed):
    """The 16th day from 17 March starts at midnight of summer time."""
    found = printed(sample("a61_ES-to-FR_month_ahead_P1D_A03.xml"))
    change = found.index("ES,FR,2026-03-31T22:00Z/PT15M,0")
    assert found[change - 1] == "ES,FR,2026-03-31T21:45Z/PT15M,2400"


@pytest.mark.parametrize("type", ["CURTAILED", "D-1", "WEEKLY", "MONTHLY"])
def test_rtes_ntc_is_read_one_horizon_at_a_time(type, printed):
    data = sample("rte_ntc.json")
    assert printed(data, series=type.lower()) == lines(plain.rte(data, type))
    with pytest.raises(DocumentError, match=r"overlap .* --series \(ANNUAL, MONTHLY, WEEKLY\)"):
        printed(data, source="FR", target="DE")


def test_rtes_annual_ntc_gives_april_twice(printed):
    with pytest.raises(DocumentError, match=r"\(ANNUAL\) gives 2016-03-31T22:00Z/PT15M twice"):
        printed(sample("rte_ntc.json"), series="annual")


def test_a_recorded_answer_is_not_mistaken_for_a_table():
    for path in needs.shared("data/capacity").glob("*.yml"):
        with pytest.raises(DocumentError, match="XML inside other text"):
            capacity.read(path.read_bytes())


def test_netted_ntc_less_the_margin_is_the_published_atc(printed):
    data, margins = sample("capacity_document_LT-LV_ATC.xml"), Counter()
    for ends, moment, mw in of_business("A73")(data):
        margins[f"{','.join(ends)},{contract(moment)}"] = mw
    netted, atc = (
        dict(line.rsplit(",", 1) for line in printed(data, series=name)) for name in ("ntc", "atc")
    )
    assert len(netted) == len(atc) == 192
    for key, mw in netted.items():
        assert abs(max(0, Decimal(mw) - margins[key]) - Decimal(atc[key])) <= Decimal("0.1")


def test_a_zip_of_several_formats(printed):
    names = [name for name in CAPACITY if re.search("day_ahead|23h|2016", name)]
    expected = [value for name in names for value in CAPACITY[name][0](sample(name))]
    assert printed(zipped(**{name: sample(name) for name in names})) == lines(expected)


def test_the_schedule_is_read_as_a_schedule():
    data = sample("schedule_DE-to-FR_2025-10-14_PT15M.xml")
    found = [
        f"{','.join(whose.ends)},{text},{mw}"
        for whose, curve in schedules.read(data).curves.items()
        for text, mw in spelt(curve).items()
    ]
    assert found == lines(plain.xml(data))
    assert len(found) == 2 * 96
