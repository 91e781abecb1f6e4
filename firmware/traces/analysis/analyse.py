"""Read a trace, find its periods and method, evaluate it, and list the warnings."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from math import isfinite
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from firmware.calorimetry.evaluation import Evaluation, Kind, evaluate
from firmware.calorimetry.firing import find_firings_s
from firmware.calorimetry.learning import CompleteRun
from firmware.calorimetry.model import FEWEST_RUNS, Model, learn
from firmware.calorimetry.periods import LONGEST_MAIN_S, check_periods, find_periods
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.standards import Method, Standard
from firmware.calorimetry.steps import find_step
from firmware.calorimetry.trace import Trace
from firmware.errors import BadInput
from firmware.instrument.settings import chosen_standard
from firmware.traces.analysis.heat import Calculation, calculate
from firmware.traces.analysis.request import Request
from firmware.traces.analysis.thermometer_scale import scale_zero_c, thermometer_k
from firmware.traces.export_format import ExportNotes, export_notes
from firmware.traces.tracefile import ReadOptions, TraceFile, read_trace
from firmware.traces.tracefile.interface import MIN_READINGS, RISE_ONLY

_FOLLOWING_SHARE = 0.7
_SAME_THETA_K = 1e-6
_FULL_PERIOD_S = 300.0
_FEWEST_IN_A_LOG = 15


@dataclasses.dataclass(frozen=True)
class Analysis:
    file: TraceFile
    standard: Standard
    evaluation: Evaluation
    """Its θ includes `thermometer_k`."""
    thermometer_k: float
    model: Model | None
    simulated: bool
    calculation: Calculation
    warnings: tuple[str, ...]


def analyse(
    path: Path,
    reading: ReadOptions,
    request: Request,
    learn_from: Sequence[Path] = (),
    in_house: Standard | None = None,
) -> Analysis:
    """Options take priority over an exported file's notes, and those over what the curve shows."""
    file = read_trace(path, reading)
    try:
        return _analysis(file, reading, request, learn_from, in_house)
    except BadInput as error:
        # The cause may be in the table: readings were left out, or it is a list of results.
        is_short = len(file.trace) < _FEWEST_IN_A_LOG
        if hints := [*file.unused, *[RISE_ONLY] * is_short]:
            raise BadInput(" ".join([str(error), *hints])) from error
        raise


def _analysis(
    file: TraceFile,
    reading: ReadOptions,
    request: Request,
    learn_from: Sequence[Path],
    in_house: Standard | None,
) -> Analysis:
    recorded, warnings = export_notes(file.notes), list(file.warnings)
    standard = in_house or chosen_standard(request.standard or recorded.standard, request.borrowed)
    periods = _periods(file.trace, request, recorded, warnings)
    method = request.method or recorded.method or _method(file.trace, periods, standard, warnings)
    warnings += _step_warnings(file.trace, periods)
    if request.leak_per_min and method is not Method.ADIABATIC:
        raise BadInput("--leak-per-min is for --method adiabatic; the others measure the leak.")
    if learn_from and method is Method.WHITAKER:
        raise BadInput("Whitaker's correction cannot be learnt. Remove --learn-from or --method.")
    leak = (request.leak_per_min or recorded.leak_per_min) if method is Method.ADIABATIC else None
    model = recorded.model if method is recorded.method else None
    if learn_from:
        model = learn(_earlier_runs(learn_from, reading, warnings), leak)
        warnings += _model_warnings(model, len(learn_from))
    evaluation = _evaluated(file.trace, periods, method, model, leak)
    if recorded.theta_k and abs(recorded.theta_k - evaluation.theta_k) > _SAME_THETA_K:
        warnings.append(f"The instrument recorded a different θ, {recorded.theta_k:.4f} K.")

    scale_k = thermometer_k(request, evaluation, file.temperature_unit)
    evaluation = replace(evaluation, theta_k=evaluation.theta_k + scale_k)
    if evaluation.theta_k <= 0:
        raise BadInput("The corrected rise is not above zero. Check the periods and corrections.")
    found = _calculation(request, standard, evaluation)
    warnings += [*_run_warnings(evaluation, standard), *found.warnings]
    if recorded.simulated:
        warnings.append("This run is simulated, not measured.")
    return Analysis(
        file, standard, evaluation, scale_k, model, recorded.simulated, found, tuple(warnings)
    )


def _calculation(request: Request, standard: Standard, evaluation: Evaluation) -> Calculation:
    if evaluation.kind is Kind.EXTRAPOLATED:
        return Calculation()
    zero_c = 0.0
    for option, value in (("--water-kg", request.water_kg), ("--bomb-ml", request.bomb_ml)):
        if value is not None:
            zero_c = scale_zero_c(request, evaluation, option)
    return calculate(
        request, standard, evaluation, evaluation.mean_c + zero_c, evaluation.final_c + zero_c
    )


def _periods(trace: Trace, request: Request, recorded: ExportNotes, warnings: list[str]) -> Periods:
    fired_s, main_end_s, fore_s = request.fired_at_s, request.main_end_s, request.fore_start_s
    if recorded.periods and (fired_s, main_end_s, fore_s) == (None, None, None):
        return check_periods(trace, recorded.periods)
    if fired_s is None and recorded.periods:
        fired_s = recorded.periods.fired_at_s
    if len(trace) <= MIN_READINGS and None in (fired_s, main_end_s):
        raise BadInput(
            f"{len(trace)} readings are too few to show the periods. If they are the ends of the "
            "three periods, give --fired-at-s and --main-end-s."
        )
    if fired_s is None:
        fired_s, *others_s = find_firings_s(trace)
        if others_s:
            warnings.append(
                f"The rise at {fired_s:g} s was used. The log has others, at "
                f"{', '.join(f'{s:g}' for s in others_s)} s; --fired-at-s chooses among them."
            )
    # Only an adiabatic run can do without a final drift.
    needed = 1 if request.method is Method.ADIABATIC else 2
    if main_end_s is None or len(trace.between(main_end_s, np.inf)) >= needed:
        return find_periods(trace, fired_s, main_end_s, fore_s)
    if main_end_s > fired_s + 2 * LONGEST_MAIN_S:
        raise BadInput(f"--main-end-s is past the readings, which end at {trace.time_s[-1]:g} s.")
    return replace(find_periods(trace, fired_s, None, fore_s), main_end_s=None)


def _method(trace: Trace, periods: Periods, standard: Standard, warnings: list[str]) -> Method:
    run = trace.between(periods.fore_start_s, periods.end_s)
    if run.jacket_c is not None:
        rise_k = run.bucket_c[-1] - run.bucket_c[0]
        if run.jacket_c[-1] - run.jacket_c[0] > _FOLLOWING_SHARE * rise_k:
            warnings.append("The jacket follows the bucket, so --method adiabatic was used.")
            return Method.ADIABATIC
    return standard.method


def _earlier_runs(
    paths: Sequence[Path], reading: ReadOptions, warnings: list[str]
) -> list[CompleteRun]:
    runs: list[CompleteRun] = []
    for path in paths:
        try:
            file = read_trace(path, dataclasses.replace(reading, run=None, sheet=None))
            periods = _periods(file.trace, Request(), export_notes(file.notes), [])
        except BadInput as error:
            cause = str(error).removeprefix(f"{path.name}: ").removeprefix(f"{path}: ")
            raise BadInput(
                f"--learn-from {path} must hold one run, laid out like the first file. {cause}"
            ) from error
        if periods.main_end_s is None:
            raise BadInput(f"--learn-from {path} stops before its after-period. Leave it out.")
        if any(np.array_equal(file.trace.bucket_c, other.bucket_c) for other, _ in runs):
            raise BadInput(f"--learn-from {path} repeats another run. Give each run once.")
        warnings += [f"{path.name}: {warning}" for warning in file.warnings]
        runs.append((file.trace, periods))
    return runs


def _evaluated(
    trace: Trace, periods: Periods, method: Method, model: Model | None, leak: float | None
) -> Evaluation:
    """The periods and the model may come from a file's notes, so they may be invalid."""
    message = "These readings give no rise. Check the periods, and any notes above the table."
    try:
        with np.errstate(all="ignore"):
            evaluation = evaluate(trace, periods, method, model, leak)
    except (ArithmeticError, ValueError) as error:
        raise BadInput(message) from error
    if not isfinite(evaluation.theta_k + evaluation.theta_u_k):
        raise BadInput(message)
    return evaluation


def _step_warnings(trace: Trace, periods: Periods) -> Iterator[str]:
    """A large step looks like the end of a run, so the search extends beyond short periods."""
    fired_s, end_s = periods.fired_at_s, periods.end_s
    is_whole = periods.main_end_s is not None and end_s - periods.main_end_s >= _FULL_PERIOD_S
    wider_s = fired_s - _FULL_PERIOD_S, end_s if is_whole else end_s + _FULL_PERIOD_S
    used = trace.between(periods.fore_start_s, end_s)
    if step := find_step(used) or find_step(trace.between(*wider_s)):
        effect = "The readings beyond it are not used. If the probe was not moved, check"
        if step.until_s > periods.fore_start_s and step.time_s < end_s:
            effect = "θ may be wrong by that much, or more. Check"
        yield (
            f"The reading jumps by {step.size_k:+.3f} K after {step.time_s:g} s, which water "
            f"cannot do. {effect} the probe, its leads and its terminals."
        )


def _model_warnings(model: Model, offered: int) -> Iterator[str]:
    if model.runs < offered:
        yield f"Left out {offered - model.runs} of the earlier runs, which differ from the rest."
    if model.runs < FEWEST_RUNS:
        yield f"With under {FEWEST_RUNS} earlier runs their scatter is unknown: θ is less certain."


def _run_warnings(evaluation: Evaluation, standard: Standard) -> Iterator[str]:
    yield from evaluation.warnings
    periods, limit = evaluation.periods, standard.main_period_s
    if evaluation.kind is Kind.EXTRAPOLATED:
        yield (
            "The run is incomplete: it stops before its after-period. θ is only extrapolated, so "
            "no heat capacity or calorific value is given. Name complete runs of the same "
            "instrument with --learn-from, or the end of the main period with --main-end-s."
        )
    elif periods.main_end_s is None:
        yield "The run is incomplete: it stops before its after-period. θ is a prediction."
        if evaluation.departed:
            yield "The curve differs from the earlier runs, so the prediction is poor. Repeat it."
    elif limit and (main_s := periods.main_end_s - periods.fired_at_s) > limit.value + 30:
        yield (
            f"The heat takes {main_s / 60:.0f} min to spread; {standard.title} {limit.clause} "
            f"allows a main period of {limit.value / 60:.0f}. Check the stirring."
        )
    if evaluation.method is Method.WHITAKER:
        yield "A Whitaker result needs a heat capacity found by Whitaker's correction too."
