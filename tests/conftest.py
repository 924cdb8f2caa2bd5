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


@pytest.fixture
def servers(tmp_path):
    """Makes `Server`s, not yet started, and ends them when the test is over."""
    made = []

    def make(**options):
        made.append(Server(tmp_path / f"market-{len(made)}", **options))
        return made[-1]

    yield make
    for server in made:
        server.kill()


@pytest.fixture
def server(servers):
    return servers().start()
