"""Line fits, integrals, noise estimates and statistical factors that other modules share."""

from __future__ import annotations

from collections.abc import Callable
from math import sqrt

import numpy as np
from msgspec import Struct

from firmware.calorimetry.trace import Array, Trace

# No thermometer in a stirred bucket is quieter; it keeps weights finite on ideal data.
_LEAST_NOISE_K = 2e-5
_COARSEST_STEP_K = 0.1
MAD_TO_SD = 1.4826


class Line(Struct, frozen=True):
    """A least-squares line through a rating period."""

    mean_s: float
    mean_c: float
    drift_k_per_min: float
    mean_u_k: float
    drift_u_k_per_min: float

    def at(self, time_s: float) -> float:
        return self.mean_c + self.drift_k_per_min * (time_s - self.mean_s) / 60

    def variance_at(self, time_s: float) -> float:
        return self.mean_u_k**2 + (self.drift_u_k_per_min * (time_s - self.mean_s) / 60) ** 2


def fit_line(period: Trace) -> Line:
    """One reading gives a level with no drift, as an adiabatic run may have before firing."""
    count = len(period)
    mean_s, mean_c = float(period.time_s.mean()), float(period.bucket_c.mean())
    if count == 1:
        return Line(mean_s, mean_c, 0.0, _LEAST_NOISE_K, 0.0)
    minutes = (period.time_s - mean_s) / 60
    spread = float(minutes @ minutes)
    drift = float(minutes @ period.bucket_c) / spread
    scatter_k = effective_scatter_k(period.bucket_c - mean_c - drift * minutes, parameters=2)
    return Line(mean_s, mean_c, drift, scatter_k / sqrt(count), scatter_k / sqrt(spread))


def effective_scatter_k(residuals: Array, parameters: int) -> float:
    """The residuals' rms, increased if they are correlated, since they then average more slowly."""
    count, power = len(residuals), float(residuals @ residuals)
    if count <= parameters or power == 0:
        return _LEAST_NOISE_K
    correlation = float(residuals[1:] @ residuals[:-1]) / power - 2 / sqrt(count)
    correlation = min(max(correlation, 0.0), 0.9)
    variance = power / (count - parameters) * (1 + correlation) / (1 - correlation)
    return max(sqrt(variance), _LEAST_NOISE_K)


def reading_noise_k(period: Trace) -> float:
    """The noise of one reading, from second differences, which drift hardly affects."""
    if len(period) < 4:
        return _LEAST_NOISE_K
    time_s, celsius = period.time_s, period.bucket_c
    share = (time_s[1:-1] - time_s[:-2]) / (time_s[2:] - time_s[:-2])
    errors = celsius[1:-1] - (1 - share) * celsius[:-2] - share * celsius[2:]
    errors /= np.sqrt(1 + share**2 + (1 - share) ** 2)
    # On a coarse grid the median is zero; there only the largest tenth is left out.
    sizes = np.abs(errors)
    bound = max(5 * MAD_TO_SD * float(np.median(sizes)), float(np.quantile(sizes, 0.9)))
    return max(sqrt(float(np.mean(errors[sizes <= bound] ** 2))), _LEAST_NOISE_K)


def resolution_k(trace: Trace) -> float:
    """The step to which the readings were rounded, as far as they show one."""
    steps = np.diff(np.unique(trace.bucket_c))
    return min(float(steps.min()), _COARSEST_STEP_K) if len(steps) else 0.0


def running_integral(time_s: Array, values: Array) -> Array:
    """The trapezoidal integral up to each reading, in value-minutes."""
    areas = np.diff(time_s) * (values[1:] + values[:-1]) / 120
    return np.concatenate(([0.0], np.cumsum(areas)))


def integral_covariance(time_s: Array, half_variance: Callable[[Array], Array]) -> Array:
    """The covariance of a stationary process's integral from time zero to each of these times.

    `half_variance` gives half of that integral's variance over an interval of any length.
    """
    each = half_variance(time_s)
    return each[:, None] + each - half_variance(time_s[:, None] - time_s)


def student_factor(degrees: float) -> float:
    """How much wider a 95 % interval is when its scatter comes from so few degrees of freedom."""
    assert degrees >= 3
    return (1.96 + 2.372 / degrees + 2.823 / degrees**2 + 3.1 / degrees**3) / 1.96


def chi_square_limit(degrees: int, sigmas: float) -> float:
    """The chi-square that is as rare as `sigmas` on one side (Wilson and Hilferty)."""
    spread = 2 / (9 * degrees)
    return degrees * (1 - spread + sigmas * sqrt(spread)) ** 3
