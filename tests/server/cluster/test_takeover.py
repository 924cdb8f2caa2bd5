"""What lies around the queue, on a standby and after it has taken over."""

import json
import subprocess

import pytest

from persistence.disk import LocalDisk
from server import backup
from server import folder as layout
from server.verify import verify
from tests.server.cluster.load import CONTRACT
from tests.server.cluster.nodes import PATIENCE_SECONDS, until
from tests.support.messages import DAY, FR_DE, eic, outcome, request
from tests.support.process import COMMAND, ENVIRONMENT
from tieline import BlockingClient


@pytest.fixture
def pair(clusters):
    """A cluster, its leader and its standby. The lease is so long that only a stop changes them."""
    cluster = clusters()
    cluster.grow(2)
    leader = cluster.leader()
    (standby,) = set(cluster.nodes) - {leader}
    return cluster, leader, standby


def reset_token(node):
    waiting = layout.offer_new_token(node.folder)
    until(lambda: not waiting.exists(), "the token to be taken in")
    return layout.operator_token(node.folder)


def test_a_gate_that_has_passed_closes_once_and_only_at_the_takeover(clusters):
    cluster = clusters()
    leader = cluster.start(cluster.add(clock="2027-01-12T08:40+01:00"))
    assert leader.run("auction", "setup", "ife").returncode == 0
    bidder, member = cluster.register("A"), {"rules": "ife", "participant": eic("A")}
    cluster.do("auction_admit", member)
    for issuer in "REE", "RTE":
        lodged = {"issuer": issuer, "amount": "100000", "expires": "2030-01-01"}
        cluster.do("auction_lodge_guarantee", member | lodged)
    daily = {"from": "FR", "to": "ES", "horizon": "daily", "day": "2027-01-13", "offered": [50]}
    auction = {"auction": cluster.do("auction_announce", daily)["auction"]}

    standby = cluster.start(cluster.add(clock="2027-01-12T09:20+01:00"))  # the gate is at 09:15
    cluster.level()
    bid = {"op": "auction_bid", "id": "bid", **auction, "bids": [{"mw": 30, "price": "2.50"}]}
    receipt = cluster.send(bidder, bid)
    cluster.level()
    assert cluster.do("auction_results", auction)["state"] == "open"

    assert leader.stop() == 0
    assert cluster.send(bidder, bid | {"id": "late"})["code"] == "gate_closed"
    assert cluster.send(bidder, bid) == receipt
    results = cluster.do("auction_results", auction, bidder)
    assert [block["won"] for block in results["blocks"]] == [30] * 24
    assert standby.stop() == 0
    verify(LocalDisk(standby.folder / "data"))


def test_the_operators_tools_on_a_standby_and_after_it_takes_over(pair, tmp_path):
    cluster, leader, standby = pair
    cluster.offer(100)
    trader = cluster.register("A")
    cluster.send(trader, request(1, (CONTRACT, 70)))
    cut = cluster.send(trader, request(2, (CONTRACT, 70)))
    explained = cluster.do("explain", id="why", seq=cut["seq"])
    export = f"/v1/export/allocations?day={DAY}&format=csv"
    exported = leader.http("GET", export, token=trader)
    assert (outcome(cut), exported.status) == ([30], 200)

    cluster.level()
    assert standby.send(trader, {"op": "explain", "seq": cut["seq"]})["code"] == "unavailable"
    for method, path in ("GET", export), ("POST", "/v1/upload/capacity?format=xml"):
        refused = standby.http(method, path, token=cluster.operator)
        assert (refused.status, json.loads(refused.body)["code"]) == (503, "unavailable")
    backup.back_up(standby.folder, tmp_path / "backup")
    assert verify(LocalDisk(tmp_path / "backup/data")).head.seq == cut["seq"]

    in_vain = layout.offer_new_token(standby.folder)  # it must not undo the later reset
    lost, cluster.operator = cluster.operator, reset_token(leader)
    until(lambda: not in_vain.exists(), "the standby to drop its token")

    assert leader.stop() == 0
    assert cluster.do("explain", id="why", seq=cut["seq"]) == explained
    assert standby.http("GET", export, token=trader).body == exported.body
    assert cluster.send(lost, {"op": "participants"})["code"] == "unauthorized"
    cluster.operator = reset_token(standby)
    assert cluster.register("B")


def test_a_subscription_and_an_inbox_move_to_the_new_leader(pair, tmp_path):
    cluster, leader, standby = pair
    cluster.offer(100)
    urls, inbox, outbox = f"{standby.url},{leader.url}", tmp_path / "in", tmp_path / "out"
    words = [*COMMAND, "folders", inbox, outbox, "--settle", "0", "--url", urls]
    environment = ENVIRONMENT | {"TIELINE_TOKEN": cluster.operator}

    def load(mw):
        (inbox / f"capacity/{mw}.csv").write_text(f"from,to,contract,mw\nFR,DE,{CONTRACT},{mw}\n")
        until(lambda: list(outbox.glob(f"*_{mw}.csv.accepted.xml")), "an acknowledgement")
        while True:
            rows = watcher.event(timeout=60)["contracts"]
            if any(row["contract"] == CONTRACT and row["available"] == mw for row in rows):
                return

    with (
        BlockingClient(urls, retry_seconds=PATIENCE_SECONDS) as watcher,
        subprocess.Popen(words, stdout=subprocess.PIPE, text=True, env=environment) as folders,
    ):
        try:
            watcher.call("subscribe", FR_DE, topic="capacity", day=DAY)
            assert folders.stdout.readline().startswith("Watching")
            load(200)
            assert leader.stop() == 0
            load(300)
            assert watcher.url == standby.url
        finally:
            folders.terminate()
    assert len(list(outbox.iterdir())) == 2
