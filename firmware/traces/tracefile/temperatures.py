"""The unit of a temperature column, and its values in °C."""

from __future__ import annotations

import numpy as np

from firmware.calorimetry.trace import Array
from firmware.errors import BadInput
from firmware.traces.tracefile.table import Column

# Calorimeters work between about 5 and 40 °C, which is 41 to 104 °F and 278 to 313 K.
_HIGHEST_C = 42.0
_FAHRENHEIT = (50.0, 104.0)
_KELVIN = (270.0, 330.0)
_FREEZING_F = 32.0


def temperature_unit(values: Array, column: Column, stated: str | None, warnings: list[str]) -> str:
    """The unit that the file states, or else the only one in which the water is near a room's."""
    level = float(np.quantile(values, 0.1))
    if stated and (stated == "K" or level < _KELVIN[0]):
        return stated
    if level <= _HIGHEST_C:
        return "C"
    for unit, name, (low, high) in (("F", "°F", _FAHRENHEIT), ("K", "kelvins", _KELVIN)):
        if low <= level <= high and not stated:
            warnings.append(
                f"The temperatures in {column} have no unit: took {name}, since they start near "
                f"{level:.0f}. --temperature-unit overrides this."
            )
            return unit
    raise BadInput(
        f"Cannot tell the unit of the temperatures in {column}, which start near {level:.4g}. "
        "Give --temperature-unit C, F or K, or name another --temperature-column."
    )


def to_celsius(values: Array, unit: str) -> Array:
    """Values too low for liquid water are differences, which take no offset."""
    level = np.median(values)
    if unit == "F":
        return (values - (_FREEZING_F if level > _FREEZING_F else 0.0)) / 1.8
    if unit == "K" and level > 200:
        return values - 273.15
    return values


def check_resolution(values: Array, column: Column) -> None:
    if np.ptp(values) > 0 and not np.any(values % 1):
        raise BadInput(
            f"The temperatures in {column} are whole degrees, too coarse for a rise. If commas "
            "part both the columns and the decimals, save the file with semicolons or tabs; "
            "otherwise name the right --temperature-column."
        )
