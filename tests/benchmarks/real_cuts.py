"""Cuts each real run of one instrument short, and predicts its θ from the other runs.

BOMBCAL_TRACES names the folder of real runs; those in static-10s are used.
"""

import os
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from firmware.calorimetry.evaluation import evaluate
from firmware.calorimetry.fitting import fit_line
from firmware.calorimetry.model import learn
from firmware.calorimetry.periods import find_periods
from firmware.calorimetry.standards import Method
from firmware.traces.tracefile import ReadOptions, read_trace

METHOD = Method.REGNAULT_PFAUNDLER
# The baseline is fitted from each of these start times, and its best result is reported.
BASELINE_FROM_S = (30, 60, 90, 120, 150)


def single_exponential_k(trace, periods, from_s):
    """The asymptote of A − B·exp(−t/τ), above the fore-period's line at the firing."""
    fired_s = periods.fired_at_s
    tail = trace.between(fired_s + from_s, periods.end_s)
    fits = []
    for lag_s in np.geomspace(10, 600, 300):
        design = np.column_stack([np.ones(len(tail)), np.exp((fired_s - tail.time_s) / lag_s)])
        solved = np.linalg.lstsq(design, tail.bucket_c)[0]
        fits.append((np.sum((design @ solved - tail.bucket_c) ** 2), solved[0]))
    return min(fits)[1] - fit_line(trace.between(periods.fore_start_s, fired_s)).at(fired_s)


def rms_pct(shares):
    return 100 * float(np.sqrt(np.mean(np.square(shares))))


def main():
    folder = Path(os.environ.get("BOMBCAL_TRACES", "")) / "static-10s"
    traces = [read_trace(path, ReadOptions()).trace for path in sorted(folder.glob("*.csv"))]
    if not traces:
        print("No real runs: BOMBCAL_TRACES does not name their folder.")
        return
    runs = [(trace, find_periods(trace)) for trace in traces]
    models = [learn(runs[:index] + runs[index + 1 :]) for index in range(len(runs))]
    wholes = [evaluate(*run, METHOD, model) for run, model in zip(runs, models, strict=True)]
    wholes_k = np.array([each.theta_k for each in wholes])
    textbook_k = np.array([each.textbook.theta_k for each in wholes])
    print(
        "| Cut, min after firing | Error, % rms | Error against the standard method, % rms | "
        "Stated u, % | Within 1.96 u | Baseline error, % rms |"
    )
    print("|---" * 6 + "|")
    for cut_s in (180, 240, 300, 360):
        cuts = [trace.between(0, periods.fired_at_s + cut_s) for trace, periods in runs]
        short = [(cut, replace(find_periods(cut), main_end_s=None)) for cut in cuts]
        found = [evaluate(*run, METHOD, model) for run, model in zip(short, models, strict=True)]
        found_k = np.array([each.theta_k for each in found])
        errors, stated = found_k / wholes_k - 1, [each.theta_u_k for each in found] / wholes_k
        baseline = min(
            rms_pct([single_exponential_k(*run, from_s) for run in short] / wholes_k - 1)
            for from_s in BASELINE_FROM_S
        )
        within = f"{np.sum(np.abs(errors) <= 1.96 * stated)} of {len(runs)}"
        apart = f"{rms_pct(errors):.2f} | {rms_pct(found_k / textbook_k - 1):.2f}"
        print(
            f"| {cut_s // 60} | {apart} | {100 * stated.mean():.2f} | {within} | {baseline:.2f} |"
        )
    apart, departed = rms_pct(wholes_k / textbook_k - 1), sum(each.departed for each in wholes)
    print(f"\nWhole runs, learnt against standard θ: {apart:.2f} % rms; {departed} flagged")
    print(f"Scaled to the standard θ by {100 * np.mean([m.whole_bias for m in models]):.2f} %")


if __name__ == "__main__":
    main()
