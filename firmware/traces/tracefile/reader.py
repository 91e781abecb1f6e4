"""Reads a trace: cells, then series, then tables, then one run in seconds and °C.

Each step has its own module: `grid`, `series`, `wrapped`, `runs`, and `unused` for what is left.
"""

from __future__ import annotations

import stat
from dataclasses import replace
from pathlib import Path

import numpy as np

from firmware.calorimetry.trace import Array, Trace
from firmware.errors import BadInput
from firmware.traces.tracefile import row_order, temperatures, times
from firmware.traces.tracefile.grid import Grid, read_grid
from firmware.traces.tracefile.interface import ReadOptions, TraceFile, printable
from firmware.traces.tracefile.notes import Notes, notes_above
from firmware.traces.tracefile.outliers import find_outliers
from firmware.traces.tracefile.own_export import read_own_export
from firmware.traces.tracefile.readings import Readings
from firmware.traces.tracefile.runs import Run, choose_run, require_enough
from firmware.traces.tracefile.series import find_series
from firmware.traces.tracefile.table import name_places
from firmware.traces.tracefile.text_file import text_rows
from firmware.traces.tracefile.unused import unused_warnings
from firmware.traces.tracefile.workbook import is_workbook, workbook_rows
from firmware.traces.tracefile.wrapped import find_tables

MAX_BYTES = 100_000_000

_NO_OPTIONS = ReadOptions()


def read_trace(path: Path, options: ReadOptions = _NO_OPTIONS) -> TraceFile:
    """Read one run from a text file or a spreadsheet. Raises `BadInput`."""
    try:
        grid = _load(path, options)
        series = find_series(grid)
        tables = find_tables(series, options.interval_s is not None)
        for table in tables[:1]:
            if export := read_own_export(table, notes_above(table, grid).values, options):
                return export
        run = choose_run(tables, options)
        notes = notes_above(run.columns.table, grid)
        unused = unused_warnings(series, run, notes, options)
        run.warnings.extend(unused)
        return replace(_to_trace_file(run, notes, options), unused=tuple(unused))
    except OSError as error:
        reason = error.strerror or "it cannot be read"
        raise BadInput(f"{printable(str(path))}: {reason}. Check the path.") from error
    except BadInput as error:
        raise BadInput(f"{printable(path.name)}: {error}") from error


def _load(path: Path, options: ReadOptions) -> Grid:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise BadInput("This is a folder or a device. Name the file that contains the readings.")
    if status.st_size > MAX_BYTES:
        raise BadInput(
            f"The file is {status.st_size / 1e6:.1f} MB, which is over the limit of "
            f"{MAX_BYTES / 1e6:.0f} MB. Copy only the run that you need into a new file."
        )
    if is_workbook(path):
        return read_grid(workbook_rows(path, options.sheet, MAX_BYTES), None)
    return read_grid(text_rows(path, options), options.decimal)


def _to_trace_file(run: Run, notes: Notes, options: ReadOptions) -> TraceFile:
    columns, warnings = run.columns, run.warnings
    readings = row_order.in_order(run.readings, warnings)
    require_enough(len(readings))
    temperatures.check_resolution(readings.bucket, columns.bucket)
    stated = columns.bucket.temperature_unit or notes.temperature_unit
    unit = options.temperature_unit or temperatures.temperature_unit(
        readings.bucket, columns.bucket, stated, warnings
    )
    time_s, time_unit = _seconds(run, readings, options)
    bucket_c = temperatures.to_celsius(readings.bucket, unit)
    readings = replace(readings, times=time_s, bucket=bucket_c)
    bad = find_outliers(readings.times, readings.bucket)
    readings = readings.without(bad, "the reading is off the curve, probably mistyped", warnings)
    jacket_c = _jacket_c(run, readings, unit)
    return TraceFile(
        trace=Trace(readings.times.copy(), readings.bucket.copy(), jacket_c),
        time_column=str(columns.time or f"none; a reading every {options.interval_s:g} s"),
        temperature_column=str(columns.bucket),
        jacket_column=None if jacket_c is None else str(columns.jacket),
        time_unit=time_unit,
        temperature_unit=unit,
        warnings=tuple(warnings),
        notes=notes.values,
    )


def _seconds(run: Run, readings: Readings, options: ReadOptions) -> tuple[Array, str]:
    column, unit = run.columns.time, run.time_unit
    if column is None:
        return readings.times, "s"
    check = unit is not None and options.time_unit is None
    unit = unit or times.time_unit_from_rise(readings.times, readings.bucket, column, run.warnings)
    time_s = readings.times * times.SECONDS_PER[unit]
    # Serial dates and Unix times are date-times too.
    if column.is_clock or unit == "d" or time_s[0] > 1e9:
        time_s = np.round(time_s - time_s[0], 3 if unit == "d" else 6)
    if check:
        time_s = time_s * times.scale_correction(time_s, readings.bucket, column, run.warnings)
    if np.any(np.diff(time_s) <= 0):
        raise BadInput(f"The values in {column} are too close to be times. Give --time-column.")
    return time_s, unit


def _jacket_c(run: Run, readings: Readings, bucket_unit: str) -> Array | None:
    column = run.columns.jacket
    if column is None:
        return None
    known = ~np.isnan(readings.jacket)
    if known.sum() < 2:
        run.warnings.append(f"The jacket, {column}, has no usable readings and was ignored.")
        return None
    values = temperatures.to_celsius(readings.jacket[known], column.temperature_unit or bucket_unit)
    outliers = find_outliers(readings.times[known], values)
    known[known], values = ~outliers, values[~outliers]
    if not known.all():
        run.warnings.append(
            "The jacket temperature is missing or wrong on "
            f"{name_places(readings.places[~known])}, so it was interpolated."
        )
    return np.asarray(np.interp(readings.times, readings.times[known], values), np.float64)
