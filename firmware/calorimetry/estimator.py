"""Step 3 of the estimator: solve for θ by generalised least squares. See docs/estimator.md."""

from __future__ import annotations

from dataclasses import dataclass
from math import sqrt

import numpy as np

from firmware.calorimetry.blocks import blocks_of, observed_rise_k
from firmware.calorimetry.fitting import chi_square_limit, student_factor
from firmware.calorimetry.onset import rise_time_s
from firmware.calorimetry.response import (
    LEVEL,
    SETTLING,
    THETA,
    Disturbance,
    Equations,
    Response,
    RunModel,
)
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.trace import Array, Trace

# A complete run and its calibration share the errors of the learnt coefficients, so this much of
# their variance cancels in a calorific value. The weights need not guard against that part.
_CANCELLED = 0.8
_PROBE_DISTURBANCES = [Disturbance.NOISE, Disturbance.PROBE_WANDER]
_TESTED = [Disturbance.DRIFT, Disturbance.LEAK, Disturbance.LAG, Disturbance.SLOW_PART]
# The sizes of the disturbances come from few runs, so these limits are wider than for known ones.
_DEPARTURE_SIGMAS, _MISFIT_MARGIN = 5.0, 1.5


@dataclass(frozen=True)
class Estimate:
    """The standard uncertainties are widened for the few runs from which they are learnt."""

    theta_k: float
    probe_u_k: float
    calorimeter_u_k: float
    """From the heat exchange and the shape of the curve, as they vary between runs."""
    model_errors_k: Array
    """The change in θ caused by each independent error of the learnt coefficients."""
    initial_c: float
    settling_k: float = 0.0
    """The settling that remained at the first reading."""
    departure: float = 0.0
    """Above 1 if the run's leak, drift or lags differ from those of the earlier runs."""
    misfit: float = 0.0
    """Above 1 if the equation as a whole does not fit the readings."""

    @property
    def departed(self) -> bool:
        return max(self.departure, self.misfit) > 1

    @property
    def u_k(self) -> float:
        model_variance = float(self.model_errors_k @ self.model_errors_k)
        return sqrt(self.probe_u_k**2 + self.calorimeter_u_k**2 + model_variance)


def estimate(trace: Trace, periods: Periods, response: Response, alone: bool = False) -> Estimate:
    """Estimate θ of a complete or shortened run. `alone`: the response is from this run only."""
    theta_k = seen_k = observed_rise_k(trace, periods)
    after_s = (periods.main_end_s or periods.end_s) - periods.fired_at_s
    for _ in range(3):  # a first θ, from the observed rise and the share that is still to come
        half_s = rise_time_s(trace, periods, theta_k)
        (remaining,) = response.remaining(np.array([0.975 * after_s - half_s]))
        theta_k = seen_k / (1 - min(remaining, 0.45))
    blocks = blocks_of(trace, periods, theta_k, response.usual)
    curve = RunModel(blocks, rise_time_s(trace, periods, theta_k), response.lag_s)
    coefficients = np.array(response.coefficients)
    first = _solved(curve.equations(coefficients, theta_k, 0.0), response)
    equations = curve.equations(coefficients, first.theta_k, first.settling_k)
    return _solved(equations, response, cancels=periods.main_end_s is not None and not alone)


def forecast_u_k(
    response: Response, theta_k: float, before: Trace, after_s: float, adiabatic: bool
) -> float:
    """The uncertainty of θ to expect, if a typical sample were fired after these readings.

    It depends on their length, noise and settling, but not on the values that are yet to come.
    """
    since_s = np.arange(1.0, after_s)
    half_s, fired_s = response.usual.half_rise_s, float(before.time_s[-1])
    risen = np.minimum(since_s / half_s, 1.0) * (1 - response.remaining(since_s - half_s))
    bucket_c = np.append(before.bucket_c, before.bucket_c[-1] + theta_k * risen)
    jacket_c = None
    if before.jacket_c is not None:
        kept_c = np.pad(before.jacket_c, (0, len(since_s)), mode="edge")
        jacket_c = bucket_c if adiabatic else kept_c
    trace = Trace(np.append(before.time_s, fired_s + since_s), bucket_c, jacket_c)
    periods = Periods(float(before.time_s[0]), fired_s, None, float(trace.time_s[-1]))
    blocks = blocks_of(trace, periods, theta_k, response.usual)
    settling_k = blocks.first_slope_k_per_s * response.lag_s
    curve = RunModel(blocks, half_s, response.lag_s)
    equations = curve.equations(np.array(response.coefficients), theta_k, settling_k)
    return _solved(equations, response).u_k


def _solved(equations: Equations, response: Response, cancels: bool = False) -> Estimate:
    variances = np.square(response.sizes)
    model_errors = equations.shared @ np.array(response.coefficients_root)
    covariance = equations.covariance(variances) + model_errors @ model_errors.T
    weights, residual_precision = equations.solve(covariance)
    if cancels:
        weights, _ = equations.solve(covariance - _CANCELLED * model_errors @ model_errors.T)
    unknowns, theta_weights = weights @ equations.target, weights[THETA]

    # The variance of θ is wᵀ C w. Split it into the probe's, the model's and the remainder.
    parts = variances * equations.scales * (equations.kernels @ theta_weights @ theta_weights)
    model_errors_k = theta_weights @ model_errors
    total = float(theta_weights @ covariance @ theta_weights)
    total += float(np.sum((theta_weights @ equations.own)[2:] ** 2 / equations.own_precision[2:]))
    rest = total - float(model_errors_k @ model_errors_k)
    probe = float(parts[_PROBE_DISTURBANCES].sum())
    # Welch-Satterthwaite: the degrees of freedom follow from how well each variance is known.
    uncertainty = float(np.sum((parts / total @ np.array(response.log_variances_root)) ** 2))
    factor = student_factor(max(2 / max(uncertainty, 1e-3), 4.0))
    departure, misfit = _departures(equations, residual_precision, unknowns)
    return Estimate(
        theta_k=float(unknowns[THETA]),
        probe_u_k=factor * sqrt(probe),
        calorimeter_u_k=factor * sqrt(max(rest - probe, 0.0)),
        model_errors_k=factor * model_errors_k,
        initial_c=float(unknowns[LEVEL]),
        settling_k=float(unknowns[SETTLING]),
        departure=departure,
        misfit=misfit,
    )


def _departures(equations: Equations, precision: Array, unknowns: Array) -> tuple[float, float]:
    """The largest residual along a tested disturbance, and the total, each divided by its limit."""
    target = equations.target - equations.own[:, :2] @ unknowns[:2]
    weighted = precision @ target
    kernels = equations.kernels[_TESTED]
    expected = np.maximum(np.sum(kernels * precision, axis=(1, 2)), 1e-30)
    sigmas = sqrt(max(float(np.max(kernels @ weighted @ weighted / expected)), 0.0))
    limit = _MISFIT_MARGIN * chi_square_limit(max(len(target) - 2, 1), 3.7)
    return sigmas / _DEPARTURE_SIGMAS, sqrt(max(float(target @ weighted), 0.0) / limit)
