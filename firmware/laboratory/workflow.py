"""The operations on results, the queue, registers and calibrations. None needs the hardware."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date, datetime
from typing import Any

import msgspec
from msgspec.structs import replace

from firmware.calorimetry.conformity import Scope
from firmware.errors import BadInput, BombcalError, Refused
from firmware.instrument.settings import Instrument, Routine
from firmware.laboratory import calibration as series
from firmware.laboratory.amendment import amend
from firmware.laboratory.assessment import Assessor
from firmware.laboratory.bombs import BombState, bomb_state
from firmware.laboratory.certificates import (
    CertificateState,
    Compose,
    certificate_notices,
    certificate_state,
    certify,
)
from firmware.laboratory.check_runs import chart
from firmware.laboratory.determination import Determination, find_determination
from firmware.laboratory.materials import (
    changed_material,
    determined_aid,
    material_state,
    register,
)
from firmware.laboratory.outbox import noting_changes
from firmware.laboratory.preparation import Advice, choose_bomb, prepare, setup_of
from firmware.laboratory.requests import Adopt, Calibrate, Certify, Exclude, Finish, WhichSample
from firmware.laboratory.routine import Day, Readiness, day_summary, numbered, readiness
from firmware.laboratory.series_review import review
from firmware.records.bomb import Bomb
from firmware.records.certificate import Certificate
from firmware.records.entries import Calibration, Exclusion, Record, Row, Run, Setup, Status
from firmware.records.material import Material, MaterialEntry, MaterialState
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
        assessor = Assessor(self.store)
        with self.store.snapshot():
            record = assessor.find(number)
            group = assessor.group(record.row)
            runs = [burn.run for burn in group.burns] if group else []
            return _with_notices(record, certificate_notices(assessor, runs))

    def determination(self, request: WhichSample) -> Determination:
        assessor = Assessor(self.store)
        with self.store.snapshot():
            found = find_determination(assessor, request.sample_id, request.run)
            outdated = certificate_notices(assessor, [each.row.run for each in found.records])
        return replace(found, warnings=(*found.warnings, *outdated))

    def certificates(self, number: int | None, limit: int) -> list[CertificateState]:
        store, assessor = self.store, Assessor(self.store)
        with store.snapshot():
            found = store.certificates(limit) if number is None else [store.certificate(number)]
            return [certificate_state(assessor, each) for each in found]

    def finish(self, request: Finish) -> Record:
        """Add findings to a result, or amend it. The earlier versions stay."""
        record = self.record(request.run)
        run, routine = record.row.run, self.routine()
        routine.require_name(request.operator)
        if record.result is not None and request.version not in (None, record.result.version):
            raise Refused(
                f"Run {run} has changed since it was shown, so nothing is saved. Review it again."
            )
        result = amend(self.store, record, request, self.now)
        with self.store.transaction(), noting_changes(self.store, routine, record.run):
            if len(self.store.results(run)) != len(record.results):
                raise Refused(f"Someone else has just changed run {run}. Review it and retry.")
            self.store.add_result(replace(result, operator=request.operator))
        is_new = result.status is Status.FINAL and record.row.status is Status.PRELIMINARY
        notices = []
        if record.row.kind is RunKind.CALIBRATION and is_new:
            notices = [self._continue_series(record.run, request.operator)]
        return _with_notices(self.record(run), notices)

    def exclude(self, request: Exclude) -> Record:
        run, excluded, reason = request.run, request.excluded, request.reason
        if not reason.strip():
            raise BadInput("Give a reason for excluding the run, or for including it again.")
        stored, routine = self.store.run(run), self.routine()
        routine.require_name(request.operator)
        with self.store.transaction(), noting_changes(self.store, routine, stored):
            if self.store.row(run).excluded == excluded:
                raise Refused(f"Run {run} is {'already' if excluded else 'not'} excluded.")
            self.store.add_exclusion(run, Exclusion(self.now, excluded, reason, request.operator))
        return self.record(run)

    def certify(self, request: Certify, compose: Compose) -> Certificate:
        return certify(self.store, request, self.now, self._settings(), compose)

    def routine(self) -> Routine:
        return settings.routine if (settings := self._settings()) else Routine()

    def readiness(self) -> list[Readiness]:
        """For each bomb that is in use, with the instrument's default method."""
        store, instrument = self.store, self.instrument()
        serials = [bomb.serial for bomb in store.bombs() if not bomb.retired]
        return [readiness(store, instrument, setup_of(instrument, each, None)) for each in serials]

    def day(self, day: date | None) -> Day:
        return day_summary(self.store, day or self.now.astimezone().date())

    def advise(self, sample: Sample) -> Advice:
        return prepare(self.store, self.instrument(), sample, self.now, self._simulated).advice()

    def enqueue(self, samples: list[Sample]) -> list[Queued]:
        """Queue all of the samples or none. One that could not be run is refused at once."""
        for place, sample in enumerate(samples, 1):
            try:
                self.instrument().routine.require_name(sample.operator)
                ready = prepare(self.store, self.instrument(), sample, self.now, self._simulated)
                ready.require_safe()
            except BombcalError as error:
                if len(samples) > 1:
                    error.args = (f"Sample {sample.sample_id or place}: {error} None is queued.",)
                raise
        with self.store.transaction():
            for sample in samples:
                self.store.enqueue(numbered(self.store, self.instrument(), sample, self.now))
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

    def save_bomb(self, fields: dict[str, Any], new: bool, operator: str = "") -> list[BombState]:
        """A change is a new entry, so the register keeps its history."""
        self.routine().require_name(operator)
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
        with self.store.transaction():
            self.store.add_bomb(bomb, self._utc_s(), operator)
        return self.bombs()

    def materials(self) -> list[MaterialState]:
        return [material_state(each, self.now.date()) for each in register(self.store).values()]

    def save_material(
        self, fields: dict[str, Any], new: bool, operator: str = ""
    ) -> list[MaterialState]:
        return self._add_material(lambda: changed_material(self.store, fields, new), operator)

    def determine_aid(self, name: str, operator: str = "") -> list[MaterialState]:
        return self._add_material(lambda: determined_aid(self.store, name), operator)

    def calibration(self, request: Calibrate) -> series.Overview:
        store, instrument, setup = self.store, self.instrument(), self._setup(request)
        adopted, linear = (
            [review(store, each) for each in store.calibrations(setup)],
            request.linear,
        )
        in_force = adopted[-1] if adopted else None
        rows = series.series_rows(store, setup, request.from_run)
        typed_j_per_k = instrument.instrument.heat_capacity_j_per_k
        evaluated = series.evaluate_series(store, rows, request, self.now)
        standard, warnings = instrument.standard(setup.standard, setup.in_house), []
        if adopted or typed_j_per_k is not None:
            warnings = series.renewal_warnings(store, instrument, in_force, setup, self.now)
        rule = standard.series
        return series.Overview(
            setup=setup,
            adopted=tuple(replace(each, model=None) for each in adopted),
            typed_j_per_k=typed_j_per_k,
            runs=tuple(rows),
            runs_needed=int(((rule.count_linear if linear else None) or rule.count).value),
            candidate=review(store, evaluated.calibration, evaluated.results)
            if evaluated
            else None,
            chart=chart(store, standard, in_force, setup),
            warnings=tuple(warnings),
            series_id=series.identify(evaluated.calibration) if evaluated else None,
            title=standard.title,
        )

    def adopt(self, request: Adopt) -> Calibration:
        store, setup = self.store, self._setup(request)
        changed, reason = request.changed, request.reason
        self.routine().require_name(request.operator)
        if changed and not reason.strip():
            raise BadInput("Give a reason that says what was changed in the apparatus.")
        adopted = store.calibrations(setup)
        rows = series.series_rows(store, setup, request.from_run)
        evaluated = series.evaluate_series(store, rows, request, self.now)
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
        return self._add_series(replace(evaluated, calibration=calibration), rows, adopted)

    def _add_series(
        self, evaluated: series.Series, rows: list[Row], adopted: list[Calibration]
    ) -> Calibration:
        """`rows` and `adopted` are what the series was evaluated from."""
        store, calibration = self.store, evaluated.calibration
        setup, last = calibration.setup, store.run(rows[-1].run)
        with store.transaction(), noting_changes(store, self.routine(), last):
            same = store.rows(setup=setup, kind=RunKind.CALIBRATION, first=rows[0].run)
            if store.calibrations(setup) != adopted or not set(rows) <= set(same):
                raise Refused("Someone else has just changed the series. Review it and retry.")
            for result in evaluated.reevaluated:
                store.add_result(replace(result, operator=calibration.operator))
            return review(store, store.add_calibration(calibration))

    def _continue_series(self, run: Run, operator: str) -> str:
        """Adopt the rolling series that a finished calibration run completes, if it passes."""
        store = self.store
        adopted, rows = store.calibrations(run.setup), series.rolling_rows(store, run)
        if not rows or adopted[-1].capacity.is_linear:
            return f"Calibration: {readiness(store, run.instrument, run.setup).progress}."
        evaluated = series.evaluate_series(store, rows, Calibrate(), self.now)
        assert evaluated is not None
        calibration = replace(evaluated.calibration, rolling=True, operator=operator)
        reviewed = review(store, calibration, evaluated.results)
        if failed := [c for c in reviewed.checks if c.scope is Scope.RUN and not c.met]:
            details = "; ".join(f"{c.what}: {c.measured}, not {c.limit}" for c in failed)
            return f"The rolling heat capacity is not renewed. {details}. Find the cause."
        try:
            new = self._add_series(replace(evaluated, calibration=calibration), rows, adopted)
        except Refused as error:
            return f"The rolling heat capacity is not renewed. {error}"
        return (
            f"The rolling heat capacity is now {new.capacity.mean_j_per_k:.1f} J/K, as calibration "
            f"{new.number}, from runs {rows[0].run} to {rows[-1].run}."
        )

    def _add_material(self, material: Callable[[], Material], operator: str) -> list[MaterialState]:
        self.routine().require_name(operator)
        with self.store.transaction():
            entry = MaterialEntry(made_utc=self.now, material=material(), operator=operator)
            self.store.add_material(entry)
        return self.materials()

    def _settings(self) -> Instrument | None:
        """If the instrument file cannot be read, the settings are those of the latest run."""
        try:
            return self.instrument()
        except BombcalError:
            return self.store.run(last).instrument if (last := self.store.last_run()) else None

    def _setup(self, request: Calibrate) -> Setup:
        serial = choose_bomb(self.store, request.bomb, self.now).bomb.serial
        return setup_of(self.instrument(), serial, request.standard, request.in_house)


def _with_notices(record: Record, notices: list[str]) -> Record:
    return replace(record, notices=(*record.notices, *notices))
