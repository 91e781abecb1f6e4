"""Step 1 of the estimator: average a run's readings into about fifty blocks."""

from __future__ import annotations

from dataclasses import dataclass
from math import log, sqrt

import numpy as np
from msgspec import Struct

from firmware.calorimetry.fitting import fit_line, reading_noise_k, resolution_k, running_integral
from firmware.calorimetry.onset import is_behind, rise_time_s
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.trace import Array, Trace

# A block is 10 s long next to the burn, and 1 s longer for every 20 s of distance from it.
_SHORTEST_S, _GROWTH = 10.0, 0.05
# Readings before this share of the rise are left out: they depend on how fast the sample burned.
_TAIL_SHARE, _SLOW_BURN_TAIL_SHARE = 0.5, 0.9
_FEWEST_FOR_NOISE = 10


class TypicalRun(Struct, frozen=True):
    """An instrument's typical run."""

    half_rise_s: float
    """From the firing to half of the rise."""
    start_c: float
    room_c: float
    """The assumed temperature of the room, or of an unmeasured jacket. Any error in it is absorbed
    by the learnt drift."""


@dataclass(frozen=True)
class Blocks:
    """One entry for each block. Time counts from the firing."""

    time_s: Array
    spread_s2: Array
    """The variance of the times within the block."""
    count: Array
    celsius: Array
    fired: Array
    """0 before the firing, and 1 in the tail of the rise."""
    exchange_k_min: Array
    """The time integrals that the five exchange coefficients multiply: leak to the jacket, stirring
    drift, leak to the room, evaporation, and an unmeasured jacket's link to the start."""
    noise_k: float
    step_k: float
    """The step to which the readings are rounded, or zero if their noise hides it."""
    first_s: float
    first_slope_k_per_s: float


def blocks_of(trace: Trace, periods: Periods, rise_k: float, usual: TypicalRun) -> Blocks:
    """`rise_k` is a rough θ."""
    fired_s = periods.fired_at_s
    first_s = periods.fore_start_s if periods.stirred_from_s is None else periods.stirred_from_s
    run = trace.between(first_s, periods.end_s)
    time_s, celsius = run.time_s - fired_s, run.bucket_c
    fore = run.between(first_s, fired_s)
    behind = periods.main_end_s is not None and is_behind(trace, periods, rise_k, usual.half_rise_s)
    from_s = rise_time_s(trace, periods, rise_k, _SLOW_BURN_TAIL_SHARE if behind else _TAIL_SHARE)
    from_s = min(from_s, float(time_s[-1]))
    fired = time_s >= max(from_s, 1e-3)
    used = fired | (np.arange(len(run)) < len(fore))

    away_s = np.where(fired, time_s - from_s, np.abs(time_s))
    label = np.floor(np.log1p(_GROWTH * away_s / _SHORTEST_S) / _GROWTH)
    label = np.where(fired, label, -1 - label)[used]
    starts = np.flatnonzero(np.diff(label, prepend=-np.inf))
    count = np.diff(starts, append=len(label)).astype(float)
    columns = [time_s, time_s**2, celsius, fired, *_exchange_k_min(run, fired_s, usual)]
    means = np.add.reduceat(np.array(columns)[:, used], starts, axis=1) / count

    noise_k, step_k = _noise_k(run, fore, periods), resolution_k(run)
    first = fit_line(fore.between(first_s, float(fore.time_s[0]) + 60))
    return Blocks(
        time_s=means[0],
        spread_s2=np.maximum(means[1] - means[0] ** 2, 0.0),
        count=count,
        celsius=means[2],
        fired=means[3],
        exchange_k_min=means[4:].T,
        noise_k=max(noise_k, step_k / sqrt(12)),
        step_k=step_k if noise_k < step_k / 2 else 0.0,
        first_s=float(time_s[0]),
        first_slope_k_per_s=first.drift_k_per_min / 60,
    )


def observed_rise_k(trace: Trace, periods: Periods) -> float:
    """The uncorrected rise, from the firing to the end of the main period or of the readings."""
    fired_s, end_s = periods.fired_at_s, periods.main_end_s or periods.end_s
    run = trace.between(fired_s, end_s)
    before_c = fit_line(trace.between(periods.fore_start_s, fired_s)).at(fired_s)
    return float(np.mean(run.bucket_c[-max(len(run) // 20, 1) :])) - before_c


def mixing_lag_s(trace: Trace, periods: Periods, rise_k: float) -> float:
    """The time constant of the rise between 50 % and 90 %."""
    half_s, most_s = (rise_time_s(trace, periods, rise_k, share) for share in (0.5, 0.9))
    return max((most_s - half_s) / log(5), 5.0)


def _exchange_k_min(run: Trace, fired_s: float, usual: TypicalRun) -> list[Array]:
    to_room = usual.room_c - run.bucket_c
    nothing = np.zeros(len(run))
    if run.jacket_c is None:
        warmer_start = np.interp(fired_s, run.time_s, run.bucket_c) - usual.start_c
        heads = [to_room, nothing + 1, nothing, nothing, nothing + warmer_start]
    else:
        head = run.jacket_c - run.bucket_c
        heads = [head, nothing + 1, to_room, np.minimum(head, 0.0), nothing]
    areas = [running_integral(run.time_s, each) for each in heads]
    return [area - np.interp(fired_s, run.time_s, area) for area in areas]


def _noise_k(run: Trace, fore: Trace, periods: Periods) -> float:
    """The noise of the fore-period. If that has few readings, the last readings count too."""
    if len(fore) >= _FEWEST_FOR_NOISE:
        return reading_noise_k(fore)
    last = run.between(periods.main_end_s or (periods.fired_at_s + periods.end_s) / 2, np.inf)
    return sqrt((reading_noise_k(fore) ** 2 + reading_noise_k(last) ** 2) / 2)
