"""When the charge began to burn and when it will have finished, judged once a second.

The bucket's rise shows a burn some seconds late, and says little about its end. A transducer on
the bomb shows both: the pressure swells at once, and most of the swell goes when the flame is out.
Gas that escapes lowers the pressure too, so a fall counts only at the pace of gas that cools.
"""

from __future__ import annotations

from collections import deque
from math import dist, inf, isfinite, nan, sqrt
from statistics import fmean, linear_regression

from msgspec.structs import replace

from firmware.control.inputs import BurnState
from firmware.control.transitions import Phase

BURN_RISE_K = 0.08  # about 800 J; the fuse alone gives a tenth of it
# How long a burn is taken to last: where only the rise shows it, and while the pressure stays up.
LONGEST_BURN_S, LONGEST_SWELL_S = 90.0, 180.0
_SURE_SDS = 6.0
_FORE_READINGS, _LATEST_READINGS = 180, 5
_SWELL_MPA, _HIGH_SHARE, _ENDED_SHARE = 0.6, 0.8, 0.4
# From the high share to the ended one. A seal that bursts is faster, and one that leaks is slower.
_FASTEST_COOLING_S, _SLOWEST_COOLING_S = 3.0, 12.0


class BurnMonitor:
    """Neither the drift of a leaky bucket nor the noise of a poor probe may pass for a burn."""

    def __init__(self) -> None:
        self._fore: deque[tuple[float, float]] = deque(maxlen=_FORE_READINGS)
        self._fill_mpa = nan
        self._await_burn()

    def update(
        self, phase: Phase, holding: bool, time_s: float, bucket_c: float | None, bomb_mpa: float
    ) -> BurnState:
        """A burn is looked for throughout the hold, also after an abort. `bomb_mpa` may be NaN."""
        if holding or phase is Phase.LOCKOUT:
            self._follow_pressure(time_s, bomb_mpa - self._fill_mpa)
            if bucket_c is not None and len(self._fore) > _LATEST_READINGS:
                self._follow_rise(time_s, bucket_c)
            return self._burn
        self._await_burn()
        if phase not in (Phase.FORE, Phase.READY):
            self._fore.clear()
            self._fill_mpa = nan
        elif bucket_c is not None:
            self._fore.append((time_s, bucket_c))
            self._fill_mpa = bomb_mpa if isfinite(bomb_mpa) else self._fill_mpa
        return self._burn

    def _await_burn(self) -> None:
        self._burn, self._swell_mpa = BurnState(), 0.0
        self._high_at_s: float | None = None
        self._latest: deque[tuple[float, float]] = deque(maxlen=_LATEST_READINGS)
        self._since_risen, self._risen_k = 0, inf

    def _follow_pressure(self, time_s: float, swell_mpa: float) -> None:
        if swell_mpa > max(_HIGH_SHARE * self._swell_mpa, _SWELL_MPA):
            burn = self._burn if self._swell_mpa else replace(self._burn, began_s=time_s)
            self._burn = replace(burn, certain=True, ends_by_s=burn.began_s + LONGEST_SWELL_S)
            self._swell_mpa, self._high_at_s = max(self._swell_mpa, swell_mpa), time_s
        elif self._high_at_s is not None and swell_mpa < _ENDED_SHARE * self._swell_mpa:
            cooled = _FASTEST_COOLING_S <= time_s - self._high_at_s <= _SLOWEST_COOLING_S
            ends_by_s = -inf if cooled else self._burn.began_s + LONGEST_BURN_S
            self._burn, self._high_at_s = replace(self._burn, ends_by_s=ends_by_s), None

    def _follow_rise(self, time_s: float, bucket_c: float) -> None:
        """A probe that jumps also shows a rise. Only a burn goes on to show a second one."""
        self._latest.append((time_s, bucket_c))
        rise_k, least_k = self._rise_k()
        unseen = BurnState(began_s=time_s, ends_by_s=time_s + LONGEST_BURN_S)
        if self._burn.risen:
            self._since_risen += 1
            if self._since_risen == _LATEST_READINGS:
                self._risen_k = rise_k
            # The first rise may have been the probe's, so the burn is timed from this one.
            if rise_k - self._risen_k >= least_k and not self._burn.certain:
                self._burn = replace(unseen, risen=True, certain=True)
        elif rise_k >= least_k:
            self._burn = replace(self._burn if self._swell_mpa else unseen, risen=True)

    def _rise_k(self) -> tuple[float, float]:
        """The latest readings above the fore-period's line, and the least that means a burn."""
        times_s, celsius = [each[0] for each in self._fore], [each[1] for each in self._fore]
        count, middle_s = len(times_s), fmean(times_s)
        slope, intercept = linear_regression(times_s, celsius)
        noise_k = dist(celsius, [intercept + slope * each for each in times_s]) / sqrt(count - 2)
        now_s, now_c = map(fmean, zip(*self._latest, strict=True))
        lever = (now_s - middle_s) / dist(times_s, [middle_s] * count)
        doubt_k = noise_k * sqrt(1 / len(self._latest) + 1 / count + lever**2)
        return now_c - intercept - slope * now_s, max(BURN_RISE_K, _SURE_SDS * doubt_k)
