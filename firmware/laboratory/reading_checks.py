"""The requirements that are checked on a run's readings: steadiness, jacket and thermometer."""

from __future__ import annotations

from collections.abc import Iterable
from math import sqrt

import numpy as np
from msgspec.structs import replace

from firmware.calorimetry.conformity import Check, Scope, at_most, scoped, within
from firmware.calorimetry.evaluation import Evaluation
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.standards import JacketMode, Limit, Span, Standard, SteadyRule
from firmware.calorimetry.steady import check_steadiness
from firmware.calorimetry.trace import Trace
from firmware.records.entries import Ending, Run

# The standards read the thermometer once or twice a minute, and so average that long.
_READING_S, _JACKET_MEAN_S = 30, 10
_STEADY_AFTER = "Steady after-period"
_RESOLUTION = f"Thermometer resolution (noise of a {_READING_S} s mean)"
# A rating period is tested again after the run. This margin keeps noise alone from failing it.
_RETEST_MARGIN = 1.5
# A few readings may be missing at the ends of a full period; a step cuts off more.
_FULL_PERIOD_SHARE = 0.9
# No setting of the adiabatic control explains a drift of this many times its limit.
_FAULTY_DRIFTS = 4.0
_LOWEST_LEAK_PER_MIN = 0.002


def reading_checks(
    run: Run, ending: Ending, trace: Trace, evaluation: Evaluation
) -> tuple[Check, ...]:
    standard, mode, periods = run.standard, run.setup.jacket, evaluation.periods
    rule, window, stair_k = standard.steady_rule(mode), standard.oxygen, ending.stair_k
    oxygen = Span(window.clause, window.low_mpa, window.high_mpa)
    fore = trace.between(periods.fore_start_s, periods.fired_at_s)
    noise_k = max(evaluation.reading_noise_k / sqrt(_READING_S), stair_k)
    checks = [
        *within(oxygen, "Oxygen pressure", ending.marks.oxygen_mpa, "MPa"),
        _fore_check(fore, periods, rule, stair_k),
        *scoped(Scope.INSTRUMENT, at_most(standard.resolution_k, _RESOLUTION, noise_k, "K")),
    ]
    if mode is JacketMode.STATIC:
        checks += _static_checks(standard, trace, evaluation)
    else:
        checks += _jacket_checks(run, trace, periods)
    if mode is JacketMode.ADIABATIC:
        checks += _adiabatic_checks(standard, trace, evaluation)
    if periods.main_end_s is not None:
        after = trace.between(periods.main_end_s, periods.end_s)
        checks.append(_steady_check(_STEADY_AFTER, after, rule, stair_k))
        length = at_most(standard.main_period_s, "Length of the main period", main_s(periods), "s")
        checks += if_settled(length, checks)
    return tuple(checks)


def with_scope(check: Check) -> Check:
    """Earlier releases stored no scope, so that a thermometer's resolution looks like a failure."""
    return replace(check, scope=Scope.INSTRUMENT) if check.what == _RESOLUTION else check


def if_settled(on_length: Iterable[Check], of_runs: Iterable[Check]) -> list[Check]:
    """The main period ends when the drift is steady again (ISO 1928 B.4.2).

    So its length is shown to be right only if each after-period is shown to be steady.
    """
    unsteady = [check for check in of_runs if check.what == _STEADY_AFTER and not check.met]
    if not unsteady:
        return list(on_length)
    scope = Scope.RUN if any(check.failed for check in unsteady) else Scope.INSTRUMENT
    doubt = "; not shown to end in a steady state"
    return [
        replace(check, measured=check.measured + doubt, met=None, scope=scope)
        if check.met
        else check
        for check in on_length
    ]


def main_s(periods: Periods) -> int | None:
    return None if periods.main_end_s is None else round(periods.main_end_s - periods.fired_at_s)


def _fore_check(fore: Trace, periods: Periods, rule: SteadyRule, stair_k: float) -> Check:
    what = "Steady fore-period"
    if not periods.settling_modelled:
        return _steady_check(what, fore, rule, stair_k)
    if rule.on_slope:
        return _steady_check(what, fore, rule, stair_k, may_bend=True)
    measured = "not tested; dynamic timing models the settling"
    return Check(
        rule.clause, what, f"≤ {rule.limit_k_per_min:g} K/min", measured, None, Scope.METHOD
    )


def _steady_check(
    what: str, period: Trace, rule: SteadyRule, stair_k: float, may_bend: bool = False
) -> Check:
    found = check_steadiness(period, rule, stair_k)
    measured = f"{found.measured_k_per_min:.5f} K/min"
    met: bool | None = found.measured_k_per_min <= rule.limit_k_per_min
    if not found.literal:
        steady = check_steadiness(period, rule, stair_k, _RETEST_MARGIN, may_bend).steady
        met = None if steady else False
        measured += f"; too noisy for this limit; statistically {'' if steady else 'not '}steady"
    if (length_s := float(np.ptp(period.time_s))) < _FULL_PERIOD_SHARE * rule.window_s:
        met, measured = False, f"{measured}; only {length_s:.0f} s of {rule.window_s:.0f} s"
    scope = Scope.INSTRUMENT if met is None else Scope.RUN
    return Check(rule.clause, what, f"≤ {rule.limit_k_per_min:g} K/min", measured, met, scope)


def _jacket_checks(run: Run, trace: Trace, periods: Periods) -> list[Check]:
    whole = trace.between(periods.fore_start_s, periods.end_s)
    follows = run.setup.jacket is JacketMode.ADIABATIC
    what = "Largest jacket-to-bucket difference" if follows else "Largest jacket deviation"
    if whole.jacket_c is None:
        return at_most(run.standard.jacket_k, what, None, "K")
    errors_k = whole.jacket_c - (whole.bucket_c if follows else whole.jacket_c.mean())
    means_k = np.convolve(errors_k, np.ones(_JACKET_MEAN_S) / _JACKET_MEAN_S, "valid")
    return at_most(run.standard.jacket_k, what, float(np.abs(means_k).max()), "K")


def _static_checks(standard: Standard, trace: Trace, evaluation: Evaluation) -> list[Check]:
    if not standard.allows_static:
        allowed = "isoperibol or adiabatic"
        return [Check(standard.static_clause, "Jacket", allowed, "static", False, Scope.INSTRUMENT)]
    if standard.static_rise_clause is None:
        return []
    periods, rise, what = evaluation.periods, evaluation.textbook, "Rise of the static jacket"
    leak_per_min = max(rise.leak_per_min if rise else 0.0, _LOWEST_LEAK_PER_MIN)
    # ISO 1928 B.2 gives 0.16 K at 0.002 /min and 0.11 K at 0.003 /min. This passes through both.
    limit = Limit(standard.static_rise_clause, round(0.01 + 0.0003 / leak_per_min, 3))
    start_c = trace.between(periods.fired_at_s - _READING_S, periods.fired_at_s).jacket_c
    end_c = trace.between(periods.end_s - _READING_S, periods.end_s).jacket_c
    if start_c is None or end_c is None:
        return scoped(Scope.INSTRUMENT, at_most(limit, what, None, "K", "no jacket probe"))
    if rise is None:
        return scoped(Scope.METHOD, at_most(limit, what, None, "K", "no after-period"))
    return at_most(limit, what, round(abs(float(end_c.mean() - start_c.mean())), 3), "K")


def _adiabatic_checks(standard: Standard, trace: Trace, evaluation: Evaluation) -> list[Check]:
    checks = within(standard.adiabatic_final_c, "Final temperature", evaluation.final_c, "°C")
    periods, rise = evaluation.periods, evaluation.textbook
    last = trace.between(periods.end_s - 2 * _READING_S, periods.end_s)
    head_k = None if last.jacket_c is None else abs(float(np.mean(last.jacket_c - last.bucket_c)))
    what = "Final jacket-to-bucket difference"
    checks += scoped(Scope.INSTRUMENT, at_most(standard.adiabatic_head_k, what, head_k, "K"))
    if (limit := standard.adiabatic_drift_k_per_min) is None:
        return checks
    what, bound = "Adiabatic drift", f"≤ {limit.value:g} K/min"
    if rise is None:
        return [*checks, Check(limit.clause, what, bound, "no after-period", None, Scope.METHOD)]
    drift, doubt = rise.after.drift_k_per_min, 2 * rise.after.drift_u_k_per_min
    least = abs(drift) - doubt
    met = False if least > limit.value else True if abs(drift) + doubt <= limit.value else None
    scope = Scope.RUN if least > _FAULTY_DRIFTS * limit.value else Scope.INSTRUMENT
    measured = f"{drift:+.5f} ± {doubt:.5f} K/min; corrected for"
    return [*checks, Check(limit.clause, what, bound, measured, met, scope)]
