"""The output of `analyse` as JSON, as text, and as a curve in the terminal."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import asdict

from firmware.calorimetry.evaluation import Kind
from firmware.calorimetry.heat import Heat
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.standards import Standard, Unit
from firmware.calorimetry.trace import Trace
from firmware.calorimetry.uncertainty import COVERAGE_FACTOR
from firmware.calorimetry.units import capacity_text, reported, unrounded
from firmware.cli.convert import bases_lines
from firmware.cli.output import two_columns
from firmware.reports.bases import bases_json
from firmware.reports.labels import molar_facts
from firmware.reports.plot import around_run
from firmware.traces.analysis.analyse import Analysis
from firmware.traces.analysis.heat import Calculation
from firmware.traces.analysis.known_rise import KnownRise
from firmware.traces.analysis.request import Request

Rows = Iterator[tuple[str, str]]
_LABEL_WIDTH, _PLOT_ROWS = 16, 16
_FROM_READINGS = (
    *Periods.__struct_fields__,
    *("initial_c", "textbook_theta_k", "fore_drift_k_per_min", "after_drift_k_per_min"),
    *("exchange_k", "time_column", "temperature_column", "jacket_column", "time_unit"),
    "temperature_unit",
)
_DEGREES = {"C": "°C", "F": "°F", "K": "K"}


def analysis_json(analysis: Analysis) -> dict[str, object]:
    file, evaluation = analysis.file, analysis.evaluation
    rise = evaluation.textbook
    keys: dict[str, object] = {
        "theta_k": evaluation.theta_k,
        "theta_u_k": evaluation.theta_u_k,
        "method": evaluation.method,
        "evaluation": evaluation.kind,
        "standard": analysis.standard.id,
        "complete": evaluation.complete,
        **asdict(evaluation.periods),
        "initial_c": evaluation.initial_c,
        "final_c": evaluation.final_c,
        "thermometer_k": analysis.thermometer_k,
        "textbook_theta_k": rise and rise.theta_k + analysis.thermometer_k,
        "fore_drift_k_per_min": rise and rise.fore.drift_k_per_min,
        "after_drift_k_per_min": rise and rise.after.drift_k_per_min,
        "exchange_k": rise and rise.exchange_k,
        "learnt_runs": analysis.model.runs if analysis.model else 0,
        "simulated": analysis.simulated,
        "readings": len(file.trace),
        "time_column": file.time_column,
        "temperature_column": file.temperature_column,
        "jacket_column": file.jacket_column,
        "time_unit": file.time_unit,
        "temperature_unit": file.temperature_unit,
    }
    return keys | _calculation_json(analysis.calculation, analysis.standard, analysis.warnings)


def analysis_lines(analysis: Analysis, unit: Unit | None) -> list[str]:
    rows = [*_file_rows(analysis), *_rise_rows(analysis)]
    return _lines(rows, analysis.calculation, unit, analysis.standard)


def known_rise_json(
    request: Request, rise: KnownRise, found: Calculation, standard: Standard, warnings: list[str]
) -> dict[str, object]:
    """The keys that only readings can give are null."""
    keys = {
        "theta_k": rise.theta_k,
        "theta_u_k": request.rise_u_k,
        "method": request.method,
        "evaluation": "entered",
        "standard": standard.id,
        "complete": True,
        "final_c": request.final_c,
        "thermometer_k": request.thermometer_k or 0.0,
        "learnt_runs": 0,
        "simulated": False,
        "readings": 0,
    }
    return dict.fromkeys(_FROM_READINGS) | keys | _calculation_json(found, standard, warnings)


def known_rise_lines(
    rise: KnownRise, found: Calculation, unit: Unit | None, standard: Standard
) -> list[str]:
    rows = [("Corrected rise", f"{rise.theta_k:.4f} K, as entered")]
    return _lines(rows, found, unit, standard)


def curve_lines(trace: Trace, periods: Periods) -> list[str]:
    """Each reading is drawn as the first letter of its period."""
    trace = around_run(trace, periods)
    width = min(max(shutil.get_terminal_size().columns, 40), 160) - 10
    first_s, last_s = trace.time_s[[0, -1]].tolist()
    low_c, high_c = float(trace.bucket_c.min()), float(trace.bucket_c.max())
    columns = np.rint(np.interp(trace.time_s, (first_s, last_s), (0, width - 1))).astype(int)
    rows = np.rint(np.interp(trace.bucket_c, (low_c, high_c), (_PLOT_ROWS - 1, 0))).astype(int)
    main_end_s = np.inf if periods.main_end_s is None else periods.main_end_s
    unused = (trace.time_s < periods.fore_start_s) | (trace.time_s > periods.end_s)
    cases = [unused, trace.time_s <= periods.fired_at_s, trace.time_s >= main_end_s]
    grid = np.full((_PLOT_ROWS, width), " ")
    grid[rows, columns] = np.select(cases, [".", "f", "a"], "m")
    levels = np.linspace(high_c, low_c, _PLOT_ROWS)
    labels = [f"{level:.2f}" if row % 3 == 0 else "" for row, level in enumerate(levels)]
    start = f"{first_s:g} s"
    return [
        *(f"{label:>7} |{''.join(row)}".rstrip() for label, row in zip(labels, grid, strict=True)),
        f"{'°C':>7} +{'-' * width}",
        f"{'':9}{start}{f'{last_s:g} s':>{width - len(start)}}",
        f"{'':9}f fore-period   m main period   a after-period   . not used",
        "",
    ]


def _calculation_json(
    found: Calculation, standard: Standard, warnings: Sequence[str]
) -> dict[str, object]:
    keys: dict[str, object] = {}
    if (heat := found.heat) is not None:
        name, unit = ("gross", "j_per_g") if found.bases else ("heat_capacity", "j_per_k")
        keys[f"{name}_{unit}"], keys[f"{name}_u_{unit}"] = heat.value, heat.u
        keys[f"budget_{unit}"] = {term.name: term.u for term in heat.budget}
        keys["corrections"] = heat.corrections
        keys["run_heat_capacity_j_per_k"] = heat.run_capacity_j_per_k
        if found.bases:
            keys["bases"] = bases_json(found.bases)
        else:
            keys["calibrant_j_per_g"] = heat.calibrant_j_per_g
    if found.molar:
        keys["molar"] = found.molar
    keys["in_house"] = standard.in_house or None
    return keys | {"borrowed": standard.borrowed, "warnings": warnings}


def _lines(
    rows: list[tuple[str, str]], found: Calculation, unit: Unit | None, standard: Standard
) -> list[str]:
    unit = unit or standard.unit
    if found.heat:
        rows += _heat_rows(found.heat, unit, standard)
    if found.molar:
        rows += molar_facts(found.molar)
    if standard.in_house:
        rows.append(("Method", standard.title))
    if standard.borrowed and (found.heat or standard.id == "astm-d5865"):
        rows.append(("Borrowed", standard.borrowed))
    lines = [line for label, text in rows for line in two_columns(label, text, _LABEL_WIDTH)]
    if found.bases and len(found.bases.values) > 1:
        lines += ["", *bases_lines(found.bases, unit, standard)]
    return lines


def _file_rows(analysis: Analysis) -> Rows:
    file = analysis.file
    yield "Time", f"{file.time_column}, in {file.time_unit}; {len(file.trace)} readings"
    yield "Bucket", f"{file.temperature_column}, in {_DEGREES[file.temperature_unit]}"
    if file.jacket_column:
        yield "Jacket", file.jacket_column


def _rise_rows(analysis: Analysis) -> Rows:
    evaluation = analysis.evaluation
    periods, rise = evaluation.periods, evaluation.textbook
    fore = f"{periods.fore_start_s:g} to {periods.fired_at_s:g} s"
    yield "Fore-period", fore + (f", drift {rise.fore.drift_k_per_min:+.5f} K/min" if rise else "")
    yield "Fired", f"at {periods.fired_at_s:g} s and {evaluation.initial_c:.4f} °C"
    if rise:
        after = f"{periods.main_end_s:g} to {periods.end_s:g} s"
        drift = f"drift {rise.after.drift_k_per_min:+.5f} K/min"
        yield "After-period", f"{after}, from {rise.final_c:.4f} °C, {drift}"
        yield "Heat exchange", f"{rise.exchange_k:+.4f} K by {evaluation.method}"
    elif evaluation.complete:
        yield "After-period", f"{periods.main_end_s:g} to {periods.end_s:g} s"
    else:
        yield "After-period", f"none: INCOMPLETE, the readings stop at {periods.end_s:g} s"
    if analysis.thermometer_k:
        yield "Thermometer", f"{analysis.thermometer_k:+.4f} K"
    how = analysis.standard.title if evaluation.kind is Kind.TEXTBOOK else evaluation.kind
    if analysis.model and evaluation.kind in (Kind.LEARNT, Kind.DYNAMIC):
        how = "learnt" if evaluation.complete else "predicted"
        how += f" from {analysis.model.runs} earlier runs"
    theta = f"{evaluation.theta_k:.4f} K, u = {evaluation.theta_u_k:.4f} K ({how})"
    yield "Corrected rise", theta + (" SIMULATED" if analysis.simulated else "")
    if rise and evaluation.kind is Kind.LEARNT:
        standard_k = rise.theta_k + analysis.thermometer_k
        yield "Standard method", f"{standard_k:.4f} K, u = {rise.theta_u_k:.4f} K"


def _heat_rows(heat: Heat, unit: Unit, standard: Standard) -> Rows:
    amounts = asdict(heat.corrections).items()
    given = [f"{name.removesuffix('_j')} {joules:.1f} J" for name, joules in amounts if joules]
    yield "Corrections", ", ".join(given) or "none"
    interval_95 = COVERAGE_FACTOR * heat.u
    if heat.calibrant_j_per_g is None:
        interval = f"± {unrounded(interval_95, unit, standard)} {unit} (95 %)"
        value = reported(heat.value, unit, standard)
        yield "Gross value", f"{value} {interval}, constant volume, as analysed"
    else:
        yield "Calibrant", f"{heat.calibrant_j_per_g:.1f} J/g"
        yield "Heat capacity", capacity_text(heat.value, interval_95, unit, standard)
        if heat.value != heat.run_capacity_j_per_k:
            yield "In this run", f"{heat.run_capacity_j_per_k:.1f} J/K"
    if unit in (Unit.CAL_PER_G, Unit.KCAL_PER_KG):
        yield "Calorie", f"{standard.calorie_j} J"
    terms = ", ".join(f"{term.name} {term.u:.1f}" for term in heat.budget)
    is_sample = heat.calibrant_j_per_g is None
    if is_sample and all(term.name != "calibration" for term in heat.budget):
        terms += "; give --heat-capacity-u-j-per-k to include the calibration"
    yield f"Budget, {'J/g' if is_sample else 'J/K'}", terms
