"""Nobody else learns anything of a bid before the gate closes, operators included."""

import json
from itertools import product

import msgspec
import pytest

from gateway.registry import OPERATIONS
from tests.auctions.office import bids, way
from tests.support.messages import eic

MW, PRICE = 7_319, "863.47"
DAY = "2026-12-03"


def questions(code, name):
    """Every query, with each choice of the values that could point it at A's bids."""
    values = {
        "auction": [code],
        "participant": [None, eic("A")],
        "eic": [eic("A")],
        "rules": ["ife", "har"],
        "day": [DAY, "2027-12-31"],
        "format": ["csv", "xml"],
        "hour": [None, 1],
        **{end: [zone] for end, zone in way(name).items()},
    }
    for operation in OPERATIONS.values():
        if not (operation.writes or operation.internal or operation.websocket_only):
            fields = [field.encode_name for field in msgspec.structs.fields(operation.fields)]
            keys = [key for key in fields if key in values]
            for chosen in product(*(values[key] for key in keys)):
                given = {key: value for key, value in zip(keys, chosen, strict=True) if value}
                yield {"op": operation.name, **given}


def answers(office, code, name, *tokens):
    asked = product(tokens, questions(code, name))
    return [(question, office.market.send(token, question)) for token, question in asked]


def shows_the_bid(reply):
    text = json.dumps(reply)
    return PRICE in text or f": {MW}" in text or f",{MW}" in text


@pytest.mark.parametrize("kind", ["yearly", "daily", "shadow", "fax", "staff"])
def test_no_query_shows_a_bid_or_changes_with_one(offices, kind):
    office, name = offices(funds=10**11), {"daily": "CH>DE", "shadow": "DE>FR"}.get(kind, "FR>ES")
    if kind == "daily":
        (code,) = office.capacity(name, 9_000, DAY)
    elif kind == "shadow":
        code = office.announce(name, "shadow", DAY, 9_000, "2026-12-02 11:00")
    else:
        code = office.yearly(name, 9_000)
    if kind == "fax":
        office.do("fall_back", auction=code, reason="outage")
    if kind == "staff":
        office.market.do("update_participant", participant=eic("A"), roles=["trader", "operator"])
    office.until(code, "opens")
    others = None, office.tokens["B"], office.tokens[None]
    before = answers(office, code, name, *others)
    if kind == "shadow":
        receipt = office.do("shadow_bid", "A", **way(name), bids=bids((MW, PRICE)))
    else:
        receipt = office.bid(
            None if kind == "fax" else "A", code, (MW, PRICE), participant=eic("A")
        )
    assert any(shows_the_bid(reply) for _, reply in answers(office, code, name, office.tokens["A"]))
    after = answers(office, code, name, *others)
    assert [question for question, reply in after if shows_the_bid(reply)] == []
    past = {"op": "explain"}, {"op": "book", "day": DAY, **way("FR>DE")}
    for token, question in product(others, past):
        assert not shows_the_bid(
            office.market.send(token, question | {"seq": receipt["submission"]})
        )
    for (question, old), (_, new) in zip(before, after, strict=True):
        assert old == new or not question["op"].startswith("auction_")


def test_an_operators_refusals_tell_nothing_of_bids(offices):
    office = offices(funds=1_000)
    daily, yearly = office.capacity("CH>DE", 100, DAY)[0], office.yearly("CH>DE")
    office.do("fall_back", auction=yearly, reason="outage")
    office.until(daily, "opens")
    office.bid("A", daily, (100, 10, 1))
    office.bid("A", yearly, (100, 1))
    assert office.about("A", "deposit", "har", amount=-1_000)["funds"] == "0.00"
    assert office.bid(None, yearly, (1, 1), participant=eic("A"))["bids"] == 1


def test_the_bids_of_a_cancelled_auction_stay_sealed(office):
    code = office.yearly("FR>ES", 9_000)
    office.until(code, "opens")
    office.bid("A", code, (MW, PRICE))
    office.do("cancel", auction=code, reason="outage")
    office.until(code, "answer_until")
    told = answers(office, code, "FR>ES", office.tokens[None])
    assert not any(shows_the_bid(reply) for _, reply in told)
