"""Find the fore-period and the end of the main period from the readings."""

from __future__ import annotations

from dataclasses import replace
from math import ceil, log, sqrt

import numpy as np

from firmware.calorimetry.curve import UNINFORMED, CurveFit, fit_curve
from firmware.calorimetry.firing import LEAST_RISE_K, find_firings_s, undisturbed_until_s
from firmware.calorimetry.fitting import fit_line, reading_noise_k, resolution_k
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.trace import Trace
from firmware.errors import BadInput

LONGEST_MAIN_S = 600.0  # ISO 1928 A.4 and B.4.2
_EVEN_SHARE = 1e-4
# Each length of fore-period, and the change of drift within it, in K/min, that rules it out.
_FORE_LENGTHS_S = {300.0: 0.001, 240.0: 0.001, 180.0: 0.001, 120.0: 0.01, 60.0: 0.01}
_AFTER_LENGTHS_S = (300.0, 240.0, 180.0, 120.0)
_LONGEST_AFTER_S = 600.0
_NEARLY_EVEN_SHARE, _LATE_EVEN_SHARE = 0.0015, 0.01
_HARMLESS_TAIL_SHARE = 0.001
# Readings from longer before the firing add no information about the drift.
LONGEST_SETTLING_S = 600.0
_STRETCH_S, _GENTLE_K_PER_MIN, _GENTLE_BOW_K = 30.0, 0.05, 0.002


def find_periods(
    trace: Trace,
    fired_at_s: float | None = None,
    main_end_s: float | None = None,
    fore_start_s: float | None = None,
) -> Periods:
    """Whichever times are given are kept; the others are found."""
    if fired_at_s is None:
        fired_at_s = find_firings_s(trace)[0]
    first_s, last_s = trace.time_s[[0, -1]].tolist()
    stated_fore_s = first_s if fore_start_s is None else max(fore_start_s, first_s)
    check_periods(trace, Periods(stated_fore_s, fired_at_s, main_end_s, last_s))
    _require_rise(trace, fired_at_s)
    fore_s = _find_fore_start_s(trace, fired_at_s) if fore_start_s is None else stated_fore_s
    stirred_s = _find_stirred_from_s(trace, fore_s, fired_at_s) if fore_start_s is None else None
    latest_s = (main_end_s or fired_at_s) + 4 * LONGEST_MAIN_S
    end_s = undisturbed_until_s(trace, fired_at_s, latest_s)
    if main_end_s is not None:
        end_s = end_s if len(trace.between(main_end_s, end_s)) > 1 else last_s
        end_s = min(end_s, main_end_s + 2 * _LONGEST_AFTER_S)
        return check_periods(trace, Periods(fore_s, fired_at_s, main_end_s, end_s, stirred_s))
    main_end_s = _find_main_end_s(trace, Periods(fore_s, fired_at_s, None, end_s))
    if main_end_s is not None:
        end_s = min(end_s, main_end_s + _LONGEST_AFTER_S)
    return Periods(fore_s, fired_at_s, main_end_s, end_s, stirred_s)


def check_periods(trace: Trace, periods: Periods) -> Periods:
    """Return the periods unchanged, or raise `BadInput` if one of them has no readings."""
    fired_s, main_end_s = periods.fired_at_s, periods.main_end_s
    first_s, last_s = trace.time_s[[0, -1]].tolist()
    span = f"The readings run from {first_s:g} to {last_s:g} s."
    if not first_s <= fired_s < min(last_s, periods.end_s):
        raise BadInput(f"--fired-at-s {fired_s:g} is outside the run. {span}")
    if len(trace.between(periods.fore_start_s, fired_s)) == 0:
        raise BadInput(f"There is no reading between --fore-start-s and the firing. {span}")
    if main_end_s is not None and not (
        main_end_s > fired_s + 60 and len(trace.between(main_end_s, periods.end_s))
    ):
        raise BadInput(
            f"--main-end-s must be in the run, over a minute after the firing at {fired_s:g} s. "
            + span
        )
    return periods


def main_period_s(fit: CurveFit, elapsed_s: float, share: float = _EVEN_SHARE) -> float:
    """The time after firing at which only `share` of the rise is still to come.

    With a noisy probe, the increments of ISO 1928 B.4.2 are lost in the noise minutes before the
    water is mixed. The fitted decay of the tail can be used at any noise.
    """
    remaining_k = max(abs(fit.remaining_k), 1e-30)
    return elapsed_s + fit.lag_s * log(remaining_k / (share * max(fit.theta_k, LEAST_RISE_K)))


def fit_tail(trace: Trace, periods: Periods) -> CurveFit:
    """A fit with no earlier runs, starting where the tail is still well above the noise."""
    fore = trace.between(periods.fore_start_s, periods.fired_at_s)
    run = trace.between(periods.fired_at_s, periods.end_s)
    top_c = float(np.median(run.bucket_c[-max(len(run) // 5, 1) :]))
    rise_k = top_c - float(fore.bucket_c.mean())
    noise_k = max(reading_noise_k(fore), _least_noise_k(trace, periods.fired_at_s))
    clear_k = min(30 * noise_k, 0.4 * rise_k)
    clear_s = float(np.diff(run.time_s)[run.bucket_c[1:] < top_c - clear_k].sum())
    tail_from = min(UNINFORMED.tail_from, clear_s / (periods.end_s - periods.fired_at_s))
    return fit_curve(trace, periods, replace(UNINFORMED, tail_from=tail_from))


def tail_error_k(fit: CurveFit, after: Trace, fired_at_s: float) -> float:
    """The error of the standard method's θ, caused by the part of the rise in the after-period."""
    to_end_s = after.time_s[-1] - after.time_s
    tail = Trace(after.time_s, fit.remaining_k * np.exp(np.minimum(to_end_s / fit.lag_s, 50.0)))
    return abs(fit_line(tail).at(fired_at_s + fit.lag_s))


def _require_rise(trace: Trace, fired_at_s: float) -> None:
    before = trace.between(fired_at_s - 300, fired_at_s)
    after = trace.between(fired_at_s + 1e-3, fired_at_s + 900)
    if len(before) == 0 or len(after) == 0:
        raise BadInput(
            f"There are no readings on one side of the firing at {fired_at_s:g} s. "
            "Check --fired-at-s and --time-unit."
        )
    line = fit_line(before.between(min(fired_at_s - 120, before.time_s[-1]), fired_at_s))
    drift_k = max(line.drift_k_per_min - 2 * line.drift_u_k_per_min, 0) / 60
    risen_k = after.bucket_c - line.at(fired_at_s) - drift_k * (after.time_s - fired_at_s)
    if np.quantile(risen_k, 0.8) < max(LEAST_RISE_K, 3 * reading_noise_k(before)):
        raise BadInput(
            f"The temperature does not rise after {fired_at_s:g} s, so nothing burned there. "
            "Check --fired-at-s and --temperature-column."
        )


def _find_fore_start_s(trace: Trace, fired_at_s: float) -> float:
    """The longest stretch before firing, up to five minutes, in which the settling is over."""
    start_s = first_s = float(trace.time_s[0])
    for length_s, limit_k_per_min in _FORE_LENGTHS_S.items():
        fore = trace.between(max(fired_at_s - length_s, first_s), fired_at_s)
        if len(fore) < 3 and length_s < max(_FORE_LENGTHS_S):
            break
        start_s = max(fired_at_s - length_s, first_s)
        middle_s = (start_s + fired_at_s) / 2
        halves = fore.between(start_s, middle_s), fore.between(middle_s, fired_at_s)
        if min(map(len, halves)) < 2:
            break
        first, second = map(fit_line, halves)
        noise_k = max(reading_noise_k(halves[1]), _least_noise_k(trace, fired_at_s))
        noise = noise_k * sqrt(24 / len(halves[1])) * 60 / (middle_s - start_s)
        if abs(first.drift_k_per_min - second.drift_k_per_min) <= max(limit_k_per_min, 3 * noise):
            break
    return start_s


def _find_stirred_from_s(trace: Trace, fore_s: float, fired_at_s: float) -> float | None:
    """How far back from the fore-period the readings change as gently as late settling does."""
    noise_k = max(reading_noise_k(trace.between(fore_s, fired_at_s)), resolution_k(trace))
    start_s = None
    for from_s in np.arange(fore_s - _STRETCH_S, fired_at_s - LONGEST_SETTLING_S, -_STRETCH_S):
        stretch = trace.between(from_s, from_s + 2 * _STRETCH_S)
        if from_s < trace.time_s[0] + _STRETCH_S or len(stretch) < 4:
            break
        line = fit_line(stretch)
        bow_k = max(abs(stretch.bucket_c - [line.at(each) for each in stretch.time_s]))
        if abs(line.drift_k_per_min) > _GENTLE_K_PER_MIN or bow_k > 4 * noise_k + _GENTLE_BOW_K:
            break
        start_s = float(from_s)
    return start_s


def _least_noise_k(trace: Trace, fired_at_s: float) -> float:
    """A floor on the noise, from the resolution and, for a sparse fore-period, later readings."""
    later = trace.between(fired_at_s + 300, fired_at_s + 900)
    few = len(trace.between(fired_at_s - 300, fired_at_s)) < 12
    return max(resolution_k(trace) / 3, reading_noise_k(later) if few else 0.0)


def _find_main_end_s(trace: Trace, periods: Periods) -> float | None:
    """The main period's ideal end, or an adequate earlier one that leaves an after-period."""
    fired_s, elapsed_s = periods.fired_at_s, periods.end_s - periods.fired_at_s
    if len(trace.between(fired_s + 1e-3, periods.end_s)) < 4:
        return None
    fit = fit_tail(trace, periods)
    ideal_s = max(120.0, 60.0 * ceil(main_period_s(fit, elapsed_s) / 60))
    least_s = main_period_s(fit, elapsed_s, _NEARLY_EVEN_SHARE)
    # The standards end the main period at ten minutes, even where a slow tail is left.
    least_s = min(least_s, max(LONGEST_MAIN_S, main_period_s(fit, elapsed_s, _LATE_EVEN_SHARE)))
    main_end_s = None
    for after_s in _AFTER_LENGTHS_S:
        main_s = min(ideal_s, elapsed_s - after_s)
        after = trace.between(fired_s + main_s, periods.end_s)
        if main_s < max(least_s, 120.0) or len(after) < 3:
            continue
        main_end_s = float(after.time_s[0])
        # A shorter after-period holds less of the tail, but gives a noisier slope.
        noise_k = sqrt(fit_line(after).variance_at(fired_s))
        if tail_error_k(fit, after, fired_s) <= max(_HARMLESS_TAIL_SHARE * fit.theta_k, noise_k):
            break
    return main_end_s
