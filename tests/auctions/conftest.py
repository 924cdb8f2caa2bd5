import pytest

from tests.auctions.office import START, Office


@pytest.fixture
def offices(markets):
    """Makes `Office`s. The queue drops a timer that fails, so a test must look for that."""
    made = []

    def make(funds=10_000_000, clock=START, **options):
        made.append(Office(markets(clock=clock, **options), funds))
        return made[-1]

    yield make
    for office in made:
        assert "failed and was dropped" not in office.notices()


@pytest.fixture
def office(offices):
    return offices()
