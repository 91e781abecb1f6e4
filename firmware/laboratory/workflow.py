"""The operations on results, the queue, bombs and calibrations. None needs the hardware."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime
from typing import Any

import msgspec
from msgspec.structs import replace

from firmware.errors import BadInput, BombcalError, Refused
from firmware.instrument.settings import Instrument
from firmware.laboratory import calibration as series
from firmware.laboratory.amendment import amend
from firmware.laboratory.bombs import BombState, bomb_state
from firmware.laboratory.preparation import Advice, choose_bomb, prepare, setup_of
from firmware.laboratory.requests import Adopt, Calibrate, Exclude, Finish
from firmware.laboratory.run_record import find_record
from firmware.records.bomb import Bomb
from firmware.records.entries import Calibration, Exclusion, Record, Setup
from firmware.records.sample import Queued, RunKind, Sample
from firmware.records.store import Store, utc
from firmware.validation import checked


class Laboratory:
    def __init__(
        self,
        store: Store,
        instrument: Callable[[], Instrument],
        utc_s: Callable[[], float],
        simulated: bool,
    ) -> None:
        """`instrument` is called only when needed, because each stored run has its own copy."""
        self.store, self.instrument = store, instrument
        self._utc_s, self._simulated = utc_s, simulated

    @property
    def now(self) -> datetime:
        return utc(self._utc_s())

    def location(self) -> dict[str, object]:
        return {"path": str(self.store.path.absolute()), "simulated": self._simulated}

    def record(self, number: int | None = None) -> Record:
        """With None, the latest run."""
        return find_record(self.store, number)

    def finish(self, request: Finish) -> Record:
        """Add findings to a result, or amend it. The earlier versions stay."""
        record = self.record(request.run)
        run = record.row.run
        if record.result is not None and request.version not in (None, record.result.version):
            raise Refused(
                f"Run {run} has changed since it was shown, so nothing is saved. Review it again."
            )
        result = amend(self.store, record, request, self.now)
        with self.store.transaction():
            if len(self.store.results(run)) != len(record.results):
                raise Refused(f"Someone else has just changed run {run}. Review it and retry.")
            self.store.add_result(replace(result, operator=request.operator))
        return self.record(run)

    def exclude(self, request: Exclude) -> Record:
        run, excluded, reason = request.run, request.excluded, request.reason
        if not reason.strip():
            raise BadInput("Give a reason for excluding the run, or for including it again.")
        if self.store.row(run).excluded == excluded:
            raise Refused(f"Run {run} is {'already' if excluded else 'not'} excluded.")
        self.store.add_exclusion(run, Exclusion(self.now, excluded, reason, request.operator))
        return self.record(run)

    def advise(self, sample: Sample) -> Advice:
        return prepare(self.store, self.instrument(), sample, self.now, self._simulated).advice()

    def enqueue(self, samples: list[Sample]) -> list[Queued]:
        """Queue all of the samples or none. One that could not be run is refused at once."""
        for place, sample in enumerate(samples, 1):
            try:
                ready = prepare(self.store, self.instrument(), sample, self.now, self._simulated)
                ready.require_safe()
            except BombcalError as error:
                if len(samples) > 1:
                    error.args = (f"Sample {sample.sample_id or place}: {error} None is queued.",)
                raise
        with self.store.transaction():
            for sample in samples:
                self.store.enqueue(sample)
        return self.store.queue()

    def dequeue(self, number: int) -> list[Queued]:
        self.store.dequeue(self.queued(number).number)
        return self.store.queue()

    def queued(self, number: int | None) -> Queued:
        """With None, the first entry."""
        for entry in self.store.queue():
            if number in (None, entry.number):
                return entry
        problem = "is empty" if number is None else f"has no entry {number}"
        raise Refused(f"The queue {problem}. See `bombcal queue`.")

    def bombs(self) -> list[BombState]:
        store, today = self.store, self.now.date()
        return [bomb_state(bomb, store.firings(bomb.serial), today) for bomb in store.bombs()]

    def save_bomb(self, fields: dict[str, Any], new: bool) -> list[BombState]:
        """A change is a new entry, so the register keeps its history."""
        old = next((b for b in self.store.bombs() if b.serial == fields.get("serial")), None)
        if new and old is not None:
            raise Refused(f"Bomb {old.serial} is already registered. Update it instead.")
        if not new and old is None:
            raise Refused("No bomb has that serial number. `bombcal bomb` lists them.")
        bomb = checked(Bomb, (msgspec.to_builtins(old) if old else {}) | fields, "The bomb")
        for day in (bomb.certified_on, bomb.proof_tested_on, bomb.inspected_on):
            if day is not None and (day - self.now.date()).days > 1:
                raise BadInput(f"{day} is in the future. Give the day on which it was done.")
        firings = bomb.earlier_firings + self.store.firings(bomb.serial)
        if (bomb.threads_checked_at or 0) > firings:
            raise BadInput(f"The bomb has been fired {firings} times; the check cannot be later.")
        self.store.add_bomb(bomb, self._utc_s())
        return self.bombs()

    def calibration(self, request: Calibrate) -> series.Overview:
        store, instrument, setup = self.store, self.instrument(), self._setup(request)
        adopted, linear = store.calibrations(setup), request.linear
        rows = series.series_rows(store, setup, request.from_run)
        typed_j_per_k = instrument.instrument.heat_capacity_j_per_k
        evaluated = series.evaluate_series(store, rows, request, self.now)
        rule, warnings = instrument.standard(request.standard).series, []
        if adopted or typed_j_per_k is not None:
            warnings = series.renewal_warnings(store, instrument, setup, self.now)
        return series.Overview(
            setup=setup,
            adopted=tuple(replace(each, model=None) for each in adopted),
            typed_j_per_k=typed_j_per_k,
            runs=tuple(rows),
            runs_needed=int(((rule.count_linear if linear else None) or rule.count).value),
            candidate=evaluated[0] if evaluated else None,
            chart=series.chart(store, adopted[-1] if adopted else None, setup),
            warnings=tuple(warnings),
            series_id=series.identify(evaluated[0]) if evaluated else None,
        )

    def adopt(self, request: Adopt) -> Calibration:
        store, setup = self.store, self._setup(request)
        changed, reason, operator = request.changed, request.reason, request.operator
        if changed and not reason.strip():
            raise BadInput("Give a reason that says what was changed in the apparatus.")
        adopted = store.calibrations(setup)
        rows = series.series_rows(store, setup, request.from_run)
        evaluated = series.evaluate_series(store, rows, request, self.now)
        if evaluated is None:
            raise Refused("There is no new calibration run. Burn benzoic acid first.")
        calibration, amended = evaluated
        if request.series_id not in (None, series.identify(calibration)):
            raise Refused(
                "The series is not the one that was shown, so nothing is adopted. It now gives "
                f"{calibration.capacity.mean_j_per_k:.1f} J/K. Review it again."
            )
        # A reason for `changed` does not also permit a series that fails.
        series.require_adoptable(store, rows, calibration, "" if changed else reason)
        with store.transaction():
            same = store.rows(setup=setup, kind=RunKind.CALIBRATION, first=rows[0].run)
            if store.calibrations(setup) != adopted or not set(rows) <= set(same):
                raise Refused("Someone else has just changed the series. Review it and retry.")
            for result in amended:
                store.add_result(replace(result, operator=operator))
            return store.add_calibration(replace(calibration, reason=reason, operator=operator))

    def _setup(self, request: Calibrate) -> Setup:
        serial = choose_bomb(self.store, request.bomb, self.now).bomb.serial
        return setup_of(self.instrument(), serial, request.standard)
