"""Measures the error of θ for many kinds of curve, when the periods are found from the curve."""

import sys
from multiprocessing import Pool

import numpy as np

from firmware.calorimetry.evaluation import evaluate
from firmware.calorimetry.periods import find_periods
from firmware.calorimetry.standards import Method
from firmware.calorimetry.trace import Trace
from firmware.errors import BadInput
from tests.calorimetry.curves import burn, followed_by, joined

HAND = {"noise_k": 0.0004, "grid_k": 0.001}
SHEET_S = [*range(0, 301, 60), 345, 360, 375, 390, 405, *range(420, 1261, 60)]
KINDS = {
    "10 s logger": {},
    "30 s sheet": {"step_s": 30},
    "1 min sheet": {"step_s": 60},
    "sheet crowded in the rise": {"time_s": SHEET_S},
    "sheet blank in the rise": {"time_s": [*range(0, 301, 60), *range(480, 1261, 60)]},
    "sheet to 0.01 K": {"step_s": 30, "grid_k": 0.01},
    "logger to 0.0625 K": {"step_s": 2, "grid_k": 0.0625, "noise_k": 0.02},
    "1 Hz, 20 mK noise": {"step_s": 1, "noise_k": 0.02, "grid_k": None},
    "10 s, 20 mK noise": {"noise_k": 0.02},
    "long log": {"fore_s": 3600, "after_s": 7200},
    "adiabatic": {"jacket_lag_s": 5},
    "40 s fore-period": {"fore_s": 40},
    "2 min fore-period, 1 min sheet": {"fore_s": 120, "step_s": 60},
    "falling drifts": {"head_k": -2.0, "leak_per_min": 0.006},
    "leaky bucket": {"leak_per_min": 0.015},
    "settling until firing": {"fore_s": 240, "settling_k": -0.5},
    "small rise": {"theta_k": 0.3},
    "fast bucket": {"lag_s": 20, "wall_s": 8, "after_s": 360},
    "slow bucket": {"lag_s": 120, "after_s": 1500},
    "10 min after firing": {"after_s": 600, "step_s": 30},
    "8 min after firing": {"after_s": 480, "step_s": 30, "lag_s": 40},
    "cut at 4 min": {"after_s": 240},
    "cut at 5 min, 20 mK noise": {"after_s": 300, "step_s": 1, "noise_k": 0.02},
    "cut at 5 min, 1 min sheet": {"after_s": 300, "step_s": 60, "lag_s": 60},
    "probe lifted at the end": {"after_s": 780},
    "probe dipped at the start": {"fore_s": 480, "settling_k": 0.0},
}


def curve(kind, seed):
    random = np.random.default_rng(seed)
    settings = {"theta_k": 2.3, "lag_s": 50, "head_k": 2.0, "fore_s": 300, **HAND, **KINDS[kind]}
    for name in ("theta_k", "lag_s", "head_k"):
        settings[name] *= random.uniform(0.7, 1.3)
    trace, fired_s = burn(**settings, seed=seed), settings["fore_s"]
    if "lifted" in kind:
        trace = followed_by(trace, random.choice([20.0, 27.0]), 40, 200)
    if "dipped" in kind:
        air = Trace(np.arange(0.0, 120, 10), np.full(12, 18.0))
        before = followed_by(air, trace.bucket_c[0], 8, 100)
        trace, fired_s = joined(before, trace), fired_s + before.time_s[-1] + 10
    return trace, fired_s, settings["theta_k"]


def row(kind, seeds):
    rows = []
    for seed in range(seeds):
        trace, fired_s, theta_k = curve(kind, seed)
        try:
            found = evaluate(trace, find_periods(trace), Method.REGNAULT_PFAUNDLER)
        except BadInput:
            continue
        late_s, shares = found.periods.fired_at_s - fired_s, [found.theta_k, found.theta_u_k]
        rows.append((found.complete, abs(late_s), *(100 * np.array(shares) / theta_k)))
    complete, late_s, theta_pct, u_pct = np.array(rows or [[np.nan] * 4]).T
    miss_pct = np.abs(theta_pct - 100)
    return (
        f"{kind:31}{seeds - len(rows):8}{complete.sum():9.0f}{late_s.max():11.0f}"
        f"{np.sqrt(np.mean(miss_pct**2)):9.3f}{miss_pct.max():10.3f}{np.mean(u_pct):8.3f}"
        f"{np.mean(miss_pct <= 1.96 * u_pct):15.0%}"
    )


def main(seeds):
    print(f"{'':31} refused complete  firing, s   rms, %  worst, %    u, %  within 1.96 u")
    with Pool() as pool:
        print("\n".join(pool.starmap(row, [(kind, seeds) for kind in KINDS], 1)))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
