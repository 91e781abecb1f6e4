"""Steps in the readings: jumps that water cannot make, from a fault in the probe or its leads.

At every reading, a smooth curve and a jump are fitted together to the readings on both sides.
Short windows follow the steep rise, and long ones average the noise. A jump counts where it
exceeds anything that noise, the shape of the curve and uneven mixing could produce in that window.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from firmware.calorimetry.fitting import MAD_TO_SD, reading_noise_k, resolution_k
from firmware.calorimetry.trace import Array, Trace

# A smaller jump is under 0.2 % of a usual rise, which is not worth the loss of a run.
LEAST_STEP_K = 0.005
_FEWEST_READINGS, _BLOCKS, _LONGEST_BLOCK_S = 10, 6, 25.0
# Multiples of the noise. A run is tested at some 20 000 pairs of place and window.
_SIGMAS, _SHARP_SIGMAS, _BAD_READING_SIGMAS = 5.5, 2.5, 4.0
_MISFIT_FACTOR, _NOISE_MARGIN = 2.5, 1.2
# A second that lost most of its samples is noisier, and is stamped up to half a second off.
_POOR_READINGS, _POOR_SIGMAS, _STAMP_ERROR_S = 3, 8.0, 0.5
# In this time, stirred water can change its slope completely.
_MIXING_S = 15.0
# The sharp start of the rise looks like a temporary dip, and noise hides the misfit.
_KNEE_S_PER_READING = 0.08
# Real probes in unevenly mixed water jump by up to ten times their usual wobble.
_WOBBLE_FACTOR, _HIDDEN_WOBBLE_SIGMAS, _LONGEST_SWIRL_S = 11.0, 1.5, 60.0
# The wobble is measured on short means for the narrowest windows, and on longer ones for the rest.
_WOBBLE_BLOCKS, _SLOPE_READINGS, _STEEP_SHARE = (2, 5), 31, 0.2
_SUSPECT_SCORE, _LATEST_READINGS = 0.6, 20


@dataclass(frozen=True)
class Step:
    time_s: float
    """The last reading before the jump."""
    until_s: float
    """The first reading after it, or after the readings return where they soon do."""
    size_k: float
    score: float
    """The size as a multiple of the largest that a healthy probe could show there."""


@dataclass(frozen=True)
class _Window:
    block: int
    """The readings in each of the means that are fitted."""
    degree: int = 3
    lasts: int = 0
    """The readings until the jump goes away again, or zero if it stays."""


# The narrowest comes first: the others are checked against it.
_WINDOWS = (
    *(_Window(block) for block in (1, 2, 3, 5, 8, 13, 22)),
    *(_Window(block, degree=1) for block in (8, 18)),
    *(_Window(block, lasts=block) for block in (2, 4, 6)),
    *(_Window(block, lasts=2 * block) for block in (4, 5, 7)),
    *(_Window(block, lasts=3 * block) for block in (1, 6, 7, 8, 9)),
)


def find_step(trace: Trace, stair_k: float = 0.0, latest: int | None = None) -> Step | None:
    """The clearest step, among the `latest` readings if that is given.

    `stair_k` is the step size of a converter that has too little noise to average its codes.
    """
    jumps = _largest_jumps(trace, stair_k, latest or len(trace))
    found = [step for step in jumps if step.score > 1]
    return max(found, key=lambda step: step.score, default=None)


def may_end_in_step(trace: Trace, stair_k: float = 0.0) -> bool:
    """Whether the last readings may be the start of a step. More readings are needed to decide."""
    if len(trace) < _FEWEST_READINGS:
        return False
    if _bad_readings(trace, _noise_k(trace), _least_k(trace, stair_k))[-1]:
        return True
    jumps = _largest_jumps(trace, stair_k, _LATEST_READINGS)
    return any(step.score > _SUSPECT_SCORE for step in jumps)


def _largest_jumps(trace: Trace, stair_k: float, latest: int) -> Iterator[Step]:
    """The highest score of each window, among the `latest` readings."""
    if len(trace) < _FEWEST_READINGS:
        return
    noise_k, least_k = _noise_k(trace), _least_k(trace, stair_k)
    good = ~_bad_readings(trace, noise_k, least_k)
    if good.sum() < _FEWEST_READINGS:
        return
    trace = Trace(trace.time_s[good], trace.bucket_c[good])
    at = np.arange(max(len(trace) - latest, 2), len(trace) - 2)
    quick_k, slow_k = (_mixing_k(trace, noise_k, block)[at] for block in _WOBBLE_BLOCKS)
    spacing_s = float(np.median(np.diff(trace.time_s)))
    sharp_k = None
    for window in _WINDOWS:
        if sharp_k is not None and max(window.block, window.lasts) * spacing_s > _LONGEST_BLOCK_S:
            continue
        size_k, u_k, limit_k = _fit_jumps(trace, at, window, noise_k)
        # Water can climb within a wide window, but only a step has all of its size at one reading.
        if sharp_k is None:
            sharp_k, sharp_u_k = size_k, np.hypot(_SHARP_SIGMAS * u_k, limit_k - _SIGMAS * u_k)
        sudden_k = np.minimum(np.abs(size_k), np.sign(size_k) * sharp_k + sharp_u_k)
        mixing_k = quick_k if window.block == 1 else slow_k
        scores = sudden_k / (least_k + limit_k + mixing_k)
        best = int(np.argmax(scores))
        index = int(at[best])
        until = min(index + 1 + (window.lasts + 1 if window.lasts else 0), len(trace) - 1)
        time_s, until_s = trace.time_s[[index - 1, until]].tolist()
        yield Step(time_s, until_s, float(size_k[best]), float(scores[best]))


def _fit_jumps(
    trace: Trace, at: NDArray[np.intp], window: _Window, noise_k: float
) -> tuple[Array, Array, Array]:
    """The jump at each reading of `at`, its standard uncertainty from noise, and the largest
    jump that a healthy probe could show there in evenly mixed water."""
    counts, time_s, celsius, raised = _block_means(trace, at, window)
    weights = np.sqrt(counts)
    jump, rest = _detrended(time_s - trace.time_s[at], weights, window.degree, raised, celsius)
    power = np.maximum(_dot(jump, jump), 1e-12)
    size_k, u_k = _dot(jump, rest) / power, noise_k / np.sqrt(power)

    # What the fit leaves beyond noise shows how far its polynomial is from the curve.
    spare = np.count_nonzero(counts, axis=0) - window.degree - 2
    unexplained = _dot(rest, rest) - power * size_k**2 - _NOISE_MARGIN * spare * noise_k**2
    misfit_k = np.sqrt(np.maximum(unexplained, 0.0) / power)

    # How far one reading, at worst, moves the size.
    pull = np.max(np.abs(jump) / np.maximum(weights, 1.0), axis=0) / power
    poor = min(_POOR_READINGS, window.lasts or _POOR_READINGS)
    scatter_k = np.hypot(_SIGMAS * u_k, sqrt(poor) * _POOR_SIGMAS * noise_k * pull)

    gap_s = trace.time_s[at + 1] - trace.time_s[at - 1]
    unseen_s = 2 * _STAMP_ERROR_S * pull + gap_s * np.minimum(gap_s / _MIXING_S, 2.0)
    unseen_s += _KNEE_S_PER_READING * window.lasts
    limit_k = (
        scatter_k + _MISFIT_FACTOR * misfit_k + _slope_beside(time_s, celsius, counts) * unseen_s
    )

    # Between sparse readings the burn itself is a jump.
    middle_c = (trace.bucket_c[0] + trace.bucket_c[-1]) / 2
    holds_burn = (trace.bucket_c[at - 1] < middle_c) & (middle_c < trace.bucket_c[at + 1])
    unreliable = (spare < 3) | (holds_burn & (gap_s > _MIXING_S))
    if window.degree > 1 and window.block > 2 and not window.lasts:
        # At an end of the trace, a wide cubic and a jump together can follow a late rise.
        unreliable |= counts[_BLOCKS - 4] * counts[_BLOCKS + 3] == 0
    return size_k, u_k, np.where(unreliable, np.inf, limit_k)


def _block_means(
    trace: Trace, at: NDArray[np.intp], window: _Window
) -> tuple[Array, Array, Array, Array]:
    """The count, mean time and mean reading of each block (row) about each of `at` (column), and
    which blocks the jump raises. The reading at each edge holds part of it, and is left out."""
    block, lasts = window.block, window.lasts
    before = -block * np.arange(_BLOCKS, 0, -1)
    during = 1 + np.arange(0, lasts or block * _BLOCKS, block)
    after = lasts + 2 + block * np.arange(_BLOCKS if lasts else 0)
    offsets = np.concatenate((before, during, after))[:, None]
    raised = ((offsets > 0) & (offsets <= during[-1])).astype(float)
    # The block that starts at each reading, and the empty or partial ones beyond both ends.
    starts = np.arange(at[0] + before[0], at[-1] + offsets[-1, 0] + 1)
    first, last = (np.minimum(np.maximum(starts + each, 0), len(trace)) for each in (0, block))
    counts, chosen = (last - first).astype(float), at + (offsets - starts[0])

    def means(values: Array) -> Array:
        sums = np.concatenate(([0.0], np.cumsum(values - values[0])))
        found: Array = (values[0] + (sums[last] - sums[first]) / np.maximum(counts, 1.0))[chosen]
        return found

    return counts.take(chosen), means(trace.time_s), means(trace.bucket_c), raised


def _detrended(time_s: Array, weights: Array, degree: int, *series: Array) -> list[Array]:
    """Each series, weighted, less its least-squares polynomial in time. Each column is one fit."""
    rests = [weights * each for each in series]
    axes: list[Array] = []
    for _ in range(degree + 1):
        axis = axes[-1] * time_s if axes else weights
        for earlier in axes[-2:]:  # orthogonal polynomials obey a three-term recurrence
            axis = axis - earlier * _dot(axis, earlier)
        axis = axis * (1 / np.maximum(np.sqrt(_dot(axis, axis)), 1e-12))
        for rest in rests:
            rest -= axis * _dot(axis, rest)
        axes.append(axis)
    return rests


def _dot(a: Array, b: Array) -> Array:
    """The scalar product of each column of `a` with that of `b`."""
    products: Array = np.einsum("ij,ij->j", a, b)
    return products


def _slope_beside(time_s: Array, celsius: Array, counts: Array) -> Array:
    """The steeper of the slopes just before the jump and just after it, in K/s."""
    early, late = [_BLOCKS - 4, -_BLOCKS], [_BLOCKS - 1, 3 - _BLOCKS]
    seen = counts[early] * counts[late] > 0
    span_s = np.where(seen, time_s[late] - time_s[early], np.inf)
    slope: Array = np.max(np.abs(celsius[late] - celsius[early]) / span_s, axis=0)
    return slope


def _noise_k(trace: Trace) -> float:
    """Among few readings the bend of the rise looks like noise, but not to a median."""
    gaps_s = np.diff(trace.time_s)
    bends_k = np.diff(np.diff(trace.bucket_c) / gaps_s) * gaps_s[1:] / sqrt(6)
    usual_k = MAD_TO_SD * float(np.median(np.abs(bends_k)))
    return min(reading_noise_k(trace), max(2 * usual_k, resolution_k(trace) / 2))


def _least_k(trace: Trace, stair_k: float) -> float:
    """Readings on a coarse grid move by a whole step of it at a time."""
    return LEAST_STEP_K + 1.5 * max(stair_k, resolution_k(trace))


def _bad_readings(trace: Trace, noise_k: float, least_k: float) -> NDArray[np.bool_]:
    """Single readings that leave the curve and return to it. One at either end need not return."""
    gaps_s, changes_k = np.diff(trace.time_s), np.diff(trace.bucket_c)
    excess_k = changes_k - gaps_s * _running_quantile(changes_k / gaps_s, 9, 0.5)
    into_k, out_k = np.append(-excess_k[0], excess_k), np.append(excess_k, -excess_k[-1])
    smaller_k = np.minimum(np.abs(into_k), np.abs(out_k))
    return (into_k * out_k < 0) & (smaller_k > least_k + _BAD_READING_SIGMAS * noise_k)


def _mixing_k(trace: Trace, noise_k: float, block: int) -> Array:
    """The jump that unevenly mixed water could show at each reading.

    Warm water reaches the probe in swirls, so its reading wobbles in proportion to the slope.
    The proportion is measured over the steep rise, by medians, which a step hardly moves.
    """
    # Sparse readings cannot tell a swirl from the rise; the slope across their gaps covers it.
    if len(trace) <= 6 * block or np.median(np.diff(trace.time_s)) > _MIXING_S / 2:
        return np.zeros(len(trace))
    time_s, celsius = (
        sliding_window_view(each, block).mean(axis=1) for each in (trace.time_s, trace.bucket_c)
    )
    span_s = time_s[block:] - time_s[:-block]
    slopes = (celsius[block:] - celsius[:-block]) / span_s
    # Fourth differences, which the bend of a smooth rise barely touches.
    bends = slopes
    for _ in range(3):
        bends = bends[block:] - bends[:-block]
    bends_k = np.abs(_centred(bends, len(trace))) * _centred(span_s, len(trace)) / sqrt(70)
    slope = np.abs(_running_quantile(_centred(slopes, len(trace)), _SLOPE_READINGS, 0.5))
    slope = _running_quantile(slope, _SLOPE_READINGS // 2, 0.9)
    steep = slope >= _STEEP_SHARE * slope.max()
    steep_k_per_s = max(float(np.median(slope[steep])), 1e-9)
    scatter_k = MAD_TO_SD * float(np.median(bends_k[steep]))
    # Up to twice the variance of the noise may be the noise itself, in so few readings.
    wobble_k = sqrt(max(scatter_k**2 - 2 * noise_k**2 / block, 0.0))
    steepness = slope / steep_k_per_s
    # Swirls die away more slowly than the slope does.
    swirl_k = _WOBBLE_FACTOR * wobble_k * np.maximum(steepness, np.sqrt(steepness))
    hidden_k = _HIDDEN_WOBBLE_SIGMAS * noise_k * steepness
    found: Array = np.minimum(swirl_k + hidden_k, _LONGEST_SWIRL_S * slope)
    return found


def _centred(values: Array, count: int) -> Array:
    """Values from windows of readings, each placed at the middle reading of its window."""
    missing = count - len(values)
    return np.pad(values, (missing // 2, missing - missing // 2), "edge")


def _running_quantile(values: Array, width: int, share: float) -> Array:
    windows = sliding_window_view(np.pad(values, width // 2, "reflect"), width)
    return np.sort(windows, axis=1)[:, int(share * width)]
