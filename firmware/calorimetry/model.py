"""What an instrument's earlier runs teach: heat leak, stirring and the shape of the curve."""

from __future__ import annotations

from collections.abc import Sequence
from math import exp, log, sqrt

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple, replace

from firmware.calorimetry.curve import UNINFORMED, CurveFit, Prior, fit_curve
from firmware.calorimetry.fitting import chi_square_limit, student_factor
from firmware.calorimetry.onset import is_behind, rise_time_s
from firmware.calorimetry.rise import Periods, Rise, corrected_rise
from firmware.calorimetry.standards import Method
from firmware.calorimetry.trace import Array, Trace

Matrix = tuple[tuple[float, float], tuple[float, float]]
CompleteRun = tuple[Trace, Periods]

FEWEST_RUNS = 3
# A healthy run is this surprising once in a thousand.
DEPARTURE = chi_square_limit(3, 3.1)
CUTS_S = (*range(120, 361, 30), 420, 480, 600)
# A late window suits a smooth curve. On a rough one a long window averages more; the earlier
# runs decide how much each counts.
TAILS_FROM = (0.55, 0.4, 0.2)
# The least run-to-run scatter that is assumed. ISO 1928 B.2 allows the leak ±3 %.
_LEAK_SHARE, _DRIFT_K_PER_MIN, _LOG_LAG = 0.02, 6e-5, 0.04
_UNMEASURED_JACKET_K = 0.3
_STATED_LEAK_SHARE = 0.4
_ANY_LOG_LAG = 0.3
_NEGLIGIBLE_SHARE = 5e-4
# What a usual burn, the bomb's wall and the probe add to the time of half the rise.
_BURN_AND_WALL_S = 27.0


class Cut(Struct, frozen=True):
    """How the earlier runs' predictions erred, as shares of θ, when cut this long after firing."""

    after_s: float
    tail_from: float
    lag_s: float
    log_lag_sd: float
    bias: float
    u: float


class Model(Struct, frozen=True, kw_only=True):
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
    """The share by which the fit of a whole run exceeds the standard's own sum."""
    cuts: tuple[Cut, ...] = ()
    half_rise_s: float | None = None
    """The usual time from the firing to half of the rise. Older models lack it."""

    @property
    def usual_half_s(self) -> float:
        return self.half_rise_s or log(2) * self.lag_s + _BURN_AND_WALL_S

    def prior(self, with_error: bool = False, cut: Cut | None = None) -> Prior:
        covariance = np.array(self.scatter) + (np.array(self.error) if with_error else 0.0)
        exchange = np.array([self.leak_per_min, self.drift_k_per_min])
        if cut is None:
            return Prior(exchange, covariance, self.lag_s, self.log_lag_sd)
        return Prior(exchange, covariance, cut.lag_s, cut.log_lag_sd, cut.tail_from)

    def cut(self, after_s: float, tail_from: float) -> Cut:
        alike = [astuple(cut) for cut in self.cuts if cut.tail_from == tail_from]
        times_s, *columns = zip(*alike, strict=True)
        return Cut(after_s, *(float(np.interp(after_s, times_s, column)) for column in columns))

    def view(self, trace: Trace) -> Trace:
        """The readings as the model was learnt on them: with or without the jacket."""
        return trace if self.jacket_measured else Trace(trace.time_s, trace.bucket_c)


def learn(
    runs: Sequence[CompleteRun], leak_per_min: float | None = None, predicts: bool = True
) -> Model:
    """An adiabatic jacket hides the heat leak, so there it is stated as `leak_per_min`.

    Learning to predict a run that is cut short is most of the work, so it can be left out.
    """
    jacket_measured = all(trace.jacket_c is not None for trace, _ in runs)
    if not jacket_measured:
        runs = [(Trace(trace.time_s, trace.bucket_c), periods) for trace, periods in runs]
    prior = uninformed_prior(leak_per_min)
    fits = [fit_curve(trace, periods, prior) for trace, periods in runs]
    model = _pool(fits, jacket_measured, leak_per_min)
    if len(runs) > FEWEST_RUNS:
        surprises = []
        for index, (trace, periods) in enumerate(runs):
            others = _pool(fits[:index] + fits[index + 1 :], jacket_measured, leak_per_min)
            surprises.append(fit_curve(trace, periods, others.prior(with_error=True)).surprise)
        if max(surprises) > 2 * DEPARTURE:
            worst = int(np.argmax(surprises))
            return learn([*runs[:worst], *runs[worst + 1 :]], leak_per_min, predicts)
    wholes = [fit_curve(trace, periods, model.prior()) for trace, periods in runs]
    targets = [(fit.theta_k, fit.theta_u_k**2) for fit in wholes]
    method = Method.REGNAULT_PFAUNDLER if leak_per_min is None else Method.ADIABATIC
    rises = [corrected_rise(trace, periods, method, leak_per_min) for trace, periods in runs]
    if whole_bias := _whole_bias(wholes, rises):
        targets = [(rise.theta_k, 0.0) for rise in rises]
    sized = [(*run, fit.theta_k) for run, fit in zip(runs, wholes, strict=True)]
    half_s = float(np.median([rise_time_s(*each) for each in sized]))
    # A late or slow burn shows the heat exchange as well as any, but not the usual curve.
    usual = [index for index, each in enumerate(sized) if not is_behind(*each, half_s)]
    runs, targets = [runs[index] for index in usual], [targets[index] for index in usual]
    cuts = tuple(
        _try_cut(runs, targets, model.prior(), after_s, tail_from)
        for tail_from in (TAILS_FROM if predicts else ())
        for after_s in CUTS_S
    )
    return replace(model, whole_bias=whole_bias, cuts=cuts, half_rise_s=half_s)


def uninformed_prior(leak_per_min: float | None) -> Prior:
    if leak_per_min is None:
        return UNINFORMED
    variances = [(_STATED_LEAK_SHARE * leak_per_min) ** 2, UNINFORMED.covariance[1, 1]]
    return Prior(np.array([leak_per_min, 0.0]), np.diag(variances))


def _pool(fits: list[CurveFit], jacket_measured: bool, stated_leak: float | None) -> Model:
    count = len(fits)
    values = np.array([fit.exchange for fit in fits])
    noise = np.mean([fit.exchange_covariance for fit in fits], axis=0)
    leak = abs(float(values[:, 0].mean()))
    drift_sd = _DRIFT_K_PER_MIN + (0.0 if jacket_measured else leak * _UNMEASURED_JACKET_K)
    least = np.diag([max(_LEAK_SHARE * leak, 1e-5) ** 2, drift_sd**2])
    scatter = least + _excess(values, noise + least)
    error = (scatter + noise) / count
    if stated_leak is not None:
        scatter = np.diag([(_STATED_LEAK_SHARE * stated_leak) ** 2, scatter[1, 1]])
        error = np.diag([0.0, error[1, 1]])

    lag_s, log_lag_sd = _pool_lags(fits)
    return Model(
        runs=count,
        jacket_measured=jacket_measured,
        leak_per_min=float(values[:, 0].mean()),
        drift_k_per_min=float(values[:, 1].mean()),
        scatter=_matrix(scatter),
        error=_matrix(error),
        lag_s=lag_s,
        log_lag_sd=log_lag_sd,
        usual_rise_k=float(np.mean([fit.theta_k for fit in fits])),
    )


def _pool_lags(fits: list[CurveFit]) -> tuple[float, float]:
    """The mean lag, and the scatter of its logarithm that the next run may show."""
    log_lags = np.log([[fit.lag_s] for fit in fits])
    noise = float(np.mean([fit.log_lag_u**2 for fit in fits]))
    scatter = _LOG_LAG**2 + float(_excess(log_lags, np.array([[noise + _LOG_LAG**2]]))[0, 0])
    return exp(float(log_lags.mean())), sqrt(scatter + (scatter + noise) / len(fits))


def _excess(values: Array, expected: Array) -> Array:
    """The covariance of the runs beyond `expected`, in whichever direction it is significant.

    Subtracting noise from an insignificant scatter would only let the noise back in.
    """
    count, size = values.shape
    if count < 2:
        return np.zeros((size, size))
    colour = np.linalg.cholesky(expected)
    white = np.linalg.solve(colour, (values - values.mean(axis=0)).T)
    variances, axes = np.linalg.eigh(white @ white.T / (count - 1))
    significant = variances > chi_square_limit(count - 1, 2.0 + size / 2) / (count - 1)
    extra = np.where(significant, variances - 1, 0.0)
    excess: Array = colour @ axes @ np.diag(extra) @ axes.T @ colour.T
    return excess


def _whole_bias(wholes: list[CurveFit], rises: list[Rise]) -> float:
    """Where a real curve parts the two evaluations for certain, the standard's sum is the ruler."""
    bias = float(np.mean([a.theta_k / b.theta_k - 1 for a, b in zip(wholes, rises, strict=True)]))
    noise = sqrt(sum((rise.theta_u_k / rise.theta_k) ** 2 for rise in rises)) / len(rises)
    return bias if abs(bias) > max(_NEGLIGIBLE_SHARE, 4 * noise) else 0.0


def _try_cut(
    runs: Sequence[CompleteRun],
    targets: list[tuple[float, float]],
    prior: Prior,
    after_s: float,
    tail_from: float,
) -> Cut:
    """Cut each earlier run short and predict it. A real tail is not one exponential: its apparent
    lag depends on the cut, and this is how far and how repeatably the prediction then errs."""
    count = len(runs)
    parts = [
        (trace, replace(periods, end_s=min(periods.fired_at_s + after_s, periods.end_s)))
        for trace, periods in runs
    ]
    any_lag = Prior(prior.exchange, prior.covariance, prior.lag_s, _ANY_LOG_LAG, tail_from)
    lag_s, log_lag_sd = _pool_lags([fit_curve(*part, any_lag) for part in parts])
    prior = Prior(prior.exchange, prior.covariance, lag_s, log_lag_sd, tail_from)
    fits = [fit_curve(*part, prior) for part in parts]
    theta_k, target_variance = np.array(targets).T
    misses = np.array([fit.theta_k for fit in fits]) / theta_k - 1
    own_variance = np.array([fit.theta_u_k**2 for fit in fits])
    noise = max(float(np.mean((own_variance - target_variance) / theta_k**2)), 1e-12)
    bias = float(misses.mean())
    if count < FEWEST_RUNS:  # too few to show a scatter
        remainder = float(np.mean([abs(fit.remaining_k) for fit in fits] / theta_k))
        variance = noise + bias**2 + (0.2 * remainder) ** 2
    else:
        seen = float(np.var(misses, ddof=1)) * student_factor(count - 1) ** 2 * (1 + 1 / count)
        variance = max(seen - noise, 0.0) + noise / count
    # A bias that noise could explain is shrunk, so as not to add that noise to every run.
    bias *= bias**2 / (bias**2 + noise / count)
    return Cut(after_s, tail_from, lag_s, log_lag_sd, bias, sqrt(variance))


def _matrix(array: Array) -> Matrix:
    (a, b), (c, d) = array.tolist()
    return (a, b), (c, d)
