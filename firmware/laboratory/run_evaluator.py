"""The calculations of one run, which are too slow for the control loop.

The station submits `prepare` at the start, `add_reading` for each reading, and `finish` at the end.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import datetime

from msgspec.structs import replace

from firmware.calorimetry.model import Model
from firmware.calorimetry.uncertainty import Repeats
from firmware.control.faults import Fault
from firmware.control.inputs import PeriodStatus
from firmware.control.messages import Ended, Marks, Reading
from firmware.control.period_timer import PeriodTimer
from firmware.laboratory.measurement import learn_from_records, measure, model_of
from firmware.laboratory.repeatability import repeatability_of
from firmware.laboratory.results import make_result
from firmware.records.entries import Calibration, Ending, Outcome, Recovery, Result, Run
from firmware.records.sample import RunKind
from firmware.records.store import Store

_log = logging.getLogger(__name__)


class RunEvaluator:
    """Its methods run on one worker thread, in order. The loop reads only `period_status`."""

    def __init__(self, run: Run, calibration: Calibration | None) -> None:
        self.run, self.period_status = run, PeriodStatus(run=run.number)
        self._calibration = None if run.sample.kind is RunKind.CALIBRATION else calibration
        self._model: Model | None = None
        self._repeats: tuple[Repeats, ...] = ()
        self._timer: PeriodTimer | None = None
        self._stair_k = 0.0

    def prepare(self, open_store: Callable[[], Store]) -> None:
        try:
            with closing(open_store()) as store:
                self.load(store)
        except Exception as error:
            _log.error("This run has no learnt model, as the earlier runs failed: %r", error)
            self._start_timer()

    def load(self, store: Store) -> None:
        run, calibration = self.run, self._calibration
        self._repeats = repeatability_of(store, run, calibration)
        self._model = model_of(store, run, calibration) or learn_from_records(store, run)
        self._start_timer()

    def add_reading(self, reading: Reading, marks: Marks, stair_k: float) -> None:
        assert self._timer is not None
        self._stair_k = max(self._stair_k, stair_k) if marks.fore_at_s else 0.0
        try:
            if not self.period_status.failed:
                self._timer.add_reading(reading, marks, self._stair_k)
                self.period_status = self._timer.status
        except Exception:
            _log.exception("The readings of run %d could not be processed", self.run.number)
            stepped = False
            with suppress(Exception):  # a step of the probe may have made the fit fail
                stepped = self._timer.check_for_step()
            self.period_status = replace(self.period_status, failed=not stepped, stepped=stepped)

    def cut_short(self) -> str | None:
        """As `PeriodTimer.cut_short`."""
        assert self._timer is not None
        return (
            "its readings cannot be evaluated"
            if self.period_status.failed
            else self._timer.cut_short()
        )

    def finish(self, ended: Ended, now: datetime) -> tuple[Ending, Result | None]:
        aborted = Ending(outcome=Outcome.ABORTED, fault=ended.fault, marks=ended.marks)
        if ended.fault is not None or self._timer is None or self._timer.periods is None:
            return aborted, None
        try:
            return self.completed(ended.marks, now)
        except Exception:
            _log.exception("Run %d could not be evaluated", self.run.number)
            return replace(aborted, fault=Fault.INTERNAL), None

    def completed(
        self, marks: Marks, now: datetime, recovery: Recovery | None = None
    ) -> tuple[Ending, Result]:
        run, timer = self.run, self._timer
        assert timer is not None and timer.periods is not None
        ending = Ending(
            outcome=Outcome.COMPLETED, marks=marks, stair_k=self._stair_k, recovery=recovery
        )
        found = measure(run, ending, timer.trace(), timer.periods, self._model, timer.warnings)
        return ending, make_result(
            run, ending, found, self._calibration, run.first_findings, now, repeats=self._repeats
        )

    def _start_timer(self) -> None:
        run, calibration = self.run, self._calibration
        main_s = calibration.main_s if calibration else None
        calibrating = run.sample.kind is RunKind.CALIBRATION
        self._timer = PeriodTimer(
            run.number, run.instrument, run.standard, self._model, main_s, calibrating
        )
        self.period_status = self._timer.status
