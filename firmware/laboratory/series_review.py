"""Review a calibration against the records as they are now.

A stored calibration never changes, but what is known about it does: one of its runs may be
rejected later, and later check runs establish its working range.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import takewhile
from statistics import fmean

from msgspec.structs import replace

from firmware.calorimetry.conformity import Check, Scope, at_most, scoped
from firmware.calorimetry.evaluation import Kind
from firmware.calorimetry.series import Point, fit_series, precision_checks
from firmware.calorimetry.standards import Limit, Standard
from firmware.calorimetry.working_range import Trial, WorkingRange, working_range
from firmware.laboratory.history import History, is_valid
from firmware.laboratory.reading_checks import if_settled, main_s, with_scope
from firmware.laboratory.run_checks import probe_scale
from firmware.records.entries import Calibration, Conditions, Result, Run, Status
from firmware.records.store import Store
from firmware.records.views import Row

UNCHANGED = "Runs unchanged since the adoption"
BY_STANDARD_METHOD = " by the standard method"
# A new evaluation moves θ and ε, but not their product. An amended entry moves that.
_SAME_HEAT_J = 1.0


def review(
    history: History, calibration: Calibration, results: Sequence[Result] = ()
) -> Calibration:
    """`results` are those of a series that is not adopted yet, and so are not stored."""
    if not (points := calibration.points):
        return calibration
    store = history.store
    runs = [store.run(point.run) for point in points]
    results = results or [_result_used(store, point) for point in points]
    standard, evaluations = runs[-1].standard, [r.measurement.evaluation for r in results]
    endings = [store.ending(run.number) for run in runs]
    # A recovered or salvaged run may have no recorded pressure. Its own list says so.
    known_mpa = filter(None, (ending.marks.oxygen_mpa for ending in endings if ending))
    pressures = list(known_mpa) or [standard.oxygen.target_mpa]
    finals_c = [each.final_c for each in evaluations]
    mains_s = [length for each in evaluations if (length := main_s(each.periods)) is not None]
    spread_s = max(mains_s) - min(mains_s) if mains_s else None
    spread = at_most(standard.main_spread_s, "Spread of the main periods", spread_s, "s")
    checks = [
        *_with_standard_method(standard, calibration, results),
        *_exclusion_checks(history, standard, calibration),
        *_unchanged_checks(history, standard, calibration),
        *_lot_checks(history, standard, runs),
        _runs_check(standard, results),
        *if_settled(spread, (check for result in results for check in result.checks)),
        *_spread_checks(standard.same_oxygen_mpa, "oxygen pressure", pressures, "MPa"),
        *_spread_checks(standard.same_reference_k, "reference temperature", finals_c, "K"),
    ]
    return replace(
        calibration,
        checks=tuple(checks),
        conditions=Conditions(
            oxygen_mpa=fmean(pressures),
            reference_c=fmean(finals_c),
            bomb_water_ml=runs[-1].instrument.instrument.bomb_water_ml,
            reading_noise_k=fmean(each.reading_noise_k for each in evaluations),
            probe=probe_scale(runs[-1].instrument.bucket_probe),
            calibrant_u_j_per_g=max(run.calibrant_u_j_per_g for run in runs),
        ),
        working_range=_working_range(history, standard, calibration),
        calibrants=tuple(dict.fromkeys(map(_calibrant, runs, results))),
    )


def _result_used(store: Store, point: Point) -> Result:
    results = store.results(point.run)
    used = [r for r in results if r.theta_k == point.theta_k and r.heat_capacity_j_per_k]
    return (used or results)[-1]


def _calibrant(run: Run, result: Result) -> str:
    restated = result.restated.calibrant_j_per_g
    if run.material is not None and restated in (None, run.material.j_per_g):
        return run.material.description
    value = restated or run.sample.calibrant_j_per_g or run.instrument.instrument.calibrant_j_per_g
    return f"{value:g} J/g; its lot and certificate were not recorded"


def _with_standard_method(
    standard: Standard, calibration: Calibration, results: Sequence[Result]
) -> list[Check]:
    """The series' own checks. If θ is learnt, its precision by the standard method is added."""
    evaluations = [result.measurement.evaluation for result in results]
    if all(each.kind is Kind.TEXTBOOK for each in evaluations):
        return list(calibration.checks)
    points = [
        replace(point, capacity_j_per_k=point.capacity_j_per_k * point.theta_k / rise.theta_k)
        for point, each in zip(calibration.points, evaluations, strict=True)
        if (rise := each.textbook) is not None
    ]
    complete = len(points) == len(evaluations)
    points = points if complete else list(calibration.points)
    capacity = fit_series(points, calibration.capacity.is_linear)
    by_standard = {c.what: c for c in precision_checks(standard.series, points, capacity)}
    checks = []
    for check in calibration.checks:
        if (other := by_standard.get(check.what)) is None:
            checks.append(check)
            continue
        if not complete:
            other = replace(other, measured="a run has no after-period", met=None)
        checks.append(replace(check, measured=f"{check.measured} (learnt, a modified method)"))
        checks += scoped(Scope.METHOD, [replace(other, what=other.what + BY_STANDARD_METHOD)])
    return checks


def _exclusion_checks(
    history: History, standard: Standard, calibration: Calibration
) -> list[Check]:
    """Only incomplete combustion may remove a run. Such a run is rejected, and has no value."""
    store, rows = history.store, history.calibration_rows
    rule, used = standard.series, {point.run for point in calibration.points}
    first, last = min(used), max(used)
    earlier = [c for c in history.calibrations if c.points[-1].run < first]
    before = [row for row in rows if row.run < first and not calibration.rolling]
    before = [row for row in before if not earlier or row.started_utc > earlier[-1].made_utc]
    after = [row for row in rows if row.run > last and row.started_utc <= calibration.made_utc]
    leading = _excluded(takewhile(lambda row: not is_valid(row), reversed(before)))[::-1]
    left_out = _excluded(row for row in rows if first < row.run < last and row.run not in used)
    left_out += _excluded(takewhile(lambda row: not is_valid(row), after))
    # Starting a failed series at a later run leaves runs out, just as excluding them does.
    for each in history.calibrations:
        overlaps = each.points[0].run < first <= each.points[-1].run
        if overlaps and each.made_utc <= calibration.made_utc and _was_imprecise(standard, each):
            dropped = {point.run for point in each.points if point.run < first}
            left_out += [r for r in rows if r.run in dropped and is_valid(r) and r not in left_out]
    # A whole series may be abandoned once the cause of its failure is corrected (ISO 1928 9.7.1).
    whole = len(leading) >= rule.count.value
    abandoned = bool(leading) and (whole or calibration.changed)
    left_out = left_out if abandoned else leading + left_out
    clause, what = rule.exclusion_clause or rule.count.clause, "Runs left out of the series"
    limit = "only for incomplete combustion" if rule.exclusion_clause else "it passes with them"
    if not left_out and not abandoned:
        return [Check(clause, what, limit, "none", True)]
    if not left_out:
        measured = f"an earlier series was abandoned: {_reasons(store, leading)}"
        return [Check(clause, what, limit, measured, whole or None, Scope.METHOD)]
    points = [*calibration.points, *map(history.point, left_out)]
    capacity = fit_series(points)
    with_them = precision_checks(rule, points, capacity)
    figures = ", ".join(f"{c.what.lower()} {c.measured}, {c.verdict}" for c in with_them)
    met = rule.exclusion_clause is None and all(check.met for check in with_them)
    return [
        Check(clause, what, limit, f"{_reasons(store, left_out)}; with all runs: {figures}", met)
    ]


def _was_imprecise(standard: Standard, calibration: Calibration) -> bool:
    checks = precision_checks(standard.series, calibration.points, calibration.capacity)
    return any(check.failed for check in checks)


def _excluded(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if row.excluded and row.heat_capacity_j_per_k]


def _reasons(store: Store, rows: list[Row]) -> str:
    by_reason: dict[str, list[str]] = {}
    for row in rows:
        why = f"excluded (“{store.exclusions(row.run)[-1].reason}”)" if row.excluded else "omitted"
        by_reason.setdefault(why, []).append(str(row.run))
    return "; ".join(f"run {', '.join(runs)} {why}" for why, runs in by_reason.items())


def _unchanged_checks(
    history: History, standard: Standard, calibration: Calibration
) -> list[Check]:
    if calibration.number is None:
        return []
    points, changes = {point.run: point for point in calibration.points}, []
    first, last = min(points), max(points)
    for row in history.calibration_rows:
        if (then := points.get(row.run)) is None:
            if first < row.run < last and is_valid(row):
                changes.append(f"run {row.run} is valid again")
        elif not is_valid(row):
            state = "incomplete" if row.status is Status.REJECTED else "excluded"
            changes.append(f"run {row.run} is now {state}")
        elif abs(_heat_j(history.point(row)) - _heat_j(then)) > _SAME_HEAT_J:
            changes.append(f"run {row.run} was amended")
    clause, measured = standard.series.count.clause, "; ".join(changes) or "all"
    return [Check(clause, UNCHANGED, "all", measured, not changes)]


def _lot_checks(history: History, standard: Standard, runs: list[Run]) -> list[Check]:
    """A lot's value may have been mistyped, and corrected in the register since."""
    for run in runs:
        if run.material is not None:
            restated = history.store.results(run.number)[-1].restated.calibrant_j_per_g
            used, now = restated or run.material.j_per_g, history.materials[run.material.name]
            if now.j_per_g not in (used, run.material.j_per_g):
                limit, measured = f"{now.j_per_g:g} J/g", f"{used:g} J/g in run {run.number}"
                what = f"Registered value of {now.name}"
                return [Check(standard.series.count.clause, what, limit, measured, False)]
    return []


def _heat_j(point: Point) -> float:
    return point.capacity_j_per_k * point.theta_k


def _runs_check(standard: Standard, results: Sequence[Result]) -> Check:
    runs: dict[str, list[str]] = {}
    for result in results:
        for check in result.checks:
            if with_scope(check).failed:
                runs.setdefault(check.what.lower(), []).append(str(result.run))
    measured = "; ".join(f"{what} in run {', '.join(each)}" for what, each in runs.items())
    clause = standard.series.count.clause
    return Check(clause, "Requirements that its runs fail", "none", measured or "none", not runs)


def _spread_checks(limit: Limit | None, name: str, values: list[float], unit: str) -> list[Check]:
    largest = max(abs(value - fmean(values)) for value in values)
    return at_most(limit, f"Largest difference from the mean {name}", round(largest, 2), unit)


def _working_range(
    history: History, standard: Standard, calibration: Calibration
) -> WorkingRange | None:
    """The range belongs to the apparatus, so it remains valid until that changes (ISO 1928 9.3)."""
    adopted = [*history.calibrations, *[calibration] * (calibration.number is None)]
    same: list[Calibration] = []
    for each in adopted:
        if same and _is_break(same[-1], each, history.scale_changes):
            if any(c.number == calibration.number for c in same):
                break
            same = []
        same.append(each)
    numbers = {each.number for each in same}
    trials = [
        Trial(point.theta_k, point.mass_g, point.miss_j_per_g, point.sound, bool(point.excluded))
        for point in history.checks
        if point.reference is None and point.calibration in numbers and not point.pending
    ]
    series = [each.points for each in same if each.conforms]
    return working_range(standard, calibration.capacity, series, trials)


def _is_break(old: Calibration, new: Calibration, scale_changes: list[int]) -> bool:
    changed = bool(new.reason) if new.changed is None else new.changed
    new_scale = any(old.points[0].run <= run < new.points[0].run for run in scale_changes)
    return changed or new_scale or old.capacity.is_linear or new.capacity.is_linear
