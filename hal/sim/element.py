"""Models the sensing element of a probe."""

from __future__ import annotations

from math import exp

from hal.rtd import resistance_ohm
from hal.sim.thermal import STEP_S
from hal.sim.thermistors import true_curve
from hal.thermistor import Curve, stated_curve
from hal.wiring import ProbeWiring

_LAG_S = 3.0


def element_for(wiring: ProbeWiring, celsius: float, step_s: float = STEP_S) -> Element:
    """It carries no current until its converter, or the caller, sets `current_a`."""
    if wiring.sensor == "thermistor":
        return Thermistor(true_curve(stated_curve(wiring)), celsius, step_s)
    return Element(wiring.nominal_ohm, celsius, step_s)


class Element:
    """A platinum element with its lag and self-heating, and its converter's reference drift."""

    dissipation_w_per_k = 0.025

    def __init__(self, nominal_ohm: float, celsius: float, step_s: float = STEP_S) -> None:
        self.nominal_ohm, self.celsius = nominal_ohm, celsius
        self.current_a = 0.0
        self.open = self.shorted = False
        self.fixed = False
        """True while an ideal resistor of the same resistance replaces the element."""
        self.error_k = 0.0
        """The error from a bad contact or a cracked element. It has no lag."""
        self.ohm = self._ohm_at(celsius)
        self.reference_ratio = 1.0
        self._share = 1 - exp(-step_s / _LAG_S)

    def follow(self, water_c: float, reference_ratio: float) -> None:
        self_heating_k = self.current_a**2 * self.ohm / self.dissipation_w_per_k
        self.celsius += (water_c + self_heating_k - self.celsius) * self._share
        if not self.fixed:
            self.ohm = self._ohm_at(self.celsius + self.error_k)
        self.reference_ratio = reference_ratio

    def _ohm_at(self, celsius: float) -> float:
        return resistance_ohm(celsius, self.nominal_ohm)


class Thermistor(Element):
    """A bead in a thin steel sheath, in stirred water."""

    # This is an estimate. Datasheets give about 8 mW/K for the bare bead in stirred oil.
    dissipation_w_per_k = 0.006

    def __init__(self, curve: Curve, celsius: float, step_s: float = STEP_S) -> None:
        self.curve = curve
        super().__init__(curve.r25_ohm, celsius, step_s)

    def _ohm_at(self, celsius: float) -> float:
        return self.curve.ohm(celsius)
