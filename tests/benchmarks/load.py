"""Measures the processor time and memory of the service and the panel, and the commands' speed.

Both are real processes, and the panel is in a pseudo-terminal of 120 by 40. The service's values
include the simulator's physics and chip emulators, which a Pi does not run.
"""

import json
import os
import pty
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import psutil

from firmware.service.client import Client, NoService
from firmware.simulation.demo_service import as_toml
from firmware.simulation.reference import reference_instrument
from firmware.testing import Phase

BOMBCAL = [sys.executable, "-m", "firmware"]
SAMPLE = {"mass_g": 1.0, "expected_j_per_g": 26000, "sample_id": "load"}
WATCH_S, DAY_H, FAST = 10, 8, 1000


@contextmanager
def instrument(probe):
    """A client, and the two processes by name."""
    with ExitStack() as stack:

        def spawn(*arguments, **options):
            process = stack.enter_context(subprocess.Popen([*BOMBCAL, *arguments], **options))
            stack.callback(process.kill)
            return psutil.Process(process.pid)

        os.environ["BOMBCAL_HOME"] = home = stack.enter_context(TemporaryDirectory())
        build = reference_instrument(probe, probe, heat_capacity_j_per_k=10131)
        Path(home, "instrument.toml").write_text(as_toml(build))
        service = spawn("serve", "--sim", "--seed", "1", "--speed", "2", stderr=subprocess.DEVNULL)
        screen, terminal = pty.openpty()
        threading.Thread(target=drain, args=(screen,), daemon=True).start()
        env = os.environ | {"TERM": "xterm-256color", "COLUMNS": "120", "LINES": "40"}
        panel = spawn("panel", env=env, stdin=terminal, stdout=terminal, stderr=terminal)
        client = stack.enter_context(Client())
        until(client, lambda state: state.bucket_c is not None)
        yield client, {"service": service, "panel": panel}


def drain(screen):
    while os.read(screen, 1 << 16):
        pass


def until(client, happened):
    while True:
        with suppress(NoService):
            state = client.status()
            assert state.fault is None, state.fault
            if happened(state):
                return state
        time.sleep(0.05)


def megabytes(processes):
    return ", ".join(f"{name} {p.memory_info().rss / 1e6:.1f} MB" for name, p in processes.items())


def in_real_time(client, processes):
    client.call("start", sample=SAMPLE)
    for phase in (Phase.FORE, Phase.MAIN):
        client.call("simulate", speed=100)
        until(client, lambda state, phase=phase: state.phase is phase)
        client.call("simulate", speed=1)
        for process in processes.values():
            process.cpu_percent()
        time.sleep(WATCH_S)
        shares = ", ".join(f"{name} {p.cpu_percent():.1f} %" for name, p in processes.items())
        print(f"  {phase}: {shares} of one core; {megabytes(processes)}")
    times_s = [timed("status") for _ in range(10)]
    print(f"  status: median {median(times_s):.2f} s, longest {max(times_s):.2f} s")


def over_a_day(client, processes):
    """A working day of runs, each of which learns from the twelve before it."""
    client.call("simulate", speed=FAST)
    began, shown_h = client.status().utc, 0
    while shown_h < DAY_H:
        state = until(client, lambda state: state.phase is Phase.IDLE and not state.blockers)
        if (hours := (state.utc - began).total_seconds() / 3600) >= shown_h + 4:
            shown_h += 4
            print(f"  after {hours:.0f} h and {state.last.run} runs: {megabytes(processes)}")
        run = client.call("start", sample=SAMPLE)["number"]
        until(client, lambda state, run=run: state.last and state.last.run == run)


def timed(*arguments):
    began_s = time.monotonic()
    subprocess.run([*BOMBCAL, *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.monotonic() - began_s


def simulate_speed(probe):
    """The whole command, with its start-up."""
    with TemporaryDirectory() as folder:
        file = Path(folder, "scenario.toml")
        file.write_text(
            f'[instrument]\nbucket_probe = "{probe}"\njacket_probe = "{probe}"\n'
            '[[runs]]\nkind = "calibration"\nrepeat = 1\n'
        )
        began_s = time.monotonic()
        out = subprocess.run([*BOMBCAL, "simulate", file, "--json"], capture_output=True).stdout
        took_s = time.monotonic() - began_s
    played_s = sum(run["result_at_s"] for run in json.loads(out)["runs"])
    print(f"  simulate: {played_s / took_s:.0f} times real time")


def main():
    for probe in ("ads122c04", "max31865"):
        print(probe, flush=True)
        simulate_speed(probe)
        with instrument(probe) as running:
            in_real_time(*running)
            if probe == "max31865":
                over_a_day(*running)


if __name__ == "__main__":
    main()
