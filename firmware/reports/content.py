"""The contents of a run's report (ISO 1928 13 and C.5)."""

from __future__ import annotations

from collections.abc import Iterator

from msgspec.structs import asdict

from firmware.calorimetry.bases import Basis
from firmware.calorimetry.standards import STANDARDS, StandardId, Unit
from firmware.calorimetry.uncertainty import COVERAGE_FACTOR
from firmware.calorimetry.units import capacity_text, reported, unrounded
from firmware.control.faults import FAULTS
from firmware.errors import Refused
from firmware.records.entries import Duplicate, Exclusion, Record, Result, Status
from firmware.records.sample import RunKind
from firmware.reports import calculation
from firmware.reports.bases import BASES_KEY, bases_table
from firmware.reports.document import Fact, Report, Section, checks_table, when
from firmware.reports.is_form import is_form_section

_BASIS_NEEDS = {
    Basis.DRY: "--moisture-pct",
    Basis.AS_RECEIVED: "--moisture-pct and --total-moisture-pct",
    Basis.EQUILIBRATED: "--moisture-pct and --equilibrium-moisture-pct",
    Basis.MINERAL_FREE: "--moisture-pct and --ash-pct",
}


def report_of(record: Record, unit: Unit | None = None, basis: Basis | None = None) -> Report:
    """By default in the instrument's unit, and as analysed."""
    result, unit = record.result, unit or record.unit
    if result is None:
        events = [(f"{event.time_s:.0f}", event.code, event.text) for event in record.events]
        course = Section(
            "Events", (), [("Time, s", "Code", "Description"), *events], has_curve=True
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
        yield "SIMULATED: nothing was burned. These values come from a model."
    if ending is None:
        yield "NOT ENDED: this run has no result yet."
    elif result is None:
        cause = FAULTS[ending.fault].text if ending.fault else ""
        yield f"{ending.outcome.upper()}, with no result. {cause}".strip()
    elif result.status is Status.PRELIMINARY:
        yield f"PRELIMINARY. Still to be entered: {', '.join(result.missing)}."
    elif result.status is Status.REJECTED:
        yield "REJECTED: the combustion was incomplete, so there is no value."
    elif result.status is Status.AMENDED:
        yield f"AMENDED: version {result.version} replaces the earlier ones. {result.reason}"
    if record.row.excluded:
        yield f"EXCLUDED: {record.exclusions[-1].reason}"
    if failed := [check.what for check in record.checks if check.met is False]:
        yield f"NOT MET: {'; '.join(failed)}."


def _with_heading(record: Record, sections: list[Section]) -> Report:
    run, procedure = record.run, record.run.instrument.instrument
    title = f"Run {run.number}" + (f": {record.row.sample_id}" if record.row.sample_id else "")
    subtitle = ", ".join(filter(None, (run.standard.title, procedure.laboratory, procedure.name)))
    return Report(title + " (SIMULATED)" * run.simulated, subtitle, list(banners(record)), sections)


def _results(record: Record, unit: Unit, basis: Basis | None) -> Iterator[Section]:
    if record.result:
        yield _result(record, record.result, unit, basis)
    if record.duplicate:
        yield _duplicates(record, record.duplicate, unit)


def _result(record: Record, result: Result, unit: Unit, basis: Basis | None) -> Section:
    standard, bases, basis = record.run.standard, result.bases, basis or Basis.AIR_DRIED
    facts, table, notes = [], [], [f"Warning: {warning}" for warning in result.warnings]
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


def _duplicates(record: Record, pair: Duplicate, unit: Unit) -> Section:
    standard = record.run.standard
    facts = [(f"Run {row.run}", f"{row.gross_j_per_g:.1f} J/g, {row.status}") for row in pair.runs]
    verdict = "this standard sets no limit"
    if pair.check is not None:
        verdict = f"the limit is {pair.check.limit}: {pair.check.verdict}"
    facts.append(("Difference", f"{pair.difference_j_per_g:.1f} J/g; {verdict}"))
    mean = f"{reported(pair.mean_j_per_g, unit, standard)} {unit}, as analysed"
    repeat = "; not to be reported" if pair.check and pair.check.met is False else ""
    return Section("Duplicates", [*facts, ("Mean", mean + repeat)])


def _sections(record: Record, result: Result, unit: Unit, basis: Basis | None) -> Iterator[Section]:
    standard = record.run.standard
    yield from _results(record, unit, basis)
    yield _sample(record)
    if standard.id is StandardId.IS_1350 and result.bases and record.row.kind is RunKind.SAMPLE:
        yield is_form_section(result.bases, result.findings, standard)
    yield calculation.rise_section(result)
    yield calculation.energy_section(record, result)
    if record.calibration and result.gross_j_per_g is not None:
        yield Section("Calibration", list(calculation.calibration_facts(record.calibration)))
    if result.budget:
        yield calculation.budget_section(result)
    notes = [f"Borrowed: {standard.borrowed}", f"One calorie is {standard.calorie_j} J here."]
    if standard != STANDARDS[standard.id]:
        notes.append("The instrument file replaces some of the borrowed constants.")
    yield Section(f"Conformity with {standard.title}", (), checks_table(record.checks), notes)


def _sample(record: Record) -> Section:
    run, sample = record.run, record.sample
    analysis = asdict(record.result.findings if record.result else sample.findings)
    facts: list[Fact] = [
        ("Sample", sample.sample_id),
        ("Kind", f"{sample.kind}, {sample.fuel}" if sample.fuel else sample.kind),
        *((_words(name).capitalize(), text) for name, text in asdict(sample.origin).items()),
        ("Mass", f"{sample.mass_g:.5f} g"),
        ("Analysis", ", ".join(_percentages(analysis))),
        ("Started", when(run.started_utc)),
        ("Operator", sample.operator),
        (
            "Bomb",
            f"{run.bomb.serial}, {run.bomb.volume_ml:g} ml, certified {run.bomb.certified_on}",
        ),
        ("Calorimeter", ", ".join(filter(None, (run.setup.jacket, run.setup.water)))),
        ("Software", run.software),
        ("Note", sample.note),
    ]
    return Section("Sample and apparatus", [fact for fact in facts if fact[1]])


def _percentages(findings: dict[str, object]) -> Iterator[str]:
    for name, value in findings.items():
        if name.endswith("_pct") and value is not None:
            dry = name in ("hydrogen_pct", "oxygen_pct", "nitrogen_pct")
            yield f"{_words(name.removesuffix('_pct'))} {value:g} %{' (dry)' * dry}"


def _history(record: Record) -> list[Fact]:
    entries: list[tuple[Result | Exclusion, str]] = []
    before = asdict(record.run.sample)
    for result in record.results:
        now = asdict(result.restated.applied(record.run.sample)) | asdict(result.findings)
        now["calibration"] = result.calibration
        changes = [
            _change(name, before.get(name), value)
            for name, value in now.items()
            if value != before.get(name)
        ]
        text = f"Version {result.version}, {result.status}"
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
            + f" By {entry.operator}." * bool(entry.operator)
            + f" Reason: {entry.reason}" * bool(entry.reason),
        )
        for entry, text in sorted(entries, key=lambda each: each[0].made_utc)
    ]


def _change(name: str, old: object, new: object) -> str:
    return f"{name} {_shown(new)}" if old is None else f"{name} {_shown(old)} → {_shown(new)}"


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.8g}" if isinstance(value, float) else "none" if value is None else str(value)


def _words(name: str) -> str:
    return name.replace("_", " ")
