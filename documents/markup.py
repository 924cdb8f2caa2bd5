"""Writing ENTSO-E's XML. The schemas fix the order of elements, so fields are given in that order.

root = document("Rights_MarketDocument", RIGHTS, {"mRID": ..., **parties(...), ...})
series = add(root, "TimeSeries", {"mRID": 1, **domains(out_area, in_area), ...})
add_period(series, quarters, [{"quantity": 12.5}, ...])
serialise(root)
"""

import hashlib
from collections.abc import Iterable, Mapping
from decimal import Decimal

from lxml import etree

from documents.sheets import printable
from matching import calendar
from matching.calendar import QUARTER_US

Element = etree._Element
# A value is text or a number; a mapping for an element with children; a range of quarters for
# an interval; or None to leave the element out.
Fields = Mapping[str, object]

_URN = "urn:iec62325.351:tc57wg16:"
ACKNOWLEDGEMENT = _URN + "451-1:acknowledgementdocument:8:1"
SCHEDULE = _URN + "451-2:scheduledocument:5:2"
ALLOCATION = _URN + "451-3:allocationresultdocument:7:2"
CAPACITY = _URN + "451-3:capacitydocument:8:3"
PUBLICATION = _URN + "451-3:publicationdocument:7:4"
RIGHTS = _URN + "451-3:rightsdocument:7:1"

ACTIVE_POWER = "8716867000016"
INTRADAY, BALANCING = "A07", "A11"  # contract types
SYSTEM_OPERATOR, ALLOCATOR, READER = "A04", "A07", "A33"  # roles
CAPACITY_TRADER, TRADE_RESPONSIBLE = "A29", "A30"

_CODED = ("domain.mRID", "_Domain.mRID", "_MarketParticipant.mRID")


def document(name: str, namespace: str, fields: Fields) -> Element:
    root = etree.Element(f"{{{namespace}}}{name}", nsmap={None: namespace})  # type: ignore[dict-item]
    _fill(root, fields)
    return root


def add(parent: Element, name: str, value: object) -> Element:
    element = etree.SubElement(parent, parent.tag[: parent.tag.index("}") + 1] + name)
    if isinstance(value, range):
        value = {"start": _minute(value.start), "end": _minute(value.stop)}
    if isinstance(value, Mapping):
        _fill(element, value)
    else:
        element.text = f"{value:f}" if isinstance(value, Decimal) else printable(str(value))
        if name.endswith(_CODED):
            element.set("codingScheme", "A01")  # EIC
    return element


def _fill(element: Element, fields: Fields) -> None:
    for name, value in fields.items():
        if value is not None:
            add(element, name, value)


def _minute(quarter: int) -> str:
    return calendar.instant_text(quarter * QUARTER_US)


def add_period(
    series: Element, quarters: range, points: Iterable[Fields], resolution: str = "PT15M"
) -> None:
    """A period of curve type A01: a point for every step."""
    period = add(series, "Period", {"timeInterval": quarters, "resolution": resolution})
    for position, point in enumerate(points, 1):
        add(period, "Point", {"position": position, **point})


def parties(sender: str, sender_role: str, receiver: str, receiver_role: str) -> Fields:
    return {
        "sender_MarketParticipant.mRID": sender,
        "sender_MarketParticipant.marketRole.type": sender_role,
        "receiver_MarketParticipant.mRID": receiver,
        "receiver_MarketParticipant.marketRole.type": receiver_role,
    }


def domains(out_area: str, in_area: str) -> Fields:
    """A direction, from the EIC code of one area to that of another."""
    return {"in_Domain.mRID": in_area, "out_Domain.mRID": out_area}


def created(instant: int) -> str:
    return f"{calendar.moment_of(instant):%Y-%m-%dT%H:%M:%SZ}"


def identifier(*parts: object) -> str:
    """An mRID that is the same for the same parts, and short enough for every version."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def serialise(root: Element) -> bytes:
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
