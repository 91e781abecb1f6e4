"""Thermistors, and a builder's own reference resistor, on the ADS122C04."""

import numpy as np
import pytest
from msgspec.structs import astuple, replace

from firmware.simulation.reference import reference_instrument
from hal.board import Board
from hal.chips.ads122c04_excitation import Unsuitable, choose_excitation, suitable_reference_ohm
from hal.ports import ProbeFault
from hal.scales import scale_for
from hal.sim.ads122c04 import sample_noise_ohm
from hal.sim.element import element_for
from hal.sim.plant import Plant
from hal.sim.thermistors import PARTS, true_curve
from hal.sim.world import World
from hal.thermistor import Curve
from hal.wiring import ProbeWiring
from tests.hal.test_i2c_chips import OnBus

# From the makers' tables: ohms at 0, 25 and 50 °C.
TABLES = {
    "44004": (7355, 2252, 811.3),
    "44005": (9796, 3000, 1081),
    "44007": (16330, 5000, 1801),
    "44006": (29490, 10000, 3893),
    "10K3A": (32650, 10000, 3601),
    "44008": (94980, 30000, 10970),
}
IDAC_A = (0, 10e-6, 50e-6, 100e-6, 250e-6, 500e-6, 1000e-6, 1500e-6)


def thermistor(part, **more):
    coefficients = astuple(PARTS[part])
    wiring = ProbeWiring(chip="ads122c04", sensor="thermistor", steinhart_hart=coefficients)
    return replace(wiring, **{"reference_ohm": suitable_reference_ohm(wiring)} | more)


def platinum(nominal_ohm, reference_ohm):
    return ProbeWiring(chip="ads122c04", nominal_ohm=nominal_ohm, reference_ohm=reference_ohm)


class Fitted(OnBus):
    def __init__(self, wiring, celsius=25.0):
        self.element = element_for(wiring, celsius)
        self.fit_ads122c04(wiring)

    def reading(self):
        (found,) = set(self.poll(0.3))
        return found


@pytest.mark.parametrize("part", TABLES)
@pytest.mark.parametrize("column", range(3))
def test_a_common_thermistor_reads_as_its_table_says(part, column):
    fitted = Fitted(thermistor(part))
    fitted.element.ohm = TABLES[part][column]
    assert fitted.reading() == pytest.approx(25 * column, abs=0.1)


def test_the_beta_equation_meets_the_table_at_the_two_temperatures_that_define_beta():
    curve = Curve.from_beta(10000, 3976)  # β25/85 of a part with 1070 Ω at 85 °C
    assert (curve.celsius(10000), curve.celsius(1070)) == pytest.approx((25, 85), abs=0.05)
    assert curve.celsius(32650) == pytest.approx(0.7, abs=0.1)  # and nowhere else: this is 0 °C


@pytest.mark.parametrize("celsius", [5, 25, 40])
def test_self_heating_is_subtracted_at_every_resistance(celsius):
    plain, corrected = (
        Fitted(thermistor("44007", self_heating_mw_per_k=each), celsius) for each in (None, 6)
    )
    for _ in range(600):
        plain.element.follow(celsius, 1.0)
        corrected.element.follow(celsius, 1.0)
    assert plain.reading() - celsius == pytest.approx(50e-6**2 * plain.element.ohm / 6e-3, abs=3e-5)
    assert corrected.reading() == pytest.approx(celsius, abs=3e-5)


def test_the_leads_of_a_two_wire_thermistor_are_subtracted():
    fitted = Fitted(thermistor("44004", wires=2, lead_ohm=2.0))
    assert fitted.reading() == pytest.approx(25, abs=1e-4)


@pytest.mark.parametrize("part", TABLES)
@pytest.mark.parametrize(
    ("fault", "probe_fault"), [("open", ProbeFault.OPEN), ("shorted", ProbeFault.SHORT)]
)
def test_a_broken_thermistor_gives_no_temperature(part, fault, probe_fault):
    fitted = Fitted(thermistor(part))
    setattr(fitted.element, fault, True)
    assert fitted.reading() is probe_fault


@pytest.mark.parametrize(
    ("ohm", "probe_fault"), [(50, ProbeFault.SHORT), (60_000, ProbeFault.OPEN)]
)
def test_a_wet_or_corroded_thermistor_gives_no_temperature(ohm, probe_fault):
    fitted = Fitted(thermistor("10K3A"))
    fitted.element.ohm = ohm
    assert fitted.reading() is probe_fault


def test_full_scale_is_an_open_circuit_even_where_a_pt100_could_have_that_resistance():
    fitted = Fitted(platinum(100, 1000))  # 125 Ω, or 65 °C
    fitted.element.open = True
    assert fitted.reading() is ProbeFault.OPEN


@pytest.mark.parametrize("reference_ohm", [1000, 1500, 1619.7, 2000, 2200])
def test_a_pt100_keeps_the_settings_of_the_sparkfun_board(reference_ohm):
    assert Fitted(platinum(100, reference_ohm)).chip.registers == [0x36, 0x0A, 0x66, 0x80]


@pytest.mark.parametrize(
    ("nominal_ohm", "reference_ohm"), [(100, 820), (100, 3300), (1000, 1620), (1000, 6800)]
)
@pytest.mark.parametrize("celsius", [0.0, 85.0])
def test_platinum_reads_correctly_with_the_builders_reference(nominal_ohm, reference_ohm, celsius):
    fitted = Fitted(platinum(nominal_ohm, reference_ohm), celsius)
    assert fitted.reading() == pytest.approx(celsius, abs=1e-4)


@pytest.mark.parametrize(
    ("sensor", "largest_ohm"),
    [(thermistor(part), table[0]) for part, table in TABLES.items()]
    + [(platinum(100, None), 119.4), (platinum(1000, None), 1194)],
)
def test_every_accepted_reference_keeps_the_chip_within_its_datasheet(sensor, largest_ohm):
    accepted = 0
    for reference_ohm in np.geomspace(200, 1e6, 200).tolist():
        wiring = replace(sensor, reference_ohm=reference_ohm)
        try:
            choose_excitation(wiring)
        except Unsuitable:
            continue
        accepted += 1
        registers = Fitted(wiring).chip.registers
        gain, current_a = 1 << (registers[0] >> 1 & 7), IDAC_A[registers[2] & 7]
        reference_v, input_v = current_a * reference_ohm, current_a * largest_ohm
        assert reference_v >= 0.75
        assert reference_v + input_v <= 3.3 - 0.9
        assert gain * input_v < reference_v
        assert registers[0] & 1 == (gain <= 4)
        margin_v = 0.2 + input_v * max(gain - 4, 0) / 8
        assert margin_v <= reference_v <= 3.3 - margin_v - input_v
    assert accepted >= 4


def test_the_emulated_source_gives_less_current_beyond_its_compliance():
    fitted = Fitted(thermistor("10K3A"))
    fitted.chip.write(bytes([0x48, 0x66]))  # 1 mA into 110 kΩ
    assert fitted.element.current_a == pytest.approx(2.4 / 110_000, rel=1e-3)


def test_the_emulated_chip_misreads_with_too_little_reference_voltage():
    fitted = Fitted(thermistor("10K3A"))
    fitted.chip.reference_ohm, fitted.element.ohm = 50_000, 5000  # the same ratio, at 0.5 V
    assert abs(fitted.reading() - 25) > 1


def test_the_simulated_part_is_a_real_one_and_not_the_files_equation():
    assert true_curve(Curve.from_beta(10400, 3950)).ohm(0) == pytest.approx(32650, abs=1)
    other = true_curve(Curve.from_beta(15000, 3500))
    assert (other.r25_ohm, other.beta_k) == pytest.approx((15000, 3500))
    assert other.c > 0


def test_a_thermistors_noise_is_the_datasheets_voltage_over_its_slope():
    instrument, plant = reference_instrument(bucket_sensor="thermistor"), Plant(leak_per_min=0)
    world = World(instrument, plant, seed=1)
    board, samples = Board(instrument, world), []
    for tick in range(1, 4001):
        world.thermal.bucket_c = 25.0
        world.sleep_until(tick / 50)
        if (sample := board.bucket.poll(world.time_s)) is not None and tick > 2000:
            samples.append(sample)
    expected_k = 2.53e-6 / (10e-6 * 10000 * 0.0439)  # gain 2, 10 µA, 4.39 % a kelvin
    assert (np.mean(samples), np.std(samples)) == (
        pytest.approx(25, abs=3e-4),
        pytest.approx(expected_k, rel=0.07),
    )
    wiring = instrument.bucket_probe
    noise_k = sample_noise_ohm(wiring, plant) / scale_for(wiring).ohm_per_k
    assert noise_k == pytest.approx(expected_k, rel=0.01)
    assert board.bucket.step_k == pytest.approx(100_000 / 2 / 2**23 / 439, rel=0.01)
