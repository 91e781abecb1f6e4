"""Precision, bias, timing, jacket control and interval coverage, on the simulator.

python -m tests.benchmarks.precision [--seeds N] [--jobs N] [--keep FOLDER]
"""

import argparse
from dataclasses import replace
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from statistics import fmean, median, stdev
from tempfile import TemporaryDirectory

from tests.benchmarks.jacket_baseline import best_gains
from tests.benchmarks.laboratory import ADS, HEATS_J, MAX, Series

MODES = ("isoperibol", "adiabatic", "static")
KEYS = ("heat_capacity_j_per_k", "leak_per_min", "mixing_lag_s")
PLANTS = {
    "8 kJ/K, leak 0.004, lag 35 s": tuple(zip(KEYS, (8000, 0.004, 35), strict=True)),
    "15 kJ/K, leak 0.001, lag 70 s": tuple(zip(KEYS, (15000, 0.001, 70), strict=True)),
}


def cases(seeds):
    """Each case with its number of seeds: the noisy probe needs the most."""
    few = max(seeds // 4, 1)
    found = {f"MAX31865, {mode}": (Series(MAX, mode), seeds) for mode in MODES}
    found |= {f"ADS122C04, {mode}": (Series(ADS, mode), few) for mode in MODES}
    found["ADS122C04, dynamic"] = Series(ADS, timing="dynamic"), 2 * few
    found["ADS122C04, adiabatic, dynamic"] = Series(ADS, "adiabatic", timing="dynamic"), few
    found["ADS122C04, adiabatic, simple-pid"] = Series(ADS, "adiabatic", pid=True), few
    found["MAX31865, dynamic"] = Series(MAX, timing="dynamic"), 1
    found["MAX31865, dynamic to 0.01 K"] = Series(MAX, timing="dynamic", tolerance_k=0.01), few
    found["MAX31865, 0.2 codes of noise"] = Series(MAX, plant=(("rtd_noise_lsb", 0.2),)), few
    for name, plant in PLANTS.items():
        found[f"MAX31865, {name}"] = Series(MAX, plant=plant), max(seeds // 2, 1)
        found[f"ADS122C04, dynamic, {name}"] = Series(ADS, plant=plant, timing="dynamic"), few
        found[f"ADS122C04, adiabatic, {name}"] = Series(ADS, "adiabatic", plant=plant), 1
    for name, plant in PLANTS.items():
        found[f"ADS122C04, {name}"] = Series(ADS, plant=plant), few
    # A case's place sets its seeds, so add new ones last. A baseline has its rival's seeds.
    offsets = {name: 100 * index for index, name in enumerate(found)}
    offsets["ADS122C04, adiabatic, simple-pid"] = offsets["ADS122C04, adiabatic"]
    return {
        name: [replace(series, seed=offsets[name] + seed) for seed in range(count)]
        for name, (series, count) in found.items()
    }


def rsd_pct(values):
    return 100 * stdev(values) / fmean(values)


def rms(values):
    return fmean(value**2 for value in values) ** 0.5


def samples(played):
    """Each sample run with its true value."""
    return [pair for runs in played for pair in zip(runs[-6:], HEATS_J * 2, strict=True)]


def covered(played):
    return [abs(r.gross_j_per_g - true) <= 1.96 * r.gross_u_j_per_g for r, true in samples(played)]


def precision_row(played):
    learnt = [rsd_pct([run.heat_capacity_j_per_k for run in runs[:10]]) for runs in played]
    textbook = "-"
    if all(run.textbook_theta_k for runs in played for run in runs[:10]):
        each = [
            rsd_pct([r.heat_capacity_j_per_k * r.theta_k / r.textbook_theta_k for r in runs[:10]])
            for runs in played
        ]
        textbook = f"{rms(each):.3f}"
    errors = [(100 * (run.gross_j_per_g / true - 1), true) for run, true in samples(played)]
    by_heat = [fmean(error for error, true in errors if true == heat) for heat in HEATS_J]
    return [
        f"{rms(learnt):.3f} ({max(learnt):.3f})",
        textbook,
        f"{fmean(error for error, _ in errors):+.3f}",
        " ".join(f"{bias:+.3f}" for bias in by_heat),
        f"{sum(covered(played))}/{len(errors)}",
    ]


def timing_row(played):
    runs = [run for run, _ in samples(played)]
    minutes = [(run.result_at_s - run.fired_at_s) / 60 for run in runs]
    misses = [abs(run.theta_k - run.truth.theta_k) for run in runs]
    return [
        f"{median(minutes):.1f} ({max(minutes):.1f})",
        f"{sum(miss <= 0.002 for miss in misses)}/{len(runs)}",
        f"{1000 * rms(misses):.2f}",
    ]


def jacket_row(played):
    misses = [run.truth.jacket_error_k for runs in played for run in runs]
    return [f"{fmean(misses):.3f}", f"{max(misses):.3f}"]


def table(header, row, results):
    print("\n| Case | Series | " + " | ".join(header) + " |\n|" + "---|" * (len(header) + 2))
    for name, played in results.items():
        print(f"| {name} | {len(played)} | " + " | ".join(row(played)) + " |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    wanted = cases(options.seeds)
    everything = sorted((s for each in wanted.values() for s in each), key=lambda s: s.seed % 100)
    with TemporaryDirectory() as scratch, Pool(options.jobs) as pool:
        keep = options.keep or Path(scratch)
        keep.mkdir(parents=True, exist_ok=True)
        played = pool.map(partial(Series.play, keep=keep), everything, chunksize=1)
    by_series = dict(zip(everything, played, strict=True))
    report({name: [by_series[series] for series in each] for name, each in wanted.items()})


def report(results):
    own = {name: played for name, played in results.items() if "pid" not in name}
    header = "RSD, % (worst)", "Textbook RSD, %", "Bias, %", "At 18, 25, 33 kJ", "In the interval"
    table(header, precision_row, own)
    held = [hit for played in own.values() for hit in covered(played)]
    print(f"\nThe 95 % interval holds the truth in {sum(held)} of {len(held)}: {fmean(held):.1%}")
    timed = {name: p for name, p in own.items() if "dynamic" in name or name.endswith("isoperibol")}
    header = "Firing to result, min (longest)", "θ within 0.002 K", "θ error, mK rms"
    table(header, timing_row, timed)
    heated = {n: p for n, p in results.items() if "adiabatic" in n or n.endswith("isoperibol")}
    table(("Largest jacket miss: mean of runs, K", "Worst run, K"), jacket_row, heated)
    print("\nsimple-pid's gains: Kp {:.2f}, Ki {:.3f}, Kd {:.1f}".format(*best_gains()))


if __name__ == "__main__":
    main()
