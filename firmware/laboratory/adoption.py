"""Show a calibration series, and adopt it: at an operator's request, or as a rolling series."""

from __future__ import annotations

from datetime import datetime

from msgspec.structs import replace

from firmware.errors import BadInput, Refused
from firmware.instrument.settings import Instrument, Routine
from firmware.laboratory import calibration as series
from firmware.laboratory.check_runs import chart
from firmware.laboratory.history import History
from firmware.laboratory.outbox import noting_changes
from firmware.laboratory.requests import Adopt, Calibrate
from firmware.laboratory.routine import readiness
from firmware.laboratory.series_review import review
from firmware.records.entries import Calibration, Run
from firmware.records.sample import RunKind
from firmware.records.store import Store
from firmware.records.views import Row


def overview(
    history: History, instrument: Instrument, request: Calibrate, now: datetime
) -> series.Overview:
    store, setup = history.store, history.setup
    adopted = [review(history, each) for each in history.calibrations]
    in_force = adopted[-1] if adopted else None
    rows = series.series_rows(store, setup, request.from_run)
    typed_j_per_k = instrument.instrument.heat_capacity_j_per_k
    evaluated = series.evaluate_series(store, rows, request, now)
    standard, warnings = instrument.standard(setup.standard, setup.in_house), []
    if adopted or typed_j_per_k is not None:
        warnings = series.renewal_warnings(history, instrument, in_force, now)
    return series.Overview(
        setup=setup,
        adopted=tuple(replace(each, model=None) for each in adopted),
        typed_j_per_k=typed_j_per_k,
        runs=tuple(rows),
        runs_needed=int(standard.series.least_runs(request.linear).value),
        candidate=review(history, evaluated.calibration, evaluated.results) if evaluated else None,
        chart=chart(standard, in_force, history.checks_under(in_force)),
        warnings=tuple(warnings),
        series_id=series.identify(evaluated.calibration) if evaluated else None,
        title=standard.title,
    )


def adopt(history: History, routine: Routine, request: Adopt, now: datetime) -> Calibration:
    store, changed, reason = history.store, request.changed, request.reason
    if changed and not reason.strip():
        raise BadInput("Give a reason that says what was changed in the apparatus.")
    adopted = history.calibrations
    rows = series.series_rows(store, history.setup, request.from_run)
    evaluated = series.evaluate_series(store, rows, request, now)
    if evaluated is None:
        raise Refused("There is no new calibration run. Burn benzoic acid first.")
    calibration = evaluated.calibration
    if request.series_id not in (None, series.identify(calibration)):
        raise Refused(
            "The series is not the one that was shown, so nothing is adopted. It now gives "
            f"{calibration.capacity.mean_j_per_k:.1f} J/K. Review it again."
        )
    # A reason for `changed` does not also permit a series that fails.
    series.require_adoptable(store, rows, calibration, "" if changed else reason)
    calibration = replace(calibration, reason=reason, operator=request.operator)
    return _add(store, routine, replace(evaluated, calibration=calibration), rows, adopted)


def continue_series(store: Store, routine: Routine, run: Run, operator: str, now: datetime) -> str:
    """After a calibration run is finished: adopt any rolling series, and say how things stand."""
    history = History(store, run.setup)
    adopted, rows = history.calibrations, series.rolling_rows(history, run)
    if not rows or adopted[-1].capacity.is_linear:
        return f"Calibration: {readiness(store, run.instrument, run.setup).progress}."
    evaluated = series.evaluate_series(store, rows, Calibrate(), now)
    assert evaluated is not None
    calibration = replace(evaluated.calibration, rolling=True, operator=operator)
    if unmet := review(history, calibration, evaluated.results).unmet:
        details = "; ".join(check.shortfall for check in unmet)
        return f"The rolling heat capacity is not renewed. {details}. Find the cause."
    try:
        new = _add(store, routine, replace(evaluated, calibration=calibration), rows, adopted)
    except Refused as error:
        return f"The rolling heat capacity is not renewed. {error}"
    return (
        f"The rolling heat capacity is now {new.capacity.mean_j_per_k:.1f} J/K, as calibration "
        f"{new.number}, from runs {rows[0].run} to {rows[-1].run}."
    )


def _add(
    store: Store,
    routine: Routine,
    evaluated: series.Series,
    rows: list[Row],
    adopted: list[Calibration],
) -> Calibration:
    """`rows` and `adopted` are what the series was evaluated from."""
    calibration, setup = evaluated.calibration, evaluated.calibration.setup
    with store.transaction(), noting_changes(store, routine, store.run(rows[-1].run)):
        same = store.rows(setup=setup, kind=RunKind.CALIBRATION, first=rows[0].run)
        if store.calibrations(setup) != adopted or not set(rows) <= set(same):
            raise Refused("Someone else has just changed the series. Review it and retry.")
        for result in evaluated.reevaluated:
            store.add_result(replace(result, operator=calibration.operator))
        added = store.add_calibration(calibration)
    return review(History(store, setup), added)
