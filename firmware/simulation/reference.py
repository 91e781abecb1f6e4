"""The instrument file of the reference instrument: every optional part, transducer on the bomb."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from firmware.instrument.loader import parse_instrument
from firmware.instrument.settings import Instrument

_PINS = {
    "ignition": 17,
    "arm": 27,
    "heartbeat": 22,
    "heater": 23,
    "fill": 24,
    "vent": 25,
    "cooling": 12,
    "stirrer": 13,
    "lid_lock": 16,
    "beacon": 26,
    "button": 5,
    "key": 6,
    "lid": 19,
    "stop": 20,
    "relay_sense": 21,
    "tachometer": 4,
    "current_sense": 18,
    "master_sense": 15,
}
# A 10 kΩ thermistor, as its datasheet describes it.
_THERMISTOR = {
    "chip": "ads122c04",
    "steinhart_hart": (1.129241e-3, 2.341077e-4, 8.775468e-8),
    "self_heating_mw_per_k": 8,
    "reference_ohm": 100_000,
    "wires": 2,
}
_PT100 = {"chip": "max31865", "self_heating_mw_per_k": 25}


def reference_instrument(
    bucket_probe: str | None = None,
    jacket_probe: str = "max31865",
    sections: Mapping[str, Mapping[str, Any]] | None = None,
    bucket_sensor: str = "platinum",
    **procedure: Any,
) -> Instrument:
    """`procedure` holds keys of `[instrument]`. In `sections`, None takes a part away."""
    bucket = _THERMISTOR if bucket_sensor == "thermistor" else _PT100
    raw: dict[str, dict[str, Any]] = {
        # The simulated acid gives its certified value at any bomb conditions.
        "instrument": {"name": "Reference instrument", "adjust_calibrant": False} | procedure,
        "pins": dict(_PINS),
        "bucket_probe": bucket | {"sensor": bucket_sensor, "chip": bucket_probe or bucket["chip"]},
        "jacket_probe": {
            "chip": jacket_probe,
            "self_heating_mw_per_k": 25,
            "spi_device": 1,
            "i2c_address": 0x44,
        },
    }
    if procedure.get("jacket") == "static":
        del raw["pins"]["heater"], raw["pins"]["cooling"]
    for name, changes in (sections or {}).items():
        merged = raw.get(name, {}) | dict(changes)
        raw[name] = {key: value for key, value in merged.items() if value is not None}
    return parse_instrument(raw, "The simulated instrument")
