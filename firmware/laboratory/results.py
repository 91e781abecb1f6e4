"""Make a result from a measured rise and the operator's findings. This module does no I/O."""

from __future__ import annotations

from datetime import datetime
from math import hypot

from msgspec.structs import replace

from firmware.calorimetry import energy
from firmware.calorimetry.bases import Bases, from_analysed
from firmware.calorimetry.findings import Findings
from firmware.calorimetry.heat import Aid, RunInputs, gross_value, heat_capacity
from firmware.calorimetry.series import Capacity
from firmware.calorimetry.uncertainty import Repeats, model_term
from firmware.errors import BadInput
from firmware.laboratory.run_checks import run_checks
from firmware.records.entries import RULES, Calibration, Ending, Measurement, Result, Run, Status
from firmware.records.sample import Restated, RunKind

# Stored runs hold this text, and it is recognised there. Do not reword it.
UNCALIBRATED = (
    "The run has no calibration for its bomb and method. "
    "Adopt one, and give it to the run with `bombcal finish --calibration`."
)
_SUSPICIOUSLY_LOW_SHARE = 0.5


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
    sample, evaluation = run.sample, measurement.evaluation
    missing = _missing(run, findings, calibration)
    inputs = _inputs(run, measurement, findings, missing)
    calibrant_j_per_g = _calibrant_j_per_g(run, ending, evaluation.final_c)
    expected_j = sample.mass_g * (calibrant_j_per_g or sample.expected_j_per_g or 0.0)
    run_warnings = [each for each in run.warnings if calibration is None or each != UNCALIBRATED]
    result = Result(
        run=run.number,
        version=previous.version + 1 if previous else 1,
        made_utc=now,
        status=_status(findings.complete_combustion, bool(missing), previous),
        reason=reason,
        restated=restated,
        measurement=measurement,
        findings=findings,
        missing=tuple(missing),
        corrections=inputs.corrections(expected_j + sample.aid_j),
        calibrant_j_per_g=calibrant_j_per_g,
        capacity_offset_j_per_k=_capacity_offset_j_per_k(run, evaluation.mean_c),
        repeats=repeats,
        warnings=(*run_warnings, *evaluation.warnings),
        rules=RULES,
        reference_j_per_g=_reference_j_per_g(run, findings),
    )
    try:
        result = _with_value(run, result, inputs, calibration)
    except BadInput as error:
        if previous is not None:
            raise
        result = replace(
            result,
            status=Status.PRELIMINARY,
            missing=(*missing, "valid corrections"),
            warnings=(*result.warnings, str(error)),
        )
    return replace(result, checks=run_checks(run, ending, result, calibration))


def bases_of(run: Run, gross_j_per_g: float | None, findings: Findings) -> Bases | None:
    if gross_j_per_g is None:
        return None
    fuel, water_pct = findings if run.burns_fuel else Findings(), run.sample.mineral_water_pct
    return from_analysed(gross_j_per_g, fuel, run.standard.conversions, water_pct)


def manual_calibration(run: Run) -> Calibration | None:
    """The manually entered heat capacity of the run's instrument file, as calibration 0."""
    procedure = run.instrument.instrument
    if procedure.heat_capacity_j_per_k is None:
        return None
    u_j_per_k = procedure.heat_capacity_j_per_k * procedure.heat_capacity_u_pct / 100
    capacity = Capacity(mean_j_per_k=procedure.heat_capacity_j_per_k, u_j_per_k=u_j_per_k)
    return Calibration(number=0, made_utc=run.started_utc, setup=run.setup, capacity=capacity)


def _missing(run: Run, findings: Findings, calibration: Calibration | None) -> list[str]:
    missing, kind = findings.missing(needs_sulfur=_has_sulfur(run)), run.sample.kind
    if kind is RunKind.CONDITIONING:
        return missing[:1] if findings.complete_combustion is None else []
    if run.burns_reference and findings.moisture_pct is None:
        missing.append("moisture")
    if calibration is None and kind is not RunKind.CALIBRATION:
        missing.append("calibration")
    return missing


def _has_sulfur(run: Run) -> bool:
    """Benzoic acid, an aid and a C, H, O, N compound have none, whatever is fixed for fuels."""
    return run.burns_fuel and not run.sample.formula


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
    aids = [Aid(aid.mass_g, aid.j_per_g or 0.0, aid.u_j_per_g) for aid in sample.aids]
    aids += [Aid(sample.aid_g, sample.aid_j_per_g or 0.0)] if sample.aid_g else []
    return RunInputs(
        standard=run.standard,
        evaluation=measured.evaluation,
        findings=findings if _has_sulfur(run) else replace(findings, sulfur_pct=0.0),
        mass_g=sample.mass_g,
        aids=tuple(aids),
        mass_u_g=stated.mass_g,
        water_u_g=stated.water_g,
        corrections_u_j=hypot(stated.corrections_j, *(unknown_j.get(n, 0.0) for n in missing)),
        probe_u_k=measured.probe_u_k,
    )


def _with_value(
    run: Run, result: Result, inputs: RunInputs, calibration: Calibration | None
) -> Result:
    if result.status is Status.REJECTED or run.sample.kind is RunKind.CONDITIONING:
        return result
    if run.sample.kind is RunKind.CALIBRATION:
        return _with_capacity(run, result, inputs)
    return _with_gross(run, result, inputs, calibration) if calibration else result


def _with_capacity(run: Run, result: Result, inputs: RunInputs) -> Result:
    assert result.calibrant_j_per_g is not None
    heat = heat_capacity(inputs, result.calibrant_j_per_g, run.calibrant_u_j_per_g)
    return replace(
        result, heat_capacity_j_per_k=heat.value, heat_capacity_u_j_per_k=heat.u, budget=heat.budget
    )


def _with_gross(run: Run, result: Result, inputs: RunInputs, calibration: Calibration) -> Result:
    sample, theta_k = run.sample, result.theta_k
    capacity = calibration.capacity.at(theta_k) + result.capacity_offset_j_per_k
    capacity_u = calibration.capacity.u_at(theta_k)
    if calibration.points:
        usual, stated = calibration.conditions, run.instrument.uncertainty.calibrant_j_per_g
        calibrant_u = usual.calibrant_u_j_per_g if usual else stated
        capacity_u = hypot(capacity_u, calibrant_u / energy.BENZOIC_ACID_J_PER_G * capacity)
    # The model's error cancels only against a calibration that was evaluated with the same model.
    model = result.measurement.model
    shared = calibration.sensitivity if calibration.model == model else ()
    model_u_k = theta_k * model_term(result.measurement.evaluation, model, shared)
    heat = gross_value(inputs, capacity, capacity_u, model_u_k, result.repeats)
    warnings = [*result.warnings, *heat.warnings]
    if heat.value < _SUSPICIOUSLY_LOW_SHARE * (sample.expected_j_per_g or 0.0):
        warnings.append("The heat is under half of what was expected. Look for unburned sample.")
    return replace(
        result,
        corrections=heat.corrections,
        calibration=calibration.number,
        heat_capacity_j_per_k=capacity,
        heat_capacity_u_j_per_k=capacity_u,
        gross_j_per_g=heat.value,
        gross_u_j_per_g=heat.u,
        budget=heat.budget,
        bases=bases_of(run, heat.value, result.findings),
        warnings=tuple(warnings),
    )


def _reference_j_per_g(run: Run, findings: Findings) -> float | None:
    if not run.burns_reference or run.material is None or findings.moisture_pct is None:
        return None
    return (run.material.j_per_g or 0.0) * (1 - findings.moisture_pct / 100)


def _calibrant_j_per_g(run: Run, ending: Ending, final_c: float) -> float | None:
    procedure = run.instrument.instrument
    if not run.burns_calibrant:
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
