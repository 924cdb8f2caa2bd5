import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.inprocess import InProcess
from tests.support.process import Server

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"in CI nothing may skip: {report.longrepr}"
    return report


@pytest.fixture
def markets(tmp_path):
    """Makes `InProcess` markets. Each must recover and verify when the test is over."""
    made = []

    def make(**options):
        made.append(InProcess(tmp_path / f"data-{len(made)}", **options))
        return made[-1]

    yield make
    for market in made:
        market.audit()


@pytest.fixture
def market(markets):
    """France-Germany on the morning of 2027-01-12, with nothing published."""
    return markets()


def _servers(folder):
    made = []

    def make(**options):
        made.append(Server(folder / f"market-{len(made)}", **options))
        return made[-1]

    yield make
    for server in made:
        server.kill()
    for log in folder.glob("market-*.log"):
        assert "Traceback" not in log.read_text()


@pytest.fixture
def servers(tmp_path):
    """Makes `Server`s, not yet started. They end with the test, and may log no traceback."""
    yield from _servers(tmp_path)


@pytest.fixture(scope="module")
def module_servers(tmp_path_factory):
    """The same, for the tests of a module to share."""
    yield from _servers(tmp_path_factory.mktemp("module"))


@pytest.fixture
def server(servers):
    return servers().start()
