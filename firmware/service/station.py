"""One instrument: its drivers, its controller and its records. These threads use it:

- the control loop calls `tick`, which never waits for the disk or for a calculation;
- the recorder's worker writes the notices of each tick to the records;
- the run evaluator's worker times the periods and calculates the result;
- each client's thread gives commands, under the same lock as `tick`.

On a Pi and in the simulator, only the platform and the kind of worker differ.
"""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from firmware.control.controller import Controller
from firmware.control.faults import CUT_OFF, NOT_RECORDING, Blocked, Fault
from firmware.control.inputs import Disk
from firmware.control.messages import Ended, Fired, LogEvent, Reading, SavedSafetyState
from firmware.control.transitions import Phase
from firmware.errors import Refused
from firmware.instrument.settings import Instrument
from firmware.laboratory.preparation import prepare
from firmware.laboratory.recovery import (
    OFFERED_RUNS,
    end_unfinished_runs,
    recoverable_runs,
    state_after_restart,
)
from firmware.laboratory.routine import numbered
from firmware.laboratory.run_evaluator import RunEvaluator
from firmware.laboratory.workflow import Laboratory
from firmware.records.damage import Damaged
from firmware.records.entries import Ending, FiringMarks, Outcome, Run
from firmware.records.losses import UNKNOWN_STATE
from firmware.records.sample import Sample
from firmware.records.store import Store, utc
from firmware.records.user import user_name
from firmware.service.health import Health
from firmware.service.recorder import Recorder
from firmware.service.status import LastRun, State
from firmware.service.status_builder import build_status
from firmware.service.workers import Threaded, Worker
from hal.board import Board
from hal.ports import Platform

_CLOCK_STEP_S = 5.0
_MOST_JOBS_WAITING = 20
_log = logging.getLogger(__name__)


class _NeedsRestart(Refused):
    """The records could not be read at the start, so the last safety state is not known."""


class Station:
    def __init__(
        self,
        instrument: Instrument,
        platform: Platform,
        records: Path,
        *,
        simulated: bool,
        new_worker: Callable[[], Worker] = Threaded,
        durable: bool = True,
    ) -> None:
        """`simulated` labels what is shown and stored. Records of the other kind are refused."""
        self.instrument, self.platform, self.simulated = instrument, platform, simulated
        self.tick_s = 1 / instrument.mains_hz
        self.records, self._durable, self._has_records = records, durable, False
        self.on_start: list[Callable[[Run], None]] = []
        self.board = board = Board(instrument, platform)
        try:
            saved, failure = self._open_records()
        except BaseException:
            board.close()
            raise
        steps_k = board.bucket.step_k, board.jacket.step_k if board.jacket else None
        self.controller = Controller(instrument, platform.now_s(), steps_k, saved)
        free_bytes = partial(platform.free_bytes, records.parent)
        self.recorder = Recorder(new_worker(), self.open_store, free_bytes)
        self.health = Health(self.recorder, self._now, lambda: not self.controller.sequence.plan)
        self._run_worker = new_worker()
        if failure is not None:
            # A state that was only presumed must never be written over the real one.
            self.recorder.fail(failure, lasting=isinstance(failure, _NeedsRestart))
            self.recorder.write(
                partial(end_unfinished_runs, utc_s=platform.utc_s()), self._offer_recoveries
            )
        else:
            self._offer_recoveries()
        self._evaluator: RunEvaluator | None = None
        self._last: LastRun | None = None
        self._clock_offset_s = platform.utc_s() - platform.now_s()
        # Commands hold `_lock` for microseconds, never during I/O. `_starting` serialises starts.
        self._lock, self._starting = threading.Lock(), threading.Lock()

    def tick(self) -> None:
        board, controller, sequence = self.board, self.controller, self.controller.sequence
        now_s = self.platform.now_s()
        bucket = board.bucket.poll(now_s)
        jacket = board.jacket.poll(now_s) if board.jacket else None
        pressure_mpa = board.pressure.poll(now_s) if board.pressure else None
        # The switches and the clock are read last, so that a slow bus cannot make them stale.
        inputs = board.pins.read()
        with self._lock:
            sensors = controller.sensors
            sensors.disk, sensors.intent_run = self.recorder.disk, self.recorder.intent_run
            if self._evaluator is not None and sequence.plan is not None:
                sequence.period_status = self._evaluator.period_status
            now_s = self.platform.now_s()
            board.pins.write(controller.tick(now_s, inputs, bucket, jacket, pressure_mpa))
            if sequence.notices:
                self._dispatch_notices()

    @property
    def keeps_up(self) -> bool:
        """False while the run waits for its calculations, or for its intent to reach the disk."""
        recorder, ready = self.recorder, self.controller.sequence.phase is Phase.READY
        unwritten = ready and recorder.intent_run is None and recorder.disk in (Disk.OK, Disk.SLOW)
        return not unwritten and self._run_worker.waiting <= _MOST_JOBS_WAITING

    def close(self) -> None:
        """Switch the outputs off first. The next start marks a current run as interrupted."""
        try:
            self.board.close()
        finally:
            self._run_worker.close(timeout_s=2)
            self.recorder.close()
            if self._last is not None and not self._last.stored:
                _log.error("This was never stored, and is lost: %s", self._last.summary)

    # Any thread may call the commands below.

    def open_store(self) -> Store:
        """Records that disappear while the service runs are not replaced by new ones."""
        create = not self._has_records
        store = Store(self.records, self._durable, create, simulated=self.simulated)
        self._has_records = True
        return store

    def require_recording(self) -> None:
        with self._lock:
            faults = [each for each in self.controller.sequence.faults if each in NOT_RECORDING]
        if faults:
            raise Blocked(faults[0], str(self.recorder.failure or ""))

    def unstored(self) -> list[str]:
        return self.health.unstored(self._last)

    def start(self, store: Store, sample: Sample, queued: int | None = None) -> Run:
        sequence = self.controller.sequence
        with self._starting:
            with self._lock:
                sequence.require_startable()
            now = self._now()
            prepared = prepare(store, self.instrument, sample, now, self.simulated)
            prepared.require_safe()
            with store.transaction():
                (named,) = numbered(store, self.instrument, [prepared.run.sample], now)
                run = store.add_run(replace(prepared.run, sample=named))
            evaluator = RunEvaluator(run, prepared.calibration)
            try:
                with self._lock:
                    self._dispatch_notices()  # the last run's evaluator must get its ending
                    sequence.start(prepared.plan(run.number))
                    self._evaluator = evaluator
                    self._run_worker.submit(partial(evaluator.prepare, self.open_store))
                    for observer in self.on_start:
                        observer(run)
            except Blocked as refusal:
                store.add_ending(run.number, Ending(outcome=Outcome.REFUSED, fault=refusal.fault))
                raise
            offered = self.health.recoverable
            self.health.recoverable = tuple(n for n in offered if n > run.number - OFFERED_RUNS)
            if queued is not None:
                store.dequeue(queued)
            return run

    @contextmanager
    def commanding(self) -> Iterator[Controller]:
        with self._lock:
            yield self.controller

    def log_command(self, name: str, uid: int | None, run: int | None, time_s: float) -> None:
        """The user's name is looked up on the recorder's thread, so that an abort never waits."""
        utc_s = self.platform.utc_s()

        def write(store: Store) -> None:
            text = f"User {user_name(uid)} gave the command {name}."
            store.add_event(LogEvent(run, time_s, "command", text), utc_s)

        self.recorder.write(write)

    def status(self) -> State:
        with self._lock:
            sample_id = self._evaluator.run.sample.sample_id if self._evaluator else None
            state = build_status(
                self.controller, self.simulated, self._now(), sample_id, self._last
            )
        return self.health.added_to(state)

    def laboratory(self, store: Store) -> Laboratory:
        return Laboratory(store, lambda: self.instrument, self.platform.utc_s, self.simulated)

    def _now(self) -> datetime:
        return utc(self.platform.utc_s())

    def _open_records(self) -> tuple[SavedSafetyState, Refused | None]:
        """The lid must lock whatever is wrong with the records, so a failure is returned.

        If the last state cannot be read, the bomb may have been fired a moment ago.
        """
        saved, failure = None, None
        try:
            with closing(self.open_store()) as store:
                saved = state_after_restart(store)
                end_unfinished_runs(store, self.platform.utc_s())
        except Refused as error:
            failure = error
            if saved is None and not isinstance(error, Damaged):
                failure = _NeedsRestart(f"{error} Then restart the service.")
        saved = saved or UNKNOWN_STATE
        if saved.fault is Fault.STATE_LOST and saved.hold_s:
            saved = replace(saved, hold_s=self.instrument.safety.misfire_hold_s)
        return saved, failure

    def _offer_recoveries(self) -> None:
        def find() -> None:
            with suppress(Refused), closing(self.open_store()) as store:
                self.health.recoverable = tuple(recoverable_runs(store, self._now()))

        self._run_worker.submit(find)

    def _dispatch_notices(self) -> None:
        controller, evaluator, utc_s = self.controller, self._evaluator, self.platform.utc_s()
        offset_s = utc_s - self.platform.now_s()
        if abs(offset_s - self._clock_offset_s) > _CLOCK_STEP_S:
            controller.warn(Fault.CLOCK_JUMP)
        self._clock_offset_s = offset_s
        sequence = controller.sequence
        notices, sequence.notices = sequence.notices, []
        for notice in notices:
            if isinstance(notice, Ended):
                assert evaluator is not None
                self._run_worker.submit(partial(self._finish_run, evaluator, notice))
                continue
            if isinstance(notice, Fired):
                marks = FiringMarks(sequence.marks, controller.bucket.stair_k)
                self.recorder.write(partial(Store.add_firing, run=notice.run, marks=marks))
                continue
            self.recorder.add(notice, utc_s)
            if isinstance(notice, Reading) and notice.run is not None and evaluator is not None:
                stair_k = controller.bucket.stair_k
                self._run_worker.submit(
                    partial(evaluator.add_reading, notice, sequence.marks, stair_k)
                )

    def _finish_run(self, evaluator: RunEvaluator, ended: Ended) -> None:
        ending, result = evaluator.finish(ended, self._now())

        def write(store: Store) -> None:
            store.add_ending(ended.run, ending)
            if result is not None:
                store.add_result(result)

        def on_stored() -> None:
            if self._last is last:
                self._last = replace(last, stored=True)
            if ending.fault in CUT_OFF:
                self._offer_recoveries()

        self._last = last = LastRun(
            run=ended.run,
            outcome=ending.outcome,
            fault=ending.fault,
            theta_k=result.theta_k if result else None,
            heat_capacity_j_per_k=result.heat_capacity_j_per_k if result else None,
            gross_j_per_g=result.gross_j_per_g if result else None,
            stored=False,
        )
        self.recorder.write(write, on_stored)
