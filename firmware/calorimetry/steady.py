"""Test a rating period for a steady state: as the standard says, or statistically if noisy."""

from __future__ import annotations

from math import hypot, sqrt

import numpy as np
from msgspec import Struct

from firmware.calorimetry.fitting import fit_line, reading_noise_k
from firmware.calorimetry.standards import SteadyRule
from firmware.calorimetry.trace import Trace

# Above this noise in a one-second reading, short rating periods would spoil the result.
NOISY_K = 0.002
NOISY_PERIOD_S = 420.0  # the longest that ISO 1928 B.4.2 suggests
_USUAL_PERIOD_S = 300.0
# With a learnt model, a longer period helps only if a reading's noise exceeds this share of the
# rise. By the note to B.4.1, the drift is linear for 600 s at most.
_LEARNT_PERIODS_S = ((0.01, 600.0), (0.005, NOISY_PERIOD_S), (0.0, _USUAL_PERIOD_S))
SHORTEST_PERIOD_S = 120.0
_READINGS = 6  # ISO 1928 B.4.1: six readings, five increments
_SIGMAS = 3.0


class Steadiness(Struct, frozen=True):
    """`literal` is false where noise alone could exceed the limit, so that it was widened."""

    steady: bool
    literal: bool
    measured_k_per_min: float


def rating_period_s(wanted_s: float, noise_k: float, usual_rise_k: float | None = None) -> float:
    """A standard's period, lengthened for a noisy probe. `usual_rise_k` is the learnt model's."""
    if noise_k <= NOISY_K:
        return max(wanted_s, SHORTEST_PERIOD_S)
    if usual_rise_k is None:
        return max(wanted_s, NOISY_PERIOD_S)
    share = noise_k / usual_rise_k
    return max(wanted_s, next(length_s for least, length_s in _LEARNT_PERIODS_S if share > least))


def check_steadiness(
    period: Trace,
    rule: SteadyRule,
    stair_k: float = 0.0,
    leniency: float = 1.0,
    may_bend: bool = False,
) -> Steadiness:
    """`stair_k` is the step size of a converter that has too little noise to average its codes.

    Set `may_bend` if the settling is modelled: then only the standard's own limit applies.
    """
    noise_k = reading_noise_k(period)
    end_s = float(period.time_s[-1])
    window = period.between(end_s - rule.window_s, end_s)
    if rule.on_slope:
        measured = abs(fit_line(window).drift_k_per_min)
        spread = float(np.std(window.time_s)) / 60
        sigma = hypot(noise_k / sqrt(len(window)), stair_k / 2) / spread
    else:
        blocks = np.array_split(np.arange(len(window)), min(_READINGS, len(window)))
        minutes = np.array([window.time_s[block].mean() for block in blocks]) / 60
        means_c = np.array([window.bucket_c[block].mean() for block in blocks])
        increments = np.diff(means_c) / np.diff(minutes)
        measured = float(np.mean(np.abs(increments - increments.mean())))
        block_k = hypot(noise_k / sqrt(len(blocks[0])), stair_k / 2)
        sigma = sqrt(2) * block_k / float(np.mean(np.diff(minutes)))
    literal = _SIGMAS * sigma <= rule.limit_k_per_min
    allowed = rule.limit_k_per_min + (0.0 if literal else _SIGMAS * sigma)
    bent = not may_bend and _bend(period, noise_k, stair_k) > leniency
    return Steadiness(measured <= leniency * allowed and not bent, literal, measured)


def _bend(period: Trace, noise_k: float, stair_k: float) -> float:
    """The change of drift from the first half to the second, divided by its limit.

    Unfinished settling bends the whole period one way. A parabola detects that far sooner than
    noisy increments do.
    """
    minutes = (period.time_s - period.time_s.mean()) / 60
    length = float(minutes[-1] - minutes[0])
    bow = minutes**2 - float(np.mean(minutes**2))
    bow -= minutes * float(bow @ minutes) / float(minutes @ minutes)
    change_k_per_min = abs(float(bow @ period.bucket_c)) / float(bow @ bow) * length
    sigma = noise_k / sqrt(float(bow @ bow)) * length
    return change_k_per_min / (max(0.001, _SIGMAS * sigma) + 6 * stair_k / length)
