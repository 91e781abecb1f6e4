"""`status`, `abort`, `ack`, `filled`, `vent`, `sim` and `log`, against a real service."""

import subprocess
import sys

import pytest

from firmware.service.client import Client
from tests.service.waiting import SAMPLE, eventually

LOG = [sys.executable, "-m", "firmware", "log"]


@pytest.mark.parametrize(
    "command", ["status", "abort", "ack", "filled", "emptied", "vent", "warm", "sim", "log"]
)
def test_with_no_service_a_command_says_how_to_start_one(bombcal, command):
    done = bombcal(command)
    assert (done.status, done.out) == (1, "")
    assert "bombcal serve" in done.err


def test_a_fault_is_shown_and_then_acknowledged(service, bombcal):
    service(speed=2)
    assert "(SIMULATED): idle" in bombcal("status").out
    with Client() as client:
        client.call("start", sample=SAMPLE)
    assert "busy" in bombcal("vent").err
    assert "No run is waiting" in bombcal("filled").err
    assert bombcal("sim", "stop").out == "Speed 2. Events: stop.\n"
    assert eventually(lambda: bombcal("status", "--json").json["fault"])["code"] == "stop_pressed"
    assert "Release it" in bombcal("status").out
    assert bombcal("ack").status == 1
    assert bombcal("sim", "stop", "--end", "--speed", 4).out == "Speed 4. Events: none.\n"
    eventually(lambda: bombcal("ack").status == 0)
    assert bombcal("status", "--json").json["fault"] is None


def test_the_log_continues_over_a_restart_and_ends_quietly_on_a_closed_pipe(service, bombcal):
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
