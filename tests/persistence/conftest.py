from random import Random

import pytest

from persistence.disk import LocalDisk
from tests.simulation.disk import SimulatedDisk


@pytest.fixture
def disk(tmp_path):
    return LocalDisk(tmp_path)


@pytest.fixture
def memory():
    """For tests that need faults, or thousands of syncs."""
    return SimulatedDisk(Random(0))
