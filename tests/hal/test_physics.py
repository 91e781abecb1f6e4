"""The simulator against ISO 1928 E.1.1 and the reference instrument's figures."""

from math import exp
from random import Random

import numpy as np
import pytest

from firmware.simulation.reference import reference_instrument
from hal.board import Board
from hal.ports import Outputs
from hal.sim.element import Element
from hal.sim.events import Event
from hal.sim.plant import Charge, Plant
from hal.sim.thermal import STEP_S, Thermal
from hal.sim.world import World
from tests.calorimetry.curves import ISO


class Typical(Random):
    """Every run-to-run scatter at its middle."""

    def uniform(self, low, high):
        return (low + high) / 2


def advance(thermal, seconds, duty=0.0, cooling=False, jacket_c=None):
    for _ in range(round(seconds / STEP_S)):
        thermal.step(0.0, duty, cooling, stirring=True)
        thermal.jacket_c = jacket_c or thermal.jacket_c


def test_a_burn_reproduces_the_curve_of_iso_e_1_1():
    thermal, probe = Thermal(Plant(), False, Typical()), Element(100, ISO.bucket_c[0])
    thermal.bucket_c, readings = ISO.bucket_c[0], []
    for step in range(round(ISO.time_s[-1] / STEP_S) + 1):
        readings.append(probe.celsius)
        if step == round(300 / STEP_S):
            thermal.release(2.4576 * 10131)
        advance(thermal, STEP_S, jacket_c=25.2)
        probe.follow(thermal.bucket_c, 1.0)
    simulated = np.array(readings)[np.round(ISO.time_s / STEP_S).astype(int)]
    assert abs(simulated - ISO.bucket_c).max() < 0.03


def test_the_bucket_drifts_by_its_leak_and_its_stirring():
    thermal = Thermal(Plant(), False, Typical())
    assert (thermal.jacket_c, thermal.bucket_c) == pytest.approx((25.2, 22.4))
    advance(thermal, 60, jacket_c=25.2)
    assert thermal.bucket_c - 22.4 == pytest.approx(0.0022 * 2.8 + 0.0005, rel=0.01)


def test_released_heat_is_conserved():
    thermal = Thermal(Plant(leak_per_min=0, stirring_k_per_min=0), False, Typical())
    thermal.release(26454)
    advance(thermal, 900)
    assert thermal.bucket_c - 22.4 == pytest.approx(26454 / 10131, abs=1e-6)


@pytest.mark.parametrize("seconds", [2, 12, 40])
def test_a_kilowatt_reaches_nine_kilojoules_a_kelvin_after_a_dead_time_and_a_lag(seconds):
    heated, unheated = (Thermal(Plant(), False, Typical()) for _ in range(2))
    advance(heated, seconds, duty=1.0)
    advance(unheated, seconds)
    rise_k = (seconds - 2 - 10 * (1 - exp(-(seconds - 2) / 10))) / 9
    assert heated.jacket_c - unheated.jacket_c == pytest.approx(rise_k, abs=0.01)


def test_cooling_water_takes_15_watts_a_kelvin_to_18_degrees():
    cooled, uncooled = (Thermal(Plant(), False, Typical()) for _ in range(2))
    advance(cooled, 1, cooling=True)
    advance(uncooled, 1)
    assert (uncooled.jacket_c - cooled.jacket_c) * 9000 == pytest.approx(15 * 7.2, rel=0.01)


def test_a_static_jacket_starts_at_the_rooms_temperature_with_the_bucket_below():
    thermal = Thermal(Plant(), True, Typical())
    assert (thermal.jacket_c, thermal.bucket_c) == pytest.approx((21, 18.5))
    advance(thermal, 60)
    assert (21 - thermal.jacket_c) * 52000 == pytest.approx(0.0022 * 2.5 * 10131, rel=0.01)


def test_each_run_scatters_within_the_stated_limits():
    thermal, runs = Thermal(Plant(), False, Random(1)), []
    for _ in range(500):
        thermal.renew_bucket()
        runs.append((thermal.heat_capacity_j_per_k, thermal.bucket_c, thermal.burn_s))
    assert np.min(runs, axis=0) == pytest.approx([10131 - 1.045, 22.1, 10], abs=0.1)
    assert np.max(runs, axis=0) == pytest.approx([10131 + 1.045, 22.7, 25], abs=0.1)


def test_a_probe_lags_three_seconds_and_warms_itself_by_25_milliwatts_a_kelvin():
    probe = Element(100, 20.0)
    for _ in range(30):
        probe.follow(21.0, 1.0)
    assert probe.celsius == pytest.approx(21 - exp(-1))
    probe.current_a = 3.7e-3
    for _ in range(600):
        probe.follow(25.0, 1.0)
    assert probe.celsius - 25 == pytest.approx(1.5 / 25, rel=0.01)


@pytest.mark.parametrize(
    ("chip", "per_s", "rms_k", "correlation"),
    [("max31865", 50, 3.1 * 0.0338, 26 / 66), ("ads122c04", 20, 0.00165, 0.0)],
)
def test_each_converter_has_its_rate_and_its_noise(chip, per_s, rms_k, correlation):
    instrument = reference_instrument(bucket_probe=chip)
    world = World(instrument, Plant(leak_per_min=0), seed=1)
    board, samples = Board(instrument, world), []
    for tick in range(1, 6001):
        world.sleep_until(tick / 50)
        if (sample := board.bucket.poll(world.time_s)) is not None and tick > 1000:
            samples.append(sample)
    assert len(samples) == pytest.approx(100 * per_s, abs=2)
    assert np.std(samples) == pytest.approx(rms_k, rel=0.05)
    assert np.corrcoef(samples[1:], samples[:-1])[0, 1] == pytest.approx(correlation, abs=0.06)


def test_a_burn_gives_the_samples_heat_with_fuse_and_acids():
    instrument = reference_instrument()
    world = World(instrument, Plant(), seed=1)
    world.load(Charge(1.0, 25000, sulfur_pct=2))
    world.oxygen.cold_mpa = 3.0
    world.begin(Event.PRESS)
    board = Board(instrument, world)
    board.pins.write(Outputs(ignition=True, arm=True, heartbeat=True))
    world.sleep_until(2)
    assert world.truth.theta_k * 10131 == pytest.approx(25000 + 60 + 37.5 + 2 * 94.1, abs=6)
    assert world.truth.ignition_current_s == pytest.approx(0.5, abs=0.02)  # one heartbeat period
