"""The driver, with Adafruit's library, over the register-level emulator."""

import itertools
import time
from random import Random

import pytest
from msgspec.structs import replace

from hal.chips.max31865 import Max31865
from hal.ports import ProbeFault
from hal.sim.element import Element
from hal.sim.max31865 import Max31865Chip
from hal.sim.plant import Plant
from hal.wiring import ProbeWiring

CONFIG, HIGH_THRESHOLD, STATUS = 0, 3, 7


class Fitted:
    def __init__(self, wiring=None, celsius=25.0, mains_hz=50, noise_codes=1.0, lead_ohm=0.0):
        wiring = wiring or ProbeWiring()
        self.now_s, self.writes, self.corrupt = 0.0, [], lambda sent, answer: answer
        self.element = Element(wiring.nominal_ohm, celsius)
        board, plant = replace(wiring, lead_ohm=2 * lead_ohm), Plant(rtd_noise_lsb=noise_codes)
        self.chip = Max31865Chip(board, plant, self.element, lambda: self.now_s)
        self.chip.seed(Random(1))
        self.chip.nonlinearity_codes = 0
        self.driver = Max31865(self.transfer, wiring, mains_hz)

    def transfer(self, data):
        if data[0] == 0x80:
            self.writes.append((self.chip.registers[CONFIG], data[1]))
        return self.corrupt(data, self.chip.transfer(data))

    def poll(self, seconds):
        """Return every answer except None."""
        found = []
        for _ in range(round(seconds * 50)):
            self.now_s += 0.02
            found.append(self.driver.poll(self.now_s))
        return [each for each in found if each is not None]

    def mean_c(self):
        samples = self.poll(4)
        return sum(samples) / len(samples)


def faults_in(samples):
    return [each for each in samples if isinstance(each, ProbeFault)]


@pytest.fixture
def running():
    fitted = Fitted()
    fitted.poll(0.5)
    return fitted


@pytest.fixture(autouse=True)
def never_sleeps(monkeypatch):
    """The library's one-shot path sleeps for 75 ms, which is four ticks of the loop."""
    monkeypatch.setattr(time, "sleep", lambda seconds: pytest.fail("the driver blocked"))


@pytest.mark.parametrize("nominal_ohm", [100, 1000])
@pytest.mark.parametrize("wires", [2, 3, 4])
@pytest.mark.parametrize("celsius", [0.0, 22.4, 40.0])
def test_every_kind_of_probe_reads_correctly(nominal_ohm, wires, celsius):
    wiring = ProbeWiring(nominal_ohm=nominal_ohm, wires=wires, lead_ohm=0.6 * (wires == 2))
    assert Fitted(wiring, celsius, lead_ohm=0.3).mean_c() == pytest.approx(celsius, abs=0.01)


def test_the_datasheets_code_for_30_degrees_reads_as_30():
    fitted = Fitted(ProbeWiring(reference_ohm=400))
    fitted.corrupt = lambda sent, answer: [0, *divmod(9148 << 1, 256)] if sent[0] == 1 else answer
    assert fitted.poll(0.2)[0] == pytest.approx(30, abs=0.02)


def test_one_code_is_34_millikelvin(running):
    assert running.driver.step_k == pytest.approx(0.034, abs=0.0005)


@pytest.mark.parametrize(("wires", "hz", "config"), [(4, 50, 0xC1), (3, 50, 0xD1), (2, 60, 0xC0)])
def test_it_converts_continuously_with_the_bias_left_on(wires, hz, config):
    fitted = Fitted(ProbeWiring(wires=wires), mains_hz=hz)
    fitted.poll(0.5)
    fitted.writes.clear()
    assert len(fitted.poll(3)) == 150
    assert (fitted.chip.registers[CONFIG], fitted.writes) == (config, [])


def test_the_stale_first_result_is_never_given():
    assert Fitted().poll(1)[0] == pytest.approx(25, abs=0.2)


def test_the_filter_is_never_changed_in_auto_mode(running):
    running.writes.clear()
    running.driver = Max31865(running.transfer, ProbeWiring(), mains_hz=60)
    running.poll(0.5)
    assert running.chip.registers[CONFIG] == 0xC0
    assert not [1 for before, after in running.writes if before & 0x40 and (before ^ after) & 1]


@pytest.mark.parametrize(
    ("fault", "probe_fault"), [("open", ProbeFault.OPEN), ("shorted", ProbeFault.SHORT)]
)
@pytest.mark.parametrize("converts_without_bias", [False, True])
def test_a_broken_probe_gives_no_temperature_and_a_repaired_one_works_again(
    running, fault, probe_fault, converts_without_bias
):
    running.chip.converts_without_bias = converts_without_bias
    setattr(running.element, fault, True)
    assert set(running.poll(1)) == {probe_fault}
    setattr(running.element, fault, False)
    running.element.ohm = 111.67
    running.poll(0.3)
    assert running.mean_c() == pytest.approx(30, abs=0.02)


def test_an_open_lead_is_found_by_the_fault_cycle_before_any_reading():
    fitted = Fitted()
    fitted.element.open = True
    assert set(fitted.poll(1)) == {ProbeFault.OPEN}
    assert not any(after & 0x40 for _, after in fitted.writes)


@pytest.mark.parametrize("level", [0x00, 0xFF])
@pytest.mark.parametrize("from_the_start", [True, False])
def test_a_stuck_data_line_is_a_silent_chip(level, from_the_start):
    fitted = Fitted()
    fitted.poll(0 if from_the_start else 1)
    fitted.corrupt = lambda sent, answer: [level] * len(answer)
    assert set(fitted.poll(1)) == {ProbeFault.SILENT}


def test_a_failing_bus_is_a_silent_chip_until_it_works_again(running):
    def fail(sent, answer):
        raise OSError

    running.corrupt = fail
    assert set(running.poll(1)) == {ProbeFault.SILENT}
    running.corrupt = lambda sent, answer: answer
    running.poll(0.3)
    assert running.mean_c() == pytest.approx(25, abs=0.01)


@pytest.mark.parametrize(
    ("status", "probe_fault"), [(0x04, ProbeFault.SUPPLY), (0x80, ProbeFault.OPEN)]
)
def test_a_lone_fault_is_reported_once_and_leaves_the_bias_on(running, status, probe_fault):
    running.writes.clear()
    running.chip.registers[STATUS] = status
    samples = running.poll(1)
    assert faults_in(samples) == [probe_fault]
    assert len(samples) > 45
    assert all(after & 0xC0 == 0xC0 for _, after in running.writes)


def test_a_chip_reset_is_reported_once_and_every_setting_is_restored():
    fitted = Fitted(ProbeWiring(wires=3), lead_ohm=0.5)
    fitted.poll(1)
    settings = fitted.chip.registers[CONFIG], fitted.chip.registers[3:7]
    fitted.chip.reset()
    assert faults_in(fitted.poll(0.3)) == [ProbeFault.RESET]
    assert (fitted.chip.registers[CONFIG], fitted.chip.registers[3:7]) == settings
    assert fitted.mean_c() == pytest.approx(25, abs=0.01)


@pytest.mark.parametrize("bit", [0x01, 0x10, 0x40, 0x80])
def test_a_corrupted_read_of_the_configuration_is_not_written_back(running, bit):
    flips = itertools.chain([bit], itertools.repeat(0))
    running.corrupt = lambda sent, answer: [0, answer[1] ^ next(flips)] if sent[0] == 0 else answer
    assert faults_in(running.poll(1)) == [ProbeFault.RESET]
    assert running.chip.registers[CONFIG] == 0xC1


def test_lost_thresholds_are_noticed_within_a_second(running):
    running.chip.registers[HIGH_THRESHOLD] = 0xFF
    assert faults_in(running.poll(1.1)) == [ProbeFault.RESET]


def test_a_frozen_chip_is_found_within_half_a_second(running):
    running.chip.frozen = True
    assert ProbeFault.FROZEN in running.poll(0.5)


def test_a_noiseless_chip_is_not_mistaken_for_a_frozen_one():
    samples = Fitted(noise_codes=0).poll(5)
    assert len(samples) > 150
    assert not faults_in(samples)


def test_a_pt1000_configured_as_a_pt100_gives_no_temperature():
    fitted = Fitted()
    fitted.element.ohm *= 10
    assert set(fitted.poll(1)) == {ProbeFault.OPEN}


def test_two_chips_do_not_mix_their_readings_in_the_librarys_shared_buffer():
    cold, warm = Fitted(celsius=20), Fitted(celsius=30)
    pairs = [(cold.poll(0.02), warm.poll(0.02)) for _ in range(50)][10:]
    assert all(abs(a - 20) < 0.2 and abs(b - 30) < 0.2 for (a,), (b,) in pairs)


def test_readings_resume_after_a_lead_test(running):
    def wait(seconds):
        running.now_s += seconds

    assert running.driver.test_leads(wait).ratio == pytest.approx(109.73 / 430, abs=2e-4)
    assert running.mean_c() == pytest.approx(25, abs=0.01)
