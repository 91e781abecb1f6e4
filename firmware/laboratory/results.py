"""Make a result from a measured rise and the operator's findings. This module does no I/O."""

from __future__ import annotations

from datetime import datetime
from math import hypot

from msgspec.structs import replace

from firmware.calorimetry import energy
from firmware.calorimetry.bases import from_analysed
from firmware.calorimetry.conformity import Check, at_most
from firmware.calorimetry.findings import Findings
from firmware.calorimetry.heat import RunInputs, gross_value, heat_capacity
from firmware.calorimetry.series import Capacity
from firmware.calorimetry.uncertainty import Repeats, model_term
from firmware.errors import BadInput
from firmware.records.entries import Calibration, Ending, Measurement, Result, Run, Status
from firmware.records.sample import Restated, RunKind

# Stored runs hold this text, and it is recognised there. Do not reword it.
UNCALIBRATED = (
    "The run has no calibration for its bomb and method. "
    "Adopt one, and give it to the run with `bombcal finish --calibration`."
)
_SUSPICIOUSLY_LOW_SHARE = 0.5
_INSPECTION = {True: "confirmed", False: "soot or unburned sample", None: "not yet inspected"}


def make_result(
    run: Run,
    ending: Ending,
    measurement: Measurement,
    calibration: Calibration | None,
    findings: Findings,
    now: datetime,
    previous: Result | None = None,
    reason: str = "",
    restated: Restated | None = None,
    repeats: tuple[Repeats, ...] = (),
) -> Result:
    """The first version of a run's result, or the version that follows `previous`.

    If the entries give an impossible value, a later version is refused with `BadInput`. The first
    version is stored without a value, so that the run is not lost and its entries can be fixed.
    """
    restated = restated or (previous.restated if previous else Restated())
    run = replace(run, sample=restated.applied(run.sample))
    sample, evaluation, complete = run.sample, measurement.evaluation, findings.complete_combustion
    missing = findings.missing(needs_sulfur=sample.kind is RunKind.SAMPLE)
    if calibration is None and sample.kind is not RunKind.CALIBRATION:
        missing.append("calibration")
    inputs = _inputs(run, measurement, findings, missing)
    calibrant_j_per_g = _calibrant_j_per_g(run, ending, evaluation.final_c)
    expected_j = sample.mass_g * (calibrant_j_per_g or sample.expected_j_per_g or 0.0)
    clause = run.standard.complete_combustion_clause
    seen = Check(clause, "Complete combustion", "by inspection", _INSPECTION[complete], complete)
    run_warnings = [each for each in run.warnings if calibration is None or each != UNCALIBRATED]
    result = Result(
        run=run.number,
        version=previous.version + 1 if previous else 1,
        made_utc=now,
        status=_status(complete, bool(missing), previous),
        reason=reason,
        restated=restated,
        measurement=measurement,
        findings=findings,
        missing=tuple(missing),
        corrections=inputs.corrections(expected_j + sample.aid_j),
        calibrant_j_per_g=calibrant_j_per_g,
        capacity_offset_j_per_k=_capacity_offset_j_per_k(run, evaluation.mean_c),
        repeats=repeats,
        checks=(*measurement.checks, seen),
        warnings=(*run_warnings, *evaluation.warnings),
    )
    if complete is False:
        return result
    try:
        if sample.kind is RunKind.CALIBRATION:
            return _with_capacity(run, result, inputs)
        return _with_gross(run, result, inputs, calibration) if calibration else result
    except BadInput as error:
        if previous is not None:
            raise
        return replace(
            result,
            status=Status.PRELIMINARY,
            missing=(*missing, "valid corrections"),
            warnings=(*result.warnings, str(error)),
        )


def manual_calibration(run: Run) -> Calibration | None:
    """The manually entered heat capacity of the run's instrument file, as calibration 0."""
    procedure = run.instrument.instrument
    if procedure.heat_capacity_j_per_k is None:
        return None
    u_j_per_k = procedure.heat_capacity_j_per_k * procedure.heat_capacity_u_pct / 100
    capacity = Capacity(mean_j_per_k=procedure.heat_capacity_j_per_k, u_j_per_k=u_j_per_k)
    return Calibration(number=0, made_utc=run.started_utc, setup=run.setup, capacity=capacity)


def _status(complete: bool | None, has_missing: bool, previous: Result | None) -> Status:
    if complete is False:
        return Status.REJECTED
    if has_missing:
        return Status.PRELIMINARY
    return Status.AMENDED if previous and previous.status != Status.PRELIMINARY else Status.FINAL


def _inputs(run: Run, measured: Measurement, findings: Findings, missing: list[str]) -> RunInputs:
    sample, stated = run.sample, run.instrument.uncertainty
    # A correction that is still missing is taken as zero, but may be as large as these values.
    unknown_j = {"fuse": 60.0, "acid": 40.0, "sulfur": 100.0 * sample.mass_g}
    return RunInputs(
        standard=run.standard,
        evaluation=measured.evaluation,
        # Benzoic acid has no sulfur, even if the instrument file fixes a value for fuels.
        findings=findings if sample.kind is RunKind.SAMPLE else replace(findings, sulfur_pct=0.0),
        mass_g=sample.mass_g,
        aid_g=sample.aid_g,
        aid_j_per_g=sample.aid_j_per_g or 0.0,
        mass_u_g=stated.mass_g,
        water_u_g=stated.water_g,
        corrections_u_j=hypot(stated.corrections_j, *(unknown_j.get(n, 0.0) for n in missing)),
        probe_u_k=measured.probe_u_k,
    )


def _with_capacity(run: Run, result: Result, inputs: RunInputs) -> Result:
    assert result.calibrant_j_per_g is not None
    calibrant_u = run.instrument.uncertainty.calibrant_j_per_g
    heat = heat_capacity(inputs, result.calibrant_j_per_g, calibrant_u)
    return replace(
        result, heat_capacity_j_per_k=heat.value, heat_capacity_u_j_per_k=heat.u, budget=heat.budget
    )


def _with_gross(run: Run, result: Result, inputs: RunInputs, calibration: Calibration) -> Result:
    sample, standard, theta_k = run.sample, run.standard, result.theta_k
    capacity = calibration.capacity.at(theta_k) + result.capacity_offset_j_per_k
    capacity_u = calibration.capacity.u_at(theta_k)
    if calibration.points:
        calibrant_share = run.instrument.uncertainty.calibrant_j_per_g / energy.BENZOIC_ACID_J_PER_G
        capacity_u = hypot(capacity_u, calibrant_share * capacity)
    # The model's error cancels only against a calibration that was evaluated with the same model.
    model = result.measurement.model
    shared = calibration.sensitivity if calibration.model == model else ()
    model_u_k = theta_k * model_term(inputs.evaluation, model, shared)
    heat = gross_value(inputs, capacity, capacity_u, model_u_k, result.repeats)
    checks = [*result.checks, *_calibration_checks(run, calibration, theta_k)]
    if result.calibrant_j_per_g is not None:
        error = abs(heat.value - result.calibrant_j_per_g)
        checks += at_most(standard.check_j_per_g, "Deviation from certified value", error, "J/g")
    warnings = [*result.warnings, *heat.warnings]
    if heat.value < _SUSPICIOUSLY_LOW_SHARE * (sample.expected_j_per_g or 0.0):
        warnings.append("The heat is under half of what was expected. Look for unburned sample.")
    fuel = result.findings if sample.kind is RunKind.SAMPLE else Findings()
    return replace(
        result,
        corrections=heat.corrections,
        calibration=calibration.number,
        heat_capacity_j_per_k=capacity,
        heat_capacity_u_j_per_k=capacity_u,
        gross_j_per_g=heat.value,
        gross_u_j_per_g=heat.u,
        budget=heat.budget,
        bases=from_analysed(heat.value, fuel, standard.conversions),
        checks=tuple(checks),
        warnings=tuple(warnings),
    )


def _calibration_checks(run: Run, calibration: Calibration, theta_k: float) -> list[Check]:
    standard, clause = run.standard, run.standard.series.count.clause
    span = calibration.capacity.working_range_k
    if span is None:
        return [Check(clause, "Calibration", "an accepted series", "entered manually", None)]
    verdict = "accepted" if calibration.conforms else "adopted, but fails the requirements"
    age_days = (run.started_utc.date() - max(point.day for point in calibration.points)).days
    return [
        Check(clause, "Calibration", "an accepted series", verdict, calibration.conforms),
        *at_most(standard.series.age_days, "Age of the calibration", max(age_days, 0), "days"),
        Check(
            standard.working_range_clause,
            "Rise within the working range",
            f"{span[0]:.2f} to {span[1]:.2f} K",
            f"{theta_k:.2f} K",
            span[0] <= theta_k <= span[1],
        ),
    ]


def _calibrant_j_per_g(run: Run, ending: Ending, final_c: float) -> float | None:
    procedure = run.instrument.instrument
    if run.sample.kind is RunKind.SAMPLE:
        return None
    certified = run.sample.calibrant_j_per_g or procedure.calibrant_j_per_g
    if not procedure.adjust_calibrant:
        return certified
    return energy.calibrant_at_bomb_conditions(
        certified,
        mass_g=run.sample.mass_g,
        water_ml=procedure.bomb_water_ml,
        bomb_ml=run.bomb.volume_ml,
        oxygen_mpa=ending.marks.oxygen_mpa or run.standard.oxygen.target_mpa,
        final_c=final_c,
    )


def _capacity_offset_j_per_k(run: Run, mean_c: float) -> float:
    procedure = run.instrument.instrument
    crucible_g = run.sample.crucible_g if procedure.water_basis == "constant-total-mass" else None
    masses_kg = procedure.water_kg, procedure.steel_kg, procedure.brass_kg
    return energy.capacity_offset_j_per_k(crucible_g or 0.0, mean_c, *masses_kg)
