"""Evaluate a calibration series, and check that it may be adopted."""

from __future__ import annotations

from datetime import datetime
from hashlib import sha256
from statistics import fmean, median_high

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from firmware.calorimetry.conformity import Check, at_most
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.series import Point, check_series, fit_series
from firmware.calorimetry.standards import Limit, Method, Standard
from firmware.calorimetry.uncertainty import model_shares
from firmware.errors import Refused
from firmware.instrument.settings import Instrument
from firmware.laboratory.check_runs import Chart, chart
from firmware.laboratory.history import History, is_valid, point_of, scale_changes
from firmware.laboratory.measurement import learn_from_records, measure, stored_trace
from firmware.laboratory.reading_checks import main_s
from firmware.laboratory.requests import Calibrate
from firmware.laboratory.results import make_result
from firmware.laboratory.run_checks import probe_scale
from firmware.laboratory.series_review import UNCHANGED
from firmware.laboratory.validity import later_run_checks
from firmware.records.entries import Calibration, Result, Run, Setup, Status
from firmware.records.sample import RunKind
from firmware.records.store import Store
from firmware.records.views import Row

# ISO 1928 C.1 allows a prediction "without a significant loss in accuracy", and gives no limit.
_TIMING_BIAS_PCT = 0.05
_ID_LENGTH = 8


class Series(Struct, frozen=True):
    calibration: Calibration
    results: list[Result]
    """One for each of its runs."""
    reevaluated: list[Result]
    """The new versions among those, which an adoption stores."""


class Overview(Struct, frozen=True, kw_only=True):
    setup: Setup
    adopted: tuple[Calibration, ...]
    """The last one is in force."""
    typed_j_per_k: float | None
    runs: tuple[Row, ...]
    """The calibration runs of the current series, oldest first, excluded ones too."""
    runs_needed: int
    candidate: Calibration | None
    chart: Chart
    warnings: tuple[str, ...]
    series_id: str | None = None
    """Identifies the candidate as it is now, so that `adopt` can refuse one that has changed."""
    title: str = ""
    """That of its standard or in-house method."""

    @property
    def explanation(self) -> str:
        """Why a run's ε in the series is not the one in its record, if any differs."""
        recorded = {row.run: row.heat_capacity_j_per_k or 0.0 for row in self.runs}
        points = self.candidate.points if self.candidate else ()
        if all(abs(each.capacity_j_per_k - recorded[each.run]) < 0.05 for each in points):
            return ""
        causes = []
        if self.candidate and self.candidate.model is not None:
            causes.append("evaluates its runs with one model, learnt from all of them")
        if self.setup.water:
            causes.append("takes out each run's crucible and temperature")
        return f"ε differs from the recorded value, because the series {' and '.join(causes)}."


def series_rows(store: Store, setup: Setup, from_run: int | None = None) -> list[Row]:
    """Every calibration run from a given one on: by default, those not yet adopted."""
    if from_run is None:
        adopted = store.calibrations(setup)
        from_run = adopted[-1].points[-1].run + 1 if adopted else 1
    first = max(from_run, last_run_on_old_scale(store) + 1)
    rows = store.rows(setup=setup, kind=RunKind.CALIBRATION, first=first)
    return [row for row in reversed(rows) if row.status is not None]


def evaluate_series(
    store: Store, rows: list[Row], request: Calibrate, now: datetime
) -> Series | None:
    """Evaluate every run with one model."""
    rows = _valid_runs(rows)
    if not rows:
        return None
    latest = [store.results(row.run)[-1] for row in rows]
    last_run = store.run(rows[-1].run)
    model = learn_from_records(store, last_run, rows)
    results = []
    for old in latest:
        run, ending, was = store.run(old.run), store.ending(old.run), old.measurement
        assert ending is not None
        if model is None or model == was.model or run.setup.method is Method.WHITAKER:
            results.append(old)
            continue
        anew = measure(run, ending, stored_trace(store, old.run), was.evaluation.periods, model)
        reason = "Evaluated with the model learnt from its whole series."
        new = make_result(run, ending, anew, None, old.findings, now, old, reason)
        results.append(replace(new, status=old.status, reevaluated=True))

    points = [point_of(row, result) for row, result in zip(rows, results, strict=True)]
    capacity = fit_series(points, request.linear)
    adopted = store.calibrations(last_run.setup)
    comparable = adopted and adopted[-1].points[0].run > last_run_on_old_scale(store)
    previous = None
    if comparable and not request.changed:
        # Small rolling steps could hide a large drift, so they are never the reference.
        previous = _last_manual(adopted).capacity.mean_j_per_k
    evaluations = [result.measurement.evaluation for result in results]
    shares = [model_shares(each, model) for each in evaluations if model]
    periods = [evaluation.periods for evaluation in evaluations]
    mains_s = [length for each in periods if (length := main_s(each)) is not None]
    checks = check_series(last_run.standard.series, points, capacity, now.date(), previous)
    checks += _timing_checks(last_run.standard, points, periods)
    calibration = Calibration(
        number=None,
        made_utc=now,
        setup=last_run.setup,
        capacity=capacity,
        points=tuple(points),
        checks=tuple(checks),
        model=model,
        sensitivity=tuple(np.mean(shares, axis=0).tolist()) if shares else (0.0, 0.0),
        main_s=median_high(mains_s) if mains_s else None,
        changed=request.changed,
    )
    new_versions = [new for new, old in zip(results, latest, strict=True) if new is not old]
    return Series(calibration, results, new_versions)


def identify(candidate: Calibration) -> str:
    """A short name that changes with the set-up, the runs, their values and the verdicts."""
    capacity = candidate.capacity
    parts = [
        candidate.setup.key,
        f"{capacity.mean_j_per_k:.3f} {capacity.slope_j_per_k2:.3f}",
        *(f"{point.run} {point.capacity_j_per_k:.3f}" for point in candidate.points),
        *(f"{check.what} {check.met}" for check in candidate.checks),
    ]
    return sha256("\n".join(parts).encode()).hexdigest()[:_ID_LENGTH]


def require_adoptable(store: Store, rows: list[Row], calibration: Calibration, reason: str) -> None:
    current = _valid_runs(series_rows(store, calibration.setup))
    if skipped := [str(row.run) for row in current if row.run < rows[0].run]:
        raise Refused(
            f"That would leave out run {', '.join(skipped)}. To leave a run out, give a "
            f"reason: `bombcal finish {skipped[0]} --exclude --reason ...`."
        )
    if unfinished := [r.run for r in rows if r.status is Status.PRELIMINARY and not r.excluded]:
        raise Refused(
            f"Run {unfinished[0]} is still preliminary. "
            f"Finish it (`bombcal finish {unfinished[0]}`), or exclude it with a reason."
        )
    if not calibration.conforms and not reason.strip():
        details = "; ".join(f"{check.shortfall} ({check.clause})" for check in calibration.unmet)
        raise Refused(
            f"The series does not meet its standard. {details}. Make more runs, or give a reason "
            "(without --changed) to adopt it anyway. Every result will then report that."
        )


def rolling_rows(history: History, run: Run) -> list[Row]:
    """The runs of the rolling series that a calibration run completes. It may complete none."""
    store, adopted, count = history.store, history.calibrations, run.instrument.routine.rolling_runs
    if count is None or not adopted or run.number <= adopted[-1].points[-1].run:
        return []
    first = _last_manual(adopted).points[0].run
    valid = _valid_runs(series_rows(store, run.setup, first))[-count:]
    if first <= last_run_on_old_scale(store) or any(r.status is Status.PRELIMINARY for r in valid):
        return []
    return valid if any(row.run == run.number for row in valid) else []


def renewal_warnings(
    history: History, instrument: Instrument, calibration: Calibration | None, now: datetime
) -> list[str]:
    """Reasons to renew the heat capacity in force: the reviewed calibration, or a manual one."""
    store, setup = history.store, history.setup
    standard = instrument.standard(setup.standard, setup.in_house)
    warnings = list(chart(standard, calibration, history.checks_under(calibration)).warnings)
    new_scale = bool(history.scale_changes)
    if calibration is not None:
        first, last = calibration.points[0], calibration.points[-1]
        then = store.run(last.run).instrument.bucket_probe
        new_scale = any(first.run <= run for run in history.scale_changes)
        new_scale |= probe_scale(then) != probe_scale(instrument.bucket_probe)
        limit = standard.series.age_days
        age_days = (now.date() - first.day).days
        if limit is not None and age_days > limit.value:
            warnings.append(f"The calibration is {age_days} days old: renew it ({limit.clause}).")
        if any(check.what == UNCHANGED and check.failed for check in calibration.checks):
            warnings.append(
                f"A run of calibration {calibration.number} has been amended or excluded since. "
                f"Adopt it again: `bombcal calibration adopt --from-run {first.run}`."
            )
        if later_run_checks(history, standard, calibration, store.last_run()):
            warnings.append("Later calibration runs give another heat capacity. Renew it.")
    if new_scale:
        warnings.append("The bucket probe or its gain has been changed: renew the heat capacity.")
    return warnings


def _last_manual(adopted: list[Calibration]) -> Calibration:
    return next(each for each in reversed(adopted) if not each.rolling)


def last_run_on_old_scale(store: Store) -> int:
    return max(scale_changes(store), default=0)


def _timing_checks(standard: Standard, points: list[Point], periods: list[Periods]) -> list[Check]:
    """Calibration runs use full timing, but an older series may include dynamic runs. Then a
    bias between the two kinds would look like scatter."""
    values: dict[bool, list[float]] = {}
    for point, each in zip(points, periods, strict=True):
        values.setdefault(each.main_end_s is None, []).append(point.capacity_j_per_k)
    if len(values) < 2:
        return []
    limit = Limit(standard.dynamic_clause or standard.series.count.clause, _TIMING_BIAS_PCT)
    apart_pct = 100 * abs(fmean(values[True]) / fmean(values[False]) - 1)
    return at_most(limit, "Difference between its dynamic and full runs", apart_pct, "%")


def _valid_runs(rows: list[Row]) -> list[Row]:
    return [row for row in rows if is_valid(row)]
