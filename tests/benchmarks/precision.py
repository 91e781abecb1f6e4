"""Precision, bias, interval coverage and the time to a result, on the fast rig.

python -m tests.benchmarks.precision [--series N] [--samples N] [--seed N] [--all] [NAME ...]
"""

import argparse
import time
from multiprocessing import Pool
from statistics import fmean, variance

from tests.benchmarks.laboratory import (
    ADS,
    MAX,
    OTHER_HEATS_J,
    THERMISTOR,
    USUAL_J,
    Build,
    bias_pct,
    held,
    minutes,
    play,
    rsd_pct,
)


def field(**keys):
    return (("preset", "field"), *keys.items())


SMALL = field(heat_capacity_j_per_k=8000, leak_per_min=0.004, mixing_lag_s=35, slow_lag_s=60)
LARGE = field(heat_capacity_j_per_k=15000, leak_per_min=0.001, mixing_lag_s=70, slow_lag_s=120)
BUILDS = {
    MAX: Build(MAX, tolerance_k=0.01),
    f"{MAX}, adiabatic": Build(MAX, "adiabatic"),
    f"{MAX}, static": Build(MAX, "static"),
    f"{MAX}, 0.42 codes": Build(MAX, plant=field(rtd_noise_lsb=0.42)),
    f"{MAX}, 3.1 codes": Build(MAX, plant=field(rtd_noise_lsb=3.1)),
    f"{MAX}, small": Build(MAX, plant=SMALL),
    f"{MAX}, large": Build(MAX, plant=LARGE),
    f"{MAX}, reference": Build(MAX, plant=()),
    ADS: Build(ADS, tolerance_k=0.005),
    f"{ADS}, adiabatic": Build(ADS, "adiabatic"),
    f"{ADS}, static": Build(ADS, "static"),
    f"{ADS}, small": Build(ADS, tolerance_k=0.005, plant=SMALL),
    f"{ADS}, large": Build(ADS, tolerance_k=0.005, plant=LARGE),
    f"{ADS}, reference": Build(ADS, tolerance_k=0.002, plant=()),
    THERMISTOR: Build(THERMISTOR),
}
ONLY_WITH_ALL = (f"{ADS}, adiabatic", f"{ADS}, static")
HEATS_J = sorted((USUAL_J, *OTHER_HEATS_J))
HEADINGS = (
    *("Case", "RSD, %", "Standard method RSD, %", "Bias, %"),
    *("Coverage, %", "Coverage after 5, %", "Start to result, min (longest)"),
    "Firing to result, min",
)


def row(name, after_ten, after_five):
    textbook = rsd_pct(after_ten, "textbook_error")
    return [
        name,
        f"{rsd_pct(after_ten):.3f}",
        "–" if textbook is None else f"{textbook:.3f}",
        f"{fmean(bias_pct(after_ten, heat_j) for heat_j in HEATS_J):+.3f}".replace("-", "−"),
        *(f"{100 * fmean(held(series)):.0f}" for series in (after_ten, after_five)),
        "{:.1f} ({:.1f})".format(*minutes(after_ten)),
        f"{minutes(after_ten, 'after_firing_min')[0]:.1f}",
    ]


def timed_play(*arguments):
    began_s = time.process_time()
    return *play(*arguments), time.process_time() - began_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[""])
    parser.add_argument("--series", type=int, default=20)
    parser.add_argument("--samples", type=int, default=6, help="of 25 kJ, in each series")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--all", action="store_true", help=f"also {' and '.join(ONLY_WITH_ALL)}")
    options = parser.parse_args()
    print("| " + " | ".join(HEADINGS) + " |\n" + "|---" * len(HEADINGS) + "|")
    inside, by_kind, calibrations, runs, core_s = {5: [], 10: []}, {}, [], 0, 0.0
    with Pool() as pool:
        for index, (name, build) in enumerate(BUILDS.items()):
            named = any(part in f"{name}." for part in options.names)
            if not named or (name in ONLY_WITH_ALL and not options.all):
                continue
            seeds = [options.seed + 1000 * index + each for each in range(options.series)]
            jobs = [(build, seed, options.samples) for seed in seeds]
            played, capacities, spent_s = zip(
                *pool.starmap(timed_play, jobs, chunksize=1), strict=True
            )
            runs += sum(10 + sum(map(len, burns.values())) for burns in played)
            core_s += sum(spent_s)
            variances = [variance(each) / fmean(each) ** 2 for each in capacities]
            calibrations.append(f"{name} {100 * fmean(variances) ** 0.5:.3f}")
            for dynamic in (False, True) if build.tolerance_k else (False,):
                series = {count: [burns[count, dynamic] for burns in played] for count in inside}
                label = f"{name}, dynamic to {build.tolerance_k} K" if dynamic else name
                print("| " + " | ".join(row(label, series[10], series[5])) + " |", flush=True)
                for count, hits in inside.items():
                    hits += held(series[count])
                kind = f"{build.probe}, {'dynamic' if dynamic else 'full'}"
                by_kind.setdefault(kind, []).extend(series[5] + series[10])
    print("RSD of the ten calibrations, %:", "; ".join(calibrations))
    for kind, series in by_kind.items():
        biases = (f"{bias_pct(series, heat_j):+.3f} % at {heat_j} J" for heat_j in HEATS_J)
        print(f"Bias, {kind}: {', '.join(biases)}")
    for count, hits in inside.items():
        print(f"Coverage after {count} calibrations: {fmean(hits):.1%} of {len(hits)}")
    print(f"{runs} runs, at {60 * runs / core_s:.0f} a minute on one core")


if __name__ == "__main__":
    main()
