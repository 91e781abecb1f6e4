"""Finds the unit of a temperature column, and converts its values to °C."""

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
    """The unit that the file states, or else the one that gives about room temperature."""
    level = float(np.quantile(values, 0.1))
    if stated and (stated == "K" or level < _KELVIN[0]):
        return stated
    if level <= _HIGHEST_C:
        return "C"
    for unit, name, (low, high) in (("F", "°F", _FAHRENHEIT), ("K", "kelvins", _KELVIN)):
        if low <= level <= high and not stated:
            warnings.append(
                f"The temperatures in {column} have no unit. Assumed {name}, because they start "
                f"near {level:.0f}. To change this, give --temperature-unit."
            )
            return unit
    raise BadInput(
        f"The temperatures in {column} start near {level:.4g}, so their unit is unclear. Give "
        "--temperature-unit C, F or K, or name another --temperature-column."
    )


def to_celsius(values: Array, unit: str) -> Array:
    """Values that are too low for liquid water are differences, and get no offset."""
    level = np.median(values)
    if unit == "F":
        return (values - (_FREEZING_F if level > _FREEZING_F else 0.0)) / 1.8
    if unit == "K" and level > 200:
        return values - 273.15
    return values


def check_resolution(values: Array, column: Column) -> None:
    if np.ptp(values) > 0 and not np.any(values % 1):
        raise BadInput(
            f"The temperatures in {column} are whole degrees, which is too coarse for a rise. If "
            "the file uses commas both between columns and as decimal marks, save it with "
            "semicolons or tabs. Otherwise give the correct --temperature-column."
        )
