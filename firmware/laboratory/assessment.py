"""Load a run's record, and add the verdicts that depend on other runs as these are now.

A result stores the checks that it can decide alone. Its calibration, the check runs around it and
its duplicates can all change later, so their verdicts are never taken from storage.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from msgspec.structs import replace

from firmware.calorimetry.conformity import Check, Scope, conforms, scoped, worst
from firmware.calorimetry.duplicates import agreement_checks
from firmware.calorimetry.evaluation import Kind
from firmware.calorimetry.standards import OWN_RULE, Limit, Standard
from firmware.errors import Refused
from firmware.laboratory.burns import Group, group_checks, grouped
from firmware.laboratory.check_runs import ChartPoint, bracket_checks, classified
from firmware.laboratory.history import History
from firmware.laboratory.results import bases_of, manual_calibration
from firmware.laboratory.run_checks import calibration_check
from firmware.laboratory.series_review import BY_STANDARD_METHOD, review
from firmware.laboratory.validity import validity_checks
from firmware.records.damage import tolerated
from firmware.records.entries import IN_HOUSE_KEY, RULES, Calibration, Result, Run, Setup
from firmware.records.sample import RunKind
from firmware.records.store import Store
from firmware.records.views import Burn, Duplicate, Record, Row, Summary

_COMPLETE = "Complete records"
_Compared = tuple[Summary, Duplicate | None, list[Check]]


@dataclass(frozen=True)
class _Reviewed:
    calibration: Calibration
    standard: Standard
    checks: list[Check]
    routine: list[ChartPoint]
    history: History


class Assessor:
    """It remembers what it has read, so use a new one after the records have changed."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._reviewed: dict[int, _Reviewed | None] = {}
        self._histories: dict[Setup, History] = {}
        self._named: dict[str, list[Group]] = {}
        self._groups: dict[int, Group] = {}
        self._group_checks: dict[Group, list[Check]] = {}
        self._compared: dict[Group, _Compared] = {}
        self._rules: dict[object, tuple[Standard, Limit | None]] = {}

    def rows(self, **selection: Any) -> list[Row]:
        """As `Store.rows`, with the whole verdict in `conforms`."""
        with self.store.snapshot():
            rows = self.store.rows(**selection)
            self._load_groups(row.sample_id for row in rows if row.kind is RunKind.SAMPLE)
            return [self._judged(row) for row in rows]

    def find(self, number: int | None) -> Record:
        """With None, the latest run."""
        if number is None and not self.store.last_run():
            raise Refused("There are no runs yet. Start one with `bombcal run`.")
        with self.store.snapshot():
            return self.record(self.store.row(self.store.last_run() if number is None else number))

    def record(self, row: Row) -> Record:
        store, number = self.store, row.run
        run, results = store.run(number), store.results(number)
        # A rejected result names no calibration, and a later amendment returns to the last used.
        used = [run.calibration, *(r.calibration for r in results if r.calibration is not None)]
        checks, calibration = self._current_checks(row), None
        with tolerated("A calibration's details are left out"):
            calibration = self.calibration(run, used[-1])
        record = Record(
            _with_verdict(row, checks),
            run,
            store.ending(number),
            tuple(results),
            tuple(store.exclusions(number)),
            calibration,
            None,
            tuple(store.events(number)),
        )
        if not results:
            return record
        result = results[-1]
        if row.gross_j_per_g and not row.excluded and (group := self.group(row)) is not None:
            with tolerated(f"Run {number} is not compared with its duplicates"):
                summary, duplicate, by_standard_method = self._compare(group)
                record = replace(record, duplicate=duplicate, determination=summary)
                checks += by_standard_method
        doubts = (c.measured for c in checks if c.what == _COMPLETE)
        notices = (
            *_notices(record, result),
            *(f"Its records are incomplete ({d})." for d in doubts),
        )
        return replace(record, checks=tuple(_merged(result, checks)), notices=notices)

    def calibration(self, run: Run, number: int | None) -> Calibration | None:
        if not number:
            return None if number is None else manual_calibration(run)
        reviewed = self._review(number)
        return reviewed.calibration if reviewed else None

    def groups(self, name: str) -> list[Group]:
        self._load_groups([name])
        return self._named.get(name, [])

    def group(self, row: Row) -> Group | None:
        """A run with no name is a determination of its own."""
        if row.kind is not RunKind.SAMPLE or row.status is None:
            return None
        if row.sample_id:
            self._load_groups([row.sample_id])
        elif row.run not in self._groups:
            setup = f"{IN_HOUSE_KEY * bool(row.in_house)}{row.standard}"
            values = row.status, row.gross_j_per_g, row.excluded
            self._groups[row.run] = Group([Burn(row.run, 0.0, "", setup, "", 0.0, *values)])
        return self._groups[row.run]

    def rules(self, group: Group) -> tuple[Standard, Limit | None]:
        """The standard and its repeatability limit. An in-house method may have been edited."""
        first = group.first
        key = first.run if first.setup.startswith(IN_HOUSE_KEY) else first.setup
        if key not in self._rules:
            run = self.store.run(first.run)
            self._rules[key] = run.standard, run.standard.repeatability(run.setup.jacket)
        return self._rules[key]

    def _judged(self, row: Row) -> Row:
        return row if row.conforms is False else _with_verdict(row, self._current_checks(row))

    @cached_property
    def _doubts(self) -> dict[int, str]:
        """What each repair of the records has lost of the runs that remain."""
        found: dict[int, str] = {}
        for repair in self.store.repairs():
            for run, text in repair.doubts.items():
                said = f"lost or in doubt since the {repair.action} of {repair.made_utc:%F}: {text}"
                found[run] = f"{found[run]}; {said}" if run in found else said
        return found

    def _current_checks(self, row: Row) -> list[Check]:
        with tolerated("Some verdicts are left out"):
            doubt = self._doubts.get(row.run) if row.status else None
            return [*self._checks_by_other_runs(row), *([_incomplete(doubt)] if doubt else ())]
        return [_incomplete("an entry that its verdicts need is damaged")]

    def _checks_by_other_runs(self, row: Row) -> list[Check]:
        if row.gross_j_per_g is None:
            return []
        checks = []
        if row.calibration and (reviewed := self._review(row.calibration)) is None:
            checks.append(_incomplete(f"calibration {row.calibration} was lost in a repair"))
        elif row.calibration and reviewed is not None:
            checks += reviewed.checks
            if row.kind is not RunKind.CHECK:
                checks += _range_checks(reviewed, row.theta_k or 0.0)
                checks += bracket_checks(reviewed.standard, reviewed.routine, row.run)
                checks += validity_checks(
                    reviewed.history, reviewed.standard, reviewed.calibration, row.run
                )
        if not row.excluded and (group := self.group(row)) is not None:
            checks += self._checks_of(group)
        return checks

    def _checks_of(self, group: Group) -> list[Check]:
        if group not in self._group_checks:
            self._group_checks[group] = group_checks(group, *self.rules(group))
        return self._group_checks[group]

    def _review(self, number: int) -> _Reviewed | None:
        if number not in self._reviewed:
            if (stored := self.store.calibration(number)) is None:
                self._reviewed[number] = None
            else:
                history = self._histories.setdefault(
                    stored.setup, History(self.store, stored.setup)
                )
                calibration = review(history, stored)
                standard = self.store.run(calibration.points[-1].run).standard
                details = [
                    replace(check, what=f"Calibration: {check.what[0].lower()}{check.what[1:]}")
                    for check in calibration.checks
                    if not check.met or check.scope is Scope.METHOD
                ]
                checks = [calibration_check(standard, calibration), *details]
                points = classified(standard, calibration, history.checks_under(calibration))
                routine = [point for point in points if point.routine]
                self._reviewed[number] = _Reviewed(calibration, standard, checks, routine, history)
        return self._reviewed[number]

    def _load_groups(self, names: Iterable[str]) -> None:
        if new := {name for name in names if name and name not in self._named}:
            burns = self.store.burns(new)
            found = grouped(burns, self.store.withdrawn_burns(new, burns))
            for name in new:
                self._named[name] = groups = found.get(name, [])
                self._groups.update((burn.run, each) for each in groups for burn in each.burns)

    def _compare(self, group: Group) -> _Compared:
        if group in self._compared:
            return self._compared[group]
        rows = [self._judged(self.store.row(burn.run)) for burn in group.valid]
        (_, limit), duplicate = self.rules(group), None
        if len(rows) > 1:
            first, second = (row.gross_j_per_g or 0.0 for row in rows[:2])
            check = self._checks_of(group)[0] if limit else None
            duplicate = Duplicate(
                (rows[0], rows[1]), (first + second) / 2, abs(first - second), check
            )
        summary = Summary(tuple(rows), group.status(limit), group.mean_j_per_g)
        self._compared[group] = summary, duplicate, self._by_standard_method(group)
        return self._compared[group]

    def _by_standard_method(self, group: Group) -> list[Check]:
        """If θ is learnt, the agreement of the burns by the standard method is shown beside it."""
        results = [self.store.results(burn.run)[-1] for burn in group.valid]
        evaluations = [result.measurement.evaluation for result in results]
        if all(each.kind is Kind.TEXTBOOK for each in evaluations):
            return []
        values = [
            (burn.gross_j_per_g or 0.0)
            + (result.heat_capacity_j_per_k or 0.0)
            * ((each.textbook or each).theta_k - each.theta_k)
            / self.store.row(burn.run).mass_g
            for burn, result, each in zip(group.valid, results, evaluations, strict=True)
        ]
        checks = agreement_checks(self.rules(group)[1], values)
        if not all(each.textbook for each in evaluations):
            checks = [
                replace(c, measured="a burn has no full rating periods", met=None) for c in checks
            ]
        return scoped(Scope.METHOD, (replace(c, what=c.what + BY_STANDARD_METHOD) for c in checks))


def _incomplete(measured: str) -> Check:
    return Check(OWN_RULE, _COMPLETE, "every entry is there", measured, None)


def _with_verdict(row: Row, checks: list[Check]) -> Row:
    verdict = worst((row.conforms, conforms(checks)))
    return row if verdict is row.conforms else replace(row, conforms=verdict)


def _range_checks(reviewed: _Reviewed, theta_k: float) -> list[Check]:
    rule, found = reviewed.standard.working_range, reviewed.calibration.working_range
    if rule is None or found is None:
        return []
    limit = f"{found.shown_k[0]:.2f} to {found.shown_k[1]:.2f} K"
    limit += "" if found.established else " as calibrated; no range has been established"
    met = found.verdict(rule, theta_k)
    return [Check(rule.clause, "Rise within the working range", limit, f"{theta_k:.2f} K", met)]


def _merged(result: Result, current: list[Check]) -> Iterator[Check]:
    """A current verdict replaces a stored one that was met. A stored failure always remains."""
    by_name = {check.what: check for check in current}
    for stored in result.checks:
        newer = by_name.pop(stored.what, stored)
        yield newer if stored.met else stored
    yield from by_name.values()
    if result.rules < RULES:
        measured = "not checked; an earlier release made this version"
        yield Check(OWN_RULE, "Requirements added since", "all met", measured, None)


def _notices(record: Record, result: Result) -> Iterator[str]:
    if result.reevaluated and (old := record.results[-2:][0]).heat_capacity_j_per_k:
        yield (
            f"The adoption of its series evaluated this run again, with the model learnt from "
            f"the whole series. It had given {old.heat_capacity_j_per_k:.1f} J/K."
        )
    if result.rules < RULES:
        stored, now = result.bases, bases_of(record.run, result.gross_j_per_g, result.findings)
        differs = stored and now and not stored.values.items() <= now.values.items()
        wrong = " Its mineral-matter-free net values count the minerals' water." * bool(differs)
        yield (
            f"An earlier release made this result.{wrong} For a version by the current rules, use "
            f"`bombcal finish {result.run} --recalculate --reason ...`."
        )
