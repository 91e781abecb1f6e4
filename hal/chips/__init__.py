"""The table of probe chips, and what each driver must provide. See docs/extending.md."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Literal, cast

from hal.ports import ProbeFault

if TYPE_CHECKING:
    from hal.wiring import ProbeWiring

# Each value of `chip` in the instrument file, and its driver, which is imported on first use.
CHIPS = {
    "max31865": "hal.chips.max31865:Max31865",
    "ads122c04": "hal.chips.ads122c04:Ads122c04",
}


def driver_for(chip: str) -> type[ProbeDriver]:
    return cast(type[ProbeDriver], resolve_name(CHIPS[chip]))


class ProbeDriver(ABC):
    """The class describes a chip. An instance reads one probe."""

    bus: Literal["spi", "i2c"]
    spi_mode = 1
    i2c_addresses = range(0x40, 0x50)
    platinum_wires: Sequence[int] = (2, 3, 4)
    reads_thermistors = False
    reports_noise_in_codes = False
    step_k: float
    """The temperature step of one code."""

    @abstractmethod
    def __init__(self, device: Any, wiring: ProbeWiring, mains_hz: int) -> None:
        """`device` is an `I2cDevice`, or a function that makes one SPI transfer."""

    @abstractmethod
    def poll(self, now_s: float) -> float | ProbeFault | None:
        """Return a new sample in °C, a fault, or None if there is nothing new. Never block."""

    @staticmethod
    @abstractmethod
    def default_reference_ohm(wiring: ProbeWiring) -> float:
        """The reference resistor on the usual breakout board."""

    @staticmethod
    @abstractmethod
    def current_a(wiring: ProbeWiring) -> float:
        """The current through the sensor, for the self-heating correction."""

    @staticmethod
    @abstractmethod
    def noise_limit_k(wiring: ProbeWiring) -> float:
        """The rms noise of one sample above which `doctor` gives a warning."""

    @staticmethod
    def setting_problems(wiring: ProbeWiring) -> Iterable[tuple[str, str]]:
        """Return a key and a message for each setting that the chip cannot work with."""
        return ()

    def find_wiring_fault(self, wait: Callable[[float], None]) -> tuple[str, str] | None:
        """Return a finding code of `doctor` and a message, if a test of the leads fails."""
        return None
