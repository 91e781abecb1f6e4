"""Measures the bucket probe's slow drift, in water or on a resistor, and predicts the RSD."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from firmware.calorimetry.allan import allan_deviation
from firmware.calorimetry.drift import DriftFit, fit_drift
from firmware.calorimetry.steps import find_step
from firmware.calorimetry.trace import Trace
from firmware.commissioning.builder import Step
from firmware.commissioning.doctor.findings import Defect, Finding, ok_finding
from firmware.commissioning.doctor.precision import BUCKET_ALLOWANCE_K_PER_MIN, predict
from firmware.commissioning.doctor.stirrer import stir
from firmware.commissioning.workbench import Workbench
from firmware.control.jacket import JacketControl
from firmware.instrument.settings import Instrument

SETTLE_S = 300
_CHECK_EVERY_S, _REPORT_EVERY_S = 10, 900
_AVERAGING_S = (1, 10, 60, 300, 600)
# A drift that is not known within this factor is reported as an upper limit.
_RESOLVED_WITHIN = 5.0
# A quarter and a half of the RSD that ISO 1928 9.7 allows. The board is cheap to improve, so its
# advice has a lower threshold than the advice for a drift of unknown cause.
_BOARD_ADVICE_PCT, _ADVICE_PCT = 0.05, 0.1
_PROBABLE, _POSSIBLE = 0.7, 0.3


def check_drift(bench: Workbench, minutes: int, stirred_s: int) -> Iterator[Finding]:
    """The last `stirred_s` of the log are included, because the bucket was already stirred."""
    control = JacketControl(bench.instrument.jacket)
    for _ in _intervals(bench, SETTLE_S + 60 * minutes - stirred_s):
        if not bench.inputs.lid_shut:
            bench.require_lid_closed()
        stir(bench, control, _CHECK_EVERY_S)
    yield from _evaluate_log(bench, 60 * minutes, in_water=True)


def check_drift_on_resistor(bench: Workbench, minutes: int) -> Iterator[Finding]:
    bench.prepare(Step.FIT_RESISTOR)
    bench.required_probes = ("bucket",)
    try:
        for _ in _intervals(bench, SETTLE_S + 60 * minutes):
            bench.record(_CHECK_EVERY_S)
    finally:
        bench.builder.instruct(Step.REFIT_PROBE)
    yield from _evaluate_log(bench, 60 * minutes, in_water=False)


def evaluate_drift(
    instrument: Instrument, trace: Trace, in_water: bool, stair_k: float = 0.0
) -> list[Finding]:
    """`stair_k` is the height of the steps in the readings of a converter with too little noise."""
    if stair_k:
        text = f"Readings stick by up to {1e3 * stair_k / 2:.0f} mK, which hides the drift."
        return [Defect.PROBE_QUIET("drift", text)]
    if step := find_step(trace):
        minutes = (step.time_s - trace.time_s[0]) / 60
        text = f"The readings jumped by {1e3 * step.size_k:+.0f} mK after {minutes:.0f} min."
        return [Defect.DRIFT_DISTURBED("drift", text, step_k=step.size_k)]
    found = fit_drift(trace, in_water)
    return [_drift_finding(found, in_water), _precision_finding(instrument, found, in_water)]


def _intervals(bench: Workbench, seconds: int) -> Iterator[None]:
    for done_s in range(0, seconds, _CHECK_EVERY_S):
        if done_s % _REPORT_EVERY_S == 0:
            left = round((seconds - done_s) / 60)
            bench.builder.notify(f"Measuring the slow drift ({left} min left). Touch nothing.")
        yield


def _evaluate_log(bench: Workbench, seconds: int, in_water: bool) -> list[Finding]:
    bench.outputs_off()
    trace = bench.log.trace("bucket", seconds)
    if in_water and "jacket" in bench.probes:
        trace = replace(trace, jacket_c=bench.log.last("jacket", seconds))
    return evaluate_drift(bench.instrument, trace, in_water, bench.channels["bucket"].stair_k)


def _drift_finding(found: DriftFit, in_water: bool) -> Finding:
    noise_k, longest_s = found.fits[0].noise_k, _AVERAGING_S[-1]
    allan_k = {each: allan_deviation(found.detrended_k, each) for each in _AVERAGING_S}
    figures = {f"allan_{each}_s_k": value for each, value in allan_k.items()}
    figures["reading_noise_k"] = noise_k
    sources = [
        ("probe_drift_k", [fit.probe_k for fit in found.fits], " from the probe"),
        ("cycle_k", [fit.cycle_k for fit in found.fits], " from a cycle of the room"),
    ]
    if in_water:
        sizes = [fit.bucket_k_per_min for fit in found.fits]
        sources.append(("bucket_drift_k_per_min", sizes, "/min from the bucket"))
    phrases = []
    for name, sizes, source in sources:
        low, median, high = np.quantile(sizes, (0.05, 0.5, 0.95)).tolist()
        figures |= {name: median, f"most_{name}": high}
        resolved = high < _RESOLVED_WITHIN * low
        phrases.append((_mk(median) if resolved else f"up to {_mk(high)}") + source)
    allan = ", ".join(f"{_mk(value)} at {each} s" for each, value in allan_k.items())
    text = (
        f"The Allan deviation is {allan}. White noise alone would give "
        f"{_mk(noise_k / longest_s**0.5)} at {longest_s} s. The slow drift is {'; '.join(phrases)}."
    )
    return ok_finding("drift", text, **figures)


def _precision_finding(instrument: Instrument, found: DriftFit, in_water: bool) -> Finding:
    expected = predict(instrument, found.fits, in_water)
    text = (
        f"Expect an RSD of {expected.rsd_pct:.2g} % in calibration runs "
        f"({expected.rsd_low_pct:.2g} to {expected.rsd_high_pct:.2g} %)."
    )
    if instrument.instrument.evaluation == "learnt":
        standard_pct = expected.standard_method_rsd_pct
        text += f" The standard method, with no learnt model, would give {standard_pct:.2g} %."
    if not in_water:
        least, most = map(_mk, BUCKET_ALLOWANCE_K_PER_MIN)
        text += (
            f" This assumes that the bucket drifts by {least}/min to {most}/min, so a prediction "
            "from water is more accurate."
        )
    figures, worth_improving = expected.figures(), expected.rsd_pct > _BOARD_ADVICE_PCT
    if worth_improving and expected.probe_drift_probability >= _PROBABLE:
        text += f" Without the probe's drift, expect {expected.no_probe_drift_rsd_pct:.2g} %."
        return Defect.PROBE_DRIFTS("precision", text, **figures)
    if in_water and expected.rsd_pct > _ADVICE_PCT and expected.drift_probability >= _PROBABLE:
        text += f" Without slow drift, expect {expected.no_drift_rsd_pct:.2g} %."
        return Defect.DRIFT_LARGE("precision", text, **figures)
    if in_water and worth_improving and expected.probe_drift_probability >= _POSSIBLE:
        text += " The board's drift may limit it. Run `bombcal doctor drift --resistor`."
    return ok_finding("precision", text, **figures)


def _mk(kelvin: float) -> str:
    return f"{float(f'{1e3 * kelvin:.2g}'):g} mK"
