"""ENTSO-E's schemas, and short ways to write the files that tests read."""

import io
import zipfile
from functools import cache

from lxml import etree

from matching.amounts import to_mw
from matching.contracts import contract_text
from tests.support import needs

FR, DE = "10YFR-RTE------C", "10Y1001A1001A82H"


@cache
def _schema(folder, namespace):
    for path in folder.glob("iec*.xsd"):
        if f'targetNamespace="{namespace}"'.encode() in path.read_bytes():
            return etree.XMLSchema(etree.parse(path))
    raise AssertionError(f"no schema for {namespace}")


def valid(xml):
    """The root of a document, which must validate against its official schema."""
    root = etree.fromstring(xml)
    _schema(needs.shared("data/xsd"), etree.QName(root).namespace).assertValid(root)
    return root


def period(points, start="2027-01-12T10:00Z", end="2027-01-12T12:00Z", resolution="PT60M"):
    """`points` are quantities from position 1, or pairs of position and quantity."""
    pairs = (p if isinstance(p, tuple) else (n, p) for n, p in enumerate(points, 1))
    body = "".join(
        f"\n<Point><position>{n}</position><quantity>{mw}</quantity></Point>" for n, mw in pairs
    )
    interval = f"<timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
    return f"<Period>{interval}<resolution>{resolution}</resolution>{body}</Period>"


def series(*periods, business="A31", ends=(FR, DE), curve="", more=""):
    return (
        f"\n<TimeSeries><businessType>{business}</businessType>"
        f"<in_Domain.mRID>{ends[1]}</in_Domain.mRID><out_Domain.mRID>{ends[0]}</out_Domain.mRID>"
        f"{curve and f'<curveType>{curve}</curveType>'}{more}{''.join(periods)}</TimeSeries>"
    )


def document(*series, kind="Capacity", type="A31", mrid="doc", revision=1):
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<{kind}_MarketDocument xmlns="urn:test">'
        f"<mRID>{mrid}</mRID><revisionNumber>{revision}</revisionNumber><type>{type}</type>"
        "<sender_MarketParticipant.mRID>10XFR-RTE------Q</sender_MarketParticipant.mRID>"
        f"{''.join(series)}</{kind}_MarketDocument>"
    ).encode()


def zipped(**files):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


def unzipped(data):
    archive = zipfile.ZipFile(io.BytesIO(data))
    return {name: archive.read(name) for name in archive.namelist()}


def spelt(curve):
    """By contract, in MW or in euros."""
    return {contract_text(quarter): to_mw(value) for quarter, value in curve.items()}


def stretches(curve):
    """Start, end and value, for each unbroken stretch of one value."""
    found = []
    for quarter, value in curve.items():
        if found and found[-1][1:] == [quarter, value]:
            found[-1][1] += 1
        else:
            found.append([quarter, quarter + 1, value])
    return [(*(contract_text(q)[:17] for q in edges), to_mw(value)) for *edges, value in found]
