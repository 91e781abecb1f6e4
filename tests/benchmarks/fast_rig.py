"""Simulates runs at thousands of times real time, for results that need many runs.

The heat flow, the probe elements, the period timing, the evaluation and the records are those of
the full simulator. The control loop and the chip emulators are omitted. Each second's samples are
drawn at once, the jacket is exactly at its target, and the bomb fills in its usual time.
"""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import numpy as np
from msgspec.structs import replace

from firmware.calorimetry.energy import BENZOIC_ACID_J_PER_G
from firmware.calorimetry.findings import Findings
from firmware.calorimetry.standards import JacketMode
from firmware.control.messages import Ended, Marks, Reading
from firmware.control.thermometry import stair_height_k
from firmware.control.transitions import Phase
from firmware.laboratory.preparation import prepare
from firmware.laboratory.requests import Adopt, Finish
from firmware.laboratory.run_evaluator import RunEvaluator
from firmware.laboratory.workflow import Laboratory
from firmware.records.entries import Result
from firmware.records.sample import RunKind, Sample
from firmware.records.store import Store, utc
from firmware.simulation.operator import PRESS_AFTER_S, register_bomb
from hal.scales import scale_for
from hal.sim.ads122c04 import sample_noise_ohm
from hal.sim.element import element_for
from hal.sim.emulator import emulator_for
from hal.sim.noise import SINC3
from hal.sim.thermal import Thermal
from hal.sim.world import FUSE_J, START_UTC_S

# Times from the full simulator: the fill, its top-up, and an adiabatic jacket's settling.
FILL_S, TOP_UP_S, JACKET_FOLLOWS_AT_S = 22, 27, 255
BETWEEN_RUNS_S, LONGEST_S = (60, 600), 3600
NITRIC_J_PER_J = 1.5e-3


class Converter:
    """One probe, from the water to the mean of each second's samples."""

    def __init__(self, wiring, plant, celsius, random):
        self.max31865 = wiring.chip == "max31865"
        self.per_k, self.random = emulator_for(wiring.chip).reference_per_k(plant), random
        self.element, self.scale = element_for(wiring, celsius, step_s=1.0), scale_for(wiring)
        self.element.current_a = self.scale.current_a
        self.code_ohm = wiring.board_reference_ohm / 32768
        self.noise_ohm = 0.0 if self.max31865 else sample_noise_ohm(wiring, plant)
        self.taps = plant.rtd_noise_lsb * np.array(SINC3) / np.linalg.norm(SINC3)
        self.ohms, self.variances = [], []

    def follow(self, water_c, board_k):
        self.element.follow(water_c, 1 + self.per_k * board_k)
        self.ohms.append(self.element.ohm / self.element.reference_ratio)

    def readings_c(self):
        ohms, self.ohms = np.array(self.ohms), []
        if self.max31865:
            white = self.random.standard_normal(50 * len(ohms) + len(SINC3) - 1)
            noise = np.convolve(white, self.taps, "valid").reshape(-1, 50)
            codes = np.rint(ohms[:, None] / self.code_ohm + noise)
            ohms = codes.mean(axis=1) * self.code_ohm
            self.variances = [*self.variances, *codes.var(axis=1).tolist()][-60:]
        else:
            ohms += self.random.normal(0, self.noise_ohm / 20**0.5, len(ohms))
        return [self.scale.to_c(ohm) for ohm in ohms.tolist()]

    @property
    def stair_k(self):
        if len(self.variances) < 60:
            return 0.0
        step_k = self.code_ohm / self.scale.ohm_per_k
        return stair_height_k(step_k * (sum(self.variances) / 60) ** 0.5, step_k)


class Calorimeter:
    """The physics and the probes."""

    def __init__(self, instrument, plant, seed):
        self.instrument, self.random, self.now_s = instrument, Random(seed), 0.0
        static = instrument.mode is JacketMode.STATIC
        self.thermal = thermal = Thermal(plant, static, self.random, seed, step_s=1.0)
        noise = np.random.default_rng(seed)
        self.bucket = Converter(instrument.bucket_probe, plant, thermal.bucket_c, noise)
        self.jacket = Converter(instrument.jacket_probe, plant, thermal.jacket_c, noise)

    def load(self):
        for _ in range(self.random.randint(*BETWEEN_RUNS_S)):
            self.now_s += 1
            self.thermal.room.update(self.now_s)
        self.thermal.renew_bucket()

    def burn(self, mass_g, j_per_g):
        """The true rise and the heat of the nitric acid."""
        sample_j = (mass_g + self.random.uniform(-1e-4, 1e-4)) * j_per_g
        nitric_j = NITRIC_J_PER_J * sample_j
        self.thermal.release(sample_j + nitric_j + FUSE_J)
        return (sample_j + nitric_j + FUSE_J) / self.thermal.heat_capacity_j_per_k, nitric_j

    def read(self, seconds):
        thermal, mode, room = self.thermal, self.instrument.mode, self.thermal.room
        for _ in range(seconds):
            self.now_s += 1
            if mode is JacketMode.ISOPERIBOL:
                thermal.jacket_c = self.instrument.jacket.setpoint_c
            elif mode is JacketMode.ADIABATIC:
                thermal.jacket_c = thermal.bucket_c
            thermal.step(self.now_s, 0.0, False, True)
            self.bucket.follow(thermal.bucket_c, room.boards_k[0])
            self.jacket.follow(thermal.jacket_c, room.boards_k[1])
        return list(zip(self.bucket.readings_c(), self.jacket.readings_c(), strict=True))


@dataclass(frozen=True)
class Outcome:
    """Times are in seconds from the start of the run."""

    run: int
    result: Result
    true_j_per_g: float
    true_theta_k: float
    fired_at_s: float
    result_at_s: float


class FastRig:
    """`instrument` may be replaced between runs by one with other timing."""

    def __init__(self, instrument, plant, seed):
        self.instrument, self.plant = instrument, plant
        self.calorimeter = Calorimeter(instrument, plant, seed)
        self._folder = TemporaryDirectory(prefix="bombcal-")
        self._open = partial(Store, Path(self._folder.name) / "simulated.db", durable=False)
        self.store = self._open()
        register_bomb(self.store, self._utc_s())
        self.laboratory = Laboratory(
            self.store, lambda: self.instrument, self._utc_s, simulated=True
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.store.close()
        self._folder.cleanup()

    def calibrate(self, runs):
        """Burn benzoic acid, and adopt all such runs so far."""
        burnt = [self.run(kind=RunKind.CALIBRATION) for _ in range(runs)]
        self.laboratory.adopt(Adopt(from_run=1, reason="Adopted by the simulated operator."))
        return burnt

    def run(self, j_per_g=BENZOIC_ACID_J_PER_G, burn_s=None, **sample):
        """One gram, from its loading to its final result."""
        store, calorimeter = self.store, self.calorimeter
        calorimeter.load()
        calorimeter.thermal.burn_s = burn_s or calorimeter.thermal.burn_s
        request = Sample(mass_g=1.0, expected_j_per_g=round(j_per_g, -3), **sample)
        prepared = prepare(store, self.instrument, request, utc(self._utc_s()), simulated=True)
        run = store.add_run(prepared.run)
        evaluator = RunEvaluator(run, prepared.calibration)
        evaluator.prepare(self._open)

        readings, marks = [], Marks(oxygen_mpa=3.0)

        def read(phase, seconds, until=lambda: False):
            stair_k = calorimeter.bucket.stair_k
            for bucket_c, jacket_c in calorimeter.read(seconds):
                readings.append(
                    Reading(run.number, len(readings) + 1.0, phase, bucket_c, jacket_c, 3.0, 0.0)
                )
                evaluator.add_reading(readings[-1], marks, stair_k)
                if until():
                    return
            period_status = evaluator.period_status
            assert len(readings) < LONGEST_S and not (
                period_status.failed or period_status.stepped
            ), period_status

        fore_at_s = FILL_S + TOP_UP_S * (self.plant.gas_cooling_share > 0)
        fore_at_s += prepared.plan(run.number).settle_s
        if self.instrument.mode is JacketMode.ADIABATIC:
            fore_at_s = max(fore_at_s, JACKET_FOLLOWS_AT_S)
        read(Phase.SETTLE, int(fore_at_s))
        marks = replace(marks, fore_at_s=float(len(readings)))
        while evaluator.period_status.steady_since_s is None:
            read(Phase.FORE, 6)
        read(Phase.READY, int(PRESS_AFTER_S))
        marks = replace(marks, fired_at_s=float(len(readings)))
        true_theta_k, nitric_j = calorimeter.burn(1.0, j_per_g)
        while not evaluator.period_status.measured:
            read(Phase.MAIN, 30, lambda: evaluator.period_status.measured)

        ending, result = evaluator.finish(Ended(run.number, None, marks), utc(self._utc_s()))
        with store.transaction():
            for reading in readings:
                store.add_reading(reading, self._utc_s())
            store.add_ending(run.number, ending)
            store.add_result(result)
        found = Findings(complete_combustion=True, fuse_j=FUSE_J, nitric_j=nitric_j, sulfur_pct=0)
        result = self.laboratory.finish(Finish(run=run.number, findings=found)).result
        return Outcome(run.number, result, j_per_g, true_theta_k, marks.fired_at_s, len(readings))

    def _utc_s(self):
        return START_UTC_S + self.calorimeter.now_s
