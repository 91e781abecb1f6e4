"""The ADS1115 and ADS122C04 drivers, with smbus2, over the emulators."""

import itertools
from binascii import crc_hqx
from random import Random

import pytest

from hal.ads1115 import Ads1115
from hal.chips.ads122c04 import Ads122c04
from hal.i2c import I2cDevice
from hal.ports import ProbeFault
from hal.sim.ads122c04 import Ads122c04Chip
from hal.sim.ads1115 import Ads1115Chip
from hal.sim.buses import EmulatedBus
from hal.sim.element import Element
from hal.sim.interference import Interference
from hal.sim.plant import Plant
from hal.wiring import PressureWiring, ProbeWiring


class OnBus:
    now_s = 0.0

    def attach(self, chip, address):
        self.chip, self.chips = chip, {address: chip}
        return I2cDevice(EmulatedBus(self.chips, Interference(Random(1))), address)

    def fit_ads122c04(self, wiring):
        chip = Ads122c04Chip(wiring, Plant(ads_noise_k=0), self.element, lambda: self.now_s)
        chip.seed(Random(1))
        self.driver = Ads122c04(self.attach(chip, wiring.i2c_address), wiring, 50)
        self.poll(0.3)

    def poll(self, seconds):
        found = []
        for _ in range(round(seconds * 50)):
            self.now_s += 0.02
            found.append(self.driver.poll(self.now_s))
        return [each for each in found if each is not None]


class Pressure(OnBus):
    def __init__(self, volts, channel=0):
        self.volts = volts
        chip = Ads1115Chip(lambda: self.volts, lambda: self.now_s, itertools.repeat(0), channel)
        wiring = PressureWiring(zero_v=0.5, full_scale_v=3.0, full_scale_mpa=10, channel=channel)
        self.driver = Ads1115(self.attach(chip, 0x48), wiring)


class Rtd(OnBus):
    def __init__(self, celsius=25.0):
        self.element = Element(100, celsius)
        self.fit_ads122c04(ProbeWiring(chip="ads122c04"))


@pytest.mark.parametrize("channel", range(4))
@pytest.mark.parametrize(("volts", "mpa"), [(0.5, 0), (1.25, 3), (3.0, 10), (4.0, 14)])
def test_pressure_is_linear_in_the_voltage_on_each_input(volts, mpa, channel):
    assert Pressure(volts, channel).poll(0.1)[0] == pytest.approx(mpa, abs=0.001)


def test_the_ads1115_converts_a0_continuously_on_the_4_volt_range():
    sensor = Pressure(1.0)
    sensor.poll(0.1)
    config = sensor.chip.config
    assert (config >> 12 & 7, config >> 9 & 7, config >> 8 & 1, config & 3) == (0b100, 1, 0, 3)


@pytest.mark.parametrize("volts", [0.0, 0.2, -0.1])
def test_a_transducer_without_its_live_zero_is_broken_and_not_vented(volts):
    assert Pressure(volts).poll(1) == []


def test_a_reset_ads1115_is_set_up_again_and_never_reads_as_vented():
    sensor = Pressure(1.25)
    sensor.poll(0.1)
    sensor.chip.reset()
    readings = sensor.poll(0.5)
    assert readings == pytest.approx([3.0] * len(readings), abs=0.001)
    assert len(readings) > 10


def test_an_ads1115_that_has_stopped_converting_is_restarted():
    sensor = Pressure(1.25)
    sensor.poll(0.1)
    sensor.chip.write(bytes([1, 0x43, 0xA3]))  # interference sets the single-shot bit
    sensor.volts = 1.5
    assert sensor.poll(0.3)[-1] == pytest.approx(4.0, abs=0.001)


def test_an_ads1115_that_does_not_answer_gives_no_pressure():
    sensor = Pressure(1.25)
    sensor.poll(0.1)
    sensor.chips.clear()
    assert sensor.poll(0.5) == []


def test_the_ads122c04_is_set_up_as_the_board_needs():
    assert Rtd().chip.registers == [0x36, 0x0A, 0x66, 0x80]


@pytest.mark.parametrize("celsius", [0.0, 22.3843, 40.0])
def test_each_of_its_twenty_conversions_a_second_is_given_once(celsius):
    samples = Rtd(celsius).poll(15)  # the counter wraps at 256
    assert len(samples) == pytest.approx(300, abs=1)
    assert samples == pytest.approx([celsius] * len(samples), abs=1e-4)


def with_frames(rtd, change):
    read = rtd.chip.read
    rtd.chip.read = lambda length: change(read(length)) if length == 6 else read(length)


def test_a_frame_is_a_counter_three_signed_bytes_and_a_crc():
    rtd, counter = Rtd(), itertools.count(100)
    code = round(111.673 * 8 / 1620 * 2**23)

    def frame(_):
        data = bytes([next(counter)]) + code.to_bytes(3, "big", signed=True)
        return data + crc_hqx(data, 0xFFFF).to_bytes(2, "big")

    with_frames(rtd, frame)
    assert rtd.poll(0.1)[-1] == pytest.approx(30, abs=0.001)
    code = -code  # the sense leads are crossed
    assert set(rtd.poll(0.1)) == {ProbeFault.SHORT}


@pytest.mark.parametrize("bit", range(0, 48, 5))
def test_any_inverted_bit_fails_the_crc_and_costs_one_sample(bit):
    rtd, flips = Rtd(), itertools.chain([1 << bit], itertools.repeat(0))
    with_frames(rtd, lambda frame: (int.from_bytes(frame) ^ next(flips)).to_bytes(6))
    first, *rest = rtd.poll(1)
    assert first is ProbeFault.CORRUPT
    assert len(rest) >= 19
    assert rest == pytest.approx([25] * len(rest), abs=1e-4)


def test_a_counter_that_does_not_change_is_a_frozen_chip():
    rtd = Rtd()
    rtd.poll(0.1)
    rtd.chip.frozen = True
    assert set(rtd.poll(1)) == {ProbeFault.FROZEN}


def test_a_reset_ads122c04_is_reported_once_and_restarted():
    rtd = Rtd()
    rtd.chip.reset()
    first, *rest = rtd.poll(1)
    assert first is ProbeFault.RESET
    assert len(rest) >= 15
    assert rest == pytest.approx([25] * len(rest), abs=1e-4)


def test_a_changed_gain_is_noticed_within_a_second():
    rtd = Rtd()
    rtd.chip.registers[0] = 0x34
    assert ProbeFault.RESET in rtd.poll(1.1)
    assert rtd.poll(0.3)[-1] == pytest.approx(25, abs=1e-4)


@pytest.mark.parametrize(
    ("corrupt", "probe_fault"),
    [
        (lambda rtd: setattr(rtd.element, "open", True), ProbeFault.OPEN),
        (lambda rtd: setattr(rtd.element, "shorted", True), ProbeFault.SHORT),
        (lambda rtd: rtd.chips.clear(), ProbeFault.SILENT),
    ],
)
def test_a_broken_probe_or_bus_gives_no_temperature(corrupt, probe_fault):
    rtd = Rtd()
    corrupt(rtd)
    assert set(rtd.poll(1)) == {probe_fault}
