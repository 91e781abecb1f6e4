"""Seeded converter noise, drawn in blocks for speed."""

from collections.abc import Iterator, Sequence

import numpy as np

WHITE = (1.0,)
# A decimating sinc³ filter correlates adjacent samples by 26/66, and those two apart by 1/66.
# These taps are the moving average with exactly that correlation.
SINC3 = (1.0, 0.47367, 0.018556)
_BLOCK = 2048


def noise(seed: int, rms: float, taps: Sequence[float] = WHITE) -> Iterator[float]:
    generator = np.random.default_rng(seed)
    kernel = rms * np.array(taps) / np.linalg.norm(taps)
    while True:
        yield from np.convolve(generator.standard_normal(_BLOCK), kernel, "valid").tolist()
