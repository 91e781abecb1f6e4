"""Emulates the ADS1115's registers, one I²C message at a time."""

from collections.abc import Callable, Iterator

from hal.sim.emulator import Clock

_RATES = (8, 16, 32, 64, 128, 250, 475, 860)
_RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)


class Ads1115Chip:
    def __init__(
        self, volts: Callable[[], float], clock: Clock, noise_v: Iterator[float], channel: int = 0
    ) -> None:
        self._volts, self._clock, self._noise, self._channel = volts, clock, noise_v, channel
        self.reset()

    def reset(self) -> None:
        self.config = 0x8583
        self._pointer = self._result = self._inverted_bits = 0
        self._first_result_s = float("inf")

    def glitch(self, bit: int) -> None:
        """Invert this bit of the next result, as interference on the bus would."""
        self._inverted_bits = 1 << bit

    def write(self, data: bytes) -> None:
        self._pointer = data[0] & 0x03
        if len(data) == 3 and self._pointer == 1:
            self.config = data[1] << 8 | data[2]
            converts = self.config & 0x8000 or not self.config & 0x0100
            period_s = 1 / _RATES[self.config >> 5 & 7]
            self._first_result_s = self._clock() + period_s if converts else float("inf")

    def read(self, length: int) -> bytes:
        config = self.config
        if self._pointer == 1:
            return config.to_bytes(2, "big")
        if self._clock() >= self._first_result_s:
            volts = self._volts() if config >> 12 & 7 == 4 + self._channel else 0.0
            code = round((volts + next(self._noise)) * 32768 / _RANGES_V[config >> 9 & 7])
            self._result = max(min(code, 32767), -32768)
            if config & 0x0100:
                self._first_result_s = float("inf")
        result, self._inverted_bits = self._result ^ self._inverted_bits, 0
        return result.to_bytes(2, "big", signed=True)
