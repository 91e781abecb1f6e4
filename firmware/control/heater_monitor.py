"""Checks once a second that the jacket's temperature agrees with the heater's duty.

`HeaterMonitor` compares the rise with the duty over a window, to find a stuck or dead heater.
`_HeatBalance` guards against a probe that is out of the water, with which the controller would heat
without end. It adds up the *unseen* heat, which was sent but gave no rise, and limits it to a share
of the *headroom* below the jacket's limit. A *response* of the probe clears the total, and so does
a constant loss to cooling water (see `missing_heat.py`).

Heat is counted as the rise that it gives the jacket, in K. docs/safety.md has an example.
"""

from __future__ import annotations

from collections import deque
from math import ceil, inf

from firmware.control.faults import Fault
from firmware.control.missing_heat import FULL_DUTY, MissingHeat
from firmware.instrument.settings import JacketSettings

_WINDOW_RISE_K = 1.5
_SHORTEST_WINDOW_S, _LONGEST_WINDOW_S = 20, 900
# The heater may be this much stronger than its setting before a warm-up looks like a fault.
_STRENGTH_MARGIN = 2.0
_UNEXPLAINED_K = 0.6
_NO_WARMING_K = 0.05

# The water stays under its limit with a heater this much stronger than its setting.
_SAFE_STRENGTH = 1.5
# Each start may use a share of the remaining headroom, so repeated starts never use all of it. The
# larger share applies to a loss that has been constant, and only needs more time to be proven.
_SHARE_PER_START, _SHARE_IF_CONSTANT = 0.65, 0.95
# With less headroom above its set point, a healthy jacket could not prove its loss in time.
_LEAST_HEADROOM_K = 10.0
# The water may be this warm whatever a probe in the air reads. It cools no faster than this rate.
_WARM_ROOM_C, _COOLING_K_PER_S = 25.0, 0.03
# Warmer water loses more heat: to the room, and to cooling water that is no colder than this.
_ROOM_LAG_S, _COOLING_WATER_C = 10800.0, 12.0
_SMOOTHING_S, _PROBE_LAG_S = 5.0, 3.0
# A response is a rise, while heat arrives, that exceeds a share of that heat and the air's drift.
_RESPONSE_K, _LEAST_DUTY, _RESPONSE_SHARE, _AIR_K_PER_S = 0.35, 0.1, 0.25, 0.005
# A proven loss is reduced when the recent loss falls well below it.
_LOSS_MEMORY_S, _LOSS_SLACK = 300.0, 1.2
# Over a shorter time, a controller's proportional term hides the ramp of its integral term.
_PROOF_DELAYS = 3


class HeaterMonitor:
    def __init__(self, settings: JacketSettings) -> None:
        self._k_per_s = settings.heating_k_per_min / 60
        # The window is the time that full power needs to give a clear rise.
        window_s = _WINDOW_RISE_K / self._k_per_s
        self._window_s = ceil(min(max(window_s, _SHORTEST_WINDOW_S), _LONGEST_WINDOW_S))
        # Heat that was sent this long before the window may still arrive within it.
        sent_s = self._window_s + ceil(settings.dead_time_s + 3 * settings.lag_s)
        self._celsius: deque[float] = deque(maxlen=self._window_s)
        self._duties = deque([0.0] * sent_s, sent_s)
        self._balance = _HeatBalance(settings)
        self.fault: Fault | None = None

    def update(self, jacket_c: float | None, duty: float, powered: bool) -> None:
        self._duties.append(duty)
        self._balance.after_fault |= self.fault is Fault.HEATER_DEAD
        self._balance.update(jacket_c, duty, powered)
        self.fault = Fault.HEATER_DEAD if powered and self._balance.exceeded else None
        if jacket_c is None or not powered:
            self._celsius.clear()
            return
        self._celsius.append(jacket_c)
        if len(self._celsius) < self._window_s:
            return
        rise_k, on_s = jacket_c - self._celsius[0], sum(self._duties)
        if rise_k > _STRENGTH_MARGIN * self._k_per_s * on_s + _UNEXPLAINED_K:
            self.fault = Fault.HEATER_STUCK_ON
        elif on_s >= FULL_DUTY * len(self._duties) and rise_k < _NO_WARMING_K:
            self.fault = Fault.HEATER_DEAD


class _HeatBalance:
    """Estimates how much warmer the water may be than the probe has shown."""

    def __init__(self, settings: JacketSettings) -> None:
        self._k_per_s = settings.heating_k_per_min / 60
        self._delay_s = settings.dead_time_s + settings.lag_s + _PROBE_LAG_S + _SMOOTHING_S
        self._limit_c = max(settings.limit_c, settings.setpoint_c + _LEAST_HEADROOM_K)
        self._smooth_c: float | None = None
        self._peak_c = self._estimate_c = -inf
        self._in_transit_k = self._unseen_k = self._at_start_k = self._response_k = 0.0
        self._loss_k_per_s = self._recent_k_per_s = 0.0
        self._proof_s = _PROOF_DELAYS * self._delay_s
        self._missing = MissingHeat(self._delay_s)
        self.after_fault = False
        """A fault has been raised, and the probe has not responded since."""

    @property
    def exceeded(self) -> bool:
        headroom_k = (self._limit_c - self._water_c) / _SAFE_STRENGTH - self._at_start_k
        share = _SHARE_IF_CONSTANT if self._missing.was_constant else _SHARE_PER_START
        # Strong cooling uses all of the headroom before its loss is proven.
        return self._unseen_k - self._at_start_k > share * headroom_k and not self._missing.settling

    @property
    def _water_c(self) -> float:
        return max(self._estimate_c, _WARM_ROOM_C)

    def update(self, jacket_c: float | None, duty: float, powered: bool) -> None:
        sent_k, arrived_k = duty * self._k_per_s, self._in_transit_k / self._delay_s
        self._in_transit_k += sent_k - arrived_k
        self._unseen_k += sent_k
        if self._smooth_c is None:
            if jacket_c is None:
                return
            self._smooth_c = self._peak_c = jacket_c
        rise_k = 0.0 if jacket_c is None else (jacket_c - self._smooth_c) / _SMOOTHING_S
        self._smooth_c += rise_k
        self._update_water(self._smooth_c, 0.0 if duty else rise_k)
        if powered:
            self._update_loss(self._smooth_c, arrived_k - rise_k, duty)
            self._detect_response(self._smooth_c, arrived_k, rise_k)
        else:
            self._power_off()

    def _update_water(self, celsius: float, unheated_rise_k: float) -> None:
        """Only a new peak counts as a rise, because air temperature goes up and down."""
        risen_k = max(celsius - self._peak_c, 0.0)
        self._peak_c += risen_k
        step_k = min(max(unheated_rise_k, -_COOLING_K_PER_S), _COOLING_K_PER_S)
        self._estimate_c = min(max(self._estimate_c + step_k, celsius), self._peak_c)
        per_s = 1 / _ROOM_LAG_S + self._loss_k_per_s / (self._water_c - _COOLING_WATER_C)
        lost_k = self._loss_k_per_s + per_s * self._unseen_k
        self._unseen_k = max(self._unseen_k - lost_k - risen_k, 0.0)
        self._at_start_k = min(self._at_start_k, self._unseen_k)

    def _update_loss(self, celsius: float, lost_k: float, duty: float) -> None:
        self._recent_k_per_s += (lost_k - self._recent_k_per_s) / _LOSS_MEMORY_S
        self._loss_k_per_s = min(self._loss_k_per_s, max(_LOSS_SLACK * self._recent_k_per_s, 0.0))
        excess_k = lost_k - self._loss_k_per_s
        if proven_k_per_s := self._missing.add(celsius, excess_k, duty, self._proof_s):
            self._recent_k_per_s = self._loss_k_per_s = self._loss_k_per_s + proven_k_per_s
            # A duty that climbs in steps must not be accepted as a series of new losses.
            self._proof_s *= 2
            self._confirm_probe(celsius)
        elif not self._unseen_k:
            self._missing = MissingHeat(self._delay_s)

    def _detect_response(self, celsius: float, arrived_k: float, rise_k: float) -> None:
        needed_k = max(_RESPONSE_SHARE * arrived_k, _AIR_K_PER_S)
        heating = arrived_k > _LEAST_DUTY * self._k_per_s
        self._response_k = max(self._response_k + rise_k - needed_k, 0.0) if heating else 0.0
        if self._response_k > _RESPONSE_K:
            self._response_k, self._proof_s = 0.0, _PROOF_DELAYS * self._delay_s
            self._confirm_probe(celsius)

    def _confirm_probe(self, celsius: float) -> None:
        """The probe has been shown to be in the water, so only the heat in transit is unseen."""
        self._peak_c, self._unseen_k, self._at_start_k = celsius, self._in_transit_k, 0.0
        self._missing, self.after_fault = MissingHeat(self._delay_s), False

    def _power_off(self) -> None:
        """The cooling water may be turned off before the next start, so its loss is discarded."""
        if self._missing.was_uniform and not self.after_fault:
            self._unseen_k = self._at_start_k
        self._at_start_k, self._loss_k_per_s = self._unseen_k, 0.0
        self._missing, self._proof_s = MissingHeat(self._delay_s), _PROOF_DELAYS * self._delay_s
