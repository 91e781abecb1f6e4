"""The requirements that follow from a run's entries, its evaluation and its calibration."""

from __future__ import annotations

from math import hypot

from firmware.calorimetry.conformity import Check, Scope, at_most, scoped, within
from firmware.calorimetry.evaluation import Evaluation, Kind
from firmware.calorimetry.findings import Findings
from firmware.calorimetry.standards import OWN_RULE, STANDARDS, Limit, Method, Standard
from firmware.calorimetry.uncertainty import COVERAGE_FACTOR
from firmware.laboratory.reading_checks import main_s
from firmware.records.entries import Calibration, Conditions, Ending, Result, Run
from firmware.records.sample import RunKind
from hal.wiring import ProbeWiring

SAME_REFERENCE = "Reference temperature's difference from the calibration"
_INSPECTION = {True: "confirmed", False: "soot or unburned sample", None: "not yet inspected"}
# The standards limit only the mean of several check runs. A single one has an action limit.
_ACTION_SIGMAS, _LEAST_ACTION_J_PER_G = 3.0, 50.0
_SAME_MAIN_S = 30
_NOISIER_TIMES, _NOTABLE_NOISE_K = 3.0, 0.001


def run_checks(
    run: Run, ending: Ending, result: Result, calibration: Calibration | None
) -> tuple[Check, ...]:
    """`run` has its amended sample. The checks on the readings come first."""
    standard, evaluation = run.standard, result.measurement.evaluation
    checks = [*result.measurement.checks, _combustion_check(standard, result.findings)]
    if ending.recovery is not None:
        measured = "interrupted, and recovered from its stored readings"
        checks.append(Check(OWN_RULE, "Course of the run", "not interrupted", measured, None))
    if run.sample.kind is RunKind.CONDITIONING:
        return tuple(checks)
    checks += _method_checks(run, evaluation)
    checks += _charge_checks(run, result)
    if calibration is not None and result.gross_j_per_g is not None:
        checks += _calibration_checks(run, calibration)
        if calibration.conditions is not None:
            checks += _comparability_checks(run, ending, evaluation, calibration.conditions)
            checks += _main_period_checks(standard, evaluation, calibration)
        checks += _quality_checks(run, result)
    if missing := [each for each in result.missing if "combustion" not in each]:
        needs = f"needs {', '.join(missing)}"
        checks.append(Check(OWN_RULE, "Entries", "all given", needs, None))
    return tuple(checks)


def calibration_check(standard: Standard, calibration: Calibration) -> Check:
    clause, what, limit = standard.series.count.clause, "Calibration", "an accepted series"
    if not calibration.points:
        return Check(clause, what, limit, "entered manually", None)
    verdict = "accepted" if calibration.conforms else "adopted, but fails the requirements"
    return Check(clause, what, limit, verdict, calibration.conforms)


def probe_scale(probe: ProbeWiring) -> str:
    """The settings that decide the size of a measured rise."""
    curve = probe.r25_ohm, probe.beta_k, probe.steinhart_hart
    return repr((probe.chip, probe.nominal_ohm, probe.board_reference_ohm, probe.gain, curve))


def changed_probe(standard: Standard) -> Check:
    limit = standard.series.age_days
    clause, measured = limit.clause if limit else OWN_RULE, "its chip, gain or curve differs"
    return Check(clause, "Bucket probe", "as in the calibration", measured, False)


def action_limit_j_per_g(run: Run, result: Result) -> float:
    usual = run.standard.check_j_per_g
    reference_u = run.material.u_j_per_g if run.material and run.burns_reference else None
    u = hypot(result.gross_u_j_per_g or 0.0, reference_u or 0.0)
    return max(usual.value if usual else _LEAST_ACTION_J_PER_G, round(_ACTION_SIGMAS * u))


def _combustion_check(standard: Standard, findings: Findings) -> Check:
    complete = findings.complete_combustion
    measured = _INSPECTION[complete]
    if findings.unburned_carbon_mg and complete is not False:
        measured = f"{findings.unburned_carbon_mg:g} mg of unburned carbon, corrected for"
        complete = complete if standard.allows_unburned_carbon else False
    clause = standard.complete_combustion_clause
    return Check(clause, "Complete combustion", "by inspection", measured, complete)


def _method_checks(run: Run, evaluation: Evaluation) -> list[Check]:
    standard, method, checks = run.standard, run.setup.method, []
    if standard.in_house:
        origin, own = STANDARDS[standard.id].title, f"in-house method {standard.in_house}"
        checks.append(Check(OWN_RULE, "Method", origin, own, False, Scope.METHOD))
    adiabatic = method is Method.ADIABATIC
    allowed = " or ".join(m.label for m in standard.methods if (m is Method.ADIABATIC) == adiabatic)
    what, clause = "Correction for heat exchange", standard.method_clause
    checks.append(Check(clause, what, allowed, method.label, method in standard.methods))
    if evaluation.kind is not Kind.TEXTBOOK:
        measured = f"{evaluation.kind.label}, a modified method"
        limit = "the standard method"
        checks.append(Check(clause, "Evaluation of the rise", limit, measured, False, Scope.METHOD))
    if not evaluation.complete and standard.dynamic_clause is None:
        measured = "ended early; the rise is predicted"
        checks.append(Check(clause, "Timing", "a full after-period", measured, False))
    elif not evaluation.complete:
        own_limit = Limit(OWN_RULE, run.instrument.instrument.dynamic_tolerance_k)
        interval_k = COVERAGE_FACTOR * evaluation.theta_u_k
        what = "Predicted rise, 95 % interval"
        checks += at_most(standard.dynamic_limit_k or own_limit, what, interval_k, "K")
    if evaluation.departed:
        limit = "as in the earlier runs"
        checks.append(Check(OWN_RULE, "Heat exchange and mixing", limit, "different", False))
    return checks


def _charge_checks(run: Run, result: Result) -> list[Check]:
    standard, sample, findings = run.standard, run.sample, result.findings
    weighing_pct = 100 * run.instrument.uncertainty.mass_g / sample.mass_g
    weighing = at_most(standard.weighing_pct, "Uncertainty of the mass", weighing_pct, "%")
    checks = scoped(Scope.INSTRUMENT, weighing)
    final_c = result.measurement.evaluation.final_c
    checks += within(standard.reference_c, "Reference temperature", final_c, "°C")
    if sample.kind is RunKind.CALIBRATION:
        mass = within(standard.calibrant_g, "Mass of benzoic acid", sample.mass_g, "g")
        checks += scoped(Scope.METHOD, mass)
    elif sample.kind is not RunKind.CHECK:
        checks += within(standard.rise_k, "Temperature rise", result.theta_k, "K")
    if sample.aid_j and result.heat_capacity_j_per_k:
        share_pct = 100 * sample.aid_j / (result.heat_capacity_j_per_k * result.theta_k)
        checks += at_most(standard.aid_share_pct, "Aid's share of the heat", share_pct, "%")
        shares = [
            100 * 2 * a.u_j_per_g / a.j_per_g for a in sample.aids if a.u_j_per_g and a.j_per_g
        ]
        known = len(shares) == len(sample.aids) and not sample.aid_g
        interval_pct, note = (max(shares), "") if known else (None, "not recorded")
        what = "Uncertainty of the aid's value"
        checks += scoped(
            Scope.METHOD, at_most(standard.aid_interval_pct, what, interval_pct, "%", note)
        )
    if run.burns_fuel and findings.nitric_j_per_kj is not None:
        nitrogen, dry_share = findings.nitrogen_pct, 1 - (findings.moisture_pct or 0.0) / 100
        what, note = "Nitrogen, for a calculated nitric acid", "not given" * (nitrogen is None)
        checks += at_most(standard.nitrogen_pct, what, nitrogen and nitrogen * dry_share, "%", note)
    return checks


def _calibration_checks(run: Run, calibration: Calibration) -> list[Check]:
    checks = [calibration_check(run.standard, calibration)]
    if days := [point.day for point in calibration.points]:
        # One new run does not renew a series, and nor does a calibration made long after the run.
        age_days = max(abs((run.started_utc.date() - day).days) for day in days)
        checks += at_most(run.standard.series.age_days, "Age of the calibration", age_days, "days")
    return checks


def _comparability_checks(
    run: Run, ending: Ending, evaluation: Evaluation, usual: Conditions
) -> list[Check]:
    standard, mpa, final_c = run.standard, ending.marks.oxygen_mpa, evaluation.final_c
    checks = [
        *at_most(
            standard.same_oxygen_mpa,
            "Oxygen pressure's difference from the calibration",
            mpa and round(abs(mpa - usual.oxygen_mpa), 2),
            "MPa",
            "not recorded" if mpa is None else f"{mpa:.2f} against {usual.oxygen_mpa:.2f}",
        ),
        *at_most(
            standard.same_reference_k,
            SAME_REFERENCE,
            round(abs(final_c - usual.reference_c), 2),
            "K",
            f"{final_c:.1f} against {usual.reference_c:.1f} °C",
        ),
    ]
    if probe_scale(run.instrument.bucket_probe) != usual.probe:
        checks.append(changed_probe(standard))
    if (water_ml := run.instrument.instrument.bomb_water_ml) != usual.bomb_water_ml:
        limit, clause = f"{usual.bomb_water_ml:g} ml, as calibrated", standard.bomb_water_clause
        checks.append(Check(clause, "Water in the bomb", limit, f"{water_ml:g} ml", False))
    # The usual noise is a property of the instrument. Much more than that is a fault of this run.
    most_k = max(_NOISIER_TIMES * usual.reading_noise_k, _NOTABLE_NOISE_K)
    if evaluation.reading_noise_k > most_k:
        what = "Probe noise, compared with the calibration"
        checks += at_most(Limit(OWN_RULE, most_k), what, evaluation.reading_noise_k, "K")
    return checks


def _main_period_checks(
    standard: Standard, evaluation: Evaluation, calibration: Calibration
) -> list[Check]:
    spread, own_s, usual_s = standard.main_spread_s, main_s(evaluation.periods), calibration.main_s
    if spread is None or own_s is None or usual_s is None:
        return []
    apart_s, limit = abs(own_s - usual_s), f"{usual_s:.0f} s, as calibrated"
    # bombcal lengthens the period until the rise is complete. A minute or two is no fault.
    scope = Scope.METHOD if _SAME_MAIN_S < apart_s <= spread.value else Scope.RUN
    what, met = "Main period, compared with the calibration", apart_s <= _SAME_MAIN_S
    return [Check(spread.clause, what, limit, f"{own_s} s", met, scope)]


def _quality_checks(run: Run, result: Result) -> list[Check]:
    checks = []
    if result.certified_j_per_g and result.gross_j_per_g:
        limit = Limit(OWN_RULE, action_limit_j_per_g(run, result))
        checks += at_most(
            limit,
            "Deviation from certified value",
            abs(result.gross_j_per_g - result.certified_j_per_g),
            "J/g",
        )
    if (every := run.instrument.routine.check_every_samples) and run.samples_since_check:
        what = "Sample runs since the last check run"
        checks += at_most(Limit(OWN_RULE, every), what, run.samples_since_check)
    return checks
