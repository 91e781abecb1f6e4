"""Finds the series in a grid: the numbers of one quantity in one column, with their heading."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from firmware.calorimetry.trace import Array
from firmware.traces.tracefile.cells import Kind, is_unit
from firmware.traces.tracefile.grid import LEAST_TIME_STEP, Grid, Indices
from firmware.traces.tracefile.headers import Role, role_of, temperature_unit_of, time_unit_of
from firmware.traces.tracefile.interface import printable

MAY_BE_BUCKET = (Role.BUCKET, Role.TEMPERATURE, Role.UNKNOWN)

_READING_ROLES = (Role.TIME, Role.TEMPERATURE, Role.BUCKET, Role.JACKET)
_MAX_COLUMNS, _MAX_PARTS = 1000, 200
_LEAST_STACKED = 5
_LARGEST_RISE = 3.0
_ATTACHED_UNITS = {
    Kind.CELSIUS: "°C",
    Kind.KELVIN: "(K)",
    Kind.FAHRENHEIT: "°F",
    Kind.SECONDS: "s",
    Kind.MINUTES: "min",
}


@dataclass(frozen=True, eq=False)
class Series:
    grid: Grid = field(repr=False)
    number: int  # of its column
    cells: Indices  # in the grid
    heading: str
    heading_rows: tuple[int, ...]
    unreadable: Indices  # the rows in which the column has text other than a heading

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def rows(self) -> Indices:
        return self.grid.rows[self.cells].astype(np.int64)

    @property
    def values(self) -> Array:
        return self.grid.values[self.cells]

    @cached_property
    def span(self) -> range:
        return range(int(self.grid.rows[self.cells[0]]), int(self.grid.rows[self.cells[-1]]) + 1)

    @cached_property
    def unit(self) -> str:
        """The unit that is written on the numbers, or in the next column."""
        counts = np.bincount(self.grid.kinds[self.cells], minlength=len(Kind))
        attached = max(_ATTACHED_UNITS, key=lambda kind: counts[kind])
        if counts[attached]:
            return _ATTACHED_UNITS[attached]
        rows = self.grid.rows[self.cells[:20]].tolist()
        beside = Counter(self.grid.texts.get((row, self.number + 1), "") for row in rows)
        text, count = beside.most_common(1)[0]
        return text if count > len(rows) / 2 and is_unit(text.replace(" ", "")) else ""

    @cached_property
    def role(self) -> Role:
        role = role_of(self.heading)
        return role_of(self.unit) if role is Role.UNKNOWN else role

    @cached_property
    def is_clock(self) -> bool:
        return bool(np.mean(self.grid.kinds[self.cells] >= Kind.SHORT_CLOCK) > 0.5)

    @cached_property
    def may_be_temperature(self) -> bool:
        """False for a time, a row count, or a quantity that the heading names."""
        if self.is_clock or self.role not in MAY_BE_BUCKET:
            return False
        steps = np.diff(self.values)
        if self.role is not Role.UNKNOWN or len(steps) < 2:
            return True
        even = (np.abs(np.diff(steps)) <= 0.2 * steps[1:]) & (steps[1:] >= LEAST_TIME_STEP)
        return bool(np.mean(even) < 0.6)


def find_series(grid: Grid) -> list[Series]:
    """From left to right. A column has several if its numbers belong to different tables."""
    order = np.argsort(grid.columns, kind="stable")
    counts = np.bincount(grid.columns[grid.kinds >= Kind.NUMBER])
    numbers = np.sort(np.argsort(-counts, kind="stable")[:_MAX_COLUMNS])
    numbers = numbers[counts[numbers] > 0]
    edges = np.searchsorted(grid.columns[order], [numbers, numbers + 1]).T
    headings = _heading_cells(grid, counts)
    found = []
    for number, (first, last) in zip(numbers.tolist(), edges, strict=True):
        found += _merged(_parts(grid, number, order[first:last], headings[number]))
    return found


def _heading_cells(grid: Grid, counts: Indices) -> dict[int, list[int]]:
    """For each column, the rows of its words that are neither a title nor a remark."""
    filled = np.flatnonzero(counts >= min(counts.max(initial=1), 4)).tolist()
    by_row = defaultdict(list)
    for row, column in grid.texts:
        if column < len(counts) and counts[column]:
            by_row[row].append(column)
    found = defaultdict(list)
    for row, columns in sorted(by_row.items()):
        if len(columns) == 1:
            text = grid.texts[row, columns[0]]
            is_first = len(filled) > 1 and columns[0] <= filled[0]
            if row not in grid.rows_of_words:  # such as `Time,1,2`, in which the runs are numbered
                is_heading = role_of(text) in (_READING_ROLES[:1] if is_first else _READING_ROLES)
            else:
                is_heading = not is_first or is_unit(text.strip("()[]"))
            if not is_heading:
                continue
        for column in columns:
            found[column].append(row)
    return found


def _parts(grid: Grid, number: int, column: Indices, headings: list[int]) -> Iterator[Series]:
    """Cut a column at each heading, and at each gap after which its values do not continue."""
    cells = column[grid.kinds[column] >= Kind.NUMBER]
    rows, values = grid.rows[cells].astype(np.int64), grid.values[cells]
    words = grid.rows[column[grid.kinds[column] == Kind.TEXT]].astype(np.int64)
    named = [row for row in headings if role_of(grid.texts[row, number]) in _READING_ROLES]
    unreadable = np.setdiff1d(words, named)
    cuts: list[int] = []
    if len(cells) > 1:
        gaps, steps = np.diff(rows), np.abs(np.diff(values))
        usual = np.median(gaps)
        jumps = steps > np.maximum(_largest_step(values), np.median(steps) * gaps / usual * 2)
        is_cut = np.append(False, (gaps > usual) & jumps)
        after = np.searchsorted(rows, [*named, *grid.rows_of_words.intersection(headings)])
        is_cut[after[(after > 0) & (after < len(cells))]] = True
        cuts = np.flatnonzero(is_cut).tolist() if is_cut.sum() < _MAX_PARTS else []
    for first, last in pairwise([0, *cuts, len(cells)]):
        above = slice(
            bisect_left(headings, rows[first - 1]) if first else 0,
            bisect_left(headings, rows[first]),
        )
        heading, heading_rows = _heading(grid, number, headings[above])
        yield Series(grid, number, cells[first:last], heading, heading_rows, unreadable)


def _largest_step(values: Array) -> float:
    steps = np.abs(np.diff(values))
    return max(_LARGEST_RISE, 6 * float(np.median(steps)) if len(steps) else 0.0)


def _heading(grid: Grid, number: int, rows: list[int]) -> tuple[str, tuple[int, ...]]:
    """Up to three cells, such as the run's name, the quantity and the unit."""
    heading = ""
    used: tuple[int, ...] = ()
    for row in reversed(rows[-3:]):
        longer = printable(f"{grid.texts[row, number]} {heading}")
        if used and (used[0] - row > 3 or not _explains(longer, heading)):
            break
        heading, used = longer, (row, *used)
    return heading, used


def _explains(longer: str, heading: str) -> bool:
    """Whether words above a heading add to it. Those of a title or a note may contradict it."""
    old, new = role_of(heading), role_of(longer)
    if is_unit(heading.strip("()[]")) or new is old:
        return True
    if old is Role.TEMPERATURE:
        return new in (Role.BUCKET, Role.JACKET, Role.ROOM)
    return old is Role.UNKNOWN and new is not Role.OTHER


def _merged(parts: Iterator[Series]) -> list[Series]:
    """Join the parts that hold more of the same quantity, such as the next page or another run."""
    groups: list[list[Series]] = []
    current: list[Series] = []
    for part in parts:
        if current and _is_more_of(current, part):
            current.append(part)
            continue
        groups.append([part])
        if len(part) >= _LEAST_STACKED or part.role in _READING_ROLES:
            current = groups[-1]
    return [replace(each[0], cells=np.concatenate([p.cells for p in each])) for each in groups]


def _is_more_of(earlier: list[Series], part: Series) -> bool:
    first, values = earlier[0], part.values
    if part.heading and part.heading == first.heading:
        return True
    role = role_of(part.heading)
    if role in _READING_ROLES and _meaning(part) != _meaning(first):
        return False
    if abs(values[0] - earlier[-1].values[-1]) <= _largest_step(first.values):
        return True
    if len(part) < _LEAST_STACKED or role not in (*_READING_ROLES, Role.UNKNOWN):
        return False
    steps = np.diff(values)
    return bool(max(np.mean(steps > -0.1), np.mean(steps < 0.1)) >= 0.8)


def _meaning(series: Series) -> tuple[Role, str | None, str | None]:
    return series.role, time_unit_of(series.heading), temperature_unit_of(series.heading)
