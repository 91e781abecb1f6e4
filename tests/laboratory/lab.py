"""A laboratory's records, filled from Newton's law in milliseconds and with no control loop."""

from datetime import UTC, datetime, timedelta

from firmware.calorimetry.findings import Findings
from firmware.calorimetry.rise import Periods
from firmware.control.faults import Fault
from firmware.control.messages import LogEvent, Marks, Reading
from firmware.control.transitions import Phase
from firmware.laboratory.measurement import measure
from firmware.laboratory.preparation import prepare
from firmware.laboratory.requests import Adopt, Calibrate, Certify, Exclude, Finish, WhichSample
from firmware.laboratory.results import make_result
from firmware.laboratory.workflow import Laboratory
from firmware.records.entries import Ending, Outcome
from firmware.records.sample import Restated, RunKind, Sample
from firmware.records.store import Store
from firmware.reports.certificate import compose
from firmware.simulation.reference import reference_instrument
from tests.calorimetry.curves import burn

CAPACITY, BENZOIC = 10131.0, 26454.0
SIDE_J = 100.0
FOUND = {"complete_combustion": True, "fuse_j": 60.0, "nitric_j": 40.0, "sulfur_pct": 0.0}
PERIODS = Periods(0, 300, 900, 1260)


class Lab:
    def __init__(self, path, now=datetime(2026, 3, 2, 9, tzinfo=UTC), **procedure):
        self.now, self.store = now, Store(path, durable=False)
        self.simulated = self.store.simulated
        self.set_up(**procedure)
        self.laboratory = Laboratory(
            self.store, lambda: self.instrument, lambda: self.now.timestamp(), self.simulated
        )
        if not self.store.bombs():
            self.add_bomb("B1")

    def set_up(self, sections=None, **procedure):
        procedure.setdefault("evaluation", "textbook")
        self.instrument = reference_instrument(sections=sections, **procedure)

    def add_bomb(self, serial, **fields):
        today = self.now.date()
        usual = {"volume_ml": 350, "certified_on": today, "proof_tested_on": today}
        self.laboratory.save_bomb(usual | {"serial": serial} | fields, new=True)

    def add_material(self, name, kind, **fields):
        self.laboratory.save_material({"name": name, "kind": kind} | fields, new=True)

    def wait(self, **span):
        self.now += timedelta(**span)

    def start(self, mass_g=1.0, **sample):
        sample.setdefault("expected_j_per_g", 25000.0)
        sample = Sample(mass_g=mass_g, **sample)
        prepared = prepare(self.store, self.instrument, sample, self.now, self.simulated)
        prepared.require_safe()
        with self.store.transaction():
            return self.store.add_run(prepared.run), prepared.calibration

    def burn(self, mass_g=1.0, j_per_g=25000.0, *, capacity=CAPACITY, side_j=SIDE_J, **sample):
        """A preliminary result. `side_j` is the true heat that is not the sample's."""
        theta_k = (mass_g * j_per_g + side_j) / capacity
        trace = burn(theta_k, with_jacket=True, noise_k=1e-4, seed=self.store.last_run())
        return self.record(trace, PERIODS, mass_g, **sample)

    def record(self, trace, periods, mass_g, oxygen_mpa=3.0, **sample):
        (run, calibration), store = self.start(mass_g, **sample), self.store
        calibration = None if run.sample.kind is RunKind.CALIBRATION else calibration
        marks = Marks(fired_at_s=periods.fired_at_s, oxygen_mpa=oxygen_mpa)
        ending = Ending(outcome=Outcome.COMPLETED, marks=marks)
        measurement = measure(run, ending, trace, periods, calibration and calibration.model)
        findings = run.first_findings
        jacket = [None] * len(trace) if trace.jacket_c is None else trace.jacket_c.tolist()
        with store.transaction():
            for row in zip(trace.time_s.tolist(), trace.bucket_c.tolist(), jacket, strict=True):
                reading = Reading(run.number, row[0], Phase.MAIN, *row[1:], 3.0, 0.0)
                store.add_reading(reading, self.now.timestamp() + row[0])
            store.add_firing(run.number)
            store.add_ending(run.number, ending)
            self.wait(minutes=25)
            store.add_result(make_result(run, ending, measurement, calibration, findings, self.now))
        return self.laboratory.record(run.number)

    def abort(self, **sample):
        run, _ = self.start(**sample)
        note = LogEvent(run.number, 12.0, "overfill", "Too much oxygen.")
        self.store.add_event(note, self.now.timestamp())
        self.store.add_ending(run.number, Ending(outcome=Outcome.ABORTED, fault=Fault.OVERFILL))
        return self.laboratory.record(run.number)

    def finish(self, run=None, reason="", calibration=None, restated=None, withdrawn=(), **found):
        self.wait(minutes=1)
        restated = Restated(**restated) if restated else None
        changes = {"restated": restated, "withdrawn": withdrawn, "calibration": calibration}
        request = Finish(run=run, findings=Findings(**found), reason=reason, **changes)
        return self.laboratory.finish(request)

    def exclude(self, run, reason, excluded=True):
        return self.laboratory.exclude(Exclude(run=run, reason=reason, excluded=excluded))

    def run(self, mass_g=1.0, j_per_g=25000.0, **more):
        """A final result."""
        self.burn(mass_g, j_per_g, **more)
        return self.finish(**FOUND)

    def series(self, capacities=(CAPACITY,) * 5, mass_g=1.0, **more):
        for capacity in capacities:
            self.run(mass_g, BENZOIC, kind=RunKind.CALIBRATION, capacity=capacity, **more)

    def overview(self, **series):
        return self.laboratory.calibration(Calibrate(**series))

    def adopt(self, reason="", **series):
        return self.laboratory.adopt(Adopt(reason=reason, **series))

    def check(self, mass_g=1.0, deviation=0.0, **more):
        return self.run(mass_g, BENZOIC + deviation, kind=RunKind.CHECK, **more)

    def sample(self, name=None, run=None):
        return self.laboratory.determination(WhichSample(sample_id=name, run=run))

    def certify(self, name, **more):
        return self.laboratory.certify(Certify(sample_id=name, **more), compose)

    def calibrate(self, capacities=(CAPACITY,) * 5, **more):
        self.series(capacities, **more)
        return self.adopt()


def verdicts(checks):
    return {check.what: check.met for check in checks}
