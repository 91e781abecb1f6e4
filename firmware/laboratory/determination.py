"""The determination of a sample: the mean of its burns, which is the result to report."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from statistics import fmean
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from firmware.calorimetry.bases import Bases, Basis
from firmware.calorimetry.conformity import Check, conforms
from firmware.calorimetry.duplicates import mean_u
from firmware.calorimetry.findings import ANALYSIS_FIELDS, Findings
from firmware.calorimetry.molar import Molar, molar_values
from firmware.errors import BadInput, Refused
from firmware.laboratory.assessment import Assessor
from firmware.laboratory.burns import Group
from firmware.laboratory.results import bases_of
from firmware.records.damage import tolerated
from firmware.records.entries import Result, Run
from firmware.records.sample import RunKind
from firmware.records.store import utc
from firmware.records.views import Agreement, Record, Row

_LISTED_OTHERS = 3
_NOTABLE_SPREAD_SHARE = 0.01


class Determination(Struct, frozen=True, kw_only=True):
    number: int
    """That of its first run."""
    sample_id: str
    started_utc: datetime
    status: Agreement
    records: tuple[Record, ...]
    """All its burns. `runs` names those that are in the mean."""
    runs: tuple[int, ...]
    gross_j_per_g: float | None = None
    gross_u_j_per_g: float | None = None
    analysis: Findings = Findings()
    bases: Bases | None = None
    molar: Molar | None = None
    checks: tuple[Check, ...] = ()
    warnings: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    """Those of the warnings that bear on the value, and so go on a certificate."""

    @property
    def used(self) -> list[Record]:
        return [record for record in self.records if record.row.run in self.runs]

    @property
    def run(self) -> Run:
        """The settings and the standard are those of this run."""
        return (self.used or self.records)[0].run

    @property
    def customer(self) -> str:
        return next(filter(None, (record.sample.customer for record in self.records)), "")

    @property
    def versions(self) -> list[int]:
        return [record.results[-1].version for record in self.records]

    @property
    def conforms(self) -> bool | None:
        verdict = conforms(self.checks)
        return verdict if verdict is False or self.reportable else None

    @property
    def reportable(self) -> bool:
        return self.status in (Agreement.FINAL, Agreement.SINGLE)

    def u_on(self, basis: Basis) -> float:
        """The uncertainty of the fuel's analysis is not included."""
        assert self.bases and self.gross_j_per_g and self.gross_u_j_per_g is not None
        return self.gross_u_j_per_g * self.bases.values[basis].gross_v_j_per_g / self.gross_j_per_g


def find_determination(assessor: Assessor, name: str | None, run: int | None) -> Determination:
    """The one that contains `run`; or else the latest of that name, or of all."""
    store = assessor.store
    with store.snapshot():
        if run is None and name:
            if not (groups := assessor.groups(name)):
                similar = {r.sample_id for r in store.rows(search=name, limit=3) if r.status}
                advice = f"Did you mean {' or '.join(sorted(similar - {name}))}? " * bool(
                    similar - {name}
                )
                raise Refused(
                    f"No sample {name} has a result. {advice}`bombcal runs` lists the runs."
                )
            return determination_of(assessor, groups[-1])
        if run is None:
            if not (latest := store.rows(kind=RunKind.SAMPLE, outcome="completed", limit=1)):
                raise Refused("No sample has a result yet. Start a run with `bombcal run`.")
            run = latest[0].run
        row = store.row(run)
        if name and row.sample_id != name:
            raise Refused(f"Run {run} is not of sample {name}. Give the name or the run, not both.")
        if (group := assessor.group(row)) is None:
            raise Refused(f"Run {run} has no sample's result. Choose a completed run of a sample.")
        return determination_of(assessor, group)


def determinations_of(assessor: Assessor, rows: Iterable[Row]) -> Iterator[Determination]:
    """Those that contain any of the runs, each once."""
    for group in dict.fromkeys(map(assessor.group, rows)):
        found = None
        if group is not None:
            with tolerated(f"The determination of run {group.first.run} is left out"):
                found = determination_of(assessor, group)
        if found is not None:
            yield found


def determination_of(assessor: Assessor, group: Group) -> Determination:
    records = [assessor.record(assessor.store.row(burn.run)) for burn in group.burns]
    found = Determination(
        number=group.first.run,
        sample_id=group.first.sample_id,
        started_utc=records[0].run.started_utc,
        status=group.status(assessor.rules(group)[1]),
        records=tuple(records),
        runs=tuple(burn.run for burn in group.valid),
    )
    used, warnings = found.used, list(_other_burns(assessor, group))
    if (mean := group.mean_j_per_g) is None:
        return replace(found, warnings=tuple(warnings))
    results = [record.results[-1] for record in used]
    values = [result.gross_j_per_g or 0.0 for result in results]
    u, remarks = mean_u(values, [result.budget for result in results]), list[str]()
    analysis = _mean_analysis(results, remarks)
    try:
        bases = bases_of(found.run, mean, analysis)
    except BadInput as error:
        bases = bases_of(found.run, mean, Findings())
        remarks.append(f"The burns' analyses cannot be combined. {error}")
    if len(formulas := {record.sample.formula or None for record in used} - {None}) > 1:
        remarks.append("The burns were given different formulas, so there are no molar values.")
    formula = formulas.pop() if len(formulas) == 1 else None
    if (
        assessor.rules(group)[1] is None
        and max(values) - min(values) > _NOTABLE_SPREAD_SHARE * mean
    ):
        remarks.append(
            f"The burns differ by {max(values) - min(values):.0f} J/g, more than 1 %. The method "
            "sets no limit for that."
        )
    for name in ("customer", "fuel"):
        if len({getattr(record.sample, name) for record in used} - {None, ""}) > 1:
            remarks.append(
                f"The burns were given different {name}s. Check that they are one sample."
            )
    remarks += _other_burns(assessor, group, recent_only=True)
    warnings += (each for result in results for each in result.warnings)
    return replace(
        found,
        gross_j_per_g=mean,
        gross_u_j_per_g=u,
        analysis=analysis,
        bases=bases,
        molar=molar_values(formula, mean, u) if formula else None,
        checks=tuple(_merged_checks(used)),
        warnings=tuple(dict.fromkeys((*remarks, *warnings))),
        remarks=tuple(remarks),
    )


def _mean_analysis(results: Sequence[Result], warnings: list[str]) -> Findings:
    """A value that only one burn was given is of the sample, and so applies to all."""
    means: dict[str, Any] = {}
    for name in ANALYSIS_FIELDS:
        values = {result.run: getattr(result.findings, name) for result in results}
        if given := [value for value in values.values() if value is not None]:
            means[name] = fmean(given)
        if len(set(values.values())) > 1:
            each = (f"run {n}: {'none' if v is None else f'{v:g} %'}" for n, v in values.items())
            rule = f"{means[name]:.4g} % is used"
            rule = "Each burn is corrected with its own" if name == "sulfur_pct" else rule
            what = name.removesuffix("_pct").replace("_", " ")
            warnings.append(
                f"The burns were given different analyses for {what} ({'; '.join(each)}). {rule}."
            )
    return Findings(**means)


def _merged_checks(records: Sequence[Record]) -> Iterator[Check]:
    """One line for each requirement, with the worst verdict of any burn."""
    by_name: dict[str, dict[int, Check]] = {}
    for record in records:
        for check in record.checks:
            by_name.setdefault(check.what, {})[record.row.run] = check
    for checks in by_name.values():
        lowest = min(checks.values(), key=_rank)
        shown = {run: c.measured for run, c in checks.items() if _rank(c) == _rank(lowest)}
        if len(shown) == len(records) and len(set(shown.values())) == 1:
            yield lowest
            continue
        # A remark that follows every burn's figure is given once.
        remarks = {text.partition("; ")[2] for text in shown.values()}
        remark = f"; {remarks.pop()}" if len(remarks) == 1 and "" not in remarks else ""
        figures = (f"run {run}: {text.removesuffix(remark)}" for run, text in shown.items())
        yield replace(lowest, measured="; ".join(figures) + remark)


def _rank(check: Check) -> tuple[bool, int]:
    return not check.failed, (False, None, True).index(check.met)


def _other_burns(assessor: Assessor, group: Group, recent_only: bool = False) -> Iterator[str]:
    others = [each for each in assessor.groups(group.first.sample_id) if each is not group]
    if recent_only:
        within_s = 3600 * group.first.within_h
        others = [g for g in others if abs(g.first.started_s - group.first.started_s) <= within_s]
    others.sort(key=lambda each: abs(each.first.run - group.first.run))
    for other in others[:_LISTED_OTHERS]:
        earlier, later = sorted((group, other), key=lambda each: each.first.run)
        why = earlier.difference(later.first) or "under other conditions"
        runs = ", ".join(str(burn.run) for burn in other.burns)
        yield (
            f"Run {runs}, of {utc(other.first.started_s):%Y-%m-%d}, has the same name but was made "
            f"{why}. It is a separate determination."
        )
