"""Evaluate a run's readings: the corrected rise, and the checks against its standard."""

from __future__ import annotations

from math import hypot, pi
from statistics import fmean

import numpy as np
from msgspec.structs import replace

from firmware.calorimetry.estimator import estimate
from firmware.calorimetry.evaluation import Evaluation, Kind, evaluate
from firmware.calorimetry.learning import CompleteRun
from firmware.calorimetry.model import FEWEST_RUNS, Model, learn
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.standards import JacketMode
from firmware.calorimetry.trace import Trace, trace_of
from firmware.laboratory.reading_checks import reading_checks
from firmware.records.entries import Calibration, Ending, Measurement, Run, Status
from firmware.records.sample import RunKind
from firmware.records.store import Store
from firmware.records.views import Row

LEARN_FROM_RUNS = 12
_SEARCHED_RUNS = 200
# With too little noise, a converter's means err by up to 1/π of a step at both ends of the rise.
_STAIR_SHARE = 1 / pi
_JACKET_SWING_K, _NOTABLE_SHARE = 0.15, 0.0005


def measure(
    run: Run,
    ending: Ending,
    trace: Trace,
    periods: Periods,
    model: Model | None,
    warnings: tuple[str, ...] = (),
) -> Measurement:
    leak_per_min = run.instrument.stated_leak_per_min
    evaluation = evaluate(trace, periods, run.setup.method, model, leak_per_min)
    evaluation = replace(evaluation, warnings=(*warnings, *evaluation.warnings))
    if run.setup.jacket is JacketMode.ISOPERIBOL:
        evaluation = _allow_for_jacket(evaluation, trace)
    checks = reading_checks(run, ending, trace, evaluation)
    return Measurement(evaluation, model, checks, _STAIR_SHARE * ending.stair_k)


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
        disregarded = row.excluded or row.kind is RunKind.CONDITIONING
        if len(found) < most and row.status not in (None, Status.REJECTED) and not disregarded:
            evaluation = store.results(row.run)[-1].measurement.evaluation
            if evaluation.complete and store.has_readings(row.run):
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
