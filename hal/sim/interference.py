"""Electrical interference on the SPI and I²C buses."""

from random import Random

_SENT_SHARE, _NACK_SHARE, _ONE_BIT_SHARE = 0.5, 0.1, 0.5


class Interference:
    """While it is `active`, every answer is corrupt, and so is half of what is sent."""

    def __init__(self, random: Random) -> None:
        self.active = False
        self._random = random

    def sent(self, data: bytes) -> bytes:
        """An inverted bit may also change the address, or turn a read into a write."""
        return self._corrupt(data, True) if self._random.random() < _SENT_SHARE else data

    def received(self, data: bytes) -> bytes:
        """One inverted bit gives a plausible value, so it is harder to detect than random bytes."""
        return self._corrupt(data, self._random.random() < _ONE_BIT_SHARE)

    def loses_acknowledge(self) -> bool:
        return self._random.random() < _NACK_SHARE

    def _corrupt(self, data: bytes, one_bit: bool) -> bytes:
        bits, draw = 8 * len(data), self._random.randrange
        mask = 1 << draw(bits) if one_bit else draw(1, 1 << bits)
        return (int.from_bytes(data, "big") ^ mask).to_bytes(len(data), "big")
