"""The RSD that `doctor` predicts from its drift measurement, beside the simulated RSD.

python -m tests.benchmarks.drift [--seeds N] [--series N] [--minutes N] [--jobs N]
"""

import argparse
from dataclasses import dataclass
from math import log
from multiprocessing import Pool
from pathlib import Path
from statistics import fmean, median, variance
from tempfile import TemporaryDirectory

from msgspec.structs import replace

from firmware.calorimetry.trace import trace_of
from firmware.commissioning.doctor.checks import run_checks
from firmware.commissioning.doctor.drift import SETTLE_S, evaluate_drift
from firmware.commissioning.doctor.parts import DRIFT_MINUTES, Part
from firmware.commissioning.hardware_access import Installation
from firmware.commissioning.simulated import SimulatedBuilder
from firmware.simulation.reference import reference_instrument
from hal.sim.plant import Plant
from hal.sim.room import ROOM_C
from hal.sim.world import World
from tests.benchmarks.fast_rig import Calorimeter, FastRig

FACTOR, SAMPLES = 1.5, 40
MAX, ADS, THERMISTOR = "MAX31865", "ADS122C04", "Thermistor"


@dataclass(frozen=True)
class Case:
    probe: str
    change: str
    plant: Plant
    emulated: bool = False
    """One measurement is also made by the complete `doctor`, using the chip emulators."""
    one_probe: bool = False
    """A static jacket, whose temperature is not measured."""

    def instrument(self, heated="isoperibol"):
        """The instrument with both probes, which the fast rig needs."""
        jacket = "static" if self.one_probe else heated
        chip = "max31865" if self.probe == MAX else "ads122c04"
        sensor = "thermistor" if self.probe == THERMISTOR else "platinum"
        return reference_instrument(chip, chip, bucket_sensor=sensor, jacket=jacket)

    def stated(self):
        instrument = self.instrument()
        return replace(instrument, jacket_probe=None) if self.one_probe else instrument

    def fitted(self, calorimeter):
        if self.one_probe:
            read = calorimeter.read
            calorimeter.read = lambda seconds: [(bucket_c, None) for bucket_c, _ in read(seconds)]
        return calorimeter


def field(**changes):
    return Plant(preset="field", **changes)


# A case's position sets its seeds, so add new cases at the end.
CASES = (
    Case(MAX, "reference", Plant()),
    Case(MAX, "field", field(), emulated=True),
    Case(MAX, "field, board wander 0", field(board_wander_k=0)),
    Case(MAX, "field, board wander 0.3 K", field(board_wander_k=0.3)),
    Case(MAX, "field, 5 ppm/K", field(reference_ppm_per_k=5)),
    Case(MAX, "field, 50 ppm/K", field(reference_ppm_per_k=50)),
    Case(MAX, "field, 0.42 codes", field(rtd_noise_lsb=0.42)),
    Case(MAX, "field, 3.1 codes", field(rtd_noise_lsb=3.1)),
    Case(ADS, "reference", Plant()),
    Case(ADS, "field", field()),
    Case(ADS, "field, 0.3 K, 25 ppm/K", field(board_wander_k=0.3, reference_ppm_per_k=25)),
    Case(THERMISTOR, "field", field()),
    Case(MAX, "field, static, one probe", field(), one_probe=True),
)


def simulated_variance(case, seed):
    """The variance of the results of one series after ten calibration runs, in %²."""
    with FastRig(case.instrument(), case.plant, seed) as rig:
        rig.instrument, rig.calorimeter = case.stated(), case.fitted(rig.calorimeter)
        rig.calibrate(10)
        runs = [rig.run() for _ in range(SAMPLES)]
    return variance(100 * run.result.gross_j_per_g / run.true_j_per_g for run in runs)


def measured(case, seed, minutes, in_water):
    """Doctor's finding, from readings of the fast rig. A heated jacket follows the bucket."""
    calorimeter = case.fitted(Calorimeter(case.instrument("adiabatic"), case.plant, seed))
    calorimeter.thermal.bucket_c = ROOM_C
    calorimeter.bucket.element.fixed = not in_water
    calorimeter.read(SETTLE_S)
    trace = trace_of([(at_s, *each) for at_s, each in enumerate(calorimeter.read(60 * minutes))])
    return evaluate_drift(case.stated(), trace, in_water, calorimeter.bucket.stair_k)[-1]


def emulated(case, seed, minutes):
    instrument, findings = case.stated(), []
    world = World(instrument, case.plant, seed)
    with TemporaryDirectory() as folder:
        builder = SimulatedBuilder(world, lambda text: None)
        installation = Installation(instrument, world, builder, Path(folder) / "records.db")
        run_checks(installation, list(Part), findings.append, minutes)
    return findings[-1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="measurements in each case")
    parser.add_argument("--series", type=int, default=1, help=f"of {SAMPLES} simulated runs each")
    parser.add_argument("--minutes", type=int, default=DRIFT_MINUTES)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    with Pool(options.jobs) as pool:
        started = [start(pool, case, 1000 * place, options) for place, case in enumerate(CASES)]
        variances, water, resistor, whole = (
            [each.get() for each in column] for column in zip(*started, strict=True)
        )
    simulated = [fmean(each) ** 0.5 for each in variances]
    runs = SAMPLES * options.series
    print(f"Each simulated RSD is from {runs} runs, and uncertain by {(2 * runs) ** -0.5:.0%}.")
    table(f"In water, {options.minutes} min", simulated, water)
    table("On a fixed resistor, with the allowance for the bucket", simulated, resistor)
    table("By the complete doctor, using the chip emulators", simulated, whole)


def start(pool, case, first_seed, options):
    """No measurement shares its seed, and so its room, with a simulated series."""
    series = range(first_seed, first_seed + options.series)
    seeds = range(first_seed + 100, first_seed + 100 + options.seeds)
    return (
        pool.starmap_async(simulated_variance, [(case, seed) for seed in series]),
        pool.starmap_async(measured, [(case, seed, options.minutes, True) for seed in seeds]),
        pool.starmap_async(measured, [(case, seed, options.minutes, False) for seed in seeds]),
        pool.starmap_async(emulated, [(case, seeds[0], options.minutes)] * case.emulated),
    )


def table(title, simulated, findings):
    print(
        f"\n{title}\n\n| Probe | Plant | Simulated RSD, % | Predicted, median | Ratio | "
        f"Within {FACTOR} | Advised to improve the board |\n" + "|---" * 7 + "|"
    )
    ratios, held = [], []
    for case, true_pct, found in zip(CASES, simulated, findings, strict=True):
        if not found:
            continue
        figures = [finding.figures for finding in found]
        own = [each["rsd_pct"] / true_pct for each in figures]
        advised = sum(finding.code == "probe_drifts" for finding in found)
        print(
            f"| {case.probe} | {case.change} | {true_pct:.3f} | {median(own) * true_pct:.3f} | "
            f"{min(own):.2f} to {max(own):.2f} | {within(own)} | {advised}/{len(own)} |"
        )
        ratios += own
        held += [each["rsd_low_pct"] <= true_pct <= each["rsd_high_pct"] for each in figures]
    print(
        f"\nThe ratio is {min(ratios):.2f} to {max(ratios):.2f}, and within a factor of {FACTOR} "
        f"in {within(ratios)}. The stated range contains the simulated RSD in "
        f"{sum(held)}/{len(held)}."
    )


def within(ratios):
    return f"{sum(abs(log(each)) <= log(FACTOR) for each in ratios)}/{len(ratios)}"


if __name__ == "__main__":
    main()
