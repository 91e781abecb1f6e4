"""Learn an instrument's `Response` from its complete runs, by restricted maximum likelihood.

Each iteration first updates the coefficients of the equation by least squares, and then the
variances of the disturbances by Fisher scoring. docs/estimator.md explains the priors.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from firmware.calorimetry.blocks import TypicalRun, blocks_of, mixing_lag_s, observed_rise_k
from firmware.calorimetry.onset import rise_time_s
from firmware.calorimetry.response import (
    DRIFT,
    EVAPORATION,
    JACKET_WITH_START,
    LAGS,
    LEAK,
    ROOM_LEAK,
    SETTLING,
    SETTLING_SHAPE,
    SHAPE,
    THETA,
    Disturbance,
    Equations,
    Response,
    RunModel,
)
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.trace import Array, Trace

CompleteRun = tuple[Trace, Periods]

# The prior of each disturbance: its typical size, and one standard deviation as a factor.
_SIZES = {
    Disturbance.NOISE: (1.0, 1.6),
    Disturbance.PROBE_WANDER: (3e-4, 4.0),
    Disturbance.DRIFT_WANDER: (1.5e-4, 4.0),
    Disturbance.DRIFT: (5e-5, 4.0),
    Disturbance.LEAK: (0.02, 1.6),  # ISO 1928 B.2 allows ±3 %
    Disturbance.LAG: (0.02, 2.5),
    Disturbance.QUICK_PART: (0.005, 4.0),
    Disturbance.SLOW_PART: (0.003, 4.0),
    Disturbance.UNEVEN_MIXING: (0.002, 6.0),
    Disturbance.SETTLING_SHAPE: (0.05, 2.5),
}
_UNMEASURED_JACKET_K_PER_MIN = 1e-3
STATED_LEAK_SHARE, _ROOM_LEAK_SD = 0.4, 0.001
_SETTLING_SHAPE_SDS = 0.3, 1.0
# Evaporation can only add to the leak.
_EVAPORATION_SHARE, _EVAPORATION_SHARE_SD = 0.15, 0.25
# Candidate priors for how far r's time constants extend beyond the mixing lag, as a width in their
# logarithm. A wider prior leaves θ less certain, so the readings must favour it by these odds.
_TAIL_WIDTHS = {0.26: 1.0, 0.36: 3.0, 0.5: 10.0, 0.7: 30.0}
_MOST_STEPS, _LARGEST_STEP, _SETTLED = 30, 1.5, 0.1


def learn_response(runs: Sequence[CompleteRun], leak_per_min: float | None) -> Response:
    """An adiabatic jacket hides the heat leak, so there it is stated as `leak_per_min`."""
    rises_k = [observed_rise_k(*run) for run in runs]
    sized = [(*run, rise_k) for run, rise_k in zip(runs, rises_k, strict=True)]
    lag_s = float(np.median([mixing_lag_s(*each) for each in sized]))
    halves_s = [rise_time_s(*each) for each in sized]
    ends_c = [np.interp([p.fired_at_s, p.end_s], t.time_s, t.bucket_c) for t, p in runs]
    start_c, end_c = np.mean(ends_c, axis=0).tolist()
    typical = TypicalRun(float(np.median(halves_s)), start_c, room_c=end_c)
    curves = [
        RunModel(blocks_of(*each, typical), half_s, lag_s)
        for each, half_s in zip(sized, halves_s, strict=True)
    ]
    jacket_measured = runs[0][0].jacket_c is not None
    prior = partial(_coefficient_prior, jacket_measured, leak_per_min)
    usual, log_sd = _size_prior(jacket_measured or leak_per_min is not None)

    coefficients, log_variances = prior(0.0, 1.0)[0], usual
    unknowns = [(rise_k, 0.0) for rise_k in rises_k]
    for step in range(_MOST_STEPS):
        equations = [c.equations(coefficients, *u) for c, u in zip(curves, unknowns, strict=True)]
        variances = np.exp(log_variances)
        solved = [each.solve(each.covariance(variances)) for each in equations]
        precisions = [precision for _, precision in solved]
        targets = [_centred(e, w) for e, (w, _) in zip(equations, solved, strict=True)]
        change, root = _shared_step(equations, precisions, targets, coefficients, prior)
        coefficients = coefficients + change
        score, information = (usual - log_variances) / log_sd**2, np.diag(log_sd**-2)
        unknowns = []
        for each, (weights, precision), target in zip(equations, solved, targets, strict=True):
            found = weights @ (each.target - each.shared @ change)
            unknowns.append((float(found[THETA]), float(found[SETTLING])))
            residuals = target - each.shared @ change
            run_score, run_information = _fisher_terms(each, precision, residuals, root, variances)
            score, information = score + run_score, information + run_information
        move = np.clip(np.linalg.solve(information, score), -_LARGEST_STEP, _LARGEST_STEP)
        if step > 0:
            log_variances = log_variances + move * (1.0 if step < 8 else 0.5)
        if step > 2 and np.abs(move).max() < _SETTLED:
            break
    return Response(
        lag_s=lag_s,
        usual=typical,
        coefficients=tuple(coefficients.tolist()),
        coefficients_root=_table(root),
        sizes=tuple(np.exp(log_variances / 2).tolist()),
        log_variances_root=_table(_root_of_inverse(information)),
    )


def _fisher_terms(
    equations: Equations, precision: Array, residuals: Array, root: Array, variances: Array
) -> tuple[Array, Array]:
    """One run's gradient of the log-likelihood in the log variances, and its Fisher information."""
    weighted, scaled = precision @ residuals, variances * equations.scales
    # "Restricted": scatter that the fitted coefficients absorb must not make the variances low.
    absorbed = precision @ equations.shared @ root
    products = (precision - absorbed @ absorbed.T) @ equations.kernels
    products *= scaled[:, None, None]
    observed = scaled * (equations.kernels @ weighted @ weighted)
    flat = products.reshape(len(variances), -1)
    information = flat @ products.transpose(0, 2, 1).reshape(flat.shape).T / 2
    return (observed - np.trace(products, axis1=1, axis2=2)) / 2, information


def _centred(equations: Equations, weights: Array) -> Array:
    """The target less its fitted level and rise, to avoid a loss of floating-point precision."""
    centred: Array = equations.target - equations.own[:, :2] @ (weights[:2] @ equations.target)
    return centred


def _shared_step(
    equations: list[Equations],
    precisions: list[Array],
    targets: list[Array],
    coefficients: Array,
    prior: Callable[[float, float], tuple[Array, Array]],
) -> tuple[Array, Array]:
    """The change in the coefficients under the best-supported prior, and their covariance root."""
    weighted = [each.shared.T @ p for each, p in zip(equations, precisions, strict=True)]
    information = np.sum([w @ e.shared for w, e in zip(weighted, equations, strict=True)], axis=0)
    score = np.sum([w @ target for w, target in zip(weighted, targets, strict=True)], axis=0)
    leak = float(coefficients[LEAK] + coefficients[ROOM_LEAK])
    candidates = []
    for width, odds in _TAIL_WIDTHS.items():
        centre, sd = prior(leak, width)
        to_centre = centre - coefficients
        root = _root_of_inverse(np.eye(len(sd)) + information * np.outer(sd, sd))
        gained = root.T @ (sd * (score - information @ to_centre))
        evidence = to_centre @ (score - information @ to_centre / 2) + gained @ gained / 2
        evidence += np.linalg.slogdet(root)[1] - np.log(odds)
        candidates.append((evidence, to_centre + sd * (root @ gained), sd[:, None] * root))
    return max(candidates, key=lambda each: each[0])[1:]


def _coefficient_prior(
    jacket_measured: bool, stated_leak: float | None, leak: float, width: float
) -> tuple[Array, Array]:
    """The prior mean and standard deviation of each coefficient, given the present `leak`."""
    centre, sd = np.zeros(SHAPE.stop), np.zeros(SHAPE.stop)
    sd[ROOM_LEAK], sd[SETTLING_SHAPE] = _ROOM_LEAK_SD, _SETTLING_SHAPE_SDS
    if stated_leak is None:
        centre[LEAK], sd[LEAK], sd[DRIFT] = 0.003, 0.01, 0.02
    elif jacket_measured:
        centre[LEAK], sd[LEAK], sd[DRIFT] = stated_leak, STATED_LEAK_SHARE * stated_leak, 0.003
    else:  # with an unmeasured adiabatic jacket, only the leak to the room is visible
        sd[LEAK], sd[DRIFT] = _ROOM_LEAK_SD, 0.003
    centre[EVAPORATION] = _EVAPORATION_SHARE * max(leak, 0.0)
    sd[EVAPORATION] = _EVAPORATION_SHARE_SD * abs(leak)
    # The bucket is filled at a fixed temperature, or a fixed amount below the jacket, or between.
    centre[JACKET_WITH_START], sd[JACKET_WITH_START] = leak / 2, abs(leak) / 2
    centre[SHAPE] = np.where(LAGS == 1, 0.5, 0.0)
    sd[SHAPE] = 0.3 * np.exp(-((np.log(np.maximum(LAGS, 1)) / width) ** 2) / 2)
    return centre, sd


def _size_prior(jacket_known: bool) -> tuple[Array, Array]:
    """The mean and the standard deviation of the logarithm of each variance."""
    sizes, factors = np.array([_SIZES[each] for each in Disturbance]).T
    if not jacket_known:
        sizes[Disturbance.DRIFT] = _UNMEASURED_JACKET_K_PER_MIN
    return 2 * np.log(sizes), 2 * np.log(factors)


def _root_of_inverse(information: Array) -> Array:
    values, axes = np.linalg.eigh((information + information.T) / 2)
    root: Array = axes / np.sqrt(np.maximum(values, 1e-6))
    return root


def _table(matrix: Array) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))
