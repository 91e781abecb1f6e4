"""The approximate shape of a column, which distinguishes a rise from a time or a room's drift."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from firmware.calorimetry.trace import Array

# A drift changes by less than this between readings, and a time in minutes by more.
LEAST_TIME_STEP = 0.08
# The readings of one run differ by less than this, even in °F.
SAME_SCALE = 12.0

# A bucket stays within this distance of its median, even in °F. Error codes do not.
_MAX_EXCURSION = 20.0
_COLDEST, _HOTTEST = -50.0, 400.0
_SMALLEST_RISE = 0.1
_MOST_SETTINGS = 100
_FEWEST_WITH_A_TYPING_ERROR = 7


@dataclass(frozen=True)
class Rise:
    height: float
    duration: float  # of the middle half of the rise, in the unit of the times given
    is_step: bool  # one lasting step, rather than a drift, a swing or noise


def plausible(values: Array) -> Array:
    """The temperatures, with NaN in place of error codes such as −242.02, 988.79, 85 or 0."""
    kept = np.where((values > _COLDEST) & (values < _HOTTEST), values, np.nan)
    live = kept[~np.isnan(kept) & (kept != 0)]
    if len(live):
        level = np.median(live)
        kept[np.abs(kept - level) > _MAX_EXCURSION] = np.nan
        if live.min() > 5:
            kept[kept == 0] = np.nan
    return kept


def rise_of(times: Array, temperatures: Array) -> Rise:
    """The largest rise in a series that has no gaps."""
    if len(times) < 3:
        return Rise(0.0, 0.0, False)
    smooth = without_spikes(temperatures)
    top = int(np.argmax(smooth - np.minimum.accumulate(smooth)))
    foot = int(np.argmin(smooth[: top + 1]))
    height = float(smooth[top] - smooth[foot])
    if height < _SMALLEST_RISE:
        return Rise(height, 0.0, False)
    climb = np.maximum.accumulate(smooth[foot : top + 1])
    levels = smooth[foot] + height * np.array([0.25, 0.75])
    start, end = np.interp(levels, climb, times[foot : top + 1])
    coarse = smooth[:: max(len(smooth) // 40, 1)]
    is_step = (
        end - start < 0.35 * (times[-1] - times[0])
        and np.abs(np.diff(coarse)).sum() < 2.5 * height
        and np.median(smooth[top : top + max(len(smooth) // 5, 3)]) > levels[0] + height / 4
    )
    return Rise(height, float(end - start), bool(is_step))


def first_on_curve(values: Array) -> int:
    """The index at which the readings start, below other numbers such as a logger's settings."""
    for start in range(min(len(values) - 5, _MOST_SETTINGS)):
        ahead = values[start : start + 9]
        limit = 0.1 + 4 * min(float(np.median(np.abs(np.diff(ahead)))), 0.5)
        is_steady = np.diff(ahead[:4]).min() > -0.3
        if is_steady and np.all(np.abs(ahead[:2] - np.median(ahead)) <= limit):
            while start and abs(values[start] - values[start - 1]) <= 0.1:
                start -= 1
            return start
    return 0


def looks_like_time(values: Array) -> bool:
    """True if the values move in one direction, either evenly or further than a bucket can."""
    steps = np.diff(values)
    moves = steps[steps != 0]
    if len(moves) < 3 or max(np.mean(moves > 0), np.mean(moves < 0)) < 0.75:
        return False
    low, high = np.quantile(values, [0.1, 0.9])
    short, long = np.quantile(np.abs(steps), [0.2, 0.85], method="nearest")
    steady_travel = np.sort(np.abs(steps))[:-2].sum()  # a probe that fails makes one jump
    return bool(min(high - low, steady_travel) > _MAX_EXCURSION or 0 < long <= 6.5 * short)


def is_one_curve(joined: Array, parts: list[Array]) -> bool:
    """Readings of different runs, when put together, fall by much more than each run does."""

    def fall(values: Array) -> float:
        return float(-np.minimum(np.diff(values), 0).sum())

    if min(map(len, parts)) > _FEWEST_WITH_A_TYPING_ERROR:
        joined, parts = without_spikes(joined), [*map(without_spikes, parts)]
    bends = np.concatenate([np.abs(np.diff(part, 2)) for part in parts] + [np.zeros(1)])
    noise = min(float(np.quantile(bends, 0.4)), 0.02)
    return fall(joined) <= 0.2 + sum(map(fall, parts)) + noise * len(joined)


def meets(first: Array, second: Array) -> bool:
    """Whether the second series starts where the first ends. The burn may start between them."""
    steps = np.abs(np.concatenate([np.diff(first[-4:]), np.diff(second[:4]), [0.0]]))
    return bool(-0.02 - 2 * steps.max() <= second[0] - first[-1] <= 0.02 + 6 * steps.max())


def without_spikes(values: Array) -> Array:
    """A running median of three values. It leaves a steady rise unchanged."""
    padded = np.concatenate([values[2:3], values, values[-3:-2]])
    before, after = padded[:-2], padded[2:]
    return np.clip(values, np.minimum(before, after), np.maximum(before, after))
