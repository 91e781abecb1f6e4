"""The contents of a run's report, which is its worksheet (ISO 1928 C.5)."""

from __future__ import annotations

from collections.abc import Iterator

from msgspec.structs import asdict

from firmware.calorimetry.bases import Basis
from firmware.calorimetry.molar import NO_WASHBURN
from firmware.calorimetry.standards import StandardId, Unit
from firmware.calorimetry.uncertainty import COVERAGE_FACTOR
from firmware.calorimetry.units import capacity_text, reported, unrounded
from firmware.control.faults import CUT_OFF, FAULTS
from firmware.control.transitions import Phase
from firmware.errors import Refused
from firmware.records.entries import Exclusion, Result, Status
from firmware.records.sample import RunKind
from firmware.records.user import person
from firmware.records.views import Agreement, Record, Summary
from firmware.reports import calculation
from firmware.reports.bases import BASES_KEY, bases_table
from firmware.reports.conformity import conformity_sections, failure_banners
from firmware.reports.document import SIMULATED, Fact, Report, Section, when
from firmware.reports.is_form import is_form_section
from firmware.reports.labels import analysis_text, change_text, molar_facts

_BASIS_NEEDS = {
    Basis.DRY: "--moisture-pct",
    Basis.AS_RECEIVED: "--moisture-pct and --total-moisture-pct",
    Basis.EQUILIBRATED: "--moisture-pct and --equilibrium-moisture-pct",
    Basis.MINERAL_FREE: "--moisture-pct and --ash-pct",
    Basis.ASH_FREE: "--moisture-pct and --ash-pct",
}


def report_of(record: Record, unit: Unit | None = None, basis: Basis | None = None) -> Report:
    """By default in the instrument's unit, and as analysed."""
    result, unit = record.result, unit or record.unit
    if result is None:
        events = [
            (f"{event.time_s:.0f}", _words(event.code), event.text) for event in record.events
        ]
        course = Section(
            "Events", (), [("Time, s", "Event", "Description"), *events], has_curve=True
        )
        sections = [_sample(record), course]
    else:
        sections = list(_sections(record, result, unit, basis))
    if history := _history(record):
        sections.append(Section("History", history))
    return _with_heading(record, sections)


def summary_of(record: Record, unit: Unit | None = None) -> Report:
    """The first part of the report: the result, and its duplicate."""
    return _with_heading(record, list(_results(record, unit or record.unit, None)))


def banners(record: Record) -> Iterator[str]:
    result, ending = record.result, record.ending
    if record.run.simulated:
        yield SIMULATED
    if ending is not None and ending.recovery is not None:
        yield f"RECOVERED from its stored readings after an interruption. {ending.recovery.reason}"
    if ending is None:
        yield "NOT ENDED: this run has no result yet."
    elif result is None:
        cause = FAULTS[ending.fault].text if ending.fault else ""
        yield f"{ending.outcome.upper()}, with no result. {cause}".strip()
        if ending.fault in CUT_OFF and any(each.code == Phase.MAIN for each in record.events):
            yield f"Its readings may be enough for `bombcal recover {record.row.run}`."
    elif result.status is Status.PRELIMINARY:
        yield f"PRELIMINARY. Still to be entered: {', '.join(result.missing)}."
    elif result.status is Status.REJECTED:
        yield "REJECTED: the combustion was incomplete, so there is no value."
    elif result.status is Status.AMENDED:
        reason = next(each.reason for each in reversed(record.results) if not each.reevaluated)
        yield f"AMENDED: version {result.version} replaces the earlier ones. {reason}"
    if record.row.kind is RunKind.CONDITIONING:
        yield "CONDITIONING: this run only prepared the instrument, so it has no value."
    if record.row.excluded:
        yield f"EXCLUDED: {record.exclusions[-1].reason}"
    yield from failure_banners(record.checks)


def _with_heading(record: Record, sections: list[Section]) -> Report:
    run, procedure = record.run, record.run.instrument.instrument
    title = f"Run {run.number}" + (f": {record.row.sample_id}" if record.row.sample_id else "")
    subtitle = ", ".join(filter(None, (run.standard.title, procedure.laboratory, procedure.name)))
    return Report(title + " (SIMULATED)" * run.simulated, subtitle, list(banners(record)), sections)


def _results(record: Record, unit: Unit, basis: Basis | None) -> Iterator[Section]:
    if record.result:
        yield _result(record, record.result, unit, basis)
    if record.duplicate and record.determination:
        yield _determination(record, record.determination, unit)


def _result(record: Record, result: Result, unit: Unit, basis: Basis | None) -> Section:
    standard, bases, basis = record.run.standard, result.bases, basis or Basis.AIR_DRIED
    facts, table, notes = [], [], [f"Warning: {warning}" for warning in result.warnings]
    notes += record.notices
    if bases is not None and result.gross_j_per_g:
        if basis not in bases.values:
            raise Refused(
                f"Run {result.run} has no value on that basis. "
                f"Give `bombcal finish {result.run}` its {_BASIS_NEEDS[basis]}."
            )
        gross = bases.values[basis].gross_v_j_per_g
        wide = COVERAGE_FACTOR * (result.gross_u_j_per_g or 0.0) * gross / result.gross_j_per_g
        interval = unrounded(wide, unit, standard)
        value = f"{reported(gross, unit, standard)} ± {interval} {unit} (95 %)"
        facts += [("Gross calorific value", value), ("Basis", f"{basis.label}, constant volume")]
        if len(bases.values) > 1:
            table, notes = bases_table(bases, unit, standard), [BASES_KEY, *bases.notes, *notes]
        if (molar := record.molar) is not None:
            facts, notes = [*facts, *molar_facts(molar)], [NO_WASHBURN, *notes]
        if certified := result.certified_j_per_g:
            deviation = f"{result.gross_j_per_g - certified:+.0f} J/g from {certified:.0f} J/g"
            facts.append(("Deviation", deviation))
    elif result.heat_capacity_j_per_k is not None:
        wide = COVERAGE_FACTOR * (result.heat_capacity_u_j_per_k or 0.0)
        value = capacity_text(result.heat_capacity_j_per_k, wide, unit, standard)
        facts.append(("Heat capacity", value))
    facts += [
        ("Corrected rise", f"{result.theta_k:.4f} K ({result.measurement.evaluation.kind.label})"),
        ("Reference temperature", f"{result.measurement.evaluation.final_c:.1f} °C"),
        ("Status", f"{result.status}, version {result.version}, {when(result.made_utc)}"),
    ]
    return Section("Result", facts, table, notes)


def _determination(record: Record, mean: Summary, unit: Unit) -> Section:
    facts = [(f"Run {row.run}", f"{row.gross_j_per_g:.1f} J/g, {row.status}") for row in mean.rows]
    if (pair := record.duplicate) is not None:
        verdict = "this standard sets no limit"
        if pair.check is not None:
            verdict = f"the limit is {pair.check.limit}: {pair.check.verdict}"
        facts.append(("Difference", f"{pair.difference_j_per_g:.1f} J/g; {verdict}"))
    value = f"{reported(mean.mean_j_per_g or 0.0, unit, record.run.standard)} {unit}, as analysed"
    repeat = "; not to be reported" * (mean.status is Agreement.FAILED)
    note = "A run is one burn. The result to report is that of the sample's determination."
    return Section("Duplicates", [*facts, ("Mean", value + repeat)], (), [note])


def _sections(record: Record, result: Result, unit: Unit, basis: Basis | None) -> Iterator[Section]:
    standard = record.run.standard
    yield from _results(record, unit, basis)
    yield _sample(record)
    if standard.id is StandardId.IS_1350 and result.bases and record.row.kind is RunKind.SAMPLE:
        yield is_form_section(result.bases, result.findings, standard)
    if record.calibration and result.gross_j_per_g is not None:
        yield Section("Calibration", list(calculation.calibration_facts(record.calibration)))
    yield calculation.rise_section(result)
    yield calculation.energy_section(record, result)
    if result.budget:
        yield calculation.budget_section(result)
    yield from conformity_sections(record.checks, standard)


def _sample(record: Record) -> Section:
    run, sample = record.run, record.sample
    findings = record.result.findings if record.result else sample.findings
    facts: list[Fact] = [
        ("Sample", sample.sample_id),
        ("Customer", sample.customer),
        ("Material", run.material.description if run.material else ""),
        ("Kind", f"{sample.kind}, {sample.fuel}" if sample.fuel else sample.kind),
        *((_words(name).capitalize(), text) for name, text in asdict(sample.origin).items()),
        ("Mass", f"{sample.mass_g:.5f} g"),
        ("Analysis", analysis_text(findings)),
        ("Started", when(run.started_utc)),
        ("Operator", person(sample.operator, run.user)),
        (
            "Bomb",
            f"{run.bomb.serial}, {run.bomb.volume_ml:g} ml, certified {run.bomb.certified_on}",
        ),
        ("Calorimeter", ", ".join(filter(None, (run.setup.jacket, run.setup.water)))),
        ("Software", run.software),
        ("Note", sample.note),
    ]
    return Section("Sample and apparatus", [fact for fact in facts if fact[1]])


def _history(record: Record) -> list[Fact]:
    entries: list[tuple[Result | Exclusion, str]] = []
    before = asdict(record.run.sample)
    for result in record.results:
        now = asdict(result.restated.applied(record.run.sample)) | asdict(result.findings)
        now["calibration"] = result.calibration
        changes = [
            change_text(name, before.get(name), value)
            for name, value in now.items()
            if value != before.get(name)
        ]
        what = "evaluated again" if result.reevaluated else result.status
        text = f"Version {result.version}, {what}"
        if result.gross_j_per_g is not None:
            text += f", {result.gross_j_per_g:.1f} J/g"
        elif result.heat_capacity_j_per_k is not None:
            text += f", {result.heat_capacity_j_per_k:.1f} J/K"
        entries.append((result, f"{text}: {', '.join(changes)}" if changes else text))
        before = now
    entries += [
        (each, "Excluded" if each.excluded else "Included again") for each in record.exclusions
    ]
    return [
        (
            when(entry.made_utc),
            f"{text}."
            + f" By {person(entry.operator, entry.user)}." * bool(entry.operator or entry.user)
            + f" Reason: {entry.reason}" * bool(entry.reason),
        )
        for entry, text in sorted(entries, key=lambda each: each[0].made_utc)
    ]


def _words(name: str) -> str:
    return name.replace("_", " ")
