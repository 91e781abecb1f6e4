"""Evaluate a run's readings: the corrected rise, and the checks against its standard."""

from __future__ import annotations

from math import hypot, pi, sqrt
from statistics import fmean

import numpy as np
from msgspec.structs import replace

from firmware.calorimetry.conformity import Check, at_most
from firmware.calorimetry.estimator import estimate
from firmware.calorimetry.evaluation import Evaluation, Kind, evaluate
from firmware.calorimetry.learning import CompleteRun
from firmware.calorimetry.model import FEWEST_RUNS, Model, learn
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.standards import JacketMode, Limit, SteadyRule
from firmware.calorimetry.steady import check_steadiness
from firmware.calorimetry.trace import Trace, trace_of
from firmware.calorimetry.uncertainty import COVERAGE_FACTOR
from firmware.records.entries import Calibration, Ending, Measurement, Row, Run, Status
from firmware.records.store import Store

LEARN_FROM_RUNS = 12
_SEARCHED_RUNS = 200
# The standards read the thermometer once or twice a minute, and so average that long.
_READING_S, _JACKET_MEAN_S = 30, 10
# With too little noise, a converter's means err by up to 1/π of a step at both ends of the rise.
_STAIR_SHARE = 1 / pi
# A rating period is tested again after the run. This margin keeps noise alone from failing it.
_RETEST_MARGIN = 1.5
# A few readings may be missing at the ends of a full period; a step cuts off more.
_FULL_PERIOD_SHARE = 0.9
_JACKET_SWING_K, _NOTABLE_SHARE = 0.15, 0.0005


def measure(
    run: Run,
    ending: Ending,
    trace: Trace,
    periods: Periods,
    model: Model | None,
    warnings: tuple[str, ...] = (),
) -> Measurement:
    standard, mode = run.standard, run.setup.jacket
    leak_per_min = run.instrument.stated_leak_per_min
    evaluation = evaluate(trace, periods, run.setup.method, model, leak_per_min)
    evaluation = replace(evaluation, warnings=(*warnings, *evaluation.warnings))
    if mode is JacketMode.ISOPERIBOL:
        evaluation = _allow_for_jacket(evaluation, trace)
    rule, window, stair_k = standard.steady_rule(mode), standard.oxygen, ending.stair_k
    mpa = ending.marks.oxygen_mpa or 0.0
    fore = trace.between(periods.fore_start_s, periods.fired_at_s)
    checks = [
        Check(
            window.clause,
            "Oxygen pressure",
            f"{window.low_mpa:g} to {window.high_mpa:g} MPa",
            f"{mpa:.2f} MPa",
            window.low_mpa <= mpa <= window.high_mpa,
        ),
        _fore_check(fore, periods, rule, stair_k),
        *at_most(
            standard.resolution_k,
            f"Thermometer resolution (noise of a {_READING_S} s mean)",
            max(evaluation.reading_noise_k / sqrt(_READING_S), stair_k),
            "K",
        ),
        *_jacket_checks(run, trace, evaluation),
    ]
    if periods.main_end_s is not None:
        after = trace.between(periods.main_end_s, periods.end_s)
        main_s = round(periods.main_end_s - periods.fired_at_s)
        checks.append(_steady_check("Steady after-period", after, rule, stair_k))
        checks += at_most(standard.main_period_s, "Length of the main period", main_s, "s")
    if standard.dynamic_clause and evaluation.kind is Kind.DYNAMIC:
        limit = Limit(standard.dynamic_clause, run.instrument.instrument.dynamic_tolerance_k)
        interval_k = COVERAGE_FACTOR * evaluation.theta_u_k
        checks += at_most(limit, "Predicted rise, 95 % interval", interval_k, "K")
    return Measurement(evaluation, model, tuple(checks), _STAIR_SHARE * stair_k)


def stored_trace(store: Store, run: int) -> Trace:
    return trace_of(store.temperatures(run))


def model_of(store: Store, run: Run, calibration: Calibration | None) -> Model | None:
    """A sample is evaluated with its calibration's own model, so that the model's errors cancel.

    A single-lag model understates the uncertainty, so its calibration's runs are learnt again.
    """
    if run.instrument.instrument.evaluation == "textbook" or not calibration:
        return None
    if calibration.model is None or calibration.model.response is not None:
        return calibration.model
    model = learn_from_records(store, run, [store.row(each.run) for each in calibration.points])
    return model and _on_scale_of(calibration, model, store)


def _on_scale_of(calibration: Calibration, model: Model, store: Store) -> Model:
    """The model, scaled so that it reproduces the rises from which the heat capacity was found."""
    assert model.response is not None
    shares = []
    for point in calibration.points:
        periods = store.results(point.run)[-1].measurement.evaluation.periods
        found = estimate(model.view(stored_trace(store, point.run)), periods, model.response)
        shares.append(found.theta_k / point.theta_k)
    return replace(model, whole_bias=fmean(shares) - 1)


def learn_from_records(store: Store, run: Run, series: list[Row] | None = None) -> Model | None:
    """Learn from a series' complete runs, or from the set-up's latest runs if it has too few."""
    if run.instrument.instrument.evaluation == "textbook":
        return None
    complete = _complete_runs(store, series, len(series)) if series else []
    if len(complete) < FEWEST_RUNS:
        rows = store.rows(setup=run.setup, last=run.number, limit=_SEARCHED_RUNS)
        complete = _complete_runs(store, rows, LEARN_FROM_RUNS)
    if len(complete) < FEWEST_RUNS:
        return None
    return learn(complete, run.instrument.stated_leak_per_min)


def _complete_runs(store: Store, rows: list[Row], most: int) -> list[CompleteRun]:
    found: list[CompleteRun] = []
    for row in rows:
        if len(found) < most and row.status not in (None, Status.REJECTED) and not row.excluded:
            evaluation = store.results(row.run)[-1].measurement.evaluation
            if evaluation.complete:
                found.append((stored_trace(store, row.run), evaluation.periods))
    return found


def _allow_for_jacket(evaluation: Evaluation, trace: Trace) -> Evaluation:
    """The standard methods assume a constant jacket, so a swing adds to the uncertainty."""
    whole = trace.between(evaluation.periods.fore_start_s, evaluation.periods.end_s)
    if evaluation.kind is not Kind.TEXTBOOK or whole.jacket_c is None or not evaluation.textbook:
        return evaluation
    errors_k = np.abs(whole.jacket_c - np.median(whole.jacket_c))[1:]
    swing_k_s = float(np.sum((errors_k * np.diff(whole.time_s))[errors_k > _JACKET_SWING_K]))
    u_k = abs(evaluation.textbook.leak_per_min) * swing_k_s / 60
    warnings = evaluation.warnings
    if u_k > _NOTABLE_SHARE * evaluation.theta_k:
        warnings += (f"The jacket left its set point, which adds {u_k:.4f} K to u(θ).",)
    return replace(evaluation, shape_u_k=hypot(evaluation.shape_u_k, u_k), warnings=warnings)


def _fore_check(fore: Trace, periods: Periods, rule: SteadyRule, stair_k: float) -> Check:
    what = "Steady fore-period"
    if not periods.settling_modelled:
        return _steady_check(what, fore, rule, stair_k)
    if rule.on_slope:
        return _steady_check(what, fore, rule, stair_k, may_bend=True)
    measured = "not tested; dynamic timing models the settling"
    return Check(rule.clause, what, f"≤ {rule.limit_k_per_min:g} K/min", measured, None)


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
    return Check(rule.clause, what, f"≤ {rule.limit_k_per_min:g} K/min", measured, met)


def _jacket_checks(run: Run, trace: Trace, evaluation: Evaluation) -> list[Check]:
    periods, mode = evaluation.periods, run.setup.jacket
    whole = trace.between(periods.fore_start_s, periods.end_s)
    if mode is JacketMode.STATIC or whole.jacket_c is None:
        return []
    follows = mode is JacketMode.ADIABATIC
    errors_k = whole.jacket_c - (whole.bucket_c if follows else whole.jacket_c.mean())
    means_k = np.convolve(errors_k, np.ones(_JACKET_MEAN_S) / _JACKET_MEAN_S, "valid")
    what = "Largest jacket-to-bucket difference" if follows else "Largest jacket deviation"
    return at_most(run.standard.jacket_k, what, float(np.abs(means_k).max()), "K")
