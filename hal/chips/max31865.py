"""The MAX31865 in continuous mode, read through Adafruit's library.

After a fault, the library sleeps for 75 ms and switches the bias off. It does not detect a chip
reset, and it returns -242 °C or 988 °C for a broken probe. To prevent this, every byte is checked
before the library receives it, and the configuration is always written completely, from constants.
"""

from collections.abc import Callable, Iterator
from typing import Any

from msgspec import Struct

from hal.chips import ProbeDriver
from hal.ports import ProbeFault, SpiTransfer
from hal.rtd import resistance_ohm
from hal.scales import scale_for
from hal.wiring import ProbeWiring

CONFIG, CODE, THRESHOLDS, STATUS, WRITE = 0x00, 0x01, 0x03, 0x07, 0x80
BIAS, AUTO, ONE_SHOT, THREE_WIRE = 0x80, 0x40, 0x20, 0x10
FAULT_CYCLE, CLEAR, MAINS_50HZ = 0x04, 0x02, 0x01
FAULT_HIGH, FAULT_LOW, FAULT_LEADS, FAULT_VOLTAGE = 0x80, 0x40, 0x38, 0x04
CODES = 32768

_BIAS_V = 2.0
_FIRST_CONVERSION_S, _NEXT_CONVERSION_S = 0.08, 0.045
_CHECK_EVERY_S = 1.0
_REPEATS_BEFORE_FREEZE_TEST = 15
# A probe at room temperature is a quarter of its reference. The wrong type is ten times off.
_SHORTED_RATIO, _LOW_RATIO, _FULL_SCALE_RATIO = 0.01, 0.06, 0.99


class LeadTest(Struct, frozen=True):
    """The ratios are the probe's resistance divided by the reference resistance."""

    leads_open: bool
    ratio: float
    three_wire_ratio: float


class Max31865(ProbeDriver):
    """Poll it from one thread only, because the library's instances share a buffer."""

    bus = "spi"
    reports_noise_in_codes = True

    @staticmethod
    def default_reference_ohm(wiring: ProbeWiring) -> float:
        return 4.3 * wiring.nominal_ohm

    @staticmethod
    def current_a(wiring: ProbeWiring) -> float:
        return _BIAS_V / (wiring.board_reference_ohm + resistance_ohm(25.0, wiring.nominal_ohm))

    @staticmethod
    def noise_limit_k(wiring: ProbeWiring) -> float:
        return 0.22  # about twice the datasheet's value

    @staticmethod
    def setting_problems(wiring: ProbeWiring) -> Iterator[tuple[str, str]]:
        if not 1.5 <= wiring.board_reference_ohm / wiring.nominal_ohm <= 10:
            yield "reference_ohm", "should be about four times nominal_ohm; check both"

    def __init__(self, transfer: SpiTransfer, wiring: ProbeWiring, mains_hz: int) -> None:
        import adafruit_max31865

        self._wiring, self._transfer, self._scale = wiring, transfer, scale_for(wiring)
        self._ohm_per_code = wiring.board_reference_ohm / CODES
        self.step_k = self._ohm_per_code / self._scale.ohm_per_k
        self._low = int(self._scale.lowest_ohm / self._ohm_per_code)
        self._high = min(int(self._scale.highest_ohm / self._ohm_per_code), CODES - 2)
        self._thresholds = [*divmod(self._high << 1, 256), *divmod(self._low << 1, 256)]
        self._idle = THREE_WIRE * (wiring.wires == 3) | MAINS_50HZ * (mains_hz == 50)
        self._running = self._idle | BIAS | AUTO
        bus = _CheckedBus(transfer)
        # The library sets the filter before it leaves auto mode, which the datasheet forbids.
        self._leave_auto_mode()
        self._chip = adafruit_max31865.MAX31865(
            bus, None, wires=wiring.wires, filter_frequency=mains_hz
        )
        bus.expected_config = self._running
        self._step: Callable[[float], float | ProbeFault | None] = self._start_lead_check
        self._wait_until_s = self._check_at_s = float("-inf")
        self._last_code, self._repeats = -1, 0

    def poll(self, now_s: float) -> float | ProbeFault | None:
        if now_s < self._wait_until_s:
            return None
        try:
            return self._step(now_s)
        except OSError:
            self._schedule(self._start_lead_check, now_s + _FIRST_CONVERSION_S)
            return ProbeFault.SILENT

    def find_wiring_fault(self, wait: Callable[[float], None]) -> tuple[str, str] | None:
        test, wires = self.test_leads(wait), self._wiring.wires
        if test is None:
            return "chip_silent", f"No MAX31865 answers on CE{self._wiring.spi_device}."
        if test.leads_open:
            return "probe_open", "A lead is open."
        if test.ratio < _SHORTED_RATIO:
            return "probe_short", "Its resistance is almost zero."
        if test.ratio < _LOW_RATIO:
            return "probe_is_pt100", "It reads ten times too low: it is a PT100 on a PT1000 board."
        if test.ratio > _FULL_SCALE_RATIO:
            text = "Its leads are intact, but it is over range: it is a PT1000 on a PT100 board."
            return "probe_is_pt1000", text
        # Three-wire mode subtracts the voltage on FORCE2. With the jumpers set for three wires,
        # that is the voltage across one lead. Otherwise it is the whole signal.
        set_for_three = test.three_wire_ratio > test.ratio / 2
        if set_for_three and wires != 3:
            return "wires_three", f"The board is set for three wires, not {wires}."
        if wires == 3 and not set_for_three:
            return "wires_not_three", "The board is not set for three wires."
        return None

    def test_leads(self, wait: Callable[[float], None]) -> LeadTest | None:
        """Convert with three-wire mode off and on. This blocks. Return None if no chip answers."""
        try:
            self._start_lead_check(float("-inf"))
            wait(_FIRST_CONVERSION_S)
            if not self._has_thresholds():
                return None
            leads_open = bool(self._transfer([STATUS, 0])[1] & FAULT_LEADS)
            ratios = []
            for wiring in (0, THREE_WIRE):
                config = self._idle & MAINS_50HZ | wiring | BIAS
                self._transfer([WRITE | CONFIG, config | ONE_SHOT])
                wait(_FIRST_CONVERSION_S)
                _, high, low = self._transfer([CODE, 0, 0])
                ratios.append((high << 7 | low >> 1) / CODES)
            return LeadTest(leads_open, *ratios)
        except OSError:
            return None
        finally:
            self._schedule(self._start_lead_check, float("-inf"))

    def _read(self, now_s: float) -> float | ProbeFault | None:
        try:
            code: int = self._chip.read_rtd()
        except _ConfigLost:
            return self._reconfigure(now_s)
        except _FaultLatched:
            # A fault bit describes the probe only if the thresholds are correct.
            return (
                self._identify_fault(now_s) if self._has_thresholds() else self._reconfigure(now_s)
            )
        if now_s >= self._check_at_s:
            self._check_at_s = now_s + _CHECK_EVERY_S
            if not self._has_thresholds():
                return self._reconfigure(now_s)
        if not self._low <= code <= self._high:
            return ProbeFault.SHORT if code < self._low else ProbeFault.OPEN
        self._repeats = self._repeats + 1 if code == self._last_code else 0
        self._last_code = code
        if self._repeats >= _REPEATS_BEFORE_FREEZE_TEST:
            # A quiet chip also repeats its code, but only a working one trips a zero threshold.
            self._transfer([WRITE | THRESHOLDS, 0, 0])
            self._schedule(self._end_freeze_test, now_s + _NEXT_CONVERSION_S)
        if self._repeats > _REPEATS_BEFORE_FREEZE_TEST:  # it failed the last test
            return None
        return self._scale.to_c(code * self._ohm_per_code)

    def _end_freeze_test(self, now_s: float) -> ProbeFault | None:
        if not self._transfer([STATUS, 0])[1] & FAULT_HIGH:
            self._start_lead_check(now_s)
            return ProbeFault.FROZEN
        self._repeats = 0
        self._transfer([WRITE | THRESHOLDS, *self._thresholds])
        self._transfer([WRITE | CONFIG, self._running | CLEAR])
        self._schedule(self._read, now_s)
        return None

    def _identify_fault(self, now_s: float) -> ProbeFault:
        status = self._transfer([STATUS, 0])[1]
        self._transfer([WRITE | CONFIG, self._running | CLEAR])
        self._schedule(self._read, now_s + _NEXT_CONVERSION_S)
        if status & FAULT_VOLTAGE:
            return ProbeFault.SUPPLY
        if status & FAULT_LOW:
            return ProbeFault.SHORT
        return ProbeFault.OPEN if status else ProbeFault.CORRUPT

    def _reconfigure(self, now_s: float) -> ProbeFault:
        self._start_lead_check(now_s)
        return ProbeFault.RESET if self._has_thresholds() else ProbeFault.SILENT

    def _has_thresholds(self) -> bool:
        return self._transfer([THRESHOLDS, 0, 0, 0, 0])[1:] == self._thresholds

    def _start_lead_check(self, now_s: float) -> None:
        """Only the fault cycle finds every open lead. It ends auto mode, so it is run first."""
        self._leave_auto_mode()
        self._transfer([WRITE | THRESHOLDS, *self._thresholds])
        self._transfer([WRITE | CONFIG, self._idle | BIAS | CLEAR])
        self._transfer([WRITE | CONFIG, self._idle | BIAS | FAULT_CYCLE])
        self._schedule(self._start_converting, now_s + 0.01)

    def _start_converting(self, now_s: float) -> ProbeFault | None:
        if not self._has_thresholds():
            fault = ProbeFault.SILENT
        elif self._transfer([STATUS, 0])[1] & FAULT_LEADS:
            fault = ProbeFault.OPEN
        else:
            self._transfer([WRITE | CONFIG, self._running | CLEAR])
            self._schedule(self._read, now_s + _FIRST_CONVERSION_S)
            return None
        self._schedule(self._start_lead_check, now_s + _FIRST_CONVERSION_S)
        return fault

    def _leave_auto_mode(self) -> None:
        config = self._transfer([CONFIG, 0])[1]
        self._transfer([WRITE | CONFIG, BIAS | (config & MAINS_50HZ)])

    def _schedule(self, step: Callable[[float], float | ProbeFault | None], at_s: float) -> None:
        self._step, self._wait_until_s = step, at_s


class _ConfigLost(Exception):
    """The configuration byte is not the one that was written."""


class _FaultLatched(Exception):
    """The code came with its fault bit set."""


class _CheckedBus:
    """The bus interface that the library expects, built on complete SPI transfers.

    The kernel releases the chip-select line after each transfer. The address that the library
    writes is therefore stored, and sent together with the read that follows.
    """

    def __init__(self, transfer: SpiTransfer) -> None:
        self._transfer = transfer
        self._address = 0
        self.expected_config: int | None = None

    def try_lock(self) -> bool:
        return True

    def unlock(self) -> None:
        """One thread uses the bus, so there is no lock to release."""

    def configure(self, baudrate: Any, polarity: Any, phase: Any) -> None:
        """Mode and rate were set when the device was opened."""

    def write(self, buffer: bytearray, end: int) -> None:
        if end == 1:
            self._address = buffer[0]
        else:
            self._transfer(list(buffer[:end]))

    def readinto(self, buffer: bytearray, end: int) -> None:
        address = self._address
        if end == 1:
            buffer[0] = value = self._transfer([address, 0])[1]
            if address == CONFIG and self.expected_config not in (value, None):
                raise _ConfigLost
        else:
            _, buffer[0], buffer[1] = self._transfer([address, 0, 0])
            if buffer[1] & 1:
                raise _FaultLatched
