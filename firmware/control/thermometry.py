"""Averages a probe's noisy samples into one reading a second."""

from __future__ import annotations

from collections import deque
from math import dist, exp, inf, isfinite, pi, sqrt

from firmware.control.faults import Fault
from hal.ports import ProbeFault

_FEWEST_SAMPLES = 5
_IQR_PER_SD = 1.349
_KEPT_SDS, _GLITCH_SDS, _LEAST_GLITCH_K = 5.0, 8.0, 0.1
_NOISE_MEMORY = 60
# The least variance that rounding adds, in codes². It applies when the level is exactly on a code.
_ROUNDING_VARIANCE = 0.055
# Steps below this share of a MAX31865's code move a mean by less than 1 mK.
_HARMLESS_SHARE = 0.09
_LONGEST_TICK_S = 0.05


class Channel:
    """Outliers are rejected and the rest averaged: a median would stay on the code grid."""

    def __init__(self, step_k: float) -> None:
        self.step_k = step_k
        self.valid_at_s = -inf
        self.silent_s = 0.0
        """The time polled with no valid sample. A slow start or a stall is not counted."""
        self.probe_fault: ProbeFault | None = None
        """Why there has been no sample since `valid_at_s`."""
        self.readings: deque[float] = deque(maxlen=60)
        self.warnings: set[Fault] = set()
        self._samples: list[float] = []
        self._variances: deque[float] = deque(maxlen=_NOISE_MEMORY)

    def add_sample(self, now_s: float, gap_s: float, sample: float | ProbeFault | None) -> None:
        self.silent_s += min(gap_s, _LONGEST_TICK_S)
        if isinstance(sample, float) and isfinite(sample):
            if self.probe_fault is not None:
                reset = self.probe_fault is ProbeFault.RESET
                self.warnings.add(Fault.CHIP_RESET if reset else Fault.GLITCH)
            self._samples.append(sample)
            self.valid_at_s, self.silent_s, self.probe_fault = now_s, 0.0, None
        elif sample is not None:
            self.probe_fault = sample if isinstance(sample, ProbeFault) else ProbeFault.CORRUPT

    def close_second(self) -> float | None:
        samples, self._samples = sorted(self._samples), []
        count = len(samples)
        if count < _FEWEST_SAMPLES:
            return None
        middle = samples[count // 2]
        spread_k = (samples[3 * count // 4] - samples[count // 4]) / _IQR_PER_SD
        sd_k = max(spread_k, self.noise_k, self.step_k)
        widest_k = max(samples[-1] - middle, middle - samples[0])
        if widest_k > _KEPT_SDS * sd_k:
            samples = [each for each in samples if abs(each - middle) <= _KEPT_SDS * sd_k]
        if widest_k > max(_GLITCH_SDS * sd_k, _LEAST_GLITCH_K):
            self.warnings.add(Fault.GLITCH)
        mean = sum(samples) / len(samples)
        self._variances.append(dist(samples, [mean] * len(samples)) ** 2 / len(samples))
        self.readings.append(mean)
        return mean

    def recent_mean_c(self, seconds: int) -> float | None:
        last = list(self.readings)[-seconds:]
        return sum(last) / len(last) if last else None

    @property
    def noise_k(self) -> float:
        """The rms noise of one sample, over the last minute."""
        return sqrt(sum(self._variances) / len(self._variances)) if self._variances else 0.0

    @property
    def stair_k(self) -> float:
        if len(self._variances) < _NOISE_MEMORY:
            return 0.0
        return stair_height_k(self.noise_k, self.step_k)


def stair_height_k(noise_k: float, step_k: float) -> float:
    """The height of the steps that remain in the readings if there is too little noise, or zero.

    The largest error is this height / π. `noise_k` is the scatter of the samples, after rounding.
    """
    variance = max((noise_k / step_k) ** 2 - _ROUNDING_VARIANCE, 0.0)
    share = exp(-2 * pi**2 * variance)
    return step_k * share if share > _HARMLESS_SHARE else 0.0
