import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def traces():
    """The folder of real runs. They are not ours to ship, so tests skip without it."""
    folder = os.environ.get("BOMBCAL_TRACES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("BOMBCAL_TRACES does not name the folder of real runs")
    return Path(folder)


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """No test touches the user's own records or socket."""
    home = tmp_path_factory.mktemp("h")
    monkeypatch.setenv("BOMBCAL_HOME", str(home))
    return home
