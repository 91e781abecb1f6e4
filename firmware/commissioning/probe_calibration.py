"""`probe`: calibrates a probe at the ice point, or against a reference or the other probe."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing
from math import hypot
from pathlib import Path
from statistics import fmean, linear_regression

from msgspec import Struct

from firmware.calorimetry.fitting import Line
from firmware.commissioning import thermistor_fit
from firmware.commissioning.builder import Step
from firmware.commissioning.workbench import ALL_OFF, STIRRING, Workbench
from firmware.errors import Refused
from firmware.instrument.settings import Instrument
from firmware.instrument.writer import change_settings
from firmware.records.entries import ProbeChange
from firmware.records.store import Store, utc
from hal.rtd import GAIN_PIVOT_C
from hal.scales import scale_for
from hal.thermistor import RATED_C, Curve, ThermistorScale
from hal.wiring import ProbeWiring

_WINDOW_S, _RECHECK_S, _LONGEST_S = 120, 30, 900
# A reference thermometer that lags by 30 s is then 0.01 K behind.
_STEADY_K_PER_MIN = 0.02
_LEAST_SPAN_K, _LARGEST_OFFSET_K, _LARGEST_GAIN_ERROR = 5.0, 2.0, 0.02
# Further than this from a bath, the β equation alone is wrong by 0.1 K or more.
_BETA_RANGE_K = 15.0


class Point(Struct, frozen=True):
    reading_c: float
    reading_u_k: float
    true_c: float


class ProbeCalibration(Struct, frozen=True):
    change: ProbeChange
    points: list[Point]
    warnings: tuple[str, ...] = ()


def at_ice_point(bench: Workbench, probe: str) -> ProbeCalibration:
    step = Step.BUCKET_IN_ICE if probe == "bucket" else Step.JACKET_IN_ICE
    (line,) = _read_when_steady(bench, step, probe)
    return _fit_calibration(bench, probe, [Point(line.mean_c, line.mean_u_k, 0.0)], "ice point")


def against_reference(
    bench: Workbench, probe: str, references_c: Sequence[float | None]
) -> ProbeCalibration:
    """One bath sets the offset, and more also set the gain. For None, the builder is asked."""
    points: list[Point] = []
    for given_c in references_c:
        (line,) = _read_when_steady(bench, Step.IN_OTHER_BATH if points else Step.IN_BATH, probe)
        true_c = bench.builder.read_reference_c() if given_c is None else given_c
        # The reference is read now, at the end of the probe's two minutes.
        now_s = bench.now_s
        points.append(Point(line.at(now_s), line.variance_at(now_s) ** 0.5, true_c))
    baths = " and ".join(f"{point.true_c:g}" for point in points)
    return _fit_calibration(bench, probe, points, f"reference thermometer at {baths} °C")


def matched_to_bucket(bench: Workbench) -> ProbeCalibration:
    bucket, jacket = _read_when_steady(bench, Step.BOTH_IN_BATH, "bucket", "jacket")
    point = Point(jacket.mean_c, hypot(bucket.mean_u_k, jacket.mean_u_k), bucket.mean_c)
    return _fit_calibration(bench, "jacket", [point], "matched to the bucket's probe")


def adopt(change: ProbeChange, file: Path, records: Path) -> None:
    """Save the change. The record is written first, so that every change of scale is flagged."""
    corrections = {"offset_k": change.offset_k[1], "gain": change.gain[1]}
    values = thermistor_fit.settings_of(change.curve[1]) if change.curve else corrections
    with closing(Store(records)) as store:
        change_settings(
            file, f"{change.probe}_probe", values, lambda: store.add_probe_change(change)
        )


def wiring_of(instrument: Instrument, probe: str) -> ProbeWiring:
    wiring = instrument.bucket_probe if probe == "bucket" else instrument.jacket_probe
    if wiring is None:
        raise Refused("This build has no jacket probe. Add [jacket_probe] to the instrument file.")
    return wiring


def _read_when_steady(bench: Workbench, step: Step, *probes: str) -> list[Line]:
    for probe in probes:
        wiring_of(bench.instrument, probe)
    bench.required_probes = probes
    bench.prepare(step)
    bench.builder.notify("Reading the probe for two minutes, or until the bath is steady.")
    # The bath may be the bucket itself. With the lid open, the stirrer is out of the water.
    request = STIRRING if bench.inputs.lid_shut else ALL_OFF
    bench.record(_WINDOW_S - _RECHECK_S, request)
    for _ in range(_WINDOW_S, _LONGEST_S + 1, _RECHECK_S):
        bench.record(_RECHECK_S, request)
        lines = [bench.log.line(probe, _WINDOW_S) for probe in probes]
        drift = max(abs(line.drift_k_per_min) for line in lines)
        if drift < _STEADY_K_PER_MIN:
            bench.outputs_off()
            return lines
    raise Refused(
        f"The bath still drifts by {drift:.3f} K/min, and the limit is {_STEADY_K_PER_MIN}. Use a "
        "larger or better insulated bath. Nothing was changed."
    )


def _fit_calibration(
    bench: Workbench, probe: str, points: list[Point], reason: str
) -> ProbeCalibration:
    wiring = wiring_of(bench.instrument, probe)
    readings_c, baths_c = [each.reading_c for each in points], [each.true_c for each in points]
    if len(points) > 1 and max(readings_c) - min(readings_c) < _LEAST_SPAN_K:
        raise Refused(
            f"The baths are less than {_LEAST_SPAN_K:g} K apart, which is too close to give a "
            "slope. Use baths that are further apart, or only one. Nothing was changed."
        )
    offset_k, gain, curves = wiring.offset_k, wiring.gain, None
    if isinstance(scale := scale_for(wiring), ThermistorScale):
        curves = scale.curve, thermistor_fit.fit_curve(scale, readings_c, baths_c)
    else:
        offset_k, gain = _offset_and_gain(probe, wiring, readings_c, baths_c)
    change = ProbeChange(
        made_utc=utc(bench.platform.utc_s()),
        probe=probe,
        offset_k=(wiring.offset_k, offset_k),
        gain=(wiring.gain, gain),
        curve=curves,
        reason=reason,
    )
    return ProbeCalibration(
        change, points, tuple(_curve_warnings(curves[1], baths_c)) if curves else ()
    )


def _curve_warnings(curve: Curve, baths_c: list[float]) -> Iterator[str]:
    if len(baths_c) > 2 and not thermistor_fit.shows_curvature(baths_c):
        yield (
            "The baths are too close to measure the curvature, so only R25 and β were fitted. "
            "For Steinhart-Hart coefficients, use baths near 15, 25 and 35 °C."
        )
    if not curve.c and all(abs(each - RATED_C) > _BETA_RANGE_K for each in baths_c):
        yield (
            "The β equation is accurate only near the bath, so readings at 25 °C may be wrong by "
            "up to 1 K. Run `bombcal probe reference` with a bath near 25 °C."
        )


def _offset_and_gain(
    probe: str, wiring: ProbeWiring, readings_c: list[float], baths_c: list[float]
) -> tuple[float, float]:
    reading_c, true_c, slope, gain = fmean(readings_c), fmean(baths_c), 1.0, wiring.gain
    if len(baths_c) > 1:
        slope = linear_regression(readings_c, baths_c).slope
        gain = round(gain * slope, 6)
    offset_k = round(
        true_c - GAIN_PIVOT_C - slope * (reading_c - GAIN_PIVOT_C - wiring.offset_k), 4
    )
    if abs(offset_k) > _LARGEST_OFFSET_K or abs(gain - 1) > _LARGEST_GAIN_ERROR:
        seen = thermistor_fit.describe_readings(readings_c, baths_c)
        raise Refused(
            f"The {probe} probe reads {seen}. This error is too large for a healthy probe. Check "
            "the bath, and the settings wires, lead_ohm and reference_ohm. Nothing was changed."
        )
    return offset_k, gain
