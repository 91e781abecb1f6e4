"""Readings with their line numbers, so that a warning can name each dropped line."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware.calorimetry.trace import Array
from firmware.traces.tracefile.table import Indices

Mask = NDArray[np.bool_]
_LINES_NAMED = 8


@dataclass(frozen=True)
class Readings:
    """Times and temperatures in the file's own units. The jacket is NaN where it has none."""

    lines: Indices
    times: Array
    bucket: Array
    jacket: Array

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | Indices | Mask) -> Readings:
        return Readings(self.lines[rows], self.times[rows], self.bucket[rows], self.jacket[rows])

    def __add__(self, other: Readings) -> Readings:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Readings(*map(np.concatenate, pairs))

    def without(self, bad: Mask, reason: str, warnings: list[str]) -> Readings:
        self.warn_of_dropping(bad, reason, warnings)
        return self[~bad] if bad.any() else self

    def warn_of_dropping(self, bad: Mask, reason: str, warnings: list[str]) -> None:
        if bad.any():
            warnings.append(f"Dropped {name_lines(self.lines[bad])}: {reason}.")


def name_lines(lines: Indices) -> str:
    named = ", ".join(map(str, np.sort(lines)[:_LINES_NAMED]))
    more = f" and {len(lines) - _LINES_NAMED} more" if len(lines) > _LINES_NAMED else ""
    return f"line{'s' if len(lines) > 1 else ''} {named}{more}"
