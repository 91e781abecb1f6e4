"""Platinum resistance and temperature, by Callendar-Van Dusen (IEC 60751)."""

from math import sqrt

from hal.wiring import ProbeWiring

_A, _B, _C = 3.9083e-3, -5.775e-7, -4.183e-12

# The water is always within this range, so a reading outside it means a wiring fault.
LOWEST_C, HIGHEST_C = -10.0, 90.0
# A probe's gain correction is zero at the reference temperature of thermochemistry.
GAIN_PIVOT_C = 25.0


class PlatinumScale:
    """Converts a platinum probe's resistance to water temperature, with its corrections."""

    def __init__(self, wiring: ProbeWiring, current_a: float) -> None:
        self._wiring, self.current_a = wiring, current_a
        self.lowest_ohm = resistance_ohm(LOWEST_C, wiring.nominal_ohm)
        self.highest_ohm = resistance_ohm(HIGHEST_C, wiring.nominal_ohm)
        power_mw = 1e3 * current_a**2 * resistance_ohm(GAIN_PIVOT_C, wiring.nominal_ohm)
        dissipation = wiring.self_heating_mw_per_k
        self_heating_k = power_mw / dissipation if dissipation else 0.0
        self._shift_k = (
            GAIN_PIVOT_C + wiring.offset_k - wiring.gain * (GAIN_PIVOT_C + self_heating_k)
        )
        self.ohm_per_k = wiring.nominal_ohm * (_A + 2 * _B * GAIN_PIVOT_C)

    def to_c(self, ohm: float) -> float:
        wiring = self._wiring
        element_c = temperature_c(ohm - wiring.lead_ohm, wiring.nominal_ohm)
        return wiring.gain * element_c + self._shift_k


def resistance_ohm(celsius: float, nominal_ohm: float) -> float:
    ratio = 1 + celsius * (_A + _B * celsius)
    if celsius < 0:
        ratio += _C * (celsius - 100) * celsius**3
    return nominal_ohm * ratio


def temperature_c(ohm: float, nominal_ohm: float) -> float:
    celsius = (sqrt(_A * _A - 4 * _B * (1 - ohm / nominal_ohm)) - _A) / (2 * _B)
    if celsius < 0:
        # Below freezing the equation has a quartic term, so Newton's method is used.
        for _ in range(4):
            slope = nominal_ohm * (_A + 2 * _B * celsius)
            celsius -= (resistance_ohm(celsius, nominal_ohm) - ohm) / slope
    return celsius
