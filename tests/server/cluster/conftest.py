from contextlib import closing

import pytest

from server.cluster.local import LocalEtcd
from tests.server.cluster.nodes import Cluster, until
from tests.support import needs


@pytest.fixture(scope="package")
def three_members(tmp_path_factory):
    needs.program("etcd")
    with closing(LocalEtcd(tmp_path_factory.mktemp("cluster") / "etcd")) as made:
        yield made


@pytest.fixture
def etcd(three_members):
    """Shared by the tests, so whatever one has killed is started again for the next."""
    for member in three_members.members:
        if member.process.poll() is not None:
            member.start()
    until(three_members.leader, "etcd to elect a leader")
    return three_members


@pytest.fixture
def clusters(servers, etcd):
    """Makes `Cluster`s on that etcd, each under a name of its own and with no node yet."""
    made = []

    def make(**settings):
        made.append(Cluster(servers, **{"etcd": etcd.urls} | settings))
        return made[-1]

    yield make
    for cluster in made:
        cluster.close()
