"""Step 2 of the estimator: the equation of a run, and the covariance of its errors.

    T(t) = T₀ + exchange(t) + settling(t) + θ·[1 − r(t − t½)]

r is the share of the heat that has yet to reach the probe: a sum of decaying exponentials, timed
from half of the rise. That term applies only after t½. docs/estimator.md explains each part.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from math import sqrt

import numpy as np
from msgspec import Struct

from firmware.calorimetry.blocks import Blocks, TypicalRun
from firmware.calorimetry.fitting import integral_covariance
from firmware.calorimetry.trace import Array

# The time constants of r, as multiples of the mixing lag.
LAGS = np.array([0.2, 0.35, 0.55, 0.75, 1.0, 1.35, 1.8, 2.4, 3.2, 4.3])
# Positions in the vector of coefficients, which are learnt once for all runs of an instrument.
LEAK, DRIFT, ROOM_LEAK, EVAPORATION, JACKET_WITH_START, SETTLING_LAG, SETTLING_SLOW = range(7)
EXCHANGE, SETTLING_SHAPE, SHAPE = slice(0, 5), slice(5, 7), slice(7, 7 + len(LAGS))
# Positions in the vector of unknowns, which are fitted for each run.
LEVEL, THETA, DELAY, SETTLING = range(4)

# Correlation times. Wander matters most if it lasts about as long as the rise: much faster wander
# acts as noise, and much slower wander acts as a difference between runs.
_PROBE_MEMORY_S, _DRIFT_MEMORY_S = 600.0, 360.0
_ROUNDING_MEMORY_S = 300.0
_DELAY_SHARE, _LEAST_SETTLING_K = 0.05, 0.003
# Swirls die away a little more slowly than the rise.
_SWIRL_LAGS = 1.35
# How much each exponential's amplitude takes part in a change of the quick or the slow part.
_QUICK = np.array([1.0, 1.0, 1.0, 0.5, 0, 0, 0, 0, 0, 0])
_SLOW = np.array([0, 0, 0, 0.5, 1.0, 1.0, 0.5, 0.15, 0.04, 0.01])


class Disturbance(IntEnum):
    """The ways in which a real run deviates from the equation. The rms size of each is learnt."""

    NOISE = 0
    """As a multiple of the noise that the run's neighbouring readings show."""
    PROBE_WANDER = 1
    """In K: the reference resistor follows its board's temperature."""
    DRIFT_WANDER = 2
    """In K/min: the stirrer's power and the room change during a run."""
    DRIFT = 3
    """In K/min, from run to run."""
    LEAK = 4
    """As a share of the leak, from run to run."""
    LAG = 5
    """As a share of the mixing lag, from run to run."""
    QUICK_PART = 6
    """As a share of θ. It changes with the length of the burn."""
    SLOW_PART = 7
    """As a share of θ. It changes with how the bomb sits in the water."""
    UNEVEN_MIXING = 8
    """As a share of the heat that is still to come."""
    SETTLING_SHAPE = 9
    """As a share of the settling."""


class Response(Struct, frozen=True, kw_only=True):
    """The learnt behaviour of an instrument. Each `_root` times its transpose is a covariance."""

    lag_s: float
    usual: TypicalRun
    coefficients: tuple[float, ...]
    coefficients_root: tuple[tuple[float, ...], ...]
    sizes: tuple[float, ...]
    """One for each `Disturbance`."""
    log_variances_root: tuple[tuple[float, ...], ...]

    def remaining(self, since_half_s: Array) -> Array:
        """r, at these times after half of the rise."""
        decays = np.exp(-np.maximum(since_half_s, 0.0)[:, None] / (self.lag_s * LAGS))
        shares: Array = decays @ np.array(self.coefficients)[SHAPE]
        return shares


@dataclass(frozen=True)
class Equations:
    """A run's linearised equation, one row a block: target = own · unknowns + shared · change."""

    target: Array
    own: Array
    """A column for each unknown of the run."""
    own_precision: Array
    shared: Array
    """A column for each learnt coefficient, to be multiplied by a change in that coefficient."""
    kernels: Array
    scales: Array
    """The covariance of each disturbance, at size one, is its kernel times its scale."""
    rounding: Array

    def covariance(self, variances: Array) -> Array:
        total: Array = np.tensordot(variances * self.scales, self.kernels, 1) + self.rounding
        return total

    def solve(self, covariance: Array) -> tuple[Array, Array]:
        """Generalised least squares. Returns the weights, with unknowns = weights · target, and the
        precision (inverse covariance) of the residuals."""
        inverse = np.linalg.inv(covariance)
        weighted = self.own.T @ inverse
        information = weighted @ self.own + np.diag(self.own_precision)
        weights = np.asarray(np.linalg.solve(information, weighted), dtype=np.float64)
        return weights, inverse - weighted.T @ weights


class RunModel:
    """One run's blocks, timed from half of its rise."""

    def __init__(self, blocks: Blocks, half_s: float, lag_s: float) -> None:
        self.blocks, self._lag_s = blocks, lag_s
        self._since = blocks.fired * (blocks.time_s - half_s) / lag_s
        self._decays = blocks.fired[:, None] * self._decays_at(self._since)
        self._settled = (blocks.time_s - blocks.first_s) / lag_s
        self._settling_decays = self._decays_at(self._settled)

    def equations(self, coefficients: Array, theta_k: float, settling_k: float) -> Equations:
        """Linearise about these values. This overwrites the kernels of the previous equations."""
        blocks, amplitudes = self.blocks, coefficients[SHAPE]
        remaining, speed = self._decays @ amplitudes, self._decays @ (amplitudes / LAGS)
        settling, settling_change = self._settling(amplitudes)
        settling = settling + settling_change @ coefficients[SETTLING_SHAPE]
        exchange_k = blocks.exchange_k_min * coefficients[EXCHANGE]
        leak_k = exchange_k[:, [LEAK, ROOM_LEAK, EVAPORATION]].sum(axis=1)

        kernels, scales = self._kernels, np.ones(len(Disturbance))
        scales[Disturbance.QUICK_PART : Disturbance.SETTLING_SHAPE] = theta_k**2
        scales[Disturbance.SETTLING_SHAPE] = settling_k**2
        kernels[Disturbance.LEAK] = np.outer(leak_k, leak_k)
        stretch_k = theta_k * self._since * speed
        kernels[Disturbance.LAG] = np.outer(stretch_k, stretch_k)

        # The slope of the first readings limits how much settling there can be.
        most_settling_k = _LEAST_SETTLING_K + 2 * self._lag_s * abs(blocks.first_slope_k_per_s)
        own = [np.ones(len(speed)), blocks.fired - remaining, theta_k * speed, -settling]
        shared = [blocks.exchange_k_min, -settling_k * settling_change, -theta_k * self._decays]
        return Equations(
            target=blocks.celsius - exchange_k.sum(axis=1),
            own=np.array(own).T,
            own_precision=np.array([0.0, 0.0, _DELAY_SHARE**-2, most_settling_k**-2]),
            shared=np.column_stack(shared),
            kernels=kernels,
            scales=scales,
            rounding=self._rounding,
        )

    def _decays_at(self, since: Array) -> Array:
        """The mean of each exponential over each block."""
        spread = self.blocks.spread_s2[:, None] / (self._lag_s * LAGS) ** 2
        decays: Array = np.exp(-since[:, None] / LAGS) * (1 + spread / 2)
        return decays

    def _settling(self, amplitudes: Array) -> tuple[Array, Array]:
        """The share of the settling that remains, and its change with the lag and the slow part."""
        later = amplitudes * np.exp(-1 / LAGS)
        later /= max(float(later.sum()), 0.05)
        decays = self._settling_decays
        changes = [self._settled * (decays @ (later / LAGS)), decays @ (later * np.log(LAGS))]
        return decays @ later, np.column_stack(changes)

    @cached_property
    def _kernels(self) -> Array:
        blocks, size = self.blocks, len(self._since)
        apart_s = np.abs(blocks.time_s[:, None] - blocks.time_s)
        kernels = np.zeros((len(Disturbance), size, size))
        kernels[Disturbance.NOISE] = np.diag(blocks.noise_k**2 / blocks.count)
        kernels[Disturbance.PROBE_WANDER] = np.exp(-apart_s / _PROBE_MEMORY_S)
        kernels[Disturbance.DRIFT_WANDER] = _integrated_wander(blocks.time_s - blocks.first_s)
        kernels[Disturbance.DRIFT] = np.outer(blocks.time_s, blocks.time_s) / 3600
        kernels[Disturbance.QUICK_PART] = _amplitude_covariance(self._decays, _QUICK)
        kernels[Disturbance.SLOW_PART] = _amplitude_covariance(self._decays, _SLOW)
        to_come = blocks.fired * np.exp(-self._since / _SWIRL_LAGS) / 2
        swirl = np.exp(-apart_s / self._lag_s)
        kernels[Disturbance.UNEVEN_MIXING] = np.outer(to_come, to_come) * swirl
        kernels[Disturbance.SETTLING_SHAPE] = _amplitude_covariance(
            self._settling_decays, _QUICK + _SLOW
        )
        return kernels

    @cached_property
    def _rounding(self) -> Array:
        """Readings that stay on one step of a coarse scale share its rounding error. That error
        changes only as the water drifts within the step."""
        step_k, celsius, time_s = self.blocks.step_k, self.blocks.celsius, self.blocks.time_s
        if not step_k:
            return np.zeros(())
        apart = 4 * ((celsius[:, None] - celsius) / step_k) ** 2
        apart += np.abs(time_s[:, None] - time_s) / _ROUNDING_MEMORY_S
        shared: Array = step_k**2 / 12 * np.exp(-apart)
        return shared


def _amplitude_covariance(decays: Array, sizes: Array) -> Array:
    """The covariance of exponentials whose amplitudes vary independently."""
    covariance: Array = (decays * sizes**2) @ decays.T
    return covariance


def _integrated_wander(time_s: Array) -> Array:
    """The covariance, in min², of the integral of a drift that changes smoothly (Matérn 3/2)."""
    rate = sqrt(3) / _DRIFT_MEMORY_S

    def twice_integrated(apart_s: Array) -> Array:
        x = rate * np.abs(apart_s)
        area: Array = (2 * x - 3 + (3 + x) * np.exp(-x)) / (60 * rate) ** 2
        return area

    return integral_covariance(time_s, twice_integrated)
