"""Measures how often a step of the bucket probe is detected, and the rate of false alarms.

The traces are synthetic, and each has its own rise, burn, lags, mixing fluctuation and gaps.
Usage: python -m tests.benchmarks.steps [HEALTHY_TRACES_A_PROBE [STEPS_A_CELL [SEED]]]
"""

import sys
from dataclasses import replace
from multiprocessing import Pool

import numpy as np

from firmware.calorimetry.rise import Periods, corrected_rise
from firmware.calorimetry.standards import Method
from firmware.calorimetry.steps import find_step, may_end_in_step
from firmware.control.period_timer import PeriodTimer
from firmware.testing import reference_instrument
from tests.calorimetry.probes import FIRED_S, PROBES, played, random_conditions, readings, with_step

PERIODS = Periods(FIRED_S - 420, FIRED_S, FIRED_S + 720, FIRED_S + 1140)
WAIT_S, WHOLE_RUNS_ONE_IN = 20, 100
# Seconds after the firing. The first 180 s count from when the sample lights.
TIMES_S = {
    "Fore-period": (-400, -30),
    "−30 to 0 s": (-30, 0),
    "0 to 60 s": (0, 60),
    "60 to 180 s": (60, 180),
    "Later": (180, 1120),
    "Last 20 s": (1120, 1140),
}
RISING_S = {name: TIMES_S[name] for name in ("0 to 60 s", "60 to 180 s", "Later")}
SIZES_K = {probe: (0.02, 0.1, 0.3) if "ADS" in probe else (0.1, 0.3) for probe in PROBES}
LENGTHS_S = ((1, 2), (2, 5), (5, 30))


def main(healthy=100, steps=8, seed=1):
    jobs = [(probe, healthy, steps, [seed, index]) for index, probe in enumerate(PROBES)]
    with Pool() as pool:
        alarms, even, uneven, passing = zip(*pool.starmap(rows_of, jobs, 1), strict=True)
    headings = "Healthy traces", "False alarms", "Waits at the end", "Whole runs", "Lost"
    table(("Probe", *headings), alarms)
    for title, rows, times_s in (("Evenly", even, TIMES_S), ("Unevenly", uneven, RISING_S)):
        print(f"\n{title} mixed water: permanent steps detected, in per cent of {steps}\n")
        table(("Probe", "Step, K", *times_s, "Largest error of θ if undetected, %"), rows)
    print(f"\nTemporary steps after 180 s detected, in per cent of {steps}\n")
    lengths = (f"{a} to {b} s" for a, b in LENGTHS_S)
    table(("Probe", "Step, K", *lengths, "Largest error, %"), passing)


def rows_of(probe, healthy, steps, seed):
    """One probe's rows of each table."""
    random, sizes_k = np.random.default_rng(seed), SIZES_K[probe]
    found = [[false_alarms(probe, random, healthy)]]
    even = [draw(probe, random, 0.0) for _ in range(steps)]
    uneven = [draw(probe, random, random.uniform(0.01, 0.04)) for _ in range(steps)]
    for runs, times_s in ((even, TIMES_S), (uneven, RISING_S)):
        cells = [[tried(runs, k, span_s, random) for span_s in times_s.values()] for k in sizes_k]
        found.append([result_row(probe, *each) for each in zip(sizes_k, cells, strict=True)])
    cells = [tried(even, sizes_k[0], (180, 1100), random, each) for each in LENGTHS_S]
    return [*found, [result_row(probe, sizes_k[0], cells)]]


def false_alarms(probe, random, count):
    """Each trace is checked before the firing, at a whole minute after it, and at the end."""
    instrument, alarms, waits, lost = reference_instrument(), 0, 0, 0
    for _ in range(count):
        _, trace = draw(probe, random)
        ends_s = FIRED_S, FIRED_S + 60 * random.integers(3, 10), PERIODS.end_s
        parts = [trace.between(PERIODS.fore_start_s, end_s) for end_s in ends_s]
        alarms += any(find_step(part) for part in parts)
        waits += may_end_in_step(parts[-1])
    for _ in range(count // WHOLE_RUNS_ONE_IN):
        period_timer = PeriodTimer(1, instrument, instrument.standard(), None, None, False)
        trace = readings(random_conditions(random), probe, random, 1700)
        lost += not played(
            trace, period_timer.add_reading, lambda period_timer=period_timer: period_timer.status
        ).measured
    return probe, count, alarms, waits, count // WHOLE_RUNS_ONE_IN, lost


def draw(probe, random, wobble_share=None):
    conditions = random_conditions(random)
    if wobble_share is not None:
        conditions = replace(conditions, wobble_share=wobble_share)
    return conditions, readings(conditions, probe, random, PERIODS.end_s - FIRED_S + WAIT_S)


def tried(runs, size_k, span_s, random, lengths_s=None):
    """The percentage detected, and the largest change of θ (Regnault-Pfaundler) by the others."""
    found, error_pct = 0, 0.0
    for conditions, healthy in runs:
        late_s = conditions.late_s if span_s[0] >= 0 else 0.0
        low_s, high_s = (each + late_s if each <= 180 else each for each in span_s)
        for_s = random.uniform(*lengths_s) if lengths_s else np.inf
        at_s = FIRED_S + random.uniform(low_s, high_s)
        trace = with_step(healthy, at_s, size_k * random.choice([-1, 1]), for_s)
        if is_found(trace):
            found += 1
        else:
            wrong_k, right_k = (theta_k(each) for each in (trace, healthy))
            error_pct = max(error_pct, 100 * abs(wrong_k / right_k - 1))
    return round(100 * found / len(runs)), round(error_pct, 1)


def is_found(trace):
    start_s, end_s = PERIODS.fore_start_s, PERIODS.end_s
    end_s += WAIT_S * may_end_in_step(trace.between(start_s, end_s))
    return any(find_step(trace.between(start_s, each_s)) for each_s in (end_s, FIRED_S))


def theta_k(trace):
    return corrected_rise(trace, PERIODS, Method.REGNAULT_PFAUNDLER, None).theta_k


def result_row(probe, size_k, cells):
    found_pct, errors_pct = zip(*cells, strict=True)
    return probe, size_k, *found_pct, max(errors_pct)


def table(headings, rows_by_probe):
    rows = [headings, ["---"] * len(headings), *(row for rows in rows_by_probe for row in rows)]
    print("\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
