"""Damages 200 copies of the records, each at one random page or bit, and tries the commands.

No command may give a traceback, or a changed output without saying so. The service must come up
with its outputs off, and `salvage` must name every run that it changes.
"""

import shutil
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from firmware.control.faults import Fault
from firmware.records.store import Store
from firmware.service.station import Station
from firmware.service.workers import Inline
from firmware.simulation.demo_history import INSTRUMENT, fill_records
from firmware.simulation.rig import Rig
from hal.sim.plant import Plant
from hal.sim.world import World
from tests.records.damaging import Trials, command

LINES = (
    *("runs --json", "runs --search A --json", "runs --status final --json", "export json"),
    *("export csv", "export determinations", "export trace --run 7", "log --no-follow"),
    *("report 3 --json", "report 12", "report 13 -o {home}/r.html", "sample A --json"),
    *("events --after 0 --json", "bomb --json", "bomb history SIM-350 --json", "material --json"),
    *("queue --json", "calibration history --json", "certificates --json", "probe history --sim"),
)
AFTERWARDS = (
    "finish 12 --fuse-j 61 --reason Again",
    "queue add --mass-g 0.8 --fuel coal",
    "certificate A -o {home}/a.html --customer Another",
    "calibration",
    "day",
)


def main(first=0, count=200):
    with TemporaryDirectory(prefix="bombcal-") as folder, ProcessPoolExecutor() as pool:
        fill(records := Path(folder) / "simulated.db")
        seeds = range(first, first + count)
        outcomes = Counter(pool.map(trial, [records] * count, seeds))
        print(f"{count} trials on {records.stat().st_size / 1e6:.1f} MB of records")
    for outcome, number in outcomes.most_common():
        print(f"{number:5}  {outcome}")
    return outcomes["FAILED"] > 0


def fill(records):
    """The demo's history, and then a duplicate that is amended and certified."""
    with closing(Store(records, durable=False)) as store:
        fill_records(store, time.time() - 7200)
    with Rig(INSTRUMENT, records=records, start_utc_s=time.time() - 7200) as rig:
        runs = [rig.run(1.0, 25000, sample_id="A").row.run for _ in range(2)]
        rig.advance(700)
    for line in (
        f"finish {runs[0]} --moisture-pct 2 --reason Analysed",
        "finish 9 --exclude --reason Spilt",
        "material add oil --kind aid --j-per-g 46000",
        "certificate A -o {home}/a.html",
    ):
        answer = command(records.parent, line)
        assert answer.status == 0, answer.err


@cache
def trials_of(records):
    home = Path(records.parent / f"own-{time.monotonic_ns()}")
    home.mkdir()
    return Trials(Path(shutil.copy(records, home)), LINES)


def trial(records, seed):
    with TemporaryDirectory(prefix="bombcal-") as folder:
        try:
            return trials_of(records).run(seed, Path(folder), use_a_copy)
        except Exception:
            print(f"Seed {seed}: {traceback.format_exc(limit=-4)}", flush=True)
            return "FAILED"


def use_a_copy(damaged):
    """Start the service's core on it, and try the commands that write."""
    with TemporaryDirectory(prefix="bombcal-") as folder:
        records = Path(shutil.copy(damaged, folder))
        world = World(INSTRUMENT, Plant(), 1, time.time())
        station = Station(INSTRUMENT, world, records, simulated=True, new_worker=Inline)
        with closing(station):
            for _ in range(400):
                world.sleep_until(world.time_s + station.tick_s)
                station.tick()
            state = station.status()
        outputs, blockers = state.outputs, [each.code for each in state.blockers]
        assert not (outputs.ignition or outputs.fill or outputs.vent or outputs.heater)
        assert Fault.DISK_FULL not in blockers and Fault.DISK_FAILED not in blockers, state.notices
        for line in AFTERWARDS:
            command(records.parent, line)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
