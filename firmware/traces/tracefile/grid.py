"""Holds the filled cells of a file, turned so that each series of readings runs down a column."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from firmware.calorimetry.trace import Array
from firmware.traces.tracefile.cells import Date, Kind, parse_cell
from firmware.traces.tracefile.curve_shape import LEAST_TIME_STEP
from firmware.traces.tracefile.headers import regroup
from firmware.traces.tracefile.text_file import Row

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

_HEAD_LINES = 1000
_MAX_TEXTS = 50_000
_MAX_TEXT_CHARS = 200
_MAX_WIDTH = 256
_MAX_WIDE_CELLS = 200_000


@dataclass(frozen=True)
class Grid:
    """One entry for each filled cell, so the memory does not depend on the shape of the table.

    Rows and columns count from 1. If `across`, each column here is a line of the file.
    """

    rows: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    kinds: NDArray[np.uint8]
    values: Array  # NaN where the cell holds none
    date_ids: NDArray[np.uint32]  # an index into `dates`, or 0; empty in a file with no dates
    dates: list[Date | None]
    texts: dict[tuple[int, int], str]  # the words that may be headings, by row and column
    head: list[Row]  # the first lines that may be notes
    across: bool = False

    @cached_property
    def rows_of_words(self) -> set[int]:
        """The rows that have words and no numbers."""
        rows = [row for row, _ in self.texts]
        return set(np.setdiff1d(rows, self.rows[self.kinds >= Kind.NUMBER]).tolist())


def read_grid(rows: Iterable[Row], decimal: str | None) -> Grid:
    lines, columns, date_ids = array("I"), array("I"), array("I")
    kinds, values = array("B"), array("d")
    dates: dict[Date | None, int] = {None: 0}
    texts: dict[tuple[int, int], str] = {}
    head: list[Row] = []
    wordy: list[Row] = []
    wide_cells = 0
    for row in rows:
        # Only a table that runs across is wider, and it has few rows.
        cells = row.cells if wide_cells < _MAX_WIDE_CELLS else row.cells[:_MAX_WIDTH]
        wide_cells += max(len(cells) - _MAX_WIDTH, 0)
        numbers = words = 0
        for column, text in enumerate(cells if row.comment is None else (), 1):
            kind, value, date = parse_cell(text, decimal)
            if kind:
                numbers += kind >= Kind.NUMBER
                words += kind == Kind.TEXT
                lines.append(row.line)
                columns.append(column)
                kinds.append(kind)
                values.append(value)
                date_ids.append(dates.setdefault(date, len(dates)) if date else 0)
        if numbers and wordy:
            for above in wordy[-3:]:
                _regroup_heading(above, cells, above is wordy[-1], texts)
            wordy.clear()
        if (words or row.comment is not None) and len(texts) < _MAX_TEXTS:
            if row.line <= _HEAD_LINES or words >= numbers:
                texts.update(_words_in(row, numbers))
            if row.line <= _HEAD_LINES:
                head.append(row._replace(cells=row.cells[:_MAX_WIDTH]))
            if row.space_separated and not numbers:
                wordy = [*wordy[-2:], row]
    grid = Grid(
        rows=np.frombuffer(lines, np.uint32),
        columns=np.frombuffer(columns, np.uint32),
        kinds=np.frombuffer(kinds, np.uint8),
        values=np.frombuffer(values, np.float64),
        date_ids=np.frombuffer(date_ids if len(dates) > 1 else b"", np.uint32),
        dates=list(dates),
        texts=texts,
        head=head,
    )
    if not _runs_across(grid):
        return grid
    turned = {(column, line): text for (line, column), text in texts.items()}
    return replace(grid, rows=grid.columns, columns=grid.rows, texts=turned, across=True)


def _words_in(row: Row, numbers: int) -> dict[tuple[int, int], str]:
    """A note, such as `Mass: 1 g`, is no heading."""
    if row.comment is not None and re.search(r"[:=]\s", row.comment):
        return {}
    cells = [cell.strip() for cell in row.cells[:_MAX_WIDTH]]
    keys = [index for index, cell in enumerate(cells) if cell.endswith((":", "="))]
    if len(keys) == 1 and numbers < 3:
        del cells[keys[0] :]
    return {
        (row.line, column): cell[:_MAX_TEXT_CHARS]
        for column, cell in enumerate(cells, 1)
        if cell.strip("-=_:+ ") and parse_cell(cell).kind == Kind.TEXT
    }


def _regroup_heading(
    row: Row, below: list[str], is_last: bool, texts: dict[tuple[int, int], str]
) -> None:
    """With only blanks between its words, a heading may not have one cell for each column."""
    if len(row.cells) == len(below) or not all(row.cells) or (row.line, 1) not in texts:
        return
    dates = [index for index, cell in enumerate(below) if parse_cell(cell).kind == Kind.DATE]
    if len(row.cells) > len(below):
        cells = regroup(row.cells, len(below))
    elif not is_last:
        cells = []  # a title
    elif dates and len(row.cells) == len(below) - 1:  # The date and the time share a heading.
        cells = [*row.cells[: dates[0]], "", *row.cells[dates[0] :]]
    else:
        return
    for column in range(1, len(row.cells) + 1):
        texts.pop((row.line, column), None)
    texts.update(_words_in(row._replace(cells=cells), 0))


def _runs_across(grid: Grid) -> bool:
    """Readings run in the direction of the evenly spaced times, or else of the small steps."""
    if len(grid.values) > _MAX_WIDE_CELLS:
        return False
    numbers = np.flatnonzero(grid.kinds >= Kind.NUMBER)
    scores = []
    for series in (grid.columns[numbers], grid.rows[numbers]):
        order = np.argsort(series, kind="stable")
        steps = np.diff(grid.values[numbers[order]])
        steps[np.diff(series[order]) != 0] = np.nan
        even = (np.abs(steps[1:]) >= LEAST_TIME_STEP) & (
            np.abs(np.diff(steps)) <= 0.2 * np.abs(steps[1:])
        )
        evenly_spaced = np.count_nonzero(even[1:] & even[:-1])
        # A short row of numbered headings has even steps too.
        evenly_spaced *= evenly_spaced > len(numbers) / 50
        scores.append((evenly_spaced, np.count_nonzero(np.abs(steps) < 0.5)))
    return scores[1] > scores[0]
