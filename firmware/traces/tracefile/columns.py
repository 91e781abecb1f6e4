"""Chooses the time, bucket and jacket columns of each run."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from firmware.errors import BadInput
from firmware.traces.tracefile.curve_shape import Rise, looks_like_time, plausible, rise_of
from firmware.traces.tracefile.headers import Role
from firmware.traces.tracefile.interface import MIN_READINGS, ReadOptions, quoted
from firmware.traces.tracefile.table import Column, Table

_MAY_BE_BUCKET = (Role.BUCKET, Role.TEMPERATURE, Role.UNKNOWN)


@dataclass(frozen=True)
class RunColumns:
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
    if not given and not options.interval_s and (parts := _wrapped(clocks, others)):
        return parts
    buckets = [bucket] if bucket else _buckets(others, table)
    if not (time or clocks or options.interval_s):
        raise BadInput(
            f"No time column was found among {_listing(table.columns)}. Name it with "
            "--time-column, or give the seconds between readings with --interval-s."
        )
    jackets = [] if no_jacket else [c for c in others if c.role is Role.JACKET]
    jackets = [column for column in jackets if column not in buckets]
    rising = [c.number for c in others if len(clocks) > 1 and (r := _rise(c)) and r.is_step]
    runs = []
    for column in buckets:
        own_time = None if options.interval_s else time or _own_time(column, clocks, rising)
        runs.append(RunColumns(own_time, column, jacket or _own_jacket(column, buckets, jackets)))
    return runs


def _find_column(table: Table, name: str | None, option: str) -> Column | None:
    if name is None:
        return None
    wanted = name.strip().casefold()
    matches = (
        [column for column in table.columns if str(column.number) == wanted]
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


def _wrapped(clocks: list[Column], others: list[Column]) -> list[RunColumns]:
    """Pairs of columns in which each time column continues from the previous one."""
    beside = {column.number - 1: column for column in others if column.role in _MAY_BE_BUCKET}
    if len(clocks) < 2 or any(clock.number not in beside for clock in clocks):
        return []
    for first, second in pairwise(clocks):
        if not 0 < second.filled[0] - first.filled[-1] <= 2 * np.diff(first.filled).max():
            return []
    return [RunColumns(clock, beside[clock.number], None) for clock in clocks]


def _buckets(columns: list[Column], table: Table) -> list[Column]:
    # The only column beside the time is the bucket, even with a heading such as "water bath".
    alone = len(table.columns) == 2 and len(columns) == 1
    roles = (*_MAY_BE_BUCKET, Role.JACKET, Role.ROOM) if alone else _MAY_BE_BUCKET
    rises = {
        column: rise
        for column in columns
        if column.role in roles and not column.is_clock and (rise := _rise(column))
    }
    if not rises:
        raise BadInput(
            f"No temperature column was found among {_listing(table.columns)}. Name it with "
            "--temperature-column."
        )
    if named := [column for column in rises if column.role is Role.BUCKET]:
        return _distinct(named)
    tallest = max((rise.height for rise in rises.values() if rise.is_step), default=0.0)
    if tallest:
        steps = [c for c, rise in rises.items() if rise.is_step and rise.height > 0.15 * tallest]
        curves = [c for c in steps if np.mean(c.filled % 1 != 0) > 0.1]  # not a 0/1 flag
        return _distinct(curves or steps)
    headed = [column for column in rises if column.role is Role.TEMPERATURE]
    moving = [column for column in headed or rises if np.ptp(column.filled) > 0]
    choices = _distinct(moving or headed or list(rises))
    if len(choices) > 1:
        raise BadInput(
            "No column shows the rise of a burn, and the temperature could be "
            f"{_listing(choices)}. Name it with --temperature-column."
        )
    return choices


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


def _own_time(bucket: Column, clocks: list[Column], rising: list[int]) -> Column:
    """The best of the time columns, or of the nearest ones where each run has its own."""
    steps = sorted({bucket.number, *rising})
    before = [clock for clock in clocks if clock.number < bucket.number]
    after = [clock for clock in clocks if clock.number > bucket.number]
    if len(steps) > 1:
        if clocks[0].number < steps[0]:
            edge = max((n for n in steps if n < before[-1].number), default=0)
            clocks = [clock for clock in before if clock.number > edge]
        elif after:
            edge = min((n for n in steps if n > after[0].number), default=after[-1].number + 1)
            clocks = [clock for clock in after if clock.number < edge]
    return max(clocks, key=_time_rank)


def _time_rank(column: Column) -> tuple[bool, bool, bool, bool, bool, int]:
    values = column.filled
    steps = np.diff(values)
    return (
        column.is_clock or column.role is Role.TIME,
        bool(np.mean(steps != 0) > 0.8),
        column.time_unit is not None and not column.is_clock,
        column.is_clock,
        not np.all(np.abs(steps) == 1),  # steps of 1 may be only a row count
        column.time_unit == "s",
    )


def _own_jacket(bucket: Column, buckets: list[Column], jackets: list[Column]) -> Column | None:
    if len(jackets) == len(buckets):
        return jackets[buckets.index(bucket)]
    return min(jackets, key=lambda j: abs(j.number - bucket.number - 0.5), default=None)


def _listing(columns: list[Column]) -> str:
    return ", ".join(map(str, columns[:12])) + (", …" if len(columns) > 12 else "")
