"""Choose how a run's corrected rise θ is found, and find it. See docs/estimator.md."""

from __future__ import annotations

from enum import StrEnum
from math import hypot, sqrt

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from firmware.calorimetry.curve import fit_curve
from firmware.calorimetry.estimator import Estimate, estimate
from firmware.calorimetry.fitting import reading_noise_k
from firmware.calorimetry.learning import learn_response
from firmware.calorimetry.model import Model, uninformed_prior
from firmware.calorimetry.onset import is_behind, late_start_s
from firmware.calorimetry.rise import USUAL_LAG_S, Periods, Rise, corrected_rise
from firmware.calorimetry.single_lag import single_lag_estimate
from firmware.calorimetry.standards import Method
from firmware.calorimetry.trace import Trace
from firmware.errors import BadInput

SHORTEST_PREDICTION_S = 120.0
# The relative error of an extrapolated remainder, when there are no earlier runs to check it.
_EXTRAPOLATION_ERROR_SHARE = 0.3
_NOTABLE_SHARE = 0.002
# Two readings show no scatter. Extending their line over the main period about triples this error.
_MANUAL_READING_U_K = 0.001
_DEPARTED = (
    "The heat exchange or mixing in this run differs from that in the instrument's earlier runs "
    "(ISO 1928 B.2), so the learnt model is not used. Check the stirrer, the water and that "
    "the bucket's outside is dry."
)


class Kind(StrEnum):
    TEXTBOOK = "textbook"
    LEARNT = "learnt"
    DYNAMIC = "dynamic"
    EXTRAPOLATED = "extrapolated"
    FITTED = "fitted"
    """Fitted to the run alone: it does not match the model, and has no steady fore-period."""

    @property
    def label(self) -> str:
        return "standard method" if self is Kind.TEXTBOOK else self.value


class Evaluation(Struct, frozen=True, kw_only=True):
    kind: Kind
    method: Method
    periods: Periods
    theta_k: float
    noise_u_k: float
    shape_u_k: float
    model_u_k: float = 0.0
    sensitivity: tuple[float, float] = (0.0, 0.0)
    """How θ moves with the leak and drift of a single-lag model."""
    model_errors_k: tuple[float, ...] = ()
    """The independent parts of `model_u_k`. A calibration by the same model shares them."""
    initial_c: float
    final_c: float
    reading_noise_k: float
    textbook: Rise | None = None
    """The standard method's calculation, if the run has both rating periods."""
    departed: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def complete(self) -> bool:
        return self.periods.main_end_s is not None

    @property
    def mean_c(self) -> float:
        return (self.initial_c + self.final_c) / 2

    @property
    def theta_u_k(self) -> float:
        return hypot(self.noise_u_k, self.shape_u_k, self.model_u_k)


def evaluate(
    trace: Trace,
    periods: Periods,
    method: Method,
    model: Model | None = None,
    leak_per_min: float | None = None,
) -> Evaluation:
    """`leak_per_min` is the stated heat leak of an adiabatic instrument."""
    found = _best_evaluation(trace, periods, method, model, leak_per_min)
    if (late_s := late_start_s(trace, periods, found.theta_k)) is not None:
        warning = (
            f"The rise starts late, about {late_s:.0f} s after the firing. "
            "Check that the fuse touches the sample, and look for unburned sample."
        )
    elif model is not None and is_behind(trace, periods, found.theta_k, model.usual_half_s):
        warning = (
            "The rise is slower than in the instrument's earlier runs. The sample may have burned "
            "slowly: look for soot and unburned sample, and check the stirrer."
        )
    else:
        return found
    return replace(found, warnings=(*found.warnings, warning))


def _best_evaluation(
    trace: Trace, periods: Periods, method: Method, model: Model | None, leak_per_min: float | None
) -> Evaluation:
    if model is not None and model.jacket_measured and trace.jacket_c is None:
        raise BadInput(
            "The earlier runs have a jacket column and this one has none. "
            "Read them all without it, using --jacket-column none."
        )
    # Whitaker's correction is not an estimate of θ, and needs its own calibration (IS 5.4.2.2).
    if method is Method.WHITAKER and periods.main_end_s is not None:
        model = None
    if periods.main_end_s is None:
        if model is None:
            return _extrapolated(trace, periods, method, leak_per_min)
        return _predicted(trace, periods, method, model)
    if model is None:
        return _without_model(trace, periods, method, leak_per_min)
    learnt = _by_model(trace, periods, method, model, Kind.LEARNT)
    if learnt.departed:
        alone = _without_model(trace, periods, method, leak_per_min, model.whole_bias)
        return replace(alone, departed=True, warnings=(*alone.warnings, _DEPARTED))
    if periods.settling_modelled:
        return learnt
    rise = corrected_rise(trace, periods, method, leak_per_min)
    return replace(learnt, textbook=rise, final_c=rise.final_c)


def _without_model(
    trace: Trace, periods: Periods, method: Method, leak: float | None, whole_bias: float = 0.0
) -> Evaluation:
    """The standard method's θ, which assumes a linear drift and completely mixed water.

    The estimator assumes neither. Run on these readings alone, it gives the uncertainty of that θ.
    """
    assert periods.main_end_s is not None
    if len(trace.between(periods.fired_at_s + 1e-3, periods.main_end_s - 1e-3)) == 0:
        return _from_period_ends(trace, periods, method, leak)
    stated_leak = (leak or 0.0) if method is Method.ADIABATIC else None
    fit = estimate(trace, periods, learn_response([(trace, periods)], stated_leak), alone=True)
    fitted = _from_estimate(trace, periods, method, fit, Kind.FITTED, whole_bias)
    fitted = replace(
        fitted,
        shape_u_k=hypot(fitted.shape_u_k, fitted.model_u_k),
        model_u_k=0.0,
        model_errors_k=(),
    )
    if periods.settling_modelled:
        return fitted
    rise = corrected_rise(trace, periods, method, leak)
    warnings = []
    fore_s = periods.fired_at_s - periods.fore_start_s
    if method in (Method.REGNAULT_PFAUNDLER, Method.DICKINSON) and fore_s < 115:
        warnings.append(f"The fore-period lasts only {fore_s:.0f} s, so its drift is uncertain.")
    if (after_s := periods.end_s - periods.main_end_s) < 115:
        warnings.append(f"The after-period lasts only {after_s:.0f} s, so its drift is uncertain.")
    apart_k = 0.0 if method is Method.WHITAKER else abs(rise.theta_k - fitted.theta_k)
    if apart_k > max(_NOTABLE_SHARE * rise.theta_k, 3 * rise.theta_u_k, 2 * fit.u_k):
        warnings.append(
            f"The drift is not constant in a rating period, which adds {apart_k:.4f} K to u(θ)."
        )
    u_k = hypot(fit.u_k, apart_k, _gap_u_k(trace, periods, rise))
    return replace(
        fitted,
        kind=Kind.TEXTBOOK,
        theta_k=rise.theta_k,
        noise_u_k=rise.theta_u_k,
        shape_u_k=sqrt(max(u_k**2 - rise.theta_u_k**2, 0.0)),
        initial_c=rise.initial_c,
        final_c=rise.final_c,
        textbook=rise,
        warnings=tuple(warnings),
    )


def _from_period_ends(
    trace: Trace, periods: Periods, method: Method, leak: float | None
) -> Evaluation:
    """With no readings in the main period there is no curve to fit, so a usual one is assumed."""
    rise = corrected_rise(trace, periods, method, leak)
    # The true lag may differ from the usual one by about its own size.
    lag_u_k = abs(rise.fore.drift_k_per_min - rise.after.drift_k_per_min) * USUAL_LAG_S / 60
    warning = (
        "There are no readings within the main period, so the heat exchange assumes that 63 % of "
        f"the rise took {USUAL_LAG_S:.0f} s. The drifts and the end of the rise cannot be checked, "
        "so θ is approximate."
    )
    return Evaluation(
        kind=Kind.TEXTBOOK,
        method=method,
        periods=periods,
        theta_k=rise.theta_k,
        noise_u_k=hypot(rise.theta_u_k, 3 * _MANUAL_READING_U_K),
        shape_u_k=hypot(lag_u_k, _NOTABLE_SHARE * rise.theta_k),
        initial_c=rise.initial_c,
        final_c=rise.final_c,
        reading_noise_k=_MANUAL_READING_U_K,
        textbook=rise,
        warnings=(warning,),
    )


def _gap_u_k(trace: Trace, periods: Periods, rise: Rise) -> float:
    """The heat exchange depends on the curve within the largest gap between readings."""
    run = trace.between(periods.fore_start_s, periods.end_s)
    gap_k_min = float(np.max(np.diff(run.time_s) * np.diff(run.bucket_c), initial=0.0)) / 60
    return 0.0 if rise.method is Method.ADIABATIC else rise.leak_per_min * gap_k_min / 6


def _predicted(trace: Trace, periods: Periods, method: Method, model: Model) -> Evaluation:
    found = _by_model(trace, periods, method, model, Kind.DYNAMIC)
    # A sample that is still burning adds heat that the learnt curve cannot predict.
    departed = found.departed or is_behind(trace, periods, found.theta_k, model.usual_half_s)
    if departed or periods.end_s - periods.fired_at_s < SHORTEST_PREDICTION_S:
        unreliable = _extrapolated(trace, periods, method, None)
        found = replace(found, shape_u_k=hypot(found.shape_u_k, unreliable.shape_u_k))
    return replace(found, departed=departed)


def _by_model(
    trace: Trace, periods: Periods, method: Method, model: Model, kind: Kind
) -> Evaluation:
    trace = model.view(trace)
    if model.response is None:
        found, bias = single_lag_estimate(trace, periods, model), 0.0
    else:
        found, bias = estimate(trace, periods, model.response), model.whole_bias
    evaluation = _from_estimate(trace, periods, method, found, kind, bias)
    return replace(evaluation, departed=found.departed)


def _extrapolated(
    trace: Trace, periods: Periods, method: Method, leak_per_min: float | None
) -> Evaluation:
    fit = fit_curve(trace, periods, uninformed_prior(leak_per_min))
    minutes = (periods.end_s - periods.fired_at_s) / 60
    # With no after-period, a slow tail and the heat leak cannot be told apart.
    leak_u_k = 0.002 * minutes * fit.theta_k
    shape_u_k = hypot(_EXTRAPOLATION_ERROR_SHARE * fit.remaining_k, leak_u_k)
    found = Estimate(fit.theta_k, fit.theta_u_k, shape_u_k, np.zeros(0), fit.initial_c)
    return _from_estimate(trace, periods, method, found, Kind.EXTRAPOLATED)


def _from_estimate(
    trace: Trace, periods: Periods, method: Method, found: Estimate, kind: Kind, bias: float = 0.0
) -> Evaluation:
    return Evaluation(
        kind=kind,
        method=method,
        periods=periods,
        theta_k=found.theta_k / (1 + bias),
        noise_u_k=found.probe_u_k,
        shape_u_k=found.calorimeter_u_k,
        model_u_k=float(np.linalg.norm(found.model_errors_k)),
        model_errors_k=tuple(found.model_errors_k.tolist()),
        initial_c=found.initial_c,
        final_c=found.initial_c + found.theta_k,
        reading_noise_k=reading_noise_k(trace.between(periods.fore_start_s, periods.fired_at_s)),
    )
