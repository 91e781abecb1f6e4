"""Fits a thermistor's curve to its readings in baths of known temperature."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from msgspec.structs import astuple

from firmware.errors import Refused
from hal.thermistor import ZERO_C_K, Curve, ThermistorScale

# A thermistor departs from the β equation by about 0.45 mK/K² × (T - T₁)(T₂ - T) between two
# baths. At this product that is 0.03 K, three times the error of a good reference thermometer.
_LEAST_SPREAD_K2 = 75.0
_LARGEST_RESIDUAL_K = 0.1
# An unknown part may be 10 % off, and common 10 kΩ parts have a β from 3400 to 4000 K.
_LARGEST_R25_CHANGE, _LARGEST_BETA_CHANGE = 0.12, 0.18
# Real parts have about 1e-7 to 2e-7.
_LARGEST_C = 4e-7


def fit_curve(
    scale: ThermistorScale, readings_c: Sequence[float], baths_c: Sequence[float]
) -> Curve:
    """One bath sets the coefficient a, two also set b, and three that are far apart also set c.

    The other coefficients are kept: the stated curvature is better than a poorly measured one.
    """
    ohms = np.array([scale.element_ohm(each) for each in readings_c])
    elements_c = np.array(baths_c) + scale.self_heating_k_per_ohm * ohms
    terms = np.log(ohms)[:, None] ** np.array([0, 1, 3])
    coefficients = np.array(astuple(scale.curve))
    free = 3 if shows_curvature(baths_c) else min(len(baths_c), 2)
    remainder = 1 / (elements_c + ZERO_C_K) - terms[:, free:] @ coefficients[free:]
    coefficients[:free] = np.linalg.lstsq(terms[:, :free], remainder, rcond=None)[0]
    curve = Curve(*coefficients.tolist())
    residual_k = float(np.abs(1 / (terms @ coefficients) - ZERO_C_K - elements_c).max())
    seen = describe_readings(readings_c, baths_c)
    if residual_k > _LARGEST_RESIDUAL_K or (free == 3 and not 0 < curve.c < _LARGEST_C):
        raise Refused(
            f"The probe reads {seen}, and no thermistor's curve passes through these points. "
            "Check the reference thermometer, and stir the baths. Nothing was changed."
        )
    if not _is_near(curve, scale.curve):
        raise Refused(
            f"The probe reads {seen}, which is too far from the curve in the instrument file. "
            "Check the baths, reference_ohm and the thermistor's values. Nothing was changed."
        )
    return curve


def shows_curvature(baths_c: Sequence[float]) -> bool:
    coldest_c, warmest_c = min(baths_c), max(baths_c)
    return any((each - coldest_c) * (warmest_c - each) >= _LEAST_SPREAD_K2 for each in baths_c)


def settings_of(curve: Curve) -> dict[str, float | list[float] | None]:
    """The curve as keys of the instrument file, to better than 0.1 mK. None removes a key."""
    if curve.c:
        coefficients = [float(f"{each:.8e}") for each in astuple(curve)]
        return {"steinhart_hart": coefficients, "r25_ohm": None, "beta_k": None}
    r25_ohm, beta_k = round(curve.r25_ohm, 3), round(curve.beta_k, 3)
    return {"r25_ohm": r25_ohm, "beta_k": beta_k, "steinhart_hart": None}


def _is_near(curve: Curve, stated: Curve) -> bool:
    return (
        curve.b > stated.b / 4  # otherwise the curve cannot be inverted safely
        and abs(curve.r25_ohm / stated.r25_ohm - 1) <= _LARGEST_R25_CHANGE
        and abs(curve.beta_k / stated.beta_k - 1) <= _LARGEST_BETA_CHANGE
    )


def describe_readings(readings_c: Sequence[float], baths_c: Sequence[float]) -> str:
    pairs = zip(readings_c, baths_c, strict=True)
    return ", ".join(f"{read:.2f} °C at a true {true:.2f} °C" for read, true in pairs)
