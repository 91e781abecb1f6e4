"""Splits text that has only blanks between its cells, where an empty cell leaves no separator."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections import deque
from itertools import product
from typing import NamedTuple

import numpy as np

from firmware.traces.tracefile.cells import is_missing_mark, is_unit, parse_cell
from firmware.traces.tracefile.curve_shape import LEAST_TIME_STEP

_WORD = re.compile(r'"[^"]*"|\S+')
_RUN_NAME = re.compile(r"(run|trial|test|probe|sensor|channel) \d\d?:?", re.IGNORECASE)
_RECENT_ROWS, _FEWEST_ACROSS = 7, 8
_WIDEST_SHIFTED = 40


class _Word(NamedTuple):
    start: int
    end: int
    text: str


class BlankSplitter:
    """Puts each cell of a short row under the column that it lines up with, or that it continues.

    Give it the lines in order, because it remembers the latest values of each column.
    """

    def __init__(self, sample: list[str]) -> None:
        self._spans = _fixed_columns(sample)
        self._recent: deque[list[str]] = deque(maxlen=_RECENT_ROWS)
        self._last_line = self._last_gap = 0

    def split(self, number: int, line: str) -> list[str]:
        words = _words(line)
        cells = [word.text for word in words]
        placed = cells
        if self._spans and len(words) != len(self._spans):
            placed = _placed(words, self._spans) or cells
        return self.realigned(number, placed)

    def realigned(self, number: int, cells: list[str]) -> list[str]:
        """A row that starts in the first column and has no gaps may have lost its empty cells."""
        if not any(map(_has_number, cells)):
            return cells
        gap = number - self._last_line
        if gap > self._last_gap:  # A blank line or a heading starts another page.
            self._recent.clear()
        self._last_line, self._last_gap = number, gap
        filled = [cell for cell in cells if cell]
        if len(self._recent) >= 3 and cells[: len(filled)] == filled:
            cells = _without_remarks(filled, self._recent)
            cells = _continuing(cells, self._recent)
        self._recent.append(cells)
        return cells


def split_at_blanks(line: str) -> list[str]:
    return [word.text for word in _words(line)]


def _words(line: str) -> list[_Word]:
    """A unit, AM, PM or a bracket stays with the word before it. So do the words of a label."""
    found = [_Word(*match.span(), match[0].strip('"')) for match in _WORD.finditer(line)]
    is_heading = not any(_has_number(word.text) for word in found)
    has_phrases = not is_heading or bool(re.search(r"\S(\s\s|\t)\s*\S", line))
    words = found[:1]
    for word in found[1:]:
        last, text = words[-1], word.text
        is_close = line[last.end : word.start] == " "
        is_suffix = not _has_number(text) and (
            text[:1] in ("(", "[", "/")
            or last.text.endswith("/")
            or text.lower() in ("am", "pm")
            or (is_unit(text) and not is_unit(last.text) and (is_close or not is_heading))
        )
        is_phrase = is_heading or (_is_label(last.text) and not _has_number(text))
        is_name = len(found) > _FEWEST_ACROSS and _RUN_NAME.fullmatch(f"{last.text} {text}")
        if is_suffix or (is_close and ((has_phrases and is_phrase) or is_name)):
            words[-1] = _Word(last.start, word.end, f"{last.text} {text}")
        else:
            words.append(word)
    return words


def _has_number(text: str) -> bool:
    return text.lstrip("+-−.")[:1].isdigit()


def _is_label(text: str) -> bool:
    return not _has_number(text) and not is_missing_mark(text)


def _fixed_columns(sample: list[str]) -> list[tuple[int, int]]:
    """The start and end of each column, if the lines are padded to fixed widths."""
    body = [line for line in sample if sum(map(_has_number, line.split())) > 1]
    paddings = {len(gap) for line in body[1:] for gap in re.findall(r"\s+(?=[-+]?\d)", line)}
    if len(paddings) < 2 or sum("  " in line.rstrip() for line in body) <= len(body) / 2:
        return []
    # A title may have numbers too, but it crosses blanks that most of the other lines keep.
    for skipped in (0, 1, 2, 4, 8):
        lines = body[skipped : len(body) - skipped // 2] or body
        filled = np.zeros(max(map(len, lines)) + 2, bool)
        rows = [_words(line) for line in lines]
        for start, end, _ in (word for words in rows for word in words):
            filled[start + 1 : end + 1] = True
        spans = [(a, b) for a, b in np.flatnonzero(np.diff(filled)).reshape(-1, 2).tolist()]
        if all(_placed(words, spans) for words in rows):
            return spans
    return []


def _placed(words: list[_Word], spans: list[tuple[int, int]]) -> list[str]:
    """The cell under each span, or nothing if the words do not line up with the spans."""
    cells = [""] * len(spans)
    for start, end, text in words:
        index = bisect_right(spans, start, key=lambda span: span[1])
        if index == len(spans):
            cells.append(text)
            continue
        straddles = index + 1 < len(spans) and spans[index + 1][0] < end
        if cells[index] or (straddles and _has_number(text)):
            return []
        cells[index] = text
    return cells


def _without_remarks(cells: list[str], recent: deque[list[str]]) -> list[str]:
    """A row with more words than those above it keeps its numbers in the same columns."""
    above = recent[-1]
    if len(cells) <= max(map(len, recent)):
        return cells
    numbers = [cell for cell in cells if _has_number(cell)]
    if len(numbers) != sum(map(_has_number, above)) or len(numbers) < 2:
        return cells
    return [numbers.pop(0) if _has_number(cell) else "" for cell in above]


def _continuing(cells: list[str], recent: deque[list[str]]) -> list[str]:
    """A short row, with empty cells put in where its values show that columns have ended."""
    width = max(map(len, recent), default=0)
    if not 1 < len(cells) < width <= _WIDEST_SHIFTED:
        return cells
    table = np.full((len(recent) + 1, width), np.nan)
    for values, row in zip(table, (*recent, cells), strict=True):
        values[: len(row)] = [parse_cell(cell).value for cell in row]
    numbers = np.flatnonzero(~np.isnan(table[-1]))
    new, steps = table[-1, numbers], np.nan_to_num(np.diff(table[:-1], axis=0))
    expected = table[-2] + steps[-1]
    scatter = np.median(np.abs(np.diff(steps, axis=0)), axis=0) + 5e-4
    is_time = np.count_nonzero(np.abs(steps) >= LEAST_TIME_STEP, axis=0) >= 2
    is_time &= ~np.any(np.abs(table[-4:-1] * 60 - np.round(table[-4:-1] * 60)) > 0.01, axis=0)
    # A temperature stays with its own time, unless one time column serves all the runs.
    starts = [0] + [
        start
        for before, start in enumerate(numbers.tolist())
        if before and (is_time.sum() == 1 or 2 <= before <= len(numbers) - 2)
    ]
    gaps = [(0, 0), *product(starts, range(1, width - len(cells) + 1))]
    under = np.array([numbers + count * (numbers >= start) for start, count in gaps])
    errors = np.nan_to_num(np.abs(new - expected[under]), nan=1e6)
    misfits = np.log(errors + scatter[under]).sum(axis=1)
    best = int(np.argmin(misfits))
    start, count = gaps[best]
    last, before = steps[-1, under[best]], steps[-2, under[best]]
    moves_time = is_time[under[best][numbers >= start]].any()
    limits = np.where(numbers < start, 0.1 + np.abs(last), 1.5 + 9 * np.abs(last))
    # In a table that runs across, times and temperatures alternate down each column.
    is_steady = np.all(last * before > -0.01) and is_time[under[best]].any()
    continues = is_steady and np.all(errors[best] <= limits) and (moves_time or is_time.sum() == 1)
    if not continues or misfits[best] > misfits[0] - 1:
        return cells
    return [*cells[:start], *[""] * count, *cells[start:]]
