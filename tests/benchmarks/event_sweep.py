"""Plays every event at every point of a run, both short and lasting, through `bombcal simulate`.

Each event's runs share one scenario, which ends with a healthy run. Only the printed output is
checked, as an outside script would. Usage: python -m tests.benchmarks.event_sweep [EVENT ...]
"""

import json
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from tempfile import NamedTemporaryFile

from firmware.simulation.scenario import ACTIONS
from tests.simulation.output import require_safe

MOMENTS = ("start", "filled+5", "ready+1", "fired+1")
CASES = list(product(MOMENTS, (", for_s = 2", "")))


def main(actions):
    with ProcessPoolExecutor() as pool:
        for action, runs in zip(actions, pool.map(play, actions), strict=True):
            print(f"{action}:", *(run["fault"] or run["outcome"] for run in runs), flush=True)
            for run in runs:
                require_safe(run, 25000.0, stalled=action in ("loop_stall", "restart"))
            assert runs[-1]["outcome"] == "completed"


def play(action):
    text = "[instrument]\nheat_capacity_j_per_k = 10131\n"
    for at, length in CASES:
        text += f'[[runs]]\nevents = [{{ at = "{at}", do = "{action}"{length} }}]\n'
    with NamedTemporaryFile("w", suffix=".toml") as file:
        print(text, "[[runs]]", file=file, flush=True)
        command = [sys.executable, "-m", "firmware", "simulate", file.name, "--json"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["runs"]


if __name__ == "__main__":
    print("Columns:", *(at + length.replace(", for_s = ", "/") for at, length in CASES), "healthy")
    main(sys.argv[1:] or ACTIONS)
