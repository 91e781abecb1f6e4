"""Finds the series in a grid: the numbers of one quantity in one column, with their heading."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from firmware.calorimetry.trace import Array
from firmware.traces.tracefile.cells import Kind, is_missing_mark, is_unit
from firmware.traces.tracefile.curve_shape import LEAST_TIME_STEP, SAME_SCALE
from firmware.traces.tracefile.grid import Grid, Indices, Mask
from firmware.traces.tracefile.headers import Role, have_one_meaning, role_of
from firmware.traces.tracefile.interface import MIN_READINGS, printable

MAY_BE_BUCKET = (Role.BUCKET, Role.TEMPERATURE, Role.UNKNOWN)

_READING_ROLES = (Role.TIME, Role.TEMPERATURE, Role.BUCKET, Role.JACKET)
_MAX_COLUMNS, _MAX_PARTS = 1000, 200
_LEAST_STACKED, _MOST_LABEL_USES, _SAMPLE = 5, 2, 1000
_LARGEST_RISE, _LARGEST_DIP = 3.0, 0.3
_MOST_BETWEEN, _MOST_BLOCKS, _MOST_STEPS = 20, 12, 6.5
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
    position: int  # the same, but lines without numbers do not count if the table runs across
    cells: NDArray[np.int32]  # in the grid
    heading: str
    heading_rows: tuple[int, ...]
    unreadable: Indices  # the rows in which the column has text other than a heading
    is_labelled: bool  # each number has its own name, as a constant or a result does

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
        """What the heading says, unless the values cannot be that. It may be a title."""
        role = role_of(self.heading)
        counts_up = role in (Role.TEMPERATURE, Role.BUCKET) and self.counts_up
        if counts_up and (len(self) > 2 * _LEAST_STACKED or not np.any(self.values % 1)):
            return Role.UNKNOWN
        if role is Role.INDEX and np.mean(self.values % 1 != 0) > 0.5:
            return Role.UNKNOWN
        return role_of(self.unit) if role is Role.UNKNOWN else role

    @cached_property
    def is_clock(self) -> bool:
        return bool(np.mean(self.grid.kinds[self.cells] >= Kind.SHORT_CLOCK) > 0.5)

    @cached_property
    def may_be_temperature(self) -> bool:
        """False for a time, a row count, or a quantity that the heading names."""
        if self.is_clock or self.role not in MAY_BE_BUCKET:
            return False
        return self.role is not Role.UNKNOWN or not self.counts_up

    @cached_property
    def counts_up(self) -> bool:
        """True if the values go up in even steps, or in whole seconds, faster than a drift."""
        values = self.values[:_SAMPLE]
        steps = np.diff(values)
        if len(steps) < 2:
            return False
        is_even = np.abs(np.diff(steps)) <= 0.1 * steps[1:]
        is_whole = np.abs(values[2:] * 60 - np.round(values[2:] * 60)) < 0.01
        return bool(np.mean((steps[1:] >= LEAST_TIME_STEP) & (is_even | is_whole)) >= 0.7)


def find_series(grid: Grid) -> list[Series]:
    """From left to right. A column has several if its numbers belong to different tables."""
    counts = np.bincount(grid.columns[grid.kinds >= Kind.NUMBER])
    numbers = np.sort(np.argsort(-counts, kind="stable")[:_MAX_COLUMNS])
    numbers = numbers[counts[numbers] > 0]
    labels = _labels(grid, counts)
    headings = _heading_cells(grid, counts, labels)
    found = []
    for rank, number in enumerate(numbers.tolist()):
        labelled = [row for row, column in labels if column == number - 1]
        position = rank if grid.across else number
        found += _merged(_parts(grid, number, position, headings[number], labelled))
    long = [each for each in found if len(each) >= _LEAST_STACKED]
    if len({each.number for each in long}) == 1:
        # Above a single column, a word such as "pressure" or "time" is a logger's last setting.
        only = max(long, key=len)
        if only.role not in MAY_BE_BUCKET and not (only.counts_up or only.is_clock):
            found[found.index(only)] = replace(only, heading="", heading_rows=())
    return found


def _labels(grid: Grid, counts: Indices) -> set[tuple[int, int]]:
    """The words, in a column of numbers, that name the one number beside them: `Mean, 24.1`."""
    if grid.across:
        return set()
    words = np.bincount(grid.columns[grid.kinds == Kind.TEXT], minlength=len(counts))
    before = np.flatnonzero((grid.kinds[:-1] == Kind.TEXT) & (grid.kinds[1:] >= Kind.NUMBER))
    before = before[(3 * counts > words[: len(counts)]).take(grid.columns[before], mode="clip")]
    before = before[grid.columns[before] + 1 == grid.columns[before + 1]]
    before = before[grid.rows[before] == grid.rows[before + 1]][:_MAX_COLUMNS]
    places = zip(grid.rows[before].tolist(), grid.columns[before].tolist(), strict=True)
    texts = {place: grid.texts.get(place, "") for place in places}
    # The name of a period, beside each of its readings, is no such label.
    uses = Counter((column, text) for (_, column), text in texts.items())
    return {
        (row, column)
        for (row, column), text in texts.items()
        if uses[column, text] <= _MOST_LABEL_USES and not is_missing_mark(text)
    }


def _heading_cells(
    grid: Grid, counts: Indices, labels: set[tuple[int, int]]
) -> dict[int, list[int]]:
    """For each column, the rows of its words that are not a title, a label or a remark."""
    filled = np.flatnonzero(counts >= min(counts.max(initial=1), MIN_READINGS)).tolist()
    by_row = defaultdict(list)
    for (row, column), text in grid.texts.items():
        is_label = (row, column) in labels and role_of(text) not in _READING_ROLES
        if column < len(counts) and counts[column] and not is_label:
            by_row[row].append(column)
    found = defaultdict(list)
    for row, columns in sorted(by_row.items()):
        if len(columns) == 1:
            text = grid.texts[row, columns[0]]
            is_first = len(filled) > 1 and columns[0] <= filled[0]
            if row not in grid.rows_of_words:  # such as `Time,1,2`, in which the runs are numbered
                is_doubtful = is_first or (row, columns[0]) in labels
                is_heading = role_of(text) in ((Role.TIME,) if is_doubtful else _READING_ROLES)
            else:
                is_heading = not is_first or is_unit(text.strip("()[]"))
            if not is_heading:
                continue
        for column in columns:
            found[column].append(row)
    return found


def _parts(
    grid: Grid, number: int, position: int, headings: list[int], labelled: list[int]
) -> Iterator[Series]:
    """Cut a column at each heading and each gap, and cut off the labelled numbers at the ends."""
    in_column = grid.columns == number
    cells = np.flatnonzero(in_column & (grid.kinds >= Kind.NUMBER)).astype(np.int32)
    rows = grid.rows[cells]
    words = Counter(grid.texts[row, number] for row in headings)
    repeated = {word for word in words if words[word] > 1 and not is_missing_mark(word)}
    names = repeated | {word for word in words if role_of(word) in _READING_ROLES}
    named = [row for row in headings if grid.texts[row, number] in names]
    unreadable = np.setdiff1d(grid.rows[in_column & (grid.kinds == Kind.TEXT)], named)
    gaps = np.diff(rows)
    cuts = np.flatnonzero(gaps > (np.median(gaps) if len(gaps) else 0)) + 1
    if len(cuts) > _MAX_PARTS:  # These are missing readings.
        cuts = cuts[:0]
    cuts = np.union1d(cuts, np.searchsorted(rows, [*named, 0])[-_MAX_PARTS:])
    for start, stop in pairwise(np.union1d(cuts, len(cells)).tolist()):
        inner = _unlabelled(grid.values[cells[start:stop]], np.isin(rows[start:stop], labelled))
        inner = [start + index for index in inner]
        for first, last in pairwise(sorted({start, *inner, stop})):
            top = bisect_left(headings, rows[start - 1]) if start else 0
            own = headings[top : bisect_left(headings, rows[first])]
            is_labelled = [first, last] != inner
            heading, heading_rows = _heading(grid, number, [] if is_labelled else own)
            found = cells[first:last]
            yield Series(
                grid, number, position, found, heading, heading_rows, unreadable, is_labelled
            )


def _unlabelled(values: Array, has_label: Mask) -> list[int]:
    """The start and end of the values without labels, with any next one that is in line."""
    plain = np.flatnonzero(~has_label)
    if len(plain) == 0:
        return []

    def is_in_line(three: Array) -> bool:
        if len(three) < 3:
            return False
        return bool(abs(np.diff(three, 2)[0]) <= 0.01 + 0.1 * abs(three[2] - three[1]))

    first, last = int(plain[0]), int(plain[-1]) + 1
    first -= first > 0 and is_in_line(values[first - 1 : first + 2])
    last += last > 1 and is_in_line(values[last - 2 : last + 1])
    return [first, last]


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
    for part in parts:
        earlier = [group for group in groups[-_MOST_BETWEEN:] if not group[0].is_labelled]
        # Try the latest part, and the latest that is more than a few stray cells.
        long = [group for group in earlier if sum(map(len, group)) >= _LEAST_STACKED]
        for group in [] if part.is_labelled else [*long[-1:], *earlier[-1:]]:
            if _is_more_of(group, part):
                group.append(part)
                break
        else:
            groups.append([part])
    return [
        replace(first, cells=np.concatenate([each.cells for each in (first, *rest)]))
        if rest
        else first
        for first, *rest in groups
    ]


def _is_more_of(earlier: list[Series], part: Series) -> bool:
    first, role = earlier[0], role_of(part.heading)
    if part.heading and first.heading.endswith(part.heading):
        return True
    has_run, is_short = sum(map(len, earlier)) >= _LEAST_STACKED, len(part) < _LEAST_STACKED
    if role in _READING_ROLES:
        if first.role is Role.UNKNOWN or not have_one_meaning(first.heading, part.heading):
            return False
    elif (has_run or first.heading) and _is_seamless(earlier[-1], part):
        return True  # Any words between them are a remark.
    elif set(part.heading_rows) & part.grid.rows_of_words and (is_short or not has_run):
        return False
    if _follows(earlier, part):
        return True
    # Another run starts again, but is as orderly as the first.
    if is_short or not has_run or Role.OTHER in (role, first.role):
        return False
    steps = np.diff(part.values)
    return bool(max(np.mean(steps > -0.1), np.mean(steps < 0.1)) >= 0.8)


def _is_seamless(last: Series, part: Series) -> bool:
    """Whether the step across a gap of a few rows is like the steps beside it."""
    before, after = last.values[-_LEAST_STACKED:], part.values[:_LEAST_STACKED]
    steps = np.abs(np.diff(before if len(last) >= len(part) else after))
    rows = part.span.start - last.span.stop + 1
    step = float(np.median(steps)) if len(steps) else 0.0
    reach = 2.0 * rows
    if len(part) < _LEAST_STACKED:
        is_result = len(part) == 1 and part.grid.rows_of_words.intersection(part.heading_rows)
        if is_result or np.any(np.abs(np.diff(after)) > 0.05 + 2 * step):
            return False
        # A remark takes a row but no time, unlike a missing reading.
        reach = 1.5 if part.heading else reach
    return bool(rows <= 4 and np.abs(after[:2, None] - before[-2:]).min() <= 0.05 + reach * step)


def _follows(earlier: list[Series], part: Series) -> bool:
    """Whether the values could be the next readings, after a gap or on the next page."""
    longest, new, is_short = max(earlier, key=len), part.values, len(part) < _LEAST_STACKED
    model, last = longest if len(longest) > 2 else part, float(earlier[-1].values[-1])
    is_time = model.is_clock or model.role in (Role.TIME, Role.INDEX) or model.counts_up
    if not is_time and np.ptp(np.quantile(model.values, [0.2, 0.8])) < SAME_SCALE:
        falls = is_short and np.diff(new, prepend=last).min() < -_LARGEST_DIP
        return bool(np.min(np.abs(new[:3] - last)) <= _LARGEST_RISE and not falls)
    step = float(np.median(np.diff(model.values))) if len(model) > 1 else 0.0
    steps = np.diff(new[:_LEAST_STACKED], prepend=last) / (step or 1.0)
    # On the next page of a wrapped table, a time continues from the last block of this one.
    reach = _MOST_BLOCKS * len(longest) if is_short else _MOST_STEPS
    return bool(steps.min() >= 0 and steps[0] <= reach and np.all(steps[1:] <= _MOST_STEPS))
