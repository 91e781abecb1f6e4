"""Find when a charge was fired in a log, and when the bucket was disturbed afterwards."""

from __future__ import annotations

from math import sqrt

import numpy as np

from firmware.calorimetry.fitting import fit_line, reading_noise_k, resolution_k
from firmware.calorimetry.trace import Array, Trace
from firmware.errors import BadInput

LEAST_RISE_K = 0.08
# The search scores each grid point: the rise in the next 2 min, less the drift of the last 30 s.
_GRID_S, _BEFORE, _AFTER = 5.0, 6, 24
_APART_S = 300.0
_MOST_RISES, _RIVAL_SHARE = 12, 0.15
# Stirred water takes longer over the middle half of its rise than a probe dipped into it.
_QUICKEST_MIDDLE_S = 15.0
_STILL_K = 0.004
# The possible error of a drift that is fitted to a few readings, and to only one.
_DRIFT_ERROR_K_PER_MIN, _STEEPEST_DRIFT_K_PER_MIN = 0.003, 0.03
_LEAST_DISTURBANCE_K = 0.03


def find_firings_s(trace: Trace) -> list[float]:
    """The last reading before each steep rise that follows a flat stretch, likeliest first."""
    grid_s, level, noise_k = _on_grid(trace)
    index = np.arange(len(level))
    earlier, later = np.maximum(index - _BEFORE, 0), np.minimum(index + _AFTER, len(level) - 1)
    drift_k = np.abs(level - level[earlier]) * (later - index) / np.maximum(index - earlier, 1)
    score = level[later] - level - drift_k
    score[: min(2, len(score) - 1)] = -np.inf
    least_k = max(LEAST_RISE_K, 8 * noise_k)
    rises: list[tuple[int, float, float]] = []
    while len(rises) < _MOST_RISES and score[knee := int(np.argmax(score))] >= least_k:
        height_k, rise = float(score[knee]), slice(knee, later[knee] + 1)
        fired_s = _last_still_s(trace, grid_s[knee], grid_s[later[knee]], height_k)
        lasts = level[min(knee + 2 * _AFTER, len(level) - 1)] - level[knee] > 0.6 * height_k
        like_a_burn = bool(lasts and _is_gradual(grid_s[rise], level[rise]))
        is_followed = bool(grid_s[-1] - fired_s > _APART_S)
        rises.append((2 * like_a_burn + is_followed, height_k, fired_s))
        score[(grid_s > fired_s - _AFTER * _GRID_S) & (grid_s < fired_s + _APART_S)] = -np.inf
        score[knee] = -np.inf
    if not rises:
        raise BadInput(
            "The readings show no firing: no rise follows a steady stretch. Check that the right "
            "column was read (--temperature-column), or name the time with --fired-at-s."
        )
    tallest_k = rises[0][1]
    rivals = sorted((rise for rise in rises if rise[1] > _RIVAL_SHARE * tallest_k), reverse=True)
    return list(dict.fromkeys(fired_s for _, _, fired_s in rivals))


def undisturbed_until_s(trace: Trace, fired_at_s: float, latest_s: float) -> float:
    """The last reading before a lifted probe, an opened lid or the next run bends the curve."""
    run = trace.between(fired_at_s, latest_s)
    grid_s, level, noise_k = _on_grid(run)
    index = np.arange(_AFTER + 2 * _BEFORE, len(level) - 1)
    if len(index) == 0:
        return float(run.time_s[-1])
    minute_k = level[index] - level[index - 2 * _BEFORE]
    errors = []
    for width in (_BEFORE, 2 * _BEFORE):  # one wild reading is not a disturbance
        ahead = np.minimum(index + width, len(level) - 1)
        carried_k = minute_k * (ahead - index) / (2 * _BEFORE)
        # The end of a rise only slows down, and by less than its change in the last minute.
        errors.append(np.abs(level[ahead] - level[index] - carried_k) - np.abs(minute_k))
    rise_k = level[index] - level[0]
    limit_k = np.maximum(max(_LEAST_DISTURBANCE_K, 8 * noise_k), 0.02 * rise_k)
    disturbed = (np.minimum(*errors) > limit_k) & (np.abs(minute_k) < 0.04 * rise_k + 4 * noise_k)
    if disturbed.any():
        run = run.between(fired_at_s, grid_s[index[np.argmax(disturbed)]])
    return float(run.time_s[-1])


def _on_grid(trace: Trace) -> tuple[Array, Array, float]:
    """Even times, the mean reading about each, and the noise of such a mean."""
    time_s, celsius = trace.time_s, trace.bucket_c
    step_s = max(_GRID_S, float(time_s[-1] - time_s[0]) / 1e6)
    bins = ((time_s - time_s[0]) // step_s).astype(int)
    counts = np.bincount(bins)
    filled = counts > 0
    grid_s = time_s[0] + step_s * np.arange(len(counts))
    means = [np.bincount(bins, values)[filled] / counts[filled] for values in (time_s, celsius)]
    noise_k = reading_noise_k(trace) / sqrt(float(np.median(counts[filled])))
    # Between a few sparse readings, the bend of the rise itself would be taken for noise.
    noise_k = min(noise_k, 2 * float(np.quantile(np.abs(np.diff(means[1], append=0.0)), 0.4)))
    noise_k = max(noise_k, resolution_k(trace) / 4)
    return grid_s, np.interp(grid_s, means[0], means[1]), noise_k


def _is_gradual(grid_s: Array, level: Array) -> bool:
    climb = np.maximum.accumulate(level) - level[0]
    start_s, end_s = np.interp([climb[-1] / 4, 3 * climb[-1] / 4], climb, grid_s)
    return bool(end_s - start_s >= _QUICKEST_MIDDLE_S)


def _last_still_s(trace: Trace, knee_s: float, risen_s: float, height_k: float) -> float:
    """Fit a line to the readings before the rise, and find the last reading that is on it."""
    still_s, step_k = knee_s, resolution_k(trace.between(knee_s - 600, risen_s + 600))
    for _ in range(3):
        flat = trace.between(still_s - 150, still_s - 10)
        if len(flat) < 3:
            last = int(np.searchsorted(trace.time_s, still_s, "right")) - 1
            last = max(last - (still_s == knee_s), 0)
            flat = trace.between(trace.time_s[max(last - 3, 0)], trace.time_s[last])
        line = fit_line(flat)
        near = trace.between(flat.time_s[0], risen_s)
        since_s = near.time_s - line.mean_s
        excess_k = near.bucket_c - line.mean_c - line.drift_k_per_min * since_s / 60
        # Dense readings leave the line gradually, so they need a tighter limit than sparse ones.
        sigmas = 0.5 if np.ptp(flat.time_s) < _GRID_S * len(flat) else 2.0
        allowed_k = max(_STILL_K, sigmas * reading_noise_k(flat), 1.1 * step_k)
        uncertainty = _DRIFT_ERROR_K_PER_MIN if len(flat) > 1 else _STEEPEST_DRIFT_K_PER_MIN
        unknown_k = uncertainty * np.maximum(near.time_s - flat.time_s[-1], 0) / 60
        risen = np.flatnonzero((excess_k > 0.2 * height_k) & (near.time_s > flat.time_s[-1]))
        still = np.flatnonzero((excess_k - unknown_k <= allowed_k)[: min(risen, default=None)])
        if len(still) and len(risen):
            still_s = float(near.time_s[still[-1]])
    return still_s
