"""The terms of an uncertainty budget. As in the GUM, independent terms add in quadrature."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import hypot, sqrt

import numpy as np
from msgspec import Struct

from firmware.calorimetry.evaluation import Evaluation
from firmware.calorimetry.fitting import chi_square_limit, student_factor
from firmware.calorimetry.model import Model
from firmware.calorimetry.trace import Array

COVERAGE_FACTOR = 1.96
_FEWEST_DEGREES, _STATED_DEGREES, _SIGNIFICANT_SIGMAS = 3, 10, 1.65
_TINY = 1e-9


class Repeats(Struct, frozen=True):
    """The scatter of repeated runs of one kind. Both values are relative, and for a single run."""

    kind: str
    degrees: int
    seen: float
    """The observed standard deviation."""
    stated: float
    """The rms of the run-to-run uncertainties that their own budgets stated."""


class Term(Struct, frozen=True):
    name: str
    u: float
    """In the result's own unit."""


def model_term(evaluation: Evaluation, model: Model | None, shared: Sequence[float]) -> float:
    """The learnt model's relative error, less the part that the calibration shares and cancels.

    `shared` is the mean of `model_shares` over the calibration's runs.
    """
    if model is None:
        return 0.0
    net = model_shares(evaluation, model) - (np.array(shared) if shared else 0.0)
    return sqrt(float(net @ (np.array(model.error) @ net if model.response is None else net)))


def model_shares(evaluation: Evaluation, model: Model) -> Array:
    """How far each error of the model moves θ, as a share of θ."""
    errors_k: Sequence[float] = evaluation.sensitivity
    if model.response is not None:
        errors_k = evaluation.model_errors_k or [0.0] * len(model.response.coefficients)
    return np.array([each / evaluation.theta_k for each in errors_k])


def repeatability_term(own: float, repeats: Iterable[Repeats]) -> float:
    """The relative uncertainty to add when repeated runs scatter more than their budgets explain.

    `own` is this run's relative run-to-run uncertainty. For example, if it is 0.03 % and many
    check runs scatter by 0.05 %, about 0.04 % is added in quadrature.
    """
    extra = 0.0
    for each in repeats:
        ratio = (each.seen / max(each.stated, _TINY)) ** 2
        by_chance = ratio * each.degrees < chi_square_limit(each.degrees, _SIGNIFICANT_SIGMAS)
        if each.degrees < _FEWEST_DEGREES and by_chance:
            continue
        # Stated uncertainties that agree with the scatter count as extra degrees of freedom.
        degrees = each.degrees + _STATED_DEGREES / max(ratio, 1.0) ** 2
        seen = each.seen * student_factor(max(degrees, _FEWEST_DEGREES))
        extra = max(extra, seen**2 - min(own, each.stated) ** 2)
    return sqrt(extra)


def combined(terms: tuple[Term, ...]) -> float:
    return hypot(*(term.u for term in terms))
