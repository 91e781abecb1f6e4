"""Make the next version of a result, and refuse a change that needs a reason but has none."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime

from msgspec.structs import asdict, replace

from firmware.calorimetry.bases import check_analysis_totals
from firmware.calorimetry.findings import Findings
from firmware.errors import BadInput, Refused
from firmware.laboratory.assessment import Assessor
from firmware.laboratory.materials import valued_aids
from firmware.laboratory.measurement import measure, model_of, stored_trace
from firmware.laboratory.reading_checks import reading_checks
from firmware.laboratory.repeatability import repeatability_of
from firmware.laboratory.requests import Finish
from firmware.laboratory.results import make_result
from firmware.records.entries import RULES, Calibration, Result, Status
from firmware.records.sample import Restated, RunKind
from firmware.records.store import Store
from firmware.records.views import Record
from firmware.validation import suggestion


def amend(store: Store, record: Record, change: Finish, now: datetime) -> Result:
    run, ending, old, reason = record.run, record.ending, record.result, change.reason.strip()
    if ending is None or old is None:
        state = "is not over" if ending is None else f"was {ending.outcome}"
        raise Refused(f"Run {run.number} {state}, so it has no result to finish.")
    given = change.restated or Restated()
    if given.aids:
        given = replace(given, aids=valued_aids(store, given.aids, run.started_utc.date()))
    restated = old.restated.updated(given)
    try:
        findings = _without(old.findings, change.withdrawn).updated(change.findings)
        sample = restated.applied(run.sample)
        sample.require_no_sulfur(findings)
    except ValueError as error:
        raise BadInput(f"Run {run.number}: {error}.") from error
    check_analysis_totals(findings)
    is_restated = sample != record.sample
    calibration = _calibration(store, record, change.calibration)
    recalibrated = (calibration and calibration.number) != (
        record.calibration and record.calibration.number
    )
    outdated = old.rules < RULES
    if findings == old.findings and not (
        recalibrated or is_restated or (outdated and change.recalculate)
    ):
        missing = f" It still needs: {', '.join(old.missing)}." if old.missing else ""
        raise Refused(f"That changes nothing in run {run.number}. Enter a new value.{missing}")
    was_settled = any(each.status is not Status.PRELIMINARY for each in record.results)
    if was_settled and not reason:
        raise Refused(f"Run {run.number} is {old.status}. An amendment needs a reason.")
    if not reason and (is_restated or (recalibrated and record.calibration is not None)):
        raise Refused(f"A change to the starting entries of run {run.number} needs a reason.")

    measurement = old.measurement
    if recalibrated and (model := model_of(store, run, calibration)) is not None:
        trace, periods = stored_trace(store, run.number), measurement.evaluation.periods
        measurement = measure(run, ending, trace, periods, model)
    elif outdated:
        checks = reading_checks(
            run, ending, stored_trace(store, run.number), measurement.evaluation
        )
        measurement = replace(measurement, checks=checks)
    repeats = repeatability_of(store, run, calibration)
    result = make_result(
        run, ending, measurement, calibration, findings, now, old, reason, restated, repeats
    )
    if result.status is Status.PRELIMINARY and old.status in (Status.FINAL, Status.AMENDED):
        missing = ", ".join(result.missing)
        raise Refused(f"That would leave run {run.number} without: {missing}. Give that too.")
    return result


def _without(findings: Findings, names: Sequence[str]) -> Findings:
    values = asdict(findings)
    for name in names:
        if name not in values:
            raise ValueError(f"cannot withdraw {name[:40]!r}; {suggestion(name, list(values))}")
        values[name] = None
    return Findings(**values)


def _calibration(store: Store, record: Record, number: int | None) -> Calibration | None:
    if number is None:
        return record.calibration
    if (kind := record.row.kind) in (RunKind.CALIBRATION, RunKind.CONDITIONING):
        raise Refused(f"Run {record.row.run} is a {kind} run, so it takes no calibration.")
    chosen = Assessor(store).calibration(record.run, number)
    if chosen is None or chosen.setup != record.run.setup:
        raise Refused(
            f"There is no calibration {number} for this run's bomb and method. "
            "`bombcal calibration history` lists them."
        )
    return chosen
