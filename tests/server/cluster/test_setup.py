"""The cluster's settings, TLS to etcd, and `make cluster`."""

import os
import re
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import trustme

from persistence.etcd import UnreachableError
from server import settings
from server.cluster import limits, membership
from server.cluster.local import LocalEtcd
from server.errors import StopError
from server.settings import Cluster
from tests.server.cluster import nodes
from tests.support import needs
from tests.support.process import ENVIRONMENT, ROOT, tieline
from tieline._cli.examples import settings_text

SECURE = 'etcd = ["https://etcd.example"]\n'


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        ('etcd = "http://127.0.0.1:2379"', "cluster.etcd"),
        ('etcd = ["127.0.0.1:2379"]', "etcd: .* not an address"),
        ('etcd = ["http://127.0.0.1:99999"]', "etcd: .* not an address"),
        ('etcd = ["https://user:secret@etcd.example"]', "etcd: .* not an address"),
        ('etcd = ["http://etcd.example:2379"]', "etcd.example is not loopback"),
        ('etcd = ["http://[::1]:1", "https://etcd.example"]', "every member or for none"),
        ('etcd = ["http://localhost:1"]\ntls_ca = "ca.crt"', "write https://"),
        (SECURE + 'tls_key = "node.key"', "without tls_certificate"),
        (SECURE + 'name = "a/b"', "cluster.name"),
        (SECURE + 'url = "node-1"', "url: .* not an address"),
        (SECURE + "lease_seconds = 1", "cluster.lease_seconds"),
    ],
)
@pytest.mark.parametrize("grid", ["fr-de", "europe"])
def test_a_mistake_names_its_key(grid, lines, named):
    with pytest.raises(StopError, match=named):
        settings.parse(settings_text(grid).replace("\n[cluster]\n", f"\n[cluster]\n{lines}\n"))


@pytest.mark.parametrize("everywhere", ["", "0.0.0.0", "[::]"])
def test_a_node_that_listens_everywhere_must_say_where_it_is(everywhere):
    with pytest.raises(StopError, match=r"cluster\.url"):
        membership.url(Cluster(), f"https://{everywhere}:8470")
    assert membership.url(Cluster(url="https://a"), f"https://{everywhere}:8470") == "https://a"


@pytest.mark.parametrize("key", ["tls_ca", "tls_certificate"])
@pytest.mark.parametrize(("file", "says"), [("missing", "No such file"), ("text", "PEM")])
def test_a_bad_certificate_file_is_named(tmp_path, key, file, says):
    (tmp_path / "text").write_text("not a certificate")
    with pytest.raises(StopError, match=f"cluster.{key} .*{file}.*{says}"):
        membership.shared_log(tmp_path, Cluster(etcd=("https://etcd.example",), **{key: file}))


async def test_tls_to_etcd_in_both_directions(tmp_path, servers, monkeypatch):
    needs.program("etcd")
    authority, stranger = trustme.CA(), trustme.CA()
    files = {
        "ca": authority.cert_pem,
        "other-ca": stranger.cert_pem,
        "etcd": authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem,
        "node": authority.issue_cert("node.example").private_key_and_cert_chain_pem,
    }
    for name, content in files.items():
        content.write_to_path(tmp_path / f"{name}.pem")
    ca, other_ca, own, client = (str(tmp_path / f"{name}.pem") for name in files)
    options = ["--cert-file", own, "--key-file", own, "--trusted-ca-file", ca, "--client-cert-auth"]
    with (
        closing(LocalEtcd(tmp_path / "etcd", 1, "https", options)) as etcd,
        closing(nodes.Cluster(servers, etcd=etcd.urls, tls_ca=ca, tls_certificate=client)) as good,
    ):
        good.grow()
        assert good.register("A")
        monkeypatch.setattr(limits, "PATIENCE_LEASES", 0.3)
        for wrong in {"tls_ca": ca}, {"tls_ca": other_ca, "tls_certificate": client}:
            shared = membership.shared_log(tmp_path, Cluster(etcd=tuple(etcd.urls), **wrong))
            with pytest.raises(UnreachableError):
                await shared.survey()
            await shared.etcd.close()


def test_the_local_cluster_serves_and_leaves_nothing_behind():
    needs.program("etcd")
    words = [sys.executable, "-m", "server.cluster.local", ROOT / "config/fr-de.toml"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, env=ENVIRONMENT) as launcher:
        try:
            said = ""
            while "listening on" not in said:
                line = launcher.stdout.readline()
                assert line, said
                said += line
            token = Path(re.search(r"\$\(cat (.*)\)", said)[1])
            urls = re.search(r"TIELINE_URL=(.*)", said)[1]
            run = tieline("participant", "list", "--url", urls, "--token", token.read_text())
            assert run.returncode == 0, run.stderr
        finally:
            launcher.terminate()
    assert not token.parents[1].exists()
    pids = re.findall(r"  pid (\d+)", said)
    assert len(pids) == 6
    for pid in pids:
        with pytest.raises(ProcessLookupError):
            os.getpgid(int(pid))
