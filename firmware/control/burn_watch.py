"""Whether the charge has burned, judged from the bucket's readings once a second."""

from __future__ import annotations

from collections import deque
from math import dist, sqrt
from statistics import fmean, linear_regression

from firmware.control.transitions import Phase

BURN_RISE_K = 0.08  # about 800 J; the fuse alone gives a tenth of it
_SURE_SDS = 6.0
_FORE_READINGS, _LATEST_READINGS = 180, 5


class BurnWatch:
    """Neither the drift of a leaky bucket nor the noise of a poor probe may pass for a burn."""

    def __init__(self) -> None:
        self._fore: deque[tuple[float, float]] = deque(maxlen=_FORE_READINGS)
        self._latest: deque[tuple[float, float]] = deque(maxlen=_LATEST_READINGS)

    def sees_burn(self, phase: Phase, time_s: float, bucket_c: float | None) -> bool:
        if bucket_c is None:
            return False
        if phase in (Phase.FORE, Phase.READY):
            self._fore.append((time_s, bucket_c))
        elif phase in (Phase.FIRING, Phase.LOCKOUT):
            self._latest.append((time_s, bucket_c))
            return len(self._fore) > _LATEST_READINGS and self._has_risen()
        else:
            self._fore.clear()
            self._latest.clear()
        return False

    def _has_risen(self) -> bool:
        times_s, celsius = zip(*self._fore, strict=True)
        count, middle_s = len(times_s), fmean(times_s)
        slope, intercept = linear_regression(times_s, celsius)
        noise_k = dist(celsius, [intercept + slope * each for each in times_s]) / sqrt(count - 2)
        now_s, now_c = map(fmean, zip(*self._latest, strict=True))
        lever = (now_s - middle_s) / dist(times_s, [middle_s] * count)
        doubt_k = noise_k * sqrt(1 / len(self._latest) + 1 / count + lever**2)
        return now_c - intercept - slope * now_s >= max(BURN_RISE_K, _SURE_SDS * doubt_k)
