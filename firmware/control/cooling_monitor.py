"""Predicts whether a jacket that is too warm will cool to its target in time, once a second."""

from __future__ import annotations

from collections import deque
from statistics import fmean

from firmware.instrument.settings import JacketSettings

_MINUTE_S = 60
# This is added to each minute's measured fall, so that noise cannot end a run.
_NOISE_MARGIN_K = 0.01


class CoolingMonitor:
    """With the heater off, each minute's fall is a fixed fraction of the previous one."""

    def __init__(self, settings: JacketSettings) -> None:
        self._heat_arrives_s = settings.dead_time_s + 3 * settings.lag_s
        self._excess_k: deque[float] = deque(maxlen=3 * _MINUTE_S)
        self._unheated_s = 0

    def reset(self) -> None:
        self._excess_k.clear()
        self._unheated_s = 0

    def excess_k(self, now_k: float, heated: bool, in_s: float) -> float:
        """The least that the jacket will be above its target after `in_s`. Zero until known."""
        if heated:
            self.reset()
        self._unheated_s += 1
        if self._unheated_s > self._heat_arrives_s:
            self._excess_k.append(now_k)
        known = list(self._excess_k)
        if len(known) != self._excess_k.maxlen:
            return 0.0
        first, second, third = (
            fmean(known[start : start + _MINUTE_S]) for start in range(0, len(known), _MINUTE_S)
        )
        fall_k = max(second - third, 0.0) + _NOISE_MARGIN_K
        ratio = fall_k / max(first - second, fall_k)
        return third - sum(fall_k * ratio**minute for minute in range(round(in_s / _MINUTE_S)))
