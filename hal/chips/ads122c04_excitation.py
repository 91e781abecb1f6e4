"""The ADS122C04's excitation current and gain for a sensor and its reference resistor.

One current flows from AIN3 through the sensor, and then through the reference resistor to ground.
The PGA's common-mode limits need no check here. Within full scale they keep the inputs at most
0.2 V + Vref / 8 from each supply rail, and the limits below already keep them further away.
"""

from msgspec import Struct

from hal.rtd import HIGHEST_C, resistance_ohm
from hal.thermistor import RATED_C, stated_curve
from hal.wiring import ProbeWiring

CURRENTS_A = (10e-6, 50e-6, 100e-6, 250e-6, 500e-6, 1e-3)
# The datasheet's input noise at 20 samples a second, by gain. Up to 4, the PGA is bypassed.
_NOISE_V = {1: 5.04e-6, 2: 2.53e-6, 4: 1.57e-6, 8: 0.64e-6, 16: 0.41e-6}
# The current source needs 0.9 V of the 3.3 V supply, and its current is within 6 % of the setting.
_COMPLIANCE_V, _LEAST_REFERENCE_V, _CURRENT_TOLERANCE = 2.4, 0.75, 0.06
# A thermistor must read an ice bath. If the range allows, it must also do so when its resistance
# is 10 % above the stated value, so that it can be calibrated.
_COLDEST_C, _THERMISTOR_HEADROOM = -1.0, 1.1
# This warms a small bead by about 0.02 K in stirred water.
_THERMISTOR_MOST_W = 1e-4
# A PT100 with a reference near the SparkFun board's 1620 Ω always gets that board's settings.
_SPARKFUN_OHM = (940.0, 2260.0)
_E24 = (
    *(10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30),
    *(33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91),
)
_PREFERRED_OHM = {"platinum": (6800,), "thermistor": (20_000, 100_000, 110_000)}


class Unsuitable(ValueError):
    """No current and gain keep this sensor and this reference within the chip's limits."""


class Excitation(Struct, frozen=True):
    current_a: float
    gain: int

    @property
    def bypasses_pga(self) -> bool:
        return self.gain <= 4

    @property
    def noise_ohm(self) -> float:
        """The rms noise of one sample, by the datasheet."""
        return _NOISE_V[self.gain] / self.current_a


def choose_excitation(wiring: ProbeWiring) -> Excitation:
    """Choose the lowest current that gives enough reference voltage, and the highest usable gain.

    The current depends only on the reference resistor, so a calibration cannot change self-heating.
    """
    reference_ohm = wiring.board_reference_ohm
    if _is_pt100(wiring) and _SPARKFUN_OHM[0] <= reference_ohm <= _SPARKFUN_OHM[1]:
        return Excitation(1e-3, 8)
    return _within_limits(wiring, reference_ohm, _largest_ohm(wiring))


def reference_problem(wiring: ProbeWiring) -> str | None:
    """Say why the reference resistor cannot be used, and which one can."""
    cause = "is missing, and a thermistor has no default"
    if wiring.sensor != "thermistor" or wiring.reference_ohm is not None:
        try:
            choose_excitation(wiring)
            return None
        except Unsuitable as error:
            cause = str(error)
    if (ohm := suitable_reference_ohm(wiring)) is None:
        return f"{cause}; no resistor suits this sensor, so fit a thermistor of 30 kΩ or less"
    return f"{cause}; fit a {ohm / 1000:g} kΩ resistor and set reference_ohm = {ohm}"


def suitable_reference_ohm(wiring: ProbeWiring) -> int | None:
    """Return a standard resistor, or None if the sensor's resistance is too high for the chip."""
    if _is_pt100(wiring):
        return 1620
    standard = (value * decade for decade in (100, 1000, 10_000) for value in _E24)
    candidates, largest_ohm = (*_PREFERRED_OHM[wiring.sensor], *standard), _largest_ohm(wiring)
    for headroom in (_headroom(wiring), 1.0):
        for reference_ohm in candidates:
            try:
                _within_limits(wiring, reference_ohm, headroom * largest_ohm)
            except Unsuitable:
                continue
            return reference_ohm
    return None


def _within_limits(wiring: ProbeWiring, reference_ohm: float, largest_ohm: float) -> Excitation:
    where = "in an ice bath" if wiring.sensor == "thermistor" else f"at {HIGHEST_C:g} °C"
    if largest_ohm >= reference_ohm:
        raise Unsuitable(
            f"{reference_ohm:g} Ω is less than the sensor's {largest_ohm:.0f} Ω {where}, "
            "so the reading would exceed full scale"
        )
    least_a = _LEAST_REFERENCE_V / reference_ohm / (1 - _CURRENT_TOLERANCE)
    current_a = next((each for each in CURRENTS_A if each >= least_a), None)
    if current_a is None:
        raise Unsuitable(
            f"{reference_ohm:g} Ω gives less than the {_LEAST_REFERENCE_V} V that the ADS122C04 "
            "needs as its reference"
        )
    needs = f"{reference_ohm:g} Ω needs {1e6 * current_a:g} µA to give {_LEAST_REFERENCE_V} V"
    volts = current_a * (1 + _CURRENT_TOLERANCE) * (reference_ohm + largest_ohm)
    if volts > _COMPLIANCE_V:
        raise Unsuitable(
            f"{needs}, and with the sensor {where} that takes {volts:.2f} V, "
            f"above the current source's limit of {_COMPLIANCE_V} V"
        )
    if wiring.sensor == "thermistor":
        watts = current_a**2 * stated_curve(wiring).ohm(RATED_C)
        if watts > _THERMISTOR_MOST_W:
            raise Unsuitable(f"{needs}, which would heat the thermistor with {1e3 * watts:.2f} mW")
    highest_gain = reference_ohm / (_headroom(wiring) * largest_ohm)
    return Excitation(current_a, max((g for g in _NOISE_V if g < highest_gain), default=1))


def _largest_ohm(wiring: ProbeWiring) -> float:
    if wiring.sensor == "thermistor":
        return stated_curve(wiring).ohm(_COLDEST_C) + wiring.lead_ohm
    return resistance_ohm(HIGHEST_C, wiring.nominal_ohm)


def _headroom(wiring: ProbeWiring) -> float:
    return _THERMISTOR_HEADROOM if wiring.sensor == "thermistor" else 1.0


def _is_pt100(wiring: ProbeWiring) -> bool:
    return wiring.sensor == "platinum" and wiring.nominal_ohm == 100
