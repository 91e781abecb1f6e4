import pytest

from tests.records.lab import CAPACITY, Lab


@pytest.fixture
def lab(private_home):
    """With no calibration. Its records are those that the commands find."""
    lab = Lab(private_home / "records.db")
    yield lab
    lab.store.close()


@pytest.fixture
def typed(lab):
    lab.set_up(heat_capacity_j_per_k=CAPACITY)
    return lab
