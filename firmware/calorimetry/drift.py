"""The noise and slow drift in readings of a bucket that is left alone, or of a fixed resistor.

Three kinds of slow drift are distinguished by their shape. The probe's drift is rough and bounded:
its reference resistor follows the board's temperature. The bucket's is smooth, since water adds up
every change of the stirrer's power and of the room. A cycle of the room can act through either.

An hour of readings holds only a few slow swings, too few for one best fit. So the result is a set
of equally probable fits, drawn by their restricted likelihood from sizes that span three decades.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import log1p, sqrt, tau

import numpy as np

from firmware.calorimetry.fitting import integral_covariance, reading_noise_k, running_integral
from firmware.calorimetry.trace import Array, Trace

_BLOCK_S, _FITS = 60, 100
_PROBE_K = np.geomspace(1e-5, 5e-2, 32)
_BUCKET_K_PER_MIN = np.geomspace(5e-6, 5e-3, 20)
_CYCLE_K = np.geomspace(1e-5, 5e-2, 14)
# From a bare board in a draught to one in a heavy box.
_PROBE_MEMORIES_S = (120.0, 480.0, 1920.0)
_BUCKET_MEMORY_S = 600.0
# ASTM D5865 6.4 allows 0.001 K/min for all of the stirring, so changes of more than a third of that
# need evidence.
_LARGE_BUCKET_K_PER_MIN = 3.3e-4
# The cycles of heating and air conditioning. Longer ones cannot be told from drift.
_SHORTEST_CYCLE_S, _LONGEST_CYCLE_S = 300.0, 2400.0
# Bounds on the trend: the heat leak, and heat that is still evening out at the first reading.
_LEAK_PER_MIN, _SETTLING_K, _SETTLING_LAGS_S = 0.005, 0.02, (50.0, 100.0, 200.0)


@dataclass(frozen=True)
class Drift:
    """The sizes are rms. `noise_k` is that of a reading of one second."""

    noise_k: float
    probe_k: float = 0.0
    probe_memory_s: float = _PROBE_MEMORIES_S[1]
    bucket_k_per_min: float = 0.0
    cycle_k: float = 0.0
    cycle_s: float = _LONGEST_CYCLE_S

    def covariance(self, time_s: Array, block_s: float) -> Array:
        """The covariance of the means of blocks that are centred at `time_s`, without the cycle."""
        total: Array = (
            self.noise_k**2 / block_s * np.eye(len(time_s))
            + self.probe_k**2 * _probe_kernel(time_s, block_s, self.probe_memory_s)
            + self.bucket_k_per_min**2 * _bucket_kernel(time_s)
        )
        return total


@dataclass(frozen=True)
class DriftFit:
    fits: tuple[Drift, ...]
    """Equally probable fits. Their spread is the uncertainty of the drift."""
    detrended_k: Array
    """The readings less their steady drift, heat exchange and settling."""


def fit_drift(trace: Trace, in_water: bool) -> DriftFit:
    """`trace` has a reading every second, for ten minutes or more."""
    count = len(trace) // _BLOCK_S

    def means(values: Array) -> Array:
        blocks = values[-count * _BLOCK_S :].reshape(count, _BLOCK_S, *values.shape[1:])
        found: Array = blocks.mean(axis=1)
        return found

    since_s, change_k = trace.time_s - trace.time_s[0], trace.bucket_c - trace.bucket_c.mean()
    line = np.column_stack([np.ones(len(trace)), since_s / since_s[-1]])
    bends = _bends_k(trace) if in_water else np.zeros((len(trace), 0))
    blocks = _Blocks(means(since_s), means(change_k), means(line), means(bends))
    fits = blocks.fits(reading_noise_k(trace), _BUCKET_K_PER_MIN if in_water else np.zeros(1))
    trend_k = np.hstack([line, bends]) @ blocks.trend(fits)
    return DriftFit(fits, change_k - trend_k)


def _bends_k(trace: Trace) -> Array:
    """A column for each way in which undisturbed water deviates from a line, at its largest."""
    heads_k = [-trace.bucket_c]
    if trace.jacket_c is not None:
        heads_k.append(trace.jacket_c - trace.bucket_c)
    since_s = trace.time_s - trace.time_s[0]
    leaks = [_LEAK_PER_MIN * running_integral(since_s, each - each.mean()) for each in heads_k]
    settling = [_SETTLING_K * np.exp(-since_s / lag_s) for lag_s in _SETTLING_LAGS_S]
    return np.column_stack(leaks + settling)


@dataclass(frozen=True)
class _Blocks:
    """The means of each minute. The line is unconstrained, and each bend has an rms size of one."""

    time_s: Array
    change_k: Array
    line: Array
    bends: Array

    def fits(self, noise_k: float, bucket_sizes: Array) -> tuple[Drift, ...]:
        # A cycle slips by a third of a turn over the record between one frequency and the next.
        step_hz = 1 / (3 * _BLOCK_S * len(self.time_s))
        cycles_s = 1 / np.arange(1 / _LONGEST_CYCLE_S, 1 / _SHORTEST_CYCLE_S, step_hz)
        log_odds = np.array(
            [
                [
                    self._log_likelihoods(Drift(noise_k, 0.0, memory_s, size), cycles_s)
                    - log1p((size / _LARGE_BUCKET_K_PER_MIN) ** 2)
                    for size in bucket_sizes
                ]
                for memory_s in _PROBE_MEMORIES_S
            ]
        )
        # The factor makes every octave of periods equally probable.
        cumulative = np.cumsum(np.exp(log_odds - log_odds.max()) * cycles_s)
        chosen = np.searchsorted(cumulative, (np.arange(_FITS) + 0.5) / _FITS * cumulative[-1])
        drawn = (
            Drift(
                noise_k,
                float(_PROBE_K[probe]),
                _PROBE_MEMORIES_S[memory],
                float(bucket_sizes[bucket]),
                float(_CYCLE_K[cycle]),
                float(cycles_s[period]),
            )
            for memory, bucket, cycle, probe, period in np.transpose(
                np.unravel_index(chosen, log_odds.shape)
            )
        )
        return tuple(map(self._with_seen_cycle, drawn))

    def trend(self, fits: tuple[Drift, ...]) -> Array:
        """The coefficients of the line and the bends, by generalised least squares."""
        covariance = np.mean([fit.covariance(self.time_s, _BLOCK_S) for fit in fits[::10]], axis=0)
        columns = np.hstack([self.line, self.bends])
        weighted = np.linalg.solve(covariance, columns).T
        bounds = np.diag([0.0] * self.line.shape[1] + [1.0] * self.bends.shape[1])
        found = np.linalg.solve(weighted @ columns + bounds, weighted @ self.change_k)
        return np.asarray(found, dtype=np.float64)

    def _with_seen_cycle(self, fit: Drift) -> Drift:
        """Replace the cycle's prior size with the amplitude that these readings show."""
        angles = tau * self.time_s / fit.cycle_s
        waves = np.column_stack([np.sin(angles), np.cos(angles)])
        weighted = np.linalg.solve(self._covariance(fit), self._free.T @ waves).T @ self._free.T
        uncertainty = np.linalg.inv(weighted @ waves + np.eye(2) / fit.cycle_k**2)
        amplitudes_k = uncertainty @ weighted @ self.change_k
        return replace(fit, cycle_k=sqrt((amplitudes_k @ amplitudes_k + np.trace(uncertainty)) / 2))

    @cached_property
    def _free(self) -> Array:
        """The combinations of the means that no straight line changes."""
        axes = np.linalg.qr(self.line, mode="complete").Q
        return np.asarray(axes[:, self.line.shape[1] :], dtype=np.float64)

    def _covariance(self, fit: Drift) -> Array:
        """The covariance of the combinations in `_free`."""
        covariance = fit.covariance(self.time_s, _BLOCK_S) + self.bends @ self.bends.T
        found: Array = self._free.T @ covariance @ self._free
        return found

    def _log_likelihoods(self, rest: Drift, cycles_s: Array) -> Array:
        """The log-likelihood for each cycle size, probe drift size and cycle period."""
        root = np.linalg.cholesky(self._covariance(rest))
        whiten = np.linalg.solve(root, self._free.T)
        # On these axes the covariance is diagonal for every size of the probe's drift.
        kernel = _probe_kernel(self.time_s, _BLOCK_S, rest.probe_memory_s)
        gains, axes = np.linalg.eigh(whiten @ kernel @ whiten.T)
        whiten = axes.T @ whiten
        weights = 1 / (1 + np.outer(_PROBE_K**2, np.maximum(gains, 0.0)))
        seen = whiten @ self.change_k
        acyclic = np.log(weights).sum(axis=1) - weights @ seen**2 - 2 * np.log(np.diag(root)).sum()

        # A cycle of unknown phase adds two columns, a sine and a cosine (Woodbury's identity).
        angles = tau * self.time_s[:, None] / cycles_s
        sine, cosine = whiten @ np.sin(angles), whiten @ np.cos(angles)
        variances = _CYCLE_K[:, None, None] ** 2
        ss, cc = (1 + variances * (weights @ each**2) for each in (sine, cosine))
        sc = variances * (weights @ (sine * cosine))
        s, c = (weights * seen) @ sine, (weights * seen) @ cosine
        determinant = ss * cc - sc**2
        explained = variances * (cc * s**2 - 2 * sc * s * c + ss * c**2) / determinant
        found: Array = (acyclic[:, None] + explained - np.log(determinant)) / 2
        return found


def _probe_kernel(time_s: Array, block_s: float, memory_s: float) -> Array:
    """The covariance of the block means of an Ornstein-Uhlenbeck process."""
    x = block_s / memory_s
    kernel: Array = np.exp(-np.abs(time_s[:, None] - time_s) / memory_s)
    kernel *= (np.sinh(x / 2) / (x / 2)) ** 2
    np.fill_diagonal(kernel, 2 * (x + np.expm1(-x)) / x**2)
    return kernel


def _bucket_kernel(time_s: Array) -> Array:
    """The covariance, in min², of the integral of an Ornstein-Uhlenbeck process."""

    def half_variance(apart_s: Array) -> Array:
        x = np.abs(apart_s) / _BUCKET_MEMORY_S
        found: Array = (_BUCKET_MEMORY_S / 60) ** 2 * (x + np.expm1(-x))
        return found

    return integral_covariance(time_s, half_variance)
