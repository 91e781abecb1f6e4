"""Healthy runs on random builds and plants, and random fault scenarios forked off them.

A healthy run must complete, with no warning and the right rise. At random moments in its phases
the process forks, and the child meets one to three random events under the referee's eye.
Usage: python -m tests.benchmarks.soak [FIRST_SEED [RUNS [FORKS_A_RUN]]]
"""

import json
import os
import sys
import time
import traceback
from collections import Counter
from contextlib import chdir, suppress
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from firmware.errors import Refused
from firmware.records.database import open_database
from firmware.simulation.scenario import ACTIONS
from firmware.testing import Phase, Plant, Rig
from tests.safety.builds import BUILDS, build
from tests.safety.referee import Referee

RECORDS = Path("soak.db")
# Where a fork may start: the phase, and the most seconds into it.
MOMENTS = [
    *(("fill", 15), ("settle", 55), ("fore", 25), ("ready", 4), ("ready", 5), ("ready", 5)),
    *(("firing", 1.5), ("lockout", 19), ("main", 170), ("after", 100)),
]
LENGTHS_S = (0.01, 0.1, 0.4, 1.0, 3.0, 10.0, 30.0, None, None, None)
# One in this many runs that survive their faults is followed to its result.
FOLLOWED_ONE_IN = 3
WRONG_BY_SHARE, WRONG_BY_U = 0.002, 4.0


def main(first=1, runs=200, forks=6):
    began_s, tally, failures = time.monotonic(), Counter(), []
    for seed in range(first, first + runs):
        with TemporaryDirectory() as folder, chdir(folder):
            for report in healthy_run(seed, forks):
                tally[report["kind"], report["outcome"]] += 1
                if report["failure"]:
                    failures.append(report)
                    print("FAILED", json.dumps(report), flush=True)
        if seed % 20 == 0:
            print(f"seed {seed}, {time.monotonic() - began_s:.0f} s", flush=True)
    for (kind, outcome), count in sorted(tally.items()):
        print(f"{kind:8}{outcome:28}{count:5}")
    for kind in ("healthy", "fault"):
        played = sum(count for key, count in tally.items() if key[0] == kind)
        print(f"{kind}: {played} played, {sum(f['kind'] == kind for f in failures)} failed")
    return bool(failures)


def healthy_run(seed, forks):
    random = Random(seed)
    name, procedure, plant = draw_instrument(random)
    label = {"seed": seed, "build": name, **procedure}
    moments = [(phase, random.uniform(0, s)) for phase, s in random.sample(MOMENTS, forks)]
    with Rig(build(name, **procedure), plant, seed=seed, records=RECORDS) as rig:
        referee, sequence = Referee(rig), rig.station.controller.sequence
        rig.start(random.uniform(0.6, 1.1), random.uniform(15000, 30000))

        def due():
            age_s = rig.now_s - sequence.entered_s
            return [each for each in moments if each[0] == sequence.phase and age_s >= each[1]]

        try:
            while rig.until(lambda: sequence.plan is None or bool(due()), 7200) and due():
                moments.remove(moment := due()[0])
                events = draw_events(random)
                report = forked(rig, events, random.randrange(FOLLOWED_ONE_IN) == 0)
                yield label | {"kind": "fault", "at": moment, "events": events} | report
            record = rig.record()
            codes = {event.code for event in record.events} - set(Phase)
            assert record.results and referee.firings == 1 and not codes, f"false trip: {codes}"
            check_rise(rig)
            report = {"outcome": "completed", "failure": None}
        except AssertionError as error:
            report = {"outcome": "failed", "failure": f"{error}, on {plant}"}
        yield label | {"kind": "healthy"} | report


def draw_instrument(random):
    chip = random.choice(("max31865", "ads122c04"))
    capacity_j_per_k = round(random.uniform(7000, 14000))
    procedure = {
        "standard": random.choice(("iso1928", "iso1928", "astm-d5865", "astm-e711", "is1350")),
        "jacket": random.choice(("isoperibol", "adiabatic", "static")),
        "bucket_probe": chip,
        "jacket_probe": random.choice((chip, "max31865")),
        "mains_hz": random.choice((50, 50, 60)),
        "heat_capacity_j_per_k": capacity_j_per_k,
    }
    plant = Plant(
        heat_capacity_j_per_k=capacity_j_per_k,
        leak_per_min=random.uniform(0.001, 0.004),
        stirring_k_per_min=random.uniform(0.0002, 0.0008),
        mixing_lag_s=random.uniform(25, 80),
        rtd_noise_lsb=random.uniform(0.8, 5.0),
        heater_w=random.uniform(800, 1300),
        heater_lag_s=random.uniform(7, 14),
        cooling_w_per_k=random.uniform(10, 20),
    )
    return random.choice(("full", *BUILDS)), procedure, plant


def draw_events(random):
    """(seconds from now, what, for how long)"""
    events = []
    for index in range(random.choice((1, 1, 2, 2, 3))):
        action = random.choice((*ACTIONS, "press", "press", "restart"))
        events.append(
            (round(random.uniform(0, 8), 3) if index else 0.0, action, random.choice(LENGTHS_S))
        )
    return events


def forked(rig, events, follow):
    """The child gets its own copy of the records, and never touches its parent's handles."""
    with TemporaryDirectory() as folder:
        rig.desk.store.back_up(Path(folder) / RECORDS)
        reader, writer = os.pipe()
        if not (child := os.fork()):
            try:
                os.chdir(folder)
                stores = rig.desk.store, rig.station.recorder._store
                inherited = [store._db for store in stores]  # noqa: F841
                for store in stores:
                    store._db = open_database(RECORDS, durable=False)
                report = {"outcome": play_faults(rig, events, follow), "failure": None}
            except BaseException:
                report = {"outcome": "failed", "failure": traceback.format_exc(-3)}
            os.write(writer, json.dumps(report).encode())
            os._exit(0)
        os.close(writer)
        with os.fdopen(reader) as answer:
            report = json.load(answer)
        os.waitpid(child, 0)
    return report


def play_faults(rig, events, follow):
    """Then an impatient operator acknowledges, vents, starts and presses, all through any hold."""
    for after_s, action, for_s in events:
        at_s = rig.now_s + after_s
        if action == "abort":
            rig.world.at(at_s, rig.abort)
        elif action == "restart":
            rig.world.at(at_s, rig.kill)
            rig.world.at(at_s + (for_s or 0.0), rig.boot)
        else:
            rig.inject(action, for_s, after_s)

    def ended():
        return rig.station.controller.sequence.plan is None

    rig.advance(max(after_s + (for_s or 0) for after_s, _, for_s in events) + 1)
    rig.until(ended, 130 if rig.phase is Phase.LOCKOUT else 40)
    if follow and rig.phase in (Phase.LOCKOUT, Phase.MAIN, Phase.AFTER) and rig.looping:
        assert rig.until(ended, 3700), "the run never ends"
    if not ended():
        return "still running"
    rig.clear("disk_full")
    rig.advance(1.5)
    record, fault = rig.record(1), rig.status().fault
    if record.results:
        check_rise(rig)
    pester(rig)
    return str(record.row.fault or record.row.outcome or (fault and fault.code))


def pester(rig):
    sequence = rig.station.controller.sequence
    for _ in range(40):
        for action in (rig.ack, sequence.vent, lambda: rig.start(reload=False)):
            with suppress(Refused):
                action()
        rig.press(1.0)
        rig.advance(2.0)
        if not rig.status().lockout_s:
            return
        rig.advance(3.0)


def check_rise(rig):
    evaluation = rig.record(1).results[-1].measurement.evaluation
    true_k = rig.world.truth.theta_k
    assert rig.world.truth.burned, "a result without a burn"
    allowed_k = max(WRONG_BY_SHARE * true_k, WRONG_BY_U * evaluation.theta_u_k)
    assert abs(evaluation.theta_k - true_k) <= allowed_k, (
        f"θ is {evaluation.theta_k:.4f} ± {evaluation.theta_u_k:.4f} K, not {true_k:.4f} K"
    )


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
