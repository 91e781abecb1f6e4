"""Evaluation with a single-lag model, so that a trace exported with one keeps its θ.

No such model is learnt any more. Do not change these equations.
"""

from __future__ import annotations

import dataclasses
from math import hypot, sqrt

import numpy as np
from msgspec.structs import astuple

from firmware.calorimetry.curve import fit_curve
from firmware.calorimetry.estimator import Estimate
from firmware.calorimetry.fitting import chi_square_limit
from firmware.calorimetry.model import Cut, Model
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.trace import Trace

_DEPARTURE = chi_square_limit(3, 3.1)
_TAILS_FROM = (0.55, 0.4, 0.2)
_REMAINDER_SHARE = 0.002


def single_lag_estimate(trace: Trace, periods: Periods, model: Model) -> Estimate:
    """A run that is cut short is predicted from three windows of its tail."""
    if periods.main_end_s is not None:
        return _fitted(trace, periods, model, None)
    after_s = periods.end_s - periods.fired_at_s
    each = [_fitted(trace, periods, model, _cut(model, after_s, share)) for share in _TAILS_FROM]
    theta_k, probe_u_k, calorimeter_u_k = np.average(
        [(one.theta_k, one.probe_u_k, one.calorimeter_u_k) for one in each],
        axis=0,
        weights=[one.u_k**-2 for one in each],
    ).tolist()
    return dataclasses.replace(
        each[0], theta_k=theta_k, probe_u_k=probe_u_k, calorimeter_u_k=calorimeter_u_k
    )


def _fitted(trace: Trace, periods: Periods, model: Model, cut: Cut | None) -> Estimate:
    priors = [model.prior(), model.prior(with_error=True)]
    bias, u = model.whole_bias, model.whole_bias / 2
    if cut is not None:
        priors = [
            dataclasses.replace(
                prior, lag_s=cut.lag_s, log_lag_sd=cut.log_lag_sd, tail_from=cut.tail_from
            )
            for prior in priors
        ]
        bias, u = cut.bias, cut.u
    fit, tested = (fit_curve(trace, periods, prior) for prior in priors)
    model_u_k = sqrt(float(fit.sensitivity @ np.array(model.error) @ fit.sensitivity))
    return Estimate(
        theta_k=fit.theta_k / (1 + bias),
        probe_u_k=fit.theta_u_k,
        calorimeter_u_k=hypot(_REMAINDER_SHARE * fit.remaining_k, u * fit.theta_k),
        model_errors_k=np.array([model_u_k]),
        initial_c=fit.initial_c,
        departure=tested.prior_conflict / _DEPARTURE,
    )


def _cut(model: Model, after_s: float, tail_from: float) -> Cut:
    alike = [astuple(cut) for cut in model.cuts if cut.tail_from == tail_from]
    times_s, *columns = zip(*alike, strict=True)
    return Cut(after_s, *(float(np.interp(after_s, times_s, column)) for column in columns))
