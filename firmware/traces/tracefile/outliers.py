"""Finds outliers: single readings that the water in a bucket cannot have produced.

Kilograms of water cannot jump and return between two readings. The curve can bend sharply at
firing, and can fluctuate for several readings while hot water mixes in. Such readings are kept.
"""

from __future__ import annotations

import numpy as np

from firmware.calorimetry.trace import Array
from firmware.traces.tracefile.curve_shape import without_spikes
from firmware.traces.tracefile.grid import Mask

_SMALLEST_ERROR_K = 0.008
_NEIGHBOURS = 6
_SPARSE_S = 15.0
# Over this part of the rise the water is not yet mixed, and real dips reach 3 % of the rise.
_MIXING = (0.1, 0.85)
_MIXING_SHARE = 0.05


def find_outliers(time_s: Array, bucket_c: Array) -> Mask:
    bad = np.zeros(len(time_s), bool)
    if len(time_s) < 8:
        return bad
    limit_k = _limit_k(bucket_c)
    for find in (_spikes, _kinks, _stalls, _ends):
        rows = np.flatnonzero(~bad)
        if len(rows) >= 7:
            bad[rows[find(time_s[rows], bucket_c[rows], limit_k)]] = True
    return bad


def _limit_k(bucket_c: Array) -> float:
    """The smallest error that is distinguishable from this thermometer's noise and resolution."""
    gaps = np.diff(np.unique(bucket_c))
    resolution = min(gaps.min(initial=0.1), 0.1)
    # For white noise this quantile is 1.15 σ, so the limit is about 7.5 σ.
    noise = np.quantile(_protrusion(bucket_c), 0.8, method="lower")
    return float(max(_SMALLEST_ERROR_K, 3.5 * resolution, min(6.5 * noise, 1.0)))


def _spikes(time_s: Array, bucket_c: Array, limit_k: float) -> list[int]:
    """Readings above or below both neighbours, other than a true turn of the curve."""
    protrusion = _protrusion(bucket_c)
    steps, intervals = np.diff(bucket_c), np.diff(time_s)
    progress, rise_k = _progress(bucket_c)
    mixing = (progress > _MIXING[0]) & (progress < _MIXING[1])
    found: list[int] = []
    for row in map(int, np.flatnonzero(protrusion > limit_k + mixing * _MIXING_SHARE * rise_k)):
        if found and row - found[-1] <= 1:
            continue
        # At a true peak or trough, the less steep side continues at about the same rate.
        side, outer = (
            (row - 1, row - 2) if abs(steps[row - 1]) < abs(steps[row]) else (row, row + 1)
        )
        if 0 <= outer < len(steps):
            carried = steps[outer] * np.sign(steps[side]) * intervals[side] / intervals[outer]
            if protrusion[row] - 2 * max(carried, 0) <= limit_k:
                continue
        suspects = [i for i in (row - 1, row, row + 1) if protrusion[i] > 0 or i in (0, len(steps))]
        outlier = _smoothest_without(time_s, bucket_c, suspects, limit_k)
        rest = _protrusion(bucket_c[_around(outlier, len(time_s), _NEIGHBOURS)])
        # One other outlier nearby is allowed. With more, this part of the curve is just noisy.
        if np.sort(rest)[-3] < protrusion[row] / 4:
            found.append(outlier)
    return found


def _kinks(time_s: Array, bucket_c: Array, limit_k: float) -> list[int]:
    """Readings far from a section that is straight without them, however steep it is."""
    bends = _bends(time_s, bucket_c)
    alternating = (bends[1:-1] * bends[:-2] < 0) & (bends[1:-1] * bends[2:] < 0)
    found = []
    for row in np.flatnonzero(alternating & (np.abs(bends[1:-1]) > 2 * limit_k)) + 2:
        rest = _around(int(row), len(time_s), 4)
        if abs(bends[row - 1]) > 8 * np.abs(_bends(time_s[rest], bucket_c[rest])).max():
            found.append(int(row))
    return found


def _stalls(time_s: Array, bucket_c: Array, limit_k: float) -> list[int]:
    """After its steepest point, a rise only slows. If manual readings speed up, one is wrong."""
    intervals = np.diff(time_s)
    if np.median(intervals) < _SPARSE_S:
        return []
    slopes = np.diff(bucket_c) / intervals
    steepest = int(np.argmax(slopes))
    progress, _ = _progress(bucket_c)
    for row in range(steepest + 2, min(steepest + 20, len(slopes) - 1)):
        gain_k = (slopes[row] - slopes[row - 1]) * min(intervals[row - 1 : row + 1])
        if slopes[row] < 2 * slopes[row - 1] or gain_k < max(0.04, 2 * limit_k):
            continue
        if progress[row + 1] < _MIXING[1]:
            continue
        roughness = {}
        for suspect in (row - 1, row, row + 1):
            rest = [i for i in range(steepest, min(row + 5, len(time_s))) if i != suspect]
            left = np.diff(bucket_c[rest]) / np.diff(time_s[rest])
            if np.all(np.diff(left) * intervals[row] < limit_k):
                # The approach to the end is exponential, so its log slope falls evenly.
                middles = (time_s[rest][1:] + time_s[rest][:-1]) / 2
                decay = np.log(np.maximum(left, limit_k / intervals[row]))
                roughness[suspect] = np.abs(_bends(middles, decay)).sum()
        return [min(roughness, key=roughness.__getitem__)] if roughness else []
    return []


def _ends(time_s: Array, bucket_c: Array, limit_k: float) -> list[int]:
    """A first or last reading that is far from the straight line through its neighbours."""
    found = []
    for rows in (np.arange(5), len(time_s) - 1 - np.arange(5)):
        times, values = time_s[rows], bucket_c[rows]
        slope = (values[3] - values[1]) / (times[3] - times[1])
        error_k = abs(values[0] - values[1] - slope * (times[0] - times[1]))
        scatter_k = np.abs(_bends(times[1:], values[1:])).max()
        drift_k = abs(slope * (times[0] - times[1]))
        first, second, third = np.diff(values[:4]) / np.diff(times[:4])
        settling = first * second > 0 and abs(second) > 1.15 * abs(third) + 3e-5 and error_k < 0.3
        if rows[0] == 0 and settling:
            continue  # a thermometer that was just inserted is still settling
        if error_k > max(0.03, 1.3 * limit_k, 10 * scatter_k, 3 * drift_k):
            found.append(int(rows[0]))
    return found


def _smoothest_without(time_s: Array, bucket_c: Array, suspects: list[int], limit_k: float) -> int:
    """The suspect whose removal smooths the curve most. The logarithm favours one sharp bend."""
    window = range(max(suspects[0] - 3, 0), min(suspects[-1] + 4, len(time_s)))
    floor = limit_k / 8 / np.median(np.diff(time_s[window.start : window.stop]))

    def roughness(suspect: int) -> float:
        rest = [i for i in window if i != suspect]
        slopes = np.diff(bucket_c[rest]) / np.diff(time_s[rest])
        return float(np.log(np.abs(np.diff(slopes)) + floor).sum())

    return min(suspects, key=roughness)


def _progress(bucket_c: Array) -> tuple[Array, float]:
    """The fraction of the rise reached around each reading, and the whole rise."""
    smooth = without_spikes(bucket_c)
    rise_k = float(np.ptp(smooth))
    return (smooth - smooth.min()) / (rise_k or 1.0), rise_k


def _around(row: int, count: int, reach: int) -> list[int]:
    return [i for i in range(max(row - reach, 0), min(row + reach + 1, count)) if i != row]


def _protrusion(values: Array) -> Array:
    """How far each reading lies outside the range of its two neighbours."""
    return np.pad(np.abs(values - without_spikes(values))[1:-1], 1)


def _bends(times: Array, values: Array) -> Array:
    """How far each inner reading lies from the chord between its neighbours."""
    share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    return values[1:-1] - values[:-2] - share * (values[2:] - values[:-2])
