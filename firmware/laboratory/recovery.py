"""Runs that were cut off: ending them after a restart, and evaluating their stored readings."""

from __future__ import annotations

from contextlib import suppress
from datetime import datetime

from msgspec.structs import replace

from firmware.control.faults import CUT_OFF, FAULTS, Fault
from firmware.control.messages import LogEvent, Marks, Reading, SavedSafetyState
from firmware.control.transitions import Phase
from firmware.errors import BadInput, BombcalError, Refused
from firmware.laboratory.assessment import Assessor
from firmware.laboratory.requests import Recover
from firmware.laboratory.run_evaluator import RunEvaluator
from firmware.records.damage import Damaged
from firmware.records.entries import Ending, FiringMarks, Outcome, Recovery, Result, StoredReading
from firmware.records.store import Store
from firmware.records.views import Row

OFFERED_RUNS = 10


def state_after_restart(store: Store) -> SavedSafetyState:
    found = store.safety_state()
    fault = found.fault or (Fault.INTERRUPTED if store.unfinished_runs() else None)
    return replace(found, fault=fault, intent_run=None)


def end_unfinished_runs(store: Store, utc_s: float) -> None:
    """End the runs that the last service left unfinished. No run is resumed."""
    with store.transaction():
        found, state = store.safety_state(), state_after_restart(store)
        if found.intent_run is not None:  # it may have been fired, so it counts as fired
            store.add_firing(found.intent_run)
        for run in store.unfinished_runs():
            last_s, text = 0.0, FAULTS[Fault.INTERRUPTED].text
            with suppress(Damaged):
                last_s = max((each.time_s for each in store.readings(run)), default=0.0)
            store.add_event(LogEvent(run, last_s, "interrupted", text), utc_s)
            store.add_ending(run, Ending(outcome=Outcome.ABORTED, fault=Fault.INTERRUPTED))
        if state != found:
            store.add_safety_state(state)


def recover(store: Store, request: Recover, now: datetime) -> int:
    """Returns the run's number."""
    if not request.reason.strip():
        raise BadInput("Give a reason, such as the cause of the interruption.")
    if request.run is None and not (found := recoverable_runs(store, now)):
        raise Refused("No recent run can be recovered. Give a run's number to see why.")
    number = found[0] if request.run is None else request.run
    ending, result = evaluated(store, store.row(number), request, now)
    with store.transaction():
        if store.row(number).recovered:
            raise Refused(f"Someone else has just recovered run {number}.")
        store.add_recovery(number, ending)
        store.add_result(replace(result, operator=request.operator))
    return number


def recoverable_runs(store: Store, now: datetime) -> list[int]:
    """Those of the latest runs that `recover` would accept, newest first."""
    found = []
    for row in store.rows(limit=OFFERED_RUNS):
        if row.fault in CUT_OFF and not row.excluded:
            with suppress(BombcalError):
                evaluated(store, row, Recover(reason=""), now)
                found.append(row.run)
    return found


def evaluated(store: Store, row: Row, request: Recover, now: datetime) -> tuple[Ending, Result]:
    """The readings go through the same evaluator as in a live run, as far as they reach."""
    number, cannot = row.run, f"Run {row.run} cannot be recovered"
    if row.fault is None or row.fault not in CUT_OFF:
        raise Refused(f"{cannot}: {_why_not(row)}")
    readings = store.readings(number) if store.has_readings(number) else []
    if not any(each.phase in (Phase.MAIN, Phase.AFTER) for each in readings):
        raise Refused(f"{cannot}: its readings end before any burn was measured. Run it again.")
    entered_s = [(event.code, event.time_s) for event in store.events(number)]
    firing = store.firing_marks(number) or _marks_from(dict(entered_s), readings)
    run = store.run(number)
    evaluator = RunEvaluator(run, Assessor(store).calibration(run, run.calibration))
    evaluator.load(store)
    fore_starts_s = [time_s for code, time_s in entered_s if code == Phase.FORE]
    for each in readings:
        # A reading is stamped at the middle of its second.
        fore_s = max((at_s for at_s in fore_starts_s if at_s < each.time_s + 0.49), default=None)
        values = each.bucket_c, each.jacket_c, each.pressure_mpa, each.heater_duty
        evaluator.add_reading(
            Reading(number, each.time_s, each.phase, *values),
            replace(firing.marks, fore_at_s=fore_s),
            firing.stair_k,
        )
    if (shortfall := evaluator.cut_short()) is not None:
        raise Refused(f"{cannot}: {shortfall}. Run its sample again.")
    recovery = Recovery(
        made_utc=now,
        fault=row.fault,
        reason=request.reason.strip(),
        operator=request.operator,
        user=store.user,
    )
    marks = replace(firing.marks, ended_at_s=readings[-1].time_s)
    return evaluator.completed(marks, now, recovery)


def _why_not(row: Row) -> str:
    if row.outcome is None:
        return "its end is not stored yet. See `bombcal status`."
    if row.fault is None:
        return "it has a result already."
    return f"it was not interrupted, but stopped by a fault. {FAULTS[row.fault].message}"


def _marks_from(entered_s: dict[str, float], readings: list[StoredReading]) -> FiringMarks:
    """Earlier releases stored the marks only at the end of a run."""
    before = (each.pressure_mpa for each in reversed(readings) if each.phase is Phase.READY)
    marks = Marks(
        fore_at_s=entered_s.get(Phase.FORE),
        ready_at_s=entered_s.get(Phase.READY),
        fired_at_s=entered_s.get(Phase.FIRING),
        oxygen_mpa=next(filter(None, before), None),
    )
    return FiringMarks(marks, 0.0)
