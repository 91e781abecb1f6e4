"""Selects a probe's conversion from resistance to temperature."""

from hal.rtd import PlatinumScale
from hal.thermistor import ThermistorScale
from hal.wiring import ProbeWiring


def scale_for(wiring: ProbeWiring) -> PlatinumScale | ThermistorScale:
    kind = ThermistorScale if wiring.sensor == "thermistor" else PlatinumScale
    return kind(wiring, wiring.driver.current_a(wiring))
