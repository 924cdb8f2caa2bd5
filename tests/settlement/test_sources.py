"""Separate files: flows, programmes, prices and frequency samples."""

import re
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

import pytest

from documents.errors import DocumentError
from documents.settlement import frequency
from matching import calendar
from settlement.checks import SettlementError
from tests.settlement.support import FIRST, WORKED, column, quarter, settled
from tests.support import needs
from tests.support.documents import zipped
from tests.support.messages import DE_FR, contract, eic, flow, request

AREAS = "areas.FR.k_mw_per_hz = 5000\nareas.DE.k_mw_per_hz = 6000\n"
HOUR, QUARTER = contract("13:00", 60), contract("13:00")
WINDOW = "2027-01-12T13:00Z", "2027-01-12T13:15Z"
BORDER = "from,to,contract,mw\n"
FILES = {
    "toml": AREAS,
    "metered": f"{BORDER}FR,DE,{QUARTER},520",
    "programmes": f"{BORDER}DE,FR,{HOUR},-400",
    "frequency": "time,deviation_mhz\n2027-01-12T13:00:00Z,-20\n2027-01-12T13:07:30Z,-40",
    "prices": f"zone,contract,price\nFR,{HOUR},80\nDE-LU,{HOUR},100",
}


@pytest.mark.parametrize(
    "other",
    [
        {},
        {"metered": f"contract,FR > DE,DE > FR\n{QUARTER},620,100"},
        {
            "metered": f"contract,border,line,mwh\n{QUARTER},FR>DE,a,130.125\n{QUARTER},FR>DE,b,-0.125"
        },
        {"metered": zipped(a=f"{BORDER}FR,DE,{QUARTER},620", b=f"{BORDER}DE,FR,{QUARTER},100")},
        {"prices": [FILES["prices"], FILES["prices"]]},
        {
            "frequency": "Time;Frequency (Hz)\n12.01.2027 14:00:00;49,98\n12.01.2027 14:07:30,5;49,96"
        },
        {"frequency": "date,time,f (mHz)\n2027-01-12,14:00,49980\n2027-01-12,14:07:30,49960"},
        {"frequency": "time;Hz\n2027-01-12 14:00;49.980\n2027-01-12 14:07:30;49.960"},
        {"frequency": "time\tHz\n2027-01-12 14:00\t49,980\n2027-01-12 14:07:30\t49,960"},
        {"frequency": "time,deviation_mhz\n2027-01-12 14:00,-20.000\n2027-01-12 14:07:30,-40.000"},
        {"programmes": [FILES["programmes"], f"{BORDER}DE,FR,{HOUR},0"]},
        {"frequency": [FILES["frequency"], "time,deviation_hz\n2027-01-12T13:07:30Z,-0.04"]},
    ],
)
def test_separate_files_give_what_the_table_gives(other):
    assert settled(**FILES | other) == settled(WORKED)


def test_an_area_in_the_settings_may_go_by_any_name_that_files_may():
    found = settled(**FILES | {"toml": AREAS.replace("FR", "France")})
    assert column(found, "France", "amount") == ["-825.00"]


def test_virtual_exchanges_and_imbalance_prices():
    found = settled(
        **FILES | {"prices": f"zone,contract,price\nFR,{HOUR},80"},
        virtual=f"{BORDER}FR,DE,{QUARTER},10",
        imbalance_prices=f"area,contract,long,short\nde,{HOUR},60,140\nFR,{HOUR},1,1",
    )
    assert found["periods"][0]["price"] == "110.00"
    assert column(found, "FR", "unintended_mwh") == ["-10.000"]
    assert found["warnings"] == [
        "block DE takes its imbalance price in the period 2027-01-12T13:00Z"
    ]


def test_a_programme_beyond_the_flows_is_ramped_towards():
    programmes = FILES["programmes"] + f"\nDE,FR,{contract('12:45')},-448"
    assert column(settled(**FILES | {"programmes": programmes}), "FR", "ramping_mwh") == ["1.000"]


def test_a_border_with_an_area_that_is_not_settled():
    found = settled(**FILES | {"metered": FILES["metered"] + f"\nFR,GB,{QUARTER},40"})
    assert found["warnings"] == [
        "metered flows name areas that are not settled: GB",
        "borders with no programme: FR-GB",
        "metered exchanges add up to 10 MWh, not zero, at 2027-01-12T13:00Z",
    ]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"toml": ""}, "need settings that list the areas"),
        ({"toml": AREAS + "[areas.BE]"}, "area BE has no k_mw_per_hz"),
        ({"toml": AREAS + "areas.BE.k_mw_per_hz = 1"}, "area BE has no metered flow on any border"),
        (
            {"programmes": f"{BORDER}FR,DE,{contract('13:15')},1"},
            "border DE-FR has no programme in the period 2027-01-12T13:00Z",
        ),
        (
            {"programmes": [FILES["programmes"]] * 2},
            "programmes1 and programmes2 both give DE to FR",
        ),
        ({"metered": FILES["metered"] + f"\nDE,FR,{QUARTER},-520"}, "would count twice"),
        ({"metered": f"from,to,contract,mwh\nFR,DE,{HOUR},1"}, "metered1: line 2: MWh are read by"),
        (
            {"metered": f"contract,border,line,mw\n{HOUR},FR>DE,a,1\n{QUARTER},FR>DE,b,1"},
            "border DE-FR (line 'b') has no metered flow in 3 periods, the first 2027-01-12T13:15Z",
        ),
        (
            {
                "toml": AREAS + "areas.DE.eic = '10YDE-RWENET---I'",
                "metered": [FILES["metered"], FILES["metered"].replace("DE", "10YDE-RWENET---I")],
            },
            "metered1 and metered2 both give FR to DE at 2027-01-12T13:00Z",
        ),
        ({"prices": FILES["prices"].replace("DE-LU", "DEU")}, "takes the prices given for DEU"),
        ({"frequency": "2027-12-01 14:00:00,5"}, "samples run from 2027-12-01T13:00Z"),
        (
            {"metered": f"{BORDER}FR,DE,{contract('13:00', 30)},1"},
            "there is no frequency for the period 2027-01-12T13:15Z",
        ),
        ({"decoupled": "start,zone,exchange,price,volume"}, "the file holds no prices"),
        ({"metered": f"contract,mw\n{HOUR},1"}, "names no border"),
        ({"prices": f"zone,contract,price\nFR,{HOUR},80"}, "block DE has neither"),
        (
            {"prices": [FILES["prices"], FILES["prices"].replace(",80", ",81")]},
            "prices2: the price of FR at 2027-01-12T13:00Z is 81, and 80 in an earlier file",
        ),
        ({"frequency": "2027-01-12 14:15:00,5"}, "no frequency for the period 2027-01-12T13:00Z"),
        ({"frequency": "2027-01-12 14:00:00,5\n2027-01-12 14:00:00,6"}, "two different samples"),
        ({"frequency": "2027-01-12 14:00:00,0.02"}, "may be Hz or mHz"),
        ({"frequency": FILES["prices"]}, "has no column for frequency"),
        ({"frequency": "2027-03-28 02:00:00,2"}, "does not exist"),
        ({"frequency": "2027-10-31 02:00:00,2"}, "is ambiguous"),
        (
            {
                "frequency": "".join(
                    f"2027-01-12 14:0{n},{hz}\n" for n, hz in enumerate((50, 0, 50))
                )
            },
            "frequency1: line 2: 0 is more than 5,000 mHz from 50 Hz",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_cannot_be_settled(other, message):
    with pytest.raises((DocumentError, SettlementError), match=re.escape(message)):
        settled(**FILES | other)


def test_a_direction_that_stops_short_is_a_warning():
    def warnings(reverse):
        metered = f"{FILES['metered']}\nDE,FR,{reverse},0"
        return settled(**FILES | {"metered": metered}, window=WINDOW)["warnings"]

    assert warnings(contract("13:15")) == []
    assert warnings(contract("13:00", 30)) == [
        "border DE-FR has a value for only one direction in the period 2027-01-12T13:15Z"
    ]


def test_samples_under_a_title_and_without_a_header():
    samples = "Frequency, UTC\n2027-01-12 13:00:00;\n2027-01-12 13:00:10;49,97"
    found = settled(**FILES | {"frequency": samples})
    assert found["periods"] == settled(WORKED)["periods"]
    assert "frequency1: no heading gives a unit: took the values for Hz" in found["warnings"]


def test_a_lone_sample_does_not_hide_its_gap():
    (gap,) = means(["2027-01-12 14:00:00,5"], range(FIRST, FIRST + 1)).warnings
    assert gap == "the frequency has only one sample"


def means(lines, quarters):
    return frequency.means([frequency.read("\n".join(lines).encode(), [])], quarters)


def test_the_mean_is_exact_and_gaps_are_reported():
    kept = [n for n in range(1, 29) if n not in (5, 6)]
    lines = [f"2027-01-12 14:{n:02}:00,{10 * (n == 1)}" for n in kept] + ["2027-01-12 14:05:00,"]
    found = means(["time,deviation_mhz", *lines], range(FIRST, FIRST + 2))
    assert found.deviations == {FIRST: Fraction(10, 12), FIRST + 1: 0}
    assert [re.findall(r"T(\d\d:\d\d)Z", gap) for gap in found.warnings] == [
        ["13:00", "13:01"],
        ["13:05", "13:07"],
        ["13:29", "13:30"],
    ]


@pytest.mark.parametrize("order", [1, -1])
def test_samples_through_the_repeated_hour(order):
    quarters = calendar.quarters_of(date(2027, 10, 31))
    lines = [
        f"{calendar.local(q * calendar.QUARTER_US + minutes * calendar.MINUTE_US):%F %T},{n}"
        for n, q in enumerate(quarters)
        for minutes in (0, 5, 10)
    ]
    assert means(lines[::order], quarters) == (dict(zip(quarters, range(100), strict=True)), [])


def test_real_prices_flows_and_frequency():
    """The public samples are of different years, so the same date in each stands for 2024's."""
    measured = needs.shared("data/frequency/deviation_mHz_10s_2017_12.csv").read_text()
    samples = [
        (datetime.fromisoformat(line[:19]), float(line[20:])) for line in measured.splitlines()
    ]
    flows = needs.shared("data/capacity/transparency_physical_flows_FR-DE_2019.csv").read_text()
    header, *hours = flows.replace(".2019", ".2024").splitlines()
    hours = [line for line in hours if line.startswith('"12.01.')]
    prices = [
        needs.shared(f"data/prices/transparency_day_ahead_{zone}_2024.csv").read_text()
        for zone in ("FR", "DE-LU")
    ]
    found = settled(
        toml=AREAS,
        window=("2024-01-11T23:00Z", "2024-01-12T13:00Z"),
        metered="\n".join([header, *hours]),
        programmes="from,to,day,mw\nDE,FR,2024-01-12,1000",
        frequency=measured.replace("2017-", "2024-"),
        prices=prices,
    )
    assert len(found["periods"]) == 56
    for n, period in enumerate(found["periods"]):
        own = [value for time, value in samples if time.hour * 4 + time.minute // 15 == n]
        mhz = sum(own) / len(own)
        label = f'^"12.01.2024 {n // 4:02}:00 [^,]*,"([^"]*)"'
        reference = sum(float(re.search(label, text, re.M)[1]) for text in prices) / 2
        price = reference - 2 * (mhz - max(-20, min(20, mhz)))
        out, back = (int(cell.strip('"')) for cell in hours[n // 4].split(",")[1:])
        france = period["areas"]["FR"]
        assert float(period["price"]) == pytest.approx(price, abs=0.0051)
        energy = (out - back + 1000) / 4 + 1.25 * mhz
        assert float(france["unintended_mwh"]) == pytest.approx(energy, abs=0.00051)
    assert any(period["frequency_component"] != "0.00" for period in found["periods"])
    assert abs(sum(Decimal(one["due"]) for one in found["invoices"].values())) <= Decimal("1.12")
    gap = "no sample from 2024-01-12T12:53:10Z to 2024-01-12T13:00Z"
    assert [gap in warning for warning in found["warnings"] if "no sample" in warning] == [True]


@pytest.mark.parametrize("name", ["deviation_mHz_10s_2017_12.csv", "deviation_mHz_10s_2018_05.csv"])
def test_real_samples_as_they_are(name):
    data = needs.shared(f"data/frequency/{name}").read_bytes()
    start = quarter(f"{data[:10].decode()}T00:00+01:00")
    found = frequency.means([frequency.read(data, [])], range(start, start + 1))
    values = [Fraction(line.split(",")[1]) for line in data.decode().splitlines()[:90]]
    assert found == ({start: sum(values) / 90}, [])


def test_an_area_chooses_among_a_zones_auctions():
    document = needs.shared("data/prices/a44_DE-LU_2026-02-02_PT15M_two_auctions.xml").read_text()
    start = re.search(r"<Period>.*?<start>(.*?)<", document, re.S)[1]
    border = f"{BORDER}A,B,{start}/PT15M,0"
    files = {"metered": border, "programmes": border, "frequency": f"time,deviation_mhz\n{start},0"}
    for sequence in 1, 2:
        area = f"{{k_mw_per_hz = 1, zone = 'DE', sequence = {sequence}}}"
        found = settled(toml=f"areas.A = {area}\nareas.B = {area}", prices=document, **files)
        pattern = rf"Component.position>{sequence}<.*?<price.amount>(.*?)<"
        assert Decimal(found["periods"][0]["price"]) == Decimal(
            re.search(pattern, document, re.S)[1]
        )


def test_the_export_of_a_day_on_which_nobody_held_anything(server):
    for form in "csv", "xlsx", "xml":
        path = f"/v1/export/programmes?day=2027-01-12&format={form}"
        exported = server.http("GET", path, token=server.operator).body
        found = settled(**FILES | {"programmes": exported})
        assert (column(found, "FR", "unintended_mwh"), found["warnings"]) == (["92.500"], [])


def test_the_programmes_that_a_server_exports(server, tmp_path):
    server.offer(1000)
    one, other, book = server.register("A"), server.register("B"), server.register("S", "sob")
    server.do("request", request(1, (HOUR, 300)), one)
    server.do("request", request(1, (HOUR, 50), way=DE_FR), other)
    server.do("flow", flow(1, (HOUR, 25)), book)
    earlier = tmp_path / "earlier.csv"
    earlier.write_text(f"eic,from,to,contract,mw\n{eic('A')},FR,DE,{HOUR},100\n,FR,DE,{HOUR},25")
    loaded = server.run("earlier", "load", earlier, "--market", "day-ahead")
    assert loaded.returncode == 0, loaded.stderr
    ramps = "-8.333333333", "8.333333333"  # from nothing to 400 MW
    expected = settled([row | {"ramping_mwh": mwh} for row, mwh in zip(WORKED, ramps, strict=True)])
    for form in "csv", "xlsx", "xml":
        path = f"/v1/export/programmes?day=2027-01-12&format={form}"
        exported = server.http("GET", path, token=server.operator).body
        assert settled(**FILES | {"programmes": exported}) == expected
