import shutil

import pytest

from firmware.records.sample import Sample
from tests.laboratory.lab import Lab


@pytest.fixture(scope="session")
def _full(tmp_path_factory):
    lab = Lab(path := tmp_path_factory.mktemp("full") / "records.db")
    lab.calibrate()
    for _ in range(3):
        lab.run(sample_id="A")
    lab.finish(7, "Analysed", moisture_pct=2)
    lab.exclude(8, "Spilt")
    lab.abort()
    lab.certify("A")
    lab.laboratory.enqueue([Sample(mass_g=0.8, expected_j_per_g=25000)])
    lab.store.close()
    return path


@pytest.fixture
def full(_full, private_home):
    """Runs 1 to 5 are a calibration, and 6 to 8 are sample A, which is certified.

    Run 7 is amended, 8 is excluded, and 9 was aborted.
    """
    return private_home / shutil.copy(_full, private_home)
