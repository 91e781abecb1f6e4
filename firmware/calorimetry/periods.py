"""Finding the firing, the fore-period and the end of the main period from the readings."""

from __future__ import annotations

from math import ceil, log, sqrt

import numpy as np

from firmware.calorimetry.curve import UNINFORMED, CurveFit, fit_curve
from firmware.calorimetry.fitting import fit_line, reading_noise_k
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.trace import Trace
from firmware.errors import BadInput

LONGEST_MAIN_S = 600.0  # ISO 1928 A.4 and B.4.2
_EVEN_SHARE = 1e-4
_LEAST_RISE_K = 0.08
_GRID_S, _BEFORE, _AFTER = 5.0, 6, 24
_FORE_LENGTHS_S = (300.0, 240.0, 180.0, 120.0)
_AFTER_LENGTHS_S = (300.0, 180.0, 120.0)
_LONGEST_AFTER_S = 600.0
_NEARLY_EVEN_SHARE, _LATE_EVEN_SHARE = 0.0015, 0.01


def find_periods(
    trace: Trace,
    fired_at_s: float | None = None,
    main_end_s: float | None = None,
    fore_start_s: float | None = None,
) -> Periods:
    """Whichever times are given are kept; the others are found."""
    first_s, last_s = float(trace.time_s[0]), float(trace.time_s[-1])
    span = f"The readings run from {first_s:g} to {last_s:g} s."
    if fired_at_s is None:
        fired_at_s = find_firing_s(trace)
    if not first_s <= fired_at_s < last_s:
        raise BadInput(f"--fired-at-s {fired_at_s:g} is outside the run. {span}")
    if main_end_s is not None and not fired_at_s + 60 < main_end_s <= last_s:
        raise BadInput(f"--main-end-s must be over a minute after the firing. {span}")
    _require_rise(trace, fired_at_s)
    if fore_start_s is None:
        fore_start_s = _find_fore_start_s(trace, fired_at_s)
    if len(trace.between(fore_start_s, fired_at_s)) == 0:
        raise BadInput(f"There is no reading between --fore-start-s and the firing. {span}")
    if main_end_s is not None:
        return Periods(fore_start_s, fired_at_s, main_end_s, last_s)
    end_s = min(last_s, fired_at_s + 4 * LONGEST_MAIN_S)
    main_end_s = _find_main_end_s(trace, Periods(fore_start_s, fired_at_s, None, end_s))
    if main_end_s is not None:
        end_s = min(last_s, main_end_s + _LONGEST_AFTER_S)
    return Periods(fore_start_s, fired_at_s, main_end_s, end_s)


def main_period_s(fit: CurveFit, elapsed_s: float, share: float = _EVEN_SHARE) -> float:
    """The time after firing at which only `share` of the rise is still to come.

    The increments of ISO 1928 B.4.2 drown in a noisy probe minutes before the heat is even;
    the decay of the tail is plain at any noise.
    """
    remaining_k = max(abs(fit.remaining_k), 1e-30)
    return elapsed_s + fit.lag_s * log(remaining_k / (share * max(fit.theta_k, _LEAST_RISE_K)))


def find_firing_s(trace: Trace) -> float:
    """The last reading before the rise: a rise that is steep and follows a flat stretch."""
    time_s, celsius = trace.time_s, trace.bucket_c
    step_s = max(_GRID_S, float(time_s[-1] - time_s[0]) / 1e6)
    bins = ((time_s - time_s[0]) // step_s).astype(int)
    counts = np.bincount(bins)
    filled = counts > 0
    grid_s = time_s[0] + step_s * np.arange(len(counts))
    means = [np.bincount(bins, values)[filled] / counts[filled] for values in (time_s, celsius)]
    level = np.interp(grid_s, means[0], means[1])
    index = np.arange(len(level))
    earlier, later = np.maximum(index - _BEFORE, 0), np.minimum(index + _AFTER, len(level) - 1)
    drift_k = np.abs(level - level[earlier]) * (later - index) / np.maximum(index - earlier, 1)
    score = level[later] - level - drift_k
    score[: min(2, len(score) - 1)] = -np.inf
    knee = int(np.argmax(score))
    noise_k = reading_noise_k(trace)
    if score[knee] < max(_LEAST_RISE_K, 8 * noise_k / sqrt(float(np.median(counts[filled])))):
        raise BadInput(
            "The readings show no firing: no rise follows a steady stretch. Check that the right "
            "column was taken (--temperature-column), or name the time with --fired-at-s."
        )
    flat = trace.between(grid_s[knee] - 150, grid_s[knee] - 10)
    line = fit_line(flat if len(flat) else trace.between(time_s[0], grid_s[knee]))
    near = trace.between(line.mean_s, grid_s[later[knee]])
    excess_k = near.bucket_c - line.at(0) - line.drift_k_per_min * near.time_s / 60
    risen = int(np.argmax(excess_k > 0.2 * score[knee]))
    level_still = np.flatnonzero(excess_k[:risen] <= max(0.004, reading_noise_k(flat) / 2))
    return float(near.time_s[level_still[-1]] if len(level_still) else grid_s[knee])


def _require_rise(trace: Trace, fired_at_s: float) -> None:
    before = trace.between(fired_at_s - 300, fired_at_s)
    after = trace.between(fired_at_s + 1e-3, fired_at_s + 900)
    if len(before) == 0 or len(after) == 0:
        raise BadInput(
            f"There are no readings on one side of the firing at {fired_at_s:g} s. "
            "Check --fired-at-s and --time-unit."
        )
    rise_k = float(np.quantile(after.bucket_c, 0.8)) - float(np.median(before.bucket_c[-20:]))
    if rise_k < _LEAST_RISE_K:
        raise BadInput(
            f"The temperature does not rise after {fired_at_s:g} s, so nothing burned there. "
            "Check --fired-at-s and --temperature-column."
        )


def _find_fore_start_s(trace: Trace, fired_at_s: float) -> float:
    """The longest stretch before firing, up to five minutes, in which the settling is over."""
    for length_s in _FORE_LENGTHS_S:
        start_s = max(fired_at_s - length_s, float(trace.time_s[0]))
        middle_s = (start_s + fired_at_s) / 2
        halves = trace.between(start_s, middle_s), trace.between(middle_s, fired_at_s)
        if min(map(len, halves)) < 2:
            break
        first, second = map(fit_line, halves)
        noise = reading_noise_k(halves[1]) * sqrt(24 / len(halves[1])) * 60 / (middle_s - start_s)
        if abs(first.drift_k_per_min - second.drift_k_per_min) <= max(0.001, 3 * noise):
            break
    return start_s


def _find_main_end_s(trace: Trace, periods: Periods) -> float | None:
    """The main period's ideal end, or an earlier one that is good enough and leaves a slope."""
    elapsed_s = periods.end_s - periods.fired_at_s
    if len(trace.between(periods.fired_at_s + 1e-3, periods.end_s)) < 4:
        return None
    fit = fit_curve(trace, periods, UNINFORMED)
    ideal_s = max(120.0, 60.0 * ceil(main_period_s(fit, elapsed_s) / 60))
    least_s = main_period_s(fit, elapsed_s, _NEARLY_EVEN_SHARE)
    # The standards end the main period at ten minutes, even where a slow tail is left.
    least_s = min(least_s, max(LONGEST_MAIN_S, main_period_s(fit, elapsed_s, _LATE_EVEN_SHARE)))
    for after_s in _AFTER_LENGTHS_S:
        main_s = min(ideal_s, elapsed_s - after_s)
        # Five minutes of after-period are worth having only where the tail is truly gone.
        if main_s >= (ideal_s if after_s == _AFTER_LENGTHS_S[0] else max(least_s, 120.0)):
            after = trace.between(periods.fired_at_s + main_s, periods.end_s)
            if len(after) >= 3:
                return float(after.time_s[0])
    return None
