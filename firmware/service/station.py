"""One instrument: its drivers, its controller and its records. These threads use it:

- the control loop calls `tick`, which never waits for the disk or for a calculation;
- the recorder's worker writes the notices of each tick to the records;
- the run evaluator's worker times the periods and calculates the result;
- each client's thread gives commands, under the same lock as `tick`.

On a Pi and in the simulator, only the platform and the kind of worker differ.
"""

from __future__ import annotations

import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from firmware.control.controller import Controller
from firmware.control.faults import FAULTS, Blocked, Fault
from firmware.control.inputs import Disk
from firmware.control.messages import Ended, LogEvent, Reading, SavedSafetyState
from firmware.control.transitions import Phase
from firmware.instrument.settings import Instrument
from firmware.laboratory.preparation import prepare
from firmware.laboratory.routine import numbered
from firmware.laboratory.workflow import Laboratory
from firmware.records.entries import Ending, Outcome, Run
from firmware.records.sample import Sample
from firmware.records.store import Store, utc
from firmware.records.user import user_name
from firmware.service.recorder import Recorder, Write
from firmware.service.run_evaluator import RunEvaluator
from firmware.service.status import LastRun, State
from firmware.service.status_builder import build_status
from firmware.service.workers import Threaded, Worker
from hal.board import Board
from hal.ports import Platform

_CLOCK_STEP_S = 5.0
_MOST_JOBS_WAITING = 20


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
        """`simulated` only labels what is shown and stored."""
        self.instrument, self.platform, self.simulated = instrument, platform, simulated
        self.tick_s = 1 / instrument.mains_hz
        self.open_store = partial(Store, records, durable)
        self.on_start: list[Callable[[Run], None]] = []
        self.board = board = Board(instrument, platform)
        try:
            with closing(self.open_store()) as store:
                saved, unwritten = _recover(store, platform.utc_s())
        except BaseException:
            board.close()
            raise
        steps_k = board.bucket.step_k, board.jacket.step_k if board.jacket else None
        self.controller = Controller(instrument, platform.now_s(), steps_k, saved)
        free_bytes = partial(platform.free_bytes, records.parent)
        self.recorder = Recorder(new_worker(), self.open_store, free_bytes)
        if unwritten is not None:
            self.recorder.write(unwritten)
        self._run_worker = new_worker()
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
        unwritten = ready and recorder.intent_run is None and recorder.disk is not Disk.FULL
        return not unwritten and self._run_worker.waiting <= _MOST_JOBS_WAITING

    def close(self) -> None:
        """Switch the outputs off first. The next start marks a current run as interrupted."""
        try:
            self.board.close()
        finally:
            self._run_worker.close(timeout_s=2)
            self.recorder.close()

    # Any thread may call the commands below.

    def start(self, store: Store, sample: Sample, queued: int | None = None) -> Run:
        sequence = self.controller.sequence
        with self._starting:
            with self._lock:
                sequence.require_startable()
            now = utc(self.platform.utc_s())
            prepared = prepare(store, self.instrument, sample, now, self.simulated)
            prepared.require_safe()
            with store.transaction():
                named = numbered(store, self.instrument, prepared.run.sample, now)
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
            now = utc(self.platform.utc_s())
            return build_status(self.controller, self.simulated, now, sample_id, self._last)

    def laboratory(self, store: Store) -> Laboratory:
        return Laboratory(store, lambda: self.instrument, self.platform.utc_s, self.simulated)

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
            self.recorder.add(notice, utc_s)
            if isinstance(notice, Reading) and notice.run is not None and evaluator is not None:
                stair_k = controller.bucket.stair_k
                self._run_worker.submit(
                    partial(evaluator.add_reading, notice, sequence.marks, stair_k)
                )

    def _finish_run(self, evaluator: RunEvaluator, ended: Ended) -> None:
        ending, result = evaluator.finish(ended, utc(self.platform.utc_s()))

        def write(store: Store) -> None:
            store.add_ending(ended.run, ending)
            if result is not None:
                store.add_result(result)

        self.recorder.write(write)
        self._last = LastRun(
            run=ended.run,
            outcome=ending.outcome,
            fault=ending.fault,
            theta_k=result.theta_k if result else None,
            heat_capacity_j_per_k=result.heat_capacity_j_per_k if result else None,
            gross_j_per_g=result.gross_j_per_g if result else None,
        )


def _recover(store: Store, utc_s: float) -> tuple[SavedSafetyState, Write | None]:
    """End the runs that the last process left unfinished. No run is resumed.

    The lid must lock even if the disk is full, so a failed write is returned, to be tried later.
    """
    found, unfinished_runs = store.safety_state(), store.unfinished_runs()
    fault = found.fault or (Fault.INTERRUPTED if unfinished_runs else None)
    safety_state = replace(found, fault=fault, intent_run=None)

    def write(store: Store) -> None:
        if found.intent_run is not None:  # it may have been fired, so it counts as fired
            store.add_firing(found.intent_run)
        for run in unfinished_runs:
            readings, text = store.readings(run), FAULTS[Fault.INTERRUPTED].text
            last_s = readings[-1].time_s if readings else 0.0
            store.add_event(LogEvent(run, last_s, "interrupted", text), utc_s)
            store.add_ending(run, Ending(outcome=Outcome.ABORTED, fault=Fault.INTERRUPTED))
        store.add_safety_state(safety_state)

    try:
        with store.transaction():
            write(store)
    except sqlite3.OperationalError:
        return safety_state, write
    return safety_state, None
