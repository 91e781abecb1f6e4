"""Selects a probe's conversion from resistance to temperature."""

from hal.rtd import Scale
from hal.thermistor import ThermistorScale
from hal.wiring import ProbeWiring


def scale_for(wiring: ProbeWiring) -> Scale | ThermistorScale:
    kind = ThermistorScale if wiring.sensor == "thermistor" else Scale
    return kind(wiring, wiring.driver.current_a(wiring))
