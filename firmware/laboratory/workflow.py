"""The operations on results, the queue, registers and calibrations. None needs the hardware."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date, datetime
from typing import Any

from msgspec.structs import replace

from firmware.errors import BadInput, BombcalError, Refused
from firmware.instrument.settings import Instrument, Routine
from firmware.laboratory import adoption
from firmware.laboratory.amendment import amend
from firmware.laboratory.assessment import Assessor
from firmware.laboratory.bombs import BombState, bomb_state, changed_bomb
from firmware.laboratory.calibration import Overview
from firmware.laboratory.certificates import (
    CertificateState,
    Compose,
    certificate_notices,
    certificate_state,
    certify,
)
from firmware.laboratory.determination import Determination, find_determination
from firmware.laboratory.history import History
from firmware.laboratory.materials import (
    changed_material,
    determined_aid,
    material_state,
    register,
)
from firmware.laboratory.outbox import noting_changes
from firmware.laboratory.preparation import Advice, choose_bomb, prepare, setup_of
from firmware.laboratory.requests import (
    Adopt,
    Calibrate,
    Certify,
    Exclude,
    Finish,
    Recover,
    WhichSample,
)
from firmware.laboratory.routine import Day, Readiness, day_summary, numbered, readiness
from firmware.records.certificate import Certificate
from firmware.records.damage import strictly, tolerated
from firmware.records.entries import Calibration, Exclusion, Setup, Status
from firmware.records.material import Material, MaterialEntry, MaterialState
from firmware.records.sample import Queued, RunKind, Sample
from firmware.records.store import Store, utc
from firmware.records.views import Record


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
            runs, notices = [burn.run for burn in group.burns] if group else [], []
            with tolerated("Its certificates are left out"):
                notices = certificate_notices(assessor, runs)
            return _with_notices(record, notices)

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
        with strictly():
            record = Assessor(self.store).find(request.run)
        run, routine = record.row.run, self.routine()
        routine.require_name(request.operator)
        if record.result is not None and request.version not in (None, record.result.version):
            raise Refused(
                f"Run {run} has changed since it was shown, so nothing is saved. Review it again."
            )
        with strictly():
            result = amend(self.store, record, request, self.now)
        new_name = result.restated.sample_id
        with self.store.transaction(), noting_changes(self.store, routine, record.run, new_name):
            if self.store.results(run)[-1].version != record.results[-1].version:
                raise Refused(f"Someone else has just changed run {run}. Review it and retry.")
            self.store.add_result(replace(result, operator=request.operator))
        is_new = result.status is Status.FINAL and record.row.status is Status.PRELIMINARY
        notices = []
        if record.row.kind is RunKind.CALIBRATION and is_new:
            notices = [
                adoption.continue_series(
                    self.store, routine, record.run, request.operator, self.now
                )
            ]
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

    def recover(self, request: Recover) -> Record:
        from firmware.laboratory.recovery import recover

        self.routine().require_name(request.operator)
        return self.record(recover(self.store, request, self.now))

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
            self.store.enqueue(*numbered(self.store, self.instrument(), samples, self.now))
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
        with self.store.transaction():
            bomb = changed_bomb(self.store, fields, new, self.now.date())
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

    def calibration(self, request: Calibrate) -> Overview:
        history = History(self.store, self._setup(request))
        return adoption.overview(history, self.instrument(), request, self.now)

    def adopt(self, request: Adopt) -> Calibration:
        history, routine = History(self.store, self._setup(request)), self.routine()
        routine.require_name(request.operator)
        with strictly():
            return adoption.adopt(history, routine, request, self.now)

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
