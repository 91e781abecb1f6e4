"""Finds the table in a file: its columns of values, their headings and the notes above them."""

from __future__ import annotations

import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from firmware.calorimetry.trace import Array
from firmware.errors import BadInput
from firmware.traces.tracefile.cells import Date, Kind, is_unit, parse_cell
from firmware.traces.tracefile.headers import (
    Role,
    regroup,
    role_of,
    temperature_unit_of,
    time_unit_of,
)
from firmware.traces.tracefile.interface import MIN_READINGS, printable, quoted
from firmware.traces.tracefile.text_file import Row

Indices = NDArray[np.int64]

_HEAD_ROWS = 1000
_MAX_COLUMNS = 256
_ATTACHED_UNITS = {
    Kind.CELSIUS: "°C",
    Kind.KELVIN: "(K)",
    Kind.FAHRENHEIT: "°F",
    Kind.SECONDS: "s",
    Kind.MINUTES: "min",
}
_NO_TABLE = (
    f"The file has no table of at least {MIN_READINGS} readings. Put one reading on each line: a "
    "time and a temperature."
)


@dataclass(frozen=True, eq=False)
class Column:
    number: int
    heading: str
    unit: str  # written on the numbers or in the next column
    role: Role
    values: Array  # NaN where the cell holds none
    kinds: NDArray[np.uint8]
    dates: list[tuple[int, Date]]  # each change of date, with the row where it happens

    def __str__(self) -> str:
        return f"column {self.number}" + (f" {quoted(self.heading)}" if self.heading else "")

    @property
    def filled(self) -> Array:
        return self.values[~np.isnan(self.values)]

    @property
    def is_clock(self) -> bool:
        return bool(np.count_nonzero(self.kinds >= Kind.SHORT_CLOCK) > len(self.filled) / 2)

    @property
    def time_unit(self) -> str | None:
        return time_unit_of(self.unit) or time_unit_of(self.heading)

    @property
    def temperature_unit(self) -> str | None:
        return temperature_unit_of(self.unit) or temperature_unit_of(self.heading)


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    lines: Indices
    notes: dict[str, str]
    unaligned_heading: str  # heading text that does not line up with the columns


@dataclass
class _Cells:
    """The filled cells of one column, in compact arrays because a file may have millions."""

    rows: array[int] = field(default_factory=lambda: array("I"))
    values: array[float] = field(default_factory=lambda: array("d"))
    kinds: array[int] = field(default_factory=lambda: array("B"))
    dates: list[tuple[int, Date]] = field(default_factory=list)


def read_table(rows: Iterable[Row], decimal: str | None) -> Table:
    head, lines, cells = _collect_cells(rows, decimal)
    counts = {i: np.count_nonzero(np.asarray(c.kinds) >= Kind.NUMBER) for i, c in cells.items()}
    enough = max(MIN_READINGS, max(counts.values(), default=0) / 50)
    used = sorted(i for i, count in counts.items() if count >= enough)
    if not used:
        raise BadInput(_NO_TABLE)
    kinds = {i: np.zeros(len(lines), np.uint8) for i in used}
    for i in used:
        kinds[i][cells[i].rows] = cells[i].kinds
    start = _first_reading(np.array([kinds[i][: len(head)] for i in used]).T, head, used)
    used = [i for i in used if np.count_nonzero(kinds[i][start:] >= Kind.NUMBER) >= MIN_READINGS]
    if not used:
        raise BadInput(_NO_TABLE)
    heading_rows, loose = _heading_rows(head[:start], used, len(head[start].cells))
    columns = []
    for i in used:
        values = np.full(len(lines), np.nan)
        values[cells[i].rows] = cells[i].values
        heading = printable(" ".join(filter(None, (_cell(r, i)[:200] for r in heading_rows))))
        unit = _unit(kinds[i][start:], [_cell(row, i + 1) for row in head[start : start + 20]])
        role = role_of(heading)
        role = role_of(unit) if role is Role.UNKNOWN else role
        dates = [(max(row - start, 0), date) for row, date in cells.pop(i).dates]
        columns.append(Column(i + 1, heading, unit, role, values[start:], kinds[i][start:], dates))
    notes = _notes(row for row in head[:start] if all(row.line != r.line for r in heading_rows))
    return Table(columns, np.array(lines[start:], np.int64), notes, loose)


def _collect_cells(
    rows: Iterable[Row], decimal: str | None
) -> tuple[list[Row], array[int], dict[int, _Cells]]:
    head: list[Row] = []
    lines = array("I")
    columns: dict[int, _Cells] = defaultdict(_Cells)
    for row in rows:
        if not any(row.cells):
            continue
        index = len(lines)
        lines.append(row.line)
        if index < _HEAD_ROWS:
            head.append(row._replace(cells=row.cells[:_MAX_COLUMNS]))
        if row.comment is not None:
            continue
        for position, text in enumerate(row.cells[:_MAX_COLUMNS]):
            kind, value, date = parse_cell(text, decimal)
            if kind:
                column = columns[position]
                column.rows.append(index)
                column.values.append(value)
                column.kinds.append(kind)
                if date and (not column.dates or column.dates[-1][1] != date):
                    column.dates.append((index, date))
    return head, lines, columns


def _first_reading(kinds: NDArray[np.uint8], head: list[Row], used: list[int]) -> int:
    """The index of the first reading. Titles, single numbers and `key,value` lines are skipped."""
    values = (kinds >= Kind.NUMBER).sum(axis=1)
    words = (kinds == Kind.TEXT).sum(axis=1)
    needed = 2 if np.count_nonzero(values > 1) >= np.count_nonzero(values) / 3 else 1
    fits = (values >= needed) & (words < values)
    if not fits.any():
        raise BadInput(_NO_TABLE)
    start = int(np.argmax(fits))
    for index in range(start, len(head)):
        before = np.count_nonzero(fits[:index])
        if before >= max(MIN_READINGS, np.count_nonzero(fits) / 5):
            break
        named = [i for i in used if role_of(_cell(head[index], i)) is not Role.UNKNOWN]
        is_heading = values[index] == 0 and len(named) >= needed and head[index].comment is None
        was_headed = any(_names_columns(row, used) for row in head[max(start - 3, 0) : start])
        numbered = index == start and words[index] and _names_time(head[index], used)
        if ((is_heading and not was_headed) or numbered) and fits[index + 1 :].any():
            start = index + 1 + int(np.argmax(fits[index + 1 :]))
    # A first reading with a cell missing still belongs to the table.
    while start and values[start - 1] and len(head[start - 1].cells) > used[-1]:
        if kinds[start - 1, 0] < Kind.NUMBER:
            break
        start -= 1
    return start


def _names_columns(row: Row, used: list[int]) -> bool:
    return sum(role_of(_cell(row, i)) is not Role.UNKNOWN for i in used) >= min(2, len(used))


def _names_time(row: Row, used: list[int]) -> bool:
    """True for a heading such as `Time,1,2,3`, in which the runs are numbered."""
    return role_of(_cell(row, used[0])) is Role.TIME


def _heading_rows(above: list[Row], used: list[int], width: int) -> tuple[list[Row], str]:
    """Up to three rows above the table, such as the runs' names, the quantities and the units."""
    found: list[Row] = []
    loose = ""
    for row in reversed(above[-6:]):
        if row.space_separated and len(row.cells) > width and not _is_note(row):
            row = row._replace(cells=regroup(row.cells, width))
        texts = [_cell(row, i) for i in used]
        words = [t for t in texts if parse_cell(t).kind == Kind.TEXT and t.strip("-=_:+ ")]
        numbers = sum(parse_cell(text).kind >= Kind.DATE for text in texts)
        if not words or (numbers and (found or numbers < 2 or not _names_time(row, used))):
            if found:
                break
            continue
        is_note = _is_note(row)
        only_units = all(is_unit(word.strip("()[]")) for word in words)
        lines_up = len(words) + numbers >= min(2, len(used)) or only_units
        if not found and len(used) == 1:
            lines_up = len(row.cells) > used[0]
        if row.comment is not None or len(used) > 1:
            overhang = len([c for c in row.cells if c.strip()]) > 2 * used[-1] + 8
            lines_up = lines_up and not overhang
        if found and not (_is_units(found[0], used) or _names_columns(row, used) or len(used) > 2):
            break
        if lines_up and not is_note:
            found.insert(0, row)
        elif found:
            break
        elif not is_note:
            loose += " " + " ".join(row.cells)[:200]
        if len(found) == 3:
            break
    return found, loose


def _is_note(row: Row) -> bool:
    if row.comment is not None:
        return bool(re.search(r"[:=]\s", row.comment))
    return sum(cell.strip().endswith((":", "=")) for cell in row.cells) == 1


def _is_units(row: Row, used: list[int]) -> bool:
    return any(_cell(row, i) and is_unit(_cell(row, i).strip("()[]")) for i in used)


def _unit(kinds: NDArray[np.uint8], next_cells: list[str]) -> str:
    counts = np.bincount(kinds, minlength=len(Kind))
    attached = max(_ATTACHED_UNITS, key=lambda kind: counts[kind])
    if counts[attached]:
        return _ATTACHED_UNITS[attached]
    text, count = Counter(next_cells).most_common(1)[0]
    return text if count > len(next_cells) / 2 and is_unit(text.replace(" ", "")) else ""


def _notes(rows: Iterable[Row]) -> dict[str, str]:
    notes = {}
    for row in rows:
        cells = [cell.strip() for cell in row.cells if cell.strip()]
        text = row.comment if row.comment is not None else " ".join(cells)
        keyed = re.fullmatch(r"([^:=：]*[^\d:=：]|[^:=：]*(?=.\s))[:=：](.*)", text)
        if row.comment is None and len(cells) > 1 and not re.search("[:=：].", cells[0]):
            key, value = cells[0].rstrip(":="), " ".join(cells[1:]).lstrip(":=")
        elif keyed:
            key, value = keyed[1], keyed[2]
        elif len(cells) == 2:
            key, value = cells
        else:
            continue
        if parse_cell(key).kind == Kind.TEXT:
            notes[printable(key)] = printable(value)
    return notes


def _cell(row: Row, position: int) -> str:
    return row.cells[position].strip() if position < len(row.cells) else ""
