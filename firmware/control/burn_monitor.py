"""Finds when the charge began to burn and when it will have finished. It runs once a second.

The bucket's temperature shows a burn some seconds late, and does not show its end. A transducer on
the bomb shows both: the pressure surges at once, and most of the surge is gone when the flame is
out. A leak also lowers the pressure, so a fall counts only at the rate of cooling gas.
"""

from __future__ import annotations

from collections import deque
from math import dist, inf, isfinite, nan, sqrt
from statistics import fmean, linear_regression

from msgspec.structs import replace

from firmware.control.inputs import BurnState
from firmware.control.transitions import Phase

BURN_RISE_K = 0.08  # about 800 J; the fuse alone gives a tenth of it
# The assumed length of a burn: if only the rise shows it, and while the pressure stays high.
LONGEST_BURN_S, LONGEST_SURGE_S = 90.0, 180.0
_SIGNIFICANT_SDS = 6.0
_FORE_READINGS, _LATEST_READINGS = 180, 5
_SURGE_MPA, _HIGH_SHARE, _ENDED_SHARE = 0.6, 0.8, 0.4
# The time to fall from the high share to the ended share. A burst seal is faster, a leak slower.
_FASTEST_COOLING_S, _SLOWEST_COOLING_S = 3.0, 12.0


class BurnMonitor:
    """Neither the bucket's drift nor the probe's noise must be mistaken for a burn."""

    def __init__(self) -> None:
        self._fore: deque[tuple[float, float]] = deque(maxlen=_FORE_READINGS)
        self._fill_mpa = nan
        self._reset_burn()

    def update(
        self, phase: Phase, holding: bool, time_s: float, bucket_c: float | None, bomb_mpa: float
    ) -> BurnState:
        """The search continues throughout the hold, even after an abort. `bomb_mpa` may be NaN."""
        if holding or phase is Phase.LOCKOUT:
            self._check_pressure(time_s, bomb_mpa - self._fill_mpa)
            if bucket_c is not None and len(self._fore) > _LATEST_READINGS:
                self._check_rise(time_s, bucket_c)
            return self._burn
        self._reset_burn()
        if phase not in (Phase.FORE, Phase.READY):
            self._fore.clear()
            self._fill_mpa = nan
        elif bucket_c is not None:
            self._fore.append((time_s, bucket_c))
            self._fill_mpa = bomb_mpa if isfinite(bomb_mpa) else self._fill_mpa
        return self._burn

    def _reset_burn(self) -> None:
        self._burn, self._peak_mpa = BurnState(), 0.0
        self._high_at_s: float | None = None
        self._latest: deque[tuple[float, float]] = deque(maxlen=_LATEST_READINGS)
        self._readings_since_rise, self._first_rise_k = 0, inf

    def _check_pressure(self, time_s: float, surge_mpa: float) -> None:
        if surge_mpa > max(_HIGH_SHARE * self._peak_mpa, _SURGE_MPA):
            burn = self._burn if self._peak_mpa else replace(self._burn, began_s=time_s)
            self._burn = replace(burn, certain=True, ends_by_s=burn.began_s + LONGEST_SURGE_S)
            self._peak_mpa, self._high_at_s = max(self._peak_mpa, surge_mpa), time_s
        elif self._high_at_s is not None and surge_mpa < _ENDED_SHARE * self._peak_mpa:
            cooled = _FASTEST_COOLING_S <= time_s - self._high_at_s <= _SLOWEST_COOLING_S
            ends_by_s = -inf if cooled else self._burn.began_s + LONGEST_BURN_S
            self._burn, self._high_at_s = replace(self._burn, ends_by_s=ends_by_s), None

    def _check_rise(self, time_s: float, bucket_c: float) -> None:
        """A step of the probe also shows a rise. Only a burn then shows a second rise."""
        self._latest.append((time_s, bucket_c))
        rise_k, threshold_k = self._rise_k()
        from_now = BurnState(began_s=time_s, ends_by_s=time_s + LONGEST_BURN_S)
        if self._burn.risen:
            self._readings_since_rise += 1
            if self._readings_since_rise == _LATEST_READINGS:
                self._first_rise_k = rise_k
            # The first rise may have been a step of the probe, so the burn is timed from now.
            if rise_k - self._first_rise_k >= threshold_k and not self._burn.certain:
                self._burn = replace(from_now, risen=True, certain=True)
        elif rise_k >= threshold_k:
            self._burn = replace(self._burn if self._peak_mpa else from_now, risen=True)

    def _rise_k(self) -> tuple[float, float]:
        """The rise above the fore-period's drift line, and the threshold for a burn."""
        times_s, celsius = [each[0] for each in self._fore], [each[1] for each in self._fore]
        count, middle_s = len(times_s), fmean(times_s)
        slope, intercept = linear_regression(times_s, celsius)
        noise_k = dist(celsius, [intercept + slope * each for each in times_s]) / sqrt(count - 2)
        now_s, now_c = map(fmean, zip(*self._latest, strict=True))
        leverage = (now_s - middle_s) / dist(times_s, [middle_s] * count)
        u_k = noise_k * sqrt(1 / len(self._latest) + 1 / count + leverage**2)
        return now_c - intercept - slope * now_s, max(BURN_RISE_K, _SIGNIFICANT_SDS * u_k)
