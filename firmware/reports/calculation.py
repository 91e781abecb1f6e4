"""The sections from which a result can be recalculated by hand (ISO 1928 C.5)."""

from __future__ import annotations

from collections.abc import Iterator

from firmware.calorimetry.energy import titration_j_per_ml
from firmware.calorimetry.evaluation import Kind
from firmware.calorimetry.findings import CARBONATE_ML, Findings
from firmware.calorimetry.rise import Periods, Rise
from firmware.calorimetry.standards import Method, Standard, Wire
from firmware.calorimetry.uncertainty import COVERAGE_FACTOR, combined
from firmware.laboratory.series_review import BY_STANDARD_METHOD
from firmware.records.entries import Calibration, Result
from firmware.records.sample import RunKind
from firmware.records.user import person
from firmware.records.views import Record
from firmware.reports.document import Fact, Section, when

_EXCHANGE = {
    Method.REGNAULT_PFAUNDLER: "[g_f + G × (t_mf − t_m)] × (τ_f − τ_i)",
    Method.DICKINSON: "g_i × (τ_x − τ_i) + g_f × (τ_f − τ_x)",
    Method.WHITAKER: "g_f × (τ_f − τ_i)",
    Method.ADIABATIC: "g_f × (τ_f − τ_i − 1 min) + head",
}
_EVALUATIONS = {
    Kind.TEXTBOOK: "the standard method, as above",
    Kind.LEARNT: "learnt: the curve, fitted with the heat exchange, shape and noise of {} runs",
    Kind.DYNAMIC: "dynamic: predicted from {} complete runs. The run ended before its "
    "after-period, so the standard method gives no value",
    Kind.FITTED: "fitted to its own readings: it differs from the earlier runs, and was fired "
    "before a steady state",
    Kind.EXTRAPOLATED: "extrapolated: with no after-period, the standard method gives no value",
}
_TERMS = {
    "probe": "Probe noise",
    "fit": "Heat exchange and shape of the curve",
    "model": "Learnt model",
    "repeatability": "Further scatter of repeated runs",
    "mass": "Weighing",
    "aid_mass": "Weighing of the combustion aid",
    "water": "Bucket water",
    "corrections": "Fuse, acid and aid",
    "calibration": "Heat capacity",
    "calibrant": "Certified value",
}


def rise_section(result: Result) -> Section:
    evaluation, model = result.measurement.evaluation, result.measurement.model
    periods, rise = evaluation.periods, evaluation.textbook
    facts = [
        ("Fore-period", f"{periods.fore_start_s:.1f} to {periods.fired_at_s:.1f} s"),
        *_settling(periods, evaluation.kind),
        *(
            _standard_method(rise, periods)
            if rise
            else [("Last reading", f"{periods.end_s:.1f} s")]
        ),
        ("Evaluation used", _EVALUATIONS[evaluation.kind].format(model.runs if model else 0)),
        ("Corrected rise θ", f"{evaluation.theta_k:.5f} K, u = {evaluation.theta_u_k:.5f} K"),
    ]
    return Section("Corrected rise", facts, has_curve=True, has_symbols=True)


def _settling(periods: Periods, kind: Kind) -> list[tuple[str, str]]:
    if periods.stirred_from_s is None or kind is Kind.TEXTBOOK:
        return []
    text = f"modelled from the readings since {periods.stirred_from_s:.1f} s"
    return [("Settling", text + ("; fired before a steady state" * periods.settling_modelled))]


def energy_section(record: Record, result: Result) -> Section:
    sample, standard, found = record.sample, record.run.standard, result.findings
    heat, theta_k, capacity = result.corrections, result.theta_k, result.heat_capacity_j_per_k
    acid, sulfur = _acids(standard, found, record.run.burns_fuel and not sample.formula)
    aids = [f"{aid.mass_g:g} g of {aid.name} × {aid.j_per_g:g} J/g" for aid in sample.aids]
    aids += [f"{sample.aid_g:g} g × {sample.aid_j_per_g:g} J/g"] if sample.aid_g else []
    aid = " + ".join(aids)
    amounts = [
        ("Fuse", _fuse(standard, found), heat.fuse_j),
        ("Nitric acid", acid, heat.nitric_j),
        ("Sulfur", sulfur, heat.sulfur_j),
    ]
    optional = [
        ("Ignition", "given", heat.ignition_j),
        ("Combustion aid", aid, heat.aid_j),
        ("Unburned carbon", f"{found.unburned_carbon_mg or 0:g} mg × 8 cal/mg", -heat.unburned_j),
    ]
    amounts += [*(each for each in optional if each[2]), ("Total Q", "", heat.total_j)]
    table = [("Correction", "From", "J"), *((a, b, f"{j:z.2f}") for a, b, j in amounts)]
    facts = [("Mass m", f"{sample.mass_g:.5f} g")]
    if result.calibrant_j_per_g is not None:
        adjusted = record.run.instrument.instrument.adjust_calibrant
        how = "adjusted to the bomb's conditions" if adjusted else "as certified"
        facts.append(("Benzoic acid q_ba", f"{result.calibrant_j_per_g:.2f} J/g, {how}"))
    if offset := result.capacity_offset_j_per_k:
        crucible = f"crucible of {sample.crucible_g:g} g and " if sample.crucible_g else ""
        facts.append(("Part of ε", f"{offset:+.2f} J/K for this run's {crucible}temperature"))
    if capacity is not None and sample.kind is RunKind.CALIBRATION:
        figures = f"{sample.mass_g:.5f} × {result.calibrant_j_per_g:.2f} + {heat.total_j:.2f}"
        facts.append(("ε = (m q_ba + Q) / θ", f"({figures}) / {theta_k:.5f} = {capacity:.1f} J/K"))
    elif capacity is not None and result.gross_j_per_g is not None:
        figures = f"({capacity:.2f} × {theta_k:.5f} − {heat.total_j:.2f}) / {sample.mass_g:.5f}"
        facts.append(("Heat capacity ε", f"{capacity:.2f} J/K"))
        facts.append(("q = (ε θ − Q) / m", f"{figures} = {result.gross_j_per_g:.1f} J/g"))
        if (rise := result.measurement.evaluation.textbook) and rise.theta_k != theta_k:
            gross = (capacity * rise.theta_k - heat.total_j) / sample.mass_g
            facts.append(("With the standard θ", f"{gross:.1f} J/g, at the same ε"))
    return Section("Energy balance", facts, table, has_symbols=True)


def calibration_facts(calibration: Calibration) -> Iterator[Fact]:
    capacity, points = calibration.capacity, calibration.points
    if not points:
        yield "Source", "entered manually in the instrument file"
    elif calibration.number is not None:
        by = f" by {who}" if (who := person(calibration.operator, calibration.user)) else ""
        by += " (rolling)" * calibration.rolling
        yield "Calibration", f"{calibration.number}, adopted {when(calibration.made_utc)}{by}"
    value = f"{capacity.mean_j_per_k:.2f}"
    if capacity.is_linear:
        value += f" {capacity.slope_j_per_k2:+.3f} × (θ − {capacity.mean_theta_k:.5f} K)"
    yield "Heat capacity", f"{value} J/K, u = {capacity.u_j_per_k:.1f} J/K"
    if (span := calibration.working_range) is not None:
        rises = f"θ from {span.shown_k[0]:.2f} to {span.shown_k[1]:.2f} K"
        yield (
            "Working range",
            rises if span.established else f"not established; calibrated at {rises}",
        )
    if points:
        yield "From runs", ", ".join(str(point.run) for point in points)
        yield from (("Benzoic acid", each) for each in calibration.calibrants)
        if capacity.sd_j_per_k is not None:
            yield "Scatter", f"s = {capacity.sd_j_per_k:.1f} J/K, or {capacity.rsd_pct:.3f} %"
        failed = [check.shortfall for check in calibration.unmet]
        yield "Verdict", f"NOT ACCEPTABLE. {'; '.join(failed)}" if failed else "accepted"
        for each in (
            check for check in calibration.checks if check.what.endswith(BY_STANDARD_METHOD)
        ):
            yield "Standard method", f"{each.measured}; the limit is {each.limit}: {each.verdict}"
    if calibration.reason:
        yield "Reason given", calibration.reason


def budget_section(result: Result) -> Section:
    unit, total = "J/K" if result.gross_j_per_g is None else "J/g", combined(result.budget)
    rows = [
        (_TERMS.get(term.name, term.name), f"{term.u:.1f}", f"{(term.u / total) ** 2:.0%}")
        for term in result.budget
    ]
    rows.append(("Combined", f"{total:.1f}", "100%"))
    rows.append((f"95 % interval, k = {COVERAGE_FACTOR}", f"{COVERAGE_FACTOR * total:.1f}", ""))
    note = "Sampling, and the uncertainty of the fuel's analysis, are not in this budget."
    return Section("Uncertainty", (), [("Source", f"u, {unit}", "Share"), *rows], [note])


def _standard_method(rise: Rise, periods: Periods) -> Iterator[Fact]:
    assert periods.main_end_s is not None
    yield "After-period", f"{periods.main_end_s:.1f} to {periods.end_s:.1f} s"
    yield "At firing", f"τ_i = {periods.fired_at_s / 60:.4f} min, t_i = {rise.initial_c:.5f} °C"
    yield (
        "End of main period",
        f"τ_f = {periods.main_end_s / 60:.4f} min, t_f = {rise.final_c:.5f} °C",
    )
    for label, mark, line in (("Drift before", "i", rise.fore), ("Drift after", "f", rise.after)):
        drift = f"g_{mark} = {line.drift_k_per_min:+.6f} K/min"
        yield label, f"{drift}, about t_m{mark} = {line.mean_c:.4f} °C"
    if rise.method is Method.REGNAULT_PFAUNDLER:
        yield "Heat leak", f"G = (g_i − g_f) / (t_mf − t_mi) = {rise.leak_per_min:.6f} /min"
        yield "Mean of main period", f"t_m = {rise.main_mean_c:.4f} °C"
    if rise.method is Method.DICKINSON:
        yield "At 60 % of the rise", f"τ_x = {rise.dickinson_s / 60:.4f} min"
    if rise.method is Method.ADIABATIC:
        yield "Jacket lag", f"head = {rise.head_k:+.5f} K"
    yield "Method", rise.method.label
    yield "Heat exchange Δt_ex", f"{_EXCHANGE[rise.method]} = {rise.exchange_k:+.5f} K"
    yield (
        "Standard method's θ",
        f"t_f − t_i − Δt_ex = {rise.theta_k:.5f} K, u = {rise.theta_u_k:.5f} K",
    )


def _fuse(standard: Standard, found: Findings) -> str:
    wire = found.fuse_wire or Wire.NICHROME
    text = "NOT GIVEN" if found.fuse_j is None else f"{found.fuse_j:g} J given"
    if found.fuse_length_mm is not None:
        text = f"{found.fuse_length_mm:g} mm of {wire} × {standard.wire_j_per_mm[wire]:g} J/mm"
    if found.fuse_mass_g is not None:
        text = f"{found.fuse_mass_g:g} g of {wire} × {standard.wire_j_per_g[wire]:g} J/g"
    if found.cotton_g:
        text += f" + {found.cotton_g:g} g of cotton × {standard.cotton_j_per_g:g} J/g"
    return text


def _acids(standard: Standard, found: Findings, has_sulfur: bool) -> tuple[str, str]:
    if found.barium_ml is not None:
        barium_ml, hydrochloric_ml = found.double_titration_ml
        nitric_ml = f"{CARBONATE_ML:g} − {hydrochloric_ml:g}"
        return (
            f"({nitric_ml}) ml × {standard.nitric_j_per_ml:g} J/ml",
            f"({barium_ml:g} − ({nitric_ml})) ml × {standard.sulfuric_j_per_ml:g} J/ml",
        )
    acid = "NOT GIVEN" if found.nitric_j is None else f"{found.nitric_j:g} J given"
    j_per_pct_g = standard.sulfur_j_per_pct_g
    if found.nitric_j_per_kj is not None:
        acid = f"{found.nitric_j_per_kj:g} J for each kJ released"
    if found.nitric_j_per_g is not None:
        acid = f"{found.nitric_j_per_g:g} J/g × m"
    if found.titration_ml is not None:
        factor = titration_j_per_ml(standard, found)
        acid = f"all the acid: {found.titration_ml:g} ml × {factor:g} J/ml"
        j_per_pct_g = standard.sulfur_after_titration_j_per_pct_g
    if not has_sulfur:
        return acid, "none in this material"
    if found.sulfur_pct is None:
        return acid, "NOT GIVEN"
    return acid, f"{found.sulfur_pct:g} % × m × {j_per_pct_g:g} J/(% g)"
