"""Reading the instrument file, and finding all that is wrong with it before a pin is touched."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import msgspec

from firmware.calorimetry.standards import JacketMode, Method
from firmware.errors import BadInput
from firmware.instrument.probes import probe_problems
from firmware.instrument.settings import FORMAT, Instrument
from firmware.validation import Problem, problems, read_toml, require_none
from hal.wiring import BUS_PINS, INPUTS, OUTPUTS

_HIGH_AT_BOOT = (*range(9), 14, 15)
_HAZARDOUS = ("ignition", "arm", "heater", "fill", "vent", "heartbeat")
_STAND_IN_PINS = dict(
    zip(
        ("ignition", "arm", "heartbeat", "beacon", "button", "key", "lid", "stop", "relay_sense"),
        range(9),
        strict=True,
    )
)


def load_instrument(path: Path) -> Instrument:
    if not path.exists():
        raise BadInput(f"There is no instrument file at {path}. Write one with `bombcal init`.")
    return parse_instrument(read_toml(path), str(path))


def parse_instrument(raw: Mapping[str, Any], source: str) -> Instrument:
    if isinstance(raw.get("format"), int) and raw["format"] > FORMAT:
        raise BadInput(f"{source} is from a newer bombcal (format {raw['format']}). Upgrade.")
    found = problems(Instrument, raw)
    faulty = {key for key, _ in found}
    # The checks across keys run on what is sound, so that one reading lists every problem.
    usable = _without(raw, faulty)
    pins = usable.get("pins", {})
    instrument = msgspec.convert(usable | {"pins": _STAND_IN_PINS | pins}, Instrument)
    found += _pin_problems(pins)
    for key, text in _build_problems(instrument, faulty):
        if not faulty & {key, key.partition(".")[0]}:
            found.append((key, text))
    require_none(found, source)
    return instrument


def _without(raw: Mapping[str, Any], faulty: set[str]) -> dict[str, Any]:
    kept: dict[str, Any] = {}
    for name, value in raw.items():
        if isinstance(value, Mapping):
            value = {key: each for key, each in value.items() if f"{name}.{key}" not in faulty}
        alone = {"pins": _STAND_IN_PINS} | {name: value}
        if isinstance(value, dict) if name == "pins" else not problems(Instrument, alone):
            kept[name] = value
    return kept


def _pin_problems(pins: Mapping[str, int]) -> Iterator[Problem]:
    taken = dict(BUS_PINS)
    for name in (*OUTPUTS, *INPUTS):
        if (pin := pins.get(name)) is None:
            continue
        key = f"pins.{name}"
        if pin in taken:
            yield key, f"GPIO {pin} is also used by {taken[pin]}; give each its own pin"
        elif name in _HAZARDOUS and pin in _HIGH_AT_BOOT:
            yield key, f"GPIO {pin} can be high while the Pi boots; use 12, 13 or 16 to 27"
        taken.setdefault(pin, key)


def _build_problems(instrument: Instrument, faulty: set[str]) -> Iterator[Problem]:
    pins, mode = instrument.pins, instrument.mode
    bucket, jacket = instrument.bucket_probe, instrument.jacket_probe
    if mode is JacketMode.STATIC:
        if pins.heater is not None:
            yield "pins.heater", "a static jacket has no heater; remove it or change the jacket"
    else:
        if pins.heater is None:
            yield "pins.heater", f'an {mode} jacket needs a heater; add it, or use "static"'
        if jacket is None:
            yield "jacket_probe", f'an {mode} jacket needs a probe; add it, or use "static"'
    method = instrument.instrument.method
    if method is not None and (method is Method.ADIABATIC) != (mode is JacketMode.ADIABATIC):
        yield "instrument.method", f"{method} does not suit a jacket that is {mode}; remove it"
    if jacket is not None and jacket.chip == bucket.chip:
        if jacket.chip == "max31865" and jacket.spi_device == bucket.spi_device:
            yield "jacket_probe.spi_device", "is the bucket probe's; give each chip its own"
        if jacket.chip == "ads122c04" and jacket.i2c_address == bucket.i2c_address:
            yield "jacket_probe.i2c_address", "is the bucket probe's; give each chip its own"
    pressure = instrument.pressure
    for name, probe in (("bucket_probe", bucket), ("jacket_probe", jacket)):
        if probe is None:
            continue
        if not faulty & {f"{name}.sensor", f"{name}.steinhart_hart"}:  # else the sensor is unknown
            yield from ((f"{name}.{key}", text) for key, text in probe_problems(probe))
        on_i2c = probe.chip == "ads122c04" and pressure.source != "gauge"
        if on_i2c and probe.i2c_address == pressure.i2c_address:
            yield f"{name}.i2c_address", "is the ADS1115's; give each chip its own"
    if pins.fill is not None and pressure.source == "gauge":
        yield "pins.fill", "a fill valve needs a transducer to shut it; fit one or fill by hand"
    if pressure.source == "bomb" and pressure.after_firing_limit_mpa > pressure.full_scale_mpa:
        yield "pressure.after_firing_limit_mpa", "is beyond full_scale_mpa, so it could never trip"
    if instrument.jacket.setpoint_c > instrument.jacket.limit_c - 3:
        yield "jacket.setpoint_c", "must be 3 K or more below jacket.limit_c"
    window, fill_mpa = instrument.standard().oxygen, instrument.safety.fill_mpa
    if fill_mpa is not None and not window.low_mpa + 0.05 <= fill_mpa <= window.high_mpa - 0.05:
        limits = f"{window.low_mpa:g} to {window.high_mpa:g} MPa"
        yield "safety.fill_mpa", f"must be 0.05 MPa or more inside the standard's {limits}"
    if instrument.corrections.complete_combustion is not None:
        yield "corrections.complete_combustion", "is confirmed run by run; remove it"
