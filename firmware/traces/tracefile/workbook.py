"""Reads a spreadsheet (xlsx, xls or ods) as rows of cells."""

from __future__ import annotations

import datetime as dt
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING

from firmware.errors import BadInput
from firmware.traces.tracefile.interface import MIN_READINGS, quoted
from firmware.traces.tracefile.text_file import Row

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_MAX_CELLS = 4_000_000  # The library needs 32 bytes for each, even if it is empty.
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FEWEST_ROWS, _FEWEST_ACROSS = 5, 10


def is_workbook(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(4) in (_ZIP, _COMPOUND)


def workbook_rows(
    path: Path, sheet: str | None, max_bytes: int, least_rows: int = MIN_READINGS
) -> Iterator[Row]:
    """The rows of the chosen sheet, or of the sheet that is most like a table of numbers."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if zipfile.is_zipfile(path):
            _check_unpacked_size(path, max_bytes)
        with path.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        names = book.sheet_names if sheet is None else [_find_sheet(sheet, book.sheet_names)]
        if len(names) > 1:
            ranks = {name: _rank(book.get_sheet_by_name(name), least_rows) for name in names}
            best = max(ranks.values())
            names = [name for name in names if ranks[name] == best][: None if any(best[:2]) else 1]
        if len(names) > 1:
            listing = ", ".join(map(quoted, names))
            raise BadInput(f"Several sheets contain numbers: {listing}. Choose one with --sheet.")
        sheets = [book.get_sheet_by_name(name) for name in names]
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise BadInput(
            "This spreadsheet cannot be opened. It may be damaged or have a password. Save it "
            "again as xlsx or CSV, with no password."
        ) from error
    for each in sheets:
        for number, row in enumerate(_rows(each), 1):
            texts = ["" if cell == "" else _text(cell) for cell in row]
            while texts and not texts[-1]:
                texts.pop()
            is_comment = bool(texts) and texts[0].startswith("# ")
            yield Row(number, texts, texts[0][1:] if is_comment else None)


def _rows(sheet: CalamineSheet) -> Iterator[list[object]]:
    """One row at a time, from column A."""
    if sheet.start is not None:
        for row in sheet.iter_rows():
            yield [*[""] * (sheet.start[1] + sheet.width - len(row)), *row]


def _rank(sheet: CalamineSheet, least_rows: int) -> tuple[bool, bool, bool, bool]:
    """A sheet of labelled constants has one number a row. A trace has more, down or across."""
    counts = [sum(map(_is_numeric, row)) for row in _rows(sheet)]
    is_down = sum(count > 1 for count in counts) >= _FEWEST_ROWS
    is_across = sum(count >= _FEWEST_ACROSS for count in counts) >= 2
    has_rows = sum(map(bool, counts)) >= least_rows
    is_trace = is_down or is_across
    return is_trace, is_trace or has_rows, any(counts), bool(counts)


def _check_unpacked_size(path: Path, max_bytes: int) -> None:
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > max_bytes:
            raise BadInput(
                f"The workbook unpacks to {unpacked / 1e6:.0f} MB, over the limit of "
                f"{max_bytes / 1e6:.0f} MB. Copy only the data that you need into a new file."
            )
        for member in archive.infolist():
            if "worksheets/" in member.filename and member.filename.endswith(".xml"):
                with archive.open(member) as stream:
                    _check_extent(stream)


def _check_extent(sheet_xml: IO[bytes]) -> None:
    """A sheet is loaded as a full rectangle, so one distant cell can exhaust the memory."""
    height = width = 0
    tail = b""
    while chunk := sheet_xml.read(1 << 20):
        filled = re.findall(rb"""\sr=["']([A-Z]{1,3})(\d{1,9})["'][^<>]*(?<!/)>""", tail + chunk)
        tail = chunk[-200:]
        height = max([height, *(int(row) for _, row in filled)])
        for letters in {letters for letters, _ in filled}:
            width = max(width, sum((c - 64) * 26**i for i, c in enumerate(reversed(letters))))
    if height * width > _MAX_CELLS:
        raise BadInput(
            f"A sheet spans {height} rows by {width} columns, which is too large. Copy only the "
            "data that you need into a new file."
        )


def _find_sheet(sheet: str, names: list[str]) -> str:
    for name in names:
        if name.strip().casefold() == sheet.strip().casefold():
            return name
    if sheet.isdecimal() and len(sheet) < 6 and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise BadInput(f"--sheet {quoted(sheet)} is not one of {', '.join(map(quoted, names))}.")


def _is_numeric(cell: object) -> bool:
    return not isinstance(cell, str) or cell.strip()[:1].isdigit()


def _text(cell: object) -> str:
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(abs(cell.total_seconds()), 3), 60)
        sign = "-" if cell < dt.timedelta(0) else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(cell, dt.date) and not isinstance(cell, dt.datetime):
        return f"{cell} 00:00:00"  # a date-time that falls on midnight arrives as a date
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return str(cell)
