"""A simulated laboratory's series of runs on the fast rig, and their statistics."""

from dataclasses import dataclass
from statistics import fmean, median, variance

from firmware.simulation.reference import reference_instrument
from hal.sim.plant import Plant
from tests.benchmarks.fast_rig import FastRig

MAX, ADS, THERMISTOR = "MAX31865", "ADS122C04", "Thermistor"
USUAL_J, OTHER_HEATS_J = 25000, (18000, 33000)


@dataclass(frozen=True)
class Build:
    probe: str
    jacket: str = "isoperibol"
    tolerance_k: float | None = None
    """The tolerance for its samples with dynamic timing, if it has any."""
    plant: tuple = (("preset", "field"),)

    def instrument(self, dynamic=False):
        chip = "max31865" if self.probe == MAX else "ads122c04"
        timing = {"timing": "dynamic", "dynamic_tolerance_k": self.tolerance_k} if dynamic else {}
        sensor = "thermistor" if self.probe == THERMISTOR else "platinum"
        return reference_instrument(chip, chip, bucket_sensor=sensor, jacket=self.jacket, **timing)


@dataclass(frozen=True)
class SampleErrors:
    """Errors and uncertainties are in per cent of the true calorific value."""

    heat_j: float
    error: float
    u: float
    textbook_error: float | None
    minutes: float
    after_firing_min: float


def play(build, seed, usual=6):
    """One series from empty records: samples by (calibrations, dynamic), and 10 heat capacities."""
    burns, calibrations = {}, []
    with FastRig(build.instrument(), Plant(**dict(build.plant)), seed) as rig:
        for count, heats_j in ((5, OTHER_HEATS_J), (10, OTHER_HEATS_J + (USUAL_J,) * usual)):
            rig.instrument = build.instrument()
            calibrations += [each.run for each in rig.calibrate(5)]
            # The standard method's θ is used with a heat capacity from the same method.
            results = [rig.store.results(run)[-1] for run in calibrations]
            scale = fmean(filter(None, map(_to_textbook, results)))
            for dynamic in (False, True) if build.tolerance_k else (False,):
                rig.instrument = build.instrument(dynamic)
                burns[count, dynamic] = [_burn(rig.run(heat_j), scale) for heat_j in heats_j]
    return burns, [result.heat_capacity_j_per_k for result in results]


def _to_textbook(result):
    textbook = result.measurement.evaluation.textbook
    return textbook and textbook.theta_k / result.theta_k


def _burn(outcome, scale):
    result, true = outcome.result, outcome.true_j_per_g
    share, ratio = result.gross_j_per_g / true, _to_textbook(result)
    return SampleErrors(
        heat_j=true,
        error=100 * (share - 1),
        u=100 * result.gross_u_j_per_g / true,
        textbook_error=ratio and 100 * (share * ratio / scale - 1),
        minutes=outcome.result_at_s / 60,
        after_firing_min=(outcome.result_at_s - outcome.fired_at_s) / 60,
    )


def rsd_pct(series, field="error"):
    """The pooled RSD of the 25 kJ samples within each series. None if any value is missing."""
    values = [[getattr(b, field) for b in burns if b.heat_j == USUAL_J] for burns in series]
    if any(None in each for each in values):
        return None
    return fmean(variance(each) for each in values) ** 0.5


def bias_pct(series, heat_j):
    return fmean(burn.error for burns in series for burn in burns if burn.heat_j == heat_j)


def held(series):
    """Whether each sample's 95 % interval contains the true value."""
    return [abs(burn.error) <= 1.96 * burn.u for burns in series for burn in burns]


def minutes(series, field="minutes"):
    """The median time and the longest time."""
    values = [getattr(burn, field) for burns in series for burn in burns]
    return median(values), max(values)
