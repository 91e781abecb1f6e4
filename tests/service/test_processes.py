"""The service as a real process: signals, restarts, the lock and the watchdog."""

import json
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from itertools import cycle, product
from pathlib import Path

import pytest

from firmware.control.messages import LogEvent
from firmware.control.transitions import Phase
from firmware.home import Home
from firmware.records.store import Store
from firmware.service.client import Client, Declined
from hal.wiring import OUTPUTS
from tests.safety.builds import quick, write_instrument
from tests.service.waiting import SAMPLE, eventually

SIGNALS = ("SIGHUP", "SIGKILL", "SIGTERM")
# `make soak-machine` tries every signal in every phase.
ENDINGS = list(
    product(Phase, SIGNALS) if os.environ.get("BOMBCAL_SOAK") else zip(Phase, cycle(SIGNALS))
)
MAY_BE_BURNING = (Phase.READY, Phase.FIRING, Phase.LOCKOUT)


def run_until_signalled(phase, name):
    """What the process printed: the last level of each pin, and its state at the signal."""
    command = [sys.executable, "-m", "tests.service.observed", phase, name]
    root = Path(__file__).parents[2]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=root) as process, Client() as client:
        try:
            if phase is not Phase.IDLE:
                eventually(
                    lambda: client.status().time_s > 5 and client.call("start", sample=SAMPLE)
                )
            out, _ = process.communicate(timeout=180)
        finally:
            process.kill()
    return dict(map(json.loads, out.splitlines())), process.returncode


@pytest.mark.parametrize(("phase", "name"), [*ENDINGS, (Phase.FILL, "SIGABRT")])
def test_a_signal_and_a_restart_leave_all_safe(service, private_home, phase, name):
    write_instrument(private_home, quick())
    seen, status = run_until_signalled(phase, name)
    assert seen["phase"] == phase
    assert status == {"SIGTERM": 0, "SIGHUP": 129, "SIGABRT": 134, "SIGKILL": -9}[name]
    assert ("ignition" in seen["high"]) is (phase is Phase.FIRING)
    if name != "SIGKILL":
        assert not any(seen[pin] for pin in OUTPUTS)

    service(speed=4)
    with Client() as client:
        state = client.status()
        held = phase in MAY_BE_BURNING
        assert {pin for pin in OUTPUTS if getattr(state.outputs, pin)} == (
            {"lid_lock", "beacon"} if held else set()
        )
        if phase not in (Phase.IDLE, Phase.VENT):
            fault = "overfill" if phase is Phase.STOPPED else "interrupted"
            (row,) = client.call("runs")
            assert (state.fault.code, row["fault"], row["theta_k"]) == (fault, fault, None)
        if phase not in (Phase.IDLE, Phase.VENT, Phase.STOPPED):
            times_s = [reading["time_s"] for reading in client.call("readings", run=1)]
            assert seen["time_s"] - max(times_s, default=0) <= 2
            assert len(times_s) >= seen["time_s"] - 2
        if held:
            assert state.lockout_s + state.time_s == pytest.approx(180)
            client.call("ack")
            client.call("abort")
            with pytest.raises(Declined, match="Stand back"):
                client.call("start", sample=SAMPLE)
    with closing(sqlite3.connect(private_home / "simulated.db")) as records:
        assert records.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_a_second_service_is_refused_and_ctrl_z_does_not_freeze_the_first(service, bombcal):
    first = service(speed=4)
    first.send_signal(signal.SIGTSTP)
    second = bombcal("serve", "--sim")
    assert second.status == 1
    assert "Another bombcal is already running" in second.err
    assert bombcal("status").status == 0


def test_a_simulation_continues_from_the_date_that_a_faster_one_reached(
    service, bombcal, private_home
):
    with closing(Store(Home(private_home).records(True))) as store:
        store.add_event(LogEvent(None, 0.0, "idle", "A month on."), time.time() + 30 * 86400)
    service()
    answer = bombcal("run", "--mass-g", 1, "--fuel", "coal", "--detach")
    assert answer.status == 0, answer.err


def test_the_watchdog_is_fed_by_the_loop_alone(service, private_home):
    def heard():
        messages = []
        with suppress(BlockingIOError):
            while True:
                messages.append(systemd.recv(64, socket.MSG_DONTWAIT).decode())
        return messages

    def is_stalled():
        time_s = client.status().time_s
        heard()
        return all(client.status().time_s == time_s for _ in range(40))

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd, Client() as client:
        systemd.bind(str(private_home / "notify"))
        process = service(speed=20, env=os.environ | {"NOTIFY_SOCKET": systemd.getsockname()})
        assert heard()[:2] == ["READY=1", "WATCHDOG=1"]
        client.call("simulate", begin="loop_stall")
        eventually(is_stalled)
        assert heard() == []
        client.call("simulate", end="loop_stall", speed=2)
        assert set(eventually(heard)) == {"WATCHDOG=1"}
        process.terminate()
        assert process.wait() == 0
        assert heard()[-1] == "STOPPING=1"
        assert not (private_home / "bombcal.sock").exists()
