"""Nothing that reads the journal shows what an auction's commands said, even to an operator."""

import msgspec

from documents import auction_settings, exports
from matching.changes import Command
from server.history import FolderHistory
from tests.documents.test_exports import export
from tests.support.messages import DAY, FR_DE, contract, eic, request
from tieline._cli.examples import settings_text

Q1 = contract("13:00")


def bid_in_every_way(market, secret):
    """A standing bid, an ordinary one and a faxed one, between intraday requests."""
    bidder, member = market.register("BIDDER"), {"rules": "har", "participant": eic("BIDDER")}
    market.offer(10)
    market.send(bidder, request(1, (Q1, 7)))
    rules = auction_settings.read(settings_text("auctions-har").encode(), 2027)
    market.do("auction_setup", settings=msgspec.to_builtins(rules))
    market.do("auction_admit", member, business_account=True)
    market.do("auction_deposit", member, amount=f"{secret}000000")
    times = {"opens": f"{DAY}T05:00Z", "closes": f"{DAY}T09:00Z", "publishes": f"{DAY}T09:30Z"}
    month = {"horizon": "monthly", "day": "2027-02-01", "offered": [100], "times": times}
    auction = {"auction": market.do("auction_announce", FR_DE | month)["auction"]}
    market.at(times["opens"])
    bids = {"id": f"id-{secret}", "bids": [{"mw": secret, "price": f"{secret}.17"}]}
    market.do("auction_bid", auction | bids, bidder)
    market.do("auction_shadow_bid", FR_DE | bids | {"id": f"standing-{secret}"}, bidder)
    market.do("auction_fall_back", auction, reason="the line is down")
    market.do("auction_bid", auction | bids, participant=eic("BIDDER"))
    market.send(bidder, request(2, (Q1, 7)))
    # An operator can give anyone a role whose commands are audited.
    market.do("update_participant", participant=eic("BIDDER"), roles=["trader", "desk"])
    return bidder


def all_that_is_shown(market, token):
    asked = [
        {"op": "audit"},
        {"op": "allocations", "participant": eic("BIDDER")},
        {"op": "blocking", **FR_DE, "day": DAY, "least": 1},
        {"op": "capacity_history", **FR_DE, "contract": Q1},
        {"op": "explain", "request": "id-41", "participant": eic("BIDDER")},
    ]
    for seq in range(1, market.market.seq + 1):
        asked += [{"op": "explain", "seq": seq}, {"op": "book", **FR_DE, "day": DAY, "seq": seq}]
    whose = {"nomination": {"participant": eic("BIDDER")}}
    files = [export(market, kind, token, **whose.get(kind, {})) for kind in exports.REPORTS]
    return [market.send(token, message) for message in asked] + files


def test_two_markets_that_differ_only_in_their_bids_show_the_same_past(markets):
    shown, journalled = [], []
    for secret in 41, 73:
        market = markets()
        bidder = bid_in_every_way(market, secret)
        entries = FolderHistory(market.disk, market.market.seq).entries()
        journalled.append([one.fields for one in entries if isinstance(one, Command)])
        shown.append([all_that_is_shown(market, token) for token in (market.operator, bidder)])
    assert sum(b'"41.17"' in fields for fields in journalled[0]) == 3
    assert sum("legs" in reply for reply in shown[0][0] if type(reply) is dict) == 2
    assert shown[0] == shown[1]


def test_the_audit_shows_that_an_operator_entered_a_bid_and_not_that_a_trader_did(market):
    bid_in_every_way(market, 41)
    actions = market.do("audit")["actions"]
    (faxed,) = (action for action in actions if action["operation"].endswith("_bid"))
    assert faxed["fields"] is None
    assert faxed["name"] != "BIDDER"
