"""From a run's readings to its corrected rise, by the best evaluation that the run supports."""

from __future__ import annotations

from enum import StrEnum
from math import hypot, sqrt

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from firmware.calorimetry.curve import CurveFit, fit_curve
from firmware.calorimetry.fitting import reading_noise_k
from firmware.calorimetry.model import CUTS_S, DEPARTURE, TAILS_FROM, Cut, Model, uninformed_prior
from firmware.calorimetry.onset import is_behind, late_start_s
from firmware.calorimetry.periods import fit_tail, tail_error_k
from firmware.calorimetry.rise import Periods, Rise, corrected_rise
from firmware.calorimetry.standards import Method
from firmware.calorimetry.trace import Trace
from firmware.errors import BadInput

# How wrong an extrapolated remainder may be, with and without earlier runs to check it against.
_LEARNT_REMAINDER_SHARE, _BLIND_REMAINDER_SHARE = 0.002, 0.3
_USUAL_DRIFT_K_PER_MIN = 0.005
# After a usual burn, 60 % of the rise comes no later than this after the time of equal areas.
_DICKINSON_SLACK_S = 2.0


class Kind(StrEnum):
    TEXTBOOK = "textbook"
    LEARNT = "learnt"
    DYNAMIC = "dynamic"
    EXTRAPOLATED = "extrapolated"


class Evaluation(Struct, frozen=True, kw_only=True):
    kind: Kind
    method: Method
    periods: Periods
    theta_k: float
    noise_u_k: float
    shape_u_k: float
    model_u_k: float = 0.0
    sensitivity: tuple[float, float] = (0.0, 0.0)
    """How θ moves with the model's leak and drift. A calibration shares that error."""
    initial_c: float
    final_c: float
    reading_noise_k: float
    textbook: Rise | None = None
    departed: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def complete(self) -> bool:
        return self.periods.main_end_s is not None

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
    if (late_s := late_start_s(trace, periods, found.theta_k)) is None:
        return found
    warning = (
        f"The rise starts late, about {late_s:.0f} s after the firing. "
        "Check that the fuse touches the sample, and look for unburned sample."
    )
    return replace(found, warnings=(*found.warnings, warning))


def _best_evaluation(
    trace: Trace, periods: Periods, method: Method, model: Model | None, leak_per_min: float | None
) -> Evaluation:
    if model is not None and model.jacket_measured and trace.jacket_c is None:
        raise BadInput(
            "The earlier runs have a jacket column and this one has none. "
            "Read them all alike, with --jacket-column none."
        )
    # Whitaker's correction is not an estimate of θ, and needs its own calibration (IS 5.4.2.2).
    if method is Method.WHITAKER and periods.main_end_s is not None:
        model = None
    if periods.main_end_s is None:
        if model is None:
            return _extrapolated(trace, periods, method, leak_per_min)
        return _predicted(trace, periods, method, model)
    textbook = _textbook(trace, periods, method, leak_per_min)
    if model is None:
        return textbook
    learnt = _by_model(trace, periods, method, model)
    if learnt.departed:
        warning = (
            "The heat exchange or mixing of this run departs from the instrument's earlier runs "
            "(ISO 1928 B.2), so it is evaluated on its own. Check the stirrer, the water and that "
            "the bucket's outside is dry."
        )
        return replace(textbook, departed=True, warnings=(*textbook.warnings, warning))
    return replace(learnt, textbook=textbook.textbook, final_c=textbook.final_c)


def _textbook(
    trace: Trace, periods: Periods, method: Method, leak_per_min: float | None
) -> Evaluation:
    assert periods.main_end_s is not None
    rise = corrected_rise(trace, periods, method, leak_per_min)
    fore = trace.between(periods.fore_start_s, periods.fired_at_s)
    warnings = []
    fore_s = periods.fired_at_s - periods.fore_start_s
    if method in (Method.REGNAULT_PFAUNDLER, Method.DICKINSON) and fore_s < 115:
        warnings.append(f"The fore-period lasts only {fore_s:.0f} s, so its drift is uncertain.")
    if (after_s := periods.end_s - periods.main_end_s) < 115:
        warnings.append(f"The after-period lasts only {after_s:.0f} s, so its drift is uncertain.")
    after = trace.between(periods.main_end_s, periods.end_s)
    tail_k = tail_error_k(fit_tail(trace, periods), after, periods.fired_at_s)
    shape_u_k = max(_window_u_k(trace, periods, rise, leak_per_min), tail_k / sqrt(3))
    if shape_u_k > 0.002 * rise.theta_k:
        warnings.append(
            f"The rating periods are not straight: θ is uncertain by {shape_u_k:.4f} K from that."
        )
    return Evaluation(
        kind=Kind.TEXTBOOK,
        method=method,
        periods=periods,
        theta_k=rise.theta_k,
        noise_u_k=rise.theta_u_k,
        shape_u_k=hypot(
            shape_u_k, _sparse_u_k(trace, periods, rise), _slow_burn_u_k(periods, rise)
        ),
        initial_c=rise.initial_c,
        final_c=rise.final_c,
        reading_noise_k=reading_noise_k(fore),
        textbook=rise,
        warnings=tuple(warnings),
    )


def _window_u_k(trace: Trace, periods: Periods, rise: Rise, leak_per_min: float | None) -> float:
    """What θ owes to leftover settling or tail: its shift, beyond noise, on later windows."""
    assert periods.main_end_s is not None
    later = replace(
        periods,
        fore_start_s=periods.fore_start_s + (periods.fired_at_s - periods.fore_start_s) / 3,
        main_end_s=periods.main_end_s + (periods.end_s - periods.main_end_s) / 3,
    )
    assert later.main_end_s is not None
    fore = trace.between(later.fore_start_s, later.fired_at_s)
    if len(fore) < 3 or len(trace.between(later.main_end_s, later.end_s)) < 3:
        return 0.0
    other = corrected_rise(trace, later, rise.method, leak_per_min)
    noise_variance = max(other.theta_u_k**2 - rise.theta_u_k**2, 0.0)
    return 2 * sqrt(max((other.theta_k - rise.theta_k) ** 2 - 6 * noise_variance, 0.0))


def _sparse_u_k(trace: Trace, periods: Periods, rise: Rise) -> float:
    """What few readings leave open: the curve within its largest gap, and drifts never seen."""
    assert periods.main_end_s is not None
    if rise.method is Method.ADIABATIC:
        return 0.0
    run = trace.between(periods.fore_start_s, periods.end_s)
    gap_k_min = float(np.max(np.diff(run.time_s) * np.diff(run.bucket_c), initial=0.0)) / 60
    fore = run.between(periods.fore_start_s, periods.fired_at_s)
    after = run.between(periods.main_end_s, periods.end_s)
    unseen_k = 0.0
    if len(fore) < 3:  # too few to show their own scatter
        minutes = float(np.ptp(fore.time_s)) / 60 or np.inf
        drift_u = max(_USUAL_DRIFT_K_PER_MIN, sqrt(2) * reading_noise_k(after) / minutes)
        unseen_k += drift_u * (rise.dickinson_s - rise.fore.mean_s) / 60
    if len(after) < 2:
        unseen_k += _USUAL_DRIFT_K_PER_MIN * (periods.main_end_s - rise.dickinson_s) / 60
    return hypot(rise.leak_per_min * gap_k_min / 6, unseen_k)


def _slow_burn_u_k(periods: Periods, rise: Rise) -> float:
    """Dickinson's 60 % suits a rise that is steep at first. A slow burn reaches it too late."""
    if rise.method is not Method.DICKINSON or periods.main_end_s is None:
        return 0.0
    fore, after = rise.fore, rise.after
    share = (after.mean_c - rise.main_mean_c) / (after.mean_c - fore.mean_c)  # ISO 1928 B.9
    late_s = (
        rise.dickinson_s - periods.fired_at_s - share * (periods.main_end_s - periods.fired_at_s)
    )
    change_k_per_min = abs(fore.drift_k_per_min - after.drift_k_per_min)
    return change_k_per_min * late_s / 60 if late_s > _DICKINSON_SLACK_S else 0.0


def _predicted(trace: Trace, periods: Periods, method: Method, model: Model) -> Evaluation:
    """The mean of each window's prediction, weighted by how well it did on the earlier runs."""
    after_s = periods.end_s - periods.fired_at_s
    each = [
        _by_model(trace, periods, method, model, model.cut(after_s, tail_from))
        for tail_from in TAILS_FROM
    ]
    weights = [one.theta_u_k**-2 for one in each]
    # The windows share their readings, so their errors are averaged and not taken to cancel.
    theta_k, noise_u_k, shape_u_k = np.average(
        [(one.theta_k, one.noise_u_k, one.shape_u_k) for one in each], axis=0, weights=weights
    ).tolist()
    # What was learnt for this time after the firing does not hold for a curve that is behind.
    departed = each[0].departed or is_behind(trace, periods, theta_k, model.usual_half_s)
    if departed or after_s < CUTS_S[0]:
        shape_u_k = hypot(shape_u_k, _extrapolated(trace, periods, method, None).shape_u_k)
    return replace(
        each[0], theta_k=theta_k, noise_u_k=noise_u_k, shape_u_k=shape_u_k, departed=departed
    )


def _by_model(
    trace: Trace, periods: Periods, method: Method, model: Model, cut: Cut | None = None
) -> Evaluation:
    trace = model.view(trace)
    fit = fit_curve(trace, periods, model.prior(cut=cut))
    surprise = fit_curve(trace, periods, model.prior(with_error=True, cut=cut)).surprise
    bias, u = (cut.bias, cut.u) if cut else (model.whole_bias, model.whole_bias / 2)
    return replace(
        _from_fit(trace, periods, method, fit, Kind.DYNAMIC if cut else Kind.LEARNT),
        theta_k=fit.theta_k / (1 + bias),
        shape_u_k=hypot(_LEARNT_REMAINDER_SHARE * fit.remaining_k, u * fit.theta_k),
        model_u_k=sqrt(float(fit.sensitivity @ np.array(model.error) @ fit.sensitivity)),
        sensitivity=(float(fit.sensitivity[0]), float(fit.sensitivity[1])),
        departed=surprise > DEPARTURE,
    )


def _extrapolated(
    trace: Trace, periods: Periods, method: Method, leak_per_min: float | None
) -> Evaluation:
    fit = fit_curve(trace, periods, uninformed_prior(leak_per_min))
    minutes = (periods.end_s - periods.fired_at_s) / 60
    # With no after-period, a slow tail and the heat leak cannot be told apart.
    leak_u_k = 0.002 * minutes * fit.theta_k
    return replace(
        _from_fit(trace, periods, method, fit, Kind.EXTRAPOLATED),
        shape_u_k=hypot(_BLIND_REMAINDER_SHARE * fit.remaining_k, leak_u_k),
    )


def _from_fit(
    trace: Trace, periods: Periods, method: Method, fit: CurveFit, kind: Kind
) -> Evaluation:
    return Evaluation(
        kind=kind,
        method=method,
        periods=periods,
        theta_k=fit.theta_k,
        noise_u_k=fit.theta_u_k,
        shape_u_k=0.0,
        initial_c=fit.initial_c,
        final_c=fit.initial_c + fit.theta_k,
        reading_noise_k=reading_noise_k(trace.between(periods.fore_start_s, periods.fired_at_s)),
    )
