"""What the emulator of a probe chip must provide. See docs/extending.md."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from random import Random
from typing import cast

from hal.ports import HardwareError
from hal.sim.element import Element
from hal.sim.plant import Plant
from hal.wiring import ProbeWiring

Clock = Callable[[], float]
_REFERENCE_PPM_PER_K = 5.0


class ProbeEmulator(ABC):
    """A subclass also needs the methods of `I2cChip` or `SpiChip` in hal/sim/buses.py."""

    field_reference_ppm_per_k = _REFERENCE_PPM_PER_K

    def __init__(self, wiring: ProbeWiring, plant: Plant, element: Element, clock: Clock) -> None:
        self.wiring, self.plant, self.element, self.clock = wiring, plant, element, clock
        self.reference_ohm = wiring.board_reference_ohm
        self.frozen = self.glitch_pending = False
        self.reset()

    @classmethod
    def reference_per_k(cls, plant: Plant) -> float:
        """The temperature coefficient of the reference resistor on this chip's board."""
        ppm = plant.reference_ppm_per_k
        if ppm is None and plant.preset == "field":
            ppm = cls.field_reference_ppm_per_k
        return 1e-6 * (ppm or _REFERENCE_PPM_PER_K)

    @abstractmethod
    def seed(self, random: Random) -> None:
        """Start the chip's noise from `random`, so that the same seed gives the same output."""

    @abstractmethod
    def reset(self) -> None:
        """Return to the power-on state."""

    def glitch(self) -> None:
        """Invert one bit of the next sample, as interference would."""
        self.glitch_pending = True

    def lose_thresholds(self) -> None:  # noqa: B027
        """Set the fault thresholds to zero, if the chip has any."""


def emulator_for(chip: str) -> type[ProbeEmulator]:
    if find_spec(module := f"hal.sim.{chip}") is None:
        raise HardwareError(f"The {chip.upper()} cannot be simulated. Add hal/sim/{chip}.py.")
    return cast(type[ProbeEmulator], import_module(module).EMULATOR)
