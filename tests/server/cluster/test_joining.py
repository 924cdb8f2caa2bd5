"""How folders come into a cluster, and the ones that must not."""

import json

from persistence.disk import LocalDisk
from server.verify import verify
from tests.server.cluster.nodes import batches_of, events, health, metric, until
from tests.support.messages import MORNING, contract, outcome, request
from tests.support.process import refusal, tieline

C = contract("13:00")


def refusal_to_serve(node):
    """The last line on stderr, after the log."""
    run = tieline("serve", node.folder, "--port", 0, "--clock", MORNING, timeout=120)
    assert run.returncode == 1
    assert "Traceback" not in run.stderr
    return run.stderr.splitlines()[-1]


def test_a_standby_names_the_leader_and_a_new_node_joins_after_trimming(clusters):
    cluster = clusters()
    cluster.grow(2)
    leader = cluster.leader()
    (standby,) = set(cluster.nodes) - {leader}
    cluster.offer(100)
    trader = cluster.register("A")
    first = cluster.send(trader, request(1, (C, 30)))

    refused = standby.http("POST", "/v1/request", json.dumps(request(2, (C, 1))), trader)
    assert (refused.status, json.loads(refused.body)["code"]) == (503, "unavailable")
    assert json.loads(refused.body)["message"].endswith(f"the leader is {leader.url}")
    assert health(standby)["message"].endswith(leader.url)
    assert [metric(node, "tieline_serving") for node in (leader, standby)] == [1, 0]

    cluster.level()
    batches = metric(leader, "tieline_batches_total")
    until(
        lambda: (
            metric(standby, "tieline_cluster_log_batches") == 0
            and metric(standby, "tieline_batches_total") >= batches
        ),
        "etcd to be trimmed",
    )
    (newcomer,) = cluster.grow()
    cluster.level()
    assert events(newcomer, "fetching trimmed batches from the leader")

    assert (standby.stop(), leader.stop()) == (0, 0)
    assert cluster.leader() is newcomer
    assert cluster.send(trader, request(1, (C, 30))) == first
    assert outcome(cluster.send(trader, request(2, (C, 90)))) == [70]
    assert newcomer.stop() == 0
    assert verify(LocalDisk(newcomer.folder / "data")).head.seq == first["seq"] + 1


def test_a_token_file_that_would_stop_a_takeover_stops_the_start(clusters):
    cluster = clusters()
    cluster.grow()
    cluster.leader()
    node = cluster.add()
    (node.folder / "operator.token").write_text("")
    assert "operator.token must hold one token" in refusal_to_serve(node)


def test_a_single_server_becomes_a_cluster(clusters, servers, tmp_path):
    alone, cluster = servers().start(), clusters()
    alone.offer(100)
    trader = alone.register("A")
    first = alone.send(trader, request(1, (C, 30)))
    assert tieline("backup", alone.folder, tmp_path / "backup").returncode == 0
    second = alone.send(trader, request(2, (C, 30)))
    assert "set cluster.etcd" in refusal(tieline("cluster", "seed", alone.folder))
    settings = (alone.folder / "tieline.toml").read_text()
    cluster.add(alone)
    assert "locked" in refusal(tieline("cluster", "seed", alone.folder))
    alone.kill()

    assert "tieline cluster seed" in refusal_to_serve(alone)
    assert f"seq {second['seq']}" in tieline("cluster", "seed", alone.folder).stdout
    restored = cluster.add()
    assert tieline("restore", tmp_path / "backup", restored.folder).returncode == 0
    assert "never overwrites" in refusal(tieline("cluster", "seed", restored.folder))
    cluster.start(alone)
    cluster.start(restored)
    cluster.level()
    assert alone.stop() == 0
    assert cluster.send(trader, request(1, (C, 30))) == first
    assert cluster.send(trader, request(2, (C, 30))) == second
    assert restored.stop() == 0
    assert batches_of(restored)[: len(batches_of(alone))] == batches_of(alone)

    (alone.folder / "tieline.toml").write_text(settings)
    assert "belongs to a cluster" in refusal_to_serve(alone)
