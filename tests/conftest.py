import json
import os
from pathlib import Path
from types import SimpleNamespace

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


@pytest.fixture
def bombcal(capsys):
    """Run a command in this process. The answer has `status`, `out`, `err` and `json`."""
    from firmware.cli.main import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as exit:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        parsed = json.loads(out) if out.startswith("{") and out.count("\n") == 1 else None
        return SimpleNamespace(status=exit.value.code or 0, out=out, err=err, json=parsed)

    return run
