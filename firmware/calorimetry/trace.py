"""A time-temperature record, from the instrument or from a file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_SAME_TIME_S = 1e-6


@dataclass(frozen=True)
class Trace:
    """Finite readings at strictly increasing times, which need not be evenly spaced."""

    time_s: Array
    bucket_c: Array
    jacket_c: Array | None = None

    def __len__(self) -> int:
        return len(self.time_s)

    def between(self, start_s: float, end_s: float) -> Trace:
        """The readings from `start_s` to `end_s`, both included."""
        first = int(np.searchsorted(self.time_s, start_s - _SAME_TIME_S))
        last = int(np.searchsorted(self.time_s, end_s + _SAME_TIME_S))
        jacket = None if self.jacket_c is None else self.jacket_c[first:last]
        return Trace(self.time_s[first:last], self.bucket_c[first:last], jacket)


def trace_of(readings: Sequence[tuple[float, float, float | None]] | Array) -> Trace:
    """Readings of (time, bucket, jacket). A missing jacket value is interpolated."""
    time_s, bucket_c, jacket_c = np.array(readings, dtype=float).reshape(-1, 3).T.copy()
    known = np.isfinite(jacket_c)
    if not known.any():
        return Trace(time_s, bucket_c)
    return Trace(time_s, bucket_c, np.interp(time_s, time_s[known], jacket_c[known]))
