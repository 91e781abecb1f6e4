"""Readings for tests: the standards' examples, and runs from Newton's law whose θ is known."""

import numpy as np

from firmware.calorimetry.trace import Trace

# ISO 1928 E.1.1.1
ISO_MIN = [*range(6), 5.5, 6, 6.5, *range(7, 24)]
ISO_C = [22.3843, 22.3907, 22.3967, 22.4028, 22.4092, 22.4151, 22.8288, 23.6557, 24.2220]
ISO_C += [24.4962, 24.7488, 24.8424, 24.8689, 24.8791, 24.8830, 24.8846, 24.8855, 24.8860]
ISO_C += [24.8867, 24.8872, 24.8878, 24.8883, 24.8890, 24.8897, 24.8904, 24.8911]
ISO = Trace(60.0 * np.array(ISO_MIN), np.array(ISO_C))

# IS 1350-2 5.4.3, on a Beckmann thermometer set at 24.6 °C
IS_C = [1.881, 1.882, 1.883, 1.884, 1.885, 1.886, 3.250, 4.160, 4.315, 4.362, 4.376, 4.377, 4.372]
IS_C += [4.366, 4.360, 4.354, 4.349, 4.343, 4.336, 4.330, 4.324, 4.318, 4.312, 4.306, 4.300]
IS = Trace(60.0 * np.arange(25), np.array(IS_C))


def burn(
    theta_k=2.5,
    *,
    fore_s=300,
    after_s=960,
    step_s=10,
    time_s=None,
    lag_s=50,
    wall_s=15,
    leak_per_min=0.0022,
    stirring_k_per_min=0.0005,
    head_k=2.8,
    jacket_lag_s=None,
    with_jacket=False,
    settling_k=0.0,
    noise_k=0.0,
    grid_k=None,
    seed=0,
):
    """Fired at `fore_s`. The heat passes two lags; `jacket_lag_s` makes the jacket adiabatic."""
    seconds = np.arange(fore_s + after_s + 1.0)
    since_s = np.maximum(seconds - fore_s, 0)
    owed = (lag_s * np.exp(-since_s / lag_s) - wall_s * np.exp(-since_s / wall_s)) / (
        lag_s - wall_s
    )
    heating_k = np.diff(-theta_k * owed + settling_k * np.exp(-seconds / 40))
    bucket, jacket = [22.4], [22.4 if jacket_lag_s else 22.4 + head_k]
    for heat_k in heating_k.tolist():
        exchange = leak_per_min * (jacket[-1] - bucket[-1] - heat_k / 2) + stirring_k_per_min
        jacket.append(jacket[-1] + (bucket[-1] - jacket[-1]) / (jacket_lag_s or np.inf))
        bucket.append(bucket[-1] + heat_k + exchange / 60)
    time_s = seconds[::step_s] if time_s is None else np.array(time_s, float)
    noise = np.random.default_rng(seed).normal(0, noise_k, (2, len(time_s)))
    celsius = np.array([np.interp(time_s, seconds, each) for each in (bucket, jacket)]) + noise
    if grid_k:
        celsius = np.round(np.round(celsius / grid_k) * grid_k, 6)
    return Trace(time_s, celsius[0], celsius[1] if with_jacket else None)


def followed_by(trace, target_c, lag_s, for_s):
    """The log goes on while the probe moves towards another temperature."""
    step_s = trace.time_s[-1] - trace.time_s[-2]
    since_s = np.arange(step_s, for_s, step_s)
    celsius = target_c + (trace.bucket_c[-1] - target_c) * np.exp(-since_s / lag_s)
    return joined(trace, Trace(since_s, celsius))


def joined(first, second):
    step_s = first.time_s[-1] - first.time_s[-2]
    later_s = second.time_s - second.time_s[0] + first.time_s[-1] + step_s
    return Trace(np.append(first.time_s, later_s), np.append(first.bucket_c, second.bucket_c))


def saved(trace, path, header="time (s),temperature (°C)"):
    columns = [trace.time_s, trace.bucket_c]
    if trace.jacket_c is not None:
        columns, header = [*columns, trace.jacket_c], header + ",jacket (°C)"
    rows = [",".join(f"{value:.5f}" for value in row) for row in zip(*columns, strict=True)]
    path.write_text("\n".join([header, *rows]), encoding="utf-8")
    return path
