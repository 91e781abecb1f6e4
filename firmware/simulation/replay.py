"""Plays a recorded trace through the chip emulators, as the bucket's temperature."""

from os import PathLike, fsdecode
from pathlib import Path

import numpy as np

from firmware.calorimetry.fitting import fit_line
from firmware.calorimetry.periods import find_periods
from firmware.traces.tracefile import read_trace
from hal.sim.world import World

_LAST_DRIFT_S = 120.0


def replay(world: World, path: str | PathLike[str]) -> None:
    """Until current flows, the bucket keeps the drift of the recorded fore-period.

    It then follows the recording, and keeps the final drift after its end. The recording is shifted
    to start at the bucket's temperature, so a trace of temperature differences also works.
    """
    trace = read_trace(Path(fsdecode(path))).trace
    periods = find_periods(trace)
    fired_s, end_s = periods.fired_at_s, float(trace.time_s[-1])
    fore = fit_line(trace.between(periods.fore_start_s, fired_s))
    last = fit_line(trace.between(end_s - _LAST_DRIFT_S, end_s))
    after = trace.between(fired_s + 1e-3, end_s)
    since_s = np.concatenate(([0.0], after.time_s - fired_s))
    rise_k = np.concatenate(([0.0], after.bucket_c - fore.at(fired_s)))
    began_s, start_c = world.time_s, world.thermal.bucket_c

    def bucket_c(now_s: float) -> float:
        lit_s = world.truth.current_from_s if world.truth.burned else None
        before_c = start_c + fore.drift_k_per_min * ((lit_s or now_s) - began_s) / 60
        if lit_s is None:
            return before_c
        beyond_s = max(now_s - lit_s - float(since_s[-1]), 0.0)
        recorded_k = float(np.interp(now_s - lit_s, since_s, rise_k))
        return before_c + recorded_k + last.drift_k_per_min * beyond_s / 60

    world.thermal.script = bucket_c
