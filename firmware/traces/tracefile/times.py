"""Converts a time column to increasing numbers, and finds their unit."""

from __future__ import annotations

import datetime as dt

import numpy as np

from firmware.calorimetry.trace import Array
from firmware.errors import BadInput
from firmware.traces.tracefile.cells import DAY_S, Date, Kind
from firmware.traces.tracefile.curve_shape import rise_of
from firmware.traces.tracefile.interface import ReadOptions
from firmware.traces.tracefile.table import Column, Table

SECONDS_PER = {"s": 1.0, "min": 60.0, "ms": 1e-3, "h": 3600.0, "d": DAY_S}
_NAMES = {"s": "seconds", "min": "minutes", "ms": "milliseconds", "h": "hours", "d": "days"}

# The middle half of a rise takes about a minute. The whole rise takes one to six.
_FASTEST_S, _SLOWEST_S = 10.0, 900.0


def time_values(
    column: Column, table: Table, options: ReadOptions, warnings: list[str]
) -> tuple[Array, str | None]:
    """The column's times, NaN where it has none, and their unit if the file or user states it."""
    values, kinds = column.values.copy(), column.kinds
    filled = ~np.isnan(values)
    if not column.is_clock:
        unit = options.time_unit or column.time_unit
        if np.any(kinds == Kind.SECONDS) and np.any(kinds == Kind.MINUTES):
            values[kinds == Kind.MINUTES] *= 60
            values[kinds == Kind.NUMBER] *= SECONDS_PER[unit or "s"]
            return values, "s"
        if np.any(kinds == Kind.SHORT_CLOCK):  # 5, 5:30, 6
            values[kinds == Kind.SHORT_CLOCK] /= 60
            return values, "min"
        if (both := _minutes_and_seconds(column, table)) is not None:
            return both, "s"
        values[filled] = fix_thousands(values[filled])
        if unit in (None, "min") and _is_minutes_point_seconds(values[filled]):
            warnings.append(f"Times such as 5.30 in {column} were read as 5 min 30 s.")
            return np.round(np.floor(values) * 60 + values % 1 * 100, 6), "s"
        return values, unit
    short = bool(np.any(kinds == Kind.SHORT_CLOCK) and np.all(kinds < Kind.CLOCK))
    bare = filled & (kinds < Kind.SHORT_CLOCK)
    values[bare] *= 60 if short else np.nan
    if np.any(kinds == Kind.DATE_TIME):
        values += DAY_S * _days(column, options.date_order)
    filled = ~np.isnan(values)
    values[filled] = _unwrap(values[filled], short, warnings)
    return values, options.time_unit if short else "s"


def time_unit_from_rise(
    times: Array, temperatures: Array, column: Column, warnings: list[str]
) -> str:
    """The only unit in which the rise has a realistic duration."""
    rise = rise_of(times, temperatures)
    span = times[-1] - times[0]
    if not rise.is_step:
        unit = "min" if span <= 60 else "s"
        warnings.append(
            f"The times in {column} have no unit, and there is no clear rise to indicate one. "
            f"Assumed {_NAMES[unit]}. To change this, give --time-unit."
        )
        return unit
    duration = rise.duration
    fits = {
        "s": _FASTEST_S <= duration <= _SLOWEST_S,
        # With a longer rise, the column may instead count readings taken every 10 or 15 s.
        "min": span <= 300 and 0.15 <= duration <= (5 if span <= 40 else 3),
        "ms": _FASTEST_S <= duration / 1000 <= _SLOWEST_S,
        "h": span < 5 and 25 <= duration * 3600 <= 300,
        "d": _FASTEST_S <= duration * DAY_S <= 300,
    }
    if not any(fits.values()):
        raise BadInput(
            f"The unit of the times in {column} is unclear: the middle half of the rise takes "
            f"{duration:.3g} units. Give --time-unit s or --time-unit min, or --interval-s if the "
            "column only counts the readings."
        )
    unit = next(unit for unit, fit in fits.items() if fit)
    if not column.is_clock:
        warnings.append(
            f"The times in {column} have no unit. Assumed {_NAMES[unit]}, in which the middle half "
            f"of the rise takes {duration * SECONDS_PER[unit]:.0f} s. To change this, give "
            "--time-unit."
        )
    elif unit == "min":
        warnings.append(
            f"The times in {column} were read as hours:minutes, from the speed of the rise. For "
            "minutes:seconds, give --time-unit s."
        )
    return unit


def scale_correction(
    times_s: Array, temperatures: Array, column: Column, warnings: list[str]
) -> float:
    """A correction factor for times whose stated unit makes the rise impossibly slow or fast."""
    rise = rise_of(times_s, temperatures)
    if not rise.is_step or _FASTEST_S / 2 <= rise.duration <= _SLOWEST_S:
        return 1.0
    if column.is_clock and rise.duration > _SLOWEST_S and not np.any(np.diff(times_s) % 300):
        # A spreadsheet turns a typed 5:30 into 05:30:00.
        warnings.append(f"The hours and minutes in {column} were read as minutes and seconds.")
        return 1 / 60
    warnings.append(
        f"The middle half of the rise takes {rise.duration:.3g} s according to {column}, but about "
        "a minute is normal. If the unit is wrong, give --time-unit."
    )
    return 1.0


def _minutes_and_seconds(column: Column, table: Table) -> Array | None:
    """A stopwatch reading written in two neighbouring columns."""
    near = {c.time_unit: c for c in table.columns if abs(c.number - column.number) <= 1}
    if "min" not in near or "s" not in near or column not in (near["min"], near["s"]):
        return None
    if near["s"].filled.max() >= 60 or np.any(near["min"].filled % 1):
        return None
    return 60 * near["min"].values + np.nan_to_num(near["s"].values)


def fix_thousands(values: Array) -> Array:
    """In 980, 990, 1,000, 1,010 the comma separates thousands, and is not a decimal mark."""
    for last in np.flatnonzero((values[:-1] >= 500) & (values[1:] < 1.5)):
        step = values[last] - values[last - 1]
        fixed = np.concatenate([values[: last + 1], np.round(values[last + 1 :] * 1000, 6)])
        steps = np.diff(fixed[last : last + 3])
        if np.all((steps > 0) & (steps <= 5 * step)):
            return fixed
    return values


def _is_minutes_point_seconds(values: Array) -> bool:
    """True for 5.00, 5.30, 6.00, 6.30. Decimal minutes would also include .6 to .9."""
    hundredths = np.round(values % 1 * 100, 6)
    return bool(
        values.max() < 100
        and np.all(hundredths < 60)
        and not np.any(hundredths % 5)
        and len(np.unique(np.floor(values[hundredths == 30]))) >= 2
        and np.any(hundredths == 0)
    )


def _days(column: Column, order: str | None) -> Array:
    """Each row's day. A run is short, so the date order that spans the fewest days is used."""
    dates = column.dates
    rows = [row for row, _ in dates]
    readings = []
    for candidate in [order] if order else ["ymd", "mdy", "dmy"]:
        days = np.array([_ordinal(date, candidate) for _, date in dates])
        if not np.isnan(days).all():
            readings.append((np.isnan(days).sum(), np.nanmax(days) - np.nanmin(days), days))
    if not readings:
        written = "/".join(map(str, dates[0][1]))
        raise BadInput(
            f"{written} in {column} is not a date{f' in the order {order}' if order else ''}. "
            "Correct it, or give --date-order mdy, dmy or ymd."
        )
    days = min(readings, key=lambda reading: reading[:2])[2]
    change = np.searchsorted(rows, np.arange(len(column.values)), side="right") - 1
    return np.asarray(days[np.maximum(change, 0)] - np.nanmin(days), np.float64)


def _ordinal(date: Date, order: str) -> float:
    fields = dict(zip("ymd" if date[0] > 99 else order, date, strict=True))
    year = fields["y"] + (2000 if fields["y"] < 100 else 0)
    try:
        return dt.date(year, fields["m"], fields["d"]).toordinal()
    except ValueError:
        return np.nan


def _unwrap(values: Array, short: bool, warnings: list[str]) -> Array:
    """Continue a clock past midnight, past 12 on a 12-hour clock, or past a stopwatch's hour."""
    steps = np.diff(values)
    if not steps.any():
        return values
    usual = float(np.median(np.abs(steps[steps != 0])))
    periods = [DAY_S, DAY_S / 2]
    if short:
        periods = [3600.0, 1440.0, 720.0] if usual <= 2 and values[0] > 2 else [3600.0]
    carried = np.zeros(len(steps))
    for period in periods:
        wraps = np.abs(np.abs(steps) - period) <= min(10 * usual, period / 20)
        carried[wraps] = -np.sign(steps[wraps]) * period
    shifts = np.flatnonzero(np.abs(np.abs(steps) - 3600) <= 1.5 * usual)
    if not short and usual <= 120 and len(shifts) == 1 and 0 < shifts[0] < len(steps) - 1:
        carried[shifts] = -np.sign(steps[shifts]) * 3600
        warnings.append("A clock jump of one hour, as for daylight saving time, was removed.")
    return np.asarray(values + np.concatenate([[0.0], np.cumsum(carried)]), np.float64)
