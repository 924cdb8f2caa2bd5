"""Reading ENTSO-E's XML, of any version and in the older ECAN style, with entities and network off.

    document = Document(data)
    for series in document.series():
        series.get("businessType"), series.direction()
        for block in series.blocks("quantity"): ...

One series is in memory at a time.
"""

import io
import re
from bisect import bisect_left
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import chain, islice, pairwise
from typing import NamedTuple

from lxml import etree

from documents import content, limits, numbers, steps
from documents.curves import Draft
from documents.errors import DocumentError, TooLargeError, at
from matching import calendar, zones
from matching.calendar import QUARTER_US
from matching.errors import quoted

Element = etree._Element

# ECAN's and ESS's names, and those that changed between versions, as the newest version has them.
_NAMES = {
    "DocumentIdentification": "mRID",
    "MessageIdentification": "mRID",
    "TimeSeriesIdentification": "mRID",
    "SendersTimeSeriesIdentification": "mRID",
    "DocumentVersion": "revisionNumber",
    "MessageVersion": "revisionNumber",
    "DocumentType": "type",
    "MessageType": "type",
    "DocumentStatus": "docStatus",
    "ProcessType": "process.processType",
    "SenderIdentification": "sender_MarketParticipant.mRID",
    "BusinessType": "businessType",
    "InArea": "in_Domain.mRID",
    "OutArea": "out_Domain.mRID",
    "InParty": "in_MarketParticipant.mRID",
    "OutParty": "out_MarketParticipant.mRID",
    "CapacityContractType": "marketAgreement.type",
    "CapacityAgreementIdentification": "marketAgreement.mRID",
    "ContractType": "marketAgreement.type",
    "contract_MarketAgreement.type": "marketAgreement.type",
    "CurveType": "curveType",
    "TimeInterval": "timeInterval",
    "Resolution": "resolution",
    "Pos": "position",
    "Qty": "quantity",
    "ReasonCode": "code",
    "ReasonText": "text",
    "MeasureUnit": "measurement_Unit.name",
    "MeasurementUnit": "measurement_Unit.name",
    "measure_Unit.name": "measurement_Unit.name",
    "quantity_Measure_Unit.name": "measurement_Unit.name",
    "quantity_Measurement_Unit.name": "measurement_Unit.name",
    "price_Measure_Unit.name": "price_Measurement_Unit.name",
}
_SERIES = ("TimeSeries", "CapacityTimeSeries", "ScheduleTimeSeries", "Bid_TimeSeries")
_DECLARATION = re.compile(r"\A(\s*)<\?xml[^>]*\?>")
_DOCTYPE = re.compile(r"<!DOCTYPE[^>\[]{0,500}>")
_WITHDRAWN = {"A09": "cancelled", "A13": "withdrawn"}


class Block(NamedTuple):
    """A point, with all the time that it covers."""

    quarters: range
    value: Decimal
    line: int


def _name(element: Element) -> str:
    name = element.tag.rpartition("}")[2]
    return _NAMES.get(name, name)


def _value(element: Element) -> str:
    """An interval comes as `start/end`, as ECAN has it."""
    if len(element):
        parts = {_name(child): (child.text or "").strip() for child in element}
        return parts.get("value") or f"{parts.get('start', '')}/{parts.get('end', '')}"
    return (element.get("v") or element.text or "").strip()


class Node:
    """An element, whose children are read by their newest names and in any namespace."""

    def __init__(self, element: Element) -> None:
        self.element = element
        self.line: int = element.sourceline or 0  # type: ignore[assignment]
        self._children: dict[str, list[Element]] = {}
        for child in element:
            self._children.setdefault(_name(child), []).append(child)

    def get(self, name: str) -> str:
        """A child's text, or nothing."""
        found = self._children.get(name)
        if found and len(found) > 1:
            raise DocumentError(f"line {found[1].sourceline}: {name} is given twice")
        return _value(found[0]) if found else ""

    def code(self, name: str) -> str:
        return self.get(name).upper()

    def text(self, name: str) -> str:
        if text := self.get(name):
            return text
        raise DocumentError(f"line {self.line}: {_name(self.element)[:40]} has no {name}")

    def each(self, *names: str) -> Iterator["Node"]:
        return (Node(child) for name in names for child in self._children.get(name, ()))


class Series(Node):
    @property
    def name(self) -> str:
        return f"series {quoted(self.get('mRID'))}" if self.get("mRID") else "a series"

    def direction(self) -> tuple[str, str]:
        """Energy flows from the out area to the in area. An end that is not given is empty."""
        source, target = (zones.short_name(self.get(f"{end}_Domain.mRID")) for end in ("out", "in"))
        return source, target

    def check_unit(self, name: str = "measurement_Unit.name", expected: str = "MAW") -> None:
        if (unit := self.code(name)) not in ("", expected):
            raise DocumentError(f"{self.name} is in {quoted(unit)}, and only {expected} is read")

    def blocks(self, field: str = "quantity") -> Iterator[Block]:
        """Each point's `field`, for the time that its own period, position and resolution give it."""
        with at(self.name):
            curve = self.code("curveType") or "A01"
            if curve not in ("A01", "A03"):
                raise ValueError(f"the curve type {quoted(curve)} is not read, only A01 and A03")
            for period in self.each("Period", "Series_Period"):
                yield from _blocks(period, field, variable=curve == "A03")

    def fill(
        self, draft: Draft, convert: Callable[[Decimal], int], field: str = "quantity"
    ) -> None:
        for quarters, value, line in self.blocks(field):
            try:
                draft.add(quarters, convert(value), line)
            except ValueError:
                with at(f"{self.name}: line {line}"):
                    raise


def _steps(period: Node) -> tuple[Callable[[int], int], int, bool]:
    """The quarter that so many steps lead to, the number of steps, and whether the last is whole."""
    start_text, _, end_text = period.text("timeInterval").partition("/")
    resolution = period.text("resolution")
    with at(f"line {period.line}"):
        start, end = calendar.parse_instant(start_text), calendar.parse_instant(end_text)
        span, step = steps.quarters(start, end), steps.parse(resolution)
    if len(span) > limits.QUARTERS:
        raise TooLargeError(f"the period is over the limit of {limits.QUARTERS:,} quarter-hours")

    def edge(count: int) -> int:
        return min(step.after(start, count), end) // QUARTER_US

    count = bisect_left(range(len(span) // step.shortest + 1), span.stop, key=edge)
    return edge, count, step.after(start, count) == end


def _blocks(period: Node, field: str, variable: bool) -> Iterator[Block]:
    edge, count, whole = _steps(period)
    interval = f"the interval {period.text('timeInterval')}"
    steps_of = f"steps of {period.text('resolution')}"
    if not whole and not variable:
        raise ValueError(f"line {period.line}: {interval} is not a whole number of {steps_of}")
    points: dict[int, tuple[Decimal, int]] = {}
    for point in period.each("Point", "Interval"):
        text, amount = point.text("position"), point.text(field)
        try:
            if not re.fullmatch(r"\+?0*[1-9]\d{0,8}", text):
                raise ValueError(f"position {quoted(text)} is not a whole number from 1")
            if (position := int(text)) > count:
                raise ValueError(
                    f"position {position} is beyond {interval}: its {steps_of} end at {count}"
                )
            if position in points:
                raise ValueError(f"position {position} is repeated")
            points[position] = numbers.strict(amount), point.line
        except ValueError as error:
            raise DocumentError(f"line {point.line}: {error}") from None
    if not variable and len(points) < count:
        missing = list(islice((n for n in range(1, count + 1) if n not in points), 6))
        named = ", ".join(map(str, missing[:5])) + ", ..." * (len(missing) > 5)
        which = f"positions {named} are" if len(missing) > 1 else f"position {named} is"
        raise ValueError(f"line {period.line}: {which} missing: {interval} has {count} {steps_of}")
    positions = sorted(points)
    edges = [*(edge(position - 1) for position in positions), edge(count)]
    for position, (start, stop) in zip(positions, pairwise(edges), strict=True):
        yield Block(range(start, stop), *points[position])


class Document(Node):
    """A document's header. An acknowledgement is refused with its reasons, unless it is `expected`."""

    def __init__(self, data: bytes, expected: str = "") -> None:
        self._elements = _parse(data)
        first = next(self._elements)
        root = first.getroottree().getroot()
        self._elements = chain([first], self._elements)
        super().__init__(root)
        for name in _SERIES:
            self._children.pop(name, None)
        self.kind = _name(root)[:60]  # such as Capacity_MarketDocument
        if self.kind.startswith("Acknowledgement") and self.kind != expected:
            reasons = "; ".join(" ".join(filter(None, reason)) for reason in self.reasons())
            raise DocumentError(f"this is an acknowledgement, not data. It says: {reasons[:1000]}")
        if status := _WITHDRAWN.get(self.code("docStatus")):
            raise DocumentError(f"the document says that it is {status}")

    def reasons(self) -> list[tuple[str, str]]:
        """The document's own, and then those given for its series and periods."""
        deeper = map(Node, self.element.iterfind("*//{*}Reason"))
        found = chain(self.each("Reason"), deeper)
        return [(reason.get("code"), " ".join(reason.get("text").split())) for reason in found]

    @property
    def revision(self) -> int:
        text = self.get("revisionNumber") or "1"
        if not re.fullmatch(r"\d{1,9}", text):
            raise DocumentError(f"the revision number {quoted(text)} is not a whole number")
        return int(text)

    def series(self) -> Iterator[Series]:
        """Once only, and each is gone when the next is asked for."""
        for element in self._elements:
            if element is not self.element:
                yield Series(element)
                element.clear()


def _parse(data: bytes) -> Iterator[Element]:
    """Each series as it ends, and then the root."""
    # `decode` knows better than the declaration, which editors leave as it was when they save.
    text = _DECLARATION.sub(r"\1", content.decode(data))
    text = _DOCTYPE.sub("", text, 1)  # ECAN may name a DTD. Without it, any entity is an error.
    if "<!DOCTYPE" in text:
        raise DocumentError("the XML declares a DOCTYPE with entities, which are not read")
    events = etree.iterparse(
        io.BytesIO(text.encode()),
        tag=[f"{{*}}{name}" for name in _SERIES],
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_blank_text=True,
        remove_comments=True,
        remove_pis=True,
    )
    del text
    try:
        for _, element in events:
            yield element
    except etree.XMLSyntaxError as error:
        raise DocumentError(f"the XML is damaged or cut short: {error.msg[:200]}") from None
    yield events.root
