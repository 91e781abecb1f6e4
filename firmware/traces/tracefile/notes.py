"""Reads the notes above a table: lines such as `key,value` and `# key: value`."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from firmware.traces.tracefile.cells import Kind, parse_cell
from firmware.traces.tracefile.grid import Grid
from firmware.traces.tracefile.headers import temperature_unit_of
from firmware.traces.tracefile.interface import printable
from firmware.traces.tracefile.table import Table
from firmware.traces.tracefile.text_file import Row

_TITLE_LINES = 6


@dataclass(frozen=True)
class Notes:
    values: dict[str, str]
    lines: list[int]  # of the notes that are too short to be readings
    temperature_unit: str | None  # from a heading that does not line up with the columns


def notes_above(table: Table, grid: Grid) -> Notes:
    series = [column.parts[0] for column in table.columns]
    if grid.across:
        start, headings = min(each.number for each in series), set()
    else:
        filled = np.sum([column.cells >= 0 for column in table.columns], axis=0)
        row = int(np.argmax(filled >= min(2, filled.max())))
        start = int(grid.rows[max(column.cells[row] for column in table.columns)])
        headings = {row for each in series for row in each.heading_rows}
    above = [row for row in grid.head if row.line < start and row.line not in headings]
    notes = {row.line: note for row in above if (note := _note(row))}
    titles = [row for row in above[-_TITLE_LINES:] if not re.search(r"\d", "".join(row.cells))]
    title = " ".join(" ".join(row.cells)[:200] for row in titles)
    lines = [row.line for row in above if row.line in notes and sum(map(bool, row.cells)) <= 4]
    return Notes(dict(notes.values()), lines, temperature_unit_of(title))


def _note(row: Row) -> tuple[str, str] | None:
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
        return None
    return (printable(key), printable(value)) if parse_cell(key).kind == Kind.TEXT else None
