"""The learnt model of an instrument, as it is stored with calibrations and results."""

from __future__ import annotations

from collections.abc import Sequence
from math import log, sqrt

import numpy as np
from msgspec import Struct

from firmware.calorimetry.curve import UNINFORMED, UNMEASURED_JACKET_C, Prior
from firmware.calorimetry.estimator import estimate
from firmware.calorimetry.learning import STATED_LEAK_SHARE, CompleteRun, learn_response
from firmware.calorimetry.response import DRIFT, LEAK, ROOM_LEAK, Disturbance, Response
from firmware.calorimetry.rise import corrected_rise
from firmware.calorimetry.standards import Method
from firmware.calorimetry.trace import Array, Trace

Matrix = tuple[tuple[float, float], tuple[float, float]]

FEWEST_RUNS = 3
# A run that was learnt from has widened the limits itself, so it is suspect at a lower score.
_SUSPECT_DEPARTURE, _SUSPECT_MISFIT, _OUTLIER = 0.5, 0.8, 1.5
# The standard methods themselves move by this much with the choice of their periods.
_NEGLIGIBLE_BIAS = 0.002
# The lag of a tail's last part, which is what times a main period, may be longer than the usual.
_TAIL_LOG_LAG_SD = 0.2
_BURN_AND_WALL_S = 27.0


class Cut(Struct, frozen=True):
    """In a single-lag model: how predictions erred, as shares of θ, this long after the firing."""

    after_s: float
    tail_from: float
    lag_s: float
    log_lag_sd: float
    bias: float
    u: float


class Model(Struct, frozen=True, kw_only=True):
    """θ is found with `response`. The leak, drift and lag fields summarise it."""

    runs: int
    jacket_measured: bool
    leak_per_min: float
    drift_k_per_min: float
    scatter: Matrix
    """The covariance of (leak, drift) from run to run."""
    error: Matrix
    """The covariance of their learnt means."""
    lag_s: float
    log_lag_sd: float
    usual_rise_k: float | None = None
    whole_bias: float = 0.0
    """The share by which the estimate of a whole run exceeds the standard method's."""
    cuts: tuple[Cut, ...] = ()
    half_rise_s: float | None = None
    """The usual time from the firing to half of the rise."""
    response: Response | None = None
    """None in a single-lag model, which only older records and exported traces hold."""

    @property
    def usual_half_s(self) -> float:
        """The oldest models did not store it, and there it follows from the lag."""
        return self.half_rise_s or log(2) * self.lag_s + _BURN_AND_WALL_S

    def prior(self, with_error: bool = False) -> Prior:
        covariance = np.array(self.scatter) + (np.array(self.error) if with_error else 0.0)
        exchange = np.array([self.leak_per_min, self.drift_k_per_min])
        return Prior(exchange, covariance, self.lag_s, self.log_lag_sd)

    def view(self, trace: Trace) -> Trace:
        """The readings as the model was learnt on them: with or without the jacket."""
        return trace if self.jacket_measured else Trace(trace.time_s, trace.bucket_c)


def learn(runs: Sequence[CompleteRun], leak_per_min: float | None = None) -> Model:
    """An adiabatic jacket hides the heat leak, so there it is stated as `leak_per_min`."""
    jacket_measured = all(trace.jacket_c is not None for trace, _ in runs)
    if not jacket_measured:
        runs = [(Trace(trace.time_s, trace.bucket_c), periods) for trace, periods in runs]
    response = learn_response(runs, leak_per_min)
    found = [estimate(*run, response) for run in runs]
    scores = [max(e.departure / _SUSPECT_DEPARTURE, e.misfit / _SUSPECT_MISFIT) for e in found]
    if len(runs) > FEWEST_RUNS and max(scores) > 1:
        worst = int(np.argmax(scores))
        others = [*runs[:worst], *runs[worst + 1 :]]
        alone = estimate(*runs[worst], learn_response(others, leak_per_min))
        if max(alone.departure, alone.misfit) > _OUTLIER:
            return learn(others, leak_per_min)

    # The summary counts the whole leak from the jacket, as `curve` does.
    jackets_c = [trace.jacket_c.mean() for trace, _ in runs if trace.jacket_c is not None]
    summary = np.zeros((2, len(response.coefficients)))
    summary[0, [LEAK, ROOM_LEAK]], summary[1, DRIFT] = 1.0, 1.0
    if jacket_measured:
        summary[1, ROOM_LEAK] = response.usual.room_c - np.mean(jackets_c)
    else:
        summary[1, LEAK] = response.usual.room_c - UNMEASURED_JACKET_C
    leak, drift = (summary @ response.coefficients).tolist()
    errors, sizes = summary @ np.array(response.coefficients_root), response.sizes
    drift_variance = sizes[Disturbance.DRIFT] ** 2 + sizes[Disturbance.DRIFT_WANDER] ** 2
    return Model(
        runs=len(runs),
        jacket_measured=jacket_measured,
        leak_per_min=leak,
        drift_k_per_min=drift,
        scatter=_matrix(np.diag([(sizes[Disturbance.LEAK] * leak) ** 2, drift_variance])),
        error=_matrix(errors @ errors.T),
        lag_s=response.lag_s,
        log_lag_sd=_TAIL_LOG_LAG_SD,
        usual_rise_k=float(np.mean([each.theta_k for each in found])),
        whole_bias=_bias_against_standard(runs, [each.theta_k for each in found], leak_per_min),
        half_rise_s=response.usual.half_rise_s,
        response=response,
    )


def uninformed_prior(leak_per_min: float | None) -> Prior:
    if leak_per_min is None:
        return UNINFORMED
    variances = [(STATED_LEAK_SHARE * leak_per_min) ** 2, UNINFORMED.covariance[1, 1]]
    return Prior(np.array([leak_per_min, 0.0]), np.diag(variances))


def _bias_against_standard(
    runs: Sequence[CompleteRun], thetas_k: list[float], leak: float | None
) -> float:
    """The relative bias of the estimator against the standard method, if it is significant.

    θ is scaled to remove it, so that one heat capacity is valid for both evaluations.
    """
    method = Method.REGNAULT_PFAUNDLER if leak is None else Method.ADIABATIC
    pairs = [
        (theta_k, corrected_rise(trace, periods, method, leak))
        for (trace, periods), theta_k in zip(runs, thetas_k, strict=True)
        if not periods.settling_modelled
    ]
    if not pairs:
        return 0.0
    shares = [theta_k / rise.theta_k - 1 for theta_k, rise in pairs]
    noise = float(np.mean([(rise.theta_u_k / rise.theta_k) ** 2 for _, rise in pairs]))
    bias, u = float(np.mean(shares)), sqrt(max(noise, float(np.var(shares))) / len(shares))
    return bias if abs(bias) > max(_NEGLIGIBLE_BIAS, 4 * u) else 0.0


def _matrix(array: Array) -> Matrix:
    (a, b), (c, d) = array.tolist()
    return (a, b), (c, d)
