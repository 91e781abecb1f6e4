"""One-second readings of healthy runs on random instruments, and the same with a step added."""

from dataclasses import dataclass, replace

import numpy as np

from firmware.calorimetry.trace import Trace
from firmware.control.messages import Marks, Reading
from firmware.control.transitions import Phase

CODE_K = 0.034
# Each probe: the rms noise of one sample, and its converter's step.
PROBES = {
    "ADS122C04": (0.00165, 0.0),
    **{f"MAX31865, {codes} codes": (codes * CODE_K, CODE_K) for codes in (0.42, 1.4, 3.1, 5.0)},
}
FIRED_S = 600.0
_TICKS = 5  # a second


@dataclass(frozen=True)
class Conditions:
    theta_k: float = 2.5
    burn_s: float = 15.0
    late_s: float = 0.0
    lag_s: float = 50.0
    slow_share: float = 0.0
    leak_per_min: float = 0.0022
    head_k: float = 2.8
    jacket_lag_s: float | None = None
    """Makes the jacket adiabatic."""
    settling_k: float = 0.0
    wander: bool = False
    wobble_share: float = 0.0
    """The rms time by which uneven mixing puts the probe ahead or behind, as a share of the lag."""
    gaps: bool = False


def random_conditions(random):
    """Anything that must not cost a run."""
    return Conditions(
        theta_k=random.uniform(1.0, 4.5),
        burn_s=60.0 if random.random() < 0.15 else random.uniform(10, 25),
        late_s=random.uniform(0, 120) if random.random() < 0.2 else 0.0,
        lag_s=random.uniform(25, 80),
        slow_share=random.uniform(0.2, 0.3) * (random.random() < 0.5),
        leak_per_min=random.uniform(0.001, 0.004),
        settling_k=random.uniform(0, 0.24),
        wander=True,
        wobble_share=random.uniform(0.01, 0.04) * (random.random() < 0.3),
        gaps=random.random() < 0.5,
    )


def readings(conditions, probe, random, after_s=900):
    """A run that is fired at FIRED_S. The fuse's 60 J come at once, however late the sample is."""
    c, (noise_k, code_k) = conditions, PROBES[probe]
    time_s = (np.arange(int((FIRED_S + after_s) * _TICKS)) + 0.5) / _TICKS
    since_s = time_s - FIRED_S
    released_k = (c.theta_k - 0.006) * np.clip((since_s - c.late_s) / c.burn_s, 0, 1)
    through_k = _lagged(released_k + 0.006 * (since_s > 0), 12.0)
    heat_k = (1 - c.slow_share) * _lagged(through_k, c.lag_s) + c.slow_share * _lagged(
        through_k, 85
    )
    water_k = heat_k + c.settling_k * (1 - np.exp(-(time_s + 60) / c.lag_s))
    jacket_k = (
        _lagged(water_k, c.jacket_lag_s) if c.jacket_lag_s else np.full_like(time_s, c.head_k)
    )
    stirring = 0.0005 + c.wander * 0.0001 * _wander(random, len(time_s), 300)
    exchange_k = np.zeros_like(time_s)
    for _ in range(3):  # Newton's law, by iteration
        head_k = jacket_k - water_k - (0.0 if c.jacket_lag_s else exchange_k)
        exchange_k = np.cumsum(c.leak_per_min * head_k + stirring) / (60 * _TICKS)
    probe_c = 22.4 + _lagged(water_k + exchange_k, 3.0)
    if c.wobble_share:
        eddies = _lagged(_wander(random, len(time_s), 4), 1.5) * 1.2
        probe_c += c.wobble_share * c.lag_s * eddies * np.gradient(heat_k) * _TICKS
    if c.wander:  # 25 or 5 ppm/K of 280 K, on a board that wanders by 0.1 K
        probe_c += (7e-4 if code_k else 1.4e-4) * _wander(random, len(time_s), 600)
    if code_k:  # the staircase that too little noise leaves
        stair = np.exp(-2 * (np.pi * noise_k / code_k) ** 2) * code_k / np.pi
        probe_c -= stair * np.sin(2 * np.pi * probe_c / code_k)

    # A sinc³ filter leaves 1 in 1.82 of a MAX31865's samples independent.
    samples, linked = (50, 1.82) if code_k else (20, 1.0)
    sample_k = np.sqrt(linked * noise_k**2 + code_k**2 / 12)
    ticks_c = probe_c.reshape(-1, _TICKS)
    second_s, bucket_c = time_s[_TICKS // 2 :: _TICKS], ticks_c.mean(axis=1)
    counts, kept = np.full(len(second_s), samples), np.ones(len(second_s), bool)
    if c.gaps:
        near_firing = int(FIRED_S) + random.integers([-2, 3], [2, 60])
        for first in (*near_firing, random.integers(len(second_s) - 5)):
            last = first + random.integers(1, 4)
            if random.random() < 0.3:
                counts[first:last] = 5
            else:  # the seconds on both sides keep only the samples of their far ends
                kept[first + 1 : last + 1], counts[[first, last + 1]] = False, 5
                bucket_c[first], bucket_c[last + 1] = ticks_c[first, 0], ticks_c[last + 1, -1]
        bad_k = random.choice([-1, 1]) * 10 ** random.uniform(-2.5, 0.5)
        bucket_c[random.integers(len(second_s))] += bad_k
    bucket_c += random.normal(0, sample_k / np.sqrt(counts))
    jacket_c = 22.4 + (jacket_k + (exchange_k if c.jacket_lag_s else 0.0))[_TICKS // 2 :: _TICKS]
    return Trace(second_s[kept], bucket_c[kept], jacket_c[kept])


def with_step(trace, at_s, size_k, for_s=np.inf):
    """Each reading is the mean of a second, so it holds its share of the step."""
    share = np.clip(trace.time_s + 0.5 - at_s, 0, 1)
    share -= np.clip(trace.time_s + 0.5 - at_s - for_s, 0, 1)
    return replace(trace, bucket_c=trace.bucket_c + size_k * share)


def played(trace, take, period_status):
    """Hand the readings to `take` as the loop does, until `period_status()` ends the run."""
    phase = Phase.FORE
    for row in zip(trace.time_s, trace.bucket_c, trace.jacket_c, strict=True):
        time_s, bucket_c, jacket_c = map(float, row)
        fired = time_s > FIRED_S
        if fired or period_status().steady_since_s is not None:
            phase = Phase.MAIN if fired else Phase.READY
        marks = Marks(fore_at_s=float(trace.time_s[0]) - 0.5, fired_at_s=FIRED_S if fired else None)
        take(Reading(1, time_s, phase, bucket_c, jacket_c, 3.0, 0.0), marks, 0.0)
        if (
            period_status().measured
            or period_status().too_slow
            or period_status().stepped
            or period_status().failed
        ):
            break
    return period_status()


def _lagged(values, lag_s):
    """A first-order lag that starts at the first value."""
    size = 1 << (2 * len(values) - 1).bit_length()
    share = 1 - np.exp(-1 / (_TICKS * lag_s))
    kernel = share * np.exp(-np.arange(len(values)) / (_TICKS * lag_s))
    spectrum = np.fft.rfft(values - values[0], size) * np.fft.rfft(kernel, size)
    return values[0] + np.fft.irfft(spectrum, size)[: len(values)]


def _wander(random, count, lag_s):
    """A first-order random process of unit rms, from zero."""
    return _lagged(np.append(0, random.normal(size=count - 1)), lag_s) * np.sqrt(2 * _TICKS * lag_s)
