"""Results for other programs: one run as JSON, and many as JSON or CSV. The keys are public."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator

import msgspec
from msgspec.structs import asdict

from firmware.calorimetry.bases import Basis, Values
from firmware.control.faults import FAULTS
from firmware.records.entries import Calibration, Record, Row
from firmware.reports.bases import bases_json
from firmware.text import printable

_CSV_KEYS = (
    *Row.__struct_fields__,
    *("operator", "note", "version", "evaluation", "theta_u_k", "textbook_theta_k", "reference_c"),
)
_CSV_HEADER = (
    *_CSV_KEYS,
    *("corrections_j", "duplicate_run", "duplicate_mean_j_per_g", "duplicate_met"),
    *(f"{basis}_{name}" for basis in Basis for name in Values.__struct_fields__),
    "hydrogen_estimated",
)
_VERSION_KEYS = (
    *("version", "made_utc", "status", "reason", "operator", "theta_k", "calibration"),
    *("heat_capacity_j_per_k", "gross_j_per_g", "findings", "restated"),
)
# A spreadsheet reads these as a formula, also after a semicolon if that is its separator.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@])")


def run_json(record: Record) -> dict[str, object]:
    """Every key is always present, and is null or empty if it does not apply to the run."""
    result, sample, pair, fault = record.result, record.sample, record.duplicate, record.row.fault
    evaluation = result and result.measurement.evaluation
    textbook = evaluation and evaluation.textbook
    budget = {term.name: term.u for term in result.budget} if result else {}
    is_gross = record.row.gross_j_per_g is not None
    return asdict(record.row) | {
        "fault_text": fault and FAULTS[fault].text,
        "operator": sample.operator,
        "note": sample.note,
        "sample": sample,
        "version": result and result.version,
        "missing": result.missing if result else (),
        "method": record.run.setup.method,
        "evaluation": evaluation and evaluation.kind,
        "settling_modelled": evaluation and evaluation.periods.settling_modelled,
        "fired_at_s": record.ending and record.ending.marks.fired_at_s,
        "theta_u_k": evaluation and evaluation.theta_u_k,
        "textbook_theta_k": textbook and textbook.theta_k,
        "reference_c": evaluation and evaluation.final_c,
        "heat_capacity_u_j_per_k": result and result.heat_capacity_u_j_per_k,
        "calibrant_j_per_g": result and result.calibrant_j_per_g,
        "findings": result and result.findings,
        "corrections": result and result.corrections,
        "budget_j_per_g": budget if is_gross else {},
        "budget_j_per_k": {} if is_gross else budget,
        "bases": result and result.bases and bases_json(result.bases),
        "checks": record.checks,
        "duplicate": pair
        and {
            "runs": [row.run for row in pair.runs],
            "mean_j_per_g": pair.mean_j_per_g,
            "difference_j_per_g": pair.difference_j_per_g,
            "met": pair.check and pair.check.met,
        },
        "history": [{key: getattr(each, key) for key in _VERSION_KEYS} for each in record.results],
        "exclusions": record.exclusions,
        "borrowed": record.run.standard.borrowed,
        "warnings": result.warnings if result else record.run.warnings,
    }


def calibration_json(calibration: Calibration) -> dict[str, object]:
    capacity = calibration.capacity
    return {
        "calibration": calibration.number,
        "made_utc": calibration.made_utc,
        "heat_capacity_j_per_k": capacity.mean_j_per_k,
        "heat_capacity_u_j_per_k": capacity.u_j_per_k,
        "sd_j_per_k": capacity.sd_j_per_k,
        "rsd_pct": capacity.rsd_pct,
        "slope_j_per_k2": capacity.slope_j_per_k2,
        "mean_theta_k": capacity.mean_theta_k,
        "working_range_k": capacity.working_range_k,
        "points": calibration.points,
        "conforms": calibration.conforms,
        "checks": calibration.checks,
        "reason": calibration.reason,
        "operator": calibration.operator,
    }


def results_json(records: Iterable[Record]) -> Iterator[str]:
    """One object, in pieces, so that a whole archive need not fit in memory."""
    yield '{"runs":['
    for index, record in enumerate(records):
        text = printable(msgspec.json.encode(run_json(record)).decode(), escape=True)
        yield "," * bool(index) + text
    yield "]}\n"


def results_csv(records: Iterable[Record]) -> Iterator[str]:
    yield _csv_line(_CSV_HEADER)
    for record in records:
        keys, result, pair = run_json(record), record.result, record.duplicate
        values = {key: keys[key] for key in _CSV_KEYS}
        values["corrections_j"] = result and result.corrections.total_j
        if pair is not None:
            (values["duplicate_run"],) = {row.run for row in pair.runs} - {record.row.run}
            values["duplicate_mean_j_per_g"] = pair.mean_j_per_g
            values["duplicate_met"] = pair.check and pair.check.met
        if result and result.bases:
            values["hydrogen_estimated"] = result.bases.hydrogen_estimated
            for basis, on_basis in result.bases.values.items():
                values |= {f"{basis}_{name}": each for name, each in asdict(on_basis).items()}
        yield _csv_line(msgspec.to_builtins([values.get(name) for name in _CSV_HEADER]))


def _csv_line(values: Iterable[object]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_cell, values))
    return line.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return _FORMULA.sub(r"\1'", printable(value)) if isinstance(value, str) else value
