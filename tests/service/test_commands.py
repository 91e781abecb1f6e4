"""`status`, `abort`, `ack`, `filled`, `vent`, `sim` and `log`, against a real service."""

import subprocess
import sys

import pytest

from firmware.service.client import Client
from tests.safety.builds import quick, write_instrument
from tests.service.waiting import SAMPLE, eventually

LOG = [sys.executable, "-m", "firmware", "log"]


@pytest.mark.parametrize(
    "command", ["status", "abort", "ack", "filled", "vent", "warm", "sim", "log"]
)
def test_with_no_service_a_command_says_how_to_start_one(bombcal, command):
    done = bombcal(command)
    assert (done.status, done.out) == (1, "")
    assert "bombcal serve" in done.err


def test_a_fault_is_shown_then_acknowledged_then_vented(service, bombcal):
    def state():
        return bombcal("status", "--json").json

    service(speed=20)
    assert "(SIMULATED): idle" in bombcal("status").out
    with Client() as client:
        client.call("start", sample=SAMPLE)
    assert "busy" in bombcal("vent").err
    assert "No run is waiting" in bombcal("filled").err
    eventually(lambda: state()["phase"] == "settle")
    assert bombcal("sim", "stop").out == "Speed 20. Events: stop.\n"
    assert eventually(lambda: state()["fault"])["code"] == "stop_pressed"
    assert "Release it" in bombcal("status").out
    assert bombcal("ack").status == 1
    bombcal("sim", "stop", "--end", "--speed", 2)
    eventually(lambda: bombcal("ack").status == 0)
    assert eventually(lambda: bombcal("vent", "--json").json)["phase"] == "vent"
    eventually(lambda: state()["outputs"]["vent"])
    assert bombcal("abort").out == "Aborted.\n"
    eventually(lambda: not state()["outputs"]["vent"])


def test_a_gauge_is_typed_in_and_a_build_with_no_valve_is_vented_by_hand(
    service, bombcal, private_home
):
    write_instrument(private_home, quick("bare"))
    service(speed=2)
    assert "no vent valve" in bombcal("vent").err
    with Client() as client:
        client.call("start", sample=SAMPLE)
    assert "--gauge-mpa" in bombcal("status").out
    assert bombcal("filled", "--gauge-mpa", "nan").status == 2
    assert "1.50 MPa, not 2 to 3 MPa" in bombcal("filled", "--gauge-mpa", 1.5).err
    assert bombcal("filled", "--gauge-mpa", 2.9).status == 0
    eventually(lambda: bombcal("status", "--json").json["phase"] == "settle")


def test_the_log_goes_on_over_a_restart_and_ends_quietly_on_a_closed_pipe(service, bombcal):
    first = service(speed=100)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*LOG, "--after", "0"], **pipes) as log:
        try:
            lines = [log.stdout.readline() for _ in range(5)]
            first.kill()
            first.wait()
            assert log.stderr.readline() == "The service is lost. Waiting for it.\n"
            before = bombcal("log", "--no-follow").out.count("\n")
            service(speed=100)
            lines += [log.stdout.readline() for _ in range(before + 5)]
            log.stdout.close()
            assert log.stderr.read() == ""
        finally:
            log.kill()
    assert [int(line.partition(",")[0]) for line in lines[1:]] == list(range(1, len(lines)))
    assert bombcal("log", "--no-follow").out.startswith("".join(lines))


def test_status_and_abort_do_not_wait_for_the_option_parser():
    for command in ("status", "abort"):
        line = [sys.executable, "-X", "importtime", "-m", "firmware", command, "--json"]
        said = subprocess.run(line, capture_output=True, text=True).stderr
        assert "No service answers" in said
        assert "typer" not in said and "numpy" not in said
