"""Capacity documents: curves, the choice of series, revisions, and what is refused."""

import json

import pytest

from documents import capacity
from documents.errors import DocumentError
from tests.support.documents import DE, FR, document, period, series, stretches, zipped

BACK = (DE, FR)
TEN, ELEVEN, NOON = (f"2027-01-12T{hour}:00Z" for hour in (10, 11, 12))


def read(*parts, **options):
    return stretches(capacity.read(document(*parts), **options).curves["FR", "DE"])


def flat(mw, business="A31", **options):
    return series(period([mw, mw]), business=business, **options)


def test_a_time_comes_from_the_position_and_not_from_the_order():
    assert read(series(period([(2, 7), (1, 0.29)]))) == [(TEN, ELEVEN, 0.29), (ELEVEN, NOON, 7)]


@pytest.mark.parametrize("curve", ["A01", "A03"])
def test_each_period_has_its_own_start_and_resolution_and_the_gap_stays(curve):
    later = period([3, 4], "2027-01-12T14:00Z", "2027-01-12T14:30Z", "PT15M")
    assert read(series(later, period([1, 1]), curve=curve)) == [
        (TEN, NOON, 1),
        ("2027-01-12T14:00Z", "2027-01-12T14:15Z", 3),
        ("2027-01-12T14:15Z", "2027-01-12T14:30Z", 4),
    ]


def test_a03_fills_from_its_first_point_to_the_end_of_its_period():
    assert read(series(period([(2, 5), (5, 0)], resolution="PT15M"), curve="A03")) == [
        ("2027-01-12T10:15Z", ELEVEN, 5),
        (ELEVEN, NOON, 0),
    ]


def test_a03_stops_with_its_period_in_the_middle_of_a_step():
    cut = period([1, 2], end="2027-01-12T11:30Z")
    assert read(series(cut, curve="A03"))[1] == (ELEVEN, "2027-01-12T11:30Z", 2)


@pytest.mark.parametrize(
    ("resolution", "edges"),
    [
        ("P1D", ["2027-03-27T23:00Z", "2027-03-28T22:00Z", "2027-03-29T22:00Z"]),
        ("P1D", ["2027-10-30T22:00Z", "2027-10-31T23:00Z", "2027-11-01T23:00Z"]),
        ("P7D", ["2027-03-21T23:00Z", "2027-03-28T22:00Z", "2027-04-04T22:00Z"]),
        ("P1M", ["2028-01-31T23:00Z", "2028-02-29T23:00Z", "2028-03-31T22:00Z"]),
        ("P1Y", ["2026-12-31T23:00Z", "2027-12-31T23:00Z", "2028-12-31T23:00Z"]),
        ("PT24H", ["2027-03-27T23:00Z", "2027-03-28T23:00Z", "2027-03-29T23:00Z"]),
        ("PT30M", ["2027-10-31T00:30Z", "2027-10-31T01:00Z", "2027-10-31T01:30Z"]),
    ],
)
def test_steps(resolution, edges):
    found = read(series(period([1, 2], edges[0], edges[2], resolution)))
    assert found == [(*edges[:2], 1), (*edges[1:], 2)]


@pytest.mark.parametrize(
    ("bad", "said"),
    [
        (series(period([(2, 1)])), "position 1 is missing"),
        (series(period([1]), curve="A01"), "position 2 is missing"),
        (series(period([1, (1, 1), (2, 1)])), "line 5: position 1 is repeated"),
        (series(period([1, (1, 2)]), curve="A03"), "position 1 is repeated"),
        (series(period([1, 2, 3])), "line 6: position 3 is beyond"),
        (series(period([1, (3, 1)]), curve="A03"), "position 3 is beyond"),
        (series(period([(0, 1), (1, 1)])), "position '0' is not a whole number from 1"),
        (series(period([1, 1]), curve="A02"), "curve type 'A02' is not read"),
        (series(period([1], end="2027-01-12T11:30Z")), "not a whole number of steps"),
        (series(period([1], resolution="PT5M")), "'PT5M' is not whole quarter-hours"),
        (series(period([1], "2027-01-12T11:05Z")), "11:05Z is not on a quarter-hour"),
        (series(period([1], NOON, TEN)), "the end is not after the start"),
        (series(period([1, 1], "2027-01-12T10:00")), "offset"),
        (series(period([1, "1,5"])), "line 5: '1,5' is not a number"),
        (series(period([1, "NaN"])), "'NaN' is not a number"),
        (series(period([1, ""])), "line 5: Point has no quantity"),
        (series(period([1, 1.234])), "more than two decimals"),
        (series(period([1, 1]), period([2], ELEVEN)), f"overlap at {ELEVEN}"),
        (flat(1, more="<measure_Unit.name>KWT</measure_Unit.name>"), "'KWT', and only MAW"),
        (flat(1, ends=(FR, FR)), "from and to are both FR"),
        (flat(1, ends=("", "")), "give --from and --to"),
        ("", "holds no values"),
    ],
)
def test_a_fault_is_named(bad, said):
    with pytest.raises(DocumentError, match=said):
        read(bad)


HELD = [
    flat(1, "A31"),
    flat(2, "A26"),
    flat(100, "A27"),
    flat(30, "A29"),
    flat(5, "A29", ends=BACK),
]


@pytest.mark.parametrize(
    ("held", "choice", "mw", "said"),
    [
        (HELD, None, 1, "offered capacity (A31)"),
        (HELD[::-1], None, 1, "offered capacity (A31)"),
        (HELD[1:], None, 2, "ATC (A26)"),
        (HELD[2:], None, 75, "NTC (A27) less allocated (A29) plus allocated the other way (A29)"),
        (HELD[2:4], None, 70, "NTC (A27) less allocated (A29)"),
        ([flat(10, "A27"), HELD[3]], None, -20, "NTC (A27) less allocated (A29)"),
        (HELD[2:3], None, 100, "NTC (A27)"),
        (HELD, "ATC", 2, "ATC (A26)"),
        (HELD[:4], "a27", 70, "NTC (A27) less allocated (A29)"),
        (HELD, "allocated", 30, "already allocated capacity (A29)"),
    ],
)
def test_which_series_is_taken_and_said(held, choice, mw, said):
    found = capacity.read(document(*held), ("FR", "DE"), choice)
    assert {ends: stretches(c) for ends, c in found.curves.items()} == {
        ("FR", "DE"): [(TEN, NOON, mw)]
    }
    assert found.remarks == [f"FR to DE: took {said}"]


def test_time_that_only_a_lesser_series_covers_is_left_out_and_said():
    found = capacity.read(document(series(period([1], end=ELEVEN)), flat(2, "A26")))
    assert stretches(found.curves["FR", "DE"]) == [(TEN, ELEVEN, 1)]
    assert "leaves out times that only other series cover" in found.remarks[0]


def test_series_that_overlap_are_an_error_until_one_is_chosen():
    both = flat(1, more="<mRID>early</mRID>"), flat(1.5, more="<mRID>late</mRID>")
    with pytest.raises(DocumentError, match=r"'early' .* 'late' .* overlap .* \(EARLY, LATE\)"):
        read(*both)
    assert read(*both, choice="late") == [(TEN, NOON, 1.5)]
    with pytest.raises(DocumentError, match="no series of capacity called 'other'"):
        read(*both, choice="other")
    with pytest.raises(DocumentError, match=r"\(A29\) from FR to DE: .* overlap at \S+$"):
        read(flat(9, "A27"), flat(1, "A29"), flat(2, "A29"))


def test_a_direction_is_picked_or_named():
    assert read(flat(4, ends=("", "")), direction=("FR", "DE")) == [(TEN, NOON, 4)]
    with pytest.raises(DocumentError, match="nothing from FR to DE, only DE to FR"):
        read(flat(4, ends=BACK), direction=("FR", "DE"))


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (document(flat(1), kind="Publication", type="A11"), "holds physical flows"),
        (document(flat(1, "A66")), "holds physical flows"),
        (document(flat(1, "B08"), type="A26"), "holds nominations"),
        (document(flat(1), kind="Schedule"), "holds schedules or nominations"),
        (document(flat(1), kind="Rights"), "not a document of capacity"),
        (document("<docStatus><value>A09</value></docStatus>", flat(1)), "it is cancelled"),
        (b"Physical flows\ncontract,FR>DE\n2027-01-12T10:00Z/PT60M,1", "holds 'physical flows'"),
        (b"contract,FR>DE nominated\n2027-01-12T10:00Z/PT60M,1", "holds 'nominated'"),
        (b"contract,from,to,type,mw\n2027-01-12T10:00Z/PT60M,FR,DE,flow,1", "holds 'flow'"),
        (b'{"physical_flows": []}', "holds 'physical flows'"),
        (b'{"error": "x", "error_description": "Too long"}', 'It says: "Too long"'),
        (
            document(
                "<Reason><code>999</code><text>No\n data</text></Reason>", kind="Acknowledgement"
            ),
            "not data. It says: 999 No data",
        ),
    ],
)
@pytest.mark.parametrize("choice", [None, "B08"])
def test_what_is_not_capacity_is_refused_whatever_is_chosen(data, said, choice):
    with pytest.raises(DocumentError, match=said):
        capacity.read(data, choice=choice)


def test_ecan_may_name_its_dtd():
    ecan = f"""<!DOCTYPE CapacityDocument SYSTEM "capacity.dtd"><CapacityDocument>
        <DocumentIdentification v="d"/><DocumentVersion v="3"/><CapacityTimeSeries>
        <BusinessType v="A26"/><InArea v="{DE}"/><OutArea v="{FR}"/><Period>
        <TimeInterval v="{TEN}/{ELEVEN}"/><Resolution v="PT60M"/>
        <Interval><Pos v="1"/><Qty v="12.5"/></Interval></Period></CapacityTimeSeries>
        </CapacityDocument>"""
    found = capacity.read(ecan.encode())
    assert stretches(found.curves["FR", "DE"]) == [(TEN, ELEVEN, 12.5)]
    assert found.revisions == [("", "d", 3)]


def test_rtes_values_are_exact_and_a_null_stays_unpublished():
    values = [
        {"start_date": "2027-01-12T11:00:00+01:00", "end_date": ELEVEN, "value": 0.29},
        {"start_date": ELEVEN, "end_date": NOON, "value": None},
    ]
    one = {"sender_country_eic_code": FR, "receiver_country_eic_code": DE, "values": values}
    found = capacity.read(json.dumps({"ntc": [one]}).encode())
    assert stretches(found.curves["FR", "DE"]) == [(TEN, ELEVEN, 0.29)]


@pytest.mark.parametrize("numbers", [(2, 10), (10, 2)])
def test_of_two_revisions_in_a_zip_the_newer_counts(numbers):
    one, other = (document(flat(number), revision=number) for number in numbers)
    found = capacity.read(zipped(a=one, b=other))
    assert stretches(found.curves["FR", "DE"]) == [(TEN, NOON, 10)]
    assert found.remarks[0] == "left out revision 2 of 'doc': the zip holds a newer one"


def test_different_documents_in_a_zip_may_not_overlap():
    with pytest.raises(DocumentError, match=r"'a' .* and 'b' .* overlap"):
        capacity.read(zipped(a=document(flat(1)), b=document(flat(2), mrid="other", revision=2)))


def test_a_revision_in_a_zip_may_correct_one_that_cannot_be_read():
    broken, good = series(period([1])), flat(2)
    found = capacity.read(zipped(a=document(broken), b=document(good, revision=2)))
    assert stretches(found.curves["FR", "DE"]) == [(TEN, NOON, 2)]
    with pytest.raises(DocumentError, match=r"'b': .* position 2 is missing"):
        capacity.read(zipped(a=document(good), b=document(broken, revision=2)))


def test_a_third_decimal_matters_only_in_a_series_that_is_used():
    assert read(flat(1), flat(1.234, "A73"), flat(1.234, "A29")) == [(TEN, NOON, 1)]
    with pytest.raises(DocumentError, match=r"line 7: '1\.234' MW has more than two decimals"):
        read(flat(9, "A27"), flat(1.234, "A29"))


def test_an_mrid_is_not_taken_for_the_business_type_that_it_mentions():
    both = (flat(n, "A27", more=f"<mRID>NTC_{n}</mRID>") for n in (1, 2))
    assert read(*both, choice="ntc_2") == [(TEN, NOON, 2)]


def test_it_is_said_if_what_is_allocated_covers_only_part_of_the_ntc():
    found = capacity.read(document(flat(9, "A27"), series(period([2], end=ELEVEN), business="A29")))
    assert stretches(found.curves["FR", "DE"]) == [(TEN, ELEVEN, 7), (ELEVEN, NOON, 9)]
    assert found.remarks[0].endswith("less allocated (A29) where that is given")


def test_an_acknowledgements_reasons_for_a_series_are_quoted_too():
    reasons = (
        "<Rejected_TimeSeries><Reason><code>A41</code><text>Resolution</text></Reason>"
        "</Rejected_TimeSeries><Reason><code>A02</code></Reason>"
    )
    with pytest.raises(DocumentError, match="It says: A02; A41 Resolution"):
        capacity.read(document(reasons, kind="Acknowledgement"))
