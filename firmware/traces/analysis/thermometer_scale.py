"""The zero and the corrections of a liquid-in-glass thermometer that was read by eye."""

from __future__ import annotations

import re

from firmware.calorimetry import thermometer
from firmware.calorimetry.evaluation import Evaluation
from firmware.errors import BadInput
from firmware.traces.analysis.request import Request

# Readings that start below this are differences, or from a Beckmann thermometer.
_COLDEST_BUCKET_C = 8.0
_POINT = re.compile(r"\s*([-+]?\d{1,3}(?:\.\d+)?)\s*=\s*([-+]?0?\.\d+|[-+]?0)\s*")
_BEYOND_CERTIFICATE = 0.5


def scale_zero_c(request: Request, evaluation: Evaluation, option: str) -> float:
    """The offset from a reading to a true temperature. `option` is named in any error."""
    is_difference = evaluation.initial_c < _COLDEST_BUCKET_C
    if is_difference == (request.scale_zero_c is not None):
        return request.scale_zero_c or 0.0
    start = f"the readings start at {evaluation.initial_c:.1f}"
    if is_difference:
        raise BadInput(
            f"{option} needs true temperatures, and {start}. "
            "Give the temperature at a reading of zero with --scale-zero-c."
        )
    raise BadInput(f"--scale-zero-c is for differences, and {start} °C. Leave it out.")


def thermometer_k(request: Request, evaluation: Evaluation, unit: str) -> float:
    """The correction to add to the rise. Certificate and stem values are in °F if the file is."""
    size, ice, expansion = 1.0, 0.0, thermometer.PER_CELSIUS
    if unit == "F":
        size, expansion = 1.8, thermometer.PER_FAHRENHEIT
        ice = 0.0 if evaluation.initial_c < _COLDEST_BUCKET_C else 32.0
    initial, final = (ice + size * c for c in (evaluation.initial_c, evaluation.final_c))
    degrees = _by_certificate(request.certificate, initial, final) if request.certificate else 0.0
    if request.stem is not None and request.immersed_to is not None:
        zero = size * scale_zero_c(request, evaluation, "--immersed-to")
        zero += 32.0 - ice if unit == "F" else 0.0
        degrees += thermometer.total_immersion_stem(
            initial, final, request.immersed_to, request.stem - zero, expansion
        )
    if request.stem is not None and request.calibrated_stem is not None:
        degrees += thermometer.partial_immersion_stem(
            initial, final, request.stem, request.calibrated_stem, expansion
        )
    return degrees / size + (request.thermometer_k or 0.0)


def _by_certificate(texts: tuple[str, ...], initial: float, final: float) -> float:
    points: dict[float, float] = {}
    for text in texts:
        if not (found := _POINT.fullmatch(text)):
            raise BadInput(
                f"--certificate {text[:40]!r} is not a reading and a correction of under a "
                "degree. Write them as in 24.5=-0.003."
            )
        if points.setdefault(float(found[1]), float(found[2])) != float(found[2]):
            raise BadInput(f"--certificate gives two corrections at {found[1]}. Keep one.")
    low, high = min(points), max(points)
    if low == high or initial < low - _BEYOND_CERTIFICATE or final > high + _BEYOND_CERTIFICATE:
        raise BadInput(
            f"--certificate covers {low:g} to {high:g}, and the run goes from {initial:.2f} to "
            f"{final:.2f}. Repeat it for the points on both sides of the rise."
        )
    return thermometer.certificate_correction(list(points.items()), initial, final)
