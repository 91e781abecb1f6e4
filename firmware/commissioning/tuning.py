"""`tune`: measures how the jacket responds to its heater, and the bucket to the jacket.

The jacket drifts for five minutes, and is then heated by about 10 K in pulses. The controller's own
model is fitted: a dead time, the heater's lag, an integrator with a loss, and the probe's lag.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np
from msgspec import Struct
from msgspec.structs import asdict

from firmware.calorimetry.fitting import running_integral
from firmware.calorimetry.standards import JacketMode
from firmware.calorimetry.trace import Array
from firmware.commissioning.builder import Step
from firmware.commissioning.heat_pulse import FIRST_PULSE_S, LONGEST_PULSE_S, pulse
from firmware.commissioning.workbench import NO_HEATER_RESPONSE, Workbench
from firmware.control.gate import OutputRequest
from firmware.control.jacket import PROBE_LAG_S
from firmware.errors import Refused

# The steepest part of the curve in ISO 1928 E.1.1.
BUCKET_CLIMB_K_PER_MIN = 1.7
_AS_IN_A_RUN = OutputRequest(cooling=True, stirrer=True)
_SETTLE_S, _DRIFT_S, _PULSING_S = 60, 240, 600
_CLIMB_K, _STEP_K, _BELOW_LIMIT_K, _LEAST_GAIN_K = 10.0, 2.5, 5.0, 0.5
_HEATING_K_PER_MIN, _DEAD_TIME_S, _LAG_S, _LEAK_PER_MIN = (0.05, 30), (0, 30), (1, 150), 0.05
_POOR_FIT_K, _LARGEST_LEAK_U_SHARE = 0.08, 0.2


class _JacketFit(Struct, frozen=True):
    heating_k_per_min: float
    dead_time_s: float
    lag_s: float
    cooling_k_per_min: float
    """The rate at the set point, with the heater off."""
    misfit_k: float


class Tuning(_JacketFit, frozen=True, kw_only=True):
    bucket_leak_per_min: float | None
    """None if the readings do not determine it well enough."""
    bucket_leak_u_per_min: float
    needed_k_per_min: float
    """The heating rate that follows the bucket's fastest rise, against the cooling."""
    too_weak_for_adiabatic: bool
    warnings: list[str]

    def settings(self) -> dict[str, float]:
        values = {
            "heating_k_per_min": float(f"{self.heating_k_per_min:.3g}"),
            "dead_time_s": round(self.dead_time_s, 1),
            "lag_s": round(self.lag_s, 1),
        }
        if self.bucket_leak_per_min is not None:
            values["bucket_leak_per_min"] = round(self.bucket_leak_per_min, 5)
        return values


def tune(bench: Workbench) -> Tuning:
    instrument, log = bench.instrument, bench.log
    if instrument.mode is JacketMode.STATIC:
        raise Refused("A static jacket has no heater, so there is nothing to tune.")
    seconds = _run_experiment(bench)
    time_s, duty = np.array(log.time_s[-seconds:]), np.array(log.duty[-seconds:])
    bucket_c, jacket_c = log.last("bucket", seconds), log.last("jacket", seconds)
    fit = _fit_jacket(time_s, duty, jacket_c, instrument.jacket.setpoint_c)
    least, most = _HEATING_K_PER_MIN
    if not least <= fit.heating_k_per_min <= most:
        raise Refused(
            f"The heater gives {fit.heating_k_per_min:.2f} K/min, but the controller needs {least} "
            f"to {most}. Check that the jacket is full and stirred, or fit another heater."
        )
    leak, leak_u = _fit_leak(time_s, bucket_c, jacket_c)
    leak_known = leak_u < _LARGEST_LEAK_U_SHARE * leak and leak <= _LEAK_PER_MIN
    needed = BUCKET_CLIMB_K_PER_MIN + max(fit.cooling_k_per_min, 0.0)
    return Tuning(
        **asdict(fit),
        bucket_leak_per_min=leak if leak_known else None,
        bucket_leak_u_per_min=leak_u,
        needed_k_per_min=needed,
        too_weak_for_adiabatic=fit.heating_k_per_min < needed,
        warnings=list(_warnings(fit, needed, leak_known)),
    )


def _run_experiment(bench: Workbench) -> int:
    """Run the experiment, and return the number of seconds that it occupies in the log."""
    log, notify = bench.log, bench.builder.notify
    bench.required_probes = ("bucket", "jacket")
    bench.prepare(Step.FILL_WITH_WATER)
    bench.require_lid_closed()
    notify("Measuring the jacket's drift with the heater off (5 min).")
    bench.record(_SETTLE_S, _AS_IN_A_RUN)
    first = len(log)
    bench.record(_DRIFT_S, _AS_IN_A_RUN)
    limit_c, start_c = bench.instrument.jacket.limit_c, log.mean_c("jacket", 5)
    top_c = min(start_c + _CLIMB_K, limit_c - _BELOW_LIMIT_K)
    if top_c - start_c < _STEP_K:
        raise Refused(f"The jacket, at {start_c:.1f} °C, is too near jacket.limit_c. Let it cool.")
    notify(f"Heating the jacket in pulses to {top_c:.0f} °C (about 10 min).")
    on_s, best_k, end_s = FIRST_PULSE_S, 0.0, bench.now_s + _PULSING_S
    while bench.now_s < end_s:
        if log.mean_c("jacket", 5) > top_c - _STEP_K / 2:
            bench.record(5, _AS_IN_A_RUN)
            continue
        found = pulse(bench, on_s, _AS_IN_A_RUN, top_c=top_c)
        if found.no_response:
            raise Refused(NO_HEATER_RESPONSE)
        gain_k = found.gain_k
        if gain_k["bucket"] > max(gain_k["jacket"], _LEAST_GAIN_K) + _LEAST_GAIN_K:
            raise Refused(
                "The heater warms the bucket probe, so the probes are swapped. Swap them."
            )
        best_k = max(best_k, gain_k["jacket"])
        factor = min(max(_STEP_K / max(gain_k["jacket"], 0.1), 0.5), 3.0)
        on_s = min(max(round(found.on_s * factor), 2), LONGEST_PULSE_S)
    bench.outputs_off()
    if best_k < _LEAST_GAIN_K:
        raise Refused(NO_HEATER_RESPONSE)
    return len(log) - first


def _fit_jacket(time_s: Array, duty: Array, jacket_c: Array, setpoint_c: float) -> _JacketFit:
    """For a given dead time and lag the model is linear, so only those two need a search."""
    since_s = time_s - time_s[0]
    above_k_min = running_integral(time_s, jacket_c - setpoint_c)
    others = np.column_stack([np.ones_like(since_s), -since_s / 60, above_k_min])
    solve = np.linalg.pinv(others)
    residual_k = jacket_c - others @ (solve @ jacket_c)
    changes = np.diff(duty, prepend=0.0)
    edges = np.flatnonzero(abs(changes) > 1e-6)
    # Each second's duty begins half a second before the time stamp of its reading.
    after_s = since_s[:, None] - since_s[edges] + 0.5

    def trial(dead_time_s: float, lag_s: float) -> _JacketFit:
        heat_min = _ramp_s(after_s - dead_time_s, lag_s) @ changes[edges] / 60
        heat_residual = heat_min - others @ (solve @ heat_min)
        heating = float(heat_residual @ residual_k / (heat_residual @ heat_residual))
        misfit_k = float(np.std(residual_k - heating * heat_residual))
        cooling = float(solve[1] @ (jacket_c - heating * heat_min))
        return _JacketFit(heating, float(dead_time_s), float(lag_s), cooling, misfit_k)

    best, dead_step_s, lag_factor = trial(15.0, 12.0), 7.5, 3.5
    for _ in range(12):
        dead_times_s = np.clip(best.dead_time_s + dead_step_s * np.arange(-2, 3), *_DEAD_TIME_S)
        lags_s = np.clip(best.lag_s * lag_factor ** np.arange(-2, 3), *_LAG_S)
        trials = (trial(*each) for each in product(dead_times_s, lags_s))
        best = min(trials, key=lambda each: each.misfit_k)
        dead_step_s, lag_factor = dead_step_s * 0.65, lag_factor**0.65
    return best


def _ramp_s(time_s: Array, lag_s: float) -> Array:
    """A unit step, integrated and passed through the heater's lag and the probe's."""
    time_s, probe_s = np.maximum(time_s, 0.0), PROBE_LAG_S
    if abs(lag_s - probe_s) < 1e-3:
        lag_s += 2e-3
    tails = lag_s**2 * np.exp(-time_s / lag_s) - probe_s**2 * np.exp(-time_s / probe_s)
    return time_s - lag_s - probe_s + tails / (lag_s - probe_s)


def _fit_leak(time_s: Array, bucket_c: Array, jacket_c: Array) -> tuple[float, float]:
    """The heat leak and its standard uncertainty, from Newton's law plus a constant drift."""
    difference_k_min = running_integral(time_s, jacket_c - bucket_c)
    terms = np.column_stack([difference_k_min, np.ones_like(time_s), time_s - time_s[0]])
    solve = np.linalg.pinv(terms)
    scatter_k = np.std(bucket_c - terms @ (solve @ bucket_c))
    return float(solve[0] @ bucket_c), float(scatter_k * np.linalg.norm(solve[0]))


def _warnings(fit: _JacketFit, needed_k_per_min: float, leak_known: bool) -> Iterator[str]:
    heating, cooling = fit.heating_k_per_min, fit.cooling_k_per_min
    if heating < cooling:
        yield "The heater is too weak to hold the set point. Reduce the cooling water."
    if heating < needed_k_per_min:
        yield (
            f"The heater is too weak for adiabatic operation. It gives {heating:.2f} K/min, and "
            f"needs {needed_k_per_min:.2f} K/min to follow the bucket against the cooling. Fit a "
            "stronger heater, reduce the cooling water, or use an isoperibol jacket."
        )
    if cooling <= 0:
        yield (
            "The jacket does not cool at its set point. Increase the cooling water, or raise "
            "jacket.setpoint_c."
        )
    if fit.misfit_k > _POOR_FIT_K:
        yield (
            f"The jacket deviates from the model by {fit.misfit_k:.2f} K rms. Stir it faster, keep "
            "its probe away from the heater, and run `bombcal tune` again."
        )
    if not leak_known:
        yield "The bucket's heat leak could not be measured, so its setting is unchanged."
