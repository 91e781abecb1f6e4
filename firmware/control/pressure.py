"""Filters a pressure transducer's samples into values that one bad sample cannot change."""

from __future__ import annotations

from collections import deque
from itertools import islice
from math import inf, nan

BLOCK_S = 0.2
_BLOCKS_A_SECOND = 5
_KEPT_S = 61
_SAMPLES, _TRIMMED = 10, 2
# The noise is estimated from second differences, which a steady fill or leak does not affect. Their
# mean size is about twice the standard deviation. A large one is a real change: it is clipped.
_NOISE_MEMORY, _LARGEST_NOISE_MPA = 50, 0.1


class Trend:
    """A pressure over the last minute, with one value each `BLOCK_S`."""

    def __init__(self) -> None:
        self._newest_first: deque[float] = deque(maxlen=_KEPT_S * _BLOCKS_A_SECOND)
        self.mean_mpa = nan
        """The mean of the last second."""

    def add(self, mpa: float) -> None:
        self._newest_first.appendleft(mpa)
        self.mean_mpa = self.earlier_mpa(0)

    def restart(self) -> None:
        """Discard all but the last second."""
        while len(self._newest_first) > _BLOCKS_A_SECOND:
            self._newest_first.pop()

    def covers(self, seconds: int) -> bool:
        return len(self._newest_first) > seconds * _BLOCKS_A_SECOND

    def earlier_mpa(self, seconds: int) -> float:
        """The one-second mean from `seconds` ago, or the oldest one if the trend is shorter."""
        known = len(self._newest_first)
        first = min(seconds * _BLOCKS_A_SECOND, max(known - _BLOCKS_A_SECOND, 0))
        values = list(islice(self._newest_first, first, first + _BLOCKS_A_SECOND))
        return sum(values) / len(values) if values else nan

    def fall_mpa(self, seconds: int) -> float:
        return self.earlier_mpa(seconds) - self.mean_mpa

    def steepest_fall_mpa(self, seconds: int) -> float:
        """The largest fall within that time, anywhere in the last minute."""
        values = self._newest_first
        earlier = islice(values, seconds * _BLOCKS_A_SECOND, None)
        return max((then - now for now, then in zip(values, earlier, strict=False)), default=0.0)


class Transducer:
    def __init__(self) -> None:
        self.level_mpa = nan
        """The mean of the last ten samples, without the two highest and the two lowest."""
        self.noise_mpa = 0.0
        """The standard deviation of `level_mpa`."""
        self.trend = Trend()
        self._samples: deque[float] = deque(maxlen=_SAMPLES)
        self._levels: deque[float] = deque(maxlen=3)
        self._block_ends_s = -inf

    def add_sample(self, now_s: float, sample_mpa: float) -> bool:
        """Return True if the sample ends a block, so that the trend has a new value."""
        self._samples.append(sample_mpa)
        if len(self._samples) < _SAMPLES:
            return False
        kept = sorted(self._samples)[_TRIMMED:-_TRIMMED]
        self.level_mpa = sum(kept) / len(kept)
        if now_s < self._block_ends_s:
            return False
        self._block_ends_s = now_s + BLOCK_S - 0.005
        self.trend.add(self.level_mpa)
        self._levels.append(self.level_mpa)
        if len(self._levels) == 3:
            first, middle, last = self._levels
            size_mpa = min(abs(first - 2 * middle + last), _LARGEST_NOISE_MPA)
            self.noise_mpa += (size_mpa / 2 - self.noise_mpa) / _NOISE_MEMORY
        return True
