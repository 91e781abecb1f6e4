"""Predict the RSD of complete runs from measured noise and drift, before any run is made."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import hypot, sqrt, tau

import numpy as np
from numpy.typing import NDArray

from firmware.calorimetry.drift import Drift
from firmware.calorimetry.trace import Array

_BLOCK_S = 30.0
# Before this, the curve shows how the sample burned and not how much.
_TAIL_FROM_S = 60.0
# Allowances for what only a burn can show. Each is a standard deviation from run to run: the share
# of the rise that evens out with each of these lags, the share of the heat leak (ISO 1928 B.2), and
# the settling that is left when the fore-period starts.
_TAIL_SHARES = {30.0: 0.03, 60.0: 0.03, 90.0: 0.03}
_LEAK_SHARE, _SETTLING_K = 0.02, 0.003
# The standard methods extend both rating periods to about this time after firing (ISO 1928 B.5).
_EXTENDED_TO_S = 70.0


@dataclass(frozen=True)
class UsualRun:
    rise_k: float
    fore_s: float
    main_s: float
    after_s: float
    leak_per_min: float
    """Zero if the jacket follows the bucket."""
    drift_sd_k_per_min: float
    """How much the steady drift differs from run to run."""
    weighing_share: float
    """The scatter from the masses of sample and water."""

    def learnt_rsd_pct(self, drift: Drift) -> float:
        """The RSD with generalised least squares, which a learnt model uses.

        The estimator has no term for a cycle, and treats it as more of the probe's drift.
        """
        learnt = replace(drift, probe_k=hypot(drift.probe_k, drift.cycle_k), cycle_k=0.0)
        columns = np.column_stack([np.ones(len(self._time_s)), self._time_s > 0])
        weighted = np.linalg.solve(self._covariance(learnt) + self._mixing, columns).T
        _, weights = np.linalg.solve(weighted @ columns, weighted)
        return self._rsd_pct(float(weights @ (self._covariance(drift) + self._mixing) @ weights))

    def standard_rsd_pct(self, drift: Drift) -> float:
        """The RSD with the standard method: straight lines through the two rating periods."""
        weights = self._line_weights(self._time_s > self.main_s)
        weights -= self._line_weights(self._time_s < 0)
        return self._rsd_pct(float(weights @ self._covariance(drift) @ weights))

    def _rsd_pct(self, variance_k2: float) -> float:
        return 100 * hypot(sqrt(variance_k2) / self.rise_k, self.weighing_share)

    def _line_weights(self, period: NDArray[np.bool_]) -> Array:
        mean_s = self._time_s[period].mean()
        apart_s = period * (self._time_s - mean_s)
        slope = apart_s / (apart_s @ apart_s)
        weights: Array = period / period.sum() + slope * (_EXTENDED_TO_S - mean_s)
        return weights

    def _covariance(self, drift: Drift) -> Array:
        turns = (self._time_s[:, None] - self._time_s) / drift.cycle_s
        cycle = drift.cycle_k**2 * np.cos(tau * turns)
        total: Array = drift.covariance(self._time_s, _BLOCK_S) + cycle + self._exchange
        return total

    @cached_property
    def _time_s(self) -> Array:
        """The middles of the blocks, from the firing."""
        fore_s = -np.arange(_BLOCK_S / 2, self.fore_s, _BLOCK_S)[::-1]
        tail_s = np.arange(_TAIL_FROM_S + _BLOCK_S / 2, self.main_s + self.after_s, _BLOCK_S)
        return np.concatenate((fore_s, tail_s))

    @cached_property
    def _exchange(self) -> Array:
        time_s = self._time_s
        # The bucket is one rise below the jacket until the heat arrives, and then level with it.
        head_k_min = self.rise_k * np.minimum(time_s, _EXTENDED_TO_S) / 60
        leak_k = _LEAK_SHARE * self.leak_per_min * head_k_min
        return _independent([self.drift_sd_k_per_min * time_s / 60, leak_k])

    @cached_property
    def _mixing(self) -> Array:
        since_s, rise_k = np.abs(self._time_s), self.rise_k * (self._time_s > 0)
        tails_k = [share * rise_k * np.exp(-since_s / lag) for lag, share in _TAIL_SHARES.items()]
        settling_k = _SETTLING_K * np.exp(-(self._time_s + self.fore_s) / max(_TAIL_SHARES))
        return _independent([*tails_k, settling_k])


def _independent(changes_k: list[Array]) -> Array:
    """The covariance of curves that are each scaled by a random number of their own."""
    covariance: Array = np.transpose(changes_k) @ np.array(changes_k)
    return covariance
