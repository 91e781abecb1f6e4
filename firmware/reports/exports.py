"""Results for other programs: runs and determinations as JSON or CSV. The keys are public."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec
from msgspec.structs import asdict

from firmware.calorimetry.bases import Basis, Values
from firmware.control.faults import FAULTS
from firmware.laboratory.certificates import CertificateState
from firmware.laboratory.determination import Determination
from firmware.records.entries import Calibration
from firmware.records.views import Record
from firmware.reports.bases import bases_json
from firmware.text import json_text, printable

_CSV_KEYS = (
    *("run", "started_utc", "kind", "sample_id", "mass_g", "standard", "bomb", "simulated"),
    *("outcome", "fault", "status", "theta_k", "heat_capacity_j_per_k", "gross_j_per_g"),
    *("gross_u_j_per_g", "calibration", "conforms", "excluded"),
    *("operator", "note", "version", "evaluation", "theta_u_k", "textbook_theta_k", "reference_c"),
)
_ON_BASIS = {basis: [f"{basis}_{name}" for name in Values.__struct_fields__] for basis in Basis}
# A column never moves, so new ones go at the end.
_CSV_HEADER = (
    *_CSV_KEYS,
    *("corrections_j", "duplicate_run", "duplicate_mean_j_per_g", "duplicate_met"),
    *(name for basis in Basis if basis is not Basis.ASH_FREE for name in _ON_BASIS[basis]),
    "hydrogen_estimated",
    *_ON_BASIS[Basis.ASH_FREE],
    *("user", "in_house", "determination_runs", "determination_status"),
    *("determination_gross_j_per_g", "recovered"),
)
_DETERMINATION_HEADER = (
    *("determination", "sample_id", "started_utc", "simulated", "standard", "in_house", "customer"),
    *("runs", "status", "reportable", "gross_j_per_g", "gross_u_j_per_g", "conforms", "not_met"),
    *(name for basis in Basis for name in (*_ON_BASIS[basis], f"{basis}_gross_u_j_per_g")),
    "hydrogen_estimated",
)
_VERSION_KEYS = (
    *("version", "made_utc", "status", "reason", "operator", "theta_k", "calibration"),
    *("heat_capacity_j_per_k", "gross_j_per_g", "findings", "restated", "user", "reevaluated"),
)
_CERTIFICATE_KEYS = (
    *("number", "issued_utc", "sample_id", "runs", "customer", "authorised_by", "user"),
    *("supersedes", "digest", "records_digest"),
)
# A spreadsheet reads these as a formula, also after a semicolon if that is its separator.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@])")


def run_json(record: Record) -> dict[str, object]:
    """Every key is always present, and is null or empty if it does not apply to the run."""
    result, sample, pair, fault = record.result, record.sample, record.duplicate, record.row.fault
    evaluation = result and result.measurement.evaluation
    textbook = evaluation and evaluation.textbook
    budget = {term.name: term.u for term in result.budget} if result else {}
    is_gross, mean = record.row.gross_j_per_g is not None, record.determination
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
        "user": record.run.user,
        "material": record.run.material,
        "reference_j_per_g": result and result.reference_j_per_g,
        "molar": record.molar,
        "determination": mean
        and {
            "runs": [row.run for row in mean.rows],
            "status": mean.status,
            "gross_j_per_g": mean.mean_j_per_g,
        },
        "notices": record.notices,
        "recovery": record.ending and record.ending.recovery,
    }


def calibration_json(calibration: Calibration) -> dict[str, object]:
    capacity, span = calibration.capacity, calibration.working_range
    return {
        "calibration": calibration.number,
        "made_utc": calibration.made_utc,
        "heat_capacity_j_per_k": capacity.mean_j_per_k,
        "heat_capacity_u_j_per_k": capacity.u_j_per_k,
        "sd_j_per_k": capacity.sd_j_per_k,
        "rsd_pct": capacity.rsd_pct,
        "slope_j_per_k2": capacity.slope_j_per_k2,
        "mean_theta_k": capacity.mean_theta_k,
        "working_range_k": span and span.shown_k,
        "working_range_established": bool(span and span.established),
        "points": calibration.points,
        "conforms": calibration.conforms,
        "checks": calibration.checks,
        "reason": calibration.reason,
        "operator": calibration.operator,
        "user": calibration.user,
        "rolling": calibration.rolling,
        "calibrants": calibration.calibrants,
    }


def determination_json(found: Determination) -> dict[str, Any]:
    run, bases = found.run, found.bases
    on_bases = bases and bases_json(bases) | {
        basis.value: asdict(values) | {"gross_u_j_per_g": found.u_on(basis)}
        for basis, values in bases.values.items()
    }
    return {
        "determination": found.number,
        "sample_id": found.sample_id,
        "started_utc": found.started_utc,
        "simulated": run.simulated,
        "standard": run.setup.standard,
        "in_house": run.setup.in_house or None,
        "customer": found.customer,
        "runs": found.runs,
        "burns": [
            asdict(record.row) | {"version": record.results[-1].version} for record in found.records
        ],
        "status": found.status,
        "reportable": found.reportable,
        "gross_j_per_g": found.gross_j_per_g,
        "gross_u_j_per_g": found.gross_u_j_per_g,
        "analysis": found.analysis,
        "bases": on_bases,
        "molar": found.molar,
        "conforms": found.conforms,
        "checks": found.checks,
        "not_met": [check.what for check in found.checks if check.failed],
        "warnings": found.warnings,
    }


def certificate_json(state: CertificateState) -> dict[str, object]:
    keys = asdict(state.certificate) | {"runs": list(state.certificate.versions)}
    listed = {name: keys[name] for name in _CERTIFICATE_KEYS}
    return listed | {"status": state.status, "superseded_by": state.superseded_by}


def results_json(records: Iterable[Record], found: Iterable[Determination]) -> Iterator[str]:
    """One object, in pieces, so that a whole archive need not fit in memory."""
    yield '{"runs":['
    for index, record in enumerate(records):
        yield "," * bool(index) + json_text(run_json(record))
    yield '],"determinations":['
    for index, each in enumerate(found):
        yield "," * bool(index) + json_text(determination_json(each))
    yield "]}\n"


def results_csv(records: Iterable[Record]) -> Iterator[str]:
    yield _csv_line(_CSV_HEADER)
    for record in records:
        values, result, pair = run_json(record), record.result, record.duplicate
        values["corrections_j"] = result and result.corrections.total_j
        if pair is not None:
            values["duplicate_run"] = next(r.run for r in pair.runs if r.run != record.row.run)
            values["duplicate_mean_j_per_g"] = pair.mean_j_per_g
            values["duplicate_met"] = pair.check and pair.check.met
        values |= _flat(values["bases"]) | _flat({"determination": values["determination"]})
        yield _csv_line(values.get(name) for name in _CSV_HEADER)


def determinations_csv(found: Iterable[dict[str, Any]]) -> Iterator[str]:
    """Each entry is a `determination_json`."""
    yield _csv_line(_DETERMINATION_HEADER)
    for keys in found:
        values = keys | _flat(keys["bases"])
        yield _csv_line(values.get(name) for name in _DETERMINATION_HEADER)


def _flat(tables: object) -> dict[str, object]:
    """A value of a nested table is named after both its keys, as in dry_gross_v_j_per_g."""
    flat: dict[str, object] = {}
    for name, value in (msgspec.to_builtins(tables) or {}).items():
        inner = value.items() if isinstance(value, dict) else ()
        flat |= {f"{name}_{key}": each for key, each in inner} or {name: value}
    return flat


def _csv_line(values: Iterable[object]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_cell, msgspec.to_builtins(list(values))))
    return line.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, list | tuple):
        value = "; ".join(map(str, value))
    if isinstance(value, bool):
        return str(value).lower()
    return _FORMULA.sub(r"\1'", printable(value)) if isinstance(value, str) else value
