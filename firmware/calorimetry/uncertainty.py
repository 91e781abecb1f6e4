"""The uncertainty budget of a result, after the GUM: independent terms, added in quadrature."""

from __future__ import annotations

from math import hypot, sqrt

import numpy as np
from msgspec import Struct

from firmware.calorimetry.energy import WATER_J_PER_G_K, Corrections
from firmware.calorimetry.evaluation import Evaluation
from firmware.calorimetry.model import Model

COVERAGE_FACTOR = 1.96
_AID_SHARE = 0.001 / sqrt(3)  # ISO 1928 8.1: known within 0.10 %


class Sources(Struct, frozen=True, kw_only=True):
    """Standard uncertainties that the readings cannot show, and the laboratory states."""

    probe_k: float
    mass_g: float
    water_g: float
    corrections_j: float


class Term(Struct, frozen=True):
    name: str
    u: float
    """In the result's own unit."""


def run_terms(
    evaluation: Evaluation, sources: Sources, mass_g: float, heat_j: float, others: Corrections
) -> dict[str, float]:
    """The relative uncertainties that belong to one run, whether calibration or sample."""
    theta_k = evaluation.theta_k
    corrections_j = hypot(sources.corrections_j, _AID_SHARE * others.aid_j)
    return {
        "probe": hypot(evaluation.noise_u_k, sources.probe_k) / theta_k,
        "fit": evaluation.shape_u_k / theta_k,
        "mass": sources.mass_g / mass_g,
        "water": sources.water_g * WATER_J_PER_G_K * theta_k / heat_j,
        "corrections": corrections_j / heat_j,
    }


def model_term(
    evaluation: Evaluation, model: Model | None, calibration_sensitivity: tuple[float, float]
) -> float:
    """The learnt model's relative error, less the part that the calibration shares and cancels."""
    if model is None:
        return 0.0
    net = np.array(evaluation.sensitivity) / evaluation.theta_k - np.array(calibration_sensitivity)
    return sqrt(float(net @ np.array(model.error) @ net))


def budget(relative: dict[str, float], value: float) -> tuple[Term, ...]:
    return tuple(Term(name, abs(share * value)) for name, share in relative.items())


def combined(terms: tuple[Term, ...]) -> float:
    return hypot(*(term.u for term in terms))
