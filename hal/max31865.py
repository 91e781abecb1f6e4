"""A MAX31865 in continuous mode, through Adafruit's driver, with that driver's traps closed.

Left alone, the library answers a fault by sleeping 75 ms and switching the bias off, misses a
chip reset, and returns -242 °C or 988 °C for a broken probe. So every byte that it reads passes
a guard first, and the configuration is only ever written whole, from constants.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from msgspec import Struct

from hal.ports import ProbeFault
from hal.scales import scale_for
from hal.wiring import ProbeWiring

Transfer = Callable[[list[int]], list[int]]

CONFIG, CODE, THRESHOLDS, STATUS, WRITE = 0x00, 0x01, 0x03, 0x07, 0x80
BIAS, AUTO, ONE_SHOT, THREE_WIRE = 0x80, 0x40, 0x20, 0x10
FAULT_CYCLE, CLEAR, MAINS_50HZ = 0x04, 0x02, 0x01
FAULT_HIGH, FAULT_LOW, FAULT_LEADS, FAULT_VOLTAGE = 0x80, 0x40, 0x38, 0x04
CODES = 32768

_FIRST_CONVERSION_S = 0.08
_NEXT_CONVERSION_S = 0.045
_CANARY_EVERY_S = 1.0
_REPEATS_BEFORE_CHALLENGE = 15


class Survey(Struct, frozen=True):
    """What the chip makes of its probe, as shares of the reference resistor."""

    leads_open: bool
    ratio: float
    three_wire_ratio: float


class Max31865:
    """One probe. Poll it from one thread only: the library's instances share a buffer."""

    def __init__(self, transfer: Transfer, wiring: ProbeWiring, mains_hz: int) -> None:
        import adafruit_max31865

        reference_ohm = wiring.board_reference_ohm
        self._scale = scale_for(wiring)
        self._ohm_per_code = reference_ohm / CODES
        self.step_k = self._ohm_per_code / self._scale.ohm_per_k
        self._low = int(self._scale.lowest_ohm / self._ohm_per_code)
        self._high = min(int(self._scale.highest_ohm / self._ohm_per_code), CODES - 2)
        self._thresholds = [*divmod(self._high << 1, 256), *divmod(self._low << 1, 256)]
        self._idle = (THREE_WIRE if wiring.wires == 3 else 0) | (
            MAINS_50HZ if mains_hz == 50 else 0
        )
        self._running = self._idle | BIAS | AUTO
        self._transfer = transfer
        bus = _GuardedBus(transfer)
        # The library sets the filter before it leaves auto mode, which the datasheet forbids.
        self._leave_auto_mode()
        self._chip = adafruit_max31865.MAX31865(
            bus, None, wires=wiring.wires, filter_frequency=mains_hz
        )
        bus.expected_config = self._running
        self._step: Callable[[float], float | ProbeFault | None] = self._start_lead_check
        self._wait_until_s = self._canary_at_s = float("-inf")
        self._last_code, self._repeats = -1, 0

    def poll(self, now_s: float) -> float | ProbeFault | None:
        if now_s < self._wait_until_s:
            return None
        try:
            return self._step(now_s)
        except OSError:
            self._then(self._start_lead_check, now_s + _FIRST_CONVERSION_S)
            return ProbeFault.SILENT

    def survey(self, wait: Callable[[float], None]) -> Survey | None:
        """Convert in both wirings, for commissioning. It blocks. None if no chip answers."""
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
            return Survey(leads_open, *ratios)
        except OSError:
            return None
        finally:
            self._then(self._start_lead_check, float("-inf"))

    def _read(self, now_s: float) -> float | ProbeFault | None:
        try:
            code: int = self._chip.read_rtd()
        except _ConfigLost:
            return self._repair(now_s)
        except _FaultLatched:
            # A fault tells of the probe only while the thresholds are the right ones.
            return self._name_fault(now_s) if self._has_thresholds() else self._repair(now_s)
        if now_s >= self._canary_at_s:
            self._canary_at_s = now_s + _CANARY_EVERY_S
            if not self._has_thresholds():
                return self._repair(now_s)
        if not self._low <= code <= self._high:
            return ProbeFault.SHORT if code < self._low else ProbeFault.OPEN
        self._repeats = self._repeats + 1 if code == self._last_code else 0
        self._last_code = code
        if self._repeats >= _REPEATS_BEFORE_CHALLENGE:
            # A quiet chip repeats its code too. Only a live one trips a threshold set below it.
            self._transfer([WRITE | THRESHOLDS, 0, 0])
            self._then(self._end_challenge, now_s + _NEXT_CONVERSION_S)
        if self._repeats > _REPEATS_BEFORE_CHALLENGE:  # it failed the last challenge
            return None
        return self._scale.to_c(code * self._ohm_per_code)

    def _end_challenge(self, now_s: float) -> ProbeFault | None:
        if not self._transfer([STATUS, 0])[1] & FAULT_HIGH:
            self._start_lead_check(now_s)
            return ProbeFault.FROZEN
        self._repeats = 0
        self._transfer([WRITE | THRESHOLDS, *self._thresholds])
        self._transfer([WRITE | CONFIG, self._running | CLEAR])
        self._then(self._read, now_s)
        return None

    def _name_fault(self, now_s: float) -> ProbeFault:
        status = self._transfer([STATUS, 0])[1]
        self._transfer([WRITE | CONFIG, self._running | CLEAR])
        self._then(self._read, now_s + _NEXT_CONVERSION_S)
        if status & FAULT_VOLTAGE:
            return ProbeFault.SUPPLY
        if status & FAULT_LOW:
            return ProbeFault.SHORT
        return ProbeFault.OPEN if status else ProbeFault.CORRUPT

    def _repair(self, now_s: float) -> ProbeFault:
        self._start_lead_check(now_s)
        return ProbeFault.RESET if self._has_thresholds() else ProbeFault.SILENT

    def _has_thresholds(self) -> bool:
        return self._transfer([THRESHOLDS, 0, 0, 0, 0])[1:] == self._thresholds

    def _start_lead_check(self, now_s: float) -> None:
        """Only the fault cycle finds every open lead, and it ends auto mode; so it goes first."""
        self._leave_auto_mode()
        self._transfer([WRITE | THRESHOLDS, *self._thresholds])
        self._transfer([WRITE | CONFIG, self._idle | BIAS | CLEAR])
        self._transfer([WRITE | CONFIG, self._idle | BIAS | FAULT_CYCLE])
        self._then(self._start_converting, now_s + 0.01)

    def _start_converting(self, now_s: float) -> ProbeFault | None:
        if not self._has_thresholds():
            trouble = ProbeFault.SILENT
        elif self._transfer([STATUS, 0])[1] & FAULT_LEADS:
            trouble = ProbeFault.OPEN
        else:
            self._transfer([WRITE | CONFIG, self._running | CLEAR])
            self._then(self._read, now_s + _FIRST_CONVERSION_S)
            return None
        self._then(self._start_lead_check, now_s + _FIRST_CONVERSION_S)
        return trouble

    def _leave_auto_mode(self) -> None:
        config = self._transfer([CONFIG, 0])[1]
        self._transfer([WRITE | CONFIG, BIAS | (config & MAINS_50HZ)])

    def _then(self, step: Callable[[float], float | ProbeFault | None], at_s: float) -> None:
        self._step, self._wait_until_s = step, at_s


class _ConfigLost(Exception):
    """The configuration byte is not the one that was written."""


class _FaultLatched(Exception):
    """The code came with its fault bit set."""


class _GuardedBus:
    """The bus that the library expects, over whole SPI transfers.

    The kernel owns the chip-select line and lifts it after each transfer, so the address that the
    library writes is held back and sent together with its read.
    """

    def __init__(self, transfer: Transfer) -> None:
        self._transfer = transfer
        self._address = 0
        self.expected_config: int | None = None

    def try_lock(self) -> bool:
        return True

    def unlock(self) -> None:
        """One thread uses the bus, so there is no lock to give back."""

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
