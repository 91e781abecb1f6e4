"""Thermistor resistance and temperature, by the Steinhart-Hart equation or the β equation."""

from __future__ import annotations

from math import exp, log

from msgspec import Struct

from hal.rtd import HIGHEST_C, LOWEST_C
from hal.wiring import ProbeWiring

ZERO_C_K = 273.15
RATED_C = 25.0


class Curve(Struct, frozen=True):
    """1/T = a + b ln R + c ln³ R, in kelvins and ohms. The β equation is the case c = 0."""

    a: float
    b: float
    c: float = 0.0

    @classmethod
    def from_beta(cls, r25_ohm: float, beta_k: float, c: float = 0.0) -> Curve:
        """The curve that has this resistance and this slope at 25 °C."""
        x = log(r25_ohm)
        b = 1 / beta_k - 3 * c * x**2
        return cls(1 / (RATED_C + ZERO_C_K) - b * x - c * x**3, b, c)

    def celsius(self, ohm: float) -> float:
        x = log(ohm)
        return 1 / (self.a + x * (self.b + self.c * x * x)) - ZERO_C_K

    def ohm(self, celsius: float) -> float:
        rest = 1 / (celsius + ZERO_C_K) - self.a
        x = rest / self.b
        # Newton's method is used, because the cubic's closed form divides by c.
        for _ in range(20):
            step = (x * (self.b + self.c * x * x) - rest) / (self.b + 3 * self.c * x * x)
            x -= step
            if abs(step) < 1e-7:
                break
        return exp(x)

    @property
    def r25_ohm(self) -> float:
        return self.ohm(RATED_C)

    @property
    def beta_k(self) -> float:
        """The slope of ln R against 1/T, at 25 °C."""
        return 1 / (self.b + 3 * self.c * log(self.r25_ohm) ** 2)


def stated_curve(wiring: ProbeWiring) -> Curve:
    if wiring.steinhart_hart is not None:
        return Curve(*wiring.steinhart_hart)
    assert wiring.r25_ohm is not None and wiring.beta_k is not None
    return Curve.from_beta(wiring.r25_ohm, wiring.beta_k)


class ThermistorScale:
    """Converts a thermistor's resistance to water temperature."""

    def __init__(self, wiring: ProbeWiring, current_a: float) -> None:
        self.curve = curve = stated_curve(wiring)
        self.current_a = current_a
        self._lead_ohm = wiring.lead_ohm
        # The resistance falls as the temperature rises.
        self.lowest_ohm = curve.ohm(HIGHEST_C) + wiring.lead_ohm
        self.highest_ohm = curve.ohm(LOWEST_C) + wiring.lead_ohm
        dissipation = wiring.self_heating_mw_per_k
        self.self_heating_k_per_ohm = 1e3 * current_a**2 / dissipation if dissipation else 0.0
        self.ohm_per_k = curve.r25_ohm * curve.beta_k / (RATED_C + ZERO_C_K) ** 2
        """The absolute value of the slope at 25 °C."""

    def to_c(self, ohm: float) -> float:
        element_ohm = ohm - self._lead_ohm
        return self.curve.celsius(element_ohm) - self.self_heating_k_per_ohm * element_ohm

    def element_ohm(self, reading_c: float) -> float:
        """The resistance, without the leads, that gives this reading."""
        ohm = 0.0
        for _ in range(4):
            ohm = self.curve.ohm(reading_c + self.self_heating_k_per_ohm * ohm)
        return ohm
