"""Readings that remember their lines, so that whatever is dropped can be named."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware.calorimetry.trace import Array
from firmware.traces.tracefile.table import Indices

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

    def __getitem__(self, rows: slice | Indices | NDArray[np.bool_]) -> Readings:
        return Readings(self.lines[rows], self.times[rows], self.bucket[rows], self.jacket[rows])

    def __add__(self, other: Readings) -> Readings:
        return Readings(
            np.concatenate([self.lines, other.lines]),
            np.concatenate([self.times, other.times]),
            np.concatenate([self.bucket, other.bucket]),
            np.concatenate([self.jacket, other.jacket]),
        )

    def without(self, bad: NDArray[np.bool_], reason: str, warnings: list[str]) -> Readings:
        if not bad.any():
            return self
        warnings.append(f"Dropped {name_lines(self.lines[bad])}: {reason}.")
        return self[~bad]


def name_lines(lines: Indices) -> str:
    named = ", ".join(map(str, np.sort(lines)[:_LINES_NAMED]))
    more = f" and {len(lines) - _LINES_NAMED} more" if len(lines) > _LINES_NAMED else ""
    return f"line{'s' if len(lines) > 1 else ''} {named}{more}"
