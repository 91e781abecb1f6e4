"""Predicts the RSD of this instrument's calibration runs, and what limits it."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from itertools import cycle
from math import hypot, log

import numpy as np

from firmware.calorimetry.drift import Drift
from firmware.calorimetry.energy import BENZOIC_ACID_J_PER_G, WATER_J_PER_G_K
from firmware.calorimetry.rsd_forecast import UsualRun
from firmware.calorimetry.standards import JacketMode
from firmware.calorimetry.steady import rating_period_s
from firmware.calorimetry.trace import Array
from firmware.instrument.settings import Instrument

_USUAL_J_PER_K, _PELLET_G, _MAIN_S = 10_000.0, 1.0, 540.0
# Allowances for the change in the steady drift between runs. A jacket that is neither controlled
# nor measured differs by about 0.15 K from run to run.
_DRIFT_SD_K_PER_MIN, _UNKNOWN_JACKET_SD_K_PER_MIN = 5e-5, 3e-4
# A test on a resistor cannot measure the bucket's drift, so this range is assumed.
BUCKET_ALLOWANCE_K_PER_MIN = (3e-5, 5e-4)
# A drift limits the result if it increases the RSD by this factor.
_LIMITING_FACTOR = 1.2
# The range spans these quantiles, widened by this factor for effects that only a burn shows.
_RANGE, _WIDENING = (0.05, 0.95), 1.3


@dataclass(frozen=True)
class Prediction:
    """Each RSD but the standard method's is for the evaluation set in the instrument file."""

    rsd_pct: float
    rsd_low_pct: float
    rsd_high_pct: float
    no_probe_drift_rsd_pct: float
    no_drift_rsd_pct: float
    standard_method_rsd_pct: float
    probe_drift_probability: float
    """The probability that the probe's drift limits the result."""
    drift_probability: float
    """The probability that slow drift from any source limits the result."""

    def figures(self) -> dict[str, float]:
        return {name: value for name, value in asdict(self).items() if name.endswith("_pct")}


def predict(instrument: Instrument, fits: tuple[Drift, ...], in_water: bool) -> Prediction:
    run = usual_run(instrument, fits[0].noise_k)
    if in_water:
        steady_probe = [replace(fit, probe_k=0.0) for fit in fits]
    else:
        assumed = cycle(np.geomspace(*BUCKET_ALLOWANCE_K_PER_MIN, num=10).tolist())
        fits = tuple(replace(fit, bucket_k_per_min=next(assumed)) for fit in fits)
        steady_probe = [replace(fit, probe_k=0.0, cycle_k=0.0) for fit in fits]
    is_learnt = instrument.instrument.evaluation == "learnt"
    rsd_of = run.learnt_rsd_pct if is_learnt else run.standard_rsd_pct
    rsd = np.array([rsd_of(fit) for fit in fits])
    without_probe_drift = np.array([rsd_of(fit) for fit in steady_probe])
    without_drift = rsd_of(Drift(fits[0].noise_k))
    rsd_pct = _rms(rsd)
    below, above = np.exp(np.hypot(np.log(np.quantile(rsd, _RANGE) / rsd_pct), log(_WIDENING)))
    return Prediction(
        rsd_pct=rsd_pct,
        rsd_low_pct=rsd_pct / float(below),
        rsd_high_pct=rsd_pct * float(above),
        no_probe_drift_rsd_pct=_rms(without_probe_drift),
        no_drift_rsd_pct=without_drift,
        standard_method_rsd_pct=_rms(np.array([run.standard_rsd_pct(fit) for fit in fits])),
        probe_drift_probability=float(np.mean(rsd > _LIMITING_FACTOR * without_probe_drift)),
        drift_probability=float(np.mean(rsd > _LIMITING_FACTOR * without_drift)),
    )


def usual_run(instrument: Instrument, noise_k: float) -> UsualRun:
    """A run of 1 g of benzoic acid, with the periods that a probe of this noise needs."""
    capacity_j_per_k = instrument.instrument.heat_capacity_j_per_k or _USUAL_J_PER_K
    rise_k = _PELLET_G * BENZOIC_ACID_J_PER_G / capacity_j_per_k
    standard, mode, stated = instrument.standard(), instrument.mode, instrument.uncertainty
    learnt_rise_k = rise_k if instrument.instrument.evaluation == "learnt" else None
    jacket_known = instrument.jacket_probe is not None or mode is not JacketMode.STATIC
    return UsualRun(
        rise_k=rise_k,
        fore_s=rating_period_s(standard.steady_rule(mode).window_s, noise_k, learnt_rise_k),
        main_s=_MAIN_S,
        after_s=rating_period_s(standard.after_period_s, noise_k, learnt_rise_k),
        leak_per_min=0.0 if mode is JacketMode.ADIABATIC else instrument.jacket.bucket_leak_per_min,
        drift_sd_k_per_min=_DRIFT_SD_K_PER_MIN if jacket_known else _UNKNOWN_JACKET_SD_K_PER_MIN,
        weighing_share=hypot(
            stated.mass_g / _PELLET_G, stated.water_g * WATER_J_PER_G_K / capacity_j_per_k
        ),
    )


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
