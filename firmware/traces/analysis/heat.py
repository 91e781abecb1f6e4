"""From a recorded run's corrected rise to its heat capacity or gross value, with its budget."""

from __future__ import annotations

from msgspec import Struct

from firmware.calorimetry import energy, uncertainty
from firmware.calorimetry.energy import Corrections
from firmware.calorimetry.evaluation import Evaluation
from firmware.calorimetry.standards import Standard
from firmware.calorimetry.uncertainty import Term
from firmware.errors import BadInput
from firmware.traces.analysis.request import Request
from firmware.traces.analysis.thermometer_scale import scale_zero_c

_USUAL_WATER_ML, _USUAL_OXYGEN_MPA = 1.0, 3.0


class Heat(Struct, frozen=True, kw_only=True):
    """`value` is a heat capacity in J/K if `calibrant_j_per_g` is set, else a gross value."""

    value: float
    budget: tuple[Term, ...]
    corrections: Corrections
    run_capacity_j_per_k: float
    """With this run's crucible, and at its temperature."""
    calibrant_j_per_g: float | None = None

    @property
    def u(self) -> float:
        return uncertainty.combined(self.budget)


def heat_of(request: Request, evaluation: Evaluation, standard: Standard) -> Heat | None:
    """None where the request names neither a calibrant nor a heat capacity."""
    if request.mass_g and request.calibrant_j_per_g:
        return _calibration(request, evaluation, standard, request.mass_g)
    if request.mass_g and request.heat_capacity_j_per_k:
        return _sample(request, evaluation, standard, request.mass_g)
    return None


def _calibration(
    request: Request, evaluation: Evaluation, standard: Standard, mass_g: float
) -> Heat:
    j_per_g = request.calibrant_j_per_g or 0.0
    if request.bomb_ml is not None:
        j_per_g = energy.calibrant_at_bomb_conditions(
            j_per_g,
            mass_g=mass_g,
            water_ml=_USUAL_WATER_ML if request.bomb_water_ml is None else request.bomb_water_ml,
            bomb_ml=request.bomb_ml,
            oxygen_mpa=request.oxygen_mpa or _USUAL_OXYGEN_MPA,
            final_c=evaluation.final_c + scale_zero_c(request, evaluation, "--bomb-ml"),
        )
    aid_j = _aid_j(request)
    others = energy.corrections(standard, request.findings, mass_g, mass_g * j_per_g + aid_j, aid_j)
    capacity = energy.heat_capacity_j_per_k(evaluation.theta_k, mass_g, j_per_g, others)
    if capacity <= 0:
        raise BadInput("The unburned carbon outweighs the calibrant. Check it and --mass-g.")
    shares = _shares(request, evaluation, mass_g, capacity * evaluation.theta_k, others)
    shares["calibrant"] = request.calibrant_u_j_per_g / j_per_g
    return Heat(
        value=capacity - _run_offset_j_per_k(request, evaluation),
        budget=uncertainty.budget(shares, capacity),
        corrections=others,
        run_capacity_j_per_k=capacity,
        calibrant_j_per_g=j_per_g,
    )


def _sample(request: Request, evaluation: Evaluation, standard: Standard, mass_g: float) -> Heat:
    capacity = (request.heat_capacity_j_per_k or 0.0) + _run_offset_j_per_k(request, evaluation)
    heat_j = capacity * evaluation.theta_k
    others = energy.corrections(standard, request.findings, mass_g, heat_j, _aid_j(request))
    gross = energy.gross_j_per_g(evaluation.theta_k, mass_g, capacity, others)
    if min(gross, heat_j) <= 0:
        raise BadInput(
            f"The corrections ({others.total_j:.0f} J) exceed the heat released ({heat_j:.0f} J). "
            "Check them, the combustion aid and --heat-capacity-j-per-k."
        )
    shares = _shares(request, evaluation, mass_g, heat_j, others)
    if request.heat_capacity_u_j_per_k is not None:
        shares["calibration"] = request.heat_capacity_u_j_per_k / capacity
    # These are shares of all the heat, which with a combustion aid is much more than the sample's.
    shares["mass"] *= gross * mass_g / heat_j
    budget = uncertainty.budget(shares, heat_j / mass_g)
    return Heat(value=gross, budget=budget, corrections=others, run_capacity_j_per_k=capacity)


def _shares(
    request: Request, evaluation: Evaluation, mass_g: float, heat_j: float, others: Corrections
) -> dict[str, float]:
    sources = uncertainty.Sources(
        probe_k=0.0,
        mass_g=request.mass_u_g,
        water_g=request.water_u_g,
        corrections_j=request.corrections_u_j,
    )
    shares = uncertainty.run_terms(evaluation, sources, mass_g, heat_j, others)
    if evaluation.model_u_k:
        shares["model"] = evaluation.model_u_k / evaluation.theta_k
    return shares


def _run_offset_j_per_k(request: Request, evaluation: Evaluation) -> float:
    """This run's heat capacity, less the one that is stated for no crucible and for 25 °C."""
    offset = -energy.displaced_water_j_per_k(request.crucible_g or 0.0)
    if request.water_kg is not None:
        mean_c = (evaluation.initial_c + evaluation.final_c) / 2
        mean_c += scale_zero_c(request, evaluation, "--water-kg")
        metals_kg = request.steel_kg or 0.0, request.brass_kg or 0.0
        offset += energy.capacity_above_25c_j_per_k(mean_c, request.water_kg, *metals_kg)
    return offset


def _aid_j(request: Request) -> float:
    return (request.aid_g or 0.0) * (request.aid_j_per_g or 0.0)
