"""What the firmware sees of the hardware, and what the drivers need from below."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Any, Protocol

from msgspec import Struct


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
    """A running count. A pulse may be shorter than a tick, so `tachometer` can miss every one."""


class Outputs(Struct, frozen=True):
    """Output levels. The default is everything off."""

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


class Probe(Protocol):
    """A thermometer that never blocks."""

    step_k: float
    """The temperature step of one code."""

    def poll(self, now_s: float) -> float | ProbeFault | None:
        """A new sample in °C, what went wrong, or None while there is nothing new."""


class Platform(Protocol):
    """All that differs between a Pi and the simulator. It lies below the driver libraries."""

    pin_factory: Any
    """A gpiozero pin factory, which also opens SPI devices."""

    def open_i2c(self, bus: int) -> Any:
        """An open `smbus2.SMBus`."""

    def now_s(self) -> float:
        """Monotonic time, for every interval."""

    def utc_s(self) -> float:
        """Wall-clock time, for labels only: it may step."""

    def sleep_until(self, time_s: float) -> None:
        """Return once `now_s()` has reached `time_s`."""

    def free_bytes(self, folder: Path) -> int:
        """Room on the disk that holds `folder`. It may block, so the loop never calls it."""
