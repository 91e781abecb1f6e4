"""Finds the numbers in a file that look like readings but are not part of the run."""

from __future__ import annotations

import numpy as np

from firmware.errors import BadInput
from firmware.traces.tracefile.columns import RunColumns, other_curves
from firmware.traces.tracefile.grid import Grid, Indices
from firmware.traces.tracefile.headers import Role
from firmware.traces.tracefile.interface import ReadOptions
from firmware.traces.tracefile.notes import Notes
from firmware.traces.tracefile.readings import Readings
from firmware.traces.tracefile.runs import Run
from firmware.traces.tracefile.series import Series
from firmware.traces.tracefile.table import name_range, place_of

_NEAR = 3.0  # If only the fore-period was read, the rest of the run is about this much warmer.
_COLUMNS_NAMED = 4
_FEWEST_TIMES = 8  # Fewer numbers may go up like times by chance.


def unused_warnings(
    series: list[Series], run: Run, notes: Notes, options: ReadOptions
) -> list[str]:
    """Raises `BadInput` if the unused numbers look like the run's own fore-period."""
    grid, bucket = series[0].grid, run.readings.bucket
    cells = _unused_cells(series, run.columns, run.readings, notes.lines)
    if len(cells) == 0:
        return []
    where = _describe(grid, cells)
    is_chosen = options.run is not None or options.temperature_column is not None
    starts_rising = len(bucket) > 4 and bucket[2] - bucket[0] > max(0.2, 0.1 * np.ptp(bucket))
    before = np.abs(grid.values[cells] - bucket[0] + 1.2) < 1.25
    if starts_rising and np.count_nonzero(before) > 3 and not is_chosen:
        raise BadInput(
            f"The run in {run.columns.bucket} has no fore-period, and the times of other readings "
            f"do not lead up to it: {where}. Make the times continue through all the periods, or "
            "give --interval-s if the readings are evenly spaced. To ignore them, give --run 1."
        )
    return [f"Some numbers look like readings but were not used: {where}."]


def _unused_cells(
    series: list[Series], columns: RunColumns, readings: Readings, note_lines: list[int]
) -> Indices:
    """The cells, in the grid, that are near the run's temperatures or make another rise."""
    grid, table = series[0].grid, columns.table
    unused = np.zeros(len(grid.values), bool)
    low, high = readings.bucket.min() - _NEAR, readings.bucket.max() + _NEAR
    for each in series:
        values = each.values
        is_constant = len(values) > 3 and np.ptp(values) == 0
        is_stray = len(each) < _FEWEST_TIMES and each.role is Role.UNKNOWN and not each.is_clock
        if (each.may_be_temperature or is_stray) and not is_constant:
            unused[each.cells[(values >= low) & (values <= high)]] = True
    for column, repeats_bucket in other_curves(columns):
        unused[column.cells[column.cells >= 0]] = not repeats_bucket
    rows = np.flatnonzero(np.isin(table.places, readings.places[[0, -1]]))
    for used in (columns.time, columns.jacket):
        for part in used.parts if used else ():
            unused[part.cells] = False
    # A reading that was dropped between the first and the last has its own warning.
    cells = columns.bucket.cells[rows[0] : rows[-1] + 1]
    unused[cells[cells >= 0]] = False
    found = np.flatnonzero(unused)
    return found[~np.isin((grid.columns if grid.across else grid.rows)[found], note_lines)]


def _describe(grid: Grid, cells: Indices) -> str:
    """For example "4 in column 3 (lines 8 to 11)"."""
    numbers = np.unique(grid.columns[cells])
    parts = []
    for number in numbers[:_COLUMNS_NAMED].tolist():
        rows = grid.rows[cells[grid.columns[cells] == number]].astype(np.int64)
        where = name_range(place_of(rows, 0, grid.across))
        parts.append(f"{len(rows)} in {'line' if grid.across else 'column'} {number} ({where})")
    more = np.count_nonzero(grid.columns[cells] > numbers[:_COLUMNS_NAMED][-1])
    return ", ".join(parts) + (f" and {more} more" if more else "")
