"""Chooses the time, bucket and jacket columns of each run."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from firmware.calorimetry.trace import Array
from firmware.errors import BadInput
from firmware.traces.tracefile.curve_shape import (
    SAME_SCALE,
    Rise,
    looks_like_time,
    plausible,
    rise_of,
)
from firmware.traces.tracefile.headers import Role
from firmware.traces.tracefile.interface import MIN_READINGS, RISE_ONLY, ReadOptions, quoted
from firmware.traces.tracefile.series import MAY_BE_BUCKET
from firmware.traces.tracefile.table import Column, Table

# A run with less than this share of the weight of the best one is taken for stray cells.
LEAST_WEIGHT_SHARE = 0.3


@dataclass(frozen=True)
class RunColumns:
    table: Table
    time: Column | None
    bucket: Column
    jacket: Column | None


def find_runs(table: Table, options: ReadOptions) -> list[RunColumns]:
    """The runs from left to right, chosen by the options, then the headings, then the shapes."""
    time = _find_column(table, options.time_column, "--time-column")
    bucket = _find_column(table, options.temperature_column, "--temperature-column")
    no_jacket = (options.jacket_column or "").casefold() == "none"
    jacket = None if no_jacket else _find_column(table, options.jacket_column, "--jacket-column")
    given = [column for column in (time, bucket, jacket) if column]
    if len(set(given)) < len(given):
        raise BadInput("--time-column, --temperature-column and --jacket-column must all differ.")
    free = [column for column in table.columns if column not in given]
    clocks = [column for column in free if _is_time(column)]
    if time or len(clocks) > 1 or options.interval_s:
        # A bucket that only drifts changes as evenly as a time column does.
        clocks = [column for column in clocks if not _only_drifts(column)]
    others = [column for column in free if column not in clocks]
    buckets = [bucket] if bucket else _buckets(others, table)
    if not (time or clocks or options.interval_s):
        raise BadInput(
            f"No time column was found among {_listing(table.columns)}. Name it with "
            f"--time-column, or give the seconds between readings with --interval-s. {RISE_ONLY}"
        )
    jackets = [] if no_jacket else [c for c in others if c.role is Role.JACKET]
    jackets = [column for column in jackets if column not in buckets]
    rising = [c.number for c in _heaviest(others) if len(clocks) > 1 and _is_step(c)]
    runs = []
    for column in buckets:
        own_time = None if options.interval_s else time or _own_time(table, column, clocks, rising)
        own_jacket = jacket or _own_jacket(column, buckets, jackets)
        runs.append(RunColumns(table, own_time, column, own_jacket))
    return runs


def weight(column: Column) -> float:
    """The evidence that a column holds a run: its smooth readings, its heading and its start."""
    smooth = np.count_nonzero(np.abs(np.diff(plausible(column.filled))) < 0.5) + 1
    if column.role in (Role.BUCKET, Role.TEMPERATURE):
        return 2.0 * smooth
    starts_late = np.isnan(column.values[: 2 + len(column.values) // 10]).all()
    return smooth / 2 if starts_late and not column.heading else float(smooth)


def is_derived(column: Column, bucket: Column) -> bool:
    """True for a column that is a partial copy of a headed one, or was calculated from it."""
    if bucket.role is Role.UNKNOWN or column.role is not Role.UNKNOWN:
        return False
    rows = np.flatnonzero(~np.isnan(column.values + bucket.values))
    if len(rows) < 0.8 * len(bucket.filled):
        return not column.heading
    terms = np.column_stack([bucket.values[rows], rows, np.ones(len(rows))])
    fitted = terms @ np.linalg.lstsq(terms, column.values[rows])[0]
    return bool(np.abs(fitted - column.values[rows]).max() < 0.001)


def other_curves(run: RunColumns) -> list[tuple[Column, bool]]:
    """The table's other rises, each with whether it only repeats the bucket in other units."""
    used = (run.time, run.bucket, run.jacket)
    others = [column for column in _heaviest(run.table.columns) if column not in used]
    return [
        (column, _is_conversion(column, run.bucket))
        for column in others
        if column.role in MAY_BE_BUCKET and _is_curve(column) and _is_step(column)
    ]


def _find_column(table: Table, name: str | None, option: str) -> Column | None:
    if name is None:
        return None
    wanted = name.strip().casefold()
    matches = (
        [column for column in table.columns if wanted in _numbers(column)]
        or [column for column in table.columns if column.heading.casefold() == wanted]
        or [c for c in table.columns if wanted in c.heading.casefold() and not wanted.isdigit()]
    )
    if len(matches) != 1:
        problem = "matches several columns" if matches else "matches no column of numbers"
        raise BadInput(
            f"{option} {quoted(name)} {problem}. Give the number of one of these: "
            f"{_listing(matches or table.columns)}."
        )
    return matches[0]


def _numbers(column: Column) -> list[str]:
    return [str(part.number) for part in column.parts]


def _is_time(column: Column) -> bool:
    values = column.filled
    if values.min() == values.max():
        return False
    if column.is_clock or column.role is Role.TIME:
        return True
    return column.role is Role.UNKNOWN and looks_like_time(values)


def _only_drifts(column: Column) -> bool:
    values = column.filled
    unnamed = column.role is Role.UNKNOWN and not column.is_clock
    return bool(unnamed and 5 < values.min() < 400 and np.ptp(values) < 3)


def _buckets(columns: list[Column], table: Table) -> list[Column]:
    # The only column beside the time is the bucket, even with a heading such as "water bath".
    alone = len(table.columns) <= 2 and len(columns) == 1
    roles = (*MAY_BE_BUCKET, Role.JACKET, Role.ROOM) if alone else MAY_BE_BUCKET
    possible = [column for column in columns if column.role in roles and not column.is_clock]
    rises = {column: rise for column in _heaviest(possible) if (rise := _rise(column))}
    if not rises:
        raise BadInput(
            f"No temperature column was found among {_listing(table.columns)}. Name it with "
            f"--temperature-column. {RISE_ONLY}"
        )
    if named := [column for column in rises if column.role is Role.BUCKET]:
        return _distinct(named)
    tallest = max((rise.height for rise in rises.values() if rise.is_step), default=0.0)
    if tallest:
        steps = [c for c, rise in rises.items() if rise.is_step and rise.height > 0.15 * tallest]
        steps = [column for column in steps if _is_curve(column)] or steps
        # Beside a column headed as a temperature, a rise at another level was calculated from it.
        levels = [np.median(c.filled) for c in steps if c.role is Role.TEMPERATURE]
        return _distinct([c for c in steps if not levels or _is_near(c, np.array(levels))])
    headed = [column for column in rises if column.role is Role.TEMPERATURE]
    moving = [column for column in headed or rises if np.ptp(column.filled) > 0]
    choices = _distinct(moving or headed or list(rises))
    if len(choices) > 1:
        raise BadInput(
            "No column shows the rise of a burn, and the temperature could be "
            f"{_listing(choices)}. Name it with --temperature-column."
        )
    return choices


def _heaviest(columns: list[Column]) -> list[Column]:
    """Omit the columns of stray cells, constants and calculations."""
    weights = {column: weight(column) for column in columns}
    varying = [c for c in columns if c.role in MAY_BE_BUCKET and np.ptp(c.filled) > 0]
    least = LEAST_WEIGHT_SHARE * max((weights[column] for column in varying), default=0.0)
    return [column for column in columns if weights[column] >= least]


def _is_near(column: Column, levels: Array) -> bool:
    return bool(np.abs(levels - np.median(column.filled)).min() < SAME_SCALE)


def _is_curve(column: Column) -> bool:
    """False for a flag that changes from 0 to 1."""
    return bool(np.mean(column.filled % 1 != 0) > 0.1)


def _is_step(column: Column) -> bool:
    return (rise := _rise(column)) is not None and rise.is_step


def _rise(column: Column) -> Rise | None:
    values = plausible(column.filled)
    values = values[~np.isnan(values)]
    if len(values) < MIN_READINGS:
        return None
    rows = np.arange(len(values), dtype=np.float64)
    # Manual readings are unevenly spaced, so use row numbers. The newest row may be first.
    both = rise_of(rows, values), rise_of(rows, values[::-1])
    return max(both, key=lambda rise: rise.height)


def _distinct(columns: list[Column]) -> list[Column]:
    """Omit any column that repeats another in other units or as a difference."""
    kept: list[Column] = []
    for column in sorted(columns, key=lambda c: not 5 < np.median(c.filled) < 45):
        if not any(_is_conversion(column, other) for other in kept):
            kept.append(column)
    return sorted(kept, key=lambda column: column.number)


def _is_conversion(column: Column, celsius: Column) -> bool:
    both = ~np.isnan(column.values + celsius.values)
    if not both.any():
        return False
    new, old = column.values[both], celsius.values[both]
    is_difference = abs(new[0]) < 0.5 and abs(old[0]) > 5
    forms = [old + 273.15, old + 273, old * 1.8 + 32]
    if is_difference:
        forms.append(old - np.median(old - new))
    return any(np.quantile(np.abs(new - form), 0.9) < 0.011 for form in forms)


def _own_time(table: Table, bucket: Column, clocks: list[Column], rising: list[int]) -> Column:
    """The best of the time columns, or of the nearest ones where each run has its own."""
    shared = {clock: np.count_nonzero(~np.isnan(clock.values + bucket.values)) for clock in clocks}
    clocks = [clock for clock in clocks if shared[clock] >= max(shared.values()) / 2]
    steps = sorted({bucket.number, *rising})
    before = [clock for clock in clocks if clock.number < bucket.number]
    after = [clock for clock in clocks if clock.number > bucket.number]
    if len(steps) > 1:
        if before and clocks[0].number < steps[0]:
            edge = max((n for n in steps if n < before[-1].number), default=0)
            clocks = [clock for clock in before if clock.number > edge]
        elif after:
            edge = min((n for n in steps if n > after[0].number), default=after[-1].number + 1)
            clocks = [clock for clock in after if clock.number < edge]
    curves = [c.number for c in table.columns if c.parts[0].may_be_temperature and c not in shared]
    is_time_first = min(clock.number for clock in shared) < min(curves, default=bucket.number)

    def rank(clock: Column) -> tuple[bool, tuple[bool, ...], bool, int]:
        low, high = sorted((clock.number, bucket.number))
        return (
            bool(shared[clock] >= 0.8 * max(shared.values())),
            _time_rank(clock),
            (clock.number < bucket.number) == is_time_first,
            -sum(low < number < high for number in curves),
        )

    return max(clocks, key=rank)


def _time_rank(column: Column) -> tuple[bool, ...]:
    values = column.filled
    steps = np.diff(values)
    return (
        bool(max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.75),
        column.is_clock or column.role is Role.TIME,
        bool(np.mean(steps != 0) > 0.8),
        column.time_unit is not None and not column.is_clock,
        column.is_clock,
        bool(np.mean(np.abs(steps) == 1) < 0.8),  # steps of 1 may be only a row count
        column.time_unit == "s",
        bool(values[0] == 0),
    )


def _own_jacket(bucket: Column, buckets: list[Column], jackets: list[Column]) -> Column | None:
    if len(jackets) == len(buckets):
        return jackets[buckets.index(bucket)]
    return min(jackets, key=lambda j: abs(j.number - bucket.number - 0.5), default=None)


def _listing(columns: list[Column]) -> str:
    return ", ".join(map(str, columns[:12])) + (", …" if len(columns) > 12 else "")
