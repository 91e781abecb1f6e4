"""Compares the fast rig with the full simulator, and measures the full one's jacket control.

python -m tests.benchmarks.full_simulator [SERIES [SAMPLES]]
"""

import sys
from multiprocessing import Pool
from statistics import fmean, median

from firmware.records.sample import RunKind
from firmware.simulation.rig import Rig
from firmware.simulation.scenario import ScenarioRun
from firmware.simulation.scenario_runner import play_on
from hal.sim.plant import FIELD
from tests.benchmarks.fast_rig import FastRig
from tests.benchmarks.jacket_baseline import PidControl, best_gains
from tests.benchmarks.laboratory import ADS, MAX, USUAL_J, Build

CALIBRATIONS, FAST_SERIES_FOR_EACH = 5, 2
BUILDS = {
    f"{MAX}, isoperibol, dynamic": Build(MAX, tolerance_k=0.01),
    f"{MAX}, adiabatic": Build(MAX, "adiabatic"),
    f"{ADS}, adiabatic": Build(ADS, "adiabatic"),
    f"{ADS}, isoperibol, dynamic": Build(ADS, tolerance_k=0.005),
}


def full(build, seed, samples):
    """The error, uncertainty and minutes of each sample, and the jacket's error in each run."""
    with Rig(build.instrument(bool(build.tolerance_k)), FIELD, seed=seed) as rig:
        runs = [ScenarioRun(kind=RunKind.CALIBRATION, repeat=CALIBRATIONS)]
        played = play_on(rig, [*runs, ScenarioRun(repeat=samples)])
    assert all(run.outcome == "completed" for run in played), (build, seed)
    figures = [figures_of(run, run.result_at_s) for run in played[CALIBRATIONS:]]
    return figures, [run.truth.jacket_error_k for run in played]


def fast(build, seed, samples):
    with FastRig(build.instrument(bool(build.tolerance_k)), FIELD, seed) as rig:
        rig.calibrate(CALIBRATIONS)
        burnt = [rig.run(USUAL_J) for _ in range(samples)]
    return [figures_of(each.result, each.result_at_s) for each in burnt], []


def with_pid(seed):
    with Rig(Build(ADS, "adiabatic").instrument(), FIELD, seed=seed) as rig:
        rig.station.controller._control = PidControl(best_gains())
        played = play_on(rig, [ScenarioRun(kind=RunKind.CALIBRATION, repeat=3)])
    return [], [run.truth.jacket_error_k for run in played]


def figures_of(result, result_at_s):
    error_pct = 100 * (result.gross_j_per_g / USUAL_J - 1)
    return error_pct, 100 * result.gross_u_j_per_g / USUAL_J, result_at_s / 60


def summary(series):
    errors, us, minutes = zip(*(each for figures, _ in series for each in figures), strict=True)
    rms = fmean(error**2 for error in errors) ** 0.5
    return f"{len(errors)} | {rms:.3f} | {median(us):.3f} | {median(minutes):.1f}"


def jacket(series):
    misses_k = [miss_k for _, each in series for miss_k in each]
    return f"{len(misses_k)} | {fmean(misses_k):.3f} | {max(misses_k):.3f}"


def main(series=1, samples=3):
    with Pool() as pool:

        def started(play, count):
            return {
                name: pool.starmap_async(play, [(build, s, samples) for s in range(count)], 1)
                for name, build in BUILDS.items()
            }

        fulls, pid = started(full, series), pool.map_async(with_pid, range(series))
        fasts = started(fast, FAST_SERIES_FOR_EACH * series)
        print("| Case | Simulator | Samples | Error, % rms | Stated u, % | Start to result, min |")
        for name in BUILDS:
            print(f"| {name} | Full | {summary(fulls[name].get())} |")
            print(f"| | Fast | {summary(fasts[name].get())} |")
        print("\n| Case | Runs | Largest deviation, mean of runs, K | Worst run, K |")
        for name, each in (fulls | {f"{ADS}, adiabatic, simple-pid": pid}).items():
            print(f"| {name} | {jacket(each.get())} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
