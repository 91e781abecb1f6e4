"""Lines up series as the columns of a table, so that each row is one reading."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from firmware.calorimetry.trace import Array
from firmware.traces.tracefile.cells import Date, Kind
from firmware.traces.tracefile.grid import Indices
from firmware.traces.tracefile.headers import Role, temperature_unit_of, time_unit_of
from firmware.traces.tracefile.interface import MIN_READINGS, quoted
from firmware.traces.tracefile.series import Series

_LINE = 1 << 20  # A place is line × _LINE + column. Either is 0 if the other is enough.
_PLACES_NAMED = 8
_MAX_TABLES = 50
_MOST_SPARSE = 8  # the most columns of a table that are nearly empty


@dataclass(frozen=True, eq=False)
class Column:
    parts: Sequence[Series]  # one from each block of a wrapped table
    cells: NDArray[np.int32]  # in the grid, or -1
    values: Array  # NaN where the cell holds none
    kinds: NDArray[np.uint8]

    def __str__(self) -> str:
        name = f"{'line' if self.parts[0].grid.across else 'column'} {self.number}"
        return f"{name} {quoted(self.heading)}" if self.heading else name

    @property
    def number(self) -> int:
        return self.parts[0].number

    @property
    def heading(self) -> str:
        return self.parts[0].heading

    @property
    def role(self) -> Role:
        return self.parts[0].role

    @property
    def is_clock(self) -> bool:
        return self.parts[0].is_clock

    @property
    def filled(self) -> Array:
        return self.values[~np.isnan(self.values)]

    @property
    def time_unit(self) -> str | None:
        return time_unit_of(self.parts[0].unit) or time_unit_of(self.heading)

    @property
    def temperature_unit(self) -> str | None:
        return temperature_unit_of(self.parts[0].unit) or temperature_unit_of(self.heading)

    @property
    def dates(self) -> list[tuple[int, Date]]:
        """Each change of date, with the row where it happens."""
        grid, rows = self.parts[0].grid, np.flatnonzero(self.kinds == Kind.DATE_TIME)
        ids = grid.date_ids[self.cells[rows]].astype(np.int64)
        changes = np.flatnonzero(np.diff(ids, prepend=0))
        return [(int(rows[i]), date) for i in changes if (date := grid.dates[ids[i]])]


@dataclass(frozen=True, eq=False)
class Table:
    columns: list[Column]
    places: Indices  # where each row is in the file

    def __getitem__(self, rows: Indices) -> Table:
        columns = [
            replace(c, cells=c.cells[rows], values=c.values[rows], kinds=c.kinds[rows])
            for c in self.columns
        ]
        return Table(columns, self.places[rows])


def tables_of(series: list[Series]) -> Iterator[Table]:
    """Each table has the series that share rows with its longest one."""
    rest = sorted((each for each in series if len(each) >= MIN_READINGS), key=len, reverse=True)
    for _ in range(_MAX_TABLES):
        if not rest:
            return
        beside = [each for each in rest if shared_rows(each, rest[0]) >= len(each.span) / 3]
        rest = [each for each in rest if each not in beside]
        full = sum(len(each) >= len(beside[0]) / 4 for each in beside)
        block = sorted(beside[: full + _MOST_SPARSE], key=lambda each: each.number)
        yield stacked([block], [rows_of(block)])


def shared_rows(first: Series, second: Series) -> int:
    return min(first.span.stop, second.span.stop) - max(first.span.start, second.span.start)


def rows_of(block: Sequence[Series]) -> Indices:
    """The rows that hold a number. Alone in a file, a column also has a row for each bad cell."""
    has_reading = np.zeros(max(each.span.stop for each in block), bool)
    for each in block:
        has_reading[each.rows] = True
    if len(block) == 1:
        unreadable, span = block[0].unreadable, block[0].span
        has_reading[unreadable[(unreadable > span.start) & (unreadable < span.stop)]] = True
    return np.flatnonzero(has_reading)


def stacked(blocks: Sequence[Sequence[Series]], rows: Sequence[Indices]) -> Table:
    """A table of the given rows of each block, one block below another."""
    grid, columns = blocks[0][0].grid, []
    for parts in zip(*blocks, strict=True):
        pairs = zip(parts, rows, strict=True)
        cells = np.concatenate([_cells_in(*pair) for pair in pairs], dtype=np.int32)
        words = [np.isin(own, part.unreadable) for part, own in zip(parts, rows, strict=True)]
        kinds = np.where(cells >= 0, grid.kinds[cells], np.concatenate(words).astype(np.uint8))
        values = np.where(cells >= 0, grid.values[cells], np.nan)
        columns.append(Column(parts, cells, values, kinds))
    numbers = [block[0].number if len(blocks) > 1 else 0 for block in blocks]
    places = [place_of(own, number, grid.across) for own, number in zip(rows, numbers, strict=True)]
    return Table(columns, np.concatenate(places))


def place_of(rows: Indices, columns: Indices | int, across: bool) -> Indices:
    return columns * _LINE + rows if across else rows * _LINE + columns


def name_places(places: Indices) -> str:
    """For example "lines 3, 7", or "line 3 column 5" in a table that is wrapped."""
    first = [divmod(place, _LINE) for place in np.sort(places)[:_PLACES_NAMED].tolist()]
    more = f" and {len(places) - _PLACES_NAMED} more" if len(places) > _PLACES_NAMED else ""
    if all(first[0]):
        return ", ".join(f"line {line} column {column}" for line, column in first) + more
    name = ("line" if first[0][0] else "column") + "s" * (len(places) > 1)
    return f"{name} {', '.join(str(line or column) for line, column in first)}{more}"


def name_range(places: Indices) -> str:
    """For example "lines 3 to 40"."""
    name, unit = ("line", _LINE) if places.min() >= _LINE else ("column", 1)
    first, last = places.min() // unit, places.max() // unit
    return f"{name} {first}" if first == last else f"{name}s {first} to {last}"


def _cells_in(series: Series, rows: Indices) -> Indices:
    own = series.rows
    index = np.minimum(np.searchsorted(own, rows), len(own) - 1)
    return np.where(own[index] == rows, series.cells[index], -1)
