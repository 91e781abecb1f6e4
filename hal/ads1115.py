"""A live-zero pressure transducer on an ADS1115 that converts continuously."""

from hal.i2c import I2cDevice
from hal.wiring import PressureWiring

_RESULT, _CONFIG = 0, 1
_VOLTS_PER_CODE = 125e-6
_SINGLE_ENDED, _RANGE_4V, _RATE_250, _NO_COMPARATOR = 0x4000, 0x0200, 0x00A0, 0x0003
# During interference the configuration can read correctly by chance, but not this often in a row.
_CHECKS_IN_A_ROW = 3
_CHECK_EVERY_S, _JUMP_V = 0.2, 0.025


class Ads1115:
    """The chip has no checksum, so its configuration is read back often, and after any jump.

    This detects a corrupt bus, and a chip that has left continuous mode and repeats its result.
    """

    def __init__(self, device: I2cDevice, wiring: PressureWiring) -> None:
        self._device = device
        self._config = _SINGLE_ENDED | wiring.channel << 12 | _RANGE_4V | _RATE_250 | _NO_COMPARATOR
        self._zero_v = wiring.zero_v
        self._mpa_per_v = wiring.full_scale_mpa / (wiring.full_scale_v - wiring.zero_v)
        # A vented transducer gives its live zero. A much lower voltage means that it is broken.
        self._lowest_v = 0.6 * wiring.zero_v
        self._checks_passed = 0
        self._check_at_s, self._last_v = float("-inf"), 0.0

    def poll(self, now_s: float) -> float | None:
        """Return the gauge pressure in MPa, or None if there is no valid signal."""
        try:
            volts = self.volts()
            jumped, self._last_v = abs(volts - self._last_v) > _JUMP_V, volts
            if jumped or now_s >= self._check_at_s or self._checks_passed < _CHECKS_IN_A_ROW:
                self._check(now_s)
        except OSError:
            self._checks_passed = 0
            return None
        if self._checks_passed < _CHECKS_IN_A_ROW or volts < self._lowest_v:
            return None
        return (volts - self._zero_v) * self._mpa_per_v

    def volts(self) -> float:
        """Return the latest conversion. Raises `OSError` if the chip does not answer."""
        return int.from_bytes(self._device.query(_RESULT, 2), "big", signed=True) * _VOLTS_PER_CODE

    def _check(self, now_s: float) -> None:
        self._check_at_s = now_s + _CHECK_EVERY_S
        if int.from_bytes(self._device.query(_CONFIG, 2), "big") & 0x7FFF == self._config:
            self._checks_passed += 1
        else:
            self._checks_passed = 0
            self._device.write(_CONFIG, *divmod(self._config, 256))
