"""Emulates the MAX31865's registers, one SPI transfer at a time. It follows the datasheet."""

from random import Random

from hal.sim.emulator import ProbeEmulator
from hal.sim.noise import SINC3, noise

_FULL_SCALE = 32767
_BIAS_V = 2.0


class Max31865Chip(ProbeEmulator):
    field_reference_ppm_per_k = 25.0
    # Users report that auto mode stops without the bias. The datasheet says that it continues.
    converts_without_bias = False

    def seed(self, random: Random) -> None:
        self._noise = noise(random.getrandbits(32), self.plant.rtd_noise_lsb, SINC3)
        self.nonlinearity_codes = random.choice((-1.0, 1.0))

    def reset(self) -> None:
        self.registers = [0, 0, 0, 0xFF, 0xFF, 0, 0, 0]
        self._next_conversion_s = float("inf")
        self._period_s = 1 / 60
        self.element.current_a = 0.0

    def lose_thresholds(self) -> None:
        self.registers[3:7] = [0] * 4

    def transfer(self, data: list[int]) -> list[int]:
        if self.clock() >= self._next_conversion_s:
            self._convert()
        address = data[0]
        if address < 0x80:
            answer = [0, *self.registers[address : address + len(data) - 1]]
            return answer + [0xFF] * (len(data) - len(answer))
        for register, value in enumerate(data[1:], address & 0x7F):
            if register == 0:
                self._configure(value)
            elif 3 <= register <= 6:
                self.registers[register] = value
        return [0] * len(data)

    def _configure(self, value: int) -> None:
        registers, element = self.registers, self.element
        was_auto = registers[0] & 0x40
        if value & 0x02 and not value & 0x2C:
            registers[7] = 0
            registers[2] &= 0xFE
        if value & 0x4C == 0x04 and element.open:
            registers[7] |= 0x10
        registers[0] = value & 0xD1
        element.current_a = _BIAS_V / (self.reference_ohm + element.ohm) if value & 0x80 else 0.0
        self._period_s = 1 / 50 if value & 0x01 else 1 / 60
        if value & 0x40 and not was_auto:
            self._next_conversion_s = self.clock() + 0.066
        elif value & 0x20:
            self._next_conversion_s = self.clock() + 0.0625
        elif not value & 0x40:
            self._next_conversion_s = float("inf")

    def _convert(self) -> None:
        registers = self.registers
        config = registers[0]
        missed = int((self.clock() - self._next_conversion_s) / self._period_s)
        if config & 0x40:
            self._next_conversion_s += (missed + 1) * self._period_s
        else:
            self._next_conversion_s = float("inf")
        if self.frozen or not (config & 0x80 or self.converts_without_bias):
            return
        if missed:
            next(self._noise)
        code = self._code(bool(config & 0x10))
        if self.glitch_pending:
            code, self.glitch_pending = code ^ 0x200, False  # the result is still in range
        word = code << 1
        if word >= (registers[3] << 8 | registers[4]):
            registers[7] |= 0x80
        if word < (registers[5] << 8 | registers[6]):
            registers[7] |= 0x40
        registers[1] = word >> 8
        registers[2] = word & 0xFF | (registers[7] != 0)

    def _code(self, three_wire_mode: bool) -> int:
        element, wires = self.element, self.wiring.wires
        if element.open:
            return _FULL_SCALE
        # Three-wire mode subtracts FORCE2, which is the whole signal on a board set otherwise.
        if element.shorted or (three_wire_mode and wires != 3):
            return 0
        ohm = element.ohm
        if wires != 4 and not three_wire_mode:
            ohm += self.wiring.lead_ohm / 2 * (2 if wires == 2 else 1)
        ratio = ohm / (self.reference_ohm * element.reference_ratio)
        if ratio >= 1:
            return _FULL_SCALE
        error_codes = self.nonlinearity_codes * 4 * ratio * (1 - ratio)
        return min(round(ratio * 32768 + error_codes + next(self._noise)), _FULL_SCALE)


EMULATOR = Max31865Chip
