"""Electrical interference on the SPI and I²C buses."""

from __future__ import annotations

from random import Random

_SENT_SHARE, _NACK_SHARE, _ONE_BIT_SHARE = 0.5, 0.1, 0.5


class Interference:
    """While it is `active`, no answer arrives intact, and half of what is sent is corrupt too."""

    def __init__(self, random: Random) -> None:
        self.active = False
        self._random = random

    def sent(self, data: bytes) -> bytes:
        """A turned bit may also change the address, or turn a read into a write."""
        return self._one_bit_turned(data) if self._random.random() < _SENT_SHARE else data

    def received(self, data: bytes) -> bytes:
        """One turned bit looks plausible, so it is harder to find than random bytes."""
        if self._random.random() < _ONE_BIT_SHARE:
            return self._one_bit_turned(data)
        return self._turned(data, self._random.randrange(1, 1 << 8 * len(data)))

    def loses_acknowledge(self) -> bool:
        return self._random.random() < _NACK_SHARE

    def _one_bit_turned(self, data: bytes) -> bytes:
        return self._turned(data, 1 << self._random.randrange(8 * len(data)))

    def _turned(self, data: bytes, mask: int) -> bytes:
        return (int.from_bytes(data, "big") ^ mask).to_bytes(len(data), "big")
