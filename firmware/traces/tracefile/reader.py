"""Reads a trace: finds the table, chooses its columns and units, and drops bad readings."""

from __future__ import annotations

import stat
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from firmware.calorimetry.trace import Array, Trace
from firmware.errors import BadInput
from firmware.traces.tracefile import row_order, temperatures, times
from firmware.traces.tracefile.cells import Kind
from firmware.traces.tracefile.columns import RunColumns, find_runs
from firmware.traces.tracefile.curve_shape import plausible
from firmware.traces.tracefile.headers import temperature_unit_of
from firmware.traces.tracefile.interface import MIN_READINGS, ReadOptions, TraceFile, printable
from firmware.traces.tracefile.outliers import find_outliers
from firmware.traces.tracefile.own_export import read_own_export
from firmware.traces.tracefile.readings import Readings, name_lines
from firmware.traces.tracefile.table import Table, read_table
from firmware.traces.tracefile.text_file import text_rows
from firmware.traces.tracefile.workbook import is_workbook, workbook_rows

MAX_BYTES = 100_000_000

_NO_OPTIONS = ReadOptions()


@dataclass(frozen=True)
class _Run:
    columns: RunColumns
    readings: Readings
    time_unit: str | None
    warnings: list[str]


def read_trace(path: Path, options: ReadOptions = _NO_OPTIONS) -> TraceFile:
    """Read one run from a text file or a spreadsheet. Raises `BadInput`."""
    try:
        table = _load(path, options)
        if export := read_own_export(table, options):
            return export
        runs = [
            run for found in find_runs(table, options) for run in _runs_in(table, found, options)
        ]
        return _to_trace_file(_choose_run(_join_wrapped(runs), options.run), table, options)
    except OSError as error:
        reason = error.strerror or "it cannot be read"
        raise BadInput(f"{printable(str(path))}: {reason}. Check the path.") from error
    except BadInput as error:
        raise BadInput(f"{printable(path.name)}: {error}") from error


def _load(path: Path, options: ReadOptions) -> Table:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise BadInput("This is a folder or a device. Name the file that contains the readings.")
    if status.st_size > MAX_BYTES:
        raise BadInput(
            f"The file is {status.st_size / 1e6:.1f} MB, which is over the limit of "
            f"{MAX_BYTES / 1e6:.0f} MB. Copy only the run that you need into a new file."
        )
    if is_workbook(path):
        return read_table(workbook_rows(path, options.sheet, MAX_BYTES), None)
    return read_table(text_rows(path, options), options.decimal)


def _runs_in(table: Table, columns: RunColumns, options: ReadOptions) -> list[_Run]:
    """The runs in one set of columns: several, if the time starts again further down."""
    warnings: list[str] = []
    time, bucket = columns.time, columns.bucket
    has_bucket = ~np.isnan(bucket.values)
    if time:
        values, unit = times.time_values(time, table, options, warnings)
    else:
        # A row whose reading is missing still counts as one interval.
        is_interval = np.any([~np.isnan(column.values) for column in table.columns], axis=0)
        is_interval |= bucket.kinds == Kind.TEXT
        intervals = np.where(is_interval, np.cumsum(is_interval) - 1.0, np.nan)
        values, unit = intervals * (options.interval_s or 1), "s"
    jacket = columns.jacket.values if columns.jacket else np.full(len(values), np.nan)
    has_time = ~np.isnan(values)
    rows = np.arange(len(values))
    complete = rows[has_time & has_bucket]
    _require_enough(len(complete))
    # A single value below the last complete row is a footer, or part of a longer run.
    incomplete = (has_time != has_bucket) & (rows < complete[-1])
    after = slice(complete[-1] + 1, complete[-1] + 2)
    incomplete[after] = has_time[after] & (bucket.kinds[after] == Kind.TEXT)
    readings = Readings(table.lines, values, plausible(bucket.values), plausible(jacket))
    reason = "the time or the temperature is missing or unreadable"
    readings.warn_of_dropping(incomplete, reason, warnings)
    readings = readings[complete]
    reason = "the temperature is a sensor's error code, or is far from all the others"
    readings = readings.without(np.isnan(readings.bucket), reason, warnings)
    _require_enough(len(readings))
    parts = row_order.stacked_runs(row_order.oldest_first(readings, warnings))
    return [_Run(columns, part, unit, list(warnings)) for part in parts]


def _join_wrapped(runs: list[_Run]) -> list[_Run]:
    """A printed table may continue one run in a second pair of columns, as ISO 1928 E.1.1 does."""
    joined = runs[:1]
    for run in runs[1:]:
        last, next_ = joined[-1].readings, run.readings
        gap = next_.times[0] - last.times[-1]
        follows = 0 < gap <= 2 * np.diff(last.times).max()
        jump = abs(next_.bucket[0] - last.bucket[-1])
        if follows and jump <= 0.05 + 3 * np.abs(np.diff(next_.bucket[:3])).max():
            note = f"The run continues in {run.columns.bucket}, so the parts were joined."
            warnings = [*joined[-1].warnings, *run.warnings, note]
            joined[-1] = replace(joined[-1], readings=last + next_, warnings=warnings)
        else:
            joined.append(run)
    return joined


def _choose_run(runs: list[_Run], number: int | None) -> _Run:
    if number is None and len(runs) == 1:
        return runs[0]
    if number is not None and number <= len(runs):
        return runs[number - 1]
    listing = "; ".join(
        f"{n}: {run.columns.bucket}, lines {run.readings.lines.min()} to {run.readings.lines.max()}"
        for n, run in enumerate(runs[:20], 1)
    )
    if len(runs) == 1:
        raise BadInput(f"The file contains only one run. Remove --run {number}.")
    side_by_side = len({run.columns.bucket for run in runs}) > 1
    advice = (
        "If one column is the jacket, name it with --jacket-column."
        if side_by_side
        else "If they are periods of one run with evenly spaced readings, give --interval-s."
    )
    raise BadInput(f"The file has {len(runs)} runs ({listing}). Choose one with --run. {advice}")


def _to_trace_file(run: _Run, table: Table, options: ReadOptions) -> TraceFile:
    columns, warnings = run.columns, run.warnings
    readings = row_order.in_order(run.readings, warnings)
    _require_enough(len(readings))
    temperatures.check_resolution(readings.bucket, columns.bucket)
    stated = columns.bucket.temperature_unit or temperature_unit_of(table.unaligned_heading)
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
        notes=table.notes,
    )


def _seconds(run: _Run, readings: Readings, options: ReadOptions) -> tuple[Array, str]:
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


def _jacket_c(run: _Run, readings: Readings, bucket_unit: str) -> Array | None:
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
            f"The jacket temperature is missing or wrong on {name_lines(readings.lines[~known])}, "
            "so it was interpolated."
        )
    return np.asarray(np.interp(readings.times, readings.times[known], values), np.float64)


def _require_enough(count: int) -> None:
    if count < MIN_READINGS:
        raise BadInput(
            f"Only {count} rows have both a time and a usable temperature, and at least "
            f"{MIN_READINGS} are needed. Check --time-column and --temperature-column."
        )
