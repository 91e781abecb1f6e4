"""The field plant's parts do what their keys say, and the drivers tolerate them."""

from contextlib import closing
from math import exp
from statistics import fmean, pstdev

import msgspec
import pytest
from msgspec.structs import replace

from firmware.simulation.reference import reference_instrument
from hal.board import Board
from hal.ports import Outputs, ProbeFault
from hal.sim.events import Event
from hal.sim.plant import FIELD, Charge, Plant
from hal.sim.world import World


class Bench:
    """A board on the simulator, with no firmware above it."""

    def __init__(self, chip="max31865", seed=1, **plant):
        instrument = reference_instrument(chip)
        self.world = World(instrument, Plant(**plant), seed)
        self.board = Board(instrument, self.world)
        self.world.load(Charge(1.0, 26000))

    def drive(self, seconds, **outputs):
        """With the heartbeat going."""
        for tick in range(round(seconds * 50)):
            self.board.pins.write(Outputs(heartbeat=tick % 2 == 0, **outputs))
            self.wait(0.02)

    def wait(self, seconds):
        self.world.sleep_until(self.world.time_s + seconds)

    def poll(self, driver, seconds):
        found = []
        for _ in range(round(seconds * 50)):
            self.wait(0.02)
            found.append(driver.poll(self.world.time_s))
        return [each for each in found if each is not None]

    def fire(self, seconds=2.0):
        self.world.oxygen.cold_mpa = 3.0
        self.world.begin(Event.PRESS)
        self.drive(0.2)
        self.drive(seconds, ignition=True, arm=True)


def test_a_key_overrides_the_preset_and_zero_gives_the_ideal_part():
    plant = msgspec.convert({"preset": "field", "ghost_share": 0, "fuse_melt_s": 1}, Plant)
    assert plant == replace(FIELD, ghost_share=0.0, fuse_melt_s=1.0)
    assert (FIELD.gas_cooling_share, FIELD.relay_travel_s, FIELD.rtd_noise_lsb) == (
        0.05,
        0.015,
        1.4,
    )
    assert (Plant().gas_cooling_share, Plant().rtd_noise_lsb) == (0, 3.1)


def test_oxygen_loses_its_share_with_a_lag_of_20_s_once_the_valve_is_closed():
    bench = Bench(gas_cooling_share=0.1)
    bench.drive(22, fill=True)
    full_mpa = bench.world.oxygen.cold_mpa
    bench.drive(20)
    assert bench.world.oxygen.cold_mpa / full_mpa == pytest.approx(0.9 + 0.1 / exp(1), rel=1e-3)
    bench.wait(200)
    assert bench.world.oxygen.cold_mpa / full_mpa == pytest.approx(0.9, rel=1e-3)


@pytest.mark.parametrize(("melt_s", "lit"), [(0.03, True), (1.0, True), (3.0, False)])
def test_the_current_ends_as_the_wire_melts_and_lights_the_sample(melt_s, lit):
    bench = Bench(fuse_melt_s=melt_s)
    bench.fire()
    assert bench.world.truth.ignition_current_s == pytest.approx(min(melt_s, 2.0))
    assert (bench.world.truth.burned, bench.world.circuit.current) == (lit, not lit)


def test_a_relay_closes_after_its_travel_and_bounces():
    bench = Bench(relay_travel_s=0.03)
    bench.fire(0)
    bench.board.pins.write(Outputs(ignition=True, arm=True))
    seen = ""
    for _ in range(10):
        bench.wait(0.0044)
        seen += "#" if bench.world.circuit.current else "_"
    assert seen == "______#_##"


@pytest.mark.parametrize(("rpm", "duty"), [(150, 0.02), (300, 0.05), (800, 0.02)])
def test_every_pulse_of_the_tachometer_is_counted_though_few_are_seen(rpm, duty):
    bench = Bench(tachometer_rpm=rpm, tachometer_duty=duty)
    bench.board.pins.write(Outputs(stirrer=True))
    seen = []
    for _ in range(3000):
        bench.wait(0.0201)
        seen.append(bench.board.pins.read())
    assert seen[-1].tachometer_pulses == pytest.approx(rpm * 60.3 / 60, abs=1)
    assert fmean(each.tachometer for each in seen) == pytest.approx(duty, abs=0.01)


def test_ghost_pulses_reach_the_pins_and_never_the_firmware():
    bench = Bench(ghost_share=1.0)
    circuit, pins = bench.world.circuit, bench.board.pins
    at_rest, grounded, met = pins.read(), set(circuit.grounded), 0
    for switching in range(400):
        pins.write(Outputs(lid_lock=switching % 2 == 0, cooling=switching % 2 == 0))
        for _ in range(3):
            bench.wait(0.02)
            met += circuit.grounded != grounded
            assert replace(pins.read(), tachometer=False, tachometer_pulses=0) == at_rest
    # 800 pulses of 2 ms within 50 ms, of which two are sampled.
    assert met == pytest.approx(800 * 2 * 2 / 50, rel=0.35)


def test_a_real_change_of_a_switch_is_read_within_5_ms():
    bench = Bench()
    bench.world.begin(Event.STOP)
    assert bench.board.pins.read().stop_pressed
    assert bench.world.time_s == pytest.approx(0.005)


def test_the_transducer_has_its_noise_and_follows_its_supply():
    bench = Bench(pressure_noise_v=0.005)
    bench.world.oxygen.cold_mpa = 3.0
    assert pstdev(bench.poll(bench.board.pressure, 20)) == pytest.approx(0.03, rel=0.1)
    bench.world.begin(Event.TRANSDUCER_SUPPLY_SAG)  # 1.2 % of 0.833 V, at 6 MPa a volt
    assert fmean(bench.poll(bench.board.pressure, 20)) == pytest.approx(2.94, abs=0.005)


def test_a_spike_corrupts_one_pressure_sample():
    bench = Bench()
    bench.world.oxygen.cold_mpa = 3.0
    bench.poll(bench.board.pressure, 1)
    bench.world.begin(Event.PRESSURE_SPIKE)
    good = [mpa for mpa in bench.poll(bench.board.pressure, 1) if abs(mpa - 3) < 0.01]
    assert len(good) == 49


@pytest.mark.parametrize("chip", ["max31865", "ads122c04"])
def test_a_corrupt_bus_gives_no_wrong_reading_and_every_chip_recovers(chip):
    for seed in range(40):
        bench = Bench(chip, seed)
        board, world, celsius, mpa = bench.board, bench.world, [], []
        world.oxygen.cold_mpa = 3.0
        bench.wait(20)  # for the probe to reach the water's temperature
        world.at(21.0 + seed / 100, lambda world=world: world.begin(Event.BUS_NOISE))
        world.at(23.0 + seed / 100, lambda world=world: world.end(Event.BUS_NOISE))
        with closing(board):
            for _ in range(200):
                bench.wait(0.02)
                celsius.append(board.bucket.poll(world.time_s))
                mpa.append(board.pressure.poll(world.time_s))
        valid_c = [each for each in celsius if isinstance(each, float)]
        assert valid_c == pytest.approx([world.thermal.bucket_c] * len(valid_c), abs=0.5)
        assert any(isinstance(each, float) for each in celsius[-5:]) and mpa[-1]
        assert not any(isinstance(each, float) for each in celsius[72:148])
        # The trimmed mean of the pressure tolerates two outliers.
        assert sum(abs(each - 3) > 0.16 for each in mpa if each is not None) <= 2


def test_thresholds_that_turn_to_zero_are_set_again():
    bench = Bench()
    bench.poll(bench.board.bucket, 0.5)
    bench.world.begin(Event.BUCKET_THRESHOLDS_LOST)
    first, *later = bench.poll(bench.board.bucket, 1)
    assert first is ProbeFault.RESET
    assert len(later) > 40 and all(isinstance(each, float) for each in later)


def test_a_frozen_max31865_gives_no_further_sample_until_it_converts_again():
    bench = Bench()
    bench.poll(bench.board.bucket, 0.5)
    bench.world.begin(Event.BUCKET_RTD_FROZEN)
    assert set(bench.poll(bench.board.bucket, 3)[16:]) == {ProbeFault.FROZEN}
    bench.world.end(Event.BUCKET_RTD_FROZEN)
    assert isinstance(bench.poll(bench.board.bucket, 0.5)[-1], float)


def test_a_hangfire_lights_late_and_a_slow_burn_lasts():
    bench = Bench()
    bench.world.begin(Event.HANGFIRE)
    bench.world.begin(Event.SLOW_BURN, 40)
    bench.fire()
    truth, thermal = bench.world.truth, bench.world.thermal
    bench.wait(58)
    assert not truth.burned
    bench.wait(40)
    assert truth.burn_from_s - truth.current_from_s == pytest.approx(60.1) and thermal.burning
    bench.wait(0.3)
    assert not thermal.burning
    assert truth.theta_k == pytest.approx((26000 * 1.0015 + 60) / 10131, rel=3e-4)
