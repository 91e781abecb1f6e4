"""The interfaces between the firmware, the drivers and the platform."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Any, Protocol

from msgspec import Struct

SpiTransfer = Callable[[list[int]], list[int]]


class HardwareError(Exception):
    """A device, bus or library is missing. The message says which, and what to do."""


class Inputs(Struct, frozen=True):
    """The switches at one instant. A broken wire reads as the safe state of each."""

    button: bool
    key_on: bool
    lid_shut: bool
    stop_pressed: bool
    relays_at_rest: bool
    tachometer: bool | None
    current: bool | None
    master_at_rest: bool | None = None
    tachometer_pulses: int | None = None
    """The total so far. `tachometer` cannot detect pulses that are shorter than a tick."""


class Outputs(Struct, frozen=True):
    """Output levels. They are switched off in this order, with the hazardous outputs first."""

    ignition: bool = False
    arm: bool = False
    heater: bool = False
    fill: bool = False
    vent: bool = False
    cooling: bool = False
    stirrer: bool = False
    lid_lock: bool = False
    beacon: bool = False
    heartbeat: bool = False


class ProbeFault(StrEnum):
    """Why a probe gave no reading."""

    OPEN = "open circuit"
    SHORT = "short circuit"
    FROZEN = "conversions stopped"
    RESET = "chip reset"
    SILENT = "chip not answering"
    CORRUPT = "corrupt data"
    SUPPLY = "voltage fault"


class Platform(Protocol):
    """Everything that differs between a Pi and the simulator. The driver libraries use it."""

    pin_factory: Any
    """A gpiozero pin factory, which also opens SPI devices."""

    def open_i2c(self, bus: int) -> Any:
        """An open `smbus2.SMBus`."""

    def now_s(self) -> float:
        """Monotonic time, for every interval."""

    def utc_s(self) -> float:
        """Wall-clock time, for labels only, because it may jump."""

    def sleep_until(self, time_s: float) -> None:
        """Return once `now_s()` has reached `time_s`."""

    def free_bytes(self, folder: Path) -> int:
        """The free space on the disk of `folder`. It may block, so the loop never calls it."""
