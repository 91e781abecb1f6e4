"""The wording of a certificate. It is composed once, when the certificate is issued."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from msgspec.structs import asdict

from firmware.calorimetry.evaluation import Kind
from firmware.calorimetry.uncertainty import COVERAGE_FACTOR
from firmware.instrument.settings import Instrument
from firmware.laboratory.determination import Determination
from firmware.records.certificate import Certificate, Facts, Part, Wording
from firmware.records.entries import ProbeChange
from firmware.records.user import person
from firmware.records.views import Agreement, Record
from firmware.reports.conformity import NOT_CHECKED, count_text, notable
from firmware.reports.determination import result_section
from firmware.reports.document import SIMULATED, Fact, checks_table

_UNKNOWN = "not recorded"
# The font that every installation has contains no Greek letters.
_IN_LATIN = {
    "ΔcU": "Energy of combustion",
    "ΔcH": "Enthalpy of combustion",
    "ΔfH": "Enthalpy of formation",
}


def compose(
    draft: Certificate, found: Determination, probe: ProbeChange | None, issuer: Instrument
) -> Wording:
    """The laboratory's name is from `issuer`, as it is now. The apparatus is as it was then."""
    run, result = found.run, result_section(found, found.used[0].unit)
    banners = [SIMULATED] * run.simulated
    if draft.supersedes:
        banners.append(f"This supersedes certificate {', '.join(map(str, draft.supersedes))}.")
    if found.status is Agreement.SINGLE:
        banners.append("The result is of a single burn, and not the mean of duplicates.")
    facts = [(_IN_LATIN.get(label, label), text) for label, text in result.facts]
    facts.append(("Burns", "; ".join(map(_burn, found.records))))
    coverage = f"Intervals are expanded uncertainties, with k = {COVERAGE_FACTOR}, before rounding."
    notes = (
        " ".join([*result.notes, coverage, "The results apply only to the sample as tested."]),
    )
    table = tuple(map(tuple, result.table))
    authorised = [
        ("Authorised by", person(draft.authorised_by, draft.user)),
        ("Date of issue", f"{draft.issued_utc:%Y-%m-%d} (UTC)"),
        ("Digest of the records", draft.records_digest),
    ]
    parts = (
        Part("Sample", _given(_sample(draft, found))),
        Part("Result", tuple(facts), table, notes),
        _method(found),
        Part("Traceability", _given(_traceability(found, probe))),
        Part("Authorisation", tuple(authorised)),
    )
    laboratory = issuer.instrument.laboratory or "Laboratory not stated"
    subtitle = ", ".join(filter(None, (laboratory, issuer.certificate.address)))
    return Wording(
        f"Certificate of calorific value no. {draft.number}", subtitle, tuple(banners), parts
    )


def _sample(draft: Certificate, found: Determination) -> Iterator[Fact]:
    samples = [record.sample for record in found.used]
    fuel = _each(each.fuel or "" for each in samples)
    yield "Customer", draft.customer or "not stated"
    yield "Sample", (found.sample_id or f"unnamed, run {found.number}") + f" ({fuel})" * bool(fuel)
    origins = (item for each in samples for item in asdict(each.origin).items())
    yield "Details", _each(f"{name.replace('_', ' ')}: {text}" for name, text in origins if text)
    days = _each(f"{record.run.started_utc:%Y-%m-%d}" for record in found.used)
    people = _each(person(record.sample.operator, record.run.user) for record in found.used)
    yield "Tested", f"{days} (UTC)" + f", by {people}" * bool(people)


def _burn(record: Record) -> str:
    row, result = record.row, record.results[-1]
    value = "incomplete" if row.gross_j_per_g is None else f"{row.gross_j_per_g:.0f} J/g"
    if row.excluded:
        value += f", excluded ({record.exclusions[-1].reason})"
    elif result.reason:
        value += f", amended ({result.reason})"
    return f"run {row.run}: {value}" + ", recovered after an interruption" * row.recovered


def _method(found: Determination) -> Part:
    run, evaluations = found.run, [r.results[-1].measurement.evaluation for r in found.used]
    rises = _each(
        f"{each.method.label} correction"
        if each.kind is Kind.TEXTBOOK
        else f"{each.kind.label} evaluation of the rise (a modified method)"
        for each in evaluations
    )
    facts = [
        ("Method", f"{run.standard.title}; {run.setup.jacket} jacket; {rises}"),
        ("Reference temperature", _each(f"{each.final_c:.1f} °C" for each in evaluations)),
        ("Conformity", count_text(found.checks)),
    ]
    listed = sorted(notable(found.checks), key=lambda check: not check.failed)
    table = tuple(map(tuple, checks_table(listed))) if listed else ()
    of_runs = (warning for each in evaluations for warning in each.warnings)
    remarks = " ".join(dict.fromkeys((*found.remarks, *of_runs)))
    remarks = remarks.replace("u(θ)", "the uncertainty of the rise")
    facts += [("Remarks", remarks)] * bool(remarks)
    notes = (f"{NOT_CHECKED} {run.standard.borrowed}",)
    return Part("Method and deviations", tuple(facts), table, notes)


def _traceability(found: Determination, probe: ProbeChange | None) -> Iterator[Fact]:
    run, described = found.run, found.run.instrument.certificate
    calibrations = [record.calibration for record in found.used if record.calibration]
    yield (
        "Heat capacity",
        _each(
            f"{each.capacity.mean_j_per_k:.1f} J/K, "
            + (
                f"calibration {each.number} of {each.made_utc:%Y-%m-%d}"
                if each.points
                else "entered manually"
            )
            for each in calibrations
        ),
    )
    yield "Benzoic acid", _each(lot for each in calibrations for lot in each.calibrants) or _UNKNOWN
    aids = [aid.name for record in found.used for aid in record.sample.aids]
    aids += [f"{r.sample.aid_j_per_g:g} J/g, not registered" for r in found.used if r.sample.aid_g]
    yield "Combustion aid", _each(aids)
    bomb = run.bomb
    yield (
        "Bomb",
        f"{bomb.serial}, certified {bomb.certified_on}, proof-tested {bomb.proof_tested_on}",
    )
    wiring = run.instrument.bucket_probe
    calibrated = f"calibrated {probe.made_utc:%Y-%m-%d}" if probe else "no calibration on record"
    yield (
        "Probe",
        _each([described.probe, f"{wiring.sensor} on {wiring.chip.upper()}, {calibrated}"]),
    )
    yield "Balance", described.balance or _UNKNOWN
    yield "Calorimeter", f"{run.instrument.instrument.name}; {run.software}"


def _each(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(filter(None, texts)))


def _given(facts: Iterable[Fact]) -> Facts:
    return tuple(fact for fact in facts if fact[1])
