"""Turn the options of `analyse` into the inputs of the heat calculation."""

from __future__ import annotations

from msgspec.structs import replace

from firmware.calorimetry import energy
from firmware.calorimetry.evaluation import Evaluation
from firmware.calorimetry.heat import Heat, RunInputs, gross_value, heat_capacity
from firmware.calorimetry.standards import Standard
from firmware.traces.analysis.request import Request
from firmware.traces.analysis.thermometer_scale import scale_zero_c

_USUAL_WATER_ML, _USUAL_OXYGEN_MPA = 1.0, 3.0


def heat_of(request: Request, evaluation: Evaluation, standard: Standard) -> Heat | None:
    """Returns None if the request names neither a calibrant nor a heat capacity."""
    j_per_g, capacity = request.calibrant_j_per_g, request.heat_capacity_j_per_k
    if not request.mass_g or not (j_per_g or capacity):
        return None
    run = RunInputs(
        standard=standard,
        evaluation=evaluation,
        findings=request.findings,
        mass_g=request.mass_g,
        aid_g=request.aid_g or 0.0,
        aid_j_per_g=request.aid_j_per_g or 0.0,
        mass_u_g=request.mass_u_g,
        water_u_g=request.water_u_g,
        corrections_u_j=request.corrections_u_j,
    )
    mean_c = evaluation.mean_c
    if request.water_kg is not None:
        mean_c += scale_zero_c(request, evaluation, "--water-kg")
    masses_kg = request.water_kg, request.steel_kg or 0.0, request.brass_kg or 0.0
    offset = energy.capacity_offset_j_per_k(request.crucible_g or 0.0, mean_c, *masses_kg)
    if j_per_g is None:
        capacity = (capacity or 0.0) + offset
        return gross_value(run, capacity, request.heat_capacity_u_j_per_k, evaluation.model_u_k)
    if request.bomb_ml is not None:
        j_per_g = energy.calibrant_at_bomb_conditions(
            j_per_g,
            mass_g=request.mass_g,
            water_ml=_USUAL_WATER_ML if request.bomb_water_ml is None else request.bomb_water_ml,
            bomb_ml=request.bomb_ml,
            oxygen_mpa=request.oxygen_mpa or _USUAL_OXYGEN_MPA,
            final_c=evaluation.final_c + scale_zero_c(request, evaluation, "--bomb-ml"),
        )
    heat = heat_capacity(run, j_per_g, request.calibrant_u_j_per_g)
    return replace(heat, value=heat.value - offset)
