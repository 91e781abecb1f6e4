"""Joins series of temperatures that continue each other, and have no times of their own."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from firmware.traces.tracefile.curve_shape import SAME_SCALE, is_one_curve, meets
from firmware.traces.tracefile.headers import have_one_meaning
from firmware.traces.tracefile.interface import MIN_READINGS
from firmware.traces.tracefile.series import Series
from firmware.traces.tracefile.table import Table, rows_of, stacked


def joined_downwards(series: list[Series]) -> list[Series]:
    """For a chart, each period may have its own column, which starts where the last one ends."""
    joined: list[Series] = []
    for each in series:
        last = joined[-1] if joined else each
        if (
            each.position > last.position
            and abs(each.span.start - last.span.stop + 0.5) < 1
            and min(len(last), len(each)) >= MIN_READINGS
            and _is_temperature(last)
            and _is_temperature(each)
            and have_one_meaning(last.heading, each.heading)
            and meets(last.values, each.values)
        ):
            later = each.cells[each.rows >= last.span.stop]
            joined[-1] = replace(last, cells=np.concatenate([last.cells, later]))
        else:
            joined.append(each)
    return joined


def joined_blocks(series: list[Series]) -> Table | None:
    """Blocks side by side continue each other down each column, or along each row."""
    parts = sorted(filter(_is_temperature, series), key=lambda each: each.number)
    if len(parts) < 2:
        return None
    longest = max(parts, key=len)
    level = np.median(longest.values)
    parts = [
        each
        for each in parts
        if abs(each.span.start - longest.span.start) <= 1
        and abs(np.median(each.values) - level) < SAME_SCALE
        and (len(each) > len(longest) / 4 or each.number > longest.number)
        and have_one_meaning(longest.heading, each.heading)
    ]
    if len(parts) < 2:
        return None
    top = min(each.span.start for each in parts)
    if not any(each.values[0] % 1 for each in parts if each.span.start == top):
        top += 1  # a heading such as 0, 10, 20 seconds
    rows = [own[own >= top] for own in (rows_of([each]) for each in parts)]
    table = stacked([[each] for each in parts], rows)
    values = table.columns[0].values
    pieces = [each[~np.isnan(each)] for each in np.split(values, np.cumsum([*map(len, rows)])[:-1])]
    if not all(map(len, pieces)):
        return None
    order = np.argsort(np.concatenate(rows), kind="stable")
    along = values[order][~np.isnan(values[order])]
    if np.abs(np.diff(np.concatenate(pieces))).sum() < np.abs(np.diff(along)).sum():
        return table if all(meets(*pair) for pair in pairwise(pieces)) else None
    # Several probes in one bucket differ little, so they rise only from one row to the next.
    count = min(len(pieces[0]), len(pieces[-1]))
    within_rows = np.sum(pieces[-1][:count] - pieces[0][:count])
    is_wrapped = within_rows > 0.2 * np.ptp(along) and is_one_curve(along, pieces)
    return table[order] if is_wrapped else None


def _is_temperature(series: Series) -> bool:
    return series.may_be_temperature and not series.is_labelled and bool(np.any(series.values % 1))
