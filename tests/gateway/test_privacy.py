"""Nothing lets a participant tie a request or a position to another (Articles 10 and 26).

The proof is two markets that differ only in who did what: in the second, two rivals have swapped
all their deeds. Whatever a third participant or a stranger can get must be the same in both.
"""

import json
import re
from contextlib import ExitStack
from itertools import product

import pytest

from documents import exports
from gateway import wire
from gateway.feeds import Topic
from tests.support.examples import example, fields_of, rule_set
from tests.support.inprocess import InProcess
from tests.support.messages import DAY, DE_FR, FR_DE, contract, eic, flow, legs, outcome, request
from tests.support.process import Server
from tests.support.sockets import websocket

C = contract("13:00")
FR_ES = {"from": "FR", "to": "ES"}
RIVALS = "ALPHA", "BRAVO"
NOT_STAFF = "trader", "balancing", "sob"
# Only what goes with a name in public: those who have signed the France-Spain auction rules.
PUBLIC_NAMES = "auction_borders"


def gather(market):
    """The same people in the same order, in both markets."""
    market.offer(100)
    market.do("auction_setup", settings=rule_set("ife"))
    market.tokens = {"DESK": market.register("DESK", "desk")}
    for name in *RIVALS, "NOSY":
        market.tokens[name] = market.register(name, *NOT_STAFF, entities=[f"{name}-UNIT"])
        member = {"rules": "ife", "participant": eic(name)}
        market.do("auction_admit", member)
        for issuer in "RTE", "REE":
            market.do(
                "auction_lodge_guarantee", member, issuer=issuer, amount=10**6, expires="2029-01-01"
            )


def play(market, big, small):
    """A morning in which one rival does much, the other little, and NOSY is cut short by both."""

    def do(name, message):
        return market.do(message["op"], message, market.tokens[name])

    def balance(name, activated, asked):
        unit = f"{name}-UNIT"
        do("DESK", {"op": "activate", **FR_DE, "entity": unit, "legs": legs((C, activated))})
        return do(name, request(f"{name}-balancing", (C, asked), entity=unit))["seq"]

    series = {**FR_DE, "start": f"{DAY}T13:00Z", "resolution": "PT15M", "mw": [7]}
    market.do("set_earlier", series=[series | {"participant": eic(big)}])
    do(big, request(f"{big}-1", (C, 40)))
    do(small, request(f"{small}-1", (C, 9), way=DE_FR))
    do(small, request(f"{small}-2", (C, 20)))
    do(big, flow(f"{big}-flow", (C, 5)))
    do(big, {"op": "nominate", "series": [series]})
    do(
        "DESK",
        {"op": "correct", "request": balance(big, 6, 8), "as_activated": True, "reason": big},
    )
    market.send(market.tokens[small], request("strike", (C, 1), entity=f"{small}-UNIT"))
    balance("NOSY", 2, 3)
    market.do("curtail", FR_DE, contract=C, mw=10, reason="emergency")
    assert 0 < outcome(do("NOSY", request("mine", (C, 100))))[0] < 100
    market.do("warn", participant=eic(big), reason=f"{big} blocks", remedy_by=f"{DAY}T20:00Z")

    daily = {"horizon": "daily", "day": "2027-01-13", "offered": [100]}
    market.auction = market.do("auction_announce", FR_ES, **daily)["auction"]
    market.do("set_clock", to=f"{DAY}T08:00Z")
    for name, mw, price in (big, 70, 9), (small, 20, 7), ("NOSY", 30, 5):
        do(
            name,
            {"op": "auction_bid", "auction": market.auction, "bids": [{"mw": mw, "price": price}]},
        )
    market.do("set_clock", to=f"{DAY}T10:00Z")
    market.do("suspend", participant=eic(small), ground="own_request", reason=f"{small} rests")


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    markets = [InProcess(tmp_path_factory.mktemp("twin")) for _ in range(2)]
    for market, order in zip(markets, (RIVALS, RIVALS[::-1]), strict=True):
        gather(market)
        play(market, *order)
    yield markets
    for market in markets:
        market.audit()


def attempts(operation, market):
    """An operation's message, with all that one might put in it to learn of others."""
    declared, seqs = fields_of(operation), range(1, market.market.seq + 1)
    tries = {
        "participant": [None, *map(eic, (*RIVALS, "UNKNOWN"))],
        "auction": [market.auction],
        "rules": ["ife"],
        "hour": [1],
        "format": declared.get("format", {}).get("enum", ()),
        "day": [DAY, "2027-01-13"] if operation.name.startswith("auction_") else [DAY],
        "entity": [None, "ALPHA-UNIT", "NO-UNIT"],
        "request": [None, "mine", "ALPHA-1"] if operation.name == "explain" else (),
        "seq": [None, *(seqs if operation.name == "explain" else seqs[::9])],
        "flow": seqs,
    }
    base = example(operation)
    if operation.name.startswith("auction_") and "from" in declared:
        base |= FR_ES
    varied = {name: values for name, values in tries.items() if name in declared and values}
    for values in product(*varied.values()):
        given = {k: v for k, v in zip(varied, values, strict=True) if v is not None}
        if operation.name == "request" and "entity" in given:
            given |= {"id": f"for {given['entity']}", "purpose": "balancing"}
        if not {"seq", "request"} <= given.keys():
            yield base | given


def answers(markets, name, message):
    """What each market says, but for a new token, which is random."""
    tokens = [
        market.operator if name == "operator" else market.tokens.get(name) for market in markets
    ]
    replies = (market.send(token, message) for market, token in zip(markets, tokens, strict=True))
    return [re.sub(r"tl_[\w-]+", "", json.dumps(reply)) for reply in replies]


def in_order(operations):
    """Queries first, while there is most to see. What ends a participation comes last."""
    usable = (op for op in operations if not op.websocket_only)
    return sorted(usable, key=lambda op: (op.writes, op.name == "auction_end"))


def test_the_swap_shows_to_those_who_may_see_it(twins):
    told = {
        operation.name
        for operation in wire.PUBLIC.values()
        if not operation.writes and not operation.websocket_only and operation.name != "explain"
        for message in attempts(operation, twins[0])
        if len(set(answers(twins, "operator", message))) == 2
    }
    intraday = {
        "activations",
        "allocations",
        "book",
        "curtailments",
        "fees",
        "matching",
        "positions",
    }
    assert told >= intraday | {"auction_results", "auction_rights", "notices", "regulator_report"}


@pytest.mark.parametrize("name", ["stranger", "NOSY"])
def test_no_reply_or_error_depends_on_who_did_what(twins, name):
    served = set()
    for operation in in_order(wire.PUBLIC.values()):
        for message in attempts(operation, twins[0]):
            one, other = answers(twins, name, message)
            assert one == other, message
            if operation.name != PUBLIC_NAMES:  # an error may repeat what the message said
                assert all(rival in str(message) for rival in RIVALS if rival in one), one
            if json.loads(one)["op"] != "error":
                served.add(operation.name)
    own = {"activations", "auction_bids", "book", "capacity_history", "curtailments", "explain"}
    assert served >= {"auction_curve", "auction_results", "capacity"} | (
        own if name == "NOSY" else set()
    )


def test_an_error_does_not_even_tell_who_is_registered(twins):
    market = twins[0]
    for operation in wire.PUBLIC.values():
        if "participant" in fields_of(operation) and not operation.websocket_only:
            message = next(attempts(operation, market))
            known, unknown = (
                market.send(market.tokens["NOSY"], message | {"participant": eic(whom)})
                for whom in ("ALPHA", "UNKNOWN")
            )
            assert known["op"] == "error", message
            assert str(known).replace(eic("ALPHA"), eic("UNKNOWN")) == str(unknown)


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """The two markets as real servers. NOSY watches every topic all morning."""
    servers = [Server(tmp_path_factory.mktemp("live") / "market") for _ in range(2)]
    with ExitStack() as stack:
        for server, order in zip(servers, (RIVALS, RIVALS[::-1]), strict=True):
            stack.callback(server.kill)
            gather(server.set("listen", heartbeat_seconds=0.1).start())
            nosy = stack.enter_context(websocket(server, server.tokens["NOSY"]))
            for topic in Topic.declared:
                nosy.send({"op": "subscribe", "topic": topic})
            server.heard = []
            while sum(m["op"] == "snapshot" for m in server.heard) < len(Topic.declared):
                server.heard.append(nosy.receive())
            play(server, *order)
            server.do("announce", text="That is all")
            while "That is all" not in str(server.heard[-1]):
                server.heard.append(nosy.receive(heartbeats=True))
            for topic in Topic.declared:
                with websocket(server, server.tokens["NOSY"]) as late:
                    server.heard.append(late.subscribe(topic))
        yield servers


def timeless(text):
    """A real clock gives two servers other timestamps."""
    return re.sub(r"\b1\d{15}\b|(?<=T\d\d:\d\d):\d\d(\.\d+)?", "", text)


def test_no_feed_tells(live):
    for server in live:
        updated = {message["topic"] for message in server.heard if message["op"] == "update"}
        assert updated >= {"capacity", "notices"}
        assert not re.search("|".join(RIVALS), json.dumps(server.heard))
    one, other = (timeless(json.dumps(server.heard[-len(Topic.declared) :])) for server in live)
    assert one == other
    with websocket(live[0], live[0].tokens["NOSY"]) as nosy:
        for topic in Topic.declared:
            reply = nosy.ask({"op": "subscribe", "topic": topic, "participant": eic("ALPHA")})
            assert reply["code"] in ("forbidden", "bad_request")


@pytest.mark.parametrize("kind", exports.REPORTS)
def test_no_export_tells(live, kind):
    def fetch(token_of, query):
        path = f"/v1/export/{kind}?day={DAY}&{query}"
        found = [server.http("GET", path, token=token_of(server)) for server in live]
        return [(each.status, timeless(each.body.decode(errors="replace"))) for each in found]

    def nosy(server):
        return server.tokens["NOSY"]

    for query in "format=csv", "tso=rte", f"participant={eic('ALPHA')}":
        one, other = fetch(nosy, query)
        assert one == other
        assert one[0] == 200 or query != "format=csv"
    for status, xml in fetch(nosy, "format=xml&from=FR&to=DE"):
        assert (status, xml[:5], re.findall("|".join(RIVALS), xml)) == (200, "<?xml", [])
    if kind not in exports.PUBLIC:
        one, other = fetch(lambda server: server.operator, f"participant={eic('ALPHA')}")
        assert one != other


def test_no_metric_tells(live):
    series = [
        sorted(re.findall(r"^\w+(?:\{.*\})?", server.http("GET", "/metrics").body.decode(), re.M))
        for server in live
    ]
    assert "tieline_seq" in series[0]
    assert set(re.findall(r"(\w+)=", "".join(series[0]))) == {"code", "le"}
    assert not re.search("|".join([*RIVALS, "NOSY"]), "".join(series[0] + series[1]), re.I)
