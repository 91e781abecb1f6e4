"""Joins the blocks of a table that is wrapped to fit a page, as in ISO 1928 E.1.1.

Blocks belong together if the times continue and the temperatures then make one curve. The order
of the columns within a block does not matter.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise

import numpy as np

from firmware.calorimetry.trace import Array
from firmware.traces.tracefile.curve_shape import looks_like_time, without_spikes
from firmware.traces.tracefile.grid import Indices
from firmware.traces.tracefile.headers import Role, have_one_meaning
from firmware.traces.tracefile.interface import MIN_READINGS
from firmware.traces.tracefile.series import Series
from firmware.traces.tracefile.table import Table, rows_of, shared_rows, stacked, tables_of

_WIDEST_BLOCK = 12
_MOST_MISSING_STEPS = 6
_LARGEST_RISE = 12.0  # also in °F
_LARGEST_DRIFT = 3.0
_FEWEST_WITH_A_TYPING_ERROR = 7

_Columns = dict[int, list[Series]]


def find_tables(series: list[Series], has_interval: bool) -> list[Table]:
    """Every table that the series make. With `has_interval`, blocks need no times."""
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
    if has_interval and not tables and (table := _joined_temperatures(rest)):
        tables.append(table)
        rest = [each for each in rest if each not in table.columns[0].parts]
    return [*tables, *tables_of(rest)]


def _is_named_time(series: Series) -> bool:
    return series.role is Role.TIME or series.is_clock


def _may_be_time(series: Series) -> bool:
    if len(series) < 2 or not (series.is_clock or series.role in (Role.TIME, Role.UNKNOWN)):
        return False
    values = series.values[:1000]
    is_even = len(values) < 4 or _is_named_time(series) or looks_like_time(values)
    return bool(is_even and np.mean(np.diff(values) > 0) >= 0.7)


def _blocks(lead: Series, free: _Columns) -> tuple[list[Series], list[list[Series]]] | None:
    """The time series that continue the `lead`, and the series of the block around each."""
    times, offsets = [lead], range(-_WIDEST_BLOCK, _WIDEST_BLOCK + 1)
    partners = {offset: [each] for offset in offsets if (each := _beside(lead, offset, free))}
    number = lead.position
    while (number := number + 1) <= times[-1].position + _WIDEST_BLOCK:
        for time in free[number]:
            if time.heading == lead.heading and np.array_equal(time.values[:2], lead.values[:2]):
                number += 2 * _WIDEST_BLOCK  # Another run starts here.
            elif _continues(times, time) and (kept := _linked(times[-1], time, partners, free)):
                times.append(time)
                partners = kept
    span = max(time.values.max() for time in times) - lead.values.min()
    if len(times) < 2 or (span < _LARGEST_DRIFT and not _is_named_time(lead)):
        return None
    # A column between two times can be taken for part of either block, so the better fit is kept.
    columns: dict[int, list[Series]] = {}
    for offset in sorted(partners, key=lambda offset: _misfit(times, partners[offset])):
        if not any(part in column for column in columns.values() for part in partners[offset]):
            columns[offset] = partners[offset]
    return times, [
        list(block) for block in zip(*(columns[key] for key in sorted(columns)), strict=True)
    ]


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
    if is_few and not first.heading.endswith(second.heading):
        return False  # a result such as "Mean"
    if first.is_clock != second.is_clock:
        return False
    rows = _first_run_rows(first, second)
    old, new = (each.values[np.isin(each.rows, rows)] for each in (first, second))
    count = min(len(old), len(new))
    if len(old) < 2 or not count or np.mean(new[:count] > old[:count]) < 0.7:
        return False
    steps = [float(np.median(np.diff(each))) for each in (old, new) if len(each) > 1]
    earlier = np.concatenate([time.values[np.isin(time.rows, rows)] for time in times])
    gaps = new[:2, None] - old
    return bool(
        0 < max(steps) <= 12.5 * min(steps)
        and np.any((gaps >= 0) & (gaps <= _MOST_MISSING_STEPS * max(steps)))
        and np.isin(new[1:], earlier).sum() <= len(new) / 8
    )


def _linked(first: Series, second: Series, partners: _Columns, free: _Columns) -> _Columns:
    """The columns that continue beside the second time series, if one is a temperature."""
    kept, has_temperature = {}, False
    rows = _first_run_rows(first, second)
    for offset, parts in partners.items():
        old, new = parts[-1], _beside(second, offset, free)
        if not new or abs(offset) >= second.position - first.position:
            continue
        if offset == 0:
            kept[offset] = [*parts, second]
            continue
        if not have_one_meaning(old.heading, new.heading):
            continue
        own_rows = [np.intersect1d(rows, each.rows) for each in (first, second)]
        table = stacked([[first, old], [second, new]], own_rows)
        times, values = (column.values for column in table.columns)
        halves = [each[~np.isnan(each)] for each in np.split(values, [len(own_rows[0])])]
        if not all(map(len, halves)):
            continue
        is_near = abs(np.median(halves[0]) - np.median(halves[1])) < _LARGEST_RISE
        is_temperature = old.may_be_temperature and new.may_be_temperature
        if _alternate(times, len(own_rows[0])):
            values = values[np.argsort(times, kind="stable")]
        if _is_one_curve(values[~np.isnan(values)], halves) and (is_near or not is_temperature):
            kept[offset] = [*parts, new]
            has_temperature |= is_temperature or old.role is Role.JACKET
        elif is_temperature and old.role is not Role.UNKNOWN and old.heading == new.heading:
            return {}
    return kept if has_temperature else {}


def _is_one_curve(joined: Array, parts: list[Array]) -> bool:
    """Readings of different runs, when put together, fall by much more than each run does."""

    def fall(values: Array) -> float:
        return float(-np.minimum(np.diff(values), 0).sum())

    if min(map(len, parts)) > _FEWEST_WITH_A_TYPING_ERROR:
        joined, parts = without_spikes(joined), [*map(without_spikes, parts)]
    bends = np.concatenate([np.abs(np.diff(part, 2)) for part in parts] + [np.zeros(1)])
    noise = min(float(np.quantile(bends, 0.4)), 0.02)
    return fall(joined) <= 0.2 + sum(map(fall, parts)) + noise * len(joined)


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
    rows, restarts = np.union1d(first.rows, second.rows), _restarts(first)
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


def _joined_temperatures(series: list[Series]) -> Table | None:
    """Blocks without times continue each other down each column, or along each row."""
    parts = [each for each in series if each.may_be_temperature and np.any(each.values % 1)]
    if len(parts) < 2:
        return None
    longest = max(parts, key=len)
    level = np.median(longest.values)
    parts = [
        each
        for each in sorted(parts, key=lambda each: each.number)
        if abs(each.span.start - longest.span.start) <= 1
        and abs(np.median(each.values) - level) < _LARGEST_RISE
        and (len(each) > len(longest) / 4 or each.number > longest.number)
        and have_one_meaning(longest.heading, each.heading)
    ]
    if len(parts) < 2:
        return None
    rows = [rows_of([each]) for each in parts]
    if not any(each.values[0] % 1 for each in parts):  # a heading such as 0, 10, 20 seconds
        rows = [own[1:] for own in rows]
    table = stacked([[each] for each in parts], rows)
    values = table.columns[0].values
    pieces = [each[~np.isnan(each)] for each in np.split(values, np.cumsum([*map(len, rows)])[:-1])]
    if not all(map(len, pieces)):
        return None
    order = np.argsort(np.concatenate(rows), kind="stable")
    along = values[order][~np.isnan(values[order])]
    if np.abs(np.diff(np.concatenate(pieces))).sum() < np.abs(np.diff(along)).sum():
        return table if all(_meets(*pair) for pair in pairwise(pieces)) else None
    # Several probes in one bucket differ little, so they rise only from one row to the next.
    count = min(map(len, pieces))
    within_rows = np.sum(pieces[-1][:count] - pieces[0][:count])
    is_wrapped = within_rows > 0.2 * np.ptp(along) and _is_one_curve(along, pieces)
    return table[order] if is_wrapped else None


def _meets(first: Array, second: Array) -> bool:
    """Whether the second series starts where the first ends. The burn may start between them."""
    steps = np.abs(np.concatenate([np.diff(first[-4:]), np.diff(second[:4]), [0.0]]))
    return bool(-0.02 - 2 * steps.max() <= second[0] - first[-1] <= 0.02 + 6 * steps.max())
