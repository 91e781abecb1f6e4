"""Jacket control: two Kalman filters and a tracking law, once a second.

One filter follows the jacket through its heater's dead time and lag. The other follows the
bucket through the burn, starting from the expected rise; that is the feed-forward, and since the
readings correct it every second, a misfire withdraws it within seconds. The heater is driven so
that the difference between the two, as it will be after the dead time, dies away.
"""

from __future__ import annotations

from collections import deque
from itertools import pairwise
from math import isfinite

import numpy as np

from firmware.calorimetry.trace import Array
from firmware.instrument.settings import JacketSettings

PROBE_LAG_S = 3.0
_PROBE_RATES = [0.0, 0.0, 1 / PROBE_LAG_S, -1 / PROBE_LAG_S]
# A typical bomb: these give the curve of ISO 1928 E.1.1. The mixing lag is learnt later.
_BURN_S, _WALL_LAG_S, _MIXING_LAG_S = 18, 12.0, 50.0
_LONGEST_BURN_S, _FAST_S = 30, 150
# How far each second may stray from the model, as a share of what then drives it.
_BURN_DOUBT, _MIXING_DOUBT, _HEATER_DOUBT = 0.04, 0.05, 0.05
_HEATER, _LOSS, _WALL, _UNMIXED, _WATER, _PROBE = 0, 1, 0, 1, 2, 3


class _Filter:
    """dx/dt = rates · x + input on the first state; the last state is what the probe reads."""

    def __init__(self, rates: list[list[float]], celsius: float, variances: list[float]) -> None:
        self.rates = np.array(rates)
        grown = np.zeros((5, 5))
        grown[:4, :4], grown[0, 4] = self.rates, 1.0
        step = np.linalg.matrix_power(np.eye(5) + grown / 256, 256)
        self._step, self._input = step[:4, :4], step[:4, 4]
        self.state = np.array([0.0, 0.0, celsius, celsius])
        self._covariance = np.diag(variances)

    def advanced(self, state: Array, inflow: float) -> Array:
        later: Array = self._step @ state + self._input * inflow
        return later

    def update(self, inflow: float, doubts: list[float], celsius: float, noise_k: float) -> None:
        state = self.advanced(self.state, inflow)
        covariance = self._step @ self._covariance @ self._step.T + np.diag(np.square(doubts))
        gain = covariance[_PROBE] / (covariance[_PROBE, _PROBE] + noise_k**2)
        self.state = state + gain * (celsius - state[_PROBE])
        covariance = covariance - np.outer(gain, covariance[_PROBE])
        self._covariance = (covariance + covariance.T) / 2


class JacketControl:
    def __init__(self, settings: JacketSettings) -> None:
        self._full_k_per_s, self._lag_s = settings.heating_k_per_min / 60, settings.lag_s
        # A reading is half a second old, and a duty acts half a second late on average.
        self._ahead_s = round(settings.dead_time_s + 1)
        # How fast a miss dies away. A heater cannot be taken back, so the calm pace leaves
        # less heat in its lag than the jacket still needs; the dead time bounds the fast one.
        self._calm_per_s = min(0.06, 0.8 / settings.lag_s)
        self._fast_per_s = min(0.5, 1.5 / self._ahead_s)
        self._sent = deque([0.0] * (self._ahead_s + 1), self._ahead_s + 1)
        self._jacket: _Filter | None = None
        self._bucket: _Filter | None = None
        self._since_firing_s, self._rise_k = _FAST_S, 0.0

    def rest(self) -> None:
        self._jacket = self._bucket = None

    def fired(self, expected_rise_k: float, mixing_lag_s: float | None) -> None:
        self._since_firing_s, self._rise_k = 0, expected_rise_k
        if self._bucket is not None:
            self._bucket = _bucket_filter(self._bucket.state[_WATER], mixing_lag_s, 1e-5)

    def hold(self, target_c: float, jacket_c: float, noise_k: float) -> float:
        """The duty that keeps the jacket at a set point. `noise_k` is that of one reading."""
        self._bucket = None
        return self._track(jacket_c, noise_k, (target_c, 0.0, 0.0), self._calm_per_s)

    def follow(
        self, bucket_c: float, bucket_noise_k: float, jacket_c: float, noise_k: float
    ) -> float:
        """The duty that keeps the jacket at the bucket's temperature."""
        bucket, since_s = self._bucket, self._since_firing_s
        if bucket is None or (since_s >= _FAST_S and abs(bucket.state[_PROBE] - bucket_c) > 0.2):
            bucket = self._bucket = _bucket_filter(bucket_c, None, 1e-2)
        self._since_firing_s += 1
        # Neither the burn's length nor its heat is sure, and no bomb is just two lags.
        burning = self._rise_k * _BURN_DOUBT if since_s < _LONGEST_BURN_S else 0.0
        mixing = 1e-4 + _MIXING_DOUBT * abs(bucket.state[_UNMIXED])
        doubts = [burning, mixing, 1e-4, 0.0]
        bucket.update(self._burn_k_per_s(since_s - 1), doubts, bucket_c, bucket_noise_k)
        state = bucket.state
        for ahead_s in range(self._ahead_s):
            state = bucket.advanced(state, self._burn_k_per_s(since_s + ahead_s))
        slopes = bucket.rates @ state
        target = state[_WATER], slopes[_WATER], (bucket.rates @ slopes)[_WATER]
        bandwidth = self._fast_per_s if since_s < _FAST_S else self._calm_per_s
        return self._track(jacket_c, noise_k, target, bandwidth)

    def _burn_k_per_s(self, since_s: int) -> float:
        return self._rise_k / _BURN_S if 0 <= since_s < _BURN_S else 0.0

    def _track(
        self,
        jacket_c: float,
        noise_k: float,
        target: tuple[float, float, float],
        bandwidth: float,
    ) -> float:
        """`target` is a temperature with its first and second derivative."""
        full, lag_s = self._full_k_per_s, self._lag_s
        if self._jacket is None:
            rates = [[-1 / lag_s, 0, 0, 0], [0.0] * 4, [1.0, -1, 0, 0], _PROBE_RATES]
            self._jacket = _Filter(rates, jacket_c, [1e-8, (0.2 * full) ** 2, 1e-3, 1e-3])
        # From the middle of one second to the next, half of each of two duties arrives.
        sent = [*self._sent, self._sent[-1]]
        arrived, *on_the_way = ((a + b) / 2 * full / lag_s for a, b in pairwise(sent))
        jacket = self._jacket
        doubts = [
            _HEATER_DOUBT * abs(arrived - jacket.state[_HEATER] / lag_s),
            1e-3 * full,
            1e-4,
            0.0,
        ]
        jacket.update(arrived, doubts, jacket_c, noise_k)
        state = jacket.state
        for inflow in on_the_way:
            state = jacket.advanced(state, inflow)
        miss_k, miss_k_per_s = target[0] - state[_WATER], target[1] - state[_HEATER] + state[_LOSS]
        wanted = target[2] + 2 * bandwidth * miss_k_per_s + bandwidth**2 * miss_k
        duty = float(state[_HEATER] + lag_s * wanted) / full
        return min(max(duty, 0.0), 1.0) if isfinite(duty) else 0.0

    def sent(self, duty: float) -> None:
        """What the gate let through in the last second."""
        self._sent.append(duty)


def _bucket_filter(celsius: float, mixing_lag_s: float | None, variance: float) -> _Filter:
    wall, mixing = 1 / _WALL_LAG_S, 1 / (mixing_lag_s or _MIXING_LAG_S)
    rates = [[-wall, 0, 0, 0], [wall, -mixing, 0, 0], [0, mixing, 0, 0], _PROBE_RATES]
    return _Filter(rates, celsius, [0.0, variance, variance, variance])
