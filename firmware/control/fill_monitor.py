"""What a transducer has seen of one filling, which may have begun before its run."""

from __future__ import annotations

from math import inf

from firmware.control.pressure import Trend

EMPTY_MPA = 0.3
# A pressure that changes by less than this share in a second is at rest. One that falls faster
# is a fill line being bled for disconnection, and tells nothing of the bomb.
_RESTING_SHARE = 0.02
_LEAST_RESTING_MPA = 1.0


class FillMonitor:
    def __init__(self) -> None:
        self.pressurised = self.resting = False
        self.clear()

    def clear(self) -> None:
        self.highest_mpa = 0.0
        """It outlasts an empty line, since a bomb that is disconnected keeps its gas."""
        self.held_mpa, self.held_at_s = 0.0, -inf
        """The last pressure that was seen at rest, and when."""

    def update(self, now_s: float, level_mpa: float, trend: Trend) -> None:
        mean_mpa, before_mpa = trend.mean_mpa, trend.earlier_mpa(1)
        was_pressurised, self.pressurised = self.pressurised, mean_mpa >= EMPTY_MPA
        if self.pressurised and not was_pressurised:  # a new filling, or another bomb
            self.held_at_s = -inf
        self.highest_mpa = max(self.highest_mpa, level_mpa)
        self.resting = (
            mean_mpa >= _LEAST_RESTING_MPA
            and abs(before_mpa - mean_mpa) < _RESTING_SHARE * mean_mpa
        )
        if self.resting:
            self.held_mpa, self.held_at_s = max(before_mpa, mean_mpa), now_s
