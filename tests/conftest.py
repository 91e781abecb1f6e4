import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest


def pytest_configure():
    """`nohup` and `&` ignore signals that tests send. A child inherits that, but not a handler."""
    for number in (signal.SIGHUP, signal.SIGINT):
        if signal.getsignal(number) is signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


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


@pytest.fixture
def service(private_home):
    """Start `bombcal serve --sim` as a real process. Call it again to restart one that has died."""
    from firmware.service.client import Client, NoService

    started = []

    def start(*options, speed=200, **popen):
        command = [sys.executable, "-m", "firmware", "serve", "--sim", "--seed", "1"]
        process = subprocess.Popen([*command, "--speed", str(speed), *options], **popen)
        started.append(process)
        with Client() as client:
            while True:
                assert process.poll() is None, "the service ended at start"
                with suppress(NoService):
                    if client.status().bucket_c is not None:
                        return process
                time.sleep(0.05)

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def lab(private_home):
    """With no calibration. Its records are those that the commands find."""
    from tests.laboratory.lab import Lab

    lab = Lab(private_home / "records.db")
    yield lab
    lab.store.close()


@pytest.fixture
def calibrated(lab):
    """With a manually entered heat capacity."""
    from tests.laboratory.lab import CAPACITY

    lab.set_up(heat_capacity_j_per_k=CAPACITY)
    return lab
