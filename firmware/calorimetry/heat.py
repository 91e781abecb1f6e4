"""The heat capacity or gross calorific value of one run, with its uncertainty budget.

Live results and `analyse` both use this calculation. Each source of uncertainty is first expressed
in joules of the run's heat, and then divided by the rise (for J/K) or by the mass (for J/g).
"""

from __future__ import annotations

from collections.abc import Sequence
from math import hypot, sqrt
from typing import Protocol

from msgspec import Struct

from firmware.calorimetry import energy
from firmware.calorimetry.energy import Corrections
from firmware.calorimetry.findings import Findings
from firmware.calorimetry.standards import Standard
from firmware.calorimetry.uncertainty import Repeats, Term, combined, repeatability_term
from firmware.errors import BadInput

_AID_VALUE_SHARE = 0.001 / sqrt(3)  # ISO 1928 8.1: known within 0.10 %
_HIGHEST_FUEL_J_PER_G = 50000.0


class CorrectedRise(Protocol):
    """θ, and the parts of its standard uncertainty."""

    @property
    def theta_k(self) -> float: ...
    @property
    def noise_u_k(self) -> float: ...
    @property
    def shape_u_k(self) -> float: ...
    @property
    def model_u_k(self) -> float: ...


class Aid(Struct, frozen=True):
    """One combustion aid in a charge. With no `u_j_per_g`, its value is taken as within 0.10 %."""

    mass_g: float
    j_per_g: float
    u_j_per_g: float | None = None

    @property
    def value_u_j(self) -> float:
        assumed = _AID_VALUE_SHARE * self.j_per_g
        return self.mass_g * (assumed if self.u_j_per_g is None else self.u_j_per_g)


class RunInputs(Struct, frozen=True, kw_only=True):
    """What was measured and entered for a run. Names with `_u_` are standard uncertainties."""

    standard: Standard
    evaluation: CorrectedRise
    findings: Findings
    mass_g: float
    aids: tuple[Aid, ...] = ()
    mass_u_g: float
    """Of one weighing. It applies to the sample, and separately to each combustion aid."""
    water_u_g: float
    corrections_u_j: float
    probe_u_k: float = 0.0

    @property
    def aid_j(self) -> float:
        return sum((aid.mass_g * aid.j_per_g for aid in self.aids), 0.0)

    def corrections(self, released_j: float) -> Corrections:
        return energy.corrections(self.standard, self.findings, self.mass_g, released_j, self.aid_j)


class Heat(Struct, frozen=True, kw_only=True):
    """`value` is a heat capacity in J/K if `calibrant_j_per_g` is set, else a gross value."""

    value: float
    budget: tuple[Term, ...]
    corrections: Corrections
    run_capacity_j_per_k: float
    """The heat capacity with this run's crucible, and at its temperature."""
    calibrant_j_per_g: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def u(self) -> float:
        return combined(self.budget)


def heat_capacity(run: RunInputs, calibrant_j_per_g: float, calibrant_u_j_per_g: float) -> Heat:
    """Evaluate a calibration run. Raises `BadInput` if the entries give no positive value."""
    theta_k = run.evaluation.theta_k
    corrections = run.corrections(run.mass_g * calibrant_j_per_g + run.aid_j)
    capacity = energy.heat_capacity_j_per_k(theta_k, run.mass_g, calibrant_j_per_g, corrections)
    if capacity <= 0:
        raise BadInput(
            "The heat of the unburned carbon exceeds that of the calibrant. Check both masses."
        )
    terms_j = _run_terms_j(run, capacity, calibrant_j_per_g)
    terms_j["model"] = capacity * run.evaluation.model_u_k
    terms_j["calibrant"] = run.mass_g * calibrant_u_j_per_g
    return Heat(
        value=capacity,
        budget=tuple(Term(name, u_j / theta_k) for name, u_j in terms_j.items()),
        corrections=corrections,
        run_capacity_j_per_k=capacity,
        calibrant_j_per_g=calibrant_j_per_g,
    )


def gross_value(
    run: RunInputs,
    capacity_j_per_k: float,
    capacity_u_j_per_k: float | None,
    model_u_k: float,
    repeats: Sequence[Repeats] = (),
) -> Heat:
    """Evaluate a sample. Raises `BadInput` if the entries give no positive value.

    `model_u_k` is the learnt model's error in θ, less any part that the calibration cancels.
    """
    theta_k = run.evaluation.theta_k
    heat_j = capacity_j_per_k * theta_k
    corrections = run.corrections(heat_j)
    gross = energy.gross_j_per_g(theta_k, run.mass_g, capacity_j_per_k, corrections)
    if min(gross, heat_j) <= 0:
        raise BadInput(
            f"The corrections ({corrections.total_j:.0f} J) exceed the heat released "
            f"({heat_j:.0f} J). Check them, the combustion aid and the heat capacity."
        )
    terms_j = _run_terms_j(run, capacity_j_per_k, gross)
    if repeats:
        own_share = hypot(*terms_j.values()) / heat_j
        terms_j["repeatability"] = heat_j * repeatability_term(own_share, repeats)
    terms_j["model"] = capacity_j_per_k * model_u_k
    if capacity_u_j_per_k is not None:
        terms_j["calibration"] = capacity_u_j_per_k * theta_k
    too_high = "No solid or liquid fuel gives so much heat. Check the mass and the heat capacity."
    return Heat(
        value=gross,
        budget=tuple(Term(name, u_j / run.mass_g) for name, u_j in terms_j.items()),
        corrections=corrections,
        run_capacity_j_per_k=capacity_j_per_k,
        warnings=(too_high,) if gross > _HIGHEST_FUEL_J_PER_G else (),
    )


def _run_terms_j(run: RunInputs, capacity_j_per_k: float, j_per_g: float) -> dict[str, float]:
    """The uncertainties that differ from run to run, for a calibrant or sample of `j_per_g`."""
    evaluation, aids = run.evaluation, run.aids
    return {
        "probe": capacity_j_per_k * hypot(evaluation.noise_u_k, run.probe_u_k),
        "fit": capacity_j_per_k * evaluation.shape_u_k,
        "mass": run.mass_u_g * j_per_g,
        **({"aid_mass": run.mass_u_g * hypot(*(aid.j_per_g for aid in aids))} if aids else {}),
        "water": run.water_u_g * energy.WATER_J_PER_G_K * evaluation.theta_k,
        "corrections": hypot(run.corrections_u_j, *(aid.value_u_j for aid in aids)),
    }
