"""Fit Newton's law of cooling and one exponential to a run, to see when its rise is over.

Before firing and in the tail of the rise, the bucket's temperature is

    T(t) = T₀ + G·∫(T_jacket − T)dt + S·t + [θ − R·exp(−(t − t_end)/τ)]

where the bracket applies only after firing. G is the heat leak, S the stirring drift, and R what
is still to come at the end. The fast part of the rise, which depends on the sample, enters only
through the integral.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import exp, log, sqrt

import numpy as np

from firmware.calorimetry.fitting import (
    effective_scatter_k,
    fit_line,
    reading_noise_k,
    resolution_k,
    running_integral,
)
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.trace import Array, Trace

# With no jacket probe the jacket is taken to be here, and S absorbs the difference.
UNMEASURED_JACKET_C = 25.0
_LEVEL, _THETA, _LEAK, _DRIFT, _REMAINING, _LOG_LAG = range(6)
_EXCHANGE = slice(_LEAK, _DRIFT + 1)
_TAIL_SHARE = 0.99
_FEWEST_TAIL_READINGS, _FEWEST_FOR_NOISE = 4, 8
_SHORTEST_LAG_S, _LONGEST_LAG_S = 5.0, 900.0


@dataclass(frozen=True)
class Prior:
    """The prior means and covariance of (G per minute, S in K/min), and of the mixing lag τ."""

    exchange: Array
    covariance: Array
    lag_s: float = 60.0
    log_lag_sd: float = 0.7
    tail_from: float = 0.5
    """The share of the time since firing after which the tail is taken as one exponential."""


UNINFORMED = Prior(np.array([0.003, 0.0]), np.diag([0.003**2, 0.1**2]))


@dataclass(frozen=True)
class CurveFit:
    theta_k: float
    theta_u_k: float
    initial_c: float
    remaining_k: float
    lag_s: float
    sensitivity: Array
    """How θ moves with the prior's G and S."""
    prior_conflict: float
    """The chi-square by which the run's own G, S and τ contradict the prior."""


def fit_curve(trace: Trace, periods: Periods, prior: Prior) -> CurveFit:
    run = trace.between(periods.fore_start_s, periods.end_s)
    time_s, celsius = run.time_s - periods.fired_at_s, run.bucket_c
    jacket_c = UNMEASURED_JACKET_C if run.jacket_c is None else run.jacket_c
    head = running_integral(time_s, jacket_c - celsius)
    head -= np.interp(0.0, time_s, head)
    fore = run.between(periods.fore_start_s, periods.fired_at_s)
    is_tail = time_s >= _tail_start_s(time_s, celsius - fore.bucket_c.mean(), prior.tail_from)
    used = is_tail | (np.arange(len(run)) < len(fore))
    time_s, celsius, is_tail = time_s[used], celsius[used], is_tail[used]
    to_end_s = np.where(is_tail, time_s[-1] - time_s, 0.0)

    design = np.zeros((len(time_s), 6))
    design[:, _LEVEL], design[:, _THETA] = 1.0, is_tail
    design[:, _LEAK], design[:, _DRIFT] = head[used], time_s / 60
    precision, centre = np.zeros((6, 6)), np.zeros(6)
    precision[_EXCHANGE, _EXCHANGE] = np.linalg.inv(prior.covariance)
    precision[_LOG_LAG, _LOG_LAG] = prior.log_lag_sd**-2
    precision[_REMAINING, _REMAINING] = 1e-2  # only to keep a fit with no tail solvable
    centre[_EXCHANGE], centre[_LOG_LAG] = prior.exchange, log(prior.lag_s)

    fore_noise_k = max(fit_line(fore).mean_u_k * sqrt(len(fore)), reading_noise_k(fore))
    fore_noise_k = tail_noise_k = max(fore_noise_k, resolution_k(run) / sqrt(12))
    # A few readings can lie on a line by luck, so then the tail's scatter is used for them.
    as_tail = is_tail | (len(fore) < _FEWEST_FOR_NOISE)
    best = centre.copy()
    for _ in range(12):  # Gauss-Newton: only τ enters non-linearly
        lag_s = exp(best[_LOG_LAG])
        decay = np.where(is_tail, np.exp(np.minimum(to_end_s / lag_s, 50.0)), 0.0)
        design[:, _REMAINING] = -decay
        design[:, _LOG_LAG] = best[_REMAINING] * decay * to_end_s / lag_s
        weights = np.where(as_tail, tail_noise_k, fore_noise_k) ** -2.0
        target = celsius + design[:, _LOG_LAG] * best[_LOG_LAG]
        information = design.T @ (design * weights[:, None]) + precision
        scale = 1 / np.sqrt(np.diag(information))
        covariance = np.linalg.pinv(information * np.outer(scale, scale)) * np.outer(scale, scale)
        solved = covariance @ (design.T @ (weights * target) + precision @ centre)
        residuals = target - design @ solved
        noise_k = max(fore_noise_k, effective_scatter_k(residuals[is_tail], parameters=3))
        step = float(np.clip(solved[_LOG_LAG] - best[_LOG_LAG], -0.4, 0.4))
        done = abs(step) < 1e-3 and abs(solved[_THETA] - best[_THETA]) < 1e-6
        log_lag = min(max(best[_LOG_LAG] + step, log(_SHORTEST_LAG_S)), log(_LONGEST_LAG_S))
        # R is re-expressed so that the start of the tail, which the data fix, does not move.
        solved[_REMAINING] = _remaining_at(solved, best, to_end_s.max(), log_lag)
        best, tail_noise_k = solved, noise_k
        best[_LOG_LAG] = log_lag
        if done:
            break

    learnt = [_LEAK, _DRIFT, _LOG_LAG]
    block = np.ix_(learnt, learnt)
    return CurveFit(
        theta_k=float(best[_THETA]),
        theta_u_k=sqrt(covariance[_THETA, _THETA]),
        initial_c=float(best[_LEVEL]),
        remaining_k=float(best[_REMAINING]),
        lag_s=exp(best[_LOG_LAG]),
        sensitivity=(covariance @ precision)[_THETA, _EXCHANGE],
        prior_conflict=_prior_conflict(
            (best - centre)[learnt], precision[block], covariance[block]
        ),
    )


def _remaining_at(solved: Array, before: Array, span_s: float, log_lag: float) -> float:
    lag_s, new_lag_s = exp(before[_LOG_LAG]), exp(log_lag)
    linear_part = before[_REMAINING] * span_s / lag_s * (solved[_LOG_LAG] - before[_LOG_LAG])
    growth = exp(max(min(span_s / lag_s, 50.0) - min(span_s / new_lag_s, 50.0), -50.0))
    return float((solved[_REMAINING] - linear_part) * growth)


def _tail_start_s(time_s: Array, rise: Array, tail_from: float) -> float:
    """The later part of the time since firing, and all that follows 99 % of the rise."""
    from_s = float(time_s[-1]) * tail_from
    top_k = float(np.median(rise[time_s >= 0.8 * time_s[-1]]))
    # Counting the time spent below a level, unlike a first crossing, is not biased by noise.
    early = (time_s[1:] > 0) & (time_s[1:] <= from_s) & (rise[1:] < _TAIL_SHARE * top_k)
    below_s = float(np.diff(time_s)[early].sum())
    latest_s = float(time_s[-min(_FEWEST_TAIL_READINGS, int(np.sum(time_s > 0)))])
    return min(from_s, max(below_s, 1.0), latest_s)


def _prior_conflict(shift: Array, precision: Array, posterior: Array) -> float:
    """A run moves the prior by a shift whose variance is the prior's less the posterior's."""
    whiten = np.linalg.cholesky(precision).T
    shares, axes = np.linalg.eigh(np.eye(len(shift)) - whiten @ posterior @ whiten.T)
    return float(np.sum((axes.T @ whiten @ shift) ** 2 / np.maximum(shares, 1e-5)))
