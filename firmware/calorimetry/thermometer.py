"""Corrections to a liquid-in-glass thermometer's rise, for readings taken by eye."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

# Mercury's expansion against glass, for each degree (ASTM E711 X2).
PER_CELSIUS, PER_FAHRENHEIT = 0.00016, 0.00009


def certificate_correction(
    points: Sequence[tuple[float, float]], initial: float, final: float
) -> float:
    """`points` are the certificate's (reading, correction) pairs (ISO 1928 8.6.4)."""
    readings, amounts = zip(*sorted(points), strict=True)
    at_initial, at_final = np.interp([initial, final], readings, amounts)
    return float(at_final - at_initial)


def total_immersion_stem(
    initial: float, final: float, immersed_to: float, stem: float, per_degree: float = PER_CELSIUS
) -> float:
    """For a thermometer calibrated at total immersion and used partly immersed (ASTM E711 X2.1)."""
    return per_degree * (final - initial) * (initial + final - immersed_to - stem)


def partial_immersion_stem(
    initial: float,
    final: float,
    stem: float,
    calibrated_stem: float,
    per_degree: float = PER_CELSIUS,
) -> float:
    """For a partial-immersion thermometer whose stem is not at its calibration temperature.

    The sign is that of ASTM E711 X2.3 and its worked example.
    """
    return per_degree * (final - initial) * (stem - calibrated_stem)
