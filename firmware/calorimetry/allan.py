"""The Allan deviation: how much the means of neighbouring intervals differ.

White noise falls with the square root of the averaging time. Slow drift stays level or rises.
"""

from __future__ import annotations

from math import sqrt

import numpy as np

from firmware.calorimetry.trace import Array


def allan_deviation(values: Array, count: int) -> float:
    """The overlapping Allan deviation of evenly spaced values, for means of `count` values."""
    if not 1 <= count <= len(values) // 2:
        raise ValueError(f"{len(values)} values do not hold two intervals of {count}.")
    sums = np.concatenate(([0.0], np.cumsum(values - values.mean())))
    means = (sums[count:] - sums[:-count]) / count
    return sqrt(float(np.mean((means[count:] - means[:-count]) ** 2)) / 2)
