"""Opens the drivers of one instrument, on a Pi or on the simulator."""

import warnings
from contextlib import ExitStack
from functools import cached_property
from typing import Any

from gpiozero import SPISoftwareFallback

from hal.ads1115 import Ads1115
from hal.chips import ProbeDriver
from hal.i2c import I2cDevice
from hal.pins import PinBank
from hal.ports import HardwareError, Platform, SpiTransfer
from hal.wiring import ProbeWiring, Wiring

_SPI_HZ = 1_000_000


class Board:
    """Outputs are claimed first, so they are low even if a later device is missing."""

    def __init__(self, wiring: Wiring, platform: Platform) -> None:
        self.wiring = wiring
        self.platform = platform
        self._open = ExitStack()
        self.pins = PinBank(wiring.pins, platform)
        try:
            self.bucket = self._probe(wiring.bucket_probe)
            self.jacket = self._probe(wiring.jacket_probe) if wiring.jacket_probe else None
            self.pressure: Ads1115 | None = None
            if (pressure := wiring.pressure).source != "gauge":
                self.pressure = Ads1115(I2cDevice(self._i2c, pressure.i2c_address), pressure)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        with self._open:
            self.pins.close()

    def _probe(self, probe: ProbeWiring) -> ProbeDriver:
        device: I2cDevice | SpiTransfer
        if probe.driver.bus == "i2c":
            device = I2cDevice(self._i2c, probe.i2c_address)
        else:
            device = _with_os_errors(self._open.enter_context(_open_spi(self.platform, probe)))
        try:
            return probe.driver(device, probe, self.wiring.mains_hz)
        except (ImportError, RuntimeError) as error:
            raise HardwareError(
                f"The {probe.chip.upper()} library does not load: {error}. "
                "Install bombcal with its `pi` extra."
            ) from error
        except OSError as error:
            bus = probe.driver.bus.upper()
            raise HardwareError(f"{bus} does not work: {error}. Reboot the Pi.") from error

    @cached_property
    def _i2c(self) -> Any:
        return self._open.enter_context(self.platform.open_i2c(self.wiring.i2c_bus))


def _with_os_errors(device: Any) -> SpiTransfer:
    """Convert lgpio's own exception to `OSError`. Otherwise it would end the service."""
    exchange: SpiTransfer = device.transfer

    def transfer(data: list[int]) -> list[int]:
        try:
            return exchange(data)
        except Exception as error:
            raise OSError(str(error)) from error

    return transfer


def _open_spi(platform: Platform, probe: ProbeWiring) -> Any:
    """Open the kernel's SPI device. Software SPI would be too slow, so it is an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", SPISoftwareFallback)
        try:
            device = platform.pin_factory.spi(port=probe.spi_bus, device=probe.spi_device)
            device.clock_mode = probe.driver.spi_mode
            device.rate = _SPI_HZ
        except Exception as error:  # lgpio's errors share no base class with gpiozero's
            raise HardwareError(
                f"Cannot open /dev/spidev{probe.spi_bus}.{probe.spi_device}: {error}. "
                "Enable SPI (dtparam=spi=on), reboot, and join the group `spi`."
            ) from error
    return device
