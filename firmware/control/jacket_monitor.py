"""Checks once a second that the jacket is under control during a measurement.

A probe in air near the target temperature reads almost correctly, while the water drifts by
kelvins. The symptom is a reading that stays off its target, although the heater's duty has long
been above or below the duty that held the jacket there.
"""

from __future__ import annotations

from math import inf

from firmware.instrument.settings import JacketSettings

_SMOOTHING_S, _USUAL_DUTY_MEMORY_S = 10, 60
# A reading is on target within the first value. It has responded if it returns by the second.
_ON_TARGET_K, _RESPONSE_K = 0.03, 0.08
# An error of the water that is smaller than this, for a minute, changes no result.
_SUSPECT_K = 0.3
# After a change of the cooling water, the reading starts to return in about half of the timeout.
_TIMEOUT_LAGS, _TIMEOUT_S = 5, 60


class JacketMonitor:
    def __init__(self, settings: JacketSettings) -> None:
        self._k_per_s = settings.heating_k_per_min / 60
        self._timeout_s = _TIMEOUT_S + _TIMEOUT_LAGS * (settings.dead_time_s + settings.lag_s)
        self._usual_duty = self._error_k = 0.0
        self._smooth_c: float | None = None
        self._warm: bool | None = None
        self.reset()

    def reset(self) -> None:
        self._off_target_s, self._extra_heat_k, self._furthest_c = 0, 0.0, -inf

    def update(self, jacket_c: float, target_c: float, duty: float, fired: bool) -> None:
        """The usual duty is not updated after a firing, because a jacket that rises needs more."""
        before_c = jacket_c if self._smooth_c is None else self._smooth_c
        self._smooth_c = before_c + (jacket_c - before_c) / _SMOOTHING_S
        self._error_k += (jacket_c - target_c - self._error_k) / _SMOOTHING_S
        if abs(self._error_k) < _ON_TARGET_K:
            if not fired:
                self._usual_duty += (duty - self._usual_duty) / _USUAL_DUTY_MEMORY_S
            self.reset()
            return
        warm = self._error_k > 0
        # The controller works to lower this, whichever side of its target the jacket is on.
        away_c = self._smooth_c if warm else -self._smooth_c
        if warm != self._warm or away_c < self._furthest_c - _RESPONSE_K:
            self.reset()
        self._warm = warm
        self._furthest_c = max(self._furthest_c, away_c)
        self._off_target_s += 1
        self._extra_heat_k += (duty - self._usual_duty) * self._k_per_s

    @property
    def suspect(self) -> bool:
        """While this is true, a run that is otherwise complete must wait."""
        return abs(self._extra_heat_k) > _SUSPECT_K

    @property
    def failed(self) -> bool:
        return self.suspect and self._off_target_s > self._timeout_s
