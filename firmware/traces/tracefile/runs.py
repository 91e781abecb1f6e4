"""Takes the readings of each run from the tables, and chooses the run to read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from firmware.calorimetry.trace import Array
from firmware.errors import BadInput
from firmware.traces.tracefile import row_order, times
from firmware.traces.tracefile.cells import Kind
from firmware.traces.tracefile.columns import (
    LEAST_WEIGHT_SHARE,
    RunColumns,
    find_runs,
    is_derived,
    weight,
)
from firmware.traces.tracefile.curve_shape import first_on_curve, plausible, rise_of
from firmware.traces.tracefile.headers import Role
from firmware.traces.tracefile.interface import MIN_READINGS, RISE_ONLY, ReadOptions
from firmware.traces.tracefile.readings import Readings
from firmware.traces.tracefile.table import Table, name_range

_FEWEST_IN_A_CURVE = 8  # Beside a longer run, fewer readings are values picked from it.
_MAX_RUNS = 200
_NO_TABLE = (
    f"The file has no table of at least {MIN_READINGS} readings, each with a time and a "
    f"temperature. {RISE_ONLY}"
)


@dataclass(frozen=True)
class Run:
    columns: RunColumns
    readings: Readings
    time_unit: str | None
    warnings: list[str]


def choose_run(tables: list[Table], options: ReadOptions) -> Run:
    runs = _all_runs(tables, options)
    if options.run is not None and options.run <= len(runs):
        return runs[options.run - 1]
    if len(runs) == 1 and options.run is not None:
        raise BadInput(f"The file contains only one run. Remove --run {options.run}.")
    burns = [run for run in runs if len(runs) == 1 or _has_rise(run.readings)]
    burns = [run for run in burns if not any(_is_copy(run, other) for other in burns)]
    if len(burns) == 1 and options.run is None:
        return burns[0]
    listing = "; ".join(
        f"{n}: {run.columns.bucket}, {name_range(run.readings.places)}"
        for n, run in enumerate(runs[:20], 1)
    )
    side_by_side = len({run.columns.bucket for run in runs}) > 1
    advice = "If one column is the jacket, name it with --jacket-column. " * side_by_side
    raise BadInput(
        f"The file has {len(runs)} runs ({listing}). Choose one with --run. {advice}"
        "If they are parts of one run with evenly spaced readings, give --interval-s."
    )


def require_enough(count: int) -> None:
    if count < MIN_READINGS:
        raise BadInput(
            f"Only {count} rows have both a time and a usable temperature, and at least "
            f"{MIN_READINGS} are needed. Check --time-column and --temperature-column."
        )


def _all_runs(tables: list[Table], options: ReadOptions) -> list[Run]:
    """The runs in the order of the file. A table that is much smaller than another has none."""
    runs: list[Run] = []
    refusals: list[tuple[float, BadInput]] = []
    for table in tables:
        try:
            runs += [run for found in find_runs(table, options) for run in _runs_in(found, options)]
        except BadInput as error:
            curves = [c for c in table.columns if c.parts[0].may_be_temperature]
            refusals.append((max(map(weight, curves), default=0.0), error))
    del runs[_MAX_RUNS:]
    weights = [weight(run.columns.bucket) for run in runs]
    heaviest, refusal = max(refusals, key=lambda each: each[0], default=(0.0, BadInput(_NO_TABLE)))
    if not runs or max(weights) < LEAST_WEIGHT_SHARE * heaviest:
        raise refusal
    least = LEAST_WEIGHT_SHARE * max(weights)
    runs = [run for run, each in zip(runs, weights, strict=True) if each >= least]
    fewest = min(_FEWEST_IN_A_CURVE, max(len(run.readings) for run in runs) / 2)
    runs = [run for run in runs if len(run.readings) >= fewest]
    series = [run.columns.bucket.parts[0] for run in runs]
    places = [(sum(a.span.stop <= b.span.start for a in series), b.number) for b in series]
    return [runs[index] for index in sorted(range(len(runs)), key=places.__getitem__)]


def _is_copy(run: Run, other: Run) -> bool:
    """True for readings that were picked from another run, or calculated from it."""
    picked, whole = (each.readings.times + 1j * each.readings.bucket for each in (run, other))
    if len(picked) < 0.8 * len(whole) and np.isin(picked, whole).mean() > 0.9:
        return True
    ours, theirs = run.columns, other.columns
    shares_times = ours.table is theirs.table and ours.time is theirs.time
    return shares_times and is_derived(ours.bucket, theirs.bucket)


def _has_rise(readings: Readings) -> bool:
    """A table below a run may hold a fitted line or a copy of the fore-period."""
    rise = rise_of(np.arange(len(readings), dtype=np.float64), readings.bucket)
    return rise.is_step or rise.height > 0.5


def _runs_in(columns: RunColumns, options: ReadOptions) -> list[Run]:
    """The runs in one set of columns: several, if the time starts again further down."""
    warnings: list[str] = []
    table, time, bucket = columns.table, columns.time, columns.bucket
    if len(bucket.parts) > 1:
        blocks = len(bucket.parts)
        warnings.append(f"The run is in {blocks} blocks from {bucket}, which were joined.")
    if time:
        values, unit = times.time_values(time, table, options, warnings)
    else:
        values, unit = _intervals(columns) * (options.interval_s or 1), "s"
    jacket = columns.jacket.values if columns.jacket else np.full(len(values), np.nan)
    has_time, has_bucket = ~np.isnan(values), ~np.isnan(bucket.values)
    complete = np.flatnonzero(has_time & has_bucket)
    require_enough(len(complete))
    # Beyond the complete rows, a single value is a setting, a footer or part of a longer run.
    first, last = complete[[0, -1]]
    incomplete = has_time != has_bucket
    incomplete[:first] = values[:first] < values[first]
    incomplete[last + 1 :] = False
    after = slice(last + 1, last + 2)
    incomplete[after] = has_time[after] & (bucket.kinds[after] == Kind.TEXT)
    readings = Readings(table.places, values, plausible(bucket.values), plausible(jacket))
    reason = "the time or the temperature is missing or unreadable"
    readings.warn_of_dropping(incomplete, reason, warnings)
    readings = readings[complete]
    reason = "the temperature is a sensor's error code, or is far from all the others"
    readings = readings.without(np.isnan(readings.bucket), reason, warnings)
    require_enough(len(readings))
    parts = row_order.stacked_runs(row_order.oldest_first(readings, warnings))
    return [Run(columns, part, unit, list(warnings)) for part in parts]


def _intervals(columns: RunColumns) -> Array:
    """The number of intervals before each row. A row whose reading is missing counts as one."""
    bucket, table = columns.bucket, columns.table
    is_interval = np.ones(len(bucket.values), bool)
    rows = np.flatnonzero(~np.isnan(bucket.values))
    start = rows[first_on_curve(bucket.values[rows])]
    # Numbers above the curve are settings, unless a heading or the rest of their row says not.
    filled = np.sum([~np.isnan(column.values) for column in table.columns], axis=0)
    if len(table.columns) > 1:
        has_others = filled - ~np.isnan(bucket.values) >= max(np.median(filled[rows]) - 1, 1)
        is_interval[:start] = has_others[:start] & (bucket.kinds[:start] != Kind.EMPTY)
    elif bucket.role is Role.UNKNOWN:
        is_interval[:start] = False
    return np.where(is_interval, np.cumsum(is_interval) - 1.0, np.nan)
