"""Whether the jacket's temperature agrees with what its heater is told, once a second."""

from __future__ import annotations

from collections import deque
from math import ceil

from firmware.control.faults import Fault
from firmware.instrument.settings import JacketSettings

_WINDOW_RISE_K = 1.5
_SHORTEST_WINDOW_S, _LONGEST_WINDOW_S = 20, 900
# The heater may be this much stronger than its setting before a warm-up looks like a fault.
_STRENGTH_MARGIN = 2.0
_UNEXPLAINED_K = 0.6
_FULL_DUTY, _NO_WARMING_K = 0.8, 0.05


class HeaterWatch:
    """Its window is as long as full power needs to warm the jacket plainly, however slow it is."""

    def __init__(self, settings: JacketSettings) -> None:
        self._k_per_s = settings.heating_k_per_min / 60
        window_s = _WINDOW_RISE_K / self._k_per_s
        self._window_s = ceil(min(max(window_s, _SHORTEST_WINDOW_S), _LONGEST_WINDOW_S))
        # Heat that was sent this long before the window may still arrive within it.
        self._lead_s = ceil(settings.dead_time_s + 3 * settings.lag_s)
        self._celsius: deque[float] = deque(maxlen=self._window_s)
        self._duties = deque([0.0] * (self._window_s + self._lead_s), self._window_s + self._lead_s)
        self.fault: Fault | None = None

    def update(self, jacket_c: float | None, duty: float, powered: bool) -> None:
        self._duties.append(duty)
        self.fault = None
        if jacket_c is None or not powered:
            self._celsius.clear()
            return
        self._celsius.append(jacket_c)
        if len(self._celsius) < self._window_s:
            return
        rise_k, on_s = jacket_c - self._celsius[0], sum(self._duties)
        if rise_k > _STRENGTH_MARGIN * self._k_per_s * on_s + _UNEXPLAINED_K:
            self.fault = Fault.HEATER_STUCK_ON
        elif on_s >= _FULL_DUTY * len(self._duties) and rise_k < _NO_WARMING_K:
            self.fault = Fault.HEATER_DEAD
