"""Whether the jacket is under control during a measurement, judged once a second.

A probe in air that is close to the target's temperature shows a jacket that is almost right, while
the water drifts by kelvins. The sign is a reading that stays off its target although the heater
has long been sent more, or less, than it took to hold the jacket there.
"""

from __future__ import annotations

from math import inf

from firmware.instrument.settings import JacketSettings

_SMOOTHING_S, _USUAL_DUTY_MEMORY_S = 10, 60
# A reading is on target within the first, and has answered once it has come back by the second.
_ON_TARGET_K, _ANSWER_K = 0.03, 0.08
# Water that is off by less than this, for a minute, changes no result.
_UNANSWERED_K = 0.3
# After a change of the cooling water, the controller needs about half of this to turn the reading.
_PATIENCE_LAGS, _PATIENCE_S = 5, 60


class JacketMonitor:
    def __init__(self, settings: JacketSettings) -> None:
        self._k_per_s = settings.heating_k_per_min / 60
        self._patience_s = _PATIENCE_S + _PATIENCE_LAGS * (settings.dead_time_s + settings.lag_s)
        self._usual_duty = self._miss_k = 0.0
        self._smooth_c: float | None = None
        self._warm: bool | None = None
        self.rest()

    def rest(self) -> None:
        self._away_s, self._unanswered_k, self._furthest_c = 0, 0.0, -inf

    def update(self, jacket_c: float, target_c: float, duty: float, fired: bool) -> None:
        """The duty that follows a rise says nothing of a jacket at rest, so it is not learnt."""
        before_c = jacket_c if self._smooth_c is None else self._smooth_c
        self._smooth_c = before_c + (jacket_c - before_c) / _SMOOTHING_S
        self._miss_k += (jacket_c - target_c - self._miss_k) / _SMOOTHING_S
        if abs(self._miss_k) < _ON_TARGET_K:
            if not fired:
                self._usual_duty += (duty - self._usual_duty) / _USUAL_DUTY_MEMORY_S
            self.rest()
            return
        warm = self._miss_k > 0
        # The controller works to lower this, whichever side of its target the jacket is on.
        away_c = self._smooth_c if warm else -self._smooth_c
        if warm != self._warm or away_c < self._furthest_c - _ANSWER_K:
            self.rest()
        self._warm = warm
        self._furthest_c = max(self._furthest_c, away_c)
        self._away_s += 1
        self._unanswered_k += (duty - self._usual_duty) * self._k_per_s

    @property
    def in_doubt(self) -> bool:
        """A run that is otherwise over must wait for the verdict."""
        return abs(self._unanswered_k) > _UNANSWERED_K

    @property
    def lost(self) -> bool:
        return self.in_doubt and self._away_s > self._patience_s
