"""Check runs: their control chart, and what they show about the samples between them."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Sequence
from datetime import datetime
from statistics import fmean

from msgspec import Struct
from msgspec.structs import replace

from firmware.calorimetry.conformity import Check, at_most, worst
from firmware.calorimetry.standards import OWN_RULE, Standard
from firmware.calorimetry.working_range import is_routine
from firmware.laboratory.reading_checks import with_scope
from firmware.laboratory.run_checks import SAME_REFERENCE, action_limit_j_per_g
from firmware.records.entries import Calibration, Setup, Status
from firmware.records.sample import RunKind
from firmware.records.store import Store

_SAME_SIDE_RUNS, _CHARTED_RUNS = 7, 100


class ChartPoint(Struct, frozen=True, kw_only=True):
    run: int
    started_utc: datetime
    gross_j_per_g: float
    miss_j_per_g: float
    action_limit_j_per_g: float
    theta_k: float
    mass_g: float
    calibration: int
    reference: str | None
    """The reference fuel's name, or None for benzoic acid."""
    routine: bool = True
    """False for a run at low or high mass, which tests the working range."""
    sound: bool = True
    """It meets its own requirements. Another mass may end at another temperature."""
    pending: bool = False
    excluded: str = ""
    """The reason. An excluded run is not charted, but a failure of it is never hidden."""

    @property
    def counts(self) -> bool:
        return not self.pending and not self.excluded

    @property
    def passed(self) -> bool:
        return abs(self.miss_j_per_g) <= self.action_limit_j_per_g


class Chart(Struct, frozen=True):
    """The check runs under one calibration, as deviations from the certified value."""

    points: tuple[ChartPoint, ...]
    limit_j_per_g: float | None
    checks: tuple[Check, ...]
    warnings: tuple[str, ...]


def check_points(store: Store, setup: Setup) -> list[ChartPoint]:
    """Every check run that has a value, oldest first."""
    points = []
    for row in reversed(store.rows(setup=setup, kind=RunKind.CHECK)):
        if row.gross_j_per_g is not None:
            run, result = store.run(row.run), store.results(row.run)[-1]
            point = ChartPoint(
                run=row.run,
                started_utc=row.started_utc,
                gross_j_per_g=row.gross_j_per_g,
                miss_j_per_g=row.gross_j_per_g - (result.certified_j_per_g or row.gross_j_per_g),
                action_limit_j_per_g=action_limit_j_per_g(run, result),
                theta_k=result.theta_k,
                mass_g=row.mass_g,
                calibration=row.calibration or 0,
                reference=run.sample.material if run.burns_reference else None,
                sound=not any(
                    with_scope(c).failed and c.what != SAME_REFERENCE for c in result.checks
                ),
                pending=row.status is Status.PRELIMINARY and not row.excluded,
                excluded=store.exclusions(row.run)[-1].reason if row.excluded else "",
            )
            points.append(point)
    return points


def chart(standard: Standard, calibration: Calibration | None, under: list[ChartPoint]) -> Chart:
    """`under` holds the calibration's check runs. None is the manually entered heat capacity."""
    points = classified(
        standard, calibration, [point for point in under if point.counts][-_CHARTED_RUNS:]
    )
    routine = [point for point in points if point.routine]
    checks, warnings = _mean_checks(standard, routine), []
    if any(check.failed for check in checks) or (routine and not routine[-1].passed):
        warnings.append("The check runs deviate too far. Find the cause, and calibrate again.")
    streak = [point.miss_j_per_g for point in routine if not point.reference][-_SAME_SIDE_RUNS:]
    if len(streak) == _SAME_SIDE_RUNS and (min(streak) > 0 or max(streak) < 0):
        warnings.append("Seven check runs in a row are all high or all low: ε has changed.")
    if calibration is not None and calibration.working_range is not None:
        checks += calibration.working_range.checks
    limit = standard.check_j_per_g.value if standard.check_j_per_g else None
    return Chart(tuple(points), limit, tuple(checks), tuple(warnings))


def classified(
    standard: Standard, calibration: Calibration | None, points: list[ChartPoint]
) -> list[ChartPoint]:
    """The points, with those at low or high mass marked."""
    if calibration is None:
        return points
    return [
        point
        if point.reference or is_routine(standard, calibration.capacity, point.theta_k)
        else replace(point, routine=False)
        for point in points
    ]


def bracket_checks(standard: Standard, routine: Sequence[ChartPoint], run: int) -> list[Check]:
    """A failed check puts in doubt every sample since the check before it, and until the next."""
    after = bisect(routine, run, key=lambda point: point.run)
    earlier, later = (
        _up_to_valid(routine, range(after - 1, -1, -1)),
        _up_to_valid(routine, range(after, len(routine))),
    )
    nearest = [p for p in (*earlier[::-1], *later) if not (p.excluded and p.passed)]
    # An unfinished check matters only if the sample relied on it, as the one before it.
    nearest = [point for point in nearest if not point.pending or point.run < run]
    if not nearest:
        return []
    limit = "; ".join(dict.fromkeys(f"±{point.action_limit_j_per_g:g} J/g" for point in nearest))
    met = worst(point.passed if point.counts else None for point in nearest)
    check = Check(OWN_RULE, "Nearest check runs", limit, "; ".join(map(_described, nearest)), met)
    recent = [p for p in routine[max(after - _CHARTED_RUNS, 0) : after + len(later)] if p.counts]
    return [check, *(each for each in _mean_checks(standard, recent) if each.met is not None)]


def _up_to_valid(points: Sequence[ChartPoint], places: range) -> list[ChartPoint]:
    found = []
    for place in places:
        found.append(points[place])
        if points[place].counts:
            break
    return found


def _described(point: ChartPoint) -> str:
    if point.pending:
        return f"run {point.run}: not finished"
    excluded = f", excluded (“{point.excluded}”)" * bool(point.excluded)
    return f"run {point.run}: {point.miss_j_per_g:+.0f} J/g{excluded}"


def _mean_checks(standard: Standard, routine: Sequence[ChartPoint]) -> list[Check]:
    count, limit = standard.check_count, standard.check_j_per_g
    latest = [point.miss_j_per_g for point in routine if not point.reference][-count:]
    if not latest or limit is None:
        return []
    what = f"Mean deviation of the last {len(latest)} check runs"
    (check,) = at_most(limit, what, abs(fmean(latest)), "J/g")
    # Too few runs cannot pass. They fail once the rest, if correct, could not make up for them.
    undecided = len(latest) < count and abs(sum(latest)) <= count * limit.value
    return [replace(check, met=None) if undecided else check]
