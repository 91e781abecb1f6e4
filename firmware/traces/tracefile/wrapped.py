"""Joins the blocks of a table that is wrapped to fit a page, as in ISO 1928 E.1.1.

Blocks belong together if the times continue and the temperatures then make one curve. The order
of the columns within a block does not matter.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from firmware.calorimetry.trace import Array
from firmware.traces.tracefile.curve_shape import SAME_SCALE, is_one_curve, looks_like_time
from firmware.traces.tracefile.grid import Indices
from firmware.traces.tracefile.headers import Role, have_one_meaning
from firmware.traces.tracefile.interface import MIN_READINGS
from firmware.traces.tracefile.series import Series
from firmware.traces.tracefile.table import Table, shared_rows, stacked, tables_of
from firmware.traces.tracefile.times import fix_thousands
from firmware.traces.tracefile.untimed import joined_blocks, joined_downwards

_WIDEST_BLOCK = 12
_MOST_MISSING_STEPS, _MOST_MISSING_NAMED_STEPS = 6, 20
_LARGEST_DRIFT = 3.0
_SAMPLE = 20_000  # No table is wrapped in longer blocks.
_BUCKET_ROLES = (Role.BUCKET, Role.TEMPERATURE)

_Columns = dict[int, list[Series]]


def find_tables(series: list[Series], has_interval: bool) -> list[Table]:
    """Every table that the series make. With `has_interval`, blocks need no times."""
    _fix_thousands(series)
    free: _Columns = defaultdict(list)
    for each in series:
        if not each.is_labelled:
            free[each.position].append(each)
    tables = []
    for lead in sorted(series, key=lambda each: not _is_named_time(each)):
        if lead in free[lead.position] and _may_be_time(lead) and (found := _blocks(lead, free)):
            times, blocks = found
            tables.append(_in_time_order(times, blocks))
            for each in (each for block in blocks for each in block):
                free[each.position].remove(each)
    rest = [each for column in free.values() for each in column]
    if has_interval and not tables and (table := joined_blocks(rest)):
        tables.append(table)
        rest = [each for each in rest if each not in table.columns[0].parts]
    return [*tables, *tables_of(joined_downwards(rest))]


def _fix_thousands(series: list[Series]) -> None:
    """Correct times such as 1,200 in the grid. Only the blocks before them show what they mean."""
    by_heading = defaultdict(list)
    for each in series:
        if each.role is Role.TIME:
            by_heading[each.heading].append(each)
    for first, *rest in by_heading.values():
        if rest and max(each.values.max() for each in (first, *rest)) < 1000:
            cells = np.concatenate([each.cells for each in (first, *rest)])
            fixed = fix_thousands(first.grid.values[cells])
            if np.all(np.diff(fixed) >= 0):
                first.grid.values[cells] = fixed


def _is_named_time(series: Series) -> bool:
    return series.role is Role.TIME or series.is_clock


def _may_be_time(series: Series) -> bool:
    if len(series) < 2 or not (series.is_clock or series.role in (Role.TIME, Role.UNKNOWN)):
        return False
    values = series.values[:_SAMPLE]
    is_wide = np.ptp(values) > SAME_SCALE and looks_like_time(values)
    is_even = len(values) < 3 or not series.may_be_temperature or is_wide
    return bool(is_even and np.mean(np.diff(values) >= 0) >= 0.7)


def _blocks(lead: Series, free: _Columns) -> tuple[list[Series], list[list[Series]]] | None:
    """The time series that continue the `lead`, and the series of the block around each."""
    times, offsets = [lead], range(-_WIDEST_BLOCK, _WIDEST_BLOCK + 1)
    partners = {offset: [each] for offset in offsets if (each := _beside(lead, offset, free))}
    partners[0] = [lead]
    number = lead.position
    while (number := number + 1) <= times[-1].position + _WIDEST_BLOCK:
        for time in free[number]:
            if _starts_another_run(time, lead):
                number += 2 * _WIDEST_BLOCK
            elif _continues(times, time) and (kept := _linked(times[-1], time, partners, free)):
                times.append(time)
                partners = kept
    span = max(time.values.max() for time in times) - lead.values.min()
    if len(times) < 2 or (span < _LARGEST_DRIFT and not _is_named_time(lead)):
        return None
    # A column between two times can be taken for part of either block, so the better fit is kept.
    columns: dict[int, list[Series]] = {}
    for offset in sorted(partners, key=lambda at: (at != 0, _misfit(times, partners[at]))):
        if not any(part in column for column in columns.values() for part in partners[offset]):
            columns[offset] = partners[offset]
    return times, [
        list(block) for block in zip(*(columns[key] for key in sorted(columns)), strict=True)
    ]


def _starts_another_run(series: Series, lead: Series) -> bool:
    values = series.values[:2]
    if series.heading == lead.heading and np.array_equal(values, lead.values[:2]):
        return True
    return len(series) > 2 * len(lead) and values[0] == 0 < lead.values[0] and _may_be_time(series)


def _misfit(times: list[Series], parts: list[Series]) -> tuple[int, float]:
    """The number of cells that have no partner, and how far the values jump about."""
    pairs = zip(times, parts, strict=True)
    unpaired = sum(len(np.setxor1d(time.rows, part.rows)) for time, part in pairs)
    return unpaired, float(np.abs(np.diff(np.concatenate([each.values for each in parts]))).sum())


def _beside(time: Series, offset: int, free: _Columns) -> Series | None:
    """The series at this distance from a time series, if it has about the same rows."""
    near = (each for each in free.get(time.position + offset, ()) if len(each) >= len(time) / 2)
    return next((each for each in near if shared_rows(each, time) >= len(time.span) / 2), None)


def _continues(times: list[Series], second: Series) -> bool:
    """Whether a series has new, later times that follow on from some of the latest block's."""
    first = times[-1]
    is_few = len(second) < (MIN_READINGS if second.role is Role.UNKNOWN else 2)
    if shared_rows(first, second) < 1 or (is_few and not first.heading.endswith(second.heading)):
        return False  # another table, or a result such as "Mean"
    if not (_is_named_time(second) or second.role is Role.UNKNOWN):
        return False
    if first.is_clock != second.is_clock or not have_one_meaning(first.heading, second.heading):
        return False
    rows = _first_run_rows(first, second)
    old, new = (each.values[np.isin(each.rows, rows)] for each in (first, second))
    count = min(len(old), len(new))
    if len(old) < 2 or not count or np.mean(new[:count] > old[:count]) < 0.7:
        return False
    # Whole minutes repeat if the seconds have their own column.
    old, new = np.unique(old), new[np.diff(new, prepend=np.nan) != 0]
    steps = [float(np.median(np.diff(each))) for each in (old, new) if len(each) > 1] or [0.0]
    is_named = _is_named_time(first) and _is_named_time(second) and len(new) >= MIN_READINGS
    reach = _MOST_MISSING_NAMED_STEPS if is_named else _MOST_MISSING_STEPS
    earlier = np.concatenate([time.values[np.isin(time.rows, rows)] for time in times])
    gaps = new[:2, None] - old
    return bool(
        0 < max(steps) <= 12.5 * min(steps)
        and np.any((gaps >= 0) & (gaps <= reach * max(steps)))
        and np.isin(new[1:], earlier).sum() <= len(new) / 8
    )


def _linked(first: Series, second: Series, partners: _Columns, free: _Columns) -> _Columns:
    """The columns that continue beside the second time series, if one is a temperature."""
    kept = {0: [*partners[0], second]}
    width = second.position - first.position
    for offset, parts in partners.items():
        # All the times may come first, and then all the temperatures.
        if offset == 0 or 1 < width <= abs(offset):
            continue
        old, side = parts[-1], parts[-1].position - first.position
        # With headings to confirm it, the next block may have its columns in the opposite order.
        same, opposite = (_beside(second, at, free) for at in (side, -side))
        choices = [same, opposite] if opposite and opposite.heading == old.heading != "" else [same]
        fresh = [each for each in choices if each and each not in (*parts, *kept[0])]
        if new := next((each for each in fresh if _goes_on(first, old, second, each)), None):
            kept[offset] = [*parts, new]
        elif same and same in fresh and old.role in _BUCKET_ROLES and old.heading == same.heading:
            return {}
    curves = (parts for offset, parts in kept.items() if offset)
    return kept if any(_is_temperature(*parts[-2:]) for parts in curves) else {}


def _is_temperature(*parts: Series) -> bool:
    return all(each.may_be_temperature or each.role is Role.JACKET for each in parts)


def _goes_on(first: Series, old: Series, second: Series, new: Series) -> bool:
    """Whether the `new` values, at the `second` times, continue the `old` ones at the `first`."""
    if not have_one_meaning(old.heading, new.heading):
        return False
    if old.role is new.role and not (old.may_be_temperature or new.may_be_temperature):
        return old.role is not Role.UNKNOWN or bool(new.values[0] > old.values[0])
    rows = [np.intersect1d(_first_run_rows(first, second), each.rows) for each in (first, second)]
    times, values = (each.values for each in stacked([[first, old], [second, new]], rows).columns)
    halves = [each[~np.isnan(each)] for each in np.split(values, [len(rows[0])])]
    if not all(map(len, halves)):
        return False
    if _alternate(times, len(rows[0])):
        values = values[np.argsort(times, kind="stable")]
    is_near = abs(np.median(halves[0]) - np.median(halves[1])) < SAME_SCALE
    return bool(is_near or not _is_temperature(old, new)) and is_one_curve(
        values[~np.isnan(values)], halves
    )


def _alternate(times: Array, first_count: int) -> bool:
    """True if the first block has later times than the second: on each row, or on each page."""
    second_start = np.nanmin(times[first_count : first_count + 2], initial=np.inf)
    later = times[:first_count] > second_start
    return bool(later.sum() > 1 or later[-1:].any())


def _restarts(time: Series) -> Indices:
    """The rows at which another run starts, below the first."""
    values = time.values
    again = (values[1:-1] <= values[0]) & (values[2:] < values[:-2]) & (values[1:-1] < values[2:])
    return time.rows[1 + np.flatnonzero(again)]


def _first_run_rows(first: Series, second: Series) -> Indices:
    """The rows of two time series, in the run in which the second one starts."""
    rows, restarts = np.union1d(first.rows[:_SAMPLE], second.rows[:_SAMPLE]), _restarts(first)
    runs = np.searchsorted(restarts, rows, "right")
    return rows[np.flatnonzero(runs == np.searchsorted(restarts, second.span.start, "right"))]


def _in_time_order(times: list[Series], blocks: list[list[Series]]) -> Table:
    rows = [time.rows for time in times]
    table = stacked(blocks, rows)
    runs = np.searchsorted(_restarts(times[0]), np.concatenate(rows), "right")
    values = np.concatenate([time.values for time in times])
    first_count = np.count_nonzero(runs[: len(rows[0])] == 0)
    # Sorting would hide a mistyped time, so the order of the blocks is kept where it is right.
    keys = [values, runs] if _alternate(values[runs == 0], int(first_count)) else [runs]
    return table[np.lexsort(keys)]
