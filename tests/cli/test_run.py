"""`bombcal run` against a real service on the simulator."""

import json
import os
import re
import select
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from pytest import approx

from firmware.cli import run_progress
from firmware.home import Home
from firmware.service.client import Client
from firmware.service.operations import answer, station_operations
from firmware.service.server import serving
from firmware.simulation.reference import reference_instrument
from firmware.simulation.rig import Rig
from tests.safety.builds import quick

SAMPLE = ("--mass-g", "1", "--expected-j-per-g", "25000", "--standard", "astm-d5865")


@pytest.fixture
def follow():
    """`bombcal run` as a process of its own."""
    with ExitStack() as stack:

        def start(*options, **popen):
            popen = popen or {"stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
            command = [sys.executable, "-m", "firmware", "run", *options]
            process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **popen)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield start


def until(process, words):
    assert any(words in line for line in process.stderr), f"it ended without saying {words!r}"


def watch_at(speed):
    with Client() as client:
        client.call("simulate", watched_speed=speed)


def test_a_run_continues_after_a_hang_up_and_is_followed_to_its_result(service, follow, bombcal):
    service(speed=400)
    bombcal("sim", "--no-presses")
    watch_at(2)  # at full speed, ready would time out within two seconds
    bombcal("queue", "add", "--sample-id", "=1+1", *SAMPLE)
    first = follow("--next")
    until(first, "hold the fire button")
    first.send_signal(signal.SIGHUP)
    until(first, "Run 1 continues")
    assert first.wait() == 1
    assert bombcal("run", *SAMPLE).status == 1, "one run at a time"

    second = follow("--attach", "--json")
    until(second, "hold the fire button")
    bombcal("sim", "--presses")
    until(second, "STAND BACK for")
    watch_at(400)
    run = json.loads(second.stdout.read())
    assert second.wait() == 0
    assert (run["outcome"], run["status"], run["sample_id"]) == ("completed", "preliminary", "=1+1")
    assert run["gross_j_per_g"] == approx(25000, rel=0.04) and run["simulated"]
    assert bombcal("queue", "--json").json == {"queue": []}
    assert bombcal("run", "--attach").status == 1


def test_a_restart_is_waited_for_and_ends_the_run_with_cause_and_remedy(service, follow):
    first = service(speed=2)
    client = follow(*SAMPLE, "--json")
    until(client, "has started")
    first.kill()
    first.wait()
    until(client, "The service is lost")
    service(speed=2)
    run = json.loads(client.stdout.read())
    assert (client.wait(), run["outcome"], run["fault"]) == (1, "aborted", "interrupted")
    assert run["theta_k"] is None and run["fault_text"] in client.stderr.read()


def test_a_gauge_reading_is_given_as_an_option(stepped, bombcal):
    stepped(quick("bare"))
    low = bombcal("run", *SAMPLE, "--gauge-mpa", 1.0, "--detach")
    assert low.status == 1 and "Run 1 waits for `bombcal filled" in low.err
    bombcal("abort")
    over = bombcal("run", *SAMPLE, "--gauge-mpa", 3.4, "--json")
    assert (over.status, over.json["fault"]) == (1, "overfill")
    assert "`bombcal run --again 2` runs its sample again" in over.err


def test_a_gauge_reading_is_typed_at_the_terminal(follow):
    screen, terminal = os.openpty()
    with (
        os.fdopen(screen, "r+b", buffering=0) as keys,
        os.fdopen(terminal, "rb"),
        Rig(quick("bare")) as rig,
        serving(rig.station, Home.find().socket, {}),
    ):

        def until_shown(words, shown=b""):
            deadline = time.monotonic() + 120
            while words.encode() not in shown:
                assert time.monotonic() < deadline, shown
                if select.select([keys], [], [], 0.1)[0]:
                    shown += keys.read(1000)
                rig.advance(rig.station.tick_s)

        def make_controlling():
            os.close(os.open(os.ttyname(terminal), os.O_RDWR))

        rig.operator.act = lambda station: None  # it would read the gauge itself
        rig.start()
        client = follow(
            "--attach", stdin=terminal, stderr=terminal, start_new_session=True,
            preexec_fn=make_controlling,
        )  # fmt: skip
        until_shown("type the gauge")
        keys.write(b"three\n")
        until_shown("not a pressure")
        keys.write(b"nan\n")
        until_shown("not a pressure")
        keys.write(b"2,9\n")
        until_shown("settle")
        keys.write(b"\x03")
        until_shown("continues")
        assert client.wait() == 1
        assert rig.phase == "settle"


def test_the_lockout_is_counted_down_and_a_full_disk_does_not_hide_the_result(monkeypatch, bombcal):
    def exchange(_, request):
        rig.advance(1)
        if rig.phase == "main":
            rig.inject("disk_full")
        return answer(station_operations(rig.station, lambda: rig.laboratory), request)

    monkeypatch.setattr(Client, "_exchange", exchange)
    monkeypatch.setattr(run_progress, "_POLL_S", 0)
    monkeypatch.setattr(run_progress, "_STORING_S", 0)
    with Rig(reference_instrument("ads122c04", heat_capacity_j_per_k=10131)) as rig:
        rig.start(1.0, 25000, standard="astm-d5865")
        ended = bombcal("run", "--attach", "--json")
    seconds = [int(each) for each in re.findall(r"lockout +STAND BACK for (\d+) s", ended.err)]
    assert seconds[-3:] == [20, 15, 10]
    assert "STAND BACK until the burn has ended" in ended.err
    assert ended.json["gross_j_per_g"] == approx(25000, rel=0.01)
    assert ended.status == 0 and "not on the disk yet" in ended.err
