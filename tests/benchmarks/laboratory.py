"""A simulated laboratory's series of runs, played once and kept for the figures that share it."""

import pickle
from dataclasses import dataclass
from pathlib import Path

from firmware.records.sample import RunKind
from firmware.simulation.playing import play_on
from firmware.simulation.reference import reference_instrument
from firmware.simulation.rig import Rig
from firmware.simulation.scenario import ScenarioRun
from hal.sim.plant import Plant
from tests.benchmarks.jacket_baseline import PidControl, best_gains

MAX, ADS = "max31865", "ads122c04"
HEATS_J = (18000, 25000, 33000)
GUESS_SHARES = (1.1, 0.9, 1.05, 0.9, 1.1, 0.9)


@dataclass(frozen=True)
class Series:
    """Ten calibrations, then samples of 18, 25 and 33 kJ, twice over."""

    probe: str
    jacket: str = "isoperibol"
    seed: int = 1
    plant: tuple = ()
    timing: str = "full"
    tolerance_k: float = 0.002
    calibrations: int = 10
    pid: bool = False

    def play(self, keep: Path):
        """What is already in `keep` is not played again, so a cut-off benchmark can go on."""
        file = keep / ("".join(c for c in repr(self) if c.isalnum() or c in ".,") + ".pickle")
        if file.exists():
            return pickle.loads(file.read_bytes())
        instrument = reference_instrument(
            self.probe,
            self.probe,
            jacket=self.jacket,
            timing=self.timing,
            dynamic_tolerance_k=self.tolerance_k,
        )
        runs = [ScenarioRun(kind=RunKind.CALIBRATION)] * self.calibrations
        runs += [
            ScenarioRun(true_j_per_g=heat_j, expected_j_per_g=heat_j * share)
            for heat_j, share in zip(HEATS_J * 2, GUESS_SHARES, strict=True)
        ]
        with Rig(instrument, Plant(**dict(self.plant)), seed=self.seed) as rig:
            if self.pid:
                rig.station.controller._control = PidControl(best_gains())
            played = play_on(rig, runs)
        assert all(run.outcome == "completed" for run in played), (self, played)
        file.write_bytes(pickle.dumps(played))
        return played
