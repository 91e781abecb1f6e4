"""Sorts readings by time, and distinguishes a misplaced row from a mistyped time."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import replace
from itertools import pairwise

import numpy as np

from firmware.calorimetry.trace import Array
from firmware.errors import BadInput
from firmware.traces.tracefile.grid import Mask
from firmware.traces.tracefile.readings import Readings
from firmware.traces.tracefile.table import name_places

_FEWEST = 5  # Fewer rows do not show a pattern.


def oldest_first(readings: Readings, warnings: list[str]) -> Readings:
    steps = np.diff(readings.times)
    if np.count_nonzero(steps < 0) > 3 * np.count_nonzero(steps > 0):
        warnings.append("The newest reading is first in the file, so the rows were reversed.")
        return readings[::-1]
    return readings


def stacked_runs(readings: Readings) -> list[Readings]:
    """Split the readings where the times start again with different temperatures."""
    times, edges = readings.times, [0]
    for edge in np.flatnonzero(np.diff(times) < 0) + 1:
        if edge - edges[-1] < _FEWEST or len(times) - edge < _FEWEST:
            continue
        start, end = times[edges[-1] : edges[-1] + 3], times[edge - 3 : edge]
        again = times[edge : edge + 3]
        restarts = again[0] <= np.median(start) and again.max() < end.min()
        if restarts and times[edge : 2 * edge - edges[-1]][:1000].max() > start[1]:
            edges.append(int(edge))
    parts = [readings[a:b] for a, b in pairwise([*edges, len(times)])]
    if len(parts) > 1 and _repeats(readings)[edges[1] :].mean() > 0.95:
        return [readings]
    return parts if len(parts) == 1 or not _is_shuffled(readings) else [readings]


def in_order(readings: Readings, warnings: list[str]) -> Readings:
    """The readings at strictly increasing times."""
    if np.any(np.diff(readings.times) <= 0):
        readings = _spread_shared_stamps(readings, warnings)
        readings = readings.without(_repeats(readings), "duplicate of an earlier row", warnings)
    if np.any(np.diff(readings.times) <= 0):
        readings = _sort(readings, warnings)
    steps = np.diff(readings.times)
    far_off = np.zeros(len(readings), bool)
    if len(steps) >= _FEWEST:
        far_off[[0, -1]] = steps[[0, -1]] > 6 * steps[1:-1].max()
    return readings.without(far_off, "the time is far from all the others", warnings)


def _repeats(readings: Readings) -> Mask:
    repeats = np.ones(len(readings), bool)
    repeats[np.unique(readings.times + 1j * readings.bucket, return_index=True)[1]] = False
    return repeats


def _is_shuffled(readings: Readings) -> bool:
    """Sorting makes one shuffled curve smoother, but makes two separate runs rougher."""
    order = np.argsort(readings.times, kind="stable")
    distinct = np.all(np.diff(readings.times[order]) > 0)
    travel = np.abs(np.diff(readings.bucket)).sum()
    return bool(distinct and np.abs(np.diff(readings.bucket[order])).sum() < 0.8 * travel)


def _spread_shared_stamps(readings: Readings, warnings: list[str]) -> Readings:
    """A clock that is coarser than the logging interval gives several readings the same time."""
    steps = np.diff(readings.times)
    shared = steps == 0
    if shared.mean() < 0.3 or np.any(steps < 0) or not np.diff(readings.bucket)[shared].any():
        return readings
    firsts = np.flatnonzero(steps) + 1
    if len(firsts) < 2:
        return readings
    rows, stamps = np.arange(len(readings)), readings.times[firsts]
    interval = (stamps[-1] - stamps[0]) / (firsts[-1] - firsts[0])
    beyond = rows - np.clip(rows, firsts[0], firsts[-1])
    warnings.append(
        "Several readings share each time stamp, so they were spaced evenly between the stamps. To "
        "set the exact interval, give --interval-s."
    )
    return replace(readings, times=np.interp(rows, firsts, stamps) + beyond * interval)


def _sort(readings: Readings, warnings: list[str]) -> Readings:
    times = readings.times
    in_sequence = _longest_increasing(times)
    if in_sequence.mean() < 0.8 and _is_shuffled(readings):
        warnings.append("The rows were not in time order, so they were sorted.")
        return readings[np.argsort(times)]
    _prefer_even_steps(times, in_sequence)
    moved = ~in_sequence & _fits_among(readings, readings[in_sequence])
    moved[moved] = ~_repeats(replace(readings[moved], bucket=np.zeros(moved.sum())))
    mistyped = ~in_sequence & ~moved
    if mistyped.sum() > max(3, 0.1 * len(times)):
        raise BadInput(
            f"The time does not increase on {name_places(readings.places[mistyped])}. Give the "
            "correct --time-column, or --interval-s if the readings are evenly spaced."
        )
    if moved.any():
        warnings.append(f"Moved {name_places(readings.places[moved])} into time order.")
    readings = readings.without(mistyped, "the time is out of sequence", warnings)
    return readings[np.argsort(readings.times)]


def _longest_increasing(times: Array) -> Mask:
    """The largest set of rows that are already in order, found by patience sorting."""
    tails: list[float] = []
    lengths = np.empty(len(times), np.int64)
    for row, time in enumerate(map(float, times)):
        lengths[row] = length = bisect_left(tails, time)
        tails[length : length + 1] = [time]
    kept = np.zeros(len(times), bool)
    wanted = len(tails) - 1
    for row in range(len(times) - 1, -1, -1):
        if lengths[row] == wanted:
            kept[row] = True
            wanted -= 1
    return kept


def _prefer_even_steps(times: Array, kept: Mask) -> None:
    """Of two neighbours that conflict, keep the one that is nearer to its expected time."""
    for row in np.flatnonzero(~kept[:-1] & kept[1:]):
        around = [i for i in (row - 1, row + 2, row - 2, row + 3) if 0 <= i < len(times)]
        around = [i for i in around if kept[i]]
        if len(around) < 2 or (row and not kept[row - 1]):
            continue
        low = times[row - 1] if row else -np.inf
        high = times[row + 2] if row + 2 in around else np.inf
        a, b = around[:2]
        step = (times[b] - times[a]) / (b - a)
        errors = [abs(times[a] + (i - a) * step - times[i]) for i in (row, row + 1)]
        if low < times[row] < high and errors[0] < errors[1]:
            kept[row], kept[row + 1] = True, False


def _fits_among(readings: Readings, ordered: Readings) -> Mask:
    """Whether each reading fills a gap in the ordered ones, in time and in temperature."""
    if len(ordered) < 2:
        return np.zeros(len(readings), bool)
    after = np.clip(np.searchsorted(ordered.times, readings.times), 1, len(ordered) - 1)
    step = np.median(np.diff(ordered.times))
    nearest = np.abs(ordered.times[[after - 1, after]] - readings.times).min(axis=0)
    neighbours = ordered.bucket[[after - 1, after]]
    tolerance = 0.02 + 4 * np.median(np.abs(np.diff(ordered.bucket)))
    return np.asarray(
        (nearest > 0.1 * step)
        & (readings.times > ordered.times[0] - 3 * step)
        & (readings.times < ordered.times[-1] + 3 * step)
        & (readings.bucket > neighbours.min(axis=0) - tolerance)
        & (readings.bucket < neighbours.max(axis=0) + tolerance)
    )
