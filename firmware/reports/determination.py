"""A sample's determination, and a day's work, as reports for people."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from firmware.calorimetry.bases import Basis
from firmware.calorimetry.molar import NO_WASHBURN
from firmware.calorimetry.standards import Unit
from firmware.calorimetry.uncertainty import COVERAGE_FACTOR
from firmware.calorimetry.units import reported, unrounded
from firmware.laboratory.determination import Determination
from firmware.laboratory.routine import Day
from firmware.records.entries import Status
from firmware.records.sample import RunKind
from firmware.records.user import person
from firmware.records.views import Agreement, Record, Row
from firmware.reports.bases import BASES_KEY, bases_table
from firmware.reports.conformity import conformity_sections, failure_banners
from firmware.reports.document import SIMULATED, Fact, Report, Section, Table, when
from firmware.reports.labels import analysis_text, molar_facts

_BANNERS = {
    Agreement.NO_RESULT: "NO RESULT: none of its burns is valid. Run the sample again.",
    Agreement.PRELIMINARY: "PRELIMINARY: one of its runs has not been finished.",
    Agreement.SINGLE: "SINGLE BURN: this value is not the mean of duplicates.",
}


def determination_report(
    found: Determination, unit: Unit | None = None, with_checks: bool = True
) -> Report:
    run, unit = found.run, unit or found.records[0].unit
    sections = [result_section(found, unit)] if found.bases else []
    rows = [("Run", "Started", "Mass, g", "Gross, J/g", "Status", "By"), *map(_burn, found.records)]
    sections.append(Section("Burns", (), rows, [f"Warning: {each}" for each in found.warnings]))
    if found.checks and with_checks:
        sections += conformity_sections(found.checks, run.standard, brief=True)
    title = sample_title(found) + " (SIMULATED)" * run.simulated
    return Report(title, run.standard.title, list(determination_banners(found)), sections)


def sample_title(found: Determination) -> str:
    return f"Sample {found.sample_id}" if found.sample_id else f"The sample of run {found.number}"


def determination_banners(found: Determination) -> Iterator[str]:
    if found.run.simulated:
        yield SIMULATED
    if found.status in _BANNERS:
        yield _BANNERS[found.status]
    if found.status is Agreement.FAILED:
        step = "Burn a third portion."
        if len(found.runs) > 2:
            step = (
                "Find the cause. Then exclude a faulty burn with its reason, or prepare the sample "
                "again and give it a new name."
            )
        yield f"NOT TO BE REPORTED: the burns disagree. {step}"
    yield from failure_banners(found.checks)


def result_section(found: Determination, unit: Unit) -> Section:
    assert found.bases is not None
    count, bases = len(found.runs), found.bases
    source = f"mean of {count} burns" if count > 1 else "one burn"
    label = "Mean, not to report" if found.status is Agreement.FAILED else "Gross calorific value"
    facts: list[Fact] = [
        (label, f"{value_text(found, unit)} (95 %)"),
        ("Basis", f"as analysed, constant volume; {source}"),
    ]
    if analysis := analysis_text(found.analysis):
        facts.append(("Analysis", analysis))
    table, notes = _bases(found, unit), list(bases.notes)
    if found.molar is not None:
        facts += molar_facts(found.molar)
        notes.append(NO_WASHBURN)
    if len(bases.values) == 1:
        return Section("Result", facts, (), notes)
    key = f"{BASES_KEY} The intervals leave out sampling, and the uncertainty of the analysis."
    return Section("Result", facts, table, [key, *notes])


def value_text(found: Determination, unit: Unit) -> str:
    if found.gross_j_per_g is None:
        return ""
    value = reported(found.gross_j_per_g, unit, found.run.standard)
    return f"{value} ± {_interval(found, Basis.AIR_DRIED, unit)} {unit}"


def verdict_word(conforms: bool | None) -> str:
    return {True: "conforms", False: "NOT MET", None: "no fault"}[conforms]


def day_report(day: Day, unit: Unit | None = None) -> Report:
    rows, sections = day.rows, []
    counts = Counter(row.kind.value if row.status else "with no result" for row in rows)
    subtitle = ", ".join(f"{count} {kind}" for kind, count in counts.items())
    if day.determinations:
        header = ("Sample", "Runs", "Gross, as analysed", "Status", "Checks", "Certificate")
        cells = [
            (
                found.sample_id or "unnamed",
                ", ".join(map(str, found.runs)),
                value_text(found, unit or found.records[0].unit) * found.reportable,
                found.status.label,
                verdict_word(found.conforms) * bool(found.runs),
                str(day.certificates.get(found.number, "")),
            )
            for found in day.determinations
        ]
        sections.append(Section("Determinations", (), [header, *cells]))
    if others := [row for row in rows if row.kind is not RunKind.SAMPLE or row.status is None]:
        table = [("Run", "Kind", "Result", "Status", "Checks"), *map(_other_run, others)]
        sections.append(Section("Other runs", (), table))
    if due := list(_still_to_do(day)):
        sections.append(Section("Still to do", notes=due))
    banners = [SIMULATED] * any(row.simulated for row in rows)
    return Report(f"Summary of {day.day}", f"Runs: {subtitle or 'none'}", banners, sections)


def _bases(found: Determination, unit: Unit) -> Table:
    assert found.bases is not None
    header, *rows = bases_table(found.bases, unit, found.run.standard)
    intervals = (f"± {_interval(found, basis, unit)}" for basis in found.bases.values)
    return [[*header, "95 %"], *([*row, each] for row, each in zip(rows, intervals, strict=True))]


def _interval(found: Determination, basis: Basis, unit: Unit) -> str:
    return unrounded(COVERAGE_FACTOR * found.u_on(basis), unit, found.run.standard)


def _burn(record: Record) -> tuple[str, ...]:
    row = record.row
    return (
        str(row.run),
        when(row.started_utc),
        f"{row.mass_g:.4f}",
        "" if row.gross_j_per_g is None else f"{row.gross_j_per_g:.1f}",
        f"excluded: {record.exclusions[-1].reason}" if row.excluded else row.status or "",
        person(record.sample.operator, record.run.user),
    )


def _other_run(row: Row) -> tuple[str, ...]:
    value = ""
    if row.gross_j_per_g is not None:
        value = f"{row.gross_j_per_g:.1f} J/g"
    elif row.kind is RunKind.CALIBRATION and row.heat_capacity_j_per_k:
        value = f"{row.heat_capacity_j_per_k:.1f} J/K"
    state = row.status or (row.fault or row.outcome or "running").replace("_", " ")
    checks = verdict_word(row.conforms) * bool(value)
    name = f"{row.kind} {row.sample_id}".strip()
    return str(row.run), name, value, "excluded" if row.excluded else state, checks


def _still_to_do(day: Day) -> Iterator[str]:
    if runs := [str(r.run) for r in day.rows if r.status is Status.PRELIMINARY and not r.excluded]:
        yield f"Finish run {', '.join(runs)}."
    steps = {Agreement.SINGLE: "Burn a duplicate of", Agreement.FAILED: "Resolve the burns of"}
    for status, step in steps.items():
        if names := [f.sample_id for f in day.determinations if f.status is status and f.sample_id]:
            yield f"{step} {', '.join(names)}."
    if day.undelivered:
        yield f"Changes waiting for the LIMS folder: {day.undelivered}. Use `bombcal export lims`."
