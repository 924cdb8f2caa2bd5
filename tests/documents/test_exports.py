"""All that is written validates and reads back the same, on days of 23, 24 and 25 hours."""

import io
from collections import Counter
from datetime import date

import openpyxl
import pytest

from documents import capacity, limits, messages, schedules
from documents.esmp import Document
from documents.tables import read_table
from gateway import parcels, wire
from gateway.operations.exports import Export
from gateway.peers import ALONE
from matching import calendar, tokens
from matching.contracts import Contract, contract_text
from matching.errors import Declined
from server import history
from tests.support.documents import spelt, unzipped, valid
from tests.support.inprocess import Inbox
from tests.support.messages import DAY, DE_FR, FR_DE, contract, eic, flow, legs, request

DAYS = {"2027-03-28": 92, DAY: 96, "2027-10-31": 100}
FORMS = ("csv", "xlsx", "xml")
NAME = "=1+1 <é> &\x07"


def parcel(market, kind, token=None, **fields):
    asked = wire.from_text({"kind": kind, "day": getattr(market, "day", DAY), **fields}, Export)
    peer = Inbox("127.0.0.1", token and tokens.token_hash(token))
    market.sequencer.dispatcher.submit(peer, [asked], ALONE, market.clock.now())
    market.sequencer.turn()
    if not peer.later:
        return parcels.unpack(peer.outbox[0])
    later, seq, id, _ = peer.later
    return parcels.unpack(history.answer(market.disk, seq, id, later.work, later.arguments))


def export(*arguments, **fields):
    return bytes(parcel(*arguments, **fields)[1])


def rows(data, *columns):
    table = read_table(data, dict.fromkeys(columns, ()), columns)
    return [tuple(map(row.get, columns)) for row in table]


def traded(markets, day=DAY):
    """A holds FR to DE and some back, B balancing, S a flow; then A's last quarter is curtailed."""
    quarters = calendar.quarters_of(date.fromisoformat(day))
    start = calendar.instant_text(quarters.start * calendar.QUARTER_US)
    market = markets(clock=calendar.instant_text((quarters.start - 16) * calendar.QUARTER_US))
    market.day, market.quarters = day, quarters
    market.offer([100 + n / 4 for n in range(len(quarters))], start, [FR_DE])
    market.offer([50] * (len(quarters) - 8), start, [DE_FR])
    market.a = market.do(
        "register", eic=eic("A"), name=NAME, roles=["trader"], agreements=["rte", "transnetbw"]
    )["token"]
    market.b, market.s = (
        market.register("B", "balancing", entities=["E"]),
        market.register("S", "sob"),
    )
    hour, third = str(Contract.of(quarters[8], 4)), str(Contract.of(quarters[12], 4))
    market.last = last = contract_text(quarters[-1])
    wanted = legs((third, 7))
    market.do("activate", FR_DE, market.register("D", "desk"), entity="E", legs=wanted)
    for token, message in (
        (market.a, request("=2+2", (hour, 12.34), (last, 500))),
        (market.a, request("x" * 64, (hour, 20), way=DE_FR)),
        (market.a, request("nothing", (last, 1), type="AON")),
        (market.b, request("b", (third, 7), entity="E")),
        (market.s, flow("s", (third, 0.01))),
    ):
        assert market.send(token, message)["op"] == "result"
    market.do("curtail", FR_DE, contract=last, mw=3, reason="emergency")
    series = {**FR_DE, "start": start, "resolution": "PT60M", "mw": [5]}
    market.do("set_earlier", series=[series, series | {"participant": eic("A")}])
    return market


@pytest.fixture(params=DAYS)
def busy(markets, request):
    market = traded(markets, request.param)
    assert len(market.quarters) == DAYS[request.param]
    return market


def test_capacity_reads_back_as_the_book_shows_it(busy):
    cases = [("capacity", column) for column in ("offered", "available", "allocated")]
    for kind, column in [*cases, ("available", "available"), ("allocated", "allocated")]:
        expected = {
            tuple(way.values()): {
                c: mw for c, mw in busy.book(way, busy.day, column).items() if mw is not None
            }
            for way in (FR_DE, DE_FR)
        }
        for form in FORMS:
            found = capacity.read(export(busy, kind, format=form), choice=column)
            assert {ends: spelt(curve) for ends, curve in found.curves.items()} == expected


def test_every_document_validates(busy):
    for kind in ("capacity", "available", "allocated", "rights", "programmes"):
        assert (
            valid(export(busy, kind, busy.operator, format="xml")).find("{*}TimeSeries") is not None
        )
    idle = busy.register("idle")
    for kind in ("rights", "programmes", "nomination", "allocations"):
        for token in (busy.a, busy.b, busy.s, idle):
            root = valid(export(busy, kind, token, format="xml"))
            assert (root.find("{*}TimeSeries") is None) == (token == idle)
    everyone = unzipped(export(busy, "allocations", busy.operator, format="xml"))
    subjects = [
        valid(x).findtext("{*}subjectParty_MarketParticipant.mRID") for x in everyone.values()
    ]
    assert subjects == [eic("A"), eic("B"), eic("S")]


def summed_xml(data, party=None):
    total = Counter()
    for series in Document(data).series():
        whose = party or series.get("holder_Rights_MarketParticipant.mRID")
        key = whose, *series.direction(), series.get("marketAgreement.type")
        for block in series.blocks():
            total.update({(*key, quarter): int(block.value * 100) for quarter in block.quarters})
    return +total


def summed_table(data, column):
    total = Counter()
    for *key, said, text, mw in rows(data, "participant", "from", "to", column, "contract", "mw"):
        kind = {"balancing": "A11", "standard": "A07", "implicit": "A07"}.get(said, said)
        total.update(
            {(*key, kind, q): round(float(mw) * 100) for q in Contract.parse(text).quarters}
        )
    return +total


def test_rights_and_results_say_the_same_in_every_form(busy):
    q = busy.quarters
    expected = {
        **{(eic("A"), "FR", "DE", "A07", quarter): 1234 for quarter in q[8:12]},
        **{(eic("A"), "DE", "FR", "A07", quarter): 2000 for quarter in q[8:12]},
        (eic("A"), "FR", "DE", "A07", q[-1]): 10000 + 25 * (len(q) - 1) - 300,
        **{(eic("B"), "FR", "DE", "A11", quarter): 700 for quarter in q[12:16]},
        **{(eic("S"), "FR", "DE", "A07", quarter): 1 for quarter in q[12:16]},
    }
    assert summed_xml(export(busy, "rights", busy.operator, format="xml")) == expected
    for form in ("csv", "xlsx"):
        for kind, column in (("rights", "contract_type"), ("allocations", "purpose")):
            assert summed_table(export(busy, kind, busy.operator, format=form), column) == expected
    own = {key: units for key, units in expected.items() if key[0] == eic("A")}
    assert summed_xml(export(busy, "allocations", busy.a, format="xml"), eic("A")) == own


def test_programmes_read_back_as_net_positions(busy):
    def net(form):
        total = Counter()
        found = schedules.read(export(busy, "programmes", busy.operator, format=form))
        for (party, _, ends), curve in found.curves.items():
            sign = 1 if ends == ("FR", "DE") else -1
            total.update({(party, c): sign * mw for c, mw in spelt(curve).items()})
        return {key: mw for key, mw in total.items() if mw}

    expected = {("", contract_text(quarter)): 5 for quarter in busy.quarters[:4]}
    for name, token in (("A", busy.a), ("B", busy.b), ("S", busy.s)):
        expected |= {(eic(name), c): mw for c, mw in busy.positions(token, day=busy.day).items()}
    assert [net(form) for form in FORMS] == [expected] * 3


@pytest.mark.parametrize("form", FORMS)
def test_the_ready_made_nomination_matches(markets, form):
    busy = traded(markets, "2027-10-31")
    assert not busy.do("matching", FR_DE, busy.a, day=busy.day)["matched"]
    parsed = messages.nominations(
        export(busy, "nomination", busy.a, format=form), messages.Options()
    )
    busy.do(parsed.op, parsed.fields, busy.a)
    assert busy.do("matching", FR_DE, busy.a, day=busy.day)["matched"]


def test_an_archived_day_gives_the_same_files(markets):
    busy = traded(markets)
    kinds = ("capacity", "rights", "programmes", "allocations")
    before = [export(busy, kind, busy.operator) for kind in kinds]
    busy.at("2027-01-25T12:00Z")
    assert busy.market.setup.first_day > date.fromisoformat(DAY)
    assert [export(busy, kind, busy.operator) for kind in kinds] == before


def test_users_text_stays_text(markets):
    busy = traded(markets)
    name = NAME.replace("\x07", "\N{REPLACEMENT CHARACTER}")
    text, book = (export(busy, "allocations", busy.a, format=form) for form in ("csv", "xlsx"))
    assert b",'=2+2," in text
    cells = [c for row in openpyxl.load_workbook(io.BytesIO(book)).active for c in row]
    assert {cell.data_type for cell in cells if cell.value in (name, "=2+2")} == {"s"}
    assert rows(text, "name", "id")[0] == rows(book, "name", "id")[0] == (name, "=2+2")


def test_who_gets_what(markets):
    busy = traded(markets)

    def parties(kind, token, **fields):
        return {party for (party,) in rows(export(busy, kind, token, **fields), "participant")}

    for kind in ("rights", "programmes", "nomination", "allocations"):
        assert parties(kind, busy.b) == {eic("B")}
        assert parties(kind, busy.operator, participant=eic("A")) == {eic("A")}
        for token, fields, code in (
            (None, {}, "unauthorized"),
            (busy.b, {"participant": eic("A")}, "forbidden"),
        ):
            with pytest.raises(Declined) as refusal:
                export(busy, kind, token, **fields)
            assert refusal.value.code == code
    assert parties("programmes", busy.operator, tso="TransnetBW") == {eic("A")}
    assert parties("rights", busy.operator, **DE_FR) == {eic("A")}
    assert parties("allocations", busy.operator, **DE_FR) == {eic("A")}


def test_a_document_keeps_its_mrid_until_it_says_something_else(markets):
    busy = traded(markets)
    busy.do("set_sender", eic=eic("platform"))

    def head(**fields):
        found = Document(export(busy, "rights", busy.a, format="xml", **fields))
        assert found.get("sender_MarketParticipant.mRID") == eic("platform")
        return found.get("mRID"), found.revision

    first, numbered = head(), head(revision="1")
    busy.at("2027-01-11T20:00Z")
    assert head() == first
    busy.send(busy.a, request("more", (contract("10:00"), 1)))
    assert head() != first
    assert head(revision="2") == (numbered[0], 2)


def test_too_many_results_are_fetched_in_parts(markets, monkeypatch):
    busy = traded(markets)
    whole = rows(export(busy, "allocations", busy.operator), "seq", "contract")
    monkeypatch.setitem(limits.RESULT_ROWS, "csv", 4)
    with pytest.raises(Declined, match=r"holds 4 rows .* after=\d+$") as refusal:
        export(busy, "allocations", busy.operator)
    seq = refusal.value.message.rpartition("=")[2]
    parts = (
        export(busy, "allocations", busy.operator, **{edge: seq}) for edge in ("until", "after")
    )
    assert [row for part in parts for row in rows(part, "seq", "contract")] == whole


@pytest.mark.parametrize(
    ("kind", "fields", "said"),
    [
        ("capacity", {}, "no such capacity is published"),
        ("secrets", {}, "there is no export 'secrets'"),
        ("capacity", {"format": "pdf"}, "format"),
        ("capacity", {"from": "FR"}, "from and to go together"),
        ("capacity", {"tso": "rte"}, "tso: it applies only to programmes"),
        ("programmes", {"tso": "elia"}, "tso: 'elia' is none of"),
        ("nomination", {}, "say whose"),
    ],
)
def test_refusals(market, kind, fields, said):
    with pytest.raises(Declined, match=said):
        export(market, kind, market.operator, **fields)


@pytest.mark.parametrize("form", FORMS)
def test_an_idle_border_has_a_programme_of_zeros(market, form):
    data = export(market, "programmes", market.operator, format=form)
    if form == "xml":
        valid(data)
    curve = schedules.read(data).curves["", "", ("FR", "DE")]
    assert list(spelt(curve).values()) == [0] * 96
