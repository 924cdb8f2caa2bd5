"""The manual's examples for curl and Node, run as they stand."""

import json
import os
import re
import subprocess

import pytest

from tests.support import needs
from tests.support.messages import contract
from tests.support.pages import blocks

PAGE = "docs/other-languages.md"


def run(words, server, token, **options):
    given = {"TIELINE_URL": server.url, "TIELINE_TOKEN": token, "no_proxy": "127.0.0.1"}
    modules = os.pathsep.join([os.environ.get("NODE_PATH", ""), "/usr/share/nodejs"])  # Debian's
    env = os.environ | given | {"NODE_PATH": modules}
    return subprocess.run(words, env=env, capture_output=True, text=True, check=False, **options)


def test_curl_makes_a_request_that_counts_once(server):
    needs.program("curl")
    server.offer(100)
    token = server.register("curl")
    asking, reading = blocks(PAGE, "sh")
    first, again = (json.loads(run(["sh", "-c", asking], server, token).stdout) for _ in range(2))
    shown = json.loads(blocks(PAGE, "json")[0])
    assert first == again == shown | {"seq": first["seq"], "ts": first["ts"]}
    rows = json.loads(run(["sh", "-c", reading], server, "").stdout)["contracts"]
    assert {r["contract"]: r["available"] for r in rows if r["allocated"]} == {
        contract("13:00"): 87.5
    }


def test_node_makes_a_request_and_shows_a_refusal(server, tmp_path):
    node, token = needs.program("node"), server.register("node")
    if run([node, "-e", "require('ws')"], server, token).returncode:
        pytest.skip("needs Node's ws package")
    (code,) = blocks(PAGE, "js")
    (tmp_path / "request.cjs").write_text(code)
    refused = run([node, "request.cjs"], server, token, cwd=tmp_path)
    assert (refused.returncode, refused.stderr.partition(":")[0]) == (1, "not_published")
    server.offer(100)
    served = run([node, "request.cjs"], server, token, cwd=tmp_path)
    assert (served.returncode, served.stdout.splitlines()) == (0, re.findall(r"; // (.*)", code))
    assert server.positions(token) == {contract(f"14:{m:02}"): 25 for m in (0, 15, 30, 45)}
