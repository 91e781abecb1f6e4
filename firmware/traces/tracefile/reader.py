"""Read a trace: find the table, choose its columns, settle the units, drop what is wrong."""

from __future__ import annotations

import stat
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from firmware.calorimetry.trace import Array, Trace
from firmware.errors import BadInput
from firmware.traces.tracefile import order, temperatures, times
from firmware.traces.tracefile.cells import Kind
from firmware.traces.tracefile.columns import RunColumns, find_runs
from firmware.traces.tracefile.headers import temperature_unit_of
from firmware.traces.tracefile.model import MIN_READINGS, ReadOptions, TraceFile, printable
from firmware.traces.tracefile.readings import Readings, name_lines
from firmware.traces.tracefile.recorded import as_recorded
from firmware.traces.tracefile.shape import plausible
from firmware.traces.tracefile.table import Table, read_table
from firmware.traces.tracefile.text import text_rows
from firmware.traces.tracefile.typos import mistyped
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
        if recorded := as_recorded(table, options):
            return recorded
        runs = [run for found in find_runs(table, options) for run in _runs(table, found, options)]
        return _finish(_chosen(_join_wrapped(runs), options.run), table, options)
    except OSError as error:
        reason = error.strerror or "it cannot be read"
        raise BadInput(f"{printable(str(path))}: {reason}. Check the path.") from error
    except BadInput as error:
        raise BadInput(f"{printable(path.name)}: {error}") from error


def _load(path: Path, options: ReadOptions) -> Table:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise BadInput("This is not an ordinary file. Name the file that holds the readings.")
    if status.st_size > MAX_BYTES:
        raise BadInput(
            f"The file has {status.st_size / 1e6:.1f} MB, over the limit of "
            f"{MAX_BYTES / 1e6:.0f} MB. Copy the one run into a new file."
        )
    if is_workbook(path):
        return read_table(workbook_rows(path, options.sheet, MAX_BYTES), None)
    return read_table(text_rows(path, options), options.decimal)


def _runs(table: Table, columns: RunColumns, options: ReadOptions) -> list[_Run]:
    """The runs in one set of columns: several, if the time starts again further down."""
    warnings: list[str] = []
    time, bucket = columns.time, columns.bucket
    has_bucket = ~np.isnan(bucket.values)
    if time:
        values, unit = times.time_values(time, table, options, warnings)
    else:
        # A reading that is missing from its row still took its turn.
        is_turn = np.any([~np.isnan(column.values) for column in table.columns], axis=0)
        is_turn |= bucket.kinds == Kind.TEXT
        values = np.where(is_turn, np.cumsum(is_turn) - 1.0, np.nan) * (options.interval_s or 1)
        unit = "s"
    jacket = columns.jacket.values if columns.jacket else np.full(len(values), np.nan)
    has_time = ~np.isnan(values)
    rows = np.arange(len(values))
    complete = rows[has_time & has_bucket]
    _require(len(complete))
    # Below the last complete row, a lone value is a footer or another run's longer tail.
    halves = (has_time != has_bucket) & (rows < complete[-1])
    after = slice(complete[-1] + 1, complete[-1] + 2)
    halves[after] = has_time[after] & (bucket.kinds[after] == Kind.TEXT)
    readings = Readings(table.lines, values, plausible(bucket.values), plausible(jacket))
    if halves.any():
        warnings.append(
            f"Dropped {name_lines(table.lines[halves])}: "
            "the time or the temperature is missing or unreadable."
        )
    readings = readings[complete]
    reason = "the temperature is a sensor's error value, or far from all the others"
    readings = readings.without(np.isnan(readings.bucket), reason, warnings)
    _require(len(readings))
    parts = order.stacked_runs(order.oldest_first(readings, warnings))
    return [_Run(columns, part, unit, list(warnings)) for part in parts]


def _join_wrapped(runs: list[_Run]) -> list[_Run]:
    """A printed table may carry one run on in a second pair of columns, as ISO 1928 E.1.1 does."""
    joined = runs[:1]
    for run in runs[1:]:
        last, next_ = joined[-1].readings, run.readings
        gap = next_.times[0] - last.times[-1]
        follows = 0 < gap <= 2 * np.diff(last.times).max()
        leap = abs(next_.bucket[0] - last.bucket[-1])
        if follows and leap <= 0.05 + 3 * np.abs(np.diff(next_.bucket[:3])).max():
            note = f"The run carries on in {run.columns.bucket}; the parts were joined."
            warnings = [*joined[-1].warnings, *run.warnings, note]
            joined[-1] = replace(joined[-1], readings=last + next_, warnings=warnings)
        else:
            joined.append(run)
    return joined


def _chosen(runs: list[_Run], number: int | None) -> _Run:
    if number is None and len(runs) == 1:
        return runs[0]
    if number is not None and number <= len(runs):
        return runs[number - 1]
    listing = "; ".join(
        f"{n}: {run.columns.bucket}, lines {run.readings.lines.min()} to {run.readings.lines.max()}"
        for n, run in enumerate(runs[:20], 1)
    )
    if len(runs) == 1:
        raise BadInput(f"--run {number} was given, but the file holds one run. Leave it out.")
    side_by_side = len({run.columns.bucket for run in runs}) > 1
    advice = (
        "If one column is the jacket, name it with --jacket-column."
        if side_by_side
        else "If they are periods of one run, read at even steps, give --interval-s."
    )
    raise BadInput(f"The file holds {len(runs)} runs ({listing}). Choose one with --run. {advice}")


def _finish(run: _Run, table: Table, options: ReadOptions) -> TraceFile:
    columns, warnings = run.columns, run.warnings
    readings = order.in_order(run.readings, warnings)
    _require(len(readings))
    temperatures.check_resolution(readings.bucket, columns.bucket)
    stated = columns.bucket.temperature_unit or temperature_unit_of(table.loose_heading)
    unit = options.temperature_unit or temperatures.temperature_unit(
        readings.bucket, columns.bucket, stated, warnings
    )
    time_s, time_unit = _seconds(run, readings, options)
    readings = replace(
        readings, times=time_s, bucket=temperatures.to_celsius(readings.bucket, unit)
    )
    bad = mistyped(readings.times, readings.bucket)
    readings = readings.without(bad, "the reading is off the curve, and looks mistyped", warnings)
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
        time_s = time_s * times.checked_scale(time_s, readings.bucket, column, run.warnings)
    if np.any(np.diff(time_s) <= 0):
        raise BadInput(f"The steps in {column} are too small for times. Name the --time-column.")
    return time_s, unit


def _jacket_c(run: _Run, readings: Readings, bucket_unit: str) -> Array | None:
    column = run.columns.jacket
    if column is None:
        return None
    known = ~np.isnan(readings.jacket)
    if known.sum() < 2:
        run.warnings.append(f"The jacket, {column}, has no usable readings and was left out.")
        return None
    values = temperatures.to_celsius(readings.jacket[known], column.temperature_unit or bucket_unit)
    slips = mistyped(readings.times[known], values)
    known[known] = ~slips
    if not known.all():
        run.warnings.append(
            f"The jacket temperature is missing or wrong on {name_lines(readings.lines[~known])}; "
            "it was interpolated."
        )
    return np.asarray(np.interp(readings.times, readings.times[known], values[~slips]), np.float64)


def _require(count: int) -> None:
    if count < MIN_READINGS:
        raise BadInput(
            f"Only {count} rows hold both a time and a usable temperature; at least "
            f"{MIN_READINGS} are needed. Check --time-column and --temperature-column."
        )
