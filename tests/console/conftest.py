import pytest

from tests.support.browser import browser, windows
from tests.support.process import Server

__all__ = ["browser", "windows"]


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    """One server for a module, with 100 MW each way. Each test keeps to hours of its own."""
    server = Server(tmp_path_factory.mktemp("console") / "market").start()
    server.offer(100)
    yield server
    server.kill()
