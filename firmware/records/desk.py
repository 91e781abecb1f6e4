"""The paperwork: all that can be done with the records, with or without a running instrument."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime
from typing import Any

import msgspec
from msgspec.structs import replace

from firmware.calorimetry.conformity import at_most
from firmware.calorimetry.findings import Findings
from firmware.calorimetry.standards import StandardId
from firmware.checking import checked
from firmware.errors import BadInput, Refused
from firmware.instrument.settings import Instrument
from firmware.records import calibrating
from firmware.records.assessing import assess, typed_calibration
from firmware.records.bombs import Bomb, BombState, bomb_state
from firmware.records.entries import (
    Calibration,
    Duplicate,
    Exclusion,
    Record,
    Row,
    Run,
    Setup,
    Status,
)
from firmware.records.measuring import measure, stored_trace
from firmware.records.preparing import Advice, choose_bomb, prepare, setup_of
from firmware.records.sample import Queued, RunKind, Sample
from firmware.records.store import Store, utc


class Desk:
    def __init__(
        self,
        store: Store,
        instrument: Callable[[], Instrument],
        utc_s: Callable[[], float],
        simulated: bool,
    ) -> None:
        """The instrument file is read only by what needs it: stored runs carry their own."""
        self.store, self._instrument = store, instrument
        self._utc_s, self._simulated = utc_s, simulated

    @property
    def now(self) -> datetime:
        return utc(self._utc_s())

    def record(self, number: int | None = None) -> Record:
        store = self.store
        run = store.run(self._or_latest(number))
        results = store.results(run.number)
        (row,) = store.rows(first=run.number, last=run.number)
        return Record(
            row,
            run,
            store.ending(run.number),
            tuple(results),
            tuple(store.exclusions(run.number)),
            self._calibration(run, results[-1].calibration if results else run.calibration),
            self._duplicate(run, row),
            tuple(store.events(run.number)),
        )

    def finish(
        self, number: int | None, findings: Findings, reason: str, calibration: int | None
    ) -> Record:
        """Add findings to a result, or amend it. The earlier versions stay."""
        store = self.store
        run = store.run(self._or_latest(number))
        ending, results = store.ending(run.number), store.results(run.number)
        if ending is None or not results:
            state = "is not over" if ending is None else f"was {ending.outcome}"
            raise Refused(f"Run {run.number} {state}, so it has no result to finish.")
        old = results[-1]
        merged, measurement = old.findings.updated(findings), old.measurement
        in_use = run.calibration if old.calibration is None else old.calibration
        chosen = self._calibration(run, in_use if calibration is None else calibration)
        if calibration is not None and (chosen is None or chosen.setup != run.setup):
            raise Refused(
                f"There is no calibration {calibration} for this run's bomb and method. "
                "`bombcal calibration` lists them."
            )
        recalibrated = calibration not in (None, in_use)
        if merged == old.findings and not recalibrated:
            raise Refused(f"That changes nothing in run {run.number}. Give a new figure.")
        if old.status is not Status.PRELIMINARY and not reason.strip():
            raise Refused(f"Run {run.number} is {old.status}. An amendment needs a reason.")
        if recalibrated and chosen and chosen.model:
            trace, periods = stored_trace(store, run.number), measurement.evaluation.periods
            measurement = measure(run, ending, trace, periods, chosen.model)
        result = assess(run, ending, measurement, chosen, merged, self.now, old, reason)
        with store.together():
            if len(store.results(run.number)) != len(results):
                raise Refused(f"Someone else has just changed run {run.number}. Look, and retry.")
            store.add_result(result)
        return self.record(run.number)

    def exclude(self, number: int, reason: str, excluded: bool = True) -> Record:
        row = self.record(number).row
        if not reason.strip():
            raise BadInput("A run is excluded, or taken back, only with a reason. Give one.")
        if row.excluded == excluded:
            raise Refused(f"Run {number} is {'already' if excluded else 'not'} excluded.")
        self.store.add_exclusion(number, Exclusion(self.now, excluded, reason))
        return self.record(number)

    def advise(self, sample: Sample) -> Advice:
        return prepare(self.store, self._instrument(), sample, self.now, self._simulated).advice()

    def enqueue(self, samples: list[Sample]) -> list[Queued]:
        """All or none. What could never be run is refused now, while it is still on the balance."""
        with self.store.together():
            for sample in samples:
                ready = prepare(self.store, self._instrument(), sample, self.now, self._simulated)
                ready.require_safe()
                self.store.enqueue(sample)
        return self.store.queue()

    def dequeue(self, number: int) -> list[Queued]:
        self.store.dequeue(self.queued(number).number)
        return self.store.queue()

    def queued(self, number: int | None) -> Queued:
        """With None, the next one."""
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

    def calibration(
        self, bomb: str | None, standard: StandardId | None, linear: bool, from_run: int | None
    ) -> calibrating.Overview:
        store, setup = self.store, self._setup(bomb, standard)
        adopted, rows = store.calibrations(setup), calibrating.series_rows(store, setup, from_run)
        current, typed = adopted[-1] if adopted else None, self._instrument().instrument
        judged = calibrating.judge(store, rows, linear, self.now)
        rule = self._instrument().standard(standard).series
        in_use = current is not None or typed.heat_capacity_j_per_k is not None
        return calibrating.Overview(
            setup=setup,
            adopted=tuple(replace(each, model=None) for each in adopted),
            typed_j_per_k=typed.heat_capacity_j_per_k,
            runs=tuple(rows),
            runs_needed=int(((rule.count_linear if linear else None) or rule.count).value),
            candidate=judged[0] if judged else None,
            chart=calibrating.chart(store, current, setup),
            warnings=tuple(calibrating.renewal_warnings(store, current, self.now) * in_use),
        )

    def adopt(
        self,
        bomb: str | None,
        standard: StandardId | None,
        linear: bool,
        from_run: int | None,
        reason: str,
    ) -> Calibration:
        store = self.store
        rows = calibrating.series_rows(store, self._setup(bomb, standard), from_run)
        judged = calibrating.judge(store, rows, linear, self.now, predicts=True)
        if judged is None:
            raise Refused("There is no new calibration run. Burn benzoic acid first.")
        calibration, amended = judged
        calibrating.require_adoptable(rows, calibration, reason)
        with store.together():
            for result in amended:
                store.add_result(result)
            return store.add_calibration(replace(calibration, reason=reason))

    def _setup(self, bomb: str | None, standard: StandardId | None) -> Setup:
        serial = choose_bomb(self.store, bomb, self.now).bomb.serial
        return setup_of(self._instrument(), serial, standard)

    def _or_latest(self, number: int | None) -> int:
        if number is None and not self.store.last_run():
            raise Refused("There are no runs yet. Start one with `bombcal run`.")
        return self.store.last_run() if number is None else number

    def _calibration(self, run: Run, number: int | None) -> Calibration | None:
        if number is None:
            return None
        return self.store.calibration(number) if number else typed_calibration(run)

    def _duplicate(self, run: Run, row: Row) -> Duplicate | None:
        """A sample's valid runs are paired in order: first with second, third with fourth."""
        if not row.sample_id or row.kind is not RunKind.SAMPLE:
            return None
        valid = [
            each
            for each in reversed(self.store.rows(sample_id=row.sample_id, kind=RunKind.SAMPLE))
            if each.gross_j_per_g and not each.excluded and each.standard is row.standard
        ]
        for pair in zip(valid[::2], valid[1::2], strict=False):
            if row in pair:
                first, second = (each.gross_j_per_g or 0.0 for each in pair)
                limit, apart = run.standard.repeatability(run.setup.jacket), abs(first - second)
                checks = at_most(limit, "Difference between duplicates", apart, "J/g")
                return Duplicate(pair, (first + second) / 2, apart, checks[0] if checks else None)
        return None
