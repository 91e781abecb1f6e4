"""Records the highest and the last steady pressure of a fill, which may begin before its run."""

from __future__ import annotations

from math import inf

from firmware.control.pressure import Trend

EMPTY_MPA = 0.3
# A pressure that changes by less than this share in a second is steady. A faster fall means that
# the fill line is being bled for disconnection, so it is not the bomb's pressure.
_STEADY_SHARE = 0.02
_LEAST_STEADY_MPA = 1.0


class FillMonitor:
    def __init__(self) -> None:
        self.pressurised = self.steady = False
        self.clear()

    def clear(self) -> None:
        self.highest_mpa = 0.0
        """It is kept when the line is emptied, because a disconnected bomb keeps its gas."""
        self.steady_mpa, self.steady_at_s = 0.0, -inf
        """The last steady pressure, and its time."""

    def update(self, now_s: float, level_mpa: float, trend: Trend) -> None:
        mean_mpa, before_mpa = trend.mean_mpa, trend.earlier_mpa(1)
        was_pressurised, self.pressurised = self.pressurised, mean_mpa >= EMPTY_MPA
        if self.pressurised and not was_pressurised:  # a new fill, or another bomb
            self.steady_at_s = -inf
        self.highest_mpa = max(self.highest_mpa, level_mpa)
        self.steady = (
            mean_mpa >= _LEAST_STEADY_MPA and abs(before_mpa - mean_mpa) < _STEADY_SHARE * mean_mpa
        )
        if self.steady:
            self.steady_mpa, self.steady_at_s = max(before_mpa, mean_mpa), now_s
