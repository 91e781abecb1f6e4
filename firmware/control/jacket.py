"""The jacket controller: two Kalman filters and a tracking law, run once a second.

One filter estimates the jacket's state. In adiabatic mode a second one estimates the bucket's, with
the expected rise as its input (the feed-forward). Both states are projected past the heater's dead
time, and the duty is set so that the projected error decays. See docs/jacket-control.md.
"""

from __future__ import annotations

from collections import deque
from itertools import pairwise
from math import isfinite

import numpy as np

from firmware.calorimetry.trace import Array
from firmware.instrument.settings import JacketSettings

# Indices of the states. Both filters end with the water's and the probe's temperature, in °C.
# The jacket's begins with its heating and loss rates, in K/s. The bucket's begins with the heat
# that is in the bomb's wall and the heat that is not yet mixed, each as the rise to come, in K.
_HEATING, _LOSS, _WALL, _UNMIXED, _WATER, _PROBE = 0, 1, 0, 1, 2, 3
PROBE_LAG_S = 3.0
_PROBE_ROW = [0.0, 0.0, 1 / PROBE_LAG_S, -1 / PROBE_LAG_S]
# A typical bomb: these give the curve of ISO 1928 E.1.1. The mixing lag is learnt later.
_BURN_S, _WALL_LAG_S, _MIXING_LAG_S = 18, 12.0, 50.0
_LONGEST_BURN_S, _FAST_TRACKING_S, _RESTART_ERROR_K = 30, 150, 0.2
# Process noise: the standard deviation (SD) of the model's error in one second. A share is a
# fraction of the quantity that drives that state.
_BURN_SD_SHARE, _MIXING_SD_SHARE, _HEATING_SD_SHARE = 0.04, 0.05, 0.05
_LOSS_SD_SHARE, _WATER_SD_K = 1e-3, 1e-4
_START_VARIANCE_K2, _FIRING_VARIANCE_K2 = 1e-2, 1e-5  # of a new bucket filter


class _KalmanFilter:
    """The model is d(state)/dt = dynamics · state, plus an input to the first state."""

    def __init__(self, dynamics: list[list[float]], celsius: float, variances: list[float]) -> None:
        self.dynamics = np.array(dynamics)
        augmented = np.zeros((5, 5))  # the input is a fifth state, which is constant for 1 s
        augmented[:4, :4], augmented[0, 4] = self.dynamics, 1.0
        one_second = np.linalg.matrix_power(np.eye(5) + augmented / 256, 256)  # ≈ exp(augmented)
        self._transition, self._input_gain = one_second[:4, :4], one_second[:4, 4]
        self.state = np.array([0.0, 0.0, celsius, celsius])
        self._covariance = np.diag(variances)

    def predict(self, state: Array, inflow: float) -> Array:
        later: Array = self._transition @ state + self._input_gain * inflow
        return later

    def update(self, inflow: float, sds: list[float], reading_c: float, noise_k: float) -> None:
        """Predict one second, with the process noise `sds`. Then correct with the reading."""
        state = self.predict(self.state, inflow)
        prior = self._transition @ self._covariance @ self._transition.T + np.diag(np.square(sds))
        kalman_gain = prior[_PROBE] / (prior[_PROBE, _PROBE] + noise_k**2)
        self.state = state + kalman_gain * (reading_c - state[_PROBE])
        posterior = prior - np.outer(kalman_gain, prior[_PROBE])
        self._covariance = (posterior + posterior.T) / 2


class JacketControl:
    def __init__(self, settings: JacketSettings) -> None:
        self._full_k_per_s, self._lag_s = settings.heating_k_per_min / 60, settings.lag_s
        # A reading is half a second old, and a duty acts half a second late on average.
        self._horizon_s = round(settings.dead_time_s + 1)
        # The bandwidths: how fast an error decays. Heat cannot be removed, so the slow one stores
        # less heat in the heater than the jacket still needs. The dead time limits the fast one.
        self._slow_per_s = min(0.06, 0.8 / settings.lag_s)
        self._fast_per_s = min(0.5, 1.5 / self._horizon_s)
        self._duties = deque([0.0] * (self._horizon_s + 1), self._horizon_s + 1)
        self._jacket: _KalmanFilter | None = None
        self._bucket: _KalmanFilter | None = None
        self._since_firing_s, self._expected_rise_k = _FAST_TRACKING_S, 0.0

    def rest(self) -> None:
        self._jacket = self._bucket = None

    def fired(self, expected_rise_k: float, mixing_lag_s: float | None) -> None:
        self._since_firing_s, self._expected_rise_k = 0, expected_rise_k
        if self._bucket is not None:
            water_c = self._bucket.state[_WATER]
            self._bucket = _bucket_filter(water_c, mixing_lag_s, _FIRING_VARIANCE_K2)

    def hold(self, target_c: float, jacket_c: float, noise_k: float) -> float:
        """The duty that keeps the jacket at a set point. `noise_k` is the SD of one reading."""
        self._bucket = None
        return self._track(jacket_c, noise_k, (target_c, 0.0, 0.0), self._slow_per_s)

    def follow(
        self, bucket_c: float, bucket_noise_k: float, jacket_c: float, noise_k: float
    ) -> float:
        """The duty that keeps the jacket at the bucket's temperature."""
        bucket, since_s = self._bucket, self._since_firing_s
        if bucket is None or (
            since_s >= _FAST_TRACKING_S and abs(bucket.state[_PROBE] - bucket_c) > _RESTART_ERROR_K
        ):
            bucket = self._bucket = _bucket_filter(bucket_c, None, _START_VARIANCE_K2)
        self._since_firing_s += 1
        # The burn's length and heat are uncertain, and two lags only approximate a real bomb.
        wall_sd_k = self._expected_rise_k * _BURN_SD_SHARE if since_s < _LONGEST_BURN_S else 0.0
        unmixed_sd_k = _WATER_SD_K + _MIXING_SD_SHARE * abs(bucket.state[_UNMIXED])
        sds = [wall_sd_k, unmixed_sd_k, _WATER_SD_K, 0.0]
        bucket.update(self._feed_forward_k_per_s(since_s - 1), sds, bucket_c, bucket_noise_k)
        state = bucket.state
        for ahead_s in range(self._horizon_s):
            state = bucket.predict(state, self._feed_forward_k_per_s(since_s + ahead_s))
        slopes = bucket.dynamics @ state
        target = state[_WATER], slopes[_WATER], (bucket.dynamics @ slopes)[_WATER]
        bandwidth_per_s = self._fast_per_s if since_s < _FAST_TRACKING_S else self._slow_per_s
        return self._track(jacket_c, noise_k, target, bandwidth_per_s)

    def _feed_forward_k_per_s(self, since_s: int) -> float:
        return self._expected_rise_k / _BURN_S if 0 <= since_s < _BURN_S else 0.0

    def _track(
        self, jacket_c: float, noise_k: float, target: tuple[float, ...], bandwidth_per_s: float
    ) -> float:
        """The tracking law. `target` is a temperature and its derivatives: °C, K/s and K/s²."""
        full_k_per_s, lag_s = self._full_k_per_s, self._lag_s
        if self._jacket is None:
            dynamics = [[-1 / lag_s, 0, 0, 0], [0.0] * 4, [1.0, -1, 0, 0], _PROBE_ROW]
            variances = [1e-8, (0.2 * full_k_per_s) ** 2, 1e-3, 1e-3]  # the loss is least known
            self._jacket = _KalmanFilter(dynamics, jacket_c, variances)
        # From the middle of one second to the next, half of each of two duties arrives.
        duties = [*self._duties, self._duties[-1]]
        arrived, *in_transit = ((a + b) / 2 * full_k_per_s / lag_s for a, b in pairwise(duties))
        jacket = self._jacket
        heating_sd = _HEATING_SD_SHARE * abs(arrived - jacket.state[_HEATING] / lag_s)
        sds = [heating_sd, _LOSS_SD_SHARE * full_k_per_s, _WATER_SD_K, 0.0]
        jacket.update(arrived, sds, jacket_c, noise_k)
        state = jacket.state
        for inflow in in_transit:
            state = jacket.predict(state, inflow)
        error_k = target[0] - state[_WATER]
        error_k_per_s = target[1] - state[_HEATING] + state[_LOSS]
        k_per_s2 = target[2] + 2 * bandwidth_per_s * error_k_per_s + bandwidth_per_s**2 * error_k
        duty = float(state[_HEATING] + lag_s * k_per_s2) / full_k_per_s
        return min(max(duty, 0.0), 1.0) if isfinite(duty) else 0.0

    def record_duty(self, duty: float) -> None:
        """Record the duty that the output gate allowed in the last second."""
        self._duties.append(duty)


def _bucket_filter(celsius: float, mixing_lag_s: float | None, variance_k2: float) -> _KalmanFilter:
    wall, mixing = 1 / _WALL_LAG_S, 1 / (mixing_lag_s or _MIXING_LAG_S)
    dynamics = [[-wall, 0, 0, 0], [wall, -mixing, 0, 0], [0, mixing, 0, 0], _PROBE_ROW]
    return _KalmanFilter(dynamics, celsius, [0.0, variance_k2, variance_k2, variance_k2])
