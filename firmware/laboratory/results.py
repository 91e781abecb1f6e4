"""From a measured rise and the operator's findings to a result. Nothing here reads or writes."""

from __future__ import annotations

from datetime import datetime
from math import hypot

from msgspec.structs import replace

from firmware.calorimetry import energy
from firmware.calorimetry.bases import from_analysed
from firmware.calorimetry.conformity import Check, at_most
from firmware.calorimetry.findings import Findings
from firmware.calorimetry.series import EXPECTED_RANGE_SHARE, Capacity
from firmware.calorimetry.uncertainty import (
    Repeats,
    Sources,
    budget,
    combined,
    model_term,
    repeatability_term,
    run_terms,
)
from firmware.records.entries import Calibration, Ending, Measurement, Result, Run, Status
from firmware.records.sample import Restated, RunKind

UNCALIBRATED = (
    "The run has no calibration for its bomb and method. "
    "Adopt one, and give it to the run with `bombcal finish --calibration`."
)
_SURPRISING_SHARE = 0.5
_VERIFIED_MARGIN = 0.02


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
    restated = restated or (previous.restated if previous else Restated())
    run = replace(run, sample=restated.applied(run.sample))
    sample, standard, evaluation = run.sample, run.standard, measurement.evaluation
    calibrant_j_per_g = None
    if sample.kind is not RunKind.SAMPLE:
        calibrant_j_per_g = _calibrant_j_per_g(run, ending, evaluation.final_c)
    offset_j_per_k = _capacity_offset_j_per_k(run, (evaluation.initial_c + evaluation.final_c) / 2)
    capacity_j_per_k = None
    released_j = sample.mass_g * (calibrant_j_per_g or sample.expected_j_per_g or 0.0)
    released_j += sample.aid_j
    if sample.kind is not RunKind.CALIBRATION and calibration is not None:
        capacity_j_per_k = calibration.capacity.at(evaluation.theta_k) + offset_j_per_k
        released_j = capacity_j_per_k * evaluation.theta_k
    is_fuel = sample.kind is RunKind.SAMPLE
    missing = findings.missing(needs_sulfur=is_fuel)
    if calibration is None and sample.kind is not RunKind.CALIBRATION:
        missing.append("calibration")
    # Benzoic acid has no sulfur, whatever figure the laboratory fixes for its fuels.
    charged = findings if is_fuel else replace(findings, sulfur_pct=0.0)
    run_warnings = [each for each in run.warnings if calibration is None or each != UNCALIBRATED]
    complete = findings.complete_combustion
    seen = {True: "confirmed", False: "soot or unburned sample", None: "not yet inspected"}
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
        corrections=energy.corrections(standard, charged, sample.mass_g, released_j, sample.aid_j),
        calibrant_j_per_g=calibrant_j_per_g,
        capacity_offset_j_per_k=offset_j_per_k,
        repeats=repeats,
        checks=(
            *measurement.checks,
            Check(
                standard.complete_combustion_clause,
                "Complete combustion",
                "by inspection",
                seen[complete],
                complete,
            ),
        ),
        warnings=(*run_warnings, *evaluation.warnings),
    )
    if complete is False:
        return result
    if sample.kind is RunKind.CALIBRATION:
        return _with_capacity(run, result)
    if calibration is None or capacity_j_per_k is None:
        return result
    return _with_gross(run, result, calibration, capacity_j_per_k)


def manual_calibration(run: Run) -> Calibration | None:
    procedure = run.instrument.instrument
    if procedure.heat_capacity_j_per_k is None:
        return None
    u_j_per_k = procedure.heat_capacity_j_per_k * procedure.heat_capacity_u_pct / 100
    capacity = Capacity(mean_j_per_k=procedure.heat_capacity_j_per_k, u_j_per_k=u_j_per_k)
    return Calibration(number=0, made_utc=run.started_utc, setup=run.setup, capacity=capacity)


def working_range_k(capacity: Capacity) -> tuple[float, float] | None:
    """The rises that were calibrated, or where ε is constant those about them that are expected."""
    if capacity.range_k is None or capacity.mean_theta_k is None:
        return None
    low_k, high_k = capacity.range_k
    share = _VERIFIED_MARGIN if capacity.slope_u_j_per_k2 else EXPECTED_RANGE_SHARE
    reach_k = share * capacity.mean_theta_k
    return (
        min(low_k * (1 - _VERIFIED_MARGIN), capacity.mean_theta_k - reach_k),
        max(high_k * (1 + _VERIFIED_MARGIN), capacity.mean_theta_k + reach_k),
    )


def _status(complete: bool | None, lacking: bool, previous: Result | None) -> Status:
    if complete is False:
        return Status.REJECTED
    if lacking:
        return Status.PRELIMINARY
    return Status.AMENDED if previous and previous.status != Status.PRELIMINARY else Status.FINAL


def _with_capacity(run: Run, result: Result) -> Result:
    assert result.calibrant_j_per_g is not None
    mass_g, theta_k = run.sample.mass_g, result.theta_k
    capacity = energy.heat_capacity_j_per_k(
        theta_k, mass_g, result.calibrant_j_per_g, result.corrections
    )
    shares = _own_shares(run, result, capacity * theta_k)
    shares["model"] = result.measurement.evaluation.model_u_k / theta_k
    shares["calibrant"] = run.instrument.uncertainty.calibrant_j_per_g / result.calibrant_j_per_g
    terms = budget(shares, capacity)
    return replace(
        result,
        heat_capacity_j_per_k=capacity,
        heat_capacity_u_j_per_k=combined(terms),
        budget=terms,
    )


def _with_gross(run: Run, result: Result, calibration: Calibration, capacity: float) -> Result:
    sample, standard, measurement = run.sample, run.standard, result.measurement
    theta_k, heat_j = result.theta_k, capacity * result.theta_k
    gross = energy.gross_j_per_g(theta_k, sample.mass_g, capacity, result.corrections)
    capacity_share = calibration.capacity.u_at(theta_k) / capacity
    if calibration.points:
        calibrant_u = run.instrument.uncertainty.calibrant_j_per_g
        capacity_share = hypot(capacity_share, calibrant_u / energy.BENZOIC_ACID_J_PER_G)
    # The model's error cancels only against a calibration that was evaluated with it.
    shared = calibration.sensitivity if calibration.model == measurement.model else ()
    shares = _own_shares(run, result, heat_j)
    if result.repeats:
        shares["repeatability"] = repeatability_term(hypot(*shares.values()), result.repeats)
    shares["model"] = model_term(measurement.evaluation, measurement.model, shared)
    shares["calibration"] = capacity_share
    terms = budget(shares, heat_j / sample.mass_g)
    checks = [*result.checks, *_calibration_checks(run, calibration, theta_k)]
    warnings = list(result.warnings)
    fuel = result.findings if sample.kind is RunKind.SAMPLE else Findings()
    if result.calibrant_j_per_g is not None:
        miss = abs(gross - result.calibrant_j_per_g)
        checks += at_most(standard.check_j_per_g, "Miss of the certified value", miss, "J/g")
    if sample.expected_j_per_g and gross < _SURPRISING_SHARE * sample.expected_j_per_g:
        warnings.append("The heat is under half of what was expected. Look for unburned sample.")
    return replace(
        result,
        calibration=calibration.number,
        heat_capacity_j_per_k=capacity,
        heat_capacity_u_j_per_k=capacity_share * capacity,
        gross_j_per_g=gross,
        gross_u_j_per_g=combined(terms),
        budget=terms,
        bases=from_analysed(gross, fuel, standard.conversions),
        checks=tuple(checks),
        warnings=tuple(warnings),
    )


def _own_shares(run: Run, result: Result, heat_j: float) -> dict[str, float]:
    stated = run.instrument.uncertainty
    # A correction that is still missing is taken as zero, and may be as large as these.
    unknown_j = {"fuse": 60.0, "acid": 40.0, "sulfur": 100.0 * run.sample.mass_g}
    lacking_j = [unknown_j.get(name, 0.0) for name in result.missing]
    sources = Sources(
        probe_k=result.measurement.probe_u_k,
        mass_g=stated.mass_g,
        water_g=stated.water_g,
        corrections_j=hypot(stated.corrections_j, *lacking_j),
    )
    evaluation = result.measurement.evaluation
    return run_terms(evaluation, sources, run.sample.mass_g, heat_j, result.corrections)


def _calibration_checks(run: Run, calibration: Calibration, theta_k: float) -> list[Check]:
    standard, clause = run.standard, run.standard.series.count.clause
    span = working_range_k(calibration.capacity)
    if span is None:
        return [Check(clause, "Calibration", "an accepted series", "typed in", None)]
    verdict = "accepted" if calibration.conforms else "adopted though it fails its rules"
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


def _calibrant_j_per_g(run: Run, ending: Ending, final_c: float) -> float:
    procedure = run.instrument.instrument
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
    procedure, offset = run.instrument.instrument, 0.0
    if procedure.water_basis == "constant-total-mass":
        offset -= energy.displaced_water_j_per_k(run.sample.crucible_g or 0.0)
    if procedure.water_kg is not None:
        masses_kg = procedure.water_kg, procedure.steel_kg, procedure.brass_kg
        offset += energy.capacity_above_25c_j_per_k(mean_c, *masses_kg)
    return offset
